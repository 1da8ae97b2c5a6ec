"""What past inspections of one aircraft found, and the likelihood L of each finding.

For a crack of size a, finding nothing has L = 1 − probability · POD(a). A measured crack has
L = POD(a) · exp(−r²/2), where r is the measurement's distance from a, in sizing errors.
`evidence.py` applies Bayes' rule to them.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.distributions import Size, log_ratio
from riskengine.model.records.base import Array, Positive, Probability
from riskengine.model.service.inspection import Correlation, Dated, InspectionEvent, correlated
from riskengine.model.service.pod import Pod

MOST_FINDINGS = 100
# The fix for findings that the model cannot explain.
UNEXPLAINED = (
    "check the findings' sizes, sizing errors and times. If they are right, the initial sizes or "
    "the growth curve do not describe this crack, or it needs a larger scatter.wander"
)
# The smallest sizing error, as a share of the size.
_LEAST_SIZING_ERROR = 1e-4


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
        if self.inspection:
            self._check_damage(further_damage)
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

    def _check_damage(self, further_damage: list[str]) -> None:
        """Finding nothing holds for each of several locations, but a crack is at only one."""
        for key in further_damage:
            damage = section(f"[{key}]")
            if key != "locations":
                problem = (
                    f"past findings can update only a single crack, so cannot go with {damage}"
                )
                raise InputError(problem, f"remove {damage}, or the past inspections", "history")
            if any(finding.is_crack for finding in self.inspection):
                problem = f"has a crack, but each finding would count for every one of {damage}"
                fix = (
                    "give the cracked location a case of its own, or a row in a study's fleet sheet"
                )
                raise InputError(problem, fix, "history")
