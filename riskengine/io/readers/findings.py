"""The tables that `fit eifs` reads: crack findings, and a growth curve."""

from __future__ import annotations

from typing import Any

import numpy as np

from riskengine.io.files import PathLike
from riskengine.io.tables.reader import DataTable, Field, read_table
from riskengine.model.base import Array
from riskengine.model.sizes.ttcs import FINDING_COLUMNS


def _fields(time: str, length: str | None, blanks: bool) -> list[Field]:
    when, size = FINDING_COLUMNS
    return [
        Field(when.name, aliases=when.aliases, unit=time),
        Field(size.name, aliases=size.aliases, unit=length, blanks=blanks),
    ]


def read_growth(
    path: PathLike, time: str, length: str | None, **options: Any
) -> tuple[Array, DataTable]:
    """Rows of (time, size), and the table that they came from."""
    table = read_table(path, _fields(time, length, blanks=False), by_position=True, **options)
    return np.column_stack((table["time"], table["crack"])), table


def read_findings(
    path: PathLike, time: str, length: str | None, **options: Any
) -> tuple[Array, DataTable]:
    """Rows of (time, size, count), with size 0 where no crack was found, and their table."""
    extras = [Field("count", required=False, unit="1"), Field("cracked", "flag", required=False)]
    table = read_table(
        path, _fields(time, length, blanks=True) + extras, by_position=True, **options
    )
    times, sizes = table["time"], table["crack"]
    if "cracked" in table:
        fix = "give a size for each crack, and 0 or a blank for the rest"
        table.require((sizes > 0) == table["cracked"], "crack", "contradicts `cracked`", fix)
        sizes = np.nan_to_num(sizes)
    table.require(sizes >= 0, "crack", "is not a size", "give one, or 0 where there was no crack")
    table.require(times > 0, "time", "is not above 0", "give the time since new")
    counts = np.ones(len(table))
    if "count" in table:
        counts = table["count"]
        table.require(
            (counts >= 1) & (counts % 1 == 0), "count", "is not a count", "give 1 or more"
        )
    return np.column_stack((times, sizes, counts)), table
