"""One location on every scale: its worst risk over a span, and when it enters each level.

The span is the coming period: the flights after those already flown, to the end of the period or
to the horizon. The levels are those of `schemes.py`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic, merged
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.core.spelling import option
from riskengine.decision.checks import assumption_diagnostics, curve_diagnostics
from riskengine.decision.classification.entries import Entry, flight_entries, life_entries
from riskengine.decision.classification.request import AssessRequest
from riskengine.decision.classification.schemes import MIL_STD_882D, USAF, Scheme, rarm_scheme
from riskengine.decision.runs import curve_through, reaching, reporting
from riskengine.model.case import Case
from riskengine.model.service.inspection import to_flight
from riskengine.solver.curve import RiskCurve, curve_of
from riskengine.solver.result import per_hour
from riskengine.solver.totals import ALL_PARTS, POPULATION, SURVIVORS

# A case that must be sampled is sampled at this many flights, spread evenly over the span.
_SAMPLED_IN_PERIOD = 25


@dataclass(frozen=True)
class Assessment:
    """A location's risk over a span of its life. Hours count from new. What is not known is NaN."""

    method: str
    """The SFPOF method."""
    current_hours: float
    """The start of the span: the flight hours flown so far, or NaN if none were given."""
    end_hours: float
    """The end of the span, in flight hours."""
    horizon_hours: float
    """The end of the life that was searched, in flight hours."""
    now_sfhpof: float
    """The probability of failure per flight hour on the next flight."""
    peak_hours: float
    """The end of the span's worst flight, in flight hours."""
    peak_sfpof: float
    """The probability of failure on that flight."""
    peak_sfhpof: float
    """The same, per flight hour."""
    peak_sfpof_error: float
    """The absolute numerical error of `peak_sfpof`. If it was sampled, one standard error."""
    period_pof: float
    """The probability of failing in the span, given survival to its start."""
    life_pof: float
    """The probability of failing between new and `horizon_hours`."""
    entries: dict[str, tuple[float, ...]]
    """For each scheme's name, the flight hours at which each level is entered, worst first.

    If the risk is in a level now, that is when its present stay began. Otherwise it is when the
    next one begins, or NaN if none does by the horizon.
    """
    entry_resolution: float
    """0 if each entry was found to the flight. For a sampled case they are interpolated, between
    points that are at most this many flight hours apart."""
    sfpof_at: tuple[float, ...]
    """The probability of failure per flight, at each of the other times asked for."""
    sfhpof_at: tuple[float, ...]
    """The same, per flight hour."""
    converged: bool
    """Whether every value of the curve met the target accuracy."""
    warnings: tuple[Diagnostic, ...]
    """The diagnostics, worst first."""

    __repr__ = brief_repr


def default_method(methods: Sequence[str]) -> str:
    """The method to classify by: lincoln, or the first of `methods` if they lack it."""
    return "lincoln" if "lincoln" in methods else methods[0]


def _period_pof(curve: RiskCurve, flown: int, last: int) -> float:
    """The chance of failing by flight `last`, given survival of flight `flown`."""
    if curve.is_exact or not flown:
        return float(curve.chance_of_failure(flown, last))
    before, after = curve.failed([flown, last])
    if after >= 2 * before and after > 0 and before < 0.5:
        return float((after - before) / (1 - before))
    # The two sampled values are so close that their difference would be lost in their noise.
    hazard = _summed_hazard(curve, flown + 1, last)
    return float(-np.expm1(-hazard)) if hazard > 1e-290 else 0.0


def _summed_hazard(curve: RiskCurve, first: int, last: int) -> float:
    """The sum of h(n) = −ln(1 − SFPOF(n)), by freudenthal, over a span of a sampled curve.

    Between two points, h is taken to change exponentially. Its sum over the k flights after the
    first is then a geometric series: largest term × (1 − e^(−rk)) / (1 − e^(−r)), where r is the
    size of the change in ln h from one flight to the next.
    """
    flights = curve.outline("freudenthal", first, last)
    chances = np.minimum(curve.sfpof("freudenthal", flights), 1 - 1e-16)
    hazards = np.maximum(-np.log1p(-chances), 1e-300)
    gaps = np.diff(flights)
    slopes = np.diff(np.log(hazards)) / gaps
    rates = np.maximum(np.abs(slopes), 1e-30)
    largest_terms = np.where(slopes > 0, hazards[1:], hazards[:-1] * np.exp(-rates))
    return float(hazards[0] + np.sum(largest_terms * np.expm1(-rates * gaps) / np.expm1(-rates)))


class Assessor:
    """Assesses one case in two steps: `curve` solves it, and `assess` reads that curve.

    Its arguments are those of an `AssessRequest`, with every time in flight hours. `label` gives
    the name by which an error refers to one of them.
    """

    case: Case
    """The case given, with the method and the horizon that the assessment needs."""
    flown: int
    """The flights flown so far. The span starts with the next."""
    last: int
    """The last flight of the span."""
    at: list[int]
    """The other flights that were asked about."""
    is_dated: bool
    """Whether it is known how far the aircraft has flown."""

    def __init__(
        self,
        case: Case,
        *,
        aircraft: str,
        method: str | None = None,
        hours: float | None = None,
        period: float | None = None,
        at: Sequence[float] = (),
        label: Callable[[str], str] = str,
    ) -> None:
        self.method = method or default_method(case.analysis.methods)
        self.rarm = rarm_scheme(aircraft)
        self.hours_per_flight = case.usage.hours_per_flight
        self.is_dated = hours is not None or case.today > 0
        self.flown = case.today if hours is None else self._flights(hours, label("hours"))
        self.at = [max(self._flights(each, label("at")), 1) for each in at]
        self.diagnostics: list[Diagnostic] = []
        if period is None:
            self.last = self._end_without_period(case.horizon)
        elif period == 0:
            raise InputError("is 0", "give the flight hours to come", label("period"))
        else:
            self.last = self.flown + max(self._flights(period, label("period")), 1)
        latest = max([self.last, *self.at])
        if latest > max(self.last, case.horizon):
            self._warn_of_extension(case.horizon, latest)
            if period is None:
                self.last = latest
        self._ends_at_own_horizon = self.last == case.horizon
        self.case = reaching(reporting(case, [self.method]), latest)

    def _flights(self, hours: float, field: str) -> int:
        """The nearest whole number of flights, which may be 0."""
        most = limits.FLIGHTS * self.hours_per_flight
        if not 0 <= hours <= most:
            fix = f"give from 0 to {most:,.0f} hours"
            raise InputError(f"{hours:g} hours is out of range", fix, field)
        if hours < self.hours_per_flight / 2:
            return 0
        return to_flight(hours, self.hours_per_flight)

    def _end_without_period(self, horizon: int) -> int:
        if self.flown < horizon:
            return horizon
        statement = (
            f"The aircraft is past the case's horizon of {horizon * self.hours_per_flight:,.0f} "
            "hours, so only its next flight is assessed. Give the period to assess."
        )
        self.diagnostics.append(Diagnostic("flown-past-horizon", statement))
        return self.flown + 1

    def _warn_of_extension(self, horizon: int, latest: int) -> None:
        statement = (
            f"A time of {latest * self.hours_per_flight:,.0f} hours was asked about, so the life "
            f"is extended to that from the case's {horizon * self.hours_per_flight:,.0f} hours."
        )
        self.diagnostics.append(Diagnostic("horizon-extended", statement))

    def sampled_flights(self) -> set[int]:
        """Where to sample: the flights at which the span's risk may peak, and those asked for."""
        needed = {self.last, *self.at}
        for flight, _ in self.case.inspection_events():
            needed.update((flight, flight + 1))
        if self.flown or not self._ends_at_own_horizon:
            spread = np.linspace(self.flown + 1, self.last, _SAMPLED_IN_PERIOD)
            needed.update(spread.astype(int).tolist())
        # Once failed parts are left out, the risk can be at its highest on the first flight.
        if self.is_dated or POPULATION[self.method] != ALL_PARTS:
            needed.update((self.flown, self.flown + 1))
        horizon = self.case.horizon
        return {flight for flight in needed if 1 <= flight <= horizon}

    def curve(
        self, threads: int | None = None, progress: Callable[[int, int], None] | None = None
    ) -> RiskCurve:
        """The case's risk curve."""
        return curve_through(self.case, self.sampled_flights(), threads, progress)

    def diagnostics_of(self, curve: RiskCurve) -> list[Diagnostic]:
        """What the case and its curve show, for the flights that are assessed or asked about."""
        return curve_diagnostics(curve, min([self.flown + 1, *self.at]), max([self.last, *self.at]))

    def _thresholds_per_flight(self) -> list[tuple[Scheme, Sequence[float]]]:
        """The schemes that judge one flight, each with its thresholds as chances per flight."""
        rarm = [
            -math.expm1(self.hours_per_flight * math.log1p(-hourly))
            for hourly in self.rarm.thresholds
        ]
        return [(self.rarm, rarm), (USAF, USAF.thresholds)]

    def _entries(self, curve: RiskCurve, knows_life: bool) -> dict[str, list[Entry]]:
        """For each scheme's name, where the curve enters each level."""
        entries = {
            scheme.name: flight_entries(curve, self.method, thresholds, self.flown)
            for scheme, thresholds in self._thresholds_per_flight()
        }
        if knows_life:
            over_life = life_entries(curve, self.method, MIL_STD_882D.thresholds)
        else:
            over_life = [Entry(None) for _ in MIL_STD_882D.thresholds]
        return {**entries, MIL_STD_882D.name: over_life}

    def _hours_of(self, entries: Sequence[Entry]) -> tuple[float, ...]:
        return tuple((entry.flight or math.nan) * self.hours_per_flight for entry in entries)

    def _near_worse_levels(self, peak: float, upper_bound: float) -> Iterator[Diagnostic]:
        for scheme, thresholds in self._thresholds_per_flight():
            if any(peak < threshold <= upper_bound for threshold in thresholds):
                yield Diagnostic(
                    "near-worse-level",
                    "The peak risk is within its numerical error of a worse level, which may be "
                    "the true one.",
                    [scheme.name],
                )

    def assess(self, curve: RiskCurve, diagnostics: Sequence[Diagnostic] = ()) -> Assessment:
        """Read the case's curve. The assessment carries these `diagnostics` besides its own."""
        method, flown, length = self.method, self.flown, self.hours_per_flight
        # Sampling finds the chance of failing over a life only for a method that counts survivors.
        knows_life = curve.is_exact or SURVIVORS in map(POPULATION.get, curve.methods)
        peak_flight, peak = curve.peak(method, flown + 1, self.last)
        upper_bound = float(curve.upper_bound(method, [peak_flight])[0])
        sfpof = curve.sfpof(method, [peak_flight, flown + 1, *self.at])
        peak_sfhpof, next_sfhpof, *sfhpof_at = per_hour(sfpof, length).tolist()
        entries = self._entries(curve, knows_life)
        widest_gap = max(entry.gap for of_scheme in entries.values() for entry in of_scheme)
        near_worse = self._near_worse_levels(peak, upper_bound)
        return Assessment(
            method=method,
            current_hours=flown * length if self.is_dated else math.nan,
            end_hours=self.last * length,
            horizon_hours=curve.last * length,
            now_sfhpof=next_sfhpof if self.is_dated else math.nan,
            peak_hours=peak_flight * length,
            peak_sfpof=peak,
            peak_sfhpof=peak_sfhpof,
            peak_sfpof_error=float(curve.error(method, [peak_flight])[0]),
            period_pof=_period_pof(curve, flown, self.last) if knows_life else math.nan,
            life_pof=float(curve.failed([curve.last])[0]) if knows_life else math.nan,
            entries={name: self._hours_of(of_scheme) for name, of_scheme in entries.items()},
            entry_resolution=widest_gap * length,
            sfpof_at=tuple(sfpof[2:].tolist()),
            sfhpof_at=tuple(sfhpof_at),
            converged=curve.first_unconverged(method) is None,
            warnings=merged((*self.diagnostics, *diagnostics, *near_worse)),
        )


def assess(
    case: Case,
    request: AssessRequest,
    progress: Callable[[int, int], None] | None = None,
    result: xr.Dataset | None = None,
) -> Assessment:
    """A location's worst risk, and the hours at which it enters each level.

    A sampled `result` of the case saves sampling it again, if it has all the flights needed.
    """
    assessor = Assessor(
        request.applied_to(case),
        aircraft=request.aircraft,
        method=request.method,
        hours=None if request.hours is None else request.in_hours(request.hours, case),
        period=None if request.period is None else request.in_hours(request.period, case),
        at=[request.in_hours(time, case) for time in request.at],
        label=option,
    )
    if result is not None and assessor.case is case and _can_reuse(result, assessor):
        curve = curve_of(result)
    else:
        curve = assessor.curve(progress=progress)
    of_assumptions = assumption_diagnostics(curve, [assessor.method], assessor.flown)
    return assessor.assess(curve, [*assessor.diagnostics_of(curve), *of_assumptions])


def _can_reuse(result: xr.Dataset, assessor: Assessor) -> bool:
    # Quadrature is quick to run again, and then gives every flight.
    if result.attrs["solver"] == "quadrature" or assessor.is_dated:
        return False
    return assessor.sampled_flights() <= set(result["flight"].values.tolist())
