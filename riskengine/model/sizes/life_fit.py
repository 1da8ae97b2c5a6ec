"""The lognormal or Weibull time to crack size that best fits a fleet's findings.

Both are location-scale families in y = ln T: the score z = (y − location) / spread is standard
normal for a lognormal, and smallest extreme value for a Weibull (whose shape is 1 / spread). With
f the density of z and S its survival function, the log-likelihood is

    Σ over cracks of count · (ln f(z) − ln spread) + Σ over clear findings of count · ln S(z),

since a location with no crack is only known to last longer than its time (it is right-censored).

A case fits its own findings here as it is read. The fuller fits, with confidence bounds, are in
`fitting`, which the model may not import.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from riskengine.core.errors import InputError
from riskengine.model.records.base import Array

_MOST_NEWTON_STEPS = 200


class CensoredLogTimes(NamedTuple):
    """Findings to be fitted. Each array has one value for each row of findings."""

    logs: Array
    """ln of the time to the common size. Where nothing was found, it is a lower bound."""
    cracked: NDArray[np.bool_]
    """Whether a crack was found."""
    counts: Array
    """How many locations the row stands for."""


def _normal_hazard(z: Array) -> Array:
    """φ(z) / Φ(−z), in a form that stays accurate far into both tails."""
    return math.sqrt(2 / math.pi) / special.erfcx(np.maximum(z, -25.0) / math.sqrt(2))


def fit_location(sample: CensoredLogTimes, is_weibull: bool, spread: float) -> float:
    """The most likely location of ln T, given its `spread`."""
    from scipy import optimize

    logs, cracked, counts = sample
    if not cracked.any():
        fix = "add a finding with a crack, or bound the life with `fit life` at the same scatter"
        raise InputError("include no crack, so no life can be fitted to them", fix, "findings")
    if is_weibull:
        # The closed form: scale^shape = Σ count · T^shape / the number of cracks.
        return spread * float(special.logsumexp(logs / spread, b=counts / counts[cracked].sum()))

    def slope(location: float) -> float:
        """The log-likelihood's derivative by the location, times the spread."""
        z = (logs - location) / spread
        return float(counts @ np.where(cracked, z, _normal_hazard(z)))

    return float(optimize.brentq(slope, logs.min() - spread, logs.max() + 20 * spread, xtol=1e-13))


def _row_terms(
    z: Array, cracked: NDArray[np.bool_], is_weibull: bool
) -> tuple[Array, Array, Array]:
    """Each row's ln f(z) if it is a crack, or ln S(z) if not, with its two derivatives by z."""
    if is_weibull:
        hazard = np.exp(np.minimum(z, 300.0))
        return np.where(cracked, z, 0.0) - hazard, np.where(cracked, 1.0, 0.0) - hazard, -hazard
    hazard = _normal_hazard(z)
    value = np.where(cracked, -(z**2) / 2, special.log_ndtr(-z))
    slope = -np.where(cracked, z, hazard)
    curvature = -np.where(cracked, 1.0, hazard * (hazard - z))
    return value, slope, curvature


def fit_location_and_spread(sample: CensoredLogTimes, is_weibull: bool) -> tuple[float, float]:
    """The most likely location and spread of ln T.

    The log times are first centred and scaled, as x. Then z = b·x − a, and the log-likelihood is
    concave in the point (a, b). So Newton's method finds its maximum, if each step is halved until
    it goes uphill.
    """
    logs, cracked, counts = sample
    if not cracked.any() or np.ptp(logs[cracked]) < 1e-9:
        fix = "give two or more cracks at different times, or assume a sigma or a shape"
        raise InputError("are too few to give a scatter", fix, "findings")
    centre, width, cracks = logs[cracked].mean(), np.ptp(logs), counts[cracked].sum()
    design = np.array([-np.ones(logs.size), (logs - centre) / width])  # z = point @ design

    def log_likelihood(point: Array) -> float:
        values = _row_terms(point @ design, cracked, is_weibull)[0]
        return float(counts @ values + cracks * math.log(point[1]))

    point: Array = np.array([0.0, 1.0])
    for _ in range(_MOST_NEWTON_STEPS):
        values, slopes, curvatures = _row_terms(point @ design, cracked, is_weibull)
        current = counts @ values + cracks * math.log(point[1])
        gradient = design @ (counts * slopes) + [0.0, cracks / point[1]]
        hessian = (design * (counts * curvatures)) @ design.T
        hessian[1, 1] -= cracks / point[1] ** 2
        step = -np.linalg.solve(hessian, gradient)
        if gradient @ step < 1e-12 * cracks:
            a, b = point + step
            return centre + width * a / b, width / b
        while point[1] + step[1] <= 0 or log_likelihood(point + step) < current:
            step /= 2
        point = point + step
    fix = "fit them with `fit life`, and give its result as life"
    raise InputError("could not be fitted: the search did not converge", fix, "findings")
