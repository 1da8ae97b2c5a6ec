"""Fitting a curve of the probability of detection (POD)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike
from pydantic import SkipValidation

from riskengine.api.arguments import (
    Number,
    Text,
    public,
)
from riskengine.fitting.pod import hit_miss as fitting_hit_miss
from riskengine.fitting.pod import signal as fitting_signal
from riskengine.fitting.pod.fit import PodFit
from riskengine.fitting.pod.hit_miss import Maximum

__all__ = ["PodFit", "fit_pod_hit_miss", "fit_pod_signal"]


@public
def fit_pod_hit_miss(
    size: SkipValidation[ArrayLike],
    hit: SkipValidation[ArrayLike | None] = None,
    *,
    link: Text = "logit",
    size_scale: Text = "log",
    confidence: Number = 0.95,
    trials: SkipValidation[ArrayLike] = 1,
    target: SkipValidation[Iterable[Any] | None] = None,
    inspector: SkipValidation[Iterable[Any] | None] = None,
    maximum: SkipValidation[Maximum] = "auto",
) -> PodFit:
    """Fit POD to `hit`s out of `trials` at each size, by maximum likelihood.

    `link` is "logit", "probit", "cloglog" or "loglog". Size 0 is a site with no crack, where a
    hit is a false call. `target` and `inspector` label the rows of repeated measures: one curve is
    fitted to them all, and its bounds allow for how alike the looks at one crack are. A DataFrame
    of all the columns is read as `riskengine fit pod` reads a file.

    `maximum` is the POD of large cracks: a number, "fit", or "auto", which fits it only where
    the trials clearly level off (p < 0.01).

    Bounds are by likelihood ratio, with χ²₁ at `confidence` as the cut-off (3.84 at 95%), which
    gives the a90/95 of MIL-HDBK-1823A's example 3.
    """
    return fitting_hit_miss.fit_pod_hit_miss(
        size,
        hit,
        link=link,
        size_scale=size_scale,
        confidence=confidence,
        trials=trials,
        target=target,
        inspector=inspector,
        maximum=maximum,
    )


@public
def fit_pod_signal(
    size: SkipValidation[ArrayLike],
    signal: SkipValidation[ArrayLike | None] = None,
    *,
    threshold: Number,
    floor: Number | None = None,
    ceiling: Number | None = None,
    size_scale: Text = "log",
    signal_scale: Text = "linear",
    confidence: Number = 0.95,
    censored: SkipValidation[ArrayLike] = 0,
    target: SkipValidation[Iterable[Any] | None] = None,
    inspector: SkipValidation[Iterable[Any] | None] = None,
) -> PodFit:
    """Fit POD to signal against size (â against a), by censored regression.

    POD(a) is the chance that the signal exceeds the decision `threshold`. Signals at or below
    `floor` (noise) and at or above `ceiling` (saturation) are censored, as are rows where
    `censored` is −1 (below the value given) or 1 (above it). Size 0 is a site with no crack, whose
    signal is noise. `target` and `inspector` label the rows of repeated measures: one line is
    fitted to them all, and its bounds count each crack once. A DataFrame of all the columns is
    read as `riskengine fit pod` reads a file.

    Bounds are one-sided, by the delta method (z = 1.645 at 95%), as in MIL-HDBK-1823A's example 1.
    """
    return fitting_signal.fit_pod_signal(
        size,
        signal,
        threshold=threshold,
        floor=floor,
        ceiling=ceiling,
        size_scale=size_scale,
        signal_scale=signal_scale,
        confidence=confidence,
        censored=censored,
        target=target,
        inspector=inspector,
    )
