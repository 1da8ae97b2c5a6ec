"""Rows that start with a comment's mark, some of which are data: a tail may be called #A104."""

from __future__ import annotations

import re

from riskengine.core.read_log import LogEntry, rows_of
from riskengine.io.tables.cells import Comment, filled, is_value
from riskengine.io.tables.layout.body import Body


def _is_a_name(body: Body, row: list[str], others: set[tuple[str, ...]], marked: int) -> bool:
    """Whether the # of `#A104` belongs to it. `#104` among plain rows may be commented out."""
    if row[0].isdigit():
        return not body.rows or (len(body.rows) <= marked and 0 not in body.numeric)
    return tuple(row[:2]) not in others and bool(re.search(r"\d", row[0]))


def sort_comments(body: Body, comments: dict[int, Comment], header_line: int) -> None:
    """Take back the rows whose `#` is part of a name, and account for the others."""
    alike = {
        number
        for number, (row, _) in comments.items()
        if number > header_line and filled(row) >= min(2, body.width) and body.is_like_data(row)
    }
    taken, doubted = {}, []
    others = {tuple(row[:2]) for row in body.rows} if alike and body.has_names else set()
    for number, (row, written) in comments.items():
        is_joined = bool(row[0]) and written[0] == f"#{row[0]}"
        if not any(row):
            continue
        if body.is_kept(number):
            taken[number] = written if is_joined and body.has_names else row
        elif number not in alike:
            body.leave_out(number, written, "a comment")
        elif body.has_names and is_joined and _is_a_name(body, row, others, len(alike)):
            taken[number] = written
        elif body.has_names or (is_joined and row[0].isupper() and not is_value(row[0])):
            doubted.append(number)  # In a column of numbers, it may be an error value.
        else:
            body.leave_out(number, written, "commented out", code="row-commented-out")
    if doubted:
        raise body.doubt(doubted, comments[doubted[0]].written, "could be data or a comment")
    if guessed := [number for number in taken if not body.is_kept(number)]:
        option = body.option("ignore_rows", guessed)
        reason = f"the # in {rows_of(guessed)} is read as part of a name. If not, give {option}"
        entry = LogEntry("assumed", "", reason)
        body.entries.append(entry._replace(code="hash-read-as-name") if body.rows else entry)
    if taken:
        merged = sorted([*zip(body.numbers, body.rows, strict=True), *taken.items()])
        body.numbers, body.rows = [number for number, _ in merged], [row for _, row in merged]
