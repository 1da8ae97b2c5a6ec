"""A table's header: the row or the comment above its data, with any rows that continue it."""

from __future__ import annotations

import re
from dataclasses import dataclass

from riskengine.core.errors import InputError
from riskengine.core.text import quoted
from riskengine.io.tables.cells import (
    Cells,
    HeaderTest,
    filled,
    has_value,
    is_value,
    padded,
    used_width,
)
from riskengine.io.tables.headers.parsing import is_unit, parse_header
from riskengine.io.tables.layout.alignment import regroup
from riskengine.io.tables.layout.body import is_drawn_line
from riskengine.io.tables.layout.data_start import (
    WORDS_FOR_NO_NUMBER,
    first_data_row,
    has_word_over_numbers,
    starts_as_a_number,
)
from riskengine.io.tables.layout.headings import WantedHeaders, is_group_row, join_rows, with_units
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.values.numerals import is_number
from riskengine.io.tables.vocabulary import word_of

# What stands in for a number in a row of data: NaN, #REF!, about 5, 12a.
_BAD_NUMBER = re.compile(
    r"nan|[-+]?inf(?:inity)?|n/?a|unknown|[-?]|#\S+[!?A]"
    r"|(?:about|approx\.?|ca?\.) ?[\d.,]+|[<>~]?\d\S*",
    re.IGNORECASE,
)
# Of those, the ones that no header could be.
_ROUGH_NUMBER = re.compile(
    r"(?:about|approx\.?|ca\.?|[<>~]) ?[\d.,]+|[\d.,]+ ?\?|n/a|unknown|\?", re.IGNORECASE
)
_MOST_HEADER_ROWS = 3
_NEAREST_COMMENTS = 5


@dataclass
class HeaderRows:
    """A table's header. If it has none, both lists are empty."""

    headers: list[str]
    """One for each column, joined from all the rows of the header."""
    numbers: list[int]
    """The numbers of those rows."""
    data_start: int
    """The index, in `Cells.rows`, of the first row under them."""


def find_header(cells: Cells, wanted: WantedHeaders, reading: TableOptions) -> HeaderRows:
    """The header, which may take up to three rows, and the start of the data."""
    rows, numbers = cells.rows, cells.numbers
    start = first_data_row(cells, wanted.known, reading)
    while start + 1 < len(rows) and is_drawn_line(rows[start]):
        start += 1
    if start == len(rows):  # The data, if there is any, is all in rows that start with #.
        return HeaderRows(rows[-1], [numbers[-1]], start)
    header = _header_above(cells, start, wanted.known)
    if not header.numbers:
        return header
    has_rows_above = start > 1 and numbers[start - 1] == header.numbers[0]
    if has_rows_above:
        _refuse_data_as_header(cells, start - 1, wanted)
    _join_rows_below(cells, header, wanted)
    if has_rows_above:
        _join_rows_above(cells, header, start - 1, wanted)
    return header


def _candidates(cells: Cells, start: int) -> list[tuple[list[str], int]]:
    """The rows that could head the data at index `start`, with their numbers, likeliest first.

    They are the row above it, the comments nearest to it, and the file's first comment.
    """
    candidates = []
    for index in reversed(range(start)):
        if not is_drawn_line(cells.rows[index]):
            candidates.append((cells.rows[index], cells.numbers[index]))
            break
    comments = []
    for number, (bare, written) in cells.comments.items():
        if number < cells.numbers[start]:
            # In "# of cracks", the # is a word.
            comments.append((written if re.match("# ?of ", written[0]) else bare, number))
    nearest, earlier = comments[-_NEAREST_COMMENTS:], comments[:-_NEAREST_COMMENTS]
    return candidates + nearest[::-1] + earlier[:1]


def _header_like_cells(row: list[str], known: HeaderTest) -> int:
    """How many of a row's cells are known headers, or state a unit."""
    return sum(known(cell) or parse_header(cell).unit is not None for cell in row)


def _comment_heads(cells: Cells, row: list[str], first: list[str], known: HeaderTest) -> bool:
    """Whether a comment is the header of data whose first row is `first`."""
    if not _header_like_cells(row, known) or used_width(row) < used_width(first):
        return False
    if cells.separator and used_width(row) > len(first):
        return False
    return has_word_over_numbers(row, [first])


def _row_heads(cells: Cells, row: list[str], first: list[str], known: HeaderTest) -> bool:
    """Whether the row above the data, whose first row is `first`, is its header or a title."""
    if not (filled(row) > 1 or filled(first) == 1 or any(map(known, row))):
        return False
    if not cells.is_blank_separated or len(row) == len(first):
        return True
    # Blanks split a title into words too, so ask for more, and more still if it has a number.
    needed = 2 if any(map(is_number, row)) else 1
    return _header_like_cells(row, known) >= needed


def _header_above(cells: Cells, start: int, known: HeaderTest) -> HeaderRows:
    """The one row or comment that heads the data at index `start`, if any does."""
    first = cells.rows[start]
    possible = []
    for row, number in _candidates(cells, start):
        if cells.is_blank_separated and len(row) != len(first):
            row = regroup(row, cells.lines[number - 1], len(first))
        if number in cells.comments:
            is_possible = _comment_heads(cells, row, first, known)
        else:
            _refuse_bad_first_row(row, number, first, known)
            is_possible = _row_heads(cells, row, first, known)
        if is_possible:
            possible.append(HeaderRows(row, [number], start))
    for header in possible:
        if any(map(known, header.headers)):
            return header
    return possible[0] if possible else HeaderRows([], [], start)


def _number_the_columns(numbers: list[str]) -> bool:
    return len(numbers) > 1 and numbers == [str(count + 1) for count in range(len(numbers))]


def _bad_cell(row: list[str], below: list[str]) -> str | None:
    """The cell that should be a number, if `row` is data like the row `below` and not a header."""
    numbers = list(filter(is_number, row))
    if _number_the_columns(numbers):
        return None
    over_numbers = [cell for cell, under in zip(row, below, strict=True) if is_number(under)]
    if over_numbers and all(map(_ROUGH_NUMBER.fullmatch, over_numbers)):
        return over_numbers[0]
    others = [cell for cell in filter(None, row) if cell not in numbers]
    if numbers or all(map(_BAD_NUMBER.fullmatch, others)):
        return next(iter(others), None)
    return None


def _refuse_bad_first_row(row: list[str], number: int, below: list[str], known: HeaderTest) -> None:
    """Refuse to take a data row with a bad cell for a header, which would drop it unseen."""
    if len(row) != len(below) or any(map(known, row)):
        return
    if cell := _bad_cell(row, below):
        fix = "correct that cell, or give the table a header row that holds no numbers"
        raise InputError(f"{quoted(cell)} is not a number", fix, f"row {number}")


def _against_data(row: list[str], rows_below: list[list[str]]) -> tuple[list[str], bool]:
    """A row's cells that stand over numbers, and whether any cell of it is repeated below."""
    data = filter(has_value, rows_below)
    pairs = [pair for below in data for pair in zip(row, below, strict=False)]
    over_numbers = [cell for cell, under in pairs if is_value(under)]
    return over_numbers, any(cell and cell == under for cell, under in pairs)


def _refuse_data_as_header(cells: Cells, index: int, wanted: WantedHeaders) -> None:
    """Refuse a header that repeats the data's own words, where the real one stands above it."""
    above, row = cells.rows[index - 1], cells.rows[index]
    if filled(above) < max(2, filled(row)) or has_value(above):
        return
    over_numbers, repeats_data = _against_data(row, cells.rows[index + 1 : index + 30])
    if repeats_data and over_numbers and not any(map(wanted.known, over_numbers)):
        problem = f"{quoted(over_numbers[0])} is not a number"
        raise InputError(problem, "correct that cell", f"row {cells.numbers[index]}")


def _continues_header(upper: str, lower: str, wanted: WantedHeaders) -> bool:
    if upper in ("", lower) or wanted.exact(lower) or wanted.exact(f"{upper} {lower}"):
        return True
    return is_unit(lower) and lower != "-"


def _is_lower_header(
    row: list[str], headers: list[str], below: list[str], wanted: WantedHeaders
) -> bool:
    """Whether the row under the headers is their lower half, and not data with words in it."""
    if filled(row) < 2 or any(map(starts_as_a_number, row)):
        return False
    continues = False
    for upper, cell, under in zip(padded(headers, len(row)), row, below, strict=False):
        if not (cell and is_value(under)):
            continue
        if word_of(cell) in WORDS_FOR_NO_NUMBER or _BAD_NUMBER.fullmatch(cell):
            return False
        if _continues_header(upper, cell, wanted):
            continues = True
    return continues


def _joined_with_next_row(
    cells: Cells, header: HeaderRows, wanted: WantedHeaders
) -> list[str] | None:
    """The headers joined with the row under them, if that is their units or their lower half."""
    index, headers = header.data_start, header.headers
    row = cells.rows[index]
    if index + 1 == len(cells.rows) or has_value(row):
        return None
    if all(map(is_unit, row)) and (len(row) == len(headers) or not cells.is_blank_separated):
        return with_units(headers, row)
    if cells.is_blank_separated or not _is_lower_header(
        row, headers, cells.rows[index + 1], wanted
    ):
        return None
    return join_rows(headers, cells.merged_across.get(header.numbers[0], ()), row, wanted)


def _join_rows_below(cells: Cells, header: HeaderRows, wanted: WantedHeaders) -> None:
    while len(header.numbers) < _MOST_HEADER_ROWS:
        joined = _joined_with_next_row(cells, header, wanted)
        if joined is None:
            return
        header.headers = joined
        header.numbers.append(cells.numbers[header.data_start])
        header.data_start += 1
        if header.data_start + 1 < len(cells.rows) and is_drawn_line(cells.rows[header.data_start]):
            header.data_start += 1


def _are_units_under_names(header: HeaderRows, upper: list[str]) -> bool:
    """Whether what was taken for the header is a row of units, and `upper` has their names."""
    width = used_width(header.headers)
    are_units = len(header.numbers) == 1 and all(map(is_unit, header.headers))
    return are_units and used_width(upper) >= width > 1 and all(upper[1:width])


def _joined_with_row_above(
    cells: Cells, header: HeaderRows, top: int, wanted: WantedHeaders
) -> list[str] | None:
    """The headers joined with the row over index `top`, if that is their upper half."""
    upper, headers = cells.rows[top - 1], header.headers
    if has_value(upper):
        return None
    spans = cells.merged_across.get(cells.numbers[top - 1], ())
    if not spans and _are_units_under_names(header, upper):
        return with_units(upper, headers)
    is_adjacent = cells.numbers[top - 1] + 1 == cells.numbers[top]
    if cells.is_blank_separated or not is_adjacent or not is_group_row(upper, spans, headers):
        return None
    joined = join_rows(upper, spans, headers, wanted)
    # A row that adds nothing is a title, unless its cells are merged down into the header.
    if joined == headers and cells.numbers[top] not in cells.copied:
        return None
    return joined


def _join_rows_above(cells: Cells, header: HeaderRows, top: int, wanted: WantedHeaders) -> None:
    while top and len(header.numbers) < _MOST_HEADER_ROWS:
        joined = _joined_with_row_above(cells, header, top, wanted)
        if joined is None:
            return
        top -= 1
        header.headers = joined
        header.numbers.insert(0, cells.numbers[top])
