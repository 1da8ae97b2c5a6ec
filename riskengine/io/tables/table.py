"""A table that has been read: its columns as values, and the account of what became of them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.errors import InputError
from riskengine.core.read_log import Action, ColumnUse, LogEntry, ReadLog, rows_of, spans
from riskengine.core.text import clipped, first_few
from riskengine.io.tables import dates
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.fields import Field, listing, same_roles
from riskengine.io.tables.headers import parse_header
from riskengine.io.tables.layout.search import Layout
from riskengine.io.tables.numerals import is_error, is_number
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.quantities import NumberReader, error_fix
from riskengine.io.tables.rule import Concern, derived, is_index, is_remark, other_meaning
from riskengine.io.tables.vocabulary import word_of
from riskengine.model.base import Array

Key = str | int

_MARKED = re.compile(r"(?:([<≤])|([>≥]))=? ?(.+)|(.*\d) ?(\+)")
_MOST_LOOKED_AT = 1000
_MOST_TAILS_NAMED = 60


def _worded(cells: list[str]) -> list[str]:
    """The distinct cells that may be words."""
    return [cell for cell in set(cells) if cell and not cell[-1].isdigit()]


class DataTable:
    """A table that has been read. A column is given by its field's name, or its place from 0.

    `headers` are as written (blank where there are none), `row_numbers` are the rows' lines in
    the file, and `places` gives the place of each field that was found. A reader ends by calling
    `account`, which refuses the table if a column that it did not use could change the answer.
    """

    def __init__(self, path: Path, layout: Layout, fields: Sequence[Field], reading: TableOptions):
        self.path, self.reading = path, reading
        self.headers = layout.headers
        self.row_numbers = layout.numbers
        self.places: dict[str, int] = {}
        self.guessed: set[str] = set()
        self.fields = {field.name: field for field in fields}
        self.layout = layout
        self._entries = dict.fromkeys(layout.entries)
        self._used: dict[int, str] = {}
        self._left_out: dict[int, LogEntry] = {}
        self._texts: dict[int, list[str]] = {}
        self._words: dict[int, set[str]] = {}
        self._values: dict[str, NDArray[Any]] = {}
        self._numbers = NumberReader(self)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, name: str) -> bool:
        return name in self.places

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._values:
            field = self.fields[name]
            values: NDArray[Any]
            if field.kind == "number":
                values = self.numbers(name, blanks=field.blanks, unit=field.unit)
            elif field.kind == "finding":
                values = self.findings(name, unit=field.unit)
            elif field.kind == "flag":
                values = self.flags(name)
            elif field.kind == "date":
                values = self.dates(name, blanks=field.blanks)
            else:
                values = np.array(self.names(name), dtype=object)
            self._values[name] = values
        return self._values[name]

    def place(self, column: Key) -> int:
        """A column's place from 0."""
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
        return self.headers[place][:60] or str(place + 1)

    def handle(self, column: Key) -> Key:
        """What names this column, and no other, in an option."""
        place = self.place(column)
        text = self.headers[place]
        is_plain = 0 < len(text) <= 60 and not re.search(r'["$`\\!=]|^-', text)
        return text if is_plain and self.headers.count(text) == 1 else place + 1

    def unit(self, column: Key) -> str | None:
        """The unit that a column's header states, as a key of `headers.UNITS`."""
        return parse_header(self.headers[self.place(column)]).unit

    def others(self) -> list[int]:
        """The places of the filled columns that belong to no field, and are not left out."""
        taken = {*self.places.values(), *self._left_out}
        return [p for p in range(len(self.headers)) if p not in taken and any(self.text(p))]

    def error(self, index: int | None, column: Key, problem: str, fix: str) -> InputError:
        """An error about the cell in data row `index` (from 0), or about the whole column."""
        where = f"column {self.header(column)}"
        if index is not None:
            cell = self.layout.rows[index][self.place(column)]
            where = f"row {self.row_numbers[index]}, {where}"
            problem = f"{repr(str(cell)[:40]) if cell else 'a blank'} {problem}"
        return InputError(problem, fix, where, self.path)

    def require(self, holds: ArrayLike, column: Key, problem: str, fix: str) -> None:
        """Refuse the first row where `holds` is false. `problem` follows the cell's text."""
        held = np.asarray(holds, dtype=bool)
        if not held.all():
            raise self.error(int(np.argmin(held)), column, problem, fix)

    def text(self, column: Key) -> list[str]:
        """A column's cells, trimmed, to look at. This alone does not count as using it."""
        place = self.place(column)
        if place not in self._texts:
            self._texts[place] = [row[place] for row in self.layout.rows]
        return self._texts[place]

    def vocabulary(self, column: Key) -> set[str]:
        """A column's distinct cells, each through `word_of`. Of its numbers, a sample."""
        place = self.place(column)
        if place not in self._words:
            cells = list(dict.fromkeys(self.text(place)))
            rest = [cell for cell in cells[_MOST_LOOKED_AT:] if not cell[-1:].isdigit()]
            self._words[place] = set(map(word_of, cells[:_MOST_LOOKED_AT] + rest))
        return self._words[place]

    def is_numeric(self, column: Key) -> bool:
        """Whether most of a column's filled cells are numbers."""
        sample = self.text(column)[:_MOST_LOOKED_AT]
        if "".join(sample).replace(".", "").isdigit() and is_number(max(sample)):
            return True
        cells = [cell for cell in sample if word_of(cell) not in words.MISSING]
        return 2 * sum(map(is_number, cells)) > len(cells)

    def names(self, column: Key) -> list[str]:
        """A column of text. A spreadsheet's error value is refused."""
        cells = self.text(column)
        joined = "".join(cells)
        if ("#" in joined or "Err:" in joined) and (broken := set(filter(is_error, cells))):
            index = next(index for index, cell in enumerate(cells) if cell in broken)
            raise self.error(index, column, "is not a value", error_fix(cells[index]))
        if ditto := words.DITTO.intersection(cells):
            index = next(index for index, cell in enumerate(cells) if cell in ditto)
            raise self.error(index, column, "stands for the cell above", "write it out")
        self._touch(column)
        return list(map(str, cells)) if self.layout.separator == "" else cells[:]

    def flags(
        self, column: Key, *, yes: Collection[str] = (), no: Collection[str] = ()
    ) -> NDArray[np.bool_]:
        """A column of yes and no, with more words for each if wanted.

        A blank is no where only the yeses are marked. Beside written noes, it is refused.
        """
        written = self.names(column)
        cells = [*map({cell: word_of(cell) for cell in set(written)}.__getitem__, written)]
        seen, ayes, noes = set(cells), set(map(word_of, yes)), set(map(word_of, no))
        if "x" in seen and seen & {"✓", "✔"}:
            fix = "write Y or N (or 1 or 0)"
            raise self.error(cells.index("x"), column, "may be yes or no, beside ticks", fix)
        true = (words.YES | ayes) - noes
        false = words.NO.union(noes, ["f"] * ("t" in seen)) - ayes
        if "" in seen and "" not in false and not seen & (false - words.DASHES):
            false |= {""}
            self.defaulted([not cell for cell in cells], column, "no")
        if unknown := seen - true - false:
            index = next(index for index, cell in enumerate(cells) if cell in unknown)
            raise self.error(index, column, "is neither yes nor no", "write Y or N (or 1 or 0)")
        return np.array([*map(true.__contains__, cells)], dtype=bool)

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
        cells = self.text(column) if cells is None else cells
        if missing and (gone := {cell for cell in _worded(cells) if word_of(cell) in missing}):
            cells = ["" if cell in gone else cell for cell in cells]
        self._touch(column)
        return self._numbers.read(column, cells, blanks, unit)

    def marked_numbers(
        self, column: Key, *, blanks: bool = False, unit: str | None = None
    ) -> tuple[Array, NDArray[np.int_]]:
        """Numbers with their censoring marks: -1 for `<10`, 1 for `>100` or `100+`, or else 0."""
        cells = self.text(column)
        sides = np.zeros(len(cells), dtype=int)
        if any(map("".join(cells).__contains__, "<>≤≥+")):
            cells = cells[:]
            for index, match in enumerate(map(_MARKED.fullmatch, cells)):
                if match:
                    cells[index], sides[index] = match[3] or match[4], -1 if match[1] else 1
        self._touch(column)
        return self._numbers.read(column, cells, blanks, unit), sides

    def findings(self, column: Key, *, unit: str | None = None) -> Array:
        """Crack sizes, with 0 for nothing found (NCF, nil), and NaN if blank or not inspected."""
        cells = self.text(column)
        nothing = {cell for cell in _worded(cells) if word_of(cell) in words.NOTHING_FOUND}
        clear = np.array([*map(nothing.__contains__, cells)])
        absent = words.NOTHING_FOUND | words.NOT_INSPECTED
        sizes = self.numbers(column, blanks=True, unit=unit, missing=absent)
        self.require(~(sizes < 0), column, "is not a crack's size", "give one, or NCF for none")
        if clear.any():
            said = first_few(map(repr, sorted(nothing)), 20)
            self.note("converted", self.where(clear, column), f"{said} is read as no crack found")
        return np.where(clear, 0.0, sizes)

    def dates(self, column: Key, *, blanks: bool = False) -> NDArray[np.datetime64]:
        """A column of days. With `blanks`, one that is missing is NaT."""
        cells = self.names(column)
        given = self.reading.dates
        orders = {given} if given else dates.proven_orders(set(cells))
        if not orders:
            beside = (cell for place in range(len(self.headers)) for cell in self.text(place)[:300])
            orders = dates.proven_orders(filter(dates.is_date, beside))
        order = next(iter(orders)) if len(orders) == 1 else None
        days: list[Any] = []
        for index, cell in enumerate(cells):
            found = dates.readings(cell)
            possible = sorted({day for way, day in found.items() if order in (None, way)})
            if len(possible) > 1 or (len(orders) > 1 and len(found) == 1):
                either = " or ".join(self.reading.spell("dates", way) for way in ("dmy", "mdy"))
                if len(orders) > 1:
                    problem = "is in a table that has both day-month and month-day dates"
                    raise self.error(index, column, problem, "write each as 2026-12-01")
                problem = f"could be {possible[0]:%d %B} or {possible[1]:%d %B}"
                raise self.error(
                    index, column, problem, f"give {either}, or write it as 2026-12-01"
                )
            if not possible and not (
                blanks and word_of(cell) in words.MISSING | words.NOT_INSPECTED
            ):
                problem = f"is not a date{f' in the order {order}' if found else ''}"
                fix = "write it as 2026-12-01, or in a workbook format the cell as a date"
                raise self.error(index, column, problem, fix)
            if len(set(found.values())) > 1 and not given:
                way = "day first" if order == "dmy" else "month first"
                self.note("assumed", "", f"dates are read {way}, as some in the table must be")
            days.append(possible[0] if possible else "NaT")
        return np.array(days, dtype="datetime64[D]")

    def where(self, rows: ArrayLike, column: Key | None = None) -> str:
        """The place of the cells where `rows` is true, for the account."""
        text = rows_of([*itertools.compress(self.row_numbers, np.asarray(rows).tolist())])
        return text if column is None else f"{self.label(column)} in {text}"

    def label(self, column: Key) -> str:
        """A column's name in the account."""
        place = self.place(column)
        return f"column {self.header(place)!r}" if self.headers[place] else f"column {place + 1}"

    def note(
        self,
        action: Action,
        where: str,
        reason: str,
        *,
        code: str = "",
        tails: Iterable[str] = (),
        matters: bool = False,  # TRANSITION: matters=True -> code="..."
    ) -> None:
        """Add an entry to the read log. With a `code`, it is shown as a warning too.

        `tails` are the aircraft that it is about. They are named after the reason.
        """
        if matters:  # TRANSITION
            code = "stored-warning"
        names = tuple(filter(None, dict.fromkeys(tails)))
        if names:
            shown = [clipped(name, 40) for name in names[:_MOST_TAILS_NAMED]]
            reason += f", for {first_few([*shown, *names[len(shown) :]], len(shown))}"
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

    def take(self, name: str, place: int) -> None:
        """Give a field a column whose header does not name it, unless it names something else."""
        header = self.headers[place]
        if meaning := other_meaning(header, name):
            option = self.reading.spell("columns", self.handle(place), name)
            fix = f"give a table that has the {name}; if this column is that, give {option}"
            raise self.error(None, place, f"is headed as {meaning}, not as the {name}", fix)
        self.places[name] = place
        self.guessed.add(name)
        label = self.label(place)
        reason = f"{label} is read as the {name}, though its header does not say so"
        if not header:
            self.note("assumed", "", f"{label} has no header, and is read as the {name}")
        elif self.unit(place) is not None:
            self.note("assumed", "", reason)
        else:
            self.note("assumed", "", reason, code="column-role-guessed")

    def was_named(self, name: str) -> bool:
        """Whether the user named this field's column."""
        return name in self and any(name in same_roles(role) for role in self.reading.columns or ())

    def drop(
        self, rows: ArrayLike, reason: str, *, code: str = "", tails: Iterable[str] = ()
    ) -> None:
        """Leave out the rows where `rows` is true, and say why."""
        self.note("left out", self.where(rows), reason, code=code, tails=tails)
        kept = np.flatnonzero(~np.asarray(rows, dtype=bool)).tolist()
        self.layout.rows = [self.layout.rows[index] for index in kept]
        self.row_numbers = self.layout.numbers = [self.row_numbers[index] for index in kept]
        self._texts.clear()
        self._words.clear()
        self._values.clear()

    def counts(self, column: Key, *, blanks: bool = False) -> Array:
        """Whole numbers of parts, from 0. With `blanks`, a blank is 0."""
        place, copied = self.place(column), self.layout.copied
        fix = "unmerge it, and give each row its own number"
        shared = [place in copied.get(number, ()) for number in self.row_numbers] if copied else []
        self.require(
            np.logical_not(shared), column, "is merged: it may be each row's, or their sum", fix
        )
        counts = self.numbers(column, blanks=blanks)
        self.defaulted(np.isnan(counts), column, "0", matters=False)
        counts = np.nan_to_num(counts)
        self.require(
            (counts >= 0) & (counts % 1 == 0), column, "is not a count", "give a whole number"
        )
        return counts

    def use(self, place: int, role: str) -> None:
        """Say what a column that belongs to no field is used as."""
        self._used[place] = role

    def leave_out(self, column: Key, reason: str, *, code: str = "") -> None:
        """Set a column aside, and say why. If it was a field's, the field is then absent."""
        place = self.place(column)
        self.places = {name: own for name, own in self.places.items() if own != place}
        self._used.pop(place, None)
        self._left_out[place] = LogEntry("left out", self.label(place), reason, code)

    def _touch(self, column: Key) -> None:
        if isinstance(column, int):
            self._used.setdefault(column, "data")

    def doubt(
        self, place: int, may: str, roles: Sequence[str] = (), besides: str = ""
    ) -> InputError:
        """The refusal of an unused column that `may` change the answer, with what settles it."""
        handle = self.handle(place)
        named = [self.reading.spell("columns", handle, r) for r in roles if r in self.fields]
        fix = f"if not, give {self.reading.spell('ignore_columns', handle)}"
        if ways := [f"give {' or '.join(named)}"] * bool(named) + [besides] * bool(besides):
            fix = f"if so, {', or '.join(ways)}; {fix}"
        return self.error(None, place, f"is not used, but may {may}", fix)

    def check(self, *concerns: Concern) -> None:
        """Refuse the first unused column that raises a concern, unless its role is filled."""
        open_ = [concern for concern in concerns if self.places.keys().isdisjoint(concern.roles)]
        for place in self.others() if open_ else ():
            if place not in self._used and not self.numbers_the_rows(place):
                cells = self.vocabulary(place)
                for concern in open_:
                    if concern.looks(self.headers[place], cells):
                        raise self.doubt(place, concern.may, concern.roles, concern.otherwise)

    def numbers_the_rows(self, place: int) -> bool:
        """Whether a column is a row index: 1, 2, 3, ... under no header, or one that says so."""
        header = parse_header(self.headers[place])
        is_named = header.name in words.INDEX or header.name.startswith("unnamed")
        return is_named and header.unit is None and is_index(self.text(place))

    def _unused_entry(self, place: int, headers_read: set[str]) -> LogEntry:
        """The read log's entry for a column that the reader passed over."""
        label, header = self.label(place), self.headers[place]
        if self.numbers_the_rows(place):
            return LogEntry("left out", label, "it numbers the rows")
        if header in headers_read:
            reason = "another column with the same header is read in its place"
            return LogEntry("left out", label, reason, code="column-header-duplicated")
        if is_remark(header):
            return LogEntry("left out", label, "it holds remarks")
        return LogEntry("left out", label, "it is not needed")

    def read_log(self, *concerns: Concern) -> ReadLog:
        """Apply the one rule to the columns that were not used, and account for the whole table."""
        if concerns:
            self.check(*concerns)
        for name, place in self.places.items():
            if (meaning := derived(self.headers[place], name)) and not self.was_named(name):
                option = self.reading.spell("columns", self.handle(place), name)
                fix = f"give the {name} itself; if this column is that, give {option}"
                raise self.error(None, place, f"is {meaning}, by its header", fix)
        roles = {**self._used, **{place: name for name, place in self.places.items()}}
        for number in self.row_numbers if self.layout.copied else ():
            if roles.keys() <= self.layout.copied.get(number, set()):
                option = self.reading.spell("ignore_rows", number)
                fix = f"give {option} if it only continues that row, or unmerge and fill it in"
                problem = "every cell that is read is merged with the row above"
                raise InputError(problem, fix, f"row {number}", self.path)
        left_out = dict(self._left_out)
        read = {self.headers[place] for place in roles} - {""}
        for place in self.others() if len(roles) < len(self.headers) else ():
            if place not in roles:
                left_out[place] = self._unused_entry(place, read)
        entries = (*self._entries, *(left_out[place] for place in sorted(left_out)))
        columns = tuple(
            ColumnUse(place + 1, self.headers[place][:200], role, self.unit(place))
            for place, role in sorted(roles.items())
        )
        rows = spans(self.row_numbers)
        return ReadLog(self.path.name, len(self), rows, columns, entries, self.layout.sheet)
