"""Inspection trials, one row for each look at a crack or at a site that has none."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.errors import InputError
from riskengine.fitting.checks import column, is_size
from riskengine.model.base import Array
from riskengine.model.table import require

SCALES = ("log", "linear")
_MOST_COMPARED = 100
_GROUPS = 10


@dataclass(frozen=True, eq=False)
class Looks:
    """Rows of `counts` trials at a size, with their hits or their signal.

    `censored` is −1 where a signal is only known to be below its value, and 1 where above.
    Rows with one number in `cracks` are of one crack. Without it, every trial is of its own.
    `correlation` is that between two looks at one crack.
    """

    sizes: Array
    responses: Array
    counts: Array
    censored: Array
    cracks: NDArray[np.intp] | None
    inspectors: NDArray[np.str_] | None
    correlation: float = 1.0

    def rows(self, chosen: NDArray[np.bool_]) -> Looks:
        """Some of the rows."""
        columns: dict[str, Any] = {
            k: v[chosen] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return dataclasses.replace(self, **columns)

    def split(self) -> tuple[Looks, Looks]:
        """The trials of cracks, and those of sites with none."""
        if not self.sizes.any():
            raise InputError("no site has a crack", "give sizes above 0", "size")
        return self.rows(self.sizes > 0), self.rows(self.sizes == 0)

    def by_inspector(self) -> Iterator[tuple[str, Looks]]:
        """Each inspector's own trials, if there are several inspectors."""
        names = [] if self.inspectors is None else list(dict.fromkeys(self.inspectors.tolist()))
        if 1 < len(names) <= _MOST_COMPARED:
            for name in names:
                own = self.rows(self.inspectors == name)
                yield name, dataclasses.replace(own, inspectors=None)

    def tally(self) -> tuple[Array, Array, Array]:
        """Each different size, with its hits and its misses."""
        sizes, which = np.unique(self.sizes, return_inverse=True)
        hits, counts = (np.bincount(which, v).astype(float) for v in (self.responses, self.counts))
        return sizes, hits, counts - hits

    def groups(self) -> NDArray[np.intp]:
        """For each different size, its group: up to ten, of about as many trials each."""
        counts = np.sum(self.tally()[1:], axis=0)
        if counts.size <= _GROUPS:
            return np.arange(counts.size)
        tenths = (_GROUPS * (np.cumsum(counts) - counts / 2) / counts.sum()).astype(int)
        return np.unique(tenths, return_inverse=True)[1]

    @property
    def distinct(self) -> int:
        """The number of different cracks."""
        return int(self.counts.sum()) if self.cracks is None else np.unique(self.cracks).size

    @property
    def repeats(self) -> float:
        """How many trials are worth one independent trial.

        This is Kish's design effect, 1 + correlation · (Σk² / Σk − 1), for k looks at each crack.
        """
        if self.cracks is None:
            return 1.0
        looks = np.bincount(self.cracks, self.counts)
        return 1 + self.correlation * float(looks @ looks / looks.sum() - 1)


def _labels(name: str, values: Iterable[Any], size: int) -> list[str]:
    is_list = isinstance(values, Iterable) and not isinstance(values, str)
    if not is_list or len(labels := [str(value) for value in values]) != size:
        raise InputError("has the wrong length", "give one label for each row", name)
    return labels


def _numbered(keys: Iterable[Any]) -> NDArray[np.intp]:
    seen: dict[Any, int] = {}
    return np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)


def _turns(keys: Iterable[Any]) -> Iterator[int]:
    """For each key, how often it has come before."""
    seen: dict[Any, int] = {}
    for key in keys:
        seen[key] = seen.get(key, -1) + 1
        yield seen[key]


def looks(
    size: ArrayLike,
    response: Any,
    name: str,
    *,
    trials: ArrayLike = 1,
    censored: ArrayLike = 0,
    target: Iterable[Any] | None = None,
    inspector: Iterable[Any] | None = None,
) -> Looks:
    """Check the columns of a POD fit. `name` is what the responses are called."""
    sizes = column("size", size)
    fix = "give 0 for a site that has no crack"
    require(is_size(sizes) | (sizes == 0), "is not a positive size", fix, "size")
    counts, marks = column("trials", trials, sizes.size), column("censored", censored, sizes.size)
    whole = (counts >= 1) & (counts <= 1e9) & (counts == np.round(counts))
    require(whole, "is not a count", "give a whole number from 1 to 1e9", "trials")
    require(
        np.isin(marks, (-1, 0, 1)), "is not -1, 0 or 1", "give -1 for < and 1 for >", "censored"
    )
    inspectors = None if inspector is None else _labels("inspector", inspector, sizes.size)
    labels: Iterable[Any] | None = None
    if target is not None:
        labels = _labels("target", target, sizes.size)
    elif inspectors is not None:
        # Each inspector is taken to have seen the same cracks.
        labels = _turns(zip(inspectors, sizes.tolist(), strict=True))
    # One label with several sizes is a specimen with several cracks.
    cracks = None if labels is None else _numbered(zip(labels, sizes.tolist(), strict=True))
    names = None if inspectors is None else np.array(inspectors)
    return Looks(sizes, column(name, response, sizes.size), counts, marks, cracks, names)


def standardised(values: Array, name: str) -> tuple[Array, float, float]:
    """`values` less their mean, over their standard deviation, with those two."""
    centre, spread = float(values.mean()), float(values.std())
    if not spread > 1e-12 * abs(centre):
        raise InputError(f"every {name} is the same", "test cracks of a range of sizes")
    return (values - centre) / spread, centre, spread


def no_maximum(reason: str, fix: str) -> InputError:
    """The error for trials that fix no curve."""
    return InputError(f"the likelihood has no maximum: {reason}", fix)
