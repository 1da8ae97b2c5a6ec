"""Fitting a life distribution."""

from __future__ import annotations

from typing import Literal

import pandas as pd
from pydantic import SkipValidation

from riskengine.api.arguments import (
    Number,
    Text,
    public,
)
from riskengine.fitting import life as fitting_life
from riskengine.fitting.life import Estimate, LifeFit
from riskengine.fitting.life_data import LifeData

__all__ = ["Estimate", "LifeData", "LifeFit", "compare_life_fits", "fit_life"]


@public
def compare_life_fits(
    data: SkipValidation[LifeData | pd.DataFrame | pd.Series], *, confidence: Number = 0.95
) -> dict[str, LifeFit | str]:
    """Each distribution by each method that suits `data`: the fit, or why there is none.

    Likelihood fits come first, the lowest AIC leading.
    """
    return fitting_life.compare_life_fits(data, confidence=confidence)


@public
def fit_life(
    data: SkipValidation[LifeData | pd.DataFrame | pd.Series],
    distribution: Text = "weibull",
    *,
    method: Text = "mle",
    shape: Number | None = None,
    sigma: Number | None = None,
    threshold: SkipValidation[float | Literal["fit"]] = 0.0,
    confidence: Number = 0.95,
) -> LifeFit:
    """Fit a "weibull", F = 1 − exp(−((t − threshold) / scale)^shape), or a "lognormal",
    F = Φ(ln(t / median) / sigma). Times keep the unit of `data`. A DataFrame or a Series is
    read as `riskengine fit life` reads a file.

    `method` is "mle" (maximum likelihood), "rank-y" (median-rank regression of probability on
    time, as in Štec and in spreadsheets) or "rank-x" (of time on probability). `shape` or `sigma`
    fixes the scatter. If nothing has failed, the result is then the Weibayes line: the life at
    which one failure would have been expected. `threshold="fit"` fits three parameters.

    Raises `InputError`, saying why, where the likelihood has no maximum.
    """
    return fitting_life.fit_life(
        data,
        distribution,
        method=method,
        shape=shape,
        sigma=sigma,
        threshold=threshold,
        confidence=confidence,
    )
