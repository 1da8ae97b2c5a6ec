"""Blocks 4 to 6: growth, failure, periodic checks and repair."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from riskengine.core.diagnostics import from_attributes
from riskengine.fleet import flying, layout, records, simulate
from riskengine.model.service.pod import LogLogisticPod, LognormalPod, TabulatedPod

UNINSPECTED = {"internal_level": "none", "external_level": "none"}
LOADS = {"exceedances": 50, "slope": -5}
# Eqs. 38 to 47: the maximum, the rate, and the smallest crack and area.
PRINTED = {
    "A": (0.273, 0.312, 0.551, 0.996),
    "B": (0.462, 0.513, 0.410, 0.635),
    "C": (0.643, 0.686, 0.266, 0.565),
    "D": (0.990, 0.725, 0.144, 0.351),
    "special": (0.999, 0.971, 0.102, 0.180),
}


def printed_pod(level, size, kind=0):
    maximum, rate, *smallest = PRINTED[level]
    return maximum * (1 - math.exp(-rate * max(size - smallest[kind], 0)))


def run_of(fleet):
    shared = records.programme_record(fleet, fleet.inspection)
    runs = records.element_record(shared, fleet, fleet.inspection, fleet.elements[0])
    return runs.view(np.recarray)[0]


def integrated_hazard(hours, starts=(0.0,)):
    """Eq. 28's integral for the scripted element, by quadrature."""

    def rate(t):
        length = sum(np.interp(t + 1000 * a, [0, 4000, 1e5], [0, 4, 388]) for a in starts)
        return 50 * math.exp(-5 * np.interp(length, [0, 10, 20], [3.75, 2.5, 1]))

    return integrate.quad(rate, 0, hours, epsabs=0, epsrel=1e-9, limit=200)[0]


@pytest.mark.parametrize("starts", [(0.0,), (3.0, 0.0), (2.0, 1.5, 0.5)])
@pytest.mark.parametrize("random_number", [0.9999, 0.99, 0.7, 0.1, 1e-6])
def test_failure_time_inverts_equation_28(scripted, starts, random_number):
    part = np.zeros(1, layout.PART).view(np.recarray)[0]
    part.slow, part.fast, part.growth_factor, part.hazard_to_failure = (
        1e-3,
        4e-3,
        1,
        -math.log(random_number),
    )
    part.extent[: len(starts)], part.present[: len(starts)] = starts, 1
    hours, hazard = flying.time_to_failure(run_of(scripted(loads=LOADS)), part, 1e5)
    expected = optimize.brentq(
        lambda t: integrated_hazard(t, starts) - part.hazard_to_failure, 1, 8000
    )
    assert (hours, hazard) == pytest.approx((expected, part.hazard_to_failure), rel=1e-6)


def test_failures_in_a_fleet_follow_equation_28(story):
    run = story({"actual_life": 1000, **UNINSPECTED}, loads=LOADS, aircraft=3000)
    grid = np.linspace(0, 8000, 161)
    chance = -np.expm1([-integrated_hazard(t) for t in grid])
    hours = run.exact("failed", "age") - 1000
    assert stats.kstest(hours, lambda t: np.interp(t, grid, chance)).pvalue > 1e-3
    assert run["failures"] == 3000
    assert run["hazard"] == pytest.approx(3000, rel=0.06)
    assert run["flight_hours"] == pytest.approx(hours.sum() + 3000 * 1000)


def test_the_rate_needs_no_drawn_failure(story):
    run = story({"actual_life": 17000, **UNINSPECTED}, loads={**LOADS, "exceedances": 50e-9})
    assert run["failures"] == 0
    expected = 1e-9 * integrated_hazard(3000) / 20000
    assert run["failure_rate"] == pytest.approx(expected, rel=1e-8, abs=0)
    assert "no-failure-simulated" in {each.code for each in from_attributes(run.result.attrs)}


def test_the_failure_length_breaks_a_part_under_any_loads(story):
    run = story({"actual_life": 1000, **UNINSPECTED})
    assert run("failed") == [1000 + 4 / 1e-3 + 16 / 4e-3]
    assert run["hazard"] == pytest.approx(1)
    assert run("retired") == []


def test_pod_curves_are_equations_38_to_47(scripted):
    run = run_of(scripted(inspection={"crack_pod": None, "corrosion_pod": None}))
    for index, level in enumerate(PRINTED):
        for kind in (0, 1):
            for size in np.geomspace(0.05, 200, 60):
                chance = flying.detection_chance(run, kind, index, size)
                assert chance == pytest.approx(printed_pod(level, size, kind), abs=1e-5)


@pytest.mark.parametrize(
    "curve",
    [
        LognormalPod(median=0.3, sigma=0.8, smallest=0.05),
        LogLogisticPod(median=0.3, scale=0.4),
        TabulatedPod(table=[[0.1, 0.2], [0.5, 0.4], [0.5, 0.9], [2, 0.95]]),
        TabulatedPod(table=[[0, 0], [1, 0]]),
    ],
)
def test_any_pod_curve_can_be_used(scripted, curve):
    run = run_of(scripted(inspection={"crack_pod": {"C": curve}}))
    sizes = np.geomspace(0.01, 50, 200)
    chances = [flying.detection_chance(run, 0, 2, size) for size in sizes]
    assert chances == pytest.approx(curve(sizes), abs=1e-4)


def test_checks_include_lower_levels_and_only_d_is_sampled(scripted):
    inspection = {"crack_pod": None, "sampling": 0.3}
    element = {"actual_life": 3000, "external_level": "A", "slow_growth": 9e-4, "count": 80}
    fleet = scripted(element, inspection=inspection, aircraft=500, service_life=4500)
    expected, missed = dict.fromkeys("ABCD", 0.0), 1.0
    for age in range(3050, 4500, 50):
        top = sum(age % interval == 0 for interval in (250, 1000, 4000))
        before = missed
        for level in "ABCD"[: top + 1]:
            missed *= 1 - printed_pod(level, 9e-4 * (age - 3000)) * (0.3 if level == "D" else 1)
        expected["ABCD"[top]] += before - missed
    found = simulate(fleet)["found"].sel(defect="crack").values.ravel() / 40000
    assert found == pytest.approx([*expected.values(), 0], abs=0.007)


@pytest.mark.parametrize(
    ("internal", "emerges_at", "level", "age"),
    [(0, 10, "A", 1050), (1, 10, "D", 4000), (1, 0.3, "B", 2250)],
)
def test_an_internal_crack_waits_or_emerges(story, internal, emerges_at, level, age):
    element = {"actual_life": 1010, "crack_internal": internal, "external_level": "A"}
    run = story(element, inspection={"emerges_at": emerges_at})
    assert (run("crack found", "level")[0], run("crack found")[0]) == (level, age)
    assert run("crack found", "value")[0] == pytest.approx((age - 1010) * 1e-3)


def test_defects_are_internal_as_often_as_asked(story):
    element = {"actual_life": 15010, "crack_internal": 0.3, "external_level": "A"}
    levels = story(element, aircraft=3000)("crack found", "level")
    assert levels.count("D") / 3000 == pytest.approx(0.3, abs=0.03)
    element = {"corrosion_rate": 4e-3, "corrosion_internal": 1, "external_level": "A"}
    assert set(story(element)("corrosion found", "level")) == {"D"}


def test_checks_are_counted_and_charged_up_to_retirement(story):
    run = story({"external_level": "B"}, inspection={"sampling": 0.5}, aircraft=2)
    assert run["checks"] == [0, 2 * 79, 2 * 19, 2 * 4]
    assert run["cost"] == [2 * (79 * 2 + 19 * 3 + 4 * 4 * 0.5), 0, 0, 0]


def test_a_repaired_crack_gets_a_new_life(story):
    run = story({"actual_life": 5000})
    assert run("fatigue crack") == [5000, 13000]
    assert run("repaired") == [8000, 16000]
    assert run["cost"][2] == 80
    assert run["size_sum"][0][3] == pytest.approx(6)
    assert run.result["size_counts"].sel(size_from=3, method="ffill").sum() == 2


def test_a_repair_takes_unseen_defects_and_leaves_projected_ones(story):
    never = {"D": {"distribution": "exponential", "rate": 1, "maximum": 0}}
    corroding = {"corrosion_rate": 4e-3, "actual_life": 7000}
    harmless = {"life_loss_elsewhere": 0}
    run = story(corroding, corrosion=harmless, inspection={"crack_pod": never})
    assert run("repaired") == [4000, 8000, 12000, 16000]
    assert run("fatigue crack") == [7000, 15000]
    assert run["removed_unseen"] == [2, 0]
