"""Fitting a growth curve and its scatter to tests."""

from __future__ import annotations

from pydantic import SkipValidation

from riskengine.api.arguments import (
    Number,
    public,
)
from riskengine.fitting import growth as fitting_growth
from riskengine.fitting.growth import GrowthFit, Tests

__all__ = ["GrowthFit", "fit_growth"]


@public
def fit_growth(tests: SkipValidation[Tests], *, confidence: Number = 0.95) -> GrowthFit:
    """Fit replicate tests, each given by name as (times, crack sizes), in any one set of units.

    A DataFrame is read as `riskengine fit growth` reads a file.
    Only the range of sizes that every specimen covers is used, with time counted from its start.
    Between readings, time is taken as straight in ln size. Readings that dip by up to 5% are
    averaged with those before them.
    """
    return fitting_growth.fit_growth(tests, confidence=confidence)
