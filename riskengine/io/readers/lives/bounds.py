"""From each layout of lives to a lower and an upper bound on each life.

The bounds are equal for a crack at a known time. The upper is infinite for a part that has not
cracked yet, and the lower is 0 for one that cracked at some unknown time before it was seen.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.fitting.findings import Findings
from riskengine.fitting.life.data import LifeData, life_rules
from riskengine.io.readers.lives.cracked_rows import (
    cracked_rows,
    drop_uninspected,
    require_names,
)
from riskengine.io.readers.lives.fleet_list import times_in
from riskengine.io.readers.lives.groups import uncounted_parts
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.reader import DataTable
from riskengine.model.records.base import Array


class LifeBounds(NamedTuple):
    """The least and the most that each row's life can be."""

    lower: Array
    upper: Array


def entry_times(table: DataTable, unit: str | None) -> Array:
    """The age at which each part came under watch. It is 0 for one watched from new."""
    if "entry" not in table:
        return np.zeros(len(table))
    entry = times_in(table, "entry", unit)
    table.defaulted(np.isnan(entry), "entry", "watched from new", matters=False)
    return np.nan_to_num(entry)


def dated_lives(table: DataTable, unit: str | None, all_cracked: bool) -> LifeBounds:
    """Lives in days, from the columns `start` and `end`."""
    if unit not in (None, "days"):
        fix = f"leave out {option('unit')}, or add a column of {unit}"
        raise InputError("has dates, which give lives in days", fix, file=table.path)
    drop_uninspected(table)
    fix = "give the date on which it cracked, or was last seen uncracked"
    start, end = table.dates("start"), table.dates("end", blanks=True)
    table.require(~np.isnat(end), "end", "is not a date", fix)
    table.require(end > start, "end", "is not after the start", "correct one of the dates")
    cracked, before = cracked_rows(table, all_cracked)
    days = (end - start).astype(float)
    reason = (
        f"each life is the days from {table.label('start')} to {table.label('end')}, "
        "however much was flown in them"
    )
    table.note("converted", "dates", reason, code="lives-in-days")
    return LifeBounds(np.where(before, 0.0, days), np.where(cracked, days, np.inf))


def listed_lives(
    table: DataTable, found: Findings, before: NDArray[np.bool_], unit: str | None
) -> LifeBounds:
    """Lives from a list with a row for each part. `before` marks the left-censored cracks."""
    if repeated := found.repeated():
        reason = (
            f"{repeated[0]!r} stands on several rows, and each is counted as a separate part. "
            f"If they are inspections of one part, give {setting('repeat_inspections')}"
        )
        table.note("assumed", "", reason, code="part-on-several-rows")
    lower = np.where(found.cracked & before, 0.0, found.hours)
    if "lower" in table:
        clear = times_in(table, "lower", unit)
        table.require(~(clear > found.hours), "lower", "is after the row's time", "correct it")
        lower = np.where(found.cracked & ~np.isnan(clear), clear, lower)
    else:
        _refuse_intervals(table)
    return LifeBounds(lower, np.where(found.cracked, found.hours, np.inf))


def _refuse_intervals(table: DataTable) -> None:
    """Refuse a status such as "interval", in a list that has only one time to a row."""
    for role in ("cracked", "censored"):
        if role in table and table.vocabulary(role) & words.INTERVAL_CENSORED:
            has_one_time = ~table.says(role, words.INTERVAL_CENSORED)
            table.require(has_one_time, role, "needs two times", "give the columns lower and upper")


def bounded_lives(table: DataTable, unit: str | None) -> LifeBounds:
    """Lives from the columns `lower` and `upper`."""
    lower, upper = times_in(table, "lower", unit), times_in(table, "upper", unit)
    ended = ~np.isnan(upper)
    table.require(ended | ~np.isnan(lower), "lower", "leaves the row with no time", "give one")
    if table.vocabulary("upper") & words.UNKNOWN:
        is_stated = ~table.says("upper", words.UNKNOWN)
        table.require(is_stated, "upper", "is not a time", "give one, or a blank if uncracked")
    table.defaulted(np.isnan(lower), "lower", "0")
    table.defaulted(~ended, "upper", "still uncracked", matters=False)
    if table.has_any("cracked", "censored"):
        cracked, before = cracked_rows(table, False)
        fix = "leave upper blank for an uncracked part, and only then"
        table.require(cracked == ended, "upper", "contradicts the row's status", fix)
        fix = "give the time when it was last seen uncracked, or 0"
        table.require(~before | (lower != upper), "lower", "contradicts the row's status", fix)
    return LifeBounds(np.nan_to_num(lower), np.where(ended, upper, np.inf))


def inspected_lives(table: DataTable, found: Findings, unit: str | None) -> LifeData:
    """Lives from a row for each inspection: from the last clear one to the first crack."""
    if "tail" not in table or table.has_any("count", "entry", "lower"):
        problem = "repeated inspections need a tail number, and no count, entry or lower bound"
        raise InputError(problem, "use the columns tail, hours, cracked", file=table.path)
    require_names(table)
    parts, last_clear = found.one_per_name()
    lower = np.where(parts.cracked, last_clear, parts.hours)
    upper = np.where(parts.cracked, parts.hours, np.inf)
    index_of = {name: index for index, name in enumerate(parts.names)}
    part_of_row = [index_of[name] for name in found.names]
    is_later, is_earlier = found.hours > upper[part_of_row], found.hours < lower[part_of_row]
    if is_later.any():
        table.note("left out", table.where(is_later), "a part's life ends at its first crack")
    if is_earlier.any():
        table.note("left out", table.where(is_earlier), "a later inspection also found nothing")
    return LifeData(lower, upper, unit=unit)


def checked_lives(table: DataTable, bounds: LifeBounds, unit: str | None) -> LifeData:
    """The lives, with the table's counts and entry times. An impossible row is refused."""
    lower, upper = bounds
    count = table.counts("count") if "count" in table else np.ones(len(table))
    entry = entry_times(table, unit)
    for holds, name, problem, fix in life_rules(lower, upper, count, entry):
        blamed = next(role for role in (name, "time", "end", "lower") if role in table)
        table.require(holds, blamed, problem, fix)
    for role in ("survivors", "inspected"):
        if role in table:
            raise uncounted_parts(table, role)
    return LifeData(lower, upper, count=count, entry=entry, unit=unit)
