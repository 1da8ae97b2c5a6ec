"""The tables that `fit stress` reads: an exceedance curve, or recorded maxima."""

from __future__ import annotations

from typing import Any, NamedTuple

from riskengine.io.tables.reader import Field, Source, read_table
from riskengine.model.account import Account
from riskengine.model.base import Array
from riskengine.model.exceedance import EXCEEDANCE_COLUMNS


class Stresses(NamedTuple):
    """Stresses in `unit`, if it is known, and the line of each. Maxima have no `exceedances`."""

    stresses: Array
    exceedances: Array | None
    unit: str | None
    rows: list[int]
    account: Account


def read_stresses(
    source: Source,
    *,
    maxima: bool = False,
    unit: str | None = None,
    block_hours: float | None = None,
    block_flights: float | None = None,
    **options: Any,
) -> Stresses:
    """Read maxima, or how often each stress is exceeded in a block."""
    stress, count = EXCEEDANCE_COLUMNS
    fields = [Field(stress.name, aliases=(*stress.aliases, "maximum"), unit=unit)]
    fields += [] if maxima else [Field(count.name, aliases=count.aliases, unit="1")]
    table = read_table(source, fields, by_position=True, **options)
    counts = None if maxima else table[count.name]
    unit = unit or table.unit(stress.name)
    return Stresses(table[stress.name], counts, unit, table.row_numbers, table.account())
