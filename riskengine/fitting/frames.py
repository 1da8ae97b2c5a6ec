"""Fits to tables: a DataFrame goes to the one reader, and a fit keeps the reader's account."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field
from typing import Any

from riskengine.core import hooks
from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.model.table import is_frame


@dataclass(frozen=True, eq=False)
class FromTables:
    """`accounts` say how each table behind a fit was read."""

    accounts: tuple[ReadLog, ...] = field(default=(), kw_only=True, repr=False)


def fit_frame(kind: str, table: Any, **options: Any) -> Any:
    """Read a table as a file would be read, and fit it."""
    assert hooks.fit_table is not None
    return hooks.fit_table(kind, table, **options)


def as_table(has_more: bool = False, /, **columns: Any) -> dict[str, Any] | None:
    """`fit_frame`'s `table` and `columns`, if the arguments are a DataFrame or labelled Series.

    None stands for plain lists of numbers, which have no headers to read. `has_more` says that
    further columns were given as lists.
    """
    (first, table), *others = columns.items()
    if is_frame(table) and table.ndim == 2:
        if has_more or any(value is not None for _, value in others):
            raise InputError("is a DataFrame, beside other columns", "put them all in it", first)
        return {"table": table}
    for name, value in others:
        if value is None:
            raise InputError("is missing", f"give it, or give a DataFrame as {first}", name)
    series = list(columns.values())
    if has_more or not all(is_frame(each) and each.shape == series[0].shape for each in series):
        return None
    if not any(isinstance(each.name, str) or each.dtype.kind == "O" for each in series):
        return None
    # Paired by position, as lists are, and not by their indices.
    joined = sys.modules["pandas"].concat([each.reset_index(drop=True) for each in series], axis=1)
    return {"table": joined, "columns": {name: place for place, name in enumerate(columns, 1)}}
