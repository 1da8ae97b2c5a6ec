"""Two results of one fleet, side by side."""

from __future__ import annotations

import datetime
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, as_attributes, from_attributes
from riskengine.core.errors import InputError
from riskengine.core.spelling import option, section
from riskengine.decision.study.changes.actions import OVERDUE, PastAction, past_actions
from riskengine.decision.study.changes.causes import INPUT, AircraftPair, Causes, Reason
from riskengine.decision.study.changes.findings import (
    ChangedFindings,
    compare_findings,
    lost_crack_diagnostics,
)
from riskengine.decision.study.changes.gone import (
    gone_aircraft_diagnostics,
    gone_location_diagnostics,
)
from riskengine.decision.study.changes.inputs import ChangedInput, InputComparison
from riskengine.decision.study.changes.standing import OVER_LIMIT, Standing, standings
from riskengine.decision.study.dataset import study_of, with_acceptances
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.tables import leading_option
from riskengine.decision.study.usage import LocationUsage

Progress = Callable[[int, int], None]

ADDED, GONE = "added", "gone"
_NOT_IN_FLEET = Standing(None, None, "", "not in the fleet")
# A location's equivalent hours may fall by this share, where an estimate gives way to a record.
_FALL_ALLOWED = 0.01


class NewCrack(NamedTuple):
    """A crack, or a new reading of one, that the earlier study did not have."""

    tail: str
    location: str
    hours: float
    size: float | None
    repaired: bool


class AircraftChange(NamedTuple):
    """One aircraft that changed, with nothing done. These are the keys of the JSON's `changes`."""

    tail: str
    due_date_before: datetime.date | None
    due_date: datetime.date | None
    days_nearer: int | None
    """It is negative if the date is later, and None if either study gives none."""
    due_hours_before: float | None
    due_hours: float | None
    rating_before: str
    rating: str
    status_before: str
    status: str
    has_new_crack: bool
    causes: list[str]
    """The `cause` of each reason, and "input: " with the name of each input that changed."""
    reasons: list[dict[str, Any]]
    """Each is the fields of a `Reason`."""

    @classmethod
    def of(
        cls, tail: str, before: Standing, now: Standing, reasons: Sequence[Reason], is_cracked: bool
    ) -> AircraftChange:
        """The change from one standing to another."""
        causes = [each.cause for each in reasons if each.cause != INPUT]
        causes += [f"{INPUT}: {name}" for each in reasons for name in each.inputs]
        return cls(
            tail=tail,
            due_date_before=before.due_date,
            due_date=now.due_date,
            days_nearer=now.days_nearer_than(before),
            due_hours_before=before.due_hours,
            due_hours=now.due_hours,
            rating_before=before.rating,
            rating=now.rating,
            status_before=before.status,
            status=now.status,
            has_new_crack=is_cracked,
            causes=causes,
            reasons=[each._asdict() for each in reasons],
        )

    def urgency(self) -> tuple[bool, bool, float]:
        """New cracks come first, then those newly over the limit, then dates that came nearer."""
        is_newly_over = self.status == OVER_LIMIT != self.status_before
        nearer: float | None = self.days_nearer
        if nearer is None:
            nearer = float("inf") if self.due_date else -float("inf")
        return not self.has_new_crack, not is_newly_over, -nearer


def require_comparable(earlier: xr.Dataset, study: Study) -> None:
    """Refuse an earlier result that a study cannot be compared with."""
    field = option("since")
    try:
        before = study_of(earlier)
    except InputError as error:
        raise InputError(f"{error.field} {error.problem}".strip(), error.fix, field) from None
    if before.fleet is None or study.fleet is None:
        problem = f"compares aircraft, so both studies need a {section('[fleet]')}"
        raise InputError(problem, "remove it", field)
    if before.fleet.date > study.fleet.date:
        problem = f"is of {before.fleet.date}, which is after this study's {study.fleet.date}"
        raise InputError(problem, "give an earlier result, or correct the study's date", field)
    if not {each.tail for each in before.tails} & {each.tail for each in study.tails}:
        fix = "give a result of the same fleet, with its tails spelt alike"
        raise InputError("has none of this study's aircraft", fix, field)
    lengths = [next(iter(each.cases.values())).units.length for each in (before, study)]
    if lengths[0] != lengths[1]:
        problem = f"has its sizes in {lengths[0]}, and this study in {lengths[1]}"
        raise InputError(problem, "solve the earlier study again, in this one's units", field)


def with_changes(
    result: xr.Dataset, earlier: xr.Dataset, progress: Progress | None = None
) -> xr.Dataset:
    """A result, with what has changed since an earlier one in its attribute `changes`.

    `progress` is told how many aircraft have been compared, and of how many.
    """
    comparison = _TwoStudies(earlier, result)
    changes = comparison.to_dict(progress)
    diagnostics = with_acceptances(study_of(result), comparison.diagnostics())
    return result.assign_attrs(
        changes=json.dumps(changes, default=datetime.date.isoformat),
        **as_attributes([*from_attributes(result.attrs), *diagnostics]),
    )


def changes_of(result: xr.Dataset) -> dict[str, Any] | None:
    """What a result holds of the changes since an earlier one. Its dates are ISO text."""
    changes: dict[str, Any] | None = json.loads(result.attrs.get("changes", "null"))
    return changes


def change_tables(result: xr.Dataset, earlier: xr.Dataset | None) -> dict[str, pd.DataFrame]:
    """The changes since an earlier result, or else those that the result holds, as tables."""
    study = study_of(result)
    if earlier is not None:
        require_comparable(earlier, study)
        result = with_changes(result, earlier)
    changes = changes_of(result)
    if changes is None:
        raise InputError("is missing", "give the earlier result", option("since"))
    records: dict[str, Any] = {"aircraft": AircraftChange, "new_cracks": NewCrack}
    records |= {"actions": PastAction, "inputs": ChangedInput}
    tables = {key: pd.DataFrame(changes[key], columns=own._fields) for key, own in records.items()}
    for table in tables.values():
        for name in table.columns[table.columns.str.contains("date")]:
            dates = [
                datetime.date.fromisoformat(d) if isinstance(d, str) else None for d in table[name]
            ]
            table[name] = pd.Series(dates, dtype=object)
    return tables


class _TwoStudies:
    def __init__(self, earlier: xr.Dataset, result: xr.Dataset) -> None:
        self._earlier, self._result = earlier, result
        self._before, self._now = study_of(earlier), study_of(result)
        self._old = {aircraft.tail: aircraft for aircraft in self._before.tails}
        self._findings: Mapping[str, Sequence[ChangedFindings]] = {
            each.tail: compare_findings(self._old.get(each.tail), each) for each in self._now.tails
        }
        self._inputs = InputComparison(self._before, self._now)
        self._option = leading_option(earlier)
        self._actions: list[PastAction] = past_actions(
            earlier, self._option, self._now, self._findings
        )

    def to_dict(self, progress: Progress | None) -> dict[str, Any]:
        assert self._before.fleet is not None
        aircraft = sorted(self._aircraft(progress), key=AircraftChange.urgency)
        return {
            "date": self._before.fleet.date,
            "input_digest": self._earlier.attrs["input_digest"],
            "option": self._option,
            "was_adopted": self._before.adopt is not None,
            "new_cracks": [each._asdict() for each in self._new_cracks()],
            ADDED: [each.tail for each in aircraft if ADDED in each.causes],
            GONE: [each.tail for each in aircraft if GONE in each.causes],
            "inputs": [each._asdict() for each in self._inputs.of_study()],
            "actions": [each._asdict() for each in self._actions],
            "aircraft": [each._asdict() for each in aircraft],
        }

    def _new_cracks(self) -> list[NewCrack]:
        """Those still in their parts come first, and then the largest."""
        cracks = [
            NewCrack(tail, own.now.name, record.hours, record.size, record.repaired)
            for tail, findings in self._findings.items()
            for own in findings
            for record in own.new_cracks
        ]
        return sorted(cracks, key=lambda crack: (crack.repaired, -(crack.size or 0.0)))

    def _aircraft(self, progress: Progress | None) -> Iterator[AircraftChange]:
        before, now = standings(self._earlier), standings(self._result)
        causes = Causes(self._before, self._now)
        for count, aircraft in enumerate(self._now.tails, start=1):
            if progress is not None:
                progress(count, len(self._now.tails))
            tail, findings = aircraft.tail, self._findings[aircraft.tail]
            is_cracked = any(each.new_cracks for each in findings)
            if tail not in before:
                reasons = [Reason(ADDED, "It has been added to the fleet sheet.")]
                yield AircraftChange.of(tail, _NOT_IN_FLEET, now[tail], reasons, is_cracked)
                continue
            inputs = self._inputs.of_aircraft(self._old[tail], aircraft)
            if is_cracked or now[tail].differs_from(before[tail]):
                pair = AircraftPair(self._old[tail], aircraft, findings, inputs)
                reasons = causes.reasons(pair, before[tail], now[tail])
                yield AircraftChange.of(tail, before[tail], now[tail], reasons, is_cracked)
        for tail in (each for each in before if each not in now):
            reasons = [Reason(GONE, "It is no longer in the fleet sheet.")]
            yield AircraftChange.of(tail, before[tail], _NOT_IN_FLEET, reasons, False)

    def diagnostics(self) -> Iterator[Diagnostic]:
        length = next(iter(self._now.cases.values())).units.length
        for aircraft in self._now.tails:
            for own in self._findings[aircraft.tail]:
                lost = lost_crack_diagnostics(own, length)
                yield from (each.about(aircraft.tail) for each in lost)
            if aircraft.tail not in self._old:
                continue
            yield from gone_location_diagnostics(self._old[aircraft.tail], aircraft, length)
            if self._has_grown_younger(aircraft):
                statement = (
                    "Its airframe hours or its equivalent hours are fewer than in the last study. "
                    "If the last study's were right, its risk is now too low."
                )
                yield Diagnostic("hours-fell-since-last-study", statement, [aircraft.tail])
        yield from gone_aircraft_diagnostics(self._before, self._now, self._actions, length)
        overdue = [each.tail for each in self._actions if each.status == OVERDUE]
        if overdue:
            statement = (
                f"An action of the last study's option “{self._option}” is overdue, since the "
                "fleet sheet does not record it. If it was done, record it."
            )
            yield Diagnostic("action-overdue", statement, overdue)

    def _has_grown_younger(self, now: Aircraft) -> bool:
        before = self._old[now.tail]
        if now.hours < before.hours - self._now.cases[now.locations[0].case].usage.hours_per_flight:
            return True
        for own in self._findings[now.tail]:
            if own.before is not None and own.before.usage_log is not None:
                old = LocationUsage(self._before, before, own.before).equivalent_hours(before.hours)
                new = LocationUsage(self._now, now, own.now).equivalent_hours(now.hours)
                if new < (1 - _FALL_ALLOWED) * old:
                    return True
        return False
