"""The one table reader: text, workbooks, pasted text and DataFrames, as people keep them.

    table = read_table(source, [
        Field("tail", "text", aliases=vocabulary.TAIL, required=False),
        Field("hours", aliases=vocabulary.HOURS, blanks=True, unit="hours"),
        Field("crack", "finding", aliases=vocabulary.SIZE, unit="mm"),  # crack_in is converted
    ], **options)                   # the user's: see `TableOptions`

    table["hours"]                  # floats; text gives strings and a flag booleans
    "tail" in table                 # whether an optional column is there
    table.require(table["crack"] > 0, "crack", "is not positive", "correct it")  # names the row
    table.defaulted(np.isnan(table["hours"]), "hours", "the fleet's mean")       # names the tails
    [table.numbers(place, blanks=True) for place in table.others()]              # a wide table
    table.read_log(rule.COUNTS, rule.STATUS)     # last: refuses an unused column like these

Whatever could be read in two ways is refused with an `InputError` that names the row and the fix.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from riskengine.core.errors import InputError
from riskengine.io.files import PathLike
from riskengine.io.tables.cells import SAMPLE_ROWS
from riskengine.io.tables.fields import Field, match_fields, named_column
from riskengine.io.tables.headers import UNITS, parse_header
from riskengine.io.tables.layout.headings import WantedHeaders
from riskengine.io.tables.layout.search import TableLayout, find_layout, frame_layout
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.rule import is_remark, quantity_of
from riskengine.io.tables.sources.files import Pasted, read_cells
from riskengine.io.tables.sources.frames import frame_cells
from riskengine.io.tables.table import DataTable
from riskengine.io.tables.vocabulary import INDEX
from riskengine.model.records.table import is_frame

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["DataTable", "Field", "Pasted", "Source", "place_by_position", "read_table"]

Source: TypeAlias = "PathLike | Pasted | pd.DataFrame | pd.Series"


def place_by_position(table: DataTable, fields: Sequence[Field]) -> None:
    """Give the required fields that no header names the columns that are left, if they pair off."""
    missing = [field for field in fields if field.required and field.name not in table]
    if not missing:
        return
    free = table.others()
    if len(free) > len(missing):
        free = [place for place in free if not table.numbers_the_rows(place)]
    placed = _place_by_unit(table, missing, free)
    placed |= _place_in_order(table, missing, free)
    for role, place in placed.items():
        table.take(role, place)


def _place_by_unit(table: DataTable, missing: list[Field], free: list[int]) -> dict[str, int]:
    """Pair each field with the one free column in a unit of its kind. Both leave their lists."""
    placed = {}
    for field in missing[:]:
        if not field.unit:
            continue
        quantity = UNITS[field.unit].quantity
        suitable = [place for place in free if quantity_of(table.headers[place]) == quantity]
        if len(suitable) == 1:
            placed[field.name] = suitable[0]
            missing.remove(field)
            free.remove(suitable[0])
    return placed


def _place_in_order(table: DataTable, missing: list[Field], free: list[int]) -> dict[str, int]:
    """Pair fields with columns from left to right, if there are just as many of each."""
    if len(free) > len(missing):
        free = [place for place in free if any(map(is_number, table.text(place)[:SAMPLE_ROWS]))]
    if len(free) != len(missing):
        return {}
    return {field.name: place for field, place in zip(missing, free, strict=True)}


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
        if place in own and not (table.numbers_the_rows(place) or is_remark(table.headers[place])):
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


def _place_by_header(table: DataTable, fields: Sequence[Field]) -> None:
    """Leave out the columns that the user asked to, and give roles to the rest by their headers."""
    reading, headers = table.reading, list(table.headers)
    for name in reading.ignore_columns or ():
        place = named_column(reading.option("ignore_columns"), name, table.headers)
        table.leave_out(place, "as asked")
        headers[place] = ""
    table.places = match_fields(fields, headers, reading.columns or {}, reading)


def read_table(
    source: Source,
    fields: Sequence[Field],
    *,
    by_position: bool = False,
    complete: bool = True,
    several: bool = False,
    **options: Any,
) -> DataTable:
    """Read a table, and find `fields` among its columns. `options` are those of `TableOptions`.

    With `by_position`, required fields that no header names take the remaining columns in order,
    if there are just as many. With `complete=False`, a missing required field is refused only
    when it is used, so that a caller can accept several layouts. `several` says that one
    column is never the whole table, though only one is required. Cells are parsed when used.
    """
    file = _name_of(source)
    try:
        reading = TableOptions(**options)
        table = DataTable(file, _layout(source, fields, several, reading), fields, reading)
        _place_by_header(table, fields)
    except InputError as error:
        raise error.within(file) from None
    if by_position:
        place_by_position(table, fields)
    _drop_empty_rows(table)
    for field in fields:
        if complete and field.required:
            table.place(field.name)  # This refuses a field that has no column.
    return table
