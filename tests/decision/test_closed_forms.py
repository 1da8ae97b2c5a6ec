"""The decision tools on a crack that does not grow, whose every flight has one known risk."""

import math

import numpy as np
import pytest

from riskengine import sfpof
from riskengine.decision import (
    BatchCase,
    Costs,
    aircraft_summary,
    assess,
    case_summary,
    classify_batch,
    fleet_summary,
    plan_inspections,
)
from validation.decision_cases import POD, short_case

HOURS = 2.0


def steady(chance, **sections):
    """A case of 300 flights, each of which breaks the part with this chance."""
    strength = 20 - math.log(-math.log1p(-chance))
    return short_case(
        **{
            "analysis": {"methods": ["lincoln", "freudenthal"], "flights": 300, "step": 100},
            "eifs": POD["median"],
            "growth": {"law": "exponential", "rate": 0, "time": "flights"},
            "max_stress": {"distribution": "gumbel", "location": 20, "scale": 1, "per": "flight"},
            "strength": {"residual": [[0, strength], [1, strength]], "critical_crack": 1},
            "inspection": [],
            **sections,
        }
    )


def hourly(chance):
    return -math.expm1(math.log1p(-chance) / HOURS)


def close(value, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=0, nan_ok=True)


def test_an_assessment_is_given_survival_to_today():
    found = assess(steady(0.01), aircraft="uav", hours=200, period=100, at=[50])
    assert found.period_pof == close(1 - 0.99**50)
    assert found.life_pof == close(1 - 0.99**300)
    assert (found.current_hours, found.end_hours, found.horizon_hours) == (200, 300, 600)
    assert (found.peak_sfpof, *found.sfpof_at) == close((0.01, 0.01))
    assert (found.peak_sfhpof, found.now_sfhpof, *found.sfhpof_at) == close((1 - 0.99**0.5,) * 3)
    assert found.entries["RARM"] == close((math.nan, 2, 2, 2))
    assert found.entries["USAF"] == (2, 2)
    assert found.converged and found.method == "lincoln"


def test_the_life_levels_are_entered_on_the_flight_that_reaches_them():
    found = assess(steady(4e-4), aircraft="uav")
    flights = [math.ceil(math.log1p(-p) / math.log1p(-4e-4)) for p in (0.1, 0.01, 1e-3, 1e-6)]
    assert flights == [264, 26, 3, 1]
    assert found.entries["MIL-STD-882D"] == tuple(HOURS * flight for flight in flights)
    assert math.isnan(found.current_hours) and math.isnan(found.now_sfhpof)


@pytest.mark.parametrize("period", [10, 400])
def test_a_sampled_period_is_given_survival_too(period):
    case = steady(0.002, locations={"count": 2})
    found = assess(case, aircraft="uav", method="freudenthal", hours=100, period=period)
    one = found.peak_sfpof
    assert 0.0019 < one < 0.0042
    assert found.period_pof == close(1 - (1 - one) ** (period / HOURS), 0.02)


def test_costs_are_given_survival_to_today():
    kinds = [
        {"flights": [150], "pod": POD, "repair": POD["median"]},
        {"flights": [100, 180, 300], "pod": POD, "probability": 0.8, "repair": POD["median"]},
    ]
    case = steady(0.01, history={"flights": 100}, inspection=kinds)
    plan = plan_inspections(
        case, limit=0.02, costs=Costs(inspection={1: 5}, repair=70, failure=900)
    )
    assert (plan.inspections, plan.kept, plan.safe_life) == ((), (100, 180, 300), None)
    repairs, failure = 70 * 0.8 * 0.5 * (1 + 0.99**80), 900 * (1 - 0.99**200)
    assert plan.expected_cost == close((0, repairs, failure), 1e-3)
    assert plan.expected_cost.total == close(repairs + failure, 1e-4)


@pytest.fixture(scope="module")
def fleet():
    rows = [
        # Neither of tail 1's is at level 3 alone, and A4 is not as bad a risk as B2.
        ("1", "A", 1.2e-5, "military"),
        ("1", "B", 1.2e-5, "military"),
        ("2", "A", 1e-9, "military"),
        ("2", "B", 1.5e-6, "passenger"),
        ("2", "E", 0.01, "uav"),
        ("3", "A", 1.5e-6, "military"),
        ("3", "B", 1.95e-5, "military"),
    ]
    items = [
        BatchCase(f"{t}{s}", steady(p), tail=t, location=s, severity=s, aircraft=kind, hours=100)
        for t, s, p, kind in rows
    ]
    items.append(BatchCase("3C", None, tail="3", problem="unread"))
    return [row[2] for row in rows], classify_batch(items, period=40, workers=1)


def test_an_aircraft_joins_each_severity_with_those_that_are_worse(fleet):
    table = aircraft_summary(fleet[1]).set_index("tail")
    assert table["index"].to_dict() == {"1": "A3", "2": "B3", "3": "B2"}
    assert table.index.tolist() == ["1", "3", "2"]
    joined = 1 - (1 - hourly(1.5e-6)) * (1 - hourly(1.95e-5))
    assert table.loc["3", "index_sfhpof"] == close(joined)
    assert table.loc["1", "index_sfhpof"] == close(hourly(1.2e-5))
    assert table.loc["1", "period_pof"] == close(1 - (1 - 1.2e-5) ** 40)
    assert table.loc["3", ["locations", "failed_locations"]].tolist() == [2, 1]
    assert table.loc["2", "worst_location"] == "B"


def test_cases_are_ranked_by_word_then_severity_then_probability(fleet):
    assert case_summary(fleet[1])["case"].tolist() == ["1A", "3A", "3B", "1B", "2B", "2A", "2E"]


def test_the_fleet_sums_and_joins_its_periods(fleet):
    chances, batch = fleet
    each, found = 1 - (1 - np.array(chances)) ** 20, fleet_summary(batch)
    assert (found.cases, found.failed_cases, found.aircraft) == (7, 1, 3)
    assert found.expected_failures == close(each.sum())
    assert found.any_failure == close(1 - np.prod(1 - each))
    assert found.span == "in the next 40 hours of each aircraft"


def test_a_batch_keeps_each_curve(fleet):
    one = fleet[1].sel(case="2E", sfpof_method="freudenthal")
    assert one["hours"].values.tolist() == [200, 400, 600]
    assert one["sfhpof"].values == close([hourly(0.01)] * 3)
    assert one["cumulative_pof"].values == close(1 - 0.99 ** np.array([100, 200, 300]))
    assert one["cumulative_pof"].values == close(sfpof(steady(0.01))["cumulative_pof"].values)
