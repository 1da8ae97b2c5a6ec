"""What a cell says an inspection found: nothing, a crack of some size, or a repair."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskengine.io.roles.fleet import REPAIRED
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.cells import is_value
from riskengine.io.tables.headers.fields import is_understood
from riskengine.io.tables.headers.parsing import conversion
from riskengine.io.tables.reader import DataTable
from riskengine.io.tables.vocabulary import word_of
from riskengine.model.records.base import Array

# Only the past tense counts: "repair" may be what is still to be done.
_REPAIRED = re.compile(r"(?:(?:crack(?:ed)?|found|and|part|hole) )*(?:repaired|replaced|renewed)")
_LEFT = re.compile(
    r"(?:(?:crack(?:ed)?|found|and) )*(?:left(?: in place| as is)?|(?:not |un)repaired|no repair"
    r"|no action|monitor(?:ed|ing)?|watch(?:ed)?|open|(?:repair )?(?:deferred|pending|due))"
)
_SIZE_AND_WORDS = re.compile(
    r"(?:crack(?:ed)?:? *)?([\d.,]*\d(?: ?(?:mm|in\b\.?|\"))?)[ ,:(–-]*([^\d]*?)\)?", re.I
)
NO_RECORD = (words.MISSING - words.NOTHING_FOUND) | words.NOT_INSPECTED


@dataclass
class RecordedOutcome:
    """What one row's cells say of one inspection. Its columns fill it in, and may disagree."""

    size: float | None = None
    """The crack's size, in the case's unit."""
    is_clear: bool = False
    """Nothing was found."""
    is_found: bool = False
    """A word, such as "cracked", says that a crack was found."""
    is_repaired: bool = False
    """The crack was repaired when it was found."""
    is_left: bool = False
    """The crack was left in place."""

    @property
    def is_crack(self) -> bool:
        """Whether anything says that there was a crack."""
        return bool(self.size or self.is_repaired or self.is_found)

    @property
    def is_stated(self) -> bool:
        """Whether anything says what was found."""
        return self.is_crack or self.is_clear


def _note_word(outcome: RecordedOutcome, word: str) -> bool:
    """Take what a word says into `outcome`. Returns whether it is known."""
    if _REPAIRED.fullmatch(word):
        outcome.is_repaired = True
    elif _LEFT.fullmatch(word) or word in words.FAILED | words.YES:
        outcome.is_found = True
        outcome.is_left |= bool(_LEFT.fullmatch(word))
    elif word in words.NOTHING_FOUND | (words.NO - words.DASHES):
        outcome.is_clear = True
    else:
        return word in NO_RECORD
    return True


def _size_and_words(cell: str) -> tuple[str, str]:
    """A cell's number and its words. The number is left for the table to judge."""
    if not re.search(r"[^\W\d]{2}|\"", cell):
        return (cell, "") if any(map(str.isdigit, cell)) else ("", cell)
    match = _SIZE_AND_WORDS.fullmatch(cell)
    return (match[1], match[2]) if match else ("", cell)


def read_outcomes(
    table: DataTable,
    column: str,
    cells: list[str],
    lengths: Sequence[str | None],
    into: Sequence[RecordedOutcome],
) -> None:
    """Add one column's sizes and words to each row's outcome. `lengths` are the cases' units."""
    unit = table.unit(column) if table.quantity(column) == "length" else None
    # In a column of yes and no, 1 is a yes and not a size.
    is_flag = unit is None and set(map(word_of, cells)) <= words.YES | words.NO | NO_RECORD
    numerals = []
    for index, (cell, outcome) in enumerate(zip(cells, into, strict=True)):
        numeral, said = ("", cell) if is_flag else _size_and_words(cell)
        numerals.append(numeral)
        if not _note_word(outcome, _word_in(said)):
            fix = 'write NCF, a size, a size with "repaired", or "not inspected"'
            raise table.error(index, column, "is not a finding", fix)
    if not any(numerals):
        return
    sizes = _sizes(table, column, numerals, unit, sorted(set(filter(None, lengths))))
    for index in np.flatnonzero(sizes == 0).tolist():
        into[index].is_clear = True
    for index in np.flatnonzero(sizes > 0).tolist():
        if into[index].size:
            option = table.reading.spell("columns", "HEADER", "finding")
            fix = f"name the column of sizes, with {option}"
            raise table.error(index, column, "is a second size for one finding", fix)
        into[index].size = _converted(table, column, float(sizes[index]), unit, lengths[index])


def _sizes(
    table: DataTable, column: str, numerals: list[str], unit: str | None, case_units: list[str]
) -> Array:
    """The sizes as written, in the header's `unit` if it has one. NaN stands for none."""
    wanted = unit or min(case_units, default=None)
    sizes = table.numbers(column, blanks=True, unit=wanted, cells=numerals)
    table.require(~(sizes < 0), column, "is not a crack's size", "give one, or NCF for none")
    if not (sizes > 0).any():
        return sizes
    if unit is None:
        reason = f"it names no unit, so its sizes are taken as the case's ({', '.join(case_units)})"
        table.note("assumed", table.label(column), reason, code="finding-unit-assumed")
    if table.parsed(column).mentions("depth"):
        why = "Its depths are taken as the case's crack size, which may be a length, and larger"
        table.doubts[table.place(column)] = why
    return sizes


def _converted(
    table: DataTable, column: str, size: float, unit: str | None, case_unit: str | None
) -> float:
    """A size in its own case's unit. The rows of one sheet may have cases in different units."""
    if unit and case_unit and unit != case_unit:
        size *= conversion(unit, case_unit) or 1.0
        table.note("converted", table.label(column), f"from {unit} to {case_unit}")
    return float(f"{size:.15g}")  # Rounded, so that 25.4 mm is 1 inch exactly.


def reads_as_finding(cell: str) -> bool:
    """Whether every item of a cell is a size, known words, or both."""
    said = (_size_and_words(item.strip())[1] for item in re.split(r"[;|\n]", cell))
    return all(_note_word(RecordedOutcome(), _word_in(each)) for each in said)


def reads_as_repair(cell: str) -> bool:
    """Whether a cell says if a crack was repaired, or when."""
    word = word_of(cell)
    is_word = word in words.YES | words.NO | NO_RECORD
    return is_word or bool(_REPAIRED.fullmatch(word) or _LEFT.fullmatch(word)) or is_value(cell)


def _word_in(said: str) -> str:
    return word_of(re.sub(r"[,()]", " ", said))


def says_done(table: DataTable, column: str) -> bool:
    """Whether a column's header can only be that of repairs that have been made."""
    return table.was_named(column) or is_understood(REPAIRED, table.header(column))


def read_repairs(table: DataTable, column: str) -> list[bool]:
    """Whether each row's crack is gone. A plain yes counts only under a header that says so."""
    says_past = table.parsed(column).mentions(
        "repaired", "replaced", "rectified", "done", "complete"
    )
    is_past = says_done(table, column) and says_past
    cells = [word_of(cell) for cell in table.names(column)]
    done = [(is_past and cell in words.YES) or bool(_REPAIRED.fullmatch(cell)) for cell in cells]
    left = [cell in words.NO | NO_RECORD or bool(_LEFT.fullmatch(cell)) for cell in cells]
    ignore = table.ignore_option(column)
    fix = f'write "repaired" or "left in place", or give {ignore} to count no repair'
    table.require(np.logical_or(done, left), column, "does not say whether the crack is gone", fix)
    return done
