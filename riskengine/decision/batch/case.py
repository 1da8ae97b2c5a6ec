"""One case of a batch: a base case, and what is known of one aircraft."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

from riskengine.core.errors import InputError
from riskengine.core.interrupt import as_keyboard_interrupt
from riskengine.core.reprs import brief_repr
from riskengine.decision.aircraft.builder import CaseBuilder
from riskengine.decision.aircraft.location import Location
from riskengine.decision.aircraft.usage import UsageLog
from riskengine.decision.jobs.job import why_failed
from riskengine.model.case import Case
from riskengine.model.records.base import inside
from riskengine.model.service.history import History


@dataclass(frozen=True)
class BatchItem:
    """A case in a batch. Users make one as a `BatchCase`, which can also read its case's file."""

    name: str
    """What the result calls it. No two in a batch may share a name."""
    case: Case | Callable[[], tuple[Case, Sequence[Any]]] | None
    """The base case, or a function that a worker calls for the case and the files it came from."""
    _: KW_ONLY
    tail: str = ""
    """The aircraft. The locations of one tail are also joined and classified together."""
    location: str = ""
    """The place on the aircraft."""
    hours: float | None = None
    """The airframe hours flown so far. By default, those of the history, or none."""
    period: float | None = None
    """The flight hours to assess from then on. By default, the batch's period."""
    usage: float | None = None
    """A factor on the rate of crack growth. It multiplies the case's own, fixed or random."""
    equivalent_hours: float | None = None
    """The hours of the case's own spectrum that give the same growth as `hours` have."""
    future_usage: float | None = None
    """The factor on the rate of crack growth from `hours` on. By default, the same as so far."""
    inspections: tuple[tuple[float, str], ...] | None = None
    """Replaces the times of all the case's inspections. Each item is the airframe hours and the
    name of one of those inspections. A blank name means the first."""
    history: History | None = None
    """Today, and what past inspections found, with the keys of `[history]`. With it, a past
    inspection earns credit only by its finding."""
    aircraft: str | None = None
    """The aircraft class. By default, the batch's."""
    severity: str | None = None
    """The hazard severity. By default, the batch's."""
    sources: tuple[str, ...] = ()
    """The files that it was read from."""
    problem: str = ""
    """Why it cannot be solved, if that is known from the start."""

    # As in a case's own `[history]`, an inspection that is scheduled for today is still to come.
    _is_today_open: ClassVar[bool] = True

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        if not isinstance(self.history, History | None):
            object.__setattr__(self, "history", History.from_dict(self.history))

    def loaded(self) -> Self:
        """The same, holding its `Case` itself, or else the `problem` with reading it."""
        if not callable(self.case):
            return self
        try:
            with as_keyboard_interrupt():
                case, sources = self.case()
        except Exception as error:
            return dataclasses.replace(self, case=None, problem=why_failed(error))
        return dataclasses.replace(self, case=case, sources=tuple(map(str, sources)))

    def overridden(self) -> Case:
        """The loaded case, with this aircraft's usage, inspections and findings."""
        return builder_of_item(self).build()


def builder_of_item(item: BatchItem) -> CaseBuilder:
    """The builder of a loaded item's case."""
    if item.problem or not isinstance(item.case, Case):
        raise InputError(item.problem or "is not a case")
    try:
        location = Location(
            case=item.case.title,
            usage=item.usage,
            future_usage=item.future_usage,
            planned=item.inspections,
        )
    except InputError as error:
        field = error.field if error.field.endswith("usage") else "inspections"
        raise InputError(error.problem, error.fix, field) from None
    recorded = None
    if item.history is not None:
        recorded = _with_default_pod(item.history, item.case)
    hours = _hours_flown(item, item.case)
    if item.equivalent_hours is not None:
        with inside("equivalent_hours"):
            location = location.replace(
                usage_log=UsageLog.of_one_record(hours, item.equivalent_hours)
            )
    return CaseBuilder(
        item.case, location, recorded, hours=hours, is_today_open=item._is_today_open
    )


def _hours_flown(item: BatchItem, case: Case) -> float:
    """The item's own hours, or else those of its history or of its case's."""
    if item.hours is not None:
        # The assessment refuses any others.
        return item.hours if 0 <= item.hours < math.inf else 0.0
    history, hours_per_flight = item.history or case.history, case.usage.hours_per_flight
    return history.flight(hours_per_flight) * hours_per_flight if history else 0.0


def _with_default_pod(history: History, case: Case) -> History:
    """A batch has no `[fleet]` to say how past inspections were done.

    Unless either history gives a POD, they are taken to be like the case's first inspection.
    """
    has_pod = history.pod is not None or (case.history is not None and case.history.pod is not None)
    if has_pod or not case.inspection:
        return history
    first, findings = case.inspection[0], []
    for finding in history.inspection:
        if finding.pod is None and finding.probability == 1:
            finding = finding.replace(probability=first.probability)
        findings.append(finding)
    return history.replace(pod=first.pod, inspection=findings)
