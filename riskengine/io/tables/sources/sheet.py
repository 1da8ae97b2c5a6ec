"""What every kind of workbook gives: one sheet's cells as text, and how they are shown."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry
from riskengine.core.text import first_few, quoted
from riskengine.io.tables.headers.parsing import UNITS, parse_header
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.values.numerals import Exact, cell_text

MOST_CELLS = 20_000_000
_MOST_SHEETS_LOGGED = 100
# Text in a number format, such as the unit in `0.00 "mm"`.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


class MergedRange(NamedTuple):
    """The first and last row and column of a merged cell, each counted from 0."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Worksheet:
    """One sheet of a workbook."""

    name: str
    index: int
    """Its position in the workbook, from 0."""
    other_sheets: list[str] = field(default_factory=list)
    """The names of the sheets that are not read."""
    rows: list[list[str]] = field(default_factory=list)
    """Every row from the first, blank ones included."""
    merged: list[MergedRange] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    """The numbers of the hidden rows."""
    struck: set[int] = field(default_factory=set)
    """The numbers of the rows that have a cell struck through."""
    units: dict[int, set[str]] = field(default_factory=dict)
    """By place, the units that a column's number formats show."""
    entries: list[LogEntry] = field(default_factory=list)
    """The read log so far."""

    def number(self, value: float, number_format: str, place: int) -> str:
        """A number as a cell. A percentage stays one, and a unit in its format joins `units`."""
        if is_elapsed_time(number_format):
            return cell_text(round(value * 24, 9))
        is_percent, unit = _parse_format(number_format)
        if unit:
            self.units.setdefault(place, set()).add(unit)
        return Exact(f"{value * 100:.15g}%") if is_percent else cell_text(value)


@functools.lru_cache(maxsize=256)
def is_elapsed_time(number_format: str) -> bool:
    """Whether a format such as `[h]:mm` shows a duration, which is stored in days."""
    return bool(re.search(r"\[(?:h+|m+|s+)\]", _LITERAL.sub("", number_format), re.IGNORECASE))


@functools.lru_cache(maxsize=256)
def _parse_format(number_format: str) -> tuple[bool, str | None]:
    """Whether a number format is a percentage, and the unit of length or stress that it shows."""
    for_positive = number_format.partition(";")[0]
    shown = "".join(text or letter for text, letter in _LITERAL.findall(for_positive))
    unit = parse_header(f"({shown.strip()})").unit
    if unit is not None and UNITS[unit].quantity not in ("length", "stress"):
        unit = None
    return "%" in _LITERAL.sub("", number_format), unit


def too_large() -> InputError:
    """The refusal of a sheet that is over the limits."""
    problem = f"is over the limit of {limits.TABLE_ROWS:,} rows or {MOST_CELLS:,} cells"
    return InputError(problem, "copy the table alone to a new workbook")


def _sheets_called(name: str | int, names: Sequence[str]) -> list[int]:
    """The indexes of the sheets with a name, or else of the one with that number from 1."""
    key = str(name).strip().casefold()
    found = [index for index, own in enumerate(names) if own.strip().casefold() == key]
    return found or [index for index in range(len(names)) if str(index + 1) == key]


def _chosen_index(
    names: Sequence[str],
    visible: Sequence[int],
    holds_numbers: Callable[[int], bool],
    reading: TableOptions,
) -> int:
    if reading.sheet is None:
        found = [index for index in visible if len(visible) == 1 or holds_numbers(index)]
        problem = "has several sheets of numbers" if found else "has no sheet of numbers"
    else:
        found = _sheets_called(reading.sheet, names)
        problem = f"has no sheet {reading.sheet!r}"
    if len(found) != 1:
        choices = first_few(map(quoted, names), 30)
        raise InputError(problem, f"give {reading.spell('sheet', 'NAME')}, one of {choices}")
    return found[0]


def choose_sheet(
    names: Sequence[str],
    visible: Sequence[int],
    holds_numbers: Callable[[int], bool],
    reading: TableOptions,
) -> Worksheet:
    """The sheet asked for, or the only visible one with numbers, with no rows in it yet.

    `visible` are indexes in `names`, and `holds_numbers` is given one.
    """
    chosen = _chosen_index(names, visible, holds_numbers, reading)
    sheet = Worksheet(names[chosen], chosen)
    for index, name in enumerate(names[:_MOST_SHEETS_LOGGED]):
        if index == chosen:
            continue
        where = f"sheet {name!r}"
        if reading.sheet is not None:
            entry = LogEntry("left out", where, "another was asked for")
        elif index in visible:
            entry = LogEntry("left out", where, "it holds no numbers")
        elif holds_numbers(index):
            entry = LogEntry("left out", where, "it is hidden", code="hidden-sheet-left-out")
        else:
            entry = LogEntry("left out", where, "it is hidden")
        sheet.entries.append(entry)
        sheet.other_sheets.append(name)
    return sheet
