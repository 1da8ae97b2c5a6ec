"""Two columns that make a curve: their order, and whether they stand the right way round."""

from __future__ import annotations

import numpy as np

from riskengine.core.errors import InputError
from riskengine.io.tables.headers import UNITS
from riskengine.io.tables.options import FILE_KEYS
from riskengine.io.tables.reader import DataTable
from riskengine.model.base import Array

# No crack is this long, in metres. One that seems so is a time.
_TOO_LONG = 5.0
_FAR_APART = 10.0


def _either_way(table: DataTable, names: tuple[str, str], problem: str) -> InputError:
    first, second = (table.place(name) + 1 for name in names)

    def option(a: int, b: int) -> str:
        if table.reading.spelling is FILE_KEYS:
            return table.reading.setting("columns", [a, b])
        return table.reading.setting("columns", {names[0]: a, names[1]: b})

    fix = (
        f"give {option(second, first)} if column {second} is the {names[0]}, "
        f"or {option(first, second)} if column {first} is"
    )
    return InputError(problem, fix, file=table.path)


def _is_swapped_growth(times: Array, sizes: Array, length: str | None, is_guess: bool) -> bool:
    """Whether the sizes are far above the times, and are too long or slow down as no crack does."""
    if not sizes[-1] / _FAR_APART > times[-1] > 0:
        return False
    if length and sizes[-1] * (UNITS[length][1] or 0) > _TOO_LONG:
        return True
    with np.errstate(all="ignore"):
        mean = np.trapezoid(sizes - sizes[0], times) / np.ptp(times) / np.ptp(sizes)
    return is_guess and bool(mean > 0.6)


def _decades(values: Array) -> float:
    positive = values[values > 0]
    return float(np.ptp(np.log10(positive))) if positive.size else 0.0


def curve_rows(table: DataTable, names: tuple[str, str], second: Array | None = None) -> Array:
    """The columns `names` as rows, with the first rising. `second` stands in for the other."""
    x, y = table[names[0]], table[names[1]] if second is None else second
    is_guess = table.guessed >= set(names) and not any(map(table.unit, names))
    falls = x[0] > x[-1] and bool((np.diff(x) <= 0).all())
    swapped = f"the columns look swapped: they are read as {names[0]}, then {names[1]}"
    if is_guess and names[1].startswith("exceedance"):
        if _decades(x) > _decades(y) + 1:
            raise _either_way(table, names, swapped)
        is_guess = _decades(y) < _decades(x) + 0.5
    if falls and is_guess and y[0] < y[-1]:
        raise _either_way(table, names, "its first column falls, and no header says which it is")
    if falls:
        table.note("converted", "the order", "the rows fall, and are read from the last")
        x, y = x[::-1], y[::-1]
    if names == ("time", "crack") and y[-1] > x[-1] and not any(map(table.was_named, names)):
        length = table.fields["crack"].unit or table.unit("crack")
        if _is_swapped_growth(x, y, length if length in UNITS else None, is_guess):
            raise _either_way(table, names, swapped)
    rows = np.empty((len(x), 2))
    rows[:, 0], rows[:, 1] = x, y
    return rows
