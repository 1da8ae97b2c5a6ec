"""Where the table is among a file's rows: its header, a row of units, and the data."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of
from riskengine.io.tables.cells import (
    MOST_COLUMNS,
    SAMPLE_ROWS,
    Cells,
    filled,
    is_value,
    reach,
    too_many_rows,
)
from riskengine.io.tables.dates import is_date
from riskengine.io.tables.headers import is_unit, parse_header
from riskengine.io.tables.layout.alignment import align, regroup
from riskengine.io.tables.layout.beside import margin_of, refuse_side_by_side, without_margin
from riskengine.io.tables.layout.body import Body, is_rule
from riskengine.io.tables.layout.comments import sort_comments
from riskengine.io.tables.layout.footer import drop_footer
from riskengine.io.tables.layout.headings import (
    Wanted,
    is_group_row,
    join_rows,
    stated_unit,
    with_units,
)
from riskengine.io.tables.layout.interruptions import drop_interruptions
from riskengine.io.tables.numerals import UNCALCULATED, is_number
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.vocabulary import MISSING, NOT_INSPECTED, NOTHING_FOUND, word_of

_SPOILT = re.compile(
    r"nan|[-+]?inf(?:inity)?|n/?a|unknown|[-?]|#\S+[!?A]"
    r"|(?:about|approx\.?|ca?\.) ?[\d.,]+|[<>~]?\d\S*",
    re.IGNORECASE,
)
_ROUGH = re.compile(r"(?:about|approx\.?|ca\.?|[<>~]) ?[\d.,]+|[\d.,]+ ?\?|n/a|unknown|\?", re.I)
_NUMERIC_START = re.compile(r"[-+<>~]?[.,]?\d")
_PLAIN_NUMBERS = re.compile(r"[-+.\deE]+")
_NO_NUMBER = MISSING | NOT_INSPECTED | NOTHING_FOUND - {"no", "nc", "nd"}


@dataclass
class Layout:
    """A rectangle of data, the line of each row, and the headers (all blank if it has none).

    `captions` are the lines around it, such as titles. `copied` is as in `Cells`.
    """

    headers: list[str]
    rows: list[list[str]]
    numbers: list[int]
    entries: list[LogEntry]
    separator: str = ""
    sheet: str = ""
    captions: dict[int, str] = field(default_factory=dict)
    copied: dict[int, set[int]] = field(default_factory=dict)


def _no_rows() -> InputError:
    return InputError("has no rows of numbers", "check that it is the right file and sheet")


def _starts_as_a_number(cell: str) -> bool:
    return is_value(cell) or bool(_NUMERIC_START.match(cell) and not parse_header(cell).doubled)


def _heads(row: list[str], following: list[list[str]]) -> bool:
    """Whether a row has a word over a column of numbers, as a header has and data has not."""
    return not any(map(is_value, row)) or any(
        place < len(below) and is_value(below[place])
        for place, cell in enumerate(row)
        if cell and not _starts_as_a_number(cell) and word_of(cell) not in _NO_NUMBER
        for below in following
    )


def _best_header(rows: list[list[str]], known: Callable[[str], bool]) -> tuple[int | None, int]:
    """The place of the first header that has data under it, and how many of its cells are known."""
    best, found, run = 0, None, 0
    for place, row in enumerate(rows):
        numbers = sum(map(is_value, row))
        run = run + 1 if numbers and found is not None else 0
        if found is not None and best > 1 and run == place - found:
            is_sure = run > 1 or best == len(rows[found])
            if is_sure and reach(row) <= reach(rows[found]):
                break  # Data has begun. A better header further down is another table's.
        score = sum(map(known, row)) if numbers < filled(row) else 0
        # "Hours, 5000" in a block of settings is no header; "size, 1, 2, 3" may be one.
        if score > best and (not numbers or score > 1):
            following = rows[place + 1 : place + 4]
            fits = any(any(map(is_value, below)) for below in following) and _heads(row, following)
            if fits and (score > 1 or reach(row) >= min(map(reach, following))):
                best, found, run = score, place, 0
    return found, best


def _first_data_row(cells: Cells, known: Callable[[str], bool], reading: TableOptions) -> int:
    """The row after the best recognised header, or else the first that looks like the rest."""
    rows = cells.rows[:SAMPLE_ROWS]
    header, best = _best_header(rows, known)
    if header is not None:
        is_one_column = all(filled(row) == 1 for row in rows[header:])
        if best > 1 or is_one_column or any(map(is_value, rows[header + 1])):
            above = [row for row in rows[:header] if all(map(is_number, filter(None, row)))]
            if len(above) > 1:
                line = cells.numbers[header]
                ways = (reading.spell("cells", span) for span in (f"1:{line - 1}", f"{line}:"))
                fix = "give {} for the rows above it, or {} for the rest".format(*ways)
                raise InputError("has numbers above its header", fix, f"row {line}")
            return header + 1
    numeric = [place for place, row in enumerate(rows) if any(map(is_value, row))]
    if not numeric:
        # Every number may be written with its unit, or every row may start with #.
        written = [
            place for place, row in enumerate(rows) if place and any(map(_NUMERIC_START.match, row))
        ]
        if written or (rows and cells.comments):
            return written[0] if written else len(rows)
        raise _no_rows()
    usual = Counter(tuple(map(is_value, rows[place])) for place in numeric).most_common(1)[0][0]
    for place in numeric:
        # A title may hold a number, but it has words where the data has numbers.
        pairs = zip(rows[place], usual, strict=False)
        words = [c for c, number in pairs if number and c and not _starts_as_a_number(c)]
        is_lone = filled(rows[place]) == 1 and not is_number("".join(rows[place]))
        is_title = is_lone and (sum(usual) > 1 or is_date("".join(rows[place])))
        if not (words or is_title) or (
            place and filled(rows[place - 1]) == filled(rows[place]) == len(usual)
        ):
            return place
    return numeric[0]


def _refuse_spoilt_data(
    row: list[str], line: int, first: list[str], known: Callable[[str], bool]
) -> None:
    """Refuse to take a data row with a bad cell for a header, which would drop it unseen."""
    if len(row) != len(first) or any(map(known, row)):
        return
    numbers = [cell for cell in row if is_number(cell)]
    is_index = numbers == [str(n + 1) for n in range(len(numbers))] and len(numbers) > 1
    bad = [cell for cell in row if cell and not is_number(cell)]
    over_numbers = [cell for cell, below in zip(row, first, strict=True) if is_number(below)]
    if over_numbers and all(map(_ROUGH.fullmatch, over_numbers)):
        bad = numbers = over_numbers
    if bad and not is_index and (numbers or all(map(_SPOILT.fullmatch, bad))):
        fix = "correct that cell, or give the table a header row that holds no numbers"
        raise InputError(f"{bad[0][:40]!r} is not a number", fix, f"row {line}")


def _header(
    cells: Cells, start: int, first: list[str], line_below: int, known: Callable[[str], bool]
) -> tuple[list[str], int]:
    """The header above the row `start`, which is `first`, and its line. Without one, that is 0."""
    above = [(cells.rows[i], cells.numbers[i]) for i in reversed(range(start))]
    above = [(row, line) for row, line in above if not is_rule(row)][:1]
    remarks = [
        (written if re.match("# ?of ", written[0]) else bare, number)
        for number, (bare, written) in cells.comments.items()
        if number < line_below
    ]
    candidates = []
    for row, line in above + remarks[:-6:-1] + remarks[:-5][:1]:
        if cells.lines and len(row) != len(first):
            row = regroup(row, cells.lines[line - 1], len(first))
        telling = sum(known(cell) or parse_header(cell).unit is not None for cell in row)
        if line in cells.comments:
            wanted = telling > 0 and reach(first) <= reach(row) <= max(
                len(first), len(row) * (not cells.separator)
            )
            wanted = wanted and _heads(row, [first])
        else:
            wanted = filled(row) > 1 or filled(first) == 1 or any(map(known, row))
            _refuse_spoilt_data(row, line, first, known)
            # Blanks also split a title into words.
            is_telling = telling > any(map(is_number, row))
            wanted = wanted and (not cells.lines or len(row) == len(first) or is_telling)
        if wanted:
            candidates.append((row, line))
    return max(candidates, key=lambda item: any(map(known, item[0])), default=([], 0))


def _is_lower_header(
    row: list[str], headers: list[str], following: list[list[str]], wanted: Wanted
) -> bool:
    """Whether the row under the headers is their lower half, and not data with words in it."""
    if filled(row) < 2 or any(map(_starts_as_a_number, row)) or not following:
        return False
    pairs = zip(headers + [""] * len(row), row, following[0], strict=False)
    over_numbers = [(upper, own) for upper, own, below in pairs if own and is_value(below)]
    if any(word_of(own) in _NO_NUMBER or _SPOILT.fullmatch(own) for _, own in over_numbers):
        return False
    return any(
        upper in ("", own)
        or wanted.exact(own)
        or wanted.exact(f"{upper} {own}")
        or (is_unit(own) and own != "-")
        for upper, own in over_numbers
    )


def _refuse_data_as_header(cells: Cells, top: int, wanted: Wanted) -> None:
    """Refuse a row with the data's own words for a header, where the real one stands above it."""
    above, row, following = cells.rows[top - 1], cells.rows[top], cells.rows[top + 1 : top + 30]
    if filled(above) < max(2, filled(row)) or any(map(is_value, above)):
        return
    data = [below for below in following if any(map(is_value, below))]
    pairs = [pair for below in data for pair in zip(row, below, strict=False)]
    over_numbers = [own for own, below in pairs if is_value(below)]
    if any(own and own == below for own, below in pairs) and not any(
        map(wanted.known, over_numbers)
    ):
        problem = f"{over_numbers[0][:40]!r} is not a number"
        raise InputError(problem, "correct that cell", f"row {cells.numbers[top]}")


def _headers(cells: Cells, start: int, wanted: Wanted) -> tuple[list[str], list[int], int]:
    """The headers, the lines that they stand on, and the place of the first row under them."""
    rows, numbers = cells.rows, cells.numbers
    if start == len(rows):
        return rows[-1], [numbers[-1]], start
    headers, line = _header(cells, start, rows[start], numbers[start], wanted.known)
    lines = [line] * (line > 0)
    if not line:
        return headers, lines, start
    top = start - 1 if start and numbers[start - 1] == line else None
    if top:
        _refuse_data_as_header(cells, top, wanted)
    for _ in range(2):
        below = rows[start]
        if start + 1 == len(rows) or any(map(is_value, below)):
            break
        if all(map(is_unit, below)) and (len(below) == len(headers) or not cells.lines):
            headers = with_units(headers, below)
        elif not cells.lines and _is_lower_header(below, headers, rows[start + 1 :][:1], wanted):
            headers = join_rows(headers, cells.across.get(line, ()), below, wanted)
        else:
            break
        lines.append(numbers[start])
        start += 1 + (start + 2 < len(rows) and is_rule(rows[start + 1]))
    while top and not any(map(is_value, upper := rows[top - 1])) and len(lines) < 3:
        spans = cells.across.get(numbers[top - 1], ())
        is_under_names = reach(upper) >= reach(headers) > 1 and not spans
        if (
            all(map(is_unit, headers))
            and is_under_names
            and len(lines) == 1
            and all(upper[: reach(headers)][1:])
        ):
            headers = with_units(upper, headers)
        elif (
            not cells.lines
            and numbers[top - 1] + 1 == numbers[top]
            and is_group_row(upper, spans, headers)
        ):
            joined = join_rows(upper, spans, headers, wanted)
            if joined == headers and numbers[top] not in cells.copied:
                break
            headers = joined
        else:
            break
        top -= 1
        lines.insert(0, numbers[top])
    return headers, lines, start


def _square(
    rows: list[list[str]], numbers: list[int], width: int, separator: str, reading: TableOptions
) -> None:
    """Give every row `width` cells, or refuse it where its cells may have slipped."""
    for place, row in enumerate(rows) if set(map(len, rows)) != {width} else ():
        if len(row) == width:
            continue
        extra = [cell for cell in row[width:] if cell]
        if (extra and not extra[0].startswith("#")) or (separator == " " and len(row) < width):
            fix = {
                ",": "put quotes around a cell that holds a comma, or separate with semicolons",
                " ": "separate the columns with commas or tabs, so that blanks and names are clear",
            }.get(separator, "give every column a header")
            fix += f"; if the row is no data, give {reading.spell('ignore_rows', numbers[place])}"
            problem = f"has {reach(row)} cells where the table has {width} columns"
            raise InputError(problem, fix, f"row {numbers[place]}")
        rows[place] = row[:width] + [""] * (width - len(row))


def _is_clean(cells: Cells, known: Callable[[str], bool]) -> bool:
    """Whether the file is known headers over a rectangle of numbers, with nothing to search for."""
    rows = cells.rows
    if cells.comments or cells.lines or cells.sheet or not 2 <= len(rows) <= limits.TABLE_ROWS:
        return False
    return (
        1 < len(rows[0]) <= 50
        and all(map(known, rows[0]))
        and len(set(map(len, rows))) == 1
        and ("" not in rows[-1] or any(filled(row) <= filled(rows[-1]) for row in rows[1:-1]))
        and cells.numbers[-1] == cells.numbers[-2] + 1
        and "".join(rows[1]).replace(".", "").isdigit()
        and _PLAIN_NUMBERS.fullmatch("".join([row[0] or "?" for row in rows[1:]])) is not None
    )


def _fill_merged(layout: Layout, cells: Cells) -> None:
    """Put a cell that is merged across columns in each, and account for the merged cells."""
    merged = []
    for row, number in zip(layout.rows, layout.numbers, strict=True):
        for left, right in cells.across.get(number, ()):
            for place in range(left + 1, min(right + 1, len(row))):
                if layout.headers[place]:
                    row[place] = row[left]
                    layout.copied.setdefault(number, set()).add(place)
        if number in layout.copied:
            merged.append(number)
    if merged:
        reason = "each is read as the value that it shows"
        layout.entries.append(LogEntry("converted", f"merged cells in {rows_of(merged)}", reason))


def _state_units(layout: Layout, cells: Cells) -> None:
    """Move to the header a unit that is only in a column's cells, or in their format."""
    sample = layout.rows[:SAMPLE_ROWS]
    for place, header in enumerate(layout.headers[:200]):
        column = (row[place] for row in sample)
        if unit := stated_unit(header, column, cells.units.get(place, set())):
            layout.headers[place] = f"{header} ({unit})".lstrip()
            reason = f"column {place + 1} is read as in {unit}, which its cells show"
            layout.entries.append(LogEntry("assumed", "", reason))


def _search(cells: Cells, wanted: Wanted, reading: TableOptions) -> Layout:
    start = _first_data_row(cells, wanted.known, reading)
    while start + 1 < len(cells.rows) and is_rule(cells.rows[start]):
        start += 1
    headers, lines, start = _headers(cells, start, wanted)
    line = lines[0] if lines else 0
    rows = align(cells, start, line) if cells.lines and line else cells.rows[start:]
    if cells.lines and line and rows and len(headers) != len(rows[0]):
        headers = regroup(headers, cells.lines[line - 1], len(rows[0]))
    if UNCALCULATED in headers:
        fix = "recalculate the workbook in full and save it, or type the header in"
        raise InputError("a header is a formula that was never calculated", fix, f"row {line}")
    comments = {n: comment for n, comment in cells.comments.items() if n not in lines}
    like = rows or [comment.written for n, comment in comments.items() if n > line]
    body = Body(cells, headers, like, wanted, reading)
    body.rows, body.numbers = rows, cells.numbers[start:]
    titles = [place for place in range(start) if cells.numbers[place] not in lines]
    body.leave_out_titles([cells.rows[p] for p in titles], [cells.numbers[p] for p in titles])
    sort_comments(body, comments, line)
    written = [cells.rows[p] for p in range(start) if cells.numbers[p] in lines]
    drop_interruptions(body, [headers, *written] if line else [])
    if not body.rows:
        raise _no_rows()
    drop_footer(body)
    rows, numbers = body.rows, body.numbers
    if len(rows) > limits.TABLE_ROWS:
        raise too_many_rows()
    width = len(headers) or len(rows[0])
    if not cells.separator or not (line or cells.lines):
        width = max(width, *map(reach, rows))
    if width * len(rows) > 50 * limits.TABLE_ROWS:
        raise InputError(f"has over the limit of {50 * limits.TABLE_ROWS:,} cells", "split it")
    _square(rows, numbers, width, cells.separator, reading)
    headers = (headers + [""] * width)[:width]
    entries = cells.entries + body.read_log()
    if len(lines) > 1:
        entries.append(LogEntry("assumed", "", f"{rows_of(lines)} are read as one header"))
    layout = Layout(
        headers, rows, numbers, entries, cells.separator, cells.sheet, body.captions, cells.copied
    )
    if cells.across or cells.copied:
        _fill_merged(layout, cells)
    _state_units(layout, cells)
    return layout


def _beyond_margin(
    cells: Cells, margin: int, header: list[str], wanted: Wanted, reading: TableOptions
) -> Layout:
    """Find the table without the columns before it, whose labels are not its rows'."""
    layout = _search(without_margin(cells, margin), wanted, reading)
    whole = dict(zip(cells.numbers, cells.rows, strict=True))
    blank = [""] * margin
    layout.headers[:0] = header[:margin]
    for row, number in zip(layout.rows, layout.numbers, strict=True):
        row[:0] = whole.get(number, blank)[:margin]
    layout.copied = {n: {place + margin for place in own} for n, own in layout.copied.items()}
    aside = {number: row for number, row in whole.items() if not any(row[margin:])}
    if aside:
        layout.entries.append(
            LogEntry("left out", rows_of([*aside]), "the text is beside the table")
        )
    for number in itertools.islice(aside, SAMPLE_ROWS):
        layout.captions[number] = " ".join(aside[number][:50])[:200]
    return layout


def find_layout(cells: Cells, wanted: Wanted, reading: TableOptions) -> Layout:
    """Find the table, and account for every row that is not part of it."""
    rows = cells.rows
    if _is_clean(cells, wanted.known):
        return Layout(rows[0], rows[1:], cells.numbers[1:], cells.entries, cells.separator)
    if rows and max(map(len, rows)) > MOST_COLUMNS:
        raise InputError(f"has over the limit of {MOST_COLUMNS:,} columns", "split it")
    margin = 0
    if not cells.lines and any(len(row) > 1 and "" in row[:-1] for row in rows[:30]):
        found, known = _best_header(rows[:SAMPLE_ROWS], wanted.known)
        if found is not None and (known > 1 or not rows[found][0]):
            margin = margin_of(rows[found], rows[found + 1 : found + 30], wanted)
    if margin and found is not None:
        layout = _beyond_margin(cells, margin, rows[found], wanted, reading)
    else:
        layout = _search(cells, wanted, reading)
    refuse_side_by_side(layout.headers, layout.rows, wanted, reading)
    return layout


def layout_under(headers: list[str], cells: Cells, wanted: Wanted, reading: TableOptions) -> Layout:
    """As `find_layout`, where the headers are given apart and the cells are a rectangle."""
    body = Body(cells, headers, cells.rows, wanted, reading)
    body.rows, body.numbers = cells.rows, cells.numbers
    drop_interruptions(body, [headers] if any(headers) else [])
    if not body.rows:
        raise _no_rows()
    drop_footer(body)
    entries = cells.entries + body.read_log()
    layout = Layout(headers, body.rows, body.numbers, entries, captions=body.captions)
    _state_units(layout, cells)
    return layout
