"""Reading a table for one field of a form, as the case itself would read it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.io.paths import locate
from riskengine.io.readers.case_tables import read_columns
from riskengine.io.tables.headers import UNITS
from riskengine.io.tables.options import from_keys
from riskengine.io.tables.reader import Pasted, Source
from riskengine.model.base import Count, Record
from riskengine.model.table import FINDINGS, HasUnits, units_beside
from riskengine.report.answer import read_log_table
from riskengine.workbench.forms.schema import TABLES
from riskengine.workbench.tasks.job import Reply, Task

# A file's table is only looked at, so the page needs no more of it than it can draw.
_MOST_DRAWN = 2_000


class Reading(Record):
    """The options of the table reader."""

    sheet: str | None = None
    cells: str | None = None
    columns: dict[str, str | Count] | None = None
    ignore_columns: tuple[str, ...] | None = None
    ignore_rows: str | None = None
    keep_rows: str | None = None
    decimal: str | None = None
    dates: str | None = None
    separator: str | None = None
    encoding: str | None = None


class _Asked(Record):
    layout: str
    source: Any
    beside: dict[str, Any]


def source_of(job: Task, given: Any, roles: list[str]) -> tuple[Source, dict[str, Any]]:
    """A table and its options, from a file's name, or from keys with a `file` or a `text`."""
    text = given.get("text") if isinstance(given, Mapping) else None
    if isinstance(text, str):
        keys = {key: value for key, value in given.items() if key != "text"}
        return Pasted(text), from_keys(keys, roles)[1]
    name, options = from_keys(given, roles)
    return locate(job.path.parent, name), options


def stated_units(read_log: ReadLog, quantity: str) -> set[str]:
    """The units of one quantity that a table's headers state."""
    units = (column.unit for column in read_log.columns)
    return {unit for unit in units if unit and unit in UNITS and UNITS[unit][0] == quantity}


def unstated(read_log: ReadLog, units: Mapping[str, Any], quantities: list[str]) -> list[str]:
    """A warning for each quantity whose unit is only assumed."""
    return [
        f"{read_log.source} states no unit of {quantity}, so it is read in {units[quantity]}."
        for quantity in dict.fromkeys(quantities)
        if quantity in units and not stated_units(read_log, quantity)
    ]


def table(job: Task) -> Reply:
    """The rows in the case's units, and the reader's account of them."""
    asked = job.chosen(_Asked)
    if (columns := TABLES.get(asked.layout)) is None:
        raise InputError("The kind of table is not known", "reload the page")
    roles = [column.name for column in columns[: 2 if columns == FINDINGS else None]]
    source, options = source_of(job, asked.source, roles)
    units = HasUnits.table_units(job.data) | units_beside(asked.beside)
    rows, read_log = read_columns(source, columns, units, **options)
    count, told = len(rows), read_log_table(read_log)
    if not isinstance(source, Pasted) and count > _MOST_DRAWN:
        rows = rows[[round(n * (count - 1) / (_MOST_DRAWN - 1)) for n in range(_MOST_DRAWN)]]
    # A spectrum with a scale is not in units of stress.
    quantities = [
        c.quantity for c in columns if c.quantity != "stress" or "scale" not in asked.beside
    ]
    return {
        "rows": rows.tolist(),
        "count": count,
        "summary": read_log.summary(),
        "warnings": [*read_log.warnings, *unstated(read_log, units, [*quantities])],
        "account": {"title": told.title, "headers": told.headers, "rows": told.shown, "left": 3},
    }
