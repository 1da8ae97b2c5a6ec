"""Which initial sizes and toughness values carry the risk on one flight."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import InstanceOf
from scipy import special

from riskengine.core.diagnostics import Diagnostic, from_attributes
from riskengine.core.errors import InputError
from riskengine.decision.runs import (
    checked_method,
    chosen_flight,
    derived_attributes,
    require_quadrature,
    run_at,
)
from riskengine.model.analysis import Analysis, Method
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.model.distributions import Distribution, Fixed, bisect_quantile
from riskengine.model.growth.curve import Curve
from riskengine.model.part import Part
from riskengine.model.strength import Strength
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature.solver import solve_share

_QUANTILES = np.array([0.05, 0.5, 0.95])
_SIZE_SCORES = np.array([-4.0, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10])
# A band of sizes is halved while it holds more of the risk than this.
_LARGEST_SHARE = 0.07
_MOST_HALVINGS = 14
_TOUGHNESS_SCORES = (-10.0, 6.0)
_TOUGHNESS_STEPS = (0.5, 0.25, 0.125, 0.0625)
# The map leaves out bands with less of the risk than this.
_LEAST_MAPPED = 5e-4
_MOST_MAPPED = 40
_LEAST_RISK = 1e-16
_ALL_SIZES = (-1.0, 1e300)


class _Band(Distribution):
    """The sizes of `whole` above `low` and up to `high`, which have the chance `share`."""

    whole: InstanceOf[Distribution]
    low: float
    high: float
    share: float

    def atoms(self) -> list[tuple[float, float]]:
        return [(at, p / self.share) for at, p in self.whole.atoms() if self.low < at <= self.high]

    def masses(self, edges: Array) -> Array:
        return self.whole.masses(np.clip(edges, max(self.low, 0.0), self.high)) / self.share

    def tails(self, x: Array) -> tuple[Array, Array]:
        sizes = np.ravel(x)
        edges = np.column_stack((np.zeros_like(sizes), sizes, np.full(sizes.shape, self.high)))
        below, above, _ = np.append(self.masses(edges.ravel()), 0.0).reshape(-1, 3).T
        return below.reshape(np.shape(x)), above.reshape(np.shape(x))

    def from_score(self, z: ArrayLike) -> Array:
        low, high = np.full(np.shape(z), max(self.low, 0.0)), np.full(np.shape(z), self.high)
        return bisect_quantile(self, z, low, high)

    def landmarks(self, scores: Array) -> Array:
        if not self.masses(np.array([0.0, self.high]))[0] > 0:
            return np.empty(0)
        marks = np.append(self.whole.landmarks(scores), (self.low, self.high))
        return marks[(marks >= max(self.low, 0.0)) & (marks <= min(self.high, 1e299))]


def _chance(size: Distribution, low: float, high: float) -> float:
    spread = size.masses(np.array([max(low, 0.0), high]))[0]
    return float(spread) + sum(p for at, p in size.atoms() if low < at <= high)


class _Splitter:
    """The chance of failing on the flight, for chosen sizes and toughness of the original part."""

    def __init__(self, case: Case, method: Method, flight: int) -> None:
        hours, self.method = case.usage.hours_per_flight, method
        earlier = []
        for kind in case.inspection:
            if times := [time for time in kind.flight_numbers(hours, flight) if time < flight]:
                earlier.append(kind.replace(flights=times, hours=None))
        analysis = Analysis(
            methods=(method,), report_flights=(flight,), tolerance=case.analysis.tolerance
        )
        self.plan = Plan.of(case.replace(analysis=analysis, inspection=earlier))
        # The part in question is the last that every aircraft was given new.
        epochs = [epoch for epoch in self.plan.epochs if epoch.start < flight]
        self.first = max(index for index, epoch in enumerate(epochs) if epoch.is_renewed)
        self.plan, self.original = self.plan.with_epochs(epochs), epochs[self.first].parts[0]
        self.whole, self.evidence = solve_share(self.plan, method, 0.0)
        self.own = solve_share(self._of(self.original.size, None), method, 0.0)[0]

    def _of(self, size: Distribution, toughness: float | None) -> Plan:
        # With repairs that cannot fail, what is left is the original part's own risk.
        unbreakable = Strength(residual=[[0.0, 1e15], [1.0, 1e15]], critical_crack=1.0)
        sound = Part(Fixed(value=1e-9), Curve.exponential(1e-12), unbreakable)
        epochs = list(self.plan.epochs)
        for index in range(self.first, len(epochs)):
            main, *others = epochs[index].parts
            strength = main.strength
            if toughness is not None and strength.toughness == self.original.strength.toughness:
                strength = strength.replace(toughness=max(toughness, 1e-100))
            main = dataclasses.replace(main, size=size, strength=strength)
            epochs[index] = dataclasses.replace(epochs[index], parts=(main, *[sound] * len(others)))
        return self.plan.with_epochs(epochs)

    def __call__(self, band: tuple[float, float], toughness: float | None = None) -> float:
        size = self.original.size
        share = _chance(size, *band)
        if not share > 0:
            return 0.0
        if band != _ALL_SIZES:
            size = _Band(whole=size, low=band[0], high=band[1], share=share)
        try:
            # A slice that is a sliver of the risk needs few digits of its own.
            whole = 0.0 if self.plan.epochs[self.first].is_joint else self.own / max(share, 1e-200)
            risk, evidence = solve_share(self._of(size, toughness), self.method, whole)
        except InputError as error:
            if error.field != "history":
                raise
            return 0.0  # No size in the band can explain the findings.
        return share * risk * evidence / self.evidence


def _size_bands(split: _Splitter, total: float) -> tuple[Array, Array]:
    """Edges of bands of initial size, narrow where the risk is, and each band's risk."""
    size = split.original.size
    atoms = sorted(size.atoms(), key=lambda atom: -atom[1])[:20]
    # Each point mass gets a band of no width.
    points = [edge for at, _ in atoms for edge in (at, np.nextafter(at, -1.0)) if edge >= 0]
    edges = np.unique([*_ALL_SIZES, *np.minimum(size.from_score(_SIZE_SCORES), 1e200), *points])
    risks = {band: split(band) for band in itertools.pairwise(edges.tolist())}
    for _ in range(_MOST_HALVINGS):
        for low, high in [band for band, risk in risks.items() if risk > _LARGEST_SHARE * total]:
            middle = 2 * low if high == _ALL_SIZES[1] else (max(low, high / 1e4) * high) ** 0.5
            if max(low, 0) * (1 + 1e-9) < middle < high:
                del risks[low, high]
                risks |= {band: split(band) for band in ((low, middle), (middle, high))}
    bands = sorted(risks)
    return np.array([bands[0][0], *(high for _, high in bands)]), np.array(
        [risks[b] for b in bands]
    )


def _toughness_nodes(
    split: _Splitter, toughness: Distribution, total: float
) -> tuple[Array, Array, Array]:
    """Normal scores of toughness, their weights and their risks: the trapezoid rule."""
    known: dict[float, float] = {}
    for step in _TOUGHNESS_STEPS:
        scores = np.arange(_TOUGHNESS_SCORES[0], _TOUGHNESS_SCORES[1] + step / 2, step)
        weights = step * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
        for score, value in zip(scores, toughness.from_score(scores), strict=True):
            if score not in known:
                known[score] = split(_ALL_SIZES, float(value))
        risks = weights * [known[score] for score in scores]
        if abs(risks.sum() / total - 1) < 5e-3 and risks.max() < total / 4:
            break
    return scores, weights, risks


def _mapped(risks: Array) -> Array:
    largest = np.argsort(-risks)[:_MOST_MAPPED]
    return np.sort(largest[risks[largest] > _LEAST_MAPPED * risks.sum()])


def _percentiles(edges: Array, risks: Array) -> Array:
    """Where the running share of the risk reaches each quantile, taken as even within a band."""
    return np.interp(_QUANTILES, np.append(0.0, risks.cumsum()) / risks.sum(), edges)


def risk_drivers(
    case: Case,
    *,
    method: str | None = None,
    flight: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """Split the SFPOF of one flight by the original part's initial size and toughness.

    `flight` defaults to the reported flight of highest risk. `repaired_share` is the part of the
    risk that repaired parts carry. The rest, taken as 1, is split into `risk_by_size` (bands from
    `size_low` to `size_high`), `risk_by_toughness` and their joint `risk_map` (NaN where it is
    negligible), beside `fleet_by_size` and `fleet_by_toughness`, the shares of all parts.
    `size_quantile` and `toughness_quantile` hold 5%, 50% and 95% of that risk below them.
    """
    require_quadrature(case, "splitting the risk")
    chosen = checked_method(case, method)
    at = chosen_flight(case, chosen, flight)
    run = run_at(case, [chosen], [at])
    split = _Splitter(case, chosen, at)
    whole, own = split.whole, split.own
    if not own > _LEAST_RISK:
        whose = (
            "the risk" if whole <= _LEAST_RISK else "repairs carry the risk; the original part's"
        )
        problem = f"{whose} on flight {at:,} is below {_LEAST_RISK:g}, too small to split"
        raise InputError(problem, "choose another flight", "flight")

    size = split.original.size
    edges, by_size = _size_bands(split, own)
    bands = list(itertools.pairwise(edges.tolist()))
    shown = np.clip(edges, 0.0, 2 * edges[-2])
    sizes = _percentiles(shown, by_size)
    result = xr.Dataset(
        {
            "sfpof": run["sfpof"].item(),
            "repaired_share": min(max(1 - own / whole, 0.0), 1.0),
            "risk_by_size": ("size_band", by_size / by_size.sum()),
            "fleet_by_size": ("size_band", [_chance(size, *band) for band in bands]),
            "size_quantile": ("share_below", sizes),
            "fleet_above_size": ("share_below", size.sf(sizes)),
        },
        {
            "share_below": _QUANTILES,
            "size_low": ("size_band", shown[:-1]),
            "size_high": ("size_band", np.append(shown[1:-1], np.inf)),
        },
    )
    sums = {"initial size": by_size.sum()}
    toughness = split.original.strength.toughness
    if toughness is not None and not toughness.atoms():
        scores, weights, by_toughness = _toughness_nodes(split, toughness, own)
        values, half = toughness.from_score(scores), (scores[1] - scores[0]) / 2
        sums["toughness"] = by_toughness.sum()
        # Each node stands for the half step on either side of it.
        borders = np.append(scores - half, scores[-1] + half)
        middle = _percentiles(borders, by_toughness)
        joint, rows = np.full((len(bands), scores.size), np.nan), _mapped(by_size)
        for done, row in enumerate(rows, start=1):
            for column in _mapped(by_toughness):
                joint[row, column] = (
                    weights[column] * split(bands[row], float(values[column])) / own
                )
            if progress is not None:
                progress(done, rows.size)
        result = result.assign(
            risk_by_toughness=("toughness", by_toughness / by_toughness.sum()),
            fleet_by_toughness=("toughness", weights),
            risk_map=(("size_band", "toughness"), joint),
            toughness_quantile=("share_below", toughness.from_score(middle)),
            fleet_below_toughness=("share_below", special.ndtr(middle)),
        ).assign_coords(toughness=values)
    warnings = [
        Diagnostic(
            "risk-split-rough", f"The split by {name} adds up to {found / own:.1%} of the risk."
        )
        for name, found in sums.items()
        if abs(found / own - 1) > 0.02 + 2 * case.analysis.tolerance
    ]
    result.attrs = derived_attributes(
        case, run, "drivers", [*from_attributes(run.attrs), *warnings]
    )
    units = case.units
    result.attrs |= {"sfpof_method": chosen, "flight": at}
    result.attrs |= {"length_unit": units.length, "toughness_unit": units.toughness_unit}
    return result
