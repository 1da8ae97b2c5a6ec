"""The likelihood of censored data from a location-scale law, and its maximum.

A value y has the score z = θ₀·y − θ₁ − θ₂·x, θ₀ being the reciprocal of the scale and x any
covariates. In these parameters the log-likelihood is concave for each of our laws, whatever the
censoring, so Newton's method finds the one maximum if there is one. Only late entry spoils that.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from riskengine.fitting.estimation.standard import StandardDistribution
from riskengine.model.records.base import Array

# An interval this narrow is a density times a width: a difference of two tails would be noise.
_NARROW = 1e-7
_MOST_STEPS = 200
_SETTLED = 1e-7


# These long, thin products avoid BLAS, whose threads make them far slower on a busy machine.
def _scores(theta: Array, design: Array) -> Array:
    return np.einsum("i,in->n", theta, design)


def _total(rows: Array, weights: Array) -> Array:
    return np.einsum("...n,n->...", rows, weights)


def _moments(design: Array, weights: Array) -> Array:
    return np.einsum("in,jn->ij", design * weights, design)


class Likelihood:
    """Rows known to lie in (`lower`, `upper`], and seen only because they outlasted `entry`.

    Infinite bounds are open ends. Give values that are centred and of order 1.
    """

    def __init__(
        self,
        law: StandardDistribution,
        lower: Array,
        upper: Array,
        count: Array,
        *,
        entry: Array | None = None,
        covariate: Array | None = None,
    ) -> None:
        def design(values: Array, rows: NDArray[np.bool_]) -> Array:
            extra = [] if covariate is None else list(-np.atleast_2d(covariate)[:, rows])
            return np.array([values[rows], np.full(np.count_nonzero(rows), -1.0), *extra])

        self.law = law
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        width = upper - lower
        exact = width < _NARROW
        spans = has_lower & has_upper & ~exact
        groups = [
            (law.density, lower + np.where(exact, width, 0.0) / 2, exact, 1),
            (law.above, lower, has_lower & ~has_upper, 1),
            (law.below, upper, has_upper & ~has_lower, 1),
        ]
        if entry is not None:
            groups.append((law.above, entry, np.isfinite(entry), -1))
        self._groups = [
            (terms, design(values, rows), sign * count[rows])
            for terms, values, rows, sign in groups
            if rows.any()
        ]
        self._spans = design(lower, spans), design(upper, spans), count[spans]
        self._exact = float(count[exact].sum())
        narrow = exact & (width > 0)
        self._constant = float(count[narrow] @ np.log(width[narrow]))

    def _intervals(self, theta: Array) -> tuple[float, Array, Array]:
        starts, ends, count = self._spans
        law, low, high = self.law, _scores(theta, starts), _scores(theta, ends)
        # Take the difference in the nearer tail, where it keeps its digits.
        larger = np.where(low > 0, law.above(low)[0], law.below(high)[0])
        smaller = np.where(low > 0, law.above(high)[0], law.below(low)[0])
        log_mass = larger + np.log(-np.expm1(smaller - larger))
        pull, hessian = np.zeros_like(starts), np.zeros((theta.size, theta.size))
        for sign, design, z in ((1, ends, high), (-1, starts, low)):
            log_density, slope, _ = law.density(z)
            ratio = sign * np.exp(log_density - log_mass)
            pull += design * ratio
            hessian += _moments(design, np.where(ratio == 0, 0.0, count * ratio * slope))
        return float(_total(log_mass, count)), _total(pull, count), hessian - _moments(pull, count)

    def __call__(self, theta: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, its gradient and its Hessian. Where impossible, the first is −∞."""
        gradient, hessian = np.zeros(theta.size), np.zeros((theta.size, theta.size))
        if not theta[0] > 0:
            return -math.inf, gradient, hessian
        with np.errstate(all="ignore"):
            value = self._constant + self._exact * math.log(theta[0])
            gradient[0] = self._exact / theta[0]
            hessian[0, 0] = -gradient[0] / theta[0]
            for terms, design, count in self._groups:
                logs, slopes, curvatures = terms(_scores(theta, design))
                value += float(_total(logs, count))
                gradient += _total(design, count * slopes)
                hessian += _moments(design, count * curvatures)
            if self._spans[2].size:
                more = self._intervals(theta)
                value, gradient, hessian = value + more[0], gradient + more[1], hessian + more[2]
            usable = math.isfinite(value + gradient.sum() + hessian.sum())
        return value if usable else -math.inf, gradient, hessian


@dataclass(frozen=True)
class Optimum:
    """The best point found. Only if `converged` is it a maximum, and not a place on a slope."""

    theta: Array
    value: float
    hessian: Array
    converged: bool


def maximise(likelihood: Likelihood, start: Array, directions: Array | None = None) -> Optimum:
    """Climb from `start` by damped Newton steps, along the rows of `directions` if given."""
    basis = np.eye(start.size) if directions is None else directions
    theta, (value, gradient, hessian) = start, likelihood(start)
    for _ in range(_MOST_STEPS if math.isfinite(value) else 0):
        curvatures, axes = np.linalg.eigh(-basis @ hessian @ basis.T)
        bends = np.maximum(np.abs(curvatures), 1e-15 * np.abs(curvatures).max() + 1e-200)
        step = axes @ (axes.T @ (basis @ gradient) / bends) @ basis
        reach = float(np.abs(step).max() / (1 + np.abs(theta).max()))
        if reach < _SETTLED and abs(step[0]) < _SETTLED * theta[0]:
            return Optimum(theta + step, value, hessian, bool(curvatures[0] >= bends[0]))
        step /= max(1.0, reach / 10)
        noise = 1e-13 * (1 + abs(value))
        for _ in range(60):
            trial = likelihood(theta + step)
            if trial[0] >= value - noise:
                break
            step /= 2
        else:
            break
        stalled = trial[0] <= value + noise and reach > 1e-2
        theta, (value, gradient, hessian) = theta + step, trial
        if stalled:
            break
    return Optimum(theta, value, hessian, False)


def best_through(likelihood: Likelihood, value: float, score: float, slope: float) -> float:
    """The highest log-likelihood among the lines on which `value` has the given `score`."""

    def line(slope: float) -> Array:
        return np.array([slope, slope * value - score])

    # Far from the data, a steep line is a cliff that Newton's method would descend by inches.
    best = likelihood(line(slope))[0]
    for _ in range(60):
        flatter = likelihood(line(slope / 2))[0]
        if flatter <= best and math.isfinite(best):
            break
        best, slope = flatter, slope / 2
    return maximise(likelihood, line(slope), np.array([[1.0, value]])).value


def allowed_drop(confidence: float) -> float:
    """How far the log-likelihood falls at two-sided bounds: half of the χ²₁ quantile."""
    return float(special.chdtri(1, 1 - confidence)) / 2


def crossing(excess: Callable[[float], float], start: float, step: float, reach: float) -> float:
    """Where `excess`, positive at `start`, falls to 0 in the direction of `step`.

    That is ±∞ if it has not done so within `reach` of `start`.
    """
    from scipy import optimize

    inside = start
    while True:
        outside = start + math.copysign(min(abs(step), reach), step)
        if excess(outside) < 0:
            break
        if abs(step) >= reach:
            return math.copysign(math.inf, step)
        inside, step = outside, step * 2.5
    tolerance = 1e-9 * min(1.0, abs(outside - inside))
    return float(optimize.brentq(lambda x: max(excess(x), -1e3), inside, outside, xtol=tolerance))
