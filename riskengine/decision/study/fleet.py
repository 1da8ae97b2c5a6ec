"""A fleet as its owner records it: each aircraft, its locations, and what inspections found."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from riskengine.core.errors import InputError
from riskengine.model.base import NonNegative, Positive, Probability, Record
from riskengine.model.case import Case
from riskengine.model.distributions import Size
from riskengine.model.history import MOST_FINDINGS, Finding, History
from riskengine.model.inspection import Correlation, Inspection
from riskengine.model.pod import Pod

HOURS_IN_A_YEAR = 8766.0
_LONGEST_YEARS = 200


def _date(value: Any) -> Any:
    if isinstance(value, datetime.datetime):
        return value.date()
    if isinstance(value, datetime.date):
        return value
    try:
        return datetime.date.fromisoformat(value)
    except (TypeError, ValueError):
        fix = "write year-month-day, as in 2027-06-01"
        raise InputError(f"{str(value)[:40]!r} is not a date", fix) from None


Date = Annotated[datetime.date, BeforeValidator(_date)]
Rate = Annotated[NonNegative, Field(le=HOURS_IN_A_YEAR)]


class InspectionRecord(Record):
    """One past inspection at `hours`: nothing found, a crack of `size`, or a repair."""

    hours: Positive
    size: Positive | None = None
    repaired: bool = False
    method: str = ""

    @property
    def is_crack(self) -> bool:
        """Whether it found something."""
        return self.size is not None or self.repaired


class Location(Record):
    """One location on one aircraft. `case` names its case among the study's.

    `planned` replaces the times of the case's coming inspections: each is (hours, kind).
    """

    name: str = ""
    case: str
    usage: Annotated[Positive, Field(ge=1e-3, le=1e3)] | None = None
    severity: str | None = None
    findings: tuple[InspectionRecord, ...] = Field((), max_length=MOST_FINDINGS)
    planned: tuple[tuple[Positive, str], ...] | None = None

    def known_crack(self) -> InspectionRecord | None:
        """The last measurement of a crack that is still in the part."""
        found = [seen for seen in self.findings if seen.is_crack]
        last = max(found, key=lambda seen: seen.hours, default=None)
        return None if last is None or last.repaired else last


class Aircraft(Record):
    """One aircraft today. It leaves service on `retires` or at `retires_hours`, if given."""

    tail: str
    hours: NonNegative
    hours_per_year: NonNegative
    retires: Date | None = None
    retires_hours: Positive | None = None
    aircraft_class: str | None = None
    locations: tuple[Location, ...] = Field(min_length=1)


class PastInspections(Record):
    """How the inspections in a fleet sheet were done.

    `pod` serves them all, unless the sheet names a method that `methods` gives its own POD.
    `repair` is the flaw size that a recorded repair left. The rest are as in a `[history]`.
    """

    pod: Pod | None = None
    methods: dict[str, Pod] = Field(default_factory=dict)
    probability: Probability | None = None
    correlation: Correlation | None = None
    sizing_sd: Positive | None = None
    sizing_sigma: Annotated[Positive, Field(le=3)] | None = None
    repair: Size | None = None

    @model_validator(mode="after")
    def _has_one_error(self) -> Self:
        if self.sizing_sd and self.sizing_sigma:
            raise InputError("does not go with sizing_sd", "keep one", "sizing_sigma")
        return self

    def kind_of(self, method: str, case: Case) -> Inspection | None:
        """The case's inspection that bears a method's name."""
        named = (k for k in case.inspection if method and k.name.casefold() == method.casefold())
        return next(named, None)

    def pod_of(self, method: str, case: Case) -> Pod | None:
        """The POD that a method's name stands for, if it stands for one."""
        own = {name.casefold(): pod for name, pod in self.methods.items()}.get(method.casefold())
        kind = self.kind_of(method, case)
        return own or (kind.pod if kind else None)

    def check_methods(self, findings: Iterable[tuple[InspectionRecord, Case | None]]) -> None:
        """Refuse to give several methods of inspection one POD that is meant for just one."""
        pairs = {(seen.method.casefold(), id(case)): (seen, case) for seen, case in findings}
        used = {method for method, _ in pairs} - {""}
        for seen, case in pairs.values() if len(used) > 1 or (used and self.methods) else ():
            lacks_pod = case and not seen.is_crack and self.pod_of(seen.method, case) is None
            if lacks_pod and (seen.method or self.pod is None):
                fix = (
                    "in a study, give each its POD under [fleet.methods]; "
                    "or name an [[inspection]] of the case"
                )
                raise InputError(f"the method {seen.method!r} has no POD of its own", fix)

    def finding(self, seen: InspectionRecord, case: Case) -> Finding:
        """A recorded inspection, as a case's history takes it."""
        kind = self.kind_of(seen.method, case)
        keys: dict[str, Any] = {"hours": seen.hours}
        keys["pod"] = self.pod_of(seen.method, case) or self.pod
        if (done := kind and kind.probability) is not None or self.probability is not None:
            keys["probability"] = done if self.probability is None else self.probability
        if seen.size is not None:
            keys.update(size=seen.size, sizing_sd=self.sizing_sd, sizing_sigma=self.sizing_sigma)
        if seen.repaired:
            usual = kind or next(iter(case.inspection), None)
            keys["repair"] = self.repair or (usual and usual.repair)
            if keys["repair"] is None or isinstance(keys["repair"], tuple):
                fix = (
                    "in a study, give repair in [fleet]; or give the "
                    "case an [[inspection]] with one"
                )
                raise InputError("has a repair, and nothing gives the flaw size that it left", fix)
        return Finding(**keys)

    def correlation_in(self, case: Case) -> float | None:
        """Its own correlation, or else the case's."""
        given = (each.correlation for each in (self, case.history, *case.inspection[:1]) if each)
        return next((each for each in given if each is not None), None)

    def history(self, hours: float, findings: Sequence[InspectionRecord], case: Case) -> History:
        """The history of one location. It keeps what the case's own `[history]` holds."""
        own = case.history
        listed = (*(own.inspection if own else ()), *(self.finding(s, case) for s in findings))
        correlation = self.correlation_in(case)
        return History(
            hours=hours, pod=own.pod if own else None, correlation=correlation, inspection=listed
        )


class StudyFleet(PastInspections):
    """A study's `[fleet]`: today's `date`, the end date `until`, and how it was inspected."""

    date: Date
    until: Date

    @model_validator(mode="after")
    def _looks_ahead(self) -> Self:
        if not 0 < self.days <= 365.25 * _LONGEST_YEARS:
            fix = f"give a date after {self.date}, and within {_LONGEST_YEARS} years of it"
            raise InputError(f"is {self.until}", fix, "until")
        return self

    @property
    def days(self) -> int:
        """The days from today to the end date."""
        return (self.until - self.date).days
