"""A study at its edges: the first flight after today, the last turn, and what-ifs on a refit."""

import math

import pandas as pd
import pytest

from riskengine import InputError, run_study
from riskengine.core.diagnostics import from_attributes
from riskengine.decision.aircraft.location import PastInspections
from riskengine.decision.study.evaluation.evaluator import OptionEvaluator
from riskengine.decision.study.tables import study_actions
from validation.study_cases import (
    INSPECTING,
    POD,
    STEADY_CRACK,
    fleet_study,
    growing_case,
    later,
    steady_case,
    steady_location,
)

P = 1e-6


def near(value):
    return pytest.approx(value, rel=1e-3, abs=0)


def run(*arguments, **keys):
    return run_study(fleet_study(*arguments, **keys), workers=1)


def test_an_inspection_after_the_very_next_flight_counts():
    case = steady_case(P, inspection=[{"flights": [51], "pod": POD, "repair": 1e-6}])
    missed = 0.5 * math.erfc(math.log(STEADY_CRACK / 0.03) / 0.5 / math.sqrt(2))
    assert run(case, [("A", 100, None)])["pof"].item() == near(P + 199 * missed * P)


def test_a_change_made_today_holds_on_an_aircrafts_second_flight():
    harsher = {"max_stress": {"location": steady_location(4 * P)}}
    assert run(steady_case(P), [("A", 2, None)], harsher, days=10)["pof"].item() == near(40 * P)


def test_a_modification_is_listed_by_its_name():
    option = {"modification": {"name": "Cold work", "by": later(50), "size": 1e-6}}
    actions = study_actions(run(steady_case(1e-9), [("A", 100, None)], option))
    assert actions[["action", "detail"]].values.tolist() == [["Modify", "Cold work"]]


def test_a_campaign_too_slow_for_its_date_says_when_the_last_turn_is():
    # The second of two aircraft waits four months.
    campaign = {"campaign": {"per_month": 0.25, "by": later(120), **INSPECTING}}
    result = run(steady_case(1e-9), [("A", 100, None), ("B", 100, None)], campaign)
    (slow,) = (each for each in from_attributes(result.attrs) if each.code == "campaign-too-slow")
    assert slow.subjects == ("option 1",) and "121 days" in slow


def test_a_what_if_keeps_the_refitted_sizes_unless_it_gives_its_own():
    rows = {"Tail": list("ABC"), "Hours": 700, "Last inspection (h)": [500, 540, 580]}
    rows = pd.DataFrame({**rows, "Finding (in)": ["NCF", 0.1, 0.15]})
    same = {"what_if": True, "strength": {"beta": 1.1000001}}
    sized = {"what_if": True, "eifs": {"median": 0.003}}
    result = run(growing_case(), rows, {}, same, sized, days=50, refit={"sigma": 0.5})
    given, refitted = result["pof"].values[:, :, 0]
    assert refitted[0] > 2 * given[0]
    assert refitted[1:] == near([refitted[0], given[2]])


def test_past_inspections_take_either_error_of_sizing_but_not_both():
    assert PastInspections(sizing_sigma=0.2).sizing_sigma == 0.2
    with pytest.raises(InputError) as refusal:
        PastInspections(sizing_sigma=0.2, sizing_sd=0.01)
    assert refusal.value.field == "sizing_sigma"


def test_the_fleets_correlation_serves_an_aircraft_that_has_not_flown_yet():
    option = {"campaign": {"by": later(50), **INSPECTING}}
    study = fleet_study(steady_case(P), [("A", 0, None)], option, fleet={"correlation": 0.6})
    result = OptionEvaluator(study, study.tails[0], {}).evaluate(study.option[0])
    assert [kind.correlation for kind in result.plan.events[0].inspections] == [0.6]
