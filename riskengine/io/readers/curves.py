"""Two columns that make a curve: their order, and whether they stand the right way round."""

from __future__ import annotations

import numpy as np

from riskengine.core.errors import InputError
from riskengine.io.tables.headers.parsing import UNITS
from riskengine.io.tables.options import FILE_KEYS
from riskengine.io.tables.reader import DataTable
from riskengine.model.records.base import Array

# No crack is this long, in metres. One that seems so is a time.
_TOO_LONG = 5.0
# A POD that was counted from trials may dip by chance.
_LARGEST_DIP_IN_POD = 0.2


def _which_way(table: DataTable, roles: tuple[str, str], problem: str) -> InputError:
    """The refusal of two columns that may be swapped, with the option for each order."""

    def option(numbers: list[int]) -> str:
        if table.reading.spelling is FILE_KEYS:
            return table.reading.setting("columns", numbers)  # A case takes them in order.
        return table.reading.setting("columns", dict(zip(roles, numbers, strict=True)))

    first, second = (table.place(role) + 1 for role in roles)
    fix = (
        f"give {option([second, first])} if column {second} is the {roles[0]}, "
        f"or {option([first, second])} if column {first} is"
    )
    return InputError(problem, fix, file=table.path)


def _swapped(table: DataTable, roles: tuple[str, str]) -> InputError:
    problem = f"the columns look swapped: they are read as {roles[0]}, then {roles[1]}"
    return _which_way(table, roles, problem)


def _is_swapped_growth(table: DataTable, times: Array, sizes: Array, is_guess: bool) -> bool:
    """Whether the sizes are far above the times, and are too long or slow down as no crack does."""
    if table.was_named("time") or table.was_named("crack") or not sizes[-1] / 10 > times[-1] > 0:
        return False
    unit = UNITS.get(table.fields["crack"].unit or table.unit("crack") or "")
    if unit and unit.size and sizes[-1] * unit.size > _TOO_LONG:
        return True
    # The share of its bounding box that lies under the curve. It is 0.5 for a straight line, and
    # less for a crack, which speeds up.
    with np.errstate(all="ignore"):
        share_under = np.trapezoid(sizes - sizes[0], times) / np.ptp(times) / np.ptp(sizes)
    return is_guess and bool(share_under > 0.6)


def _decades(values: Array) -> float:
    """How many powers of ten the positive values span."""
    positive = values[values > 0]
    return float(np.ptp(np.log10(positive))) if positive.size else 0.0


def _order_is_a_guess(table: DataTable, roles: tuple[str, str], x: Array, y: Array) -> bool:
    """Whether only their positions say which column is which. A plain swap is refused."""
    if not table.by_position >= set(roles) or any(map(table.unit, roles)):
        return False
    if not roles[1].startswith("exceedance"):
        return True
    # Exceedances span several decades, and their stresses about one.
    if _decades(x) > _decades(y) + 1:
        raise _swapped(table, roles)
    return _decades(y) < _decades(x) + 0.5


def _check_trend(table: DataTable, role: str, values: Array) -> None:
    """Block a curve that runs the wrong way for its role. `values` are in order of crack size."""
    if role == "pod" and (np.maximum.accumulate(values) - values).max() > _LARGEST_DIP_IN_POD:
        why = "falls as the cracks get larger, which a POD does not. It may be the chance of a miss"
    elif role == "strength" and values[-1] > values[0]:
        why = "rises as the cracks get larger, which a residual strength does not"
    else:
        return
    table.note("assumed", "", f"{table.label(role)} {why}", code="values-unlike-role")


def curve_rows(
    table: DataTable, roles: tuple[str, str], values: tuple[Array, Array] | None = None
) -> Array:
    """Two columns as an array of shape (n, 2), with the first rising.

    `values` stand in for those of the two roles.
    """
    x, y = values or (table[roles[0]], table[roles[1]])
    is_guess = _order_is_a_guess(table, roles, x, y)
    if x[0] > x[-1] and (np.diff(x) <= 0).all():
        if is_guess and y[0] < y[-1]:
            problem = "its first column falls, and no header says which it is"
            raise _which_way(table, roles, problem)
        table.note("converted", "the order", "the rows fall, and are read from the last")
        x, y = x[::-1], y[::-1]
    if roles == ("time", "crack") and _is_swapped_growth(table, x, y, is_guess):
        raise _swapped(table, roles)
    _check_trend(table, roles[1], y)
    rows = np.empty((len(x), 2))
    rows[:, 0], rows[:, 1] = x, y
    return rows
