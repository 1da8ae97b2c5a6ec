"""The probability distributions that every part of the product shares.

Risks as small as 1e-12 come from the far tails, where 1 − p would lose every digit. So both tails
are computed directly, and a quantile is asked for by its standard normal score z, not by Φ(z).

A distribution's parameters are in the unit of whatever it describes: the case's length for a crack
size, its toughness unit for a toughness, and none for a factor.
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
from riskengine.core.text import counted
from riskengine.model.records.base import Array, NonNegative, Positive, Record, one_of
from riskengine.model.records.table import CRACK_SIZE, Column, Table, require, table_of

# How far a mixture's weights may be from a total of 1.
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
        """The continuous part's probability between successive `edges`.

        Each is a difference of whichever tail is the smaller there, and so the more accurate.
        """
        below, above = self.tails(edges)
        return np.where(below[1:] < above[:-1], below[1:] - below[:-1], above[:-1] - above[1:])

    def cdf(self, x: ArrayLike) -> Array:
        """P(X ≤ x)."""
        values = np.asarray(x, dtype=float)
        return self.tails(values)[0] + sum(np.where(values >= at, p, 0.0) for at, p in self.atoms())

    def sf(self, x: ArrayLike) -> Array:
        """P(X > x)."""
        values = np.asarray(x, dtype=float)
        return self.tails(values)[1] + sum(np.where(values < at, p, 0.0) for at, p in self.atoms())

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
    """exp(x), held just short of overflow."""
    return np.exp(np.minimum(x, 700.0))


class Fixed(Distribution):
    """One certain value."""

    distribution: Literal["fixed"] = "fixed"
    value: NonNegative
    """The value."""

    def tails(self, x: Array) -> tuple[Array, Array]:
        return np.zeros_like(x), np.zeros_like(x)

    def from_score(self, z: ArrayLike) -> Array:
        return np.full(np.shape(z), self.value)

    def atoms(self) -> list[tuple[float, float]]:
        return [(self.value, 1.0)]

    def landmarks(self, scores: Array) -> Array:
        return np.empty(0)


class Normal(Distribution):
    """The normal distribution."""

    distribution: Literal["normal"] = "normal"
    mean: Positive
    """The mean."""
    sd: Positive
    """The standard deviation."""

    def tails(self, x: Array) -> tuple[Array, Array]:
        return normal_tails((x - self.mean) / self.sd)

    def from_score(self, z: ArrayLike) -> Array:
        return self.mean + self.sd * np.asarray(z, dtype=float)


class Lognormal(Distribution):
    """ln X is normal, with mean ln `median` and standard deviation `sigma`."""

    distribution: Literal["lognormal"] = "lognormal"
    median: Positive
    """The median of X."""
    sigma: Positive
    """The standard deviation of ln X. It has no unit."""

    def tails(self, x: Array) -> tuple[Array, Array]:
        return normal_tails(log_ratio(x, self.median) / self.sigma)

    def from_score(self, z: ArrayLike) -> Array:
        return _exp(math.log(self.median) + self.sigma * np.asarray(z, dtype=float))


class Weibull(Distribution):
    """P(X > x) = exp(−((x − threshold) / scale) ** shape)."""

    distribution: Literal["weibull"] = "weibull"
    shape: Positive
    """The power. It has no unit, and a higher one gives less scatter."""
    scale: Positive
    """63% of the values are less than this far above the threshold."""
    threshold: NonNegative = 0.0
    """The smallest possible value."""

    def tails(self, x: Array) -> tuple[Array, Array]:
        excess = x - self.threshold
        hazard = np.where(excess > 0, _exp(self.shape * log_ratio(excess, self.scale)), 0.0)
        return -np.expm1(-hazard), np.exp(-hazard)

    def from_score(self, z: ArrayLike) -> Array:
        hazard = -special.log_ndtr(-np.asarray(z, dtype=float))
        return self.threshold + _exp(math.log(self.scale) + log_ratio(hazard, 1.0) / self.shape)


if TYPE_CHECKING:
    SizeTable = Table
else:
    SizeTable = table_of(CRACK_SIZE, Column("probability", "number"))


class Tabulated(Distribution):
    """Sizes against their cumulative (or exceedance) probability.

    Probability left at the first size, or a repeated size, is a point mass. With `log`
    interpolation the exceedance falls exponentially between rows, except on its way to zero.
    """

    distribution: Literal["table"] = "table"
    probability: Literal["cumulative", "exceedance"] = "cumulative"
    """Whether each probability is that of a smaller value, or of a larger one."""
    interpolation: Literal["linear", "log"] = "linear"
    """What is straight between rows: the probability, or ln of the exceedance."""
    table: SizeTable
    """Rising values against their probability."""

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        above = self._exceedance()
        require(self.table.y <= 1, "a probability is above 1", "use fractions, not %", "table")
        if self.probability == "cumulative":
            wrong_way, other, end = "falls", "exceedance", 1
        else:
            wrong_way, other, end = "rises", "cumulative", 0
        problem = f"the {self.probability} probability {wrong_way}"
        fix = f'correct that row, or set probability to "{other}"'
        require(np.diff(above) <= 0, problem, fix, "table", first_row=2)
        if above[-1] > 0:
            raise InputError(
                f"a probability of {above[-1]:.3g} lies beyond the last size",
                f"add a last row with the largest possible size and a probability of {end}",
                "table",
            )
        return self

    def _exceedance(self) -> Array:
        """The probability above each row's size."""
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
        # The probability in each segment between two rows. One of no width is a point mass.
        masses = np.where(widths > 0, -np.diff(above), 0.0)
        before = np.concatenate(([0.0], np.cumsum(masses)[:-1]))
        after = np.concatenate((np.cumsum(masses[::-1])[-2::-1], [0.0]))
        # The segment that holds each x, and how far along it x lies, from 0 to 1.
        row = np.clip(np.searchsorted(sizes, x, side="right") - 1, 0, sizes.size - 2)
        width = np.where(widths > 0, widths, 1.0)[row]
        along = (np.clip(x, sizes[row], sizes[row + 1]) - sizes[row]) / width
        # If ln exceedance falls by k over a segment, the share of its mass below t is
        # (1 − exp(−k t)) / (1 − exp(−k)). A tiny k gives t, so this serves for linear ones too.
        fall = np.maximum(self._log_slopes(above)[row], 1e-30)
        share_below = np.expm1(-fall * along) / np.expm1(-fall)
        share_above = np.exp(-fall * along) * np.expm1(-fall * (1 - along)) / np.expm1(-fall)
        return before[row] + masses[row] * share_below, after[row] + masses[row] * share_above

    def from_score(self, z: ArrayLike) -> Array:
        sizes, above = self.table.x, self._exceedance()
        target = np.clip(special.ndtr(-np.asarray(z, dtype=float)), 1e-300, above[0])
        row = np.clip(np.searchsorted(-above, -target, side="left") - 1, 0, sizes.size - 2)
        # How far along that row's segment the exceedance reaches the target, in either form.
        fall = self._log_slopes(above)[row]
        linear = (above[row] - target) / np.maximum(above[row] - above[row + 1], 1e-300)
        curved = (log_ratio(above[row], 1.0) - log_ratio(target, 1.0)) / np.maximum(fall, 1e-300)
        return sizes[row] + np.where(fall > 0, curved, linear) * (sizes[row + 1] - sizes[row])

    def landmarks(self, scores: Array) -> Array:
        if self.interpolation == "linear":
            return self.table.x
        return np.concatenate((self.table.x, self.from_score(scores)))


class Mixture(Distribution):
    """Each of `components` with the chance given in `weights`."""

    distribution: Literal["mixture"] = "mixture"
    weights: tuple[Positive, ...] = Field(min_length=1)
    """Each component's share of the parts. They sum to 1."""
    components: tuple[Size, ...] = Field(min_length=1, max_length=limits.MIXTURE_COMPONENTS)
    """The distributions that are mixed."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len(self.weights) != len(self.components):
            weights = counted(len(self.weights), "weight")
            problem = f"has {weights} for {counted(len(self.components), 'component')}"
            raise InputError(problem, "give one weight to each component")
        if abs(sum(self.weights) - 1) > _SUM_TOLERANCE:
            raise InputError(f"sum to {sum(self.weights):.10g}", "make them sum to 1", "weights")
        if self._depth() > limits.MIXTURE_DEPTH:
            fix = f"nest mixtures at most {limits.MIXTURE_DEPTH} deep"
            raise InputError(f"is nested {self._depth()} deep", fix)
        if len(self.unmixed()) > limits.MIXTURE_COMPONENTS:
            fix = f"give at most {limits.MIXTURE_COMPONENTS}"
            raise InputError(f"has {len(self.unmixed()):,} components in all", fix)
        return self

    def _depth(self) -> int:
        inner = (part._depth() for part in self.components if isinstance(part, Mixture))
        return 1 + max(inner, default=0)

    def _shares(self) -> list[tuple[float, Distribution]]:
        """Each component, with its weight scaled so that they sum to exactly 1."""
        total = sum(self.weights)
        pairs = zip(self.weights, self.components, strict=True)
        return [(weight / total, part) for weight, part in pairs]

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
    # Positive floats are ordered as their bit patterns, so 63 halvings of those find the exact one.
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
