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
from riskengine.io.tables.layout.headings import Wanted
from riskengine.io.tables.layout.search import find_layout, layout_under
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.options import TableOptions, without_flags
from riskengine.io.tables.rule import is_remark, quantity_of
from riskengine.io.tables.sources.files import Pasted, read_cells
from riskengine.io.tables.sources.frames import frame_cells
from riskengine.io.tables.table import DataTable
from riskengine.io.tables.vocabulary import INDEX
from riskengine.model.table import is_frame

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["DataTable", "Field", "Pasted", "Source", "place_by_position", "read_table"]

Source: TypeAlias = "PathLike | Pasted | pd.DataFrame | pd.Series"


def place_by_position(table: DataTable, fields: Sequence[Field]) -> None:
    """Give the fields that no header names the columns that are left, if they pair off."""
    missing = [field for field in fields if field.required and field.name not in table]
    if not missing:
        return
    free, placed = table.others(), {}
    if len(free) > len(missing):
        free = [place for place in free if not table.numbers_the_rows(place)]
    for field in missing[:]:
        quantity = UNITS[field.unit][0] if field.unit else None
        alike = [
            place for place in free if quantity and quantity_of(table.headers[place]) == quantity
        ]
        if len(alike) == 1:
            placed[field.name] = alike[0]
            missing.remove(field)
            free.remove(alike[0])
    if len(free) > len(missing):
        free = [place for place in free if any(map(is_number, table.text(place)[:SAMPLE_ROWS]))]
    if len(free) == len(missing):
        placed.update(zip((field.name for field in missing), free, strict=True))
    for name, place in placed.items():
        table.take(name, place)


def _drop_empty_rows(table: DataTable) -> None:
    """Leave out rows that hold only a row's number, a remark, or notes beside the table."""
    layout, used = table.layout, sorted(table.places.values())
    if len(used) in (0, len(layout.headers)) or "" not in table.text(used[-1]):
        return
    gaps = [p for p, h in enumerate(layout.headers) if not h and not any(table.text(p))]
    left = max((gap for gap in gaps if gap < used[0]), default=-1)
    right = min((gap for gap in gaps if gap > used[-1]), default=len(layout.headers))
    telling = used + [
        place
        for place in table.others()
        if left < place < right
        if not (table.numbers_the_rows(place) or is_remark(layout.headers[place]))
    ]
    is_index = [
        p
        for p in used
        if parse_header(layout.headers[p]).name in INDEX and table.numbers_the_rows(p)
    ]
    is_empty = [not any(row[p] for p in telling if p not in is_index) for row in layout.rows]
    if all(is_empty) or not any(is_empty):
        return
    reason = "the columns that are read are empty there"
    if is_index:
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
    file, wanted = _name_of(source), tuple(fields)
    names = dict(options.get("columns") or {})
    headings = Wanted(wanted, names)
    try:
        reading = TableOptions(**without_flags(options))
        if is_frame(source):
            layout = layout_under(*frame_cells(source, reading), headings, reading)
        else:
            lone = not several and len(names) <= 1 and sum(f.required for f in fields) <= 1
            given = source if isinstance(source, Pasted) else file
            layout = find_layout(
                read_cells(given, reading, lone, headings.known), headings, reading
            )
        table = DataTable(file, layout, fields, reading)
        headers = list(layout.headers)
        for name in reading.ignore_columns or ():
            place = named_column("ignore_columns", name, layout.headers)
            table.leave_out(place, "as asked")
            headers[place] = ""
        table.places = match_fields(fields, headers, names, reading)
    except InputError as error:
        raise error.within(file) from None
    if by_position:
        place_by_position(table, fields)
    _drop_empty_rows(table)
    for field in fields:
        if complete and field.required:
            table.place(field.name)
    return table
