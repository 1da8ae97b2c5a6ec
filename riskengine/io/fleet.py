"""Fleet files with their element tables, and the fleet inside a result file."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog, read_logs_from_json
from riskengine.core.spelling import section
from riskengine.fleet.elements import Element, element_field
from riskengine.fleet.inputs import MOST_ELEMENT_TYPES, Fleet
from riskengine.io.case import table_context
from riskengine.io.files import PathLike, is_result_file
from riskengine.io.formats.toml import noting_encoding, read_toml
from riskengine.io.paths import locate
from riskengine.io.tables.headers.fields import is_understood
from riskengine.io.tables.options import FRAME, KEYS, from_keys
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.model.records.table import read_logs_of

if TYPE_CHECKING:
    import xarray as xr

_TEXTS = ("name", "internal_level", "external_level", "notes")
_FLAG = "modification_tested"
_HOURS = ("predicted_life", "actual_life", "second_corrosion_after", "lead_time")
_LENGTHS = ("critical_crack", "fail_safe_crack", "failure_crack")
# The table reader does not convert rates. So a header may state only the unit that is expected,
# which is listed here with the ways to write it.
_RATES = {
    **dict.fromkeys(
        ("slow_growth", "fast_growth"), ("in/h", "in per hour", "inch per hour", "inches per hour")
    ),
    **dict.fromkeys(
        ("damage_rate", "corrosion_rate", "second_corrosion_rate"),
        ("1/h", "per hour", "1 per hour"),
    ),
}
# A column whose header starts with one of these is not an input.
_IGNORED = ("note", "comment", "remark", "source", "description")
_ALIASES = {"name": ("element", "element type"), "notes": ("note", "comment", "comments")}


class LoadedFleet(NamedTuple):
    """A fleet, and where it came from."""

    fleet: Fleet
    sources: list[Path]
    """Its file, and the files of its tables."""
    read_logs: list[ReadLog]
    """How each table was read."""


def load_fleet(path: PathLike) -> Fleet:
    """Read a TOML fleet file with its element table, or the fleet that a result file holds."""
    return read_fleet(path).fleet


def read_fleet(path: PathLike) -> LoadedFleet:
    """As `load_fleet`, with the files that were read."""
    file = Path(path)
    try:
        if not is_result_file(file):
            return _read_fleet_file(file)
        from riskengine.io.netcdf import load_result

        result = load_result(file)
        read_logs = read_logs_from_json(result.attrs.get("tables"))
        return LoadedFleet(fleet_of(result), [file], read_logs)
    except InputError as error:
        raise error.within(file) from None


def _read_fleet_file(file: Path) -> LoadedFleet:
    data = read_toml(file)
    if {"eifs", "max_stress"} & data.keys():
        raise InputError("is a case, not a fleet", "run `riskengine sfpof` on it")
    sources, read_logs = [file], []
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
    fleet = noting_encoding(Fleet.from_dict(data, context), file)
    return LoadedFleet(fleet, sources, read_logs + read_logs_of(fleet))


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
    """How the table reader finds and converts the column of one of an element's keys."""
    if name in _TEXTS or name == _FLAG:
        aliases = _ALIASES.get(name, ())
        return Field(name, "text", aliases=aliases, required=name == "name")
    unit: str | None = "1"
    if name in _HOURS:
        unit = "hours"
    elif name in _LENGTHS:
        unit = "in"
    elif name in _RATES:
        return Field(name, required=False, blanks=True, qualifiers=_RATES[name])
    return Field(name, required=False, blanks=True, unit=unit)


def _named_table(source: str | dict[str, Any], folder: Path) -> DataTable:
    """The table that the key `elements` names."""
    try:
        name, options = from_keys(source)
        path = locate(folder, name)
    except InputError as error:
        fix = error.fix
        if isinstance(source, dict) and error.field in source.keys() - {"file", *KEYS}:
            # Probably an element's own key, under [elements] with single brackets.
            fix += f". To list elements in this file, put each under {section('[[elements]]')}"
        field = f"elements.{error.field}".rstrip(".")
        raise InputError(error.problem, fix, field, error.file) from None
    return _open_table(path, options)


def read_elements(frame: Source) -> list[Element]:
    """The elements in a DataFrame, which is read as their file is."""
    return _elements(_open_table(frame, {"spelling": FRAME}), {})


def read_element_table(source: Source, **options: Any) -> ReadLog:
    """Check a table of elements without its fleet file. Blanks pass, since that may fill them."""
    table = _open_table(source, options)
    for name in table.places:
        _column(table, name, has_default=True)
    return table.read_log()


def _open_table(source: Source, options: Mapping[str, Any]) -> DataTable:
    table = read_table(source, [_field(name) for name in Element.model_fields], **options)
    if len(table) > MOST_ELEMENT_TYPES:
        problem = f"has more than {MOST_ELEMENT_TYPES:,} rows"
        raise InputError(problem, "group like elements, with a count", file=table.path)
    _refuse_unknown_columns(table)
    _check_rate_units(table)
    return table


def _refuse_unknown_columns(table: DataTable) -> None:
    """A misspelt optional column would otherwise be dropped, and change the answer."""
    for place in table.others():
        if table.numbers_the_rows(place):
            continue
        header = table.headers[place]
        if not header and table.is_numeric(place):
            raise table.unused_column(place, "be an input that has lost its header", (), "head it")
        if header and not header.casefold().startswith(_IGNORED):
            near = _nearest_key(header)
            remedy = f"rename it {near}" if near and near not in table else "remove it"
            ignore = table.reading.spell("ignore_columns", table.handle(place))
            fix = f'{remedy}. To have it ignored, give {ignore}, or start its header with "note"'
            raise table.error(None, place, "is not a known column", fix)


def _check_rate_units(table: DataTable) -> None:
    for name, (unit, *_) in _RATES.items():
        if name in table and not is_understood(_field(name), table.header(name)):
            raise table.error(None, name, f"is not in {unit}", f"convert it to {unit}")


def _flags(table: DataTable, has_default: bool) -> list[bool | None]:
    """The column of yes and no. A blank is None if there is a default, and is otherwise refused."""
    cells = table.names(_FLAG)
    if not has_default:
        return list(table.flags(_FLAG, no=()).tolist())
    flags = table.flags(_FLAG, no=("",)).tolist()
    return [flag if cell else None for cell, flag in zip(cells, flags, strict=True)]


def _tidied(cell: str, name: str) -> str | None:
    """A cell of text, or None for a blank. A level is one of A to D, or "none", in any case."""
    if name.endswith("_level"):
        cell = cell.upper() if len(cell) == 1 else cell.lower()
        return cell or None
    return " ".join(cell.split()) or None


def _column(table: DataTable, name: str, has_default: bool) -> list[Any]:
    """A column's values, with None for a blank."""
    if name == _FLAG:
        return _flags(table, has_default)
    cells = table.text(name) if name == "notes" else table.names(name)
    if name in _TEXTS:
        return [_tidied(str(cell), name) for cell in cells]
    return [None if math.isnan(value) else value for value in table[name].tolist()]


def _naming_the_element(error: InputError, table: DataTable) -> InputError:
    """An error whose field is a cell of the table, with the name of that row's element."""
    for row, name in zip(table.row_numbers, table.text("name"), strict=True):
        if name and error.field.startswith(f"row {row},"):
            field = f"element {name[:100]}: {error.field}"
            return InputError(error.problem, error.fix, field, error.file)
    return error


def _columns(table: DataTable, defaults: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Each column's values, by its key. The read log says what becomes of the blanks."""
    try:
        columns = {name: _column(table, name, name in defaults) for name in table.places}
    except InputError as error:
        raise _naming_the_element(error, table) from None
    for name, cells in columns.items():
        if name != "notes" and None in cells:
            value = f"{defaults[name]}, from element_defaults" if name in defaults else "no value"
            is_blank = [cell is None for cell in cells]
            table.defaulted(is_blank, name, value, table.text("name"), matters=False)
    return columns


def _elements(table: DataTable, defaults: Mapping[str, Any]) -> list[Element]:
    """An element for each row. `defaults` fill its blanks, and the columns that it lacks."""
    columns = _columns(table, defaults)
    elements = []
    for index, row in enumerate(table.row_numbers):
        given = {name: cells[index] for name, cells in columns.items() if cells[index] is not None}
        values = {**defaults, **given}
        try:
            elements.append(Element.from_dict(values))
        except InputError as error:
            field = element_field(values, error.field)
            if error.field in defaults and error.field not in given:
                field = f"{field} (from element_defaults)"
                raise InputError(error.problem, error.fix, field) from None
            raise InputError(error.problem, error.fix, f"row {row}, {field}", table.path) from None
    return elements
