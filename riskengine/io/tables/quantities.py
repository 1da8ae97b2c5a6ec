"""A column's cells as numbers: the decimal mark that they use, and the unit that they are in."""

from __future__ import annotations

import math
import re
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from riskengine.core.errors import InputError
from riskengine.core.read_log import Action
from riskengine.io.tables.cells import SAMPLE_ROWS
from riskengine.io.tables.dates import is_date
from riskengine.io.tables.fields import Field, rank
from riskengine.io.tables.headers import UNITS, conversion, parse_header, units_in
from riskengine.io.tables.layout.search import Layout
from riskengine.io.tables.numerals import (
    UNCALCULATED,
    WITH_UNIT,
    is_error,
    is_number,
    proven_marks,
    value_of,
)
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.vocabulary import MISSING, word_of
from riskengine.model.base import Array

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_COUNTED = ("hours", "flights", "cycles")
_IN_THOUSANDS = re.compile(r"\bin (?:thousands|1,?000s)\b|\(thousands|[x×] ?1,?000\b", re.I)
_WHOLE = re.compile(
    r"\b(?:total|full|overall) (?:crack )?(?:length|size)|tip.to.tip"
    r"|\(2[ac]\)|(?:length|size)s?,? 2[ac]\b",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"\d{0,3}|[1-9]\d{0,2}\.\d{3}")
_HOURS_AND_MINUTES = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?")


class _Table(Protocol):
    """What is needed of a `DataTable`."""

    layout: Layout
    reading: TableOptions
    places: dict[str, int]
    fields: dict[str, Field]

    def place(self, column: str | int) -> int: ...
    def label(self, column: str | int) -> str: ...
    def unit(self, column: str | int) -> str | None: ...
    def error(self, index: int | None, column: str | int, problem: str, fix: str) -> InputError: ...
    def require(self, holds: ArrayLike, column: str | int, problem: str, fix: str) -> None: ...
    def note(self, action: Action, where: str, reason: str, *, code: str = "") -> None: ...


class NumberReader:
    """Reads the columns of one table, whose other cells may settle a decimal mark."""

    def __init__(self, table: _Table) -> None:
        self._table = table
        self._mark = _DECIMALS.get(table.reading.decimal or "")
        self._commas: bool | None = None
        self._marks_elsewhere: set[str] | None = None

    def read(self, column: str | int, cells: list[str], blanks: bool, unit: str | None) -> Array:
        """`cells`, which stand for those of `column`, as finite numbers in `unit`."""
        table = self._table
        factor = self._factor(column, unit)
        if table.unit(column) == "%":
            cells = [type(cell)(cell.rstrip("% ")) for cell in cells]
        values = self._plain_numbers(cells, column, blanks)
        if values is None:
            values = self._written_numbers(cells, column, blanks, unit)
        elif not self._mark and table.unit(column) in _COUNTED and _are_grouped(cells):
            option = table.reading.spell("decimal", "comma")
            reason = (
                f"the point in {cells[-1]}, in {table.label(column)}, is read as a decimal point. "
                f"If it marks thousands, give {option}"
            )
            table.note("assumed", "", reason, code="decimal-point-assumed")
        if factor != 1.0:
            with np.errstate(over="ignore"):
                # Rounded, so that 25.4 mm is 1 inch exactly and still meets a critical size of 1.
                values = np.array([float(f"{value:.15g}") for value in (values * factor).tolist()])
            table.require(~np.isinf(values), column, "is too large", "correct it")
        if (
            isinstance(column, str)
            and parse_header(table.layout.headers[table.place(column)]).doubled
        ):
            reason = "it gives whole lengths, from tip to tip, so they are halved"
            table.note("converted", table.label(column), reason, code="whole-length-halved")
            values = values / 2
        elif column in ("crack", "size"):
            self._warn_of_whole_lengths(str(column))
        return values

    def _factor(self, column: str | int, wanted: str | None) -> float:
        table = self._table
        header = parse_header(table.layout.headers[table.place(column)])
        if wanted is None:
            return 1.0
        if header.scaled:
            fix = "write the values in full, and take the multiplier out of the header"
            raise table.error(None, column, "its header holds a multiplier", fix)
        if header.per and header.per[0] != 1 and column not in ("exceedances", "occurrences"):
            fix = "write the values for one hour or flight, and say so in the header"
            raise table.error(None, column, "its header holds a multiplier", fix)
        if table.layout.captions:
            self._check_captions(column, wanted)
        if header.unit is None:
            field = table.fields.get(str(column))
            explained = field is not None and rank(field, header.remark) is not None
            if header.remark and wanted != "1" and not explained:
                fix = f"write the unit that it is in, such as ({wanted}), in the header"
                raise table.error(None, column, f"{header.remark!r} is not a known unit", fix)
            return 1.0
        factor = conversion(header.unit, wanted)
        if factor is None:
            needed = "a plain number" if wanted == "1" else wanted
            fix = "correct the header or the unit asked for, or name the column to use"
            raise table.error(None, column, f"is in {header.unit}, but {needed} is needed", fix)
        if factor != 1.0:
            target = "a fraction" if wanted == "1" else wanted
            table.note("converted", table.label(column), f"from {header.unit} to {target}")
        return factor

    def _check_captions(self, column: str | int, wanted: str) -> None:
        """Refuse a column for which a title or a footnote gives a multiplier, or another unit."""
        table = self._table
        for number, caption in table.layout.captions.items():
            alike = {unit for unit in units_in(caption) if conversion(unit, wanted)}
            if (
                UNITS[wanted][0] == "time"
                and wanted != "kilocycles"
                and _IN_THOUSANDS.search(caption)
            ):
                problem, fix = "thousands", "write the values in full, and take that out"
            elif alike and wanted not in alike and wanted != "1" and not table.unit(column):
                problem, fix = min(alike), f"end its header with ({min(alike)})"
            else:
                continue
            option = table.reading.spell("ignore_rows", number)
            fix = f"if so, {fix}; if that row does not apply, give {option}"
            raise table.error(None, column, f"may be in {problem}, as row {number} says", fix)

    def _warn_of_whole_lengths(self, column: str) -> None:
        table = self._table
        header = table.layout.headers[table.place(column)]
        if parse_header(header).name in ("a", "c") or "half" in header.casefold():
            return
        if _WHOLE.search(" ".join((header, *table.layout.captions.values()))):
            reason = (
                f"{table.label(column)} is read as half lengths. If it gives whole lengths, "
                "from tip to tip, head it 2a and they will be halved"
            )
            table.note("assumed", "", reason, code="whole-length-suspected")

    def _other_marks(self) -> set[str]:
        if self._marks_elsewhere is None:
            table = self._table
            rows = table.layout.rows[: 10 * SAMPLE_ROWS]
            fields = table.fields.values()
            texts = {
                table.places.get(f.name) for f in fields if f.kind not in ("number", "finding")
            }
            places = [place for place in range(len(table.layout.headers)) if place not in texts]
            self._marks_elsewhere = proven_marks(row[place] for row in rows for place in places)
        return self._marks_elsewhere

    def _plain_numbers(self, cells: list[str], column: str | int, blanks: bool) -> Array | None:
        """The quick way, for a column that Python reads as a person would."""
        joined = "".join(cells)
        if "_" in joined or "," in joined:
            return None
        if "." in joined and self._mark != ".":
            if self._mark == ",":
                return None
            is_doubtful = self._has_commas() or self._may_group_with_points(column)
            if is_doubtful and not proven_marks(cells[:SAMPLE_ROWS]):
                return None
        gaps = cells.count("") if blanks else 0
        try:
            values = np.array([*map(float, [cell or "nan" for cell in cells] if gaps else cells)])
        except ValueError:
            return None
        return values if np.count_nonzero(np.isfinite(values)) == len(cells) - gaps else None

    def _has_commas(self) -> bool:
        if self._commas is None:
            self._commas = "," in "".join(map("".join, self._table.layout.rows[: 10 * SAMPLE_ROWS]))
        return self._commas

    def _may_group_with_points(self, column: str | int) -> bool:
        """Whether 12.237 could well be twelve thousand here."""
        separator = self._table.layout.separator
        return separator == ";" or (separator != "," and self._table.unit(column) in _COUNTED)

    def _decimal_mark(self, cells: list[str], column: str | int) -> str | None:
        """The column's decimal mark, or None if nothing settles it."""
        if self._mark:
            return self._mark
        table, distinct = self._table, set(cells)
        proven = proven_marks(distinct) or self._other_marks()
        if proven:
            return next(iter(proven)) if len(proven) == 1 else None
        if not any("," in cell for cell in distinct):
            return None if self._may_group_with_points(column) else "."
        if table.layout.separator == "," and table.unit(column) in _COUNTED:
            table.note(
                "converted",
                table.label(column),
                "commas are read as thousands",
                code="commas-read-as-thousands",
            )
            return "."
        return None

    def _written_numbers(
        self, cells: list[str], column: str | int, blanks: bool, wanted: str | None
    ) -> Array:
        table = self._table
        unit = table.unit(column)
        if unit:
            cells = [_without_unit(cell, unit) for cell in cells]
        mark, in_hours = self._decimal_mark(cells, column), (unit or wanted) == "hours"
        if mark == ",":
            table.note("assumed", "", "the decimal mark is a comma")
        values = []
        for index, cell in enumerate(cells):
            value = value_of(cell, mark or ".")
            if mark is None and (other := value_of(cell, ",")) != value:
                if value is not None and other is not None:
                    point, comma = (table.reading.spell("decimal", m) for m in ("point", "comma"))
                    fix = f"give {point} for the first, or {comma} for the second"
                    raise table.error(index, column, f"could be {value:g} or {other:g}", fix)
                value = other if value is None else value
            if value is None and in_hours and (clock := _HOURS_AND_MINUTES.fullmatch(cell)):
                value = int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
                table.note("converted", table.label(column), "from hours and minutes to hours")
            if value is None and blanks and word_of(cell) in MISSING:
                value = math.nan
            if value is None or math.isinf(value):
                problem = "is a date, not a number" if is_date(cell) else "is not a number"
                raise table.error(index, column, problem, self._fix(index, cell, value))
            values.append(value)
        return np.array(values)

    def _fix(self, index: int, cell: str, value: float | None) -> str:
        if is_error(cell):
            return error_fix(cell)
        if is_date(cell):
            return "name the column of numbers; or, if a spreadsheet made this date, type it again"
        if value is None and is_number(cell):
            return "use one decimal mark throughout, and check the decimal option"
        if cell[:1] in ("<", ">", "~") or cell[:1].isdigit():
            return "write a finite number alone, with its unit in the header"
        option = self._table.reading.spell("ignore_rows", self._table.layout.numbers[index])
        return f"write a number alone, its unit in the header; if the row is no data, give {option}"


def _are_grouped(cells: list[str]) -> bool:
    """Whether every cell could be a whole number with a point for its thousands."""
    return (
        bool(cells)
        and cells[-1][-4:-3] == "."
        and all(map(_GROUPED.fullmatch, cells))
        and type(cells[-1]) is str
    )


def _without_unit(cell: str, unit: str) -> str:
    """A cell such as `2.4 mm` without its unit, if that only repeats the header's."""
    match = None if cell[-1:].isdigit() else WITH_UNIT.fullmatch(cell)
    return match[1] if match and parse_header(f"({match[2]})").unit == unit else cell


def error_fix(cell: str) -> str:
    """What to do about a spreadsheet's error value."""
    if cell == UNCALCULATED:
        return (
            "this formula has no saved value: recalculate the workbook in full (Ctrl+Alt+F9 in "
            "Excel, Ctrl+Shift+F9 in LibreOffice) and save it, or type the value in"
        )
    return "it is a spreadsheet's error: correct the formula, recalculate and save"
