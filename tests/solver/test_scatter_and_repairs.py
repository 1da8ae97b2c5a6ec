"""Factors on time, repair types and false calls."""

import numpy as np
import pytest
from scipy import stats

from riskengine import sfpof
from riskengine.solver.dispatch import default_solver

POD = {"distribution": "lognormal", "median": 0.05, "sigma": 0.6}
SMALL = {"distribution": "lognormal", "median": 0.003, "sigma": 0.6}
INSPECTION = {"flights": [40, 60], "pod": POD, "repair": SMALL}


def factor(sigma):
    return {"distribution": "lognormal", "median": 1.0, "sigma": sigma}


def assert_same(result, expected, tolerance=1e-3):
    for name in ("sfpof", "cumulative_pof", "detected"):
        np.testing.assert_allclose(result[name], expected[name], tolerance, 1e-18)


def test_vanishing_scatter_is_the_master_curve(make_case):
    scatter = {"growth": factor(1e-6), "usage": factor(1e-6)}
    assert_same(
        sfpof(make_case(inspection=[INSPECTION], scatter=scatter)),
        sfpof(make_case(inspection=[INSPECTION])),
    )


def test_a_fixed_usage_factor_is_a_faster_curve(make_case):
    faster = {"time": "flights", "table": [[0, 0.001], [56, 0.01], [104, 0.1], [136, 1.0]]}
    assert_same(sfpof(make_case(scatter={"usage": 1.25})), sfpof(make_case(growth=faster)), 1e-6)


def test_one_repair_type_is_a_plain_replacement(make_case):
    rules = [{"up_to": 0.05, "type": "new"}, {"type": "new"}]
    typed = make_case(
        inspection=[{**INSPECTION, "repair": rules}], repair_type=[{"name": "new", "size": SMALL}]
    )
    result = sfpof(typed)
    assert_same(result, sfpof(make_case(inspection=[INSPECTION])))
    np.testing.assert_allclose(result["repaired"].sel(repair_type="new"), result["detected"], 1e-12)


def test_scatter_repair_types_and_false_calls_agree_with_a_plain_simulation(make_case):
    def growth(rate):
        return {"law": "exponential", "rate": rate, "time": "flights"}

    def strength(mean):
        toughness = {"distribution": "normal", "mean": mean, "sd": 3}
        return {"toughness": toughness, "beta": 1.1, "critical_crack": 1.0}

    def size(median):
        return {"distribution": "lognormal", "median": median, "sigma": 0.9}

    rules = [{"up_to": 0.08, "type": "ream"}, {"type": "bush"}]
    case = make_case(
        analysis={"report_flights": [30, 60, 100], "methods": ["freudenthal"]},
        eifs=size(0.01),
        growth=growth(0.04),
        strength=strength(40),
        scatter={"growth": factor(0.15), "usage": factor(0.25)},
        inspection=[{**INSPECTION, "repair": rules, "false_call": 0.1, "probability": 0.9}],
        repair_type=[
            {"name": "ream", "size": size(0.02), "repair": [{"type": "bush"}]},
            {"name": "bush", "size": size(0.03), "growth": growth(0.06), "strength": strength(34)},
        ],
    )
    rng, lives = np.random.default_rng(1), 200_000
    medians, rates, toughnesses = np.array([[0.01, 0.02, 0.03], [0.04, 0.04, 0.06], [40, 40, 34]])
    usage, state = rng.lognormal(0, 0.25, lives), np.zeros(lives, int)
    crack, rate, toughness = np.empty((3, lives))
    alive, failed, repaired = np.ones(lives, bool), {}, []

    def fit(which):
        count, kind = which.sum(), state[which]
        crack[which] = medians[kind] * rng.lognormal(0, 0.9, count)
        rate[which] = rates[kind] * usage[which] * rng.lognormal(0, 0.15, count)
        toughness[which] = rng.normal(toughnesses[kind], 3)

    fit(alive)
    for flight in range(1, 101):
        crack *= np.exp(rate)
        alive &= (crack < 1) & (
            rng.gumbel(20, 1.5, lives) * 1.1 * np.sqrt(np.pi * crack) < toughness
        )
        failed[flight] = 1 - alive.mean()
        if flight in (40, 60):
            pod = stats.lognorm(0.6, scale=0.05).cdf(crack)
            found = alive & (rng.random(lives) < 0.9 * (pod + 0.1 * (1 - pod)))
            state[found] = np.where((state != 1) & (crack <= 0.08), 1, 2)[found]
            repaired.append([np.sum(found & (state == kind)) / alive.sum() for kind in (1, 2)])
            fit(found)

    result = sfpof(case)
    for ours, theirs in (
        (result["cumulative_pof"], [failed[n] for n in (30, 60, 100)]),
        (result["repaired"][0], repaired),
    ):
        errors = np.sqrt(ours * (1 - ours) / lives)
        assert (abs(ours - np.array(theirs)) < 4 * errors).all()


@pytest.mark.parametrize("key", ["growth", "usage"])
def test_scatter_raises_the_early_risk(make_case, key):
    plain, scattered = (sfpof(make_case(scatter=each)) for each in (None, {key: factor(0.2)}))
    assert (scattered["sfpof"].sel(flight=40) > 1.5 * plain["sfpof"].sel(flight=40)).all()


def test_a_narrow_spread_of_sizes_is_not_stepped_over_between_factors(make_case):
    """Failure at the critical size alone, with ln size normal on every flight given the factor."""
    flight, rate, sigma = 4000, 1e-3, 0.03
    case = make_case(
        eifs={"distribution": "lognormal", "median": 0.01, "sigma": sigma},
        growth={"law": "exponential", "rate": rate, "time": "flights"},
        strength={"residual": [[0, 1e4], [1, 1e4]], "critical_crack": 1.0},
        scatter={"usage": factor(0.1)},
        analysis={"report_flights": [flight], "methods": ["prof-v3.2"]},
    )
    scores = np.linspace(-8, 8, 20_001)
    reached = stats.norm.cdf(
        (np.log(0.01) + rate * np.outer([flight - 1, flight], np.exp(0.1 * scores))) / sigma
    )
    expected = np.trapezoid((reached[1] - reached[0]) * stats.norm.pdf(scores), scores)
    assert sfpof(case, solver="quadrature")["sfpof"].item() == pytest.approx(
        expected, rel=1e-3, abs=0
    )


def test_quadrature_takes_an_exact_size_at_a_random_speed(make_case):
    case = make_case(inspection=[{**INSPECTION, "repair": 0.003}], scatter={"growth": factor(0.1)})
    assert default_solver(case) == "quadrature"
    exact, sampled = sfpof(case), sfpof(case, solver="monte-carlo")
    allowed = 4 * sampled["sfpof_error"] + exact["sfpof_error"]
    assert (abs(exact["sfpof"] - sampled["sfpof"]) <= allowed).all()


@pytest.mark.parametrize("flight", [2500, 3000, 3700, 4400])
def test_jumps_in_the_density_of_ages_do_not_spoil_scatter(make_case, flight):
    """Straight segments and a Weibull's spike at size 0, failing at the critical size alone."""
    times, sizes = [0, 2000, 3500, 4500, 5000], [0, 0.002, 0.02, 0.3, 1.0]
    case = make_case(
        eifs={"distribution": "weibull", "shape": 0.45, "scale": 2e-4},
        growth={
            "table": np.column_stack((times, sizes)),
            "time": "flights",
            "interpolation": "linear",
        },
        strength={"residual": [[0, 1e4], [1, 1e4]]},
        scatter={"growth": factor(0.15)},
        analysis={"report_flights": [flight], "methods": ["lincoln", "prof-v3.2"]},
    )
    edges = np.append(0, np.geomspace(1e-14, 1, 400_001))
    masses = -np.diff(stats.weibull_min.sf(edges, 0.45, scale=2e-4))
    left = 5000 - np.interp((edges[1:] + edges[:-1]) / 2, sizes, times)
    before, after = (masses @ stats.norm.sf(np.log(left / n) / 0.15) for n in (flight - 1, flight))
    result = sfpof(case, solver="quadrature")
    assert result["converged"].all()
    assert result["sfpof"].values[:, 0] == pytest.approx([after, after - before], rel=3e-4, abs=0)
