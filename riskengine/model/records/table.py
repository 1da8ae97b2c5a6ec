"""A table of numbers, as a field of a record.

A table may be given in three ways, and the model opens no file for any of them:

- as rows, which are checked here;
- as a file's name, which goes to the `read_table` function that `io/case.py` puts in pydantic's
  validation context;
- as a pandas DataFrame, which goes to `core.hooks.read_frame`. A record that is built in Python has
  no validation context, so this is the one place where the model calls up to `io` through a hook.

A DataFrame's headers may state units, which are converted to the case's. A section can be built on
its own, before there is a case to say what those are. Its table then keeps the DataFrame, and is
read again when the section becomes part of a case.
"""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainSerializer, PlainValidator, ValidationInfo, model_validator

from riskengine.core import hooks, limits
from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.model.records.base import Array, Record
from riskengine.model.records.case_units import building_in, case_units
from riskengine.model.records.file_diagnostics import file_diagnostics
from riskengine.model.units import MEGAPASCALS, METRES

Quantity = Literal["length", "stress", "root_length", "time", "number"]


@dataclass(frozen=True)
class Column:
    """What one column of a table holds."""

    name: str
    """Its role. `riskengine.io.roles` has the headers that people give it."""
    quantity: Quantity
    """What kind of unit it has."""
    is_scaled: bool = False
    """Whether its section has a `scale`, so that it may be a force or a load factor."""


# The search for DataFrames stops at this depth. Validation refuses a record that is nested deeper.
_DEEPEST = 50
CRACK_SIZE = Column("crack", "length")
FINDINGS = (
    Column("time", "time"),
    CRACK_SIZE,
    Column("count", "number"),
)


class Table:
    """Read-only columns `x` and `y`, with at least two rows and `x` never falling.

    `read_logs` say how it was read, and are no part of its value. Nor is `frame`: the DataFrame
    that it came from, kept only until a case is there to say what units it should be in.
    """

    __slots__ = ("frame", "read_logs", "x", "y")

    def __init__(self, x: Array, y: Array, read_logs: Iterable[ReadLog] = ()) -> None:
        self.read_logs = tuple(read_logs)
        self.frame: Any = None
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

    def __reduce__(self) -> tuple[type[Table], tuple[Array, Array, tuple[ReadLog, ...]]]:
        return Table, (self.x, self.y, self.read_logs)

    def __repr__(self) -> str:
        return f"Table({self.x.size} rows, {self.x[0]:g} to {self.x[-1]:g})"


class Rows(tuple[Any, ...]):
    """Rows that were read from a table, with `read_logs` and `frame` as a `Table` has them."""

    read_logs: tuple[ReadLog, ...] = ()
    frame: Any = None


def is_frame(value: Any) -> bool:
    """Whether `value` is a DataFrame or a Series, without importing pandas to ask."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def _is_list_of(value: Any, kind: Any) -> bool:
    """Judged by its first item alone, since a list of numbers may be very long."""
    return isinstance(value, list | tuple) and len(value) > 0 and isinstance(value[0], kind)


def _tables_in(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every `Table` and `Rows` in a record, with its key, such as "inspection[1].pod.table"."""
    for name, item in vars(record).items():
        # Most fields are plain values, and pydantic is slow to say that those are not records.
        if item is None or isinstance(item, (str, float, int)):
            continue
        if isinstance(item, (Table, Rows)):
            yield prefix + name, item
        elif isinstance(item, tuple):
            for number, each in enumerate(item if _is_list_of(item, Record) else (), 1):
                yield from _tables_in(each, f"{prefix}{name}[{number}].")
        elif isinstance(item, Record):
            yield from _tables_in(item, f"{prefix}{name}.")


def read_logs_of(record: Record) -> list[ReadLog]:
    """The read log of each table in a record that came from a file or a DataFrame."""
    return [
        dataclasses.replace(read_log, field=key)
        for key, table in _tables_in(record)
        for read_log in table.read_logs
    ]


def reading_diagnostics(record: Record) -> tuple[Diagnostic, ...]:
    """What there is to say about a record's file, and about how each of its tables was read."""
    of_tables = (each for read_log in read_logs_of(record) for each in read_log.warnings)
    return (*file_diagnostics(record), *of_tables)


def restore_read_logs(record: Record, read_logs: Iterable[ReadLog]) -> None:
    """Give the tables of a record that was just rebuilt from a result their read logs again."""
    kept = list(read_logs)
    if not kept:
        return
    for key, table in _tables_in(record):
        table.read_logs = tuple(read_log for read_log in kept if read_log.field == key)


def _with_frames_restored(value: Any, depth: int = 0) -> Any:
    """`value`, with each table that kept its DataFrame replaced by it, so that it is read again.

    A record that holds such a table becomes a dictionary of its keys. Anything that holds none is
    returned as it is, and so is not validated again.
    """
    if isinstance(value, Table | Rows):
        return value if value.frame is None else value.frame
    if depth > _DEEPEST:
        return value
    if isinstance(value, Record | dict):
        old = value if isinstance(value, dict) else vars(value)
        new = {key: _with_frames_restored(item, depth + 1) for key, item in old.items()}
        return value if _are_the_same(old.values(), new.values()) else new
    if _is_list_of(value, Record | dict):
        items = [_with_frames_restored(item, depth + 1) for item in value]
        return value if _are_the_same(value, items) else items
    return value


def _are_the_same(old: Iterable[Any], new: Iterable[Any]) -> bool:
    return all(before is after for before, after in zip(old, new, strict=True))


class HasUnits(Record):
    """A record whose `units` are those of every table in it, to which a DataFrame is converted."""

    @classmethod
    def table_units(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        """The `length` and `stress` of the record that `data` is about to become."""
        given = data.get("units")
        keys = vars(given) if isinstance(given, Record) else given
        if not isinstance(keys, Mapping):
            return {}
        known = {"length": tuple(METRES), "stress": tuple(MEGAPASCALS)}
        # A unit that is not known is left out here, and refused when `units` itself is checked.
        return {key: keys[key] for key in known if keys.get(key) in known[key]}

    @model_validator(mode="wrap")
    @classmethod
    def _with_units(cls, data: Any, build: Callable[[Any], Self]) -> Self:
        """Build the record with its units at hand, for its errors and for any DataFrame in it."""
        if not isinstance(data, Mapping):
            return build(data)
        with building_in(cls.table_units(data)):
            if _KeptFrames.exist:
                return build(_with_frames_restored(dict(data)))
            return build(data)


class _KeptFrames:
    """Whether any table has ever kept its DataFrame. Until then, no case need search for one."""

    exist = False


def units_beside(keys: Mapping[str, Any] | None) -> dict[str, Any]:
    """What the other `keys` of a table's section say of its units, by the reader's names for them.

    That is its unit of `time`, units of its `own`, and the `hours` or `flights` of its block.
    """
    names = {"time": "time", "units": "own", "block_hours": "hours", "block_flights": "flights"}
    return {name: keys[key] for key, name in names.items() if keys and keys.get(key) is not None}


class _GivenRows(NamedTuple):
    """A table's rows before they are checked, with where they came from."""

    rows: Any
    read_logs: tuple[ReadLog, ...] = ()
    frame: Any = None
    """The DataFrame, if it must be kept to be read again in a case's units."""


def _needs_reading(value: Any) -> bool:
    """Whether a table is given as a file's name, as keys with a `file`, or as a DataFrame."""
    return isinstance(value, str | Mapping) or is_frame(value)


def _read(value: Any, columns: tuple[Column, ...], info: ValidationInfo) -> _GivenRows:
    """Read a file or a DataFrame. `info.data` holds the earlier keys of the table's section."""
    if not is_frame(value):
        if not info.context:
            problem = "names a file, which only a case file can do"
            raise InputError(problem, "use load_case, or give the rows or a DataFrame")
        rows = info.context["read_table"](value, columns, info.data)
        return _GivenRows(rows, tuple(info.context.get("read_logs", ())[-1:]))
    units = case_units()
    rows, read_log = hooks.read_frame(value, columns, {**(units or {}), **units_beside(info.data)})
    if units is not None:
        return _GivenRows(rows, (read_log,))
    _KeptFrames.exist = True
    return _GivenRows(rows, (read_log,), value.copy())


def rows_from(columns: tuple[Column, ...]) -> Callable[[Any, Any, ValidationInfo], Any]:
    """A wrap validator for rows of `columns`, which may be a file's name or a DataFrame."""

    def read(value: Any, validate: Callable[[Any], Any], info: ValidationInfo) -> Any:
        if isinstance(value, Rows):
            rows, read_logs, frame = value, value.read_logs, value.frame
        elif _needs_reading(value):
            array, read_logs, frame = _read(value, columns, info)
            rows = array.tolist()
        else:
            return validate(value)
        kept = Rows(validate(rows))
        kept.read_logs, kept.frame = read_logs, frame
        return kept

    return read


read_findings = rows_from(FINDINGS)


def require(holds: ArrayLike, problem: str, fix: str, field: str = "", first_row: int = 1) -> None:
    """Refuse a table at the first data row where `holds` is false. It starts at `first_row`."""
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


def _checked_rows(value: Any, first: Column, second: Column, file: str) -> Array:
    """Rows of two numbers, none negative, whose first column rises. `file` is for messages."""
    layout = f"{first.name}, {second.name}"
    origin = f" of {file}" if file else ""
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
        fix = f"add a row with a higher {first.name}"
        raise InputError(f"every row{origin} has the same {first.name}", fix)
    return rows


def table_of(first: Column, second: Column) -> Any:
    """Build the type of a field that holds a `Table` of these two columns."""

    def validate(value: Any, info: ValidationInfo) -> Table:
        if isinstance(value, Table):
            given = _GivenRows(np.column_stack((value.x, value.y)), value.read_logs, value.frame)
        elif _needs_reading(value):
            given = _read(value, (first, second), info)
        else:
            given = _GivenRows(value)
        name = value.get("file") if isinstance(value, Mapping) else value
        rows = _checked_rows(given.rows, first, second, name if isinstance(name, str) else "")
        table = Table(rows[:, 0], rows[:, 1], given.read_logs)
        table.frame = given.frame
        return table

    return Annotated[Table, PlainValidator(validate), PlainSerializer(Table.rows)]
