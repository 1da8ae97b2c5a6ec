"""The largest stress in a flight or an hour, from an exceedance curve or recorded maxima."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.fitting.checks import column, listed, within
from riskengine.fitting.estimation.outliers import outliers
from riskengine.fitting.estimation.standard import LARGEST_EXTREME
from riskengine.fitting.frames import FromTables, as_table, fit_frame
from riskengine.model.base import Array
from riskengine.model.case import Usage
from riskengine.model.exceedance import DEFAULT_POINTS, ExceedanceCurve
from riskengine.model.loads import GumbelStress

Period = Literal["flight", "hour"]

_FEWEST_MAXIMA = 3
_FEW_MAXIMA = 30
_LARGEST_STRESS = 1e12
# A fit that is off by more than this factor in probability is worth a warning.
_MISFIT = 1.5


@dataclass(frozen=True, eq=False)
class StressFit(FromTables):
    """A Gumbel fit: `section` is a case's `max_stress`.

    `probabilities` are the data's chances that one period's maximum exceeds `stresses`, and
    `used` marks those that were fitted. `standard_errors` (of location and scale) are given for
    recorded maxima only. `unit` is the one that a table stated.
    """

    section: GumbelStress
    stresses: Array
    probabilities: Array
    used: NDArray[np.bool_]
    standard_errors: tuple[float, float] | None
    warnings: tuple[str, ...]
    unit: str | None = None

    __repr__ = brief_repr

    def exceedance(self, stress: ArrayLike) -> Array:
        """The fitted chance that one period's maximum exceeds a stress."""
        return self.section.per_flight(1.0).exceedance(stress)


def _misfits(section: GumbelStress, stresses: Array, rates: Array) -> Iterator[str]:
    ratios = rates / np.exp((section.location - stresses) / section.scale)
    if ratios[-1] > _MISFIT:
        yield (
            f"The highest stress, {stresses[-1]:g}, is exceeded {ratios[-1]:.2g} times as often as "
            "the fit says, so the fit's tail is too light. Fit fewer points."
        )
    elif (worst := max(ratios.max(), 1 / ratios.min())) > _MISFIT:
        yield (
            f"The fit is off by a factor of {worst:.2g} at one of its points: they are not on one "
            "Gumbel line. Fit fewer points, or use the curve as it stands."
        )


def fit_exceedances(
    stresses: ArrayLike,
    exceedances: ArrayLike | None = None,
    *,
    block_hours: float | None = None,
    block_flights: float | None = None,
    per: Period | None = None,
    hours_per_flight: float | None = None,
    points: int = DEFAULT_POINTS,
    cutoff: float | None = None,
) -> StressFit:
    """Fit a Gumbel distribution to the last `points` of an exceedance curve (Liao section 3.4).

    `exceedances` counts the peaks at or above each stress in a block. With λ of them in one
    period, H = exp(−λ), and ln λ = (location − σ) / scale is fitted by least squares. The period
    is the block's own unit, unless `per` names the other, which needs `hours_per_flight`. No
    stress exceeds `cutoff`, which takes no part in the fit. A DataFrame of both columns is read
    as `riskengine fit stress` reads a file.
    """
    if table := as_table(stress=stresses, exceedances=exceedances):
        blocks = {"block_hours": block_hours, "block_flights": block_flights}
        options = {"per": per, "hours_per_flight": hours_per_flight, "points": points}
        return fit_frame("stress", **table, **blocks, **options, cutoff=cutoff)
    columns = _column(stresses, "stresses"), _column(exceedances, "exceedances")
    if columns[0].size != columns[1].size:
        raise InputError("stresses and exceedances differ in number", "give one count to each")
    rows = np.column_stack(columns)[np.argsort(columns[0], kind="stable")]
    curve = ExceedanceCurve(
        table=rows[rows[:, 0] >= 0],  # Compression opens no crack.
        block_hours=block_hours,
        block_flights=block_flights,
        points=points,
        cutoff=cutoff,
    )
    own: Period = "hour" if curve.block_hours else "flight"
    per = per or ("flight" if hours_per_flight is not None else own)
    periods = 1.0
    if per != own:
        if hours_per_flight is None:
            fix = f"give it, to turn a block of {own}s into a maximum per {per}"
            raise InputError("is missing", fix, "hours_per_flight")
        hours = Usage(hours_per_flight=hours_per_flight).hours_per_flight
        periods = hours if per == "flight" else 1 / hours
    location, scale = curve.gumbel()
    section = GumbelStress(
        location=location + scale * math.log(periods), scale=scale, per=per, cutoff=cutoff
    )
    levels, rates = curve.rates()
    used = np.arange(levels.size) >= levels.size - points
    warnings = tuple(_misfits(section, levels[used], periods * rates[used]))
    return StressFit(section, levels, -np.expm1(-periods * rates), used, None, warnings)


def _column(values: ArrayLike | None, name: str) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.empty((0, 0))
    if array.ndim != 1 or array.size > limits.TABLE_ROWS:
        raise InputError("are not a list of numbers", f"give at most {limits.TABLE_ROWS:,}", name)
    if not np.all(np.abs(array) <= _LARGEST_STRESS):
        fix = f"give finite numbers, up to {_LARGEST_STRESS:g}"
        raise InputError("hold a value that is out of range", fix, name)
    return array


def _gumbel(values: Array) -> tuple[float, float]:
    """The most likely location and scale of values that are in order, and not all the same."""
    from scipy import optimize

    width = float(np.mean(values - values[0]))
    excess = (values - values[0]) / width

    def imbalance(scale: float) -> float:
        return scale - 1 + float(np.average(excess, weights=np.exp(-excess / scale)))

    relative = optimize.brentq(imbalance, 1e-9, 1.0 + 1e-9, xtol=1e-15)
    scale = width * relative
    return float(values[0]) - scale * math.log(np.exp(-excess / relative).mean()), scale


def _outliers(records: Array, numbers: NDArray[np.int_]) -> Iterator[str]:
    low, high = outliers(LARGEST_EXTREME, records, records, np.ones(records.size))
    advice = (
        "If it stands for a missing record, remove it",
        "If it is real, the fit's tail is too light: fit the upper exceedances",
    )
    for rows, side, fix in zip((low, high), ("below", "above"), advice, strict=True):
        if rows.size:
            where = listed(map(str, np.sort(numbers[rows])))
            location, scale = _gumbel(np.sort(np.delete(records, np.append(low, high))))
            yield (
                f"Outlier: {listed(records[rows])} (row {where}) "
                f"is far {side} the other maxima, which alone give location {location:.5g} and "
                f"scale {scale:.5g}. {fix}."
            )


def fit_maxima(
    maxima: ArrayLike,
    *,
    per: Period,
    cutoff: float | None = None,
    rows: Sequence[int] | None = None,
) -> StressFit:
    """Fit a Gumbel distribution to the largest stress of each flight or hour.

    The fit is by maximum likelihood. With w = exp(−x / scale), it solves
    scale = mean(x) − Σ x w / Σ w, and then location = −scale · ln mean(w). Outliers are kept in
    the fit, and named in its warnings by their `rows`, which count from 1 by default. A DataFrame
    is read as `riskengine fit stress --maxima` reads a file.
    """
    if rows is None and (table := as_table(stress=maxima)):
        return fit_frame("stress", **table, maxima=True, per=per, cutoff=cutoff)
    records = _column(maxima, "maxima")
    values, count = np.sort(records), records.size
    if count < _FEWEST_MAXIMA or np.ptp(values) <= 1e-9 * np.abs(values).max():
        fix = f"give {_FEWEST_MAXIMA} or more that are not all the same"
        raise InputError("are too few to give a scatter", fix, "maxima")
    if cutoff is not None and within("cutoff", cutoff) <= values[-1]:
        raise InputError("is not above every record", f"give more than {values[-1]:g}", "cutoff")
    location, scale = _gumbel(values)
    numbers = np.arange(1, count + 1) if rows is None else column("rows", rows, count).astype(int)
    warnings = list(_outliers(records, numbers))
    try:
        section = GumbelStress(location=location, scale=scale, per=per, cutoff=cutoff)
    except InputError as error:
        if error.field == "location" and warnings:
            raise InputError(warnings[0], field="maxima") from None
        raise

    # From the inverse of the Fisher information.
    scale_error = scale * math.sqrt(6 / count) / math.pi
    errors = (math.hypot(scale / math.sqrt(count), (1 - np.euler_gamma) * scale_error), scale_error)
    if count < _FEW_MAXIMA:
        warnings.append(f"The fit rests on {count} maxima, so its tail is poorly known.")
    if (chance := -math.expm1(-count * math.exp((location - values[-1]) / scale))) < 0.01:
        warnings.append(
            f"Under this fit, a record as high as {values[-1]:g} has a chance of {chance:.1g}, so "
            "the fit's tail is too light. Check that record, or fit the upper exceedances."
        )
    positions = (np.arange(count, 0, -1, dtype=float) - 0.44) / (count + 0.12)  # Gringorten's
    return StressFit(section, values, positions, np.ones(count, bool), errors, tuple(warnings))
