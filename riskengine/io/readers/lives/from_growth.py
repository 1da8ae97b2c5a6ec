"""Lives from a table of growth curves: each specimen's time to one size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.core.text import with_unit
from riskengine.fitting.life.data import LifeData
from riskengine.io.readers import growth_data as growth
from riskengine.io.readers.lives import columns
from riskengine.io.readers.lives.cracked_rows import require_names
from riskengine.io.tables.reader import DataTable
from riskengine.io.tables.values.numerals import is_number

# A later reading may be this much of an earlier one, and still be of the same growing crack.
_DIP = 0.95


class _CurveTable(NamedTuple):
    """Growth curves, with their units where those are known."""

    curves: growth.Curves
    length: str | None
    time: str | None


def _time_to(
    size: float,
    name: str,
    curve: tuple[np.ndarray, np.ndarray],
    table: DataTable,
    length: str | None,
) -> tuple[float, float]:
    """The bounds of one specimen's life. One that stopped short is still uncracked.

    Between readings, time is linear in the logarithm of the size, as for exponential growth.
    """
    times, sizes = curve
    if not sizes.size or size < sizes[0]:
        problem = f"has no time at or below the size {with_unit(size, length)}"
        raise InputError(
            problem, f"add one, or make {option('crack')} larger", f"specimen {name}", table.path
        )
    if (np.diff(times) < 0).any() or (sizes < _DIP * np.maximum.accumulate(sizes)).any():
        fix = "correct its readings, so that time and size rise together"
        raise InputError("goes back in time or in size", fix, f"specimen {name}", table.path)
    if size > sizes.max():
        return float(times[-1]), np.inf
    after = int(np.argmax(sizes >= size))
    if after and sizes[after - 1] == 0:  # No crack was seen at the reading before.
        return float(times[after - 1]), float(times[after])
    span = slice(max(after - 1, 0), after + 1)
    life = float(np.interp(np.log(size), np.log(sizes[span]), times[span]))
    return life, life


def _numeric_others(table: DataTable) -> list[int]:
    places = [*growth.named_readings(table), *table.numeric_others()]
    return [place for place in places if not columns.is_flags(table, place)]


def _comes_first(table: DataTable, role: str) -> bool:
    return all(p > table.places[role] for p in _numeric_others(table))


def _is_by_row(table: DataTable, names: list[str]) -> bool:
    """Whether most names have several readings of one growing crack."""
    if 2 * len(set(names)) > len(names):
        return False
    if not all(map(is_number, table.text("size") + table.text("time"))):
        return False
    if not (table.numbers("size") >= 0).all():
        return False
    curves = [curve for curve in growth.by_row(table, names, None).values() if curve[0].size > 1]
    grow = [(np.diff(times) > 0).all() and sizes[-1] > sizes[0] for times, sizes in curves]
    return 4 * sum(map(bool, grow)) > 3 * len(grow)


def _rises(table: DataTable, column: str | int) -> bool:
    """Whether a column grows from top to bottom, but for small dips."""
    values = table.figures(column)[list(map(bool, table.text(column)))]
    keeps_up = (values >= _DIP * np.maximum.accumulate(values)).all()
    return bool(values.size > 2 and keeps_up and values[-1] > values[0])


def _require_crack(table: DataTable, crack: float | None) -> None:
    if crack is None:
        fix = (
            f"give {option('crack')}, the size at which a life ends; "
            f"or if each row is a separate part, give {setting('all_cracked')}"
        )
        problem = "looks like growth curves, whose readings are not lives"
        raise InputError(problem, fix, file=table.path)


def _with_shared_sizes(table: DataTable, unit: str | None) -> _CurveTable | None:
    """The curves, if the table is a column of sizes and then each specimen's times."""
    if not (_comes_first(table, "size") and len(_numeric_others(table)) > 1):
        return None
    places = growth.specimen_columns(table, "time")
    unit = unit or next(filter(None, map(table.unit, places)), None)
    return _CurveTable(growth.times_by_column(table, places, None, unit), table.unit("size"), unit)


def _with_a_row_for_each_reading(
    table: DataTable, crack: float | None, unit: str | None
) -> _CurveTable | None:
    """The curves, if the table's names repeat as their cracks grow."""
    parts = [table.text(role) for role in ("tail", "location") if role in table]
    names = list(map("/".join, zip(*parts, strict=True)))
    if not _is_by_row(table, names):
        return None
    _require_crack(table, crack)
    require_names(table)
    return _CurveTable(growth.by_row(table, names, None, unit), table.unit("size"), unit)


def _with_shared_times(
    table: DataTable, crack: float | None, unit: str | None
) -> _CurveTable | None:
    """The curves, if the table is a column of times and then each specimen's sizes."""
    places = _numeric_others(table)
    if "size" in table:
        # A specimen called A or C is taken for the crack size, by its header.
        if len(table.header("size")) > 1:
            return None
        places.append(table.places["size"])
    if not _comes_first(table, "time"):
        return None
    sizes = [place for place in places if table.quantity(place) != "time"]
    if sum(_rises(table, place) for place in sizes) < 2 or not _rises(table, "time"):
        return None
    _require_crack(table, crack)
    table.places.pop("size", None)
    specimens = growth.specimen_columns(table, "length")
    curves = growth.sizes_by_column(table, specimens, None, unit)
    return _CurveTable(curves, growth.shared_unit(table, specimens), unit)


def _curves(table: DataTable, crack: float | None, unit: str | None) -> _CurveTable | None:
    """The table's curves, if it is a table of curves. Its roles say which layout it could have."""
    roles = {field.name for field in table.roles().values()} - {"readings"}
    if roles == {"size"}:
        return _with_shared_sizes(table, unit)
    if roles - {"location"} == {"tail", "time", "size"}:
        return _with_a_row_for_each_reading(table, crack, unit)
    if roles - {"size"} == {"time"}:
        return _with_shared_times(table, crack, unit)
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
    in_unit = f" {length}" if length else ""
    if not sizes.min() <= size <= sizes.max():
        fix = f"give a size from {sizes.min():g} to {sizes.max():g}{in_unit}"
        raise InputError(
            f"{size:g}{in_unit} is outside the table", fix, option("crack"), table.path
        )
    bounds = [_time_to(size, name, curve, table, length) for name, curve in curves.items()]
    lower, upper = zip(*bounds, strict=True)
    reason = (
        f"the table is read as {len(curves)} growth curves, and a life as the time to a crack of "
        f"{size:g}{in_unit}"
    )
    table.note("assumed", "", reason, code="lives-from-growth-curves")
    return LifeData(lower, upper, unit=unit)
