"""What a fleet's findings say of the time to crack size, with all that they leave uncertain.

T is the time for a crack to reach a common size. Either x = T or x = ln T is normal, with a mean μ
and a standard deviation σ. On a grid of both, Bayes' rule weighs each pair by all the findings:

    w(μ, σ) ∝ prior(μ, σ) · Π over aircraft of ∫ L(x) dΦ((x − μ) / σ)

L is one aircraft's likelihood, with its POD, its sizing error and the case's scatter. The prior of
μ is Jeffreys's. A flat one would favour the long lives about which a young fleet says nothing.
The initial sizes for the risk are the mean over that grid, and not those of the best pair:

    P(a₀ > G(τ* − T)) = Σ w(μ, σ) · Φ((x − μ) / σ),

where G is the master curve, and τ* the age at which it reaches the common size.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.core.errors import InputError
from riskengine.model.checks.findings import InspectedLocation
from riskengine.model.checks.outcomes import Discrete
from riskengine.model.distributions import Tabulated
from riskengine.model.records.base import Array
from riskengine.model.sizes.regressed import age_reaching

# The means that are tried reach this many σ below the earliest finding, and above the latest.
_BELOW_EARLIEST, _ABOVE_LATEST = 3, 8
# The cells of x reach this many σ below the lowest of those means.
_BELOW_LOWEST = 4
_COARSE_MEANS, _FINE_MEANS, _CELLS = 50, 50, 400
# A mean is left off the fine grid if its weight is lower than the best by this much, in ln.
_NEGLIGIBLE_LOG_WEIGHT = 20.0
# The table of initial sizes has a row at each of these normal scores.
_ROW_SCORES = np.arange(-3.0, 8.1, 0.2)
_TINY = 1e-300


class LifeModel(NamedTuple):
    """What is assumed of the time to crack size. Sizes are in the case's length."""

    crack: float
    """The common size."""
    detectable: float
    """Roughly the size from which inspections find a crack."""
    is_lognormal: bool
    """Whether x is ln T. Otherwise it is T, in flights."""
    sigmas: Discrete
    """The prior of σ."""

    def x_of(self, times: ArrayLike) -> Array:
        """The x of times in flights."""
        return np.log(np.maximum(times, _TINY)) if self.is_lognormal else np.asarray(times)

    def time_of(self, x: ArrayLike) -> Array:
        """The opposite of `x_of`."""
        return np.exp(x) if self.is_lognormal else np.asarray(x)


class LifePosterior:
    """The posterior of one group's time to crack size. Times are in flights.

    `places` have the findings on original parts, of which at least one is a crack.
    """

    def __init__(self, places: Sequence[InspectedLocation], model: LifeModel) -> None:
        self.curve, self._model = places[0].model.curve, model
        self._reference_age = float(age_reaching(self.curve, model.crack))
        sigma = float(model.sigmas.values @ model.sigmas.weights)
        self._watched_to = model.x_of([self._time(place, model.detectable) for place in places])
        sizes = [place.observations[-1].finding.size or model.crack for place in places]
        found = model.x_of([self._time(*pair) for pair in zip(places, sizes, strict=True)])
        lowest = min(found.min(), self._watched_to.min()) - _BELOW_EARLIEST * sigma
        highest = max(found.max(), self._watched_to.max()) + _ABOVE_LATEST * sigma
        # The first and the last cell stand for everything beyond these edges too.
        self._edges = np.linspace(lowest - _BELOW_LOWEST * sigma, highest, _CELLS)
        initial = self.sizes(model.time_of(self._edges))
        # By aircraft and cell.
        self._likelihoods = np.array(
            [place.model.likelihood(place.lives()[0], initial, place.usage) for place in places]
        )
        self._set_means(np.linspace(lowest, highest, _COARSE_MEANS))
        self._set_means(self._finer_means())

    def _time(self, place: InspectedLocation, size: float) -> float:
        """Roughly the time to the common size, of a crack of `size` at a part's last inspection."""
        flown = place.usage.by(place.observations[-1].flight) * place.model.typical_speed
        to_go = self._reference_age - float(age_reaching(self.curve, size))
        return max(flown + to_go, flown / 100, 1.0)

    def sizes(self, times: Array) -> Array:
        """The initial sizes that take these times to reach the common size."""
        return self.curve.size(self._reference_age - times)

    def _scores(self, x: Array) -> Array:
        """By mean, σ and x: (x − μ) / σ."""
        return (x - self._means[:, None, None]) / self._model.sigmas.values[:, None]

    def shares_by(self, times: Array) -> Array:
        """By mean, σ and time: the share of parts that have reached the common size."""
        return np.asarray(special.ndtr(self._scores(self._model.x_of(times))))

    def _set_means(self, means: Array) -> None:
        self._means = means
        masses = np.diff(special.ndtr(self._scores(self._edges[1:-1])), prepend=0.0, append=1.0)
        # By mean, σ and aircraft.
        self._log_likelihoods = np.log(np.maximum(masses @ self._likelihoods.T, _TINY))
        self._log_weights = self._log_likelihoods.sum(axis=-1) + self._log_prior()
        if (self._log_likelihoods.max(axis=(0, 1)) <= np.log(_TINY)).any():
            fix = "check the largest crack against the growth curve, or give a larger crack"
            raise InputError("no time to crack size explains every finding", fix)

    def _log_prior(self) -> Array:
        """By mean and σ. Jeffreys's prior is the square root of the information about μ.

        A part that is watched to the normal score z gives Φ(z) − z φ(z) + φ(z)² / Φ(−z) of that.
        """
        z = np.clip(self._scores(self._watched_to), -30, 30)
        density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        information = special.ndtr(z) - z * density + density * (density / special.ndtr(-z))
        return np.asarray(np.log(np.sqrt(information.sum(axis=-1)) * self._model.sigmas.weights))

    def _finer_means(self) -> Array:
        """Means that span only the range in which the findings put weight."""
        best = self._log_weights.max(axis=1)
        kept = self._means[best > best.max() - _NEGLIGIBLE_LOG_WEIGHT]
        step = self._means[1] - self._means[0]
        return np.linspace(kept[0] - step, kept[-1] + step, _FINE_MEANS)

    def weights(self, without: int | None = None) -> Array:
        """By mean and σ: the posterior, perhaps without the findings of one of the places."""
        logs = self._log_weights
        if without is not None:
            logs = logs - self._log_likelihoods[..., without]
        weights = np.exp(logs - logs.max())
        return np.asarray(weights / weights.sum())

    def times_at(self, scores: Array) -> Array:
        """Roughly the times by which the shares Φ(`scores`) of the parts reach the common size."""
        reach = 9 * self._model.sigmas.values.max()
        tried = np.linspace(self._means[0] - reach, self._means[-1] + reach / 2, 100)
        reached = np.tensordot(self.weights(), special.ndtr(self._scores(tried)), 2)
        own_scores = special.ndtri(np.clip(reached, _TINY, 1 - 1e-16))
        return self._model.time_of(np.interp(scores, own_scores, tried))

    def median_at(self, chances: Sequence[float]) -> list[float]:
        """The median time's own quantiles: it is below each with one of these `chances`."""
        # Each mean stands for all those within half a step of it.
        half_step = (self._means[1] - self._means[0]) / 2
        edges = np.append(self._means[0] - half_step, self._means + half_step)
        cumulative = np.append(0.0, self.weights().sum(axis=1).cumsum())
        return [float(each) for each in self._model.time_of(np.interp(chances, cumulative, edges))]


class RefittedSizes:
    """Initial sizes that are, at each size, the worse of several posteriors of one group."""

    def __init__(self, posteriors: Sequence[LifePosterior]) -> None:
        self._posteriors, curve = posteriors, posteriors[0].curve
        times = np.min([each.times_at(-_ROW_SCORES) for each in posteriors], axis=0)
        sizes = np.maximum.accumulate(posteriors[0].sizes(times))
        is_on_curve = sizes < curve.last_size
        times, sizes = times[is_on_curve], sizes[is_on_curve]
        self._shares = [each.shares_by(times) for each in posteriors]
        self._sizes = np.array([0.9 * sizes[0], *sizes, min(2 * sizes[-1], curve.last_size)])

    def table(self, without: int | None = None) -> Tabulated:
        """The sizes by all the findings, or by all but those of one of the places.

        The smallest thousandth of the flaws is moved up to the table's first row: the safe side.
        """
        pairs = zip(self._posteriors, self._shares, strict=True)
        shares = [np.tensordot(each.weights(without), own, 2) for each, own in pairs]
        exceedance = np.minimum.accumulate([1.0, *np.max(shares, axis=0), 0.0])
        rows = np.column_stack((self._sizes, exceedance))
        return Tabulated.from_dict(
            {"probability": "exceedance", "interpolation": "log", "table": rows}
        )
