"""What a fleet sheet records of one location on one aircraft, and how its inspections were done."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.decision.aircraft.usage import UsageFactor, UsageLog
from riskengine.model.case import Case
from riskengine.model.distributions import Size
from riskengine.model.records.base import Positive, Probability, Record
from riskengine.model.service.history import MOST_FINDINGS, Finding, History
from riskengine.model.service.inspection import Correlation, Inspection
from riskengine.model.service.pod import Pod
from riskengine.model.usage import UsagePath

DAYS_IN_A_YEAR = 365.25
HOURS_IN_A_YEAR = 24 * DAYS_IN_A_YEAR


class InspectionRecord(Record):
    """One past inspection, as a sheet records it: nothing found, a measured crack, or a repair."""

    hours: Positive
    """When it was done, in airframe hours since new."""
    size: Positive | None = None
    """The size of the crack that it found, in the case's length."""
    repaired: bool = False
    """Whether the crack was repaired then. Otherwise it is still in the part."""
    method: str = ""
    """The kind of inspection, which chooses its POD."""

    @property
    def is_crack(self) -> bool:
        """Whether it found something."""
        return self.size is not None or self.repaired


class Location(Record):
    """One location on one aircraft."""

    name: str = ""
    """What the sheet calls it. It is blank where each aircraft has only one."""
    case: str
    """The name of its base case, which it shares with the same location on other aircraft."""
    usage: Annotated[Positive, Field(ge=1e-3, le=1e3)] | None = None
    """Its cracks grow this many times as fast as those of the base case, from new."""
    usage_log: UsageLog | None = None
    """Its tracked usage, which takes the place of `usage`."""
    future_usage: UsageFactor | None = None
    """Its usage from today on. By default, that of its log's last twelve months, or `usage`."""
    severity: str | None = None
    """Its hazard severity, from A to E."""
    findings: tuple[InspectionRecord, ...] = Field((), max_length=MOST_FINDINGS)
    """Its past inspections."""
    planned: tuple[tuple[Positive, str], ...] | None = None
    """Its own schedule, which replaces the times of all the base case's inspections. Each item is
    the airframe hours and the name of one of those inspections. A blank name means the first."""

    @property
    def has_own_loads(self) -> bool:
        """Whether its largest stress follows the missions in its log."""
        return self.usage_log is not None and self.usage_log.has_own_loads

    @property
    def has_own_scatter(self) -> bool:
        """Whether its log replaces the case's scatter of usage."""
        return self.usage_log is not None and self.usage_log.scatter is not None

    def usage_path(self, hours: float, hours_per_flight: float) -> UsagePath:
        """Its usage, past and future, on an aircraft that has flown `hours`."""
        today, past = math.floor(hours / hours_per_flight + 0.5), self.usage or 1.0
        if today > 0 and self.usage_log is not None:
            path = self.usage_log.path(self.future_usage, today, hours_per_flight)
        elif today > 0 and self.future_usage is not None:
            path = UsagePath(np.array([0.0, today]), np.array([0, today * past]), self.future_usage)
        else:
            return UsagePath.steady(self.future_usage or past)
        is_steady = np.abs(path.usages / path.future - 1).max() < 1e-9
        return UsagePath.steady(path.future) if is_steady and not self.has_own_loads else path

    def known_crack(self) -> InspectionRecord | None:
        """The last measurement among `findings` of a crack that is still in the part."""
        cracks = [record for record in self.findings if record.is_crack]
        last = max(cracks, key=lambda record: record.hours, default=None)
        if last is None or last.repaired:
            return None
        return last


class PastInspections(Record):
    """How the inspections in a fleet sheet were done. A study gives this in its `[fleet]`."""

    pod: Pod | None = None
    """The POD of every inspection whose method has none of its own."""
    methods: dict[str, Pod] = Field(default_factory=dict)
    """The POD of each name in the sheet's method column."""
    probability: Probability | None = None
    """The chance that a recorded inspection was really carried out."""
    correlation: Correlation | None = None
    """The correlation between misses of one crack. By default, the case's."""
    sizing_sd: Positive | None = None
    """The standard deviation of a measured size, in the case's length."""
    sizing_sigma: Annotated[Positive, Field(le=3)] | None = None
    """The standard deviation of the logarithm of a measured size, in place of `sizing_sd`."""
    repair: Size | None = None
    """The flaw size that a recorded repair left. By default, that of the case's inspection."""

    @model_validator(mode="after")
    def _has_one_error(self) -> Self:
        if self.sizing_sd and self.sizing_sigma:
            raise InputError("does not go with sizing_sd", "keep one of them", "sizing_sigma")
        return self

    def pod_of(self, method: str, case: Case) -> Pod | None:
        """The POD that a method's name stands for: in `methods`, or else among the case's."""
        pods = {name.casefold(): pod for name, pod in self.methods.items()}
        if method.casefold() in pods:
            return pods[method.casefold()]
        inspection = _inspection_named(method, case)
        return None if inspection is None else inspection.pod

    def check_methods(self, findings: Iterable[tuple[InspectionRecord, Case | None]]) -> None:
        """Refuse to give several methods of inspection one POD that is meant for just one."""
        clear: dict[tuple[str, int], tuple[str, Case]] = {}
        named = set()
        for record, case in findings:
            if record.method:
                named.add(record.method.casefold())
            if case is not None and not record.is_crack:
                clear[record.method.casefold(), id(case)] = record.method, case
        if not named or (len(named) == 1 and not self.methods):
            return
        for method, case in clear.values():
            takes_usual_pod = not method and self.pod is not None
            if not takes_usual_pod and self.pod_of(method, case) is None:
                fix = (
                    f"give it a POD in a study's {section('[fleet.methods]')}, or give the case "
                    f"an {section('[[inspection]]')} of that name"
                )
                raise InputError(f"the method {method!r} has no POD of its own", fix)

    def finding(self, record: InspectionRecord, case: Case) -> Finding:
        """A recorded inspection, as a case's history takes it."""
        inspection = _inspection_named(record.method, case)
        keys: dict[str, Any] = {"hours": record.hours}
        keys["pod"] = self.pod_of(record.method, case) or self.pod
        if self.probability is not None:
            keys["probability"] = self.probability
        elif inspection is not None:
            keys["probability"] = inspection.probability
        if record.size is not None:
            keys.update(size=record.size, sizing_sd=self.sizing_sd, sizing_sigma=self.sizing_sigma)
        if record.repaired:
            keys["repair"] = self.repair or _repair_of(inspection, case)
        return Finding(**keys)

    def history(self, hours: float, findings: Sequence[InspectionRecord], case: Case) -> History:
        """What the sheet alone says of a location. `CaseBuilder` adds the case's own history."""
        return History(
            hours=hours,
            correlation=self.correlation,
            inspection=[self.finding(record, case) for record in findings],
        )


def _inspection_named(method: str, case: Case) -> Inspection | None:
    for inspection in case.inspection:
        if method and inspection.name.casefold() == method.casefold():
            return inspection
    return None


def _repair_of(inspection: Inspection | None, case: Case) -> Size:
    """The flaw size that an inspection's repair leaves, or that of the case's first inspection."""
    if inspection is None and case.inspection:
        inspection = case.inspection[0]
    # A tuple holds rules that choose among several repairs, and the sheet does not say which.
    if inspection is None or isinstance(inspection.repair, tuple):
        fix = (
            f"give that size as repair, in a study's {section('[fleet]')} or in the case's first "
            f"{section('[[inspection]]')}"
        )
        raise InputError("has a repair, but nothing gives the flaw size that it left", fix)
    return inspection.repair
