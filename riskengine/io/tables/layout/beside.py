"""What stands beside a table on its sheet: a margin, a box of notes, or another table."""

from __future__ import annotations

import dataclasses

from riskengine.core.errors import InputError
from riskengine.io.tables.cells import Cells, Comment, is_value
from riskengine.io.tables.layout.headings import Wanted
from riskengine.io.tables.options import TableOptions, column_letters


def margin_of(header: list[str], following: list[list[str]], wanted: Wanted) -> int:
    """How many columns stand before the table, up to an empty one that sets them apart."""
    first = next(place for place, cell in enumerate(header) if wanted.known(cell))
    data = [row for row in following if any(map(is_value, row[first:]))] if first else []
    for place in reversed(range(first)):
        if not header[place] and 2 * sum(bool(row[place]) for row in data) < len(data):
            return place + 1
    return 0


def without_margin(cells: Cells, margin: int) -> Cells:
    """The cells as if the sheet began after its first `margin` columns."""
    kept = {
        n: row[margin:]
        for n, row in zip(cells.numbers, cells.rows, strict=True)
        if any(row[margin:])
    }
    return dataclasses.replace(
        cells,
        rows=[*kept.values()],
        numbers=[*kept],
        comments={
            number: Comment(row[margin:], row[margin:])
            if any(row[margin:])
            else Comment([" ".join(row)], written)
            for number, (row, written) in cells.comments.items()
        },
        across={
            number: [(left - margin, right - margin) for left, right in spans if left >= margin]
            for number, spans in cells.across.items()
        },
        copied={n: {place - margin for place in own} for n, own in cells.copied.items()},
        units={place - margin: units for place, units in cells.units.items()},
    )


def refuse_side_by_side(
    headers: list[str], rows: list[list[str]], wanted: Wanted, reading: TableOptions
) -> None:
    """Refuse a second table that has the first one's headers, beyond an empty column."""
    if reading.columns or reading.ignore_columns or "" not in headers:
        return
    seen: dict[str, int] = {}
    gap = -1
    for place, header in enumerate(headers):
        if not header:
            gap = gap if any(row[place] for row in rows) else place
        elif wanted.exact(header) and seen.setdefault(header, place) < gap:
            start, ends = reading.window()[1].start, (0, gap - 1, gap + 1, len(headers) - 1)
            a, b, c, d = (column_letters(start + end) for end in ends)
            first, second = reading.spell("cells", f"{a}:{b}"), reading.spell("cells", f"{c}:{d}")
            fix = f"give {first} or {second} for one, or put one under the other to read both"
            raise InputError("has tables side by side", fix)
