"""A fleet sheet: one row for each aircraft, or for each location on one.

A study and a batch read it alike, but only a study has a date. So only a study reads the flying
rate, the retirement, the date of the hours, and inspections that are given by their dates.
"""

from __future__ import annotations

import collections
import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.text import quoted
from riskengine.decision.aircraft.location import InspectionRecord
from riskengine.decision.batch.run import MOST_CASES
from riskengine.io.readers.fleet_sheet import flying
from riskengine.io.readers.fleet_sheet.columns import (
    assume_unit_of_inspections,
    open_sheet,
)
from riskengine.io.readers.fleet_sheet.equivalent import (
    IndexHours,
    check_fatigue_index,
    refuse_equivalent_times,
)
from riskengine.io.readers.fleet_sheet.findings import Airframe, FindingCell, read_findings
from riskengine.io.readers.fleet_sheet.merging import in_order
from riskengine.io.readers.fleet_sheet.unused import check_cracks, check_hours, check_other_sheets
from riskengine.io.roles import usage as usage_roles
from riskengine.io.tables.reader import DataTable, Source
from riskengine.io.tables.vocabulary import name_key
from riskengine.model.case import Case

Planned = tuple[tuple[float, str], ...]
"""Inspections, each as its hours since new and the name of its kind, which may be blank."""
Log = tuple[Source, dict[str, Any]]
"""An inspection log, and the options to read it with."""

_INSPECTION = re.compile(r"(?:(?P<kind>[^@]*)@)?\s*(?P<hours>[0-9]{1,12}(?:\.[0-9]{1,2})?)")
# In a list, "6,000" and "6 000" could each be one time or two.
_THOUSANDS = re.compile(r"(?<![0-9.])[0-9]{1,3}[ ,][0-9]{3}(?![0-9])")
# The roles that describe the aircraft, and so cannot differ between its rows.
_STATUS_ROLES = (
    *("hours", "flights", "case", "usage", "severity"),
    *("aircraft", "period", "rate", "retirement"),
    *("equivalent_hours", "fatigue_index", "future_usage"),
)


@dataclass(frozen=True)
class Row:
    """One location of one aircraft. Whatever the sheet does not give is None."""

    index: int
    """The index of its first row in the sheet, from 0."""
    tail: str
    location: str
    """Blank if the sheet has no such column."""
    hours: float
    """Flight hours since new, today."""
    recorded_hours: float
    """The same as the sheet gives them, which may be those of an earlier date."""
    rate: float
    """Flight hours a year. It is 0 in a batch."""
    usage: float | None
    """The usage factor."""
    equivalent_hours: float | None
    """Its equivalent hours since new, at `recorded_hours`."""
    fatigue_index: float | None
    """Its fatigue index then."""
    future_usage: float | None
    """The usage factor from today on."""
    severity: str | None
    """The hazard's severity, as written."""
    aircraft: str | None
    """The class of aircraft, such as "ejection-seat"."""
    period: float | None
    """The flight hours that a batch is to assess."""
    retires: datetime.date | None
    retires_hours: float | None
    """Flight hours since new at retirement."""
    findings: tuple[InspectionRecord, ...]
    """From the sheet and the log together, in order, with sizes in the case's unit."""
    planned: Planned | None
    """The list in the column `inspections`. With None, the case's own inspections stand."""
    problem: InputError | None
    """Why that list could not be read. In a batch, such a row fails alone."""


def _parse_planned(cell: str) -> Planned | None:
    """`6000; 9000; eddy@12000`, or `none`. A blank leaves the case's own."""
    if not cell:
        return None
    if cell.lower() == "none":
        return ()
    entries: list[str] = []
    for part in re.split(r"[;|\n]|,\s", cell):
        # Blanks separate times too, but the name of a kind may hold one.
        entries += [part.strip()] if "@" in part else part.split()
    matches = list(filter(None, map(_INSPECTION.fullmatch, entries)))
    if not entries or len(matches) < len(entries) or _THOUSANDS.search(cell):
        fix = 'write hours with no thousands mark, such as "6000; 9000", or "none"'
        raise InputError(f"{quoted(cell)} is not a list of hours", fix, "inspections")
    return tuple((float(match["hours"]), (match["kind"] or "").strip()) for match in matches)


def _names(table: DataTable, role: str) -> list[str]:
    """Each row's tail or location. They are all blank if there is no such column."""
    if role not in table:
        return [""] * len(table)
    names = table.names(role)
    table.require(list(map(bool, names)), role, f"is no {role}", "fill in every row")
    return names


def _unless_nan(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


class FleetSheet:
    """A sheet whose `tails`, `locations` and `files` of cases are known, row by row.

    The rest depends on those cases: give them to `rows`, and then ask for `read_logs`.
    """

    def __init__(self, source: Source, **reading: Any) -> None:
        self.table, self._inspections = open_sheet(source, **reading)
        if len(self.table) > MOST_CASES:
            problem = f"has more than {MOST_CASES:,} rows"
            raise InputError(problem, "split it", file=self.table.path)
        refuse_equivalent_times(self.table, self.table)
        self._log: DataTable | None = None
        self._is_study = False
        self.tails, self.locations = _names(self.table, "tail"), _names(self.table, "location")
        self._first_rows = self._find_first_rows()
        self.files = self._texts("case")
        self.has_findings = bool(self._inspections)

    def _find_first_rows(self) -> list[int]:
        """For each row, the index of the first row with its tail and location.

        A later row may only add another inspection.
        """
        table = self.table
        time_columns = [table.text(role) for role in self._time_roles()]
        first_of: dict[tuple[str, str], int] = {}
        first_rows, inspections_seen = [], set()
        for index, (tail, location) in enumerate(zip(self.tails, self.locations, strict=True)):
            first = first_of.setdefault((name_key(tail), name_key(location)), index)
            when = tuple(cells[index] for cells in time_columns)
            is_new_inspection = any(when) and (first, when) not in inspections_seen
            if first != index and not (is_new_inspection and self._same_status(index, first)):
                raise self._repeated_row(index, first)
            inspections_seen.add((first, when))
            first_rows.append(first)
        repeats = [first != index for index, first in enumerate(first_rows)]
        if any(repeats):
            reason = "a repeated tail is read as a further inspection of the same location"
            tails = compress(self.tails, repeats)
            table.note("assumed", table.where(repeats), reason, code="tail-repeated", tails=tails)
        return first_rows

    def _time_roles(self) -> list[str]:
        return [role for each in self._inspections for role in (each.time, each.date) if role]

    def _same_status(self, index: int, first: int) -> bool:
        columns = (self.table.text(role) for role in _STATUS_ROLES if role in self.table)
        return all(cells[index] in ("", cells[first]) for cells in columns)

    def _repeated_row(self, index: int, first: int) -> InputError:
        table, number = self.table, self.table.row_numbers[first]
        fix = "keep one row; a further row may only add an inspection, with the same hours today"
        if "location" in table:
            problem = f"is repeated for {self.tails[index]}, from row {number}"
            return table.error(index, "location", problem, fix)
        fix += "; for several locations, add a location column"
        return table.error(index, "tail", f"is repeated from row {number}", fix)

    def _texts(self, role: str) -> list[str]:
        """A column of text, with each row's cell taken from its first row."""
        cells = self.table.names(role) if role in self.table else [""] * len(self.table)
        return [cells[first] for first in self._first_rows]

    def _numbers(self, role: str) -> list[float | None]:
        """As `_texts`, for numbers."""
        if role not in self.table:
            return [None] * len(self.table)
        return list(map(_unless_nan, self.table[role][self._first_rows].tolist()))

    def rows(
        self,
        cases: Sequence[Case | None],
        *,
        today: datetime.date | None = None,
        rate: float | None = None,
        log: Log | None = None,
        index_hours: IndexHours = None,
    ) -> list[Row]:
        """Each location once. `cases` holds each row's, or None where it could not be read.

        A study gives `today`, and as `rate` the hours a year of a row that gives none. With
        `index_hours`, it says what a fatigue index stands for.
        """
        self._is_study = today is not None
        airframes, retirements = self._read_flying(cases, today, rate)
        findings = self._read_findings(airframes, today, log)
        check_hours(self.table, is_study=self._is_study)
        check_fatigue_index(self.table, index_hours, fills_blanks=index_hours is not None)
        self._settle_fatigue_index(index_hours is not None)
        usages, periods = self._numbers("usage"), self._numbers("period")
        tracked = {each.name: self._numbers(each.name) for each in usage_roles.OF_SHEET}
        severities, classes, plans = map(self._texts, ("severity", "aircraft", "inspections"))
        rows = []
        for index in dict.fromkeys(self._first_rows):
            airframe = airframes[index]
            planned, problem = self._planned(index, plans[index], airframe.hours)
            row = Row(
                index=index,
                tail=self.tails[index],
                location=self.locations[index],
                hours=airframe.hours,
                recorded_hours=airframe.recorded_hours,
                rate=airframe.rate,
                usage=usages[index],
                severity=severities[index] or None,
                aircraft=classes[index].lower().replace(" ", "-") or None,
                period=periods[index],
                retires=retirements.dates[index],
                retires_hours=_unless_nan(retirements.hours[index]),
                findings=in_order(findings.get(index, ()), airframe),
                planned=planned,
                problem=problem,
                **{role: values[index] for role, values in tracked.items()},
            )
            rows.append(row)
        return rows

    def _settle_fatigue_index(self, has_index_hours: bool) -> None:
        """Leave out a fatigue index that has no hours at 100, if the usage can do without it."""
        table = self.table
        if "fatigue_index" not in table or has_index_hours:
            return
        if "equivalent_hours" in table:
            table.leave_out("fatigue_index", "the equivalent hours say the same")
        elif "usage" in table or not self._is_study:
            reason = (
                "nothing says what it stands for. Give fatigue_index_hours in a study, or give "
                "Equivalent hours. If it cannot change the answer, give "
                f"{table.ignore_option('fatigue_index')}"
            )
            table.leave_out("fatigue_index", reason, code="column-not-used")

    def _read_flying(
        self, cases: Sequence[Case | None], today: datetime.date | None, rate: float | None
    ) -> tuple[list[Airframe], flying.Retirements]:
        table, first_rows = self.table, self._first_rows
        per_flight = np.array([case.usage.hours_per_flight if case else 1.0 for case in cases])
        flown = flying.hours_flown(table, first_rows, per_flight, is_study=self._is_study)
        recorded = flown.hours.tolist()
        if today is None:
            rates, retirements = np.zeros(len(table)), flying.Retirements.never(len(table))
            self._leave_out_roles("rate", "retirement", "as_of", reason="a batch does not use it")
        else:
            rates = flying.flying_rates(table, first_rows, flown.per_flight, rate)
            hours = flying.hours_today(table, first_rows, flown.hours, rates, today)
            flown = flown._replace(hours=hours)
            retirements = flying.retirements(table, first_rows, flown, today)
            self._leave_out_roles("period", reason="a study does not use it")
        lengths = [case.units.length if case else None for case in cases]
        numbers = (flown.hours.tolist(), recorded, flown.per_flight.tolist(), rates.tolist())
        return list(map(Airframe, self.tails, *numbers, lengths)), retirements

    def _leave_out_roles(self, *roles: str, reason: str) -> None:
        for role in roles:
            if role in self.table:
                self.table.leave_out(role, reason)

    def _read_findings(
        self, airframes: Sequence[Airframe], today: datetime.date | None, log: Log | None
    ) -> dict[int, list[FindingCell]]:
        """The findings in the sheet and the log, by the index of their location's first row."""
        findings = collections.defaultdict(list)
        for cell in read_findings(self.table, self._inspections, airframes, today):
            findings[self._first_rows[cell.row]].append(cell)
        if log:
            for first, cell in self._read_inspection_log(log, airframes, today):
                findings[first].append(cell)
        is_cracked = [
            any(cell.finding.is_crack for cell in findings.get(first, ()))
            for first in self._first_rows
        ]
        check_cracks(self.table, self.tails, is_cracked)
        return findings

    def _read_inspection_log(
        self, log: Log, airframes: Sequence[Airframe], today: datetime.date | None
    ) -> list[tuple[int, FindingCell]]:
        """The log's findings, each with the index of its location's row in the sheet."""
        source, reading = log
        table, inspections = open_sheet(source, is_log=True, **reading)
        self._log, self.has_findings = table, True
        refuse_equivalent_times(table, self.table)
        assume_unit_of_inspections(table, self.table)
        if not inspections:
            table.place("finding")  # This refuses a log that has no such column.
        sheet_rows = self._sheet_rows_of(table)
        cells = read_findings(table, inspections, [airframes[row] for row in sheet_rows], today)
        cracked = {cell.row for cell in cells if cell.finding.is_crack}
        tails = [self.tails[row] for row in sheet_rows]
        check_cracks(table, tails, [index in cracked for index in range(len(table))])
        return [(sheet_rows[cell.row], cell) for cell in cells]

    def _sheet_rows_of(self, log: DataTable) -> list[int]:
        """For each row of a log, the index of its location's row in the sheet."""
        by_tail: dict[str, dict[str, int]] = collections.defaultdict(dict)
        for index in dict.fromkeys(self._first_rows):
            by_tail[name_key(self.tails[index])][name_key(self.locations[index])] = index
        locations = _names(log, "location")
        if "location" not in self.table and len(set(map(name_key, locations))) > 1:
            fix = "give the fleet sheet a location column too, with a row for each"
            raise log.error(None, "location", "names several locations, but the study has one", fix)
        rows = []
        for index, tail in enumerate(_names(log, "tail")):
            rows.append(self._sheet_row(log, index, by_tail.get(name_key(tail), {})))
        return rows

    def _sheet_row(self, log: DataTable, index: int, by_location: dict[str, int]) -> int:
        """The sheet's row for one row of a log. `by_location` has the rows of that row's tail."""
        ignore = log.reading.spell("ignore_rows", log.row_numbers[index])
        if not by_location:
            fix = f"spell it as the sheet does; if it has left the fleet, give {ignore}"
            raise log.error(index, "tail", "is not in the fleet sheet", fix)
        if len(by_location) == 1 and not ("location" in log and "location" in self.table):
            return next(iter(by_location.values()))
        location = name_key(log.text("location")[index])
        if location not in by_location:
            problem = f"is not in the fleet sheet for {log.text('tail')[index]}"
            fix = f"spell it as the sheet does, or give {ignore}"
            raise log.error(index, "location", problem, fix)
        return by_location[location]

    def _planned(
        self, index: int, cell: str, hours_today: float
    ) -> tuple[Planned | None, InputError | None]:
        """A row's `planned` and its `problem`, from its cell in the column `inspections`."""
        # Beside a column of findings, the list may be only a record of past inspections.
        has_findings = any(each.time == "inspections" for each in self._inspections)
        try:
            planned = _parse_planned(cell)
        except InputError as error:
            if has_findings:
                return None, None
            where = f"row {self.table.row_numbers[index]}, {error.field}"
            return None, InputError(error.problem, error.fix, where, self.table.path)
        if has_findings and planned and not any(hours > hours_today for hours, _ in planned):
            return None, None
        return planned, None

    def note_defaults(self, **values: str) -> None:
        """Log the blanks in some columns. Each keyword is a role, with what a blank then means."""
        table = self.table
        is_first = np.array(self._first_rows) == np.arange(len(table))
        for role, value in values.items():
            if role not in table:
                continue
            if table.fields[role].kind == "number":
                blank = np.isnan(table[role])
            else:
                blank = np.array([not cell for cell in table.text(role)])
            table.defaulted(blank & is_first, role, value, self.tails)

    def read_logs(self) -> list[ReadLog]:
        """How the sheet and its log were read."""
        tables = [self.table]
        if self._log is None:
            check_other_sheets(self.table)
        else:
            tables.append(self._log)
        return [table.read_log() for table in tables]
