"""Masses on even cells of age. `masses` is by row and cell, and every other array by cell."""

from __future__ import annotations

import numpy as np

from riskengine.core.jit import kernel, leaf
from riskengine.model.records.base import Array


@kernel
def ahead(rows: Array, cells: float) -> Array:
    """Each row of means or masses, under one cell further on, by cubics. The ends stay the same."""
    below, above = (cells + 1) * cells, (cells - 1) * (cells - 2)
    before, own = -cells * above / 6, (cells + 1) * above / 2
    following, second = -below * (cells - 2) / 2, below * (cells - 1) / 6
    moved = rows.copy()
    for row in range(len(rows)):
        old, new = rows[row], moved[row]
        for i in range(old.size - 3):
            value = (
                before * old[i] + own * old[i + 1] + following * old[i + 2] + second * old[i + 3]
            )
            new[i + 1] = max(value, 0.0)
    return moved


@kernel
def aged(masses: Array, cells: int) -> Array:
    """The masses some whole cells later. Those that pass the last cell stay in it."""
    moved, kept = np.zeros(masses.shape), max(masses.shape[1] - cells, 0)
    for row in range(len(masses)):
        for i in range(kept):
            moved[row, i + cells] = masses[row, i]
        for i in range(kept, masses.shape[1]):
            moved[row, -1] += masses[row, i]
    return moved


@kernel
def times(masses: Array, chances: Array, least: float, factor: float) -> Array:
    """The masses times `least` + `factor` × `chances`, allowing for the slopes of both (Eq. 4)."""
    product = np.empty(masses.shape)
    for row in range(len(masses)):
        old, new = masses[row], product[row]
        for i in range(old.size):
            new[i] = old[i] * (least + factor * chances[i])
        # The last cell holds all that has passed it, and so gives no slope.
        for i in range(old.size - 3):
            slopes = (old[i + 2] - old[i]) * (chances[i + 2] - chances[i])
            new[i + 1] = max(new[i + 1] + factor / 48 * slopes, 0.0)
    return product


@leaf
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@kernel
def slid(masses: Array, table: Array, first: int, count: int) -> Array:
    """Σ masses[i] × table[i + k] for `count` values of k from `first` (Eq. 2), for one row.

    Beyond either end of the table, its value there holds.
    """
    size, youngest = masses.size, 0
    while youngest < size - 1 and masses[youngest] == 0:
        youngest += 1
    sums, end, past_end = np.empty(count), size, 0.0
    for knot in range(count):
        shift, start, before_start = first + knot, youngest, 0.0
        while end > max(size - shift, 0):
            end -= 1
            past_end += masses[end]
        while start + shift < 0:
            before_start += masses[start]
            start += 1
        within = _dot(masses[start:end], table[start + shift :])
        sums[knot] = before_start * table[0] + within + past_end * table[-1]
    return sums
