"""The tables that `fit eifs` reads: crack findings, and a growth curve."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from riskengine.io.files import PathLike
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.model.account import Account
from riskengine.model.base import Array
from riskengine.model.table import FINDINGS


def _fields(time: str, length: str | None, blanks: bool) -> list[Field]:
    when, size, _ = FINDINGS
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


class SizesInTime(NamedTuple):
    """Rows that start with a time and a size, and the unit of the sizes if it is known."""

    rows: Array
    length: str | None
    account: Account


def read_curve(source: Source, time: str, length: str | None, **options: Any) -> SizesInTime:
    """A growth curve, as rows of (time, size)."""
    rows, table = read_growth(source, time, length, **options)
    return SizesInTime(rows, length or table.unit("crack"), table.account())


def read_cracks(source: Source, time: str, length: str | None, **options: Any) -> SizesInTime:
    """Findings, as rows of (time, size, count), with size 0 where no crack was found."""
    rows, table = read_findings(source, time, length, **options)
    return SizesInTime(rows, length or table.unit("crack"), table.account())
