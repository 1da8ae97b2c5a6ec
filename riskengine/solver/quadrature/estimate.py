"""From the readings of a pass, and of a coarser one, to a curve with its error."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.model.records.base import Array
from riskengine.solver.plan import Events, Integers
from riskengine.solver.quadrature.factors import AircraftFactors
from riskengine.solver.quadrature.run import Readings, Run
from riskengine.solver.quadrature.setting import Setting
from riskengine.solver.totals import CONDITIONAL, POPULATION, SMALLEST_RESOLVED

# The rows that follow the methods': E[S(n−1) p(n)] and E[S(n−1)].
FAILING, SURVIVING = -2, -1
_SMALLEST_DETECTED = 1e-6
# Two grids can agree by chance, so no error is put below this share of the tolerance.
_LEAST_ERROR = 0.25
TAIL_ERROR = 0.05
# A bound on all that lies beyond the grids, in tails of one random input.
_TAILS = 8
# A miss casts doubt on this share of the flights, on either side.
_DOUBTFUL_SHARE = 0.02


class Panels(NamedTuple):
    """A curve on every flight: see `kernels.panels`."""

    knots: Integers  # By panel and knot.
    values: Array  # By method, then `FAILING` and `SURVIVING`; then by panel and knot.
    errors: Array  # By method and panel: relative, then absolute.
    found: Array  # By part, inspection, slot and population.
    inspected: Array  # By stop and population.
    other_error: float  # The relative error of the cumulative probability and the shares found.
    fits: dict[int, Array]  # See `Setting.fits`.
    has_random_speed: bool


class PassResult(NamedTuple):
    """A pass's readings as the values that must converge."""

    readings: Readings
    values: Array
    shares: Array
    lost: Array  # By method and panel, a bound on what lies beyond the grids.
    work: float
    size: int
    evidence: float


class Tally(NamedTuple):
    """What `seen` needs of a run, for several together."""

    setting: Setting
    work: float
    size: int
    dropped: float
    fleet: AircraftFactors


def seen(run: Run | Tally, readings: Readings, events: Events) -> PassResult:
    """Each method's SFPOF at the knots, and the share found at each inspection."""
    setting, masses = run.setting, readings.values
    methods, tail = setting.methods, _TAILS * setting.reach.tail + run.dropped
    values = np.empty((len(methods) + 2, *readings.knots.shape))
    lost = np.full((len(methods), len(masses)), tail)
    values[FAILING], values[SURVIVING] = masses[..., -2], masses[..., -1]
    for row, method in enumerate(methods):
        column = 2 * setting.populations.index(POPULATION[method])
        values[row] = masses[..., column]
        if method in CONDITIONAL and setting.is_whole:
            carried = np.maximum(masses[..., column + 1], tail)
            values[row] = np.where(carried <= tail, 1.0, values[row] / carried)
            lost[row] /= carried.min(axis=1)
    shares = readings.found.sum(axis=0)
    if shares.size:
        flights = np.array([flight for flight, _ in events])
        stops = np.append(0, (flights[1:] != flights[:-1]).cumsum())
        shares = shares / np.maximum(readings.inspected[stops, None], 1e3 * tail)
    return PassResult(readings, values, shares, lost, run.work, run.size, run.fleet.evidence)


def change(setting: Setting, best: PassResult, other: PassResult) -> tuple[Array, float]:
    """A pass's relative error, from a coarser one: by row and panel, and in the shares found."""
    scales = np.minimum(np.maximum(best.values[:-1], SMALLEST_RESOLVED), 1.0)
    rows = np.fmax.reduce(np.abs(best.values[:-1] - other.values[:-1]) / scales, axis=2)
    found = np.abs(best.shares - other.shares) / np.maximum(best.shares, _SMALLEST_DETECTED)
    # Scatter smooths away the errors that only halve with the grid. The rest fall fourfold or more.
    share = 1.0 if setting.has_spikes else 0.5
    return share * rows, share * float(found.max(initial=0.0))


def target(tolerance: float) -> float:
    """The most that two grids may differ by."""
    return (1 - _LEAST_ERROR - TAIL_ERROR) * tolerance


def panels_of(
    setting: Setting, best: PassResult, rows: Array, found: float, doubts: Array | None = None
) -> Panels:
    """A pass's curve, given how far it differs from a coarser one."""
    readings, tolerance = best.readings, setting.tolerance
    errors = np.empty((*best.lost.shape, 2))
    between = 1.25 * setting.misfit_factor * readings.misfits
    errors[..., 0] = rows[:-1] + np.maximum(between, _LEAST_ERROR * tolerance)
    errors[..., 1] = best.lost if doubts is None else best.lost + doubts[:-1]
    values = np.minimum(np.maximum(best.values, 0.0), 1.0)
    # A panel that was left unresolved may hide a step, which can lift any flight to its highest.
    errors[..., 1] += values[:-2].max(axis=2) * np.minimum(between, 1.0) * (between > tolerance)
    masses = values[FAILING].max(axis=1) * (readings.knots[:, -1] - readings.knots[:, 0] + 1)
    summed = (masses * rows[-1]).cumsum() / np.maximum(masses.cumsum(), SMALLEST_RESOLVED)
    other = max(found, float(summed.max(initial=0.0)) / 3)
    is_random = setting.scatter.fixed_speed(0.0) is None
    found_and_met = readings.found, readings.inspected
    return Panels(readings.knots, values, errors, *found_and_met, other, setting.fits, is_random)


def spread(best: PassResult, rows: Array, is_missed: NDArray[np.bool_]) -> tuple[Array, Array]:
    """Relative and absolute errors, where a miss also casts doubt on the flights around it.

    Nodes that are too far apart leave waves or spikes, and two passes may agree between them.
    """
    knots, highest = best.readings.knots, best.values[:-1].max(axis=2)
    reach = _DOUBTFUL_SHARE * knots[-1, -1] + 2
    firsts, ends = (
        knots[:, -1].searchsorted(knots[:, 0] - reach),
        knots[:, 0].searchsorted(knots[:, -1] + reach),
    )
    relative, absolute = rows.copy(), np.zeros_like(rows)
    for row, panel in zip(*is_missed.nonzero(), strict=True):
        around, error = (row, slice(firsts[panel], ends[panel])), rows[row, panel]
        relative[around] = np.maximum(relative[around], min(2 * error, 1.0))
        if error > 0.3:
            absolute[around] = np.maximum(absolute[around], highest[row, panel] * min(error, 1.0))
    return relative, absolute
