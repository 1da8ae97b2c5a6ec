"""Where a risk curve peaks and first passes a limit, between its report points too."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from riskengine import limits as input_limits
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.solver.dispatch import sfpof

_FIRST_POINTS = 200
_POINTS_PER_GAP = 48


@dataclass(frozen=True)
class Survey:
    """One method's curve, from flight 1 to the horizon.

    `first_above` maps each limit to the first flight above it, or None. Unless `is_exact`, only
    the report points were looked at, and the true flight may be earlier.
    """

    peak: float
    peak_flight: int
    first_above: dict[float, int | None]
    is_exact: bool


class _Curves:
    """The flights evaluated so far, in order, with SFPOF by method and the cumulative chance."""

    def __init__(self, result: xr.Dataset) -> None:
        self.methods = [str(method) for method in result["sfpof_method"].values]
        self.flights = np.empty(0, np.int64)
        self.rows = np.empty((len(self.methods) + 1, 0))
        self.add(result)

    def add(self, result: xr.Dataset) -> None:
        flights = result["flight"].values
        cumulative = result["cumulative_pof"].values if "cumulative_pof" in result else 0 * flights
        rows = np.hstack((self.rows, np.vstack((result["sfpof"].values, cumulative))))
        self.flights, first = np.unique(np.append(self.flights, flights), return_index=True)
        self.rows = rows[:, first]

    def gaps_to_search(self, row: int, limits: Sequence[float]) -> list[int]:
        """Gaps (gap i ends at point i + 1) that may hold the peak or a first crossing."""
        values = self.rows[row]
        highest: Array = np.maximum(values[:-1], values[1:])
        if self.methods[row] in ("prof-v3.2", "freudenthal"):
            # A spike that both ends of a gap miss still shows in the cumulative probability,
            # less that probability's own error.
            rise = np.diff(self.rows[-1]) - 1e-3 * self.rows[-1, 1:]
            highest = np.maximum(highest, rise / np.diff(self.flights))
        peak = int(values.argmax())
        gaps = [peak - 1, peak, *np.flatnonzero(highest > values[peak])[:3]]
        for limit in limits:
            before = np.append(values > limit, True).argmax()
            gaps += np.flatnonzero(highest[:before] > limit)[:3].tolist()
        return [gap for gap in gaps if 0 <= gap < highest.size]

    def surveys(self, limits: Sequence[float], is_exact: bool) -> dict[str, Survey]:
        def first_above(values: Array, limit: float) -> int | None:
            return int(self.flights[np.argmax(values > limit)]) if values.max() > limit else None

        return {
            method: Survey(
                float(values.max()),
                int(self.flights[values.argmax()]),
                {limit: first_above(values, limit) for limit in limits},
                is_exact,
            )
            for method, values in zip(self.methods, self.rows, strict=False)
        }


def survey_risk(case: Case, result: xr.Dataset, limits: Sequence[float]) -> dict[str, Survey]:
    """Each method's peak, and its first flight above each per-flight limit.

    `result` is the case's own. A quadrature result is searched to the single flight, by further
    runs; a sampled one is read at its report points.
    """
    curves = _Curves(result)
    if result.attrs["solver"] != "quadrature":
        return curves.surveys(limits, is_exact=False)
    horizon = case.horizon
    around = [flight + after for flight, _ in case.inspection_events() for after in (0, 1)]
    wanted = np.concatenate(
        (np.linspace(1, horizon, _FIRST_POINTS), np.geomspace(1, horizon, 20), around)
    )
    while True:
        fresh = np.setdiff1d(np.rint(wanted[wanted <= horizon]).astype(np.int64), curves.flights)
        if fresh.size:
            analysis = case.analysis.at_flights(fresh[: input_limits.REPORT_POINTS])
            curves.add(sfpof(case.replace(analysis=analysis)))
        gaps = {
            gap for row in range(len(curves.methods)) for gap in curves.gaps_to_search(row, limits)
        }
        ends = [curves.flights[gap : gap + 2] for gap in gaps]
        inside = [np.linspace(low, high, _POINTS_PER_GAP) for low, high in ends if high - low > 1]
        if not inside:
            return curves.surveys(limits, is_exact=True)
        wanted = np.concatenate(inside)
