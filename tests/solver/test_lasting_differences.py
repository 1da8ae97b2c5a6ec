"""Scatter, correlation, findings and modifications by quadrature, against closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from riskengine import sfpof
from riskengine.core.diagnostics import from_attributes
from riskengine.decision import update_risk
from riskengine.solver.curve import PlanTrials, risk_curve

RATE = 1e-3
GROWTH = {"law": "exponential", "rate": RATE, "time": "flights"}
UNBREAKABLE = {"residual": [[0, 1e4], [1, 1e4]], "critical_crack": 1.0}
FLIGHTS = np.array([2000, 2500, 3000, 3700, 4500])


def codes(result):
    return {each.code for each in from_attributes(result.attrs)}


def lognormal(median, sigma):
    return {"distribution": "lognormal", "median": median, "sigma": sigma}


@pytest.fixture
def arriving(make_case):
    """Build a case that fails only at the critical size, from 0.01 in 4,605 flights."""

    def build(**sections):
        analysis = {"report_flights": FLIGHTS.tolist(), "methods": ["lincoln", "prof-v3.2"]}
        base = {"eifs": 0.01, "growth": GROWTH, "strength": UNBREAKABLE, "analysis": analysis}
        return make_case(**(base | sections))

    return build


def assert_arrivals(result, arrived):
    """`arrived(n)` is the chance of having reached the critical size by flight n."""
    flights = result["flight"].values
    expected = np.array([arrived(flights), arrived(flights) - arrived(flights - 1)])
    assert (abs(result["sfpof"] - expected) <= result["sfpof_error"]).all()
    assert result["converged"].all()
    np.testing.assert_allclose(result["cumulative_pof"], expected[0], 1e-3, 1e-19)


@pytest.mark.parametrize(
    ("scatter", "law"),
    [
        ({"growth": lognormal(1, 0.15)}, stats.lognorm(0.15)),
        ({"growth": lognormal(1, 0.09), "usage": lognormal(1, 0.12)}, stats.lognorm(0.15)),
        ({"stress": lognormal(1, 0.05), "stress_exponent": 3}, stats.lognorm(0.15)),
        ({"usage": {"distribution": "normal", "mean": 1, "sd": 0.25}}, stats.norm(1, 0.25)),
        ({"growth": {"distribution": "weibull", "shape": 4, "scale": 1}}, stats.weibull_min(4)),
    ],
)
def test_a_fixed_size_arrives_at_the_speed_that_takes_it_there(arriving, scatter, law):
    assert_arrivals(sfpof(arriving(scatter=scatter)), lambda n: law.sf(math.log(100) / RATE / n))


def test_a_tabulated_factor_has_its_spread_and_its_points(arriving):
    table = {"distribution": "table", "table": [[0.5, 0.2], [2.0, 0.9], [2.0, 1.0]]}
    result = sfpof(arriving(scatter={"usage": table}, eifs=lognormal(0.01, 0.3)))

    def arrived(flights):
        def at(speed):
            return special.ndtr((RATE * speed * flights - math.log(100)) / 0.3)

        return 0.2 * at(0.5) + 0.7 * integrate.quad_vec(at, 0.5, 2.0)[0] / 1.5 + 0.1 * at(2.0)

    assert_arrivals(result, arrived)


def test_scatter_meets_the_jumps_in_density_of_straight_segments(arriving):
    table = [[0, 0.001], [3000, 0.01], [3500, 0.03], [6000, 1.0]]
    case = arriving(
        eifs={"distribution": "table", "table": [[0.004, 0], [0.02, 1]]},
        growth={"table": table, "time": "flights", "interpolation": "linear"},
        scatter={"growth": lognormal(1, 0.1)},
    )
    sizes = np.linspace(0.004, 0.02, 400_001)
    lives = 6000 - np.interp((sizes[1:] + sizes[:-1]) / 2, *np.array(table).T[::-1])
    assert_arrivals(sfpof(case), lambda n: special.ndtr(np.log(n[:, None] / lives) / 0.1).mean(1))


def test_a_fixed_stress_breaks_a_fixed_size_at_its_toughness(arriving):
    strength = {"toughness": {"distribution": "normal", "mean": 40, "sd": 4}, "beta": 1.0}
    case = arriving(max_stress={"distribution": "fixed", "value": 30}, strength=strength)
    law = stats.norm(40, 4)
    assert_arrivals(sfpof(case), lambda n: law.cdf(30 * np.sqrt(0.01 * np.pi * np.exp(RATE * n))))


def test_flights_between_unresolved_lanes_are_not_called_converged(arriving):
    strength = {"toughness": {"distribution": "normal", "mean": 40, "sd": 4}, "beta": 1.0}
    case = arriving(
        max_stress={"distribution": "fixed", "value": 30},
        strength=strength,
        modification=[{"flights": 100}],
    )
    law, result = stats.norm(40, 4), sfpof(case)
    arrived = law.cdf(30 * np.sqrt(0.01 * np.pi * np.exp(RATE * np.array([FLIGHTS, FLIGHTS - 1]))))
    assert (abs(result["sfpof"][1] - arrived[0] + arrived[1]) <= result["sfpof_error"][1]).all()


def test_a_factor_on_stress_raises_the_largest_stress(make_case):
    case = make_case(
        eifs=0.01,
        growth={"law": "exponential", "rate": 0, "time": "flights"},
        strength={"residual": [[0, 30], [1, 30]], "critical_crack": 1.0},
        scatter={"stress": lognormal(1, 0.06), "stress_exponent": 3},
    )

    def failing(z):
        return stats.norm.pdf(z) * -np.expm1(-np.exp((20 - 30 / math.exp(0.06 * z)) / 1.5))

    expected = integrate.quad(failing, -10, 10, epsabs=0)[0]
    np.testing.assert_allclose(sfpof(case)["sfpof"][0], expected, 1e-3)


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.95])
def test_correlated_misses_follow_their_orthant_probability(arriving, correlation):
    pod = {"distribution": "table", "table": [[0, 0.5], [1, 0.5]]}
    kind = {"flights": [500, 1000], "pod": pod, "repair": 0.0, "correlation": correlation}
    result = sfpof(arriving(eifs=0.1, inspection=[kind]))
    missed_twice = 1 / 4 + math.asin(correlation) / (2 * math.pi)
    assert result["cumulative_pof"][-1] == pytest.approx(missed_twice, rel=1e-4)
    assert result["detected"][0, 0] == pytest.approx(0.5, rel=1e-6)


def test_a_past_miss_makes_a_correlated_one_likelier(arriving):
    pod = {"distribution": "table", "table": [[0, 0.5], [1, 0.5]]}
    history = {"flights": 600, "pod": pod, "correlation": 0.5, "inspection": [{"flights": 500}]}
    kind = {"flights": [1000], "pod": pod, "repair": 0.0, "correlation": 0.5}
    result = sfpof(arriving(eifs=0.1, inspection=[kind], history=history))
    assert result["cumulative_pof"][-1] == pytest.approx(2 / 3, rel=1e-4)


@pytest.mark.parametrize("sigma", [0.2, 0.01])
@pytest.mark.parametrize("key", ["growth", "usage"])
def test_a_measurement_updates_the_growth_rate(arriving, key, sigma):
    finding = {"flights": 1500, "size": 0.08, "sizing_sigma": sigma}
    history = {"flights": 1500, "inspection": [finding]}
    case = arriving(scatter={key: lognormal(1, 0.2)}, history=history)
    logs = np.linspace(-2, 2, 400_001)
    misfit = (math.log(8) - 1500 * RATE * np.exp(logs)) / sigma
    density = np.exp(-((logs / 0.2) ** 2) / 2 - misfit**2 / 2)
    above = integrate.cumulative_trapezoid(density[::-1], initial=0)[::-1]
    above /= above[0]
    result = sfpof(case)
    expected = np.interp(np.log(math.log(100) / RATE / FLIGHTS), logs, above)
    np.testing.assert_allclose(result["sfpof"][0], expected, 1e-3, 1e-19)
    rates = update_risk(case)["growth_rate"].values
    assert rates[0, 1] == pytest.approx(1, rel=1e-3)
    assert rates[1, 1] == pytest.approx(math.exp(np.interp(-0.5, -above, logs)), rel=1e-3)


def test_a_past_repair_keeps_what_its_finding_showed_of_the_usage(arriving):
    finding = {"flights": 1000, "size": 0.01 * math.exp(1.5), "sizing_sigma": 1e-3, "repair": 0.1}
    history = {"flights": 1000, "inspection": [finding]}
    curve = risk_curve(arriving(scatter={"usage": lognormal(1, 0.2)}, history=history))
    assert curve.first_above("lincoln", 0.5) == pytest.approx(
        1000 + math.log(10) / RATE / 1.5, abs=2
    )


def test_a_crack_that_grows_faster_than_the_curve_allows_is_named(arriving):
    findings = [
        {"flights": flight, "size": 0.01 * math.exp(1.5 * RATE * flight), "sizing_sigma": 0.12}
        for flight in range(100, 1300, 100)
    ]
    case = arriving(eifs=lognormal(0.01, 0.5), history={"flights": 1200, "inspection": findings})
    assert "crack-outgrows-model" in codes(sfpof(case))
    scattered = case.replace(scatter={"growth": lognormal(1, 0.3)})
    assert not {"crack-outgrows-model", "growth-rate-not-updated"} & codes(sfpof(scattered))


@pytest.mark.parametrize("eifs", [0.01, lognormal(0.004, 0.9)])
@pytest.mark.parametrize("cutoff", [None, 28])
def test_a_modification_that_changes_nothing_changes_nothing(make_case, eifs, cutoff):
    case = make_case(
        eifs=eifs,
        analysis={"flights": 95},
        inspection=[{"flights": [30, 50, 70], "pod": lognormal(0.1, 0.6), "repair": 0.02}],
    )
    case = case.replace(max_stress=case.max_stress.replace(cutoff=cutoff))
    changes = [{"flights": 50}, {"flights": 50}, {"flights": 66, "growth": case.growth}]
    plain, modified = sfpof(case), sfpof(case.replace(modification=changes))
    assert (
        abs(modified["sfpof"] - plain["sfpof"]) <= modified["sfpof_error"] + plain["sfpof_error"]
    ).all()
    assert "totals-not-converged" not in codes(modified)
    np.testing.assert_allclose(modified["cumulative_pof"], plain["cumulative_pof"], 2e-3, 1e-19)


def test_a_modification_changes_the_rate_from_its_flight_on(arriving):
    case = arriving(
        eifs=lognormal(0.01, 0.5), modification=[{"flights": 2500, "growth_factor": 0.5}]
    )

    def arrived(n):
        return special.ndtr((RATE * np.minimum(n, 1250 + n / 2) - math.log(100)) / 0.5)

    assert_arrivals(sfpof(case), arrived)


def test_a_part_keeps_its_toughness_through_a_modification(make_case):
    strength = {"toughness": {"distribution": "normal", "mean": 32, "sd": 4}, "beta": 1.0}
    case = make_case(
        eifs=1 / math.pi,
        growth={"law": "exponential", "rate": 0, "time": "flights"},
        strength=strength,
        modification=[{"flights": 60, "stress_factor": 1.1}],
    )

    def surviving(k):
        hazard = 60 * math.exp((20 - k) / 1.5) + 40 * math.exp((20 - k / 1.1) / 1.5)
        return stats.norm.pdf(k, 32, 4) * math.exp(-hazard)

    expected = 1 - integrate.quad(surviving, 5, 70, points=[25, 30, 35])[0]
    assert sfpof(case)["cumulative_pof"][-1] == pytest.approx(expected, rel=1e-3)


def test_a_new_flaw_starts_every_survivor_afresh(arriving):
    change = {"flights": 2500, "size": lognormal(0.2, 0.2)}
    curve = risk_curve(arriving(eifs=lognormal(0.05, 0.5), modification=[change]))
    early, late = special.ndtr([(2.5 + math.log(0.05)) / 0.5, (1.2 + math.log(0.2)) / 0.2])
    assert curve.sfpof("lincoln", 3700) == pytest.approx(late, rel=1e-3)
    assert curve.failed(3700) == pytest.approx(early + (1 - early) * late, rel=1e-3)


def test_a_smaller_critical_size_fails_parts_on_the_next_flight(arriving):
    change = {"flights": 2000, "strength": UNBREAKABLE | {"critical_crack": 0.1}}
    curve = risk_curve(arriving(eifs=lognormal(0.01, 0.5), modification=[change]))
    before, after = special.ndtr([(2 - math.log(100)) / 0.5, (2.001 - math.log(10)) / 0.5])
    assert curve.peak("prof-v3.2") == (2001, pytest.approx(after - before, rel=1e-3))


def test_a_trial_that_goes_on_from_earlier_ones_is_the_plan_run_from_new(arriving):
    kind = {"flights": [1], "pod": lognormal(0.1, 0.5), "repair": lognormal(0.01, 0.4)}
    changes = [{"flights": 2200, "growth_factor": 1.2}]
    case = arriving(eifs=lognormal(0.01, 0.5), inspection=[kind], modification=changes)
    trials, flights = PlanTrials(case, "freudenthal", [0], 4500), np.arange(1, 4501)
    for plan in ([1500], [1500, 2200], [1500, 2500], [1500, 2200, 3000], [1500, 2200]):
        trial = trials.curve(tuple((flight, 0) for flight in plan))
        whole = risk_curve(trial.case, methods=["freudenthal"])
        gap = abs(trial.sfpof("freudenthal", flights) - whole.sfpof("freudenthal", flights))
        assert (
            gap <= trial.error("freudenthal", flights) + whole.error("freudenthal", flights)
        ).all()
        assert trial.stops.tolist() == plan
        np.testing.assert_allclose(trial.detected(), whole.detected(), 2e-3)
