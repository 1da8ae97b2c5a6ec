"""Weighting a density of new ages by the likelihood of one finding (Eq. 15)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.core.jit import inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import (
    LOBATTO_U,
    NODES,
    cubic_at,
    cut_cells,
    last_at_most,
    mapped,
    mean_of,
    piece_in,
    put_sampled,
    sample_age,
)

# A function's edges, the widths wanted there, and its cubics.
Function = tuple[Array, Array, Array]


class AgeMaps(NamedTuple):
    """The modifications of one life, each as straight lines between knots (Eq. 14)."""

    old: Array
    new: Array
    first_knots: Integers
    """By modification, and one more: where its knots start."""


@leaf
def _age_then(age: float, flown: Array, maps: AgeMaps) -> float:
    for epoch in range(flown.size - 1):
        age += flown[epoch]
        if age < 0:
            age = mapped(
                maps.old, maps.new, maps.first_knots[epoch], maps.first_knots[epoch + 1], age
            )
    return float(age + flown[flown.size - 1])


@leaf
def _place_of(edges: Array, cell: int, age: float) -> tuple[int, float]:
    """The cell that holds an age, which is often `cell`, and the age's u there."""
    if not edges[cell] <= age < edges[cell + 1]:
        cell = last_at_most(edges, 0, edges.size - 1, age)
    return cell, piece_in(edges[cell], edges[cell + 1], age, age)[0]


@inner
def _mark_corners(edges: Array, marks: Array, mark_widths: Array, widths: Array) -> None:
    """Make `widths` negative at each of `edges` that is a corner among `marks`."""
    edge = 0
    for mark in range(marks.size):
        while edge < edges.size - 1 and edges[edge] < marks[mark]:
            edge += 1
        if mark_widths[mark] <= 0 and edges[edge] == marks[mark]:
            widths[edge] = -abs(widths[edge])


@kernel
def weighted_density(
    density: Function, likelihood: Function, marks: Array, flown: Array, maps: AgeMaps, least: float
) -> Function:
    """A density times a likelihood, without the cells at either end that hold next to nothing.

    The likelihood is against the age at the finding. But `marks` are its edges as ages at fitting,
    and its widths are for those. `flown` is the ages gained in each epoch up to the finding. A
    cell is left out if it has under the share `least` of the largest one's mass.
    """
    (old_edges, old_widths, old_cubics), (own_edges, mark_widths, own_cubics) = density, likelihood
    edges = np.empty(old_edges.size + marks.size)
    cells = cut_cells(old_edges, marks, mark_widths, True, False, edges) - 1
    old_channels = old_cubics.shape[0] // (old_edges.size - 1)
    own_channels = own_cubics.shape[0] // (own_edges.size - 1)
    channels = max(old_channels, own_channels)
    cubics, values = np.empty((cells * channels, 4)), np.empty((channels, NODES))
    widths, sizes, largest = np.empty(cells + 1), np.zeros(cells), 0.0
    old_cell = own_cell = 0
    for cell in range(cells):
        for node in range(NODES):
            age = sample_age(edges[cell], edges[cell + 1], LOBATTO_U[node])
            old_cell, u = _place_of(old_edges, old_cell, age)
            own_cell, t = _place_of(own_edges, own_cell, _age_then(age, flown, maps))
            for channel in range(channels):
                prior = cubic_at(old_cubics, old_cell * old_channels + channel % old_channels, u)
                chance = cubic_at(own_cubics, own_cell * own_channels + channel % own_channels, t)
                values[channel, node] = prior * chance
        widths[cell] = widths[cell + 1] = edges[cell + 1] - edges[cell]
        for channel in range(channels):
            row, own = cell * channels + channel, values[channel]
            put_sampled(cubics, row, own[0], own[1], own[2], own[3])
            sizes[cell] = max(sizes[cell], abs(mean_of(cubics, row)) * widths[cell])
        largest = max(largest, sizes[cell])
    _mark_corners(edges[: cells + 1], old_edges, old_widths, widths)
    _mark_corners(edges[: cells + 1], marks, mark_widths, widths)

    first, end = 0, cells
    while first < end and not sizes[first] > least * largest:
        first += 1
    while end > first and not sizes[end - 1] > least * largest:
        end -= 1
    return (
        edges[first : end + 1],
        widths[first : end + 1],
        cubics[first * channels : end * channels],
    )
