"""The nodes of position that parts are carried on, and the clock's steps between them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy import ascontiguousarray as packed

from riskengine.model.records.base import Array
from riskengine.model.wander import CrackClock
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.wander.kernels import lattice as kernels
from riskengine.solver.quadrature.wander.kernels.lattice import CLOCK_SCORE, GAUSS_OFFSET

# The lattice goes this many nodes past the critical size. The last holds all that went further.
_PAST_CRITICAL = 5
# The clock's distribution within one flight is laid out on twice this many cells.
_CELLS_IN_A_FLIGHT = 40


def widths_of(edges: Array) -> Array:
    """The width of each cell."""
    return edges[..., 1:] - edges[..., :-1]


def gauss_points(edges: Array) -> Array:
    """Gauss's two points in each cell, along a new last axis."""
    out, widths = np.empty((*edges.shape[:-1], edges.shape[-1] - 1, 2)), widths_of(edges)
    out[..., 0] = edges[..., :-1] + (0.5 - GAUSS_OFFSET) * widths
    out[..., 1] = edges[..., :-1] + (0.5 + GAUSS_OFFSET) * widths
    return out


def halved(edges: Array) -> Array:
    """The edges, with one more in the middle of each cell."""
    out = np.empty((*edges.shape[:-1], 2 * edges.shape[-1] - 1))
    out[..., ::2], out[..., 1::2] = edges, (edges[..., 1:] + edges[..., :-1]) / 2
    return out


def densities_of(edges: Array, halves: Array) -> Array:
    """The density at each cell's Gauss points, from the masses in its two `halves`."""
    first, second = halves[..., ::2], halves[..., 1::2]
    rise = 4 * GAUSS_OFFSET * (second - first)
    masses = np.stack((first + second - rise, first + second + rise), axis=-1)
    return np.asarray(masses / np.maximum(widths_of(edges), 1e-30)[..., None])


class Step(NamedTuple):
    """How far the clock moves a part: by `offset` + j even nodes, with `chances[j]`."""

    offset: int
    chances: Array
    from_wide_cells: Array
    """By node before the even ones, and by node: the share of a mass that goes there."""


class Lattice:
    """Nodes that are `spacing` apart from −`even_length` on, and further apart before that.

    Only parts that cannot come near failure lie on the wide cells, each of which is `growth` times
    as wide as the next. The nodes reach back to the position `lowest`.
    """

    def __init__(self, spacing: float, even_length: float, lowest: float, growth: float) -> None:
        count = math.ceil(even_length / spacing) + 3
        even = spacing * np.arange(-count, _PAST_CRITICAL + 1)
        beyond = max(even[0] - lowest, 0.0) / spacing
        wide = math.ceil(math.log1p(beyond * (growth - 1)) / math.log(growth))
        earlier = even[0] - spacing * np.cumsum(growth ** np.arange(1, wide + 1))
        self.spacing = spacing
        self.nodes: Array = np.concatenate((earlier[::-1], even))
        self.even = wide + 2
        """The first node whose masses move wholly among evenly spaced nodes."""
        self.size, self.top = self.nodes.size, float(self.nodes[-1])
        self.widths = self.project(self.nodes[None, [0, -1]], np.ones((1, 1, 2)))[0]

    def project(self, edges: Array, densities: Array) -> Array:
        """By row: a density, given at the Gauss points of some cells, as masses on the nodes."""
        return kernels.project(self.nodes, packed(edges), packed(densities))

    def deposit(self, positions: Array, masses: Array) -> Array:
        """By row: point masses, as masses on the nodes."""
        return kernels.deposit(self.nodes, packed(positions), packed(masses))

    def function(self, edges: Array, values: Array) -> Array:
        """By row: a function on the nodes, such that its sum over smooth masses is its integral.

        So it may have steps, or peaks that are narrower than the lattice.
        """
        return np.asarray(self.project(edges, values) / self.widths)

    def interpolate(self, positions: Array, values: Array, rows: Integers | None = None) -> Array:
        """Functions on the nodes, at some positions. `rows` are those of `values` to read."""
        rows = np.arange(len(positions)) if rows is None else rows
        return kernels.interpolate(self.nodes, packed(positions), packed(values), packed(rows))

    def shifts(self, clock: CrackClock, flights: int) -> Array:
        """The moves by −1, 0, 1 and more nodes that the clock may make in so many flights."""
        count = math.ceil(float(clock.from_score(flights, CLOCK_SCORE)) / self.spacing)
        return self.spacing * np.arange(-1, count + 3, dtype=float)

    def steps(self, clock: CrackClock, flights: Integers) -> list[Step]:
        """The clock's step over each of some numbers of flights."""
        shifts = self.shifts(clock, int(flights.max()))
        return [self._step(each) for each in clock_chances(shifts, clock, flights)]

    def step_within_flight(self, clock: CrackClock) -> Step:
        """The step from the start of a flight to each reading that the clock passes during it."""
        scores = np.linspace(-CLOCK_SCORE, CLOCK_SCORE, _CELLS_IN_A_FLIGHT)
        even_in_score = clock.from_score(1.0, scores)
        even_in_log = np.geomspace(even_in_score[0], even_in_score[-1], _CELLS_IN_A_FLIGHT)
        edges = np.sort(np.concatenate(([0.0], even_in_score, even_in_log[1:-1])))[None]
        densities = densities_of(edges, clock.passed(1, halved(edges)))
        return self._step(kernels.project(self.shifts(clock, 1), edges, densities)[0])

    def _step(self, by_shift: Array) -> Step:
        (held,) = by_shift.nonzero()
        first, end = int(held[0]), int(held[-1]) + 1
        chances = by_shift[first:end] / by_shift.sum()
        ends = self.nodes[: self.even, None] + self.spacing * np.arange(first - 1, end - 1)
        return Step(first - 1, chances, self.deposit(ends, chances[None].repeat(self.even, 0)))

    def flown(self, masses: Array, step: Step) -> Array:
        """Masses, whose last axis is the nodes, after a step."""
        rows = packed(masses.reshape(-1, self.size))
        out = kernels.spread(rows, self.even, step.offset, step.chances)
        out += rows[:, : self.even] @ step.from_wide_cells
        return out.reshape(masses.shape)

    def foreseen(self, values: Array, step: Step) -> Array:
        """By row and node: the mean that a function will have after a step."""
        out = kernels.gather(packed(values), self.even, step.offset, step.chances)
        out[:, : self.even] = values @ step.from_wide_cells.T
        return out

    def slid(self, masses: Array, values: Array, shifts: Array) -> Array:
        """Σ mass × value over all rows and nodes, with the masses moved by each of `shifts`."""
        out = kernels.slide(packed(masses), packed(values), self.even, shifts.size)
        if masses[:, : self.even].any():
            ends = self.nodes[: self.even, None] + shifts
            out += self.interpolate(ends, masses[:, : self.even].T @ values).sum(axis=0)
        return out


def clock_chances(readings: Array, clock: CrackClock, flights: Integers) -> Array:
    """For each number of flights: the distribution of the clock, as masses on some `readings`."""
    return kernels.clock_chances(packed(readings), clock.theta, flights.astype(float))
