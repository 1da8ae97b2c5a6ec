"""The rows after the data: footnotes, a program's log, and totals that have no label."""

from __future__ import annotations

import math
import re

from riskengine.core.errors import InputError
from riskengine.io.tables.cells import SAMPLE_ROWS, filled, is_value, quoted, reach
from riskengine.io.tables.layout.body import STATES, SUMMARY, WORKED_OUT, Body, is_rule
from riskengine.io.tables.numerals import is_number, value_of
from riskengine.io.tables.vocabulary import word_of

_SENTENCE = re.compile(r"[^\W\d]{3,}:|[^\W\d]{2,}.* .*[^\W\d]{2,}|^end$", re.IGNORECASE)
_PHRASE = re.compile(r"[^\W\d]+(?: [^\W\d]+)+")
# With fewer rows, the last is too often their sum by chance.
_FEWEST_SUMMED = 4


def _is_prose(row: list[str]) -> bool:
    return bool(_SENTENCE.search(" ".join(row[:50]).strip()[:200]))


def _is_data(body: Body, index: int) -> bool:
    row, is_split = body.rows[index], bool(body.cells.lines)
    first = next(filter(None, row))
    if body.is_kept(body.numbers[index]):
        return True
    if SUMMARY.fullmatch(first) or (first.endswith(":") and body.width > 1):
        return False
    if is_value(first) and not (is_split and len(row) > body.width and _is_prose(row[1:])):
        return True
    if is_split and not body.has_names:
        return len(row) == body.width and body.is_shaped(row) and not first.isalpha()
    return body.is_like_data(row) or _is_spoilt(body, row)


def _is_spoilt(body: Body, row: list[str]) -> bool:
    """Whether a row has a figure in words, beside a word of the data's: `Ann, about 1.5, miss`."""
    if body.cells.lines or len(row) != body.width:
        return False
    others = [p for p in range(1, body.width) if p not in body.numeric and row[p]]
    sample = (own for own in body.rows[:30] if len(own) == body.width and body.is_shaped(own))
    has_a_figure = any(re.search(r"\d", row[p]) for p in body.numeric if p < len(row))
    return has_a_figure and any(own[p] == row[p] for own in sample for p in others)


def _is_stray(body: Body, row: list[str]) -> bool:
    """Whether a row below the table has a number and a state, though in other columns."""
    is_labelled = any(cell.endswith(":") for cell in row) or bool(body.cells.lines)
    states = (word_of(cell) in STATES and not is_number(cell) for cell in row)
    return filled(row) > 2 and not is_labelled and any(map(is_number, row)) and any(states)


def _value(cell: str) -> float:
    return value_of(cell, ".") or value_of(cell, ",") or 0.0


def _sums_up(rows: list[list[str]], place: int, may_be_mean: bool) -> bool:
    """Whether a column's last cell is the sum, or the mean, of those above it."""
    value = _value(rows[-1][place])
    above = [_value(row[place]) for row in rows[:-1] if place < len(row) and row[place]]
    is_mean = len(set(above)) > 1 and math.isclose(value * len(above), sum(above), rel_tol=1e-6)
    is_sum = len(above) >= _FEWEST_SUMMED and math.isclose(value, sum(above), rel_tol=1e-9)
    return value != 0 and (is_sum or (may_be_mean and is_mean))


def _refuse_doubtful_end(body: Body) -> None:
    """Refuse a last row that is a phrase and a figure, or that sums up the rows above."""
    rows, last, number = body.rows, body.rows[-1], body.numbers[-1]
    sample, is_apart = rows[: min(len(rows) - 1, SAMPLE_ROWS)], number > body.numbers[-2] + 1
    own = [place for place, cell in enumerate(last) if cell]
    is_note = is_apart and len(own) == 2 and body.name_forms and _PHRASE.fullmatch(last[0])
    if is_note and all(re.search(r"\d", row[0]) for row in sample):
        raise body.doubt([number], last, "could be data or a note")
    if len(rows) <= _FEWEST_SUMMED or not all(is_number(last[place]) for place in own):
        return
    is_bare = is_apart or len(own) < min(map(filled, sample))
    is_large = body.width == 1 and _value(last[0]) >= sum(_value(row[0]) for row in rows[-5:-1])
    if (is_bare or is_large) and all(_sums_up(rows, place, is_bare) for place in own):
        raise body.doubt([number], last, "is the sum or the mean of the rows above")


def drop_footer(body: Body) -> None:
    """Leave out the footnotes and log lines at the end, unless one could be data."""
    rows, numbers = body.rows, body.numbers
    end = len(rows)
    while end > 1 and not _is_data(body, end - 1):
        end -= 1
    dropped = []
    while len(rows) > end:
        row, first = rows[-1], next(filter(None, rows[-1]))
        is_apart = numbers[-1] - numbers[end - 1] > len(rows) - end
        is_split = body.width > 1 and (":" in first or bool(body.cells.lines))
        is_misfit = is_apart or is_split or reach(row) != body.width
        if SUMMARY.fullmatch(first):
            dropped.append((numbers[-1], row, WORKED_OUT, "total-left-out"))
        elif (is_apart and body.width > 1) or (is_misfit and _is_prose(row)):
            if _is_stray(body, row):
                option = body.reading.spell("cells", f"1:{numbers[end] - 1}")
                fix = f"line it up with the columns above if it is data, or give {option} if not"
                problem = f"{quoted(row)} is like data, but out of place"
                raise InputError(problem, fix, f"row {numbers[-1]}")
            has_a_figure = any(map(str.isdigit, "".join(row)))
            dropped.append(
                (numbers[-1], row, "below the table", "row-outside-table" if has_a_figure else "")
            )
        elif not is_rule(row):
            break
        del rows[-1], numbers[-1]
    for number, row, what, code in reversed(dropped):
        body.leave_out(number, row, what, code=code)
    if len(rows) > 1 and not body.is_kept(numbers[-1]):
        _refuse_doubtful_end(body)
