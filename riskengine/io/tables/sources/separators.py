"""Which character separates a text's columns, where the user has not said.

The evidence is how many lines each candidate splits into values. Commas and blanks need the most
care, since either may stand inside one number: `12,5` or `384 558`.
"""

from __future__ import annotations

import csv
import re

from riskengine.core.errors import InputError
from riskengine.core.text import quoted
from riskengine.io.tables.cells import HeaderTest, has_value
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.values.numerals import is_number

ONE_COLUMN = "\n"
"""The separator of text that has one cell to a line."""

_BLANK_SEPARATED = re.compile(r'"([^"]*)"|([^ \t]+)')


def split_line(line: str, separator: str) -> list[str]:
    """A line's cells, trimmed and without their quotation marks."""
    if separator == " ":
        return [in_quotes or bare for in_quotes, bare in _BLANK_SEPARATED.findall(line)]
    if '"' in line and separator != ONE_COLUMN:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            return [cell.strip() for cell in cells]
        except csv.Error:
            pass
    return [cell.strip().strip('"') for cell in line.split(separator)]


def find_separator(
    sample: list[str], may_be_one_column: bool, known: HeaderTest, reading: TableOptions
) -> str:
    """The separator of the lines in `sample`."""
    rows = {separator: _rows_of_values(sample, separator) for separator in "\t;|, "}
    most_rows = max(map(len, rows.values()))
    # These three are never part of a number, so half as much evidence is enough.
    for separator in ";|\t":
        if rows[separator] and 2 * len(rows[separator]) >= most_rows:
            return _confirmed(separator, rows[separator][-1], sample, known)
    # Blanks may only part numbers from their units, as in "100 h".
    if rows[" "] and (of_headers := _separator_of_headers(sample, known)):
        return of_headers
    found = _comma_or_blank(sample, rows[","], rows[" "], most_rows)
    if found is None:
        return _lone_column_or_comma(sample)
    if may_be_one_column and _is_one_column(sample, found, known, reading):
        return ONE_COLUMN
    return found


def _separator_of_headers(sample: list[str], known: HeaderTest) -> str | None:
    return next((each for each in "\t;," if _splits_headers(sample, each, known)), None)


def _rows_of_values(sample: list[str], separator: str) -> list[list[str]]:
    """The lines that `separator` splits into several cells, with a value among them."""
    rows = (split_line(line, separator) for line in sample if separator in line)
    return [row for row in rows if len(row) > 1 and has_value(row)]


def _confirmed(separator: str, last_row: list[str], sample: list[str], known: HeaderTest) -> str:
    """`separator`, unless it only pads the cells or divides a list inside one."""
    if separator == "\t" and any(cell.endswith(",") and is_number(cell[:-1]) for cell in last_row):
        return ","
    for other in "\t|,":
        if _splits_headers(sample, other, known, without=separator):
            return other
    return separator


def _splits_headers(
    sample: list[str], separator: str, known: HeaderTest, without: str = "\n"
) -> bool:
    """Whether `separator` splits known headers, and most rows under them into as many cells.

    The line of headers must not hold the character `without`.
    """
    for index, line in enumerate(sample[:30]):
        if separator not in line:
            continue
        headers = split_line(line, separator)
        if sum(map(known, headers)) > 1:
            below = sample[index + 1 : index + 30]
            as_wide = sum(len(split_line(row, separator)) == len(headers) for row in below)
            return without not in line and 2 * as_wide > len(below)
    return False


def _is_badly_split(row: list[str]) -> bool:
    """Whether a cell holds two numbers, as when `0,5 0,25` is split at its commas."""
    if all(map(is_number, row)):
        return False
    return any(len(cell.split()) > 1 and all(map(is_number, cell.split())) for cell in row)


def _comma_or_blank(
    sample: list[str], comma_rows: list[list[str]], blank_rows: list[list[str]], most_rows: int
) -> str | None:
    """Whichever of the two splits the lines into values, or None if neither does."""
    # A badly split row is evidence against commas, and not just none for them.
    for_commas = len(comma_rows) - 2 * sum(map(_is_badly_split, comma_rows))
    if for_commas > 0 and 2 * for_commas >= most_rows:
        return ","
    lone_numbers = sum(is_number(line.strip(' "')) for line in sample)
    return " " if 2 * len(blank_rows) > lone_numbers else None


def _lone_column_or_comma(sample: list[str]) -> str:
    return ONE_COLUMN if any(is_number(line.strip(' \t"')) for line in sample) else ","


def _start_with_row_numbers(lines: list[str]) -> bool:
    """Whether lines such as `1 500` and `2 750` may start with the number of their row."""
    return len(lines) > 1 and all(line.startswith(f"{n} ") for n, line in enumerate(lines, 1))


def _header_says_one_column(
    header: str, data: list[str], separator: str, known: HeaderTest
) -> bool | None:
    """Whether the header shows that each line of data is one number, or None if it cannot."""
    headers = split_line(header, separator)
    if sum(map(known, headers)) > 1:
        return False
    widths = {len(split_line(line, separator)) for line in data if line[0].isdigit()}
    fits_the_data = widths == {len(headers)}
    if separator == ",":
        return _comma_header_says_one_column(header, fits_the_data)
    if (known(header) or not fits_the_data) and not _start_with_row_numbers(data):
        return True
    return None


def _comma_header_says_one_column(header: str, fits_the_data: bool) -> bool | None:
    if not header:
        return None
    if "," not in header:
        return True
    # With a blank after its comma, "Life, hours" may be one header.
    return False if fits_the_data and ", " not in header else None


def _is_one_column(
    sample: list[str], separator: str, known: HeaderTest, reading: TableOptions
) -> bool:
    """Whether lines such as `384 558` or `12,5` are one number each. If unsure, it refuses."""
    lines = list(map(str.strip, sample))
    numeric = [line for line in lines if line[0].isdigit()]
    if not numeric or not all(map(is_number, numeric)):
        return False
    start = lines.index(numeric[0])
    header, data = lines[start - 1] if start else "", lines[start:]
    answer = _header_says_one_column(header, data, separator, known)
    if answer is not None:
        return answer
    for line in data:
        if separator in line:
            one = reading.spell("separator", "none")
            two = reading.spell("separator", "comma" if separator == "," else "space")
            fix = f"give {one} for one column, or {two} for two; or add headers"
            raise InputError(f"{quoted(line)} could be one number or two", fix)
    return False
