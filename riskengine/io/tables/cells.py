"""Rows of cells, as every kind of source gives them, before the table is found among them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry
from riskengine.io.tables.dates import is_date
from riskengine.io.tables.numerals import is_error, is_number

SAMPLE_ROWS = 300
MOST_COLUMNS = 20_000
COMMENT = re.compile(r"\s*(?:#+|//|!|```|%(?![,;\t]))")


class Comment(NamedTuple):
    """A row that starts with a comment's mark: its cells without the mark, and with it."""

    cells: list[str]
    written: list[str]


@dataclass
class Cells:
    """The rows that are not blank, and the line that each stands on.

    `comments` are kept apart, by line: a header is often one, and a tail number may look like
    one. `separator` is empty for a workbook. `lines` is the text, where blanks separate columns.

    The rest is a workbook's. `across` has the first and last place of the cells that are merged
    along a line. `copied` has the places in a line that were filled from a merged cell above.
    `units` has the units that each column's number formats show.
    """

    rows: list[list[str]]
    numbers: list[int]
    comments: dict[int, Comment]
    separator: str
    lines: Sequence[str] = ()
    entries: list[LogEntry] = field(default_factory=list)
    sheet: str = ""
    across: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    copied: dict[int, set[int]] = field(default_factory=dict)
    units: dict[int, set[str]] = field(default_factory=dict)


def filled(row: list[str]) -> int:
    """How many of a row's cells hold something."""
    return len(row) - row.count("")


def reach(row: list[str]) -> int:
    """The width of a row without its trailing blanks."""
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return width


def is_value(cell: str) -> bool:
    """Whether a cell is what a column of numbers holds: a number, a date, or a failed formula."""
    return is_number(cell) or is_date(cell) or is_error(cell)


def quoted(row: list[str]) -> str:
    """The start of a row, for a message."""
    text = " ".join(filter(None, row[:20]))
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def too_many_rows() -> InputError:
    """The refusal of a table that is over the limit."""
    return InputError(f"has over the limit of {limits.TABLE_ROWS:,} rows", "thin it or split it")
