"""What a fleet sheet's unused columns and titles say against the figures that were read."""

from __future__ import annotations

import datetime
import itertools
import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.text import first_few
from riskengine.io.tables.headers.fields import is_understood, usable_fit
from riskengine.io.tables.headers.parsing import flying_rate_in, parse_header
from riskengine.io.tables.headers.unit_grammar import PERIODS_IN_A_YEAR
from riskengine.io.tables.reader import DataTable
from riskengine.io.tables.unused import is_harmless
from riskengine.io.tables.values.dates import is_date, readings
from riskengine.io.tables.vocabulary import NOTHING_FOUND, word_of
from riskengine.model.records.base import Array

# Text that mentions a crack, and text that goes on to state one.
_MENTIONS_A_CRACK = re.compile(
    r"(?<!no )(?<!nil )(?<!not )\b(?:crack(?:s|ed|ing)?|indications?)\b(?![ -]free)", re.I
)
_STATES_A_CRACK = re.compile(
    r"^crack(?:s|ed)?$|cracked|cracks? (?:found|at)|\d\.\d|\d ?mm|^(?:fail|reject)(?:ed)?$", re.I
)
_FAILED = re.compile(r"(?:fail|reject)(?:ed)?", re.I)
_MONTH = re.compile(r"(?<![\w-])([a-z]{3,9})[ -](\d{4})\b", re.I)
_OF_A_LOG = ("insp", "finding", "log", "crack", "ndi", "ndt")
# Two flying rates count as the same if they are within this factor.
_SAME_RATE = 1.1


def _mentions_a_crack(cell: str) -> bool:
    mentioned = _MENTIONS_A_CRACK.search(cell) or _FAILED.fullmatch(cell)
    return bool(mentioned) and word_of(cell) not in NOTHING_FOUND


def check_cracks(table: DataTable, tails: Sequence[str], is_cracked: Sequence[bool]) -> None:
    """Refuse an unused column that states a crack where none is recorded. A remark only warns."""
    for place in table.others():
        cells = table.text(place)
        of_cracks = set(filter(_mentions_a_crack, set(cells)))
        rows = [
            cell in of_cracks and not known for cell, known in zip(cells, is_cracked, strict=True)
        ]
        if not any(rows):
            continue
        names = list(dict.fromkeys(compress(tails, rows)))
        is_stated = any(map(_STATES_A_CRACK.search, compress(cells, rows)))
        if is_stated and not table.parsed(place).is_remark:
            may = f"hold findings of a crack in {first_few(names, 20)}"
            fix = "give its hours and size, under Last inspection (h) and Finding"
            raise table.unused_column(place, may, (), fix)
        where, reason = table.where(rows, place), "it mentions a crack, but the row records none"
        reason += f". If that is right, confirm it with {table.ignore_option(place)}"
        table.note("left out", where, reason, code="crack-in-unused-column", tails=names)


def check_other_sheets(table: DataTable) -> None:
    """Warn of another sheet of the workbook whose name suggests an inspection log."""
    for name in table.layout.other_sheets:
        where = f"sheet {name!r}"
        if parse_header(name).mentions(*_OF_A_LOG):
            reason = "no finding on it is counted. If it is an inspection log, give it as the log"
            table.note("left out", where, reason, code="findings-sheet-not-read")


def _is_equivalent(table: DataTable, column: str | int) -> bool:
    """Whether a column is of equivalent hours, and not of hours flown."""
    return not {"equivalent", "fatigue"}.isdisjoint(table.parsed(column).terms)


def _yearly(table: DataTable, column: str | int, unit: str | None) -> tuple[str, Array]:
    """What a column of flying rates in `unit` counts, and how many of those a year."""
    counted, _, period = (unit or "").partition("/")
    return counted, table.figures(column) * PERIODS_IN_A_YEAR.get(period, np.nan)


def _may_be_worse(table: DataTable, place: int, role: str, is_study: bool) -> bool:
    """Whether the unused column at `place` could give a higher risk than that of `role` does."""
    if role == "hours":
        # Equivalent hours and hours flown are rivals, whichever are more.
        threshold = 0.0 if _is_equivalent(table, role) or _is_equivalent(table, place) else 1.0
        return bool((table.figures(place) > threshold * table.figures(role)).any())
    counted, unused = _yearly(table, place, flying_rate_in(table.parsed(place).terms))
    also_counted, used = _yearly(table, role, table.unit(role))
    return is_study and counted == also_counted and bool((unused > _SAME_RATE * used).any())


def _rival_column(table: DataTable, place: int, role: str) -> InputError:
    fix = f"name one, with {table.role_option(place, role)} or {table.role_option(role, role)}"
    if _is_equivalent(table, role) or _is_equivalent(table, place):
        fix += '; name the hours flown, and head the other column "Equivalent hours"'
    problem = f"is not used, but could be the {role}, as could {table.header(role)!r}"
    return table.error(None, place, problem, fix)


def check_hours(table: DataTable, *, is_study: bool) -> None:
    """Refuse an unused column of more hours, or more flying, than is used. A batch only warns."""
    rivalled = [role for role in ("hours", "rate") if role in table and not table.was_named(role)]
    for role, place in itertools.product(rivalled, table.numeric_others()):
        is_rival = table.is_free(place) and usable_fit(table.fields[role], table.headers[place])
        if not (is_rival and _may_be_worse(table, place, role, is_study)):
            continue
        if is_study:
            raise _rival_column(table, place, role)
        reason = (
            f"{table.label(role)} is used in its place. If that is right, confirm it with "
            f"{table.ignore_option(place)}"
        )
        table.leave_out(place, reason, code="other-hours-not-used")


def _dates_in(text: str) -> list[datetime.date]:
    """The dates in a title, each written as one word or three. A month stands for its 28th."""
    words = re.findall(r"\w[\w/.-]*\w|\w", text)
    triples = [" ".join(words[start : start + 3]) for start in range(len(words))]
    written = list(filter(is_date, words + triples))
    if not written:
        written = [f"28 {month} {year}" for month, year in _MONTH.findall(text)]
    return [date for each in written for date in readings(each).values()]


def _may_date_the_hours(table: DataTable, place: int, today: datetime.date) -> bool:
    """Whether an unused column is not understood, and has dates before today."""
    if is_understood(table.fields["as_of"], table.headers[place]):
        return True  # Its dates have lost their format.
    dates = filter(is_date, set(table.text(place)))
    is_past = any(max(readings(cell).values()) < today for cell in dates)
    return is_past and not is_harmless(table, place)


def check_age(table: DataTable, today: datetime.date) -> None:
    """Block an unused column that may date the hours before today, and warn of such a title."""
    for place in table.others():
        if _may_date_the_hours(table, place, today):
            reason = (
                f"if its dates say when the hours were read, give "
                f"{table.role_option(place, 'as_of')}. If not, give {table.ignore_option(place)}"
            )
            table.leave_out(place, reason, code="column-not-used")
    headers = [table.header(role) for role in ("hours", "flights") if role in table]
    # The word between titles keeps the end of one and the start of the next from making a date.
    texts = {"title": " and ".join(table.layout.titles.values()), "header": " ".join(headers)}
    for what, text in texts.items():
        latest = max(_dates_in(text), default=today)
        if latest < today:
            reason = (
                f"its {what} is dated {latest}, but its hours are taken as those of {today}. "
                "If they are older, every due date is late: give the study the sheet's date"
            )
            table.note("assumed", "", reason, code="fleet-sheet-may-be-old")
