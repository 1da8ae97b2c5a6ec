"""The row at which a table's data starts.

A header that the caller knows is the best evidence. Without one, the data starts at the first row
that has numbers where most rows have them.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from riskengine.core.errors import InputError
from riskengine.io.tables.cells import (
    SAMPLE_ROWS,
    Cells,
    HeaderTest,
    filled,
    has_value,
    is_value,
    used_width,
)
from riskengine.io.tables.headers.parsing import parse_header
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.values.dates import is_date
from riskengine.io.tables.values.numerals import is_number
from riskengine.io.tables.vocabulary import MISSING, NOT_INSPECTED, NOTHING_FOUND, word_of

_NUMERIC_START = re.compile(r"[-+<>~]?[.,]?\d")
# Words that data has in place of a number. The three that are removed may be headers.
WORDS_FOR_NO_NUMBER = MISSING | NOT_INSPECTED | NOTHING_FOUND - {"no", "nc", "nd"}


class KnownHeader(NamedTuple):
    """A row that holds headers that the caller is looking for."""

    row_index: int
    known_cells: int


def no_rows() -> InputError:
    """The refusal of a source that has no data."""
    return InputError("has no rows of numbers", "check that it is the right file and sheet")


def starts_as_a_number(cell: str) -> bool:
    return is_value(cell) or bool(_NUMERIC_START.match(cell) and not parse_header(cell).doubled)


def has_word_over_numbers(row: list[str], following: list[list[str]]) -> bool:
    """Whether a row has no numbers, or a word over a column of them, as data has not."""
    if not has_value(row):
        return True
    for place, cell in enumerate(row):
        is_word = cell and not starts_as_a_number(cell)
        if not is_word or word_of(cell) in WORDS_FOR_NO_NUMBER:
            continue
        if any(place < len(below) and is_value(below[place]) for below in following):
            return True
    return False


def _can_be_header(rows: list[list[str]], index: int, known_cells: int) -> bool:
    """Whether the row at `index`, which has some known headers, has data under it."""
    row, following = rows[index], rows[index + 1 : index + 4]
    if not (any(map(has_value, following)) and has_word_over_numbers(row, following)):
        return False
    if known_cells > 1:
        return True
    # With one known word, "Hours, 5000" is a setting, and a short row is a title.
    return not has_value(row) and used_width(row) >= min(map(used_width, following))


def _data_has_begun(rows: list[list[str]], index: int, header: KnownHeader) -> bool:
    """Whether the rows from a good header down to `index`, which all hold values, are its data."""
    headers = rows[header.row_index]
    is_sure = index - header.row_index > 1 or header.known_cells == len(headers)
    return header.known_cells > 1 and is_sure and used_width(rows[index]) <= used_width(headers)


def _may_be_a_title(rows: list[list[str]], index: int) -> bool:
    """Whether a row is a sentence with no data straight under it. A header below then beats it."""
    row = rows[index]
    return filled(row) == 1 and len("".join(row).split()) > 3 and not has_value(rows[index + 1])


def best_known_header(rows: list[list[str]], known: HeaderTest) -> KnownHeader | None:
    """The row with the most known headers, of those that come before any data has begun."""
    best, most_known = None, 0
    last_without_values = 0
    for index, row in enumerate(rows):
        values = sum(map(is_value, row))
        if not values:
            last_without_values = index
        if best and last_without_values <= best.row_index and _data_has_begun(rows, index, best):
            break  # A better header further down is another table's.
        known_cells = sum(map(known, row)) if values < filled(row) else 0
        if known_cells > most_known and _can_be_header(rows, index, known_cells):
            best = KnownHeader(index, known_cells)
            most_known = 0 if _may_be_a_title(rows, index) else known_cells
    return best


def first_data_row(cells: Cells, known: HeaderTest, reading: TableOptions) -> int:
    """The index of the row after the best known header, or of the first that is like the rest."""
    rows = cells.rows[:SAMPLE_ROWS]
    if header := best_known_header(rows, known):
        index = header.row_index
        is_one_column = all(filled(row) == 1 for row in rows[index:])
        if header.known_cells > 1 or is_one_column or has_value(rows[index + 1]):
            _refuse_numbers_above(cells, index, reading)
            return index + 1
    if any(map(has_value, rows)):
        return _first_usual_row(rows)
    return _first_row_without_plain_numbers(cells)


def _refuse_numbers_above(cells: Cells, header_index: int, reading: TableOptions) -> None:
    """Refuse a header with rows of bare numbers over it, which may be a table that has none."""
    above = [row for row in cells.rows[:header_index] if all(map(is_number, filter(None, row)))]
    if len(above) > 1:
        number = cells.numbers[header_index]
        upper = reading.spell("cells", f"1:{number - 1}")
        lower = reading.spell("cells", f"{number}:")
        fix = f"give {upper} for the rows above it, or {lower} for the rest"
        raise InputError("has numbers above its header", fix, f"row {number}")


def _first_row_without_plain_numbers(cells: Cells) -> int:
    """The start of data whose numbers all have their unit, or whose rows all start with #."""
    rows = cells.rows[:SAMPLE_ROWS]
    for index in range(1, len(rows)):
        if any(map(_NUMERIC_START.match, rows[index])):
            return index
    if rows and cells.comments:
        return len(rows)
    raise no_rows()


def _is_title_with_a_number(row: list[str], usual: tuple[bool, ...]) -> bool:
    """Whether a row that holds a value is a title. `usual` says which columns hold values."""
    for cell, holds_values in zip(row, usual, strict=False):
        if holds_values and cell and not starts_as_a_number(cell):
            return True
    text = "".join(row)
    return filled(row) == 1 and not is_number(text) and (sum(usual) > 1 or is_date(text))


def _first_usual_row(rows: list[list[str]]) -> int:
    """The index of the first row that has values where most rows have them."""
    with_values = [index for index, row in enumerate(rows) if has_value(row)]
    patterns = Counter(tuple(map(is_value, rows[index])) for index in with_values)
    usual = patterns.most_common(1)[0][0]
    for index in with_values:
        # A full row under another is data, though one of its cells may be bad.
        is_under_full_row = index and filled(rows[index - 1]) == filled(rows[index]) == len(usual)
        if is_under_full_row or not _is_title_with_a_number(rows[index], usual):
            return index
    return with_values[0]
