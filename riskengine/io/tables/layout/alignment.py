"""Columns that only blanks separate, where a header or a cell may itself hold a blank."""

from __future__ import annotations

import re

from riskengine.io.tables.cells import Cells, filled
from riskengine.io.tables.headers import is_unit


def regroup(words: list[str], line: str, width: int) -> list[str]:
    """Join the words of blank-separated headers, such as `crack (mm)`, into `width` headers."""
    spaced = re.split(r" {2,}|\t", line.strip().lstrip("#%!/ "))
    if len(spaced) == width and '"' not in line:
        return spaced
    for joins in (lambda word: word[:1] in "([", is_unit):
        joined: list[str] = []
        for word in words:
            if joined and (joins(word) or joined[-1].count("(") > joined[-1].count(")")):
                joined[-1] += f" {word}"
            else:
                joined.append(word)
        if len(joined) == width:
            return joined
    return words


def align(cells: Cells, start: int, header_line: int) -> list[list[str]]:
    """Blank-separated rows, with a cell such as `384 558` whole and a gap left as a blank."""
    header = cells.lines[header_line - 1]
    width = len(re.split(r" {2,}", header.strip()))
    if set(map(len, cells.rows[start:])) == {width}:
        return cells.rows[start:]
    lines = [cells.lines[number - 1].strip() for number in cells.numbers[start:]]
    if width > 1 and '"' not in header:
        spaced = [re.split(r" {2,}", line) for line in lines]
        if all(len(row) == width for row in spaced):
            return spaced
    spans = [word.span() for word in re.finditer(r"\S+(?: \S+)*", header)]
    rows = cells.rows[start:]
    for place, row in enumerate(rows):
        if len(row) < len(spans):
            placed = [""] * len(spans)
            for word in re.finditer(r"\S+", cells.lines[cells.numbers[start + place] - 1]):
                under = [i for i, (a, b) in enumerate(spans) if a < word.end() and word.start() < b]
                if len(under) == 1:
                    placed[under[0]] = word[0]
            if filled(placed) == len(row):
                rows[place] = placed
    return rows
