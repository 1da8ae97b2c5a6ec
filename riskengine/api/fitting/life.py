"""Fitting a life distribution."""

from __future__ import annotations

from typing import Annotated

from riskengine.api.arguments import Number, Text, public
from riskengine.api.fitting.arguments import Frame, WordOrNumber, data_or_frame
from riskengine.fitting.life import fit as lives
from riskengine.fitting.life.data import LifeData
from riskengine.fitting.life.result import Estimate, LifeFit
from riskengine.fitting.requests import LifeRequest
from riskengine.io.fits import compare_life_table, fit_life_table

__all__ = ["Estimate", "LifeData", "LifeFit", "compare_life_fits", "fit_life"]

Lives = Annotated[LifeData | Frame, data_or_frame(LifeData, "LifeData")]


@public
def fit_life(
    data: Lives,
    distribution: Text = "weibull",
    *,
    method: Text = "mle",
    shape: Number | None = None,
    sigma: Number | None = None,
    threshold: WordOrNumber = 0.0,
    confidence: Number = 0.95,
) -> LifeFit:
    """Fit a Weibull or lognormal life to failures and survivors.

    Parameters
    ----------
    data : LifeData, DataFrame or Series
        The lives, in any one unit of time. A DataFrame or a Series is read as `riskengine fit life`
        reads a file.
    distribution : "weibull" or "lognormal"
        The distribution to fit.
    method : "mle", "rank-y" or "rank-x"
        Maximum likelihood, or median-rank regression: of probability on time ("rank-y", as in a
        spreadsheet), or of time on probability ("rank-x").
    shape : float, optional
        An assumed Weibull shape, from 0.05 to 1000.
    sigma : float, optional
        An assumed standard deviation of ln time, from 0.001 to 20, for a lognormal.
    threshold : float or "fit"
        The time before which a Weibull has no failures, in the unit of `data`. "fit" fits it.
    confidence : float
        The confidence of the bounds, from 0.5 to 0.9999.

    Returns
    -------
    LifeFit
        The distribution, in the unit of `data`, and its bounds. If nothing has failed and the
        scatter is assumed, it is the Weibayes line: the life at which one failure was to be
        expected.

    Raises
    ------
    InputError
        If the likelihood has no maximum. It gives the reason.

    Notes
    -----
    The chance of failing by time t is

        F(t) = 1 − exp(−((t − threshold) / scale)^shape), or F(t) = Φ(ln(t / median) / sigma).

    The likelihood is the product of the density at each exact life, and of F(upper) − F(lower) for
    each censored one. Each is divided by 1 − F(entry). Bounds are by likelihood ratio. Ranks are
    Benard's, (i − 0.3) / (n + 0.4), with Johnson's adjustment for survivors.

    Examples
    --------
    Three parts have failed, and 16 are uncracked at 11,000 hours:

    >>> data = riskengine.fitting.LifeData(
    ...     [5200, 7700, 8900, 11000], [5200, 7700, 8900, None], count=[1, 1, 1, 16]
    ... )
    >>> fit = riskengine.fitting.fit_life(data, "weibull", shape=4)
    >>> round(fit.life(0.1).value, -2)
    9600.0
    """
    request = LifeRequest.of(
        distribution=distribution,
        method=method,
        shape=shape,
        sigma=sigma,
        threshold=threshold,
        confidence=confidence,
    )
    if isinstance(data, LifeData):
        return lives.fit_life(data, request)
    return fit_life_table(data, request, {})


@public
def compare_life_fits(data: Lives, *, confidence: Number = 0.95) -> dict[str, LifeFit | str]:
    """Fit each distribution, by each method that suits the data.

    Parameters
    ----------
    data : LifeData, DataFrame or Series
        The lives, in any one unit of time, as for `fit_life`.
    confidence : float
        The confidence of each fit's bounds, from 0.5 to 0.9999.

    Returns
    -------
    dict
        For each label, such as "weibull mle", the `LifeFit` or the reason why there is none.
        Likelihood fits come first, the lowest AIC leading. "weibull-3" has a fitted threshold.

    Notes
    -----
    Akaike's criterion is AIC = 2k − 2 ln L, for k fitted parameters. A lower one is better. Where
    two differ by less than 2, the data do not choose between them.

    Examples
    --------
    >>> data = riskengine.fitting.LifeData([5200, 6100, 6600, 7700, 8900, 14000])
    >>> fits = riskengine.fitting.compare_life_fits(data)
    >>> fits["lognormal mle"].aic < fits["weibull mle"].aic
    True
    """
    if isinstance(data, LifeData):
        return lives.compare_life_fits(data, confidence)
    return compare_life_table(data, confidence)
