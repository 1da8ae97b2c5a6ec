"""The nodes of position that parts are carried on, and the clock's steps between them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskengine.model.records.base import Array
from riskengine.model.wander import CrackClock
from riskengine.solver.quadrature.wander.kernels import lattice as kernels
from riskengine.solver.quadrature.wander.kernels.lattice import GAUSS_OFFSET

# The lattice goes this many nodes past the critical size. The last holds all that went further.
PAST_CRITICAL = 5
# The clock is followed to this many standard deviations.
CLOCK_SCORE = 9.5
# Smaller chances and masses are dropped, which keeps the loops short.
NEGLIGIBLE = 1e-30


def gauss_points(edges: Array) -> Array:
    """Gauss's two points in each cell, along a new last axis."""
    middles, widths = (edges[..., 1:] + edges[..., :-1]) / 2, np.diff(edges)
    return np.stack((middles - GAUSS_OFFSET * widths, middles + GAUSS_OFFSET * widths), axis=-1)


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
    return np.asarray(masses / np.maximum(np.diff(edges), 1e-30)[..., None])


class ClockCells(NamedTuple):
    """For each of some flights, the distribution of the clock. Both arrays are by flight."""

    edges: Array
    """Readings of the clock, in steady flights. They are `halved`."""
    masses: Array


class Step(NamedTuple):
    """How far the clock moves a part: by `offset` + j even nodes, with `chances[j]`."""

    offset: int
    chances: Array


class Lattice:
    """Nodes that are `spacing` apart from −`even_length` on, and further apart before that.

    Only parts that cannot come near failure lie on the wide cells, each of which is `growth` times
    as wide as the next. The nodes reach back to the position `lowest`.
    """

    def __init__(self, spacing: float, even_length: float, lowest: float, growth: float) -> None:
        count = math.ceil(even_length / spacing) + 3
        even = spacing * np.arange(-count, PAST_CRITICAL + 1)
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
        return kernels.project(self.nodes, _packed(edges), _packed(densities))

    def deposit(self, positions: Array, masses: Array) -> Array:
        """By row: point masses, as masses on the nodes."""
        return kernels.deposit(self.nodes, _packed(positions), _packed(masses))

    def function(self, edges: Array, values: Array) -> Array:
        """By row: a function on the nodes, such that its sum over smooth masses is its integral.

        So it may have steps, or peaks that are narrower than the lattice.
        """
        return np.asarray(self.project(edges, values) / self.widths)

    def interpolate(self, positions: Array, values: Array) -> Array:
        """By row: a function on the nodes, at some positions."""
        return kernels.interpolate(self.nodes, _packed(positions), _packed(values))

    def clock_cells(self, clock: CrackClock, flights: ArrayLike, is_passing: bool) -> ClockCells:
        """The clock after some flights or, if it `is_passing`, during the last of each."""
        times = np.asarray(flights, dtype=float)[:, None]
        middle = times - 0.5 if is_passing else times
        # However little it wanders, the clock is spread over one steady flight during a flight.
        outline = CrackClock(clock.theta + 0.02 / middle.min()) if is_passing else clock
        spread = math.sqrt(outline.theta * middle.max())
        step = min(max(self.spacing / spread, 0.03), 0.2)
        scores = np.linspace(-CLOCK_SCORE, CLOCK_SCORE, math.ceil(2 * CLOCK_SCORE / step))
        edges = outline.from_score(middle, scores)
        edges = halved(np.hstack((np.where(times == 1, 0.0, 0.9 * edges[:, :1]), edges)))
        return ClockCells(edges, (clock.passed if is_passing else clock.reached)(times, edges))

    def shifts(self, furthest: float) -> Array:
        """The moves by −1, 0, 1 and more nodes that are needed to move parts up to so far."""
        return self.spacing * np.arange(-1, math.ceil(furthest / self.spacing) + 3, dtype=float)

    def chances(self, cells: ClockCells, shifts: Array) -> Array:
        """By flight: the chance of each of `shifts`."""
        edges = _packed(cells.edges[:, ::2])
        return kernels.project(shifts, edges, _packed(densities_of(edges, cells.masses)))

    def steps(self, cells: ClockCells) -> list[Step]:
        """The step of each of the flights."""
        steps = []
        for chances in self.chances(cells, self.shifts(cells.edges.max())):
            (held,) = (np.abs(chances) > NEGLIGIBLE).nonzero()
            steps.append(Step(int(held[0]) - 1, chances[held[0] : held[-1] + 1] / chances.sum()))
        return steps

    def moves(self, step: Step) -> Array:
        """The step's moves, in steady flights."""
        return self.spacing * (step.offset + np.arange(step.chances.size, dtype=float))

    def _from_wide_cells(self, step: Step) -> Array:
        """By node before `even`, and by node: the share of a mass that the step takes there."""
        ends = self.nodes[: self.even, None] + self.moves(step)
        return self.deposit(ends, np.broadcast_to(step.chances, ends.shape))

    def flown(self, masses: Array, step: Step) -> Array:
        """Masses, whose last axis is the nodes, after a step."""
        rows = _packed(masses.reshape(-1, self.size))
        out = kernels.spread(rows, self.even, *step)
        if rows[:, : self.even].any():
            out += rows[:, : self.even] @ self._from_wide_cells(step)
        return out.reshape(masses.shape)

    def foreseen(self, values: Array, step: Step) -> Array:
        """By row and node: the mean that a function will have after a step."""
        out = kernels.gather(_packed(values), self.even, *step)
        out[:, : self.even] = values @ self._from_wide_cells(step).T
        return out

    def slid(self, masses: Array, values: Array, shifts: Array) -> Array:
        """Σ mass × value over all rows and nodes, with the masses moved by each of `shifts`."""
        out = kernels.slide(_packed(masses), _packed(values), self.even, shifts.size)
        if masses[:, : self.even].any():
            ends = self.nodes[: self.even, None] + shifts
            out += self.interpolate(ends, masses[:, : self.even].T @ values).sum(axis=0)
        return out


def _packed(array: Array) -> Array:
    """The array in the one layout that the kernels are compiled for."""
    return np.require(array, float, ("C_CONTIGUOUS", "WRITEABLE"))
