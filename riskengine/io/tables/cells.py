"""Rows of cells, as every kind of source gives them, before the table is found among them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry
from riskengine.core.text import quoted
from riskengine.io.tables.values.dates import is_date
from riskengine.io.tables.values.numerals import is_error, is_number

SAMPLE_ROWS = 300
"""How many rows are looked at to learn what a table is like. The header must be among them."""
MOST_COLUMNS = 20_000
COMMENT_MARK = re.compile(r"\s*(?:#+|//|!|```|%(?![,;\t]))")

HeaderTest = Callable[[str], bool]
"""Whether a cell is one of the headers that the caller is looking for."""


class Comment(NamedTuple):
    """A row that starts with a comment mark."""

    bare: list[str]
    """Its cells without the mark."""
    written: list[str]
    """Its cells with the mark."""


class MergedSpan(NamedTuple):
    """The first and the last place of a cell that is merged across columns."""

    left: int
    right: int


@dataclass
class Cells:
    """The rows of a source that are not blank, as trimmed text. They may differ in length."""

    rows: list[list[str]]
    numbers: list[int]
    """The number of each row."""
    comments: dict[int, Comment]
    """By row number. They are kept, since a header is often one, and a tail may look like one."""
    separator: str
    """What separates the columns. It is empty for a workbook or a DataFrame."""
    lines: Sequence[str] = ()
    """Every line of the text, but only where blanks separate the columns."""
    entries: list[LogEntry] = field(default_factory=list)
    """The read log so far."""
    sheet: str = ""
    """The name of a workbook's sheet."""
    other_sheets: list[str] = field(default_factory=list)
    """The names of the sheets that were not read."""
    merged_across: dict[int, list[MergedSpan]] = field(default_factory=dict)
    """By row number, the cells that are merged across columns."""
    copied: dict[int, set[int]] = field(default_factory=dict)
    """By row number, the places that were filled from a merged cell."""
    units: dict[int, set[str]] = field(default_factory=dict)
    """By place, the units that a column's number formats show."""

    @property
    def is_blank_separated(self) -> bool:
        """Whether blanks separate the columns. They then split titles and names into words too."""
        return bool(self.lines)


def filled(row: list[str]) -> int:
    """How many of a row's cells hold something."""
    return len(row) - row.count("")


def used_width(row: list[str]) -> int:
    """The width of a row without its trailing blanks."""
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return width


def padded(row: list[str], width: int) -> list[str]:
    """A copy of a row, with blanks added to make it at least `width` cells."""
    return row + [""] * (width - len(row))


def is_value(cell: str) -> bool:
    """Whether a cell is what a column of numbers holds: a number, a date, or a failed formula."""
    return is_number(cell) or is_date(cell) or is_error(cell)


def has_value(row: list[str]) -> bool:
    """Whether any of a row's cells is a number, a date or a failed formula."""
    return any(map(is_value, row))


def quoted_row(row: list[str]) -> str:
    """A row's text, short enough for a message."""
    return quoted(" ".join(filter(None, row[:20])), 60)


def row_text(row: list[str]) -> str:
    """A title or a footnote as one line, to be searched for units and dates."""
    return " ".join(row[:50])[:2000]


def is_index(cells: Sequence[str]) -> bool:
    """Whether a column only numbers the rows, from 0 or 1, in any order."""
    if len(cells) < 2 or not all(map(str.isdecimal, cells)) or max(map(len, cells)) > 9:
        return False
    numbers = set(map(int, cells))
    return len(numbers) == len(cells) == max(numbers) - min(numbers) + 1 and min(numbers) <= 1


def too_many_rows() -> InputError:
    """The refusal of a table that is over the limit."""
    return InputError(f"has over the limit of {limits.TABLE_ROWS:,} rows", "thin it or split it")
