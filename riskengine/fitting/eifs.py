"""From fleet findings to an initial size distribution (Liao section 3.2)."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from riskengine.core.reprs import brief_repr
from riskengine.fitting.estimation.surface import NoMaximumError
from riskengine.fitting.frames import FromTables, fit_frame
from riskengine.fitting.life import LAWS, fit_life, outlying_lives
from riskengine.fitting.life_data import LifeData
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.model.distributions import Lognormal, Weibull
from riskengine.model.growth.kinds import TabulatedGrowth
from riskengine.model.sizes.regressed import RegressedSizes
from riskengine.model.sizes.ttcs import Ttcs
from riskengine.model.strength import Strength
from riskengine.model.table import is_frame, read_logs_of

_FEW_CRACKS = 10
# A tabulated curve does not depend on strength, but asks for one.
_ANY_STRENGTH = {"residual": [[0.0, 1.0], [1.0, 1.0]]}


@dataclass(frozen=True, eq=False)
class EifsFit(FromTables):
    """A time to crack size, and the initial sizes that it implies.

    `section` is a case's `eifs`. `life` is the time to the common size, and `sizes` the size at
    time zero. `times` are the findings' times to the common size (lower bounds where `cracked`
    is false), each standing for `counts` locations. `sigma_before` and `sigma_after` are the
    sample standard deviations of the cracks' ln time, as found and as regressed.
    `scatter_bounds` are 95% likelihood-ratio bounds on the sigma or shape that the findings give,
    even where another is assumed. `length` is the unit of size, where a case or a table gave it.
    """

    section: Ttcs
    life: Lognormal | Weibull
    sizes: RegressedSizes
    times: Array
    cracked: NDArray[np.bool_]
    counts: Array
    sigma_before: float | None
    sigma_after: float | None
    scatter_bounds: tuple[float, float] | None
    warnings: tuple[str, ...]
    length: str | None = None

    __repr__ = brief_repr

    def size_exceeded(self, probability: ArrayLike) -> Array:
        """The initial size that is exceeded with the given probability."""
        return self.sizes.from_score(-special.ndtri(np.asarray(probability, dtype=float)))

    def to_dict(self) -> dict[str, Any]:
        """A case's `eifs`: the fitted `life`, with its source for confidence bands."""
        source, life = self.section.source().to_dict(), self.life.to_dict()
        keys = {key: source.pop(key) for key in ("distribution", "time", "crack")}
        keys["life"] = {key: value for key, value in life.items() if value != 0}
        return keys if "life" in source else {**keys, "fitted_to": source}

    def table(self) -> Array:
        """Rows of (initial size, chance of exceeding it), down to 1e-19, for other programs."""
        sizes = np.unique(self.sizes.landmarks(np.linspace(-5.0, 9.0, 281)))
        return np.column_stack((sizes, self.sizes.sf(sizes)))


def _log_deviation(times: Array, counts: Array) -> float | None:
    if counts.sum() < 2:
        return None
    return float(np.sqrt(np.cov(np.log(times), fweights=counts.astype(np.int64))))


def _scatter(section: Ttcs, data: LifeData) -> tuple[tuple[float, float] | None, list[str]]:
    """The bounds that findings set on the scatter, if any, and what is odd about them."""
    family, name = ("weibull", "shape") if section.is_weibull else ("lognormal", "sigma")
    spread = section.assumed_spread
    odd = outlying_lives(data, LAWS[family], slope=spread and 1 / spread)
    cautions = [f"Regressed to the common size, there is an {text}." for text in odd]
    try:
        scatter = fit_life(data, family).estimates()[name]
    except NoMaximumError:
        return None, cautions
    if spread and not scatter.lower <= getattr(section, name) <= scatter.upper:
        cautions.append(
            f"The assumed {name}, {getattr(section, name):g}, is outside the 95% bounds that the "
            f"findings set, {scatter.lower:.3g} to {scatter.upper:.3g}."
        )
    return (scatter.lower, scatter.upper), cautions


def _warnings(section: Ttcs, sizes: RegressedSizes, found: Array, counts: Array) -> Iterator[str]:
    first = float(sizes.curve.sizes[0])
    if np.isfinite(sizes.curve.last_size) and first > 0:
        if (share := float(sizes.cdf(first * (1 - 1e-12)))) > 1e-3:
            yield (
                f"{100 * share:.4g}% of the initial sizes are below the growth curve's first size, "
                f"{first:g}. The curve is continued exponentially through its first two points, "
                "so use these sizes with this curve only."
            )
        if section.crack < first or np.any((found > 0) & (found < first)):
            yield (
                f"A size below the growth curve's first, {first:g}, was regressed along its "
                "continuation. The times to crack rest on that: extend the curve to smaller sizes."
            )
    if sizes.share_too_long > 1e-6:
        yield (
            f"A share of {sizes.share_too_long:.2g} of the times is longer than the curve can "
            f"express. They are shortened to {sizes.longest_time:,.6g}, which is conservative."
        )
    if any(size > sizes.smallest_size for size, _ in sizes.atoms()):
        yield (
            "The growth curve has flat stretches. A crack on one starts from its end, which is "
            "conservative. Give the sizes with more digits to avoid this."
        )
    cracks = counts[found > 0].sum()
    if found.size and cracks < _FEW_CRACKS and not section.assumed_spread:
        yield (
            f"The scatter rests on {cracks:.0f} cracks, and may be well below the true one. "
            "Compare with an assumed sigma or shape."
        )
    if found.size and found.all() and section.anchor is None:
        yield (
            "Every finding is a crack. If other locations were inspected and found clear, add "
            "them with size 0: without them, the times are too short and too alike."
        )


def _is_table(value: Any) -> bool:
    return is_frame(value) or isinstance(value, str | os.PathLike)


def fit_eifs(
    growth: Case | os.PathLike[str] | ArrayLike,
    *,
    crack: float,
    time: Literal["hours", "flights"] = "hours",
    interpolation: Literal["log", "linear"] = "log",
    **keys: Any,
) -> EifsFit:
    """Regress findings to the common size `crack`, find their distribution, and regress it to zero.

    `growth` is a case, whose curve is used, or rows of (time, size) with their `interpolation`.
    Times are in `time`. `keys` are those of a `ttcs` section: `findings` (rows of time, size and
    perhaps count) with `fit`, `detectable` and any assumed `sigma` or `shape`;
    `anchor` with `sigma`, `shape` or `findings` (Liao Eq. 6); or `life`.
    The initial size is G(G⁻¹(crack) − T), with no refit (Liao Fig. 7).

    `growth` and `findings` may be DataFrames or files, whose units are converted to the curve's.
    """
    if _is_table(keys.get("findings")) or _is_table(growth):
        table = keys.pop("findings") if _is_table(keys.get("findings")) else None
        keys |= {"crack": crack, "time": time, "interpolation": interpolation}
        return fit_frame("eifs", table, growth=growth, **keys)
    section = Ttcs.from_dict({"time": time, "crack": crack, **keys})
    if isinstance(growth, Case):
        hours = growth.usage.hours_per_flight
        curve = growth.design().curve
        curve_accounts = read_logs_of(growth.growth)
    else:
        curve_accounts = []
        hours, table = 1.0, {"time": time, "interpolation": interpolation, "table": growth}
        curve = TabulatedGrowth.from_dict(table).curve(hours, Strength.from_dict(_ANY_STRENGTH))
    sizes = section.initial_sizes(curve, hours)
    times, found, counts = section.regressed_findings(curve, hours)
    seen, cracked = np.array([row[0] for row in section.findings or ()]), found > 0
    bounds, cautions, told = None, list[str](), times > 0
    if section.findings:
        upper = np.where(cracked, times, np.inf)
        bounds, cautions = _scatter(section, LifeData(times[told], upper[told], count=counts[told]))
    return EifsFit(
        section,
        section.life_distribution(curve, hours),
        sizes,
        times,
        cracked,
        counts,
        _log_deviation(seen[cracked], counts[cracked]),
        _log_deviation(times[cracked], counts[cracked]),
        bounds,
        (*_warnings(section, sizes, found, counts), *cautions),
        growth.units.length if isinstance(growth, Case) else None,
        accounts=(*curve_accounts, *read_logs_of(section)),
    )
