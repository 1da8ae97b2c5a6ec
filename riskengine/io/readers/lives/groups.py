"""Lives that are kept as counts: how many parts had cracked at each age, and how many had not."""

from __future__ import annotations

import itertools

import numpy as np

from riskengine.core.errors import InputError
from riskengine.fitting.checks import is_size
from riskengine.fitting.life.data import LifeData
from riskengine.io.roles.lives import GROUPS
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers.fields import is_understood
from riskengine.io.tables.reader import DataTable
from riskengine.io.tables.values.numerals import is_number
from riskengine.model.records.base import Array

_COUNTED_AS = {"cracked": "failures", "censored": "survivors"}
_EACH_ONCE = (
    "count each part once, on the row where it cracked or was last seen; for cracks found between "
    "inspections, use the columns lower, upper and count"
)


def _counts_parts(table: DataTable, status: str) -> bool:
    """Whether a column such as `failed` holds numbers of parts, and not a yes or a no."""
    if status not in table:
        return False
    cells = table.vocabulary(status) - words.MISSING
    is_counts = all(map(is_number, cells)) and bool(cells - {"0", "1"})
    return is_counts and is_understood(table.fields[_COUNTED_AS[status]], table.header(status))


def _is_grouped(table: DataTable) -> bool:
    counted = [field.name for field in GROUPS if field.name in table]
    if "tail" not in table:
        return bool(counted) or any(_counts_parts(table, status) for status in _COUNTED_AS)
    # A row that has a tail is one aircraft, whatever its columns are called.
    for role in itertools.filterfalse(table.was_named, counted):
        del table.places[role]
    return table.has_any(*counted)


def place_groups(table: DataTable) -> bool:
    """Whether each row counts the parts that had and had not cracked at one age."""
    if not _is_grouped(table):
        return False
    for status, role in _COUNTED_AS.items():
        if status in table and table.is_numeric(status) and role not in table:
            table.places[role] = table.places.pop(status)
    if "count" in table and "inspected" not in table:
        place = table.places.pop("count")
        raise table.unused_column(place, "be the number inspected", ("inspected",))
    return True


def uncounted_parts(table: DataTable, role: str) -> InputError:
    """The refusal of a column of numbers of parts, in a table that has a row for each life."""
    otherwise = "give those parts rows of their own, each part once, with a column `count`"
    return table.unused_column(table.place(role), "hold parts that have not cracked", (), otherwise)


def _counts(table: DataTable) -> tuple[Array, Array]:
    """The numbers of failures and of survivors on each row."""
    if "failures" not in table or table.has_any("cracked", "censored", "size", "cracked_at"):
        role = next(role for role in ("inspected", "survivors", "failures") if role in table)
        raise uncounted_parts(table, role)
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
