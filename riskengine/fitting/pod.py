"""Probability of detection (POD), fitted to inspection trials as in MIL-HDBK-1823A."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.errors import InputError
from riskengine.fitting.checks import CONFIDENCE_RANGE, LARGEST, among, column, is_size, within
from riskengine.fitting.likelihood import Likelihood, allowed_drop, best_through, crossing, maximise
from riskengine.fitting.ranks import straight_line
from riskengine.fitting.standard import LOGISTIC, NORMAL
from riskengine.fitting.surface import exp
from riskengine.model.base import Array
from riskengine.model.pod import LogLogisticPod, LognormalPod, TabulatedPod
from riskengine.model.table import require

LINKS = {"logit": LOGISTIC, "probit": NORMAL}
SCALES = ("log", "linear")
# MIL-HDBK-1823A's least numbers of targets.
_ADVISED_TRIALS = {"hit-miss": 60, "signal": 40}
_TABLE_SCORES = np.linspace(-5.0, 5.0, 101)
_POD_RANGE = (1e-9, 1 - 1e-9)


@dataclass(frozen=True)
class SignalLine:
    """signal = `intercept` + `slope` · size + a normal error of `sd`, on the chosen scales.

    A crack is called above `threshold`. Signals at `floor` or `ceiling` or beyond are censored.
    """

    intercept: float
    slope: float
    sd: float
    scale: str
    threshold: float
    floor: float | None
    ceiling: float | None


@dataclass(frozen=True, eq=False)
class PodFit:
    """POD(a) = F((x − `location`) / `spread`), x being ln a or a, as `size_scale` says.

    F is logistic for the "logit" `link` and normal for "probit". `kind` is "hit-miss" or "signal",
    and `responses` are the hits or the signals. Sizes keep the unit that they came in.
    """

    kind: str
    link: str
    size_scale: str
    location: float
    spread: float
    confidence: float
    log_likelihood: float
    sizes: Array
    responses: Array
    signal: SignalLine | None
    _bound: Callable[[float], float] = field(repr=False)

    def _size(self, x: float) -> float:
        return exp(x) if self.size_scale == "log" else x

    def _score(self, pod: float) -> float:
        return float(LINKS[self.link].score(within("pod", pod, *_POD_RANGE)))

    def pod(self, size: ArrayLike) -> Array:
        """The fitted probability of detection."""
        sizes = np.asarray(size, dtype=float)
        x = np.log(np.maximum(sizes, 1e-300)) if self.size_scale == "log" else sizes
        return LINKS[self.link].cdf((x - self.location) / self.spread)

    def size_at(self, pod: float) -> float:
        """The size that is found with this probability."""
        return self._size(self.location + self.spread * self._score(pod))

    def size_bound(self, pod: float) -> float:
        """The upper confidence bound on that size: infinity if the trials set none."""
        return self._size(self._bound(self._score(pod)))

    @property
    def a50(self) -> float:
        """The size found half of the time."""
        return self.size_at(0.5)

    @property
    def a90(self) -> float:
        """The size found nine times in ten."""
        return self.size_at(0.9)

    @property
    def a90_95(self) -> float:
        """The upper bound on `a90` at `confidence`, which is 95% unless it was changed."""
        return self.size_bound(0.9)

    def curve(self, *, factor: float = 1.0) -> LognormalPod | LogLogisticPod | TabulatedPod:
        """The curve as a case takes it, with sizes multiplied by `factor` to change their unit.

        A fit in linear size becomes a table, which finds nothing at size 0.
        """
        if self.size_scale == "log":
            if self.link == "probit":
                return LognormalPod(median=self.a50 * factor, sigma=self.spread)
            return LogLogisticPod(median=self.a50 * factor, scale=self.spread)
        sizes = self.location + self.spread * LINKS[self.link].score(special.ndtr(_TABLE_SCORES))
        sizes = sizes[sizes > 0]
        rows = np.column_stack((sizes * factor, self.pod(sizes))).tolist()
        return TabulatedPod.from_dict({"table": [[0.0, 0.0], *rows]})

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons for doubt."""
        found = []
        smallest, largest, bound = self.sizes.min(), self.sizes.max(), self.a90_95
        if self.sizes.size < (advised := _ADVISED_TRIALS[self.kind]):
            found.append(f"there are only {self.sizes.size} trials, where {advised} are advised")
        if math.isinf(bound):
            found.append("the trials set no upper bound on a90: test more cracks, and larger ones")
        elif bound > largest:
            found.append(f"the bound on a90 is an extrapolation past the largest size, {largest:g}")
        if self.a50 < smallest:
            found.append(f"a50 is an extrapolation below the smallest size, {smallest:g}")
        if self.size_scale == "linear" and (at_zero := float(self.pod(0.0))) > 0.01:
            found.append(f"the curve finds {at_zero:.1%} of cracks of no size: try the log scale")
        if self.signal:
            ends = (
                ("floor", self.signal.floor, self.responses.min()),
                ("ceiling", self.signal.ceiling, self.responses.max()),
            )
            found += [
                f"{ties} signals are exactly {end:g}: if that is the {name}, give it as such"
                for name, given, end in ends
                if given is None and (ties := np.count_nonzero(self.responses == end)) > 1
            ]
        return tuple(found)


def _standardised(values: Array, name: str) -> tuple[Array, float, float]:
    centre, spread = float(values.mean()), float(values.std())
    if not spread > 1e-12 * abs(centre):
        raise InputError(f"every {name} is the same", "test cracks of a range of sizes")
    return (values - centre) / spread, centre, spread


def _trial_sizes(size: ArrayLike, scale: str, confidence: float) -> tuple[Array, Array]:
    among("size_scale", scale, SCALES)
    within("confidence", confidence, *CONFIDENCE_RANGE)
    sizes = column("size", size)
    require(is_size(sizes), "is not a positive size", "leave out sites that have no crack", "size")
    return sizes, np.log(sizes) if scale == "log" else sizes


def _no_maximum(reason: str, fix: str) -> InputError:
    return InputError(f"the likelihood has no maximum: {reason}", fix)


def fit_pod_hit_miss(
    size: ArrayLike,
    hit: ArrayLike,
    *,
    link: str = "logit",
    size_scale: str = "log",
    confidence: float = 0.95,
) -> PodFit:
    """Fit POD to trials that each found (1) or missed (0) a crack, by maximum likelihood.

    Bounds are by likelihood ratio, with χ²₁ at `confidence` as the cut-off (3.84 at 95%), which
    gives the a90/95 of MIL-HDBK-1823A's example 3.
    """
    among("link", link, tuple(LINKS))
    sizes, scaled = _trial_sizes(size, size_scale, confidence)
    hits = column("hit", hit, sizes.size)
    require((hits == 0) | (hits == 1), "is neither 1 nor 0", "write 1 for a hit", "hit")
    found = hits == 1
    if found.all() or not found.any():
        outcome, wanted = ("found", "smaller") if found.any() else ("missed", "larger")
        raise _no_maximum(f"every crack was {outcome}", f"test {wanted} cracks too")
    x, centre, spread = _standardised(scaled, "size")
    if x[~found].max() <= x[found].min():
        reason = "no miss is larger than a hit, so a steeper curve always fits better"
        gap = f"{sizes[~found].max():g} to {sizes[found].min():g}"
        raise _no_maximum(reason, f"test more cracks of about {gap}")
    # A trial bounds the smallest size that would have been found: a censored observation.
    lower, upper = np.where(found, -np.inf, x), np.where(found, x, np.inf)
    likelihood = Likelihood(LINKS[link], lower, upper, np.ones(x.size))
    peak = maximise(likelihood, np.array([1.0, 0.0]))
    slope, shift = map(float, peak.theta)
    if x[found].mean() <= x[~found].mean() or not peak.converged or abs(shift / slope) > 100:
        reason = "larger cracks are not found more often"
        raise _no_maximum(reason, "check the columns, and that 1 means found")
    level = peak.value - allowed_drop(confidence)

    def bound(score: float) -> float:
        def excess(value: float) -> float:
            return best_through(likelihood, value, score, slope) - level

        return centre + spread * crossing(excess, (score + shift) / slope, 0.5 / slope, 1e3)

    location = centre + spread * shift / slope
    shape = (location, spread / slope, confidence, peak.value)
    return PodFit("hit-miss", link, size_scale, *shape, sizes, hits, None, bound)


def _signal_bounds(
    signals: Array, scale: str, floor: float | None, ceiling: float | None
) -> tuple[Array, Array]:
    """What is known of each signal, on its scale."""
    low, high = -np.inf if floor is None else floor, np.inf if ceiling is None else ceiling
    if low >= high:
        raise InputError("is not below the ceiling", "check both", "floor")
    clipped = np.clip(signals, low, high)
    if scale == "log":
        fix = "give a floor above 0, or use the linear scale"
        require(clipped > 0, "has no logarithm", fix, "signal")
        clipped = np.log(clipped)
    return np.where(signals <= low, -np.inf, clipped), np.where(signals >= high, np.inf, clipped)


def fit_pod_signal(
    size: ArrayLike,
    signal: ArrayLike,
    *,
    threshold: float,
    floor: float | None = None,
    ceiling: float | None = None,
    size_scale: str = "log",
    signal_scale: str = "linear",
    confidence: float = 0.95,
) -> PodFit:
    """Fit POD to signal against size (â against a), by censored regression.

    POD(a) is the chance that the signal exceeds the decision `threshold`. Signals at or below
    `floor` (noise) and at or above `ceiling` (saturation) are censored. Bounds are one-sided, by
    the delta method (z = 1.645 at 95%), as in MIL-HDBK-1823A's example 1.
    """
    among("signal_scale", signal_scale, SCALES)
    sizes, scaled = _trial_sizes(size, size_scale, confidence)
    signals = column("signal", signal, sizes.size)
    require(np.abs(signals) <= LARGEST, "is not a finite number", "correct it", "signal")
    least = 1 / LARGEST if signal_scale == "log" else -LARGEST
    for name, value in (("floor", floor), ("ceiling", ceiling)):
        if value is not None:
            within(name, value, least)
    within("threshold", threshold, least)
    lower, upper = _signal_bounds(signals, signal_scale, floor, ceiling)
    measured = lower == upper
    if measured.sum() < 3:
        raise InputError("fewer than 3 signals are measured", "check the floor and the ceiling")
    x, centre, spread = _standardised(scaled, "size")
    y, y_centre, y_spread = _standardised(np.where(lower > -np.inf, lower, upper), "signal")
    lower, upper = (lower - y_centre) / y_spread, (upper - y_centre) / y_spread
    likelihood = Likelihood(NORMAL, lower, upper, np.ones(x.size), covariate=x)
    peak = maximise(likelihood, np.array([1.0, 0.0, straight_line(x, y)[0]]))
    precision, shift, slope = map(float, peak.theta)
    if not peak.converged or precision > 1e6:
        raise _no_maximum("the signals show no scatter about a line", "add measured trials")
    cut = ((math.log(threshold) if signal_scale == "log" else threshold) - y_centre) / y_spread
    if slope <= 1e-9:
        raise InputError("the signal does not rise with size", "check the columns")
    middle = (precision * cut - shift) / slope
    location = centre + spread * middle
    if abs(middle) > 100 or (abs(location) > 300 if size_scale == "log" else location <= 0):
        raise InputError("is far outside the signals", "check its unit", "threshold")
    covariance = np.linalg.inv(-peak.hessian)

    def bound(score: float) -> float:
        value = middle + score / slope
        gradient = np.array([cut, -1.0, -value]) / slope
        error = math.sqrt(gradient @ covariance @ gradient)
        return centre + spread * (value + float(special.ndtri(confidence)) * error)

    gain = y_spread * slope / (precision * spread)
    intercept = y_centre + y_spread * shift / precision - gain * centre
    line = SignalLine(
        intercept, gain, y_spread / precision, signal_scale, threshold, floor, ceiling
    )
    log_likelihood = peak.value - int(measured.sum()) * math.log(y_spread)
    shape = (location, spread / slope, confidence, log_likelihood)
    return PodFit("signal", "probit", size_scale, *shape, sizes, signals, line, bound)
