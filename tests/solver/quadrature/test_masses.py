"""No part is lost or made by ageing, cutting cells, a modification or an inspection."""

import numpy as np
import pytest
from scipy import integrate, stats

from riskengine.solver.quadrature.flying import Event
from riskengine.solver.quadrature.kernels import cells
from riskengine.solver.quadrature.kernels.parts import ageing
from riskengine.solver.totals import ALL_PARTS, BELOW_CRITICAL, SURVIVORS

EIFS, POD = stats.lognorm(0.9, scale=0.004), stats.lognorm(0.6, scale=0.05)
INSPECTION = {
    "flights": [60],
    "pod": {"distribution": "lognormal", "median": 0.05, "sigma": 0.6},
    "repair": {"distribution": "lognormal", "median": 0.003, "sigma": 0.6},
}
SCATTER = {"distribution": "lognormal", "median": 1, "sigma": 0.1}
FEATURES = {
    "plain": {"inspection": [INSPECTION]},
    "size bands": {
        "inspection": [INSPECTION | {"probability": 0.8, "false_call": 0.05}],
        "analysis": {"report_flights": [100], "size_bands": [0.02, 0.1]},
    },
    "two kinds": {"inspection": [INSPECTION, INSPECTION | {"probability": 0.5}]},
    "correlation": {"inspection": [INSPECTION | {"correlation": 0.5}]},
    "random usage": {"inspection": [INSPECTION], "scatter": {"usage": SCATTER}},
    "fixed sizes": {"inspection": [INSPECTION | {"repair": 0.002}], "eifs": 0.008},
}
# The master curve of `make_case`, run on to a size that no part has.
AGES, LOG_SIZES = [-870, -170, -100, -40, 0], np.log([1e-13, 0.001, 0.01, 0.1, 1.0])
GAUSS_U = np.polynomial.legendre.leggauss(4)[0]


def size_at(age):
    return np.exp(np.interp(age, AGES, LOG_SIZES))


def nodes_of(one, state):
    """Every node's age, and its mass by population."""
    ages, masses = [], []
    for cohort in state.cohorts[state.cohorts["cells"] > 0]:
        edges = state.edges[cohort["first_edge"] :][: cohort["cells"] + 1]
        ages.append((edges[:-1, None] + np.diff(edges)[:, None] * (1 + GAUSS_U) / 2).ravel())
        shape = one.stage(0).groups[cohort["group"]]["members"], 3, ages[-1].size
        own = state.masses[cohort["first_mass"] :].ravel()[: np.prod(shape)]
        masses.append(own.reshape(shape).sum(axis=0))
    return np.concatenate(ages), np.hstack(masses)


def totals(one, state):
    """The mass of each population."""
    return nodes_of(one, state)[1].sum(axis=1) + state.past_critical.sum(axis=0)


@pytest.fixture
def aged(fly):
    """Fly a pass's new parts to a stop."""
    return lambda one, *stop, **options: fly(one, one.start(one.shares[0]), *stop, **options)


@pytest.mark.parametrize("name", FEATURES)
def test_new_parts_add_up_to_one(make_pass, name):
    one = make_pass(**FEATURES[name])
    np.testing.assert_allclose(totals(one, one.start(one.shares[0]).state), 1, rtol=1e-9)


@pytest.mark.parametrize("flights", [0, 60, 100, 130])
def test_ageing_moves_the_mass_that_passes_the_critical_size(make_pass, aged, flights):
    one = make_pass()
    state, failed = aged(one, flights).state, aged(one, flights).failed
    assert failed == pytest.approx(EIFS.sf(size_at(-flights)) * (flights > 0), 1e-4, 1e-12)
    before, after = totals(one, one.start(one.shares[0]).state), totals(one, state)
    assert after[ALL_PARTS] == pytest.approx(before[ALL_PARTS], abs=1e-13)
    assert after[BELOW_CRITICAL] + failed == pytest.approx(before[BELOW_CRITICAL], abs=1e-13)
    assert after[SURVIVORS] + failed == pytest.approx(before[SURVIVORS], abs=1e-13)


def test_cutting_cells_keeps_the_mass_and_its_moments(make_pass, aged):
    growth = {"time": "flights", "table": [[0, 0.001], [500, 0.003], [900, 0.2], [1000, 1.0]]}
    one = make_pass(modification=[{"flights": 60, "growth": growth}])
    whole, cut = (
        nodes_of(one, aged(one, 60, is_modified=is_cut).state) for is_cut in (False, True)
    )
    assert cut[0].size > whole[0].size
    for power in range(4):
        np.testing.assert_allclose(cut[1] @ cut[0] ** power, whole[1] @ whole[0] ** power, 1e-12)


def test_a_projected_function_keeps_its_integral_against_any_cubic():
    edges, target = np.array([0.0, 0.7, 1.1, 3.0]), np.array([0.0, 0.5, 2.0, 3.0])
    cubics, values = np.random.default_rng(1).normal(size=(3, 4)), np.empty((1, 12))
    cells.project(edges, cubics, 1, 0, target, values)
    ages = (target[:-1, None] + np.diff(target)[:, None] * (1 + GAUSS_U) / 2).ravel()
    weights = np.outer(np.diff(target), cells.GAUSS_WEIGHTS).ravel()
    for power in range(4):
        expected = 0.0
        for start, end, cubic in zip(edges[:-1], edges[1:], cubics, strict=True):
            product = np.polynomial.Polynomial(cubic, (start, end)).convert()
            area = (product * np.polynomial.Polynomial.basis(power)).integ()
            expected += area(end) - area(start)
        assert weights * values[0] @ ages**power == pytest.approx(expected, 1e-10)


def test_a_modification_keeps_the_mass_and_the_sizes(make_pass, aged):
    new_ages, new_sizes = np.array([0, 2000, 2300, 2400]), [1e-13, 0.001, 0.2, 1.0]
    growth = {"time": "flights", "table": np.column_stack((new_ages, new_sizes)).tolist()}
    one = make_pass(modification=[{"flights": 50, "growth": growth}])
    state = aged(one, 50, is_modified=True).state
    ages, before = nodes_of(one, state)
    ageing.modify(state, one.stage(0), one.hazards, 1, 3)
    later, after = nodes_of(one, state)
    np.testing.assert_allclose(after.sum(axis=1), before.sum(axis=1), rtol=1e-13)
    sizes = np.exp(np.interp(later, new_ages - 2400, np.log(new_sizes)))
    np.testing.assert_allclose(after @ sizes, before @ size_at(ages), rtol=1e-6)


@pytest.mark.parametrize("name", FEATURES)
def test_found_plus_missed_is_all(make_pass, aged, name):
    one = make_pass(**FEATURES[name])
    before, after = aged(one, 90), aged(one, 90, range(len(FEATURES[name]["inspection"])))
    found = after.ledger.found.sum(axis=(0, 1, 2))
    assert (found > 0.3).all()
    # The survivors' masses also hold broken parts, which are taken out but not replaced.
    gone = found + (after.failed - before.failed) * (np.arange(3) == SURVIVORS)
    np.testing.assert_allclose(
        gone + totals(one, after.state), totals(one, before.state), rtol=1e-11
    )
    np.testing.assert_allclose(after.ledger.to_fit.sum(axis=(0, 1)), found, rtol=1e-12)


@pytest.mark.parametrize("name", FEATURES)
def test_every_part_that_is_found_is_replaced(make_pass, name):
    one = make_pass(**FEATURES[name])
    share, kinds = one.shares[0], tuple(range(len(FEATURES[name]["inspection"])))
    parts = one.after(one.start(share), Event(60, kinds), share)
    assert totals(one, parts.state)[ALL_PARTS] == pytest.approx(1, 1e-9)
    assert totals(one, parts.state)[SURVIVORS] + parts.failed == pytest.approx(1, 1e-9)


def test_the_share_found_is_the_mean_of_the_pod(make_pass):
    one = make_pass(inspection=[INSPECTION])
    parts = one.after(one.start(one.shares[0]), Event(60, (0,)), one.shares[0])

    def found_at(score):
        age = np.interp(np.log(0.004) + 0.9 * score, LOG_SIZES, AGES)
        return stats.norm.pdf(score) * POD.cdf(size_at(age + 60))

    expected = integrate.trapezoid(found_at(scores := np.linspace(-8, 9, 20001)), scores)
    assert parts.found[..., ALL_PARTS].sum() == pytest.approx(expected, 1e-4)
