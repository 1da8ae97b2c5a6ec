"""From text to rows of cells: quotation marks, comments and blank rows.

A line that is left out is blanked and never removed, so that each row keeps its number.
"""

from __future__ import annotations

import itertools
import re

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of
from riskengine.io.tables.cells import (
    COMMENT_MARK,
    SAMPLE_ROWS,
    Cells,
    Comment,
    HeaderTest,
    too_many_rows,
)
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.sources.separators import ONE_COLUMN, find_separator, split_line
from riskengine.io.tables.values.numerals import is_error, is_number

# Lines that a file may have besides its rows, for titles and comments.
_SPARE_LINES = 10_000
_MOST_LINES_IN_A_CELL = 50
# Byte-order marks, zero-width spaces, marks of direction, and DOS's end of file.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
# Text without these has no comments, quotes or padding, and no separator but commas.
_NOT_IN_PLAIN_TEXT = (*'\t;| "#!%`', "//")
_QUOTE_OR_COMMENT = re.compile(r'["#!%`/]')
# Excel takes a first line such as "sep=;" as the separator.
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,; ]*', re.IGNORECASE)


def split_text(
    text: str, reading: TableOptions, may_be_one_column: bool, known: HeaderTest
) -> Cells:
    """Split text into cells. See `files.read_cells` for the last two arguments."""
    separator = reading.separator_mark()
    text = _visible(text)
    lines = text.split("\n")
    if declared := _DECLARED_SEPARATOR.fullmatch(lines[0]):
        separator, lines[0] = separator or declared[1], ""
    ignored = _blank_ignored_lines(lines, reading)
    is_plain = not any(map(text.__contains__, _NOT_IN_PLAIN_TEXT))
    if separator is None:
        separator = _separator(lines, is_plain, may_be_one_column, known, reading)
    if is_plain and text.isascii():
        cells = _split_plain_lines(lines, separator)
    else:
        if '"' in text and separator not in (" ", ONE_COLUMN):
            _join_quoted_lines(lines, separator)
        cells = _split_lines(lines, separator)
    _keep_range(cells, ignored, reading)
    return cells


def _visible(text: str) -> str:
    """The text without its invisible characters. Too long a text is refused."""
    if text.count("\n") > 2 * limits.TABLE_ROWS + _SPARE_LINES:
        raise too_many_rows()
    if text.isascii() and "\x1a" not in text:
        return text
    return _INVISIBLE.sub("", text)


def _blank_ignored_lines(lines: list[str], reading: TableOptions) -> list[int]:
    """Blank the lines that the user asked to leave out, and return their numbers."""
    if not (reading.cells or reading.ignore_rows):
        return []
    is_left_out = reading.left_out()
    numbers = [n for n, line in enumerate(lines, 1) if line.strip() and is_left_out(n)]
    for number in numbers:
        lines[number - 1] = ""
    return numbers


def _keep_range(cells: Cells, ignored_rows: list[int], reading: TableOptions) -> None:
    """Cut the rows to the columns of the option `cells`, and log what the user left out."""
    if reading.cells:
        columns = reading.window()[1]
        if columns.start or columns.stop < max(map(len, cells.rows), default=0):
            _keep_columns(cells, columns)
    if ignored_rows or reading.cells:
        cells.entries += reading.entries(ignored_rows)


def _keep_columns(cells: Cells, columns: slice) -> None:
    rows = [row[columns] for row in cells.rows]
    is_filled = list(map(any, rows))
    cells.rows = list(itertools.compress(rows, is_filled))
    cells.numbers = list(itertools.compress(cells.numbers, is_filled))
    cells.lines = ()  # The text no longer matches the cells.
    cells.comments = {
        number: Comment(bare[columns], written[columns])
        for number, (bare, written) in cells.comments.items()
        if any(bare[columns]) and any(written[columns])
    }


def _comment_mark(line: str) -> re.Match[str] | None:
    """The mark that starts a comment. A spreadsheet's error, such as #N/A, is not one."""
    mark = COMMENT_MARK.match(line)
    if mark and is_error(re.split(r"[,;|\t ]", line.strip()[:40])[0]):
        return None
    return mark


def _separator(
    lines: list[str],
    is_plain: bool,
    may_be_one_column: bool,
    known: HeaderTest,
    reading: TableOptions,
) -> str:
    if is_plain and "," in lines[0] and not (may_be_one_column and is_number(lines[0])):
        return ","
    first_lines = list(filter(str.strip, lines[: SAMPLE_ROWS + _SPARE_LINES]))
    not_comments = itertools.filterfalse(_comment_mark, first_lines)
    sample = list(itertools.islice(not_comments, SAMPLE_ROWS))
    if not any(map(str.isdigit, "".join(sample))):
        sample = first_lines[:SAMPLE_ROWS]  # Every tail number may start with #.
    return find_separator([line[:5000] for line in sample], may_be_one_column, known, reading)


def _join_quoted_lines(lines: list[str], separator: str) -> None:
    """Put a quoted cell that holds line breaks back on the line where it starts."""
    mark = re.escape(separator)
    closed_cell = re.compile(rf'(?:^|(?<={mark})) *"(?:[^"]|"")*+"')
    opening = re.compile(rf'(?:^|{mark}) *"')
    for start, line in enumerate(lines):
        if '"' not in line or COMMENT_MARK.match(line):
            continue
        above = lines[start - 1] if start else ""
        end = start
        while opening.search(closed_cell.sub("", lines[start])):
            end += 1
            if end == len(lines) or end - start > _MOST_LINES_IN_A_CELL:
                fix = "close the quotation mark, or remove it"
                raise InputError("a quoted cell never ends", fix, f"row {start + 1}")
            # A stray mark, such as one for "ditto", would swallow whole rows.
            if _are_whole_rows(line, lines[end], above, separator):
                fix = "write out what the quotation mark stands for, or close it on its own row"
                raise InputError("a quoted cell takes in the next row", fix, f"row {start + 1}")
            lines[start], lines[end] = f"{lines[start]} {lines[end]}", ""


def _are_whole_rows(line: str, following: str, above: str, separator: str) -> bool:
    """Whether two lines are each as wide as the row above, and the second holds a number."""
    are_wide = 0 < above.count(separator) <= min(line.count(separator), following.count(separator))
    return are_wide and any(map(is_number, following.split(separator)))


def _split_plain_lines(lines: list[str], separator: str) -> Cells:
    """The quick way, for text that has no comments, quotation marks or blanks."""
    rows = [line.split(separator) for line in lines]
    is_filled = list(map(any, rows))
    numbers = list(itertools.compress(itertools.count(1), is_filled))
    return Cells(list(itertools.compress(rows, is_filled)), numbers, {}, separator)


def _as_comment(line: str, separator: str) -> Comment | None:
    """A line as a comment, if it starts with a comment mark."""
    if separator == "\t" == line[0] and "\t" in line.strip():
        return None  # The first cell is blank, and the mark is in a later one.
    mark = _comment_mark(line)
    if mark is None:
        return None
    return Comment(split_line(line[mark.end() :], separator) or [""], split_line(line, separator))


def _without_end_comment(line: str, separator: str) -> str:
    """A line without any comment after its last number. `Tail #` and `Rib #4` are names."""
    if " #" not in line or '"' in line:
        return line
    before, _, after = line.partition(" #")
    cells = split_line(before, separator)
    if cells and is_number(cells[-1]) and after[:1] in ("", " "):
        return before
    return line


def _split_lines(lines: list[str], separator: str) -> Cells:
    cells = Cells([], [], {}, separator, lines if separator == " " else ())
    end_comments = []
    for number, line in enumerate(lines, 1):
        if _QUOTE_OR_COMMENT.search(line):
            if comment := _as_comment(line, separator):
                cells.comments[number] = comment
                continue
            data = _without_end_comment(line, separator)
            if data != line:
                lines[number - 1] = data
                end_comments.append(number)
            row = split_line(data, separator)
        elif separator != " ":
            row = [*map(str.strip, line.split(separator))]
        else:
            # Python's own split is quicker, but would part `384 558` at a no-break space.
            row = line.split() if line.isascii() else split_line(line, " ")
        if any(row):
            cells.rows.append(row)
            cells.numbers.append(number)
    if end_comments:
        where = f"the end of {rows_of(end_comments)}"
        cells.entries.append(LogEntry("left out", where, "it is a comment"))
    return cells
