"""Hazard tables (Eqs. 4, 13 and 16a) against a product over every flight."""

import itertools

import numpy as np
import pytest

from riskengine import sfpof
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import flying, part_model
from riskengine.solver.quadrature.anchors import TablePlace, rounds_of_tables
from riskengine.solver.quadrature.flying import Event
from riskengine.solver.quadrature.kernels import cells
from riskengine.solver.quadrature.kernels.curve.panels import CHANGE_FACTOR
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.resolution import Resolution
from validation.random_cases import random_case

GUMBEL = {"distribution": "gumbel", "location": 20, "scale": 1.5, "per": "flight"}
STRESSES = [[1, 0.99], [18, 0.6], [24, 1e-2], [32, 1e-6], [48, 1e-14]]
PARTS = {
    "a smooth load": {},
    "a cutoff": {"load": GUMBEL | {"cutoff": 30}},
    "a stress table": {"load": {"table": STRESSES, "per": "flight"}},
    "a step in K/σ": {"beta": (1.1, 2.6)},
}
GAUSS_U, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
TOLERANCE = 1e-3
# A table's error changes sign within each cell, and mostly cancels in a reading. At this level, it
# meets the tolerance at every single age.
LEVEL = 3


def table_at(table, ages):
    """By age: F, Q, W and B."""
    edges, cubics = table
    return cells.values_at(edges, cubics.reshape(-1, 4), np.array(ages, float))[:4].T


@pytest.mark.parametrize("name", PARTS)
def test_a_shared_table_equals_the_product(make_pass, plain_part, shared_table, name):
    part = plain_part(**PARTS[name])
    table = shared_table(make_pass(LEVEL, **part.sections()))
    for first in (-41, -40, -39, -30, -21, -12, -5, -1):
        # Eq. 6 holds for the mean over one flight of ages.
        ages = first + (1 + GAUSS_U) / 2
        expected = GAUSS_WEIGHTS / 2 @ [part.shared_means(age) for age in ages]
        # The last few survivors are followed less closely.
        slack = 1e-18 if expected[2] > 0.01 else 1e-6
        found = GAUSS_WEIGHTS / 2 @ table_at(table, ages)
        np.testing.assert_allclose(found, expected, TOLERANCE, slack, err_msg=f"at {first}")


def test_the_change_between_two_passes_covers_the_error_of_the_finer(
    make_pass, plain_part, shared_table
):
    ages = np.linspace(-39.9, -4, 25)
    expected = np.array([plain_part().shared_means(age) for age in ages])
    tables = [table_at(shared_table(make_pass(level)), ages) / expected for level in range(5)]
    for coarse, fine in itertools.pairwise(tables):
        assert np.abs(fine - 1).max() < CHANGE_FACTOR * np.abs(fine - coarse).max()
    assert np.abs(tables[-1] - 1).max() < 0.2 * TOLERANCE


@pytest.mark.parametrize("name", PARTS)
def test_every_part_is_whole_or_broken(make_pass, plain_part, shared_table, name):
    table = shared_table(make_pass(**plain_part(**PARTS[name]).sections()))
    means = table_at(table, np.linspace(-200, 3, 2000))
    np.testing.assert_allclose(means[:, 2] + means[:, 3], 1, rtol=1e-12)
    np.testing.assert_allclose(table_at(table, [1.5]), [[1, 0, 0, 1]], atol=1e-15)


@pytest.mark.parametrize("key", ["growth", "stress"])
def test_an_interpolated_table_equals_the_product(make_pass, plain_part, shared_table, key):
    factor = {"distribution": "lognormal", "median": 1, "sigma": 0.15 if key == "growth" else 0.03}
    exponent = {"stress_exponent": 3} if key == "stress" else {}
    one = make_pass(LEVEL, scatter={key: factor, **exponent})
    legs, model = one.hazards.legs[0], one.problem.models[0][0]
    places = [TablePlace(model, leg["stress"], leg["speed"] / leg["stress"] ** 3) for leg in legs]
    _, interpolated = rounds_of_tables(places, one.resolution)
    assert interpolated.tables.size > legs.size / 2
    ages = [-30.3, -21.7, -12.1, -4.6]
    for group in interpolated.tables[:: interpolated.tables.size // 6]:
        speed, stress = legs[group]["speed"], legs[group]["stress"]
        expected = [plain_part().means(np.arange(age, -170, -speed), stress) for age in ages]
        # The last few survivors are followed less closely.
        slack = np.where(np.array(expected)[:, 2:3] > 0.01, 1e-18, 1e-6)
        errors = np.abs(table_at(shared_table(one, group), ages) - expected)
        assert (errors <= TOLERANCE * np.array(expected) + slack).all()


def survival_at(one, flown):
    """The cohort with the most mass, and at its nodes the ages, the masses, and Q, W and B."""
    state, values, populations = flown.state, flown.survival, one.problem.populations

    def survivors(cohort):
        first = cohort["first_mass"] + (populations.size - 1) * cohort["cells"]
        return state.masses[first : first + cohort["cells"]].ravel()

    cohort = max(state.cohorts, key=lambda each: survivors(each).sum())
    first, count = cohort["first_edge"], cohort["cells"]
    edges = state.edges[first : first + count + 1]
    ages = (edges[:-1, None] + np.diff(edges)[:, None] * (1 + GAUSS_U) / 2).ravel()
    masses = survivors(cohort)
    is_held = masses > 1e-9
    return (
        cohort,
        ages[is_held],
        masses[is_held],
        values[:3, 4 * first :][:, : ages.size][:, is_held],
    )


@pytest.mark.parametrize("name", PARTS)
def test_parts_fitted_where_the_hazard_matters_get_their_own_table(
    make_pass, plain_part, shared_table, fly, name
):
    part, flights = plain_part(**PARTS[name]), 4
    median = 0.11 if "step" in name else 0.5
    eifs = {"distribution": "lognormal", "median": median, "sigma": 0.01}
    one = make_pass(eifs=eifs, **part.sections())
    cohort, ages, masses, own = survival_at(one, fly(one, one.start(one.shares[0]), flights))
    assert cohort["born"] == 0
    expected = masses @ [part.means(age - np.arange(flights))[1:] for age in ages]
    np.testing.assert_allclose(own @ masses, expected, TOLERANCE)
    # The shared table counts flights that these parts never flew.
    assert masses @ table_at(shared_table(one), ages)[:, 3] > 1.05 * expected[2]


def test_parts_keep_their_history_through_a_modification(make_pass, plain_part, fly):
    eifs = {"distribution": "lognormal", "median": 0.03, "sigma": 0.02}
    one = make_pass(eifs=eifs, modification=[{"flights": 60, "stress_factor": 0.8}])
    share = one.shares[0]
    modified = one.after(one.start(share), Event(60), share)
    cohort, ages, masses, own = survival_at(one, fly(one, modified, 66))
    assert cohort["first_epoch"] == 0
    factors = np.repeat([0.8, 1.0], [6, 60])
    expected = masses @ [plain_part().means(age - np.arange(66), factors)[1:] for age in ages]
    np.testing.assert_allclose(own @ masses, expected, TOLERANCE)


def test_a_very_fine_pass_does_not_run_out_of_cells_of_strength():
    """A toughness that can be next to 0 keeps the hazard alive where K/σ is hardest to follow."""
    case = random_case(14)
    plan = Plan.of(case.replace(analysis=case.analysis.replace(tolerance=2e-5)))
    problem, first = Problem(plan, ["lincoln"], plan.last_flight), Resolution.first(2e-5)
    model = problem.models[0][0]
    toughness = model.toughness_table(2e-5)[None]
    cells = model.strength_cells(1.0, model.leg(0, 0), model.load_rows, toughness, first.moved(4))
    assert cells.size <= part_model.MANY_STRENGTH_CELLS
    assert np.abs(cells["alpha4"] / cells["alpha0"])[cells.size // 2 :].max() < 1e-5


def test_a_table_that_runs_out_of_cells_gives_no_bound(make_case, monkeypatch):
    monkeypatch.setattr(flying, "MANY_STRENGTH_CELLS", 5)
    result = sfpof(make_case())
    assert (result["sfpof_error"] == 1).all() and not result["converged"].any()
