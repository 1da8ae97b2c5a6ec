"""What every kind of workbook gives: one sheet's cells as text, and how they are shown."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry
from riskengine.core.text import first_few
from riskengine.io.tables.headers import UNITS, parse_header
from riskengine.io.tables.numerals import Exact, cell_text
from riskengine.io.tables.options import TableOptions

MOST_CELLS = 20_000_000
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


@dataclass
class Worksheet:
    """Every row from the first. A merged range is (top, bottom, left, right), each from 0.

    `hidden` and `struck` are rows, from 1. `units` are those in each column's number formats.
    """

    name: str
    rows: list[list[str]] = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    struck: set[int] = field(default_factory=set)
    units: dict[int, set[str]] = field(default_factory=dict)
    entries: list[LogEntry] = field(default_factory=list)

    def number(self, value: float, shown_as: str, place: int) -> str:
        """A number's cell, given its format. A percentage stays one."""
        is_percent, unit = _format(shown_as)
        if unit:
            self.units.setdefault(place, set()).add(unit)
        return Exact(f"{value * 100:.15g}%") if is_percent else cell_text(value)


@functools.lru_cache(maxsize=256)
def _format(code: str) -> tuple[bool, str | None]:
    """Whether a number format is a percentage, and the unit of length or stress that it shows."""
    shown = "".join(a or b for a, b in _LITERAL.findall(code.partition(";")[0]))
    unit = parse_header(f"({shown.strip()})").unit
    is_convertible = unit is not None and UNITS[unit][0] in ("length", "stress")
    return "%" in _LITERAL.sub("", code), unit if is_convertible else None


def too_large() -> InputError:
    """The refusal of a sheet that is over the limits."""
    problem = f"is over the limit of {limits.TABLE_ROWS:,} rows or {MOST_CELLS:,} cells"
    return InputError(problem, "copy the table alone to a new workbook")


def choose_sheet(
    names: Sequence[str],
    visible: Sequence[int],
    holds_numbers: Callable[[int], bool],
    reading: TableOptions,
) -> tuple[int, list[LogEntry]]:
    """The place of the sheet asked for, or of the only one with numbers, and a note of the rest."""
    if reading.sheet is None:
        found = [place for place in visible if len(visible) == 1 or holds_numbers(place)]
        problem = "has several sheets of numbers" if found else "has no sheet of numbers"
    else:
        name = str(reading.sheet).strip().casefold()
        found = [place for place, own in enumerate(names) if own.strip().casefold() == name]
        found = found or [place for place in range(len(names)) if str(place + 1) == name]
        problem = f"has no sheet {reading.sheet!r}"
    if len(found) != 1:
        listed = first_few(map(repr, names), 30)
        raise InputError(problem, f"give {reading.spell('sheet', 'NAME')}, one of {listed}")
    entries = []
    for place, own in enumerate(names[:100]):
        if place != found[0]:
            is_hidden = reading.sheet is None and place not in visible
            reason = "it holds no numbers" if reading.sheet is None else "another was asked for"
            entry = LogEntry("left out", f"sheet {own!r}", "it is hidden" if is_hidden else reason)
            if is_hidden and holds_numbers(place):
                entry = entry._replace(code="hidden-sheet-left-out")
            entries.append(entry)
    return found[0], entries
