import math

import numpy as np
import pytest
import tomli_w

from riskengine import InputError
from riskengine.decision.crack_growth import grow
from riskengine.io.growth_case import load_growth_case
from validation.checks import crack_growth

WIDE = {"kind": "centre"}
HANDBOOK = {"coefficient": None, "exponent": None, "gamma": None, "material": "2024-T3"}
NASGRO = HANDBOOK | {"law": "nasgro"}
RETARDED = {"shutoff": 2.3, "yield_strength": 365}


def wide_life(start, end, stress=100):
    return 2 * (start**-0.5 - end**-0.5) / (3e-11 * (stress * math.sqrt(math.pi)) ** 3)


def warned(result, code):
    return [warning for warning in result.warnings if warning.code == code]


def test_the_ten_reference_lives_and_virklers_are_met(shared):
    rows = [*crack_growth.lives(shared / "fracture" / "lives"), *crack_growth.virkler(shared)]
    assert len(rows) == 16
    assert [row for row in rows if not row.passed] == []


def test_the_threshold_and_the_interval_are_lives_over_factors(grown):
    rules = {"flaw": 0.001, "detectable": 0.01, "interval_factor": 3, "limit_stress": 150}
    result = grown(
        geometry=WIDE,
        usage={"hours_per_flight": 1.5},
        strength={"toughness": {"distribution": "lognormal", "median": 45, "sigma": 0.2}},
        damage_tolerance=rules,
    )
    critical = 0.09 / math.pi
    assert (result.cause, result.critical_crack) == ("fracture", pytest.approx(critical, abs=1e-12))
    assert result.cycles == pytest.approx(wide_life(0.002, critical), rel=1e-6, abs=0)
    hours = [result.threshold.time.hours, result.interval.time.hours]
    lives = np.array([wide_life(0.001, critical) / 2, wide_life(0.01, critical) / 3])
    np.testing.assert_allclose(hours, lives / 10 * 1.5, 1e-6)
    assert result.to_frame()["residual_strength"].iloc[-1] == pytest.approx(150, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("geometry", "strength", "size", "cause"),
    [
        ({"kind": "centre"}, {"yield_strength": 200, "toughness": 900}, 0.05, "net section"),
        ({"kind": "edge"}, {"yield_strength": 125}, 0.04, "net section"),
        (
            {"kind": "hole", "diameter": 0.02, "cracks": 2},
            {"yield_strength": 200},
            0.04,
            "net section",
        ),
        (
            {"kind": "hole", "diameter": 0.02, "bearing": 5},
            {"yield_strength": 250},
            0.06,
            "net section",
        ),
        ({"kind": "centre"}, {"residual": [[0, 300], [0.09, 0]]}, 0.06, "residual strength"),
        ({"kind": "centre"}, {"critical_crack": 5}, 0.095, "ligament"),
        ({"kind": "centre", "correction": [[0, 1], [0.02, 1]]}, {}, 0.02, "end of table"),
    ],
)
def test_the_first_criterion_ends_the_life(grown, geometry, strength, size, cause):
    result = grown(geometry=geometry | {"width": 0.2}, strength=strength)
    assert (result.critical_crack, result.cause) == (pytest.approx(size, rel=1e-9, abs=0), cause)
    assert bool(warned(result, "critical-size-near-edge")) == (cause == "ligament")
    assert bool(warned(result, "critical-size-at-table-end")) == (cause == "end of table")


def test_a_table_of_beta_serves_alone_or_as_a_correction(grown):
    doubled = [[0, 2], [0.03, 2]]
    alone = grown(geometry={"kind": "table", "beta": doubled})
    assert alone.cycles == pytest.approx(wide_life(0.002, 0.03, 200), rel=1e-7, abs=0)
    corrected = grown(geometry={"kind": "centre", "width": 0.2, "correction": doubled})
    assert corrected.cycles == pytest.approx(grown().cycles / 8, rel=1e-7, abs=0)
    assert not warned(alone, "geometry-out-of-range")
    short = grown(geometry={"kind": "table", "beta": [[0.01, 2], [1, 2]]})
    assert "0.002 m" in warned(short, "geometry-out-of-range")[0]


@pytest.mark.parametrize(
    "law",
    [
        {"law": "paris", "gamma": None},
        {"retardation": True},
        {"law": "forman", "gamma": None, "coefficient": 1e-8, "toughness": 60},
        NASGRO,
        NASGRO | {"threshold": 3.0, "intrinsic_crack": 2e-4, "toughness": 50},
        HANDBOOK
        | {"law": "dadn", "material": None, "rates": [[0, 2, 1e-9], [0, 9, 1e-7], [0, 50, 1e-4]]},
    ],
)
def test_the_life_is_the_same_in_any_units(grown, law):
    def life(units, length, stress, intensity):
        retardation = {"shutoff": 2.3, "yield_strength": 365 * stress, "threshold": 2 * intensity}
        growth = law | {
            "units": {"length": "m", "stress": "MPa"},
            "initial_crack": 0.001 * length,
            "spectrum": {"cycles": [[100, -10, 1], [70, 30, 20]], "scale": stress},
            "retardation": retardation if "retardation" in law else None,
        }
        sizes = {"width": 0.06 * length, "thickness": 0.003 * length, "diameter": 0.006 * length}
        strength = {"toughness": 25 * intensity, "yield_strength": 400 * stress}
        hole = {"kind": "corner-at-hole", **sizes}
        return grown(growth, units=units, geometry=hole, strength=strength).cycles

    ksi = 1 / 6.894757293168361
    others = [
        life({"length": "mm", "stress": "MPa"}, 1e3, 1, math.sqrt(1e3)),
        life({"length": "mm", "stress": "MPa", "toughness": "MPa*sqrt(m)"}, 1e3, 1, 1),
        life({"length": "in", "stress": "psi"}, 1 / 0.0254, 1e3 * ksi, 1e3 * ksi / 0.0254**0.5),
    ]
    allowed = 1e-4 if "retardation" in law else 1e-7
    np.testing.assert_allclose(others, life({"length": "m", "stress": "MPa"}, 1, 1, 1), allowed)


def test_constants_in_millimetres_and_root_metres_can_say_so(grown):
    mixed = {"length": "mm", "stress": "MPa", "toughness": "MPa*sqrt(m)"}
    assert grown({"coefficient": 3e-8, "units": mixed}).cycles == pytest.approx(
        grown().cycles, abs=1e-3
    )
    assert warned(grown({"coefficient": 3e-8}), "growth-rate-unusual")
    assert warned(grown(units={"length": "mm", "stress": "MPa"}), "law-units-assumed")
    with pytest.raises(InputError, match=r"growth\.units"):
        grown({"law": "forman", "gamma": None, "toughness": 60}, units=mixed)


@pytest.mark.parametrize(("law", "cycles"), [("walker", 200_829), ("nasgro", 126_057)])
def test_the_shipped_2024_gives_the_reference_lives(grown, law, cycles):
    test = {"law": law, "spectrum": [[60.35, 12.07, 1]], "initial_crack": 0.009}
    coupon = {"kind": "centre", "width": 0.1524}
    result = grown(HANDBOOK | test, geometry=coupon, strength={"critical_crack": 0.0498})
    assert result.cycles == pytest.approx(cycles, rel=2e-4, abs=0)
    assert warned(result, "material-illustrative") and warned(result, "growth-uncalibrated")


def test_the_shipped_7075_gives_the_reference_life(grown):
    test = {"material": "7075-T651", "spectrum": [[100, 10, 1]], "initial_crack": 0.00127}
    corner = {"kind": "corner", "width": 0.05, "thickness": 0.00635}
    result = grown(NASGRO | test, geometry=corner, strength={"critical_crack": 0.005581793})
    assert result.cycles == pytest.approx(85_776, rel=2e-4, abs=0)


def test_the_two_thresholds_are_not_confused(grown):
    low = NASGRO | {"spectrum": [[30, 0, 1]]}
    assert grown(low | {"threshold": 1.34}).outcome == "fails"
    assert grown(low | {"threshold_k1": 1.34}).outcome == "never grows"


def test_every_form_of_a_spectrum_gives_the_same_life(grown):
    life = grown({"spectrum": [[100, 0, 1], [80, 20, 2]]}).life.flights
    quiet = {"share": 3, "flights": 6, "cycles": [[0.8, 0.2, 16]], "scale": 50}
    forms = [
        {"cycles": [[1, 0, 1], [0.8, 0.2, 2]], "scale": 100},
        {"sequence": [20, 80, 0, 50, 100, 20, 80]},
        {"mission": [quiet, {"share": 1, "cycles": [[50, 0, 4]]}], "scale": 2},
        {"cycles": [[100, 0, 1]], "exceedances": [[79.999999, 2], [80, 2]], "mean": 50},
        {"cycles": [[100, 0, 1]], "exceedances": [[70, 2], [80, 2]], "minimum": 20},
    ]
    np.testing.assert_allclose(
        [grown({"spectrum": form}).life.flights for form in forms], life, 1e-7
    )


def test_missions_are_flown_in_turn_under_retardation(grown):
    calm, rough = [[80, 20, 30]], [[130, 0, 1]]
    mix = {"mission": [{"share": 2, "cycles": calm}, {"share": 1, "cycles": rough}]}
    keys = {"retardation": RETARDED, "block_flights": 3}
    listed = grown(keys | {"spectrum": calm + rough + calm})
    assert grown(keys | {"spectrum": mix}).life == listed.life
    with pytest.raises(InputError, match=r"mission\[1\]: is flown 2.67 times"):
        grown(keys | {"spectrum": mix, "block_flights": 4})


def test_it_says_when_one_curve_is_not_fair_to_retardation(grown):
    def result(count):
        return grown({"spectrum": [[170, 0, 1], [100, 0, count]], "retardation": RETARDED})

    assert not warned(result(200), "retardation-depends-on-start")
    assert warned(result(150_000), "retardation-depends-on-start")


def test_calibration_matches_the_tests_and_leaves_the_part_free(grown):
    tests = {
        "geometry": WIDE,
        "spectrum": [[80, 0, 1]],
        "initial_crack": 0.004,
        "final_crack": 0.02,
    }
    life = wide_life(0.004, 0.02, 80)
    result = grown({"calibration": tests | {"lives": [life, 4 * life]}})
    assert result.calibration.factor == pytest.approx(0.5, rel=1e-7, abs=0)
    assert result.calibration.sigma == pytest.approx(math.log(4) / math.sqrt(2), rel=1e-9, abs=0)
    assert result.cycles == pytest.approx(2 * grown().cycles, rel=1e-7, abs=0)
    assert not warned(result, "growth-uncalibrated")
    straight = {"curve": [[50, 0.004], [50 + life, 0.012], [50 + 2 * life, 0.02]]}
    result = grown({"calibration": {"geometry": WIDE, "spectrum": [[80, 0, 1]]} | straight})
    assert result.calibration.factor == pytest.approx(0.5, rel=1e-7, abs=0)
    assert "26%" in warned(result, "calibration-poor-fit")[0]


def test_a_table_of_rates_says_when_it_is_extended(grown):
    table = HANDBOOK | {"law": "dadn", "material": None}
    assert not warned(
        grown(table | {"rates": [[0, 2, 1e-9], [0, 50, 1e-5]]}), "rate-table-extended"
    )
    narrow = table | {"rates": [[0, 10, 1e-7], [0, 12, 2e-7]], "spectrum": [[200, 100, 1]]}
    # Below its rates, above its rates, and above its only stress ratio.
    assert len(warned(grown(narrow), "rate-table-extended")) == 3


def test_the_flaw_and_the_detectable_crack_have_their_own_warnings(grown):
    table = {"kind": "table", "beta": [[0.001, 1], [1, 1]]}
    result = grown(geometry=table, damage_tolerance={"flaw": 0.0005, "detectable": 0.05})
    (below_table,) = warned(result, "geometry-out-of-range")
    assert below_table.subjects == ("damage_tolerance.flaw",) and "0.0005 m" in below_table
    (critical,) = warned(result, "flaw-already-critical")
    assert critical.subjects == ("damage_tolerance.detectable",) and "0.03 m" in critical
    # A limit that the initial crack passes too is reported once.
    both = grown({"initial_crack": 0.0008}, geometry=table, damage_tolerance={"flaw": 0.0005})
    assert [each.subjects for each in warned(both, "geometry-out-of-range")] == [()]


@pytest.mark.parametrize("retardation", [None, RETARDED])
@pytest.mark.parametrize(
    ("growth", "strength", "outcome", "cycles", "words"),
    [
        (NASGRO | {"spectrum": [[10, 0, 1]]}, {}, "never grows", None, "never grows"),
        ({"initial_crack": 0.04}, {}, "critical at start", 0, "critical at the start"),
        ({"initial_crack": 0.5}, {"critical_crack": 1}, "critical at start", 0, "no life"),
        ({}, {"toughness": 5}, "critical at start", 0, "0.0007957 m, by fracture"),
        (NASGRO | {"toughness": 5}, {}, "critical at start", 0, "the law's toughness"),
        ({"max_cycles": 1000}, {}, "past limit", None, "1,000 cycles"),
        ({"coefficient": 1e-19}, {}, "past limit", None, "1e+12 cycles"),
    ],
)
def test_a_crack_with_no_ordinary_life_gets_a_clear_answer(
    cli, panel, tmp_path, growth, strength, outcome, cycles, words, retardation
):
    path = tmp_path / "case.toml"
    keys = panel(
        growth | {"retardation": retardation}, strength={"critical_crack": 0.03} | strength
    )
    path.write_text(tomli_w.dumps(keys), encoding="utf-8")
    answer = cli("grow", path, "--json").json
    assert (answer["outcome"], answer["cycles"]) == (outcome, cycles)
    assert words in " ".join(cli("grow", path).out.split())


@pytest.mark.parametrize(
    ("growth", "sections", "field", "detail"),
    [
        ({"spectrum": [[9, 1, 1], [10, 20, 1]]}, {}, "growth.spectrum", "row 2"),
        ({"spectrum": [[-1, -5, 1]]}, {}, "growth.spectrum", "tensile"),
        ({"spectrum": {"scale": 2}}, {}, "growth.spectrum", "missions"),
        (
            {"spectrum": {"exceedances": [[1, 9], [2, 1]]}},
            {},
            "growth.spectrum.exceedances",
            "mean",
        ),
        ({"spectrum": [[99, 0, 0.01]], "retardation": RETARDED}, {}, "growth.spectrum", "0.01"),
        ({"retardation": {"shutoff": 2}}, {}, "growth.retardation.yield_strength", "missing"),
        (NASGRO | {"threshold": 3, "threshold_k1": 1}, {}, "growth", "threshold_k1"),
        (HANDBOOK | {"exponent": 4}, {}, "growth", "rate_factor"),
        ({"gamma": None}, {}, "growth.gamma", "missing"),
        ({}, {"geometry": None}, "growth", "[geometry]"),
        ({}, {"geometry": {"kind": "surface", "width": 1}}, "geometry.thickness", "missing"),
        ({}, {"geometry": {"kind": "hole", "width": 1, "diameter": 1}}, "geometry.diameter", "1"),
        ({}, {"geometry": WIDE, "strength": {}}, "strength", "critical_crack"),
        ({}, {"strength": {"beta": 1.1}}, "geometry", "geometry.correction"),
        ({}, {"geometry": {"kind": "table", "beta": [[0, 1], [0.02, 1]]}}, "geometry.beta", "0.02"),
        (
            {},
            {"strength": {"critical_crack": 0.03, "residual": [[0, 900], [0.01, 800]]}},
            "strength.residual",
            "0.01",
        ),
        (
            {},
            {"damage_tolerance": {"limit_stress": 150}},
            "damage_tolerance.limit_stress",
            "toughness",
        ),
    ],
)
def test_bad_input_is_refused_by_name(grown, growth, sections, field, detail):
    with pytest.raises(InputError) as refusal:
        grown(growth, **sections)
    assert refusal.value.field == field
    assert detail in str(refusal.value)


def test_the_command_writes_every_output_of_the_example(cli, tmp_path):
    folder = tmp_path / "example"
    cli("init", folder, "--example", "drawing-to-plan")
    files = [tmp_path / name for name in ("curve.csv", "report.html")]
    run = cli("grow", folder / "case.toml", "--json", "--csv", files[0], "--report", files[1])
    answer, result = run.json, grow(load_growth_case(folder / "case.toml"))
    assert answer["cycles"] == result.cycles == answer["curve"]["cycles"][-1]
    assert answer["interval"]["hours"] < answer["threshold"]["hours"] < answer["hours"]
    assert len(answer["tables"]) == 2 and "Read training.csv" in run.err
    assert "k_over_stress (sqrt(mm))" in files[0].read_text(encoding="utf-8")
    page = files[1].read_text(encoding="utf-8")
    assert all(words in page for words in ("Residual strength", "Rate law", "growth-uncalibrated"))
