"""From text to rows of cells: the separator, quotation marks, comments and blank rows."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Callable

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of
from riskengine.io.tables.cells import COMMENT, SAMPLE_ROWS, Cells, Comment, is_value, too_many_rows
from riskengine.io.tables.numerals import is_error, is_number
from riskengine.io.tables.options import TableOptions

_SPARE_LINES = 10_000
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_UNUSUAL = (*'\t;| "#!%`', "//")
_MARKED = re.compile(r'["#!%`/]')
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|([^ \t]+)')


def _comment_mark(line: str) -> re.Match[str] | None:
    """The mark that starts a comment. A spreadsheet's error, such as #N/A, is none."""
    mark = COMMENT.match(line)
    return None if mark and is_error(re.split(r"[,;|\t ]", line.strip()[:40])[0]) else mark


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or bare for quoted, bare in _BLANK_SEPARATED.findall(line)]
    if '"' in line and separator != "\n":
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            return [cell.strip() for cell in cells]
        except csv.Error:
            pass
    return [cell.strip().strip('"') for cell in line.split(separator)]


def _is_numbered(lines: list[str]) -> bool:
    """Whether lines such as 1 500 and 2 750 may start with the number of their row."""
    return len(lines) > 1 and all(line.startswith(f"{n} ") for n, line in enumerate(lines, 1))


def _one_column(lines: list[str], separator: str, known: Callable[[str], bool]) -> bool:
    """Whether lines such as 384 558 or 12,5 are one number each, and not two."""
    start = next((place for place, line in enumerate(lines) if line[0].isdigit()), len(lines))
    if not all(is_number(line) for line in lines[start:] if line[0].isdigit()):
        return False
    header = lines[start - 1] if start else ""
    names = _split(header, separator)
    widths = {len(_split(line, separator)) for line in lines[start:] if line[0].isdigit()}
    if not widths or sum(map(known, names)) > 1:
        return False
    if separator == ",":
        if header and "," not in header:
            return True
        if header and widths == {len(names)} and ", " not in header:
            return False
    elif (widths != {len(names)} or known(header)) and not _is_numbered(lines[start:]):
        return True
    if (example := next((line for line in lines[start:] if separator in line), None)) is None:
        return False
    name = "comma" if separator == "," else "space"
    fix = f"set the separator option to none (one column) or {name} (two), or add headers"
    raise InputError(f"{example!r} could be one number or two", fix)


def _heads_with(
    sample: list[str], separator: str, known: Callable[[str], bool], without: str = "\n"
) -> bool:
    """Whether `separator` splits known headers, and the rows under them into as many cells."""
    for place, line in enumerate(sample[:30]):
        if separator in line and sum(map(known, names := _split(line, separator))) > 1:
            below = sample[place + 1 : place + 30]
            alike = sum(len(_split(row, separator)) == len(names) for row in below)
            return without not in line and 2 * alike > len(below)
    return False


def _find_separator(sample: list[str], lone: bool, known: Callable[[str], bool]) -> str:
    """The separator that sets numbers apart on the most lines."""

    def splits(separator: str) -> list[list[str]]:
        rows = (_split(line, separator) for line in sample if separator in line)
        return [row for row in rows if len(row) > 1 and any(map(is_value, row))]

    found = {separator: splits(separator) for separator in "\t;|, "}
    most = max(len(rows) for rows in found.values())
    for separator in ";|\t":
        if found[separator] and 2 * len(found[separator]) >= most:
            padded = separator == "\t" and any(
                cell.endswith(",") and is_number(cell[:-1]) for cell in found["\t"][-1]
            )
            # A header without semicolons shows that they only part a list within a cell.
            others = (s for s in "\t|," if _heads_with(sample, s, known, separator))
            return "," if padded else next(others, separator)
    # Split at its commas, "0,5 0,25" leaves a cell of two numbers.
    spoilt = sum(
        any(len(cell.split()) > 1 and all(map(is_number, cell.split())) for cell in row)
        and not all(map(is_number, row))
        for row in found[","]
    )
    commas = len(found[","]) - 2 * spoilt
    if headed := next((s for s in "\t;," if found[" "] and _heads_with(sample, s, known)), None):
        return headed  # Numbers stand with their units, as in "100 h".
    if commas > 0 and 2 * commas >= most:
        separator = ","
    elif 2 * len(found[" "]) > sum(is_number(line.strip(' "')) for line in sample):
        separator = " "
    else:
        return "\n" if any(is_number(line.strip(' \t"')) for line in sample) else ","
    stripped = [line.strip() for line in sample]
    return "\n" if lone and _one_column(stripped, separator, known) else separator


def _join_quoted(lines: list[str], separator: str) -> None:
    """Put a quoted cell that holds line breaks back on the line where it starts."""
    mark = re.escape(separator)
    closed = re.compile(rf'(?:^|(?<={mark})) *"(?:[^"]|"")*+"')
    opened = re.compile(rf'(?:^|{mark}) *"')
    for start, line in enumerate(lines):
        if '"' not in line or COMMENT.match(line):
            continue
        end, usual = start, lines[start - 1].count(separator) if start else 0
        while opened.search(closed.sub("", lines[start])):
            end += 1
            if end == len(lines) or end - start > 50:
                fix = "close the quotation mark, or remove it"
                raise InputError("a quoted cell never ends", fix, f"row {start + 1}")
            # A stray mark, such as one for "ditto", would swallow whole rows.
            if 0 < usual <= min(line.count(separator), lines[end].count(separator)) and any(
                map(is_number, lines[end].split(separator))
            ):
                fix = "write out what the quotation mark stands for, or close it on its own row"
                raise InputError("a quoted cell takes in the next row", fix, f"row {start + 1}")
            lines[start], lines[end] = f"{lines[start]} {lines[end]}", ""


def _separator(lines: list[str], is_plain: bool, lone: bool, known: Callable[[str], bool]) -> str:
    if is_plain and "," in lines[0] and not (lone and is_number(lines[0])):
        return ","
    head = [*filter(str.strip, lines[: SAMPLE_ROWS + _SPARE_LINES])]
    sample = [*itertools.islice(itertools.filterfalse(_comment_mark, head), SAMPLE_ROWS)]
    if not any(character.isdigit() for line in sample for character in line):
        sample = head  # Every tail number may start with #.
    return _find_separator([line[:5000] for line in sample[:SAMPLE_ROWS]], lone, known)


def _split_lines(lines: list[str], separator: str) -> Cells:
    cells = Cells([], [], {}, separator, lines if separator == " " else ())
    remarked = []
    for number, line in enumerate(lines, 1):
        if not _MARKED.search(line):
            if separator == " " and line.isascii():
                row = line.split()
            else:
                row = (
                    _split(line, " ")
                    if separator == " "
                    else [*map(str.strip, line.split(separator))]
                )
            if any(row):
                cells.rows.append(row)
                cells.numbers.append(number)
            continue
        is_in_a_later_cell = separator == "\t" == line[0] and "\t" in line.strip()
        if not is_in_a_later_cell and (mark := _comment_mark(line)):
            bare = _split(line[mark.end() :], separator) or [""]
            cells.comments[number] = Comment(bare, _split(line, separator))
            continue
        if " #" in line and '"' not in line:
            # A comment after the last number, and not a name such as "Tail #" or "Rib #4".
            before, _, after = line.partition(" #")
            if is_number(("", *_split(before, separator))[-1]) and after[:1] in " ":
                line = lines[number - 1] = before
                remarked.append(number)
        if any(row := _split(line, separator)):
            cells.rows.append(row)
            cells.numbers.append(number)
    if remarked:
        cells.entries.append(
            LogEntry("left out", f"the end of {rows_of(remarked)}", "it is a comment")
        )
    return cells


def split_text(text: str, reading: TableOptions, lone: bool, known: Callable[[str], bool]) -> Cells:
    """Split text into cells. For `lone` and `known`, see `read_cells`."""
    separator = reading.separator_mark()
    if text.count("\n") > 2 * limits.TABLE_ROWS + _SPARE_LINES:
        raise too_many_rows()
    if not text.isascii() or "\x1a" in text:
        text = _INVISIBLE.sub("", text)
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,; ]*', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    asked = []
    if reading.cells or reading.ignore_rows:
        is_left_out = reading.left_out()
        asked = [n for n, line in enumerate(lines, 1) if line.strip() and is_left_out(n)]
        for number in asked:
            lines[number - 1] = ""
    is_plain = not any(map(text.__contains__, _UNUSUAL))
    separator = separator or _separator(lines, is_plain, lone, known)
    if is_plain and text.isascii():
        split = [line.split(separator) for line in lines]
        is_filled = [*map(any, split)]
        numbers = [*itertools.compress(itertools.count(1), is_filled)]
        cells = Cells([*itertools.compress(split, is_filled)], numbers, {}, separator)
    else:
        if '"' in text and separator not in " \n":
            _join_quoted(lines, separator)
        cells = _split_lines(lines, separator)
    if reading.cells:
        window = reading.window()[1]
        if window.start or window.stop < max(map(len, cells.rows), default=0):
            kept = [
                (n, row[window])
                for n, row in zip(cells.numbers, cells.rows, strict=True)
                if any(row[window])
            ]
            cells.numbers, cells.rows, cells.lines = [n for n, _ in kept], [r for _, r in kept], ()
            cells.comments = {
                n: Comment(a[window], b[window])
                for n, (a, b) in cells.comments.items()
                if any(a[window]) and any(b[window])
            }
    if asked or reading.cells:
        cells.entries += reading.entries(asked)
    return cells
