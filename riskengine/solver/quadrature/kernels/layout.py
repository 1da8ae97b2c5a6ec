"""Where the hazard table's cells go: finely where the hazard changes, and on every step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import helper, inner, kernel
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import mapped
from riskengine.solver.quadrature.kernels.physics import (
    FAR,
    Load,
    Physics,
    certain_level,
    criteria,
    last_below,
    level_of,
)

# The change in ln hazard over one cell of the coarsest grid.
_E_FOLDS = 2.0
# Below this level, cells are drawn out.
_FAINT = -42.0
_NOTHING = -90.0
# Where cells would be narrower than this many flights, each flight is followed by itself.
_FEWEST_FLIGHTS = 4.0
_MOST_CELLS = 20_000
_MOST_ALIGNED_STEPS = 6


Cells = tuple[Array, Array, Array]


class Probe(NamedTuple):
    """A few values of toughness, to judge how fast the hazard changes."""

    toughness: Array
    scores: Array
    front: float  # The strength at which the hazard sets in, or becomes large.
    spread: float  # The change in ln K/σ over one cell of the coarsest grid.


class Outline(NamedTuple):
    """The coarsest cells, in ages on the master curve."""

    edges: Array
    demands: Array  # How much of the change that a cell may hold it does hold.
    levels: Array  # About ln of its largest hazard.
    steps: Array


class Span(NamedTuple):
    """One table's flights: an age lies at (age − origin) × scale, and 0 is the critical size."""

    origin: float
    scale: float
    start: float
    stop: float
    is_birth: bool  # Whether parts are born at `start`, and not before it.
    is_pointwise: bool  # Whether parts are only ever in the middle of a flight's cell.


@helper
def as_array(values: list[float]) -> Array:
    out = np.empty(len(values))
    for index in range(out.size):
        out[index] = values[index]
    return out


@helper
def _insert(values: list[float], value: float) -> None:
    """Add a value to a rising list, which is quick if it belongs near the end."""
    index = len(values)
    values.append(value)
    while index and values[index - 1] > value:
        values[index], index = values[index - 1], index - 1
    values[index] = value


@helper
def _assembled(
    wide: list[float], begins: list[float], ends: list[float], cuts: list[float]
) -> Cells:
    """Cells between the marks `wide`, but between `cuts` on each flight from a begin to an end."""
    phases = [0.0]
    for cut in cuts:
        if phases[-1] + 1e-7 < cut < 1 - 1e-7:
            phases.append(cut)
    phases.append(1.0)
    edges, kinds, mark = [-FAR], [-1.0], 0
    for index in range(len(begins)):
        while mark < len(wide) and wide[mark] < begins[index] - 1e-7:
            if wide[mark] > edges[-1] + 1e-7:
                edges.append(wide[mark])
                kinds.append(-1.0)
            mark += 1
        flight = max(begins[index], edges[-1])
        if edges[-1] < flight < FAR:
            edges.append(flight)
            kinds.append(-1.0)
        while flight < ends[index]:
            kinds[-1] = 0.0
            for part in range(1, len(phases)):
                edges.append(flight + phases[part])
                kinds.append(part if part < len(phases) - 1 else -1.0)
            flight += 1
    edges.append(FAR)
    return as_array(edges), as_array(kinds), as_array(phases)


@inner
def _look(
    physics: Physics, load: Load, probe: Probe, stress: float, age: float
) -> tuple[float, float, float, int]:
    """About ln of the mean hazard, the level without fracture, K/σ, and what is past the cutoff."""
    alpha, ceiling = criteria(physics, age, stress)
    most, toughness = certain_level(load), probe.toughness
    state = int(ceiling < load.cutoff)
    plain = max(min(level_of(load, ceiling), most), _NOTHING) if state else _NOTHING
    best = plain
    for lane in range(toughness.size):
        if toughness[lane] >= load.cutoff * alpha or probe.scores[lane] > 0:
            break
        level = min(level_of(load, toughness[lane] / alpha), most)
        best = max(best, level - probe.scores[lane] ** 2 / 2)
    if toughness.size == 1:
        return best, plain, alpha, state + 2 * int(toughness[0] < load.cutoff * alpha)
    # Between lanes, the toughness that has just come to the front.
    reached = probe.front * alpha
    lane = min(max(last_below(toughness, 0, toughness.size, reached), 0), toughness.size - 2)
    part = (reached - toughness[lane]) / max(toughness[lane + 1] - toughness[lane], 1e-300)
    score = probe.scores[lane] + max(part, -50.0) * (probe.scores[lane + 1] - probe.scores[lane])
    best = max(best, min(level_of(load, probe.front), most) - min(score, 0.0) ** 2 / 2)
    return best, plain, alpha, state


@kernel
def outline(
    physics: Physics, load: Load, probe: Probe, stress: float, corners: Array, steps: Array
) -> tuple[Array, Array, Array, Array]:
    """An `Outline`: the cells between `corners`, cut until the hazard changes little in each."""
    edges, demands, levels, found = [corners[0]], [0.0], [0.0], [0.0]
    waiting = [corners[corners.size - index] for index in range(1, corners.size)]
    for step in steps:
        found.append(step)
    while waiting:
        low, high = edges[-1], waiting[-1]
        width = high - low
        inset = min(max(1e-9 * width, 1e-7 + 1e-15 * abs(low)), width / 4)
        a = _look(physics, load, probe, stress, low + inset)
        m = _look(physics, load, probe, stress, low + width / 2)
        b = _look(physics, load, probe, stress, high - inset)
        can_split = width > 1e-4 + 1e-13 * abs(low) and len(edges) < _MOST_CELLS
        if can_split and (a[3] != m[3] or a[3] != b[3]):
            before, after = low + inset, low + width / 2 if a[3] != m[3] else high - inset
            for _ in range(70):
                middle = (before + after) / 2
                if _look(physics, load, probe, stress, middle)[3] == a[3]:
                    before = middle
                else:
                    after = middle
            waiting.append(after)
            found.append(after)
            continue
        level = max(a[0], m[0], b[0])
        change = 2 * max(abs(a[0] - m[0]), abs(m[0] - b[0]))
        if max(a[1], b[1]) > level - 12:
            change = max(change, 2 * abs(a[1] - m[1]), 2 * abs(m[1] - b[1]))
        demand = change / _E_FOLDS
        # Where the hazard is the same at every toughness, K/σ has no bearing.
        has_lanes = probe.toughness.size > 1 and max(a[1], b[1]) < level - 0.001
        if has_lanes and probe.toughness[-1] > 0.7 * probe.front * min(a[2], b[2]):
            turn = abs(math.log(a[2] / m[2])) + abs(math.log(m[2] / b[2]))
            demand = max(demand, turn / probe.spread)
        demand /= 1 + (max(_FAINT - level, 0.0) / 6) ** 2
        if demand > 1 and can_split:
            waiting.append(low + width * (math.ceil(demand) // 2) / math.ceil(demand))
        else:
            edges.append(waiting.pop())
            demands.append(min(demand, 1.0) if can_split else 0.0)
            levels.append(level)
    return (as_array(edges), as_array(demands)[1:], as_array(levels)[1:], as_array(found)[1:])


@kernel
def cells_for(coarse: Outline, span: Span, halvings: int, least_level: float) -> Cells:
    """One table's edges; for each cell, its part of a flight, or −1; and the edges of those parts.

    The first cell holds the ages with no hazard, and the last those after the critical size's
    flight. Most cells span many flights. The others divide one flight, and all in the same way.
    """
    fineness, start, stop = 2.0**halvings, span.start, span.stop
    at = mapped(coarse.edges, span.origin, span.scale)
    at[-1] = max(at[-1], 0.0)
    first = 0
    while first < at.size - 1 and (coarse.levels[first] < least_level or at[first + 1] <= start):
        first += 1
    start = min(max(start, np.floor(at[first]), -1e17), stop)
    # Sorted apart, the begins and ends of the runs of single flights still cover the same flights.
    marks, begins, ends = [start], [FAR], [FAR]
    if stop == 0:
        _insert(begins, 0.0)
        _insert(ends, 1.0)
    if span.is_pointwise and 0 < stop - start <= 1000:
        _insert(begins, start)
        _insert(ends, stop)
    for cell in range(first, at.size - 1):
        low, high = max(at[cell], start), min(at[cell + 1], stop)
        if high <= low:
            continue
        whole, demand = at[cell + 1] - at[cell], coarse.demands[cell] * fineness
        if whole < _FEWEST_FLIGHTS * demand and coarse.levels[cell] > _FAINT:
            _insert(begins, np.floor(low))
            _insert(ends, np.ceil(high))
        parts = max(math.ceil(max(demand, 0.3 * fineness) * (high - low) / whole), 1)
        for part in range(parts):
            marks.append(low + (high - low) * part / parts)
    marks.append(stop)

    count = 1 if span.is_pointwise else int(fineness)
    cuts = [part / count for part in range(count)]
    run = 150.0 if span.is_pointwise else 1 + 2 * fineness
    for index in range(-int(span.is_birth), coarse.steps.size):
        step = span.start if index < 0 else (coarse.steps[index] - span.origin) * span.scale
        cell = min(max(last_below(at, 0, at.size, step + 1e-3), 0), at.size - 2)
        if not start <= step < stop or coarse.levels[cell] < _FAINT:
            continue
        _insert(begins, np.floor(step))
        _insert(ends, min(np.floor(step) + run, stop))
        if not span.is_pointwise and len(cuts) < count + _MOST_ALIGNED_STEPS:
            _insert(cuts, step - np.floor(step))
        # Survival may fall fast after a step.
        gone = run
        while step + gone < stop:
            _insert(marks, step + gone)
            gone += max(0.8 * gone / fineness, _FEWEST_FLIGHTS)
    return _assembled(marks, begins, ends, cuts)
