"""The user's own words, rows chosen by value, units given by option, and all problems at once."""

import datetime

import pytest

from riskengine import InputError
from riskengine.fitting import requests
from riskengine.io.readers.fleet_sheet.sheet import FleetSheet
from riskengine.io.tables.headers.parsing import unit_named
from riskengine.io.tables.options import FILE_KEYS, KEYS
from riskengine.io.tables.reader import Pasted

SHEET = """Tail,Status,Hours,Last inspection (h),Finding (mm),Action,Wear
A1,Active,900,700,Not yet due,,3
A2,Active,800,600,1.5,Oversized & cold worked,5
A3,Stored,700,500,2.5 oversized &  cold worked,,4
A4,Active,lots,,Not yet due,,9
Fleet,,2400,,,,
"""
WORDS = {"Not yet due": "not inspected", "Oversized & cold worked": "repaired"}


def read(text, **options):
    sheet = FleetSheet(Pasted(text), spelling=FILE_KEYS, **options)
    rows = sheet.rows([None] * len(sheet.table), today=datetime.date(2026, 12, 1), rate=300)
    codes = [each.code for each in sheet.read_logs()[0].warnings if each.severity == "blocking"]
    return {row.tail: [(each.size, each.repaired) for each in row.findings] for row in rows}, codes


def test_one_run_names_every_problem_and_the_line_for_the_words():
    with pytest.raises(InputError) as refusal:
        read(SHEET)
    message = str(refusal.value)
    for problem in ("'lots'", "rows 2, 5", "'Not yet due'", "'Oversized & cold worked'", "'Wear'"):
        assert problem in message
    assert '"Not yet due" = "MEANING", "Oversized & cold worked" = "MEANING"' in message


@pytest.mark.parametrize("more", ["", "A0,Withdrawn,50,,,,1\n"])
def test_the_same_options_read_next_months_sheet(more):
    text = SHEET.replace("A1,", f"{more}A1,")
    exclude = {"Tail": ["A4", "fleet"], "Status": "Withdrawn"}
    found = read(text, words=WORDS, exclude_rows=exclude, ignore_columns=["Wear"])
    assert found == ({"A1": [], "A2": [(1.5, True)], "A3": [(2.5, True)]}, [])


def test_words_are_not_replaced_inside_a_phrase_or_in_a_name():
    text = "Tail,Hours,Inspected (h),Finding\nGood,900,700,Good\nB,900,700,{}"
    assert read(text.format("NCF"), words={"good": "NCF"})[0] == {
        "Good": [(None, False)],
        "B": [(None, False)],
    }
    with pytest.raises(InputError, match="'not good' is not a finding"):
        read(text.format("not good"), words={"good": "NCF"})


def test_selecting_rows_never_drops_a_blank_unasked():
    text = "Tail,Sqn,Hours\nA1,10,900\nA2,,800\nA3,11,750\nA4,12,600"
    assert read(text, select_rows={"Sqn": [10, "12"]}) == ({"A1": [], "A4": []}, ["row-left-out"])
    assert read(text, select_rows={"Sqn": 10}, exclude_rows={"Sqn": ""}) == ({"A1": []}, [])
    with pytest.raises(InputError, match=r"no row has '13'.*'10'"):
        read(text, select_rows={"Sqn": 13})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"column_units": {"Hours": "ells"}}, "'ells' is not understood"),
        ({"column_units": {"Hrs.x": "hours"}}, "there is no column"),
        ({"column_units": {"retirement": "hours"}}, "has no retirement column"),
        ({"words": ["a"]}, "give pairs"),
        ({"select_rows": {"Tail": []}}, "give pairs"),
        ({"exclude_rows": {"Nothing": "x"}}, "there is no column"),
        ({"columns": {"hours": [1, 2]}}, "named twice"),
    ],
)
def test_a_bad_option_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        read("Tail,Hours\nA1,900", **options)


def test_the_command_line_takes_the_same_options(cli, tmp_path):
    file = tmp_path / "lives.csv"
    file.write_text("Lot,Life,Verdict\nA,100,U/S\nA,150,U/S\nA,300,Serv\nB,5,U/S\nC,210,U/S\n")
    flags = [
        "--select-rows",
        "Lot=A",
        "--select-rows",
        "Lot=C",
        "--column",
        "cracked=Verdict",
        "--json",
    ]
    flags += ["--word", "U/S=failed", "--word", "Serv=survived", "--column-unit", "Life=hrs"]
    (table,) = cli("check", file, *flags).json["tables"]
    assert (table["rows"], table["columns"][0]["unit"]) == ("2-4, 6", "hours")
    assert not any(entry["matters"] for entry in table["entries"])


@pytest.mark.parametrize(
    ("unit", "spellings"),
    [
        ("MPa*sqrt(m)", "MPa√m|MPa m^0.5|MPa.m1/2|MN/m^(3/2)|MN m^-1.5|mpa_sqrt_m|MPa-m**0.5"),
        ("MPa*sqrt(mm)", "N/mm^1.5|N mm^-3/2|MPa·√mm"),
        ("ksi*sqrt(in)", "ksi sqrt(in)|ksi-in^1/2|ksi root inch|KSI√IN."),
        ("MPa", "N/mm²|N/mm2|MN/m^2"),
        ("psi", "lbf/in^2|lb/in2"),
        ("um/cycle", "µm/cyc|microns per cycle"),
        ("hours/year", "FH/yr|hours p.a."),
        (None, "N/mm|MPa m|mm/flight|kgf|mm^2|ksi^0.5"),
    ],
)
def test_a_unit_is_known_by_its_dimensions_and_size(unit, spellings):
    assert {text: unit_named(text) for text in spellings.split("|")} == dict.fromkeys(
        spellings.split("|"), unit
    )


@pytest.mark.parametrize("request_", ["Chart", "Eifs", "Growth", "Life", "Pod", "Stress"])
def test_no_option_of_a_table_shares_its_name_with_an_option_of_a_fit(request_):
    assert not set(KEYS) & set(getattr(requests, f"{request_}Request").model_fields)
