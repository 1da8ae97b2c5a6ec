"""Fitting a growth curve and its scatter to tests."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from riskengine.api.arguments import Number, public
from riskengine.api.fitting.arguments import Frame, data_or_frame
from riskengine.fitting import growth as growth_fits
from riskengine.fitting.growth import GrowthFit
from riskengine.fitting.requests import GrowthRequest
from riskengine.io.fits import fit_growth_table

__all__ = ["GrowthFit", "fit_growth"]

Tests = Annotated[Mapping[str, Any] | Frame, data_or_frame(Mapping, "{name: (times, sizes)}")]


@public
def fit_growth(tests: Tests, *, confidence: Number = 0.95) -> GrowthFit:
    """Fit a master growth curve and its scatter to replicate tests.

    Parameters
    ----------
    tests : dict or DataFrame
        Each specimen's (times, crack sizes), by its name, in any one unit of time and of length.
        A DataFrame is read as `riskengine fit growth` reads a file.
    confidence : float
        The confidence of the bounds on sigma, from 0.5 to 0.9999.

    Returns
    -------
    GrowthFit
        The master curve in the units of `tests`, each specimen's factor, and their `sigma`.
        A case's `[scatter]` takes its `lasting_sigma` and its `wander`.

    Notes
    -----
    Specimen i reaches the size a at the time t_i(a) = T(a) / f_i. The master curve T is the
    geometric mean of those times. The factors f_i are lognormal with a median of 1, and sigma is
    the maximum-likelihood standard deviation of ln time to the last size.

    Each specimen's life is cut into about four stretches. `wander` comes from how their times vary
    about the specimen's own rate, and `lasting_sigma` is the rest of sigma.

    Every reading is used, but for sizes of 0, which mean that no crack was seen. Beyond its own
    readings, a specimen is taken to follow the master curve at its own rate. Between readings, time
    is straight in ln size. Readings that dip by up to 5% are averaged with those before them.

    Examples
    --------
    >>> sizes = [1, 2, 4]
    >>> tests = {"A": ([0, 500, 800], sizes), "B": ([0, 625, 1000], sizes)}
    >>> round(riskengine.fitting.fit_growth(tests).sigma, 3)
    0.112
    """
    request = GrowthRequest.of(confidence=confidence)
    if isinstance(tests, Mapping):
        return growth_fits.fit_growth(tests, request)
    return fit_growth_table(tests, request, {})
