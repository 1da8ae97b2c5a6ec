"""A case's two-column tables, read from files in the case's own units."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from riskengine.core.read_log import ReadLog
from riskengine.io.files import read_bytes
from riskengine.io.paths import locate
from riskengine.io.readers.curves import curve_rows
from riskengine.io.readers.findings import read_cracks
from riskengine.io.readers.loads.spectra import read_cycles, read_sequence
from riskengine.io.readers.loads.stress_data import read_exceedances
from riskengine.io.readers.rates import read_rates
from riskengine.io.roles.common import STRESS
from riskengine.io.roles.curves import CURVES, OTHER_COLUMNS
from riskengine.io.roles.loads import PEAK
from riskengine.io.tables.headers.parsing import UNITS
from riskengine.io.tables.options import FILE_KEYS, FRAME, from_keys
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.model.exceedance import EXCEEDANCE_COLUMNS
from riskengine.model.growth.columns import CYCLES, PEAKS, RATES, SEQUENCE
from riskengine.model.records.base import Array
from riskengine.model.records.table import FINDINGS, Column

_READERS: dict[tuple[Column, ...], Callable[..., tuple[Array, ReadLog]]] = {
    CYCLES: read_cycles,
    SEQUENCE: read_sequence,
    RATES: read_rates,
}
_MOST_SHARED = 200
_LARGEST_SHARED_BYTES = 100_000


@functools.lru_cache(maxsize=256)
def _field(column: Column, length: str | None, stress: str | None, time: str | None) -> Field:
    unit = {
        "length": length,
        "root_length": f"sqrt({length})",
        "stress": stress,
        "time": time,
        "number": "1",
    }[column.quantity]
    return replace(CURVES[column.name], unit=unit if unit in UNITS else None)


def _check_implied_unit(table: DataTable, columns: tuple[Column, ...], case: str | None) -> None:
    """Refuse a K/σ of no stated unit beside sizes that are converted: it could be in either."""
    named = {column.quantity: column.name for column in columns}
    if case and {"length", "root_length"} <= named.keys():
        length, root = table.unit(named["length"]), named["root_length"]
        if length not in (None, case) and table.unit(root) is None:
            problem = f"has no unit, while the sizes are in {length} and the case is in {case}"
            fix = f"end its header with (sqrt({length})) or (sqrt({case}))"
            raise table.error(None, root, problem, fix)


def read_columns(
    source: Source, columns: tuple[Column, ...], units: Mapping[str, Any], /, **options: Any
) -> tuple[Array, ReadLog]:
    """Read two columns, as an array of shape (n, 2) in `units`, or the three of `FINDINGS`.

    `units` may name the `length`, `stress` and `time`. A header in another unit is converted, but
    one in another kind of time is refused.
    """
    if columns in _READERS:
        return _READERS[columns](source, units, **options)
    if columns == FINDINGS:
        found = read_cracks(source, units.get("time", "hours"), units.get("length"), **options)
        return found.rows, found.read_log
    if columns in (EXCEEDANCE_COLUMNS, PEAKS):
        block = units.get("hours"), units.get("flights")
        level = PEAK if columns == PEAKS else STRESS
        curve = read_exceedances(source, units.get("stress"), *block, level, **options)
        return np.column_stack((curve.stresses, np.asarray(curve.exceedances))), curve.read_log
    fields = [
        _field(c, units.get("length"), units.get("stress"), units.get("time")) for c in columns
    ]
    table = read_table(source, fields, by_position=True, other_columns=OTHER_COLUMNS, **options)
    _check_implied_unit(table, columns, units.get("length"))
    return curve_rows(table, (columns[0].name, columns[1].name)), table.read_log()


def read_frame(
    frame: Source, columns: tuple[Column, ...], units: Mapping[str, Any]
) -> tuple[Array, ReadLog]:
    """As `read_columns`, for a DataFrame in a case, where no option can be given."""
    return read_columns(frame, columns, units, spelling=FRAME)


def read_case_table(
    source: str | Mapping[str, Any],
    columns: tuple[Column, ...],
    units: Mapping[str, str],
    folder: Path,
    read_logs: list[ReadLog] | None = None,
) -> Array:
    """As `read_columns`, for a table named by a file in `folder`.

    Its read log is added to `read_logs`.
    """
    # The counts of findings are optional, so a list of their columns has only the first two.
    listed = columns[:2] if columns == FINDINGS else columns
    name, options = from_keys(source, [column.name for column in listed])
    rows, read_log = read_columns(locate(folder, name), columns, units, **options)
    if read_logs is not None:
        read_logs.append(read_log)
    return rows


# The many cases of a batch often name the same few tables.
_shared: dict[tuple[Any, ...], tuple[Array, ReadLog]] = {}


def read_shared_table(
    source: str | Mapping[str, Any],
    columns: tuple[Column, ...],
    units: Mapping[str, str],
    folder: Path,
    read_logs: list[ReadLog] | None = None,
) -> Array:
    """As `read_case_table`, but the same bytes, read in the same way, are parsed only once."""
    if not isinstance(source, str) or not source.lower().endswith(".csv"):
        return read_case_table(source, columns, units, folder, read_logs)
    path = locate(folder, source)
    content = read_bytes(path)
    key = (content, path.name, columns, repr(units))
    if (read := _shared.get(key)) is None:
        read = read_columns(path, columns, units, spelling=FILE_KEYS)
        if len(_shared) >= _MOST_SHARED:
            _shared.clear()
        if len(content) <= _LARGEST_SHARED_BYTES:
            _shared[key] = read
    rows, read_log = read
    if read_logs is not None:
        read_logs.append(read_log)
    return rows.copy()
