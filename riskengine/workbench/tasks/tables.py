"""Reading a table for one field of a form, as the case itself would read it."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.io.paths import locate
from riskengine.io.readers.case_tables import read_columns
from riskengine.io.tables.headers.parsing import UNITS
from riskengine.io.tables.options import from_keys
from riskengine.io.tables.reader import Pasted, Source, watching_tables
from riskengine.model.records.base import Array, Count, Record
from riskengine.model.records.table import FINDINGS, HasUnits, units_beside
from riskengine.report.answer import read_log_table
from riskengine.workbench.forms.schema import TABLES
from riskengine.workbench.tasks.columns import OWN_READERS, columns_of
from riskengine.workbench.tasks.job import Reply, TaskInput, as_records
from riskengine.workbench.wire import fault_data

_MOST_DRAWN = 2_000


class TableOptionsForm(Record):
    """The form of `TableOptions`, with the one type in which the page offers each option."""

    sheet: str | None = None
    cells: str | None = None
    columns: dict[str, str | Count | tuple[str, ...]] | None = None
    column_units: dict[str, str] | None = None
    words: dict[str, str] | None = None
    select_rows: dict[str, str | tuple[str, ...]] | None = None
    exclude_rows: dict[str, str | tuple[str, ...]] | None = None
    ignore_columns: tuple[str, ...] | None = None
    title_words: tuple[str, ...] | None = None
    ignore_rows: str | None = None
    keep_rows: str | None = None
    decimal: str | None = None
    dates: str | None = None
    separator: str | None = None
    encoding: str | None = None


class _TableRequest(Record):
    """What the page sends to have a table read."""

    layout: str
    """Which columns are wanted: a key of `TABLES` or of `OWN_READERS`."""
    source: Any
    """A file's name, or keys with a `file` or a `text` and any options for reading it."""
    beside: dict[str, Any]
    """The keys of the table's own section that bear on how it is read."""


def source_of(job: TaskInput, given: Any, roles: list[str]) -> tuple[Source, dict[str, Any]]:
    """A table and its options, from a file's name, or from keys with a `file` or a `text`."""
    source: Source
    if isinstance(given, Mapping) and isinstance(given.get("text"), str):
        keys = {key: value for key, value in given.items() if key != "text"}
        source, options = Pasted(given["text"]), from_keys(keys, roles)[1]
    else:
        name, options = from_keys(given, roles)
        source = locate(job.path.parent, name)
    # These options come from a form, so advice names them by its labels and not as a file's keys.
    options.pop("spelling", None)
    return source, options


def stated_units(read_log: ReadLog, quantity: str) -> set[str]:
    """The units of one quantity that a table's headers state."""
    units = (column.unit for column in read_log.columns)
    return {unit for unit in units if unit and unit in UNITS and UNITS[unit][0] == quantity}


def unstated(
    read_log: ReadLog, units: Mapping[str, Any], quantities: Sequence[str]
) -> list[Diagnostic]:
    """A warning for each quantity whose unit the table leaves to the case's `units`."""
    return [
        Diagnostic(
            "form-table-unit-assumed",
            f"No header gives a unit of {quantity}, so the case's own is used ({units[quantity]}).",
            [read_log.source],
        )
        for quantity in dict.fromkeys(quantities)
        if quantity in units and not stated_units(read_log, quantity)
    ]


def _thinned(rows: Array) -> Array:
    """Evenly spaced rows, with the first and the last, and no more than the page can draw."""
    if len(rows) <= _MOST_DRAWN:
        return rows
    return rows[np.linspace(0, len(rows) - 1, _MOST_DRAWN).round().astype(int)]


def table(job: TaskInput) -> Reply:
    """How a table is read. Even one that is refused has its columns shown, to be put right."""
    request = job.request(_TableRequest)
    with watching_tables() as opened:
        try:
            reply = _read(job, request)
        except InputError as error:
            if not opened:
                raise
            reply = {"errors": [fault_data(error)]}
    with contextlib.suppress(InputError):  # An option may name a column that is not there.
        reply["view"] = columns_of(opened[-1])
    return reply


def _shown(read_log: ReadLog, diagnostics: Sequence[Diagnostic] = ()) -> Reply:
    log = read_log_table(read_log)
    return {
        "summary": read_log.summary(),
        "diagnostics": as_records([*read_log.warnings, *diagnostics]),
        "readLog": {"headers": log.headers, "rows": log.shown, "left": log.left},
    }


def _read(job: TaskInput, request: _TableRequest) -> Reply:
    """The log of how a table was read, and for a case's table its rows in the case's units."""
    if request.layout in OWN_READERS:
        source, options = source_of(job, request.source, [])
        return _shown(OWN_READERS[request.layout](source, request.beside, options))
    if (columns := TABLES.get(request.layout)) is None:
        raise InputError("The kind of table is not known", "reload the page")
    roles = [column.name for column in columns]
    if columns == FINDINGS:
        roles.remove("count")  # It is optional.
    source, options = source_of(job, request.source, roles)
    units = HasUnits.table_units(job.data) | units_beside(request.beside)
    rows, read_log = read_columns(source, columns, units, **options)
    quantities = {column.quantity for column in columns}
    if "scale" in request.beside:
        quantities.discard("stress")  # A spectrum with a scale is not in units of stress.
    return {
        # A pasted table's rows go into the case. A file's are only drawn.
        "rows": (rows if isinstance(source, Pasted) else _thinned(rows)).tolist(),
        "count": len(rows),
        **_shown(read_log, unstated(read_log, units, sorted(quantities))),
    }
