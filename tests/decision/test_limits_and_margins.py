"""The limit that a plan is held to, and the room that it leaves under it."""

import dataclasses

import pytest

from riskengine.decision import plan_inspections
from riskengine.solver.curve import risk_curve
from validation.decision_cases import every_flight, short_case


def test_a_plan_made_again_at_a_finer_tolerance_keeps_that_tolerance_as_its_margin():
    case = short_case(analysis={"flights": 850, "tolerance": 0.1})
    limit = 1.005 * risk_curve(short_case()).sfpof("lincoln", [560]).item()
    plan = plan_inspections(case, limit=limit, method="lincoln")
    assert plan.case.analysis.tolerance == 0.01
    assert plan.inspections[0] == 559
    assert risk_curve(plan.case).peak("lincoln")[1] * 1.01 <= limit


def test_a_case_with_no_limits_is_planned_to_one_in_ten_million():
    assert plan_inspections(short_case(analysis={"flights": 100, "limits": []})).limit == 1e-7


def test_only_a_loose_plan_is_called_short():
    plan = plan_inspections(short_case(analysis={"flights": 100}))
    for is_tight in (True, None, False):
        codes = [each.code for each in dataclasses.replace(plan, is_tight=is_tight).warnings]
        assert ("plan-interval-not-tight" in codes) == (is_tight is False)


@pytest.mark.parametrize("first", [100, 300])
def test_a_repeat_interval_is_set_by_its_worst_gap_and_not_by_its_first(first):
    case = short_case()
    plan = plan_inspections(case, limit=1e-6, method="lincoln", repeat=True, first=first)
    held, longer, first_gap = (
        every_flight(case, "lincoln", list(range(first, 1000, every)))
        for every in (plan.repeat_interval + extra for extra in (0, 1, 10))
    )
    assert held.max() <= 1e-6 / 1.001 < longer.max()
    assert first_gap[: first + plan.repeat_interval + 10].max() < 1e-6
