"""A sequence with many turning points to a line, as test machines and older programs keep it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from riskengine.io.tables.reader import Pasted, Source
from riskengine.io.tables.sources.files import lines_of
from riskengine.io.tables.values.numerals import is_number, value_either_way
from riskengine.model.records.base import Array

# With fewer numbers to a line, they may be the columns of a table.
_FEWEST_TO_A_LINE = 4
# In a sequence, at least this share of the points turn back.
_LEAST_TURNING = 0.9
_MOST_TITLES = 30
# A column that rises through this many lines is a time or a row number.
_FEWEST_RISING = 5


class _Packed(NamedTuple):
    """A text of titles, and then nothing but numbers."""

    titles: list[str]
    rows: list[list[str]]


def _cells(line: str) -> list[str]:
    """A line's cells. Where blanks or semicolons alone part some, a comma is a decimal mark."""
    has_other_separator = re.search(r"[^\s,;][\s;]+[^\s,;]", line)
    return re.split(r"[\s;]+" if has_other_separator else r"[\s,]+", line.strip(" \t,;"))


def _split(lines: Iterable[str]) -> _Packed | None:
    packed = _Packed([], [])
    for line in filter(str.strip, lines):
        if all(map(is_number, cells := _cells(line))):
            packed.rows.append(cells)
        elif packed.rows or len(packed.titles) > _MOST_TITLES:
            return None
        else:
            packed.titles.append(line)
        if len(packed.rows) == 2 and max(map(len, packed.rows)) < _FEWEST_TO_A_LINE:
            return None
    return packed if packed.rows else None


def _announces_the_rest(rows: list[list[str]]) -> bool:
    """Whether the first line is unlike the others, and gives the number of points in them."""
    count = sum(map(len, rows[1:]))
    return count > 0 and len(rows[0]) != len(rows[1]) and str(count) in rows[0]


def _is_a_table(packed: _Packed, points: Array) -> bool:
    """Whether the numbers stand in columns that have headers, or one of which is a time."""
    width = len(packed.rows[0])
    for title in packed.titles[-1:]:
        if width in (len(title.split()), len(re.split(r"[,;\t]", title))):
            return True
    columns = points[: points.size // width * width].reshape(-1, width)
    return len(columns) >= _FEWEST_RISING and bool((np.diff(columns, axis=0) > 0).all(axis=0).any())


def _turns_back(points: Array) -> bool:
    """Whether nearly every point is a peak or a valley."""
    steps = np.sign(np.diff(points))
    return steps.size > 2 and bool(np.mean(steps[1:] * steps[:-1] < 0) >= _LEAST_TURNING)


def as_one_column(source: Source) -> Pasted | None:
    """Such a file as one column, with its titles as comments. It is None for any other source."""
    packed = _split(lines_of(source))
    if packed is None:
        return None
    titles, rows = packed
    announced = [" ".join(rows.pop(0))] if _announces_the_rest(rows) else []
    cells = [cell for row in rows for cell in row]
    points = np.array(list(map(value_either_way, cells)))
    is_ragged = len(set(map(len, rows[:-1]))) > 1
    if is_ragged or _is_a_table(packed, points) or not _turns_back(points):
        return None
    comments = [f"# {' '.join(title.replace(',', ' ').split())}" for title in titles + announced]
    return Pasted("\n".join([*comments, "stress", *cells]), str(source))
