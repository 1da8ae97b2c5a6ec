"""The one table reader: text, workbooks, pasted text and DataFrames, as people keep them.

    table = read_table(source, [
        Field("tail", "text", aliases=("serial", "registration"), required=False),
        Field("hours", qualifiers=("airframe", "total"), blanks=True, unit="hours"),
        Field("crack", "finding", aliases=("size", "a"), unit="mm"),    # crack_in is converted
    ], **options)                   # the user's: see `TableOptions`

    table["hours"]                  # floats; text gives strings and a flag booleans
    "tail" in table                 # whether an optional column is there
    table.require(table["crack"] > 0, "crack", "is not positive", "correct it")  # names the row
    table.defaulted(np.isnan(table["hours"]), "hours", "the fleet's mean")       # names the tails
    [table.numbers(place, blanks=True) for place in table.others()]              # a wide table
    table.read_log()                # last: it adds a blocking entry for each guess

Whatever could be read in two ways is refused with an `InputError` that names the row and the fix.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from riskengine.core.errors import InputError
from riskengine.io.files import PathLike
from riskengine.io.tables.headers.fields import Field, OtherColumns
from riskengine.io.tables.headers.parsing import parse_header
from riskengine.io.tables.headers.resolver import place_by_position, resolve
from riskengine.io.tables.layout.headings import WantedHeaders
from riskengine.io.tables.layout.search import TableLayout, find_layout, frame_layout
from riskengine.io.tables.naming import named_column
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.own_words import apply_words, select_rows
from riskengine.io.tables.sources.files import Pasted, read_cells
from riskengine.io.tables.sources.frames import frame_cells
from riskengine.io.tables.table import DataTable
from riskengine.io.tables.vocabulary import INDEX
from riskengine.model.records.table import is_frame

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["DataTable", "Field", "Pasted", "Source", "place_by_position", "read_table"]

Source: TypeAlias = "PathLike | Pasted | pd.DataFrame | pd.Series"

_RIVALS_ONLY = OtherColumns()
_opened: ContextVar[list[DataTable] | None] = ContextVar("opened tables", default=None)


def _own_columns(table: DataTable, used: list[int]) -> range:
    """The places between the empty columns on each side of the `used` ones."""
    left, right = -1, len(table.headers)
    for place, header in enumerate(table.headers):
        if header or any(table.text(place)):
            continue
        if place < used[0]:
            left = place
        elif place > used[-1]:
            right = min(right, place)
    return range(left + 1, right)


def _columns_of_data(table: DataTable, used: list[int]) -> list[int]:
    """The used columns, and the others of the table that hold more than remarks or row numbers."""
    own, places = _own_columns(table, used), used[:]
    for place in table.others():
        if place in own and not (table.numbers_the_rows(place) or table.parsed(place).is_remark):
            places.append(place)
    return places


def _is_row_index(table: DataTable, place: int) -> bool:
    return parse_header(table.headers[place]).name in INDEX and table.numbers_the_rows(place)


def _drop_empty_rows(table: DataTable) -> None:
    """Leave out rows that hold only a row's number, a remark, or notes beside the table."""
    used = sorted(table.places.values())
    if len(used) in (0, len(table.headers)) or "" not in table.text(used[-1]):
        return
    # A column headed "id" may be used as the tail, and yet only number the rows.
    indexes = {place for place in used if _is_row_index(table, place)}
    places = sorted(set(_columns_of_data(table, used)) - indexes)
    is_empty = [not any(map(row.__getitem__, places)) for row in table.layout.rows]
    if all(is_empty) or not any(is_empty):
        return
    reason = "the columns that are read are empty there"
    if indexes:
        table.drop(is_empty, reason, code="empty-rows-left-out")
    else:
        table.drop(is_empty, reason)


def _name_of(source: Source) -> Path:
    if isinstance(source, Path):
        return source
    if isinstance(source, str | os.PathLike):
        return Path(source)
    if isinstance(source, Pasted):
        return Path(source.name)
    if is_frame(source):
        return Path(type(source).__name__)
    raise InputError(f"a {type(source).__name__} is not a table", "give a file or a DataFrame")


def _layout(
    source: Source, fields: Sequence[Field], several: bool, reading: TableOptions
) -> TableLayout:
    named = reading.columns or {}
    wanted = WantedHeaders(tuple(fields), named)
    if is_frame(source):
        headers, cells = frame_cells(source, reading)
        return frame_layout(headers, cells, wanted, reading)
    required = sum(field.required for field in fields)
    may_be_one_column = not several and len(named) <= 1 and required <= 1
    text_or_file = source if isinstance(source, Pasted) else _name_of(source)
    cells = read_cells(text_or_file, reading, may_be_one_column, wanted.known)
    return find_layout(cells, wanted, reading)


def _prepare(table: DataTable) -> None:
    """Apply what the user said of the table's rows, words and columns, and then give out roles."""
    reading = table.reading
    selecting = select_rows(table)
    apply_words(table)
    for name in reading.ignore_columns or ():
        place = named_column(reading.option("ignore_columns"), name, table.headers)
        table.leave_out(place, "as asked")
    resolve(table)
    for place in filter(table.is_free, selecting):
        table.leave_out(place, "it only chooses the rows")
    for name in reading.column_units or ():
        table.place_of_name(name)  # This refuses a name that is neither a role nor a header.


@contextlib.contextmanager
def watching_tables() -> Iterator[list[DataTable]]:
    """Collect each table that is opened inside the block, even if its reader then refuses it."""
    tables: list[DataTable] = []
    token = _opened.set(tables)
    try:
        yield tables
    finally:
        _opened.reset(token)


def read_table(
    source: Source,
    fields: Sequence[Field],
    *,
    by_position: bool = False,
    complete: bool = True,
    several: bool = False,
    other_columns: OtherColumns = _RIVALS_ONLY,
    **options: Any,
) -> DataTable:
    """Read a table, and find `fields` among its columns. `options` are those of `TableOptions`.

    With `by_position`, required fields that no header names take the remaining columns in order,
    if there are just as many. With `complete=False`, a missing required field is refused only
    when it is used, so that a caller can accept several layouts. `several` says that one
    column is never the whole table, though only one is required. `other_columns` says which
    unused columns need no confirming. Cells are parsed when they are used.
    """
    file = _name_of(source)
    try:
        reading = TableOptions(**options)
        layout = _layout(source, fields, several, reading)
        table = DataTable(file, layout, fields, reading, other_columns)
        if (opened := _opened.get()) is not None:
            opened.append(table)
        _prepare(table)
    except InputError as error:
        raise error.within(file) from None
    if by_position:
        place_by_position(table, fields)
    _drop_empty_rows(table)
    for place, field in table.roles().items():
        if field.unit is None:
            table.adopt_caption_unit(place, field)
    for field in fields:
        if complete and field.required:
            table.place(field.name)  # This refuses a field that has no column.
    return table
