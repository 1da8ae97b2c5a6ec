"""Counting the cycles in a load history."""

from __future__ import annotations

from numpy.typing import ArrayLike
from pydantic import SkipValidation

from riskengine.api.arguments import (
    Flag,
    public,
)
from riskengine.fracture import counting as fracture_counting
from riskengine.model.base import Array

__all__ = ["rainflow"]


@public
def rainflow(series: SkipValidation[ArrayLike], *, repeats: Flag = False) -> Array:
    """Count a history's cycles, as rows of (maximum, minimum, count), in linear time.

    Points that are not turning points are passed over. A history that happens once leaves half
    cycles, and its rows are in the order in which they are counted (ASTM E1049, 5.4.4). One that
    `repeats` is counted from its highest peak round to that peak again (5.4.5): every cycle is
    whole, and the rows are in the order of their peaks in the history.
    """
    return fracture_counting.rainflow(series, repeats=repeats)
