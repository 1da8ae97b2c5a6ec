"""Smoothing in x = ln(−age) (Eq. 17): the kernel's moments, and its sum over the nodes."""

import numpy as np
import pytest
from scipy import stats

from riskengine.solver.quadrature import scatter, smoothing
from riskengine.solver.quadrature.kernels import cells
from riskengine.solver.quadrature.kernels.parts.smoothing import KERNEL_REACH, smoothed
from riskengine.solver.quadrature.profiles import NewAges, Profile, cell_masses
from riskengine.solver.quadrature.resolution import Resolution

AGE, SPACING = -1000.0, 0.03
WIDTH = smoothing._KERNEL_WIDTH * SPACING
RESOLUTION = Resolution.first(1e-3)
POINT = NewAges(None, np.array([AGE]), np.ones((1, 1)))


def against_x(edges, cubics, offsets):
    """A density per unit of x, at some offsets in x from `AGE`."""
    ages = AGE * np.exp(offsets)
    is_inside = (ages > edges[0]) & (ages < edges[-1])
    return np.where(is_inside, cells.values_at(edges, cubics, ages)[0] * -ages, 0.0)


@pytest.fixture(scope="module")
def kernel():
    """The kernel against its width, on cells so fine that they add no error."""
    edges = AGE * np.exp(WIDTH * np.linspace(KERNEL_REACH, -KERNEL_REACH, 801))
    zones, nothing = edges[[0, -1]][None], (np.empty(0), np.empty((0, 4)))
    cubics = smoothed(nothing, (POINT.point_ages, POINT.point_shares), zones, WIDTH, edges)
    return lambda t: WIDTH * against_x(edges, cubics, WIDTH * t)


def test_the_kernel_has_a_mass_of_one_and_no_moment_below_the_twelfth(kernel):
    t, step = np.linspace(-8, 8, 4001, retstep=True)
    moments = np.array([kernel(t) @ t**power * step for power in range(13)])
    # Cutting the kernel off at its reach changes each moment by this much, at the most.
    cut_off = 3e-8 * (KERNEL_REACH + 0.3) ** np.arange(13)
    assert (np.abs(moments - [1, *[0] * 11, -10395]) < cut_off).all()


def test_the_kernel_sums_to_a_constant_over_the_nodes(kernel):
    step = SPACING / WIDTH
    sums = [
        kernel((np.arange(-9, 10) + phase) * step).sum() * step for phase in np.linspace(0, 1, 41)
    ]
    np.testing.assert_allclose(sums, 1, atol=1.5e-4, rtol=0)


def test_a_smoothed_size_gives_the_mean_over_speeds_at_any_flight():
    """A fixed size reaches the critical size at one speed, which may lie between the nodes."""
    density, sigma = (
        smoothing.smoothed_for(POINT, None, SPACING, RESOLUTION).density,
        SPACING / scatter._SPACING_FOR_POINTS,
    )
    assert cell_masses(density).sum() == pytest.approx(1, 1e-4)
    logs = SPACING * np.arange(-60, 61)
    weights = stats.norm.pdf(logs, scale=sigma) * SPACING
    for needed in np.linspace(-2 * sigma, 3 * sigma, 23):
        found = weights @ against_x(density.edges, density.cubics, logs - needed)
        assert found == pytest.approx(stats.norm.pdf(needed, scale=sigma), 2e-3)


def test_smoothing_a_jump_keeps_the_mass_and_leaves_the_rest_alone():
    edges = np.array([-4000.0, -1000.0, -200.0])
    steps = Profile(edges, np.full(3, -100.0), np.array([[2e-4, 0, 0, 0], [5e-4, 0, 0, 0]]))
    parts = NewAges(steps, np.empty(0), np.empty((0, 1)))
    density = smoothing.smoothed_for(parts, steps, SPACING, RESOLUTION).density
    assert cell_masses(density).sum() == pytest.approx(1, 1e-5)
    values = cells.values_at(density.edges, density.cubics, np.array([-2000.0, -1000.0, -500.0]))[0]
    np.testing.assert_allclose(values[[0, 2]], [2e-4, 5e-4], rtol=1e-12)
    assert values[1] == pytest.approx(3.5e-4, 0.01)
