"""A table that has been read: its columns as values, and the log of what became of them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskengine.core.errors import InputError
from riskengine.core.read_log import ColumnUse, LogEntry, ReadLog, spans
from riskengine.core.text import first_few, quoted
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.columns import Key
from riskengine.io.tables.guesses import guessed_columns, guesses
from riskengine.io.tables.headers.fields import Field, OtherColumns
from riskengine.io.tables.headers.meanings import derived_meaning
from riskengine.io.tables.layout.search import TableLayout
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.problems import other_problems
from riskengine.io.tables.uses import TableUses
from riskengine.io.tables.values.numerals import CENSORED, is_error
from riskengine.io.tables.values.parsing import NumberReader, error_fix, read_dates
from riskengine.io.tables.vocabulary import word_of
from riskengine.model.records.base import Array

_YES_OR_NO = "write Y or N (or 1 or 0)"


def _cells_saying(cells: list[str], any_of: Collection[str]) -> set[str]:
    """The distinct cells that are one of some words. Numbers are passed over, to save time."""
    return {
        cell for cell in set(cells) if cell and not cell[-1].isdigit() and word_of(cell) in any_of
    }


def _first_index(cells: list[str], any_of: Collection[str]) -> int:
    return next(index for index, cell in enumerate(cells) if cell in any_of)


class DataTable(TableUses):
    """A table that has been read. `table["hours"]` gives a role's values, parsed as its `Field`.

    A reader ends by calling `read_log`, which adds a blocking entry for whatever was guessed.
    """

    def __init__(
        self,
        path: Path,
        layout: TableLayout,
        fields: Sequence[Field],
        reading: TableOptions,
        other_columns: OtherColumns,
    ) -> None:
        super().__init__(path, layout, fields, reading, other_columns)
        self._values: dict[str, NDArray[Any]] = {}
        self._number_reader = NumberReader(self)

    def forget_cells(self) -> None:
        super().forget_cells()
        self._values.clear()

    # Cells as values.

    def __getitem__(self, role: str) -> NDArray[Any]:
        if role not in self._values:
            self._values[role] = self._parsed(self.fields[role])
        return self._values[role]

    def _parsed(self, field: Field) -> NDArray[Any]:
        if field.kind == "number":
            return self.numbers(field.name, blanks=field.blanks, unit=field.unit)
        if field.kind == "finding":
            return self.findings(field.name, unit=field.unit)
        if field.kind == "flag":
            return self.flags(field.name)
        if field.kind == "date":
            return self.dates(field.name, blanks=field.blanks)
        return np.array(self.names(field.name), dtype=object)

    def names(self, column: Key) -> list[str]:
        """A column of text. A spreadsheet's error value is refused, and so is a ditto mark."""
        cells = self.text(column)
        joined = "".join(cells)
        if ("#" in joined or "Err:" in joined) and (errors := set(filter(is_error, cells))):
            index = _first_index(cells, errors)
            raise self.error(index, column, "is not a value", error_fix(cells[index]))
        if dittos := words.DITTO.intersection(cells):
            index = _first_index(cells, dittos)
            raise self.error(index, column, "stands for the cell above", "write it out")
        self._mark_used(column)
        # A workbook's numbers are a subclass of str, which must not reach a result.
        return list(map(str, cells)) if self.layout.separator == "" else cells[:]

    def flags(
        self,
        column: Key,
        *,
        yes: Collection[str] = (),
        no: Collection[str] = (),
        fix: str = _YES_OR_NO,
    ) -> NDArray[np.bool_]:
        """A column of yes and no, with more words for each if wanted. `fix` is for any other word.

        A blank is no where only the yeses are marked. Beside written noes, it is refused.
        """
        written = self.names(column)
        word_of_cell = {cell: word_of(cell) for cell in set(written)}
        cells = list(map(word_of_cell.__getitem__, written))
        seen = set(word_of_cell.values())
        if "x" in seen and seen & {"✓", "✔"}:
            raise self.error(cells.index("x"), column, "may be yes or no, beside ticks", _YES_OR_NO)
        more_yes, more_no = set(map(word_of, yes)), set(map(word_of, no))
        true = (words.YES | more_yes) - more_no
        false = words.NO | more_no
        if "t" in seen:
            false |= {"f"}  # Beside T, F is false. Elsewhere it may be "failed".
        false -= more_yes
        if "" in seen - false and not seen & (false - words.DASHES):
            false |= {""}
            self.defaulted([not cell for cell in cells], column, "no")
        if unknown := seen - true - false:
            raise self.error(_first_index(cells, unknown), column, "is neither yes nor no", fix)
        return np.array(list(map(true.__contains__, cells)), dtype=bool)

    def numbers(
        self,
        column: Key,
        *,
        blanks: bool = False,
        unit: str | None = None,
        missing: Collection[str] = (),
        cells: list[str] | None = None,
    ) -> Array:
        """A column of finite numbers, as `Field` describes. `missing` adds words for a blank.

        `cells`, one for each row, stand in for the column's own.
        """
        if cells is None:
            cells = self.text(column)
        if missing and (as_blank := _cells_saying(cells, missing)):
            cells = ["" if cell in as_blank else cell for cell in cells]
        self._mark_used(column)
        return self._number_reader.read(column, cells, blanks, unit)

    def figures(self, column: Key) -> Array:
        """A column's numbers, to check it by, with NaN for any other cell. This does not use it."""
        return self._number_reader.figures(column)

    def marked_numbers(
        self, column: Key, *, blanks: bool = False, unit: str | None = None
    ) -> tuple[Array, NDArray[np.int_]]:
        """Numbers with their censoring marks: -1 for `<10`, 1 for `>100` or `100+`, or else 0."""
        cells = self.text(column)
        marks = np.zeros(len(cells), dtype=int)
        if any(map("".join(cells).__contains__, "<>≤≥+")):
            cells = cells[:]
            for index, match in enumerate(map(CENSORED.fullmatch, cells)):
                if match:
                    cells[index] = match["after"] or match["before"]
                    marks[index] = -1 if match["below"] else 1
        return self.numbers(column, blanks=blanks, unit=unit, cells=cells), marks

    def findings(self, column: Key, *, unit: str | None = None) -> Array:
        """Crack sizes, with 0 for nothing found (NCF, nil), and NaN if blank or not inspected."""
        cells = self.text(column)
        nothing_found = _cells_saying(cells, words.NOTHING_FOUND)
        is_clear = np.array(list(map(nothing_found.__contains__, cells)))
        no_size = words.NOTHING_FOUND | words.NOT_INSPECTED
        sizes = self.numbers(column, blanks=True, unit=unit, missing=no_size)
        self.require(~(sizes < 0), column, "is not a crack's size", "give one, or NCF for none")
        if is_clear.any():
            said = first_few(map(quoted, sorted(nothing_found)), 20)
            where = self.where(is_clear, column)
            self.note("converted", where, f"{said} is read as no crack found")
        return np.where(is_clear, 0.0, sizes)

    def dates(self, column: Key, *, blanks: bool = False) -> NDArray[np.datetime64]:
        """A column of days. With `blanks`, one that is missing is NaT."""
        return read_dates(self, column, self.names(column), blanks)

    def counts(self, column: Key, *, blanks: bool = False) -> Array:
        """Whole numbers of parts, from 0. With `blanks`, a blank is 0."""
        if copied := self.layout.copied:
            place = self.place(column)
            is_own = [place not in copied.get(number, ()) for number in self.row_numbers]
            problem = "is merged across rows, so it may be each row's count or their sum"
            self.require(is_own, column, problem, "unmerge it, and give each row its own number")
        counts = self.numbers(column, blanks=blanks)
        self.defaulted(np.isnan(counts), column, "0", matters=False)
        counts = np.nan_to_num(counts)
        is_count = (counts >= 0) & (counts % 1 == 0)
        self.require(is_count, column, "is not a count", "give a whole number")
        return counts

    # The end of a reading.

    def unused_column(
        self, place: int, may: str, roles: Sequence[str] = (), otherwise: str = ""
    ) -> InputError:
        """The refusal of an unused column that cannot be left out on a guess."""
        remedies = []
        if options := [self.role_option(place, role) for role in roles if role in self.fields]:
            remedies.append(f"give {' or '.join(options)}")
        if otherwise:
            remedies.append(otherwise)
        fix = f"if not, give {self.ignore_option(place)}"
        if remedies:
            fix = f"if so, {', or '.join(remedies)}; {fix}"
        return self.error(None, place, f"is not used, but may {may}", fix)

    def _other_problems(self, index: int, place: int) -> str:
        return other_problems(self, index, place)

    def read_log(self) -> ReadLog:
        """The log of the whole table, with a blocking entry for each guess."""
        for place in guessed_columns(self):
            field = self.roles()[place]
            if meaning := derived_meaning(self.headers[place], field):
                raise self.headed_otherwise(place, field.name, meaning)
        self._refuse_units_of_no_column()
        uses = self._used | {place: role.split()[0] for role, place in self.places.items()}
        self._refuse_merged_rows(set(uses))
        columns = tuple(
            ColumnUse(place + 1, self.headers[place][:200], use, self.unit(place))
            for place, use in sorted(uses.items())
        )
        entries = (*self._entries, *guesses(self), *self._left_out_columns(set(uses)))
        rows = spans(self.row_numbers)
        return ReadLog(self.path.name, len(self), rows, columns, entries, self.layout.sheet)

    def _refuse_units_of_no_column(self) -> None:
        for name in self.reading.column_units or ():
            if self.place_of_name(name) is None:
                option = self.reading.option("column_units")
                problem = f"has no {name} column, though {option} gives it a unit"
                raise InputError(problem, "name the column by its header", file=self.path)

    def _refuse_merged_rows(self, used_places: set[int]) -> None:
        """Refuse a row whose used cells all come from the row above, since it would count twice."""
        if not self.layout.copied:
            return
        for number in self.row_numbers:
            if used_places <= self.layout.copied.get(number, set()):
                option = self.reading.spell("ignore_rows", number)
                fix = f"give {option} if it only continues that row, or unmerge and fill it in"
                problem = "every cell that is read is merged with the row above"
                raise InputError(problem, fix, f"row {number}", self.path)

    def _left_out_columns(self, used_places: set[int]) -> list[LogEntry]:
        """The read log's entry for each column that is not used, from left to right."""
        entries = dict(self._left_out)
        if len(used_places) < len(self.headers):
            used_headers = {self.headers[place] for place in used_places} - {""}
            for place in set(self.others()) - used_places:
                entries[place] = self._unused_entry(place, used_headers)
        return [entries[place] for place in sorted(entries)]

    def _unused_entry(self, place: int, used_headers: set[str]) -> LogEntry:
        label, header = self.label(place), self.headers[place]
        if self.numbers_the_rows(place):
            return LogEntry("left out", label, "it numbers the rows")
        if header in used_headers:
            reason = "another column with the same header is read in its place"
            return LogEntry("left out", label, reason, code="column-header-duplicated")
        if self.parsed(place).is_remark:
            return LogEntry("left out", label, "it holds remarks")
        return LogEntry("left out", label, "it is not needed")
