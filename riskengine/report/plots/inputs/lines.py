"""What the panels of inputs share: distributions drawn as lines, and names for the lines."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from scipy import special

from riskengine.model.case import Case
from riskengine.model.distributions import Distribution
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.report.plots.panels import Line
from riskengine.report.plots.style import COLOURS

T = TypeVar("T")
# The points in a line, and the lowest chance that is drawn.
POINTS = 240
RAREST = 1e-12
# The style of a line that belongs with a panel's first line, such as its extrapolation.
FIRST_DASHED = {"color": COLOURS[0], "linestyle": ":", "linewidth": 1.2}


def size_label(case: Case) -> str:
    """The label of an axis of crack size."""
    return f"Crack size ({case.units.length})"


def small_size(part: Part) -> float:
    """A small size that is worth drawing: the median initial one, unless that is 0."""
    for size in part.size.from_score([0.0, 2.0, 5.0]):
        if size > 1e-30:
            return float(size)
    return min(part.critical_crack, 1.0) * 1e-3


def kind_name(case: Case, index: int) -> str:
    """The name of one kind of inspection."""
    return case.inspection[index].name or f"inspection {index + 1}"


def modification_name(case: Case, index: int) -> str:
    """The name of one modification."""
    return case.modification[index].name or f"modification {index + 1}"


def distinct(named: Iterable[tuple[str, T | None]]) -> dict[str, T]:
    """Each different value once, under the first name that it has."""
    names: dict[T, list[str]] = {}
    for name, value in named:
        if value is not None:
            names.setdefault(value, []).append(name)
    found: dict[str, T] = {}
    for value, (first, *others) in names.items():
        name = f"{first} (+{len(others)} alike)" if others else first
        if name in found:
            name = f"{name} ({len(found) + 1})"
        found[name] = value
    return found


def _outline(distribution: Distribution, low: float, high: float) -> Array:
    """Values between two normal scores, with both sides of each point mass."""
    steps = [at * side for at, _ in distribution.atoms() for side in (0.9, 1 - 1e-9, 1, 1.1)]
    return np.unique(np.append(distribution.from_score(np.linspace(low, high, POINTS)), steps))


def exceedance(name: str, size: Distribution) -> Line:
    """The chance of a larger size."""
    sizes = _outline(size, -2.0, -special.ndtri(RAREST))
    sizes = sizes[sizes > 1e-30]
    if not sizes.size:
        return Line(f"{name} (no crack)", [], [])
    return Line(name, sizes, np.maximum(size.sf(sizes), RAREST / 10))


def cumulative(name: str, distribution: Distribution, low: float = -3.5, share: float = 1) -> Line:
    """`share` times the chance of a lower value, drawn from the normal score `low` up."""
    values = _outline(distribution, low, 3.5)
    return Line(name, values, np.maximum(share * distribution.cdf(values), 1e-300))
