"""Sampling a crack that wanders: the path of its clock, and the weight that findings give to it.

A sample's clock is drawn at each stop, at each finding and on the flight in question. The sample is
then a steady one whose stops come on those steady flights, which the usual kernels evaluate.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.model.service.history import Observation
from riskengine.model.wander import CrackClock, wander_flights
from riskengine.solver.plan import Integers
from riskengine.solver.sampling import steps
from riskengine.solver.sampling.inputs import Inputs
from riskengine.solver.sampling.kernels import clocks, findings
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    ENTERING,
    FAILING,
    FOUND,
    LATENT,
    LEAVING,
    LOST_BEFORE,
    LOST_THROUGH,
    NO_TABLE,
    ONSET,
    OUTPUTS,
    GroupModels,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.samples import Batch
from riskengine.solver.sampling.steps import ENDING, PASSING, STARTING, WITHIN_FIRST, Tilt

# In the model that steers the samples, a clear finding leaves at least this likelihood.
_LEAST_MISS = 1e-4


def with_loose_findings(inputs: Inputs, model: Model) -> Model:
    """The model with findings that allow for wander. It only steers: `Paths` has the true ones."""
    events = model.events.copy()
    for epoch, packed in zip(inputs.epochs, model.epochs, strict=True):
        own, part = events[packed["first_finding"] : packed["end_finding"]], epoch.parts[0]
        measured = own[own["size"] > 0]
        speed = float(inputs.speeds(np.zeros((1, CRACKS)), part.stress_exponent)[0])
        # Measurements of one crack share their wander, so together they count as about one.
        variances = wander_flights(inputs.plan.case, epoch) * measured["flight"] * measured.size
        ages, sds = part.curve.age(measured["size"]), speed * np.sqrt(variances)
        smaller = np.maximum(part.curve.size(ages - sds), 1e-3 * measured["size"])
        of_sizing = measured["sizing_sigma"] + measured["sizing_sd"] / measured["size"]
        of_wander = np.log(part.curve.size(ages + sds) / smaller) / 2
        own["sizing_sigma"][own["size"] > 0] = np.hypot(
            of_sizing, np.maximum(of_wander, np.log(measured["size"] / smaller))
        )
        own["sizing_sd"] = 0.0
        own["probability"] *= 1 - _LEAST_MISS
        own["pod"][own["size"] > 0] = NO_TABLE
    return model._replace(events=events)


class _Mark(NamedTuple):
    """A flight on which the clock is read."""

    flight: int
    epoch: int
    """The epoch that the flight is in."""
    seen: tuple[Observation, ...]


class _Crack:
    """By sample: the crack of the part that findings are made on, as it grows."""

    def __init__(self, inputs: Inputs, epoch: int, scores: Array) -> None:
        self._inputs, self._scores, self.latent = inputs, scores, scores[:, LATENT]
        self.part = inputs.epochs[epoch].parts[0]
        sizes = np.exp(inputs.tables.knots(self.part.size).log_value(scores[:, CRACKS]))
        self.ages, self.speeds = (
            self.part.curve.age(sizes),
            inputs.speeds(scores, self.part.stress_exponent),
        )
        self._is_broken = np.zeros(len(scores), bool)

    @property
    def sizes(self) -> Array:
        """Its size, which goes no further than the critical size."""
        sizes = np.where(self._is_broken, np.inf, self.part.curve.size(self.ages))
        return np.minimum(sizes, min(self.part.critical_crack, 1e100))

    def modify(self, epoch: int) -> None:
        """Go through a modification that keeps the crack."""
        sizes = self.sizes
        self._is_broken |= sizes >= self.part.critical_crack
        self.part = self._inputs.epochs[epoch].parts[0]
        self.ages = self.part.curve.age(sizes)
        self.speeds = self._inputs.speeds(self._scores, self.part.stress_exponent)

    def guides(
        self, clock: CrackClock, flights: int, seen: tuple[Observation, ...]
    ) -> list[steps.StepGuide]:
        """Ways to draw a step that ends at a measurement, by the normal rule for two estimates."""
        finding = next(each.finding for each in seen if each.finding.size)
        sizes = np.minimum(finding.true_sizes(np.array([-1.0, 0.0, 1.0])), self.part.critical_crack)
        low, middle, high = self.part.curve.age(np.maximum(sizes, sizes[1] / 3))
        wanted = np.maximum((middle - self.ages) / self.speeds, 0.0)
        of_sizing = ((high - low) / 2 / self.speeds) ** 2
        of_wander = clock.theta * np.maximum(wanted, flights) + 1e-9
        trust = of_wander / (of_wander + of_sizing)
        mean, sd = flights + trust * (wanted - flights), 1.3 * np.sqrt(trust * of_sizing) + 0.3
        share = np.clip(trust, 0.1, 0.95)
        return [
            steps.normal(share, mean, sd),
            steps.like_clock(1 - share, flights, 1.3 * clock.theta),
        ]


class _ClockPath:
    """The paths of one batch, as far as they have been drawn."""

    def __init__(self, count: int, stops: int, epochs: int) -> None:
        self.flight = 0
        self.readings = np.zeros(count)
        self.weights = np.ones((4, count))
        """By the way that an output meets the clock: see `steps`."""
        self.timelines = clocks.Timelines(
            np.zeros((count, stops), np.int64),
            np.zeros(count, np.int64),
            np.full((count, epochs, CRACKS + 1), np.nan),
        )
        self.crack: _Crack | None = None
        self.flown = 0
        """The flights from the last stop or finding to the one in question."""

    def advance(self, flight: int, step: Array) -> None:
        self.flight, self.readings = flight, self.readings + step
        if self.crack is not None:
            self.crack.ages = self.crack.ages + self.crack.speeds * step


class Paths:
    """Draws and evaluates the paths for one flight's risk, or for its census."""

    def __init__(
        self, inputs: Inputs, model: Model, groups: GroupModels, flight: int, is_census: bool
    ) -> None:
        case, self._groups = inputs.plan.case, groups
        self._inputs, self._model, self.flight, self._is_census = inputs, model, flight, is_census
        self._clocks = [CrackClock(wander_flights(case, epoch)) for epoch in inputs.epochs]
        self._starts = [epoch.start for epoch in inputs.epochs]
        seen = case.history.observations(case.usage.hours_per_flight) if case.history else ()
        self._last_finding = max((each.flight for each in seen), default=0)
        self._stops = model.stops["flight"].tolist()
        marks = self._marks(seen)
        self._earlier = [mark for mark in marks if mark.flight < flight]
        self._later = marks[len(self._earlier) :]
        self.steps = len(marks)
        """The number of steps that a `Tilt` must have scores for."""

    def _marks(self, seen: tuple[Observation, ...]) -> list[_Mark]:
        """Each finding, and each stop before the last of them or before the flight in question."""
        stops = [stop for stop in self._stops[1:] if stop < max(self.flight, self._last_finding)]
        return [
            _Mark(each, self._epoch_of(each), tuple(own for own in seen if own.flight == each))
            for each in sorted({*stops, *(own.flight for own in seen)})
        ]

    def _epoch_of(self, flight: int) -> int:
        return int(np.searchsorted(self._starts, flight)) - 1

    def _retimed(self, model: Model) -> Model:
        """A copy of the model for the kernels to retime, without the findings weighed here."""
        epochs = model.epochs.copy()
        epochs["end_finding"], epochs["maps"] = epochs["first_finding"], NO_TABLE
        return model._replace(epochs=epochs, stops=model.stops.copy(), events=model.events.copy())

    def _begin_epoch(
        self, rng: np.random.Generator, path: _ClockPath, batch: Batch, epoch: int
    ) -> None:
        """Follow the crack into an epoch, for as long as findings are still to come."""
        if self._starts[epoch] >= self._last_finding:
            path.crack = None
        elif not self._inputs.epochs[epoch].is_renewed:
            assert path.crack is not None
            path.crack.modify(epoch)
        else:
            scores = batch.scores
            renewals = [
                i
                for i, each in enumerate(self._inputs.epochs)
                if each.is_renewed and each.start < self.flight
            ]
            if batch.part or epoch != renewals[-1]:  # It is not the part in service.
                scores = scores.copy()
                scores[:, ONSET:] = rng.standard_normal(scores[:, ONSET:].shape)
                maps = np.full(len(scores), self._model.epochs["maps"][epoch])
                path.weights *= findings.transport_all(self._model, maps, scores)
                path.timelines.scores[:, epoch] = scores
            path.crack = _Crack(self._inputs, epoch, scores)

    def _step_to(
        self, rng: np.random.Generator, path: _ClockPath, mark: _Mark, scores: Array, is_next: bool
    ) -> None:
        """Draw the step to a mark. If it `is_next`, the step starts from the flight in question."""
        clock, flights = self._clocks[mark.epoch], mark.flight - path.flight
        is_measured = any(each.finding.size for each in mark.seen)
        if not is_measured and not is_next:
            path.advance(mark.flight, steps.at_scores(clock, flights, scores))
            return
        guides = [steps.like_clock(1.0, flights, 1.5 * clock.theta)]
        if is_measured and path.crack is not None:
            guides = path.crack.guides(clock, flights, mark.seen)
        least = 0 if is_next else 1
        if is_next:
            guides = [each._replace(share=0.7 * each.share) for each in guides]
            guides.append(steps.near(0.3, np.full(scores.size, float(flights))))
        step, chance = steps.draw(rng, guides, scores.size, least)
        true = np.tile(steps.ending_chance(clock, flights, step, least), (4, 1))
        if is_next:
            # These outputs meet the clock before the flight's end, so some of it is to come.
            true[PASSING] = steps.passing_chance(clock, flights + 1, step + 1)
            true[STARTING] = steps.ending_chance(clock, flights + 1, step + 1, 1)
        path.weights *= true / chance
        path.advance(mark.flight, step)

    def _arrive(
        self, rng: np.random.Generator, path: _ClockPath, batch: Batch, mark: _Mark
    ) -> None:
        """Weigh a mark's findings, and start any epoch that follows it."""
        for each in mark.seen:
            assert path.crack is not None
            path.weights *= each.chance(path.crack.sizes, path.crack.latent)
        if mark.flight in self._starts:
            self._begin_epoch(rng, path, batch, self._starts.index(mark.flight))

    def _set_flight(self, path: _ClockPath, readings: Array) -> None:
        """Put the flight in question at these readings. Later stops only keep their order."""
        path.timelines.flights[:] = readings
        later = np.flatnonzero(np.array(self._stops) >= self.flight)
        offsets = np.array(self._stops)[later] - self.flight
        path.timelines.stops[:, later] = path.timelines.flights[:, None] + offsets

    def _step_to_flight(
        self,
        rng: np.random.Generator,
        path: _ClockPath,
        batch: Batch,
        scratch: tuple[Model, Work],
        weak: float,
    ) -> None:
        clock, flights = self._clocks[self._epoch_of(self.flight)], self.flight - path.flight
        guides = [
            steps.like_clock(0.6, flights, 1.3 * clock.theta),
            steps.like_clock(0.4, flights, 9 * clock.theta),
        ]
        if not self._is_census:
            self._set_flight(path, path.readings + flights)
            guides = [each._replace(share=0.55 * each.share) for each in guides]
            for share, strength in ((0.2, 0.0), (0.15, weak)):
                failing = clocks.failing_flights(*scratch, batch, path.timelines, strength)
                guides.append(
                    steps.near(share, np.clip(np.ceil(failing - 1e-9) - path.readings, 1, 1e12))
                )
            # While few flights have been flown, most of the clock's advance is in rare long steps.
            guides.append(steps.like_clock(0.1, flights + clock.theta, 4 * clock.theta))
        step, chance = steps.draw(rng, guides, path.readings.size, 1)
        path.weights[PASSING] *= steps.passing_chance(clock, flights, step) / chance
        # A part whose clock stood still is counted by a census, but has not been lost.
        least = 1 if self._is_census else 0
        path.weights[ENDING] *= steps.ending_chance(clock, flights, step, least) / chance
        path.weights[STARTING] *= steps.ending_chance(clock, flights - 1, step - 1, 0) / chance
        path.weights[WITHIN_FIRST] *= (step == 1) / chance
        path.flown = flights
        path.advance(self.flight, step)
        self._set_flight(path, path.readings)

    def _drawn(
        self,
        rng: np.random.Generator,
        batch: Batch,
        scores: Array,
        scratch: tuple[Model, Work],
        weak: float,
    ) -> _ClockPath:
        path = _ClockPath(batch.stop.size, len(self._stops), len(self._starts))
        self._begin_epoch(rng, path, batch, 0)
        columns = iter(scores.T)
        for mark in self._earlier:
            self._step_to(rng, path, mark, next(columns), is_next=False)
            if mark.flight in self._stops:
                path.timelines.stops[:, self._stops.index(mark.flight)] = path.readings
            self._arrive(rng, path, batch, mark)
        self._step_to_flight(rng, path, batch, scratch, weak)
        for index, mark in enumerate(self._later):
            self._step_to(rng, path, mark, next(columns), is_next=index == 0)
            self._arrive(rng, path, batch, mark)
        return path

    def evaluate(
        self,
        scratch: tuple[Model, Work],
        rng: np.random.Generator,
        batch: Batch,
        tilt: Tilt,
        weak: float,
        results: tuple[Array, Array, Integers],
    ) -> Array:
        """Fill in the `results` that `samples.evaluate` does. Returns the scores drawn from `tilt`.

        For aiming, a part fails when its strength falls to `weak`.
        """
        scratch = self._retimed(scratch[0]), scratch[1]
        scores, weights = tilt.draw(rng, batch.stop.size)
        path = self._drawn(rng, batch, scores, scratch, weak)
        model, work = scratch
        clocks.evaluate_each(
            model, self._groups, work, rng, batch, path.timelines, self._is_census, *results
        )
        ways = np.full(OUTPUTS, ENDING)
        if self._is_census:
            ways[ENTERING : ENTERING + 3] = STARTING
        else:
            ways[FAILING:LOST_BEFORE], ways[LOST_BEFORE:LOST_THROUGH] = PASSING, STARTING
        outputs, finds, _ = results
        (first,) = path.weights[WITHIN_FIRST].nonzero()
        hazards = clocks.starting_hazards(model, work, batch, path.timelines, first)
        corrections = self._within_first_flight(outputs[first], hazards, path.flown)
        outputs *= path.weights[ways].T
        outputs[first] += corrections * path.weights[WITHIN_FIRST, first, None]
        outputs[first] = np.maximum(outputs[first], 0.0)  # The sum may round to just under 0.
        outputs *= weights[:, None]
        if self._is_census:
            outputs[:, FOUND : FOUND + 3] = (
                outputs[:, LEAVING : LEAVING + 3] * finds.sum(axis=1)[:, None]
            )
        return scores

    def _within_first_flight(self, outputs: Array, hazards: Array, flown: int) -> Array:
        """What to add to the outputs of samples that are on the first steady flight after a stop.

        Rounding the clock spreads a steady flight's failures evenly through it. A weak part that
        has just been fitted or modified, with one of `hazards`, fails near its start.
        """
        clock, out = self._clocks[self._epoch_of(self.flight)], np.zeros(outputs.shape)
        # Among the parts below the critical size, only one that starts beyond it is lost sooner.
        by_population = (np.where(np.isinf(hazards), np.inf, 0.0), hazards)
        before, through = (
            np.column_stack([steps.lost_sooner(clock, flights, own) for own in by_population])
            for flights in (flown - 1, flown)
        )
        if self._is_census:
            entering, leaving = slice(ENTERING + 1, ENTERING + 3), slice(LEAVING + 1, LEAVING + 3)
            lost = outputs[:, entering] - outputs[:, leaving]
            # A census takes a clock that stood still to have moved by one steady flight.
            stood_still = steps.ending_chance(clock, flown, np.zeros(1), 0)
            out[:, entering], out[:, leaving] = -lost * before, lost * (stood_still - through)
        else:
            lost = outputs[:, LOST_THROUGH : LOST_THROUGH + 2]
            out[:, FAILING + 1 : FAILING + 3] = lost * (through - before)
            out[:, LOST_BEFORE : LOST_BEFORE + 2] = lost * before
            out[:, LOST_THROUGH : LOST_THROUGH + 2] = lost * through
        return out
