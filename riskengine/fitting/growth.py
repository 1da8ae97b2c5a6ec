"""A master curve and its scatter, from replicate crack-growth tests."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.fitting.checks import CONFIDENCE_RANGE, column, is_size, listed, within
from riskengine.fitting.estimation.outliers import outliers
from riskengine.fitting.estimation.standard import NORMAL
from riskengine.fitting.frames import FromTables, fit_frame
from riskengine.model.base import Array
from riskengine.model.table import is_frame

if TYPE_CHECKING:
    import pandas as pd

Tests: TypeAlias = "Mapping[str, tuple[ArrayLike, ArrayLike]] | pd.DataFrame"

MOST_SPECIMENS = 10_000
_MOST_SIZES = 500
# A reading further below an earlier one than this is a slip, not an error of measurement.
_DEEPEST_DIP = 0.05
# Beyond this share of the scatter, one factor for each specimen is a poor description.
_NOTABLE_MISFIT = 0.5


@dataclass(frozen=True, eq=False)
class GrowthFit(FromTables):
    """The model time = master time / factor, with one lognormal factor of median 1 per specimen.

    `times` is the master curve: the geometric mean time from `sizes[0]` to each of `sizes`.
    `specimen_times` has a row for each of `specimens`. `sigma` is the maximum-likelihood standard
    deviation of ln time to the last size, and `sigma_bounds` its two-sided interval at
    `confidence`. `misfit` is the root mean square of ln time, over the second half of the
    life, that the factors leave unexplained. A fit to a table has its units, `length` and `time`,
    and any `rates` that turn cycles or blocks into flights or hours.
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
    length: str | None = None
    time: str | None = None
    rates: Mapping[str, float] = field(default_factory=dict)

    __repr__ = brief_repr

    @property
    def log_mean(self) -> float:
        """The mean of ln time to the last size."""
        return math.log(self.times[-1])

    @property
    def sigma_by_size(self) -> Array:
        """The standard deviation of ln time to each size after the first."""
        return np.log(self.specimen_times[:, 1:]).std(axis=0)


def _without_dips(times: Array, sizes: Array) -> tuple[Array, Array]:
    """Replace each run of readings that falls by its mean (pooling adjacent violators)."""
    pools: list[list[float]] = []
    for time, size in zip(times.tolist(), sizes.tolist(), strict=True):
        pools.append([time, size, 1.0])
        while len(pools) > 1 and pools[-1][1] / pools[-1][2] < pools[-2][1] / pools[-2][2]:
            last = pools.pop()
            pools[-1] = [mine + other for mine, other in zip(pools[-1], last, strict=True)]
    total_time, total_size, count = np.transpose(pools)
    return total_time / count, total_size / count


def _readings(name: str, test: Any, dips: dict[str, float]) -> tuple[Array, Array]:
    """A specimen's rising times and sizes. Its deepest dip, if any, is entered in `dips`."""
    where = f"specimen {name}"
    try:
        times, sizes = test
    except (TypeError, ValueError):
        raise InputError("is not a pair", "give (times, sizes)", where) from None
    when = column(where, times)
    size = column(where, sizes, when.size)
    if not (np.all(np.abs(when) < 1e100) and is_size(size).all()):
        raise InputError("has a missing time or a size of 0 or less", "correct that reading", where)
    order = np.lexsort((size, when))
    when, size = when[order], size[order]
    falls = 1 - size / np.maximum.accumulate(size)
    for row in np.flatnonzero(falls > _DEEPEST_DIP + 1e-12)[:1]:
        problem = f"the crack shrinks at time {when[row]:.10g}, by {100 * falls[row]:.3g}%"
        raise InputError(problem, "correct or remove that reading, or the one before it", where)
    if falls.any():
        dips[str(name)] = float(falls.max())
        when, size = _without_dips(when, size)
    if size[-1] == size[0] or when[-1] == when[0]:
        raise InputError("does not grow", "give two or more readings, or leave it out", where)
    # Of several readings of one size, the first is when it was reached.
    first = np.diff(size, prepend=0.0) > 0
    return when[first], size[first]


def fit_growth(tests: Tests, *, confidence: float = 0.95) -> GrowthFit:
    """Fit replicate tests, each given by name as (times, crack sizes), in any one set of units.

    A DataFrame is read as `riskengine fit growth` reads a file.
    Only the range of sizes that every specimen covers is used, with time counted from its start.
    Between readings, time is taken as straight in ln size. Readings that dip by up to 5% are
    averaged with those before them.
    """
    if is_frame(tests):
        return fit_frame("growth", tests, confidence=confidence)
    if not isinstance(tests, Mapping):
        fix = "give {name: (times, sizes)} or a DataFrame; riskengine.fit_table reads a file"
        raise InputError(f"is a {type(tests).__name__}", fix, "tests")
    within("confidence", confidence, *CONFIDENCE_RANGE)
    if not 2 <= len(tests) <= MOST_SPECIMENS:
        fix = f"give from 2 to {MOST_SPECIMENS:,} replicate tests"
        raise InputError(f"the number of specimens is {len(tests):,}", fix)
    dips: dict[str, float] = {}
    readings = {name: _readings(name, test, dips) for name, test in tests.items()}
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
        where = f"specimen {list(readings)[instant[0]]}"
        raise InputError(f"passes {sizes[1]:g} in no time", "correct its first readings", where)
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
    if dips:
        warnings.append(
            f"Readings dip, by up to {100 * max(dips.values()):.2g}%, in specimen {listed(dips)}. "
            "Each dip is averaged with the readings before it."
        )
    odd = outliers(NORMAL, log_factors, log_factors, np.ones(count))
    for rows, pace in zip(odd, ("slower", "faster"), strict=True):
        if rows.size:
            warnings.append(
                f"Outlier: specimen {listed(str(list(readings)[row]) for row in rows)} is far "
                f"{pace} than the others, whose sigma is "
                f"{np.delete(log_factors, np.concatenate(odd)).std():.3g}. It is kept in the fit."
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
