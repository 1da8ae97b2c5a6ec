"""A crack that wanders: both solvers against closed forms, each other and a plain simulation."""

import numpy as np
import pytest
from scipy import stats

import riskengine
from riskengine import InputError
from riskengine.decision import plan_inspections, risk_drivers, update_risk
from riskengine.solver.curve import risk_curve
from riskengine.solver.quadrature.kernels.curve.interpolation import values_at
from riskengine.solver.quadrature.kernels.curve.panels import FIRST_FAILURES
from riskengine.solver.quadrature.wander.reading import FlightMeans
from validation.plain_simulation import distances, simulate

METHODS = ["lincoln", "prof-v3.0", "prof-v3.2", "freudenthal"]


def lognormal(median, sigma):
    return {"distribution": "lognormal", "median": median, "sigma": sigma}


# A crack of 0.1 needs 10,000 flights to reach 0.5, the only way to fail. That is fivefold growth,
# so a wander of 0.05 gives θ = 25 flights.
TO_CRITICAL = {
    "eifs": 0.1,
    "growth": {"time": "flights", "table": [[0, 0.1], [10_000, 0.5]]},
    "max_stress": {"distribution": "fixed", "value": 20},
    "strength": {"residual": [[0, 50], [0.5, 50]], "critical_crack": 0.5},
    "scatter": {"wander": 0.05},
}
POD = lognormal(0.05, 0.5)
INSPECTION = {"flights": [40, 70], "pod": POD, "repair": lognormal(0.01, 0.5), "probability": 0.8}
READINGS = [
    {"flights": 20},
    {"flights": 40, "size": 0.03, "sizing_sd": 0.006},
    {"flights": 55, "size": 0.05, "sizing_sigma": 0.2},
]
MIXES = {
    "inspected": {"inspection": [INSPECTION | {"correlation": 0.4}]},
    "modified": {
        "inspection": [INSPECTION],
        "modification": [{"flights": 50, "growth_factor": 1.4, "stress_factor": 1.1}],
    },
    "renewed": {"modification": [{"flights": 30, "size": 0.05}], "usage": lognormal(1, 0.15)},
    "measured": {"history": {"flights": 55, "pod": POD, "inspection": READINGS}},
    "measured after a modification": {
        "history": {"flights": 55, "pod": POD, "inspection": READINGS},
        "modification": [{"flights": 45, "growth_factor": 0.7}],
    },
}
STRENGTH = {"toughness": {"distribution": "normal", "mean": 40, "sd": 3}, "beta": 1.1}
SPIKES = {
    "large repairs": {
        "eifs": 0.1,
        "inspection": [{"flights": [5, 9], "pod": POD, "repair": lognormal(0.6, 0.4)}],
    },
    "smaller critical size": {
        "eifs": lognormal(0.25, 0.4),
        "modification": [{"flights": 5, "strength": {**STRENGTH, "critical_crack": 0.4}}],
    },
    "higher stress": {
        "eifs": lognormal(0.25, 0.4),
        "modification": [{"flights": 5, "stress_factor": 1.5}],
    },
}


def size_at(flights):
    return 0.1 * 5 ** (flights / 10_000)


def reached(steady_flights, flights, theta=25.0):
    """The chance that the clock has passed a reading."""
    return stats.invgauss(theta / flights, scale=flights**2 / theta).sf(steady_flights)


@pytest.fixture
def mix(make_case):
    def build(name, flights=(30, 56, 80, 100)):
        sections = dict(MIXES[name])
        scatter = {
            "wander": 0.08,
            "growth": lognormal(1, 0.1),
            "usage": sections.pop("usage", None),
        }
        analysis = {"methods": METHODS, "report_flights": flights}
        return make_case(analysis=analysis, scatter=scatter, **sections)

    return build


@pytest.mark.parametrize("solver", ["quadrature", "monte-carlo"])
def test_the_life_of_a_known_crack_has_its_closed_form_down_to_1e_14(make_case, solver):
    flights = np.array([6500, 7500, 9000, 10_000])
    analysis = {"methods": ["prof-v3.2"], "report_flights": flights.tolist()}
    result = riskengine.sfpof(make_case(analysis=analysis, **TO_CRITICAL), solver=solver)
    exact = reached(10_000, flights) - reached(10_000, flights - 1)
    assert 1e-15 < exact[0] < 1e-13 and result["converged"].all()
    allowed = result["sfpof_error"][0] * (1 if solver == "quadrature" else 3.5)
    assert (abs(result["sfpof"][0] - exact) < allowed).all()


def test_an_exact_reading_restarts_the_forecast_and_is_not_refused_for_wandering(make_case):
    """The readings are 600 flights behind the curve, then 400 ahead: hundreds of sizing errors."""
    readings = [
        {"flights": flight, "size": size_at(age), "sizing_sd": 1e-4}
        for flight, age in ((4000, 3400), (7000, 7400))
    ]
    case = make_case(
        analysis={"methods": ["freudenthal"], "report_flights": [8500, 9600]},
        history={"flights": 7000, "inspection": readings},
        **TO_CRITICAL,
    )
    result = update_risk(case).sel(belief="posterior")
    exact = reached(2600, np.array([1500, 2600]))
    np.testing.assert_allclose(result["pof_from_today"][1:], exact, rtol=0.02)
    assert result["size_today"][1] == pytest.approx(size_at(7400), abs=2e-5)
    assert float(result["size_today"][2] - result["size_today"][0]) == pytest.approx(
        3.3e-4, rel=0.1
    )
    assert "blocking" not in result.attrs["diagnostics"]


@pytest.mark.parametrize("name", MIXES)
def test_the_solvers_agree(mix, name):
    exact = riskengine.sfpof(mix(name))
    sampled = riskengine.sfpof(mix(name), solver="monte-carlo", threads=1)
    assert exact.attrs["solver"] == "quadrature"
    allowed = 3.5 * sampled["sfpof_error"] + exact["sfpof_error"] + 1e-17
    assert (abs(exact["sfpof"] - sampled["sfpof"]) < allowed).all()


@pytest.mark.parametrize("name", ["modified", "measured"])
def test_a_plain_simulation_agrees(mix, name):
    case = mix(name, (90, 100, 110, 120))
    found = distances(riskengine.sfpof(case), simulate(case, 20_000))
    assert np.isfinite(found["cumulative_pof"]).sum() >= 2
    assert all(not (abs(each) > 3.5).any() for each in found.values())


@pytest.mark.parametrize("solver", ["quadrature", "monte-carlo"])
@pytest.mark.parametrize("hazard", [0.02, 0.5, 20.0])
def test_a_part_of_constant_hazard_fails_as_fast_as_it_does_without_wander(
    make_case, solver, hazard
):
    """A weak part is fitted after flight 5, and its size does not change its hazard. θ is 25."""
    strength = {"residual": [[0, 90], [0.2, 90], [0.2, 20], [0.5, 20]], "critical_crack": 0.5}
    load = {"distribution": "gumbel", "location": 20 + np.log(hazard), "scale": 1, "per": "flight"}
    flown = np.array([1, 2, 3, 8])
    case = make_case(
        **TO_CRITICAL | {"strength": strength, "max_stress": load},
        analysis={"methods": ["prof-v3.2"], "report_flights": (5 + flown).tolist()},
        modification=[{"flights": 5, "size": 0.3}],
    )
    result = riskengine.sfpof(case, solver=solver, threads=1)
    exact = np.exp(-hazard * (flown - 1)) * -np.expm1(-hazard)
    allowed = result["sfpof_error"][0] * (1 if solver == "quadrature" else 3.5)
    assert (abs(result["sfpof"][0] - exact) < allowed + 1e-6).all()
    assert allowed[0] < 0.2 * exact[0]
    assert result["cumulative_pof"].values == pytest.approx(-np.expm1(-hazard * flown), rel=0.15)


@pytest.mark.parametrize("name", SPIKES)
def test_a_spike_is_as_high_as_in_a_plain_simulation(make_case, name):
    """The simulation draws one load for each flight. θ is 28 flights."""
    flights = [1, 2, 5, 6, 7, 9, 10, 11]
    case = make_case(
        analysis={"methods": METHODS[1:], "report_flights": flights, "tolerance": 0.003},
        growth={"time": "flights", "table": [[0, 0.001], [13_000, 0.1], [17_000, 1.0]]},
        scatter={"wander": 0.1},
        **SPIKES[name],
    )
    result = riskengine.sfpof(case)
    found = distances(result, simulate(case, 10_000))
    assert result["converged"].all() and result["sfpof"].sel(flight=6).min() > 0.03
    assert all(not (abs(each) > 3.5).any() for each in found.values())


@pytest.mark.parametrize("corner", range(1003, 1400, 37))
def test_the_stated_error_covers_a_corner_between_knots(make_case, corner):
    def risk(flights):
        return 1e-9 * np.exp(0.002 * np.minimum(flights, corner))

    def read(refinement, flights):
        failing = np.tile(risk(flights), (3, 1))
        return FlightMeans(failing, np.ones(failing.shape), np.zeros(flights.size))

    passes = risk_curve(make_case(analysis={"flights": 2000}, **TO_CRITICAL)).solved.solver
    panels = passes.settled(read, np.array([[1000, 1400]]), passes.first, 0)
    flights = np.arange(1000, 1401)
    holders = panels.holders(flights)
    values = values_at(panels.knots, panels.values, FIRST_FAILURES, holders, flights)
    errors = panels.errors[holders, FIRST_FAILURES, 0]
    assert (abs(values / risk(flights) - 1) <= errors).all() and errors.max() < 0.01


def test_the_looser_tolerance_is_stated(make_case):
    result = riskengine.sfpof(make_case(analysis={"report_flights": [9000]}, **TO_CRITICAL))
    assert (
        result.attrs["tolerance"] == 0.01 and "tolerance-with-wander" in result.attrs["diagnostics"]
    )


def test_a_very_small_wander_gives_the_steady_risk(make_case):
    sections = {
        "analysis": {"methods": METHODS, "report_flights": [2000, 4001, 5001, 7001, 10_000]},
        "growth": {"time": "flights", "table": [[0, 0.001], [7000, 0.01], [17_000, 1.0]]},
        "inspection": [INSPECTION | {"flights": [4000, 7000]}],
        "modification": [{"flights": 5000, "growth_factor": 0.7}],
    }
    steady, wandering = (
        riskengine.sfpof(make_case(scatter={"wander": wander}, **sections)) for wander in (0, 1e-4)
    )
    allowed = steady["sfpof_error"] + wandering["sfpof_error"]
    assert (abs(steady["sfpof"] - wandering["sfpof"]) <= allowed).all()
    np.testing.assert_allclose(wandering["detected"], steady["detected"], rtol=0.01)


def test_hundreds_of_weak_inspections_stay_stable(make_case):
    walk_around = {"flights": {"first": 10, "every": 10}, "pod": POD, "repair": 0.002}
    sections = {
        "analysis": {"methods": ["lincoln"], "report_flights": [6000]},
        "growth": {"time": "flights", "table": [[0, 0.001], [7000, 0.01], [17_000, 1.0]]},
        "inspection": [walk_around | {"probability": 0.002}],
    }
    steady, wandering = (
        risk_curve(make_case(scatter={"wander": wander}, **sections)).sfpof("lincoln", 6000)
        for wander in (0, 1e-3)
    )
    assert wandering == pytest.approx(steady, rel=0.01, abs=0)


def test_a_plan_allows_for_wander(make_case):
    inspection = {"flights": [5000], "pod": lognormal(0.2, 0.2), "repair": 0.1}
    sections = TO_CRITICAL | {"analysis": {"flights": 12_000}, "inspection": [inspection]}
    case = make_case(**sections)
    flights = plan_inspections(case, limit=1e-7, method="freudenthal").inspections
    assert flights[0] < 8000  # Without wander, there is no risk before flight 10,000.
    planned = case.replace(inspection=[inspection | {"flights": list(flights)}])
    assert risk_curve(planned).peak("freudenthal")[1] <= 1e-7


def test_the_risk_is_split_among_sizes(mix):
    result = risk_drivers(mix("inspected").replace(inspection=()), method="lincoln", flight=80)
    assert "risk-split-rough" not in result.attrs["diagnostics"]


def test_a_reading_that_nothing_explains_is_refused(make_case):
    readings = [{"flights": 9000, "size": 0.1, "sizing_sd": 1e-4}]
    history = {"flights": 9000, "inspection": readings}
    with pytest.raises(InputError, match=r"history\.inspection\[1\]"):
        update_risk(make_case(analysis={"flights": 9500}, history=history, **TO_CRITICAL))
