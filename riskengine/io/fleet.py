"""Fleet files with their element tables, and the fleet inside a result file."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog, read_logs_from_json
from riskengine.fleet.elements import Element, element_from
from riskengine.fleet.inputs import MOST_ELEMENT_TYPES, Fleet
from riskengine.io.case import table_context
from riskengine.io.files import PathLike, is_result_file
from riskengine.io.paths import locate
from riskengine.io.tables.headers import key_of, parse_header
from riskengine.io.tables.options import FRAME, from_keys
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.io.toml import read_toml
from riskengine.model.table import read_logs_of

if TYPE_CHECKING:
    import xarray as xr

_TEXTS = ("name", "internal_level", "external_level", "notes")
_FLAG = "modification_tested"
_HOURS = ("predicted_life", "actual_life", "second_corrosion_after", "lead_time")
_LENGTHS = ("critical_crack", "fail_safe_crack", "failure_crack")
# The table reader converts no rates, so a header may only confirm the unit that is read.
_PER_HOUR = r"(per)?(f|flight|flt)?(h|hr|hour)"
_RATES = {
    **dict.fromkeys(("slow_growth", "fast_growth"), ("in/h", f"in(ch|ches)?{_PER_HOUR}")),
    **dict.fromkeys(
        ("damage_rate", "corrosion_rate", "second_corrosion_rate"), ("1/h", f"1?{_PER_HOUR}")
    ),
}
_IGNORED = ("note", "comment", "remark", "source", "description")
_ALIASES = {"name": ("element", "element type"), "notes": ("note", "comment", "comments")}


def load_fleet(path: PathLike) -> Fleet:
    """Read a TOML fleet file with its element table, or the fleet that a result file holds.

    Raises `InputError`, naming the file, the element, the field and the fix.
    """
    return read_fleet(path)[0]


def read_fleet(path: PathLike) -> tuple[Fleet, list[Path], list[ReadLog]]:
    """Read a fleet. Also list the files that it came from, and the account of each table."""
    file = Path(path)
    sources: list[Path] = [file]
    read_logs: list[ReadLog] = []
    try:
        if is_result_file(file):
            from riskengine.io.netcdf import load_result

            result = load_result(file)
            return fleet_of(result), sources, read_logs_from_json(result.attrs.get("tables"))
        data = read_toml(file)
        if {"eifs", "max_stress"} & data.keys():
            raise InputError("is a case, not a fleet", "run `riskengine sfpof` on it")
        defaults = _checked_defaults(data.pop("element_defaults", {}))
        given = data.get("elements")
        if isinstance(given, str | dict):
            table = _named_table(given, file.parent)
            data["elements"] = _elements(table, defaults)
            sources.append(table.path)
            read_logs.append(dataclasses.replace(table.read_log(), field="elements"))
        elif isinstance(given, list):
            data["elements"] = [defaults | row if isinstance(row, dict) else row for row in given]
        context = table_context({"units": {"length": "in"}}, file.parent, sources)
        fleet = Fleet.from_dict(data, context)
        return fleet, sources, read_logs + read_logs_of(fleet)
    except InputError as error:
        raise error.within(file) from None


def fleet_of(result: xr.Dataset) -> Fleet:
    """The fleet that a result was simulated from, with its seed."""
    if result.attrs.get("kind") != "simulation":
        raise InputError("is not the result of a simulation", "give a fleet file, or its result")
    try:
        data = json.loads(result.attrs["inputs"])
    except (KeyError, TypeError, ValueError):
        raise InputError("are damaged", "run the fleet file again", "inputs") from None
    return Fleet.from_dict(data)


def _nearest_key(name: str) -> str | None:
    return next(iter(difflib.get_close_matches(name.lower(), Element.model_fields, n=1)), None)


def _checked_defaults(defaults: Any) -> dict[str, Any]:
    if not isinstance(defaults, dict):
        raise InputError("is not a section", "write [element_defaults]", "element_defaults")
    for key in defaults:
        if key not in Element.model_fields:
            fix = f"write {_nearest_key(key)}" if _nearest_key(key) else "remove it"
            raise InputError("unknown key", fix, f"element_defaults.{key}")
    return defaults


@functools.cache
def _field(name: str) -> Field:
    if name in _TEXTS or name == _FLAG:
        aliases = _ALIASES.get(name, ())
        return Field(name, "text", aliases=aliases, required=name == "name")
    unit = "hours" if name in _HOURS else "in" if name in _LENGTHS else "1"
    return Field(name, required=False, blanks=True, unit=None if name in _RATES else unit)


def _named_table(source: str | dict[str, Any], folder: Path) -> DataTable:
    try:
        name, options = from_keys(source)
        path = locate(folder, name)
    except InputError as error:
        fix = error.fix + "; list elements under [[elements]]" * (error.problem == "unknown key")
        field = f"elements.{error.field}".rstrip(".")
        raise InputError(error.problem, fix, field, error.file) from None
    return _open_table(path, options)


def read_elements(frame: Source) -> list[Element]:
    """The elements in a DataFrame, which is read as their file is."""
    return _elements(_open_table(frame, {"flags": FRAME}), {})


def read_element_table(source: Source, **options: Any) -> ReadLog:
    """The account of a table of elements alone, whose blanks its fleet file may fill."""
    table = _open_table(source, options)
    for name in table.places:
        _column(table, name, has_default=True)
    return table.read_log()


def _open_table(source: Source, options: Mapping[str, Any]) -> DataTable:
    table = read_table(source, [_field(name) for name in Element.model_fields], **options)
    if len(table) > MOST_ELEMENT_TYPES:
        problem = f"has more than {MOST_ELEMENT_TYPES:,} rows"
        raise InputError(problem, "group like elements, with a count", file=table.path)
    for place in table.others():
        # A misspelt optional column would otherwise be dropped, and change the answer.
        if table.numbers_the_rows(place):
            continue
        if (header := table.headers[place]) and not header.casefold().startswith(_IGNORED):
            near = _nearest_key(header)
            rename = f"head it {near}" if near and near not in table else "remove it"
            option = table.reading.spell("ignore_columns", table.handle(place))
            fix = f'{rename}; to have it ignored, give {option}, or start its header with "note"'
            raise table.error(None, place, "is not a known column", fix)
        if not header and table.is_numeric(place):
            raise table.doubt(place, "be an input that has lost its header", (), "head it")
    for name, (unit, spellings) in _RATES.items():
        if name in table:
            parts = parse_header(table.headers[table.places[name]])
            stated = parts.full.removeprefix(key_of(name)).replace("illustrative", "")
            if stated and not re.fullmatch(spellings, stated):
                raise table.error(None, name, f"is not in {unit}", f"convert it to {unit}")
    return table


def _column(table: DataTable, name: str, has_default: bool) -> list[Any]:
    """A column's values, with None for a blank."""
    cells = table.names(name) if name != "notes" else [str(cell) for cell in table.text(name)]
    if name == _FLAG:
        flags = table.flags(name, no=("",) if has_default else ()).tolist()
        return [
            f if cell or not has_default else None for cell, f in zip(cells, flags, strict=True)
        ]
    if name.endswith("_level"):
        return [(cell.upper() if len(cell) == 1 else cell.lower()) or None for cell in cells]
    if name in _TEXTS:
        return [" ".join(cell.split()) or None for cell in cells]
    return [None if math.isnan(value) else value for value in table[name].tolist()]


def _elements(table: DataTable, defaults: Mapping[str, Any]) -> list[Element]:
    try:
        columns = {name: _column(table, name, name in defaults) for name in table.places}
    except InputError as error:
        names = zip(table.row_numbers, table.text("name"), strict=True)
        named = next((n for row, n in names if error.field.startswith(f"row {row},")), None)
        field = f"element {named[:100]}: {error.field}" if named else error.field
        raise InputError(error.problem, error.fix, field, error.file) from None
    for name, cells in columns.items():
        if name != "notes" and None in cells:
            value = f"{defaults[name]}, from element_defaults" if name in defaults else "not given"
            blank = [cell is None for cell in cells]
            table.defaulted(blank, name, value, table.text("name"), matters=False)
    elements = []
    for index, row in enumerate(table.row_numbers):
        given = {name: cells[index] for name, cells in columns.items() if cells[index] is not None}
        try:
            elements.append(element_from({**defaults, **given}))
        except InputError as error:
            key = error.field.rpartition(": ")[2]
            if key in defaults and key not in given:
                field = f"{error.field} (from element_defaults)"
                raise InputError(error.problem, error.fix, field) from None
            field = f"row {row}, {error.field}"
            raise InputError(error.problem, error.fix, field, table.path) from None
    return elements
