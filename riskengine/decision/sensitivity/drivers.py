"""Which initial sizes and toughness values carry the risk on one flight.

The chance of failing on a flight is a mean over the initial size and the toughness, so it can be
split. The case is solved again with the original part's size held within one band, or with its
toughness fixed at one value, and each answer is weighted by the chance of that band or value.
Repaired parts are made unbreakable for these runs, so what is split is the original part's risk.

With several cracks or corrosion, the sampler's failing parts are sorted into the same bands.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import InstanceOf
from scipy import special

from riskengine.core.diagnostics import Diagnostic, from_attributes
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.decision.runs import (
    LOWEST_RISK,
    derived_attributes,
    result_on_flight,
)
from riskengine.decision.sensitivity.request import DriversRequest
from riskengine.model.analysis import Analysis, Method
from riskengine.model.case import Case
from riskengine.model.distributions import Distribution, Fixed, bisect_quantile
from riskengine.model.growth.curve import Curve
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.model.strength import Strength
from riskengine.solver.curve import solve_share
from riskengine.solver.plan import Plan

_QUANTILES = np.array([0.05, 0.5, 0.95])
# The first bands of size have their edges at these normal scores. Each of the likeliest few exact
# sizes gets a band of its own. A band is then halved while it holds too large a share of the risk.
_SIZE_SCORES = np.array([-4.0, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10])
_MOST_EXACT_SIZES = 20
_LARGEST_BAND_SHARE = 0.07
_MOST_HALVINGS = 14
# Toughness nodes span these normal scores. Their step is halved until their risks add up to the
# whole, within a relative error, and no one node holds too large a share.
_TOUGHNESS_SCORES = (-10.0, 6.0)
_TOUGHNESS_STEPS = (0.5, 0.25, 0.125, 0.0625)
_NODE_SUM_ERROR = 5e-3
_LARGEST_NODE_SHARE = 0.25
# The joint map covers this many bands and nodes at most, and none with less of the risk than this.
_MOST_MAPPED = 40
_LEAST_MAPPED = 5e-4
# A split gets a warning if its sum is further than this from the whole, beyond the solver's error.
_ROUGH_SPLIT = 0.02


class _SizeBand(NamedTuple):
    """The initial sizes above `low` and up to `high`, in the case's length."""

    low: float
    high: float


# It starts below 0, so that a size of exactly 0 is in it.
_ALL_SIZES = _SizeBand(-1.0, 1e300)


class _ToughnessNodes(NamedTuple):
    """Evenly spaced normal scores of toughness. Each field has one value for each node."""

    scores: Array
    values: Array
    """The toughness, in the case's unit."""
    weights: Array
    """The share of all parts that the node stands for."""
    risks: Array
    """The part of the risk that those parts carry."""


class _TruncatedSize(Distribution):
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
        # One call gives both tails of every size, from the edges 0, x, high, 0, x, high, ...
        # Every third mass spans from `high` back to 0, and is dropped.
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


def _share_in(size: Distribution, band: _SizeBand) -> float:
    """The chance that an initial size is in a band."""
    continuous = size.masses(np.array([max(band.low, 0.0), band.high]))[0]
    exact = sum(chance for at, chance in size.atoms() if band.low < at <= band.high)
    return float(continuous) + exact


class _FlightRisk:
    """The chance of failing on one flight: in all, and for some of the original parts.

    The original part is the last that was fitted new to every aircraft.
    """

    def __init__(self, case: Case, method: Method, flight: int) -> None:
        plan = Plan.of(_ending_on(case, method, flight))
        epochs = [epoch for epoch in plan.epochs if epoch.start < flight]
        self.method = method
        self.plan = plan.with_epochs(epochs)
        self.first_epoch = max(index for index, epoch in enumerate(epochs) if epoch.is_renewed)
        self.original = epochs[self.first_epoch].parts[0]
        self.of_all_parts, self.findings_likelihood = solve_share(self.plan, method, 0.0)
        self.of_original, _ = solve_share(self._plan_with(self.original.size, None), method, 0.0)

    def of_band(self, band: _SizeBand, toughness: float | None = None) -> float:
        """The risk from original parts in a band of sizes, if they had this toughness."""
        size = self.original.size
        share = _share_in(size, band)
        if not share > 0:
            return 0.0
        if band != _ALL_SIZES:
            size = _TruncatedSize(whole=size, low=band.low, high=band.high, share=share)
        # A band needs an error that is small beside the whole risk, and not beside its own. That
        # scale is not known where the solver weighs past findings, which change the band's share.
        is_weighed = self.plan.epochs[self.first_epoch].is_joint
        scale = 0.0 if is_weighed else self.of_original / max(share, 1e-200)
        try:
            risk, likelihood = solve_share(self._plan_with(size, toughness), self.method, scale)
        except InputError as error:
            if not error.field.startswith("history"):
                raise
            return 0.0  # No size in the band can explain the findings.
        # By Bayes' rule, the findings multiply the band's share by its relative likelihood.
        return share * risk * likelihood / self.findings_likelihood

    def _plan_with(self, size: Distribution, toughness: float | None) -> Plan:
        """The plan with this size and toughness of the original part, and repairs that last."""
        strong = Strength(residual=[[0.0, 1e15], [1.0, 1e15]], critical_crack=1.0)
        unbreakable = Part(Fixed(value=1e-9), Curve.exponential(1e-12), strong)
        epochs = list(self.plan.epochs)
        for index in range(self.first_epoch, len(epochs)):
            main, *repaired = epochs[index].parts
            strength = main.strength
            # A modification that brings a toughness of its own keeps it.
            if toughness is not None and strength.toughness == self.original.strength.toughness:
                strength = strength.replace(toughness=max(toughness, 1e-100))
            main = dataclasses.replace(main, size=size, strength=strength)
            parts = (main, *(unbreakable for _ in repaired))
            epochs[index] = dataclasses.replace(epochs[index], parts=parts)
        return self.plan.with_epochs(epochs)


def _ending_on(case: Case, method: Method, flight: int) -> Case:
    """The case that reports one method on one flight, with only the inspections before it."""
    inspections = []
    for kind in case.inspection:
        times = kind.flight_numbers(case.usage.hours_per_flight, flight)
        earlier = [time for time in times if time < flight]
        if earlier:
            inspections.append(kind.replace(flights=earlier, hours=None))
    tolerance = case.analysis.tolerance
    analysis = Analysis(methods=(method,), report_flights=(flight,), tolerance=tolerance)
    return case.replace(analysis=analysis, inspection=inspections)


def risk_drivers(
    case: Case, request: DriversRequest, progress: Callable[[int, int], None] | None = None
) -> xr.Dataset:
    """Split the SFPOF of one flight by the original part's initial size and toughness."""
    case = request.applied_to(case)
    method, flight = request.method_for(case), request.flight_for(case)
    run = result_on_flight(case, method, flight)
    if case.beyond_one_curve():
        result, of_split = _split_by_sampling(case, method, flight), list[Diagnostic]()
    else:
        result, of_split = _split_by_quadrature(case, method, flight, progress)
    result = result.assign(sfpof=run["sfpof"].item())
    diagnostics = [*from_attributes(run.attrs), *of_split]
    result.attrs = derived_attributes(case, run, "drivers", diagnostics) | {
        "sfpof_method": method,
        "flight": flight,
        "length_unit": case.units.length,
        "toughness_unit": case.units.toughness_unit,
    }
    return result


def _split_by_quadrature(
    case: Case, method: Method, flight: int, progress: Callable[[int, int], None] | None
) -> tuple[xr.Dataset, list[Diagnostic]]:
    risk = _FlightRisk(case, method, flight)
    result = _with_repaired_share(risk.of_original, risk.of_all_parts, flight)
    by_band = _risk_by_size_band(risk)
    result = _with_size_split(result, risk.original.size, by_band)
    sums = {"initial size": sum(by_band.values())}
    toughness = risk.original.strength.toughness
    if toughness is not None and not toughness.atoms():
        nodes = _toughness_nodes(risk, toughness)
        joint = _joint_shares(risk, by_band, nodes, progress)
        result = _with_toughness_split(result, toughness, nodes, joint)
        sums["toughness"] = nodes.risks.sum()
    return result, list(_rough_splits(case, sums, risk.of_original))


def _split_by_sampling(case: Case, method: Method, flight: int) -> xr.Dataset:
    """A part's size is that of its crack that is rarest for its size."""
    from riskengine.solver.sampling.parts import failing_parts, weighted_quantiles

    parts = failing_parts(case, method, flight)
    risks, sizes = parts.weights * parts.is_original, parts.initial_sizes
    result = _with_repaired_share(risks.sum(), parts.weights.sum(), flight)
    fitted = [each for each in case.epochs() if each.is_renewed and each.start < flight]
    original = fitted[-1].parts[0]
    even = weighted_quantiles(sizes, risks, np.arange(0.05, 1, 0.05))
    bands = _size_bands(original.size, [*even, sizes.max()])
    edges = [np.nextafter(band.low, np.inf) for band in bands] + [np.inf]
    step = _TOUGHNESS_STEPS[0]
    scores = np.arange(_TOUGHNESS_SCORES[0], _TOUGHNESS_SCORES[1] + step / 2, step)
    between = [-np.inf, *(scores[1:] - step / 2), np.inf]
    joint, *_ = np.histogram2d(sizes, parts.toughness_scores, [edges, between], weights=risks)
    result = _with_size_split(result, original.size, dict(zip(bands, joint.sum(1), strict=True)))
    toughness = original.strength.toughness
    if toughness is None or toughness.atoms():
        return result
    weights = np.diff(special.ndtr(between))
    nodes = _ToughnessNodes(scores, toughness.from_score(scores), weights, joint.sum(axis=0))
    return _with_toughness_split(result, toughness, nodes, joint / risks.sum())


def _with_repaired_share(of_original: float, of_all_parts: float, flight: int) -> xr.Dataset:
    if not of_original > LOWEST_RISK:
        raise _too_small_to_split(of_all_parts, flight)
    return xr.Dataset({"repaired_share": min(max(1 - of_original / of_all_parts, 0.0), 1.0)})


def _too_small_to_split(of_all_parts: float, flight: int) -> InputError:
    whose = "the risk"
    if of_all_parts > LOWEST_RISK:
        whose = "repaired parts carry all the risk. That of the original parts"
    problem = f"{whose} on flight {flight:,} is below {LOWEST_RISK:g}, which is too small to split"
    return InputError(problem, "choose another flight", option("flight"))


def _rough_splits(case: Case, sums: dict[str, float], whole: float) -> Iterator[Diagnostic]:
    for name, total in sums.items():
        if abs(total / whole - 1) > _ROUGH_SPLIT + 2 * case.analysis.tolerance:
            yield Diagnostic(
                "risk-split-rough",
                f"The split by {name} adds up to {total / whole:.1%} of the risk. Read its shares "
                "as approximate.",
            )


def _size_bands(size: Distribution, further_edges: Sequence[float] = ()) -> list[_SizeBand]:
    """Bands that cover all sizes in rising order."""
    edges = [*_ALL_SIZES, *np.minimum(size.from_score(_SIZE_SCORES), 1e200), *further_edges]
    for at, _ in sorted(size.atoms(), key=lambda atom: -atom[1])[:_MOST_EXACT_SIZES]:
        edges += [max(np.nextafter(at, -1.0), 0.0), at]
    return [_SizeBand(*pair) for pair in itertools.pairwise(np.unique(edges).tolist())]


def _risk_by_size_band(risk: _FlightRisk) -> dict[_SizeBand, float]:
    """Bands that cover all sizes in rising order, narrow where the risk is, with their risks."""
    risks = {band: risk.of_band(band) for band in _size_bands(risk.original.size)}
    for _ in range(_MOST_HALVINGS):
        too_large = [band for band in risks if risks[band] > _LARGEST_BAND_SHARE * risk.of_original]
        for band in too_large:
            for half in _halves(band):
                risks.pop(band, None)
                risks[half] = risk.of_band(half)
    return dict(sorted(risks.items()))


def _halves(band: _SizeBand) -> tuple[_SizeBand, ...]:
    """A band cut at its geometric mean, or nothing if it is too narrow to cut."""
    low, high = band
    # The first band has no lower end on a logarithmic scale, and the last has no upper end.
    middle = 2 * low if high == _ALL_SIZES.high else (max(low, high / 1e4) * high) ** 0.5
    if max(low, 0) * (1 + 1e-9) < middle < high:
        return _SizeBand(low, middle), _SizeBand(middle, high)
    return ()


def _with_size_split(
    result: xr.Dataset, size: Distribution, by_band: dict[_SizeBand, float]
) -> xr.Dataset:
    risks = np.array(list(by_band.values()))
    lows = np.maximum([band.low for band in by_band], 0.0)
    # The last band has no upper end. For the percentiles, it ends at twice its lower one.
    sizes = _percentiles(np.append(lows, 2 * lows[-1]), risks)
    return result.assign(
        risk_by_size=("size_band", risks / risks.sum()),
        fleet_by_size=("size_band", [_share_in(size, band) for band in by_band]),
        size_quantile=("share_below", sizes),
        fleet_above_size=("share_below", size.sf(sizes)),
    ).assign_coords(
        share_below=_QUANTILES,
        size_low=("size_band", lows),
        size_high=("size_band", np.append(lows[1:], np.inf)),
    )


def _toughness_nodes(risk: _FlightRisk, toughness: Distribution) -> _ToughnessNodes:
    """The risk by toughness, by the trapezoid rule over its normal score."""
    lowest, highest = _TOUGHNESS_SCORES
    solved: dict[float, float] = {}  # Halving the step keeps the earlier nodes.
    for step in _TOUGHNESS_STEPS:
        scores = np.arange(lowest, highest + step / 2, step)
        values = toughness.from_score(scores)
        weights = step * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
        for score, value in zip(scores, values, strict=True):
            if score not in solved:
                solved[score] = risk.of_band(_ALL_SIZES, float(value))
        risks = weights * [solved[score] for score in scores]
        adds_up = abs(risks.sum() / risk.of_original - 1) < _NODE_SUM_ERROR
        if adds_up and risks.max() < _LARGEST_NODE_SHARE * risk.of_original:
            break
    return _ToughnessNodes(scores, values, weights, risks)


def _joint_shares(
    risk: _FlightRisk,
    by_band: dict[_SizeBand, float],
    nodes: _ToughnessNodes,
    progress: Callable[[int, int], None] | None,
) -> Array:
    """Shares of the risk by (size band, toughness node). Those too small to solve for are NaN."""
    bands = list(by_band)
    shares = np.full((len(bands), nodes.scores.size), np.nan)
    rows, columns = _worth_mapping(np.array(list(by_band.values()))), _worth_mapping(nodes.risks)
    for done, row in enumerate(rows, start=1):
        for column in columns:
            at_node = risk.of_band(bands[row], float(nodes.values[column]))
            shares[row, column] = nodes.weights[column] * at_node / risk.of_original
        if progress is not None:
            progress(done, rows.size)
    return shares


def _worth_mapping(risks: Array) -> Array:
    """The indexes of the largest risks, in order."""
    largest = np.argsort(-risks)[:_MOST_MAPPED]
    return np.sort(largest[risks[largest] > _LEAST_MAPPED * risks.sum()])


def _with_toughness_split(
    result: xr.Dataset, toughness: Distribution, nodes: _ToughnessNodes, joint: Array
) -> xr.Dataset:
    # Each node stands for the half step on either side of it.
    half_step = (nodes.scores[1] - nodes.scores[0]) / 2
    edges = np.append(nodes.scores - half_step, nodes.scores[-1] + half_step)
    scores = _percentiles(edges, nodes.risks)
    return result.assign(
        risk_by_toughness=("toughness", nodes.risks / nodes.risks.sum()),
        fleet_by_toughness=("toughness", nodes.weights),
        risk_map=(("size_band", "toughness"), joint),
        toughness_quantile=("share_below", toughness.from_score(scores)),
        fleet_below_toughness=("share_below", special.ndtr(scores)),
    ).assign_coords(toughness=nodes.values)


def _percentiles(edges: Array, risks: Array) -> Array:
    """Where the running share of the risk reaches each quantile, taken as even within a band."""
    return np.interp(_QUANTILES, np.append(0.0, risks.cumsum()) / risks.sum(), edges)
