"""The rows after the data: footnotes, a program's log, and totals that have no label."""

from __future__ import annotations

import math
import re

from riskengine.core.errors import InputError
from riskengine.io.tables.cells import SAMPLE_ROWS, filled, is_value, quoted_row, used_width
from riskengine.io.tables.layout.body import STATES, SUMMARY_LABEL, TableBody, is_drawn_line
from riskengine.io.tables.layout.totals import FEWEST_SUMMED, leave_out_total, may_be_a_name
from riskengine.io.tables.values.numerals import is_number, value_either_way
from riskengine.io.tables.vocabulary import word_of

_SENTENCE = re.compile(r"[^\W\d]{3,}:|[^\W\d]{2,}.* .*[^\W\d]{2,}|^end$", re.IGNORECASE)
_PHRASE = re.compile(r"[^\W\d]+(?: [^\W\d]+)+")


def drop_footer(body: TableBody) -> None:
    """Leave out the footnotes and log lines at the end, unless one could be data."""
    rows, numbers = body.rows, body.numbers
    data_end = len(rows)
    while data_end > 1 and not _is_data(body, data_end - 1):
        data_end -= 1
    # A row that is neither data nor a footnote stays, and is refused when its cells are parsed.
    end = len(rows)
    while end > data_end and _is_footer(body, end - 1, data_end):
        end -= 1
    for index in range(end, len(rows)):
        _leave_out(body, index, data_end)
    del rows[end:], numbers[end:]
    if len(rows) > 1 and not body.is_kept(numbers[-1]):
        _refuse_note_as_last_row(body)
        _refuse_unlabelled_total(body)


def _first_cell(row: list[str]) -> str:
    return next(filter(None, row))


def _is_prose(row: list[str]) -> bool:
    return bool(_SENTENCE.search(" ".join(row[:50]).strip()[:200]))


def _is_label(body: TableBody, cell: str) -> bool:
    return bool(SUMMARY_LABEL.fullmatch(cell)) or (cell.endswith(":") and body.width > 1)


def _is_data(body: TableBody, index: int) -> bool:
    row = body.rows[index]
    first = _first_cell(row)
    if body.is_kept(body.numbers[index]):
        return True
    if _is_label(body, first) and not may_be_a_name(body, index):
        return False
    if not body.cells.is_blank_separated:
        return is_value(first) or body.is_like_data(row) or _is_data_with_a_bad_cell(body, row)
    return _is_blank_separated_data(body, row)


def _is_blank_separated_data(body: TableBody, row: list[str]) -> bool:
    first = _first_cell(row)
    # A log line may start with a number too, as in "12 steps were run".
    is_log_line = len(row) > body.width and _is_prose(row[1:])
    if is_value(first) and not is_log_line:
        return True
    if body.has_names:
        return body.is_like_data(row)
    return len(row) == body.width and body.is_shaped(row) and not first.isalpha()


def _is_data_with_a_bad_cell(body: TableBody, row: list[str]) -> bool:
    """Whether a row has a figure in words, beside a word of the data's: `Ann, about 1.5, miss`."""
    if len(row) != body.width:
        return False
    if not re.search(r"\d", "".join(row[place] for place in body.numeric if place < len(row))):
        return False
    worded = [place for place in range(1, body.width) if place not in body.numeric and row[place]]
    return _shares_a_cell_with_the_data(body, row, worded)


def _shares_a_cell_with_the_data(body: TableBody, row: list[str], places: list[int]) -> bool:
    for other in body.rows[:30]:
        is_data = len(other) == body.width and body.is_shaped(other)
        if is_data and any(other[place] == row[place] for place in places):
            return True
    return False


def _is_footnote(body: TableBody, index: int, data_end: int) -> bool:
    """Whether a row after the data, which ends before index `data_end`, is plainly a note."""
    row = body.rows[index]
    follows_a_gap = body.numbers[index] - body.numbers[data_end - 1] > index + 1 - data_end
    if follows_a_gap and body.width > 1:
        return True
    # The separator may split a sentence into just as many cells as the table has.
    may_be_split = body.width > 1 and (":" in _first_cell(row) or body.cells.is_blank_separated)
    return (follows_a_gap or may_be_split or used_width(row) != body.width) and _is_prose(row)


def _is_footer(body: TableBody, index: int, data_end: int) -> bool:
    """Whether a row after the data is a summary, a footnote or a drawn line."""
    row = body.rows[index]
    if SUMMARY_LABEL.fullmatch(_first_cell(row)):
        return True
    if not _is_footnote(body, index, data_end):
        return is_drawn_line(row)
    if _is_data_out_of_place(body, row):
        option = body.reading.spell("cells", f"1:{body.numbers[data_end] - 1}")
        fix = f"line it up with the columns above if it is data, or give {option} if not"
        problem = f"{quoted_row(row)} is like data, but out of place"
        raise InputError(problem, fix, f"row {body.numbers[index]}")
    return True


def _leave_out(body: TableBody, index: int, data_end: int) -> None:
    """Log a row of the footer. A drawn line needs no entry."""
    row, number = body.rows[index], body.numbers[index]
    if SUMMARY_LABEL.fullmatch(_first_cell(row)):
        leave_out_total(body, index)
    elif not _is_footnote(body, index, data_end):
        return
    elif any(map(str.isdigit, "".join(row))):
        body.leave_out(number, row, "below the table", code="row-outside-table")
    else:
        body.leave_out(number, row, "below the table")


def _is_data_out_of_place(body: TableBody, row: list[str]) -> bool:
    """Whether a row below the table has a number and a state, though in other columns."""
    if body.cells.is_blank_separated or any(cell.endswith(":") for cell in row):
        return False
    has_a_state = any(word_of(cell) in STATES and not is_number(cell) for cell in row)
    return filled(row) > 2 and any(map(is_number, row)) and has_a_state


def _rows_above_last(body: TableBody) -> list[list[str]]:
    return body.rows[: min(len(body.rows) - 1, SAMPLE_ROWS)]


def _last_row_follows_a_gap(body: TableBody) -> bool:
    return body.numbers[-1] > body.numbers[-2] + 1


def _refuse_note_as_last_row(body: TableBody) -> None:
    """Refuse a last row such as `Design life, 30000`, under names such as A104."""
    last = body.rows[-1]
    if not (_last_row_follows_a_gap(body) and filled(last) == 2 and _PHRASE.fullmatch(last[0])):
        return
    if body.name_patterns and all(re.search(r"\d", row[0]) for row in _rows_above_last(body)):
        raise body.ambiguous_rows(body.numbers[-1:], last, "could be data or a note")


def _value(cell: str) -> float:
    return value_either_way(cell) or 0.0


def _sums_up(rows: list[list[str]], place: int, may_be_mean: bool) -> bool:
    """Whether a column's last cell is the sum, or the mean, of those above it."""
    value = _value(rows[-1][place])
    above = [_value(row[place]) for row in rows[:-1] if place < len(row) and row[place]]
    is_mean = len(set(above)) > 1 and math.isclose(value * len(above), sum(above), rel_tol=1e-6)
    is_sum = len(above) >= FEWEST_SUMMED and math.isclose(value, sum(above), rel_tol=1e-9)
    return value != 0 and (is_sum or (may_be_mean and is_mean))


def _is_large_in_a_lone_column(body: TableBody) -> bool:
    """In a lone column nothing stands out, so the last few rows are a quick test of a sum."""
    *above, last = (_value(row[0]) for row in body.rows[-5:])
    return body.width == 1 and last >= sum(above)


def _refuse_unlabelled_total(body: TableBody) -> None:
    """Refuse a last row of bare numbers that are the sums or the means of their columns."""
    rows, last = body.rows, body.rows[-1]
    if len(rows) <= FEWEST_SUMMED or not all(map(is_number, filter(None, last))):
        return
    has_fewer_cells = filled(last) < min(map(filled, _rows_above_last(body)))
    stands_out = _last_row_follows_a_gap(body) or has_fewer_cells
    if not (stands_out or _is_large_in_a_lone_column(body)):
        return
    if all(_sums_up(rows, place, stands_out) for place, cell in enumerate(last) if cell):
        problem = "is the sum or the mean of the rows above"
        raise body.ambiguous_rows(body.numbers[-1:], last, problem)
