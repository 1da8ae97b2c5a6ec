"""Rows among the data that are not data: totals, headings, repeated headers, a second table."""

from __future__ import annotations

import re

from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of
from riskengine.io.tables.cells import filled, has_value, is_value, quoted_row, used_width
from riskengine.io.tables.headers.parsing import is_unit, key_of, parse_header
from riskengine.io.tables.layout.body import SUMMARY_LABEL, TableBody, is_drawn_line
from riskengine.io.tables.layout.totals import (
    TOTAL_LABEL,
    has_a_state,
    leave_out_total,
    may_be_a_name,
)
from riskengine.io.tables.values.numerals import is_number

# The labels that mark a total in the second column, where the first numbers the rows.
_TOTALS_AFTER_INDEX = ("total", "totals", "subtotal", "grand total")
_NEW_PAGE = re.compile(r"\bpage\b|\bcontinued\b", re.IGNORECASE)
_MOST_TITLES = 10

RowKeys = set[tuple[str, ...]]
"""The `_key` of each row of the table's own header."""


def drop_interruptions(body: TableBody, header_rows: list[list[str]]) -> None:
    """Leave out repeated headers and totals, and refuse a heading or a second table."""
    first_numeric = body.measured[0] if body.measured else 0
    header_keys = set(map(_key, header_rows))
    dropped: set[int] = set()
    repeated_headers = []
    for index in _unusual_rows(body, first_numeric):
        row, number = body.rows[index], body.numbers[index]
        if body.is_kept(number):
            continue
        if index and is_drawn_line(row):
            dropped.add(index)
        elif _is_total(body, index):
            leave_out_total(body, index)
            dropped.add(index)
        elif _has_its_number(body, row, first_numeric):
            continue
        elif _key(row) in header_keys:
            _drop_page_titles(body, index, header_keys, dropped)
            repeated_headers.append(number)
            dropped.add(index)
        else:
            _refuse_new_section(body, index, header_keys)
    _remove(body, dropped, repeated_headers)


def _unusual_rows(body: TableBody, first_numeric: int) -> list[int]:
    """The indexes of the rows that are not plainly data. This runs on every row, so it is crude."""
    return [
        index
        for index, row in enumerate(body.rows)
        if len(row) <= first_numeric
        or not (row[first_numeric][-1:].isdigit() and row[0][-1:].isdigit())
        or " " in row[0]
        or (len(row) > 2 and row[1].casefold() in _TOTALS_AFTER_INDEX)
    ]


def _has_its_number(body: TableBody, row: list[str], first_numeric: int) -> bool:
    return first_numeric < len(row) and is_number(row[first_numeric]) and row != body.headers


def _remove(body: TableBody, indexes: set[int], repeated_headers: list[int]) -> None:
    if repeated_headers:
        reason = "it repeats the header, and the rows before and after are read as one table"
        where = rows_of(repeated_headers)
        body.entries.append(LogEntry("left out", where, reason, code="header-repeated"))
    body.remove(indexes)


def _key(row: list[str]) -> tuple[str, ...]:
    """A row without its letter case, spaces and punctuation, to compare it with a header."""
    return tuple(map(key_of, row[: used_width(row)]))


def _heads_numbers(body: TableBody, row: list[str]) -> bool:
    over_numbers = [row[place] for place in body.numeric if place < len(row)]
    return any(map(body.wanted.known, over_numbers)) and filled(row) >= min(2, body.width)


def _is_header(body: TableBody, row: list[str]) -> bool:
    """Whether a row is this table's header, or another's."""
    if has_value(row) and _key(row) != _key(body.headers):
        return False
    heads_numbers, known = _heads_numbers(body, row), sum(map(body.wanted.exact, row))
    if not body.cells.is_blank_separated:
        return known > 1 or heads_numbers
    # Blanks split a log line into words, some of which are sure to be known.
    is_mostly_known = known > 1 and 2 * known > len(row)
    return is_mostly_known or (heads_numbers and len(row) <= body.width)


def _has_a_total_label(body: TableBody, index: int) -> bool:
    row = body.rows[index]
    if len(row) > 2 and row[0].isdigit() and row[1].casefold() in _TOTALS_AFTER_INDEX:
        return True
    label = next(filter(None, row), "")[:80]
    if TOTAL_LABEL.fullmatch(label):
        return True
    return bool(SUMMARY_LABEL.fullmatch(label)) and not may_be_a_name(body, index)


def _is_total(body: TableBody, index: int) -> bool:
    """Whether a row is labelled as worked out from others. One with a state too is refused."""
    row = body.rows[index]
    if len(body.rows) == 1 or not _has_a_total_label(body, index) or _is_header(body, row):
        return False
    if has_a_state(row):
        raise body.ambiguous_rows([body.numbers[index]], row, "could be data or a total")
    return True


def _has_data_after(body: TableBody, index: int) -> bool:
    return any(map(body.is_shaped, body.rows[index + 1 : index + 4]))


def _first_title(body: TableBody, index: int) -> int:
    """The index of the first row between the data and the header at `index`."""
    first = index
    while first > max(1, index - _MOST_TITLES) and not body.is_like_data(body.rows[first - 1]):
        first -= 1
    return first


def _starts_a_page(body: TableBody, index: int, header_keys: RowKeys) -> bool:
    """Whether a repeated header has nothing over it to say that another table begins."""
    first = _first_title(body, index)
    numbers_between = range(body.numbers[first - 1] + 1, body.numbers[index])
    above = body.rows[first:index]
    for number in numbers_between[:_MOST_TITLES]:
        if number in body.cells.comments:
            above.append(body.cells.comments[number].bare)
    titles = [
        " ".join(row)
        for row in above
        if any(row) and not is_drawn_line(row) and _key(row) not in header_keys
    ]
    if titles:
        return all(map(_NEW_PAGE.search, titles))
    # A workbook has no pages, so there a blank row before the header starts another table.
    has_a_blank_row = len(numbers_between) != index - first
    return bool(body.cells.separator) or not has_a_blank_row


def _drop_page_titles(body: TableBody, index: int, header_keys: RowKeys, dropped: set[int]) -> None:
    """Add to `dropped` the titles over a repeated header. Refuse any that start another table."""
    if not (index and _has_data_after(body, index)):
        return
    if not _starts_a_page(body, index, header_keys):
        raise _second_table(body, index, header_keys)
    for title in range(_first_title(body, index), index):
        if title not in dropped:
            body.leave_out(body.numbers[title], body.rows[title], "a page's title")
            dropped.add(title)


def _is_heading(body: TableBody, index: int) -> bool:
    """Whether a row is a merged cell or a phrase, over more data and not over a header."""
    row, following = body.rows[index], body.rows[index + 1 : index + 3]
    if filled(row) != 1 or body.width < 2 or not _has_data_after(body, index):
        return False
    is_phrase = body.has_names and " " in row[0] and " " not in following[0][0]
    stands_out = is_phrase or bool(body.cells.merged_across.get(body.numbers[index]))
    return stands_out and not any(_is_header(body, below) for below in following)


def _refuse_new_section(body: TableBody, index: int, header_keys: RowKeys) -> None:
    """Refuse a row that is another table's header, or a heading such as `No. 10 Squadron`."""
    rows = body.rows
    if index and _is_header(body, rows[index]):
        if any(map(has_value, rows[index + 1 : index + 3])):
            raise _second_table(body, index, header_keys)
    elif _is_heading(body, index):
        headings = [body.numbers[i] for i in range(index, len(rows)) if _is_heading(body, i)]
        whole = body.rows_option("ignore_rows", headings)
        some = body.reading.spell("cells", "FIRST:LAST")
        fix = f"give {whole} to read all the rows together, or {some} for some of them"
        problem = f"{quoted_row(rows[index])} is a heading among the rows"
        raise InputError(problem, fix, f"row {body.numbers[index]}")


def _header_numbers(body: TableBody, index: int, header_keys: RowKeys) -> range:
    """The row numbers of a further table's title and header, or none if its columns differ."""
    rows, first, last = body.rows, _first_title(body, index), index
    if all(map(is_unit, rows[index + 1])) or _key(rows[index + 1]) in header_keys:
        last += 1
    if _key(rows[index]) not in header_keys:
        return range(0)
    for row in rows[first : last + 1]:
        if _key(row) not in header_keys and any(parse_header(cell).unit for cell in row):
            return range(0)  # It may be in other units.
    start = max(body.numbers[first - 1] + 1, body.numbers[first] - _MOST_TITLES)
    return range(start, body.numbers[last] + 1)


def _second_table(body: TableBody, index: int, header_keys: RowKeys) -> InputError:
    """The refusal of a table whose header is at `index`, with the range of each table."""
    rows = body.rows
    later_headers = [i for i in range(index + 2, len(rows) - 1) if _is_header(body, rows[i])]
    last = min(later_headers, default=len(rows)) - 1
    while last > index + 1 and filled(rows[last]) == 1 and not is_value(rows[last][0]):
        last -= 1  # The title of a third table.
    start = body.numbers[_first_title(body, index) - 1] + 1
    upper = body.reading.spell("cells", f"1:{start - 1}")
    lower = body.reading.spell("cells", f"{start}:{body.numbers[last]}")
    fix = f"give {upper} for the first, or {lower} for the second"
    between = [_header_numbers(body, header, header_keys) for header in (index, *later_headers)]
    if all(between):
        whole = body.rows_option("ignore_rows", set().union(*between))
        fix += f", or {whole} to read them as one"
    return InputError("a second table starts here", fix, f"row {body.numbers[index]}")
