"""The risk curve: SFPOF on every flight, and the questions that every decision asks of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from riskengine.model.analysis import Analysis
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.solver.dispatch import default_solver, sfpof
from riskengine.solver.plan import Integers

# Planned inspections in order, each as (flight, index into the case's `inspection`).
Events = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class RiskCurve:
    """One case's risk on each flight from 1 to `last`, by each of `methods`.

    A span `first` to `last` includes both ends, and defaults to the whole curve. Unless
    `is_exact`, the case was sampled: only its report points are known, and searched.
    """

    case: Case
    result: xr.Dataset
    methods: tuple[str, ...]
    last: int
    is_exact: bool

    def _read(self, name: str, method: str | None, flights: ArrayLike) -> Array:
        known = self.result[name]
        values = (known if method is None else known.sel(sfpof_method=method)).values
        return np.interp(np.asarray(flights), self.result["flight"].values, values.astype(float))

    def _span(self, first: int, last: int | None) -> Integers:
        last = min(last or self.last, self.last)
        flights = self.result["flight"].values
        return (
            np.arange(first, last + 1)
            if self.is_exact
            else flights[(flights >= first) & (flights <= last)]
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the solver has to say of this curve."""
        return tuple(self.result.attrs["warnings"].splitlines())

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        """SFPOF on these flights."""
        return self._read("sfpof", method, flights)

    def error(self, method: str, flights: ArrayLike) -> Array:
        """Its absolute numerical error."""
        return self._read("sfpof_error", method, flights)

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        """Whether that error meets the tolerance."""
        return self._read("converged", method, flights) == 1

    def peak(self, method: str, first: int = 1, last: int | None = None) -> tuple[int, float]:
        """The first flight of highest risk in a span, and that risk."""
        flights = self._span(first, last)
        values = self.sfpof(method, flights)
        return int(flights[values.argmax()]), float(values.max())

    def first_above(
        self,
        method: str,
        limit: float,
        first: int = 1,
        last: int | None = None,
        bound: bool = False,
    ) -> int | None:
        """The first flight of a span above `limit`. With `bound`, its error is added to each."""
        flights = self._span(first, last)
        over = self.sfpof(method, flights) + bound * self.error(method, flights) > limit
        return int(flights[over.argmax()]) if over.any() else None

    def first_unconverged(self, method: str, first: int = 1, last: int | None = None) -> int | None:
        """The first flight of a span that misses the tolerance."""
        flights = self._span(first, last)
        missed = ~self.converged(method, flights)
        return int(flights[missed.argmax()]) if missed.any() else None

    def failed(self, flights: ArrayLike) -> Array:
        """1 − E[S(n)]: the chance of having failed by the end of these flights; 0 at flight 0."""
        return self._read("cumulative_pof", None, flights) * (np.asarray(flights) > 0)

    def survived(self, flights: ArrayLike) -> Array:
        """E[S(n)]."""
        return 1 - self.failed(flights)

    def chance_of_failure(self, after: int, until: ArrayLike) -> Array:
        """The chance of failing by the end of flights `until`, given survival of flight `after`."""
        return np.maximum(self.failed(until) - self.failed(after), 0) / self.survived(after)

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        """Flights enough to draw a span, with every spike, step and inspection among them."""
        flights = self.result["flight"].values
        return flights[(flights >= first) & (flights <= (last or self.last))]

    @property
    def stops(self) -> Integers:
        """The flights that an inspection follows."""
        return self.result["inspection"].values

    def detected(self, method: str = "freudenthal") -> Array:
        """The share found at each stop, of the population that the method carries."""
        return self.result["detected"].sel(sfpof_method=method).values

    def repaired(self, method: str = "freudenthal") -> Array:
        """That share by stop and `[[repair_type]]`."""
        if not self.case.repair_type:
            return np.zeros((self.stops.size, 0))
        return self.result["repaired"].sel(sfpof_method=method).values

    def to_dataset(self) -> xr.Dataset:
        """The result that `sfpof` gives: the case's own methods, at its report points."""
        return sfpof(self.case)


def risk_curve(
    case: Case,
    *,
    methods: Iterable[str] | None = None,
    last: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> RiskCurve:
    """The risk curve of a case, by default by its own methods and to its own horizon.

    Whatever the methods, it knows the chance of failure over any span, and the shares of
    survivors found. `progress(done, total)` is called as the work goes on.
    """
    last = last or case.horizon
    asked = tuple(methods or case.analysis.methods)
    is_exact = default_solver(case) == "quadrature"
    around = [f + after for f, _ in case.inspection_events() for after in (0, 1) if f < last]
    flights = np.union1d(np.linspace(1, last, 600 if is_exact else 20).round(), around).astype(int)
    analysis = Analysis.from_dict(
        {
            "methods": tuple(dict.fromkeys((*asked, "freudenthal"))),
            "report_flights": flights.tolist(),
            "tolerance": case.analysis.tolerance,
        }
    )
    return RiskCurve(case, sfpof(case.replace(analysis=analysis)), asked, last, is_exact)


def curve_of(result: xr.Dataset) -> RiskCurve:
    """The curve behind a result of `sfpof`, fresh or loaded. A sampled one is not run again."""
    case = Case.model_validate_json(result.attrs["inputs"])
    if result.attrs["solver"] == "quadrature":
        return risk_curve(case)
    return RiskCurve(case, result, case.analysis.methods, case.horizon, False)


class Trials:
    """Curves of one case under many plans for its inspections `kinds`; the others keep their times.

    A trial goes on from the last inspection that it shares with an earlier one.
    """

    def __init__(self, case: Case, method: str, kinds: Sequence[int], last: int) -> None:
        self.case, self.method, self.kinds, self.last = case, method, kinds, last

    def curve(self, events: Events, last: int | None = None) -> RiskCurve:
        """The curve under a plan, to flight `last` or by default to the end."""
        inspections = []
        for index, kind in enumerate(self.case.inspection):
            if index not in self.kinds:
                inspections.append(kind)
            elif flights := tuple(flight for flight, which in events if which == index):
                inspections.append(kind.replace(flights=flights, hours=None))
        case = self.case.replace(inspection=inspections)
        return risk_curve(case, methods=[self.method], last=last or self.last)
