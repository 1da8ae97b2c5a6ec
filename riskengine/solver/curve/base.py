"""What every risk curve answers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.solver.plan import Integers

# A sampled risk is shown to be under a limit only if it is under it by this many standard errors.
STANDARD_ERRORS = 3


def margin_of(error: ArrayLike, is_sampled: ArrayLike) -> Array:
    """What to add to a risk to bound it, from its `sfpof_error`. Every tool uses this one rule.

    The quadrature's error is stated as a bound already. A sampled one is a standard error.
    """
    return np.where(is_sampled, STANDARD_ERRORS, 1) * np.asarray(error, dtype=float)


def as_flights(flights: ArrayLike) -> Integers:
    return np.asarray(flights, dtype=np.int64)


class RiskCurve:
    """One case's risk on each flight from 1 to `last`, by each of `methods`.

    A span `first` to `last` includes both ends, and defaults to the whole curve. Unless
    `is_exact`, only some flights are known, such as those that were sampled: only those are
    searched, and the others are interpolated.
    """

    methods: tuple[str, ...]
    last: int
    is_exact: bool
    stops: Integers  # The flights that an inspection follows.

    @property
    def case(self) -> Case:
        raise NotImplementedError

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the solver has to say of this curve."""
        raise NotImplementedError

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        """SFPOF on these flights."""
        raise NotImplementedError

    def error(self, method: str, flights: ArrayLike) -> Array:
        """Its absolute numerical error."""
        raise NotImplementedError

    def margin(self, method: str, flights: ArrayLike) -> Array:
        """How far the true SFPOF may lie from the one computed."""
        return margin_of(self.error(method, flights), not self.is_exact)

    def upper_bound(self, method: str, flights: ArrayLike) -> Array:
        """SFPOF plus its margin: the value that must be under a limit for a flight to be safe."""
        return np.minimum(self.sfpof(method, flights) + self.margin(method, flights), 1.0)

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        """Whether that error meets the tolerance."""
        raise NotImplementedError

    def peak(self, method: str, first: int = 1, last: int | None = None) -> tuple[int, float]:
        """The first flight of highest risk in a span, and that risk."""
        raise NotImplementedError

    def first_above(
        self,
        method: str,
        limit: float,
        first: int = 1,
        last: int | None = None,
        bound: bool = False,
    ) -> int | None:
        """The first flight of a span above `limit`. With `bound`, by its `upper_bound`."""
        raise NotImplementedError

    def first_unconverged(self, method: str, first: int = 1, last: int | None = None) -> int | None:
        """The first flight of a span that misses the tolerance."""
        raise NotImplementedError

    def failed(self, flights: ArrayLike) -> Array:
        """1 − E[S(n)]: the chance of having failed by the end of these flights; 0 at flight 0."""
        raise NotImplementedError

    def survived(self, flights: ArrayLike) -> Array:
        """E[S(n)]."""
        return 1 - self.failed(flights)

    def _failing(self, after: int, until: ArrayLike) -> Array:
        return np.maximum(self.failed(until) - self.failed(after), 0.0)

    def chance_of_failure(self, after: int, until: ArrayLike) -> Array:
        """The chance of failing by the end of flights `until`, given survival of flight `after`.

        If no part survives that flight, it is 1.
        """
        if (left := float(self.survived(after))) > 1e-36:
            return np.minimum(self._failing(after, until) / left, 1.0)
        return np.where(as_flights(until) > after, 1.0, 0.0)

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        """Flights enough to draw a span, with every spike, step and inspection among them."""
        raise NotImplementedError

    def detected(self, method: str = "freudenthal") -> Array:
        """The share found at each stop, of the population that the method carries."""
        raise NotImplementedError

    def repaired(self, method: str = "freudenthal") -> Array:
        """That share by stop and `[[repair_type]]`."""
        raise NotImplementedError
