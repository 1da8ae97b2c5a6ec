"""The ways to give the initial crack size (EIFS)."""

from __future__ import annotations

from riskengine.model.curve import Curve
from riskengine.model.distributions import Distribution, Size

Eifs = Size


def initial_sizes(eifs: Eifs, curve: Curve, hours_per_flight: float) -> Distribution:
    """The distribution of crack size at time zero."""
    return eifs
