"""Rows among the data that are not data: totals, headings, repeated headers, a second table."""

from __future__ import annotations

import re

from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of
from riskengine.io.tables.cells import filled, is_value, quoted, reach
from riskengine.io.tables.headers import is_unit, key_of, parse_header
from riskengine.io.tables.layout.body import STATES, SUMMARY, WORKED_OUT, Body, is_rule
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.vocabulary import MISSING, word_of

_TOTAL = re.compile(
    r"(?:[\w-]+ ){0,3}(?:(?:grand |sub[- ]?)?totals?|sum|summe|gesamt)(?: [\w-]+){0,3} ?:?",
    re.IGNORECASE,
)
_AFTER_AN_INDEX = ("total", "totals", "subtotal", "grand total")
_NEW_PAGE = re.compile(r"\bpage\b|\bcontinued\b", re.IGNORECASE)
_MOST_TITLES = 10

Keys = set[tuple[str, ...]]


def _key(row: list[str]) -> tuple[str, ...]:
    return tuple(map(key_of, row[: reach(row)]))


def _is_header(body: Body, row: list[str]) -> bool:
    if any(map(is_value, row)) and _key(row) != _key(body.headers):
        return False
    over_numbers = [row[place] for place in body.numeric if place < len(row)]
    is_over = any(map(body.wanted.known, over_numbers)) and filled(row) >= min(2, body.width)
    known = sum(map(body.wanted.exact, row))
    if body.cells.lines:  # Blanks split a log line into words, some of which are sure to be known.
        return (known > 1 and 2 * known > len(row)) or (is_over and len(row) <= body.width)
    return known > 1 or is_over


def _is_total(body: Body, index: int) -> bool:
    """Whether a row is labelled as worked out from others. If it has a status too, refuse."""
    row, is_last = body.rows[index], index + 1 == len(body.rows)
    is_indexed = len(row) > 2 and row[0].isdigit() and row[1].casefold() in _AFTER_AN_INDEX
    label = next(filter(None, row[is_indexed:]), "")[:80]
    may_be_a_name = body.has_names and not body.name_forms and not is_last  # Such as Max.
    is_labelled = _TOTAL.fullmatch(label) or (SUMMARY.fullmatch(label) and not may_be_a_name)
    if not is_labelled or _is_header(body, row):
        return False
    if any(cell.isalpha() and word_of(cell) in STATES - MISSING for cell in row[1:]):
        raise body.doubt([body.numbers[index]], row, "could be data or a total")
    return True


def _has_data_after(body: Body, index: int) -> bool:
    return any(map(body.is_shaped, body.rows[index + 1 : index + 4]))


def _is_heading(body: Body, index: int) -> bool:
    """Whether a row is a merged cell or a phrase, over more data and not over a header."""
    row, following = body.rows[index], body.rows[index + 1 : index + 3]
    if filled(row) != 1 or body.width < 2 or not _has_data_after(body, index):
        return False
    is_phrase = body.has_names and " " in row[0] and " " not in following[0][0]
    stands_out = is_phrase or bool(body.cells.across.get(body.numbers[index]))
    return stands_out and not any(_is_header(body, below) for below in following)


def _first_title(body: Body, index: int) -> int:
    """The place of the first row between the data and the header at `index`."""
    first = index
    while first > max(1, index - _MOST_TITLES) and not body.is_like_data(body.rows[first - 1]):
        first -= 1
    return first


def _starts_a_page(body: Body, index: int, written: Keys) -> bool:
    """Whether a repeated header has nothing over it to say that another table begins."""
    first = _first_title(body, index)
    between = range(body.numbers[first - 1] + 1, body.numbers[index])
    comments = (body.cells.comments.get(number) for number in between[:_MOST_TITLES])
    above = [*body.rows[first:index], *(comment.cells for comment in comments if comment)]
    titles = [" ".join(r) for r in above if any(r) and not is_rule(r) and _key(r) not in written]
    if titles:
        return all(map(_NEW_PAGE.search, titles))
    return bool(body.cells.separator) or len(between) == index - first


def _header_lines(body: Body, index: int, written: Keys) -> range:
    """The lines that a further table's title and header take, or none if its columns differ."""
    rows, first = body.rows, _first_title(body, index)
    last = index + (all(map(is_unit, rows[index + 1])) or _key(rows[index + 1]) in written)
    unlike = [row for row in rows[first : last + 1] if _key(row) not in written]
    if _key(rows[index]) not in written or any(parse_header(c).unit for row in unlike for c in row):
        return range(0)
    start = max(body.numbers[first - 1] + 1, body.numbers[first] - _MOST_TITLES)
    return range(start, body.numbers[last] + 1)


def _second_table(body: Body, index: int, written: Keys) -> InputError:
    rows, spell, first = body.rows, body.reading.spell, _first_title(body, index)
    later = [place for place in range(index + 2, len(rows) - 1) if _is_header(body, rows[place])]
    end = (*later, len(rows))[0] - 1
    while end > index + 1 and filled(rows[end]) == 1 and not is_value(rows[end][0]):
        end -= 1  # The title of a third.
    start = body.numbers[first - 1] + 1
    fix = (
        f"give {spell('cells', f'1:{start - 1}')} for the first, or "
        f"{spell('cells', f'{start}:{body.numbers[end]}')} for the second"
    )
    between = [_header_lines(body, place, written) for place in (index, *later)]
    if all(between):
        whole = body.option("ignore_rows", {line for lines in between for line in lines})
        fix += f", or {whole} to read them as one"
    return InputError("a second table starts here", fix, f"row {body.numbers[index]}")


def _unusual_rows(body: Body, key: int) -> list[int]:
    """The places of the rows that are not plainly data, by a test that is quick."""
    return [
        index
        for index, row in enumerate(body.rows)
        if len(row) <= key
        or not (row[key][-1:].isdigit() and row[0][-1:].isdigit())
        or " " in row[0]
        or (len(row) > 2 and row[1].casefold() in _AFTER_AN_INDEX)
    ]


def drop_interruptions(body: Body, header_rows: list[list[str]]) -> None:
    """Leave out repeated headers and totals, and refuse a heading or a second table."""
    key = next((place for place in body.numeric if place or not body.has_names), 0)
    written, rows, spell = set(map(_key, header_rows)), body.rows, body.reading.spell
    gone: set[int] = set()
    repeats = []
    for index in _unusual_rows(body, key):
        row, number = rows[index], body.numbers[index]
        if body.is_kept(number):
            continue
        if index and is_rule(row):
            gone.add(index)
        elif len(rows) > 1 and _is_total(body, index):
            body.leave_out(number, row, WORKED_OUT, code="total-left-out")
            gone.add(index)
        elif key < len(row) and is_number(row[key]) and row != body.headers:
            continue
        elif _key(row) in written:
            if index and _has_data_after(body, index):
                if not _starts_a_page(body, index, written):
                    raise _second_table(body, index, written)
                for place in sorted(set(range(_first_title(body, index), index)) - gone):
                    body.leave_out(body.numbers[place], rows[place], "a page's title")
                    gone.add(place)
            repeats.append(number)
            gone.add(index)
        elif index and _is_header(body, row):
            if any(any(map(is_value, below)) for below in rows[index + 1 : index + 3]):
                raise _second_table(body, index, written)
        elif _is_heading(body, index):
            headings = (p for p in range(index, len(rows)) if _is_heading(body, p))
            whole = body.option("ignore_rows", (body.numbers[place] for place in headings))
            some = spell("cells", "FIRST:LAST")
            fix = f"give {whole} to read all the rows together, or {some} for some of them"
            raise InputError(f"{quoted(row)} is a heading among the rows", fix, f"row {number}")
    if repeats:
        reason = "it repeats the header, and the rows before and after are read as one table"
        body.entries.append(LogEntry("left out", rows_of(repeats), reason, code="header-repeated"))
    if gone:
        body.rows = [row for index, row in enumerate(rows) if index not in gone]
        body.numbers = [number for index, number in enumerate(body.numbers) if index not in gone]
