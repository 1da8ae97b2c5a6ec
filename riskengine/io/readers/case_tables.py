"""A case's two-column tables, read from files in the case's own units."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from riskengine.errors import InputError
from riskengine.io.files import read_bytes
from riskengine.io.tables.headers import UNITS
from riskengine.io.tables.reader import DataTable, Field, read_table
from riskengine.model.base import Array
from riskengine.model.table import Column

_MOST_SHARED = 200
_LARGEST_SHARED_BYTES = 100_000
_OPTIONS = ("sheet", "decimal", "separator", "encoding")
_KEYS = ("file", "columns", *_OPTIONS)


def _is_name(value: Any) -> bool:
    return isinstance(value, str | int) and not isinstance(value, bool)


def _check(source: Mapping[str, Any]) -> None:
    for key, value in source.items():
        if key not in _KEYS:
            raise InputError("unknown key", f"remove it; the keys here are {', '.join(_KEYS)}", key)
        if key == "columns":
            if not (
                isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_name, value))
            ):
                fix = 'give two headers or column numbers, such as ["block", "a"]'
                raise InputError("does not name two columns", fix, key)
        elif not (_is_name(value) if key == "sheet" else isinstance(value, str)):
            raise InputError("must be text", "put it in quotes", key)
    if not source.get("file") or "\0" in source["file"]:
        raise InputError("names no file", 'give a name, such as file = "growth.csv"', "file")


@functools.lru_cache(maxsize=256)
def _field(column: Column, length: str | None, stress: str | None, time: str | None) -> Field:
    unit = {
        "length": length,
        "root_length": f"sqrt({length})",
        "stress": stress,
        "time": time,
        "number": "1",
    }[column.quantity]
    return Field(column.name, aliases=column.aliases, unit=unit if unit in UNITS else None)


def _check_implied_unit(table: DataTable, columns: tuple[Column, Column], case: str | None) -> None:
    """Refuse a K/σ of no stated unit beside sizes that are converted: it could be in either."""
    named = {column.quantity: column.name for column in columns}
    if case and {"length", "root_length"} <= named.keys():
        length, root = table.unit(named["length"]), named["root_length"]
        if length not in (None, case) and table.unit(root) is None:
            problem = f"has no unit, while the sizes are in {length} and the case is in {case}"
            fix = f"end its header with (sqrt({length})) or (sqrt({case}))"
            raise table.error(None, root, problem, fix)


def _located(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/")


def read_case_table(
    source: str | Mapping[str, Any],
    columns: tuple[Column, Column],
    units: Mapping[str, str],
    folder: Path,
) -> Array:
    """Read two columns, as an array of shape (n, 2) in the case's `units`.

    `source` is a file name relative to `folder`, or a table of keys: `file`, and any of `sheet`,
    `columns`, `decimal`, `separator` and `encoding`. `units` may name the `length`, `stress` and
    `time`. A header in another unit is converted, but one in another kind of time is refused.
    """
    keys = {"file": source} if isinstance(source, str) else source
    _check(keys)
    fields = [
        _field(c, units.get("length"), units.get("stress"), units.get("time")) for c in columns
    ]
    options: dict[str, Any] = {key: keys[key] for key in _OPTIONS if key in keys}
    table = read_table(
        _located(folder, keys["file"]),
        fields,
        columns=dict(zip((c.name for c in columns), keys.get("columns", ()), strict=False)),
        by_position=True,
        **options,
    )
    _check_implied_unit(table, columns, units.get("length"))
    rows = np.empty((len(table), 2))
    for place, column in enumerate(columns):
        rows[:, place] = table[column.name]
    return rows


_shared: dict[tuple[Any, ...], Array] = {}


def read_shared_table(
    source: str | Mapping[str, Any],
    columns: tuple[Column, Column],
    units: Mapping[str, str],
    folder: Path,
) -> Array:
    """As `read_case_table`, but the same bytes, read in the same way, are parsed only once."""
    if not isinstance(source, str) or not source.lower().endswith(".csv"):
        return read_case_table(source, columns, units, folder)
    content = read_bytes(_located(folder, source))
    key = (content, columns, repr(units))
    if (rows := _shared.get(key)) is None:
        rows = read_case_table(source, columns, units, folder)
        if len(_shared) >= _MOST_SHARED:
            _shared.clear()
        if len(content) <= _LARGEST_SHARED_BYTES:
            _shared[key] = rows
    return rows.copy()
