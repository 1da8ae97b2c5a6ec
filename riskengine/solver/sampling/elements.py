"""Sampling a fail-safe structure: the lead is drawn as any part is, and the others are pushed.

kernels/pushes.py describes the mixture that the other elements' parts are drawn from. Here it is
started, and adapted to the samples by the cross-entropy method.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.branches import CERTAIN
from riskengine.solver.sampling.kernels.elements import ANCHORS, CENSUS, RISK, fly_structures
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    ONSET,
    PATH,
    ROW,
    GroupModels,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.pushes import (
    FOUND,
    KEPT,
    LOG_BINS,
    LOG_CREDITS,
    LOG_ROW,
    MODES,
    NATURAL,
    Pushes,
)
from riskengine.solver.sampling.kernels.samples import Batch
from riskengine.solver.sampling.kernels.structure import Structure
from riskengine.solver.sampling.proposal import BIN_CENTRES, blurred, normalised
from riskengine.solver.sampling.strata import BranchMix

# This share of each density stays as it started, so that no weight can be huge.
_DEFENSIVE = 0.15
# About this share of the samples has a rare load that breaks an element.
_RARE_LOADS = 0.2
# The samples that try calls for repair, with one element to spare and with more.
_TRIAL_OF_ONE, _TRIAL_OF_MORE = 500, 3000
# A sample's log holds this many parts for each element, or else this many scores. It only steers.
_LOGGED_EACH, _MOST_LOGGED = 3, 450

# What the kernel fills in for each sample: its outputs, its finds and its size slot.
Results = tuple[Array, Array, Integers]


def last_finding(case: Case) -> int:
    """The flight of the latest past inspection, or 0."""
    findings = case.history.inspection if case.history else ()
    return max((each.flight(case.usage.hours_per_flight) for each in findings), default=0)


def _bell(mean: float, sd: float) -> Array:
    return normalised(np.exp(-((BIN_CENTRES - mean) ** 2) / (2 * sd**2)))


def _pushed_columns(model: Model, mixes: Sequence[BranchMix]) -> NDArray[np.bool_]:
    """The scores of a part that make any difference. A row's cracks are pushed as its lever."""
    is_pushed = np.any([mix.varied for mix in mixes], axis=0)
    for mix in mixes:
        is_pushed[[column for column, each in mix.branches.items() if each != CERTAIN]] = True
    is_pushed[:ONSET] = is_pushed[PATH] = False
    if model.settings["kind"][0] == ROW:
        is_pushed[CRACKS:] = False
    return np.asarray(is_pushed)


def _first_chances(model: Model, is_census: bool) -> Array:
    """By row and mode. So many other elements are kept as the structure has to spare."""
    spare, others = model.settings["spare"][0], model.settings["locations"][0] - 1
    kept, found = min(spare / others, 0.8), 0.1 / others
    elsewhere = [1.0, 0, 0, 0] if is_census else [1 - kept - found, found, kept / 3, 2 * kept / 3]
    # The parts that the lead follows have all been found.
    return np.repeat([elsewhere, [0.5, 0.5, 0, 0]], model.stops.size, axis=0)


def _chances_with_calls(model: Model) -> Array:
    """The same, if the elements that are to spare get a repair, and it is the repair that fails."""
    spare, others = model.settings["spare"][0], model.settings["locations"][0] - 1
    # About half of the parts that are drawn in the mode FOUND are then called.
    found, kept = min(2 * spare / others, 0.85), 0.05 * spare / others
    chances, stops = _first_chances(model, is_census=False), model.stops.size
    is_renewal = (model.stops["origin"] == np.arange(stops))[:, None]
    original = [1 - found - kept, found, kept / 3, 2 * kept / 3]
    chances[:stops] = np.where(is_renewal, original, [0.1, 0.05, 0.25, 0.6])
    return chances


def _first_histograms(columns: int) -> Array:
    """By mode, column and bin. Most of the distances from the anchor fail before the flight."""
    histograms = np.tile(0.6 * _bell(0, 1) + 0.4 * _bell(0.7, 2.2), (MODES, columns + 1, 1))
    histograms[:, CRACKS] = _bell(1.5, 2.5)
    histograms[:, columns] = 0.8 * _bell(6, 3) + 0.2 * _bell(0, 5)
    return histograms


class Elements:
    """Flies the samples of one flight of a fail-safe structure, and adapts to them."""

    def __init__(
        self,
        case: Case,
        model: Model,
        groups: GroupModels,
        mixes: Sequence[BranchMix],
        flight: int,
        is_census: bool,
        failing_strength: float,
    ) -> None:
        count = int(model.settings["locations"][0])
        self.groups, self.wanted = groups, CENSUS if is_census else RISK
        self.work = Work.of(model, lives=count + 1)
        self.structure = Structure.of(self.work, np.zeros(model.stops.size))
        state = self.structure.state
        state["target"], state["last"] = flight, max(flight, last_finding(case))
        state["has_findings_ahead"] = last_finding(case) >= flight
        state["last_stop"] = model.stops["flight"].searchsorted(flight) - 1
        state["boost"] = 0.0 if is_census else _RARE_LOADS / state["last"]
        self._first = Pushes.of(
            self.work,
            _first_chances(model, is_census),
            _first_histograms(self.work.scores.size),
            _pushed_columns(model, mixes),
            min(_LOGGED_EACH * count, _MOST_LOGGED // self.work.scores.size),
        )
        self._chances, self._histograms = self._first.chances.copy(), self._first.histograms.copy()
        self._pushes = self._first._replace(weak=failing_strength)
        self._starts = self._first.chances, _chances_with_calls(model)
        is_inspected = model.stops["next_event"][state["last_stop"][0]] > 0
        self.may_fail_by_repairs = bool(is_inspected and not is_census)
        self.trial_size = _TRIAL_OF_ONE if model.settings["spare"][0] == 1 else _TRIAL_OF_MORE

    def start(self, with_calls: bool) -> None:
        """Start from pushing the original parts to fail, or from having them called for repair."""
        self._first = self._first._replace(chances=self._starts[with_calls])
        self._chances = self._first.chances.copy()
        self._pushes = self._pushes._replace(chances=self._first.chances)

    def _fly(self, model: Model, batch: Batch, wanted: int, results: Results, logs: Array) -> None:
        scratch = self.work, self.structure, self._pushes
        fly_structures(model, self.groups, *scratch, batch, wanted, *results, logs)

    def anchors(self, model: Model, batch: Batch, strength: float) -> Array:
        """As `samples.anchors`, under the load that each sample's other elements shed."""
        found, unused = np.zeros((batch.stop.size, 2)), np.zeros((0, 0))
        self.structure.state["lead_strength"] = strength
        self._fly(model, batch, ANCHORS, (found, unused, np.zeros(0, np.int64)), unused)
        return found.T

    @property
    def log_size(self) -> int:
        """The length of one sample's log."""
        return self._first.log.size

    def evaluate(self, model: Model, batch: Batch, results: Results) -> Array:
        """As `samples.evaluate`. Returns each sample's log of how its other parts were drawn."""
        logs = np.zeros((batch.stop.size, self.log_size))
        self._fly(model, batch, self.wanted, results, logs)
        return logs

    def learn(self, logs: Sequence[Array], importances: Sequence[Array]) -> None:
        """Move towards the parts of some samples, each by its sample's share of the answer."""
        importance = np.concatenate(importances)
        if not importance.max(initial=0) > 1e-200:
            return
        matters = [each > 1e-6 * importance.max() for each in importances]
        parts = np.vstack([log[each] for log, each in zip(logs, matters, strict=True)])
        parts = parts.reshape(-1, self._first.log.shape[1])
        shares = normalised(importance[np.concatenate(matters)])
        credits = parts[:, LOG_CREDITS:LOG_BINS] * np.repeat(shares, len(self._first.log))[:, None]
        self._adapt_chances(parts[:, LOG_ROW].astype(int), credits, 1 / np.sum(shares**2))
        for mode in range(FOUND, MODES):
            for column, bins in enumerate(parts[:, LOG_BINS:].T.astype(int)):
                self._adapt_histogram(mode, column, bins[bins >= 0], credits[bins >= 0, mode])
        self._pushes = self._pushes._replace(
            chances=_guarded(self._chances, self._first.chances),
            histograms=_guarded(self._histograms, self._first.histograms),
        )

    def _adapt_chances(self, rows: Integers, credits: Array, effective: float) -> None:
        """A row at which few of the `effective` samples fitted a part keeps near its chances."""
        seen = np.zeros(self._chances.shape)
        np.add.at(seen, rows, effective * credits)
        self._chances = normalised(seen + 4 * self._chances)
        # Parts that are kept by force cannot be found, so some must always be drawn as they are.
        self._chances[:, NATURAL] += 0.1 * self._chances[:, KEPT:].sum(axis=1)
        self._chances = normalised(self._chances)

    def _adapt_histogram(self, mode: int, column: int, bins: Integers, credits: Array) -> None:
        if not credits.sum() > 1e-100:
            return
        weights, histogram = normalised(credits), self._histograms[mode, column]
        effective = 1 / np.sum(weights**2)
        counts = np.bincount(bins, weights, histogram.size).astype(float)
        seen = blurred(counts, 0.8 + 6 / effective**0.5)
        histogram += (seen - histogram) * effective / (effective + 4)


def _guarded(adapted: Array, first: Array) -> Array:
    return normalised((1 - _DEFENSIVE) * adapted + _DEFENSIVE * first)
