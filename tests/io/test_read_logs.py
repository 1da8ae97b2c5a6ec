"""Read logs, advice in each user's terms, DataFrames in a case, and the paths that it names."""

import json
import pickle

import pandas as pd
import pytest

from riskengine import InputError, fit_table, load_case, save_case, sfpof
from riskengine.cli.table_options import TableFlags
from riskengine.core.read_log import ReadLog, read_logs_from_json, read_logs_to_json
from riskengine.io.case import case_from_dict, case_of
from riskengine.io.paths import checking_paths
from riskengine.io.readers.lives.reader import read_lives
from riskengine.io.tables.options import FILE_KEYS, FRAME, KEYS, Within
from riskengine.io.tables.reader import Pasted
from riskengine.model.records.table import read_logs_of
from riskengine.workbench.tasks.tables import TableOptionsForm

INCHES = [[0, 0.001], [70, 0.01], [130, 0.1], [170, 1.0]]
IN_MM = pd.DataFrame({"Crack (mm)": [0.0254, 0.254, 2.54, 25.4], "flights": [0, 70, 130, 170]})


def growth(table):
    return {"time": "flights", "table": table}


@pytest.fixture
def from_file(make_case, tmp_path):
    (tmp_path / "g.csv").write_text("Wing skin\n" + IN_MM.assign(note="ok").to_csv(index=False))
    return lambda table="g.csv": case_from_dict(
        make_case().to_dict() | {"growth": growth(table)}, tmp_path
    )


def test_the_read_log_in_brief_in_full_and_as_json(from_file):
    (read_log,) = read_logs_of(from_file())
    assert read_log.summary() == (
        "Read g.csv (growth.table): 4 rows; crack from 'Crack (mm)', time from 'flights'.\n"
        "Left out: row 1, column 'note'. Converted: column 'Crack (mm)'."
    )
    assert read_log.details()[0] == ("rows 3-6", "used", "4 in all")
    assert ("row 1", "left out", "'Wing skin' is above the table") in read_log.details()
    assert ReadLog.from_dict(json.loads(json.dumps(read_log.to_dict()))) == read_log


def with_blanks(count):
    rows = "".join(f"T{number},{100 + number},\n" for number in range(count))
    return read_lives(Pasted(f"Status\ntail,hours,cracked\nA,50,x\n{rows}", "fleet.csv"))[1]


def test_a_warning_keeps_its_code_and_every_tail_when_it_is_stored():
    read_log = with_blanks(70)
    (stored,) = read_logs_from_json(read_logs_to_json([read_log]))
    (warning,) = stored.warnings
    assert stored == read_log and warning.code == "blank-defaulted"
    assert warning.subjects == ("fleet.csv", *(f"T{number}" for number in range(70)))
    assert "T59 and 10 more" in warning
    assert [entry["matters"] for entry in read_log.to_dict()["entries"]] == [False, True]


@pytest.mark.parametrize("more", [{}, {"code": "from-a-later-release"}])
def test_an_entry_with_no_known_code_is_still_a_warning(more):
    entries = [
        {"action": "left out", "where": "row 1", "reason": "a title", "matters": False},
        {"action": "left out", "where": "row 9", "reason": "a total", "matters": True, **more},
    ]
    old = {"source": "t.csv", "count": 7, "rows": "2-8", "columns": [], "entries": entries}
    (warning,) = ReadLog.from_dict(old).warnings
    assert (warning.code, warning) == ("stored-warning", "t.csv: row 9 left out: a total.")


@pytest.mark.parametrize(
    ("spelling", "use", "ignore"),
    [
        (TableFlags(), "--column count=Units", "--ignore-column Units"),
        (TableFlags("growth"), "--growth-column count=Units", "--growth-ignore-column Units"),
        (FILE_KEYS, 'columns = { count = "Units" }', 'ignore_columns = ["Units"]'),
        (FRAME, "column 'Units' renamed 'count'", "the frame without column 'Units'"),
        (None, "columns={'count': 'Units'}", "ignore_columns=['Units']"),
        (Within("more"), "more={'columns': {'count': 'Units'}}", "{'ignore_columns': ['Units']}"),
    ],
)
def test_advice_is_spelled_as_its_reader_would_type_it(spelling, use, ignore):
    (guess,) = read_lives(Pasted("hours,Units\n100,1\n200,2"), spelling=spelling)[1].warnings
    assert use in guess and ignore in guess


def test_the_workbench_offers_every_option_of_a_table():
    assert set(TableOptionsForm.model_fields) == set(KEYS)


def test_a_read_log_is_no_part_of_a_cases_value(from_file, make_case):
    case, plain = from_file(), make_case()
    assert case == plain and hash(case) == hash(plain) and case.to_dict() == plain.to_dict()
    for copy in (case.replace(title="x"), pickle.loads(pickle.dumps(case))):
        assert read_logs_of(copy) == read_logs_of(case) != []
    assert read_logs_of(case.replace(growth=growth(INCHES))) == []


def test_a_result_keeps_the_read_log(from_file, make_case):
    result = sfpof(from_file())
    assert result.attrs["input_digest"] == sfpof(make_case()).attrs["input_digest"]
    assert read_logs_of(case_of(result)) == read_logs_of(from_file())


def test_a_cases_advice_is_in_keys(from_file, tmp_path):
    (tmp_path / "g.csv").write_text("flights,crack\n0,0.001\nrestart,\n170,1\n")
    with pytest.raises(InputError, match='ignore_rows = "3"'):
        from_file()
    keys = {"file": "g.csv", "ignore_rows": "3", "columns": {"time": 1}}
    assert from_file(keys).growth.table.rows() == [[0, 0.001], [170, 1]]


@pytest.mark.parametrize(
    "frame",
    [
        IN_MM,
        IN_MM[::-1],
        pd.concat(
            [IN_MM, pd.DataFrame({"Crack (mm)": ["Total"], "flights": [370]})], ignore_index=True
        ),
        IN_MM.assign(inspector="JS"),
        IN_MM.set_index("flights"),
        IN_MM.set_index("flights")["Crack (mm)"],
        pd.Series([0.001, 0.01, 0.1, 1.0], index=[0, 70, 130, 170]),
        pd.DataFrame(INCHES),
        pd.DataFrame(INCHES, columns=["x", "y"], index=[5, 6, 8, 9]),
        IN_MM.set_axis(pd.MultiIndex.from_tuples([("Crack", "mm"), ("Time", "flights")]), axis=1),
    ],
)
def test_a_frames_headers_are_read_as_a_files_are(make_case, frame):
    assert make_case(growth=growth(frame)) == make_case()
    assert make_case().replace(growth=growth(frame)) == make_case()


def test_a_frame_in_a_section_built_apart_is_converted_when_it_joins_a_case(make_case):
    case = make_case()
    assert case.replace(growth=case.growth.replace(table=IN_MM)) == case


def test_frames_serve_for_findings_and_within_lists(make_case):
    found = pd.DataFrame(
        {"flights": [90, 100, 110], "crack (mm)": [2.54, 1.27, "NCF"], "qty": [1, 1, 9]}
    )
    case = make_case(
        eifs={"distribution": "ttcs", "time": "flights", "crack": 0.05, "findings": found}
    )
    assert case.eifs.findings == ((90, 0.1, 1), (100, 0.05, 1), (110, 0, 9))
    assert [read_log.field for read_log in read_logs_of(case)] == ["eifs.findings"]
    pod = {
        "distribution": "table",
        "table": pd.DataFrame({"a (mm)": [0, 25.4], "POD (%)": [0, 90]}),
    }
    case = make_case(inspection=[{"flights": [50], "pod": pod, "repair": make_case().eifs}])
    assert case.inspection[0].pod.table.rows() == [[0, 0], [1, 0.9]]


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (IN_MM.rename(columns={"flights": "hours"}), "is in hours, but flights is needed"),
        (IN_MM.assign(flights=[0, None, 130, 170]), "row 2, column flights: a blank"),
        (IN_MM[["flights"]], "has no crack column"),
        (IN_MM[:0], "no rows"),
    ],
)
def test_a_bad_frame_is_refused(make_case, frame, cause):
    with pytest.raises(InputError, match=cause):
        make_case(growth=growth(frame))


def test_a_check_sees_each_named_file_before_it_is_opened(make_case, tmp_path):
    save_case(make_case(growth={"time": "flights", "rate": 0.01}), file := tmp_path / "case.toml")
    named = 'table = "../absent.csv"'
    file.write_text(file.read_text().replace("rate = 0.01", named).replace("exponential", "table"))

    def confine(path):
        if not path.resolve().is_relative_to(tmp_path):
            raise InputError("is outside the folder", "move it in")

    with checking_paths(confine), pytest.raises(InputError, match=r"growth\.table.*outside"):
        load_case(file)
    with pytest.raises(InputError, match="no such file"):
        load_case(file)


def test_a_cases_exceedances_are_read_as_the_fits_are(make_case):
    def spectrum(table, hours=1000):
        return {"distribution": "exceedances", "block_hours": hours, "points": 3, "table": table}

    by_level = pd.DataFrame({"stress": [18, 14, 10], "Occurrences per 1000 h": [9, 70, 500]})
    case = make_case(max_stress=spectrum(by_level))
    assert case.max_stress.table.rows() == [[10, 579], [14, 79], [18, 9]]
    with pytest.raises(InputError, match="block_hours = 1000"):
        make_case(max_stress=spectrum(by_level, 4000))


def test_advice_about_a_frame_to_fit_is_in_keywords():
    frame = pd.DataFrame({"hours": [100, 200, 300], "Units": [1, 2, 1]})
    assert "columns={'count': 'Units'}" in fit_table("life", frame).warnings[0]
    assert fit_table("life", frame, columns={"count": "Units"}).data.count.sum() == 4
