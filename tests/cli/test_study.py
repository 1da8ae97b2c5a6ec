"""`riskengine study`, and its report."""

import datetime
import html
import re

import openpyxl
import pytest

from riskengine import load_result, save_case
from riskengine.io.examples import FOLDER, next_step
from riskengine.io.study import load_study
from riskengine.report.registry import describe
from validation.study_cases import growing_case

STUDY = """
title = "Holes <b>&</b>"
reference = "SR-7"
case = "case.toml"
limit = 1e-7

[fleet]
table = "fleet.csv"
date = 2026-01-01
until = 2026-07-01
pod = { distribution = "lognormal", a90 = 0.06, sigma = 0.5 }

[[option]]
name = "No action"

[[option]]
name = "Retire when due"
retirement = { when_due = true }
"""
FLEET = """Tail,Hours,Last inspection (h),Finding,Hours per year
A,300,200,NCF,100
=B,800,,,730
<i>C,1000,,,730
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_case(growing_case(), "case.toml")
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    (tmp_path / "fleet.csv").write_text(FLEET, encoding="utf-8")
    return tmp_path


def test_the_contract_and_a_result_that_reruns_alone(cli, folder):
    run = cli("study", "study.toml", "--json", "--output", "study.h5")
    idle, retiring = run.json["options"]
    assert (idle["name"], retiring["name"]) == ("No action", "Retire when due")
    assert idle["expected_failures"] > retiring["expected_failures"] > 0
    assert [(a["tail"], a["over_limit"]) for a in idle["aircraft"]] == [
        ("<i>C", True),
        ("=B", False),
        ("A", False),
    ]
    worst = idle["aircraft"][0]
    assert (worst["due_hours"], worst["due_date"]) == (1000, "2026-01-01")
    assert worst["sfpof_today"] > 1e-7
    for name in ("study.toml", "case.toml", "fleet.csv"):
        (folder / name).unlink()
    assert cli("study", "study.h5", "--json").json == run.json


def test_the_report_can_be_signed_and_text_stays_text(cli, folder):
    files = ("--report", "r.html", "--actions", "a.xlsx", "--csv", "all.xlsx", "-o", "s.h5")
    run = cli("study", "study.toml", *files)
    assert "1 of 3 aircraft is over the limit of 1e-07 per flight today: <i>C." in run.out
    page = (folder / "r.html").read_text(encoding="utf-8")
    assert "<i>" not in page
    assert "<b>" not in page
    text = html.unescape(re.sub("<nav.*</nav>|<style.*</style>|<[^>]*>", "", page, flags=re.S))
    order = (
        "Holes <b>&</b>",
        "SR-7",
        "Prepared by",
        "Checked by",
        "Noted by",
        "Options compared",
    )
    places = [
        text.index(each)
        for each in (
            *order,
            "Actions under",
            "Aircraft, worst",
            "Assumptions",
            "The fleet, as read",
        )
    ]
    assert places == sorted(places)
    assert text.count("Actions under") == 1

    _, first, second = openpyxl.load_workbook(folder / "a.xlsx")["Actions"].iter_rows()
    assert [cell.value for cell in first[:4]] == [
        datetime.datetime(2026, 1, 1),
        "<i>C",
        1000,
        "Retire",
    ]
    assert (second[1].value, second[1].data_type) == ("=B", "s")
    assert openpyxl.load_workbook(folder / "all.xlsx")["Aircraft"].max_row == 1 + 2 * 3
    assert "Kept 3 finished" in cli("study", "study.toml", "-o", "s.h5", "--adopt", "1").err
    answer = describe(load_result("s.h5"))
    assert ("Proposed option", "No action") in answer.first_page(answer).title_block.facts
    assert "does not meet the rule: <i>C and =B" in answer.verdict.details[-1]


def test_flags_replace_the_studys_rule(cli, folder):
    flags = ("--limit", "1e-2", "--method", "freudenthal", "--tolerance", "1e-2")
    answer = cli("study", "study.toml", *flags, "--json").json
    assert (answer["limit"], answer["method"]) == (1e-2, "freudenthal")
    assert not any(row["over_limit"] for row in answer["options"][0]["aircraft"])


def test_a_fleet_within_its_rule_says_so(cli, folder):
    (folder / "fleet.csv").write_text(FLEET[: FLEET.index("=B")], encoding="utf-8")
    assert "Verdict: within the limit" in cli("study", "study.toml").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("case.toml",), "is a case, not a study"),
        (("fleet.csv",), "is a table, not a study"),
        (("study.toml", "--limit", "3"), "--limit: 3"),
        (("study.toml", "--adopt", "Pray"), "--adopt: 'Pray' is not an option"),
        (("study.toml", "--actions", "fleet.csv"), "is also an input"),
    ],
)
def test_slips(cli, folder, arguments, message):
    run = cli("study", *arguments)
    assert run.status == 2
    assert message in run.err


def test_the_example_loads_and_says_how_to_run_it():
    files = sorted((FOLDER / "fleet-study").iterdir())
    assert next_step("fleet-study", files).startswith(
        f"Next: riskengine study {FOLDER / 'fleet-study' / 'study.toml'} --report"
    )
    study, easa = (
        load_study(FOLDER / "fleet-study" / name) for name in ("study.toml", "easa.toml")
    )
    assert (len(study.tails), len(study.options), study.warnings) == (20, 5, ())
    assert (easa.limit, easa.per, easa.budget.aircraft) == (2e-6, "hour", 1.5e-4)
