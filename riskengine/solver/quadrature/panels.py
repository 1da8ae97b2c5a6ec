"""A stretch of the risk curve, as panels of flights with their errors (Eqs. 18 and 19)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.curve.interpolation import OVERSHOOT
from riskengine.solver.quadrature.kernels.curve.panels import (
    CHANGE_FACTOR,
    CURVES,
    KNOTS,
    LEAST_ERROR,
    ROUGH_MISFIT,
)
from riskengine.solver.totals import SMALLEST_RESOLVED


class Panels(NamedTuple):
    """Panels of flights, in order. Over each, the risk is one smooth curve through five knots."""

    knots: Integers
    """By panel and knot: flight numbers. A flight that two panels share belongs to the earlier."""
    values: Array
    """By panel, curve and knot. `kernels/curve/panels.py` lists the curves."""
    errors: Array
    """By panel and curve: the relative error, and then the absolute one."""
    changes: Array
    """By panel: the largest relative difference between the two passes."""
    is_final: NDArray[np.bool_]
    """By panel: whether it meets the tolerance, or else no finer pass can be afforded."""

    def take(self, which: NDArray[Any]) -> Panels:
        """Some of the panels."""
        return Panels(*(cast(Any, column[which]) for column in self))

    def holders(self, flights: Integers) -> Integers:
        """The index of the panel that holds each flight."""
        return self.knots[:, -1].searchsorted(flights)

    def meet(self, first: int, last: int) -> NDArray[np.bool_]:
        """By panel: whether it has any flight from `first` to `last`."""
        return (self.knots[:, -1] >= first) & (self.knots[:, 0] <= last)

    def are_only_loose(self, curves: list[int], tolerance: float) -> NDArray[np.bool_]:
        """By panel: whether some curves lack only more knots, since the two passes agree on it."""
        relative, absolute = self.errors[:, curves].transpose(2, 0, 1)
        lowest = np.maximum(self.values[:, curves].min(axis=2), SMALLEST_RESOLVED)
        others = relative - ROUGH_MISFIT * tolerance + absolute / lowest
        agree = CHANGE_FACTOR * self.changes <= (1 - LEAST_ERROR) * tolerance
        return np.asarray(agree & (others <= (1 - LEAST_ERROR) * tolerance).all(axis=1))

    def may_pass(self, curve: int, limit: float, first: int, last: int) -> NDArray[np.bool_]:
        """By panel: whether it meets a span, and a curve plus its error may reach a limit on it."""
        most = OVERSHOOT * np.maximum(self.values[:, curve].max(axis=1), SMALLEST_RESOLVED)
        relative, absolute = self.errors[:, curve].T
        return np.asarray((most * (1 + relative) + absolute >= limit) & self.meet(first, last))


NO_PANELS = Panels(
    knots=np.empty((0, KNOTS), np.int64),
    values=np.empty((0, CURVES, KNOTS)),
    errors=np.empty((0, CURVES, 2)),
    changes=np.empty(0),
    is_final=np.empty(0, bool),
)


def joined(pieces: Sequence[Panels]) -> Panels:
    """Several runs of panels, end to end."""
    if len(pieces) < 2:
        return pieces[0] if pieces else NO_PANELS
    return Panels(*(np.concatenate(column) for column in zip(*pieces, strict=True)))


def in_order(pieces: Sequence[Panels]) -> Panels:
    """Several sets of panels as one, in order of flight."""
    panels = joined(pieces)
    return panels.take(np.lexsort((panels.knots[:, 0], panels.knots[:, -1])))
