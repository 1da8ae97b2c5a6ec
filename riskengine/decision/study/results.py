"""What a worker sends back of one aircraft.

Hours are airframe hours since new, and days count from today. A time that never comes is infinite.
If these records change, raise `_OUTCOME_FORMAT` in jobs/job.py.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from riskengine.core.diagnostics import Diagnostic
from riskengine.decision.jobs.job import Outcome, Solved
from riskengine.model.records.base import Array


class AircraftFigures(NamedTuple):
    """One aircraft under one option. Each field is a variable of the result.

    `LONG_NAMES`, below, says what each means.
    """

    sfpof_today: float
    sfhpof_today: float
    over_limit: bool
    due_hours: float
    due_day: float
    due_to: str
    within_hours: float
    within_day: float
    meets_rule: bool
    searched_hours: float
    retires: bool
    end_hours: float
    pof: float
    peak_sfpof: float
    peak_sfhpof: float
    unaided_due_hours: float
    unaided_due_day: float
    unaided_pof: float
    is_proven: bool
    inspections: int
    finds: float
    ground_days: float
    cost: float
    rarm_index: str
    peak_rarm_index: str
    mil_std_882e: str
    due_location: str
    equivalent_hours: float
    future_usage: float
    due_equivalent_hours: float
    unaided_due_equivalent_hours: float


LONG_NAMES = {
    "sfpof_today": "risk on the next flight, with nothing done",
    "sfhpof_today": "the same, per flight hour",
    "over_limit": "whether that is over the limit",
    "due_hours": "hours at the end of the last flight within the rule (NaN: not reached)",
    "due_day": "the day of that flight, from today",
    "due_to": "what makes it due: the limit, or its budget",
    "within_hours": "hours to which all of the option's actions keep it within the rule",
    "within_day": "the day of that flight, from today",
    "meets_rule": "whether that is to the end date",
    "searched_hours": "hours to which a due time was sought",
    "retires": "whether that search ended at its retirement",
    "end_hours": "hours at the end date",
    "pof": "chance of failing by the end date, given survival to today",
    "peak_sfpof": "risk on its worst flight by the end date",
    "peak_sfhpof": "the same, per flight hour",
    "unaided_due_hours": "due hours, with nothing done",
    "unaided_due_day": "the day of that flight, from today",
    "unaided_pof": "chance of failing by the end date, with nothing done",
    "is_proven": "whether every flight to the end date was solved to the target accuracy",
    "inspections": "inspections by the end date",
    "finds": "expected repairs at those inspections",
    "ground_days": "days on the ground, waiting for its turn",
    "cost": "expected cost, undiscounted",
    "rarm_index": "RARM index today",
    "peak_rarm_index": "RARM index of its worst flight",
    "mil_std_882e": "MIL-STD-882E cell of the chance of failing by the end date (second-hand)",
    "due_location": "the location with the most risk when it comes due, with nothing done",
    "equivalent_hours": "that location's equivalent hours today",
    "future_usage": "its equivalent hours for each airframe hour, from today on",
    "due_equivalent_hours": "its equivalent hours at the due time",
    "unaided_due_equivalent_hours": "the same, with nothing done",
}


class LocationFigures(NamedTuple):
    """One location of that aircraft. The result has each field as `location_` and its name."""

    sfpof_today: float
    """The risk on the next flight, with nothing done."""
    peak_sfpof: float
    """The risk on its worst flight by the end date."""
    pof: float
    """The chance of failing by the end date, given survival to today."""


class StudyAction(NamedTuple):
    """Something to do to an aircraft by a `day`, or by its `hours` if they come sooner."""

    day: float
    hours: float
    kind: str
    """One of `ACTION_KINDS`."""
    detail: str
    """What and why, in words."""
    cost: float = 0.0
    measure: str = ""
    """What asks for it: a key of `Option.measures`, "change" for the option's new sections, or
    "scheduled:" and the name of one of the case's inspections. It is blank for a Stop or a wait."""


# In the order that they are listed in, where they fall together. A Stop is where the option's own
# actions are not enough.
ACTION_KINDS = ("Ground", "Retire", "Inspect", "Modify", "Change", "Restrict", "Stop")


class OptionSummary(NamedTuple):
    """What is kept of one aircraft under one option."""

    figures: AircraftFigures
    locations: Sequence[LocationFigures]
    """In the order of the aircraft's locations."""
    actions: Sequence[StudyAction]

    def to_dict(self) -> dict[str, Any]:
        return {
            "figures": self.figures._asdict(),
            "locations": [each._asdict() for each in self.locations],
            "actions": [each._asdict() for each in self.actions],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> OptionSummary:
        return cls(
            AircraftFigures(**data["figures"]),
            [LocationFigures(**each) for each in data["locations"]],
            [StudyAction(**each) for each in data["actions"]],
        )


class AircraftResult(NamedTuple):
    """One aircraft under every option."""

    options: Sequence[OptionSummary]
    """In the study's order."""
    failed_by_day: Array
    """The chance of having failed since today, by option and by each of `kept_days`."""
    peak_by_day: Array
    """The highest risk from each of those days to the next, in the limit's unit. Likewise."""
    diagnostics: Sequence[Diagnostic]
    """Each names its location, if that has a name, but not yet its aircraft."""

    def packed(self) -> Solved:
        """The form that a worker sends, and that the resume journal keeps."""
        facts = {
            "options": [each.to_dict() for each in self.options],
            "diagnostics": [each.to_dict() for each in self.diagnostics],
        }
        return Solved(facts, {"failed_by_day": self.failed_by_day, "peak_by_day": self.peak_by_day})

    @classmethod
    def of(cls, outcome: Outcome) -> AircraftResult:
        """The opposite of `packed`."""
        facts = json.loads(outcome.facts)
        return cls(
            options=[OptionSummary.from_dict(each) for each in facts["options"]],
            diagnostics=[Diagnostic.from_dict(each) for each in facts["diagnostics"]],
            **outcome.arrays(),
        )


class TurnCosts(NamedTuple):
    """What each turn of a campaign under capacity would mean for one aircraft. Both are by turn."""

    ground_days: Array
    """The days that it would wait on the ground."""
    pof: Array
    """Its chance of failing by the end date."""

    def packed(self) -> Solved:
        """The form that a worker sends, and that the resume journal keeps."""
        return Solved({"turns": self.pof.size}, self._asdict())

    @classmethod
    def of(cls, outcome: Outcome) -> TurnCosts:
        """The opposite of `packed`."""
        return cls(**outcome.arrays())
