"""Flying the populations through a run of stops, and reading the risk on the way."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import kernel
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.layout import as_array
from riskengine.solver.quadrature.kernels.reading import KNOTS, cover
from riskengine.solver.quadrature.kernels.sliding import gathered, read
from riskengine.solver.quadrature.kernels.stops import fit, prune, stop
from riskengine.solver.quadrature.kernels.streams import Pool, World, packed, pooled


class Leg(NamedTuple):
    """Stops that follow flight `now`, and the flights to read on the way to them and after."""

    now: int
    lag: int  # The flights between the last two stops.
    stops: Integers
    firsts: Integers  # Stop i has the inspections kinds[firsts[i] : firsts[i + 1]].
    kinds: Integers
    read_to: int
    effort: tuple[int, int, bool]  # See `cover`.
    is_sparse: bool  # Whether wide panels that are given are read only at their ends and middle.


@kernel
def march(
    world: World, before: Pool, fitted: Array, leg: Leg, given: Integers
) -> tuple[tuple[Array, Integers], Array, Array, Array]:
    """Fit new parts to the state `before`, and fly it. Knots are chosen, unless they are `given`.

    Returns the state after the last stop; for each panel in turn, its knots, its values and its
    misfit; the mass found by part, inspection, slot and population; and the mass carried by stop,
    aircraft and population.
    """
    state = [pooled(before, index) for index in range(before.starts.size - 1)]
    columns, now, lag = 2 * world.populations, leg.now, leg.lag
    width = KNOTS * (1 + columns) + 1
    parts, _, slots = world.successor.shape
    found = np.zeros((parts, leg.kinds.size, slots, world.populations))
    carried = np.zeros((leg.stops.size, world.aircraft, world.populations))
    out, values, panel, most = [0.0 for _ in range(0)], np.zeros(columns), 0, leg.effort[1]
    for index in range(leg.stops.size + 1):
        fit(world, state, fitted)
        sums, hot = gathered(world, state)
        warmth = 0.0
        for stream in range(hot.shape[0]):
            warmth += hot[stream, 0] + hot[stream, 1]
        if warmth:
            read(world, sums, hot[:0], 1, lag, values)
            # Such a mass fails over many flights, so adds far less than this to any one.
            least = max(5e-3 * world.tolerance * values[-2], 300 * world.floor)
            prune(world, state, least / math.sqrt(hot.shape[0]))
        end = min(leg.stops[index], leg.read_to) if index < leg.stops.size else leg.read_to
        if end > now and given.size == 0:
            start = len(out)
            effort = (
                leg.effort[0],
                most * (end - now) // (leg.read_to - leg.now) + 12,
                leg.effort[2],
            )
            for row in range(cover(world, sums, hot, end - now, lag, effort, out)):
                for knot in range(KNOTS):
                    out[start + row * width + knot] += now
        known = -1
        while panel < given.shape[0] and given[panel, 0] <= end:
            for flight in given[panel]:
                out.append(float(flight))
            skips = leg.is_sparse and given[panel, -1] - given[panel, 0] > KNOTS
            for knot in range(KNOTS):
                flight, is_skipped = given[panel, knot], skips and knot % 2 == 1
                if flight != known and not is_skipped:
                    read(world, sums, hot, flight - now, lag, values)
                    known = flight
                for value in values:
                    out.append(math.nan if is_skipped else value)
            out.append(0.0)
            panel += 1
        if index < leg.stops.size:
            first, last = leg.firsts[index], leg.firsts[index + 1]
            fitted = np.zeros(fitted.shape)
            own = np.zeros((parts, last - first, slots, world.populations))
            stop(
                world,
                state,
                leg.stops[index] - now,
                lag,
                leg.kinds[first:last],
                (carried[index], own, fitted),
            )
            for part in range(parts):
                for event in range(last - first):
                    for slot in range(slots):
                        for each in range(world.populations):
                            found[part, first + event, slot, each] = own[part, event, slot, each]
            now, lag = leg.stops[index], leg.stops[index] - now
    return packed(state), as_array(out), found, carried
