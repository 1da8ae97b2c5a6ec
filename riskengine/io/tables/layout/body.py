"""The rows under a header: what a row of data looks like, and the account of those that are not."""

from __future__ import annotations

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterable

from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of, spans
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.cells import SAMPLE_ROWS, Cells, filled, is_value, quoted, reach
from riskengine.io.tables.layout.headings import Wanted
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.vocabulary import word_of

STATES = words.FAILED | words.SURVIVED | words.NOT_INSPECTED | words.YES | words.NO | words.UNKNOWN
STATES |= {"f", "c"}
SUMMARY = re.compile(
    r"(?:fleet |overall )?(?:mean|average|avg|median|min|max|minimum|maximum|count|mittelwert"
    r"|st(?:andar)?d?\.? ?dev(?:iation|\.)?)(?: hours| life)? ?:?",
    re.IGNORECASE,
)
WORKED_OUT = "worked out from the other rows"

_RULE = re.compile(r"[-=_:+ ]*")
_MOST_ADVISED = 200
_MOST_QUOTED = 30


def is_rule(row: list[str]) -> bool:
    """Whether a row is a line drawn across the table."""
    return bool(_RULE.fullmatch("".join(row))) and max(map(len, row)) > 2


def _form(name: str) -> str:
    """What `A104` and `BC7` have in common."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name[:40].lstrip("#")))


class Body:
    """The rows under a header, which are narrowed to the data. `like` is a sample of that.

    `numeric` are the places of the columns of numbers, and `has_names` says that the first column
    names the rows. `captions` are the lines left out, which may still state the table's units.
    """

    def __init__(
        self,
        cells: Cells,
        headers: list[str],
        like: list[list[str]],
        wanted: Wanted,
        reading: TableOptions,
    ) -> None:
        self.cells, self.headers, self.wanted, self.reading = cells, headers, wanted, reading
        self.rows: list[list[str]] = []
        self.numbers: list[int] = []
        self.entries: list[LogEntry] = []
        self.captions: dict[int, str] = {}
        self.is_kept = reading.row_test("keep_rows")
        self._unquoted: dict[tuple[str, str], list[int]] = {}

        def is_no_header(row: list[str]) -> bool:
            return any(map(is_value, row)) or sum(map(wanted.exact, row)) < 2

        own = itertools.takewhile(is_no_header, like[1 : 30 if len(headers) < 20 else 8])
        self._sample = [row for row in (*like[:1], *own) if any(map(is_value, row))] or like[:1]
        self.width = len(headers) or max(map(len, self._sample[:1]), default=0)
        values = Counter(p for row in self._sample for p, cell in enumerate(row) if is_value(cell))
        self.numeric = sorted(p for p, count in values.items() if 2 * count > len(self._sample))
        self.has_names = 0 not in self.numeric or any(map(wanted.names_rows, headers[:1]))

    @functools.cached_property
    def name_forms(self) -> set[str]:
        """The forms of the rows' names, where those have digits in them."""
        forms = {_form(row[0]) for row in self._sample} if self.has_names else set()
        return {form for form in forms if "0" in form}

    def is_shaped(self, row: list[str]) -> bool:
        """Whether a row has numbers where the data has them, more than it has words there."""
        places = [place for place in self.numeric if place or not self.has_names] or self.numeric
        own = [row[place] for place in places if place < len(row) and row[place]]
        values = sum(map(is_value, own))
        fits = reach(row) <= self.width or (values == len(own) and not self.cells.lines)
        return fits and values > 0 and 2 * values >= len(own)

    def is_like_data(self, row: list[str]) -> bool:
        """Whether a row is shaped so, or has an aircraft's name or state: `A104, , cracked`."""
        if self.is_shaped(row):
            return True
        if len(row) != self.width if self.cells.lines else reach(row) > self.width:
            return False
        if _form(row[0]) in self.name_forms:
            return True
        own = [word_of(row[place]) for place in self.numeric if 0 < place < len(row)]
        if word_of(row[0]) in STATES or (self.cells.lines and set(own) - words.MISSING - STATES):
            return False  # A key, such as "Y, crack found", or a sentence.
        return any(word_of(cell) in STATES for cell in row[1:])

    def leave_out(self, number: int, row: list[str], what: str, *, code: str = "") -> None:
        """Account for a row that is `what`, such as "a comment"."""
        if len(self.captions) < SAMPLE_ROWS:
            self.captions[number] = " ".join(row[:50])[:200]
        if len(self.entries) < _MOST_QUOTED:
            reason = f"{quoted(row)} is {what}"
            self.entries.append(LogEntry("left out", f"row {number}", reason, code))
        else:
            self._unquoted.setdefault((what, code), []).append(number)

    def leave_out_titles(self, rows: list[list[str]], numbers: list[int]) -> None:
        """Account for the rows over the header, unless one is like the data."""
        for row, number in zip(rows, numbers, strict=True):
            is_like = self._would_fit(row)
            is_setting = filled(row) <= 2 and not re.search(r"\d", row[0])
            is_sentence = self.cells.lines and not is_number(row[0])
            if is_like and not (is_setting or is_sentence):
                option = self.reading.spell("ignore_rows", number)
                fix = f"move it below the header if it is data, or give {option} if it is not"
                problem = f"{quoted(row)} is like the data, but is above the header"
                raise InputError(problem, fix, f"row {number}")
            if is_rule(row):
                continue
            if is_like:
                self.leave_out(number, row, "above the table", code="row-outside-table")
            else:
                self.leave_out(number, row, "above the table")

    def _would_fit(self, row: list[str]) -> bool:
        numbers_the_columns = [*filter(None, row)] == [str(n + 1) for n in range(filled(row))]
        is_whole = reach(row) <= self.width and filled(row) >= max(2, self.width - 1)
        has_numbers = all(place < len(row) and is_value(row[place]) for place in self.numeric)
        return is_whole and has_numbers and self.is_shaped(row) and not numbers_the_columns

    def option(self, key: str, numbers: Iterable[int]) -> str:
        """The option `key` for some rows."""
        return self.reading.spell(key, spans(sorted(numbers)[:_MOST_ADVISED]).replace(" ", ""))

    def doubt(self, numbers: list[int], row: list[str], problem: str) -> InputError:
        """The refusal of rows that may or may not be data. `row` is the first."""
        keep, ignore = self.option("keep_rows", numbers), self.option("ignore_rows", numbers)
        fix = f"give {keep} if it is data, or {ignore} if it is not"
        return InputError(f"{quoted(row)} {problem}", fix, f"row {numbers[0]}")

    def read_log(self) -> list[LogEntry]:
        """The entries for every row left out."""
        return sorted(self.entries, key=lambda entry: (len(entry.where), entry.where)) + [
            LogEntry("left out", rows_of(sorted(numbers)), f"each is {what}", code)
            for (what, code), numbers in self._unquoted.items()
        ]
