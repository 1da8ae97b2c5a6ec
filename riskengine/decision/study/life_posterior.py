"""What a fleet's findings say of the time to crack size, with all that they leave uncertain.

The time T for a crack to reach a common size is lognormal. Its median m and its scatter σ are not
known. On a grid of both, Bayes' rule weighs each pair by the chance of all the findings:

    w(m, σ) ∝ prior(σ) · Π over aircraft of ∫ L(T) dΦ(ln(T / m) / σ)

The prior is flat in ln m. L is one aircraft's likelihood, with its POD, its sizing error and the
case's scatter. The initial sizes for the risk are the mean over that grid, and not the best fit:

    P(a₀ > G(τ* − t)) = Σ w(m, σ) · Φ(ln(t / m) / σ),

where G is the master curve, and τ* the age at which it reaches the common size.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from riskengine.core.errors import InputError
from riskengine.model.checks.findings import InspectedLocation
from riskengine.model.checks.outcomes import Nodes
from riskengine.model.distributions import Tabulated
from riskengine.model.records.base import Array
from riskengine.model.sizes.regressed import age_reaching

# The medians that are tried reach this many σ below the earliest inspection, and above the latest.
_BELOW_EARLIEST, _ABOVE_LATEST = 3, 8
# The cells of ln T reach this many σ below the lowest of those medians.
_BELOW_LOWEST = 8
_COARSE_MEDIANS, _FINE_MEDIANS, _CELLS = 80, 60, 700
# A median is left off the fine grid if the findings are less likely under it by this, in ln.
_NEGLIGIBLE_LOG_WEIGHT = 25.0
# The table of initial sizes has a row at each of these normal scores.
_ROW_SCORES = np.arange(-3.0, 8.1, 0.2)
_TINY = 1e-300


class LifePosterior:
    """The posterior of one group's time to reach the size `crack`. Times are in flights.

    `sigmas` is the prior of σ. `places` have the findings, of which at least one is a crack in an
    original part.
    """

    def __init__(self, places: Sequence[InspectedLocation], crack: float, sigmas: Nodes) -> None:
        self._curve, self._crack, self._sigmas = places[0].model.curve, crack, sigmas
        self._reference_age = float(age_reaching(self._curve, crack))
        sigma = float(sigmas.values @ sigmas.weights)
        times = np.log(self._rough_times(places))
        lowest, highest = times.min() - _BELOW_EARLIEST * sigma, times.max() + _ABOVE_LATEST * sigma
        self._log_times = np.linspace(lowest - _BELOW_LOWEST * sigma, highest, _CELLS)
        # The first cell reaches down to a time of 0, and the last up to the longest of all.
        edges = self._sizes(np.concatenate(([-np.inf], self._log_times, [highest + sigma])))
        # By aircraft and cell.
        self._likelihoods = np.array(
            [place.model.likelihood(place.lives()[0], edges, place.usage) for place in places]
        )
        self._set_medians(np.linspace(lowest, highest, _COARSE_MEDIANS))
        self._set_medians(self._finer_medians())
        self._rows = self._log_time_at(special.ndtr(-_ROW_SCORES), self._weights())
        self._shares_at_rows = self._shares_by(self._rows)

    def _rough_times(self, places: Sequence[InspectedLocation]) -> Array:
        """Roughly when each part reached, or had not yet reached, the common size."""
        times = []
        for place in places:
            last = place.lives()[0].to_first_crack[-1]
            flown = last.flight * place.usage * place.model.typical_speed
            age = age_reaching(self._curve, last.finding.size or self._crack)
            times.append(max(flown + self._reference_age - float(age), flown / 100, 1.0))
        return np.array(times)

    def _sizes(self, log_times: Array) -> Array:
        """The initial sizes that take these times to reach the common size."""
        return self._curve.size(self._reference_age - np.exp(log_times))

    def _shares_by(self, log_times: Array) -> Array:
        """By median, σ and time: the share of parts that have reached the common size."""
        offsets = log_times - self._log_medians[:, None, None]
        return np.asarray(special.ndtr(offsets / self._sigmas.values[:, None]))

    def _set_medians(self, log_medians: Array) -> None:
        self._log_medians = log_medians
        masses = np.diff(self._shares_by(self._log_times), prepend=0.0, append=1.0)
        # By median, σ and aircraft.
        self._log_likelihoods = np.log(np.maximum(masses @ self._likelihoods.T, _TINY))
        self._log_weights = self._log_likelihoods.sum(axis=-1) + np.log(self._sigmas.weights)
        if (self._log_likelihoods.max(axis=(0, 1)) <= np.log(_TINY)).any():
            fix = "check the largest crack against the growth curve, or give a larger crack"
            raise InputError("no time to crack size explains every finding", fix)

    def _finer_medians(self) -> Array:
        """Medians that span only the range in which the findings put weight."""
        best = self._log_weights.max(axis=1)
        kept = self._log_medians[best > best.max() - _NEGLIGIBLE_LOG_WEIGHT]
        step = self._log_medians[1] - self._log_medians[0]
        return np.linspace(kept[0] - step, kept[-1] + step, _FINE_MEDIANS)

    def _weights(self, without: int | None = None) -> Array:
        """By median and σ: the posterior, perhaps without the findings of one of the places."""
        logs = self._log_weights
        if without is not None:
            logs = logs - self._log_likelihoods[..., without]
        weights = np.exp(logs - logs.max())
        return np.asarray(weights / weights.sum())

    def _log_time_at(self, shares: Array, weights: Array) -> Array:
        """Roughly the ln times by which these shares of the parts reach the common size."""
        reach = 9 * self._sigmas.values.max()
        tried = np.linspace(self._log_medians[0] - reach, self._log_medians[-1] + reach / 2, 200)
        reached = np.tensordot(weights, self._shares_by(tried), 2)
        scores = special.ndtri(np.clip(reached, _TINY, 1 - 1e-16))
        return np.interp(special.ndtri(shares), scores, tried)

    def time_range(self, share: float, chances: Sequence[float]) -> list[float]:
        """Quantiles, at `chances`, of the time by which a `share` of the parts reach the size."""
        step = self._log_medians[1] - self._log_medians[0]
        times = self._log_medians[:, None] + special.ndtri(share) * self._sigmas.values
        tried = np.linspace(times.min() - step, times.max() + step, 600)
        # Each median stands for all those within half a step of it.
        below = np.clip((tried - times[..., None]) / step + 0.5, 0, 1)
        cumulative = np.tensordot(self._weights(), below, 2)
        return [float(each) for each in np.exp(np.interp(chances, cumulative, tried))]

    @property
    def sigma(self) -> float:
        """The posterior mean of σ."""
        return float(self._weights().sum(axis=0) @ self._sigmas.values)

    def initial_sizes(self, without: int | None = None) -> Tabulated:
        """The initial sizes, by all the findings or by all but those of one of the places.

        The parts with less than the table's first size are given that size, which is the safe side.
        """
        shares = np.tensordot(self._weights(without), self._shares_at_rows, 2)
        sizes = np.append(np.maximum.accumulate(self._sizes(self._rows)), self._crack)
        exceedance = np.append(np.minimum.accumulate(np.minimum(shares, 1.0)), 0.0)
        rows = np.column_stack((np.minimum(sizes, self._crack), exceedance))
        return Tabulated.from_dict(
            {"probability": "exceedance", "interpolation": "log", "table": rows}
        )
