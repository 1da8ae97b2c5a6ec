"""Every tool's peak, crossing and period probability, against a run that reports every flight."""

import math

import numpy as np
import pytest

from riskengine import sfpof
from riskengine.decision import (
    BatchCase,
    NoPlanError,
    assess,
    classify_batch,
    plan_inspections,
    rank_inputs,
    survey_risk,
)
from riskengine.decision.sensitivity.request import DriversRequest
from riskengine.model.analysis import METHODS
from validation.decision_cases import POD, REPAIR, short_case
from validation.random_cases import random_case

SPREAD = {"distribution": "lognormal", "median": 1.0, "sigma": 0.05}
TWICE = {"flights": [500, 750], "pod": POD, "repair": REPAIR}
SEEN = {"flights": 300, "pod": POD, "inspection": [{"flights": 200}, {"flights": 300}]}
MIXES = {
    "scatter and a fixed repair": {
        "scatter": {"growth": SPREAD},
        "inspection": [{**TWICE, "repair": 0.02}],
    },
    "scatter and findings": {"scatter": {"usage": SPREAD}, "history": SEEN, "inspection": [TWICE]},
    "correlation": {"inspection": [{**TWICE, "correlation": 0.5}]},
    "stress": {"scatter": {"stress": {**SPREAD, "sigma": 0.03}, "stress_exponent": 3}},
    "a modification": {
        "modification": [{"flights": 600, "growth_factor": 0.5, "stress_factor": 1.05}],
        "inspection": [TWICE],
    },
}


def with_fixed_sizes(seed):
    """A random case. Two in three have a rare flaw of one size, and repairs of one size."""
    case = random_case(seed, lives=(100, 4000))
    if seed % 3 == 0:
        return case
    common = {"distribution": "lognormal", "median": 1e-4, "sigma": 0.4}
    parts = {"weights": [1 - 1e-4, 1e-4], "components": [common, 0.03]}
    repairs = [kind.replace(repair=0.05) for kind in case.inspection]
    return case.replace(eifs={"distribution": "mixture", **parts}, inspection=repairs)


def first_above(values, limit, after=0):
    over = np.flatnonzero(values[after:] > limit)
    return int(after + over[0] + 1) if over.size else None


def entered(values, limit, flown):
    flight = first_above(values, limit, flown)
    while flight is not None and 1 < flight <= flown + 1 and values[flight - 2] > limit:
        flight -= 1
    return flight or math.nan


def assert_tools_agree(case, method, flown, flights):
    case = case.replace(analysis={"methods": [method], "report_flights": [case.horizon]})
    analysis = {"methods": list({method, "freudenthal"}), "flights": case.horizon, "step": 1}
    every = sfpof(case.replace(analysis=analysis))
    values, hourly = (every[key].sel(sfpof_method=method).values for key in ("sfpof", "sfhpof"))
    length, close = case.usage.hours_per_flight, {"rel": 2e-3, "abs": 1e-18}

    def assert_crosses(found, curve, limit, since=entered):
        """Two runs may differ within the tolerance, and so by a flight where the curve is flat."""
        ends = [since(curve, limit * f, flown) or math.nan for f in (0.998, 1.002)]
        soonest, latest, found = np.nan_to_num([*ends, found or math.nan], nan=math.inf)
        assert soonest <= round(found, 6) <= latest

    limit = min(max(values[flown:].max() / 3, 1e-13), 0.5)
    survey = survey_risk(case, sfpof(case), [limit])[method]
    assert survey.peak == pytest.approx(values.max(), **close)
    assert values[survey.peak_flight - 1] == pytest.approx(values.max(), **close)
    assert_crosses(survey.first_above[limit], values, limit, lambda v, p, _: first_above(v, p))

    span = {"hours": flown * length, "period": flights * length}
    found = assess(case, aircraft="military", **span)
    within = slice(flown, flown + flights)
    hazards = every["sfpof"].sel(sfpof_method="freudenthal").values[within]
    period = 1.0 if hazards.max() == 1 else -math.expm1(np.log1p(-hazards).sum())
    assert found.peak_sfpof == pytest.approx(values[within].max(), **close)
    assert found.now_sfhpof == pytest.approx(hourly[flown], rel=1e-2, abs=1e-18)
    if every["cumulative_pof"][max(flown - 1, 0)] < 0.99:
        assert found.period_pof == pytest.approx(period, rel=3e-3, abs=1e-17)
    for hours, level in zip(found.entries["RARM"], (1e-3, 1e-5, 1e-6, 1e-8), strict=True):
        assert_crosses(hours / length, hourly, level)
    for hours, level in zip(found.entries["MIL-STD-882D"], (0.1, 0.01, 1e-3, 1e-6), strict=True):
        assert_crosses(hours / length, every["cumulative_pof"].values, level)

    row = classify_batch(
        [BatchCase("", case, **span)], aircraft="military", severity="B", workers=1
    )
    for key in ("peak_sfpof", "peak_hours", "now_sfhpof", "period_pof", "life_pof"):
        assert row[key].item() == getattr(found, key)
    np.testing.assert_array_equal(row["rarm_entry_hours"][0], found.entries["RARM"])

    today = case.history.flights if case.history else 0
    worst = DriversRequest(method=method).flight_for(case)
    assert values[worst - 1] == pytest.approx(values[today:].max(), **close)
    ranked = rank_inputs(case, limit=limit, inputs={"strength.critical_crack": None})
    assert ranked["base_sfpof"].item() == pytest.approx(values[today:].max(), **close)
    if (soonest := first_above(values, limit * 1.002, today)) is not None:
        assert (
            first_above(values, limit * 0.998, today) <= ranked["base_flights_to_limit"] <= soonest
        )

    if case.inspection:
        try:
            plan = plan_inspections(case, limit=limit, max_inspections=8)
        except NoPlanError:
            return None
        planned = sfpof(plan.case.replace(analysis=analysis)).sel(sfpof_method=method)
        assert planned["sfpof"][today:].max() <= limit
        return plan
    return None


@pytest.mark.parametrize("seed", [*range(4), *range(5, 13), 15])
def test_on_random_cases(seed):
    case, rng = with_fixed_sizes(seed), np.random.default_rng(seed)
    flown = int(rng.integers(case.horizon - 1))
    assert_tools_agree(case, METHODS[seed % 5], flown, int(rng.integers(1, case.horizon - flown)))


@pytest.mark.parametrize("mix", MIXES)
def test_with_each_feature(mix):
    assert assert_tools_agree(
        short_case(analysis={"flights": 860}, **MIXES[mix]), "freudenthal", 450, 400
    ).inspections
