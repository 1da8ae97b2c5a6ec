"""One location on every scale: its worst risk over a span, and when it enters each level."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from riskengine import limits
from riskengine.decision.checks import check_case
from riskengine.decision.classification.schemes import MIL_STD_882D, USAF, Scheme, rarm_scheme
from riskengine.decision.classification.survey import survey_risk
from riskengine.errors import InputError
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.model.inspection import to_flight
from riskengine.solver.dispatch import sfpof
from riskengine.solver.result import per_hour

_POINTS_PER_GAP = 48
_POINTS_IN_PERIOD = 25
_FLIGHT, _SFPOF, _ERROR, _CONVERGED, _CUMULATIVE, _HAZARD = range(6)


@dataclass(frozen=True)
class Assessment:
    """A location's risk by one `method`, from `current_hours` to `end_hours`.

    `now_sfhpof` is that of the next flight, and the peak is the worst flight of the span.
    `period_pof` is the chance of failing in the span, given survival to its start. `life_pof` is
    the chance of failing from new to `horizon_hours`. `sfpof_at` and `sfhpof_at` are the values at
    the hours asked for. What is not known is NaN.

    `entries` gives, for each scheme's name, the hours at which each of its boundaries is reached
    (worst first): the start of the present stay above it, or else of the next, or NaN if there is
    none by the horizon. An entry is interpolated within a gap of `entry_resolution` hours at
    most, which is 0 where each is found to the flight.
    """

    method: str
    current_hours: float
    end_hours: float
    horizon_hours: float
    now_sfhpof: float
    peak_hours: float
    peak_sfpof: float
    peak_sfhpof: float
    peak_sfpof_error: float
    period_pof: float
    life_pof: float
    entries: dict[str, tuple[float, ...]]
    entry_resolution: float
    sfpof_at: tuple[float, ...]
    sfhpof_at: tuple[float, ...]
    converged: bool
    warnings: tuple[str, ...]


def _points(result: xr.Dataset, method: str) -> Array:
    """A result as rows of flight, SFPOF, error, convergence, cumulative and Freudenthal hazard."""
    given = result.variables
    methods = given["sfpof_method"].values.tolist()
    if method not in methods:
        raise InputError(f"{method!r} is not in the result", f"use {', '.join(methods)}", "method")
    flights, row = given["flight"].values, methods.index(method)
    points = np.full((6, flights.size), np.nan)
    points[_FLIGHT] = flights
    for place, name in enumerate(("sfpof", "sfpof_error", "converged"), start=_SFPOF):
        points[place] = given[name].values[row]
    if "cumulative_pof" in given:
        points[_CUMULATIVE] = given["cumulative_pof"].values
    if "freudenthal" in methods:
        points[_HAZARD] = given["sfpof"].values[methods.index("freudenthal")]
    return points


def _entry_point(flights: Array, values: Array, limit: float, flown: int) -> int | None:
    """The point that opens the present or next stay at or above `limit`."""
    above = values >= limit
    start = int(flights.searchsorted(flown + 1))
    point = start + int(above[start:].argmax())
    if not above[point]:
        return None
    if point > start:
        return point
    below = np.flatnonzero(~above[:point])
    return int(below[-1]) + 1 if below.size else 0


def _crossing(points: Array, row: int, limit: float, point: int) -> tuple[float, float]:
    """The flight at which a curve reaches `limit`, and the width of the gap that it lies in."""
    high, after = points[_FLIGHT, point], points[row, point]
    low, before = (points[_FLIGHT, point - 1], points[row, point - 1]) if point else (0.0, 0.0)
    if high - low == 1:
        return high, 0.0
    share = math.log(limit / before) / math.log(after / before) if before > 1e-300 else 0.0
    return max(math.ceil(low + share * (high - low)), low + 1), high - low


def _is_blind(points: Array, row: int, point: int) -> bool:
    """Whether a gap is too wide to interpolate in, or rises from nothing."""
    if point == 0 or points[row, point - 1] < 1e-30:
        return True
    return bool(points[_FLIGHT, point] - points[_FLIGHT, point - 1] > 0.2 * points[_FLIGHT, -1])


def _period_pof(points: Array, flown: int, last: int) -> float:
    """(F(last) − F(flown)) / (1 − F(flown)), F being the cumulative probability."""
    flights = points[_FLIGHT]
    first, end = flights.searchsorted([flown + 1, last])
    after = points[_CUMULATIVE, end]
    before = points[_CUMULATIVE, first - 1] if flown else 0.0
    if not flown or (after - before >= 0.5 * after > 0 and before < 0.5):
        return float((after - before) / (1 - before))
    # The difference would be lost in F's own error, so the hazard is summed instead. It is taken
    # as exponential between points.
    flights, chances = flights[first : end + 1], points[_HAZARD, first : end + 1]
    hazards = np.maximum(-np.log1p(-np.minimum(chances, 1 - 1e-16)), 1e-300)
    steps = np.diff(flights)
    rates = np.diff(np.log(hazards)) / steps
    falls = np.maximum(np.abs(rates), 1e-30)
    largest = np.where(rates > 0, hazards[1:], hazards[:-1] * np.exp(-falls))
    summed = hazards[0] + np.sum(largest * np.expm1(-falls * steps) / np.expm1(-falls))
    return float(-np.expm1(-summed)) if summed > 1e-290 else float(summed * 0)


def _flights_in(hours: float, hours_per_flight: float, field: str) -> int:
    if not 0 <= hours <= limits.FLIGHTS * hours_per_flight:
        fix = f"give from 0 to {limits.FLIGHTS * hours_per_flight:,.0f} hours"
        raise InputError(f"{hours:g} is out of range", fix, field)
    return to_flight(hours, hours_per_flight) if hours >= hours_per_flight / 2 else 0


def _with(case: Case, methods: Iterable[str], flights: Iterable[int]) -> Case:
    """The case, reporting these methods and flights besides its own."""
    analysis, own = case.analysis, set(case.report_flights().tolist())
    if more := [name for name in dict.fromkeys(methods) if name not in analysis.methods]:
        analysis = analysis.replace(methods=(*analysis.methods, *more))
    if not own.issuperset(wanted := set(flights)):
        analysis = analysis.at_flights(sorted(own | wanted))
    return case if analysis is case.analysis else case.replace(analysis=analysis)


class Assessor:
    """Assesses one case. `case` is the one given, with the method and horizon that were needed.

    `hours` are those flown so far: by default those of the case's history, or none. The span
    runs on for `period` hours, or to the horizon.
    """

    def __init__(
        self,
        case: Case,
        *,
        aircraft: str,
        method: str | None = None,
        hours: float | None = None,
        period: float | None = None,
        at: Sequence[float] = (),
    ) -> None:
        own = case.analysis.methods
        self.method = method or ("lincoln" if "lincoln" in own else own[0])
        self.rarm = rarm_scheme(aircraft)
        self.length = length = case.usage.hours_per_flight
        self.flown = case.history.flight(length) if case.history else 0
        self.is_dated = hours is not None or self.flown > 0
        if hours is not None:
            self.flown = _flights_in(hours, length, "hours")
        self.at = [max(_flights_in(each, length, "at"), 1) for each in at]
        self.notes: list[str] = []
        horizon = case.horizon
        self.last = max(horizon, self.flown + 1)
        if period is not None:
            if period == 0:
                raise InputError("is 0", "give the hours to come", "period")
            self.last = self.flown + max(_flights_in(period, length, "period"), 1)
        elif self.flown >= horizon:
            self.notes.append(
                f"The aircraft is past the case's horizon of {horizon * length:,.0f} hours, so "
                "only its next flight is assessed. Give a period."
            )
        latest = max([self.last, *self.at])
        if latest > max(self.last, horizon):
            self.notes.append(
                f"The life is extended from the case's {horizon * length:,.0f} hours to the "
                f"{latest * length:,.0f} that were asked about."
            )
            self.last = latest if period is None else self.last
        self._ends_at_own_horizon = self.last == horizon
        self.case = _with(case, [self.method], [latest] * (latest > horizon))

    def needed_flights(self) -> set[int]:
        """The flights at which the span's risk may peak, and those asked for."""
        case, flown = self.case, self.flown
        needed = {self.last, *self.at}
        needed.update(flight + after for flight, _ in case.inspection_events() for after in (0, 1))
        if flown or not self._ends_at_own_horizon:
            needed.update(np.linspace(flown + 1, self.last, _POINTS_IN_PERIOD).astype(int).tolist())
        # A survivors' risk can be at its highest on the first flight.
        if self.is_dated or self.method not in ("lincoln", "prof-v2"):
            needed.update((flown, flown + 1))
        horizon = case.horizon
        return {flight for flight in needed if 1 <= flight <= horizon}

    def solve(self, threads: int | None = None) -> xr.Dataset:
        """Solve the case, at its own flights and at those that are needed."""
        return sfpof(_with(self.case, ["freudenthal"], self.needed_flights()), threads=threads)

    def _scales(self) -> list[tuple[Scheme, int, list[float]]]:
        """Each scheme, the row that it judges, and its thresholds in that row's unit."""
        per_flight = [-math.expm1(self.length * math.log1p(-p)) for p in self.rarm.thresholds]
        return [
            (self.rarm, _SFPOF, per_flight),
            (USAF, _SFPOF, list(USAF.thresholds)),
            (MIL_STD_882D, _CUMULATIVE, list(MIL_STD_882D.thresholds)),
        ]

    def _entries(self, points: Array) -> list[tuple[str, int, float, int | None]]:
        flights = points[_FLIGHT]
        return [
            (scheme.name, row, limit, _entry_point(flights, points[row], limit, self.flown))
            for scheme, row, thresholds in self._scales()
            for limit in thresholds
        ]

    def _peak(self, points: Array) -> int:
        first, end = points[_FLIGHT].searchsorted([self.flown + 1, self.last + 1])
        return int(first + points[_SFPOF, first:end].argmax())

    def _filled(self, points: Array, ends: Iterable[int], more: Iterable[float] = ()) -> Array:
        """The points, with more in each gap that ends at one of `ends`."""
        flights = np.append(0.0, points[_FLIGHT])
        inside = [
            np.linspace(flights[end], flights[end + 1], _POINTS_PER_GAP)
            for end in set(ends)
            if end < points.shape[1]
        ]
        fresh = np.setdiff1d(np.rint(np.concatenate((list(more), *inside))), flights)
        if not fresh.size:
            return points
        # The horizon stays, since repeating inspections end there.
        analysis = self.case.analysis.at_flights([*fresh, self.case.horizon])
        methods = tuple(dict.fromkeys((self.method, "freudenthal")))
        result = sfpof(self.case.replace(analysis=analysis.replace(methods=methods)))
        both = np.hstack((points, _points(result, self.method)))
        return both[:, np.unique(both[_FLIGHT], return_index=True)[1]]

    def _searched(self, points: Array, result: xr.Dataset) -> Array:
        """The points, with the peak and every entry narrowed to one flight."""
        per_flight = [p for _, row, listed in self._scales() if row == _SFPOF for p in listed]
        methods = result["sfpof_method"].values.tolist()
        found = survey_risk(_with(self.case, methods, ()), result, per_flight)[self.method]
        leads = [found.peak_flight, *filter(None, found.first_above.values())]
        span = np.linspace(self.flown + 1, self.last, 200)
        points = self._filled(points, (), [*leads, *span])
        while True:
            ends = [point for *_, point in self._entries(points) if point is not None]
            peak, count = self._peak(points), points.shape[1]
            points = self._filled(points, [*ends, peak, peak + 1])
            if points.shape[1] == count:
                return points

    def assess(self, result: xr.Dataset, *, exact: bool) -> Assessment:
        """Read a result of `solve`. With `exact`, quadrature is run again to find each flight."""
        points = _points(result, self.method)
        may_run = result.attrs["solver"] == "quadrature"
        if may_run and exact:
            points = self._searched(points, result)
        entries = self._entries(points)
        blind = [at for _, row, _, at in entries if at is not None and _is_blind(points, row, at)]
        if may_run and blind and not exact:
            points = self._filled(points, blind)
            entries = self._entries(points)

        hours: dict[str, tuple[float, ...]] = {}
        widest = 0.0
        for name, row, limit, point in entries:
            flight, gap = (math.nan, 0.0) if point is None else _crossing(points, row, limit, point)
            hours[name] = (*hours.get(name, ()), float(flight * self.length))
            widest = max(widest, float(gap * self.length))
        flights, peak = points[_FLIGHT], self._peak(points)
        places = flights.searchsorted([self.flown + 1, *self.at])
        chances = points[_SFPOF, [peak, *places]]
        hourly = per_hour(chances, self.length).tolist()
        return Assessment(
            self.method,
            self.flown * self.length if self.is_dated else math.nan,
            self.last * self.length,
            float(flights[-1] * self.length),
            hourly[1] if self.is_dated else math.nan,
            float(flights[peak] * self.length),
            float(chances[0]),
            hourly[0],
            float(points[_ERROR, peak]),
            _period_pof(points, self.flown, self.last),
            float(points[_CUMULATIVE, -1]),
            hours,
            widest,
            tuple(chances[2:].tolist()),
            tuple(hourly[2:]),
            bool(points[_CONVERGED].all()),
            (*self.notes, *self._doubts(points[_SFPOF, peak], points[_ERROR, peak], may_run)),
        )

    def _doubts(self, peak: float, error: float, is_bound: bool) -> list[str]:
        reach = peak + error * (1 if is_bound else 2)
        return [
            f"The peak is within its numerical error of a worse {scheme.name} level."
            for scheme, row, thresholds in self._scales()
            if row == _SFPOF and any(peak < limit <= reach for limit in thresholds)
        ]


def assess(
    case: Case,
    *,
    aircraft: str,
    method: str | None = None,
    hours: float | None = None,
    period: float | None = None,
    at: Sequence[float] = (),
    result: xr.Dataset | None = None,
) -> Assessment:
    """A location's worst risk, and the hours at which it enters each level, found to the flight.

    The span starts after `hours` (by default the case's history, or new) and lasts `period` hours
    (by default to the horizon). `at` lists other hours to evaluate. `method` defaults to lincoln,
    or to the case's first if it lacks that. A sampled `result` of the case is read as it stands
    where it has the flights needed; a case that needs sampling is not searched between points.
    """
    assessor = Assessor(case, aircraft=aircraft, method=method, hours=hours, period=period, at=at)
    if (
        result is None
        or result.attrs["solver"] == "quadrature"
        or assessor.case is not case
        or assessor.is_dated
        or not assessor.needed_flights() <= set(result["flight"].values.tolist())
    ):
        result = assessor.solve()
    assessor.notes += check_case(assessor.case, result)
    return assessor.assess(result, exact=True)
