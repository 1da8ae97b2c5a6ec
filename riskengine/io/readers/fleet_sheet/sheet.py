"""A fleet sheet: one row for each aircraft, or for each location on one."""

from __future__ import annotations

import collections
import datetime
import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.decision.batch.run import MOST_CASES
from riskengine.decision.study.fleet import HOURS_IN_A_YEAR, InspectionRecord
from riskengine.decision.study.inputs import DAYS_IN_A_YEAR
from riskengine.io.readers.fleet_sheet.columns import concerns, holds_dates, open_sheet, rate_of
from riskengine.io.readers.fleet_sheet.findings import (
    Airframe,
    FindingCell,
    merged,
    read_entries,
    read_times,
)
from riskengine.io.readers.fleet_sheet.unused import check_age, check_cracks, check_hours
from riskengine.io.tables.reader import DataTable, Source
from riskengine.io.tables.rule import mentions
from riskengine.model.base import Array
from riskengine.model.case import Case

Planned = tuple[tuple[float, str], ...]
Log = tuple[Source, dict[str, Any]]

_INSPECTION = re.compile(r"(?:([^@]*)@)?\s*([0-9]{1,12}(?:\.[0-9]{1,2})?)")
_THOUSANDS = re.compile(r"(?<![0-9.])[0-9]{1,3}[ ,][0-9]{3}(?![0-9])")
_STATUS = (
    "hours",
    "flights",
    "case",
    "usage",
    "severity",
    "aircraft",
    "period",
    "rate",
    "retirement",
)
_SAME_LENGTH = 0.1
_OF_A_LOG = ("insp", "finding", "log", "crack", "ndi", "ndt")


@dataclass(frozen=True)
class Row:
    """One location of one aircraft, from the sheet's row at `index`. Times are in hours.

    `planned` is the list in the `inspections` column, and `problem` why that could not be read.
    """

    index: int
    tail: str
    location: str
    hours: float
    rate: float
    usage: float | None
    severity: str | None
    aircraft: str | None
    period: float | None
    retires: datetime.date | None
    retires_hours: float | None
    findings: tuple[InspectionRecord, ...]
    planned: Planned | None
    problem: InputError | None


def _planned(cell: str) -> Planned | None:
    """`6000; 9000; eddy@12000`, or `none`. A blank leaves the case's own."""
    if not cell:
        return None
    if cell.lower() == "none":
        return ()
    entries = [
        word.strip()
        for part in re.split(r"[;|\n]|,\s", cell)
        for word in ([part] if "@" in part else part.split())
    ]
    matches = [_INSPECTION.fullmatch(entry) for entry in entries]
    if not matches or not all(matches) or _THOUSANDS.search(cell):
        fix = 'write hours with no thousands mark, such as "6000; 9000", or "none"'
        raise InputError(f"{cell[:40]!r} is not a list of hours", fix, "inspections")
    return tuple((float(match[2]), (match[1] or "").strip()) for match in matches if match)


def name_key(name: str) -> str:
    """What two spellings of one tail or location have in common."""
    return "".join(name.casefold().split())


def _given(value: float) -> float | None:
    return None if math.isnan(value) else value


class FleetSheet:
    """A sheet whose `tails`, `locations` and `files` of cases are known, row by row.

    The rest depends on those cases: give them to `rows`, and then ask for `read_logs`.
    """

    def __init__(self, source: Source, **reading: Any) -> None:
        self.table, self._visits = table, _ = open_sheet(source, **reading)
        if len(table) > MOST_CASES:
            raise InputError(f"has more than {MOST_CASES:,} rows", "split it", file=table.path)
        self._log: DataTable | None = None
        self._is_dated = False
        self.tails, self.locations = self._names("tail", table), self._names("location", table)
        self._first = self._first_rows()
        self.files = self._texts("case")
        self.has_findings = bool(self._visits)

    @staticmethod
    def _names(column: str, table: DataTable) -> list[str]:
        if column not in table:
            return [""] * len(table)
        names = table.names(column)
        table.require(list(map(bool, names)), column, f"is no {column}", "fill in every row")
        return names

    def _first_rows(self) -> list[int]:
        """For each row, the first of its tail and location. Only a log may have more than one."""
        table, seen, first = self.table, dict[tuple[str, str], int](), []
        timed = [c for visit in self._visits for c in (visit.time, visit.date) if c]
        times: set[tuple[Any, ...]] = set()
        for index, names in enumerate(zip(self.tails, self.locations, strict=True)):
            own = seen.setdefault((name_key(names[0]), name_key(names[1])), index)
            when = tuple(table.text(column)[index] for column in timed)
            status = (table.text(column) for column in _STATUS if column in table)
            is_new = any(when) and (own, *when) not in times
            if own != index and not (is_new and all(c[index] in ("", c[own]) for c in status)):
                fix = "keep one row; more are allowed only for other inspections, at the same hours"
                if "location" in table:
                    problem = f"is repeated for {names[0]}, from row {table.row_numbers[own]}"
                    raise table.error(index, "location", problem, fix)
                problem = f"is repeated from row {table.row_numbers[own]}"
                raise table.error(index, "tail", problem, f"{fix}, or with a location column")
            times.add((own, *when))
            first.append(own)
        if any(repeats := [own != index for index, own in enumerate(first)]):
            table.note(
                "assumed",
                table.where(repeats),
                "a repeated tail is read as a further inspection of the same location",
                code="tail-repeated",
                tails=itertools.compress(self.tails, repeats),
            )
        return first

    def _texts(self, column: str) -> list[str]:
        cells = self.table.names(column) if column in self.table else [""] * len(self.table)
        return [cells[own] for own in self._first]

    def _numbers(self, column: str) -> Array:
        values = self.table[column] if column in self.table else np.full(len(self.table), np.nan)
        return np.asarray(values[self._first], dtype=float)

    def _hours(self, per_flight: Array) -> tuple[Array, Array]:
        """Each row's hours, and the hours in one of its flights."""
        table, hours = self.table, self._numbers("hours")
        column = "hours" if "hours" in table else "flights"
        if "flights" in table:
            flights = read_times(table, "flights")[0][self._first]
            if (unlike := abs(flights * per_flight - hours) > _SAME_LENGTH * hours).any():
                tails = itertools.compress(self.tails, unlike)
                why = (
                    "the hours are used in its place, so leave them out if cracks grow by the "
                    "flight. The case's hours_per_flight is over 10% from the average flown"
                )
                table.note(
                    "left out",
                    table.where(unlike, "flights"),
                    why,
                    code="flight-length-differs",
                    tails=tails,
                )
            if "hours" in table:
                table.defaulted(
                    np.isnan(hours) & (flights >= 0), "hours", "the flights", self.tails
                )
            hours = np.where(np.isnan(hours), flights * per_flight, hours)
            per_flight = np.divide(
                hours, flights, out=per_flight.copy(), where=(flights > 0) & (hours > 0)
            )
        # In a batch, a row with impossible hours fails alone.
        is_usable = hours >= 0 if self._is_dated else ~np.isnan(hours)
        table.require(
            is_usable, column, "is not a time since new", f"give the {column} flown so far"
        )
        return hours, per_flight

    def _rates(self, per_flight: Array, usual: float | None) -> Array:
        table, rates = self.table, np.full(len(self.table), np.nan)
        if "rate" in table:
            if (told := rate_of(table.header("rate"))) is None:
                fix = 'head it as "Hours per year" or "Flights per month", for example'
                raise table.error(None, "rate", "does not say what it counts, and in how long", fix)
            rates = table.numbers("rate", blanks=True)[self._first] * told[1]
            rates = rates * per_flight if told[0] else rates
            is_possible = ~((rates < 0) | (rates > HOURS_IN_A_YEAR))
            table.require(is_possible, "rate", "is not a possible flying rate", "check its unit")
            if usual is None:
                fix = "fill it in, or give hours_per_year in [fleet]"
                table.require(~np.isnan(rates), "rate", "is no flying rate", fix)
            table.defaulted(np.isnan(rates), "rate", f"{usual or 0:,.10g} hours a year", self.tails)
        elif usual is None:
            table.check(*concerns(table, is_dated=True))
            fix = 'add a column such as "Hours per year", or give hours_per_year in [fleet]'
            raise InputError("has no flying rate", fix, file=table.path)
        return np.where(np.isnan(rates), usual or 0.0, rates)

    def _brought_up(self, hours: Array, rates: Array, today: datetime.date) -> Array:
        """The hours today, where the sheet says that they were read earlier."""
        table = self.table
        if "as_of" not in table:
            check_age(table, today)
            return hours
        dates = table.dates("as_of", blanks=True)[self._first]
        days = np.nan_to_num((np.datetime64(today) - dates) / np.timedelta64(1, "D"))
        table.require(
            days >= 0, "as_of", f"is after today, {today}", "correct it, or the study's date"
        )
        if (days > 0).any():
            why = f"the hours are brought up to {today} at the flying rate"
            table.note(
                "converted", table.where(days > 0, "as_of"), why, code="hours-brought-up-to-date"
            )
        return np.asarray(hours + rates * days / DAYS_IN_A_YEAR)

    def _retirements(self, hours: Array, per_flight: Array) -> tuple[list[Any], Array]:
        table, never = self.table, np.full(len(self.table), np.nan)
        if "retirement" not in table:
            return [None] * len(table), never
        if holds_dates(table, "retirement"):
            return table.dates("retirement", blanks=True)[self._first].tolist(), never
        if table.unit("retirement") is None and any(table.text("retirement")):
            fix = 'write whole dates, or head it as "Retirement (h)" or "Retirement (flights)"'
            raise table.error(None, "retirement", "holds neither dates nor a stated unit", fix)
        times, in_flights = read_times(table, "retirement")
        times = times[self._first] * (per_flight if in_flights else 1.0)
        fix = "correct it, or take the row out if the aircraft has retired"
        table.require(
            ~(times < hours) & (times != 0), "retirement", "is less than it has flown", fix
        )
        return [None] * len(table), times

    def _logged(
        self, log: Log, frames: Sequence[Airframe], today: datetime.date | None
    ) -> list[tuple[int, FindingCell]]:
        """The log's findings, each with its row in the sheet."""
        table, visits = open_sheet(log[0], is_log=True, **log[1])
        self._log, self.has_findings = table, True
        if not visits:
            table.place("finding")
        own: dict[str, dict[str, int]] = collections.defaultdict(dict)
        for index in dict.fromkeys(self._first):
            own[name_key(self.tails[index])][name_key(self.locations[index])] = index
        rows, locations = [], self._names("location", table)
        if "location" not in self.table and len({*map(name_key, locations)}) > 1:
            fix = "give the fleet sheet a location column too, with a row for each"
            raise table.error(
                None, "location", "names several locations, but the study has one", fix
            )
        for index, tail in enumerate(self._names("tail", table)):
            leave = table.reading.spell("ignore_rows", table.row_numbers[index])
            if not (places := own.get(name_key(tail))):
                fix = f"spell it as there; if it has left the fleet, give {leave}"
                raise table.error(index, "tail", "is not in the fleet sheet", fix)
            if len(places) > 1:
                table.place("location")
            if "location" in table and "location" in self.table:
                if (row := places.get(name_key(locations[index]))) is None:
                    fix = f"spell it as there, or give {leave}"
                    raise table.error(
                        index, "location", f"is not in the fleet sheet for {tail}", fix
                    )
                rows.append(row)
            else:
                rows += places.values()
        entries = read_entries(table, visits, [frames[row] for row in rows], today)
        cracked = {entry.row for entry in entries if entry.seen.is_crack}
        tails = [self.tails[row] for row in rows]
        check_cracks(table, tails, [index in cracked for index in range(len(table))])
        return [(rows[entry.row], entry) for entry in entries]

    def rows(
        self,
        cases: Sequence[Case | None],
        *,
        today: datetime.date | None = None,
        rate: float | None = None,
        log: Log | None = None,
    ) -> list[Row]:
        """Each location once. `cases` holds each row's, or None where it could not be read.

        With `today`, the calendar is read too, and `rate` is the hours a year where none are given.
        """
        table, self._is_dated = self.table, today is not None
        hours, per_flight = self._hours(
            np.array([c.usage.hours_per_flight if c else 1.0 for c in cases])
        )
        rates, dates, retiring = (
            np.zeros(len(table)),
            [None] * len(table),
            np.full(len(table), np.nan),
        )
        if today is not None:
            rates = self._rates(per_flight, rate)
            hours = self._brought_up(hours, rates, today)
            dates, retiring = self._retirements(hours, per_flight)
        for column in ("period",) if today else ("rate", "retirement", "as_of"):
            if column in table:
                table.leave_out(column, f"a {'study' if today else 'batch'} does not use it")
        lengths = [case.units.length if case else None for case in cases]
        frames = list(
            map(Airframe, self.tails, hours.tolist(), per_flight.tolist(), rates.tolist(), lengths)
        )
        found = [(self._first[e.row], e) for e in read_entries(table, self._visits, frames, today)]
        entries = collections.defaultdict(list)
        for index, entry in (*found, *(self._logged(log, frames, today) if log else ())):
            entries[index].append(entry)
        cracked = {index for index, own in entries.items() if any(e.seen.is_crack for e in own)}
        check_cracks(table, self.tails, [own in cracked for own in self._first])
        check_hours(table, is_dated=self._is_dated)
        usage, periods = self._numbers("usage"), self._numbers("period")
        severities, classes, lists = map(self._texts, ("severity", "aircraft", "inspections"))
        rows = []
        for index in dict.fromkeys(self._first):
            planned, problem = None, None
            try:
                planned = _planned(lists[index])
            except InputError as error:
                if not any(visit.time == "inspections" for visit in self._visits):
                    where = f"row {table.row_numbers[index]}, {error.field}"
                    problem = InputError(error.problem, error.fix, where, table.path)
            if any(visit.time == "inspections" for visit in self._visits):
                is_ahead = any(time > hours[index] for time, _ in planned or ())
                planned = planned if is_ahead or planned == () else None
            rows.append(
                Row(
                    index,
                    self.tails[index],
                    self.locations[index],
                    frames[index].hours,
                    frames[index].rate,
                    _given(float(usage[index])),
                    severities[index] or None,
                    classes[index].lower().replace(" ", "-") or None,
                    _given(float(periods[index])),
                    dates[index],
                    _given(float(retiring[index])),
                    merged(entries.get(index, ()), frames[index]),
                    planned,
                    problem,
                )
            )
        return rows

    def note_defaults(self, **values: str) -> None:
        """Account for the blanks in some columns, given what each then takes."""
        for column, value in values.items():
            if column in self.table:
                cells = self.table.text(column)
                blank = [not cell for cell in cells]
                if self.table.fields[column].kind == "number":
                    blank = np.isnan(self.table[column]).tolist()
                rows = [
                    is_blank and own == i
                    for i, (is_blank, own) in enumerate(zip(blank, self._first, strict=True))
                ]
                self.table.defaulted(rows, column, value, self.tails)

    def read_logs(self) -> list[ReadLog]:
        """How the sheet and its log were read. An unused column that could matter is refused."""
        for entry in self.table.layout.entries if self._log is None else ():
            if entry.where.startswith("sheet ") and mentions(entry.where, *_OF_A_LOG):
                why = "no finding on it is counted. If it is an inspection log, give it as the log"
                self.table.note("left out", entry.where, why, code="findings-sheet-not-read")
        tables = [self.table, *([] if self._log is None else [self._log])]
        return [table.read_log(*concerns(table, is_dated=self._is_dated)) for table in tables]
