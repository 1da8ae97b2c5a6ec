"""What past inspections of one aircraft found, and the initial size that follows by Bayes' rule.

With F the distribution of the initial size a₀, and aᵢ that crack's size at finding i,

    dF(a₀ | findings) ∝ dF(a₀) · Π Lᵢ(aᵢ).

Where nothing was found, L = 1 − probability · POD(a). A measured crack has
L = POD(a) · exp(−r²/2), where r is the measurement's distance from a, in sizing errors.

At one growth rate, a₀ alone sets every aᵢ, and the posterior is worked out here. Under random
scatter or correlated misses the findings bear on those too, so the solvers weigh them. Survival to
today is left to each SFPOF method: with it, `freudenthal` gives the exact posterior risk.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.distributions import Distribution, Size, log_ratio
from riskengine.model.growth.curve import Curve
from riskengine.model.part import Part
from riskengine.model.records.base import Array, Positive, Probability
from riskengine.model.service.inspection import Correlation, Dated, InspectionEvent, correlated
from riskengine.model.service.pod import Pod
from riskengine.model.sizes.posterior import Likelihood, Posterior

MOST_FINDINGS = 100
# The fix for findings that the model cannot explain.
UNEXPLAINED = (
    "check the findings' sizes, sizing errors and times. If they are right, the initial sizes or "
    "the growth curve do not describe this crack"
)
# A measurement this many sizing errors from the best fit contradicts the model.
_LARGEST_RESIDUAL = 5.0
# Findings whose likelihood is below this are taken to be impossible.
_LEAST_EVIDENCE = 1e-200
# The smallest sizing error, as a share of the size.
_LEAST_SIZING_ERROR = 1e-4
# The normal scores at which a measurement or a POD is sampled, to show the likelihood's shape.
_OUTLINE_SCORES = np.arange(-12.0, 12.5, 0.5)
# Stands in for an infinite critical size.
_LARGEST_SIZE = 1e100


class Finding(Dated):
    """One past inspection: nothing found, or a crack of the measured `size`.

    The measurement is normal about the true size with `sizing_sd`, or lognormal with
    `sizing_sigma`. The crack is left in place, unless there is a `repair`.
    """

    pod: Pod | None = None
    """The inspection's POD. By default, that of the history."""
    probability: Probability = 1.0
    """The chance that the inspection was really carried out."""
    size: Positive | None = None
    """The size measured, in the case's length. It is left out if nothing was found."""
    sizing_sd: Positive | None = None
    """The measurement's standard deviation, in the case's length."""
    sizing_sigma: Annotated[Positive, Field(ge=_LEAST_SIZING_ERROR, le=3)] | None = None
    """The standard deviation of ln of the measurement."""
    repair: Size | None = None
    """The flaw that a repair left, in the case's length, if the crack was repaired."""

    @model_validator(mode="after")
    def _has_its_error(self) -> Self:
        errors = [error for error in (self.sizing_sd, self.sizing_sigma) if error is not None]
        if self.size is None and errors:
            fix = "add the measured size, or remove the sizing error if nothing was found"
            raise InputError("is missing", fix, "size")
        if self.size is not None and len(errors) != 1:
            fix = "give either sizing_sd (a length) or sizing_sigma (of ln size)"
            raise InputError("a measured size needs one sizing error", fix)
        if self.size and self.sizing_sd and self.sizing_sd < _LEAST_SIZING_ERROR * self.size:
            problem = f"{self.sizing_sd:g} is finer than a crack of {self.size:g} can be measured"
            fix = f"give at least {_LEAST_SIZING_ERROR * self.size:g}"
            raise InputError(problem, fix, "sizing_sd")
        return self

    @property
    def is_crack(self) -> bool:
        """Whether a crack was found, measured or not."""
        return self.size is not None or self.repair is not None

    def residual(self, true_size: Array) -> Array:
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
    """A finding, with all that is needed to work out its likelihood."""

    flight: int
    """The flight that it followed."""
    finding: Finding
    pod: Pod | None
    """The POD that applies, or None for a crack that was already known and cannot be missed."""
    field: str
    """Where the case gives it, such as "history.inspection[2]"."""
    correlation: float = 0.0
    """The correlation ρ between misses of one crack."""

    @property
    def is_found(self) -> bool:
        """Whether a crack was found, measured or not."""
        return self.finding.is_crack

    def detection(self, size: Array, latent_score: Array | float | None = None) -> Array:
        """For a crack of this size, the chance of what happened: that it was found, or missed.

        It is for one part if its `latent_score` is given (see `correlated`), and otherwise is the
        mean over all parts. A find leaves out `probability`, which is the same for every size.
        """
        if self.pod is None:
            return np.ones_like(size)
        found, missed = self.pod.outcomes(size)
        if latent_score is not None:
            found, missed = correlated(found, missed, self.correlation, latent_score)
        if self.is_found:
            return found
        carried_out = self.finding.probability
        return (1 - carried_out) + carried_out * missed

    def chance(self, size: Array, latent_score: Array | float | None = None) -> Array:
        """The likelihood of the finding for a crack of this size, up to a constant."""
        detection = self.detection(size, latent_score)
        if self.finding.size is None:
            return detection
        return detection * np.exp(-(self.finding.residual(size) ** 2) / 2)


class FittedMeasurement(NamedTuple):
    """A measured crack, beside the size that the model fits to it."""

    observation: Observation
    fitted_size: float
    """In the case's length."""
    residual: float
    """How many sizing errors the measurement lies above the fitted size."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The findings on one part. Call it with initial sizes to get their likelihood."""

    curve: Curve
    """The part's master curve, with any fixed factors on time already applied."""
    critical_crack: float
    """In the case's length."""
    observations: tuple[Observation, ...]
    """In order of time, with flights counted from when the part was fitted."""
    length: str
    """The case's unit of length, for messages."""

    def size_at(self, initial: Array, flight: int) -> Array:
        """The size that an inspection after `flight` meets, for each `initial` size."""
        largest = min(self.critical_crack, _LARGEST_SIZE)
        return np.minimum(self.curve.grown(initial, flight), largest)

    def __call__(self, initial: Array) -> Array:
        chances = np.ones_like(initial)
        for each in self.observations:
            chances = chances * each.chance(self.size_at(initial, each.flight))
        return chances

    def check_sizes(self) -> None:
        """Refuse a measured crack that would have broken the part."""
        for each in self.observations:
            if each.finding.size and each.finding.size >= self.critical_crack:
                problem = (
                    f"{each.finding.size:g} {self.length} is not below the critical size, "
                    f"{self.critical_crack:g} {self.length}"
                )
                fix = f"check it against {section('[units]')}"
                raise InputError(problem, fix, f"{each.field}.size")

    def fitted(self, size: Distribution) -> Array:
        """The size at each finding of a crack that starts at the median of `size`."""
        median = size.from_score([0.0])
        return np.concatenate([self.size_at(median, each.flight) for each in self.observations])

    @property
    def has_measurements(self) -> bool:
        """Whether any of the findings is a measured crack."""
        return any(each.finding.size for each in self.observations)

    def measurements(self, fitted: Array) -> list[FittedMeasurement]:
        """The measured cracks. `fitted` holds the model's size at every finding."""
        return [
            FittedMeasurement(each, float(size), float(each.finding.residual(size)))
            for each, size in zip(self.observations, fitted, strict=True)
            if each.finding.size
        ]

    def check_fit(self, fitted: Array) -> None:
        """Refuse a measurement that contradicts the `fitted` size at its finding."""
        for observation, size, residual in self.measurements(fitted):
            if abs(residual) > _LARGEST_RESIDUAL:
                problem = (
                    f"is {abs(residual):.3g} sizing errors from {size:.3g} {self.length}, the size "
                    "that best fits the initial sizes, the growth curve and the other findings"
                )
                fix = f"{UNEXPLAINED}, or the growth factor in {section('[scatter]')} is too narrow"
                raise InputError(problem, fix, f"{observation.field}.size")

    def _initial_sizes(self, sizes: Array, flight: int) -> Array:
        """The initial sizes of the cracks that have `sizes` after `flight`."""
        flown = flight if self.curve.grows else 0
        return self.curve.size(self.curve.age(sizes) - flown)

    def posterior(self, part: Part, likelihood: Likelihood | None = None) -> Posterior:
        """The initial size of `part`, given the findings.

        A solver may give its own `likelihood`, if that rises and steps at the same sizes.
        """
        # The initial sizes at which the likelihood changes quickly, and those at which it steps.
        outline, corners = [np.empty(0)], [np.empty(0)]
        for each in self.observations:
            sizes = [each.finding.true_sizes(_OUTLINE_SCORES)]
            critical = np.minimum([self.critical_crack], _LARGEST_SIZE)
            steps = [self.curve.size(self.curve.jumps()), critical]
            if each.pod is not None:
                sizes.append(each.pod.landmarks(_OUTLINE_SCORES[::2]))
                steps.append(each.pod.steps())
            outline.append(self._initial_sizes(np.concatenate(sizes), each.flight))
            corners.append(self._initial_sizes(np.concatenate(steps), each.flight))
        return Posterior.of(
            part.size, likelihood or self, np.concatenate(outline), np.concatenate(corners)
        )


class History(Dated):
    """One aircraft's age today, in `flights` or `hours`, and its past findings."""

    pod: Pod | None = None
    """The POD of every past inspection that has none of its own."""
    correlation: Correlation | None = None
    """The correlation ρ between misses of one crack. By default, 0."""
    inspection: tuple[Finding, ...] = Field((), max_length=MOST_FINDINGS)
    """The past inspections, in any order."""

    def observations(self, hours_per_flight: float) -> tuple[Observation, ...]:
        """The findings in order of time."""
        today = self.flight(hours_per_flight)
        flights = [finding.flight(hours_per_flight) for finding in self.inspection]
        observations = []
        has_known_crack = False
        for index in sorted(range(len(flights)), key=flights.__getitem__):
            finding, flight = self.inspection[index], flights[index]
            field = f"history.inspection[{index + 1}]"
            self._check_finding(finding, flight, today, field)
            pod = finding.pod or self.pod
            if has_known_crack and finding.is_crack:
                pod = None  # A crack that is being watched is measured again whatever its POD.
            observations.append(Observation(flight, finding, pod, field, self.correlation or 0.0))
            if finding.is_crack:
                has_known_crack = finding.repair is None
        return tuple(observations)

    def _check_finding(self, finding: Finding, flight: int, today: int, field: str) -> None:
        if flight > today:
            problem = f"is at flight {flight:,}, after today (flight {today:,})"
            fix = f"correct its time, or today's in {section('[history]')}"
            raise InputError(problem, fix, field)
        if not (finding.is_crack or finding.pod or self.pod):
            fix = f"give it a pod, or give one for all findings in {section('[history]')}"
            raise InputError("has no POD curve, which a clear finding needs", fix, field)

    def observations_between(
        self, hours_per_flight: float, start: int, end: int | None
    ) -> tuple[Observation, ...]:
        """Those after flight `start` and up to `end`, with their flights counted from `start`."""
        last = math.inf if end is None else end
        return tuple(
            dataclasses.replace(each, flight=each.flight - start)
            for each in self.observations(hours_per_flight)
            if start < each.flight <= last
        )

    def first_free_flight(self, hours_per_flight: float) -> int:
        """The first flight that a planned inspection may follow.

        That is today's, unless a past inspection already followed it.
        """
        today = self.flight(hours_per_flight)
        if any(finding.flight(hours_per_flight) == today for finding in self.inspection):
            return today + 1
        return today

    def check(
        self, hours_per_flight: float, events: Sequence[InspectionEvent], further_damage: list[str]
    ) -> None:
        """Refuse planned inspections that are past, and damage that findings cannot update."""
        if self.inspection and further_damage:
            damage = section(f"[{further_damage[0]}]")
            problem = f"past findings can update only a single crack, so cannot go with {damage}"
            raise InputError(problem, f"remove {damage}, or the past inspections", "history")
        today = self.flight(hours_per_flight)
        if today >= limits.FLIGHTS:
            fix = f"stay within {limits.FLIGHTS:,} flights"
            raise InputError(f"today is flight {today:,}", fix, "history")
        first_free = self.first_free_flight(hours_per_flight)
        if events and events[0].flight < first_free:
            raise InputError(
                f"falls on flight {events[0].flight:,}, which is past: today is flight {today:,}",
                f"give its outcome in {section('[[history.inspection]]')}, and plan from flight "
                f"{first_free:,} on",
                f"inspection[{events[0].kind + 1}]",
            )


def updated(part: Part, evidence: Evidence, inputs: tuple[object, ...]) -> Part:
    """The part with its posterior size, given findings that bear on its size alone.

    `inputs` must hold everything that the part and the evidence were made from. They are the key
    under which the posterior is kept, since a search runs one history under many plans.
    """
    posterior = _checked_posterior(_PosteriorKey(inputs, part, evidence))
    return dataclasses.replace(part, size=posterior)


@dataclass(frozen=True)
class _PosteriorKey:
    """A part and its evidence, which are compared only by the `inputs` that they come from."""

    inputs: tuple[object, ...]
    part: Part = dataclasses.field(compare=False)
    evidence: Evidence = dataclasses.field(compare=False)


@functools.lru_cache(maxsize=64)
def _checked_posterior(key: _PosteriorKey) -> Posterior:
    posterior = key.evidence.posterior(key.part)
    if not math.isfinite(posterior.evidence) or posterior.evidence < _LEAST_EVIDENCE:
        raise InputError("no initial size can explain these findings", UNEXPLAINED, "history")
    if key.evidence.has_measurements:
        key.evidence.check_fit(key.evidence.fitted(posterior))
    return posterior
