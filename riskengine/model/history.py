"""What past inspections of one aircraft found, and the initial size that follows by Bayes' rule.

At one growth rate, each finding is a function of the initial size alone, and reweights it here.
Under random scatter or correlated inspections it bears on those too, and the solvers weigh it.
Survival is left to each SFPOF method, which for `freudenthal` gives the exact posterior risk.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.model.base import Array, Positive, Probability
from riskengine.model.distributions import Distribution, Size, log_ratio
from riskengine.model.growth.curve import Curve
from riskengine.model.inspection import Correlation, Dated, correlated
from riskengine.model.part import Part
from riskengine.model.pod import Pod
from riskengine.model.sizes.posterior import Likelihood, Posterior

MOST_FINDINGS = 100
# A measurement this many of its own errors from the best fit contradicts the model.
_WORST_MISFIT = 5.0
UNEXPLAINED = "check the sizes, errors and times, then [eifs] and [growth]: the model may be wrong"
_LEAST_EVIDENCE = 1e-200
_LEAST_SIZING_ERROR = 1e-4
_OUTLINE_SCORES = np.arange(-12.0, 12.5, 0.5)


class Finding(Dated):
    """One past inspection: nothing found, or a crack of the measured `size`.

    The measurement is normal about the true size with `sizing_sd`, or lognormal with
    `sizing_sigma`. `probability` is the chance that the inspection was really carried out. The
    crack is left in place, unless `repair` gives the flaw size of what replaced it.
    """

    pod: Pod | None = None
    probability: Probability = 1.0
    size: Positive | None = None
    sizing_sd: Positive | None = None
    sizing_sigma: Annotated[Positive, Field(ge=_LEAST_SIZING_ERROR, le=3)] | None = None
    repair: Size | None = None

    @model_validator(mode="after")
    def _has_its_error(self) -> Self:
        errors = (self.sizing_sd is not None) + (self.sizing_sigma is not None)
        if self.size is None and errors:
            fix = "add the measured size, or remove the sizing error if nothing was found"
            raise InputError("is missing", fix, "size")
        if self.size is not None and errors != 1:
            fix = "give either sizing_sd (a length) or sizing_sigma (of ln size)"
            raise InputError("a measured size needs one sizing error", fix)
        if self.size and self.sizing_sd and self.sizing_sd < _LEAST_SIZING_ERROR * self.size:
            fix = f"give at least {_LEAST_SIZING_ERROR:g} of the size"
            raise InputError("is finer than any measurement", fix, "sizing_sd")
        return self

    def misfit(self, true_size: Array) -> Array:
        """How many sizing errors the measurement lies above a true size."""
        measured = self.size or 0.0
        if self.sizing_sd is not None:
            return np.clip((measured - true_size) / self.sizing_sd, -1e6, 1e6)
        return -log_ratio(true_size, measured) / (self.sizing_sigma or 1.0)

    def true_sizes(self, scores: Array) -> Array:
        """The true sizes that lie `scores` sizing errors from the measurement, if there is one."""
        if self.size is None:
            return np.empty(0)
        if self.sizing_sd is not None:
            return np.maximum(self.size + self.sizing_sd * scores, 0.0)
        return self.size * np.exp((self.sizing_sigma or 0.0) * scores)


@dataclass(frozen=True)
class Observation:
    """A finding on its flight, with the POD that applies: none for a crack already known."""

    flight: int
    finding: Finding
    pod: Pod | None
    field: str
    correlation: float = 0.0

    @property
    def is_found(self) -> bool:
        """Whether a crack was found, measured or not."""
        return self.finding.size is not None or self.finding.repair is not None

    def detection(self, size: Array, hidden: Array | float | None = None) -> Array:
        """The chance of finding a crack of this size, or of missing it, as happened.

        `hidden` is the part's score under `correlation`; without it, this is the mean over parts.
        """
        if self.pod is None:
            return np.ones_like(size)
        found, missed = self.pod.outcomes(size)
        if hidden is not None:
            found, missed = correlated(found, missed, self.correlation, hidden)
        done = self.finding.probability
        return found if self.is_found else (1 - done) + done * missed

    def chance(self, size: Array, hidden: Array | float | None = None) -> Array:
        """The likelihood of the finding for a crack of this size, up to a constant."""
        if self.finding.size is None:
            return self.detection(size, hidden)
        return self.detection(size, hidden) * np.exp(-(self.finding.misfit(size) ** 2) / 2)


class FittedMeasurement(NamedTuple):
    """A measured crack, beside the size that the model fits to it."""

    observation: Observation
    fitted_size: float
    """In the case's length."""
    residual: float
    """How many sizing errors the measurement lies above the fitted size."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The likelihood of `observations`, as a function of the initial size."""

    curve: Curve
    critical_crack: float
    observations: tuple[Observation, ...]

    def size_at(self, initial: Array, flight: int) -> Array:
        """The size that an inspection after `flight` meets."""
        return np.minimum(self.curve.grown(initial, flight), min(self.critical_crack, 1e100))

    def __call__(self, initial: Array) -> Array:
        chances = np.ones_like(initial)
        for seen in self.observations:
            chances = chances * seen.chance(self.size_at(initial, seen.flight))
        return chances

    def check_sizes(self) -> None:
        """Refuse a measured crack that would have broken the part."""
        for seen in self.observations:
            if (seen.finding.size or 0.0) >= self.critical_crack:
                problem = f"is not below the critical size, {self.critical_crack:g}"
                raise InputError(problem, "check it against [units]", f"{seen.field}.size")

    def fitted(self, size: Distribution) -> Array:
        """The size at each finding of a crack that starts at the median of `size`."""
        median = size.from_score([0.0])
        return np.concatenate([self.size_at(median, seen.flight) for seen in self.observations])

    @property
    def has_measurements(self) -> bool:
        """Whether any of the findings is a measured crack."""
        return any(each.finding.size for each in self.observations)

    def measurements(self, fitted: Array) -> list[FittedMeasurement]:
        """The measured cracks. `fitted` holds the model's size at every finding."""
        return [
            FittedMeasurement(seen, float(size), float(seen.finding.misfit(size)))
            for seen, size in zip(self.observations, fitted, strict=True)
            if seen.finding.size
        ]

    def check_fit(self, fitted: Array) -> None:
        """Refuse a measurement that contradicts the `fitted` size at its finding."""
        for seen, size, misfit in self.measurements(fitted):
            if abs(misfit) > _WORST_MISFIT:
                problem = (
                    f"is {abs(misfit):.3g} sizing errors from {size:.3g}, the best fit to the "
                    "initial sizes, the growth curve and the other findings"
                )
                fix = f"{UNEXPLAINED}, or need a wider [scatter] growth"
                raise InputError(problem, fix, f"{seen.field}.size")

    def _regressed(self, sizes: Array, flight: int) -> Array:
        return self.curve.size(self.curve.age(sizes) - flight * self.curve.grows)

    def posterior(self, part: Part, likelihood: Likelihood | None = None) -> Posterior:
        """The initial size of `part`, given the observations or a like-shaped `likelihood`."""
        outline, corners = [np.empty(0)], [np.empty(0)]
        for seen in self.observations:
            sizes = [seen.finding.true_sizes(_OUTLINE_SCORES)]
            steps = [self.curve.size(self.curve.jumps()), np.minimum([self.critical_crack], 1e100)]
            if seen.pod is not None:
                sizes.append(seen.pod.landmarks(_OUTLINE_SCORES[::2]))
                steps.append(seen.pod.steps())
            outline.append(self._regressed(np.concatenate(sizes), seen.flight))
            corners.append(self._regressed(np.concatenate(steps), seen.flight))
        marks = np.concatenate(outline), np.concatenate(corners)
        return Posterior.of(part.size, likelihood or self, *marks)


class History(Dated):
    """The `[history]` section: today's `flights` or `hours`, and each past `inspection`.

    `pod` serves every past inspection that has none of its own. With a `correlation` above 0,
    a crack that was missed once was likelier to be missed again.
    """

    pod: Pod | None = None
    correlation: Correlation | None = None
    inspection: tuple[Finding, ...] = Field((), max_length=MOST_FINDINGS)

    def observations(self, hours_per_flight: float) -> tuple[Observation, ...]:
        """The findings in order of time."""
        today, is_known = self.flight(hours_per_flight), False
        flights = [finding.flight(hours_per_flight) for finding in self.inspection]
        result = []
        for index in sorted(range(len(flights)), key=flights.__getitem__):
            finding, field = self.inspection[index], f"history.inspection[{index + 1}]"
            if flights[index] > today:
                problem = f"is at flight {flights[index]:,}, after today (flight {today:,})"
                raise InputError(problem, "correct its time, or today's in [history]", field)
            pod = finding.pod or self.pod
            if pod is None and finding.size is None and finding.repair is None:
                raise InputError("has no POD curve", "add pod to it, or to [history]", field)
            # A crack that is being watched is measured again whatever its POD.
            if is_known and (finding.size is not None or finding.repair is not None):
                pod = None
            result.append(Observation(flights[index], finding, pod, field, self.correlation or 0.0))
            is_known = (is_known or finding.size is not None) and finding.repair is None
        return tuple(result)

    def observations_between(
        self, hours_per_flight: float, start: int, end: int | None
    ) -> tuple[Observation, ...]:
        """Those after flight `start` and up to `end`, with their flights counted from `start`."""
        return tuple(
            dataclasses.replace(seen, flight=seen.flight - start)
            for seen in self.observations(hours_per_flight)
            if start < seen.flight <= (math.inf if end is None else end)
        )

    def first_free_flight(self, hours_per_flight: float) -> int:
        """The first flight that a planned inspection may follow: today, unless it had one."""
        today = self.flight(hours_per_flight)
        return today + any(each.flight(hours_per_flight) == today for each in self.inspection)

    def check(
        self, hours_per_flight: float, events: list[tuple[int, int]], further_damage: list[str]
    ) -> None:
        """Refuse planned inspections that are past, and damage that findings cannot update."""
        hours, today = hours_per_flight, self.flight(hours_per_flight)
        for key in further_damage if self.inspection else ():
            problem = f"findings update one crack on one curve, and cannot go with [{key}]"
            raise InputError(problem, f"remove [{key}], or the past inspections", "history")
        if today >= limits.FLIGHTS:
            fix = f"stay within {limits.FLIGHTS:,} flights"
            raise InputError(f"today is flight {today:,}", fix, "history")
        if events and events[0][0] < (free := self.first_free_flight(hours)):
            raise InputError(
                f"falls on flight {events[0][0]:,}, which is past: today is flight {today:,}",
                f"give its outcome as a [[history.inspection]], and plan from flight {free:,} on",
                f"inspection[{events[0][1] + 1}]",
            )


def updated(part: Part, evidence: Evidence, inputs: tuple[object, ...]) -> Part:
    """The part, given findings that bear on its size alone. `inputs` are what both come from."""
    return dataclasses.replace(part, size=_checked_posterior(_Update(inputs, part, evidence)))


@dataclass(frozen=True)
class _Update:
    """A part and its evidence, known by the `inputs` that they come from."""

    inputs: tuple[object, ...]
    part: Part = dataclasses.field(compare=False)
    evidence: Evidence = dataclasses.field(compare=False)


# A search runs one history under many plans.
@functools.lru_cache(maxsize=64)
def _checked_posterior(update: _Update) -> Posterior:
    part, evidence = update.part, update.evidence
    posterior = evidence.posterior(part)
    if not math.isfinite(posterior.evidence) or posterior.evidence < _LEAST_EVIDENCE:
        raise InputError("no initial size can explain these findings", UNEXPLAINED, "history")
    if any(seen.finding.size for seen in evidence.observations):
        evidence.check_fit(evidence.fitted(posterior))
    return posterior
