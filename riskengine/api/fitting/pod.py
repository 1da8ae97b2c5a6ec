"""Fitting a curve of the probability of detection (POD)."""

from __future__ import annotations

import numpy as np

from riskengine.api.arguments import Number, Text, public
from riskengine.api.fitting.arguments import Column, Labels, WordOrNumber, as_frame
from riskengine.fitting.pod import hit_miss as hit_miss_fits
from riskengine.fitting.pod import signal as signal_fits
from riskengine.fitting.pod.result import PodFit
from riskengine.fitting.pod.trials import checked_trials
from riskengine.fitting.requests import PodRequest
from riskengine.io.fits import fit_pod_table

__all__ = ["PodFit", "fit_pod_hit_miss", "fit_pod_signal"]


@public
def fit_pod_hit_miss(
    size: Column,
    hit: Column | None = None,
    *,
    link: Text = "logit",
    size_scale: Text = "log",
    confidence: Number = 0.95,
    trials: Column = 1,
    target: Labels | None = None,
    inspector: Labels | None = None,
    maximum: WordOrNumber = "auto",
) -> PodFit:
    """Fit a POD curve to trials that each found or missed a crack.

    Parameters
    ----------
    size : array or DataFrame
        Each row's crack size, in any one unit of length. Size 0 is a site with no crack, where a
        hit is a false call. A DataFrame of all the columns is read as `riskengine fit pod` reads a
        file.
    hit : array
        Each row's number of hits: 1 or 0, unless the row has several `trials`.
    link : "logit", "probit", "cloglog" or "loglog"
        The shape of the curve.
    size_scale : "log" or "linear"
        Whether the curve is in ln size, or in size.
    confidence : float
        The confidence of the bounds, from 0.5 to 0.9999.
    trials : int or array
        The number of trials in each row.
    target : list, optional
        A label for each row's crack, where cracks were inspected more than once. One curve is
        fitted to all the rows, and its bounds allow for how alike the trials of one crack are.
    inspector : list, optional
        A label for each row's inspector. Each inspector is also fitted alone.
    maximum : float, "auto" or "fit"
        The POD of very large cracks. "auto" fits it only if the trials clearly level off
        (p < 0.01), and otherwise takes it as 1.

    Returns
    -------
    PodFit
        The curve, with `a50`, `a90` and `a90_95` in the unit of `size`, and the tests of fit.

    Notes
    -----
    With x = ln size (or size), and F the link's distribution,

        POD = maximum · F((x − location) / spread)

    is fitted by maximum likelihood. Bounds are by likelihood ratio, with χ²₁ at `confidence` as the
    cut-off (3.84 at 95%). That gives the a90/95 of MIL-HDBK-1823A's example 3.

    Examples
    --------
    >>> fit = riskengine.fitting.fit_pod_hit_miss([1, 2, 3, 4], [1, 4, 8, 10], trials=10)
    >>> round(fit.a90, 1), round(fit.a90_95, 1)
    (3.5, 5.9)
    """
    request = PodRequest.of(
        link=link, size_scale=size_scale, confidence=confidence, maximum=maximum
    )
    has_more = _is_given(trials, 1) or target is not None or inspector is not None
    if table := as_frame({"size": size, "hit": hit}, has_more=has_more):
        return fit_pod_table(table.frame, request, table.reading)
    rows = checked_trials(size, hit, "hit", trials=trials, target=target, inspector=inspector)
    return hit_miss_fits.fit_pod_hit_miss(rows, request)


@public
def fit_pod_signal(
    size: Column,
    signal: Column | None = None,
    *,
    threshold: Number,
    floor: Number | None = None,
    ceiling: Number | None = None,
    size_scale: Text = "log",
    signal_scale: Text = "linear",
    confidence: Number = 0.95,
    censored: Column = 0,
    target: Labels | None = None,
    inspector: Labels | None = None,
) -> PodFit:
    """Fit a POD curve to the signal that each crack gave (â against a).

    Parameters
    ----------
    size : array or DataFrame
        Each row's crack size, in any one unit of length. Size 0 is a site with no crack, whose
        signal is noise. A DataFrame of all the columns is read as `riskengine fit pod` reads a
        file.
    signal : array
        Each row's signal, in the instrument's unit.
    threshold : float
        The decision threshold: the signal above which a crack is called.
    floor : float, optional
        Signals at or below this are noise, and are censored.
    ceiling : float, optional
        Signals at or above this are saturated, and are censored.
    size_scale : "log" or "linear"
        Whether the line is against ln size, or size.
    signal_scale : "linear" or "log"
        Whether the line gives the signal, or its logarithm.
    confidence : float
        The confidence of the bounds, from 0.5 to 0.9999.
    censored : int or array
        For each row: −1 if the signal is only known to be below its value, 1 if above, or 0.
    target : list, optional
        A label for each row's crack, where cracks were inspected more than once. One line is fitted
        to all the rows, and its bounds count each crack once.
    inspector : list, optional
        A label for each row's inspector. Each inspector is also fitted alone.

    Returns
    -------
    PodFit
        The curve, with `a50`, `a90` and `a90_95` in the unit of `size`. Its `signal` is the line.

    Notes
    -----
    With x = ln size (or size), the signal is a straight line in x with a normal error of standard
    deviation sd. It is fitted by censored regression, and then

        POD = Φ((intercept + slope · x − threshold) / sd).

    Bounds are one-sided, by the delta method (z = 1.645 at 95%), as in MIL-HDBK-1823A's example 1.

    Examples
    --------
    >>> sizes, signals = [0.5, 0.8, 1, 1.5, 2, 3, 4], [10, 22, 24, 41, 58, 77, 100]
    >>> fit = riskengine.fitting.fit_pod_signal(sizes, signals, threshold=30, floor=10, ceiling=100)
    >>> round(fit.a50, 1)
    1.1
    """
    request = PodRequest.of(
        threshold=threshold,
        floor=floor,
        ceiling=ceiling,
        size_scale=size_scale,
        signal_scale=signal_scale,
        confidence=confidence,
    )
    has_more = _is_given(censored, 0) or target is not None or inspector is not None
    if table := as_frame({"size": size, "signal": signal}, has_more=has_more):
        return fit_pod_table(table.frame, request, table.reading)
    rows = checked_trials(
        size, signal, "signal", censored=censored, target=target, inspector=inspector
    )
    return signal_fits.fit_pod_signal(rows, request)


def _is_given(column: object, default: int) -> bool:
    return not (np.isscalar(column) and column == default)
