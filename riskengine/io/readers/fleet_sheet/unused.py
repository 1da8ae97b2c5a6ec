"""What a fleet sheet's unused columns and titles say against the figures that were read."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence

import numpy as np

from riskengine.core.text import first_few
from riskengine.io.readers.fleet_sheet.columns import rate_of, role_of
from riskengine.io.tables.dates import is_date, readings
from riskengine.io.tables.headers import parse_header
from riskengine.io.tables.numerals import value_of
from riskengine.io.tables.reader import DataTable
from riskengine.io.tables.rule import is_remark, mentions
from riskengine.io.tables.vocabulary import NOTHING_FOUND, word_of
from riskengine.model.base import Array

_OF_A_CRACK = re.compile(
    r"(?<!no )(?<!nil )(?<!not )\b(?:crack(?:s|ed|ing)?|indications?)\b(?![ -]free)", re.I
)
_STATES_A_CRACK = re.compile(
    r"^crack(?:s|ed)?$|cracked|cracks? (?:found|at)|\d\.\d|\d ?mm|^(?:fail|reject)(?:ed)?$", re.I
)
_FAILED = re.compile(r"(?:fail|reject)(?:ed)?", re.I)
_OF_A_READING = ("read", "report", "update", "status", "record", "hour", "data", "snapshot")
_MONTH = re.compile(r"(?<![\w-])([a-z]{3,9})[ -](\d{4})\b", re.I)
_EQUIVALENT = ("equiv", "fatigue", "ebh", "efh")
_ALIKE = 1.1


def check_cracks(table: DataTable, tails: Sequence[str], is_cracked: Sequence[bool]) -> None:
    """Refuse an unused column that states a crack where none is recorded. A remark only warns."""
    for place in table.others():
        cells = table.text(place)
        told = {cell for cell in set(cells) if _OF_A_CRACK.search(cell) or _FAILED.fullmatch(cell)}
        told = {cell for cell in told if word_of(cell) not in NOTHING_FOUND}
        rows = [cell in told and not known for cell, known in zip(cells, is_cracked, strict=True)]
        if not any(rows):
            continue
        index = np.flatnonzero(rows).tolist()
        names = list(dict.fromkeys(tails[i] for i in index))
        is_stated = any(_STATES_A_CRACK.search(cells[i]) for i in index)
        if is_stated and not is_remark(table.headers[place]):
            fix = "give its hours and size, under Last inspection (h) and Finding"
            raise table.doubt(place, f"hold findings of a crack in {first_few(names, 20)}", (), fix)
        why = "it mentions a crack, but the row records none"
        table.note(
            "left out", table.where(rows, place), why, code="crack-in-unused-column", tails=names
        )


def check_hours(table: DataTable, *, is_dated: bool) -> None:
    """Doubt an unused column of more hours, or of more flying, than the one that is used."""
    for place in (place for place in table.others() if table.is_numeric(place)):
        header, role = table.headers[place], role_of(table, place)
        if parse_header(header).name == "ebh":
            role = "hours"
        if role not in ("hours", "rate") or role not in table or table.was_named(role):
            continue
        is_flown = not mentions(table.header(role), *_EQUIVALENT)
        margin = 1.0 if is_flown else 0.0
        if role == "rate":
            own, used = rate_of(header), rate_of(table.header(role))
            if not (is_dated and own and used and own[0] == used[0]):
                continue
            margin = _ALIKE * used[1] / own[1]
        if not (_figures(table, place) > margin * _figures(table, table.place(role))).any():
            continue
        if is_dated:
            ways = (table.reading.spell("columns", table.handle(c), role) for c in (place, role))
            fix = f"name one, with {' or '.join(ways)}"
            if not is_flown or mentions(header, *_EQUIVALENT):
                fix += "; name the hours flown, and give equivalent hours over those as Usage"
            problem = f"is not used, but could be the {role}, as could {table.header(role)!r}"
            raise table.error(None, place, problem, fix)
        table.leave_out(
            place, f"{table.label(role)} is used in its place", code="other-hours-not-used"
        )


def _figures(table: DataTable, place: int) -> Array:
    cells = table.text(place)
    return np.array([value_of(cell, ".") or value_of(cell, ",") or np.nan for cell in cells])


def _dates_in(text: str) -> list[datetime.date]:
    """The dates in a title. A month stands for its 28th."""
    words = re.findall(r"\w[\w/.-]*\w|\w", text)
    phrases = (" ".join(words[i : i + n]) for n in (1, 3) for i in range(len(words)))
    days = [*filter(is_date, phrases)] or [f"28 {m[1]} {m[2]}" for m in _MONTH.finditer(text)]
    return [date for day in days for date in readings(day).values()]


def check_age(table: DataTable, today: datetime.date) -> None:
    """Doubt whatever dates the sheet's hours before today: they may be behind."""
    for place in table.others():
        header, cells = table.headers[place], set(table.text(place)) - {""}
        if parse_header(header).full != "date" and not mentions(header, *_OF_A_READING):
            continue
        is_older = any(max(readings(c).values()) < today for c in filter(is_date, cells))
        if is_older or (mentions(header, "date") and table.is_numeric(place)):
            raise table.doubt(place, "say when the hours were read", ("as_of",))
    titles = [e.reason for e in table.layout.entries if "above the table" in e.reason]
    headers = [table.header(column) for column in ("hours", "flights") if column in table]
    for what, texts in (("title", titles), ("header", headers)):
        if (found := _dates_in(" ".join(texts))) and max(found) < today:
            why = (
                f"its {what} is dated {max(found)}, but its hours are taken as those of {today}. "
                "If they are older, every due date is late: give the study the sheet's date"
            )
            table.note("assumed", "", why, code="fleet-sheet-may-be-old")
