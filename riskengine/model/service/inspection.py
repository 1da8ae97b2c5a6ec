"""When a part is inspected, what is found, and what replaces it."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator
from scipy import special

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.model.distributions import Size, normal_tails
from riskengine.model.growth.geometry import Geometry
from riskengine.model.growth.kinds import Growth
from riskengine.model.records.base import Array, Count, Positive, Probability, Record
from riskengine.model.service.pod import Pod, TabulatedPod
from riskengine.model.strength import Strength


def to_flight(hours: float, hours_per_flight: float) -> int:
    """The flight whose end is nearest to `hours`, and at least the first."""
    return max(math.floor(min(hours / hours_per_flight, 1e18) + 0.5), 1)


Correlation = Annotated[Probability, Field(le=0.999)]
_FINDS_NO_CRACK = {"distribution": "table", "table": [[0.0, 0.0], [1.0, 0.0]]}


class InspectionEvent(NamedTuple):
    """One planned inspection."""

    flight: int
    """The flight that it follows, counted from new."""
    kind: int
    """Its index in the case's `inspection`."""


class Dated(Record):
    """A time since new, in `flights` or `hours`."""

    flights: Count | None = None
    """The time since new, in flights."""
    hours: Positive | None = None
    """The time since new, in flight hours."""

    @model_validator(mode="after")
    def _has_one_time(self) -> Self:
        if (self.flights is None) == (self.hours is None):
            raise InputError("needs its time since new, given once", "give either flights or hours")
        return self

    def flight(self, hours_per_flight: float) -> int:
        """The number of flights flown."""
        return self.flights or to_flight(self.hours or 0.0, hours_per_flight)


def correlated(
    found: Array, missed: Array, correlation: float, latent_score: Array | float
) -> tuple[Array, Array]:
    """One part's chances that a crack is found and is missed, when misses are correlated.

    `found` and `missed` are the means over all parts. Each part has a standard normal
    `latent_score` z for its detectability, and a high one is hard to see. With ρ the `correlation`,

        POD(a, z) = Φ((Φ⁻¹(POD(a)) − √ρ z) / √(1 − ρ)),

    whose mean over z is POD(a).
    """
    if not correlation:
        return found, missed
    # Φ⁻¹(POD) is taken from the smaller of the two chances, which is the accurate one.
    score = np.where(found < missed, 1.0, -1.0) * special.ndtri(np.minimum(found, missed))
    shifted = score - math.sqrt(correlation) * latent_score
    return normal_tails(shifted / math.sqrt(1 - correlation))


class Repeating(Record):
    """Inspections at a constant interval. The times are in the inspection's flights or hours."""

    every: Positive
    """The interval."""
    first: Positive | None = None
    """The first time, since new. By default, one interval."""
    last: Positive | None = None
    """No inspection comes after this time. By default, the horizon."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.last is not None and self.last < (self.first or self.every):
            problem = f"is before the first inspection, at {self.first or self.every:,.10g}"
            raise InputError(problem, "give a later time", "last")
        return self

    def times(self, horizon: float) -> list[float]:
        """The times up to `horizon`."""
        first = self.first or self.every
        intervals = (min(self.last or horizon, horizon) - first) / self.every
        if intervals >= limits.INSPECTIONS:
            fix = f"lengthen the interval: the limit is {limits.INSPECTIONS:,} inspections"
            raise InputError(f"repeats {intervals:,.0f} times", fix, "inspection")
        return [first + self.every * count for count in range(math.floor(intervals + 1e-9) + 1)]


class RepairRule(Record):
    """Cracks up to the size `up_to` get the repair named `type`. The last rule has no size."""

    type: str
    """The name of a repair type."""
    up_to: Positive | None = None
    """The largest crack that gets this repair, in the case's length."""


def _cover_every_size(rules: tuple[RepairRule, ...]) -> tuple[RepairRule, ...]:
    bounds = [rule.up_to or math.inf for rule in rules]
    if bounds[-1] != math.inf or any(low >= high for low, high in itertools.pairwise(bounds)):
        fix = "give each rule a larger up_to than the one before, and leave it off the last"
        raise InputError("the rules must give every crack size exactly one repair", fix)
    return rules


RepairRules = Annotated[
    tuple[RepairRule, ...], Field(min_length=1, max_length=20), AfterValidator(_cover_every_size)
]


class RepairType(Record):
    """A repaired part: its flaw `size`, and any geometry, growth and strength of its own.

    `repair` replaces the inspection's rules for a part that already has this repair.
    """

    name: str = Field(min_length=1)
    """What the repair rules call it."""
    size: Size
    """The flaw that it leaves, in the case's length."""
    geometry: Geometry | None = None
    """Its own geometry. That changes the growth only where growth is a law."""
    growth: Growth | None = None
    """Its own growth."""
    strength: Strength | None = None
    """Its own failure criteria."""
    repair: RepairRules | None = None
    """The repairs that follow this one."""


def _list_or(listed: Any, other: Any) -> Any:
    """Build the type of a field that is checked as `listed` if it is a list, or else as `other`."""

    def kind(value: Any) -> str:
        is_list = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
        return "<list>" if is_list else "<other>"

    either = Annotated[listed, Tag("<list>")] | Annotated[other, Tag("<other>")]
    return Annotated[either, Discriminator(kind)]


if TYPE_CHECKING:
    Flights = tuple[int, ...] | Repeating
    Hours = tuple[float, ...] | Repeating
    Repair = tuple[RepairRule, ...] | Size
else:
    _FEW = Field(min_length=1, max_length=limits.INSPECTIONS)
    Flights = _list_or(Annotated[tuple[Count, ...], _FEW], Repeating)
    Hours = _list_or(Annotated[tuple[Positive, ...], _FEW], Repeating)
    Repair = _list_or(RepairRules, Size)


class Inspection(Record):
    """One kind of inspection, done after each of its `flights` or `hours`.

    It is carried out with chance `probability`. It then finds a crack with chance POD. If it does
    not, it still reports one with chance `false_call`. Either way the part is repaired.
    With a `correlation` above 0, a crack that was missed once is likelier to be missed again.

    In a fail-safe structure, it finds an element that has failed with chance `failed_element`. An
    inspection that gives that and no `pod` looks for failed elements alone.
    """

    name: str = ""
    """What to call it."""
    flights: Flights | None = None
    """The flights that it follows, counted from new: a list, or a constant interval."""
    hours: Hours | None = None
    """The same, in flight hours."""
    pod: Pod
    """The chance of finding a crack, against its size."""
    failed_element: Probability | None = None
    """The chance of finding an element that has failed. By default, POD at the critical size."""
    probability: Probability = 1.0
    """The chance that it is really carried out."""
    false_call: Probability = 0.0
    """The chance of repairing a part in which no crack was found."""
    correlation: Correlation | None = None
    """The correlation ρ between its misses of one crack. By default, 0."""
    repair: Repair
    """The flaw that a repair leaves, in the case's length, or rules that choose a repair type."""

    @model_validator(mode="before")
    @classmethod
    def _may_find_no_crack(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("failed_element") is not None:
            return data if data.get("pod") is not None else {**data, "pod": _FINDS_NO_CRACK}
        return data

    @property
    def finds_cracks(self) -> bool:
        """Whether its POD is above 0 at any size."""
        return not isinstance(self.pod, TabulatedPod) or bool(self.pod.table.y.any())

    @model_validator(mode="after")
    def _has_times(self) -> Self:
        if (self.flights is None) == (self.hours is None):
            raise InputError("needs its times, given once", "give either flights or hours")
        return self

    def flight_numbers(self, hours_per_flight: float, horizon: int) -> list[int]:
        """The flights after which it is done, in order. Only a repeating one ends at `horizon`."""
        time_per_flight = 1.0 if self.hours is None else hours_per_flight
        times = self.flights or self.hours or ()
        if isinstance(times, Repeating):
            # Any time less than half a flight past the horizon is rounded back onto it.
            times = tuple(times.times((horizon + 0.499) * time_per_flight))
        flights = sorted(to_flight(time, time_per_flight) for time in times)
        for earlier, later in itertools.pairwise(flights):
            if earlier == later:
                fix = "list each flight once, and keep intervals to a flight or more"
                raise InputError(f"falls twice on flight {later:,}", fix, "inspection")
        return flights

    def outcomes(
        self, size: Array, latent_score: Array | float | None = None
    ) -> tuple[Array, Array]:
        """The chances that a part with a crack of this size is repaired, and that it is not.

            repaired = probability · (POD + false_call · (1 − POD))

        They are for one part if its `latent_score` is given (see `correlated`), and otherwise are
        means over all parts.
        """
        found, missed = self.pod.outcomes(size)
        if latent_score is not None:
            found, missed = correlated(found, missed, self.correlation or 0.0, latent_score)
        repaired = self.probability * (found + self.false_call * missed)
        kept = (1 - self.probability) + self.probability * (1 - self.false_call) * missed
        return repaired, kept
