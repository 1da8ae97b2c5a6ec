"""What changed since an earlier study: who moved and why, and what became of its actions."""

import functools
import io
from pathlib import Path

import pandas as pd
import pytest

from riskengine import InputError, load_result, run_study
from riskengine.core.diagnostics import from_attributes
from riskengine.decision import study_changes
from riskengine.decision.study.dataset import study_of
from riskengine.report.answer import Answer
from riskengine.report.answers.study.changes import changes_section
from riskengine.report.answers.study.view import StudyView
from riskengine.report.registry import describe
from riskengine.report.render.html import document
from riskengine.report.render.terminal import as_text
from validation.study_cases import INSPECTING, POD, fleet_study, growing_case, later

HEADER = "Tail,Hours,Equivalent hours,Last inspection (h),Finding,Method"
# Each flies one flight of 2 hours a day, and is due at about 900 equivalent hours.
BEFORE = "A,500,,,,|B,500,,,,|C,500,500,,,|D,700,,,,|E,700,,,,|F,700,,,,|G,600,,,,|X,100,,,,"
NOW = "A,560,,,,|B,660,,,,|C,560,620,,,|D,760,,710,NCF,Fine|E,760,,750,NCF,Coarse|F,760,,,,"
NOW += "|G,660,,640,0.008,Fine|<b>Y,100,,,,"
CASE = growing_case(scatter={"wander": 0})
METHODS = {"Fine": POD, "Coarse": POD | {"median": 0.3}}
CAMPAIGN = {"campaign": {**INSPECTING, "by": later(10), "tails": ["D", "E", "F", "X"]}}


def solved(rows, day, *options, since=None, case=None, **keys):
    text = io.StringIO(f"{HEADER}|{rows}".replace("|", "\n"))
    sheet = pd.read_csv(text, dtype=str, keep_default_na=False)
    fleet = {"date": later(day), "methods": METHODS}
    study = fleet_study(case or CASE, sheet, *options, days=400, fleet=fleet, **keys)
    return run_study(study, since=since, workers=1)


@functools.cache
def last_month():
    return solved(BEFORE, 0, CAMPAIGN, adopt="option 1")


@functools.cache
def this_month():
    return solved(NOW, 30, since=last_month())


def severities(result):
    return {each.code: each.severity for each in from_attributes(result.attrs)}


def test_each_move_has_its_own_cause_and_flying_as_planned_is_no_change():
    aircraft = study_changes(this_month())["aircraft"].set_index("tail")
    causes = aircraft["causes"].to_dict()
    assert {"A", "F"}.isdisjoint(causes)
    assert [causes[tail] for tail in "BCDG"] == [["flying"], ["usage"], ["finding"], ["finding"]]
    assert (causes["<b>Y"], causes["X"]) == (["added"], ["gone"])
    # 100 hours more than planned are 50 days.
    moved = aircraft.loc["B"]
    assert moved["days_nearer"] == (moved["due_date_before"] - moved["due_date"]).days == 50
    assert aircraft.index[0] == "G" and aircraft.loc["D", "days_nearer"] < 0


def test_several_causes_share_the_move_and_a_changed_input_is_named():
    worse = CASE.replace(eifs=CASE.eifs.replace(median=0.0025), title="No input")
    result = solved("B,660,,,,", 30, since=last_month(), case=worse)
    (change,) = describe(result).figures()["changes"][:1]
    assert change["causes"] == ["flying", "input: eifs.median in case"]
    flying, of_input = (each["days_nearer"] for each in change["reasons"])
    assert flying == 50 and of_input == change["days_nearer"] - 50 > 30


def test_last_month_s_actions_are_done_overdue_or_open_by_the_records():
    actions = study_changes(this_month())["actions"]
    inspections = actions[actions["action"] == "Inspect"].set_index("tail")["status"].to_dict()
    # E was inspected, but by a method that finds less than the one asked for.
    assert inspections == {"D": "done", "E": "overdue", "F": "overdue", "X": "lapsed"}
    assert actions.set_index("tail").loc["A", "status"] == "open"
    assert severities(this_month())["action-overdue"] == "warning"


def test_every_medium_leads_with_the_new_crack_and_keeps_a_tail_as_text():
    answer = describe(this_month(), top=20)
    section = changes_section(StudyView(this_month(), None))
    text, page = as_text(answer), document([Answer(kind="study", sections=lambda: [section])])
    assert text.index("1 new crack has been recorded: G") < text.index("came nearer")
    assert "What changed since 2026-01-01" in page and "<b>Y" not in page and "&lt;b&gt;Y" in page
    assert {"tail", "due_date_before", "due_date", "causes"} <= answer.figures()["changes"][
        0
    ].keys()
    assert "Changes" in answer.sheets() and "changes" not in describe(last_month()).figures()


def test_a_crack_that_the_sheet_forgets_blocks_unless_it_was_repaired():
    cracked = solved("G,660,,640,0.02,Fine", 0)
    forgotten = solved("G,700,,690,NCF,Fine", 30, since=cracked)
    assert severities(forgotten)["crack-no-longer-recorded"] == "blocking"
    repaired = solved("G,700,,640,0.02 repaired,Fine", 30, since=cracked)
    assert "crack-no-longer-recorded" not in severities(repaired)
    assert study_changes(repaired)["new_cracks"].empty


def test_an_aircraft_that_goes_with_a_crack_blocks_if_an_added_one_looks_like_it():
    cracked = solved("A,100,,,,|G-7,660,,640,0.02,Fine", 0)
    for row in ("G7,700,,690,NCF,Fine", "ZX9,700,,,,"):
        result = solved(f"A,160,,,,|{row}", 30, since=cracked)
        assert severities(result)["tail-may-be-respelt"] == "blocking"
    replaced = severities(solved("A,160,,,,|G-8,20,,,,", 30, since=cracked))
    assert replaced["aircraft-gone-with-work-open"] == "warning"
    assert "tail-may-be-respelt" not in replaced


def test_a_location_that_is_spelt_anew_blocks_if_it_has_lost_its_crack():
    def at(row, day, since=None):
        text = io.StringIO(f"Tail,Location,Hours,Last inspection (h),Finding\n{row}")
        study = fleet_study(CASE, pd.read_csv(text), days=400, fleet={"date": later(day)})
        return run_study(study, since=since, workers=1)

    cracked = at("G,spar,660,640,0.02", 0)
    lost, kept = (at(f"G,spar cap,700,{row}", 30, cracked) for row in ("690,NCF", "640,0.02"))
    assert severities(lost)["crack-no-longer-recorded"] == "blocking"
    assert "crack-no-longer-recorded" not in severities(kept)


def test_hours_that_fall_block():
    result = solved("C,560,450,,,", 30, since=last_month())
    assert severities(result)["hours-fell-since-last-study"] == "blocking"


def test_a_later_result_or_another_fleet_s_is_refused():
    with pytest.raises(InputError, match="after this study's"):
        solved("A,500,,,,", 0, since=this_month())
    with pytest.raises(InputError, match="none of this study's aircraft"):
        solved("Q,500,,,,", 30, since=last_month())


def test_a_result_of_release_6247fcc_is_compared_whole():
    stored = load_result(Path(__file__).parents[1] / "fixtures/release-6247fcc/results/study.h5")
    study = study_of(stored)
    first = study.tails[0]
    flown = study.replace(tails=[first.replace(hours=first.hours + 300)], option=(), adopt=None)
    changes = study_changes(run_study(flown, workers=1), stored)
    causes = changes["aircraft"].set_index("tail")["causes"]
    assert causes[first.tail] == ["flying"] and causes.iloc[-1] == ["gone"]
    assert not changes["actions"].empty
