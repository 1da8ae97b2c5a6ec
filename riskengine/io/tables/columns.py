"""A table's columns as text: how to find one, name it in a message, and log what became of it."""

from __future__ import annotations

import dataclasses
import itertools
import operator
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.errors import InputError
from riskengine.core.read_log import Action, LogEntry, rows_of
from riskengine.core.text import clipped, first_few, quoted
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.cells import is_index
from riskengine.io.tables.headers.fields import Field
from riskengine.io.tables.headers.parsing import Header, parse_header, unit_named, without_units
from riskengine.io.tables.headers.unit_grammar import quantity_of_unit
from riskengine.io.tables.layout.search import TableLayout
from riskengine.io.tables.naming import listing, named_column, own_role
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.values.numerals import is_number
from riskengine.io.tables.vocabulary import word_of

Key = str | int
"""A column, by its role or by its place from 0."""

_MOST_LOOKED_AT = 1000
_MOST_TAILS_NAMED = 60
_LONGEST_LIST_OF_TAILS = 2_500
_LONGEST_HEADER_SHOWN = 60
# A header with one of these would need escaping in a shell, or be taken for a flag.
_AWKWARD_IN_A_SHELL = re.compile(r'["$`\\!=]|^-')


class TableColumns:
    """The cells of a table, by column. `DataTable` adds their values."""

    path: Path
    """The file, or what stands for it in messages."""
    headers: list[str]
    """As written, and blank where there are none."""
    row_numbers: list[int]
    """The number of each row of data, as the user sees it."""
    fields: dict[str, Field]
    """The columns that the reader asked for, by role."""
    places: dict[str, int]
    """The place of each role that has a column."""
    confirmed: dict[int, str]
    """By place, the role of each column that the user named."""
    unit_doubts: dict[int, str]
    """By place, why a column's unit is a guess."""
    read_as_numbers: dict[int, str | None]
    """The places of the columns that were read as numbers, each with the unit that was wanted."""

    def __init__(
        self, path: Path, layout: TableLayout, fields: Sequence[Field], reading: TableOptions
    ) -> None:
        self.path, self.layout, self.reading = path, layout, reading
        self.headers = layout.headers
        self.row_numbers = layout.numbers
        self.fields = {field.name: field for field in fields}
        self.places, self.confirmed, self.read_as_numbers = {}, {}, {}
        self._shared_roles: dict[int, Field] = {}  # Of the columns that a reader took by place.
        self._assumed_units: dict[int, str] = {}
        self.unit_doubts = {}
        self._entries = dict.fromkeys(layout.entries)  # In order, and each once.
        self._texts: dict[int, list[str]] = {}
        self._vocabularies: dict[int, set[str]] = {}

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, role: str) -> bool:
        return role in self.places

    def has_any(self, *roles: str) -> bool:
        """Whether any of some roles has a column."""
        return not self.places.keys().isdisjoint(roles)

    def was_named(self, role: str) -> bool:
        """Whether the user named this role's column."""
        return self.places.get(role) in self.confirmed

    def roles(self) -> dict[int, Field]:
        """By place, the role of each column that is used. That of "finding 7" is the finding."""
        names = {place: role.split()[0] for role, place in self.places.items()}
        own = {place: self.fields[name] for place, name in names.items() if name in self.fields}
        return self._shared_roles | own

    def place(self, column: Key) -> int:
        """A column's place from 0. A role that has no column is refused."""
        if isinstance(column, int):
            return column
        if column not in self.places:
            option = self.reading.spell("columns", "HEADER", column)
            fix = f"head a column {column!r}, or name it with {option}"
            raise InputError(f"has no {column} column; {listing(self.headers)}", fix, "", self.path)
        return self.places[column]

    def header(self, column: Key) -> str:
        """A column's header as written, or its number if it has none."""
        place = self.place(column)
        return self.headers[place][:_LONGEST_HEADER_SHOWN] or str(place + 1)

    def parsed(self, column: Key) -> Header:
        """A column's header taken apart, with any unit that the user or the reader gave it."""
        place = self.place(column)
        header = parse_header(self.headers[place])
        unit = self.given_unit(place) or self._assumed_units.get(place)
        return dataclasses.replace(header, unit=unit) if unit else header

    def unit(self, column: Key) -> str | None:
        """A column's own unit, as a key of `UNITS`, if anything states it."""
        return self.parsed(column).unit

    def quantity(self, column: Key) -> str | None:
        """What that unit measures, such as "length" or "time"."""
        return quantity_of_unit(self.unit(column))

    def unit_read_in(self, place: int) -> str | None:
        """The unit that a column's numbers were taken to be in."""
        return self.unit(place) or self.read_as_numbers.get(place)

    def given_unit(self, column: Key) -> str | None:
        """The unit that the option `column_units` gives a column, by its role or its header."""
        for name, unit in (self.reading.column_units or {}).items():
            if self.place_of_name(name) == self.place(column):
                return unit_named(str(unit))
        return None

    def place_of_name(self, name: str | int) -> int | None:
        """The column that a key of `column_units` names. A role may have none yet."""
        role = own_role(str(name), self.fields)
        if role and str(name) not in self.headers:
            return self.places.get(role)
        return named_column(self.reading.option("column_units"), name, self.headers)

    def assume_unit(self, column: Key, unit: str, reason: str = "", *, code: str = "") -> None:
        """Give a column a unit that its header does not state. With a `code`, that is a guess."""
        self._assumed_units[self.place(column)] = unit
        if code:
            self.unit_doubts[self.place(column)] = "Its header states no unit"
        if reason:
            self.note("assumed", self.label(column), f"it is read in {unit}, {reason}", code=code)

    def text(self, column: Key) -> list[str]:
        """A column's cells, trimmed, to look at. This alone does not count as using it."""
        place = self.place(column)
        if place not in self._texts:
            self._texts[place] = list(map(operator.itemgetter(place), self.layout.rows))
        return self._texts[place]

    def vocabulary(self, column: Key) -> set[str]:
        """A column's distinct cells, each through `word_of`. Of its numbers, only a sample."""
        place = self.place(column)
        if place not in self._vocabularies:
            cells = list(dict.fromkeys(self.text(place)))
            later_words = [cell for cell in cells[_MOST_LOOKED_AT:] if not cell[-1:].isdigit()]
            self._vocabularies[place] = set(map(word_of, cells[:_MOST_LOOKED_AT] + later_words))
        return self._vocabularies[place]

    def says(self, column: Key, any_of: Iterable[str]) -> NDArray[np.bool_]:
        """For each row, whether its cell in a column is one of some words, through `word_of`."""
        wanted = set(any_of)
        return np.array([word_of(cell) in wanted for cell in self.text(column)], dtype=bool)

    def is_numeric(self, column: Key) -> bool:
        """Whether most of a column's filled cells are numbers."""
        sample = self.text(column)[:_MOST_LOOKED_AT]
        if "".join(sample).replace(".", "").isdigit() and is_number(max(sample)):
            return True
        cells = [cell for cell in sample if word_of(cell) not in words.MISSING]
        return 2 * sum(map(is_number, without_units(cells, self.unit(column)))) > len(cells)

    def numbers_the_rows(self, place: int) -> bool:
        """Whether a column is a row index: 1, 2, 3, ... under no header, or one that says so."""
        header = parse_header(self.headers[place])
        is_named = header.name in words.INDEX or header.name.startswith("unnamed")
        return is_named and header.unit is None and is_index(self.text(place))

    # Naming a column or its cells, in a message.

    def label(self, column: Key) -> str:
        """A column's name in the read log."""
        place = self.place(column)
        return f"column {self.header(place)!r}" if self.headers[place] else f"column {place + 1}"

    def where(self, rows: ArrayLike, column: Key | None = None) -> str:
        """The rows in which `rows` is true, or their cells in one column, for the read log."""
        text = rows_of(list(itertools.compress(self.row_numbers, np.asarray(rows).tolist())))
        return text if column is None else f"{self.label(column)} in {text}"

    def handle(self, column: Key) -> Key:
        """What names this column, and no other, in an option: its header, or else its number."""
        place = self.place(column)
        text = self.headers[place]
        is_plain = 0 < len(text) <= _LONGEST_HEADER_SHOWN and not _AWKWARD_IN_A_SHELL.search(text)
        return text if is_plain and self.headers.count(text) == 1 else place + 1

    def role_option(self, column: Key, role: str) -> str:
        """The option that gives a column a role, as the user would write it."""
        given, place = self.reading.columns or {}, self.place(column)
        replaced = (role, self.confirmed.get(place))
        kept = {name: given[name] for name in given if own_role(name, self.fields) not in replaced}
        return self.reading.setting("columns", {**kept, role: self.handle(column)})

    def unit_option(self, column: Key, unit: str) -> str:
        """The option that gives a column a unit, as the user would write it."""
        units = {**(self.reading.column_units or {}), str(self.handle(column)): unit}
        return self.reading.setting("column_units", units)

    def ignore_option(self, column: Key) -> str:
        """The option that leaves a column out, as the user would write it."""
        ignored = [*(self.reading.ignore_columns or ()), self.handle(column)]
        return self.reading.setting("ignore_columns", ignored)

    # Refusing, and logging.

    def error(self, index: int | None, column: Key, problem: str, fix: str) -> InputError:
        """An error about the cell in data row `index` (from 0), or about the whole column."""
        where = f"column {self.header(column)}"
        if index is not None:
            cell = str(self.layout.rows[index][self.place(column)])
            where = f"row {self.row_numbers[index]}, {where}"
            problem = f"{quoted(cell) if cell else 'a blank'} {problem}"
            fix += self._other_problems(index, self.place(column))
        return InputError(problem, fix, where, self.path)

    def _other_problems(self, index: int, place: int) -> str:
        """What else is wrong with the table, to follow the refusal of one cell."""
        return ""

    def require(self, holds: ArrayLike, column: Key, problem: str, fix: str) -> None:
        """Refuse the rows where `holds` is false. `problem` follows the first cell's text."""
        held = np.asarray(holds, dtype=bool)
        if held.all():
            return
        first, *others = np.flatnonzero(~held).tolist()
        if others and len(held) == len(self):
            numbers = [self.row_numbers[index] for index in others]
            fix += f"; the same holds for {clipped(rows_of(numbers), 300)}"
        raise self.error(first, column, problem, fix)

    def note(
        self,
        action: Action,
        where: str,
        reason: str,
        *,
        code: str = "",
        tails: Iterable[str] = (),
    ) -> None:
        """Add an entry to the read log. With a `code`, it is shown as a warning too.

        `tails` are the aircraft that it is about. They are named after the reason.
        """
        distinct = dict.fromkeys(tails)
        distinct.pop("", None)
        names = tuple(distinct)
        if names:
            named = first_few(names, _MOST_TAILS_NAMED)
            reason += f", for {clipped(named, _LONGEST_LIST_OF_TAILS)}"
        self._entries[LogEntry(action, where, reason, code, names)] = None

    def defaulted(
        self,
        rows: ArrayLike,
        column: Key,
        value: str,
        names: Iterable[str] | None = None,
        *,
        matters: bool = True,
    ) -> None:
        """Log that the blanks where `rows` is true are read as `value`, and warn if it `matters`.

        `names` has a name for every row. By default they are the tails.
        """
        blank = np.asarray(rows, dtype=bool)
        if not blank.any():
            return
        if names is None and "tail" in self:
            names = self.text("tail")
        tails = itertools.compress(names or (), blank.tolist())
        where, reason = self.where(blank, column), f"a blank is read as {value}"
        if matters:
            self.note("defaulted", where, reason, code="blank-defaulted", tails=tails)
        else:
            self.note("defaulted", where, reason, tails=tails)
