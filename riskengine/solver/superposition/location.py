"""A location that many aircraft share, and each one's risk there, checked on a second grid."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.core.diagnostics import Diagnostic
from riskengine.model.case import Case
from riskengine.model.checks.growth import growth_diagnostics
from riskengine.model.distributions import Distribution, Fixed
from riskengine.model.records.base import Array
from riskengine.model.scatter import TimeScatter
from riskengine.solver.accuracy import extrapolated_parts
from riskengine.solver.superposition.excess import hazards_on
from riskengine.solver.superposition.grid import PAD, SLOWEST, WEAK_SHARE, Grid
from riskengine.solver.superposition.kernels import knots
from riskengine.solver.superposition.population import Flown, Service, fly
from riskengine.solver.superposition.reference import FINEST_CELLS, Reference
from riskengine.solver.totals import ALL_PARTS, POPULATION, SMALLEST_RESOLVED, SURVIVORS

# The grids that are tried in turn. Each is checked against the one with half as many cells.
_CELLS = (FINEST_CELLS // 4, FINEST_CELLS // 2, FINEST_CELLS)
# The reference crack is read on every flight, so its life may be no longer than this many.
_LONGEST_LIFE = 1_000_000
# With more inspections than this, or over more lives of that crack, the full solver is quicker.
_MOST_INSPECTIONS, _MOST_LIVES = 100, 4
# Shares found are held to the tolerance times this, if they are smaller.
_SMALLEST_FOUND = 1e-6
# Where the risk steps between two knots, the error can be this many times the grids' difference.
_ERROR_AT_A_STEP = 4.0
# The chance of having failed is held to the tolerance as a share of that after this many flights.
_FIRST_FLIGHTS = 100
# An aircraft is long past any limit once it has had this chance of failing since today.
_FAR_PAST_ANY_LIMIT = 0.1


class AircraftCurve(NamedTuple):
    """One aircraft's risk at a location, on every flight after today."""

    sfpof: Array
    error: Array
    """A bound on its absolute numerical error."""
    converged: NDArray[np.bool_]
    """Whether that meets the tolerance. It does on every flight but those of `_is_excused`."""
    survived: float
    """The chance of having lasted to today."""
    failed: Array
    """The chance of having failed since today, given that."""
    repaired: Array
    """For each flight that an inspection follows: the chance of a repair, given that too."""


def _joined(fine: Flown, check: Flown, name: str, factor: float) -> tuple[Array, float]:
    """A risk of the intervals on every flight, and its relative error, with this k in Eq. 6."""
    today = fine.intervals[0].after
    risks, worst = np.empty(fine.intervals[-1].last - today), 0.0
    for interval, of_check in zip(fine.intervals, check.intervals, strict=True):
        own, other = getattr(interval, name), getattr(of_check, name)
        # Where its first and last flights lie among the fine knots.
        first = (interval.after + 1 - own.first_flight) / own.step
        last = (interval.last - own.first_flight) / own.step
        span = risks[interval.after - today : interval.last - today]
        of_lines = knots.on_flights(own.values, first, 1 / own.step, SMALLEST_RESOLVED, span)
        low, high = math.floor(first), math.ceil(last) + 1
        shift = low + round((own.first_flight - other.first_flight - other.step) / own.step)
        apart, inherited = knots.largest_errors(
            own.values[low:high], other.values, other.errors, shift, SMALLEST_RESOLVED
        )
        worst = max(worst, factor * apart + inherited + of_lines)
    return risks, worst


def _first_failures(
    fine: Flown, check: Flown, method: str, tolerance: float
) -> tuple[Array, float]:
    """The first failures on every flight, with those of any excess, and their relative error."""
    # Only first failures can step, and a step matters to one flight's risk but not to their sum.
    is_only_summed = POPULATION[method] == ALL_PARTS
    steady, error = _joined(
        fine, check, "first_failures", 1 if is_only_summed else _ERROR_AT_A_STEP
    )
    if fine.intervals[0].excess_failures is None:
        return steady, error
    excess, of_check = (
        np.concatenate([each.excess_failures for each in flown.intervals])
        for flown in (fine, check)
    )
    failures = np.maximum(steady + excess, 0.0)
    # The excess leaves out the parts whose chance of having failed is under WEAK_SHARE × tolerance.
    errors = (error + WEAK_SHARE * tolerance) * steady + np.abs(excess - of_check)
    scales = np.maximum(failures, SMALLEST_RESOLVED)
    if is_only_summed:
        errors, scales = errors.cumsum() + fine.left_out.in_all, scales.cumsum()
        scales = np.maximum(scales, scales[:_FIRST_FLIGHTS][-1])
    else:
        errors += fine.left_out.on_a_flight
    return failures, float((errors / scales).max())


def _is_excused(service: Service, failed: Array) -> NDArray[np.bool_]:
    """By flight, whether it is too late for any answer to need the tolerance."""
    is_excused = failed > _FAR_PAST_ANY_LIMIT
    is_excused[: (service.last_reported or service.last) - service.today] = False
    return is_excused


def _checked(
    fine: Flown, check: Flown, service: Service, method: str, tolerance: float
) -> tuple[AircraftCurve, float]:
    """The curve on the fine grid, and the largest relative error of anything in it."""
    first_failures, error = _first_failures(fine, check, method, tolerance)
    failed, survived = first_failures.cumsum(), fine.survived
    weak, scale = max(each.weak for each in fine.intervals), 1 / max(survived, 1e-9)
    found, found_check = np.array(fine.found), np.array(check.found)
    of_found = np.abs(found - found_check) / np.maximum(found, _SMALLEST_FOUND)
    error += abs(survived - check.survived) + WEAK_SHARE * tolerance
    of_failed = error * scale + weak / max(failed[-1], SMALLEST_RESOLVED * failed.size)
    sfpof, growth = first_failures, np.ones(failed.size)
    if POPULATION[method] == ALL_PARTS:
        (sfpof, error), weak = _joined(fine, check, "failing", 1.0), 0.0
        error += WEAK_SHARE * tolerance
    elif method == "freudenthal":
        # The error of the failures is also that of the survivors, by which they are divided.
        growth = 1 / np.maximum(survived - failed + first_failures, 1e-9)
        sfpof = np.minimum(first_failures * growth, 1.0)
    scales = np.maximum(sfpof, SMALLEST_RESOLVED)
    errors = (error * scales + weak) * growth
    relative, failed = errors / scales, scale * failed
    worst = np.max([relative[~_is_excused(service, failed)].max(), of_failed, *of_found])
    curve = AircraftCurve(sfpof, errors, relative <= tolerance, survived, failed, scale * found)
    return curve, float(worst)


class SharedLocation:
    """A location's growth, strength and loads, solved once. Get one from `shared_location`."""

    def __init__(self, case: Case, speed: float) -> None:
        self._reference = reference = Reference(case)
        self.part, self.tolerance = reference.part, case.analysis.tolerance
        self._epoch = case.epochs()[0]
        self.speed = speed
        """The product of the case's own fixed factors on time."""
        self._grid = functools.cache(functools.partial(Grid, reference))
        self._diagnostics = functools.lru_cache(maxsize=16)(self._diagnostics_of_sizes)

    def takes(self, service: Service, method: str) -> bool:
        """Whether an aircraft's risk is a sum of the reference crack's."""
        kinds = {id(kind): kind for _, kind in service.inspections}.values()
        span = self._reference.span
        return (
            POPULATION[method] in (ALL_PARTS, SURVIVORS)
            and span <= _LONGEST_LIFE
            and SLOWEST <= service.usage.future <= span / _CELLS[0]
            and service.usage.by(service.last) <= _MOST_LIVES * span
            and len(service.inspections) <= _MOST_INSPECTIONS
            and not any(seen.is_found or seen.correlation for seen in service.findings)
            and not any(kind.correlation or isinstance(kind.repair, tuple) for kind in kinds)
            and not any(kind.repair.atoms() for kind in kinds)  # type: ignore[union-attr]
            and self._is_smooth(service)
        )

    def _is_smooth(self, service: Service) -> bool:
        """Whether parts of one exact size meet no step in risk, which cells would blur."""
        sizes = [size for size, _ in service.size.atoms()]
        if not sizes:
            return True
        reference = self._reference
        reach = max(reference.age_of(max(sizes)), 0.0) + service.usage.by(service.last)
        return reach + 2 * PAD * reference.span / _CELLS[0] < reference.smooth_span

    def _resolves_excess(self, cells: int) -> bool:
        """Whether cells are so narrow that the ages at which parts fail cannot lie between two."""
        grid = self._grid(cells)
        return grid.width <= hazards_on(grid).rise

    def curve(self, service: Service, method: str) -> AircraftCurve | None:
        """An aircraft's risk, or None if that needs the full solver to meet the tolerance."""
        if not self.takes(service, method):
            return None
        counts_failed_parts = POPULATION[method] == ALL_PARTS
        for cells in _CELLS:
            if self._reference.span / cells < service.usage.future:
                break  # Cells of under a flight gain nothing.
            if not (service.usage.is_steady or self._resolves_excess(cells)):
                continue
            fine = fly(self._grid(cells), service, counts_failed_parts, is_check=False)
            check = fly(self._grid(cells // 2), service, counts_failed_parts, is_check=True)
            if fine is None or check is None:
                break
            curve, error = _checked(fine, check, service, method, self.tolerance)
            if error <= self.tolerance:
                return curve
            # Where the error is this far out, a corner causes it, and it falls as the cell squared.
            if not error * (cells / FINEST_CELLS) ** 2 <= self.tolerance:
                break
        return None

    def diagnostics(self, service: Service) -> tuple[Diagnostic, ...]:
        """What the full solver would say of the aircraft's inputs."""
        repairs = dict.fromkeys(kind.repair for _, kind in service.inspections)
        return self._diagnostics((service.size, *repairs))

    def _diagnostics_of_sizes(self, sizes: Sequence[Distribution]) -> tuple[Diagnostic, ...]:
        parts = [dataclasses.replace(self.part, size=size) for size in sizes]
        case = self._reference.case
        epoch = dataclasses.replace(self._epoch, parts=(parts[0],))
        return (*extrapolated_parts(parts, case.units.length), *growth_diagnostics(case, [epoch]))


@functools.lru_cache(maxsize=64)
def shared_location(case: Case) -> SharedLocation | None:
    """The shared form of a case, or None if its cracks do not all follow one curve at one speed.

    The case's history, inspections and modifications are no part of it.
    """
    factors = {key: value for key, value in case.scatter or TimeScatter() if value is not None}
    if factors.get("wander") == 0:
        del factors["wander"]
    speeds = [factors.pop(key, Fixed(value=1.0)) for key in ("growth", "usage")]
    if case.beyond_one_curve() or factors or not all(isinstance(each, Fixed) for each in speeds):
        return None
    load = case.flight_load()
    if load.is_table or math.isfinite(load.cutoff):
        return None  # The reference crack would take seconds, and seldom meet the tolerance.
    bare = case.replace(history=None, inspection=(), repair_type=(), modification=(), scatter=None)
    part = bare.original_part()
    has_cracks = part.size.from_score([-8.0])[0] > 0 or part.curve.sizes[0] == 0
    if not (has_cracks and part.curve.grows and math.isfinite(part.critical_crack)):
        return None
    return SharedLocation(bare, math.prod(each.value for each in speeds))
