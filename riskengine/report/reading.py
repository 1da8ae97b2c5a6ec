"""One risk result, read as closely as its own numbers allow."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from riskengine import limits as input_limits
from riskengine.decision.classification.survey import Survey, survey_risk
from riskengine.errors import InputError
from riskengine.model.analysis import METHODS
from riskengine.model.case import Case
from riskengine.solver.dispatch import sfpof
from riskengine.version import __version__

_EVEN_POINTS = 300
# Sampled values are allowed this many standard errors. Quadrature's error is already a bound.
STANDARD_ERRORS = 3
_CURVES = ("sfpof", "sfhpof", "sfpof_error", "converged")


@dataclass(frozen=True, eq=False)
class Reading:
    """A `result`, with each method's peak and crossings of the `limits`, lowest first.

    `between` holds the curves between the report points, the peaks included. It is None where only
    the result's own points count, and `unsearched` then says why.
    """

    case: Case
    result: xr.Dataset
    limits: tuple[float, ...]
    surveys: dict[str, Survey]
    between: xr.Dataset | None
    unsearched: str

    @property
    def is_sampled(self) -> bool:
        return bool(self.result.attrs["solver"] != "quadrature")

    @property
    def horizon(self) -> int:
        return int(self.result["flight"][-1])

    @property
    def today(self) -> int:
        history = self.case.history
        return history.flight(self.case.usage.hours_per_flight) if history else 0

    def runs(self, method: str) -> list[xr.Dataset]:
        """Every computed value of one method."""
        known = (run for run in (self.result, self.between) if run is not None)
        return [run.sel(sfpof_method=method) for run in known]

    def margin(self, run: xr.Dataset) -> xr.DataArray:
        """How far each of a run's values may be from the true one."""
        return run["sfpof_error"] * (STANDARD_ERRORS if self.is_sampled else 1)

    def at_peak(self, method: str) -> xr.Dataset:
        """One method's variables on its worst flight."""
        flight = self.surveys[method].peak_flight
        return next(run for run in self.runs(method) if flight in run["flight"]).sel(flight=flight)

    def unconverged(self, method: str) -> int:
        """The number of flights on which a method misses the target accuracy."""
        missed = [run["flight"].values[~run["converged"].values] for run in self.runs(method)]
        return np.unique(np.concatenate(missed)).size


def require_curves(result: xr.Dataset) -> None:
    """Refuse a risk result that has been cut down or damaged past reading."""
    fix = "give the whole result, or run its case again"
    for name in _CURVES:
        if name not in result or result[name].dims != ("sfpof_method", "flight"):
            raise InputError("is missing, or lacks its methods and flights", fix, name)
    values, flights = result["sfpof"].values, result["flight"].values
    if not values.size or not np.all((values >= 0) & (values <= 1)):
        raise InputError("holds no values, or ones that are not probabilities", fix, "sfpof")
    if np.any(np.diff(flights, prepend=0) <= 0):
        raise InputError("is not in rising order", fix, "flight")
    if not set(result["sfpof_method"].values.tolist()) <= set(METHODS):
        raise InputError("names an unknown method", fix, "sfpof_method")


def solved_at(case: Case, flights: Iterable[int], methods: Sequence[str] = ()) -> xr.Dataset:
    """The case by quadrature at other flights, and perhaps by other methods."""
    analysis = case.analysis.at_flights(flights).replace(methods=methods or case.analysis.methods)
    return sfpof(case.replace(analysis=analysis), solver="quadrature")


def _joined(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """Two runs' curves as one. On a flight that both have, the first stands."""
    names = [name for name in (*_CURVES, "cumulative_pof") if name in first and name in second]
    both = xr.concat([first[names], second[names]], "flight").drop_duplicates("flight")
    return both.sortby("flight").assign_coords(inspection=first["inspection"])


def _why_not_rerun(case: Case, result: xr.Dataset) -> str:
    """Why new runs cannot stand beside a stored result, if they cannot."""
    if result.attrs["riskengine_version"] != __version__:
        return "the result is from another version of riskengine"
    flights = result["flight"].values
    is_whole = tuple(result["sfpof_method"].values) == case.analysis.methods
    if not is_whole or flights[-1] != case.horizon or flights.size > input_limits.REPORT_POINTS:
        return "the result holds only a part of its case"
    again = solved_at(case, flights)
    stored, fresh = result["sfpof"].values, again["sfpof"].values
    allowed = 2 * again["sfpof_error"].values + case.analysis.tolerance * fresh
    if np.any(np.abs(stored - fresh) > allowed):
        return "running its inputs again does not give the stored values"
    return ""


def read(case: Case, result: xr.Dataset, limits: Sequence[float], *, is_stored: bool) -> Reading:
    """Find a result's peaks and crossings: to the flight, where new runs may be trusted to."""
    ordered = tuple(sorted(set(limits)))
    if result.attrs["solver"] != "quadrature":
        return read_points(case, result, ordered, "the values are sampled")
    if is_stored and (reason := _why_not_rerun(case, result)):
        return read_points(case, result, ordered, reason)
    around = [flight + after for flight, _ in case.inspection_events() for after in (0, 1)]
    flights = np.union1d(np.linspace(1, case.horizon, _EVEN_POINTS).round(), around)
    even = solved_at(case, flights[flights <= case.horizon])
    surveys = survey_risk(case, _joined(result, even), ordered)
    peaks = solved_at(case, {found.peak_flight for found in surveys.values()})
    return Reading(case, result, ordered, surveys, _joined(even, peaks), "")


def read_points(case: Case, result: xr.Dataset, limits: Sequence[float], reason: str) -> Reading:
    """Read a result at its report points alone, with no new run."""
    # A survey searches between the points of a quadrature result only.
    surveys = survey_risk(case, result.assign_attrs(solver=""), limits)
    return Reading(case, result, tuple(limits), surveys, None, reason)
