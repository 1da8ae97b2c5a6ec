"""The kinds of argument that the fits take, and how a DataFrame is told from plain columns."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from numpy.typing import ArrayLike
from pydantic import PlainValidator, SkipValidation

from riskengine.api.arguments import number, refuse
from riskengine.core.errors import InputError
from riskengine.model.records.table import is_frame

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    Frame = DataFrame | Series
else:
    Frame = Any  # pandas is slow to import, and is needed only if the user has already done so.

# The fit checks a column, since it can name the row that is at fault.
Column = SkipValidation[ArrayLike]
Labels = SkipValidation[Iterable[Any]]


def _word_or_number(value: Any) -> Any:
    return value if isinstance(value, str) else number(value)


WordOrNumber = Annotated[float | str, PlainValidator(_word_or_number)]


def data_or_frame(kinds: Any, wanted: str) -> PlainValidator:
    """The check of an argument that is one of `kinds`, or a DataFrame. `wanted` describes them."""

    def check(value: Any) -> Any:
        if not (isinstance(value, kinds) or is_frame(value)):
            refuse(value, f"{wanted}, or a DataFrame. To read a file, use riskengine.fit_table")
        return value

    return PlainValidator(check)


class FrameToRead(NamedTuple):
    """A DataFrame, and the table options to read it with."""

    frame: Any
    reading: dict[str, Any]


def as_frame(columns: dict[str, Any], *, has_more: bool = False) -> FrameToRead | None:
    """The table to read, if a fit's `columns` are one DataFrame or are all labelled Series.

    It is None for plain lists of numbers, which have no headers to read. `columns` are keyed by
    their roles. `has_more` says that further columns were given, as lists.
    """
    (first, table), *others = columns.items()
    missing = [name for name, value in others if value is None]
    if is_frame(table) and table.ndim == 2:
        if has_more or len(missing) < len(others):
            problem = "is a DataFrame, but other columns are given beside it"
            raise InputError(problem, "put them all in the DataFrame", first)
        return FrameToRead(table, {})
    if missing:
        raise InputError("is missing", f"give it, or give a DataFrame as {first}", missing[0])
    series = list(columns.values())
    if has_more or not _are_labelled_series(series):
        return None
    # Paired by position, as lists are, and not by their indices.
    joined = sys.modules["pandas"].concat([each.reset_index(drop=True) for each in series], axis=1)
    return FrameToRead(joined, {"columns": {name: place for place, name in enumerate(columns, 1)}})


def _are_labelled_series(columns: list[Any]) -> bool:
    """Whether they are Series of one length, with a name or some text for the reader to use."""
    if not all(is_frame(each) and each.shape == columns[0].shape for each in columns):
        return False
    return any(isinstance(each.name, str) or each.dtype.kind == "O" for each in columns)
