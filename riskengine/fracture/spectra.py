"""Blocks of stress cycles: arrays with a row of (maximum, minimum, count) for each level."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from riskengine.fracture.geometry import Array

# An exceedance curve is cut into about this many stress levels.
_LEVELS_IN_ALL = 400


def peaks_from_exceedances(stresses: Array, exceedances: Array) -> tuple[Array, Array]:
    """Peak stresses and their counts, from how often each rising stress is exceeded.

    Between rows the exceedances fall exponentially, or in a straight line to 0. What exceeds the
    last row is put at its stress.
    """
    pieces = max(_LEVELS_IN_ALL // (stresses.size - 1), 1)
    share = np.arange(pieces) / pieces
    above, below = exceedances[:-1, None], exceedances[1:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        counts = np.where(below > 0, above * (below / above) ** share, above * (1 - share))
    # The peaks between two neighbouring stresses are all put half way between them.
    edges = np.append(stresses[:-1, None] + np.diff(stresses)[:, None] * share, stresses[-1])
    peaks = np.append((edges[:-1] + edges[1:]) / 2, stresses[-1])
    occurrences = -np.diff(np.append(counts, [exceedances[-1], 0.0]))
    return peaks[occurrences > 0], occurrences[occurrences > 0]


def exceedances_of(cycles: Array) -> tuple[Array, Array]:
    """A block's rising tensile peaks, and how many of its cycles reach each."""
    tensile = cycles[cycles[:, 0] > 0]
    peaks, level = np.unique(tensile[:, 0], return_inverse=True)
    return peaks, np.cumsum(np.bincount(level, tensile[:, 2])[::-1], dtype=float)[::-1]


def blended(blocks: Sequence[Array], repeats: Array) -> Array:
    """One block that holds each of `blocks` a number of times that need not be whole."""
    return np.vstack([block * (1, 1, n) for block, n in zip(blocks, repeats, strict=True) if n])


def interleaved(blocks: Sequence[Array], repeats: Array) -> Array:
    """One block in which each of `blocks` is flown a whole number of times, evenly spread."""
    # Each repeat gets a time from 0 to 1, and they are flown in the order of those times.
    times = np.concatenate([(np.arange(n) + 0.5) / max(n, 1) for n in repeats])
    which = np.repeat(np.arange(len(blocks)), repeats.astype(int))
    return np.vstack([blocks[index] for index in which[np.argsort(times, kind="stable")]])
