"""Files that release 7c1d7e3 misread or refused, through the commands that take them."""

from pathlib import Path

import pytest

from riskengine import InputError, find_batch_cases, load_case
from riskengine.io.readers.growth_data import read_growth_tests
from riskengine.io.readers.lives.fleet_list import read_fleet
from riskengine.io.readers.lives.reader import read_lives
from riskengine.model.records.table import read_logs_of

FAULTS = Path(__file__).parents[1] / "fixtures" / "tables"
MILITARY = ("--aircraft", "military", "--period", "1000")


def close(value, digits=4):
    return pytest.approx(value, rel=10.0**-digits, abs=0)


def cracked_of(name, **options):
    data = read_lives(FAULTS / name, **options)[0]
    return data.count[data.upper < float("inf")].sum(), data.count.sum()


def rows_of(name):
    return {item.name: item for item in find_batch_cases([FAULTS / name])[0]}


@pytest.mark.parametrize(
    ("name", "flags", "parameters"),
    [
        ("merged-tail/log.xlsx", "--repeat-inspections", {"shape": 3.264, "scale": 7492.29}),
        (
            "data-row-as-header/lives.csv",
            "--column time=1 --column cracked=3",
            {"shape": 4.1726, "scale": 8107},
        ),
        (
            "life-from-long-growth/tests.csv",
            "--crack 1.6 --distribution lognormal",
            {"median": 104401, "sigma": 0.1072},
        ),
        ("state-and-count/lives.csv", "", {"shape": 4.6447, "scale": 12445.8}),
        ("status-left-right/lives.csv", "", {"shape": 2.7891, "scale": 3588.76}),
        ("stacked-tables/lives.xlsx", "--cells 1:7", {"shape": 7.0616}),
    ],
)
def test_lives_give_their_fit(cli, name, flags, parameters):
    found = cli("fit", "life", FAULTS / name, *flags.split(), "--json").json["parameters"]
    assert {key: found[key] for key in parameters} == close(parameters, 3.3)


@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        ("merged-cells/lives.xlsx", {}, (9, 24)),
        ("merged-tail/log.xlsx", {"repeat_inspections": True}, (5, 6)),
        ("data-row-as-header/lives.csv", {"columns": {"time": 1, "cracked": 3}}, (7, 9)),
        ("findings-column/fleet.csv", {}, (2, 10)),
        ("life-from-long-growth/tests.csv", {"crack": 1.6}, (4, 4)),
        ("state-and-count/lives.csv", {}, (4, 69)),
        ("dates-and-xls/old.xls", {}, (3, 3)),
    ],
)
def test_every_part_is_counted_once(name, options, counts):
    assert cracked_of(name, **options) == counts


def test_the_chart_reads_ncf_as_no_crack():
    found = read_fleet(FAULTS / "findings-column/fleet.csv").findings
    assert found.hours[found.cracked].tolist() == [10770, 11990] and found.hours.size == 10


def test_dates_give_lives_in_days():
    data, read_log = read_lives(FAULTS / "dates-and-xls/dates.xlsx")
    assert (data.lower.tolist(), data.unit) == ([1520, 1735, 2251], "days")
    assert read_log.warnings[0].code == "lives-in-days"


def test_stacked_tables_are_refused_with_the_range_of_each(cli):
    run = cli("fit", "life", FAULTS / "stacked-tables/lives.xlsx")
    assert run.status == 2 and "--cells 1:7" in run.err and "--ignore-rows 8-9" in run.err
    assert cracked_of("stacked-tables/lives.xlsx", cells="8:13") == (3, 4)
    assert cracked_of("stacked-tables/lives.xlsx", ignore_rows="8-9") == (7, 9)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("formula-cached-zero/fleet.xlsx", "row 2.*recalculate"),
        ("hash-rows/german.csv", "row 8.*#NV"),
    ],
)
def test_a_fleet_sheet_with_a_failed_formula_is_refused(name, cause):
    (item,) = rows_of(name).values()
    with pytest.raises(InputError, match=cause):
        raise InputError(item.problem)


def test_a_merged_severity_holds_for_every_row(cli):
    run = cli("batch", FAULTS / "merged-cells/fleet.xlsx", *MILITARY, "--severity", "C", "--json")
    assert {row["case"]: row["index"] for row in run.json["cases"]}["104/wing-skin"] == "A3"
    merged, good = rows_of("merged-cells/fleet.xlsx"), rows_of("merged-cells/good.xlsx")
    assert [row.severity for row in merged.values()] == [row.severity for row in good.values()]


def test_a_tail_may_start_with_a_hash(cli):
    answer = cli("batch", FAULTS / "hash-rows/hash.csv", *MILITARY, "--json").json
    assert "#A104/wing-skin" in [row["case"] for row in answer["cases"]]
    assert sum(row["period_pof"] for row in answer["cases"]) == close(1.94e-4, 2)


def test_semicolons_within_a_cell_part_no_columns():
    rows = rows_of("semicolons-in-a-cell/fleet.csv")
    assert [[hours for hours, _ in row.inspections] for row in rows.values()] == [
        [6000, 12000],
        [6000, 11000],
    ]


@pytest.mark.parametrize(
    ("folder", "said"),
    [
        ("merged-unit-header", "from mm to in"),
        ("growth-2a", "halved"),
        ("program-trailer", "steps kept 412"),
    ],
)
def test_a_growth_table_gives_the_plain_case(folder, said):
    case = load_case(FAULTS / folder / "case.toml")
    assert case == load_case(FAULTS / folder / "plain.toml")
    assert said in str(read_logs_of(case)[0].details())


def test_swapped_growth_columns_are_refused_and_the_advice_mends_them(tmp_path):
    folder = FAULTS / "growth-columns-swapped"
    with pytest.raises(InputError, match=r"columns look swapped.*columns = \[2, 1\]"):
        load_case(folder / "case.toml")
    named = f"{{ file = '{folder / 'growth.txt'}', columns = [2, 1] }}"
    (tmp_path / "c.toml").write_text(
        (folder / "case.toml").read_text().replace('"growth.txt"', named)
    )
    assert load_case(tmp_path / "c.toml") == load_case(folder / "plain.toml")


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("count-beats-cumulative/spectrum.csv", "--block-flights 4000", (117.62, 11.356)),
        ("exceedances-per-1000-hours/curve.csv", "--block-hours 1000", (13.237, 1.9715)),
        ("maxima-placeholder/zero.csv", "--maxima --per flight --ignore-rows 7", (19.681, 1.0371)),
        ("maxima-placeholder/m999.csv", "--maxima --per flight --ignore-rows 7", (19.681, 1.0371)),
    ],
)
def test_stresses_give_their_fit(cli, name, flags, expected):
    found = cli("fit", "stress", FAULTS / name, *flags.split(), "--json").json["parameters"]
    assert (found["location"], found["scale"]) == close(expected)


@pytest.mark.parametrize("name", ["zero.csv", "m999.csv"])
def test_a_placeholder_among_maxima_is_named(cli, name):
    run = cli("fit", "stress", FAULTS / "maxima-placeholder" / name, "--maxima", "--per", "flight")
    assert "row 7" in run.err


def test_a_row_index_is_no_specimen(cli):
    answer = cli("fit", "growth", FAULTS / "growth-index-column/tests.csv", "--json").json
    assert answer["sigma"] == close(0.06810, 3)
    assert [*read_growth_tests(FAULTS / "growth-index-column/tests.csv").tests] == [
        "S1",
        "S2",
        "S3",
        "S4",
    ]


@pytest.mark.parametrize("name", ["wide.csv", "noisy.csv"])
def test_other_layouts_of_growth_tests_are_fitted(cli, name):
    path = FAULTS / "growth-other-layouts" / name
    assert [sizes[-1] for _, sizes in read_growth_tests(path).tests.values()] == [1.8, 2.1, 1.7]
    assert 0.1 < cli("fit", "growth", path, "--json").json["sigma"] < 0.6
