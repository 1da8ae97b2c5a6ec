"""One location on every scale: its worst risk over a span, and when it enters each level."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.decision.checks import curve_warnings, weighed_warnings
from riskengine.decision.classification.schemes import MIL_STD_882D, USAF, rarm_scheme
from riskengine.decision.runs import checked_method, curve_through, reaching, reporting, stay_above
from riskengine.model.case import Case
from riskengine.model.inspection import to_flight
from riskengine.solver.curve import RiskCurve, curve_of
from riskengine.solver.result import per_hour

_SAMPLED_IN_PERIOD = 25


@dataclass(frozen=True)
class Assessment:
    """A location's risk by one `method`, from `current_hours` to `end_hours`.

    `now_sfhpof` is that of the next flight, and the peak is the worst flight of the span.
    `period_pof` is the chance of failing in the span, given survival to its start. `life_pof` is
    the chance of failing from new to `horizon_hours`. `sfpof_at` and `sfhpof_at` are the values at
    the hours asked for. What is not known is NaN.

    `entries` gives, for each scheme's name, the hours at which each of its boundaries is reached
    (worst first): the start of the present stay above it, or else of the next, or NaN if there is
    none by the horizon. Each is found to the flight, and `entry_resolution` is 0, unless the case
    was sampled: then it is interpolated within a gap of that many hours at most.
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

    __repr__ = brief_repr


def _life_entries(curve: RiskCurve, method: str, levels: Sequence[float]) -> Iterator[int | None]:
    """The first flight by which the chance of having failed, which only rises, is at each level."""
    stride = math.isqrt(curve.last)
    steps = np.append(np.arange(stride, curve.last, stride), curve.last)
    steps = steps if curve.is_exact else curve.outline(method)
    failed = curve.failed(steps)
    for level in levels:
        flight = int(steps[np.argmax(failed >= level)]) if failed.max() >= level else None
        if flight and curve.is_exact:
            within = np.arange(max(flight - stride, 1), flight + 1)
            flight = int(within[np.argmax(curve.failed(within) >= level)])
        yield flight


def _interpolated(
    curve: RiskCurve, method: str, limit: float, flight: int, is_cumulative: bool
) -> tuple[int, int]:
    """Where a sampled curve reaches `limit` on its way to `flight`, and the width of that gap."""
    known = curve.outline(method, 1, flight)[-2:]
    low = int(known[0]) if known.size > 1 else 0
    if flight - low == 1:
        return flight, 0
    values = curve.failed(known) if is_cumulative else curve.sfpof(method, known)
    before, after = values[0] * bool(low), values[-1]
    share = math.log(limit / before) / math.log(after / before) if 1e-300 < before < limit else 0
    return max(math.ceil(low + share * (flight - low)), low + 1), flight - low


def _period_pof(curve: RiskCurve, flown: int, last: int) -> float:
    """The chance of failing by flight `last`, given survival of flight `flown`."""
    if curve.is_exact or not flown:
        return float(curve.chance_of_failure(flown, last))
    before, after = curve.failed([flown, last])
    if after >= 2 * before and after > 0 and before < 0.5:
        return float((after - before) / (1 - before))
    # The difference of two sampled values would be lost in their noise, so the hazard is summed
    # instead. It is taken as exponential between points.
    flights = curve.outline("freudenthal", flown + 1, last)
    chances = np.minimum(curve.sfpof("freudenthal", flights), 1 - 1e-16)
    hazards, steps = np.maximum(-np.log1p(-chances), 1e-300), np.diff(flights)
    rates = np.diff(np.log(hazards)) / steps
    falls = np.maximum(np.abs(rates), 1e-30)
    largest = np.where(rates > 0, hazards[1:], hazards[:-1] * np.exp(-falls))
    summed = hazards[0] + np.sum(largest * np.expm1(-falls * steps) / np.expm1(-falls))
    return float(-np.expm1(-summed)) if summed > 1e-290 else 0.0


def _flights_in(hours: float, hours_per_flight: float, field: str) -> int:
    if not 0 <= hours <= limits.FLIGHTS * hours_per_flight:
        fix = f"give from 0 to {limits.FLIGHTS * hours_per_flight:,.0f} hours"
        raise InputError(f"{hours:g} is out of range", fix, field)
    return to_flight(hours, hours_per_flight) if hours >= hours_per_flight / 2 else 0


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
        self.method = checked_method(case, method or ("lincoln" if "lincoln" in own else None))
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
        self.case = reaching(reporting(case, [self.method]), latest)

    def sampled_flights(self) -> Iterator[int]:
        """Where to sample: the flights at which the span's risk may peak, and those asked for."""
        case, flown = self.case, self.flown
        needed = {self.last, *self.at}
        needed.update(flight + after for flight, _ in case.inspection_events() for after in (0, 1))
        if flown or not self._ends_at_own_horizon:
            needed.update(
                np.linspace(flown + 1, self.last, _SAMPLED_IN_PERIOD).astype(int).tolist()
            )
        # A survivors' risk can be at its highest on the first flight.
        if self.is_dated or self.method not in ("lincoln", "prof-v2"):
            needed.update((flown, flown + 1))
        yield from (flight for flight in needed if 1 <= flight <= case.horizon)

    def curve(
        self, threads: int | None = None, progress: Callable[[int, int], None] | None = None
    ) -> RiskCurve:
        """The case's risk curve."""
        return curve_through(self.case, self.sampled_flights(), threads, progress)

    def _per_flight(self) -> dict[str, Sequence[float]]:
        """The thresholds of the schemes that judge one flight, as chances per flight."""
        rarm = [-math.expm1(self.length * math.log1p(-p)) for p in self.rarm.thresholds]
        return {self.rarm.name: rarm, USAF.name: USAF.thresholds}

    def _entries(
        self, curve: RiskCurve, knows_life: bool
    ) -> tuple[dict[str, tuple[float, ...]], float]:
        """Each scheme's hours of entry, and the widest gap that one was interpolated in."""
        method, life = self.method, MIL_STD_882D
        scales = {**self._per_flight(), life.name: life.thresholds}
        highest = curve.peak(method, self.flown + 1)[1]
        hours, widest = {}, 0
        for name, levels in scales.items():
            flights: list[int | None] = [None] * len(levels)
            if name != life.name:
                flights = [
                    stay_above(curve, method, level, self.flown) if level < highest else None
                    for level in levels
                ]
            elif knows_life:
                flights = list(_life_entries(curve, method, levels))
            for place, (level, flight) in enumerate(zip(levels, flights, strict=True)):
                if flight and not curve.is_exact:
                    flights[place], gap = _interpolated(
                        curve, method, level, flight, name == life.name
                    )
                    widest = max(widest, gap)
            hours[name] = tuple((flight or math.nan) * self.length for flight in flights)
        return hours, widest * self.length

    def assess(self, curve: RiskCurve, warnings: Sequence[str] = ()) -> Assessment:
        """Read the case's curve."""
        method, flown, length = self.method, self.flown, self.length
        knows_life = curve.is_exact or bool({"prof-v3.2", "freudenthal"} & {*curve.methods})
        flight, peak = curve.peak(method, flown + 1, self.last)
        error = float(curve.error(method, [flight])[0])
        chances = curve.sfpof(method, [flight, flown + 1, *self.at])
        hourly = per_hour(chances, length).tolist()
        entries, resolution = self._entries(curve, knows_life)
        reach = peak + error * (1 if curve.is_exact else 2)
        doubts = [
            f"The peak is within its numerical error of a worse {name} level."
            for name, levels in self._per_flight().items()
            if any(peak < level <= reach for level in levels)
        ]
        return Assessment(
            method=method,
            current_hours=flown * length if self.is_dated else math.nan,
            end_hours=self.last * length,
            horizon_hours=curve.last * length,
            now_sfhpof=hourly[1] if self.is_dated else math.nan,
            peak_hours=flight * length,
            peak_sfpof=peak,
            peak_sfhpof=hourly[0],
            peak_sfpof_error=error,
            period_pof=_period_pof(curve, flown, self.last) if knows_life else math.nan,
            life_pof=float(curve.failed([curve.last])[0]) if knows_life else math.nan,
            entries=entries,
            entry_resolution=resolution,
            sfpof_at=tuple(chances[2:].tolist()),
            sfhpof_at=tuple(hourly[2:]),
            converged=curve.first_unconverged(method) is None,
            warnings=(*self.notes, *warnings, *doubts),
        )


def assess(
    case: Case,
    *,
    aircraft: str,
    method: str | None = None,
    hours: float | None = None,
    period: float | None = None,
    at: Sequence[float] = (),
    result: xr.Dataset | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Assessment:
    """A location's worst risk, and the hours at which it enters each level, found to the flight.

    The span starts after `hours` (by default the case's history, or new) and lasts `period` hours
    (by default to the horizon). `at` lists other hours to evaluate. `method` defaults to lincoln,
    or to the case's first if it lacks that. A sampled `result` of the case is read as it stands
    where it has the flights needed; a case that needs sampling is not searched between points.
    """
    assessor = Assessor(case, aircraft=aircraft, method=method, hours=hours, period=period, at=at)
    if (
        result is not None
        and result.attrs["solver"] != "quadrature"
        and assessor.case is case
        and not assessor.is_dated
        and set(assessor.sampled_flights()) <= set(result["flight"].values.tolist())
    ):
        curve = curve_of(result)
    else:
        curve = assessor.curve(progress=progress)
    weighed = weighed_warnings(curve, [assessor.method], assessor.flown)
    return assessor.assess(curve, [*curve_warnings(curve), *weighed])
