"""Lives from a table of growth curves: each specimen's time to one size."""

from __future__ import annotations

from collections import Counter

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.fitting.life_data import LifeData
from riskengine.io.readers import field_columns as columns
from riskengine.io.readers import growth_data as growth
from riskengine.io.tables import rule
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.reader import DataTable

# A later reading may be this much of an earlier one, and still be of the same growing crack.
_DIP = 0.95


def _time_to(
    size: float, name: str, curve: tuple[np.ndarray, np.ndarray], table: DataTable
) -> tuple[float, float]:
    """The bounds of one specimen's life. One that stopped short is still uncracked."""
    times, sizes = curve
    if not sizes.size or size < sizes[0]:
        problem = f"has no time at or below the size {size:g}"
        raise InputError(
            problem, f"add one, or make {option('crack')} larger", f"specimen {name}", table.path
        )
    if (np.diff(times) < 0).any() or (sizes < _DIP * np.maximum.accumulate(sizes)).any():
        fix = "correct its readings, so that time and size rise together"
        raise InputError("goes back in time or in size", fix, f"specimen {name}", table.path)
    if size > sizes.max():
        return float(times[-1]), np.inf
    after = int(np.argmax(sizes >= size))
    span = slice(max(after - 1, 0), after + 1)
    life = float(np.interp(np.log(size), np.log(sizes[span]), times[span]))
    return life, life


def _numeric_others(table: DataTable) -> list[int]:
    places = (p for p in table.others() if table.is_numeric(p) and not table.numbers_the_rows(p))
    return [place for place in places if not columns.is_flags(table, place)]


def _comes_first(table: DataTable, role: str) -> bool:
    return all(p > table.places[role] for p in _numeric_others(table))


def _is_by_row(table: DataTable, names: list[str]) -> bool:
    """Whether most names have several readings of one growing crack."""
    repeats = Counter(names)
    if 2 * len(repeats) > len(names) or not all(
        map(is_number, table.text("size") + table.text("time"))
    ):
        return False
    if not (table.numbers("size") > 0).all():
        return False
    curves = [curve for curve in growth.by_row(table, names, None).values() if curve[0].size > 1]
    grow = [(np.diff(times) > 0).all() and sizes[-1] > sizes[0] for times, sizes in curves]
    return 4 * sum(map(bool, grow)) > 3 * len(grow)


def _rises(table: DataTable, column: str | int) -> bool:
    cells = [cell for cell in table.text(column) if cell]
    try:
        values = np.array([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return False
    keeps_up = (values >= _DIP * np.maximum.accumulate(values)).all()
    return bool(values.size > 2 and keeps_up and values[-1] > values[0])


def _curves(
    table: DataTable, crack: float | None, unit: str | None
) -> tuple[growth.Curves, str | None, str | None] | None:
    """The table's curves with their units of length and time, if it is a table of curves."""
    roles = set(table.places)
    if roles == {"size"} and _comes_first(table, "size") and len(_numeric_others(table)) > 1:
        places = growth.specimen_columns(table, "time")
        unit = unit or next(filter(None, map(table.unit, places)), None)
        return growth.times_by_column(table, places, None, unit), table.unit("size"), unit
    ask = InputError(
        "looks like growth curves, whose readings are not lives",
        f"give {option('crack')}, the size at which a life ends; "
        f"or if each row is a separate part, give {setting('all_cracked')}",
        file=table.path,
    )
    if {"tail", "time", "size"} <= roles <= {"tail", "time", "size", "location"}:
        parts = [table.text(role) for role in ("tail", "location") if role in table]
        names = list(map("/".join, zip(*parts, strict=True)))
        if _is_by_row(table, names):
            if crack is None:
                raise ask
            columns.require_names(table)
            table.check(rule.STATUS)
            return growth.by_row(table, names, None, unit), table.unit("size"), unit
    is_lettered = "size" in table and len(table.header("size")) == 1
    if (roles == {"time"} or (roles == {"time", "size"} and is_lettered)) and _comes_first(
        table, "time"
    ):
        sized = _numeric_others(table) + [table.places.get("size", 0)] * is_lettered
        sized = [place for place in sized if not columns.holds_times(table, place)]
        if sum(_rises(table, place) for place in sized) > 1 and _rises(table, "time"):
            if crack is None:
                raise ask
            table.places.pop("size", None)
            own = growth.specimen_columns(table, "length")
            return (
                growth.sizes_by_column(table, own, None, unit),
                growth.shared_unit(table, own),
                unit,
            )
    return None


def lives_from_growth(table: DataTable, crack: float | None, unit: str | None) -> LifeData | None:
    """Each specimen's time to the size `crack`, or None if the table is not growth curves.

    Where the specimens share their sizes, `crack` is by default the largest.
    """
    if (found := _curves(table, crack, unit)) is None:
        return None
    curves, length, unit = found
    sizes = np.concatenate([np.zeros(0), *(sizes for _, sizes in curves.values())])
    if not sizes.size:
        raise InputError("has no specimen's readings", "check its headers", file=table.path)
    size = float(sizes.max()) if crack is None else crack
    if not sizes.min() <= size <= sizes.max():
        fix = f"give a size from {sizes.min():g} to {sizes.max():g}"
        raise InputError(f"{size:g} is outside the table", fix, option("crack"), table.path)
    lower, upper = zip(
        *(_time_to(size, name, curve, table) for name, curve in curves.items()), strict=True
    )
    reason = (
        f"the table is read as {len(curves)} growth curves, and a life as the time to a crack of "
        f"{size:g} {length or ''}".rstrip()
    )
    table.note("assumed", "", reason, code="lives-from-growth-curves")
    return LifeData(lower, upper, unit=unit)
