"""Fleet files and their element tables."""

import csv
import shutil

import pytest

from riskengine import InputError
from riskengine.io.examples import FOLDER
from riskengine.io.fleet import load_fleet
from riskengine.io.formats.spreadsheet import write_table


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FOLDER / "narrow-body", tmp_path / "fleet")


def edited(folder, name, old, new):
    text = (folder / name).read_text(encoding="utf-8")
    assert old in text
    (folder / name).write_text(text.replace(old, new, 1), encoding="utf-8")
    return load_fleet(folder / "fleet.toml")


def rows_of(folder):
    return list(csv.reader((folder / "elements.csv").read_text(encoding="utf-8").splitlines()))


def test_the_table_may_be_a_workbook(folder):
    original = load_fleet(folder / "fleet.toml")
    headers, *rows = rows_of(folder)
    write_table(folder / "e.xlsx", headers, rows, sheet="Parts")
    source = '{ file = "e.xlsx", sheet = "Parts" }'
    assert edited(folder, "fleet.toml", '"elements.csv"', source) == original


def test_the_table_may_have_semicolons_and_decimal_commas(folder):
    original = load_fleet(folder / "fleet.toml")
    text = "\r\n".join(";".join(row).replace(".", ",") for row in rows_of(folder))
    (folder / "elements.csv").write_text(text, encoding="utf-16", newline="")
    assert load_fleet(folder / "fleet.toml") == original


def test_lengths_are_converted_and_blanks_take_defaults(folder):
    fleet = edited(folder, "elements.csv", "critical_crack (in)", "Critical crack (mm)")
    assert fleet.elements[0].critical_crack == pytest.approx(2.5 / 25.4)
    assert (fleet.elements[0].actual_life, fleet.elements[0].lead_time) == (None, 1500)
    fleet = edited(folder, "fleet.toml", "lead_time =", "actual_life = 9e4\nlead_time =")
    assert fleet.elements[0].actual_life == 9e4


def test_a_column_of_remarks_is_ignored(folder):
    assert edited(folder, "elements.csv", ",notes", ",Remarks").elements[9].notes == ""


def test_a_pod_table_is_read_from_its_file(folder):
    (folder / "pod.csv").write_text("crack (mm),pod\n0,0\n25.4,0.9\n", encoding="utf-8")
    pod = 'crack_pod.D = { distribution = "table", table = "pod.csv" }\nemerges_at ='
    fleet = edited(folder, "fleet.toml", "emerges_at =", pod)
    assert [programme.pod("crack", "D")(0.5) for programme in fleet.programmes] == [0.45] * 3


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("elements.csv", "CEN,33,", "CEN,-3,", "elements.csv: row 3, element WNG-STR-CEN: count"),
        ("elements.csv", "CEN,33,", "CEN,many,", "element WNG-STR-CEN: row 3, column count"),
        ("elements.csv", ",300000,", ",,", "WNG-STR-FWD: predicted_life: is missing"),
        ("elements.csv", ",yes,", ",maybe,", "WNG-STR-FWD: row 2, column modification_tested"),
        ("elements.csv", "WNG-STR-CEN", "WNG-STR-FWD", "'WNG-STR-FWD' is used twice"),
        ("elements.csv", "name,count", "name,cuont", "column cuont: .*rename it count"),
        ("elements.csv", "slow_growth", "slow_growth (mm/h)", "slow_growth.*is not in in/h"),
        ("elements.csv", "predicted_life (h)", "predicted_life (flights)", "is in flights"),
        ("fleet.toml", "lead_time = 1500", "lead_time = -1", "toml: .*lead_time .from element_def"),
        ("fleet.toml", "lead_time =", "leadtime =", "element_defaults.leadtime.*write lead_time"),
        ("fleet.toml", '"elements.csv"', '"gone.csv"', "gone.csv: no such file"),
        ("fleet.toml", '"elements.csv"', "{ file = 3 }", "elements.file: must be text"),
        ("fleet.toml", '"elements.csv"', '{ name = "a" }', r"elements.name: .*\[\[elements\]\]"),
        ("fleet.toml", '"elements.csv"', '[{ name = "a" }]', "element a: predicted_life"),
    ],
)
def test_faults_are_located(folder, name, old, new, message):
    with pytest.raises(InputError, match=message):
        edited(folder, name, old, new)
