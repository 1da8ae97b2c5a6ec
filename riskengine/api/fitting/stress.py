"""Fitting the distribution of the largest stress."""

from __future__ import annotations

from riskengine.api.arguments import Number, Text, Whole, public
from riskengine.api.fitting.arguments import Column, as_frame
from riskengine.fitting import stress as stress_fits
from riskengine.fitting.requests import StressRequest
from riskengine.fitting.stress import StressFit
from riskengine.io.fits import fit_stress_table
from riskengine.model.exceedance import DEFAULT_POINTS

__all__ = ["StressFit", "fit_exceedances", "fit_maxima"]


@public
def fit_exceedances(
    stresses: Column,
    exceedances: Column | None = None,
    *,
    block_hours: Number | None = None,
    block_flights: Number | None = None,
    per: Text | None = None,
    hours_per_flight: Number | None = None,
    points: Whole = DEFAULT_POINTS,
    cutoff: Number | None = None,
) -> StressFit:
    """Fit a Gumbel distribution of the largest stress to the top of an exceedance curve.

    Parameters
    ----------
    stresses : array or DataFrame
        The stress levels, in any one unit. A DataFrame of both columns is read as
        `riskengine fit stress` reads a file.
    exceedances : array
        The number of peaks at or above each stress, in one block.
    block_hours : float, optional
        The block's length, in flight hours.
    block_flights : float, optional
        The block's length, in flights. Give this or `block_hours`.
    per : "flight" or "hour", optional
        The period of the largest stress. By default it is the block's own unit, or a flight if
        `hours_per_flight` is given.
    hours_per_flight : float, optional
        The length of a flight, in hours. It is needed if `per` is not the block's unit.
    points : int
        How many of the highest stresses the line is fitted to.
    cutoff : float, optional
        A stress that is never exceeded, in the unit of `stresses`. It takes no part in the fit.

    Returns
    -------
    StressFit
        Its `section` is a case's `max_stress`, in the unit of `stresses`.

    Notes
    -----
    If a stress σ is exceeded λ times in one period on average, the period's largest stress is below
    it with the chance H = exp(−λ). For a Gumbel H,

        ln λ = (location − σ) / scale,

    which is fitted by least squares (Liao, Bombardier and Renaud, ICAS 2012, section 3.4).

    Examples
    --------
    >>> stresses, counts = [10, 12, 14, 16, 18], [10_000, 1000, 100, 10, 1]
    >>> fit = riskengine.fitting.fit_exceedances(stresses, counts, block_flights=1000)
    >>> round(fit.section.location, 2), round(fit.section.scale, 2), fit.section.per
    (12.0, 0.87, 'flight')
    """
    request = StressRequest.of(
        block_hours=block_hours,
        block_flights=block_flights,
        per=per,
        hours_per_flight=hours_per_flight,
        points=points,
        cutoff=cutoff,
    )
    if table := as_frame({"stress": stresses, "exceedances": exceedances}):
        return fit_stress_table(table.frame, request, table.reading)
    return stress_fits.fit_exceedances(stresses, exceedances, request)


@public
def fit_maxima(
    maxima: Column, *, per: Text, cutoff: Number | None = None, rows: Column | None = None
) -> StressFit:
    """Fit a Gumbel distribution to the recorded largest stress of each flight or hour.

    Parameters
    ----------
    maxima : array, Series or DataFrame
        Each period's largest stress, in any one unit. A DataFrame is read as
        `riskengine fit stress --maxima` reads a file.
    per : "flight" or "hour"
        The period that each maximum covers.
    cutoff : float, optional
        A stress that is never exceeded, in the unit of `maxima`. It takes no part in the fit.
    rows : list of int, optional
        The number by which a warning names each maximum. By default, they count from 1.

    Returns
    -------
    StressFit
        Its `section` is a case's `max_stress`, in the unit of `maxima`. Outliers are kept in the
        fit, and named in its `warnings`.

    Notes
    -----
    The fit is by maximum likelihood. With w = exp(−x / scale) for each maximum x, it solves

        scale = mean(x) − Σ x w / Σ w, and then location = −scale · ln mean(w).

    Examples
    --------
    >>> fit = riskengine.fitting.fit_maxima([19.3, 21.0, 18.7, 20.2, 22.9, 19.8], per="flight")
    >>> round(fit.section.location, 1), round(fit.section.scale, 1)
    (19.7, 1.0)
    """
    request = StressRequest.of(maxima=True, per=per, cutoff=cutoff)
    if rows is None and (table := as_frame({"stress": maxima})):
        return fit_stress_table(table.frame, request, table.reading)
    return stress_fits.fit_maxima(maxima, request, rows)
