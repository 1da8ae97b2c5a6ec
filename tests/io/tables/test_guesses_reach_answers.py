"""A guess in a table blocks every answer that used the table."""

import pytest

import riskengine
from riskengine import save_case
from validation.study_cases import INSPECTING, growing_case

RATED = "--aircraft military --severity B"
STUDY = """case = "case.toml"
limit = 1e-7
[fleet]
table = "fleet.csv"
date = 2026-12-01
until = 2027-02-01
hours_per_year = 100
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A case whose table of POD has a word that is not understood."""
    pod = {"distribution": "table", "table": [[0.123, 0.5], [0.456, 0.9]]}
    save_case(
        growing_case(inspection=[{**INSPECTING, "hours": [300], "pod": pod}]),
        tmp_path / "case.toml",
    )
    text = (tmp_path / "case.toml").read_text()
    start = text.rindex("table = [", 0, text.index("0.123"))
    end = text.index("\n]", start) + 2
    (tmp_path / "case.toml").write_text(f'{text[:start]}table = "pod.csv"{text[end:]}')
    (tmp_path / "pod.csv").write_text("Crack,Depot POD\n0.123,0.5\n0.456,0.9\n")
    (tmp_path / "fleet.csv").write_text("Tail,Hours\nA,100\n")
    (tmp_path / "lives.csv").write_text("Wing hours,Cracked\n900,Y\n700,Y\n1200,Y\n1300,N\n")
    (tmp_path / "study.toml").write_text(STUDY)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "command",
    [
        "check case.toml",
        "check study.toml",
        "check lives.csv",
        "sfpof case.toml",
        f"classify case.toml {RATED}",
        "schedule case.toml --limit 1e-3 --method lincoln",
        "sensitivity case.toml",
        f"batch case.toml {RATED}",
        f"batch fleet.csv {RATED} --period 100h",
        "study study.toml",
        "fit life lives.csv",
        "chart lives.csv",
    ],
)
def test_a_guess_is_among_the_blocking_diagnostics(cli, folder, command):
    run = cli(*command.split(), "--json")
    assert run.status == 0, run.err
    found = {(each["code"], each["severity"]) for each in run.json["diagnostics"]}
    assert ("column-role-guessed", "blocking") in found
    assert run.json.get("verdict", {}).get("status") != "within"


def test_a_guess_is_among_the_warnings_of_pythons_results(folder):
    case = riskengine.load_case("case.toml")
    plan = riskengine.decision.plan_inspections(case, limit=1e-3, method="lincoln")
    fit = riskengine.fit_table("life", "lives.csv")
    for warnings in (plan.warnings, fit.warnings):
        assert [each.code for each in warnings].count("column-role-guessed") == 1
