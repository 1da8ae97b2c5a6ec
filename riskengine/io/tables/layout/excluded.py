"""Rows that the user chooses by their values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from riskengine.core.read_log import LogEntry, rows_of
from riskengine.core.text import listed, quoted
from riskengine.io.tables.layout.body import TableBody
from riskengine.io.tables.naming import named_column
from riskengine.io.tables.options import TableOptions, as_list
from riskengine.io.tables.vocabulary import word_of


class RowChoice(NamedTuple):
    """One column's part of `select_rows` or `exclude_rows`."""

    place: int
    values: set[str]
    """Each through `word_of`."""
    written: str
    """The same values, for a message."""


def row_choices(reading: TableOptions, key: str, headers: Sequence[str]) -> Iterator[RowChoice]:
    """The columns and values of the option `key`, which is "select_rows" or "exclude_rows"."""
    for name, given in (getattr(reading, key) or {}).items():
        values = [str(value).strip() for value in as_list(given)]
        place = named_column(reading.option(key), name, headers)
        yield RowChoice(place, set(map(word_of, values)), listed(map(quoted, values), "or"))


def exclude_rows(body: TableBody) -> None:
    """Leave out the rows of the option `exclude_rows`. This comes before the search for totals."""
    for place, values, written in row_choices(body.reading, "exclude_rows", body.headers):
        cells = ("".join(row[place : place + 1]) for row in body.rows)
        indexes = [index for index, cell in enumerate(cells) if word_of(cell) in values]
        if indexes:
            where = rows_of([body.numbers[index] for index in indexes])
            reason = f"{quoted(body.headers[place])} is {written}, which is excluded"
            body.entries.append(LogEntry("left out", where, reason))
        body.remove(set(indexes))
