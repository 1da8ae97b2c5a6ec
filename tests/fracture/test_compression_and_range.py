"""Walker's law under compression, and the share of an interval outside a solution's range."""

import re
from pathlib import Path

import pytest

import riskengine

OWN = {"coefficient": 1.67e-9, "exponent": 3.273, "gamma": 0.618}


def grown(valley, law="walker", **constants):
    growth = {"law": law, "initial_crack": 0.05, "block_flights": 1, "spectrum": [[15, valley, 1]]}
    case = {
        "units": {"length": "in", "stress": "ksi"},
        "geometry": {"kind": "centre", "width": 10.0},
        "growth": growth | constants,
        "strength": {"critical_crack": 0.8},
    }
    return riskengine.grow(case)


def codes(result):
    return [each.code for each in result.warnings]


def test_the_shipped_2024_has_its_own_gamma_for_compression():
    assert grown(-15, material="2024-T3").cycles == pytest.approx(78_235, rel=1e-4)


@pytest.mark.parametrize("material", ["2024-T3", "7075-T651"])
@pytest.mark.parametrize("valley", [-7.5, -15])
def test_compression_shortens_the_life_about_as_much_as_by_nasgro(material, valley):
    walker = grown(valley, material=material).cycles / grown(0, material=material).cycles
    exponent = 3.273 if material == "2024-T3" else 2.791
    opening = 1 - 0.32566 - 0.0819 * valley / 15  # 1 − f, by Newman's function.
    assert walker == pytest.approx((opening / (1 - 0.32566)) ** -exponent, rel=0.04)


def test_a_small_peak_is_not_made_large_by_deep_compression():
    deep, deeper = (grown(valley, material="2024-T3").cycles for valley in (-30, -300))
    assert deep == pytest.approx(deeper) and deep < grown(-15, material="2024-T3").cycles


def test_own_constants_ignore_compression_with_a_warning_unless_they_say_otherwise():
    silent, stated = grown(-15, **OWN), grown(-15, **OWN, gamma_negative=0)
    assert silent.cycles == stated.cycles == pytest.approx(113_497, rel=1e-4)
    assert "compression-ignored" in codes(silent)
    assert "compression-ignored" not in codes(stated) + codes(grown(-0.5, **OWN))
    assert grown(-15, **OWN, gamma_negative=0.164).cycles == pytest.approx(78_235, rel=1e-4)


def test_the_share_outside_the_range_is_of_the_interval_whatever_the_first_size():
    case = riskengine.load_case(
        Path(riskengine.__file__).parent / "examples/drawing-to-plan/case.toml"
    )
    for warnings in (riskengine.grow(case).warnings, case.notes()):
        (warning,) = (each for each in warnings if each.code == "geometry-out-of-range")
        of_interval, *_, of_life = map(float, re.findall(r"([\d.]+)% of the time", warning))
        assert of_interval > 70 and of_life < 10
