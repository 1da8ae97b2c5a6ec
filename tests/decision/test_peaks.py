"""An update, a sweep and a band each show the peaks between their report points."""

import numpy as np
import pytest

from riskengine import sfpof
from riskengine.decision import confidence_bands, sweep_inputs, update_risk
from riskengine.report import plot_bands, plot_sweep, plot_update
from riskengine.report.registry import describe
from riskengine.report.render.terminal import as_text
from riskengine.report.words import chance

POD = {"distribution": "lognormal", "median": 0.05, "sigma": 0.5}
SMALL = {"distribution": "lognormal", "median": 0.0005, "sigma": 0.3}
POINTS = {"methods": ["freudenthal"], "report_flights": [30, 60, 100]}
# Strong enough that a crack of one exact size breaks on one flight: that of its critical size.
STRONG = {"toughness": 100, "beta": 1.1, "critical_crack": 0.5}


@pytest.fixture
def rogue(make_case):
    """One part in a thousand has a flaw that breaks it between flights 60 and 100."""
    eifs = {"distribution": "mixture", "weights": [0.999, 0.001], "components": [SMALL, 0.02]}
    return make_case(eifs=eifs, strength=STRONG, analysis=POINTS)


def highest_of_every_flight(case, first=1):
    every = case.replace(analysis=case.analysis.at_flights(range(first, case.horizon + 1)))
    risks = sfpof(every)["sfpof"].values[0]
    return first + risks.argmax(), risks.max()


def assert_shown(result, figure, peak):
    (axes, *_) = figure.axes
    drawn = np.concatenate([line.get_ydata() for line in axes.lines])
    assert np.isclose(drawn, peak, rtol=1e-3, atol=0).any()
    assert axes.get_ylim()[1] > peak
    assert chance(peak) in as_text(describe(result))


def test_an_update_shows_the_peak_of_the_prior(rogue):
    history = {"flights": 20, "pod": POD, "inspection": [{"flights": 20}]}
    result = update_risk(rogue.replace(history=history))
    flight, peak = highest_of_every_flight(rogue, 21)
    prior = result.sel(belief="prior", sfpof_method="freudenthal")
    assert prior["sfpof"].max() < peak / 100
    assert prior["peak_flight"].sel(flight=100) == flight
    assert prior["peak_sfpof"].sel(flight=100) == pytest.approx(peak, rel=1e-3)
    assert_shown(result, plot_update(result), peak)


def test_an_update_that_chooses_its_own_points_reports_the_peak(rogue):
    case = rogue.replace(analysis={"methods": ["freudenthal"], "flights": 500})
    result = update_risk(case.replace(history={"flights": 20})).sel(belief="prior")
    assert result["sfpof"].max() == result["peak_sfpof"].max()


def test_a_sweep_shows_the_peak_of_each_case(rogue):
    result = sweep_inputs(rogue, {"scatter.usage": [1.0, 1.2]})
    for index, usage in enumerate((1.0, 1.2)):
        flight, peak = highest_of_every_flight(rogue.replace(scatter={"usage": usage}))
        assert flight in result["peak_flight"].values[index, 0]
        assert_shown(result, plot_sweep(result), peak)


def test_a_peak_in_the_past_does_not_stand_for_the_flights_ahead(rogue):
    case = rogue.replace(history={"flights": 90})
    result = sweep_inputs(case, {"scatter.usage": [1.0, 1.2]})
    assert (result["peak_flight"].sel(flight=100) > 90).all()


def test_a_band_is_given_on_the_flight_of_a_peak(make_case):
    findings = [[90, 0.02], [100, 0.05], [110, 0.03], [120, 0.08], [105, 0.04]]
    eifs = {"distribution": "ttcs", "time": "flights", "crack": 0.05, "findings": findings}
    inspection = {"flights": [10], "pod": POD, "false_call": 0.01, "repair": 0.03}
    case = make_case(eifs=eifs, strength=STRONG, analysis=POINTS, inspection=[inspection])
    result = confidence_bands(case, draws=100)
    flight, peak = highest_of_every_flight(case)
    lower, upper = result["peak_sfpof_band"].values[:, 0, -1]
    assert result["peak_flight"].values[0, -1] == flight
    assert result["sfpof"].max() < lower <= peak * 1.001 and peak <= upper * 1.001
    assert_shown(result, plot_bands(result), peak)
