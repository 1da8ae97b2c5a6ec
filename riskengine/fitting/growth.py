"""A master curve and its scatter, from replicate crack-growth tests.

Specimen i takes the time t_i(a) to grow from a common first size to the size a. The model is

    t_i(a) = T(a) / f_i,

where T is the master curve and f_i is one lognormal factor, of median 1, for each specimen.
ln T(a) is the mean of ln t_i(a), and f_i is set by the time to the last size.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.fitting.checks import LARGEST, column, is_size, with_unit
from riskengine.fitting.estimation.outliers import outliers
from riskengine.fitting.estimation.standard import NORMAL
from riskengine.fitting.from_tables import FromTables
from riskengine.fitting.requests import GrowthRequest
from riskengine.model.records.base import Array

MOST_SPECIMENS = 10_000
_FEW_SPECIMENS = 10
_MOST_SIZES = 500
# A reading further below an earlier one than this is a mistake, not an error of measurement.
_DEEPEST_DIP = 0.05
# Beyond this share of the scatter, one factor for each specimen is a poor description.
_NOTABLE_MISFIT = 0.5


@dataclass(frozen=True, eq=False)
class GrowthFit(FromTables):
    """The model time = master time / factor, with one lognormal factor of median 1 per specimen."""

    sizes: Array
    """Rising crack sizes, over the range that every specimen covers, in the unit `length`."""
    times: Array
    """The master curve: the geometric mean time from the first size, in the unit `time`."""
    specimens: tuple[str, ...]
    """The specimens' names."""
    specimen_times: Array
    """Each specimen's own times, with the axes (specimen, size)."""
    factors: Array
    """Each specimen's factor on the rate of growth."""
    sigma: float
    """The maximum-likelihood standard deviation of ln time to the last size."""
    sigma_bounds: tuple[float, float]
    """The two-sided χ² interval of `sigma`."""
    confidence: float
    """The confidence of that interval, such as 0.95."""
    misfit: float
    """The root mean square of ln time that the factors leave unexplained, over the second half of
    the life."""
    warnings: tuple[Diagnostic, ...]
    """What to know before relying on the fit."""
    length: str | None = None
    """The unit of size, if a table gave it."""
    time: str | None = None
    """The unit of time, if a table gave it."""
    rates: Mapping[str, float] = field(default_factory=dict)
    """`per_flight` or `per_hour`: the number of cycles or blocks in each, if that was given."""

    __repr__ = brief_repr

    @property
    def log_mean(self) -> float:
        """The mean of ln time to the last size."""
        return math.log(self.times[-1])

    @property
    def sigma_by_size(self) -> Array:
        """The standard deviation of ln time to each size after the first."""
        return np.log(self.specimen_times[:, 1:]).std(axis=0)


class _Specimen(NamedTuple):
    """One test's readings, with both times and sizes rising."""

    name: str
    times: Array
    sizes: Array
    deepest_dip: float
    """The largest share by which a reading, as given, fell below an earlier one."""

    @property
    def label(self) -> str:
        return f"specimen {self.name}"


def fit_growth(
    tests: Mapping[str, tuple[ArrayLike, ArrayLike]],
    request: GrowthRequest,
    length: str | None = None,
    time: str | None = None,
) -> GrowthFit:
    """Fit tests, each given by name as (times, sizes). `length` and `time` name their units."""
    rates = request.rates(time)
    if not 2 <= len(tests) <= MOST_SPECIMENS:
        fix = f"give from 2 to {MOST_SPECIMENS:,} replicate tests"
        raise InputError(f"the number of specimens is {len(tests):,}", fix)
    specimens = [_specimen(name, test) for name, test in tests.items()]
    sizes = _common_sizes(specimens, length)
    times = _times_to(sizes, specimens, length)

    log_times = np.log(times[:, 1:])
    log_master = log_times.mean(axis=0)
    log_factors = log_master[-1] - log_times[:, -1]
    sigma, count = float(log_factors.std()), len(specimens)
    # count · sigma² / (true sigma)² is χ², with count − 1 degrees of freedom.
    tails = (1 + np.array([-request.confidence, request.confidence])) / 2
    low, high = sigma * np.sqrt(count / special.chdtri(count - 1, tails))
    residuals = log_times - log_master + log_factors[:, None]
    second_half = log_master >= log_master[-1] - math.log(2)

    fit = GrowthFit(
        sizes=sizes,
        times=np.append(0.0, np.exp(log_master)),
        specimens=tuple(tests),
        specimen_times=times,
        factors=np.exp(log_factors),
        sigma=sigma,
        sigma_bounds=(float(low), float(high)),
        confidence=request.confidence,
        misfit=float(np.sqrt(np.mean(residuals[:, second_half] ** 2))),
        warnings=(),
        length=length,
        time=time,
        rates=rates,
    )
    diagnostics = (
        *_reading_diagnostics(specimens, length),
        *_scatter_diagnostics(fit, log_factors),
    )
    return replace(fit, warnings=diagnostics)


def _specimen(name: str, test: Any) -> _Specimen:
    """Check one test's (times, sizes), put them in order, and smooth any small dips."""
    where = f"specimen {name}"
    try:
        given_times, given_sizes = test
    except (TypeError, ValueError):
        raise InputError("is not a pair", "give (times, sizes)", where) from None
    times = column(where, given_times)
    sizes = column(where, given_sizes, times.size)
    if not (np.all(np.abs(times) < LARGEST) and is_size(sizes).all()):
        raise InputError("has a missing time or a size of 0 or less", "correct that reading", where)
    order = np.lexsort((sizes, times))
    times, sizes = times[order], sizes[order]
    dips = 1 - sizes / np.maximum.accumulate(sizes)
    too_deep = np.flatnonzero(dips > _DEEPEST_DIP + 1e-12)
    if too_deep.size:
        row = too_deep[0]
        problem = f"the crack shrinks at time {times[row]:.10g}, by {100 * dips[row]:.3g}%"
        raise InputError(problem, "correct or remove that reading, or the one before it", where)
    if dips.any():
        times, sizes = _without_dips(times, sizes)
    if sizes[-1] == sizes[0] or times[-1] == times[0]:
        raise InputError("does not grow", "give two or more readings, or leave it out", where)
    # Of several readings of one size, the first is when it was reached.
    first = np.diff(sizes, prepend=0.0) > 0
    return _Specimen(name, times[first], sizes[first], float(dips.max()))


def _without_dips(times: Array, sizes: Array) -> tuple[Array, Array]:
    """Replace each run of readings that falls by its mean (pooling adjacent violators)."""
    pools: list[list[float]] = []  # Each is a sum of times, a sum of sizes and a count.

    def mean_size(pool: list[float]) -> float:
        return pool[1] / pool[2]

    for time, size in zip(times.tolist(), sizes.tolist(), strict=True):
        pools.append([time, size, 1.0])
        while len(pools) > 1 and mean_size(pools[-1]) < mean_size(pools[-2]):
            last = pools.pop()
            pools[-1] = [mine + other for mine, other in zip(pools[-1], last, strict=True)]
    total_time, total_size, count = np.transpose(pools)
    return total_time / count, total_size / count


def _limiting(specimens: list[_Specimen]) -> tuple[_Specimen, _Specimen]:
    """The specimen that starts at the largest size, and the one that ends at the smallest."""
    return (
        max(specimens, key=lambda each: each.sizes[0]),
        min(specimens, key=lambda each: each.sizes[-1]),
    )


def _common_sizes(specimens: list[_Specimen], length: str | None) -> Array:
    """The sizes that were read, within the range that every specimen covers."""
    latest, shortest = _limiting(specimens)
    start, end = latest.sizes[0], shortest.sizes[-1]
    if start >= end:
        problem = (
            f"{shortest.label} ends at {with_unit(end, length)}, before {latest.label} starts at "
            f"{with_unit(start, length)}"
        )
        raise InputError(problem, "leave one of them out")
    every = np.unique(np.concatenate([each.sizes for each in specimens]))
    sizes = every[(every >= start) & (every <= end)]
    return sizes if sizes.size <= _MOST_SIZES else np.geomspace(start, end, _MOST_SIZES)


def _times_to(sizes: Array, specimens: list[_Specimen], length: str | None) -> Array:
    """Each specimen's time from the first size to each size. Time is straight in ln size."""
    log_sizes = np.log(sizes)
    times = np.array([np.interp(log_sizes, np.log(each.sizes), each.times) for each in specimens])
    times -= times[:, :1]
    instant = np.flatnonzero(times[:, 1] <= 0)
    if instant.size:
        problem = f"grows from {sizes[0]:g} to {with_unit(sizes[1], length)} in no time"
        raise InputError(problem, "correct its first readings", specimens[instant[0]].label)
    return times


def _reading_diagnostics(specimens: list[_Specimen], length: str | None) -> Iterator[Diagnostic]:
    """Readings that were left out or changed."""
    latest, shortest = _limiting(specimens)
    start, end = latest.sizes[0], shortest.sizes[-1]
    if any(each.sizes[0] < start or each.sizes[-1] > end for each in specimens):
        yield Diagnostic(
            "growth-fit-range-cut",
            f"Only sizes from {start:g} to {with_unit(end, length)} are used, because "
            f"{latest.label} starts at the first and {shortest.label} ends at the last. To fit a "
            "wider range, leave out the shorter tests.",
        )
    if dipping := [each for each in specimens if each.deepest_dip]:
        deepest = max(each.deepest_dip for each in dipping)
        yield Diagnostic(
            "growth-fit-readings-dip",
            f"Some readings are up to {100 * deepest:.2g}% below earlier ones. This is taken as "
            "measurement error, and each dip is averaged with the readings before it.",
            [each.label for each in dipping],
        )


def _scatter_diagnostics(fit: GrowthFit, log_factors: Array) -> Iterator[Diagnostic]:
    """How well one lognormal factor describes the specimens."""
    count = len(fit.specimens)
    slow, fast = outliers(NORMAL, log_factors, log_factors, np.ones(count))
    for rows, pace in ((slow, "slower"), (fast, "faster")):
        if rows.size:
            others = np.delete(log_factors, np.append(slow, fast))
            yield Diagnostic(
                "growth-fit-outlier",
                f"The crack grew far {pace} than in the other specimens, whose sigma is "
                f"{others.std():.3g}. This outlier is kept in the fit. Check the test's record.",
                [f"specimen {fit.specimens[row]}" for row in rows],
            )
    if count < _FEW_SPECIMENS:
        yield Diagnostic(
            "growth-fit-few-specimens",
            f"With only {count} specimens, sigma is poorly known. It is fitted as {fit.sigma:.3g}, "
            f"but may be as high as {fit.sigma_bounds[1]:.3g}.",
        )
    if fit.misfit > _NOTABLE_MISFIT * fit.sigma and fit.misfit > 1e-9:
        yield Diagnostic(
            "growth-fit-shapes-differ",
            "The specimens' curves differ in shape, which one factor on time does not describe. "
            f"It leaves a scatter of {fit.misfit:.3g} in ln time unexplained, beside a sigma of "
            f"{fit.sigma:.3g}. Look at the plot.",
        )
