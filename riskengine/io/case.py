"""Case files, and the case inside a result file."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskengine.core.diagnostics import from_attributes
from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog, read_logs_from_json
from riskengine.core.text import digest_of
from riskengine.io.files import PathLike, is_result_file, write_text
from riskengine.io.formats.toml import noting_encoding, read_toml
from riskengine.io.paths import locate
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.model.records.file_diagnostics import with_file_diagnostics
from riskengine.model.records.table import Column, HasUnits, restore_read_logs, units_beside

if TYPE_CHECKING:
    import xarray as xr


def load_case(path: PathLike) -> Case:
    """Read a TOML case file with its tables, or the case that a result file holds.

    Raises `InputError`, naming the file, the field and the fix.
    """
    return load_case_and_sources(path)[0]


def load_case_and_sources(path: PathLike, *, reuse: bool = False) -> tuple[Case, list[Path]]:
    """Read a case, and list the files that it came from. For `reuse`, see `table_context`."""
    file = Path(path)
    sources = [file]
    try:
        if is_result_file(file):
            from riskengine.io.netcdf import load_result

            return case_of(load_result(file)), sources
        if file.suffix.lower() in (".csv", ".xlsx", ".xls"):
            fix = "give a .toml case. For a table of a fleet, use `riskengine batch`"
            raise InputError("is a table, not a case", fix)
        data = read_toml(file)
        if {"elements", "service_life"} & data.keys():
            fix = "run `riskengine simulate` on it. To make a report, use the result of that"
            raise InputError("describes a fleet, not a case", fix)
        case = case_from_dict(data, file.parent, sources, reuse=reuse)
        return noting_encoding(case, file), sources
    except InputError as error:
        raise error.within(file) from None


def table_context(
    data: Mapping[str, Any], folder: Path, sources: list[Path] | None = None, *, reuse: bool = False
) -> dict[str, Any]:
    """The context in which a record reads its files from `folder`, in `data["units"]`.

    Each file that is read is added to `sources`. With `reuse`, a small table that a recent case
    also read is not parsed again. `model/records/table.py` is the user of this context.
    """
    read_logs: list[ReadLog] = []

    def read_table(source: Any, columns: tuple[Column, ...], beside: Mapping[str, Any]) -> Array:
        from riskengine.io.readers.case_tables import read_case_table, read_shared_table

        units = HasUnits.table_units(data) | units_beside(beside)
        read = read_shared_table if reuse else read_case_table
        rows = read(source, columns, units, folder, read_logs)
        if sources is not None:
            sources.append(locate(folder, source if isinstance(source, str) else source["file"]))
        return rows

    def read_picture(name: str) -> str:
        from riskengine.io import pictures

        path = locate(folder, name)
        if sources is not None:
            sources.append(path)
        return pictures.read_picture(path)

    readers = {"read_table": read_table, "read_picture": read_picture}
    return {**readers, "read_logs": read_logs, "units": data.get("units")}


def case_from_dict(
    data: Mapping[str, Any], folder: Path, sources: list[Path] | None = None, *, reuse: bool = False
) -> Case:
    """Build a case from a file's contents. The other arguments are those of `table_context`."""
    return Case.from_dict(data, table_context(data, folder, sources, reuse=reuse))


def case_of(result: xr.Dataset) -> Case:
    """The case that a result was computed from."""
    if (kind := result.attrs.get("kind", "unknown")) != "risk":
        fix = "give a case, or a result of sfpof"
        if kind in ("batch", "simulation"):
            fix += ". To see this result, use `riskengine report`"
        raise InputError(f"is a result of kind {kind!r}, not of one risk case", fix)
    try:
        inputs = result.attrs["inputs"]
        if digest_of(inputs) != result.attrs["input_digest"]:
            raise ValueError("the digest differs")
        data = json.loads(inputs)
    except (AttributeError, KeyError, ValueError):
        fix = "compute the result again from its case file"
        raise InputError("are damaged in this result", fix, "inputs") from None
    case = Case.from_dict(data)
    restore_read_logs(case, read_logs_from_json(result.attrs.get("tables")))
    # If the case file's code page was guessed, the names that the result holds may be garbled.
    of_file = [each for each in from_attributes(result.attrs) if each.code == "file-not-unicode"]
    return with_file_diagnostics(case, of_file)


def save_case(case: Case, path: PathLike) -> None:
    """Write a case file that stands alone: its tables are inline."""
    import tomli_w

    write_text(path, tomli_w.dumps(case.to_dict()))
