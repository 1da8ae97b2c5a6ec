"""The rows in and around a table that are not its data: comments, totals, footnotes, other tables.

Each is left out with an entry in the account, or refused if it could be data.
"""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable

from riskengine.errors import InputError
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.cells import SAMPLE_ROWS, Cells, Comment, filled, is_value, quoted, reach
from riskengine.io.tables.headers import is_unit, key_of
from riskengine.io.tables.headings import Wanted
from riskengine.io.tables.numerals import is_number, value_of
from riskengine.io.tables.options import Reading
from riskengine.io.tables.vocabulary import word_of
from riskengine.model.account import Entry, rows_of, spans

_RULE = re.compile(r"[-=_:+ ]*")
_TOTAL = r"(?:grand |sub[- ]?)?totals?|sum|summe|gesamt"
_SUBTOTAL = re.compile(rf"(?:[\w-]+ ){{0,3}}(?:{_TOTAL})(?: [\w-]+){{0,3}} ?:?", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(?:fleet |overall )?(?:mean|average|avg|median|min|max|minimum|maximum|count|mittelwert"
    r"|st(?:andar)?d?\.? ?dev(?:iation|\.)?)(?: hours| life)? ?:?",
    re.IGNORECASE,
)
_SENTENCE = re.compile(r"[^\W\d]{3,}:|[^\W\d]{2,}.* .*[^\W\d]{2,}|^end$", re.IGNORECASE)
_STATES = words.FAILED | words.SURVIVED | words.NOT_INSPECTED | words.YES | words.NO | words.UNKNOWN
_STATES |= {"f", "c"}
_AFTER_AN_INDEX = ("total", "totals", "subtotal", "grand total")
_MOST_ADVISED = 200
_MOST_QUOTED = 30
_FEWEST_SUMMED = 4


def is_rule(row: list[str]) -> bool:
    """Whether a row is a line drawn across the table."""
    return bool(_RULE.fullmatch("".join(row))) and max(map(len, row)) > 2


class Body:
    """The rows under a header, which this class narrows to the data. `like` is a sample of it.

    `captions` are the lines left out, which may still say something about the table's units.
    """

    def __init__(
        self,
        cells: Cells,
        headers: list[str],
        like: list[list[str]],
        wanted: Wanted,
        reading: Reading,
    ) -> None:
        self.rows: list[list[str]] = []
        self.numbers: list[int] = []
        self.entries: list[Entry] = []
        self.captions: dict[int, str] = {}
        self._cells, self._headers, self._wanted, self._reading = cells, headers, wanted, reading
        self._is_kept = reading.row_test("keep_rows")
        self._unquoted: dict[str, list[int]] = {}
        own = itertools.takewhile(
            lambda row: any(map(is_value, row)) or sum(map(wanted.exact, row)) < 2,
            like[1 : 30 if len(headers) < 20 else 8],
        )
        sample = [row for row in (*like[:1], *own) if any(map(is_value, row))] or like[:1]
        self._width = len(headers) or (len(sample[0]) if sample else 0)
        values = Counter(place for row in sample for place, c in enumerate(row) if is_value(c))
        self._numeric = sorted(place for place, count in values.items() if 2 * count > len(sample))
        self._has_names = 0 not in self._numeric or (
            bool(headers) and wanted.names_rows(headers[0])
        )

    def leave_out(self, number: int, row: list[str], what: str, matters: bool = False) -> None:
        """Account for a row that is `what`, such as "a title"."""
        if len(self.captions) < SAMPLE_ROWS:
            self.captions[number] = " ".join(row[:50])[:200]
        if len(self.entries) < _MOST_QUOTED:
            self.entries.append(
                Entry("left out", f"row {number}", f"{quoted(row)} is {what}", matters)
            )
        else:
            self._unquoted.setdefault(what, []).append(number)
            if matters:
                self._unquoted.setdefault("", []).append(number)

    def account(self) -> list[Entry]:
        """The entries for every row left out."""
        mattering = set(self._unquoted.get("", ()))
        return self.entries + [
            Entry(
                "left out", rows_of(sorted(own)), f"each is {what}", not mattering.isdisjoint(own)
            )
            for what, own in self._unquoted.items()
            if what
        ]

    def _doubt(
        self, number: int, row: list[str], problem: str, lines: Iterable[int] = ()
    ) -> InputError:
        given = spans(sorted({number, *lines})[:_MOST_ADVISED]).replace(" ", "")
        keep, ignore = (self._reading.spell(key, given) for key in ("keep_rows", "ignore_rows"))
        fix = f"give {keep} if it is data, or {ignore} if it is not"
        return InputError(f"{quoted(row)} {problem}", fix, f"row {number}")

    def is_shaped(self, row: list[str]) -> bool:
        """Whether a row has numbers where the data has them, more than it has words there."""
        places = self._numeric[self._has_names and self._numeric[:1] == [0] :] or self._numeric
        own = [row[place] for place in places if place < len(row) and row[place]]
        values = sum(map(is_value, own))
        fits = reach(row) <= self._width or (values == len(own) and not self._cells.lines)
        return fits and values > 0 and 2 * values >= len(own)

    def _has_a_state(self, row: list[str]) -> bool:
        """Whether a row with no number is still an aircraft's: `A104, , cracked`."""
        fits = len(row) == self._width if self._cells.lines else 1 < reach(row) <= self._width
        if not fits or word_of(row[0]) in _STATES:
            return False
        own = [word_of(row[place]) for place in self._numeric if 0 < place < len(row)]
        is_unsaid = not self._cells.lines or all(cell in words.MISSING | _STATES for cell in own)
        return is_unsaid and any(word_of(cell) in _STATES for cell in row[1:])

    @functools.cached_property
    def _is_named_in_words(self) -> bool:
        names = "".join(row[0] for row in self.rows[:SAMPLE_ROWS])
        return self._has_names and not any(map(str.isdigit, names))

    def _is_total(self, index: int) -> bool:
        """Whether a row is labelled as worked out from others. If it has a status too, refuse."""
        row, is_last = self.rows[index], index + 1 == len(self.rows)
        is_indexed = len(row) > 2 and row[0].isdigit() and row[1].casefold() in _AFTER_AN_INDEX
        label = next(filter(None, row[is_indexed:]), "")[:80]
        is_sum = bool(_SUBTOTAL.fullmatch(label))
        if not (is_sum or _SUMMARY.fullmatch(label)) or self._is_header(row):
            return False
        if self._is_named_in_words and not is_sum and not is_last:
            return False  # An aircraft may be called Max. If not, `footer` takes it.
        if any(cell.isalpha() and word_of(cell) in _STATES - words.MISSING for cell in row[1:]):
            raise self._doubt(self.numbers[index], row, "could be data or a total")
        return True

    def above(self, rows: list[list[str]], numbers: list[int]) -> None:
        """Account for the rows over the header, unless one is like the data."""
        for row, number in zip(rows, numbers, strict=True):
            if is_rule(row):
                continue
            counts = [str(n) for n in range(1, filled(row) + 1)]
            is_whole = (
                reach(row) <= self._width and filled(row) + 1 >= self._width > 0 and filled(row) > 1
            )
            is_like = is_whole and self.is_shaped(row) and [*filter(None, row)] != counts
            full = all(place < len(row) and is_value(row[place]) for place in self._numeric)
            is_setting = filled(row) <= 2 and not is_number(row[0]) and not re.search(r"\d", row[0])
            if (
                is_like
                and full
                and self._width > 1
                and not (is_setting or (self._cells.lines and not is_number(row[0])))
            ):
                option = self._reading.spell("ignore_rows", number)
                fix = f"move it below the header if it is data, or give {option} if it is not"
                problem = f"{quoted(row)} is like the data, but is above the header"
                raise InputError(problem, fix, f"row {number}")
            self.leave_out(number, row, "above the table", is_like and full)

    def comments(self, comments: dict[int, Comment], header_line: int) -> None:
        """Take back the rows whose `#` is part of a name, and account for the others."""
        shaped = {
            number: comment
            for number, comment in comments.items()
            if number > header_line and filled(comment.cells) >= min(2, self._width)
            if self.is_shaped(comment.cells)
            or self._has_a_state(comment.cells)
            or self._is_named(comment)
        }
        taken, doubted = {}, []
        names = {tuple(row[:2]) for row in self.rows} if shaped and self._has_names else set()
        for number, (bare, written) in comments.items():
            is_glued = written[0] == f"#{bare[0]}" and bool(bare[0])
            if self._is_kept(number) and any(bare):
                taken[number] = written if is_glued and self._has_names else bare
            elif number not in shaped:
                if any(bare):
                    self.leave_out(number, written, "a comment")
            elif not self._has_names and is_value(bare[0]):
                self.leave_out(number, written, "commented out", True)
            elif not self._has_names and not (is_glued and bare[0].isupper()):
                self.leave_out(number, written, "a comment", True)
            elif self._has_names and is_glued and self._is_a_name(bare, names, len(shaped)):
                taken[number] = written
            else:
                doubted.append(number)
        if doubted:
            row = comments[doubted[0]].written
            raise self._doubt(doubted[0], row, "could be data or a comment", doubted)
        if guessed := [number for number in taken if not self._is_kept(number)]:
            option = self._reading.spell(
                "ignore_rows", spans(guessed[:_MOST_ADVISED]).replace(" ", "")
            )
            reason = f"the # in {rows_of(guessed)} is read as part of a name; if not, give {option}"
            self.entries.append(Entry("assumed", "", reason, bool(self.rows)))
        if taken:
            merged = sorted([*zip(self.numbers, self.rows, strict=True), *taken.items()])
            self.numbers, self.rows = [n for n, _ in merged], [row for _, row in merged]

    def _is_named(self, comment: Comment) -> bool:
        """Whether a comment starts as `#A104,` does, whatever its other cells hold."""
        is_name = re.fullmatch(r"#\S*\d\S*", comment.written[0]) and not self._cells.lines
        return bool(is_name) and self._has_names and reach(comment.cells) <= self._width

    def _is_a_name(self, bare: list[str], names: set[tuple[str, ...]], marked: int) -> bool:
        """Whether `#A104` is a name. `#104` among plain rows is as likely a row commented out."""
        if bare[0].isdigit():
            return 0 not in self._numeric or not self.rows if len(self.rows) <= marked else False
        return tuple(bare[:2]) not in names and bool(re.search(r"\d", bare[0]))

    def _is_header(self, row: list[str]) -> bool:
        if any(map(is_value, row)) and row[: reach(row)] != self._headers[: reach(self._headers)]:
            return False
        over_numbers = [row[place] for place in self._numeric if place < len(row)]
        is_over = any(map(self._wanted.known, over_numbers)) and filled(row) >= min(2, self._width)
        # Blanks split a log line into words, some of which are sure to be known.
        known = sum(map(self._wanted.exact, row))
        is_named = known > 1 and (not self._cells.lines or 2 * known > len(row))
        return is_named or (is_over and (not self._cells.lines or len(row) <= self._width))

    def inside(self, header_rows: list[list[str]]) -> None:
        """Leave out repeated headers and subtotals, and refuse a second table."""
        key = next((p for p in self._numeric if p or not self._has_names), 0)
        written = {tuple(map(key_of, row[: reach(row)])) for row in header_rows}
        gone: set[int] = set()
        repeats = []
        odd = [
            index
            for index, row in enumerate(self.rows)
            if len(row) <= key
            or not (row[key][-1:].isdigit() and row[0][-1:].isdigit())
            or " " in row[0]
            or (len(row) > 2 and row[1].casefold() in _AFTER_AN_INDEX)
        ]
        for index in odd:
            row = self.rows[index]
            number = self.numbers[index]
            if self._is_kept(number):
                continue
            if index and is_rule(row):
                gone.add(index)
            elif len(self.rows) > 1 and self._is_total(index):
                self.leave_out(number, row, "worked out from the other rows", True)
                gone.add(index)
            elif key < len(row) and is_number(row[key]) and row != self._headers:
                continue
            elif tuple(map(key_of, row[: reach(row)])) in written:
                self._refuse_second_table(index, gone, is_same=True)
                repeats.append(number)
                gone.add(index)
            elif index and self._is_header(row) and self._has_values_after(index):
                self._refuse_second_table(index, gone, is_same=False)
            elif self._is_heading(index):
                ignore = self._reading.spell("ignore_rows", number)
                some = self._reading.spell("cells", "FIRST:LAST")
                fix = f"give {ignore} to read all the rows together, or {some} for some of them"
                raise InputError(f"{quoted(row)} is a heading among the rows", fix, f"row {number}")
        if repeats:
            reason = "it repeats the header, and the rows before and after are read as one table"
            self.entries.append(Entry("left out", rows_of(repeats), reason, True))
        if gone:
            self.rows = [row for index, row in enumerate(self.rows) if index not in gone]
            self.numbers = [n for index, n in enumerate(self.numbers) if index not in gone]

    def _is_heading(self, index: int) -> bool:
        """Whether a row is a merged cell or a phrase, over more data and not over a header."""
        row = self.rows[index]
        if filled(row) != 1 or self._width < 2 or index + 1 == len(self.rows):
            return False
        is_phrase = self._has_names and " " in row[0] and " " not in self.rows[index + 1][0]
        is_merged = self.numbers[index] in self._cells.across or is_phrase
        following = self.rows[index + 1 : index + 3]
        return (
            is_merged and self._has_data_after(index) and not any(map(self._is_header, following))
        )

    def _has_values_after(self, index: int) -> bool:
        return any(any(map(is_value, row)) for row in self.rows[index + 1 : index + 3])

    def _has_data_after(self, index: int) -> bool:
        return any(map(self.is_shaped, self.rows[index + 1 : index + 4]))

    def _refuse_second_table(self, index: int, gone: set[int], is_same: bool) -> None:
        """Refuse a header among the data, unless it only starts a new page."""
        if is_same and (
            index == 0
            or (index - 1 in gone and self._is_header(self.rows[index - 1]))
            or not self._has_data_after(index)
        ):
            return
        last = index - 1
        while last > 0 and last > index - 10 and not self.is_shaped(self.rows[last]):
            last -= 1
        start, number = self.numbers[last] + 1, self.numbers[index]
        between = [
            self._cells.comments[n].cells
            for n in range(start, min(number, start + 10))
            if n in self._cells.comments
        ]
        titles = [
            " ".join(row)
            for row in (*self.rows[last + 1 : index], *between)
            if any(row) and not is_rule(row)
        ]
        is_page = all(
            re.search(r"\bpage\b|\bcontinued\b", title, re.IGNORECASE) for title in titles
        )
        if is_same and is_page and (self._cells.separator or start == number or titles):
            for place in set(range(last + 1, index)) - gone:
                self.leave_out(self.numbers[place], self.rows[place], "a page's title")
                gone.add(place)
            return
        spell = self._reading.spell
        ends = (p for p in range(index + 2, len(self.rows)) if self._is_header(self.rows[p]))
        end = next(ends, len(self.rows)) - 1
        while end > index + 1 and filled(self.rows[end]) == 1 and not is_value(self.rows[end][0]):
            end -= 1  # The title of a third.
        fix = (
            f"give {spell('cells', f'1:{start - 1}')} for the first, or "
            f"{spell('cells', f'{start}:{self.numbers[end]}')} for the second"
        )
        if is_same:
            through = number + (all(map(is_unit, self.rows[index + 1])))
            fix += f", or {spell('ignore_rows', f'{start}-{through}')} to read them as one"
        raise InputError("a second table starts here", fix, f"row {number}")

    def footer(self) -> None:
        """Leave out the totals, footnotes and log lines at the end."""
        rows, numbers = self.rows, self.numbers
        end = len(rows)
        while end > 1 and not self._is_data(end - 1):
            end -= 1
        dropped = []
        while len(rows) > end:
            row, first = rows[-1], next(filter(None, rows[-1]))
            apart = numbers[-1] - numbers[end - 1] > len(rows) - end
            is_prose = _SENTENCE.search(" ".join(row[:50]).strip()[:200])
            is_split = self._width > 1 and (":" in first or bool(self._cells.lines))
            is_misfit = reach(row) != self._width or is_split
            if _SUMMARY.fullmatch(first):
                dropped.append((numbers[-1], row, "worked out from the other rows", True))
            elif (apart and self._width > 1) or (is_prose and (apart or is_misfit)):
                if self._is_stray(row):
                    raise self._stray(numbers[-1], row, numbers[end])
                has_figure = any(map(str.isdigit, "".join(row)))
                dropped.append((numbers[-1], row, "below the table", has_figure))
            elif not is_rule(row):
                break
            del rows[-1], numbers[-1]
        for item in reversed(dropped):
            self.leave_out(*item)
        if len(rows) > _FEWEST_SUMMED and not self._is_kept(numbers[-1]):
            self._refuse_unlabelled_total()

    def _is_stray(self, row: list[str]) -> bool:
        """Whether a row below the table has a number and a state, though in other columns."""
        is_labelled = any(cell.endswith(":") for cell in row) or bool(self._cells.lines)
        states = (word_of(cell) in _STATES and not is_number(cell) for cell in row)
        return filled(row) > 2 and not is_labelled and any(map(is_number, row)) and any(states)

    def _stray(self, number: int, row: list[str], first: int) -> InputError:
        option = self._reading.spell("cells", f"1:{first - 1}")
        fix = f"line it up with the columns above if it is data, or give {option} if it is not"
        return InputError(f"{quoted(row)} is like data, but out of place", fix, f"row {number}")

    def _is_data(self, index: int) -> bool:
        row = self.rows[index]
        first = next(filter(None, row))
        if self._is_kept(self.numbers[index]):
            return True
        if _SUMMARY.fullmatch(first) or (first.endswith(":") and self._width > 1):
            return False
        if is_value(first) and not (
            self._cells.lines and reach(row) > self._width and _SENTENCE.search(" ".join(row[1:50]))
        ):
            return True
        if self._cells.lines and not self._has_names:
            return (
                len(row) == self._width
                and self.is_shaped(row)
                and sum(map(is_value, row)) + 1 >= len(self._numeric)
                and not first.isalpha()
            )
        # A lone name like those above it is an aircraft whose other cells are blank.
        is_name = filled(row) == 1 and self._has_names and bool(re.fullmatch(r"\S*\d\S*", row[0]))
        return is_name or self.is_shaped(row) or self._has_a_state(row)

    def _refuse_unlabelled_total(self) -> None:
        """Refuse a last row that is the sum or the mean of those above, or a label and a figure."""
        last, number, count = self.rows[-1], self.numbers[-1], len(self.rows) - 1
        is_apart = number > self.numbers[-2] + 1
        own = [place for place, cell in enumerate(last) if cell]
        if (
            is_apart
            and self._has_names
            and len(own) == 2
            and re.fullmatch(r"[^\W\d]+(?: [^\W\d]+)+", last[0])
        ) and all(re.search(r"\d", row[0]) for row in self.rows[: min(count, SAMPLE_ROWS)]):
            raise self._doubt(number, last, "could be data or a note")
        if not all(is_number(last[place]) for place in own):
            return
        is_bare = is_apart or len(own) < min(map(filled, self.rows[: min(count, SAMPLE_ROWS)]))
        for place in own if is_bare or self._width == 1 else ():
            value = _value(last[place])
            if not is_bare and value < sum(_value(row[0]) for row in self.rows[-5:-1]):
                return
            above = [
                _value(row[place]) for row in self.rows[:-1] if place < len(row) and row[place]
            ]
            total = sum(above)
            is_mean = (
                is_bare
                and len(set(above)) > 1
                and math.isclose(value * len(above), total, rel_tol=1e-6)
            )
            if (
                not (
                    is_mean
                    or (len(above) >= _FEWEST_SUMMED and math.isclose(value, total, rel_tol=1e-9))
                )
                or not value
            ):
                return
        if is_bare or self._width == 1:
            raise self._doubt(number, last, "is the sum or the mean of the rows above")


def _value(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return value_of(cell, ".") or value_of(cell, ",") or 0.0
