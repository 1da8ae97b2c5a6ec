"""Similar locations, continuing damage, multi-site damage and corrosion."""

from importlib import resources

import numpy as np
import pytest

from riskengine import Case, InputError, load_case, sfpof
from validation.damage_cases import HIGH_RISK, SHORT_LIFE, distances, high_risk_case, lognormal

RARE = SHORT_LIFE | {
    "analysis": {"report_flights": [12, 13, 22]},
    "eifs": lognormal(0.001, 0.9),
    "max_stress": SHORT_LIFE["max_stress"] | {"scale": 1.0},
    "inspection": [
        SHORT_LIFE["inspection"][0] | {"flights": [12], "repair": lognormal(0.001, 0.9)}
    ],
}
ROW = {"holes": 2, "pitch": 0.8, "diameter": 0.2, "yield_strength": 60, "exponent": 3}
CORROSION = {"onset": 0, "time": "flights", "growth_factor": 1.5}


def case(**sections):
    return Case.from_dict(RARE | sections)


def assert_reduces(sections, single=None, times=1):
    ours, exact = sfpof(case(**sections), solver="monte-carlo"), sfpof(case(**single or {}))
    assert exact.attrs["solver"] == "quadrature"
    assert exact["sfpof"].min() > 1e-16
    assert (abs(ours["sfpof"] - times * exact["sfpof"]) <= 4 * ours["sfpof_error"]).all()


def test_rarely_failing_locations_add_their_risks():
    assert_reduces({"locations": {"count": 5}}, times=5)


def test_identical_locations_fail_under_one_load_as_one():
    same = {"eifs": 0.1, "strength": {"toughness": 38, "beta": 1.2}, "inspection": []}
    same["analysis"] = {"report_flights": [5, 12]}
    assert_reduces(same | {"locations": {"count": 5}}, same)


def test_a_pair_that_fails_on_breaking_through_is_one_crack():
    after = {"strength": {"toughness": 38, "beta": 1.2, "critical_crack": 1e-9}}
    assert_reduces({"continuing_damage": {"size": 1e-8, "repair_size": 1e-8, "after": after}})


def test_a_failure_that_needs_two_rare_cracks_is_found():
    # With no change after breaking through, both must reach the critical size.
    harmless = {
        "max_stress": RARE["max_stress"] | {"location": 1.0, "scale": 0.3},
        "inspection": [],
    }
    ours = sfpof(case(**harmless, continuing_damage={"after": {}})).sel(flight=22)
    one = sfpof(case(**harmless))["cumulative_pof"].sel(flight=22)
    assert one**2 < 1e-10
    assert abs(ours["cumulative_pof"] - one**2) <= 4 * ours["cumulative_pof_error"]


def test_a_row_of_distant_holes_is_as_many_lone_cracks():
    row = ROW | {"pitch": 2e4, "diameter": 1e4}
    assert_reduces({"multi_site": row}, times=4)


def test_corrosion_that_comes_too_late_changes_nothing():
    assert_reduces({"corrosion": CORROSION | {"onset": lognormal(1e4, 0.2)}})


def test_corrosion_from_the_start_is_faster_growth_under_higher_stress():
    loss = {"section_loss": 1, "max_section_loss": 0.2, "exponent": 0}
    higher = RARE["max_stress"] | {"location": 20 / 0.8, "scale": 1 / 0.8}
    single = {"scatter": {"growth": 1.5}, "max_stress": higher}
    assert_reduces({"corrosion": CORROSION | loss}, single)


@pytest.mark.parametrize(
    "sections",
    [
        {"locations": {"count": 1}},
        {"multi_site": ROW | {"holes": 1, "cracks_per_hole": 1}},
        {"corrosion": CORROSION | {"probability": 0}},
    ],
)
def test_quadrature_solves_a_model_at_its_single_crack_limit(sections):
    result = sfpof(case(**sections))
    assert result.attrs["solver"] == "quadrature"
    np.testing.assert_array_equal(result["sfpof"], sfpof(case())["sfpof"])


@pytest.mark.parametrize("name", [name for name in HIGH_RISK if "corroding" not in name])
def test_high_risks_agree_with_a_plain_simulation(name):
    scores = distances(high_risk_case(name, 0.08), 10_000)
    assert scores.size >= 15
    assert abs(scores).max() < 4


@pytest.mark.parametrize("name", ["continuing-damage", "multi-site-damage", "corrosion"])
def test_examples_are_sampled_and_refuse_quadrature(name):
    example = load_case(resources.files("riskengine") / "examples" / f"{name}.toml")
    analysis = example.analysis.at_flights([5000]).replace(sampling={"target_error": 0.2})
    result = sfpof(example.replace(analysis=analysis, inspection=[]))
    assert result.attrs["solver"] == "monte-carlo"
    assert result["converged"].all()
    assert (result["sfpof"] > 1e-12).all()
    with pytest.raises(InputError) as refusal:
        sfpof(example, solver="quadrature")
    assert refusal.value.field == example.beyond_one_curve()[0]
    assert 'solver="monte-carlo"' in refusal.value.fix


@pytest.mark.parametrize(
    ("sections", "field"),
    [
        ({"locations": {"count": 1001}}, "locations.count"),
        ({"multi_site": ROW | {"pitch": 0.2}}, "multi_site.pitch"),
        ({"multi_site": ROW | {"exponent": None}}, "multi_site.exponent"),
        ({"multi_site": ROW, "continuing_damage": {"after": {}}}, "multi_site"),
        ({"multi_site": ROW, "strength": {"residual": [[0, 60], [1, 20]]}}, "multi_site"),
        ({"corrosion": CORROSION | {"section_loss": 0.1}}, "corrosion.max_section_loss"),
        (
            {"continuing_damage": {"after": {}}, "growth": {"rate": 0.1, "time": "flights"}},
            "continuing_damage",
        ),
        (
            {"continuing_damage": {"after": {"strength": {"residual": [[0, 60], [0.1, 20]]}}}},
            "continuing_damage.after.strength.residual",
        ),
    ],
)
def test_bad_sections_name_their_field(sections, field):
    with pytest.raises(InputError) as refusal:
        case(**sections)
    assert refusal.value.field == field
