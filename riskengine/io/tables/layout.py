"""Where the table is among a file's rows: titles, the header, a row of units, data, footnotes."""

from __future__ import annotations

import bisect
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from riskengine import limits
from riskengine.errors import InputError
from riskengine.io.tables.cells import MOST_COLUMNS, SAMPLE_ROWS, Cells
from riskengine.io.tables.headers import is_unit, parse_header
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.options import Reading
from riskengine.model.account import Entry

_RULE = re.compile(r"[-=_:+ ]*")
_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|mean|average|avg|median|min|max|count):?", re.IGNORECASE
)
_SENTENCE = re.compile(r"[^\W\d]{3,}:|[^\W\d]{2,}.* .*[^\W\d]{2,}|^end$", re.IGNORECASE)
_SPOILT = re.compile(
    r"nan|[-+]?inf|n/?a|unknown|[-?]|#\S+[!?A]|(?:about|approx\.?|ca?\.) ?[\d.,]+|[<>~]?\d\S*",
    re.IGNORECASE,
)
_NUMERIC_START = re.compile(r"[-+<>~]?[.,]?\d")


@dataclass(frozen=True)
class Layout:
    """A rectangle of data, the line of each row, and the headers (all blank if it has none)."""

    headers: list[str]
    rows: list[list[str]]
    numbers: list[int]
    entries: list[Entry]
    separator: str = ""
    sheet: str = ""


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _reach(row: list[str]) -> int:
    """The width of a row without its trailing blanks."""
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return width


def _is_rule(row: list[str]) -> bool:
    text = "".join(row)
    return bool(_RULE.fullmatch(text)) and max(map(len, row)) > 2


def _first_data_row(cells: Cells, known: Callable[[str], bool]) -> int:
    """The row after the best recognised header, or else the first that looks like the rest."""
    rows = cells.rows[:SAMPLE_ROWS]
    best, start, numeric_run = 0, None, 0
    for place, row in enumerate(rows):
        numbers = sum(map(is_number, row))
        numeric_run = numeric_run + 1 if numbers else 0
        if numeric_run == 1 and place == 1 and best == len(rows[0]) > 1:
            break  # The usual file: nothing but known headers, then numbers.
        score = sum(map(known, row)) if numbers < _filled(row) else 0
        # "Hours, 5000" in a block of settings is no header; "size, 1, 2, 3" may be one.
        if score > best and (not numbers or score > 1) and place + 1 < len(rows):
            following = rows[place + 1 : place + 4]
            fits = any(any(map(is_number, below)) for below in following)
            if fits and (score > 1 or _reach(row) >= min(map(_reach, following))):
                best, start = score, place + 1
    is_one_column = start is not None and all(_filled(row) == 1 for row in rows[start - 1 :])
    if start is not None and (best > 1 or is_one_column or any(map(is_number, rows[start]))):
        above = [row for row in rows[: start - 1] if all(map(is_number, filter(None, row)))]
        if len(above) > 1:
            fix = "keep one table in the file, with its header first"
            raise InputError("has numbers above its header", fix, f"row {cells.numbers[start - 1]}")
        return start
    numeric = [place for place, row in enumerate(rows) if any(map(is_number, row))]
    if not numeric:
        raise InputError("has no rows of numbers", "check that it is the right file and sheet")
    usual = Counter(tuple(map(is_number, rows[place])) for place in numeric).most_common(1)[0][0]
    for place in numeric:
        # A title may hold a number, but it has words where the data has numbers.
        pairs = zip(rows[place], usual, strict=False)
        words = [c for c, number in pairs if number and c and not _NUMERIC_START.match(c)]
        if not words or (place and _filled(rows[place - 1]) == _filled(rows[place]) == len(usual)):
            return place
    return numeric[0]


def _regroup(words: list[str], line: str, width: int) -> list[str]:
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


def _align(cells: Cells, start: int, header_line: int) -> list[list[str]]:
    """Blank-separated rows, with a cell such as `384 558` whole and a gap left as a blank."""
    header = cells.lines[header_line - 1]
    lines = [cells.lines[number - 1].strip() for number in cells.numbers[start:]]
    width = len(re.split(r" {2,}", header.strip()))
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
            if _filled(placed) == len(row):
                rows[place] = placed
    return rows


def _refuse_spoilt_data(
    row: list[str], line: int, first: list[str], known: Callable[[str], bool]
) -> None:
    """Refuse to take a data row with a bad cell for a header, which would drop it unseen."""
    if len(row) != len(first) or any(map(known, row)):
        return
    numbers = [cell for cell in row if is_number(cell)]
    is_index = numbers == [str(n + 1) for n in range(len(numbers))] and len(numbers) > 1
    bad = [cell for cell in row if cell and not is_number(cell)]
    if bad and not is_index and (numbers or all(map(_SPOILT.fullmatch, bad))):
        fix = "correct that cell, or give the table a header row that holds no numbers"
        raise InputError(f"{bad[0][:40]!r} is not a number", fix, f"row {line}")


def _header(cells: Cells, start: int, known: Callable[[str], bool]) -> tuple[list[str], int]:
    """The header above the row `start`, and its line. Without one, the line is 0."""
    first = cells.rows[start]
    above = [(cells.rows[i], cells.numbers[i]) for i in reversed(range(start))]
    above = [(row, line) for row, line in above if not _is_rule(row)][:1]
    remarks = [(row, n) for n, row in cells.comments.items() if n < cells.numbers[start]][-5:]
    candidates = []
    for row, line in above + remarks[::-1]:
        if cells.lines and len(row) != len(first):
            row = _regroup(row, cells.lines[line - 1], len(first))
        telling = sum(known(cell) or parse_header(cell).unit is not None for cell in row)
        if line in cells.comments:
            wanted = telling > 0 and _reach(first) <= _reach(row) <= len(first)
        else:
            wanted = _filled(row) > 1 or _filled(first) == 1 or any(map(known, row))
            _refuse_spoilt_data(row, line, first, known)
            # Blanks also split a title into words.
            wanted = wanted and (not cells.lines or len(row) == len(first) or telling > 0)
        if wanted:
            candidates.append((row, line))
    return max(candidates, key=lambda item: any(map(known, item[0])), default=([], 0))


def _with_units(names: list[str], units: list[str]) -> list[str]:
    pairs = zip(names, units + [""] * len(names), strict=False)
    return [f"{name} ({unit.strip('[]')})" if unit else name for name, unit in pairs]


def _with_numbered_rows(cells: Cells) -> Cells:
    """Take back rows such as `#12,5000,Y`, where `#12` is a name and not a comment."""
    named = {
        number: row
        for number, row in cells.comments.items()
        if len(row) > 1 and row[0].isdigit() and any(map(is_number, row[1:]))
    }
    if not named or any(is_number(row[0]) for row in cells.rows[:SAMPLE_ROWS]):
        return cells
    if len(cells.rows) > 1 + len(named):
        fix = "remove the # to keep the row, or delete the row"
        raise InputError("could be data or a comment", fix, f"row {min(named)}")
    for number, row in named.items():
        place = bisect.bisect(cells.numbers, number)
        cells.numbers.insert(place, number)
        cells.rows.insert(place, [f"#{row[0]}", *row[1:]])
        del cells.comments[number]
    return cells


def _drop_footer(rows: list[list[str]], numbers: list[int], width: int) -> list[str]:
    """Remove totals and footnotes from the end, and say which rows went."""
    notes = []
    while len(rows) > 1 and not is_number(first := next(filter(None, rows[-1]))):
        apart = numbers[-1] > numbers[-2] + 1 or len(rows[-1]) < width
        words_only = _filled(rows[-1]) == 1 or not any(map(is_number, rows[-1]))
        text = " ".join(rows[-1]).strip()
        prose = _SENTENCE.search(text[:200]) and (apart or (width > 1 and ":" in first))
        if not (_SUMMARY.fullmatch(first) or _is_rule(rows[-1]) or (words_only and prose)):
            break
        if not _is_rule(rows[-1]):
            notes.append(f"row {numbers[-1]} ({first[:40]!r}) is taken as a footer and left out")
        del rows[-1], numbers[-1]
    return notes


def _square(rows: list[list[str]], numbers: list[int], width: int, separator: str) -> None:
    """Give every row `width` cells, or refuse it where its cells may have slipped."""
    for place, row in enumerate(rows):
        if len(row) == width:
            continue
        extra = [cell for cell in row[width:] if cell]
        if (extra and not extra[0].startswith("#")) or (separator == " " and len(row) < width):
            fix = {
                ",": "put quotes around a cell that holds a comma, or separate with semicolons",
                " ": "separate the columns with commas or tabs, so that blanks and names are clear",
            }.get(separator, "give every column a header")
            problem = f"has {_reach(row)} cells where the table has {width} columns"
            raise InputError(problem, fix, f"row {numbers[place]}")
        rows[place] = row[:width] + [""] * (width - len(row))


def _is_clean(cells: Cells, known: Callable[[str], bool]) -> bool:
    """Whether the file is known headers over a rectangle of numbers, with nothing to search for."""
    rows = cells.rows
    if cells.comments or cells.lines or not 2 <= len(rows) <= limits.TABLE_ROWS:
        return False
    return (
        1 < len(rows[0]) <= 50
        and rows[1][0][:1].isdigit()
        and rows[-1][0][:1].isdigit()
        and all(map(known, rows[0]))
        and len(set(map(len, rows))) == 1
        and rows.count(rows[0]) == 1
    )


def find_layout(cells: Cells, known: Callable[[str], bool], reading: Reading) -> Layout:
    """Find the table. `known` says whether a cell is a header that the caller looks for."""
    if _is_clean(cells, known):
        return Layout(cells.rows[0], cells.rows[1:], cells.numbers[1:], [], cells.separator)
    if cells.comments:
        cells = _with_numbered_rows(cells)
    if cells.rows and max(map(len, cells.rows)) > MOST_COLUMNS:
        raise InputError(f"has over the limit of {MOST_COLUMNS:,} columns", "split it")
    start = _first_data_row(cells, known)
    while start + 1 < len(cells.rows) and _is_rule(cells.rows[start]):
        start += 1
    headers, line = _header(cells, start, known)
    below = cells.rows[start]
    if line and start + 1 < len(cells.rows) and not any(map(is_number, below)):
        if all(map(is_unit, below)) and (len(below) == len(headers) or not cells.lines):
            headers = _with_units(headers, below)
            start += 1 + (start + 2 < len(cells.rows) and _is_rule(cells.rows[start + 1]))
    elif start > 1 and line == cells.numbers[start - 1] and all(map(is_unit, headers)):
        names = cells.rows[start - 2]
        if _reach(names) >= _reach(headers) > 1 and not any(map(is_number, names)):
            headers = _with_units(names, headers)
    rows = _align(cells, start, line) if cells.lines and line else cells.rows[start:]
    numbers = cells.numbers[start:]
    if cells.lines and line and len(headers) != len(rows[0]):
        headers = _regroup(headers, cells.lines[line - 1], len(rows[0]))
    if line and (repeats := [i for i, row in enumerate(rows) if row == headers]):
        kept = sorted(set(range(len(rows))) - set(repeats))
        rows, numbers = [rows[i] for i in kept], [numbers[i] for i in kept]
    if not rows:
        raise InputError("has no rows of numbers", "check that it is the right file and sheet")
    width = len(headers) or len(rows[0])
    notes = _drop_footer(rows, numbers, width)
    if len(rows) > limits.TABLE_ROWS:
        raise InputError(f"has over the limit of {limits.TABLE_ROWS:,} rows", "thin it or split it")
    if not cells.separator or not (line or cells.lines):
        width = max(width, *map(_reach, rows))
    if width * len(rows) > 50 * limits.TABLE_ROWS:
        raise InputError(f"has over the limit of {50 * limits.TABLE_ROWS:,} cells", "split it")
    _square(rows, numbers, width, cells.separator)
    return Layout(
        (headers + [""] * width)[:width],
        rows,
        numbers,
        [Entry("assumed", "", n, True) for n in notes],
        cells.separator,
    )
