"""The sampler under lasting differences, findings and modifications."""

import numpy as np
import pytest
from scipy import integrate, special

from riskengine import Case, InputError, load_case, sfpof
from riskengine.core.diagnostics import from_attributes
from validation.damage_cases import (
    MIXED,
    ONE_CRACK,
    SHORT_LIFE,
    distances,
    high_risk_case,
    lognormal,
)
from validation.sampled_benchmarks import sampled_rows
from validation.two_solvers import WING_HOLE

RATE = 1e-3
# Only the critical size, 1, breaks a part, so `lincoln` is the chance of having reached it.
EXPONENTIAL = SHORT_LIFE | {
    "analysis": {"methods": ["lincoln"], "report_flights": [3000]},
    "eifs": lognormal(1e-3, 0.7),
    "growth": {"rate": RATE, "time": "flights"},
    "max_stress": {"distribution": "fixed", "value": 20},
    "strength": {"residual": [[0, 50], [1, 50]], "critical_crack": 1},
    "inspection": [],
}
EVEN = {"distribution": "table", "table": [[0, 0.5], [1, 0.5]]}


def sampled(seed=0, **sections):
    return sfpof(Case.from_dict(EXPONENTIAL | sections), solver="monte-carlo", seed=seed, threads=1)


def assert_gives(result, exact):
    assert result["converged"].all()
    assert (abs(result["sfpof"] - exact) <= 4 * result["sfpof_error"]).all()


def broken(curve_flights, median=1e-3):
    return special.ndtr((np.log(median) + RATE * curve_flights) / 0.7)


def normal_mean(function):
    z = np.linspace(-12, 12, 48_001)
    return integrate.trapezoid(function(z) * np.exp(-(z**2) / 2), z) / np.sqrt(2 * np.pi)


def mixture(rare, usual, other):
    return {"distribution": "mixture", "weights": [1 - rare, rare], "components": [usual, other]}


@pytest.mark.parametrize("name", ["imp-marl-inspected", "damocles-disk", "reliabilipy-atm"])
def test_other_programs_values_are_met(shared, name):
    assert sampled_rows(shared / "outside" / name)["distance"].max() <= 4


@pytest.mark.parametrize("name", [*ONE_CRACK, *(name for name in MIXED if "row" not in name)])
def test_high_risks_agree_with_a_plain_simulation(name):
    case = high_risk_case(name, 0.1)
    case = case.replace(analysis=case.analysis.at_flights([4, 13, 21, 34]))
    scores = distances(case, 10_000)
    assert scores.size >= 15
    assert abs(scores).max() < 4


def test_stress_raises_the_largest_stress():
    result = sampled(eifs=1e-6, scatter={"stress": lognormal(1, 0.15), "stress_exponent": 0})
    assert_gives(result, special.ndtr(-np.log(50 / 20) / 0.15))


def test_a_normal_stress_is_held_at_zero_and_speeds_growth_by_its_exponent():
    stress = {"distribution": "normal", "mean": 0.2, "sd": 0.3}
    strength = EXPONENTIAL["strength"] | {"residual": [[0, 500], [1, 500]]}
    result = sampled(scatter={"stress": stress, "stress_exponent": 2}, strength=strength)
    assert_gives(result, normal_mean(lambda z: broken(3000 * np.maximum(0.2 + 0.3 * z, 0) ** 2)))


def test_correlated_misses_follow_their_orthant_probability():
    inspection = {"flights": [100, 200, 300], "pod": EVEN, "correlation": 0.5, "repair": 0}
    # Three normals with a correlation of 1/2 are all positive with chance 1/4.
    assert_gives(sampled(inspection=[inspection]), broken(3000) / 4)


@pytest.mark.parametrize("sigma", [0.2, 1e-3])
def test_a_measurement_updates_the_growth_rate(sigma):
    finding = {"flights": 2000, "size": 0.05, "sizing_sigma": sigma}
    history = {"flights": 2000, "inspection": [finding]}
    result = sampled(scatter={"growth": lognormal(1, 0.15)}, history=history)
    # Given the speed, ln size is normal before and after the measurement.
    both = 0.7**2 + sigma**2

    def misfit(z):
        return np.log(0.05 / 1e-3) - 2000 * RATE * np.exp(0.15 * z)

    def fails(z):
        mean = np.log(1e-3) + misfit(z) * 0.7**2 / both + 3000 * RATE * np.exp(0.15 * z)
        return special.ndtr(mean / (0.7 * sigma / both**0.5))

    def weight(z):
        return np.exp(-(misfit(z) ** 2) / (2 * both))

    assert_gives(result, normal_mean(lambda z: weight(z) * fails(z)) / normal_mean(weight))


def test_a_past_repair_keeps_what_its_finding_showed_of_the_usage():
    finding = {"flights": 1000, "size": 0.03, "sizing_sigma": 0.1, "repair": lognormal(1e-3, 0.7)}
    history = {"flights": 1000, "inspection": [finding]}
    result = sampled(scatter={"usage": lognormal(1, 0.15)}, history=history)

    def weight(z):
        return np.exp(-((np.log(30) - np.exp(0.15 * z)) ** 2) / (2 * (0.7**2 + 0.1**2)))

    exact = normal_mean(lambda z: weight(z) * broken(2000 * np.exp(0.15 * z))) / normal_mean(weight)
    assert exact > 3 * normal_mean(lambda z: broken(2000 * np.exp(0.15 * z)))
    assert_gives(result, exact)


def test_findings_that_no_part_explains_are_refused():
    sizes = [
        {"flights": n, "size": a, "sizing_sigma": 0.02} for n, a in ((900, 0.01), (1000, 0.005))
    ]
    with pytest.raises(InputError) as refusal:
        sampled(
            scatter={"growth": lognormal(1, 0.15)}, history={"flights": 1000, "inspection": sizes}
        )
    assert refusal.value.field.startswith("history")


def test_modifications_change_the_rate_or_renew_the_part():
    assert_gives(sampled(modification=[{"flights": 1000, "growth_factor": 0.8}]), broken(2600))
    renewal = {"flights": 1000, "size": lognormal(2e-3, 0.7)}
    assert_gives(sampled(modification=[renewal]), broken(2000, 2e-3))


def test_a_failed_part_stays_failed_under_a_larger_critical_size():
    larger = {"residual": [[0, 50], [1e3, 50]], "critical_crack": 1e3}
    assert_gives(sampled(modification=[{"flights": 2800, "strength": larger}]), broken(2800))


def test_a_smaller_critical_size_fails_parts_on_the_next_flight():
    change = {"flights": 2999, "strength": EXPONENTIAL["strength"] | {"critical_crack": 0.5}}
    analysis = {"methods": ["prof-v3.0", "prof-v3.2"], "report_flights": [3000]}
    assert_gives(
        sampled(analysis=analysis, modification=[change]), broken(3000, 2e-3) - broken(2999)
    )


def test_a_modification_that_changes_nothing_keeps_a_crack_on_a_level_stretch():
    growth = {"table": [[0, 0.01], [500, 0.1], [2500, 0.1], [3500, 1]], "time": "flights"}
    result = sampled(eifs=0.01, growth=growth, modification=[{"flights": 1000}])
    assert result["sfpof"].item() == 0


@pytest.mark.parametrize("seed", range(8))
def test_rare_corrosion_is_found_on_every_seed(shared, seed):
    case = load_case(shared / "faults" / "rare-corrosion" / "case.toml")
    assert_gives(
        sfpof(case.replace(analysis=case.analysis.at_flights([6001])), seed=seed), 2.630e-7
    )


RARE = 1e-8
SKIPPED = {"flights": [2500], "pod": lognormal(0.01, 0.1), "probability": 1 - RARE, "repair": 0}
FAST = {"distribution": "table", "table": [[1, 1 - RARE], [3, 1 - RARE], [3, 1]]}
CORROSION = {"onset": 0, "time": "flights", "probability": RARE, "growth_factor": 3}
SCATTER = {"growth": lognormal(1, 0.02)}


def scattered(flights, median=1e-3):
    return normal_mean(lambda z: broken(flights * np.exp(0.02 * z), median))


@pytest.mark.parametrize(
    ("sections", "usual", "rare"),
    [
        ({"corrosion": CORROSION}, scattered(3000), scattered(9000)),
        ({"scatter": SCATTER | {"usage": FAST}}, scattered(3000), scattered(9000)),
        ({"eifs": mixture(RARE, lognormal(1e-3, 0.7), 0.5)}, scattered(3000), 1),
        (
            {"eifs": mixture(RARE, 1e-3, lognormal(0.1, 0.7))},
            0,
            scattered(3000, 0.1),
        ),
        ({"inspection": [SKIPPED]}, 0, scattered(3000)),
    ],
    ids=["corrosion", "usage", "point mass", "component", "skipped inspection"],
)
def test_a_rare_branch_has_its_share(sections, usual, rare):
    for seed in range(3):
        assert_gives(sampled(seed, **{"scatter": SCATTER} | sections), usual + RARE * rare)


def test_a_repair_that_only_rare_corrosion_leads_to_is_counted():
    step = {"distribution": "table", "table": [[0.2, 0], [0.2, 1], [1, 1]]}
    inspection = {"flights": [2000], "pod": step, "repair": 0.9}
    result = sampled(eifs=1e-3, corrosion=CORROSION, inspection=[inspection])
    assert_gives(result, RARE)


def test_a_rare_type_of_repair_is_counted():
    rules = [{"type": "good", "up_to": 0.9}, {"type": "poor"}]
    result = sampled(
        inspection=[
            {"flights": [2000], "pod": EVEN | {"table": [[0, 1], [1, 1]]}, "repair": rules}
        ],
        repair_type=[{"name": "good", "size": 0}, {"name": "poor", "size": 0.5}],
    )
    assert_gives(result, broken(2000, 1e-3 / 0.9))


def test_a_band_of_sizes_too_narrow_to_sample_is_not_called_converged():
    rules = [{"type": "good", "up_to": 0.1}, {"type": "poor", "up_to": 0.10001}, {"type": "good"}]
    result = sampled(
        inspection=[{"flights": [2000], "pod": EVEN, "repair": rules}],
        repair_type=[{"name": "good", "size": 0}, {"name": "poor", "size": 0.5}],
    )
    assert not result["converged"].any()
    (narrow,) = (d for d in from_attributes(result.attrs) if d.code == "narrow-repair-band")
    assert narrow.subjects == ("poor",)
    assert "0.1 to 0.10001 in" in narrow


@pytest.mark.parametrize("seed", range(6))
def test_a_weak_part_is_found_where_a_cutoff_leaves_the_rest_no_risk(seed):
    rows = [[0.85, 0.1], [1.15, 1 - 1e-7], [1.75, 1 - 1e-7], [1.9, 1]]
    inspection = {"flights": [6000], "pod": lognormal(0.02, 0.6), "correlation": 0.5, "repair": 0}
    case = Case.from_dict(
        EXPONENTIAL
        | WING_HOLE
        | {
            "analysis": {"methods": ["lincoln"], "report_flights": [6001]},
            "eifs": 0.004,
            "max_stress": WING_HOLE["max_stress"] | {"cutoff": 30},
            "scatter": {"growth": {"distribution": "table", "table": rows}},
            "inspection": [inspection],
        }
    )
    part, scores = case.original_part(), np.linspace(-10, 6, 8001)[:, None]

    def risk(speeds):
        strengths = part.strength.residual_strength(
            part.curve.grown(0.004, 6001 * speeds), 45 + 3 * scores
        )
        failing = case.flight_load().exceedance(strengths) * np.exp(-(scores**2) / 2)
        missed = case.inspection[0].outcomes(part.curve.grown(0.004, 6000 * speeds))[1]
        return np.mean(missed * integrate.trapezoid(failing, scores, axis=0)) / np.sqrt(2 * np.pi)

    even = (np.arange(200) + 0.5) / 200
    exact = 0.9 * risk(0.85 + 0.3 * even) + 1e-7 * risk(1.75 + 0.15 * even)
    assert_gives(sfpof(case, solver="monte-carlo", seed=seed), exact)


def test_a_failure_that_needs_two_rare_flaws_is_found():
    assert_gives(sampled(eifs=mixture(1e-6, 1e-4, 0.5), continuing_damage={"after": {}}), 1e-12)


@pytest.mark.parametrize(
    ("sections", "field"),
    [
        (
            {
                "continuing_damage": {"after": {"strength": EXPONENTIAL["strength"]}},
                "modification": [{"flights": 9, "strength": EXPONENTIAL["strength"]}],
            },
            "continuing_damage",
        ),
        (
            {
                "strength": SHORT_LIFE["strength"],
                "multi_site": MIXED["a modified row"]["multi_site"],
                "modification": [{"flights": 9, "strength": EXPONENTIAL["strength"]}],
            },
            "multi_site",
        ),
    ],
)
def test_mixes_that_are_not_modelled_are_refused(sections, field):
    with pytest.raises(InputError) as refusal:
        Case.from_dict(EXPONENTIAL | sections)
    assert refusal.value.field == field
