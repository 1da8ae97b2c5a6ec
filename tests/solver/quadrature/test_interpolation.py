"""Reading a curve from its panels (Eq. 18), against the same curve on every flight."""

import numpy as np
import pytest

from riskengine.solver.quadrature.kernels.curve import interpolation
from riskengine.solver.quadrature.kernels.curve.cover import SURPRISE_FACTOR
from riskengine.solver.quadrature.kernels.curve.panels import CURVES, _misfit

KNOTS = np.array([[1, 2, 3, 4, 5], [5, 28, 52, 76, 100], [100, 150, 200, 250, 300]])
FLIGHTS = np.arange(1, 301)
# A quartic in ln risk, whose peak lies between two knots.
RISK = 1e-7 * np.exp(-(((FLIGHTS - 171.2) / 90) ** 2) - 0.3 * ((FLIGHTS - 171.2) / 120) ** 4)
VALUES = np.repeat(RISK[KNOTS - 1][:, None], CURVES, axis=1)
RELATIVE, ABSOLUTE = 0.01, 2e-10
ERRORS = np.tile([RELATIVE, ABSOLUTE], (3, CURVES, 1))


def test_a_quartic_in_ln_risk_is_read_exactly():
    holders = KNOTS[:, -1].searchsorted(FLIGHTS)
    np.testing.assert_allclose(
        interpolation.values_at(KNOTS, VALUES, 0, holders, FLIGHTS), RISK, 1e-11
    )


@pytest.mark.parametrize("after", [0, 3, 5, 100, 140])
def test_a_sum_counts_each_flight_once(after):
    flights = FLIGHTS[after:].copy()
    starts = np.full(flights.size, after)
    sums, errors = interpolation.sums_to(KNOTS, VALUES, ERRORS, 0, starts, flights)
    np.testing.assert_allclose(sums, RISK[after:].cumsum(), 1e-11)
    np.testing.assert_allclose(errors, (RELATIVE * RISK[after:] + ABSOLUTE).cumsum(), 1e-11)


@pytest.mark.parametrize(("first", "last"), [(1, 300), (1, 4), (30, 160), (180, 300)])
def test_the_peak_is_found_between_knots(first, last):
    flight, value = interpolation.highest(KNOTS, VALUES, 0, first, last)
    assert flight == first + RISK[first - 1 : last].argmax()
    assert value == pytest.approx(RISK[flight - 1], rel=1e-11, abs=0)


@pytest.mark.parametrize("is_bound", [False, True])
@pytest.mark.parametrize("limit", [1e-10, 9e-10, 2e-8, 9.9e-8, 1.005e-7, 2e-7])
def test_the_first_flight_over_a_limit_is_found(limit, is_bound):
    is_over = RISK + is_bound * (RELATIVE * RISK + ABSOLUTE) > limit
    expected = FLIGHTS[is_over][0] if is_over.any() else 0
    assert interpolation.first_over(KNOTS, VALUES, ERRORS, 0, is_bound, limit, 1, 300) == expected


@pytest.mark.parametrize("half", [None, 0, 1])
@pytest.mark.parametrize("shape", ["corner", "step"])
def test_the_misfit_bounds_a_corner_or_a_step_anywhere_in_a_panel(shape, half):
    """In a panel on its own, and in each half of one, whose knots that one foretold."""
    whole, flights = np.array([1, 101, 201, 301, 401]), np.arange(1, 402)
    for place in range(2, 400):
        beyond = np.maximum(flights - place, 0)
        logs = flights / 300 + (1e-4 * beyond if shape == "corner" else 0.01 * (beyond > 0))
        risk, knots, values = 1e-7 * np.exp(logs), whole, np.full((3, 5, 1), np.inf)
        if half is not None:
            knots = 1 + 200 * half + 50 * np.arange(5)
            values[2, :, 0] = np.polyval(np.polyfit(whole, np.log(risk[whole - 1]), 4), knots)
        values[0, :, 0], own = risk[knots - 1], np.arange(knots[0], knots[-1] + 1)
        read = interpolation.values_at(knots[None], values[0].T[None].copy(), 0, 0 * own, own)
        error = np.abs(read / risk[own - 1] - 1).max()
        assert error <= _misfit(knots, values, 0, 1e-3, 1.0) + 1e-11, place
        new_knots = whole[:-1] + 50
        forecasts = np.polyval(np.polyfit(whole, logs[whole - 1], 4), new_knots)
        surprise = np.abs(forecasts - logs[new_knots - 1]).max()
        assert half is None or error <= SURPRISE_FACTOR * surprise + 1e-11, place
