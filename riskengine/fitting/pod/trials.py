"""Inspection trials. In a trial, one inspector looks once at a crack, or at a site with none."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.errors import InputError
from riskengine.fitting.checks import column, is_size
from riskengine.model.records.base import Array
from riskengine.model.records.table import require

_MOST_INSPECTORS_COMPARED = 100
_GROUPS = 10


class HitTally(NamedTuple):
    """Each different size, rising, with the numbers of its hits and its misses."""

    sizes: Array
    hits: Array
    misses: Array


@dataclass(frozen=True, eq=False)
class InspectionTrials:
    """Rows of trials. Each array has one value for each row."""

    sizes: Array
    """The crack's size, in the unit `unit`. It is 0 for a site with no crack."""
    responses: Array
    """The number of hits, or the signal."""
    counts: Array
    """The number of trials."""
    censored: Array
    """−1 where a signal is only known to be below its value, 1 where above, and otherwise 0."""
    cracks: NDArray[np.intp] | None = None
    """A number that the rows of one crack share. Without it, each trial is of a different crack."""
    inspectors: NDArray[np.str_] | None = None
    """The inspector's name."""
    correlation: float = 1.0
    """The correlation between two trials of one crack."""
    unit: str | None = None
    """The unit of size, if a table gave it."""

    def rows(self, chosen: NDArray[np.bool_]) -> InspectionTrials:
        """Some of the rows."""
        columns: dict[str, Any] = {
            name: values[chosen]
            for name, values in vars(self).items()
            if isinstance(values, np.ndarray)
        }
        return dataclasses.replace(self, **columns)

    def split(self) -> tuple[InspectionTrials, InspectionTrials]:
        """The trials of cracks, and those of sites with none."""
        if not self.sizes.any():
            raise InputError("no site has a crack", "give sizes above 0", "size")
        return self.rows(self.sizes > 0), self.rows(self.sizes == 0)

    def by_inspector(self) -> Iterator[tuple[str, InspectionTrials]]:
        """Each inspector's own trials, if there are several inspectors."""
        names = [] if self.inspectors is None else list(dict.fromkeys(self.inspectors.tolist()))
        if 1 < len(names) <= _MOST_INSPECTORS_COMPARED:
            for name in names:
                own = self.rows(self.inspectors == name)
                yield name, dataclasses.replace(own, inspectors=None)

    def tally(self) -> HitTally:
        """The hits and the misses at each different size."""
        sizes, which = np.unique(self.sizes, return_inverse=True)
        hits = np.bincount(which, self.responses).astype(float)
        counts = np.bincount(which, self.counts).astype(float)
        return HitTally(sizes, hits, counts - hits)

    def groups(self) -> NDArray[np.intp]:
        """For each different size, its group: up to ten, of about as many trials each."""
        tally = self.tally()
        counts = tally.hits + tally.misses
        if counts.size <= _GROUPS:
            return np.arange(counts.size)
        tenths = (_GROUPS * (np.cumsum(counts) - counts / 2) / counts.sum()).astype(int)
        return np.unique(tenths, return_inverse=True)[1]

    def shares_by_size(self) -> tuple[Array, Array]:
        """The mean size in each of the `groups`, and the share of its trials that were hits."""
        sizes, hits, misses = self.tally()
        groups = self.groups()
        counts = np.bincount(groups, hits + misses)
        mean_sizes = np.bincount(groups, sizes * (hits + misses)) / counts
        return mean_sizes, np.bincount(groups, hits) / counts

    @property
    def distinct(self) -> int:
        """The number of different cracks."""
        return int(self.counts.sum()) if self.cracks is None else np.unique(self.cracks).size

    @property
    def repeats(self) -> float:
        """How many trials are worth one independent trial.

        This is Kish's design effect, 1 + correlation · (Σk² / Σk − 1), for k trials of each crack.
        """
        if self.cracks is None:
            return 1.0
        per_crack = np.bincount(self.cracks, self.counts)
        return 1 + self.correlation * float(per_crack @ per_crack / per_crack.sum() - 1)


def checked_trials(
    size: ArrayLike,
    response: Any,
    response_name: str,
    *,
    trials: ArrayLike = 1,
    censored: ArrayLike = 0,
    target: Iterable[Any] | None = None,
    inspector: Iterable[Any] | None = None,
    unit: str | None = None,
) -> InspectionTrials:
    """Check the columns of a POD fit. Errors call the responses `response_name`."""
    sizes = column("size", size)
    fix = "give 0 for a site that has no crack"
    require(is_size(sizes) | (sizes == 0), "is not a positive size", fix, "size")
    counts, marks = column("trials", trials, sizes.size), column("censored", censored, sizes.size)
    whole = (counts >= 1) & (counts <= 1e9) & (counts == np.round(counts))
    require(whole, "is not a count", "give a whole number from 1 to 1e9", "trials")
    fix = "give -1 for a signal below its value, 1 for one above it, or 0"
    require(np.isin(marks, (-1, 0, 1)), "is not -1, 0 or 1", fix, "censored")
    inspectors = None if inspector is None else _labels("inspector", inspector, sizes.size)
    targets = None if target is None else _labels("target", target, sizes.size)
    return InspectionTrials(
        sizes=sizes,
        responses=column(response_name, response, sizes.size),
        counts=counts,
        censored=marks,
        cracks=_crack_numbers(sizes.tolist(), targets, inspectors),
        inspectors=None if inspectors is None else np.array(inspectors),
        unit=unit,
    )


def _labels(name: str, values: Iterable[Any], size: int) -> list[str]:
    is_list = isinstance(values, Iterable) and not isinstance(values, str)
    labels = [str(value) for value in values] if is_list else []
    if len(labels) != size:
        raise InputError("has the wrong length", "give one label for each row", name)
    return labels


def _crack_numbers(
    sizes: list[float], targets: list[str] | None, inspectors: list[str] | None
) -> NDArray[np.intp] | None:
    """A number for each row, which the rows of one crack share. None if nothing says which."""
    labels: list[Any]
    if targets is not None:
        labels = targets
    elif inspectors is not None:
        # Each inspector is taken to have seen the same cracks. So one inspector's nth crack of a
        # size is every other's nth crack of that size.
        labels, seen = [], Counter[tuple[str, float]]()
        for key in zip(inspectors, sizes, strict=True):
            labels.append(seen[key])
            seen[key] += 1
    else:
        return None
    # One label with several sizes is a specimen with several cracks.
    numbers: dict[tuple[Any, float], int] = {}
    cracks = zip(labels, sizes, strict=True)
    return np.array([numbers.setdefault(crack, len(numbers)) for crack in cracks], dtype=np.intp)


def standardised(values: Array, name: str) -> tuple[Array, float, float]:
    """(values − mean) / standard deviation, then the mean and the standard deviation."""
    centre, spread = float(values.mean()), float(values.std())
    if not spread > 1e-12 * abs(centre):
        raise InputError(f"every {name} is the same", "test cracks of a range of sizes")
    return (values - centre) / spread, centre, spread


def no_maximum(reason: str, fix: str) -> InputError:
    """The error for trials that determine no curve."""
    return InputError(f"the likelihood has no maximum: {reason}", fix)
