import math

import numpy as np
import pytest

from riskengine import Case, InputError, load_case, save_result, sfpof
from riskengine.core.diagnostics import from_attributes
from riskengine.decision import sweep_inputs
from riskengine.decision.sensitivity.keys import changed, uncertain_inputs, values_by_key
from riskengine.io.examples import FOLDER

BLOCK = [[150, 0, 1], [125, 0, 9], [100, 0, 900]]
TOUGH = {"toughness": {"distribution": "normal", "mean": 45, "sd": 3}}
NASGRO = {
    "law": "nasgro",
    "material": "2024-T3",
    "coefficient": None,
    "exponent": None,
    "gamma": None,
}
POD = {"distribution": "lognormal", "median": 0.004, "sigma": 0.5}


@pytest.fixture(scope="module")
def risk(panel):
    def build(growth=(), **sections):
        base = {
            "usage": {"hours_per_flight": 2},
            "analysis": {"methods": ["lincoln"], "report_flights": [6000, 9000]},
            "eifs": {"distribution": "lognormal", "median": 3e-4, "sigma": 0.5},
            "max_stress": {"distribution": "gumbel", "location": 125, "scale": 9, "per": "flight"},
            "strength": TOUGH | {"critical_crack": 0.05},
        }
        law = {"spectrum": BLOCK, "block_flights": 10, "initial_crack": 1e-5} | dict(growth)
        return Case(**panel(law, **base | sections))

    return build


@pytest.fixture(scope="module")
def example():
    return load_case(FOLDER / "drawing-to-plan" / "case.toml")


def life(part):
    return part.curve.ages[-1]


def codes(case):
    return {diagnostic.code for diagnostic in case.notes()}


def test_a_geometry_gives_the_risk_of_its_own_tables(risk):
    drawn = risk(strength=TOUGH | {"critical_crack": 0.05, "yield_strength": 300})
    sizes = np.linspace(0, 0.05, 400)
    strength = TOUGH | {
        "critical_crack": 0.05,
        "beta": np.column_stack((sizes, np.cos(np.pi * sizes / 0.2) ** -0.5)),
        "net_section": {"yield_strength": 300, "width": 0.2, "tips": 2},
    }
    expected = sfpof(risk(geometry=None, strength=strength))["sfpof"]
    assert expected.min() > 1e-12
    np.testing.assert_allclose(sfpof(drawn)["sfpof"], expected, 1e-3)


def test_with_no_stated_critical_size_the_highest_peak_sets_it(risk):
    part = risk(geometry={"kind": "centre"}, strength=TOUGH).original_part()
    assert part.critical_crack == pytest.approx(0.09 / math.pi, rel=1e-9, abs=0)


def test_the_result_holds_its_curve_and_diagnostics_and_reruns_alone(example, tmp_path):
    case = example.replace(analysis=example.analysis.at_flights([9000]))
    result = sfpof(case)
    np.testing.assert_array_equal(result["growth_crack"], case.original_part().curve.sizes)
    assert "growth-uncalibrated" in {each.code for each in from_attributes(result.attrs)}
    save_result(result, tmp_path / "result.h5")
    assert load_case(tmp_path / "result.h5") == case


def test_a_curve_is_made_once_for_cases_that_share_its_inputs(example):
    other = changed(example, {"eifs.median": 0.03})
    assert other.original_part().curve is example.original_part().curve


def test_repairs_and_modifications_take_their_own_geometry(risk):
    hole = {"kind": "hole", "width": 0.2, "diameter": 0.01}
    own_beta = TOUGH | {"beta": 2.0, "critical_crack": 0.05}
    case = risk(
        inspection=[{"flights": [3000], "pod": POD, "repair": [{"type": "drilled"}]}],
        repair_type=[
            {"name": "drilled", "size": 1e-4, "geometry": hole},
            {"name": "tabled", "size": 1e-4, "strength": own_beta},
        ],
        modification=[{"flights": 4000, "geometry": {"kind": "edge", "width": 0.2}}],
    )
    before, after = case.epochs()
    alone = [risk(), risk(geometry=hole), risk(geometry=None, strength=own_beta)]
    assert [life(part) for part in before.parts] == [life(each.original_part()) for each in alone]
    edge = risk(geometry={"kind": "edge", "width": 0.2}).original_part()
    assert [(life(part), part.strength) for part in after.parts] == [
        (life(edge), edge.strength)
    ] * 3


def test_a_warning_names_every_repair_that_it_is_about(risk):
    pinned = {"kind": "hole", "width": 0.2, "diameter": 0.01, "bearing": 1}
    repairs = [{"name": name, "size": 1e-4, "geometry": pinned} for name in ("one", "two")]
    inspection = {"flights": [3000], "pod": POD, "repair": [{"type": "one"}]}
    case = risk(inspection=[inspection], repair_type=repairs)
    subjects = {diagnostic.code: diagnostic.subjects for diagnostic in case.notes()}
    assert subjects["geometry-unconfirmed"] == ("repair_type[1]", "repair_type[2]", "geometry")
    assert subjects["growth-uncalibrated"] == ("growth.calibration",)


def test_continuing_damage_can_go_on_in_another_geometry(risk):
    edge = {"kind": "edge", "width": 0.2}
    case = risk(continuing_damage={"after": {"geometry": edge}})
    stages = case.continuing_damage.stages(case.original_part(), case)
    assert life(stages[3].part) == life(risk(geometry=edge).original_part()) < life(stages[1].part)


def test_a_geometry_serves_a_growth_table_too(risk):
    table = {"time": "flights", "table": [[0, 1e-4], [20_000, 0.2]]}
    surface = {"kind": "surface", "width": 0.2, "thickness": 0.005, "aspect": 0.5}
    case = risk().replace(growth=table, geometry=surface, strength=TOUGH)
    part = case.original_part()
    assert (part.critical_crack, part.strength.steps().tolist()) == (0.095, [0.01])
    assert part.strength.alpha(0.05) == pytest.approx(math.sqrt(math.pi * 0.05 * 2**0.5), rel=1e-4)
    assert {"critical-size-at-geometry-end", "aspect-held-constant"} <= codes(case)


def test_the_spectrum_gives_the_largest_stress(risk):
    tenfold = [[150, 0, 1], [125, 0, 9], [100, 0, 90]]
    for fit in ("gumbel", "none"):
        case = risk({"spectrum": tenfold}, max_stress={"distribution": "spectrum", "fit": fit})
        np.testing.assert_allclose(case.flight_load().hazard([125, 150]), [1, 0.1], 1e-9)
    heavy = risk({"spectrum": [[190, 0, 1], *BLOCK[1:]]}, max_stress={"distribution": "spectrum"})
    assert heavy.flight_load().hazard(190) == pytest.approx(0.1, rel=1e-9)
    with pytest.raises(InputError, match=r'max_stress: .*"fixed".* 100'):
        risk({"spectrum": [[100, 0, 90]]}, max_stress={"distribution": "spectrum"})


def test_scatter_in_stress_says_when_a_power_is_not_fair(risk):
    scatter = {"stress": {"distribution": "lognormal", "median": 1, "sigma": 0.05}}

    def is_said(case):
        return "stress-exponent-inexact" in codes(case)

    assert not is_said(risk(scatter=scatter))
    near_threshold = risk(NASGRO | {"initial_crack": 1.2e-4}, scatter=scatter)
    assert near_threshold.original_part().stress_exponent == 3.2
    assert is_said(near_threshold)
    table = NASGRO | {"law": "dadn", "material": None, "rates": [[0, 2, 1e-9], [0, 50, 1e-5]]}
    with pytest.raises(InputError, match=r"scatter\.stress_exponent"):
        risk(table, scatter=scatter)


def test_it_says_when_cracks_below_the_curve_grow_too_slowly(risk):
    def is_said(start):
        hole = {"kind": "hole", "width": 0.2, "diameter": 0.004}
        return "initial-sizes-below-curve" in codes(risk({"initial_crack": start}, geometry=hole))

    assert is_said(0.001) and not is_said(1e-5)


@pytest.mark.parametrize(
    ("growth", "sections", "words"),
    [
        (NASGRO, {}, "growth.initial_crack: .* 1e-05 m "),
        ({"initial_crack": 0.06}, {}, "growth.initial_crack: 0.06 m .* 0.05 m"),
        ({"max_cycles": 1e4}, {}, "the life is over"),
        ({}, {"strength": {"critical_crack": 0.05}}, "strength.toughness: is missing"),
        (
            {},
            {"modification": [{"flights": 9, "strength": {"beta": 1}}]},
            r"modification\[1\]\.str",
        ),
    ],
)
def test_a_curve_that_cannot_carry_a_risk_is_refused(risk, growth, sections, words):
    with pytest.raises(InputError, match=words):
        risk(growth, **sections)


def test_one_key_scales_every_stress(risk):
    case = risk(modification=[{"flights": 9, "max_stress": {"distribution": "fixed", "value": 99}}])
    higher = changed(case, {"stress_factor": 1.1})
    assert life(higher.original_part()) == pytest.approx(
        life(case.original_part()) / 1.1**3, rel=1e-9
    )
    for new, old in zip(higher.epochs(), case.epochs(), strict=True):
        assert new.load.stress_at(1e-3) == pytest.approx(1.1 * old.load.stress_at(1e-3), rel=1e-9)
    with pytest.raises(InputError, match=r"scatter\.stress"):
        changed(load_case(FOLDER / "wing-hole.toml"), {"stress_factor": 1.1})


@pytest.mark.parametrize(
    "key",
    [
        "growth.spectrum.scale",
        "growth.spectrum.mission[2].share",
        "growth.rate_factor",
        "geometry.diameter",
        "geometry.bearing",
    ],
)
def test_the_stress_a_dimension_and_the_mix_can_be_varied(example, key):
    raised = changed(example, {key: 1.1 * uncertain_inputs(example)[key]})
    assert life(raised.original_part()) < 0.999 * life(example.original_part())


def test_the_keys_of_lasting_differences_and_modifications_are_inputs(risk):
    case = risk(
        {"spectrum": {"sequence": [0, 150, 0, 100]}},
        scatter={"usage": {"distribution": "table", "table": [[0.5, 0], [2, 1]]}, "stress": 1.05},
        modification=[{"flights": 9, "growth_factor": 0.5}],
        inspection=[{"flights": [3000], "pod": POD, "repair": 1e-4, "correlation": 0.5}],
        damage_tolerance={"flaw": 0.001},
    )
    inputs = uncertain_inputs(case)
    wanted = {"scatter.usage.table.factor_factor", "scatter.stress.value", "stress_factor"}
    assert wanted | {"modification[1].growth_factor", "inspection[1].correlation"} <= inputs.keys()
    assert not [key for key in inputs if "sequence" in key or "damage_tolerance" in key]
    for key, value in inputs.items():
        assert changed(case, {key: 0.99 * value}) != case
    assert values_by_key(changed(case, {"scatter.growth": 1.2}))["scatter.growth.value"] == 1.2


def test_a_sweep_joins_cases_whose_curves_have_different_knots(example):
    key, scales = "growth.spectrum.scale", [28, 32]
    alone = [sfpof(changed(example, {key: scale})) for scale in scales]
    assert len({run.sizes["growth_knot"] for run in alone}) == 2
    swept = sweep_inputs(example, {key: scales})["sfpof"]
    for scale, run in zip(scales, alone, strict=True):
        np.testing.assert_allclose(swept.sel({key: scale}), run["sfpof"], rtol=1e-9)
