"""Lives that are kept as counts: how many parts had cracked at each age, and how many had not."""

from __future__ import annotations

import numpy as np

from riskengine.fitting.checks import is_size
from riskengine.fitting.life.data import LifeData
from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers import parse_header
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.reader import DataTable
from riskengine.model.records.base import Array

_COUNTED_AS = {"cracked": "failures", "censored": "survivors"}
_EACH_ONCE = (
    "count each part once, on the row where it cracked or was last seen; for cracks found between "
    "inspections, use the columns lower, upper and count"
)


def _has_counts(table: DataTable, column: int) -> bool:
    cells = table.vocabulary(column) - words.MISSING
    return all(map(is_number, cells)) and bool(cells - {"0", "1"})


def _counted_role(table: DataTable, place: int) -> str | None:
    """The role of a column such as `No. cracked`, or one such as `survivors` that holds counts."""
    header = parse_header(table.headers[place])
    about = "".join(word for word in header.words if word not in words.COUNT_WORDS)
    role = next((role for role, names in words.GROUPS.items() if about in names), None)
    if role is None or header.unit or not table.is_numeric(place):
        return None
    return role if about != header.full or _has_counts(table, place) else None


def place_groups(table: DataTable) -> bool:
    """Whether each row counts the parts that had and had not cracked at one age."""
    places = table.places
    for role in words.GROUPS:
        if role in table and not table.was_named(role):
            del places[role]
    stated = {status: places[status] for status in _COUNTED_AS if status in table}
    # A row that has a tail is one aircraft, whatever its columns are called.
    candidates = [] if "tail" in table else [*stated.values(), *table.others()]
    for place in candidates:
        if counted := _counted_role(table, place):
            places.setdefault(counted, place)
    if places.keys().isdisjoint(words.GROUPS):
        return False
    for status, place in stated.items():
        if table.is_numeric(place) and places.setdefault(_COUNTED_AS[status], place) == place:
            del places[status]
    if "count" in table and "inspected" not in table:
        raise table.unused_column(places.pop("count"), "be the number inspected", ("inspected",))
    return True


def _counts(table: DataTable) -> tuple[Array, Array]:
    """The numbers of failures and of survivors on each row."""
    if "failures" not in table or table.has_any("cracked", "censored", "size", "cracked_at"):
        role = next(role for role in ("inspected", "survivors", "failures") if role in table)
        concern = rule.SURVIVORS
        raise table.unused_column(table.place(role), concern.may, (), concern.otherwise)
    failures = table.counts("failures", blanks=True)
    survivors = np.zeros(len(table))
    if "survivors" in table:
        survivors = table.counts("survivors", blanks=True)
    if "inspected" in table:
        rest = table.counts("inspected") - failures
        agrees = rest == survivors if "survivors" in table else rest >= 0
        table.require(agrees, "inspected", "does not agree with the other counts", "correct them")
        return failures, rest
    if "survivors" not in table:
        fix = "add a column `survivors`; or if each row is one part, write Y or N"
        table.require(failures > 0, "failures", "leaves the row with no parts", fix)
    return failures, survivors


def _refuse_parts_counted_twice(table: DataTable, failures: Array, survivors: Array) -> None:
    for role in ("failures", "survivors"):
        if role in table and rule.mentions(table.header(role), "cum", "remain", "risk"):
            raise table.error(None, role, "is a running total", _EACH_ONCE)
    # One group that is followed through time loses just its failures from row to row.
    if len(table) > 2 and failures[1:].any() and (-np.diff(survivors) == failures[1:]).all():
        role = "inspected" if "inspected" in table else "survivors"
        raise table.error(None, role, "counts the same parts on every row", _EACH_ONCE)


def grouped_lives(
    table: DataTable, unit: str | None, entry: Array, found_at_inspection: bool
) -> LifeData:
    """Lives from the numbers that had and had not cracked at each age.

    Each row gives two lives, each with a count: one for its failures, and one for its survivors.
    """
    failures, survivors = _counts(table)
    _refuse_parts_counted_twice(table, failures, survivors)
    times = table.numbers("time", unit=unit)
    is_usable = is_size(times) | ((times == 0) & (failures == 0))
    table.require(is_usable, "time", "is not a time", "correct it")
    # A crack that an inspection found began at some unknown time before it.
    is_before = found_at_inspection or "inspected" in table
    reason = (
        "each part is taken to be counted on one row only, and a cracked one to have cracked "
        f"{'by' if is_before else 'at'} that row's time"
    )
    table.note("assumed", "", reason, code="lives-from-counts")
    count = np.concatenate((failures, survivors))
    lower = np.concatenate((np.zeros(len(table)) if is_before else times, times))
    upper = np.concatenate((times, np.full(len(table), np.inf)))
    entry = np.tile(entry, 2)
    kept = count > 0
    return LifeData(lower[kept], upper[kept], count=count[kept], entry=entry[kept], unit=unit)
