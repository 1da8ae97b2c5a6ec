"""From fleet findings to a distribution of the equivalent initial flaw size (Liao section 3.2).

With G the growth curve and a* a common crack size:

1. A crack of size a, found at time t, is regressed to the time T = t + G⁻¹(a*) − G⁻¹(a).
2. T, the time to crack size (TTCS), is given a lognormal or Weibull distribution.
3. The initial size is G(G⁻¹(a*) − T). No distribution is fitted to it.

A case does the same with its `ttcs` section, so those steps are in `model/sizes/ttcs.py`. This
module adds what an engineer needs to judge the fit: bounds on its scatter, and diagnostics.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.reprs import brief_repr
from riskengine.core.text import counted, with_unit
from riskengine.fitting.estimation.surface import NoMaximumError
from riskengine.fitting.from_tables import FromTables
from riskengine.fitting.life.data import LifeData
from riskengine.fitting.life.fit import fit_life, outlying_lives
from riskengine.fitting.life.result import LAWS
from riskengine.fitting.requests import EifsRequest, LifeRequest, blamed_on_options
from riskengine.model.case import Case
from riskengine.model.distributions import Lognormal, Weibull
from riskengine.model.growth.curve import Curve
from riskengine.model.growth.kinds import TabulatedGrowth
from riskengine.model.records.base import Array
from riskengine.model.records.case_units import building_in
from riskengine.model.records.table import read_logs_of
from riskengine.model.sizes.regressed import RegressedSizes
from riskengine.model.sizes.ttcs import Ttcs
from riskengine.model.strength import Strength

_FEW_CRACKS = 10
# A tabulated curve does not depend on strength, but asks for one.
_ANY_STRENGTH = {"residual": [[0.0, 1.0], [1.0, 1.0]]}


@dataclass(frozen=True, eq=False)
class EifsFit(FromTables):
    """A time to crack size, and the initial sizes that it implies.

    Times are in the unit `section.time`, and sizes in the growth curve's unit of length.
    """

    section: Ttcs
    """The `eifs` section of a case that gives this fit."""
    life: Lognormal | Weibull
    """The distribution of the time to the common size."""
    sizes: RegressedSizes
    """The distribution of the size at time zero."""
    times: Array
    """Each finding's time to the common size. It is a lower bound where nothing was found."""
    cracked: NDArray[np.bool_]
    """Whether each finding is a crack."""
    counts: Array
    """The number of locations that each finding stands for."""
    sigma_before: float | None
    """The sample standard deviation of the cracks' ln time, as they were found."""
    sigma_after: float | None
    """The same, after they are regressed to the common size."""
    scatter_bounds: tuple[float, float] | None
    """The findings' 95% likelihood-ratio bounds on sigma or shape, even if that is assumed."""
    warnings: tuple[Diagnostic, ...]
    """What to know before relying on the fit."""
    length: str | None = None
    """The unit of size, if a case or a table gave it."""

    __repr__ = brief_repr

    def size_exceeded(self, probability: ArrayLike) -> Array:
        """The initial size that is exceeded with the given probability."""
        return self.sizes.from_score(-special.ndtri(np.asarray(probability, dtype=float)))

    def to_dict(self) -> dict[str, Any]:
        """A case's `eifs`: the fitted `life`, with its source for confidence bands."""
        source, life = self.section.source().to_dict(), self.life.to_dict()
        keys = {key: source.pop(key) for key in ("distribution", "time", "crack")}
        keys["life"] = {key: value for key, value in life.items() if value != 0}
        if "life" not in source:
            keys["fitted_to"] = source
        return keys

    def table(self) -> Array:
        """Rows of (initial size, chance of exceeding it), down to 1e-19, for other programs."""
        sizes = np.unique(self.sizes.landmarks(np.linspace(-5.0, 9.0, 281)))
        return np.column_stack((sizes, self.sizes.sf(sizes)))


def fit_eifs(
    growth: Case | ArrayLike, findings: Any, request: EifsRequest, length: str | None = None
) -> EifsFit:
    """Regress `findings`, which are rows of (time, size, count) or None, along a growth curve.

    `growth` is a case, whose curve is used, or rows of (time, size) with sizes in `length`.
    """
    with blamed_on_options(*EifsRequest.model_fields, "fit"):
        section = request.section(findings)
        if isinstance(growth, Case):
            curve, hours_per_flight = growth.design().curve, growth.usage.hours_per_flight
            length, read_logs = growth.units.length, read_logs_of(growth.growth)
        else:
            # The curve and the findings share one unit of time, so any flight length will do.
            curve, hours_per_flight = _curve_through(growth, section.time, request), 1.0
            read_logs = []
        with building_in({"length": length}):
            sizes = section.initial_sizes(curve, hours_per_flight)
    times, found_sizes, counts = section.regressed_findings(curve, hours_per_flight)
    found_at = np.array([row[0] for row in section.findings or ()])
    cracked = found_sizes > 0

    bounds, diagnostics = None, list(_curve_diagnostics(section, sizes, found_sizes, length))
    if section.findings:
        # A clear finding that regresses to before new says nothing about the life.
        used = times > 0
        upper = np.where(cracked, times, np.inf)
        lives = LifeData(times[used], upper[used], count=counts[used], unit=section.time)
        bounds = _scatter_bounds(section, lives)
        diagnostics += _findings_diagnostics(section, cracked, counts)
        diagnostics += _scatter_diagnostics(section, lives, bounds)
    return EifsFit(
        section=section,
        life=section.life_distribution(curve, hours_per_flight),
        sizes=sizes,
        times=times,
        cracked=cracked,
        counts=counts,
        sigma_before=_log_deviation(found_at[cracked], counts[cracked]),
        sigma_after=_log_deviation(times[cracked], counts[cracked]),
        scatter_bounds=bounds,
        warnings=tuple(diagnostics),
        length=length,
        accounts=(*read_logs, *read_logs_of(section)),
    )


def _curve_through(rows: ArrayLike, time: str, request: EifsRequest) -> Curve:
    keys = {"time": time, "interpolation": request.interpolation, "table": rows}
    return TabulatedGrowth.from_dict(keys).curve(1.0, Strength.from_dict(_ANY_STRENGTH))


def _log_deviation(times: Array, counts: Array) -> float | None:
    """The sample standard deviation of ln time, with n − 1."""
    if counts.sum() < 2:
        return None
    return float(np.sqrt(np.cov(np.log(times), fweights=counts.astype(np.int64))))


def _family_and_scatter(section: Ttcs) -> tuple[str, str]:
    """The names of the distribution, and of its parameter of scatter."""
    return ("weibull", "shape") if section.is_weibull else ("lognormal", "sigma")


def _scatter_bounds(section: Ttcs, lives: LifeData) -> tuple[float, float] | None:
    """The 95% bounds that the findings alone set on the scatter, if they set any."""
    family, name = _family_and_scatter(section)
    try:
        scatter = fit_life(lives, LifeRequest.of(distribution=family)).estimates()[name]
    except NoMaximumError:
        return None
    return scatter.lower, scatter.upper


def _scatter_diagnostics(
    section: Ttcs, lives: LifeData, bounds: tuple[float, float] | None
) -> Iterator[Diagnostic]:
    """Outliers among the regressed times, and an assumed scatter that they contradict."""
    family, name = _family_and_scatter(section)
    slope = 1 / section.assumed_spread if section.assumed_spread else None
    yield from outlying_lives(lives, LAWS[family], slope=slope, noun="regressed time")
    assumed = getattr(section, name)
    if assumed and bounds and not bounds[0] <= assumed <= bounds[1]:
        yield Diagnostic(
            "eifs-fit-scatter-contradicted",
            f"The assumed {name}, {assumed:g}, is outside the 95% bounds that the findings set, "
            f"{bounds[0]:.3g} to {bounds[1]:.3g}. Check the assumption, or let the scatter be "
            "fitted.",
        )


def _findings_diagnostics(
    section: Ttcs, cracked: NDArray[np.bool_], counts: Array
) -> Iterator[Diagnostic]:
    cracks = int(counts[cracked].sum())
    if cracks < _FEW_CRACKS and not section.assumed_spread:
        yield Diagnostic(
            "eifs-fit-few-cracks",
            f"The scatter is fitted to only {counted(cracks, 'crack')}, and may be well below the "
            "true one. Compare with a fit that assumes sigma or the shape.",
        )
    if cracked.all() and section.anchor is None:
        yield Diagnostic(
            "eifs-fit-no-clear-findings",
            "Every finding is a crack. If other locations were inspected and found clear, add "
            "them with size 0. Without them, the fitted times are too short and too alike.",
        )


def _curve_diagnostics(
    section: Ttcs, sizes: RegressedSizes, found_sizes: Array, length: str | None
) -> Iterator[Diagnostic]:
    """Where the regression needs more of the growth curve than its table gives."""
    first = float(sizes.curve.sizes[0])
    is_table = np.isfinite(sizes.curve.last_size)
    if is_table and first > 0:
        share_below = float(sizes.cdf(first * (1 - 1e-12)))
        if share_below > 1e-3:
            yield Diagnostic(
                "eifs-fit-sizes-below-curve",
                f"{100 * share_below:.4g}% of the initial sizes are below the growth curve's first "
                f"size, {with_unit(first, length)}. The curve is continued exponentially through "
                "its first two points, so use these sizes with this curve only.",
            )
        if section.crack < first or np.any((found_sizes > 0) & (found_sizes < first)):
            yield Diagnostic(
                "eifs-fit-finding-below-curve",
                "The common size or a finding is below the growth curve's first size, "
                f"{with_unit(first, length)}, so the regressed times depend on an extrapolation of "
                "the curve. Extend the curve to smaller sizes.",
            )
    if sizes.share_too_long > 1e-6:
        yield Diagnostic(
            "eifs-fit-times-shortened",
            f"The growth curve takes at most {sizes.longest_time:,.6g} {section.time} to reach the "
            f"common size, and {100 * sizes.share_too_long:.2g}% of the fitted times are longer. "
            "They are shortened to that time, which is conservative.",
        )
    if any(size > sizes.smallest_size for size, _ in sizes.atoms()):
        yield Diagnostic(
            "eifs-fit-flat-curve",
            "The growth curve has flat stretches. A crack on one starts from its end, which is "
            "conservative. Give the sizes with more digits to avoid this.",
        )
