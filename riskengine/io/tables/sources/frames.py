"""A pandas DataFrame or Series, as the cells of a table."""

from __future__ import annotations

import numbers
from typing import Any

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.io.tables.cells import Cells, too_many_rows
from riskengine.io.tables.numerals import cell_text
from riskengine.io.tables.options import TableOptions


def _header(label: Any) -> str:
    """A label as a header. pandas numbers the columns that have none."""
    parts = label if isinstance(label, tuple) else (label,)
    named = (
        str(p).strip()
        for p in parts
        if p is not None and p == p and not isinstance(p, numbers.Integral)
    )
    return " ".join(part for part in named if not part.startswith("Unnamed:"))


def _holds_data(index: Any, columns: int) -> bool:
    """Whether an index is a column of the table, and not the numbers that pandas gave its rows."""
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        return columns == 1 or index.dtype.kind != "f" or index.name is not None
    # What is left of 0, 1, 2, ... after some rows are dropped is no data either.
    return columns == 1 and len(index) > 0 and index.max() >= 2 * len(index)


def frame_cells(frame: Any, reading: TableOptions) -> tuple[list[str], Cells]:
    """The frame's headers and cells. Its rows are numbered from 1."""
    if len(frame) > limits.TABLE_ROWS:
        raise too_many_rows()
    if frame.ndim == 1:
        frame = frame.to_frame()
    columns = [(label, frame.iloc[:, place]) for place, label in enumerate(frame.columns)]
    if _holds_data(frame.index, len(columns)):
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        columns = [*((level.name, level) for level in levels), *columns]
    columns = columns[reading.window()[1]]
    texts = [
        ["" if gap else cell_text(v) for v, gap in zip(c.tolist(), c.isna(), strict=True)]
        for _, c in columns
    ]
    is_ignored = reading.left_out()
    rows = {n: list(row) for n, row in enumerate(zip(*texts, strict=True), 1) if any(row)}
    ignored = list(filter(is_ignored, rows))
    for number in ignored:
        del rows[number]
    if not rows:
        raise InputError("has no rows of numbers", "check that it is the right table")
    cells = Cells([*rows.values()], [*rows], {}, "", entries=reading.entries(ignored))
    return [_header(label) for label, _ in columns], cells
