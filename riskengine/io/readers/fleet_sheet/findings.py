"""Past inspections and what each found, from a fleet sheet's rows or from a log.

An inspection that found nothing lowers the risk, and a crack raises it. So a clear inspection that
lacks its time is left out with a warning, while a crack that lacks its time or its size is refused.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.decision.aircraft.location import DAYS_IN_A_YEAR, InspectionRecord
from riskengine.io.readers.fleet_sheet.columns import (
    InspectionColumns,
    holds_dates,
)
from riskengine.io.readers.fleet_sheet.outcomes import (
    NO_RECORD,
    RecordedOutcome,
    read_outcomes,
    read_repairs,
    says_done,
)
from riskengine.io.readers.fleet_sheet.times import days_before, read_times
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.reader import DataTable
from riskengine.io.tables.vocabulary import word_of
from riskengine.model.records.base import Array

_MOST_IN_A_CELL = 100
_LIST_SEPARATOR = re.compile(r"[;|\n]")
_NO_CRACK_RECORDED = NO_RECORD | words.NOTHING_FOUND


class Airframe(NamedTuple):
    """What is needed of an aircraft to put its findings in hours, and in its case's units."""

    tail: str
    hours: float
    """Its flight hours today."""
    recorded_hours: float
    """Its flight hours as the sheet gives them, which may be those of an earlier date."""
    per_flight: float
    """The hours in one of its flights."""
    rate: float
    """Its hours a year, or 0 in a batch."""
    length: str | None
    """Its case's unit of length, or None if the case could not be read."""


class FindingCell(NamedTuple):
    """A finding, and where it was written."""

    finding: InspectionRecord
    table: DataTable
    row: int
    """Its row's index in `table`."""
    column: str
    """Its column's role."""


class _RowInspection(NamedTuple):
    """What one row says of one inspection. A time that is not given is NaN."""

    row: int
    airframe: Airframe
    outcome: RecordedOutcome
    hours: float
    repair_hours: float
    """The hours of a repair that has a time of its own."""
    method: str


def _list_in(cell: str) -> list[str]:
    if not _LIST_SEPARATOR.search(cell):
        return [cell]  # Untouched, so that a workbook's number stays `Exact`.
    return [part.strip() for part in _LIST_SEPARATOR.split(cell)]


def _paired_lists(table: DataTable, columns: InspectionColumns, index: int) -> dict[str, list[str]]:
    """One row's list in each column of times or findings. They are all as long."""
    lists = {role: _list_in(table.text(role)[index]) for role in columns.listing_roles()}
    count = max(map(len, lists.values()))
    for role in columns.findings:
        # A lone NCF beside several times is taken to be about the last of them only.
        if len(lists[role]) == 1 and word_of(lists[role][0]) in _NO_CRACK_RECORDED:
            lists[role] = [""] * (count - 1) + lists[role]
    # A column of repairs could not say which of several cracks it is about.
    is_repair_unclear = count > 1 and columns.repaired and table.text(columns.repaired)[index]
    if set(map(len, lists.values())) != {count} or count > _MOST_IN_A_CELL or is_repair_unclear:
        problem = "does not give one finding for each of the row's inspections"
        fix = 'list one finding for each time, as in "NCF; 0.12 repaired", or use a log'
        raise table.error(index, list(lists)[-1], problem, fix)
    return lists


def _one_at_a_time(table: DataTable, columns: InspectionColumns) -> list[dict[str, list[str]]]:
    """The columns' cells by role, once for each inspection that a cell lists.

    `6000; 9000` beside `NCF; 0.1` is two inspections. A row that lists fewer has blanks.
    """
    roles = columns.listing_roles()
    if not roles:
        return [{}]
    for role in roles:
        table.names(role)  # This refuses a spreadsheet's errors.
    inspections: list[dict[str, list[str]]] = []
    for index in range(len(table)):
        for role, parts in _paired_lists(table, columns, index).items():
            while len(inspections) < len(parts):
                inspections.append({each: [""] * len(table) for each in roles})
            for cells, part in zip(inspections, parts, strict=False):
                cells[role][index] = part
    return inspections


class _InspectionReader:
    """Reads one inspection from each row of a table."""

    def __init__(
        self,
        table: DataTable,
        columns: InspectionColumns,
        airframes: Sequence[Airframe],
        today: datetime.date | None,
    ) -> None:
        self.table, self.columns, self.airframes, self.today = table, columns, airframes, today
        # The column that a message about a finding points to.
        self.finding_role = columns.findings[0] if columns.findings else columns.repaired or ""

    def read(self, cells: dict[str, list[str]]) -> list[FindingCell]:
        """The findings in `cells`, which stand for the columns of times and findings."""
        inspections = self._inspections(cells)
        found = []
        for each in inspections:
            self._check_outcome(each)
            self._check_not_after_today(each)
            self._check_repair_follows_crack(each)
            for record in _records(each):
                found.append(FindingCell(record, self.table, each.row, self.finding_role))
        self._warn_of_no_credit(list(map(_lacks_finding, inspections)), "finding")
        self._warn_of_no_credit(list(map(_is_clear_but_untimed, inspections)), "time")
        return found

    def _inspections(self, cells: dict[str, list[str]]) -> list[_RowInspection]:
        table, columns = self.table, self.columns
        outcomes = [RecordedOutcome() for _ in self.airframes]
        lengths = [airframe.length for airframe in self.airframes]
        for role in columns.findings:
            read_outcomes(table, role, cells[role], lengths, outcomes)
        repair_hours = self._read_repairs(outcomes)
        hours = self._inspection_hours(cells)
        methods = table.names(columns.method) if columns.method else [""] * len(table)
        by_field = (self.airframes, outcomes, hours.tolist(), repair_hours.tolist(), methods)
        return list(map(_RowInspection, range(len(table)), *by_field))

    def _no_times(self) -> Array:
        return np.full(len(self.table), np.nan)

    def _hours_in(self, role: str, cells: list[str] | None = None) -> Array:
        times, in_flights = read_times(self.table, role, cells)
        if in_flights:
            return times * [airframe.per_flight for airframe in self.airframes]
        return times

    def _inspection_hours(self, cells: dict[str, list[str]]) -> Array:
        """The hours at each row's inspection: as written, or else estimated from its date."""
        time, date = self.columns.time, self.columns.date
        hours = self._hours_in(time, cells[time]) if time else self._no_times()
        if time == "since_inspection":
            hours = np.array([airframe.recorded_hours for airframe in self.airframes]) - hours
            self.table.require(
                ~(hours <= 0), time, "is more than was flown since new", "correct it"
            )
        if date:
            hours = np.where(np.isnan(hours), self._hours_on_dates(date, np.isnan(hours)), hours)
        return hours

    def _hours_on_dates(self, role: str, needed: NDArray[np.bool_]) -> Array:
        """The hours on each date in a column, in the rows where they are `needed`.

        They are the hours today, less the flying rate times the years since that date.
        """
        table = self.table
        if self.today is None:
            fix = "give the hours instead, since a batch cannot turn dates into hours"
            table.require(~needed | table.says(role, NO_RECORD), role, "is a date", fix)
            return self._no_times()
        days = days_before(table, role, self.today)
        hours_today = np.array([airframe.hours for airframe in self.airframes])
        rates = np.array([airframe.rate for airframe in self.airframes])
        hours = np.where(needed, hours_today - rates * days / DAYS_IN_A_YEAR, np.nan)
        problem = "is before the aircraft's first flight, at its flying rate"
        table.require(~(hours <= 0), role, problem, "give the hours")
        estimated = ~np.isnan(hours)
        if estimated.any():
            table.note(
                "converted",
                table.where(estimated, role),
                "the hours are estimated from the date and the flying rate",
                code="inspection-hours-estimated",
                tails=self._tails(estimated.tolist()),
            )
        return hours

    def _read_repairs(self, outcomes: list[RecordedOutcome]) -> Array:
        """The hours of each row's repair, if the column of repairs holds times or dates.

        If it holds words, the cracks that were repaired when found are marked in `outcomes`.
        """
        table, role = self.table, self.columns.repaired
        if not role:
            return self._no_times()
        header, is_dated = table.parsed(role), holds_dates(table, role)
        if not is_dated and table.quantity(role) != "time":
            for outcome in compress(outcomes, read_repairs(table, role)):
                outcome.is_repaired = True
            return self._no_times()
        if not (says_done(table, role) and header.mentions("repair", "repl", "rect")):
            fix = 'head it "Repaired at (h)" or "Repaired on"'
            raise table.unused_column(table.place(role), "say when a crack was repaired", (), fix)
        if is_dated:
            return self._hours_on_dates(role, np.ones(len(table), dtype=bool))
        return self._hours_in(role)

    def _check_outcome(self, inspection: _RowInspection) -> None:
        """Refuse a finding that contradicts itself, or a crack that lacks its size or its time."""
        outcome = inspection.outcome
        if not outcome.is_crack:
            return
        if outcome.is_clear:
            problem = "says both that there was a crack and that there was none"
            fix = 'correct one of them; a part that was renewed has the finding "repaired"'
        elif outcome.is_left and outcome.is_repaired:
            problem = "says both that the crack was left in place and that it was repaired"
            fix = 'correct one of them, or give the hours of a later repair under "Repaired at (h)"'
        elif not (outcome.size or outcome.is_repaired or inspection.repair_hours > 0):
            problem, fix = "is a crack of no stated size", 'give its size, or say "repaired"'
        elif not inspection.hours > 0:
            problem = "is a crack with no time of inspection"
            fix = 'give the hours at which it was found, in a column such as "Last inspection (h)"'
        else:
            return
        raise self.table.error(inspection.row, self.finding_role, problem, fix)

    def _check_not_after_today(self, inspection: _RowInspection) -> None:
        airframe = inspection.airframe
        for hours, role in (
            (inspection.hours, self.columns.time or self.finding_role),
            (inspection.repair_hours, self.columns.repaired or self.finding_role),
        ):
            # The column `inspections` also lists those that are planned, which have no finding.
            is_planned = role == "inspections" and not inspection.outcome.is_stated
            if hours > airframe.hours * (1 + 1e-12) and not is_planned:
                problem = f"is after today: {airframe.tail} has {airframe.hours:,.10g} hours"
                raise self.table.error(inspection.row, role, problem, "correct one of the two")

    def _check_repair_follows_crack(self, inspection: _RowInspection) -> None:
        role = self.columns.repaired
        if not (
            role and inspection.outcome.is_crack and inspection.repair_hours < inspection.hours
        ):
            return
        # Hours that are estimated from a date may well fall a little short.
        if self.today is None or not holds_dates(self.table, role):
            fix = "correct it, or give the repair its own row in a log"
            raise self.table.error(inspection.row, role, "is before the crack was found", fix)

    def _tails(self, rows: list[bool]) -> list[str]:
        return [airframe.tail for airframe in compress(self.airframes, rows)]

    def _warn_of_no_credit(self, rows: list[bool], lacking: str) -> None:
        if any(rows):
            self.table.note(
                "left out",
                self.table.where(rows, self.finding_role),
                f"an inspection with no {lacking} earns no credit",
                code="inspection-not-credited",
                tails=self._tails(rows),
            )


def _lacks_finding(inspection: _RowInspection) -> bool:
    return 0 < inspection.hours <= inspection.airframe.hours and not inspection.outcome.is_stated


def _is_clear_but_untimed(inspection: _RowInspection) -> bool:
    return inspection.outcome.is_clear and not inspection.hours > 0


def _records(inspection: _RowInspection) -> Iterator[InspectionRecord]:
    """The inspection itself, and then any repair that did not come before it."""
    outcome, hours = inspection.outcome, inspection.hours
    if hours > 0 and (outcome.size or outcome.is_repaired or outcome.is_clear):
        yield InspectionRecord(
            hours=hours, size=outcome.size, repaired=outcome.is_repaired, method=inspection.method
        )
    if inspection.repair_hours > 0 and not inspection.repair_hours < hours:
        yield InspectionRecord(hours=inspection.repair_hours, repaired=True)


def read_findings(
    table: DataTable,
    inspections: Sequence[InspectionColumns],
    airframes: Sequence[Airframe],
    today: datetime.date | None,
) -> list[FindingCell]:
    """Every finding in a table. `airframes` has each row's aircraft. A batch has no `today`."""
    found = []
    for columns in inspections:
        reader = _InspectionReader(table, columns, airframes, today)
        for cells in _one_at_a_time(table, columns):
            found += reader.read(cells)
    return found
