"""The one table reader: CSV, TSV, blank-separated columns and xlsx, as people save them.

    table = read_table(path, [
        Field("tail", "text", aliases=("aircraft", "serial"), required=False),
        Field("hours", aliases=("flight hours",), blanks=True, unit="hours"),
        Field("crack", aliases=("a", "size"), unit="mm"),      # crack_in is converted
        Field("cracked", "flag"),
    ], sheet=sheet, columns={"hours": "AFHRS"})                # the user's own header

    table["hours"]                  # floats; text gives strings and a flag booleans
    "tail" in table                 # whether an optional column is there
    table.unit("crack")             # the unit in its header ("in"), or None
    table.require(table["crack"] > 0, "crack", "is not positive", "correct it")  # names the row
    [table.numbers(place, blanks=True) for place in table.others()]              # a wide table
    table.notes                     # what was assumed or left out: show these as warnings

Whatever could be read in two ways is refused with an `InputError` that names the row and the fix.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.errors import InputError
from riskengine.io.files import PathLike
from riskengine.io.tables.cells import SAMPLE_ROWS, read_cells
from riskengine.io.tables.fields import Field, listing, match_fields, names_any, rank
from riskengine.io.tables.headers import UNITS, conversion, key_of, parse_header
from riskengine.io.tables.layout import Layout, find_layout
from riskengine.io.tables.numerals import is_number, proven_marks, value_of
from riskengine.model.base import Array

__all__ = ["DataTable", "Field", "read_table"]

YES = frozenset({"y", "yes", "1", "x", "true", "t", "✓", "✔", "ja", "j", "oui", "si", "sí", "wahr"})
NO = frozenset({"n", "no", "0", "false", "-", "–", "nein", "non", "falsch", "nil", "none"})
MISSING = frozenset({"", "-", "–", "—", "?", "na", "n/a", "nan", "null", "none", "unknown", "unk"})
_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_COUNTED = ("hours", "flights", "cycles")
_WITH_UNIT = re.compile(r"(.{0,40}\d) ?([^\W\d]{1,12})")
_HOURS_AND_MINUTES = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?")


class DataTable:
    """A table that has been read. A column is given by its field's name, or its place from 0.

    `headers` are as written (blank where there are none), `row_numbers` are the rows' lines in
    the file, and `places` gives the place of each field that was found.
    """

    def __init__(
        self, path: Path, layout: Layout, fields: Sequence[Field], separator: str, mark: str | None
    ) -> None:
        self.path = path
        self.headers = layout.headers
        self.row_numbers = layout.numbers
        self.notes = layout.notes
        self.places: dict[str, int] = {}
        self._rows = layout.rows
        self._fields = {field.name: field for field in fields}
        self._separator, self._mark = separator, mark
        self._values: dict[str, NDArray[Any]] = {}
        self._marks_elsewhere: set[str] | None = None

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self.places

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._values:
            field = self._fields[name]
            if field.kind == "number":
                self._values[name] = self.numbers(name, blanks=field.blanks, unit=field.unit)
            elif field.kind == "flag":
                self._values[name] = self.flags(name)
            else:
                self._values[name] = np.array([str(c) for c in self.text(name)], dtype=object)
        return self._values[name]

    def _place(self, column: str | int) -> int:
        if isinstance(column, int):
            return column
        if column not in self.places:
            fix = f"head a column {column!r}, or name it (in a command, --column {column}=HEADER)"
            raise InputError(f"has no {column} column; {listing(self.headers)}", fix, "", self.path)
        return self.places[column]

    def header(self, column: str | int) -> str:
        """A column's header as written, or its number if it has none."""
        place = self._place(column)
        return self.headers[place][:60] or str(place + 1)

    def unit(self, column: str | int) -> str | None:
        """The unit that a column's header states, as a key of `headers.UNITS`."""
        return parse_header(self.headers[self._place(column)]).unit

    def others(self) -> list[int]:
        """The places of the columns that hold something and belong to no field."""
        free = (place for place in range(len(self.headers)) if place not in self.places.values())
        return [place for place in free if any(row[place] for row in self._rows)]

    def error(self, index: int | None, column: str | int, problem: str, fix: str) -> InputError:
        """An error about the cell in data row `index` (from 0), or about the whole column."""
        where = f"column {self.header(column)}"
        if index is not None:
            cell = self._rows[index][self._place(column)]
            where = f"row {self.row_numbers[index]}, {where}"
            problem = f"{repr(str(cell)[:40]) if cell else 'a blank'} {problem}"
        return InputError(problem, fix, where, self.path)

    def require(self, holds: ArrayLike, column: str | int, problem: str, fix: str) -> None:
        """Refuse the first row where `holds` is false. `problem` follows the cell's text."""
        broken = np.flatnonzero(~np.asarray(holds))
        if broken.size:
            raise self.error(int(broken[0]), column, problem, fix)

    def text(self, column: str | int) -> list[str]:
        """A column's cells, trimmed."""
        place = self._place(column)
        return [row[place] for row in self._rows]

    def flags(
        self, column: str | int, *, yes: Collection[str] = (), no: Collection[str] = ()
    ) -> NDArray[np.bool_]:
        """A column of yes and no, with more lower-case words for each if wanted.

        A blank is no where only the yeses are marked. Beside written noes, it is refused.
        """
        cells = [re.sub(r"^([01])[.,]0*$", r"\1", c.casefold()) for c in self.text(column)]
        words = set(cells)
        true = YES.union(yes) - set(no)
        false = NO.union(no, "f" * ("t" in words)) - set(yes)
        if not words & (false - {"-", "–"}):
            false |= {""}
        if unknown := words - true - false:
            index = next(index for index, cell in enumerate(cells) if cell in unknown)
            raise self.error(index, column, "is neither yes nor no", "write Y or N (or 1 or 0)")
        return np.array([cell in true for cell in cells], dtype=bool)

    def numbers(
        self,
        column: str | int,
        *,
        blanks: bool = False,
        unit: str | None = None,
        missing: Collection[str] = (),
    ) -> Array:
        """A column of finite numbers, as `Field` describes. `missing` adds words for a blank."""
        factor = self._factor(column, unit)
        cells = self.text(column)
        if missing:
            cells = ["" if cell.casefold() in missing else cell for cell in cells]
        if self.unit(column) == "%":
            cells = [type(cell)(cell.rstrip("% ")) for cell in cells]
        values = self._plain_numbers(cells, column)
        if values is None:
            values = self._written_numbers(cells, column, blanks)
        if factor == 1.0:
            return values
        with np.errstate(over="ignore"):
            # Rounded, so that 25.4 mm is 1 inch exactly and still meets a critical size of 1.
            values = np.array([float(f"{value:.15g}") for value in (values * factor).tolist()])
        self.require(~np.isinf(values), column, "is too large", "correct it")
        return values

    def _factor(self, column: str | int, wanted: str | None) -> float:
        header = parse_header(self.headers[self._place(column)])
        if wanted is None:
            return 1.0
        if header.scaled:
            fix = "write the values in full, and take the multiplier out of the header"
            raise self.error(None, column, "its header holds a multiplier", fix)
        if header.unit is None:
            field = self._fields.get(str(column))
            explained = field is not None and rank(field, header.remark) is not None
            if header.remark and wanted != "1" and not explained:
                fix = f"write a known unit, such as ({wanted}), in the header"
                raise self.error(None, column, f"{header.remark!r} is not a known unit", fix)
            return 1.0
        factor = conversion(header.unit, wanted)
        if factor is None:
            needed = "a plain number" if wanted == "1" else wanted
            fix = "correct the header or the unit asked for, or name the column to use"
            raise self.error(None, column, f"is in {header.unit}, but {needed} is needed", fix)
        return factor

    def _other_marks(self) -> set[str]:
        if self._marks_elsewhere is None:
            rows = self._rows[: 10 * SAMPLE_ROWS]
            texts = {self.places.get(n) for n, f in self._fields.items() if f.kind != "number"}
            places = [place for place in range(len(self.headers)) if place not in texts]
            self._marks_elsewhere = proven_marks(row[place] for row in rows for place in places)
        return self._marks_elsewhere

    def _plain_numbers(self, cells: list[str], column: str | int) -> Array | None:
        """The quick way, for a column that Python reads as a person would."""
        joined = "".join(cells)
        if "_" in joined or "," in joined:
            return None
        if "." in joined and self._mark != ".":
            if self._mark == ",":
                return None
            has_commas = "," in "".join(map("".join, self._rows[: 10 * SAMPLE_ROWS]))
            is_doubtful = has_commas or self._may_group_with_points(column)
            if is_doubtful and not proven_marks(cells[:SAMPLE_ROWS]):
                return None
        try:
            values = np.array(list(map(float, cells)))
        except ValueError:
            return None
        return values if np.isfinite(values).all() else None

    def _may_group_with_points(self, column: str | int) -> bool:
        """Whether 12.237 could well be twelve thousand here."""
        return self._separator == ";" or (self._separator != "," and self.unit(column) in _COUNTED)

    def _decimal_mark(self, cells: list[str], column: str | int) -> str | None:
        """The column's decimal mark, or None if nothing settles it."""
        if self._mark:
            return self._mark
        distinct = set(cells)
        proven = proven_marks(distinct) or self._other_marks()
        if proven:
            return next(iter(proven)) if len(proven) == 1 else None
        if not any("," in cell for cell in distinct):
            return None if self._may_group_with_points(column) else "."
        if self._separator == "," and self.unit(column) in _COUNTED:
            self.notes.append(f"commas in column {self.header(column)} are read as thousands")
            return "."
        return None

    def _written_numbers(self, cells: list[str], column: str | int, blanks: bool) -> Array:
        unit = self.unit(column)
        if unit:
            cells = [_without_unit(cell, unit) for cell in cells]
        mark, in_hours = self._decimal_mark(cells, column), unit == "hours"
        values = []
        for index, cell in enumerate(cells):
            value = value_of(cell, mark or ".")
            if mark is None and (other := value_of(cell, ",")) != value:
                if value is not None and other is not None:
                    fix = "set the decimal option to point or comma"
                    raise self.error(index, column, f"could be {value:g} or {other:g}", fix)
                value = other if value is None else value
            if value is None and in_hours and (clock := _HOURS_AND_MINUTES.fullmatch(cell)):
                value = int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
            if value is None and blanks and cell.casefold() in MISSING:
                value = math.nan
            if value is None or math.isinf(value):
                raise self.error(index, column, "is not a number", _number_fix(cell, value))
            values.append(value)
        return np.array(values)


def _without_unit(cell: str, unit: str) -> str:
    """A cell such as `2.4 mm` without its unit, if that only repeats the header's."""
    match = _WITH_UNIT.fullmatch(cell) if cell[-1:].isalpha() else None
    return match[1] if match and parse_header(match[2]).unit == unit else cell


def _number_fix(cell: str, value: float | None) -> str:
    if cell.startswith("#"):
        return "recalculate the workbook, correct the formula and save it"
    if value is None and is_number(cell):
        return "use one decimal mark throughout, and check the decimal option"
    return "write a finite number alone, with its unit in the header, or remove the row"


def _place_by_position(table: DataTable, fields: Sequence[Field]) -> None:
    """Give the fields that no header names the columns that are left, if they pair off."""
    missing = [field for field in fields if field.required and field.name not in table]
    if not missing:
        return
    free = table.others()
    for field in missing[:]:
        quantity = UNITS[field.unit][0] if field.unit else None
        alike = [place for place in free if UNITS.get(table.unit(place) or "", " ")[0] == quantity]
        if len(alike) == 1:
            table.places[field.name] = alike[0]
            missing.remove(field)
            free.remove(alike[0])
    if len(free) > len(missing):
        free = [place for place in free if any(map(is_number, table.text(place)[:SAMPLE_ROWS]))]
    if len(free) == len(missing):
        table.places.update(zip((field.name for field in missing), free, strict=True))


def read_table(
    path: PathLike,
    fields: Sequence[Field],
    *,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    by_position: bool = False,
    complete: bool = True,
    several: bool = False,
) -> DataTable:
    """Read the table in a text file or a workbook, and find `fields` among its columns.

    The first five options are the user's to set. `columns` maps a field's name to a header, or to
    a column's number from 1. `sheet` is a name or a number from 1. `decimal` is "point" or
    "comma". `separator` is "comma", "semicolon", "tab", "bar", "space" or "none" (one column).

    With `by_position`, required fields that no header names take the remaining columns in order,
    if there are just as many. With `complete=False`, a missing required field is refused only
    when it is used, so that a caller can accept several layouts. `several` says that one
    column is never the whole table, though only one is required. Cells are parsed when used.
    """
    file, names = path if isinstance(path, Path) else Path(path), dict(columns or {})
    wanted = tuple(fields)
    chosen = {key_of(str(name)) for name in names.values() if not str(name).isdigit()}

    def known(cell: str) -> bool:
        if not cell or cell[0].isdigit():
            return False
        return names_any(wanted, cell) or (bool(chosen) and parse_header(cell).full in chosen)

    try:
        if decimal is not None and decimal not in _DECIMALS:
            raise InputError(f"{decimal!r} is not known", "use point or comma", "decimal")
        lone = not several and len(names) <= 1 and sum(f.required for f in fields) <= 1
        cells = read_cells(
            file, sheet=sheet, encoding=encoding, separator=separator, lone=lone, known=known
        )
        layout = find_layout(cells, known)
        table = DataTable(file, layout, fields, cells.separator, _DECIMALS.get(decimal or ""))
        table.places = match_fields(fields, layout.headers, names)
    except InputError as error:
        raise error.within(file) from None
    if by_position:
        _place_by_position(table, fields)
    for field in fields:
        if complete and field.required:
            table.header(field.name)
    return table
