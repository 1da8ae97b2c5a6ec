"""A pandas DataFrame or Series, as the cells of a table."""

from __future__ import annotations

import numbers
from typing import Any

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.io.tables.cells import Cells, too_many_rows
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.values.numerals import cell_text


def _header(label: Any) -> str:
    """A column's label as a header. The labels that pandas makes up count as none."""
    words = []
    for part in label if isinstance(label, tuple) else (label,):
        is_missing = part is None or part != part  # Only NaN and NaT differ from themselves.
        if is_missing or isinstance(part, numbers.Integral):
            continue
        text = str(part).strip()
        if not text.startswith("Unnamed:"):
            words.append(text)
    return " ".join(words)


def _holds_data(index: Any, columns: int) -> bool:
    """Whether an index is a column of the table, and not the numbers that pandas gave its rows."""
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        return columns == 1 or index.dtype.kind != "f" or index.name is not None
    # What is left of 0, 1, 2, ... after some rows are dropped is no data either.
    return columns == 1 and len(index) > 0 and index.max() >= 2 * len(index)


def _columns(frame: Any) -> list[tuple[Any, Any]]:
    """The label and the values of each column. An index that holds data comes first."""
    if frame.ndim == 1:
        frame = frame.to_frame()
    columns = [(label, frame.iloc[:, place]) for place, label in enumerate(frame.columns)]
    if not _holds_data(frame.index, len(columns)):
        return columns
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    return [(level.name, level) for level in levels] + columns


def _texts(values: Any) -> list[str]:
    pairs = zip(values.tolist(), values.isna(), strict=True)
    return ["" if is_missing else cell_text(value) for value, is_missing in pairs]


def frame_cells(frame: Any, reading: TableOptions) -> tuple[list[str], Cells]:
    """The frame's headers and cells. Its rows are numbered from 1."""
    if len(frame) > limits.TABLE_ROWS:
        raise too_many_rows()
    columns = _columns(frame)[reading.window()[1]]
    texts = [_texts(values) for _, values in columns]
    is_left_out = reading.left_out()
    cells, ignored = Cells([], [], {}, ""), []
    for number, row in enumerate(zip(*texts, strict=True), 1):
        if not any(row):
            continue
        if is_left_out(number):
            ignored.append(number)
        else:
            cells.rows.append(list(row))
            cells.numbers.append(number)
    if not cells.rows:
        raise InputError("has no rows of numbers", "check that it is the right table")
    cells.entries = reading.entries(ignored)
    return [_header(label) for label, _ in columns], cells
