"""The read log: which rows and columns of a table were used, and what became of the others.

Every reader returns one beside its values. Results keep it in their attribute `tables`, so that a
checker can see how each input was understood. An entry that could bear on the answer has the code
of a diagnostic, and is shown as a warning too.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from riskengine.core.diagnostics import Diagnostic, catalogue
from riskengine.core.errors import InputError
from riskengine.core.text import clipped, counted, first_few, plural

Action = Literal["left out", "defaulted", "converted", "assumed"]

_ACTIONS_IN_SUMMARY: tuple[Action, ...] = ("left out", "defaulted", "converted")
_ONE_ROW = re.compile(r"row (\d{1,9})")
_COLUMNS_IN_SUMMARY = 6
_PLACES_IN_SUMMARY = 4
_LONGEST_PLACE = 60


class ColumnUse(NamedTuple):
    """A column that was used."""

    number: int
    """Its position in the table, from 1."""
    header: str
    """Its header as written, which is blank if it has none."""
    role: str
    """What it was used as, such as "time"."""
    unit: str | None = None
    """The unit that its header states."""

    def __str__(self) -> str:
        text = self.role
        if not self.header:
            text += f" from column {self.number}"
        elif self.header.casefold() != self.role:
            text += f" from {self.header!r}"
        if self.unit and self.unit not in text:
            text += f" in {self.unit}"
        return text


class LogEntry(NamedTuple):
    """Rows, a column or cells that were not simply taken as written."""

    action: Action
    """What the reader did."""
    where: str
    """What it did that to, such as "rows 2-7". It is blank for the table as a whole."""
    reason: str
    """Why, in words. No code may read this to learn what kind of entry it is."""
    code: str = ""
    """The code of its warning. It is blank if the entry cannot bear on the answer."""
    tails: tuple[str, ...] = ()
    """The aircraft or specimens that it is about."""

    @property
    def matters(self) -> bool:
        """Whether it could bear on the answer, and so is shown as a warning."""
        return bool(self.code)

    def __str__(self) -> str:
        if not self.where:
            return self.reason
        if self.action == "assumed":
            return f"{self.where}: {self.reason}"
        return f"{self.where} {self.action}: {self.reason}"

    def to_dict(self) -> dict[str, Any]:
        """The form that results and `--json` keep."""
        return {**self._asdict(), "tails": list(map(str, self.tails)), "matters": self.matters}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> LogEntry:
        """The opposite of `to_dict`. Older releases stored `matters`, but no code and no tails."""
        keys = {**data, "tails": tuple(map(str, dict(data).get("tails", ())))}
        matters = keys.pop("matters", False)
        entry = cls(**keys)
        if (matters or entry.code) and entry.code not in catalogue():
            return entry._replace(code="stored-warning")
        return entry


@dataclass(frozen=True)
class ReadLog:
    """How one table was read."""

    source: str
    """The file's name, without its folder."""
    count: int
    """How many rows were used."""
    rows: str
    """The numbers of those rows, as in "2-7, 9"."""
    columns: tuple[ColumnUse, ...]
    """The columns that were used."""
    entries: tuple[LogEntry, ...] = ()
    """Everything that was left out, defaulted, converted or assumed."""
    sheet: str = ""
    """The sheet's name, for a workbook."""
    field: str = ""
    """The key that named the table, if a case or a study did."""
    block: tuple[float, str] | None = None
    """The flying that the table says its counts are for, such as (1000, "hours")."""

    @property
    def title(self) -> str:
        """The table's name, with its sheet and its key."""
        name = f"{self.source}, sheet {self.sheet}" if self.sheet else self.source
        return f"{name} ({self.field})" if self.field else name

    @property
    def warnings(self) -> list[Diagnostic]:
        """The entries that could bear on the answer. Their subjects are the file and the tails."""
        return [_diagnostic(entry).about(self.source) for entry in self.entries if entry.matters]

    def summary(self) -> str:
        """One line for what was used, and a second if anything was not taken as written."""
        columns = first_few(map(str, self.columns), _COLUMNS_IN_SUMMARY)
        used = f"Read {self.title}: {counted(self.count, 'row')}; {columns}."
        changes = []
        for action in _ACTIONS_IN_SUMMARY:
            if places := self._places(action):
                changes.append(f"{action.capitalize()}: {first_few(places, _PLACES_IN_SUMMARY)}.")
        return f"{used}\n{' '.join(changes)}".rstrip()

    def _places(self, action: Action) -> list[str]:
        """Where one action was taken. Single rows are gathered, as in "rows 1-3"."""
        rows, places = [], []
        for entry in self.entries:
            if entry.action != action or not entry.where:
                continue
            if one_row := _ONE_ROW.fullmatch(entry.where):
                rows.append(int(one_row[1]))
            else:
                places.append(entry.where)
        if rows:
            places.insert(0, rows_of(sorted(rows)))
        return list(dict.fromkeys(clipped(place, _LONGEST_PLACE) for place in places))

    def details(self) -> list[tuple[str, str, str]]:
        """The whole log, as rows of where, what was done, and why."""
        rows = [(f"{plural(self.count, 'row')} {self.rows}", "used", f"{self.count:,} in all")]
        for column in self.columns:
            name, use = f"column {column.number}", column.role
            if column.header:
                name += f" {column.header!r}"
            if column.unit:
                use += ", in inches" if column.unit == "in" else f", in {column.unit}"
            rows.append((name, "used", use))
        for entry in self.entries:
            rows.append((entry.where or "table", entry.action, entry.reason))
        return rows

    def to_dict(self) -> dict[str, Any]:
        """The form that results and `--json` keep."""
        columns = [column._asdict() for column in self.columns]
        entries = [entry.to_dict() for entry in self.entries]
        own = {key: value for key, value in vars(self).items() if key != "block"}
        return {**own, "columns": columns, "entries": entries}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> ReadLog:
        """The opposite of `to_dict`."""
        columns = tuple(ColumnUse(**column) for column in data["columns"])
        entries = tuple(LogEntry.from_dict(entry) for entry in data["entries"])
        return cls(**{**data, "columns": columns, "entries": entries})


def _diagnostic(entry: LogEntry) -> Diagnostic:
    # The reason already names the tails, so they are subjects that do not lead the message.
    return Diagnostic.from_dict(
        {
            "code": entry.code,
            "severity": catalogue()[entry.code].severity,
            "message": f"{str(entry).rstrip('.')}.",
            "subjects": entry.tails,
        }
    )


def spans(numbers: Sequence[int], most: int = 200) -> str:
    """Rising row numbers, as in "2-7, 9". After `most` runs, the other rows are only counted."""
    if len(numbers) > 1 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{numbers[0]}-{numbers[-1]}"
    runs: list[list[int]] = []  # The first and the last row of each run.
    rest = ""
    for index, number in enumerate(numbers):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        elif len(runs) < most:
            runs.append([number, number])
        else:
            rest = f" and {len(numbers) - index:,} more"
            break
    written = [f"{first}-{last}" if last > first else str(first) for first, last in runs]
    return ", ".join(written) + rest


def rows_of(numbers: list[int]) -> str:
    """As in "row 9" or "rows 2-7, 9"."""
    return f"{plural(len(numbers), 'row')} {spans(numbers)}"


def read_logs_to_json(read_logs: Iterable[ReadLog]) -> str:
    """The text of a result's `tables` attribute."""
    return json.dumps([read_log.to_dict() for read_log in read_logs])


def read_logs_from_json(text: str | None) -> list[ReadLog]:
    """The read logs in a result's `tables` attribute. An older result has none."""
    try:
        return [ReadLog.from_dict(data) for data in json.loads(text or "[]")]
    except (KeyError, TypeError, ValueError):
        raise InputError("are damaged", "run the case file again", "tables") from None
