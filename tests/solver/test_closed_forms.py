"""Cases whose answers can be written down."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from riskengine import sfpof
from riskengine.core.diagnostics import from_attributes

STILL = {"law": "exponential", "rate": 0, "time": "flights"}
UNBREAKABLE = {"residual": [[0, 1e4], [1, 1e4]], "critical_crack": 1.0}
FLIGHTS = np.array([1, 2, 20, 40, 60, 61, 80, 100])


def codes(result):
    return {each.code for each in from_attributes(result.attrs)}


def curve(result, method):
    return result["sfpof"].sel(sfpof_method=method).values


def chance(stress):
    return -np.expm1(-np.exp((20 - stress) / 1.5))


def always(probability):
    return {"distribution": "table", "table": [[0, probability], [1, probability]]}


def test_a_fixed_crack_that_does_not_grow_fails_geometrically(make_case):
    result = sfpof(make_case(eifs=0.3, growth=STILL, strength={"toughness": 28, "beta": 1.0}))
    p = chance(28 / math.sqrt(0.3 * math.pi))
    for method in ("lincoln", "prof-v2", "prof-v3.0", "freudenthal"):
        np.testing.assert_allclose(curve(result, method), p, 1e-10)
    np.testing.assert_allclose(curve(result, "prof-v3.2"), p * (1 - p) ** (FLIGHTS - 1), 1e-10)
    np.testing.assert_allclose(result["cumulative_pof"], 1 - (1 - p) ** FLIGHTS, 1e-10)
    np.testing.assert_allclose(result["sfhpof"][0], 1 - math.sqrt(1 - p), 1e-9)


def test_a_tiny_cumulative_probability_suffers_no_cancellation(make_case):
    strength = {"residual": [[0, 70], [1, 70]], "critical_crack": 1.0}
    result = sfpof(
        make_case(
            strength=strength, eifs={"distribution": "table", "table": [[0.001, 0], [0.002, 1]]}
        )
    )
    np.testing.assert_allclose(result["cumulative_pof"], FLIGHTS * chance(70), 1e-4)


@pytest.mark.parametrize("life", [100, 10_000, 300_000])
def test_failure_at_the_critical_size_alone_is_the_tail_of_the_initial_sizes(make_case, life):
    rate = 5 / life
    flights = np.array([1, life // 3, life // 2, life])
    result = sfpof(
        make_case(
            growth={"law": "exponential", "rate": rate, "time": "flights"},
            strength=UNBREAKABLE,
            analysis={"report_flights": flights.tolist(), "tolerance": 1e-6},
        )
    )
    sizes = stats.lognorm(0.9, scale=0.004)
    now = sizes.sf(np.exp(-rate * flights))
    before = sizes.sf(np.exp(-rate * (flights - 1))) * (flights > 1)
    np.testing.assert_allclose(curve(result, "lincoln"), now, 1e-6)
    np.testing.assert_allclose(curve(result, "prof-v3.2"), now - before, 1e-6)
    for method in ("prof-v3.0", "freudenthal"):
        np.testing.assert_allclose(curve(result, method), (now - before) / (1 - before), 1e-6)


def test_a_growing_fixed_crack_is_the_plain_product_and_fails_on_reaching_the_critical_size(
    make_case,
):
    case = make_case(
        eifs=0.1, strength={"toughness": 60, "beta": 1.0}, analysis={"flights": 45, "step": 1}
    )
    sizes = 0.1 * 10 ** (np.arange(1, 46) / 40)
    p = np.where(np.arange(1, 46) >= 40, 1, chance(60 / np.sqrt(np.pi * sizes)))
    result = sfpof(case)
    np.testing.assert_allclose(curve(result, "lincoln"), p, 1e-7)
    np.testing.assert_allclose(
        curve(result, "prof-v3.2"), p * np.cumprod(np.append(1, 1 - p[:-1])), 1e-7
    )
    assert not result["converged"].sel(sfpof_method="freudenthal", flight=41)
    assert "no-survivors-left" in codes(result)


@pytest.mark.parametrize(
    ("toughness", "law"),
    [
        ({"distribution": "normal", "mean": 50, "sd": 4}, stats.norm(50, 4)),
        ({"distribution": "lognormal", "median": 50, "sigma": 0.1}, stats.lognorm(0.1, scale=50)),
        ({"distribution": "weibull", "shape": 20, "scale": 50}, stats.weibull_min(20, scale=50)),
    ],
)
def test_toughness_is_drawn_once_for_a_part(make_case, toughness, law):
    result = sfpof(
        make_case(eifs=1 / math.pi, growth=STILL, strength={"toughness": toughness, "beta": 1.0})
    )

    def failing_on_flight_100(k):
        return law.pdf(k) * chance(k) * (1 - chance(k)) ** 99

    expected = integrate.quad(failing_on_flight_100, 10, 90, epsabs=0, points=[25, 30, 40])[0]
    assert curve(result, "prof-v3.2")[-1] == pytest.approx(expected, rel=1e-3, abs=0)


def test_survivors_are_followed_when_every_toughness_fails_alike(make_case):
    strength = {
        "toughness": {"distribution": "normal", "mean": 400, "sd": 3},
        "beta": 1.0,
        "residual": [[0, 26], [1, 26]],
        "critical_crack": 1.0,
    }
    flights = np.array([100, 900, 1500])
    growth = {"law": "exponential", "rate": 1e-4, "time": "flights"}
    analysis = {"report_flights": flights.tolist(), "methods": ["prof-v3.2"]}
    result = sfpof(make_case(eifs=0.01, growth=growth, strength=strength, analysis=analysis))
    expected = chance(26) * (1 - chance(26)) ** (flights - 1)
    np.testing.assert_allclose(curve(result, "prof-v3.2"), expected, 1e-3)


def test_no_stress_exceeds_the_cutoff(make_case):
    stress = {"distribution": "gumbel", "location": 20, "scale": 1.5, "per": "hour", "cutoff": 30}
    case = make_case(max_stress=stress, growth=STILL, strength={"toughness": 10, "beta": 1.0})
    sizes, smallest = stats.lognorm(0.9, scale=0.004), (10 / 30) ** 2 / math.pi

    def failing(size):
        return sizes.pdf(size) * (1 - (1 - chance(10 / math.sqrt(math.pi * size))) ** 2)

    expected = integrate.quad(failing, smallest, 50, epsabs=0, points=[0.06, 0.1, 1])[0]
    np.testing.assert_allclose(curve(sfpof(case), "lincoln"), expected, 1e-3)


def test_an_inspection_acts_after_its_flight_and_repairs_start_afresh(make_case):
    inspection = {"flights": [60], "pod": always(0.75), "probability": 0.8, "repair": 0.25}
    strength = {"toughness": 28, "beta": 1.0}
    result = sfpof(make_case(eifs=0.3, growth=STILL, strength=strength, inspection=[inspection]))
    old, new = chance(28 / np.sqrt(np.pi * np.array([0.3, 0.25])))
    np.testing.assert_allclose(result["detected"], 0.6, 1e-12)
    np.testing.assert_allclose(
        curve(result, "freudenthal")[4:6], [old, 0.4 * old + 0.6 * new], 1e-10
    )
    survivors = (1 - old) ** 60 * (0.4 * (1 - old) ** 40 + 0.6 * (1 - new) ** 40)
    assert result["cumulative_pof"][-1] == pytest.approx(1 - survivors, rel=1e-10)


def test_cracks_found_are_divided_into_size_bands(make_case):
    inspection = {"flights": [60], "pod": always(0.5), "repair": 0.001}
    result = sfpof(
        make_case(
            growth={"law": "exponential", "rate": 0.03, "time": "flights"},
            inspection=[inspection],
            analysis={"flights": 100, "size_bands": [0.02, 0.1], "methods": ["lincoln"]},
        )
    )
    below = stats.lognorm(0.9, scale=0.004 * math.exp(1.8)).cdf([0, 0.02, 0.1, np.inf])
    np.testing.assert_allclose(result["detected_by_size"][0, 0], 0.5 * np.diff(below), 1e-4)
    assert "cumulative_pof" not in result


def test_a_jump_in_the_growth_curve_holds_the_cracks_that_start_inside_it(make_case):
    growth = {"time": "flights", "table": [[0, 0.001], [50, 0.004], [50, 0.01], [100.5, 1.0]]}
    result = sfpof(
        make_case(growth=growth, strength=UNBREAKABLE, analysis={"report_flights": [50, 51]})
    )
    starts = [0.01 * 100 ** (0.5 / 50.5), 0.004 * 4 ** (-0.5 / 50)]
    np.testing.assert_allclose(
        curve(result, "lincoln"), stats.lognorm(0.9, scale=0.004).sf(starts), 1e-4
    )


def lognormal(median, sigma):
    return {"distribution": "lognormal", "median": median, "sigma": sigma}


@pytest.mark.parametrize("flight", range(1015, 1045, 4))
def test_the_last_few_parts_give_the_closed_form_or_are_flagged(make_case, flight):
    case = make_case(
        eifs=lognormal(0.021, 0.0231),
        growth={"law": "exponential", "rate": 0.004, "time": "flights"},
        strength={"residual": [[0, 1e3], [1, 1e3]], "critical_crack": 1.0},
        analysis={"report_flights": [flight], "methods": ["prof-v3.0"]},
    )
    before, after = stats.norm.logcdf(
        (-0.004 * np.array([flight - 1, flight]) - np.log(0.021)) / 0.0231
    )
    result = sfpof(case)
    assert (
        abs(result["sfpof"].item() + np.expm1(after - before)) <= 3 * result["sfpof_error"].item()
    )


def test_a_cohort_narrower_than_a_flight_meets_a_step_in_strength(make_case):
    case = make_case(
        eifs=lognormal(0.006, 0.0103),
        growth={"law": "exponential", "rate": 0.04, "time": "flights"},
        max_stress={"distribution": "gumbel", "location": 20, "scale": 2, "per": "flight"},
        strength={"residual": [[0, 60], [0.11, 50], [0.11, 26], [1, 20]], "critical_crack": 1.0},
        analysis={"report_flights": [77], "methods": ["prof-v3.2"]},
    )
    scores = np.linspace(-7, 7, 100_001)
    sizes = 0.006 * np.exp(0.0103 * scores[:, None] + 0.04 * np.arange(1, 78))
    hazard = np.exp((20 - case.strength.residual(sizes)) / 2)
    first = np.exp(-hazard[:, :-1].sum(axis=1)) * -np.expm1(-hazard[:, -1])
    expected = np.trapezoid(first * stats.norm.pdf(scores), scores)
    assert sfpof(case)["sfpof"].item() == pytest.approx(expected, rel=3e-4, abs=0)


def test_a_cohort_that_inspections_have_emptied_is_left_behind(make_case):
    """Its sums are then rounding errors of either sign."""
    inspection = {"pod": lognormal(0.03, 0.6), "repair": lognormal(0.005, 0.6)}
    case = make_case(
        eifs=lognormal(0.003, 0.6),
        growth={"law": "exponential", "rate": 0.06, "time": "flights"},
        max_stress={"distribution": "gumbel", "location": 20, "scale": 1.2, "per": "flight"},
        strength={
            "toughness": {"distribution": "normal", "mean": 55, "sd": 4},
            "beta": 1.0,
            "critical_crack": 1.0,
        },
        inspection=[{**inspection, "flights": list(range(30, 361, 30))}],
        analysis={"report_flights": [1, 50, 101, 200, 201, 301, 400]},
    )
    assert sfpof(case)["converged"].all()
