"""When a forecast of a measured crack blocks the verdict, and when it must not."""

import re

import pytest

import riskengine
from riskengine import InputError
from riskengine.core.diagnostics import from_attributes
from riskengine.solver.forecasts import forecast_diagnostics
from tests.solver.test_wandering_crack import TO_CRITICAL, lognormal, size_at

FACTOR = lognormal(1, 0.06)


@pytest.fixture
def measured(make_case):
    def build(ages, scatter, repair=None, **sections):
        """A crack that is read every 2,000 flights, at these ages on the curve."""
        readings = [
            {"flights": 2000 * number, "size": size_at(age), "sizing_sd": 1e-3}
            for number, age in enumerate(ages, start=1)
        ]
        readings[-1]["repair"] = repair
        history = {"flights": 2000 * len(ages), "inspection": readings}
        analysis = {"methods": ["freudenthal"], "flights": 11_000}
        own = {"scatter": scatter, "history": history, "analysis": analysis}
        return make_case(**TO_CRITICAL | own | sections)

    return build


def blocks(case):
    return [each.code for each in forecast_diagnostics(case) if each.severity == "blocking"]


@pytest.mark.parametrize("solver", ["quadrature", "monte-carlo"])
def test_a_crack_in_service_without_the_key_blocks_and_shows_both_due_times(measured, solver):
    case = measured([2000, 4000], {"growth": FACTOR})
    if solver == "monte-carlo":
        case = case.replace(analysis={"methods": ["freudenthal"], "report_flights": [11_000]})
    found = from_attributes(riskengine.sfpof(case, solver=solver).attrs)
    (block,) = (each for each in found if each.severity == "blocking")
    assert block.code == "wander-not-given"
    ours, virklers = (int(each.replace(",", "")) for each in re.findall(r"at ([\d,]+) h", block))
    assert 19_000 < ours < 20_000 and 15_000 < virklers < 17_000


def test_the_key_lifts_the_block_and_zero_keeps_the_numbers(measured):
    without, stated = (measured([2000, 4000], {"growth": FACTOR, "wander": w}) for w in (None, 0))
    assert not blocks(stated)
    assert not blocks(measured([2000, 4000], {"growth": FACTOR, "wander": 0.044}))
    assert (riskengine.sfpof(without)["sfpof"] == riskengine.sfpof(stated)["sfpof"]).all()


@pytest.mark.parametrize(
    ("ages", "factor", "is_blocked"),
    [([2000, 4000], "growth", False), ([2000, 4000], "usage", True), ([2000], "usage", False)],
)
def test_a_repaired_crack_blocks_only_if_it_taught_the_aircraft_a_rate(
    measured, ages, factor, is_blocked
):
    case = measured(ages, {factor: FACTOR}, repair=0.1, eifs=lognormal(0.1, 0.2))
    assert blocks(case) == ["wander-not-given"] * is_blocked


@pytest.mark.parametrize(
    ("ages", "code"),
    [
        ([2000, 5800], "crack-outgrows-model"),
        ([2000, 4700, 7300], "crack-outgrows-model"),
        ([2000, 2700], "crack-lags-model"),
    ],
)
def test_readings_that_even_wander_cannot_explain_block(measured, ages, code):
    assert blocks(measured(ages, {"wander": 0.044})) == [code]


def test_wandering_readings_are_refused_only_where_the_case_says_that_there_is_no_wander(measured):
    ages = [1750, 4250, 5800]
    result = riskengine.sfpof(measured(ages, {"growth": FACTOR}))
    assert "wander-not-given" in [each.code for each in from_attributes(result.attrs)]
    assert not blocks(measured(ages, {"growth": FACTOR, "wander": 0.044}))
    with pytest.raises(InputError, match="wander"):
        riskengine.sfpof(measured(ages, {"growth": FACTOR, "wander": 0}))
