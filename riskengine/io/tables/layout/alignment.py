"""Columns that only blanks separate, where a header or a cell may itself hold a blank."""

from __future__ import annotations

import re
from collections.abc import Callable

from riskengine.io.tables.cells import Cells, filled
from riskengine.io.tables.headers.parsing import is_unit

_WIDE_GAP = re.compile(r" {2,}")


def _opens_a_bracket(word: str) -> bool:
    return word[:1] in "(["


def _join_words(words: list[str], continues: Callable[[str], bool]) -> list[str]:
    """Join each word that `continues` a header, or is inside its brackets, to the one before."""
    joined: list[str] = []
    for word in words:
        if joined and (continues(word) or joined[-1].count("(") > joined[-1].count(")")):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def regroup(words: list[str], line: str, width: int) -> list[str]:
    """Join the words of blank-separated headers, such as `crack (mm)`, into `width` headers."""
    spaced = re.split(r" {2,}|\t", line.strip().lstrip("#%!/ "))
    if len(spaced) == width and '"' not in line:
        return spaced
    for continues in (_opens_a_bracket, is_unit):
        joined = _join_words(words, continues)
        if len(joined) == width:
            return joined
    return words


def _under_headers(line: str, header_spans: list[tuple[int, int]]) -> list[str]:
    """A line's words, each in the column of the one header that it stands under."""
    row = [""] * len(header_spans)
    for word in re.finditer(r"\S+", line):
        places = [
            place
            for place, (start, end) in enumerate(header_spans)
            if start < word.end() and word.start() < end
        ]
        if len(places) == 1:
            row[places[0]] = word[0]
    return row


def align(cells: Cells, start: int, header_number: int) -> list[list[str]]:
    """The rows from index `start`, with a cell such as `384 558` whole and a gap as a blank."""
    header = cells.lines[header_number - 1]
    width = len(_WIDE_GAP.split(header.strip()))
    rows = cells.rows[start:]
    if set(map(len, rows)) == {width}:
        return rows
    lines = [cells.lines[number - 1] for number in cells.numbers[start:]]
    # Two or more blanks may separate the columns, and one blank the parts of a cell.
    if width > 1 and '"' not in header:
        spaced = [_WIDE_GAP.split(line.strip()) for line in lines]
        if set(map(len, spaced)) <= {width}:
            return spaced
    return _with_gaps(rows, lines, header)


def _with_gaps(rows: list[list[str]], lines: list[str], header: str) -> list[list[str]]:
    """The rows, with the words of each short one placed by where they stand on its line."""
    header_spans = [phrase.span() for phrase in re.finditer(r"\S+(?: \S+)*", header)]
    for index, row in enumerate(rows):
        if len(row) < len(header_spans):
            placed = _under_headers(lines[index], header_spans)
            if filled(placed) == len(row):
                rows[index] = placed
    return rows
