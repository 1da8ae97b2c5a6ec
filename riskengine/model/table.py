"""A two-column table of numbers, as a field of a record."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from riskengine import limits
from riskengine.errors import InputError
from riskengine.model.base import Array

Quantity = Literal["length", "stress", "root_length", "time", "number"]


@dataclass(frozen=True)
class Column:
    """What one column holds. `aliases` are other headers that people give it."""

    name: str
    quantity: Quantity
    aliases: tuple[str, ...] = ()


CRACK_SIZE = Column("crack", "length", ("a", "c", "size", "crack size", "crack length", "length"))


class Table:
    """Read-only columns `x` and `y`, with at least two rows and `x` never falling."""

    __slots__ = ("x", "y")

    def __init__(self, x: Array, y: Array) -> None:
        self.x, self.y = np.array(x, dtype=float), np.array(y, dtype=float)
        self.x.flags.writeable = self.y.flags.writeable = False

    def rows(self) -> list[list[float]]:
        """The table as it is written inline in a file."""
        return np.array((self.x, self.y)).T.tolist()

    def __call__(self, x: ArrayLike) -> Array:
        """Interpolate linearly. A repeated `x` is a step, and the end values hold."""
        return np.asarray(np.interp(np.asarray(x, dtype=float), self.x, self.y))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Table)
            and np.array_equal(self.x, other.x)
            and np.array_equal(self.y, other.y)
        )

    def __hash__(self) -> int:
        return hash((self.x.size, self.x[-1], self.y[-1]))

    def __reduce__(self) -> tuple[type[Table], tuple[Array, Array]]:
        return Table, (self.x, self.y)

    def __repr__(self) -> str:
        return f"Table({self.x.size} rows, {self.x[0]:g} to {self.x[-1]:g})"


def require(holds: ArrayLike, problem: str, fix: str, field: str = "", first_row: int = 1) -> None:
    """Refuse a table at the first data row where `holds` is false."""
    broken = np.flatnonzero(~np.asarray(holds))
    if broken.size:
        raise InputError(f"{problem} in data row {broken[0] + first_row}", fix, field)


def _as_rows(value: Any, layout: str) -> Array:
    fix = f"give the name of a file, or rows of two numbers: [[{layout}], ...]"
    try:
        rows = np.asarray(value)
    except (ValueError, TypeError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] != 2 or rows.dtype.kind not in "iuf":
        raise InputError("is not a table of two columns of numbers", fix)
    if isinstance(value, list) and any(isinstance(cell, bool) for row in value for cell in row):
        raise InputError("holds true or false in place of a number", fix)
    return rows.astype(float)


def table_of(first: Column, second: Column) -> Any:
    """Build the type of a table field.

    A file name, or a table of keys with `file`, is handed to the `read_table` callback in the
    validation context, along with the record's earlier fields: the model opens no file itself.
    """
    layout = f"{first.name}, {second.name}"

    def validate(value: Any, info: ValidationInfo) -> Table:
        if isinstance(value, Table):
            value = np.column_stack((value.x, value.y))
        origin = ""
        if isinstance(value, str | Mapping):
            if not info.context:
                raise InputError("names a file", "use load_case, or pass the rows themselves")
            origin = f" of {value if isinstance(value, str) else value.get('file')}"
            value = info.context["read_table"](value, (first, second), info.data)
        rows = _as_rows(value, layout)
        if not 2 <= len(rows) <= limits.TABLE_ROWS:
            fix = f"give from 2 to {limits.TABLE_ROWS:,} rows of {layout}"
            raise InputError(f"the number of rows{origin} is {len(rows):,}", fix)
        require(
            np.isfinite(rows).all(axis=1) & (rows >= 0).all(axis=1),
            f"a value{origin} is negative or not a finite number",
            "correct or remove that row",
        )
        require(
            np.diff(rows[:, 0]) >= 0,
            f"the {first.name} column{origin} falls",
            f"order the rows by {first.name}, with the columns as {layout}",
            first_row=2,
        )
        if rows[-1, 0] == rows[0, 0]:
            raise InputError(f"every row{origin} has the same {first.name}", "add a later row")
        return Table(rows[:, 0], rows[:, 1])

    return Annotated[Table, PlainValidator(validate), PlainSerializer(Table.rows)]
