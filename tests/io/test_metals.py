"""A da/dN curve in the wrong units is noticed, and one in the right units is not blocked."""

import numpy as np
import pytest

from riskengine.io.readers.rates import read_rates
from riskengine.io.tables.reader import Pasted

SI, INCHES = {"length": "m", "stress": "MPa"}, {"length": "in", "stress": "ksi"}
# Typical curves at R = 0: da/dN at 10 MPa√m in m/cycle, the exponent, the threshold, the toughness.
METALS = {
    "7075": (1.6e-7, 2.8, 2.0, 30.0),
    "2024": (5.8e-8, 3.3, 2.5, 70.0),
    "aluminium in salt water": (6e-7, 2.8, 1.5, 28.0),
    "magnesium": (4e-7, 3.2, 1.0, 18.0),
    "titanium": (6.9e-9, 3.9, 4.0, 60.0),
    "mild steel": (6.9e-9, 3.0, 7.0, 150.0),
    "nickel alloy": (1e-9, 3.6, 8.0, 100.0),
}


def codes(metal, written_in, read_in, ratio=0.0, header="dadn"):
    at_ten, exponent, threshold, toughness = METALS[metal]
    at_zero = np.geomspace(1.05 * threshold, 0.9 * toughness, 14)
    rates = at_ten * (at_zero / 10) ** exponent
    rates *= (1 - threshold / at_zero) ** 0.25 / (1 - at_zero / toughness) ** 0.5
    ranges = at_zero * (1 - ratio) ** (0.4 if ratio > 0 else 0.85)
    if written_in is INCHES:
        ranges, rates = ranges / 1.0988, rates / 0.0254
    rows = (f"{ratio},{each:.4g},{rate:.4e}" for each, rate in zip(ranges, rates, strict=True))
    read_log = read_rates(Pasted("\n".join((f"R,dK,{header}", *rows))), read_in)[1]
    return {each.code for each in read_log.warnings}


@pytest.mark.parametrize("metal", METALS)
def test_no_metal_is_blocked_in_its_own_units(metal):
    for ratio in (-1.0, 0.0, 0.1, 0.5, 0.8):
        assert codes(metal, SI, SI, ratio) == set()
        assert codes(metal, INCHES, INCHES, ratio, "dadn (in/cycle)") == set()
        assert codes(metal, INCHES, INCHES, ratio) <= {"rate-units-not-stated"}


@pytest.mark.parametrize("metal", ["7075", "2024"])
def test_aluminium_is_blocked_if_too_fast_and_warned_of_if_too_slow(metal):
    assert codes(metal, INCHES, INCHES) == set()
    assert codes(metal, INCHES, SI) == {"values-unlike-role"}
    assert codes(metal, SI, INCHES) == {"rate-units-not-stated"}


@pytest.mark.parametrize("metal", ["titanium", "mild steel", "nickel alloy"])
def test_the_slower_metals_are_blocked_if_too_slow(metal):
    assert codes(metal, SI, INCHES) == {"values-unlike-role"}
