"""From rows of cells to a rectangle of data under its headers. `find_layout` lists the steps."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, field

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of
from riskengine.core.text import counted
from riskengine.io.tables.cells import (
    MOST_COLUMNS,
    SAMPLE_ROWS,
    Cells,
    HeaderTest,
    filled,
    padded,
    row_text,
    too_many_rows,
    used_width,
)
from riskengine.io.tables.layout.alignment import align, regroup
from riskengine.io.tables.layout.beside import (
    margin_of,
    refuse_side_by_side,
    shifted,
    without_margin,
)
from riskengine.io.tables.layout.body import TableBody
from riskengine.io.tables.layout.comments import sort_comments
from riskengine.io.tables.layout.data_start import best_known_header, no_rows
from riskengine.io.tables.layout.excluded import exclude_rows
from riskengine.io.tables.layout.footer import drop_footer
from riskengine.io.tables.layout.header_rows import HeaderRows, find_header
from riskengine.io.tables.layout.headings import WantedHeaders, stated_unit
from riskengine.io.tables.layout.interruptions import drop_interruptions
from riskengine.io.tables.layout.totals import drop_named_totals
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.values.numerals import UNCALCULATED

_PLAIN_NUMBERS = re.compile(r"[-+.\deE]+")
_MOST_CELLS = 50 * limits.TABLE_ROWS
_FIX_FOR_WRONG_WIDTH = {
    ",": "put quotes around a cell that holds a comma, or separate with semicolons",
    " ": "separate the columns with commas or tabs, so that blanks and names are clear",
}


@dataclass
class TableLayout:
    """A rectangle of data, with what was learned while finding it."""

    headers: list[str]
    """One for each column. They are all blank if the table has none."""
    rows: list[list[str]]
    """The data. Every row has a cell for each column."""
    numbers: list[int]
    """The number of each row."""
    entries: list[LogEntry]
    """The read log so far."""
    separator: str = ""
    """What separated the columns. It is empty for a workbook or a DataFrame."""
    sheet: str = ""
    """The name of a workbook's sheet."""
    other_sheets: list[str] = field(default_factory=list)
    """The names of the sheets that were not read."""
    captions: dict[int, str] = field(default_factory=dict)
    """By row number, the text of the titles, comments and footnotes that were left out."""
    titles: dict[int, str] = field(default_factory=dict)
    """By row number, the text of the rows above the header."""
    copied: dict[int, set[int]] = field(default_factory=dict)
    """By row number, the places that were filled from a merged cell."""


def find_layout(cells: Cells, wanted: WantedHeaders, reading: TableOptions) -> TableLayout:
    """Find the table, and log every row that is not part of it."""
    rows = cells.rows
    if not reading.exclude_rows and _is_clean(cells, wanted.known):
        return TableLayout(rows[0], rows[1:], cells.numbers[1:], cells.entries, cells.separator)
    if rows and max(map(len, rows)) > MOST_COLUMNS:
        raise InputError(f"has over the limit of {MOST_COLUMNS:,} columns", "split it")
    if margin := _margin_headers(cells, wanted):
        layout = _search(without_margin(cells, len(margin)), wanted, reading)
        _restore_margin(layout, cells, margin)
    else:
        layout = _search(cells, wanted, reading)
    refuse_side_by_side(layout.headers, layout.rows, wanted, reading)
    return layout


def frame_layout(
    headers: list[str], cells: Cells, wanted: WantedHeaders, reading: TableOptions
) -> TableLayout:
    """As `find_layout`, for a DataFrame, whose headers are known and whose rows are all as wide."""
    body = TableBody(cells, headers, cells.rows, wanted, reading)
    body.rows, body.numbers = cells.rows, cells.numbers
    _narrow_to_data(body, [headers] if any(headers) else [])
    entries = cells.entries + body.log_entries()
    layout = TableLayout(headers, body.rows, body.numbers, entries, captions=body.captions)
    _move_units_to_headers(layout, cells)
    return layout


def _is_clean(cells: Cells, known: HeaderTest) -> bool:
    """Whether text is known headers over a rectangle of numbers, so that no search is needed."""
    rows = cells.rows
    if cells.comments or cells.is_blank_separated or cells.sheet:
        return False
    if not (2 <= len(rows) <= limits.TABLE_ROWS and 1 < len(rows[0]) <= 50):
        return False
    is_rectangle = all(map(known, rows[0])) and len(set(map(len, rows))) == 1
    return is_rectangle and _is_numbers_throughout(cells)


def _is_numbers_throughout(cells: Cells) -> bool:
    """Whether the first row of data and the first column are numbers, and the last is no total."""
    rows, last = cells.rows, cells.rows[-1]
    if cells.numbers[-1] != cells.numbers[-2] + 1:
        return False
    if "" in last and not any(filled(row) <= filled(last) for row in rows[1:-1]):
        return False
    if not "".join(rows[1]).replace(".", "").isdigit():
        return False
    first_column = "".join([row[0] or "?" for row in rows[1:]])
    return _PLAIN_NUMBERS.fullmatch(first_column) is not None


def _margin_headers(cells: Cells, wanted: WantedHeaders) -> list[str]:
    """The header row's cells to the left of the table, if an empty column sets them apart."""
    rows = cells.rows
    if cells.is_blank_separated or not any("" in row[:-1] for row in rows[:30]):
        return []
    header = best_known_header(rows[:SAMPLE_ROWS], wanted.known)
    if header is None:
        return []
    index = header.row_index
    if header.known_cells == 1 and rows[index][0]:
        return []
    return rows[index][: margin_of(rows[index], rows[index + 1 : index + 30], wanted)]


def _restore_margin(layout: TableLayout, cells: Cells, margin_headers: list[str]) -> None:
    """Put the margin's columns back, so that every column has the number that the user sees."""
    margin = len(margin_headers)
    whole_rows = dict(zip(cells.numbers, cells.rows, strict=True))
    layout.headers[:0] = margin_headers
    for row, number in zip(layout.rows, layout.numbers, strict=True):
        row[:0] = padded(whole_rows.get(number, []), margin)[:margin]
    layout.copied = shifted(layout.copied, margin)
    only_in_margin = [number for number, row in whole_rows.items() if not any(row[margin:])]
    if only_in_margin:
        where = rows_of(only_in_margin)
        layout.entries.append(LogEntry("left out", where, "the text is beside the table"))
    for number in itertools.islice(only_in_margin, SAMPLE_ROWS):
        layout.captions[number] = row_text(whole_rows[number])


def _search(cells: Cells, wanted: WantedHeaders, reading: TableOptions) -> TableLayout:
    header = find_header(cells, wanted, reading)
    body = _body_under(cells, header, wanted, reading)
    width = _width(body, has_header=bool(header.numbers))
    _make_rectangle(body, width)
    entries = cells.entries + body.log_entries()
    if len(header.numbers) > 1:
        entries.append(LogEntry("assumed", "", f"{rows_of(header.numbers)} are read as one header"))
    layout = TableLayout(
        headers=padded(body.headers, width)[:width],
        rows=body.rows,
        numbers=body.numbers,
        entries=entries,
        separator=cells.separator,
        sheet=cells.sheet,
        other_sheets=cells.other_sheets,
        captions=body.captions,
        titles=body.titles,
        copied=cells.copied,
    )
    if cells.merged_across or cells.copied:
        _fill_merged(layout, cells)
    _move_units_to_headers(layout, cells)
    return layout


def _aligned(cells: Cells, header: HeaderRows) -> tuple[list[str], list[list[str]]]:
    """The headers and the rows under them, lined up if blanks separate the columns."""
    if not (cells.is_blank_separated and header.numbers):
        return header.headers, cells.rows[header.data_start :]
    top = header.numbers[0]
    rows = align(cells, header.data_start, top)
    if rows and len(header.headers) != len(rows[0]):
        return regroup(header.headers, cells.lines[top - 1], len(rows[0])), rows
    return header.headers, rows


def _body_under(
    cells: Cells, header: HeaderRows, wanted: WantedHeaders, reading: TableOptions
) -> TableBody:
    """The data under a header, without the titles, comments, totals and footnotes."""
    top = header.numbers[0] if header.numbers else 0
    headers, rows = _aligned(cells, header)
    if UNCALCULATED in headers:
        fix = "recalculate the workbook in full and save it, or type the header in"
        raise InputError("a header is a formula that was never calculated", fix, f"row {top}")
    comments = dict(cells.comments)
    for number in header.numbers:
        comments.pop(number, None)
    # If there are no plain rows, every tail may start with #.
    examples = rows or [comment.written for number, comment in comments.items() if number > top]
    body = TableBody(cells, headers, examples, wanted, reading)
    body.rows, body.numbers = rows, cells.numbers[header.data_start :]

    header_rows = [headers] if top else []
    for row, number in zip(cells.rows[: header.data_start], cells.numbers, strict=False):
        if number in header.numbers:
            header_rows.append(row)
        else:
            body.leave_out_title(number, row)
    sort_comments(body, comments, top)
    _narrow_to_data(body, header_rows)
    return body


def _narrow_to_data(body: TableBody, header_rows: list[list[str]]) -> None:
    exclude_rows(body)
    drop_interruptions(body, header_rows)
    if not body.rows:
        raise no_rows()
    drop_footer(body)
    drop_named_totals(body)


def _width(body: TableBody, has_header: bool) -> int:
    """How many columns the table has. A table that is over the limits is refused."""
    rows, cells = body.rows, body.cells
    if len(rows) > limits.TABLE_ROWS:
        raise too_many_rows()
    width = len(body.headers) or len(rows[0])
    # In text, a cell beyond the header may be half of a number, and is refused later.
    is_fixed = cells.separator and (has_header or cells.is_blank_separated)
    if not is_fixed:
        width = max(width, *map(used_width, rows))
    if width * len(rows) > _MOST_CELLS:
        raise InputError(f"has over the limit of {_MOST_CELLS:,} cells", "split it")
    return width


def _make_rectangle(body: TableBody, width: int) -> None:
    """Give every row `width` cells, or refuse one whose cells may be in the wrong columns."""
    rows, separator = body.rows, body.cells.separator
    if set(map(len, rows)) == {width}:
        return
    for index, row in enumerate(rows):
        if len(row) == width:
            continue
        first_extra = next(filter(None, row[width:]), "")
        is_long = first_extra and not first_extra.startswith("#")
        if is_long or (separator == " " and len(row) < width):
            number = body.numbers[index]
            fix = _FIX_FOR_WRONG_WIDTH.get(separator, "give every column a header")
            fix += f"; if the row is not data, give {body.reading.spell('ignore_rows', number)}"
            has, needs = counted(used_width(row), "cell"), counted(width, "column")
            raise InputError(f"has {has} where the table has {needs}", fix, f"row {number}")
        rows[index] = padded(row[:width], width)


def _fill_merged(layout: TableLayout, cells: Cells) -> None:
    """Put a cell that is merged across columns in each of them, and log all merged cells."""
    merged = []
    for row, number in zip(layout.rows, layout.numbers, strict=True):
        for left, right in cells.merged_across.get(number, ()):
            for place in range(left + 1, min(right + 1, len(row))):
                if layout.headers[place]:
                    row[place] = row[left]
                    layout.copied.setdefault(number, set()).add(place)
        if number in layout.copied:
            merged.append(number)
    if merged:
        reason = "each is read as the value that it shows"
        layout.entries.append(LogEntry("converted", f"merged cells in {rows_of(merged)}", reason))


def _move_units_to_headers(layout: TableLayout, cells: Cells) -> None:
    """Add to a header the unit that only its column's cells, or their number format, show."""
    sample = layout.rows[:SAMPLE_ROWS]
    for place, header in enumerate(layout.headers[:200]):
        column = (row[place] for row in sample)
        if unit := stated_unit(header, column, cells.units.get(place, set())):
            layout.headers[place] = f"{header} ({unit})".lstrip()
            reason = f"column {place + 1} is read in {unit}, which its cells show"
            layout.entries.append(LogEntry("assumed", "", reason))
