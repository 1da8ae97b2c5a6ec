"""One case of a batch: a base case, and what is known of one aircraft."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from riskengine.core import hooks
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.decision.jobs.job import describe
from riskengine.model.case import Case
from riskengine.model.history import History
from riskengine.model.inspection import Inspection, Repeating, to_flight
from riskengine.model.scatter import TimeScatter, scaled


@dataclass(frozen=True)
class BatchCase:
    """A case in a batch, with what is known of one aircraft's location.

    `case` is a `Case`, its path, or a function that a worker calls for it and its files.
    `hours` have been flown, and `period` hours are to come. `usage` multiplies the case's own
    factor on the rate of crack growth, fixed or random. `inspections` replaces the times of all
    the case's inspections: each is (hours, the name of one of its kinds), a blank name meaning the
    first kind. `history`, with the keys of `[history]`, holds today and what past inspections
    found; with it, no other past inspection earns credit. `aircraft`, `severity` and `period`
    override the batch's. A `problem` marks the case as bad from the start.
    """

    name: str
    case: Case | Callable[[], tuple[Case, Sequence[Any]]] | None
    _: KW_ONLY
    tail: str = ""
    location: str = ""
    hours: float | None = None
    period: float | None = None
    usage: float | None = None
    inspections: tuple[tuple[float, str], ...] | None = None
    history: History | None = None
    aircraft: str | None = None
    severity: str | None = None
    sources: tuple[str, ...] = ()
    problem: str = ""

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        if not (self.case is None or isinstance(self.case, Case) or callable(self.case)):
            object.__setattr__(self, "case", hooks.case_or_file(self.case))
        if not isinstance(self.history, History | None):
            object.__setattr__(self, "history", History.from_dict(self.history))

    def loaded(self) -> BatchCase:
        """The same, holding its `Case` itself, or else the `problem` with reading it."""
        if not callable(self.case):
            return self
        try:
            case, sources = self.case()
        except Exception as error:
            return dataclasses.replace(self, case=None, problem=describe(error))
        return dataclasses.replace(self, case=case, sources=tuple(map(str, sources)))

    def overridden(self) -> Case:
        """The loaded case, with this aircraft's usage, inspections and findings."""
        if self.problem or not isinstance(self.case, Case):
            raise InputError(self.problem or "is not a case")
        case = self.case if self.usage is None else with_usage(self.case, self.usage)
        kinds = None if self.inspections is None else inspected_at(case, self.inspections)
        if self.history is not None:
            return with_history(case, self.history, kinds)
        return case if kinds is None else case.replace(inspection=kinds)


def with_usage(case: Case, factor: float) -> Case:
    """The case with its usage, fixed or random, multiplied by `factor`."""
    if not 0 < factor < math.inf:
        raise InputError(f"{factor!r} is not allowed", "give a factor above 0", "usage")
    scatter = case.scatter or TimeScatter()
    return case.replace(scatter=scatter.replace(usage=scaled(scatter.usage, factor)))


def from_flight(kind: Inspection, flight: int, hours_per_flight: float) -> Inspection | None:
    """An inspection without its times before `flight`, or None if it has no others."""
    key, per_flight = ("flights", 1.0) if kind.hours is None else ("hours", hours_per_flight)
    times = getattr(kind, key)
    if not isinstance(times, Repeating):
        left = [time for time in times if to_flight(time, per_flight) >= flight]
        return kind.replace(**{key: left}) if left else None
    first = times.first or times.every
    first += times.every * max(math.floor(((flight - 0.5) * per_flight - first) / times.every), 0)
    while to_flight(first, per_flight) < flight:
        first += times.every
    if times.last is not None and first > times.last * (1 + 1e-12):
        return None
    return kind.replace(**{key: times.replace(first=min(first, times.last or first))})


def with_history(case: Case, history: History, kinds: Sequence[Inspection] | None = None) -> Case:
    """The case of an aircraft with this history, and those of its inspections that lie ahead.

    `kinds` replace the case's inspections. The case's own findings stay, unless `history` has one
    on the same flight. What `history` leaves out is that of the case's `[history]`, or else of its
    first inspection: the POD, the correlation, and the chance that an inspection was carried out.
    """
    hours, own = case.usage.hours_per_flight, case.history
    usual = case.inspection[0] if case.inspection else None
    findings, pod = list(history.inspection), history.pod or (own and own.pod)
    if pod is None and usual is not None:
        pod = usual.pod
        findings = [
            each
            if each.pod or each.probability < 1
            else each.replace(probability=usual.probability)
            for each in findings
        ]
    if own is not None:
        seen = {each.flight(hours) for each in findings}
        kept = [each for each in own.inspection if each.flight(hours) not in seen]
        findings += [each.replace(pod=each.pod or own.pod) for each in kept]
    given = (each.correlation for each in (history, own, usual) if each is not None)
    correlation = next((each for each in given if each is not None), None)
    history = history.replace(pod=pod, correlation=correlation, inspection=findings)
    free = history.first_free_flight(hours)
    ahead = (
        from_flight(kind, free, hours) for kind in (case.inspection if kinds is None else kinds)
    )
    return case.replace(history=history, inspection=[kind for kind in ahead if kind is not None])


def inspected_at(case: Case, history: Sequence[tuple[float, str]]) -> list[Inspection]:
    """The case's kinds of inspection, each at the hours that name it. A blank names the first."""
    names = [kind.name for kind in case.inspection]
    if history and not names:
        fix = "add an [[inspection]] to the base case, for its POD and repair"
        raise InputError("are listed, but the case has none", fix, "inspections")
    times: dict[int, list[float]] = {}
    for hours, name in history:
        if name and names.count(name) != 1:
            fix = f"name one of the case's inspections: {', '.join(map(repr, names))}"
            raise InputError(f"{name!r} is not one kind of inspection", fix, "inspections")
        times.setdefault(names.index(name) if name else 0, []).append(hours)
    return [case.inspection[k].replace(flights=None, hours=times[k]) for k in sorted(times)]
