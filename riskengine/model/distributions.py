"""The probability distributions that every part of the product shares.

Both tails are computed directly, never as one minus the other: the answers live at 1e-12.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator
from scipy import special

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.model.base import Array, NonNegative, Positive, Record, one_of
from riskengine.model.table import CRACK_SIZE, Column, Table, require, table_of

# How far the probabilities of a table or a mixture may be from a total of 1.
_SUM_TOLERANCE = 1e-6


class Distribution(Record):
    """A distribution: a continuous part, and perhaps point masses."""

    def tails(self, x: Array) -> tuple[Array, Array]:
        """The continuous part's probability below and above `x`."""
        raise NotImplementedError

    def from_score(self, z: ArrayLike) -> Array:
        """The quantile at probability Φ(z), accurate in both tails."""
        raise NotImplementedError

    def atoms(self) -> list[tuple[float, float]]:
        """The point masses, as (value, probability)."""
        return []

    def unmixed(self) -> list[Distribution]:
        """Itself, or for a mixture, all that it is made of."""
        return [self]

    def landmarks(self, scores: Array) -> Array:
        """Values that outline the continuous part: its quantiles at `scores`, and its corners."""
        return self.from_score(scores)

    def masses(self, edges: Array) -> Array:
        """The continuous part's probability between successive `edges`."""
        below, above = self.tails(edges)
        return np.where(below[1:] < above[:-1], below[1:] - below[:-1], above[:-1] - above[1:])

    def cdf(self, x: ArrayLike) -> Array:
        """P(X ≤ x)."""
        values = np.asarray(x, dtype=float)
        return self.tails(values)[0] + sum(p * (values >= at) for at, p in self.atoms())

    def sf(self, x: ArrayLike) -> Array:
        """P(X > x)."""
        values = np.asarray(x, dtype=float)
        return self.tails(values)[1] + sum(p * (values < at) for at, p in self.atoms())

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        """Draw values."""
        return self.from_score(rng.standard_normal(size))


def normal_tails(z: Array) -> tuple[Array, Array]:
    """Φ(z) and Φ(−z)."""
    return special.ndtr(z), special.ndtr(-z)


def log_ratio(x: Array, reference: float) -> Array:
    """ln(x / reference), with values of zero or less taken as the smallest positive number."""
    return np.log(np.maximum(x, 5e-324)) - math.log(reference)


def _exp(x: Array) -> Array:
    return np.exp(np.minimum(x, 700.0))


class Fixed(Distribution):
    """One certain value."""

    distribution: Literal["fixed"] = "fixed"
    value: NonNegative

    def tails(self, x: Array) -> tuple[Array, Array]:
        return np.zeros_like(x), np.zeros_like(x)

    def from_score(self, z: ArrayLike) -> Array:
        return np.full(np.shape(z), self.value)

    def atoms(self) -> list[tuple[float, float]]:
        return [(self.value, 1.0)]

    def landmarks(self, scores: Array) -> Array:
        return np.empty(0)


class Normal(Distribution):
    """Normal, by `mean` and standard deviation `sd`."""

    distribution: Literal["normal"] = "normal"
    mean: Positive
    sd: Positive

    def tails(self, x: Array) -> tuple[Array, Array]:
        return normal_tails((x - self.mean) / self.sd)

    def from_score(self, z: ArrayLike) -> Array:
        return self.mean + self.sd * np.asarray(z, dtype=float)


class Lognormal(Distribution):
    """ln X is normal, with mean ln `median` and standard deviation `sigma`."""

    distribution: Literal["lognormal"] = "lognormal"
    median: Positive
    sigma: Positive

    def tails(self, x: Array) -> tuple[Array, Array]:
        return normal_tails(log_ratio(x, self.median) / self.sigma)

    def from_score(self, z: ArrayLike) -> Array:
        return _exp(math.log(self.median) + self.sigma * np.asarray(z, dtype=float))


class Weibull(Distribution):
    """P(X > x) = exp(−((x − threshold) / scale) ** shape)."""

    distribution: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive
    threshold: NonNegative = 0.0

    def tails(self, x: Array) -> tuple[Array, Array]:
        excess = x - self.threshold
        hazard = _exp(self.shape * log_ratio(excess, self.scale)) * (excess > 0)
        return -np.expm1(-hazard), np.exp(-hazard)

    def from_score(self, z: ArrayLike) -> Array:
        hazard = -special.log_ndtr(-np.asarray(z, dtype=float))
        return self.threshold + _exp(math.log(self.scale) + log_ratio(hazard, 1.0) / self.shape)


if TYPE_CHECKING:
    SizeTable = Table
else:
    SizeTable = table_of(
        CRACK_SIZE, Column("probability", "number", ("p", "cdf", "cumulative", "exceedance"))
    )


class Tabulated(Distribution):
    """Sizes against their cumulative (or exceedance) probability.

    Probability left at the first size, or a repeated size, is a point mass. With `log`
    interpolation the exceedance falls exponentially between rows, except on its way to zero.
    """

    distribution: Literal["table"] = "table"
    probability: Literal["cumulative", "exceedance"] = "cumulative"
    interpolation: Literal["linear", "log"] = "linear"
    table: SizeTable

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        above = self._exceedance()
        require(self.table.y <= 1, "a probability is above 1", "use fractions, not %", "table")
        other = "exceedance" if self.probability == "cumulative" else "cumulative"
        fix = f'correct that row, or set probability = "{other}"'
        problem = f"the {self.probability} probability goes the wrong way"
        require(np.diff(above) <= 0, problem, fix, "table", first_row=2)
        if above[-1] > 0:
            end = 1 if self.probability == "cumulative" else 0
            raise InputError(
                f"a probability of {above[-1]:.3g} lies beyond the last size",
                f"add a last row with the largest possible size and a probability of {end}",
                "table",
            )
        return self

    def _exceedance(self) -> Array:
        return self.table.y if self.probability == "exceedance" else 1 - self.table.y

    def _log_slopes(self, above: Array) -> Array:
        """Each segment's fall in ln exceedance; 0 where it is linear."""
        if self.interpolation == "linear":
            return np.zeros(above.size - 1)
        return np.where(above[1:] > 0, -np.diff(log_ratio(above, 1.0)), 0.0)

    def atoms(self) -> list[tuple[float, float]]:
        sizes = self.table.x
        drops = -np.diff(self._exceedance(), prepend=1.0)
        at_a_point = (np.diff(sizes, prepend=sizes[0]) == 0) & (drops > 0)
        return list(zip(sizes[at_a_point].tolist(), drops[at_a_point].tolist(), strict=True))

    def tails(self, x: Array) -> tuple[Array, Array]:
        sizes, above = self.table.x, self._exceedance()
        widths = np.diff(sizes)
        masses = -np.diff(above) * (widths > 0)
        row = np.clip(np.searchsorted(sizes, x, side="right") - 1, 0, sizes.size - 2)
        width = np.where(widths > 0, widths, 1.0)[row]
        part = (np.clip(x, sizes[row], sizes[row + 1]) - sizes[row]) / width
        slope = np.maximum(self._log_slopes(above)[row], 1e-30)
        passed = np.expm1(-slope * part) / np.expm1(-slope)
        left = np.exp(-slope * part) * np.expm1(-slope * (1 - part)) / np.expm1(-slope)
        before = np.concatenate(([0.0], np.cumsum(masses)[:-1]))
        after = np.concatenate((np.cumsum(masses[::-1])[-2::-1], [0.0]))
        return before[row] + masses[row] * passed, after[row] + masses[row] * left

    def from_score(self, z: ArrayLike) -> Array:
        sizes, above = self.table.x, self._exceedance()
        target = np.clip(special.ndtr(-np.asarray(z, dtype=float)), 1e-300, above[0])
        row = np.clip(np.searchsorted(-above, -target, side="left") - 1, 0, sizes.size - 2)
        slope = self._log_slopes(above)[row]
        linear = (above[row] - target) / np.maximum(above[row] - above[row + 1], 1e-300)
        curved = (log_ratio(above[row], 1.0) - log_ratio(target, 1.0)) / np.maximum(slope, 1e-300)
        return sizes[row] + np.where(slope > 0, curved, linear) * (sizes[row + 1] - sizes[row])

    def landmarks(self, scores: Array) -> Array:
        if self.interpolation == "linear":
            return self.table.x
        return np.concatenate((self.table.x, self.from_score(scores)))


class Mixture(Distribution):
    """Each of `components` with the chance given in `weights`."""

    distribution: Literal["mixture"] = "mixture"
    weights: tuple[Positive, ...] = Field(min_length=1)
    components: tuple[Size, ...] = Field(min_length=1, max_length=limits.MIXTURE_COMPONENTS)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len(self.weights) != len(self.components):
            raise InputError("weights and components differ in number", "give one weight to each")
        if abs(sum(self.weights) - 1) > _SUM_TOLERANCE:
            raise InputError(f"sum to {sum(self.weights):g}", "make them sum to 1", "weights")
        depth, leaves = self._extent()
        if depth > limits.MIXTURE_DEPTH or leaves > limits.MIXTURE_COMPONENTS:
            raise InputError(
                f"is nested {depth} deep, with {leaves} components",
                f"nest at most {limits.MIXTURE_DEPTH} deep, {limits.MIXTURE_COMPONENTS} in all",
            )
        return self

    def _extent(self) -> tuple[int, int]:
        inner = [c._extent() if isinstance(c, Mixture) else (0, 1) for c in self.components]
        return 1 + max(depth for depth, _ in inner), sum(leaves for _, leaves in inner)

    def _shares(self) -> list[tuple[float, Distribution]]:
        total = sum(self.weights)
        return [(w / total, c) for w, c in zip(self.weights, self.components, strict=True)]

    def unmixed(self) -> list[Distribution]:
        return [each for component in self.components for each in component.unmixed()]

    def atoms(self) -> list[tuple[float, float]]:
        return [(at, share * p) for share, part in self._shares() for at, p in part.atoms()]

    def tails(self, x: Array) -> tuple[Array, Array]:
        below, above = sum(share * np.array(part.tails(x)) for share, part in self._shares())  # type: ignore[misc]
        return below, above

    def masses(self, edges: Array) -> Array:
        return np.sum([share * part.masses(edges) for share, part in self._shares()], axis=0)

    def landmarks(self, scores: Array) -> Array:
        return np.concatenate([part.landmarks(scores) for part in self.components])

    def from_score(self, z: ArrayLike) -> Array:
        bracket = np.array([part.from_score(z) for part in self.components])
        return bisect_quantile(self, z, bracket.min(axis=0), bracket.max(axis=0))

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        shares = self._shares()
        chosen = rng.choice(len(shares), size=size, p=[share for share, _ in shares])
        values = np.empty(size)
        for index, (_, part) in enumerate(shares):
            values[chosen == index] = part.sample(rng, int(np.sum(chosen == index)))
        return values


def bisect_quantile(distribution: Distribution, z: ArrayLike, low: Array, high: Array) -> Array:
    """The quantile at Φ(z) of a positive variable, known to lie from `low` to `high`."""
    scores = np.asarray(z, dtype=float)
    below, above = normal_tails(scores)
    # Positive floats are ordered as their bit patterns, so 63 halvings find the exact one.
    first = np.array(low, dtype=float).view(np.int64) - 1
    last = np.array(high, dtype=float).view(np.int64)
    while np.any(last - first > 1):
        middle = np.asarray(last - (last - first) // 2)
        x = middle.view(np.float64)
        reached = np.where(scores < 0, distribution.cdf(x) >= below, distribution.sf(x) <= above)
        first, last = np.where(reached, first, middle), np.where(reached, middle, last)
        first = np.minimum(first, last - 1)
    return np.asarray(last).view(np.float64)


def _number_is_fixed(value: Any) -> Any:
    is_number = isinstance(value, numbers.Real)
    return {"distribution": "fixed", "value": value} if is_number else value


def distribution_of(kinds: Mapping[str, Any]) -> Any:
    """Build the type of a field that takes one of `kinds`, or a bare number as a fixed value."""
    union = one_of("distribution", {"fixed": Fixed, **kinds})
    return Annotated[union, BeforeValidator(_number_is_fixed)]


SIZE_KINDS = {"lognormal": Lognormal, "weibull": Weibull, "table": Tabulated, "mixture": Mixture}

if TYPE_CHECKING:
    Size = Fixed | Lognormal | Weibull | Tabulated | Mixture
    Scatter = Fixed | Normal | Lognormal | Weibull
else:
    Size = distribution_of(SIZE_KINDS)
    Scatter = distribution_of({"normal": Normal, "lognormal": Lognormal, "weibull": Weibull})
