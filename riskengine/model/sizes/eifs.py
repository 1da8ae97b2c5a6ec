"""The ways to give the initial crack size (EIFS)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from riskengine.model.distributions import SIZE_KINDS, Distribution, Size, distribution_of
from riskengine.model.growth.curve import Curve
from riskengine.model.records.base import inside
from riskengine.model.sizes.ttcs import Ttcs

if TYPE_CHECKING:
    Eifs = Size | Ttcs
else:
    Eifs = distribution_of({**SIZE_KINDS, "ttcs": Ttcs})


def initial_sizes(eifs: Eifs, curve: Curve, hours_per_flight: float) -> Distribution:
    """The distribution of crack size at time zero."""
    if not isinstance(eifs, Ttcs):
        return eifs
    with inside("eifs"):
        return eifs.initial_sizes(curve, hours_per_flight)
