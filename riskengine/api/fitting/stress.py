"""Fitting the distribution of the largest stress."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike
from pydantic import SkipValidation

from riskengine.api.arguments import (
    Number,
    Whole,
    public,
)
from riskengine.fitting import stress as fitting_stress
from riskengine.fitting.stress import DEFAULT_POINTS, Period, StressFit

__all__ = ["StressFit", "fit_exceedances", "fit_maxima"]


@public
def fit_exceedances(
    stresses: SkipValidation[ArrayLike],
    exceedances: SkipValidation[ArrayLike | None] = None,
    *,
    block_hours: Number | None = None,
    block_flights: Number | None = None,
    per: SkipValidation[Period | None] = None,
    hours_per_flight: Number | None = None,
    points: Whole = DEFAULT_POINTS,
    cutoff: Number | None = None,
) -> StressFit:
    """Fit a Gumbel distribution to the last `points` of an exceedance curve (Liao section 3.4).

    `exceedances` counts the peaks at or above each stress in a block. With λ of them in one
    period, H = exp(−λ), and ln λ = (location − σ) / scale is fitted by least squares. The period
    is the block's own unit, unless `per` names the other, which needs `hours_per_flight`. No
    stress exceeds `cutoff`, which takes no part in the fit. A DataFrame of both columns is read
    as `riskengine fit stress` reads a file.
    """
    return fitting_stress.fit_exceedances(
        stresses,
        exceedances,
        block_hours=block_hours,
        block_flights=block_flights,
        per=per,
        hours_per_flight=hours_per_flight,
        points=points,
        cutoff=cutoff,
    )


@public
def fit_maxima(
    maxima: SkipValidation[ArrayLike],
    *,
    per: SkipValidation[Period],
    cutoff: Number | None = None,
    rows: SkipValidation[Sequence[int] | None] = None,
) -> StressFit:
    """Fit a Gumbel distribution to the largest stress of each flight or hour.

    The fit is by maximum likelihood. With w = exp(−x / scale), it solves
    scale = mean(x) − Σ x w / Σ w, and then location = −scale · ln mean(w). Outliers are kept in
    the fit, and named in its warnings by their `rows`, which count from 1 by default. A DataFrame
    is read as `riskengine fit stress --maxima` reads a file.
    """
    return fitting_stress.fit_maxima(maxima, per=per, cutoff=cutoff, rows=rows)
