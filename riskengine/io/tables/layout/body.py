"""The rows under a header: what a row of data looks like, and the log of those that are not."""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Iterable

from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of, spans
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.cells import (
    SAMPLE_ROWS,
    Cells,
    filled,
    has_value,
    is_value,
    quoted_row,
    row_text,
    used_width,
)
from riskengine.io.tables.layout.headings import WantedHeaders
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.values.numerals import is_number
from riskengine.io.tables.vocabulary import word_of

STATES = words.FAILED | words.SURVIVED | words.NOT_INSPECTED | words.YES | words.NO | words.UNKNOWN
STATES |= {"f", "c"}
"""Words that say whether a part has cracked. A row that holds one is likely to be data."""
SUMMARY_LABEL = re.compile(
    r"(?:fleet |overall )?(?:mean|average|avg|median|min|max|minimum|maximum|count|mittelwert"
    r"|st(?:andar)?d?\.? ?dev(?:iation|\.)?)(?: hours| life)? ?:?",
    re.IGNORECASE,
)

_DRAWN_LINE = re.compile(r"[-=_:+ ]*")
_MOST_ROWS_IN_ADVICE = 200
_MOST_ROWS_QUOTED = 30


def is_drawn_line(row: list[str]) -> bool:
    """Whether a row is a line drawn across the table, such as `-----`."""
    return bool(_DRAWN_LINE.fullmatch("".join(row))) and max(map(len, row)) > 2


def name_pattern(name: str) -> str:
    """A name with `a` for each run of letters and `0` for each of digits: `a0` for `BC104`."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name[:40].lstrip("#")))


def _sample(rows: list[list[str]], width: int, wanted: WantedHeaders) -> list[list[str]]:
    """The first few rows that hold values, stopping at any further header."""
    sample = rows[:1]
    for row in rows[1 : 30 if width < 20 else 8]:
        if not has_value(row) and sum(map(wanted.exact, row)) > 1:
            break
        sample.append(row)
    return [row for row in sample if has_value(row)] or rows[:1]


def _numeric_places(sample: list[list[str]]) -> list[int]:
    """The places at which most of the rows hold a value."""
    counts: Counter[int] = Counter()
    for row in sample:
        counts.update(place for place, cell in enumerate(row) if is_value(cell))
    return sorted(place for place, count in counts.items() if 2 * count > len(sample))


class TableBody:
    """The rows under a header. The other modules narrow `rows` and `numbers` to the data.

    What the data looks like is learned from the first few of `examples`.
    """

    def __init__(
        self,
        cells: Cells,
        headers: list[str],
        examples: list[list[str]],
        wanted: WantedHeaders,
        reading: TableOptions,
    ) -> None:
        self.cells, self.headers, self.wanted, self.reading = cells, headers, wanted, reading
        self.rows: list[list[str]] = []
        self.numbers: list[int] = []
        self.entries: list[LogEntry] = []
        # The text of the rows left out, by number. It may still state the table's units.
        self.captions: dict[int, str] = {}
        self.titles: dict[int, str] = {}
        self.is_kept = reading.row_test("keep_rows")
        # The rows left out after the first few, by what they are and by their warning's code.
        self._unquoted: dict[tuple[str, str], list[int]] = {}

        self._sample = _sample(examples, len(headers), wanted)
        self.width = len(headers) or max(map(len, self._sample[:1]), default=0)
        self.numeric = _numeric_places(self._sample)
        # Whether the first column names the rows. Tail numbers may themselves be numbers.
        self.has_names = 0 not in self.numeric or any(map(wanted.names_rows, headers[:1]))
        # The columns of numbers, without one of names.
        self.measured = [place for place in self.numeric if place or not self.has_names]

    @functools.cached_property
    def name_patterns(self) -> set[str]:
        """The patterns of the rows' names, where those have digits in them."""
        if not self.has_names:
            return set()
        patterns = {name_pattern(row[0]) for row in self._sample}
        return {pattern for pattern in patterns if "0" in pattern}

    def is_shaped(self, row: list[str]) -> bool:
        """Whether at least half of a row's cells in the columns of numbers are numbers."""
        places = self.measured or self.numeric
        cells = [row[place] for place in places if place < len(row) and row[place]]
        values = sum(map(is_value, cells))
        if values == 0 or 2 * values < len(cells):
            return False
        if used_width(row) <= self.width:
            return True
        # A row of data may have a note beside it.
        return values == len(cells) and not self.cells.is_blank_separated

    def is_like_data(self, row: list[str]) -> bool:
        """Whether a row `is_shaped`, or has an aircraft's name or state: `A104, , cracked`."""
        if self.is_shaped(row):
            return True
        if self.cells.is_blank_separated:
            fits = len(row) == self.width
        else:
            fits = used_width(row) <= self.width
        return fits and (name_pattern(row[0]) in self.name_patterns or self._has_a_state(row))

    def _has_a_state(self, row: list[str]) -> bool:
        if word_of(row[0]) in STATES:
            return False  # A key, such as "Y, crack found".
        if self.cells.is_blank_separated:
            for_numbers = {word_of(row[place]) for place in self.numeric if 0 < place < len(row)}
            if for_numbers - words.MISSING - STATES:
                return False  # A sentence.
        return any(word_of(cell) in STATES for cell in row[1:])

    def remove(self, indexes: set[int]) -> None:
        """Take some rows out of the data."""
        if indexes:
            self.rows = [row for index, row in enumerate(self.rows) if index not in indexes]
            self.numbers = [n for index, n in enumerate(self.numbers) if index not in indexes]

    def leave_out(self, number: int, row: list[str], what: str, *, code: str = "") -> None:
        """Log a row that is `what`, such as "a comment". With a `code`, it is a warning too."""
        if len(self.captions) < SAMPLE_ROWS:
            self.captions[number] = row_text(row)
        if len(self.entries) < _MOST_ROWS_QUOTED:
            reason = f"{quoted_row(row)} is {what}"
            self.entries.append(LogEntry("left out", f"row {number}", reason, code))
        else:
            self._unquoted.setdefault((what, code), []).append(number)

    def leave_out_title(self, number: int, row: list[str]) -> None:
        """Log a row above the header, or refuse it if it is like the data."""
        if self._would_fit(row):
            is_setting = filled(row) <= 2 and not re.search(r"\d", row[0])  # As in "Stress, 120".
            is_sentence = self.cells.is_blank_separated and not is_number(row[0])
            if not (is_setting or is_sentence):
                option = self.reading.spell("ignore_rows", number)
                fix = f"move it below the header if it is data, or give {option} if it is not"
                problem = f"{quoted_row(row)} is like the data, but is above the header"
                raise InputError(problem, fix, f"row {number}")
            self.leave_out(number, row, "above the table", code="row-outside-table")
        elif is_drawn_line(row):
            return
        else:
            self.leave_out(number, row, "above the table")
        self.titles[number] = row_text(row)

    def _would_fit(self, row: list[str]) -> bool:
        """Whether a row would pass for data, if it stood under the header."""
        if list(filter(None, row)) == [str(place + 1) for place in range(filled(row))]:
            return False  # It numbers the columns.
        is_whole = used_width(row) <= self.width and filled(row) >= max(2, self.width - 1)
        has_numbers = all(place < len(row) and is_value(row[place]) for place in self.numeric)
        return is_whole and has_numbers and self.is_shaped(row)

    def rows_option(self, key: str, numbers: Iterable[int]) -> str:
        """`ignore_rows` or `keep_rows` with some row numbers, as the user would write it."""
        written = spans(sorted(numbers)[:_MOST_ROWS_IN_ADVICE])
        return self.reading.spell(key, written.replace(" ", ""))

    def how_to_settle(self, number: int) -> str:
        """How to confirm that a row which was left out is not data, or to have it read."""
        keep, ignore = (self.rows_option(key, [number]) for key in ("keep_rows", "ignore_rows"))
        return f"If it is data, give {keep}; if not, confirm that with {ignore}"

    def ambiguous_rows(self, numbers: list[int], row: list[str], problem: str) -> InputError:
        """The refusal of rows that may or may not be data. `row` is the first of them."""
        keep = self.rows_option("keep_rows", numbers)
        ignore = self.rows_option("ignore_rows", numbers)
        fix = f"give {keep} if it is data, or {ignore} if it is not"
        return InputError(f"{quoted_row(row)} {problem}", fix, f"row {numbers[0]}")

    def log_entries(self) -> list[LogEntry]:
        """The read log's entries for every row left out."""
        # Sorting by length first puts "row 9" before "row 10".
        entries = sorted(self.entries, key=lambda entry: (len(entry.where), entry.where))
        for (what, code), numbers in self._unquoted.items():
            entries.append(LogEntry("left out", rows_of(sorted(numbers)), f"each is {what}", code))
        return entries
