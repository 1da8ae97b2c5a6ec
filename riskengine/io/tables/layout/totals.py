"""Rows that are worked out from the others. Their figures must bear that out, whatever their label.

A row is left out without question only if its label and its figures agree that it is a total. With
just one of the two, leaving it out is a guess.
"""

from __future__ import annotations

import math
import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence

from riskengine.io.tables.cells import filled
from riskengine.io.tables.layout.body import STATES, SUMMARY_LABEL, TableBody, name_pattern
from riskengine.io.tables.values.numerals import is_error, value_either_way
from riskengine.io.tables.vocabulary import MISSING, word_of

TOTAL_LABEL = re.compile(
    r"(?:[\w-]+ ){0,3}(?:(?:grand |sub[- ]?)?totals?|sum|summe|gesamt)(?: [\w-]+){0,3} ?:?",
    re.IGNORECASE,
)
FEWEST_SUMMED = 4
"""With fewer rows, one figure is too often their sum by chance."""
# In a longer table than this, only the first and the last row are tested for a total with no label.
_MOST_ROWS_TESTED = 500

Rows = Sequence[list[str]]


def _label(row: list[str]) -> str:
    return next((cell for cell in row[:2] if cell and not cell.isdigit()), "")[:80]


def _is_labelled(row: list[str]) -> bool:
    return bool(TOTAL_LABEL.fullmatch(_label(row)) or SUMMARY_LABEL.fullmatch(_label(row)))


def has_a_state(row: list[str]) -> bool:
    """Whether a row says in words if a part has cracked, which a total does not."""
    return any(cell.isalpha() and word_of(cell) in STATES - MISSING for cell in row[1:])


def _figures(rows: Rows, place: int) -> list[float]:
    values = (value_either_way(row[place]) for row in rows if place < len(row))
    return [value for value in values if value is not None]


def _own_figures(body: TableBody, row: list[str]) -> dict[int, float]:
    """A row's numbers by place, but for its name or its row number."""
    values = {place: value_either_way(cell) for place, cell in enumerate(row[: body.width])}
    return {place: value for place, value in values.items() if place and value is not None}


def _rounds_to(exact: float, value: float) -> bool:
    """Whether a figure is an exact one, as it is or rounded to its last digit."""
    decimals = len(f"{value:.12g}".partition(".")[2])
    return math.isclose(exact, value, rel_tol=1e-6, abs_tol=0.501 * 10.0**-decimals)


def _summaries(rows: Rows, place: int) -> Iterator[float]:
    values = _figures(rows, place)
    yield from (sum(values), len(values), len(rows))
    yield from Counter(row[place] for row in rows if place < len(row)).values()
    if values:
        yield from (sum(values) / len(values), statistics.median(values), min(values), max(values))
    if len(values) > 1 and math.isfinite(sum(values)):
        yield from (statistics.stdev(values), statistics.pstdev(values))


def _groups(body: TableBody, index: int, totals: Sequence[int]) -> list[Rows]:
    """The rows that a total could be of: all the data, or the data since the last of `totals`."""
    skipped = {index, *totals}
    start = max((each for each in totals if each < index), default=-1) + 1
    data = {
        at: row
        for at, row in enumerate(body.rows)
        if at not in skipped and not _is_labelled(row) and body.is_shaped(row)
    }
    return [list(data.values()), [row for at, row in data.items() if start <= at < index]]


def is_borne_out(body: TableBody, index: int) -> bool:
    """Whether each figure in a labelled row is a sum, a mean or the like of other rows."""
    figures = _own_figures(body, body.rows[index])
    if not figures:
        return True
    if len(body.rows) > 1000 and len(body.entries) >= 20:
        return False  # So many totals in so long a table would take too long to test.
    earlier = [at for at, row in enumerate(body.rows[:index]) if _is_labelled(row)]
    for rows in _groups(body, index, earlier):
        if all(
            any(_rounds_to(summary, value) for summary in _summaries(rows, place))
            for place, value in figures.items()
        ):
            return True
    return False


def may_be_a_name(body: TableBody, index: int) -> bool:
    """Whether a label such as Max is an aircraft's name, among others that are words too."""
    row = body.rows[index]
    if not body.has_names or body.name_patterns or not row[0].isalpha():
        return False
    return index + 1 < len(body.rows) or not is_borne_out(body, index)


def _leave_out_as_a_guess(body: TableBody, index: int, why: str) -> None:
    row, number = body.rows[index], body.numbers[index]
    confirm = body.rows_option("ignore_rows", [number])
    if row[0] and body.headers and body.headers[0]:
        confirm = body.reading.setting("exclude_rows", {body.headers[0]: row[0]})
    keep = body.rows_option("keep_rows", [number])
    what = (
        f"taken for a total, {why}. If it is one, confirm that with {confirm}; if not, give {keep}"
    )
    body.leave_out(number, row, what, code="row-left-out")


def leave_out_total(body: TableBody, index: int) -> None:
    """Log a row that is labelled as a total, a mean or the like."""
    if is_borne_out(body, index):
        row, number = body.rows[index], body.numbers[index]
        body.leave_out(number, row, "worked out from the other rows", code="total-left-out")
    else:
        _leave_out_as_a_guess(body, index, "though its figures do not follow from the other rows")


def _sums_in(figures: dict[int, float], rows: Rows) -> int:
    """How many of a row's figures are the sums of some rows, if the rest are their means."""
    sums = 0
    for place, value in figures.items():
        values = _figures(rows, place)
        if len(values) > 1 and value > max(values) and _rounds_to(sum(values), value):
            sums += 1
        elif values and not any(
            _rounds_to(x, value) for x in (sum(values), statistics.fmean(values))
        ):
            return 0
    return sums


def _is_large(body: TableBody, index: int) -> bool:
    """A quick first test: whether a figure is at least the sum of its two neighbours'."""
    beside = body.rows[index - 2 : index] if index > 1 else body.rows[index + 1 : index + 3]
    figures = _own_figures(body, body.rows[index]).items()
    return any(
        value > 1 and value + 1 > sum(_figures(beside, place)) > 0 for place, value in figures
    )


def _is_unlabelled_total(body: TableBody, index: int, totals: list[int]) -> bool:
    row = body.rows[index]
    if is_error(row[0]) or has_a_state(row):
        return False
    for rows in filter(None, _groups(body, index, totals)):
        sums = _sums_in(_own_figures(body, row), rows)
        stands_out = any(re.search(r"\d", other[0]) for other in rows) or filled(row) < min(
            map(filled, rows)
        )
        if sums > 1 or (sums and (stands_out or len(rows) >= FEWEST_SUMMED)):
            return True
    return False


def _oddly_named(body: TableBody) -> list[int]:
    """The rows whose names are their own, and are not numbered like the others'."""
    rows = body.rows
    is_short = len(rows) <= _MOST_ROWS_TESTED
    indexes = range(len(rows)) if is_short else (0, len(rows) - 1)
    sample = [row[0] for row in (rows if is_short else rows[:300])]
    names, patterns = Counter(sample), Counter(map(name_pattern, sample))
    odd = []
    for index in indexes:
        name, pattern = rows[index][0], name_pattern(rows[index][0])
        is_like_others = "0" in pattern and 2 * patterns[pattern] > len(sample)
        if not (is_like_others or (name and names[name] > 1) or body.is_kept(body.numbers[index])):
            odd.append(index)
    return odd


def drop_named_totals(body: TableBody) -> None:
    """Leave out a row such as `Fleet`, whose figures are the sums of the other rows'."""
    if not body.has_names or len(body.rows) < 3:
        return
    totals: list[int] = []
    for index in _oddly_named(body):
        if _is_large(body, index) and _is_unlabelled_total(body, index, totals):
            _leave_out_as_a_guess(body, index, "since its figures are the sums of other rows")
            totals.append(index)
    body.remove(set(totals))
