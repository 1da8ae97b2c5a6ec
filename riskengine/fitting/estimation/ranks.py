"""Where observations stand on probability paper, and straight lines through them."""

from __future__ import annotations

import numpy as np

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.spelling import setting
from riskengine.fitting.life.data import LifeData
from riskengine.model.records.base import Array

_MOST_PASSES = 2000


def can_be_ranked(data: LifeData) -> bool:
    """Whether every failure has a known time and every part was watched from new."""
    ended = data.upper < np.inf
    exact = np.all(data.lower[ended] == data.upper[ended]) and not data.entry.any()
    return bool(exact) and data.failures <= limits.TABLE_ROWS


def median_ranks(data: LifeData) -> tuple[Array, Array]:
    """Each failure's time and median rank, by Benard's (i − 0.3) / (n + 0.4).

    Suspensions adjust the order numbers i by Johnson's rule. At equal times, failures come first.
    """
    if not can_be_ranked(data):
        problem = (
            f"rank regression needs exact failure times (at most {limits.TABLE_ROWS:,}), "
            "and no late entry"
        )
        raise InputError(problem, f"use maximum likelihood: {setting('method', 'mle')}")
    order = np.lexsort((data.upper, data.lower))
    order = order[data.lower[order] > 0]
    times, count, failed = data.lower[order], data.count[order], data.upper[order] < np.inf
    total, repeats = count.sum(), count[failed].astype(int)
    others_before = np.cumsum(np.where(failed, 0.0, count))[failed]
    remaining = total - np.repeat(others_before, repeats) - np.arange(repeats.sum())
    numbers = (total + 1) * -np.expm1(np.cumsum(-np.log1p(1 / remaining)))
    return np.repeat(times[failed], repeats).astype(float), (numbers - 0.3) / (total + 0.4)


def straight_line(x: Array, y: Array) -> tuple[float, float, float]:
    """The slope, the intercept and R² of the least-squares line of `y` on `x`."""
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    return slope, float(y.mean() - slope * x.mean()), float(slope * (dx @ dy) / (dy @ dy))


def _product_limit(data: LifeData) -> tuple[Array, Array]:
    """Turnbull's estimate of F at each upper bound: Kaplan and Meier's, where times are exact."""
    ended = data.upper < np.inf
    times, count = np.unique(data.upper[ended]), data.count[ended]

    def passed(ages: Array, weights: Array) -> Array:
        places = np.searchsorted(times, ages, side="right")
        return np.cumsum(np.bincount(places, weights, times.size + 1), dtype=float)[:-1]

    watched = passed(data.entry, data.count) - passed(data.lower[~ended], data.count[~ended])
    stop = np.searchsorted(times, data.upper[ended]) + 1
    start = np.minimum(np.searchsorted(times, data.lower[ended], side="right"), stop - 1)
    survival = np.linspace(1.0, 0.5, times.size + 1)
    for _ in range(min(_MOST_PASSES, 20 + 10**7 // count.size)):
        # Share each row's failures among the times in its interval, then count again.
        share = count / np.maximum(survival[start] - survival[stop], 1e-12)
        change = np.bincount(start, share, times.size + 1) - np.bincount(
            stop, share, times.size + 1
        )
        deaths = np.maximum(np.cumsum(change)[:-1], 0.0) * -np.diff(survival)
        at_risk = np.maximum(watched - np.cumsum(deaths) + deaths, 1e-12)
        previous = survival
        survival = np.append(1.0, np.cumprod(1 - np.minimum(deaths / at_risk, 1 - 1e-6)))
        if np.abs(survival - previous).max() < 1e-8:
            break
    shown = (deaths > 0.01) & (survival[1:] > 2e-6)
    return times[shown], 1 - survival[1:][shown]


def plotting_positions(data: LifeData) -> tuple[Array, Array]:
    """Times and probabilities to plot: median ranks, or else the nonparametric estimate."""
    if not data.failures:
        return np.empty(0), np.empty(0)
    return median_ranks(data) if can_be_ranked(data) else _product_limit(data)
