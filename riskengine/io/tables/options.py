"""What a user may say about how a table is read.

`TableOptions` is the reader's request record. The flags of every command that reads a table, the
keys of a table in a case or a study, and the keywords of the public functions are all its fields.
It is a plain dataclass, because `--help` reads it and must not wait for pydantic.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from riskengine.core import spelling as front_end
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of
from riskengine.core.spelling import Spelling
from riskengine.core.text import listed, quoted

Name = str | int
Rows = str | int | Sequence[str | int]

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " ", "none": "\n"}
DECIMAL_MARKS = {"point": ".", "comma": ","}

_CELL_RANGE = re.compile(r"\$?([A-Z]{1,3})?\$?(\d{1,8})?[:-]\$?([A-Z]{1,3})?\$?(\d{1,8})?")
_ROW_RANGE = re.compile(r"(\d{1,8})(?:[-:](\d{1,8}))?")
_BEYOND_ANY_ROW = 10**9
_LISTS = ("ignore_columns", "title_words", "ignore_rows", "keep_rows")
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
# The options that pair texts, each with an example. Two take a list of values too.
_PAIRS = {
    "column_units": '{ Crack = "mm" }',
    "words": '{ "Not yet due" = "not inspected" }',
    "select_rows": '{ Base = ["Main", "Det"] }',
    "exclude_rows": '{ Status = "Withdrawn" }',
}


class FileKeys(Spelling):
    """For a table that a case or a study names. Its options are keys in the user's own file."""

    def setting(self, name: str, value: object) -> str:
        if not _BARE_KEY.fullmatch(name):
            name = json.dumps(name, ensure_ascii=False)
        if isinstance(value, Mapping):
            pairs = ", ".join(FILE_KEYS.setting(*pair) for pair in value.items())
            return f"{name} = {{ {pairs} }}"
        return f"{name} = {json.dumps(value, ensure_ascii=False)}"


_FRAME_EDITS = {
    "ignore_rows": "the frame without row {}",
    "exclude_rows": "the frame without those rows",
    "title_words": "the frame without its row of notes",
    "cells": "only the frame's rows {}",
    "decimal": "numbers in place of text with a decimal {}",
    "words": "the frame with those words replaced",
}


class FrameEdits(FileKeys):
    """For a DataFrame in a case. It can have no options, so advice says how to change the frame."""

    def setting(self, name: str, value: Any) -> str:
        if name == "columns":
            renames = [f"column {header!r} renamed {role!r}" for role, header in value.items()]
            return f"the frame with {listed(renames)}"
        if name == "column_units":
            return listed(f"({unit}) at the end of {header!r}" for header, unit in value.items())
        if name == "ignore_columns":
            return f"the frame without column {listed(map(repr, value))}"
        if name in KEYS:
            return _FRAME_EDITS.get(name, "the rows as a list").format(value)
        return super().setting(name, value)  # A key beside the table, such as block_hours.


class Within(Spelling):
    """For a second table, whose options are together in one option, such as `growth_reading`."""

    def __init__(self, outer: str) -> None:
        self.outer = outer

    def option(self, name: str) -> str:
        return f"{front_end.option(self.outer)}.{name}"

    def setting(self, name: str, value: object) -> str:
        return front_end.setting(self.outer, {name: value})


FILE_KEYS = FileKeys()
FRAME = FrameEdits()


def _help(form: str, text: str) -> dict[str, str]:
    """What a front end shows of an option: the `form` of its value, and its help `text`."""
    return {"form": form, "help": text}


@dataclass(frozen=True)
class TableOptions:
    """How to read one table. docs/reference/tables.md has an example of each option."""

    columns: Mapping[str, Name | Sequence[Name]] | None = field(
        default=None,
        metadata=_help("ROLE=HEADER", "Give a column a role, by its header or its number from 1."),
    )
    column_units: Mapping[str, str] | None = field(
        default=None,
        metadata=_help("HEADER=UNIT", "Give a column's unit, by its header or its role."),
    )
    words: Mapping[str, str] | None = field(
        default=None,
        metadata=_help("WORDS=MEANING", "Say what some words in the cells mean, in known words."),
    )
    select_rows: Mapping[str, Name | Sequence[Name]] | None = field(
        default=None,
        metadata=_help("HEADER=VALUE", "Read only the rows that have this value in this column."),
    )
    exclude_rows: Mapping[str, Name | Sequence[Name]] | None = field(
        default=None,
        metadata=_help("HEADER=VALUE", "Leave out the rows that have this value in this column."),
    )
    sheet: Name | None = field(
        default=None,
        metadata=_help("NAME", "A workbook's sheet, by its name or its number from 1."),
    )
    cells: str | None = field(
        default=None, metadata=_help("RANGE", "Read only this range, such as A2:D40, or rows 2:40.")
    )
    ignore_columns: Sequence[Name] | None = field(
        default=None, metadata=_help("HEADER", "Leave a column out.")
    )
    title_words: Sequence[str] | None = field(
        default=None,
        metadata=_help("WORD", "Confirm that a word in a title does not change what is read."),
    )
    ignore_rows: Rows | None = field(
        default=None, metadata=_help("ROWS", "Leave rows out, such as 8,12-14.")
    )
    keep_rows: Rows | None = field(
        default=None,
        metadata=_help(
            "ROWS", "Read these rows as data, though they look like comments or totals."
        ),
    )
    decimal: str | None = field(
        default=None, metadata=_help("point|comma", "The decimal mark, if it is ambiguous.")
    )
    dates: str | None = field(
        default=None,
        metadata=_help("dmy|mdy", "The order of day and month in a date like 01/02/2026."),
    )
    separator: str | None = field(
        default=None,
        metadata=_help(
            "NAME", "What separates the columns: comma, semicolon, tab, bar, space or none."
        ),
    )
    encoding: str | None = field(
        default=None, metadata=_help("NAME", "The code page of a text file, such as cp1250.")
    )
    spelling: Spelling | None = None
    """How advice names this table's options, if not as the running front end does.

    The caller sets this, and never the user. See `FILE_KEYS`, `FRAME` and `cli.table_options`.
    """

    def __post_init__(self) -> None:
        if self.decimal not in (None, *DECIMAL_MARKS, *DECIMAL_MARKS.values()):
            raise self._not_understood("decimal", self.decimal, "use point or comma")
        if self.dates not in (None, "dmy", "mdy"):
            raise self._not_understood("dates", self.dates, "use dmy or mdy")
        for key in filter(self.__getattribute__, _PAIRS):
            self._check_pairs(key)
        self._check_units()

    def _check_pairs(self, key: str) -> None:
        pairs = getattr(self, key)
        if isinstance(pairs, Mapping):
            values = [
                as_list(each) if key in ("select_rows", "exclude_rows") else [each]
                for each in pairs.values()
            ]
            if all(values) and all(map(_are_names, values)):
                return
        raise self._not_understood(key, pairs, f"give pairs, as in {_PAIRS[key]}")

    def _check_units(self) -> None:
        for unit in (self.column_units or {}).values():
            from riskengine.io.tables.headers.parsing import unit_named  # It imports pydantic.

            if unit_named(str(unit)) is None:
                fix = "give a unit such as mm, ksi, hours, flights, MPa*sqrt(m) or hours/year"
                raise self._not_understood("column_units", unit, fix)

    def _not_understood(self, key: str, value: object, fix: str) -> InputError:
        return InputError(f"{quoted(value)} is not understood", fix, self.option(key))

    def option(self, key: str) -> str:
        """The name of an option, as this table's user knows it."""
        return self.spelling.option(key) if self.spelling else str(front_end.option(key))

    def setting(self, key: str, value: object) -> str:
        """An option with its whole value, as this table's user would write it."""
        return (self.spelling or front_end).setting(key, value)

    def spell(self, key: str, value: Name, role: str = "") -> str:
        """As `setting`, for one header or row. For `columns`, `role` is what that header is."""
        if key == "columns":
            return self.setting(key, {role: value})
        if key == "ignore_columns":
            return self.setting(key, [value])
        return self.setting(key, str(value))

    def decimal_mark(self) -> str | None:
        """The decimal mark that was asked for, as its character."""
        return DECIMAL_MARKS.get(self.decimal or "", self.decimal)

    def separator_mark(self) -> str | None:
        """The separator that was asked for, as its character. A line break means one column."""
        if self.separator not in (None, *SEPARATORS, *SEPARATORS.values()):
            fix = f"use {listed(SEPARATORS, 'or')}"
            raise self._not_understood("separator", self.separator, fix)
        return SEPARATORS.get(self.separator or "", self.separator)

    def row_test(self, key: str) -> Callable[[int], bool]:
        """The test of whether a row's number is among those of `ignore_rows` or `keep_rows`."""
        given = getattr(self, key)
        if isinstance(given, str | int):
            given = [given]
        if not given:
            return frozenset[int]().__contains__
        single, ranges = set(), []
        for part in ",".join(map(str, given)).replace(" ", "").split(","):
            match = _ROW_RANGE.fullmatch(part)
            if match is None or int(match[2] or match[1]) < int(match[1]):
                raise self._not_understood(key, part, "give row numbers, such as 8 or 8,12-14")
            if match[2]:
                ranges.append(range(int(match[1]), int(match[2]) + 1))
            else:
                single.add(int(match[1]))
        return lambda row: row in single or any(row in span for span in ranges)

    def window(self) -> tuple[range, slice]:
        """The rows (from 1) and the columns (from 0) that `cells` keeps."""
        if self.cells is None:
            return range(1, _BEYOND_ANY_ROW), slice(0, None)
        match = _CELL_RANGE.fullmatch(self.cells.upper().replace(" ", ""))
        if match is not None and any(match.groups()):
            left, top, right, bottom = match.groups()
            rows = range(int(top or 1), int(bottom or _BEYOND_ANY_ROW) + 1)
            first, last = column_number(left or "A"), column_number(right or "ZZZZ")
            if rows and first <= last:
                return rows, slice(first - 1, last)
        fix = "give a range such as A2:D40, rows such as 2:40, or columns such as A:D"
        raise self._not_understood("cells", self.cells, fix)

    def left_out(self) -> Callable[[int], bool]:
        """The test of whether the user asked to leave a row out, by `ignore_rows` or `cells`."""
        rows, is_ignored = self.window()[0], self.row_test("ignore_rows")
        if self.cells is None:
            return is_ignored
        return lambda row: row not in rows or is_ignored(row)

    def entries(self, rows: list[int]) -> list[LogEntry]:
        """The read log's entries for the `rows`, and any columns, that the user left out."""
        places = [rows_of(rows)] if rows else []
        if self.cells is not None and re.search("[A-Za-z]", self.cells):
            places.append(f"columns outside {self.cells}")
        return [LogEntry("left out", where, "as asked") for where in places]


OPTIONS = {each.name: each.metadata for each in fields(TableOptions) if each.metadata}
"""The `form` and the `help` of each option that a user may give."""
KEYS = tuple(OPTIONS)


def column_number(letters: str) -> int:
    """A column's number from 1, from its name in a spreadsheet: 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def column_letters(place: int) -> str:
    """A column's name in a spreadsheet, from its place from 0: AA for 26."""
    before = column_letters(place // 26 - 1) if place >= 26 else ""
    return before + chr(ord("A") + place % 26)


def _is_name(value: Any) -> bool:
    return isinstance(value, str | int) and not isinstance(value, bool)


def as_list(given: Any) -> list[Any]:
    """An option's value that may be one item or a list of them, as a list."""
    return list(given) if isinstance(given, list | tuple) else [given]


def _are_names(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(map(_is_name, value))


def _columns_key(value: Any, roles: Sequence[str]) -> Mapping[str, Name]:
    """The key `columns`, which is a table of roles, or a list in the order of `roles`."""
    if roles and _are_names(value) and len(value) == len(roles):
        return dict(zip(roles, value, strict=True))
    if isinstance(value, Mapping) and all(_are_names(as_list(each)) for each in value.values()):
        return value
    if len(roles) == 2:
        fix = 'give two headers or column numbers, such as ["block", "a"]'
        raise InputError("does not name two columns", fix, "columns")
    raise InputError("does not name columns", 'write it as { hours = "AFHRS" }', "columns")


def _checked_key(key: str, value: Any, roles: Sequence[str]) -> Any:
    """One key's value, in the form that `TableOptions` takes."""
    if key not in ("file", *KEYS):
        raise InputError("unknown key", f"remove it; the keys here are file, {listed(KEYS)}", key)
    if key == "columns":
        return _columns_key(value, roles)
    if key in _PAIRS:
        return value  # `TableOptions` checks these.
    if key in _LISTS:
        names = [value] if _is_name(value) else value
        if not _are_names(names):
            raise InputError("is not a list of names or numbers", "write it as [2, 5]", key)
        return names
    if isinstance(value, str) or (key == "sheet" and _is_name(value)):
        return value
    raise InputError("must be text", "put it in quotes", key)


def from_keys(
    source: str | Mapping[str, Any], roles: Sequence[str] = ()
) -> tuple[str, dict[str, Any]]:
    """The file's name and `read_table`'s options, from a TOML value that names a table.

    That is a name, or a table of keys with `file`. `roles` are what a list `columns` stands for.
    """
    if isinstance(source, str):
        return source, {"spelling": FILE_KEYS}
    if not isinstance(source, Mapping):
        raise InputError("names no file", 'give a name, such as "table.csv"')
    options = {key: _checked_key(key, value, roles) for key, value in source.items()}
    return options.pop("file", ""), {**options, "spelling": FILE_KEYS}
