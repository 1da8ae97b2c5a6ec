"""A master curve and its scatter, from replicate crack-growth tests."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.errors import InputError
from riskengine.fitting.checks import CONFIDENCE_RANGE, column, is_size, within
from riskengine.model.base import Array

MOST_SPECIMENS = 10_000
_MOST_SIZES = 500
# Beyond this share of the scatter, one factor for each specimen is a poor description.
_NOTABLE_MISFIT = 0.5


@dataclass(frozen=True, eq=False)
class GrowthFit:
    """The model time = master time / factor, with one lognormal factor of median 1 per specimen.

    `times` is the master curve: the geometric mean time from `sizes[0]` to each of `sizes`.
    `specimen_times` has a row for each of `specimens`. `sigma` is the maximum-likelihood standard
    deviation of ln time to the last size, and `sigma_bounds` its two-sided interval at
    `confidence`. `misfit` is the root mean square of ln time, over the second half of the
    life, that the factors leave unexplained.
    """

    sizes: Array
    times: Array
    specimens: tuple[str, ...]
    specimen_times: Array
    factors: Array
    sigma: float
    sigma_bounds: tuple[float, float]
    confidence: float
    misfit: float
    warnings: tuple[str, ...]

    @property
    def log_mean(self) -> float:
        """The mean of ln time to the last size."""
        return math.log(self.times[-1])

    @property
    def sigma_by_size(self) -> Array:
        """The standard deviation of ln time to each size after the first."""
        return np.log(self.specimen_times[:, 1:]).std(axis=0)


def _readings(name: str, times: ArrayLike, sizes: ArrayLike) -> tuple[Array, Array]:
    field = f"specimen {name}"
    when = column(field, times)
    size = column(field, sizes, when.size)
    if not (np.all(np.abs(when) < 1e100) and is_size(size).all()):
        raise InputError("has a missing time or a size of 0 or less", "correct that reading", field)
    order = np.lexsort((size, when))
    when, size = when[order], size[order]
    if (falls := np.flatnonzero(np.diff(size) < 0)).size:
        problem = f"the crack shrinks at time {when[falls[0] + 1]:.10g}"
        raise InputError(problem, "correct or remove that reading", field)
    if size[-1] == size[0] or when[-1] == when[0]:
        raise InputError("does not grow", "give two or more readings, or leave it out", field)
    # Of several readings of one size, the first is when it was reached.
    first = np.diff(size, prepend=0.0) > 0
    return when[first], size[first]


def fit_growth(
    tests: Mapping[str, tuple[ArrayLike, ArrayLike]], *, confidence: float = 0.95
) -> GrowthFit:
    """Fit replicate tests, each given by name as (times, crack sizes), in any one set of units.

    Only the range of sizes that every specimen covers is used, with time counted from its start.
    Between readings, time is taken as straight in ln size.
    """
    within("confidence", confidence, *CONFIDENCE_RANGE)
    if not 2 <= len(tests) <= MOST_SPECIMENS:
        fix = f"give from 2 to {MOST_SPECIMENS:,} replicate tests"
        raise InputError(f"the number of specimens is {len(tests):,}", fix)
    readings = {name: _readings(name, *test) for name, test in tests.items()}
    latest = max(readings, key=lambda name: readings[name][1][0])
    shortest = min(readings, key=lambda name: readings[name][1][-1])
    start, end = readings[latest][1][0], readings[shortest][1][-1]
    if start >= end:
        problem = f"specimen {shortest} ends at {end:g}, before {latest} starts at {start:g}"
        raise InputError(problem, "leave one of them out")
    every = np.unique(np.concatenate([size for _, size in readings.values()]))
    sizes = every[(every >= start) & (every <= end)]
    if sizes.size > _MOST_SIZES:
        sizes = np.geomspace(start, end, _MOST_SIZES)

    times = np.array([np.interp(np.log(sizes), np.log(a), t) for t, a in readings.values()])
    times -= times[:, :1]
    if (instant := np.flatnonzero(times[:, 1] <= 0)).size:
        field = f"specimen {list(readings)[instant[0]]}"
        raise InputError(f"passes {sizes[1]:g} in no time", "correct its first readings", field)
    logs = np.log(times[:, 1:])
    master = logs.mean(axis=0)
    log_factors = master[-1] - logs[:, -1]
    sigma, count = float(log_factors.std()), len(readings)
    late = master >= master[-1] - math.log(2)
    misfit = float(np.sqrt(np.mean((logs - master + log_factors[:, None])[:, late] ** 2)))
    tails = (1 + np.array([-confidence, confidence])) / 2
    low, high = sigma * np.sqrt(count / special.chdtri(count - 1, tails))

    warnings = []
    if start > every[0] or end < every[-1]:
        warnings.append(
            f"Only sizes from {start:g} to {end:g} are used, since specimen {latest} starts there "
            f"and {shortest} ends there."
        )
    if count < 10:
        warnings.append(f"{count} specimens fix sigma poorly: it may be as high as {high:.3g}.")
    if misfit > _NOTABLE_MISFIT * sigma and misfit > 1e-9:
        warnings.append(
            f"The curves differ in shape (misfit {misfit:.3g} beside sigma {sigma:.3g}), which one "
            "factor on time does not describe."
        )
    return GrowthFit(
        sizes,
        np.append(0.0, np.exp(master)),
        tuple(readings),
        times,
        np.exp(log_factors),
        sigma,
        (float(low), float(high)),
        confidence,
        misfit,
        tuple(warnings),
    )
