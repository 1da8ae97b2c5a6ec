"""What stands beside a table on its sheet: a margin, a box of notes, or another table."""

from __future__ import annotations

import dataclasses

from riskengine.core.errors import InputError
from riskengine.io.tables.cells import Cells, Comment, MergedSpan, has_value
from riskengine.io.tables.layout.headings import WantedHeaders
from riskengine.io.tables.options import TableOptions, column_letters


def margin_of(header: list[str], following: list[list[str]], wanted: WantedHeaders) -> int:
    """How many columns stand before the table, up to a mostly empty one that sets them apart."""
    first = next(place for place, cell in enumerate(header) if wanted.known(cell))
    data = [row for row in following if has_value(row[first:])]
    for place in reversed(range(first)):
        if not header[place] and 2 * sum(bool(row[place]) for row in data) < len(data):
            return place + 1
    return 0


def without_margin(cells: Cells, margin: int) -> Cells:
    """The cells as if the sheet began after its first `margin` columns."""
    rows, numbers = [], []
    for row, number in zip(cells.rows, cells.numbers, strict=True):
        if any(row[margin:]):
            rows.append(row[margin:])
            numbers.append(number)
    comments = {}
    for number, (bare, written) in cells.comments.items():
        if any(bare[margin:]):
            comments[number] = Comment(bare[margin:], bare[margin:])
        else:
            comments[number] = Comment([" ".join(bare)], written)
    merged_across = {}
    for number, spans in cells.merged_across.items():
        merged_across[number] = [
            MergedSpan(left - margin, right - margin) for left, right in spans if left >= margin
        ]
    return dataclasses.replace(
        cells,
        rows=rows,
        numbers=numbers,
        comments=comments,
        merged_across=merged_across,
        copied=shifted(cells.copied, -margin),
        units={place - margin: units for place, units in cells.units.items()},
    )


def shifted(places_by_row: dict[int, set[int]], by: int) -> dict[int, set[int]]:
    """Each row's places, moved `by` columns to the right."""
    return {number: {place + by for place in own} for number, own in places_by_row.items()}


def refuse_side_by_side(
    headers: list[str], rows: list[list[str]], wanted: WantedHeaders, reading: TableOptions
) -> None:
    """Refuse a second table that has the first one's headers, beyond an empty column."""
    if reading.columns or reading.ignore_columns or "" not in headers:
        return
    first_places: dict[str, int] = {}
    last_gap = -1
    for place, header in enumerate(headers):
        if not header:
            if not any(row[place] for row in rows):
                last_gap = place
        elif wanted.exact(header) and first_places.setdefault(header, place) < last_gap:
            left = _column_range(0, last_gap - 1, reading)
            right = _column_range(last_gap + 1, len(headers) - 1, reading)
            fix = f"give {left} or {right} for one, or put one under the other to read both"
            raise InputError("has tables side by side", fix)


def _column_range(first: int, last: int, reading: TableOptions) -> str:
    """The option that reads only the columns from place `first` to place `last`."""
    offset = reading.window()[1].start
    letters = f"{column_letters(offset + first)}:{column_letters(offset + last)}"
    return reading.spell("cells", letters)
