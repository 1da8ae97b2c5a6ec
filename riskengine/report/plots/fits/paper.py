"""Probability paper: time on a log scale, and probability on a scale that makes a fit straight."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from riskengine.model.records.base import Array

_MOST_POINTS = 3000
# The probabilities to label, the most wanted first, in case there is no room for all.
_PROBABILITIES = (
    *(0.5, 0.1, 0.9, 0.01, 0.99, 0.001, 0.999, 0.9999),
    *(10.0**-power for power in range(4, 16)),
    *(0.05, 0.3, 0.7, 0.2, 0.02, 0.95, 0.005),
)


def rule_paper(
    axes: Axes, score: Callable[..., Array], times: tuple[float, float], scores: tuple[float, float]
) -> None:
    """Scale and label axes whose y is the `score` of a probability."""
    low, high = scores
    ticks: dict[float, str] = {}
    for probability in _PROBABILITIES:
        z = float(score(probability))
        if low <= z <= high and all(abs(z - other) > (high - low) / 24 for other in ticks):
            ticks[z] = f"{probability:g}"
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set(xscale="log", xlim=times, ylim=scores)
    decades = math.log10(times[1]) - math.log10(times[0])
    if decades < 0.8:
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    elif decades < 1.5:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    else:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 3.2 else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.7g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def thinned(size: int) -> np.ndarray:
    """Which of `size` ordered points to draw: all of a few, and both tails of a great many."""
    if size <= _MOST_POINTS:
        return np.arange(size)
    from_end = np.geomspace(1, size, _MOST_POINTS // 2).astype(int)
    return np.union1d(from_end - 1, size - from_end)
