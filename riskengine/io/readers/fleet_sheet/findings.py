"""Past inspections and what each found, from a fleet sheet's rows or from a log."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from riskengine.decision.study.fleet import InspectionRecord
from riskengine.decision.study.inputs import DAYS_IN_A_YEAR
from riskengine.io.readers.fleet_sheet.columns import (
    FLIGHT_UNITS,
    Visit,
    counts_flights,
    holds_dates,
)
from riskengine.io.readers.fleet_sheet.outcomes import (
    NO_RECORD,
    InspectionOutcome,
    read_outcomes,
    read_repairs,
    says_done,
)
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.reader import DataTable
from riskengine.io.tables.rule import mentions, quantity_of
from riskengine.io.tables.vocabulary import word_of
from riskengine.model.base import Array

_MOST_IN_A_CELL = 100
# The years 2000 to 2049, in a workbook's count of days.
_SERIAL_DAYS = (36_526, 54_788)


class Airframe(NamedTuple):
    """What is needed of an aircraft to place its findings: its `hours` today, the hours of one
    flight, its hours a year if known, and its case's unit of length."""

    tail: str
    hours: float
    per_flight: float
    rate: float
    length: str | None


class FindingCell(NamedTuple):
    """A finding, with the table, the row's index and the column that it came from."""

    seen: InspectionRecord
    table: DataTable
    row: int
    column: str


def read_times(table: DataTable, column: str, cells: list[str] | None = None) -> tuple[Array, bool]:
    """A column of hours or flights since new (NaN for none), and whether it is of flights."""
    in_flights, unit = counts_flights(table.header(column)), table.unit(column)
    wanted = (unit if unit in FLIGHT_UNITS else None) if in_flights else "hours"
    times = table.numbers(column, blanks=True, unit=wanted, missing=NO_RECORD, cells=cells)
    table.require(~(times < 0), column, "is negative", "give the time since new")
    known, (first, last) = times[~np.isnan(times)], _SERIAL_DAYS
    is_bare = unit is None and not in_flights and column != "inspections"
    if is_bare and known.size and ((known >= first) & (known <= last) & (known % 1 == 0)).all():
        fix = "end the header with (h) if they are hours, or else format the cells as dates"
        raise table.error(None, column, "may hold hours, or dates as a workbook counts them", fix)
    return times, in_flights


def _parts(cell: str) -> list[str]:
    return (
        [part.strip() for part in re.split(r"[;|\n]", cell)]
        if re.search(r"[;|\n]", cell)
        else [cell]
    )


def _hours_on(
    table: DataTable,
    column: str,
    frames: Sequence[Airframe],
    today: datetime.date | None,
    needed: Array,
) -> Array:
    """The hours on each date in a column, where they are `needed`, from the flying rate."""
    if today is None:
        fix = "give the hours of each: a batch has no dates"
        table.require(
            ~needed.astype(bool) | [word_of(c) in NO_RECORD for c in table.text(column)],
            column,
            "is a date",
            fix,
        )
        return np.full(len(table), np.nan)
    ago = (np.datetime64(today) - table.dates(column, blanks=True)) / np.timedelta64(1, "D")
    table.require(~(ago < 0), column, f"is after today, {today}", "correct it, or the study's date")
    flown = np.array([(frame.hours, frame.rate) for frame in frames])
    hours = np.where(needed, flown[:, 0] - flown[:, 1] * ago / DAYS_IN_A_YEAR, np.nan)
    table.require(
        ~(hours <= 0),
        column,
        "is before the aircraft's first flight, at its flying rate",
        "give the hours",
    )
    if (known := ~np.isnan(hours)).any():
        tails = [frame.tail for frame in compress(frames, known)]
        why = "the hours are estimated from the date and the flying rate"
        table.note(
            "converted",
            table.where(known, column),
            why,
            code="inspection-hours-estimated",
            tails=tails,
        )
    return hours


def _repairs(
    table: DataTable, column: str, frames: Sequence[Airframe], today: datetime.date | None
) -> tuple[list[bool], Array]:
    """Whether each row's crack was repaired when found, and else the hours of a later repair."""
    never, is_timed = [False] * len(table), quantity_of(table.header(column)) == "time"
    is_done = says_done(table, column) and mentions(table.header(column), "repair", "repl", "rect")
    if (is_timed or holds_dates(table, column)) and not is_done:
        fix = 'head it "Repaired at (h)" or "Repaired on"'
        raise table.doubt(table.place(column), "say when a crack was repaired", (), fix)
    if holds_dates(table, column):
        return never, _hours_on(table, column, frames, today, np.ones(len(table)))
    if is_timed:
        times, in_flights = read_times(table, column)
        return never, times * [frame.per_flight if in_flights else 1.0 for frame in frames]
    return read_repairs(table, column), np.full(len(table), np.nan)


def _split(table: DataTable, visit: Visit) -> list[dict[str, list[str]]]:
    """The visit's cells, once for each inspection listed: `6000; 9000` with `NCF; 0.1`."""
    names = [*filter(None, [visit.time]), *visit.findings]
    parts = {name: [_parts(cell) for cell in table.text(name)] for name in names}
    for name in names:
        table.names(name)
    for index, lists in enumerate(zip(*parts.values(), strict=True)):
        longest = max(map(len, lists))
        for name, own in zip(names, lists, strict=True):
            is_plain = name != visit.time and word_of(own[0]) in NO_RECORD | words.NOTHING_FOUND
            if len(own) == 1 and is_plain:
                own[:0] = [""] * (longest - 1)
            if (
                len(own) != longest
                or longest > _MOST_IN_A_CELL
                or (longest > 1 and visit.repaired and table.text(visit.repaired)[index])
            ):
                fix = 'list one finding for each time, as in "NCF; 0.12 repaired", or use a log'
                raise table.error(
                    index, names[-1], "does not pair off with the row's inspections", fix
                )
    depth = max((len(own) for lists in parts.values() for own in lists), default=1)
    return [
        {name: [own[k] if k < len(own) else "" for own in lists] for name, lists in parts.items()}
        for k in range(depth)
    ]


def _entries(
    table: DataTable,
    visit: Visit,
    cells: dict[str, list[str]],
    frames: Sequence[Airframe],
    today: datetime.date | None,
) -> Iterator[FindingCell]:
    outcomes, said = (
        [InspectionOutcome() for _ in frames],
        (visit.findings or [visit.repaired or ""])[0],
    )
    for name in visit.findings:
        read_outcomes(table, name, cells[name], [frame.length for frame in frames], outcomes)
    done, later = [False] * len(table), np.full(len(table), np.nan)
    if visit.repaired:
        done, later = _repairs(table, visit.repaired, frames, today)
    hours = np.full(len(table), np.nan)
    if visit.time:
        hours, in_flights = read_times(table, visit.time, cells[visit.time])
        hours = hours * [frame.per_flight if in_flights else 1.0 for frame in frames]
    if visit.date:
        hours = np.where(
            np.isnan(hours), _hours_on(table, visit.date, frames, today, np.isnan(hours)), hours
        )
    methods = table.names(visit.method) if visit.method else [""] * len(table)
    unused = np.zeros((2, len(table)), dtype=bool)
    for index, (outcome, frame, when) in enumerate(
        zip(outcomes, frames, hours.tolist(), strict=True)
    ):
        size, is_repaired = (
            outcome.size if outcome.size > 0 else None,
            outcome.is_repaired or done[index],
        )
        is_crack = bool(size or is_repaired or outcome.is_found)
        if outcome.is_clear and is_crack:
            fix = 'correct one of them; a part that was renewed has the finding "repaired"'
            raise table.error(
                index, said, "says both that there was a crack and that there was none", fix
            )
        if outcome.is_left and is_repaired:
            fix = 'correct one of them, or give the hours of a later repair under "Repaired at (h)"'
            raise table.error(index, said, "says both that it was left and that it is gone", fix)
        if is_crack and not (size or is_repaired or later[index] > 0):
            raise table.error(
                index, said, "is a crack of no stated size", 'give its size, or say "repaired"'
            )
        if is_crack and not when > 0:
            fix = 'give the hours at which it was found, in a column such as "Last inspection (h)"'
            raise table.error(index, said, "is a crack with no time of inspection", fix)
        for time, column in ((when, visit.time or said), (later[index], visit.repaired or said)):
            if time > frame.hours * (1 + 1e-12) and (
                column != "inspections" or is_crack or outcome.is_clear
            ):
                problem = f"is after today: {frame.tail} has {frame.hours:,.10g} hours"
                raise table.error(index, column, problem, "correct one of the two")
        if (
            later[index] < when
            and is_crack
            and visit.repaired
            and (today is None or not holds_dates(table, visit.repaired))
        ):
            raise table.error(
                index,
                visit.repaired,
                "is before the crack was found",
                "correct it, or give the repair its own row in a log",
            )
        unused[:, index] = (
            0 < when <= frame.hours and not (is_crack or outcome.is_clear),
            outcome.is_clear and not when > 0,
        )
        if when > 0 and (size or is_repaired or outcome.is_clear):
            seen = InspectionRecord(
                hours=when, size=size, repaired=is_repaired, method=methods[index]
            )
            yield FindingCell(seen, table, index, said)
        if later[index] > 0 and not later[index] < when:
            yield FindingCell(
                InspectionRecord(hours=float(later[index]), repaired=True), table, index, said
            )
    for rows, what in zip(unused, ("with no finding", "with no time"), strict=True):
        if rows.any():
            tails = [frame.tail for frame in compress(frames, rows)]
            why = f"an inspection {what} earns no credit"
            table.note(
                "left out",
                table.where(rows, said),
                why,
                code="inspection-not-credited",
                tails=tails,
            )


def read_entries(
    table: DataTable,
    visits: Sequence[Visit],
    frames: Sequence[Airframe],
    today: datetime.date | None,
) -> list[FindingCell]:
    """Every finding in a table. `frames` holds each row's aircraft."""
    return [
        entry
        for visit in visits
        for cells in _split(table, visit)
        for entry in _entries(table, visit, cells, frames, today)
    ]


def merged(entries: Sequence[FindingCell], frame: Airframe) -> tuple[InspectionRecord, ...]:
    """One location's findings in order, each once, however often it is recorded."""
    kept: list[InspectionRecord] = []
    flights = [math.floor(entry.seen.hours / frame.per_flight + 0.5) for entry in entries]
    last_flight, is_known = -1, False
    for flight, (seen, table, index, column) in sorted(
        zip(flights, entries, strict=True), key=lambda pair: pair[0]
    ):
        where = (
            table.where(np.arange(len(table)) == index, column)
            if flight == last_flight or is_known
            else ""
        )
        if flight == last_flight:
            other = kept[-1]
            if seen.size and other.size and seen.size != other.size:
                problem = (
                    f"differs from another finding on {frame.tail} at "
                    f"the same hours, {other.size:g}"
                )
                raise table.error(
                    index, column, problem, "keep one: the largest, if they are different cracks"
                )
            if seen.is_crack != other.is_crack and seen.method == other.method:
                problem = f"contradicts another finding on {frame.tail} at the same hours"
                raise table.error(index, column, problem, "keep one")
            table.note(
                "left out", where, "it is on the flight of another finding, and counts with it"
            )
            lead = seen if seen.size or (seen.is_crack and not other.is_crack) else other
            kept[-1] = lead.replace(repaired=seen.repaired or other.repaired)
        elif is_known and not seen.is_crack:
            why = "finding nothing earns no credit after a crack that is not recorded as repaired"
            table.note("left out", where, why, code="clear-finding-after-crack", tails=[frame.tail])
            continue
        else:
            kept.append(seen)
        last_flight, is_known = flight, kept[-1].is_crack and not kept[-1].repaired
    return tuple(kept)
