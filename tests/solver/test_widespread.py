"""Fail-safe structures, the time to widespread damage, and link-up by alloy."""

import numpy as np
import pytest
from scipy import special

from riskengine import Case, InputError, sfpof
from riskengine.core.diagnostics import from_attributes
from riskengine.model.checks.inputs import input_diagnostics
from riskengine.solver import dispatch
from validation.damage_cases import SHORT_LIFE, lognormal
from validation.plain_simulation import all_distances, simulate
from validation.widespread_cases import high_risk_case, planned_distances, time_distances
from validation.widespread_exact import (
    LIFE_SD,
    MEAN_LIFE,
    NORMAL_LIFE,
    ended,
    pair_case,
    pair_failed,
)

PAIR = {"count": 2, "required": 1, "load_factors": [2.0], "exponent": 3}
LIMIT = {"limit_load": 30, "inspection_start_factor": 3, "modification_factor": 2}
QUICK = {"report_flights": [900], "methods": ["lincoln"], "sampling": {"target_error": 0.1}}


def assert_within_error(result, name, exact, **where):
    value, error = (result[name + each].sel(**where).item() for each in ("", "_error"))
    assert error < 0.15 * exact
    assert abs(value - exact) <= 4 * error


def codes(result):
    return {each.code for each in from_attributes(result.attrs)}


def test_a_rare_failure_under_shed_load_is_the_exact_sum():
    result = dispatch.sfpof(pair_case(480, speed=8))
    failed = pair_failed(480, 8)
    assert 30 * ended(480) ** 2 < failed < 1e-8
    assert_within_error(result, "cumulative_pof", failed)
    assert_within_error(result, "sfpof", failed, sfpof_method="lincoln")
    assert_within_error(result, "sfpof", failed - pair_failed(479, 8), sfpof_method="prof-v3.2")


def test_finding_a_failed_element_lowers_the_risk_by_its_own_chance():
    look = {"flights": [520], "failed_element": 0.95, "repair": 1e-9}
    result = dispatch.sfpof(pair_case(550, speed=8, inspection=[look]))
    exact = pair_failed(550, 8, (520, 0.95)) - pair_failed(549, 8, (520, 0.95))
    assert exact < 0.2 * (pair_failed(550, 8) - pair_failed(549, 8))
    assert_within_error(result, "sfpof", exact, sfpof_method="prof-v3.2")


def test_a_rare_false_call_that_leaves_a_bad_repair_is_not_missed():
    # The repaired element fails on flight 300, and the other then grows 8 times as fast.
    repair = 0.6 * np.exp(-0.005 * 289.5)
    look = {"flights": [10], "failed_element": 0, "false_call": 1e-7, "repair": repair}
    result = dispatch.sfpof(pair_case(350, speed=8, target_error=0.1, inspection=[look]))
    exact = 2e-7 * (ended(300 + 8 * 50) - ended(300 + 8 * 49))
    assert exact > 100 * pair_failed(350, 8)
    assert_within_error(result, "sfpof", exact, sfpof_method="prof-v3.2")


@pytest.mark.parametrize("seed", range(2))
def test_rare_false_calls_with_bad_repairs_in_three_elements_at_once_are_not_missed(seed):
    # No load is shed, so the elements are independent. A repair lasts 300 ± 40 flights.
    repair = lognormal(0.6 * np.exp(-0.005 * 300), 0.005 * 40)
    sections = {
        "analysis": QUICK | {"report_flights": [450]},
        "eifs": 1e-4,  # No original element fails.
        "locations": {"count": 5, "required": 3, "load_factors": [1.0, 1.0], "exponent": 3},
        "inspection": [
            {"flights": [10], "failed_element": 0, "false_call": 1e-4, "repair": repair}
        ],
    }
    result = sfpof(Case.from_dict(NORMAL_LIFE | sections), seed=seed)
    exact = special.bdtrc(2, 5, 1e-4 * special.ndtr((440 - 300) / 40))
    assert_within_error(result, "sfpof", exact)


def test_rare_loads_break_one_element_and_then_the_other():
    sections = {
        "eifs": 1 / np.pi,
        "growth": {"rate": 0, "time": "flights"},
        "max_stress": {"distribution": "gumbel", "location": 10, "scale": 1, "per": "flight"},
        "strength": {"toughness": {"distribution": "normal", "mean": 40, "sd": 3}, "beta": 1.0},
        "locations": PAIR | {"load_factors": [1.1]},
    }
    result = dispatch.sfpof(pair_case(100_000, speed=8, target_error=0.1, **sections))
    scores = np.linspace(-9, 5, 561)
    shares = np.exp(-(scores**2) / 2) * 0.025 / np.sqrt(2 * np.pi)
    weaker, stronger = (40 + 3 * each.outer(scores, scores) for each in (np.minimum, np.maximum))
    first, second = (-np.expm1(-np.exp(10 - each)) for each in (weaker, stronger / 1.1))
    at_once = np.minimum(first, second)
    # One element has failed on an earlier flight, and the other has lasted since.
    neither, other = (np.exp(99_999 * np.log1p(-each)) for each in (first, second))
    one_left = (first - at_once) * (other - neither) / np.maximum(first - second, 1e-300)
    exact = shares @ (neither * at_once + one_left * second) @ shares
    assert_within_error(result, "sfpof", exact, sfpof_method="prof-v3.2")


def test_elements_that_shed_no_load_fail_as_so_many_lone_cracks():
    three = {"count": 3, "required": 1, "load_factors": [1, 1]}
    result = dispatch.sfpof(pair_case(650, speed=1, target_error=0.1, locations=three))
    assert_within_error(result, "cumulative_pof", ended(650) ** 3)


def test_a_load_that_nothing_can_take_over_fails_the_structure_with_its_first_element():
    sections = SHORT_LIFE | {"eifs": lognormal(0.002, 0.9), "inspection": []}
    sections["analysis"] = {"report_flights": [12], "methods": ["freudenthal"]}
    sections["max_stress"] = SHORT_LIFE["max_stress"] | {"scale": 1.0}
    one = sfpof(Case.from_dict(sections))["sfpof"].item()
    result = dispatch.sfpof(Case.from_dict(sections | {"locations": PAIR | {"load_factors": [99]}}))
    assert one < 1e-4
    assert_within_error(result, "sfpof", 2 * one)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("modified elements", {}),
        ("elements with findings", {"inspection": [], "scatter": None}),
        ("a row of 7075", {"inspection": []}),
    ],
)
def test_agrees_with_a_plain_simulation(name, changes):
    case = high_risk_case(name, 0.12)
    case = case.replace(analysis=case.analysis.at_flights([23]), **changes)
    result = sfpof(case)
    assert abs(all_distances(result, simulate(case, 6000))).max() < 4
    assert time_distances(case, result, 600).max() < 4
    assert abs(planned_distances(case, result, 2000)).max() < 4


def test_the_points_follow_from_the_median_life_of_one_crack():
    weakening = {"residual": [[0, 100], [0.3, 30], [0.6, 5]], "critical_crack": 0.6}
    sections = {"analysis": QUICK, "strength": weakening, "widespread_damage": LIMIT}
    result = sfpof(Case.from_dict(NORMAL_LIFE | sections))
    median = MEAN_LIFE - np.log(2) / 0.005 + 0.5
    assert_within_error(result, "wfd_average_behaviour", median)
    assert_within_error(result, "wfd_flights", median + LIFE_SD * special.ndtri(0.1), percentile=10)
    assert_within_error(result, "wfd_probability", special.ndtr((900 - median) / LIFE_SD))
    average = result["wfd_average_behaviour"].item()
    assert result["inspection_start_point"] == average // 3
    assert result["structural_modification_point"] == average // 2
    assert {"modification-point-passed", "inspection-start-passed"} <= codes(result)


def test_what_is_only_planned_does_not_put_off_the_average_behaviour():
    sections = NORMAL_LIFE | {"analysis": QUICK, "widespread_damage": LIMIT}
    planned = {
        "modification": [{"flights": 400, "size": 1e-6}],
        "inspection": [{"flights": [300], "pod": lognormal(0.01, 0.5), "repair": 1e-6}],
    }
    result = sfpof(Case.from_dict(sections | planned))
    assert_within_error(result, "wfd_average_behaviour", MEAN_LIFE)
    assert result["wfd_probability"] == 0
    assert not {"modification-point-passed", "inspection-start-passed"} & codes(result)


def test_a_strength_that_recovers_has_still_been_below_limit_load():
    dip = [[0, 100], [0.1, 100], [0.15, 20], [0.16, 100], [0.6, 100]]
    sections = {"eifs": 0.01, "strength": {"residual": dip, "critical_crack": 0.6}}
    sections |= {"analysis": QUICK, "widespread_damage": LIMIT}
    result = sfpof(Case.from_dict(NORMAL_LIFE | sections))
    assert result["wfd_average_behaviour"] == np.ceil(np.log(14.375) / 0.005)


def row_case(scale=1.0, length="in", pitch=1.0, **row):
    """Two holes with cracks of 0.025 in that do not grow, under one fixed stress."""
    holes = {"holes": 2, "pitch": pitch * scale, "diameter": 0.2 * scale, "cracks_per_hole": 1}
    return Case.from_dict(
        {
            "units": {"length": length, "stress": "ksi"},
            "usage": {"hours_per_flight": 1.0},
            "analysis": {"report_flights": [1], "methods": ["lincoln"]},
            "eifs": 0.05 * scale,
            "growth": {"rate": 0, "time": "flights"},
            "max_stress": {"distribution": "gumbel", "location": 5, "scale": 10, "per": "flight"},
            "strength": {"toughness": 1e4, "beta": 1.0},
            "multi_site": holes | {"yield_strength": 10, "exponent": 3} | row,
        }
    )


def link_up_stress(case):
    """The strength that the chance of failure on one flight stands for."""
    return 5 - 10 * np.log(-np.log1p(-sfpof(case)["sfpof"].item()))


@pytest.mark.parametrize(
    ("row", "divisor"),
    [
        ({"alloy": "2024-T3"}, 1.2623),
        ({"alloy": "2024-T3", "yield_basis": "A"}, 1.2241),
        ({"alloy": "2524"}, 1.0137),
        ({"alloy": "2524", "yield_basis": "A"}, 1.0),
        ({"alloy": "7075"}, 2.2218),
        ({"alloy": "7075", "scale": 25.4, "length": "mm"}, 2.2218),
        ({"alloy": "2024-T3", "scale": 0.0254, "length": "m"}, 1.2623),
        ({}, 1.0),
    ],
)
def test_link_up_at_three_quarters_of_an_inch(row, divisor):
    uncorrected = 10 * np.sqrt(2 * 0.75 / 0.05)
    assert link_up_stress(row_case(**row)) == pytest.approx(uncorrected / divisor, rel=1e-3)


def test_a_correction_never_raises_the_stress():
    short = [link_up_stress(row_case(pitch=0.26, **row)) for row in ({}, {"alloy": "2024-T3"})]
    assert short[0] == pytest.approx(short[1], rel=1e-6)


def test_warns_of_doubtful_inputs():
    def warned(case):
        return {each.code for each in input_diagnostics(case)}

    assert "link-up-uncorrected" in warned(row_case())
    assert "link-up-uncorrected" not in warned(row_case(alloy="2524"))
    assert "load-not-all-shed" not in warned(pair_case(9, 8))
    assert "load-not-all-shed" in warned(pair_case(9, 8, locations=PAIR | {"load_factors": [1.5]}))
    low = pair_case(9, 8, widespread_damage=LIMIT | {"limit_load": 8})
    assert "limit-load-often-exceeded" in warned(low)
    look = {"flights": [5], "failed_element": 0.9, "repair": 0.001}
    assert "elements-skipped-independently" not in warned(pair_case(9, 8, inspection=[look]))
    at_times = pair_case(9, 8, inspection=[look | {"probability": 0.9}])
    assert "elements-skipped-independently" in warned(at_times)


@pytest.mark.parametrize(
    ("sections", "field"),
    [
        ({"locations": PAIR | {"required": 3}}, "locations.required"),
        ({"locations": {"count": 2, "load_factors": [2]}}, "locations.required"),
        ({"locations": {"count": 2, "required": 1}}, "locations.load_factors"),
        ({"locations": PAIR | {"count": 3, "load_factors": [2, 1.5]}}, "locations.load_factors"),
        ({"locations": PAIR | {"exponent": None}}, "locations.exponent"),
        ({"widespread_damage": {"limit_load": 30}}, "widespread_damage.modification_factor"),
        (
            {"widespread_damage": LIMIT | {"modification_factor": 4}},
            "widespread_damage.inspection_start_factor",
        ),
        (
            {
                "locations": {"count": 2},
                "inspection": [{"flights": [5], "failed_element": 1, "repair": 0.01}],
            },
            "inspection[1].failed_element",
        ),
        ({"inspection": [{"flights": [5], "repair": 0.01}]}, "inspection[1].pod"),
    ],
)
def test_refuses_by_field(sections, field):
    with pytest.raises(InputError) as refusal:
        pair_case(9, 8, **sections)
    assert refusal.value.field == field
