"""Replicate crack-growth tests: a column of times for each specimen, or a row for each reading."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from riskengine.io.files import PathLike
from riskengine.io.tables.fields import rank
from riskengine.io.tables.headers import UNITS, key_of, parse_header
from riskengine.io.tables.reader import DataTable, Field, read_table
from riskengine.model.account import Account
from riskengine.model.base import Array
from riskengine.model.table import CRACK_SIZE

_SIZE = Field("size", aliases=("crack", *CRACK_SIZE.aliases, "half length", "depth"))
_SPECIMEN = Field("specimen", "text", aliases=("panel", "coupon", "test", "sample"))
_TIME = Field("time", aliases=("cycles", "hours", "flights", "blocks", "n", "t"))
# Columns that people add beside the specimens', and that would pass for one.
_SUMMARIES = {
    "mean",
    "average",
    "avg",
    "median",
    "min",
    "max",
    "sd",
    "stdev",
    "total",
    "row",
    "index",
    "id",
    "no",
}


class GrowthTests(NamedTuple):
    """Each specimen's (times, sizes), the units that the headers state, and any notes."""

    tests: dict[str, tuple[Array, Array]]
    length: str | None
    time: str | None
    notes: list[str]
    account: Account


def _by_column(table: DataTable, sizes: Array) -> tuple[dict[str, tuple[Array, Array]], list[int]]:
    tests, used = {}, []
    for place in table.others():
        name = table.header(place)
        header = parse_header(table.headers[place])
        has_numbers = any(cell[:1].isdigit() for cell in table.text(place))
        is_size = header.unit is not None and UNITS[header.unit][0] != "time"
        if header.name in _SUMMARIES or key_of(name) in _SUMMARIES or is_size or not has_numbers:
            table.notes.append(f"Column {name} is left out: it is not a specimen's times.")
            continue
        times = table.numbers(place, blanks=True)
        read = ~np.isnan(times)
        tests[name if name not in tests else f"{name} ({place + 1})"] = (times[read], sizes[read])
        used.append(place)
    return tests, used


def read_growth_tests(path: PathLike, *, unit: str | None = None, **reading: Any) -> GrowthTests:
    """Read either layout. `unit` converts the sizes; `reading` is as for `read_table`."""
    is_by_row = bool({"specimen", "time"} & set(reading.get("columns") or ()))
    if not is_by_row:
        table = read_table(path, [_SIZE], several=True, **reading)
        # Only a table with a row for each reading repeats a name down a column.
        named = [
            place for place in table.others() if rank(_SPECIMEN, table.headers[place]) is not None
        ]
        is_by_row = any(len(set(table.text(place))) < len(table) / 2 + 1 for place in named)
    if is_by_row:
        table = read_table(path, [_SIZE, _SPECIMEN, _TIME], **reading)
    sizes = table.numbers("size", unit=unit)
    table.require(sizes > 0, "size", "is not above 0", "correct or remove that row")
    if is_by_row:
        names, times, used = table["specimen"], table["time"], [table.places["time"]]
        table.require(names != "", "specimen", "names no specimen", "name it on every row")
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(names):
            rows.setdefault(name, []).append(row)
        tests = {name: (times[own], sizes[own]) for name, own in rows.items()}
    else:
        tests, used = _by_column(table, sizes)
    units = {table.unit(place): place for place in used}
    if len(units) > 1:
        fix = "give every specimen's times in one unit, and remove other columns"
        raise table.error(None, max(units.values()), "differs in unit from the others", fix)
    return GrowthTests(
        tests, unit or table.unit("size"), next(iter(units), None), table.notes, table.account()
    )
