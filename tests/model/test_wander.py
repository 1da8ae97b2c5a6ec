"""The clock of a wandering crack, and the key that sets it."""

import numpy as np
import pytest
from scipy import stats

from riskengine import InputError
from riskengine.model.checks.inputs import input_diagnostics
from riskengine.model.wander import CrackClock, wander_flights

GROWTH = {"time": "flights", "table": [[0, 0.01], [6000, 0.2], [10_000, 1.0]]}


@pytest.mark.parametrize("flights", [1, 40, 5000])
def test_the_clock_is_inverse_gaussian_in_both_tails(flights):
    clock = CrackClock(20.0)
    edges = clock.from_score(flights, np.linspace(-9, 9, 37))
    reference = stats.invgauss(20.0 / flights, scale=flights**2 / 20.0)
    expected = np.where(
        edges[1:] < flights, np.diff(reference.cdf(edges)), -np.diff(reference.sf(edges))
    )
    np.testing.assert_allclose(clock.reached(flights, edges), expected, rtol=1e-6)


def test_the_flights_between_them_pass_every_steady_flight_once():
    passed = CrackClock(20.0).passed(np.arange(1, 4000)[:, None], np.array([0.0, 1, 500, 501]))
    np.testing.assert_allclose(passed.sum(axis=0), [1, 499, 1], rtol=1e-9)


def test_theta_is_set_by_the_last_fivefold_growth_at_the_usual_speed(make_case):
    def theta(**factors):
        case = make_case(growth=GROWTH, scatter={"wander": 0.05, **factors})
        return wander_flights(case, case.epochs()[0])

    assert theta() == pytest.approx(0.05**2 * 4000)
    assert theta(usage=2.0) == pytest.approx(theta() / 2)


@pytest.mark.parametrize(
    "sections",
    [
        {"scatter": {"wander": 4.4}},
        {"scatter": {"wander": -0.1}},
    ],
)
def test_wander_is_refused_where_it_has_no_meaning(make_case, sections):
    with pytest.raises(InputError, match=r"scatter\.wander"):
        make_case(growth=GROWTH, **sections)


@pytest.mark.parametrize("wander", [None, 0, 0.04])
def test_a_wander_of_zero_is_printed_as_a_statement(make_case, wander):
    found = input_diagnostics(make_case(growth=GROWTH, scatter={"wander": wander}))
    assert ("wander-stated-zero" in [each.code for each in found]) == (wander == 0)
