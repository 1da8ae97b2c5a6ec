"""All of a table's problems at once, so that each does not cost its owner another run.

A reader stops at the first cell that it cannot read. Its error then goes on to list every other
cell that its role cannot read, and every guess that will need confirming.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from riskengine.core.read_log import rows_of
from riskengine.core.text import clipped, quoted
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.guesses import guessed_columns, unused_guesses
from riskengine.io.tables.headers.fields import Field
from riskengine.io.tables.uses import TableUses
from riskengine.io.tables.values.dates import readings
from riskengine.io.tables.values.numerals import CENSORED, WITH_UNIT, is_error, is_number

_MOST_LISTED = 30
_NO_VALUE = words.MISSING | words.NOT_INSPECTED
_NO_NUMBER = _NO_VALUE | words.NOTHING_FOUND | words.OPEN_ENDED


class _BadCell(NamedTuple):
    """A text that cannot be read, wherever it stands in one column."""

    text: str
    place: int
    rows: list[int]
    """Their numbers."""


def reads_as_number(cell: str) -> bool:
    """Whether a cell is a number in any of its forms, or a known word for having none."""
    match = CENSORED.fullmatch(cell) or WITH_UNIT.fullmatch(cell)
    forms = (cell, *(filter(None, match.groups()) if match else ()))
    return any(map(is_number, forms)) or words.word_of(cell) in _NO_NUMBER


def reads_as_date(cell: str) -> bool:
    """Whether a cell is a date, or a known word for having none."""
    return bool(readings(cell)) or words.word_of(cell) in _NO_VALUE


def _can_read(field: Field, cell: str) -> bool:
    if field.reads:
        return field.reads(cell)
    if field.kind in ("number", "finding"):
        return reads_as_number(cell)
    return reads_as_date(cell) if field.kind == "date" else not is_error(cell)


def _bad_cells(table: TableUses) -> Iterator[_BadCell]:
    for place, field in sorted(table.roles().items()):
        rows: dict[str, list[int]] = {}
        for cell, number in zip(table.text(place), table.row_numbers, strict=True):
            rows.setdefault(cell, []).append(number)
        for cell, numbers in rows.items():
            if not _can_read(field, cell):
                yield _BadCell(cell, place, numbers)


def _guesses(table: TableUses) -> list[str]:
    """The guesses so far. Only in a list of aircraft is it known yet which columns go unused."""
    roles = table.roles()
    lines = [
        f"{table.label(place)} is only guessed to be the {roles[place].name}"
        for place in guessed_columns(table)
    ]
    if "tail" in table:
        lines += [f"{table.label(p)} is not used or understood" for p in unused_guesses(table)]
    return lines


def _words_advice(table: TableUses, bad_cells: list[_BadCell]) -> list[str]:
    own = [each.text for each in bad_cells if each.text[:1].isalpha() and len(each.text) < 60]
    if not own:
        return []
    meanings = {**(table.reading.words or {}), **dict.fromkeys(own[:_MOST_LISTED], "MEANING")}
    option = table.reading.setting("words", meanings)
    return [f"To leave the table as it is, say what its own words mean, with {option}"]


def other_problems(table: TableUses, index: int, place: int) -> str:
    """What follows the refusal of the cell at `index` and `place`. It is blank if that is all."""
    bad_cells, refused = list(_bad_cells(table)), (place, [table.row_numbers[index]])
    problems = [
        f"{clipped(rows_of(each.rows), 80)}, {table.label(each.place)}: {quoted(each.text)} "
        "is not understood"
        for each in bad_cells
        if (each.place, each.rows) != refused
    ]
    problems += _guesses(table)
    lines = [f"  {problem}" for problem in problems[:_MOST_LISTED]]
    if len(problems) > _MOST_LISTED:
        lines.append(f"  and {len(problems) - _MOST_LISTED:,} more")
    if lines:
        lines.insert(0, "Also to be settled in this table:")
    lines += _words_advice(table, bad_cells)
    return ".\n" + "\n".join(lines) if lines else ""
