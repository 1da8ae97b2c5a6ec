"""A master curve and its scatter, from replicate crack-growth tests.

Specimen i takes the time t_i(a) to grow from a common first size to the size a. The model is

    t_i(a) = T(a) / f_i,

where T is the master curve and f_i is one lognormal factor, of median 1, for each specimen.
ln T(a) is the mean of ln t_i(a), and f_i is set by the time to the last size. What is left over is
the wander of each crack's rate, which is also part of the scatter of the f_i.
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
from riskengine.core.text import with_unit
from riskengine.fitting.checks import LARGEST, column, is_size
from riskengine.fitting.estimation.outliers import outliers
from riskengine.fitting.estimation.standard import NORMAL
from riskengine.fitting.from_tables import FromTables
from riskengine.fitting.growth_scatter import SpecimenTimes, completed, wander_time
from riskengine.fitting.requests import GrowthRequest
from riskengine.model.growth.curve import Curve
from riskengine.model.records.base import Array
from riskengine.model.scatter import MOST_WANDER, VIRKLER_WANDER

MOST_SPECIMENS = 10_000
_FEW_SPECIMENS = 10
_MOST_SIZES = 500
# A reading further below an earlier one than this is a mistake, not an error of measurement.
_DEEPEST_DIP = 0.05
# Beyond this share of the scatter, one factor for each specimen is a poor description.
_NOTABLE_MISFIT = 0.5
# A smaller wander than this is the rounding of the arithmetic.
_LEAST_WANDER = 1e-6


@dataclass(frozen=True, eq=False)
class GrowthFit(FromTables):
    """The model time = master time / factor, with one lognormal factor of median 1 per specimen."""

    sizes: Array
    """Rising crack sizes, over the range that any specimen covers, in the unit `length`."""
    times: Array
    """The master curve: the geometric mean time from the first size, in the unit `time`."""
    specimens: tuple[str, ...]
    """The specimens' names."""
    specimen_times: Array
    """Each specimen's own times, with the axes (specimen, size). Beyond its readings, they are
    those of the master curve at its own rate."""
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
    wander: float | None = None
    """The case's `scatter.wander`, or None if no specimen has more than two readings."""
    lasting_sigma: float = 0.0
    """The part of `sigma` that is not wander: the sigma of the case's `scatter.growth`."""
    size_ranges: Array | None = None
    """Each specimen's first and last size."""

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
    _check_count(len(tests), "specimens")
    read = {name: _specimen(name, test) for name, test in tests.items()}
    specimens = [each for each in read.values() if each is not None]
    _check_count(len(specimens), "specimens whose crack was seen to grow")
    sizes = _every_size(specimens, length)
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
        specimens=tuple(each.name for each in specimens),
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
        size_ranges=np.array([each.sizes[[0, -1]] for each in specimens]),
    )
    fit = _with_wander(fit, specimens)
    diagnostics = (
        *_reading_diagnostics(read, length),
        *_scatter_diagnostics(fit, log_factors),
    )
    return replace(fit, warnings=diagnostics)


def _check_count(count: int, what: str) -> None:
    if not 2 <= count <= MOST_SPECIMENS:
        fix = f"give from 2 to {MOST_SPECIMENS:,} replicate tests"
        raise InputError(f"the number of {what} is {count:,}", fix)


def _with_wander(fit: GrowthFit, specimens: list[_Specimen]) -> GrowthFit:
    """The fit with its scatter divided into a lasting factor and wander."""
    readings = [
        SpecimenTimes(each.times, np.interp(np.log(each.sizes), np.log(fit.sizes), fit.times))
        for each in specimens
    ]
    theta = wander_time(readings, float(fit.times[-1]))
    if theta is None:
        return replace(fit, lasting_sigma=fit.sigma)
    wander = math.sqrt(theta / Curve.through(fit.times, fit.sizes, log=True).fivefold_time())
    if wander < _LEAST_WANDER:
        return replace(fit, wander=0.0, lasting_sigma=fit.sigma)
    # Over a time t, wander alone gives ln t a variance of θ / t.
    of_wander = theta * np.mean([1 / np.ptp(each.times) for each in specimens])
    lasting = math.sqrt(max(fit.sigma**2 - of_wander * (1 - 1 / len(specimens)), 0.0))
    return replace(fit, wander=min(wander, MOST_WANDER), lasting_sigma=lasting)


def _readings(test: Any, where: str) -> tuple[Array, Array]:
    """One test's times and sizes, checked and in order of time."""
    try:
        given_times, given_sizes = test
    except (TypeError, ValueError):
        raise InputError("is not a pair", "give (times, sizes)", where) from None
    times = column(where, given_times)
    sizes = column(where, given_sizes, times.size)
    if not (np.all(np.abs(times) < LARGEST) and (is_size(sizes) | (sizes == 0)).all()):
        raise InputError("has a missing time or a size below 0", "correct that reading", where)
    order = np.lexsort((sizes, times))
    return times[order], sizes[order]


def _specimen(name: str, test: Any) -> _Specimen | None:
    """One test's readings, with any small dips smoothed. None if it ended before a crack grew."""
    where = f"specimen {name}"
    times, sizes = _readings(test, where)
    # A size of 0 says that no crack was seen, which tells nothing of its growth.
    is_seen = sizes > 0
    if not is_seen.all() and np.unique(sizes[is_seen]).size < 2:
        return None
    times, sizes = times[is_seen], sizes[is_seen]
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


def _every_size(specimens: list[_Specimen], length: str | None) -> Array:
    """The sizes that were read. The specimens' ranges must overlap, to make one curve."""
    in_order = sorted(specimens, key=lambda each: each.sizes[0])
    longest = in_order[0]
    for each in in_order[1:]:
        if each.sizes[0] >= longest.sizes[-1]:
            problem = (
                f"{longest.label} ends at {with_unit(longest.sizes[-1], length)}, before "
                f"{each.label} starts at {with_unit(each.sizes[0], length)}"
            )
            raise InputError(problem, "leave one of them out")
        longest = max(longest, each, key=lambda own: own.sizes[-1])
    sizes = np.unique(np.concatenate([each.sizes for each in specimens]))
    return sizes if sizes.size <= _MOST_SIZES else np.geomspace(sizes[0], sizes[-1], _MOST_SIZES)


def _times_to(sizes: Array, specimens: list[_Specimen], length: str | None) -> Array:
    """Each specimen's time from the first size to each size. Time is straight in ln size."""
    log_sizes, steps = np.log(sizes), np.empty((len(specimens), sizes.size - 1))
    for row, each in zip(steps, specimens, strict=True):
        # Where it covers only part of a step between sizes, that part stands for the whole.
        logs = np.log(each.sizes)
        covered = np.diff(np.clip(log_sizes, logs[0], logs[-1])) / np.diff(log_sizes)
        row[:] = np.diff(np.interp(log_sizes, logs, each.times)) / np.where(
            covered, covered, np.nan
        )
    times = np.pad(completed(steps).cumsum(axis=1), ((0, 0), (1, 0)))
    instant = np.flatnonzero(times[:, 1] <= 0)
    if instant.size:
        problem = f"grows from {sizes[0]:g} to {with_unit(sizes[1], length)} in no time"
        raise InputError(problem, "correct its first readings", specimens[instant[0]].label)
    return times


def _range_diagnostics(specimens: list[_Specimen], length: str | None) -> Iterator[Diagnostic]:
    starts, ends = np.transpose([each.sizes[[0, -1]] for each in specimens])
    if np.ptp(starts) or np.ptp(ends):
        yield Diagnostic(
            "growth-fit-ranges-differ",
            "The specimens cover different sizes. Each stretch of the curve comes from those that "
            "cover it, allowing for their rates. Half of them reach "
            f"{with_unit(float(np.median(ends)), length)}, and the longest "
            f"{with_unit(ends.max(), length)}.",
        )


def _reading_diagnostics(
    read: Mapping[str, _Specimen | None], length: str | None
) -> Iterator[Diagnostic]:
    """Readings that were left out or changed, and sizes that rest on few specimens."""
    specimens = [each for each in read.values() if each is not None]
    if uncracked := [f"specimen {name}" for name, each in read.items() if each is None]:
        statement = (
            "No crack was seen to grow, so this test says nothing of growth and is left out."
        )
        yield Diagnostic("growth-fit-no-crack", statement, uncracked)
    yield from _range_diagnostics(specimens, length)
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
    if fit.wander is None:
        yield Diagnostic(
            "growth-fit-wander-unknown",
            "No specimen has more than two readings, so the wander of a crack's rate cannot be "
            f"estimated. A forecast of a measured crack needs it. Virkler's is {VIRKLER_WANDER}.",
        )
    elif fit.misfit > _NOTABLE_MISFIT * fit.sigma and fit.wander > 2 * VIRKLER_WANDER:
        yield Diagnostic(
            "growth-fit-shapes-differ",
            f"The specimens' curves differ much in shape: their wander is {fit.wander:.3g}, where "
            f"Virkler's panels have {VIRKLER_WANDER}. Look at the plot, and check that the tests "
            "are true replicates.",
        )
