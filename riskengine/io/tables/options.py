"""What a user may say about how a table is read, and how advice spells each option."""

from __future__ import annotations

import dataclasses
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of

Name = str | int
Rows = str | int | Sequence[str | int]

FRAME, KEYWORDS = "frame", "keywords"

_RANGE = re.compile(r"\$?([A-Z]{1,3})?\$?(\d{1,8})?[:-]\$?([A-Z]{1,3})?\$?(\d{1,8})?")
_ROWS = re.compile(r"(\d{1,8})(?:[-:](\d{1,8}))?")
_FAR = 10**9
_FLAGS = {"columns": "column", "ignore_columns": "ignore-column"}
_CHOICES = {"decimal": ("point", "comma", ".", ","), "dates": ("dmy", "mdy")}


@dataclass(frozen=True)
class TableOptions:
    """The options of `read_table`, which docs/reference/tables.md describes.

    `flags` is not the user's. It is how this table's flags start, such as "--" or "--growth-". It
    is None where the options are keys of a file, `KEYWORDS` where they are a function's, and
    `FRAME` for a DataFrame in a case, which can have none.
    """

    columns: Mapping[str, Name] | None = None
    sheet: Name | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    dates: str | None = None
    cells: str | None = None
    ignore_columns: Sequence[Name] | None = None
    ignore_rows: Rows | None = None
    keep_rows: Rows | None = None
    flags: str | None = "--"

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if (value := getattr(self, key)) is not None and value not in choices:
                raise InputError(f"{value!r} is not known", f"use {' or '.join(choices[:2])}", key)

    def spell(self, key: str, value: Name, role: str = "") -> str:
        """An option as this user would write it. `role` goes with the key `columns`."""
        if self.flags == FRAME:
            return _as_a_frame(key, value, role)
        if self.flags in (None, KEYWORDS):
            text = json.dumps(str(value) if key.endswith("rows") else value, ensure_ascii=False)
            if key == "columns":
                text = f"{{ {role} = {text} }}" if self.flags is None else f'{{"{role}": {text}}}'
            text = f"[{text}]" if key == "ignore_columns" else text
            return f"{key} = {text}" if self.flags is None else f"{key}={text}"
        text = f"{role}={value}" if role else str(value)
        quoted = text if re.fullmatch(r"[\w=:,.-]+", text) else f'"{text}"'
        return f"{self.flags}{_FLAGS.get(key, key.replace('_', '-'))} {quoted}"

    def row_test(self, key: str) -> Callable[[int], bool]:
        """Whether a row's number is among those of `ignore_rows` or `keep_rows`."""
        given = getattr(self, key)
        items = [] if given is None else [given] if isinstance(given, str | int) else given
        if not items:
            return frozenset[int]().__contains__
        single, ranges = set(), []
        for part in ",".join(map(str, items)).replace(" ", "").split(","):
            match = _ROWS.fullmatch(part)
            if match is None or int(match[2] or match[1]) < int(match[1]):
                fix = "give row numbers, such as 8 or 8,12-14"
                raise InputError(f"{part[:40]!r} is not understood", fix, key)
            if match[2]:
                ranges.append(range(int(match[1]), int(match[2]) + 1))
            else:
                single.add(int(match[1]))
        return lambda row: row in single or any(row in span for span in ranges)

    def window(self) -> tuple[range, slice]:
        """The rows (from 1) and the columns that `cells` keeps."""
        if self.cells is None:
            return range(1, _FAR), slice(0, None)
        match = _RANGE.fullmatch(self.cells.upper().replace(" ", ""))
        if match is not None and any(match.groups()):
            rows = range(int(match[2] or 1), int(match[4] or _FAR) + 1)
            first, last = column_number(match[1] or "A"), column_number(match[3] or "ZZZZ")
            if rows and first <= last:
                return rows, slice(first - 1, last)
        fix = "give a range such as A2:D40, rows such as 2:40, or columns such as A:D"
        raise InputError(f"{self.cells!r} is not understood", fix, "cells")

    def left_out(self) -> Callable[[int], bool]:
        """Whether the user asked to leave a row out, by `ignore_rows` or by `cells`."""
        rows, is_ignored = self.window()[0], self.row_test("ignore_rows")
        return is_ignored if self.cells is None else lambda row: row not in rows or is_ignored(row)

    def entries(self, rows: list[int]) -> list[LogEntry]:
        """The account of the `rows`, and of the columns, that the user asked to leave out."""
        places = [rows_of(rows)] if rows else []
        if self.cells is not None and re.search("[A-Za-z]", self.cells):
            places.append(f"columns outside {self.cells}")
        return [LogEntry("left out", where, "as asked") for where in places]


KEYS = tuple(field.name for field in dataclasses.fields(TableOptions) if field.name != "flags")


def _as_a_frame(key: str, value: Name, role: str) -> str:
    """The frame that would do what an option does."""
    return {
        "columns": f"the frame with column {value!r} renamed {role!r}",
        "ignore_columns": f"the frame without column {value!r}",
        "ignore_rows": f"the frame without row {value}",
        "cells": f"only the frame's rows {value}",
        "decimal": f"numbers in place of text with a decimal {value}",
    }.get(key, "the rows as a list")


def column_number(letters: str) -> int:
    """A column's number from 1, from its name in a spreadsheet."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def column_letters(place: int) -> str:
    """A column's name in a spreadsheet, from its place from 0."""
    return (column_letters(place // 26 - 1) if place >= 26 else "") + chr(65 + place % 26)


def _is_name(value: Any) -> bool:
    return isinstance(value, str | int) and not isinstance(value, bool)


def _are_names(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(map(_is_name, value))


def from_keys(
    source: str | Mapping[str, Any], roles: Sequence[str] = ()
) -> tuple[str, dict[str, Any]]:
    """The file's name and `read_table`'s options, from a TOML value that names a table.

    That is a name, or a table of keys with `file`. `roles` are what a list `columns` stands for.
    """
    if isinstance(source, str):
        return source, {"flags": None}
    if not isinstance(source, Mapping):
        raise InputError("names no file", 'give a name, such as "table.csv"')
    options = dict(source)
    for key, value in source.items():
        if key not in ("file", *KEYS):
            fix = f"remove it; the keys here are file, {', '.join(KEYS)}"
            raise InputError("unknown key", fix, key)
        if key == "columns":
            if roles and _are_names(value) and len(value) == len(roles):
                options[key] = dict(zip(roles, value, strict=True))
            elif not (isinstance(value, Mapping) and _are_names([*value.values()])):
                if len(roles) == 2:
                    fix = 'give two headers or column numbers, such as ["block", "a"]'
                    raise InputError("does not name two columns", fix, key)
                raise InputError("does not name columns", 'write it as { hours = "AFHRS" }', key)
        elif key in ("ignore_columns", "ignore_rows", "keep_rows"):
            options[key] = [value] if _is_name(value) else value
            if not _are_names(options[key]):
                raise InputError("is not a list of names or numbers", "write one, in brackets", key)
        elif not (_is_name(value) if key == "sheet" else isinstance(value, str)):
            raise InputError("must be text", "put it in quotes", key)
    return options.pop("file", ""), {**options, "flags": None}
