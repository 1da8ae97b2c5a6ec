"""What every risk curve answers, and the one rule for a risk's upper bound."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.diagnostics import Diagnostic
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers

# A sampled risk is shown to be under a limit only if it is under it by this many standard errors.
STANDARD_ERRORS = 3
# With a smaller chance than this of surviving so far, a part is taken to fail on its next flight.
_FEWEST_SURVIVORS = 1e-36
_OF_SINGLE_FLIGHTS = {"sfpof-not-converged", "sfpof-unbounded", "no-survivors-left"}


def margin_of(error: ArrayLike, is_sampled: ArrayLike) -> Array:
    """What to add to a risk to bound it, from its `sfpof_error`. Every tool uses this one rule.

    The quadrature's error is stated as a bound already. A sampled one is a standard error.
    """
    return np.where(is_sampled, STANDARD_ERRORS, 1) * np.asarray(error, dtype=float)


def as_flights(flights: ArrayLike) -> Integers:
    """Flight numbers as an array."""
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
    is_sampled: bool
    """Whether its `error` is a standard error. Otherwise that is a bound."""
    stops: Integers
    """The flights that an inspection follows."""

    @property
    def case(self) -> Case:
        """The inputs."""
        raise NotImplementedError

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The solver's notes and warnings about this curve."""
        raise NotImplementedError

    @property
    def general_diagnostics(self) -> tuple[Diagnostic, ...]:
        """Those of them that are not about single flights. They take less work to find."""
        return tuple(each for each in self.diagnostics if each.code not in _OF_SINGLE_FLIGHTS)

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        """SFPOF on these flights."""
        raise NotImplementedError

    def error(self, method: str, flights: ArrayLike) -> Array:
        """The absolute numerical error of SFPOF on these flights."""
        raise NotImplementedError

    def margin(self, method: str, flights: ArrayLike) -> Array:
        """How far the true SFPOF may lie from the one computed."""
        return margin_of(self.error(method, flights), self.is_sampled)

    def upper_bound(self, method: str, flights: ArrayLike) -> Array:
        """SFPOF plus its margin: the value that must be under a limit for a flight to be safe."""
        return np.minimum(self.sfpof(method, flights) + self.margin(method, flights), 1.0)

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        """Whether the numerical error meets the tolerance."""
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
        """E[S(n)]: the chance of having survived to the end of these flights."""
        return 1 - self.failed(flights)

    def _failing(self, after: int, until: ArrayLike) -> Array:
        """The chance, at new, of failing later than flight `after` and by the end of `until`."""
        return np.maximum(self.failed(until) - self.failed(after), 0.0)

    def chance_of_failure(self, after: int, until: ArrayLike) -> Array:
        """The chance of failing by the end of flights `until`, given survival of flight `after`.

        If no part survives that flight, it is 1.
        """
        survivors = float(self.survived(after))
        if survivors > _FEWEST_SURVIVORS:
            return np.minimum(self._failing(after, until) / survivors, 1.0)
        return np.where(as_flights(until) > after, 1.0, 0.0)

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        """Flights enough to draw a span, with every spike, step and inspection among them."""
        raise NotImplementedError

    def detected(self, method: str = "freudenthal") -> Array:
        """For each of the `stops`, the share found among the parts that the method counts."""
        raise NotImplementedError

    def repaired(self, method: str = "freudenthal") -> Array:
        """That share, by stop and by the `[[repair_type]]` that is fitted."""
        raise NotImplementedError
