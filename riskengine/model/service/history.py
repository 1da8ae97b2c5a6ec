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
from riskengine.model.records.base import Array, Count, Positive, Probability
from riskengine.model.records.case_units import as_size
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

    Where a case has several cracks, finding nothing holds for all of them. A crack is at the place
    that `location`, `hole` and `side` name, and nothing was found at the rest.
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
    location: Count | None = None
    """Which of `[locations]`, from 1. By default a crack is at the first, and nothing is at all."""
    hole: Count | None = None
    """The hole of `[multi_site]` that has the crack, from 1. By default, the middle one."""
    side: Annotated[Count, Field(le=2)] | None = None
    """Which of a hole's two cracks. In a row, 1 faces the hole before and 2 the hole after."""
    others_inspected: Annotated[bool, Field(strict=True)] | None = None
    """With a crack: whether the other holes were inspected too. By default, they were."""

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
            crack = as_size(self.size)
            problem = f"{as_size(self.sizing_sd)} is finer than a crack of {crack} can be measured"
            fix = f"give at least {as_size(_LEAST_SIZING_ERROR * self.size)}"
            raise InputError(problem, fix, "sizing_sd")
        return self

    @model_validator(mode="after")
    def _places_only_a_crack(self) -> Self:
        for key in ("hole", "side", "others_inspected"):
            if getattr(self, key) is not None and not self.is_crack:
                fix = "add the crack's size or its repair, or else remove this"
                raise InputError("is for a crack, but nothing was found", fix, key)
        return self

    @property
    def place(self) -> tuple[int, int, int]:
        """Its location, hole and side. They are 1, 0 and 0 unless it names them."""
        return self.location or 1, self.hole or 0, self.side or 0

    @property
    def covers_others(self) -> bool:
        """Whether it says that nothing was found at the other places."""
        return self.others_inspected is not False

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


class CorrosionFinding(Dated):
    """One past look for corrosion. It says nothing of cracks."""

    seen: Annotated[bool, Field(strict=True)]
    """Whether corrosion was seen."""
    probability: Probability | None = None
    """The chance that the look would have seen corrosion that had started."""
    location: Count | None = None
    """Which of `[locations]` it was at, from 1. By default, it holds for each of them."""

    @model_validator(mode="after")
    def _has_its_chance(self) -> Self:
        if not self.seen and self.probability is None:
            fix = "add the chance that this look would have seen corrosion that had started"
            raise InputError("is missing", fix, "probability")
        return self

    def likelihood(self, has_started: bool) -> float:
        """The chance of what was seen, up to a constant, if corrosion had or had not started."""
        if self.seen:
            return float(has_started)
        return 1 - has_started * (self.probability or 0.0)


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
    corrosion: tuple[CorrosionFinding, ...] = Field((), max_length=MOST_FINDINGS)
    """The past looks for corrosion, in any order."""

    def observations(self, hours_per_flight: float) -> tuple[Observation, ...]:
        """The findings in order of time."""
        today = self.flight(hours_per_flight)
        flights = [finding.flight(hours_per_flight) for finding in self.inspection]
        observations = []
        known_cracks = set()
        for index in sorted(range(len(flights)), key=flights.__getitem__):
            finding, flight = self.inspection[index], flights[index]
            field = f"history.inspection[{index + 1}]"
            self._check_finding(finding, flight, today, field)
            pod = finding.pod or self.pod
            if finding.is_crack and finding.place in known_cracks:
                pod = None  # A crack that is being watched is measured again whatever its POD.
            observations.append(Observation(flight, finding, pod, field, self.correlation or 0.0))
            if finding.repair is not None:
                known_cracks.discard(finding.place)
            elif finding.is_crack:
                known_cracks.add(finding.place)
        return tuple(observations)

    def _check_finding(self, finding: Finding, flight: int, today: int, field: str) -> None:
        if flight > today:
            raise _after_today(flight, today, field)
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
        """Refuse planned inspections that are past, and looks for corrosion that cannot count."""
        today = self.flight(hours_per_flight)
        self._check_corrosion(hours_per_flight, "corrosion" in further_damage)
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

    def _check_corrosion(self, hours_per_flight: float, has_corrosion: bool) -> None:
        today = self.flight(hours_per_flight)
        for number, look in enumerate(self.corrosion, start=1):
            field, flight = f"history.corrosion[{number}]", look.flight(hours_per_flight)
            if flight > today:
                raise _after_today(flight, today, field)
            if look.seen and not has_corrosion:
                fix = f"say in {section('[corrosion]')} how it speeds cracks or thins the section"
                raise InputError("saw corrosion, but the case gives it no effect", fix, field)


def _after_today(flight: int, today: int, field: str) -> InputError:
    problem = f"is at flight {flight:,}, after today (flight {today:,})"
    return InputError(problem, f"correct its time, or today's in {section('[history]')}", field)
