"""The risk curve: SFPOF on every flight, and the questions that every decision asks of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from riskengine.errors import InputError
from riskengine.model.analysis import Method
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.solver.plan import Events, Integers, Plan
from riskengine.solver.quadrature import solver as quadrature
from riskengine.solver.quadrature.kernels import panels as reading
from riskengine.solver.quadrature.solver import FAILING, SURVIVING, Panels, Progress
from riskengine.solver.quadrature.trials import Branches
from riskengine.solver.result import Solution, accuracy_warnings, extrapolation_warnings
from riskengine.solver.totals import POPULATION, SMALLEST_RESOLVED, Totals, detected_shares

__all__ = ["Events", "RiskCurve", "Trials", "curve_of", "default_solver", "risk_curve"]

Solver = Literal["quadrature", "monte-carlo"]

_EVEN_POINTS = 200
_MOST_REMEMBERED = 4
_remembered: dict[str, ExactCurve] = {}


def _flights(flights: ArrayLike) -> Integers:
    return np.asarray(flights, dtype=np.int64)


class RiskCurve:
    """One case's risk on each flight from 1 to `last`, by each of `methods`.

    A span `first` to `last` includes both ends, and defaults to the whole curve. Unless
    `is_exact`, only some flights are known, such as those that were sampled: only those are
    searched, and the others are interpolated.
    """

    methods: tuple[str, ...]
    last: int
    is_exact: bool
    stops: Integers  # The flights that an inspection follows.

    @property
    def case(self) -> Case:
        raise NotImplementedError

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the solver has to say of this curve."""
        raise NotImplementedError

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        """SFPOF on these flights."""
        raise NotImplementedError

    def error(self, method: str, flights: ArrayLike) -> Array:
        """Its absolute numerical error."""
        raise NotImplementedError

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        """Whether that error meets the tolerance."""
        raise NotImplementedError

    def peak(self, method: str, first: int = 1, last: int | None = None) -> tuple[int, float]:
        """The first flight of highest risk in a span, and that risk."""
        raise NotImplementedError

    def first_above(
        self,
        method: str,
        limit: float,
        first: int = 1,
        last: int | None = None,
        bound: bool = False,
    ) -> int | None:
        """The first flight of a span above `limit`. With `bound`, its error is added to each."""
        raise NotImplementedError

    def first_unconverged(self, method: str, first: int = 1, last: int | None = None) -> int | None:
        """The first flight of a span that misses the tolerance."""
        raise NotImplementedError

    def failed(self, flights: ArrayLike) -> Array:
        """1 − E[S(n)]: the chance of having failed by the end of these flights; 0 at flight 0."""
        raise NotImplementedError

    def survived(self, flights: ArrayLike) -> Array:
        """E[S(n)]."""
        return 1 - self.failed(flights)

    def _failing(self, after: int, until: ArrayLike) -> Array:
        return np.maximum(self.failed(until) - self.failed(after), 0.0)

    def chance_of_failure(self, after: int, until: ArrayLike) -> Array:
        """The chance of failing by the end of flights `until`, given survival of flight `after`.

        If no part survives that flight, it is 1.
        """
        if (left := float(self.survived(after))) > 1e-36:
            return np.minimum(self._failing(after, until) / left, 1.0)
        return np.where(_flights(until) > after, 1.0, 0.0)

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        """Flights enough to draw a span, with every spike, step and inspection among them."""
        raise NotImplementedError

    def detected(self, method: str = "freudenthal") -> Array:
        """The share found at each stop, of the population that the method carries."""
        raise NotImplementedError

    def repaired(self, method: str = "freudenthal") -> Array:
        """That share by stop and `[[repair_type]]`."""
        raise NotImplementedError


class ExactCurve(RiskCurve):
    """A curve by quadrature. `case` gives its case, if that is not the plan's own."""

    is_exact = True

    def __init__(
        self,
        plan: Plan,
        methods: Iterable[str],
        panels: Panels,
        case: Callable[[], Case] | None = None,
    ) -> None:
        self.plan, self.methods, self.panels, self._case = plan, tuple(methods), panels, case
        self.last, self.stops = int(panels.knots[-1, -1]), plan.stops
        self.tolerance = plan.case.analysis.tolerance

    def __repr__(self) -> str:
        return f"<RiskCurve by {', '.join(self.methods)}, to flight {self.last:,}>"

    @cached_property
    def case(self) -> Case:
        return self.plan.case if self._case is None else self._case()

    @cached_property
    def _ends(self) -> Integers:
        return self.panels.knots[:, -1].copy()

    def _row(self, method: str) -> int:
        if method not in self.methods:
            fix = f"give one of {', '.join(self.methods)}"
            raise InputError(f"{method!r} is not among this curve's methods", fix, "method")
        return self.methods.index(method)

    def _located(self, flights: ArrayLike) -> tuple[Integers, Integers]:
        """The flights as a flat array, and the panel of each."""
        wanted = _flights(flights).ravel()
        panels = self._ends.searchsorted(wanted)
        if panels.size and (panels.max() == self._ends.size or wanted.min() < 1):
            raise ValueError(f"the curve covers flights 1 to {self.last}")
        return panels, wanted

    def _values(self, row: int, flights: ArrayLike) -> Array:
        values = reading.values_at(
            self.panels.knots, self.panels.values[row], *self._located(flights)
        )
        return values.reshape(np.shape(flights))

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        return self._values(self._row(method), flights)

    def _with_errors(
        self, row: int, located: tuple[Integers, Integers]
    ) -> tuple[Array, Array, NDArray[np.bool_]]:
        values = reading.values_at(self.panels.knots, self.panels.values[row], *located)
        relative, absolute = self.panels.errors[row, located[0]].T
        scales = np.maximum(values, SMALLEST_RESOLVED)
        errors = relative * scales + absolute
        return values, np.minimum(errors, 1.0), errors <= self.tolerance * scales

    def error(self, method: str, flights: ArrayLike) -> Array:
        return self._with_errors(self._row(method), self._located(flights))[1].reshape(
            np.shape(flights)
        )

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        return self._with_errors(self._row(method), self._located(flights))[2].reshape(
            np.shape(flights)
        )

    def _end(self, last: int | None) -> int:
        return self.last if last is None else min(int(last), self.last)

    def peak(self, method: str, first: int = 1, last: int | None = None) -> tuple[int, float]:
        if first > self._end(last):
            raise ValueError(f"no flight lies from {first} to {self._end(last)}")
        values = self.panels.values[self._row(method)]
        return reading.highest(self.panels.knots, values, int(first), self._end(last))

    def first_above(
        self,
        method: str,
        limit: float,
        first: int = 1,
        last: int | None = None,
        bound: bool = False,
    ) -> int | None:
        row, (knots, values, errors, *_) = self._row(method), self.panels
        span = int(first), self._end(last)
        return (
            reading.first_over(knots, values[row], errors[row], bound, float(limit), *span) or None
        )

    @cached_property
    def _doubtful(self) -> NDArray[np.bool_]:
        """By method and panel, whether a flight may miss the tolerance."""
        lowest = self.panels.values[: len(self.methods)].min(axis=2) / reading.OVERSHOOT
        relative, absolute = self.panels.errors[..., 0], self.panels.errors[..., 1]
        return relative + absolute / np.maximum(lowest, SMALLEST_RESOLVED) > self.tolerance

    def first_unconverged(self, method: str, first: int = 1, last: int | None = None) -> int | None:
        for panel in self._doubtful[self._row(method)].nonzero()[0]:
            low, high = self.panels.knots[panel, [0, -1]]
            flights = np.arange(max(low, first), min(high, self._end(last)) + 1)
            if (is_missed := ~self.converged(method, flights)).any():
                return int(flights[is_missed.argmax()])
        return None

    def _failing(self, after: int, until: ArrayLike) -> Array:
        wanted = _flights(until)
        if wanted.size and wanted.max() > self.last:
            raise ValueError(f"the curve covers flights 1 to {self.last}")
        order, sums = wanted.argsort(axis=None), np.empty(wanted.size)
        values = self.panels.values[FAILING]
        sums[order] = reading.sums_to(self.panels.knots, values, int(after), wanted.ravel()[order])
        return sums.reshape(wanted.shape)

    def _cumulative(self, flights: ArrayLike) -> tuple[Array, Array]:
        """The chances of having failed and of having survived, each from the smaller of them."""
        failed = self._failing(0, flights)
        if not (failed > 0.5).any():
            return failed, 1 - failed
        # What is carried into the next flight is what has come through this one.
        wanted = _flights(flights)
        left = self._values(SURVIVING, np.clip(wanted + 1, 1, self.last))
        if (is_last := wanted >= self.last).any():
            left = np.maximum(left - is_last * self._values(FAILING, self.last), 0.0)
        return np.where(failed > 0.5, 1 - left, failed), np.where(failed > 0.5, left, 1 - failed)

    def failed(self, flights: ArrayLike) -> Array:
        return self._cumulative(flights)[0]

    def survived(self, flights: ArrayLike) -> Array:
        return self._cumulative(flights)[1]

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        if first > (end := self._end(last)):
            return np.empty(0, np.int64)
        even = np.linspace(first, end, _EVEN_POINTS).round().astype(np.int64)
        flights = np.union1d(self.panels.knots, np.append(even, self.peak(method, first, end)[0]))
        return flights[(flights >= first) & (flights <= end)]

    @cached_property
    def _finds(self) -> Totals:
        """Totals that hold only what the inspections met."""
        known = sorted(
            {POPULATION["freudenthal"], *(POPULATION[method] for method in self.methods)}
        )
        columns = [known.index(each) if each in known else -1 for each in range(3)]
        found, inspected, none = self.panels.found, self.panels.inspected, np.empty(0)
        return Totals(none, none, none, found.take(columns, -1), inspected.take(columns, -1))

    def _shares(self, method: str, groups: Integers | int, count: int) -> Array:
        if POPULATION[method] not in (POPULATION[own] for own in (*self.methods, "freudenthal")):
            self._row(method)
        return detected_shares(self.plan, self._finds, groups, count, [method])[0]

    def detected(self, method: str = "freudenthal") -> Array:
        return self._shares(method, 0, 1)[:, 0]

    def repaired(self, method: str = "freudenthal") -> Array:
        plan = self.plan
        if not plan.case.repair_type:
            return np.zeros((self.stops.size, 0))
        shares = self._shares(method, plan.successor[:, plan.event_kinds], len(plan.parts))
        return shares[:, 1 : len(plan.case.repair_type) + 1]

    def solution(self) -> Solution:
        """Its values at the plan's report points."""
        flights, count = self.plan.flights, len(self.methods)
        located = self._located(flights)
        rows = [self._with_errors(row, located) for row in range(count)]
        sfpof, error, converged = (np.array(column) for column in zip(*rows, strict=True))
        failed = self.failed(flights)
        if failed[-1] > 0.5:
            failed = np.maximum.accumulate(failed)
        totals = self._finds._replace(cumulative=failed)
        return Solution(totals, error, converged, self._other_warnings(), sfpof=sfpof)

    def _other_warnings(self) -> tuple[str, ...]:
        if self.panels.other_error <= self.tolerance:
            return ()
        return (
            f"The cumulative probability or a detected share misses the tolerance of "
            f"{self.tolerance:g}: its relative error may reach {self.panels.other_error:.1g}.",
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        lines: list[str] = []
        if self._doubtful.any():
            flights = np.unique(self.panels.knots)
            rows = [
                self._with_errors(row, self._located(flights)) for row in range(len(self.methods))
            ]
            sfpof, error, converged = (np.array(column) for column in zip(*rows, strict=True))
            lines += accuracy_warnings(
                self.methods, flights, sfpof, error, converged, is_counted=False
            )
        return (
            *lines,
            *self._other_warnings(),
            *extrapolation_warnings(self.plan),
            *self.plan.case.notes(),
        )


class PointCurve(RiskCurve):
    """A curve that is known only at a result's report points."""

    is_exact = False

    def __init__(self, result: xr.Dataset, case: Case | None = None) -> None:
        self.result, self._case = result, case
        self.methods = tuple(result["sfpof_method"].values.tolist())
        self._known = result["flight"].values
        self.last = int(self._known[-1])
        self.stops = result["inspection"].values if "inspection" in result.coords else _flights([])

    @cached_property
    def case(self) -> Case:
        return self._case or Case.model_validate_json(self.result.attrs["inputs"])

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.result.attrs.get("warnings", "").splitlines())

    def _stored(self, name: str, method: str) -> Array:
        return self.result[name].values[self.methods.index(method)]

    def _read(self, name: str, method: str, flights: ArrayLike) -> Array:
        return np.asarray(np.interp(_flights(flights), self._known, self._stored(name, method)))

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        return self._read("sfpof", method, flights)

    def error(self, method: str, flights: ArrayLike) -> Array:
        return self._read("sfpof_error", method, flights)

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        return np.asarray(self._read("converged", method, flights) == 1)

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        return self._known[(self._known >= first) & (self._known <= (last or self.last))]

    def peak(self, method: str, first: int = 1, last: int | None = None) -> tuple[int, float]:
        flights = self.outline(method, first, last)
        flights = flights if flights.size else _flights([first, last or self.last])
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
        flights = self.outline(method, first, last)
        is_over = self.sfpof(method, flights) + bound * self.error(method, flights) > limit
        return int(flights[is_over.argmax()]) if is_over.any() else None

    def first_unconverged(self, method: str, first: int = 1, last: int | None = None) -> int | None:
        flights = self.outline(method, first, last)
        is_missed = ~self.converged(method, flights)
        return int(flights[is_missed.argmax()]) if is_missed.any() else None

    def failed(self, flights: ArrayLike) -> Array:
        if "cumulative_pof" not in self.result:
            return np.where(_flights(flights) > 0, np.nan, 0.0)
        failed = np.append(0.0, self.result["cumulative_pof"].values)
        return np.asarray(np.interp(_flights(flights), np.append(0, self._known), failed))

    def chance_of_failure(self, after: int, until: ArrayLike) -> Array:
        if "cumulative_pof" not in self.result:
            return np.full(np.shape(until), np.nan)
        return super().chance_of_failure(after, until)

    def _carrier(self, method: str) -> str:
        """A method of the result's that carries the same population."""
        return next((own for own in self.methods if POPULATION[own] == POPULATION[method]), method)

    def detected(self, method: str = "freudenthal") -> Array:
        return self._stored("detected", self._carrier(method))

    def repaired(self, method: str = "freudenthal") -> Array:
        if "repaired" not in self.result:
            return np.zeros((self.stops.size, 0))
        return self._stored("repaired", self._carrier(method))


def default_solver(case: Case) -> Solver:
    """Quadrature for one crack on one curve, and otherwise sampling."""
    return "monte-carlo" if case.beyond_one_curve() else "quadrature"


def exact_curve(
    plan: Plan,
    methods: Iterable[str] | None = None,
    last: int | None = None,
    progress: Progress | None = None,
) -> ExactCurve:
    """A plan's curve by quadrature."""
    if sections := plan.case.beyond_one_curve():
        fix = 'choose the "monte-carlo" solver, or leave the choice out'
        raise InputError("cannot be solved by quadrature", fix, sections[0])
    asked = tuple(dict.fromkeys(methods or plan.case.analysis.methods))
    return ExactCurve(
        plan, asked, quadrature.solve(plan, asked, int(last or plan.flights[-1]), progress)
    )


def risk_curve(
    case: Case,
    *,
    methods: Iterable[str] | None = None,
    last: int | None = None,
    progress: Progress | None = None,
) -> RiskCurve:
    """The risk curve of a case, by default by its own methods and to its own horizon.

    Whatever the methods, it knows the chance of failure over any span, and the shares of
    survivors found. `progress(done, total)` is called as the work goes on.
    """
    if default_solver(case) == "quadrature":
        return exact_curve(Plan.of(case, last), methods, last, progress)
    from riskengine.solver.sampling.solver import solve

    asked, flights = tuple(methods or case.analysis.methods), case.report_flights()
    analysis = case.analysis.replace(methods=tuple(dict.fromkeys((*asked, "freudenthal"))))
    if last is not None and last != case.horizon:
        analysis = analysis.at_flights([*flights[flights < last], last])
    curve = PointCurve(solve(Plan.of(case.replace(analysis=analysis)), None, progress), case)
    return curve


def remember(result: xr.Dataset, curve: ExactCurve) -> None:
    """Keep the curve behind a fresh result, so that `curve_of` need not solve it again."""
    _remembered[result.attrs["input_digest"]] = curve
    for digest in list(_remembered)[:-_MOST_REMEMBERED]:
        _remembered.pop(digest, None)


def curve_of(result: xr.Dataset) -> RiskCurve:
    """The curve behind a result of `sfpof`, fresh or loaded. Only quadrature is run again."""
    if result.attrs["solver"] != "quadrature":
        return PointCurve(result)
    known = _remembered.get(result.attrs.get("input_digest", ""))
    return known or risk_curve(Case.model_validate_json(result.attrs["inputs"]))


class Trials:
    """Curves of one case under many plans for its inspections `kinds`; the others keep their times.

    A trial goes on from the last inspection that it shares with an earlier one.
    """

    def __init__(self, case: Case, method: Method, kinds: Sequence[int], last: int) -> None:
        self.case, self.method, self.kinds, self.last = case, method, kinds, last
        self._plan = Plan.of(case, last)
        self._others = [event for event in self._plan.events if event[1] not in kinds]
        self._branches = Branches(self._plan.inspected_at(()), method, last)

    def _case(self, events: Events) -> Case:
        inspections = []
        for index, kind in enumerate(self.case.inspection):
            if index not in self.kinds:
                inspections.append(kind)
            elif flights := tuple(flight for flight, which in events if which == index):
                inspections.append(kind.replace(flights=flights, hours=None))
        return self.case.replace(inspection=inspections)

    def curve(self, events: Events, last: int | None = None) -> RiskCurve:
        """The curve under a plan, to flight `last` or by default to the end."""
        end = int(last or self.last)
        every = tuple(event for event in sorted((*self._others, *events)) if event[0] <= end)
        planned = sorted({flight for flight, _ in events if flight < end})
        panels = self._branches(every, planned, end)
        plan = self._plan.inspected_at(every)
        return ExactCurve(plan, [self.method], panels, lambda: self._case(events))
