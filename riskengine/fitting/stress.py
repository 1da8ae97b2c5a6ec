"""The largest stress in a flight or an hour, from an exceedance curve or recorded maxima.

Both give a Gumbel distribution. The chance that one period's largest stress is below σ is

    H(σ) = exp(−λ(σ)),   λ(σ) = exp((location − σ) / scale),

where λ is the mean number of peaks above σ in that period (Liao section 3.4).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.core.spelling import option
from riskengine.core.text import with_unit
from riskengine.fitting.checks import column, some_figures
from riskengine.fitting.estimation.outliers import outliers
from riskengine.fitting.estimation.standard import LARGEST_EXTREME
from riskengine.fitting.from_tables import FromTables
from riskengine.fitting.requests import Period, StressRequest, blamed_on_options
from riskengine.model.exceedance import DEFAULT_POINTS, ExceedanceCurve
from riskengine.model.loads import GumbelStress
from riskengine.model.records.base import Array

_FEWEST_MAXIMA = 3
_FEW_MAXIMA = 30
_LARGEST_STRESS = 1e12
# A fit that is off by more than this factor in probability is worth a warning.
_NOTABLE_FACTOR = 1.5
# So is a highest record that the fit gives less than this chance.
_UNLIKELY = 0.01


@dataclass(frozen=True, eq=False)
class StressFit(FromTables):
    """A Gumbel distribution of the largest stress in one flight or one hour."""

    section: GumbelStress
    """The fit, as a case's `max_stress`."""
    stresses: Array
    """The data's stresses, rising, in the unit `unit`."""
    probabilities: Array
    """The data's chance that one period's largest stress exceeds each of them."""
    used: NDArray[np.bool_]
    """Whether each of them took part in the fit."""
    standard_errors: tuple[float, float] | None
    """The standard errors of the location and the scale. Only recorded maxima give them."""
    warnings: tuple[Diagnostic, ...]
    """What to know before relying on the fit."""
    unit: str | None = None
    """The unit of stress, if a table gave it."""

    __repr__ = brief_repr

    def exceedance(self, stress: ArrayLike) -> Array:
        """The fitted chance that one period's maximum exceeds a stress."""
        return self.section.per_flight(1.0).exceedance(stress)


def _finite_numbers(values: ArrayLike | None, name: str) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.empty((0, 0))
    if array.ndim != 1 or array.size > limits.TABLE_ROWS:
        fix = f"give a list of at most {limits.TABLE_ROWS:,} numbers"
        raise InputError("are not a list of numbers", fix, name)
    if not np.all(np.abs(array) <= _LARGEST_STRESS):
        fix = f"give finite numbers, up to {_LARGEST_STRESS:g}"
        raise InputError("hold a value that is out of range", fix, name)
    return array


def fit_exceedances(
    stresses: ArrayLike,
    exceedances: ArrayLike | None,
    request: StressRequest,
    unit: str | None = None,
) -> StressFit:
    """Fit ln λ against stress by least squares, at the highest stresses of an exceedance curve."""
    columns = _finite_numbers(stresses, "stresses"), _finite_numbers(exceedances, "exceedances")
    if columns[0].size != columns[1].size:
        raise InputError("stresses and exceedances differ in number", "give one count to each")
    rows = np.column_stack(columns)[np.argsort(columns[0], kind="stable")]
    points = request.points or DEFAULT_POINTS
    with blamed_on_options(*StressRequest.model_fields):
        curve = ExceedanceCurve(
            table=rows[rows[:, 0] >= 0],  # Compression opens no crack.
            block_hours=request.block_hours,
            block_flights=request.block_flights,
            points=points,
            cutoff=request.cutoff,
        )
    per, block_units = _period(request)
    location, scale = curve.gumbel()
    # A period n times as long has n times the exceedances, which moves the line by scale · ln n.
    section = GumbelStress(
        location=location + scale * math.log(block_units),
        scale=scale,
        per=per,
        cutoff=request.cutoff,
    )
    levels, rates = curve.rates()
    rates = block_units * rates
    used = np.arange(levels.size) >= levels.size - points
    return StressFit(
        section=section,
        stresses=levels,
        probabilities=-np.expm1(-rates),
        used=used,
        standard_errors=None,
        warnings=tuple(_line_diagnostics(section, levels[used], rates[used], unit)),
        unit=unit,
    )


def _period(request: StressRequest) -> tuple[Period, float]:
    """The period of the largest stress, and its length in the block's unit (hours or flights)."""
    block_unit: Period = "hour" if request.block_hours else "flight"
    hours = request.hours_per_flight
    per = request.per or (block_unit if hours is None else "flight")
    if per == block_unit:
        return per, 1.0
    if hours is None:
        fix = f"give it, to turn a block of {block_unit}s into a largest stress per {per}"
        raise InputError("is missing", fix, option("hours_per_flight"))
    return per, hours if per == "flight" else 1 / hours


def _line_diagnostics(
    section: GumbelStress, stresses: Array, rates: Array, unit: str | None
) -> Iterator[Diagnostic]:
    """Whether the line passes close to the points that it was fitted to."""
    ratios = rates / np.exp((section.location - stresses) / section.scale)
    worst = max(ratios.max(), 1 / ratios.min())
    if ratios[-1] > _NOTABLE_FACTOR:
        yield Diagnostic(
            "stress-fit-tail-too-light",
            f"The highest stress, {with_unit(stresses[-1], unit)}, is exceeded {ratios[-1]:.2g} "
            "times as often as the fit says, so the fit understates high stresses. Fit fewer "
            "points.",
        )
    elif worst > _NOTABLE_FACTOR:
        yield Diagnostic(
            "stress-fit-not-straight",
            f"The fitted exceedances are off by a factor of {worst:.2g} at one point, so the "
            "points are not on one Gumbel line. Fit fewer points, or use the curve as it stands.",
        )


def fit_maxima(
    maxima: ArrayLike,
    request: StressRequest,
    rows: ArrayLike | None = None,
    unit: str | None = None,
) -> StressFit:
    """Fit each period's largest stress by maximum likelihood. `rows` number them in messages."""
    assert request.per is not None
    records = _finite_numbers(maxima, "maxima")
    values, count = np.sort(records), records.size
    if count < _FEWEST_MAXIMA or np.ptp(values) <= 1e-9 * np.abs(values).max():
        fix = f"give {_FEWEST_MAXIMA} or more that are not all the same"
        raise InputError("are too few to give a scatter", fix, "maxima")
    if request.cutoff is not None and request.cutoff <= values[-1]:
        fix = f"give more than {with_unit(values[-1], unit)}"
        raise InputError("is not above every record", fix, option("cutoff"))
    location, scale = _most_likely_gumbel(values)
    numbers = np.arange(1, count + 1) if rows is None else column("rows", rows, count).astype(int)
    outlying = list(_outlying_maxima(records, numbers, unit))
    try:
        section = GumbelStress(
            location=location, scale=scale, per=request.per, cutoff=request.cutoff
        )
    except InputError as error:
        if error.field == "location" and outlying:
            # A placeholder such as −999 has dragged the location below 0, and is the real fault.
            raise InputError(outlying[0].message, field="maxima") from None
        raise

    # From the inverse of the Fisher information.
    scale_error = scale * math.sqrt(6 / count) / math.pi
    location_error = math.hypot(scale / math.sqrt(count), (1 - np.euler_gamma) * scale_error)
    ranks_from_top = np.arange(count, 0, -1, dtype=float)
    return StressFit(
        section=section,
        stresses=values,
        probabilities=(ranks_from_top - 0.44) / (count + 0.12),  # Gringorten's plotting positions
        used=np.ones(count, bool),
        standard_errors=(location_error, scale_error),
        warnings=(*outlying, *_tail_diagnostics(section, values, unit)),
        unit=unit,
    )


def _most_likely_gumbel(values: Array) -> tuple[float, float]:
    """The most likely location and scale of values that are in order, and not all the same.

    With w = exp(−x / scale), the scale solves scale = mean(x) − Σ x w / Σ w, and then
    location = −scale · ln mean(w). The values are first shifted to start at 0 and scaled to a mean
    of 1, so that the root lies between 0 and 1.
    """
    from scipy import optimize

    width = float(np.mean(values - values[0]))
    excess = (values - values[0]) / width

    def imbalance(scale: float) -> float:
        return scale - 1 + float(np.average(excess, weights=np.exp(-excess / scale)))

    relative = optimize.brentq(imbalance, 1e-9, 1.0 + 1e-9, xtol=1e-15)
    scale = width * relative
    return float(values[0]) - scale * math.log(np.exp(-excess / relative).mean()), scale


def _outlying_maxima(
    records: Array, numbers: NDArray[np.int_], unit: str | None
) -> Iterator[Diagnostic]:
    low, high = outliers(LARGEST_EXTREME, records, records, np.ones(records.size))

    def outlier(code: str, rows: NDArray[np.intp], side: str, advice: str) -> Diagnostic:
        others = np.sort(np.delete(records, np.append(low, high)))
        location, scale = _most_likely_gumbel(others)
        return Diagnostic(
            code,
            f"A maximum of {some_figures(records[rows], unit)} is far {side} the others, which "
            f"alone give location {with_unit(f'{location:.5g}', unit)} and scale "
            f"{with_unit(f'{scale:.5g}', unit)}. This outlier is kept in the fit. {advice}",
            [f"row {number}" for number in np.sort(numbers[rows])],
        )

    if low.size:
        advice = "If it stands for a missing record, remove it."
        yield outlier("stress-fit-low-outlier", low, "below", advice)
    if high.size:
        advice = "If it is real, the fit understates high stresses, so fit an exceedance curve."
        yield outlier("stress-fit-high-outlier", high, "above", advice)


def _tail_diagnostics(
    section: GumbelStress, values: Array, unit: str | None
) -> Iterator[Diagnostic]:
    count, highest = values.size, values[-1]
    if count < _FEW_MAXIMA:
        yield Diagnostic(
            "stress-fit-few-maxima",
            f"There are only {count} maxima, so the chance of high stresses is poorly known. "
            f"Record {_FEW_MAXIMA} or more.",
        )
    # The chance that any of the periods reaches the highest record is 1 − H(highest)^count.
    chance = -math.expm1(-count * math.exp((section.location - highest) / section.scale))
    if chance < _UNLIKELY:
        yield Diagnostic(
            "stress-fit-tail-too-light",
            f"Under this fit, a record as high as {with_unit(highest, unit)} has a chance of only "
            f"{chance:.1g}, so the fit understates high stresses. Check that record, or fit an "
            "exceedance curve instead.",
        )
