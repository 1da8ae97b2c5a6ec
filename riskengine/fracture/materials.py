"""Illustrative constants for two aluminium alloys, in inches and ksi. They are not allowables.

They are the NASGRO 4.0 and Walker fits of DOT/FAA/AR-05/15, Fatigue Crack Growth Database for
Damage Tolerance Analysis (Forman and others, 2005), as the DAMOCLES program (MIT licence) quotes
them. The report itself was not seen.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Material:
    """An alloy, in inches and ksi."""

    form: str
    """The product form and the orientation that were tested."""
    yield_strength: float
    """In ksi."""
    plane_strain_toughness: float
    """K1c, in ksi√in."""
    thickness: float
    """The thickness that NASGRO's toughness is for, in inches. It is lower in a thicker part."""
    laws: Mapping[str, Mapping[str, float]]
    """Each law's constants, by their keys in a case."""


CREDIT = "DOT/FAA/AR-05/15 (Forman and others, 2005), as quoted by DAMOCLES"
_SHARED = {"q": 1.0, "c_th_negative": 0.1, "constraint": 2.0, "stress_to_flow": 0.3}
MATERIALS = {
    "2024-T3": Material(
        form="clad and bare sheet, L-T",
        yield_strength=53.0,
        plane_strain_toughness=30.0,
        thickness=0.1,
        laws={
            "walker": {"coefficient": 1.67e-9, "exponent": 3.273, "gamma": 0.618}
            | {"gamma_negative": 0.164},
            "nasgro": {"coefficient": 8e-9, "exponent": 3.2, "p": 0.25, "toughness": 74.3}
            | {"threshold_k1": 1.22, "c_th": 1.21, **_SHARED},
        },
    ),
    "7075-T651": Material(
        form="plate, L-T",
        yield_strength=75.0,
        plane_strain_toughness=28.0,
        thickness=0.45,
        laws={
            # The source has no gamma for R < 0. This one matches the NASGRO fit at R = −1.
            "walker": {"coefficient": 1.3e-8, "exponent": 2.791, "gamma": 0.65}
            | {"gamma_negative": 0.165},
            "nasgro": {"coefficient": 3e-8, "exponent": 2.8, "p": 0.5, "toughness": 49.9}
            | {"threshold_k1": 0.7, "c_th": 1.3, **_SHARED},
        },
    ),
}
