"""Rows that start with a comment mark, some of which are data: a tail may be called #A104."""

from __future__ import annotations

import re

from riskengine.core.read_log import LogEntry, rows_of
from riskengine.io.tables.cells import Comment, filled, is_value
from riskengine.io.tables.layout.body import TableBody


def _hash_touches_cell(comment: Comment) -> bool:
    """Whether a row starts like `#A104`, and not like `# A104` or `// A104`."""
    return bool(comment.bare[0]) and comment.written[0] == f"#{comment.bare[0]}"


def _hash_is_in_name(
    body: TableBody, comment: Comment, row_starts: set[tuple[str, ...]], marked_rows: int
) -> bool:
    """Whether the # of `#A104` is part of the name.

    `row_starts` are the first two cells of each plain row, and `marked_rows` counts the rows that
    have a mark but are like the data.
    """
    if not (body.has_names and _hash_touches_cell(comment)):
        return False
    name = comment.bare[0]
    if name.isdigit():
        # `#104` among plain rows may be commented out.
        return not body.rows or (len(body.rows) <= marked_rows and 0 not in body.numeric)
    # A row that also appears without the mark is an old version of that row.
    return tuple(comment.bare[:2]) not in row_starts and bool(re.search(r"\d", name))


def _may_be_an_error_value(comment: Comment) -> bool:
    """Whether a row may start with a spreadsheet's error, in a language that is not known."""
    first = comment.bare[0]
    return _hash_touches_cell(comment) and first.isupper() and not is_value(first)


def _like_data(body: TableBody, comments: dict[int, Comment], header_number: int) -> set[int]:
    """The numbers of the comments that would be data without their mark."""
    fewest_cells = min(2, body.width)
    return {
        number
        for number, (bare, _) in comments.items()
        if number > header_number and filled(bare) >= fewest_cells and body.is_like_data(bare)
    }


def _kept_row(body: TableBody, comment: Comment) -> list[str]:
    """The cells of a comment that the user says is data."""
    return comment.written if body.has_names and _hash_touches_cell(comment) else comment.bare


def _row_starts(body: TableBody) -> set[tuple[str, ...]]:
    return {tuple(row[:2]) for row in body.rows}


def _with_text(comments: dict[int, Comment]) -> dict[int, Comment]:
    return {number: comment for number, comment in comments.items() if any(comment.bare)}


def sort_comments(body: TableBody, comments: dict[int, Comment], header_number: int) -> None:
    """Put back the rows whose `#` is part of a name, and log or refuse the others."""
    like_data = _like_data(body, comments, header_number)
    row_starts = _row_starts(body) if like_data else set()
    restored: dict[int, list[str]] = {}
    ambiguous = []
    for number, comment in _with_text(comments).items():
        if body.is_kept(number):
            restored[number] = _kept_row(body, comment)
        elif number not in like_data:
            body.leave_out(number, comment.written, "a comment")
        elif _hash_is_in_name(body, comment, row_starts, len(like_data)):
            restored[number] = comment.written
        elif body.has_names or _may_be_an_error_value(comment):
            ambiguous.append(number)
        else:
            what = f"commented out. {body.how_to_settle(number)}"
            body.leave_out(number, comment.written, what, code="row-commented-out")
    if ambiguous:
        first = comments[ambiguous[0]].written
        raise body.ambiguous_rows(ambiguous, first, "could be data or a comment")
    if restored:
        _restore(body, restored)


def _restore(body: TableBody, rows: dict[int, list[str]]) -> None:
    """Put rows back among the data, in their order, and log those that the user did not ask for."""
    guessed = [number for number in rows if not body.is_kept(number)]
    if guessed:
        option = body.rows_option("ignore_rows", guessed)
        reason = f"the # in {rows_of(guessed)} is read as part of a name. If not, give {option}"
        if body.rows:
            body.entries.append(LogEntry("assumed", "", reason, code="hash-read-as-name"))
        else:  # Every name starts with #, so there is no other way to read them.
            body.entries.append(LogEntry("assumed", "", reason))
    every = dict(zip(body.numbers, body.rows, strict=True)) | rows
    body.numbers = sorted(every)
    body.rows = [every[number] for number in body.numbers]
