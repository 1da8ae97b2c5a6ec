"""Converting the keys of a case, as its file has them.

The keys are walked beside the records that they were read into, which say what each one is. What
the user wrote keeps its form: an a90 stays an a90, and a list of crack paths stays a list.
"""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar, get_origin

import numpy as np

from riskengine.core.errors import InputError
from riskengine.io.case import table_context
from riskengine.io.conversion.factors import (
    Factors,
    converts_by_scale,
    has_own_units,
    needs_units,
    scaled,
)
from riskengine.io.labels import field_wording, table_columns
from riskengine.io.paths import locate, name_from
from riskengine.model.case import Case
from riskengine.model.growth.growth_case import GrowthCase
from riskengine.model.growth.kinds import TabulatedGrowth
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.growth.paths import growth_paths, strength_paths
from riskengine.model.growth.spectrum import Mission, Spectrum
from riskengine.model.records.base import Record
from riskengine.model.records.file_diagnostics import file_diagnostics, with_file_diagnostics
from riskengine.model.records.table import Column, read_logs_of, restore_read_logs
from riskengine.model.report_notes import ReportPicture
from riskengine.model.units import Units

AnyCase = TypeVar("AnyCase", Case, GrowthCase)


class Conversion(NamedTuple):
    """A case's keys in other units."""

    keys: dict[str, Any]
    notes: list[str]
    """What became of each table in a file, and of each law that names its own units."""


class _Place(NamedTuple):
    """Where a value is in the case."""

    key: str
    """Such as "inspection[1].pod.median"."""
    factors: Factors

    def at(self, step: str | int) -> _Place:
        key = f"{self.key}[{step + 1}]" if isinstance(step, int) else f"{self.key}.{step}"
        return self._replace(key=key.lstrip("."))


def _unit_of(record: type[Record], key: str) -> str | None:
    """The template of a key's unit. A choice among numbers, such as 1 or 2, is a pure number."""
    field = record.model_fields.get(key)
    if field is not None and get_origin(field.annotation) is Literal:
        return ""
    unit: str | None = field_wording(record, key).get("unit")
    return unit


def _scaled_rows(rows: Any, factors: list[float]) -> list[Any]:
    if len(factors) == 1:
        return [scaled(value, factors[0]) for value in rows]
    return [list(map(scaled, row, factors)) for row in rows]


def _with_file_as_cycles(keys: Any, record: type[Record]) -> dict[str, Any]:
    """A spectrum's keys. Its `file`, with the options for reading that, stands for `cycles`."""
    if isinstance(keys, str):
        return {"cycles": keys}
    if "file" not in keys:
        return dict(keys)
    own = {key: value for key, value in keys.items() if key in record.model_fields}
    return own | {"cycles": {key: value for key, value in keys.items() if key not in own}}


class _Converter:
    """Converts one case. Its files are named from `folder`, and will be from `new_folder`."""

    def __init__(self, case: Case | GrowthCase, units: Units, folder: Path, new_folder: Path):
        self._case, self._units = case, units
        self._folder, self._new_folder = folder, new_folder
        self._old_context = table_context({"units": case.units.to_dict()}, folder)
        self._new_context = table_context({"units": units.to_dict()}, folder)
        self.notes: list[str] = []

    def case(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        top = _Place("", Factors.between(self._case.units, self._units))
        return self._fields(keys, self._case, top) | {"units": self._units.to_dict()}

    def _record(self, keys: Any, record: Record, place: _Place) -> Any:
        if isinstance(record, Spectrum | Mission):
            return self._loads(keys, record, place)
        if isinstance(record, GrowthLaw):
            return self._law(keys, record, place)
        if isinstance(record, ReportPicture) and "data" not in keys:
            return self._with_file_renamed(keys)
        return self._fields(keys, record, place)

    def _fields(self, keys: Mapping[str, Any], record: Record, place: _Place) -> dict[str, Any]:
        converted = {}
        for key in keys:
            unit = _unit_of(type(record), key)
            own = math.nan if unit is None else place.factors.of_unit(unit)
            inner = place.at(key)._replace(factors=place.factors._replace(own=own))
            converted[key] = self._field(keys, record, key, inner)
        return converted

    def _field(self, keys: Mapping[str, Any], record: Record, key: str, place: _Place) -> Any:
        value, read = keys[key], getattr(record, key, None)
        if key == "path":  # The record holds only the table that the paths are joined into.
            of_growth = isinstance(record, TabulatedGrowth)
            read = (growth_paths if of_growth else strength_paths)(keys, self._old_context)
        columns = table_columns(type(record), key)
        if columns and not isinstance(read, Record | float | int):
            return self._table(value, columns, record, place)
        return self._value(value, read, place)

    def _value(self, value: Any, read: Any, place: _Place) -> Any:
        """Convert a `value` that was `read` as a record, a tuple or a plain value."""
        if isinstance(value, int | float) and not isinstance(value, bool):
            if math.isnan(place.factors.own):
                fix = "remove it, convert the rest, and add it again in the new units"
                raise InputError("cannot be converted, as its unit is not known", fix, place.key)
            return scaled(value, place.factors.own)
        if isinstance(read, Record):
            return self._record(value, read, place)
        if isinstance(value, list | tuple):
            items = read if isinstance(read, tuple) else [None] * len(value)
            pairs = enumerate(zip(value, items, strict=True))
            return [self._value(each, item, place.at(index)) for index, (each, item) in pairs]
        if isinstance(value, Mapping):
            return {key: self._value(each, None, place.at(key)) for key, each in value.items()}
        return value

    def _law(self, keys: Mapping[str, Any], law: GrowthLaw, place: _Place) -> dict[str, Any]:
        is_own = has_own_units(law, self._case.units)
        place = place._replace(factors=place.factors.in_law(law, is_own))
        converted = self._fields(keys, law, place)
        if law.units is not None and is_own:
            self.notes.append(
                f"The constants in {place.key} stay in the units that they name: "
                f"{law.units.length} and {law.units.toughness_unit}."
            )
            return converted
        converted.pop("units", None)
        if needs_units(law, self._units):
            converted["units"] = self._units.replace(toughness=None).to_dict()
        return converted

    def _loads(self, given: Any, loads: Spectrum | Mission, place: _Place) -> Any:
        keys, factor = _with_file_as_cycles(given, type(loads)), place.factors.load
        by_scale = factor != 1 and converts_by_scale(loads, keys)
        if by_scale:
            place = place._replace(factors=place.factors._replace(load=1.0))
        converted = self._fields(keys, loads, place)
        if by_scale:
            converted["scale"] = scaled(loads.scale, factor)
        source = converted.get("cycles")
        if isinstance(source, str | dict) and (isinstance(given, str) or "file" in given):
            del converted["cycles"]
            converted |= source if isinstance(source, dict) else {"file": source}
        return converted

    def _table(self, value: Any, columns: tuple[Column, ...], owner: Record, place: _Place) -> Any:
        """A table's rows. A file stays named if reading it in the new units gives those rows."""
        factors = [place.factors.of_column(column) for column in columns]
        if not isinstance(value, str | Mapping):
            return _scaled_rows(value, factors)
        beside = dict(vars(owner))
        rows = self._old_context["read_table"](value, columns, beside)
        read_log = self._old_context["read_logs"][-1]
        if isinstance(owner, GrowthLaw) and not has_own_units(owner, self._case.units):
            beside["units"] = None
        if self._reads_as(value, columns, beside, rows * factors[: np.atleast_2d(rows).shape[1]]):
            return self._with_file_renamed(value)
        for doubt in read_log.warnings:
            if doubt.severity == "blocking" and doubt.code not in (self._case.accept or {}):
                problem = f"must be copied into the case, which would hide this: {doubt.message}"
                raise InputError(problem, "settle that first, and then convert", place.key)
        self.notes.append(
            f"{read_log.source} does not state its units, so its converted rows are now in the "
            f"case, as {place.key}. The file is unchanged, and no longer used there."
        )
        return _scaled_rows(rows.tolist(), factors)

    def _reads_as(self, source: Any, columns: tuple[Column, ...], beside: Any, rows: Any) -> bool:
        try:
            read = self._new_context["read_table"](source, columns, beside)
        except InputError:
            return False
        return read.shape == rows.shape and np.allclose(read, rows, rtol=1e-10, atol=0)

    def _with_file_renamed(self, source: Any) -> Any:
        """A file's name, or keys with a `file`, as the new case must give it."""
        if isinstance(source, str):
            return self._renamed(source)
        return {**source, "file": self._renamed(source["file"])}

    def _renamed(self, name: str) -> str:
        if os.path.isabs(name) or self._folder == self._new_folder:
            return name
        return name_from(self._new_folder, locate(self._folder, name))


def convert_keys(
    keys: Mapping[str, Any],
    case: Case | GrowthCase,
    units: Units,
    folder: Path,
    new_folder: Path | None = None,
) -> Conversion:
    """Convert the `keys` that `case` was read from, in `folder`, for a file in `new_folder`."""
    new_folder = new_folder or folder
    converter = _Converter(case, units, folder, new_folder)
    converted = converter.case(keys)
    known = {key: converted[key] for key in converted if key in type(case).model_fields}
    type(case).from_dict(known, table_context(known, new_folder))  # It must still be valid.
    return Conversion(converted, converter.notes)


def convert_record(case: AnyCase, units: Units) -> AnyCase:
    """The same case in other units. It keeps what there is to say of how its files were read."""
    converted = type(case).from_dict(_Converter(case, units, Path(), Path()).case(case.to_dict()))
    restore_read_logs(converted, read_logs_of(case))
    return with_file_diagnostics(converted, file_diagnostics(case))
