"""The account of a table that was read: what was used, and what became of everything else."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from riskengine.core.errors import InputError

Action = Literal["left out", "defaulted", "converted", "assumed"]

_ACTIONS: tuple[Action, ...] = ("left out", "defaulted", "converted")
_ONE_ROW = re.compile(r"row \d{1,9}")
_SHOWN = 4
_LONGEST_PLACE = 60


class ColumnUse(NamedTuple):
    """A column that was used. `number` counts from 1, and `unit` is the one its header states."""

    number: int
    header: str
    role: str
    unit: str | None = None

    def __str__(self) -> str:
        source = repr(self.header) if self.header else f"column {self.number}"
        text = self.role if self.header.casefold() == self.role else f"{self.role} from {source}"
        return f"{text} in {self.unit}" if self.unit and self.unit not in text else text


class LogEntry(NamedTuple):
    """Rows, a column or cells that were not simply taken as written.

    One that `matters` bears on the answer, and is shown as a warning too.
    """

    action: Action
    where: str
    reason: str
    matters: bool = False

    def __str__(self) -> str:
        return f"{self.where} {self.action}: {self.reason}" if self.where else self.reason


@dataclass(frozen=True)
class ReadLog:
    """How one table was read.

    `rows` are the numbers of the `count` rows used, as in "2-7, 9". `field` is the key that named
    the table, if a case or a study did. `block` is what its counts say that they are for, such as
    (1000, "hours").
    """

    source: str
    count: int
    rows: str
    columns: tuple[ColumnUse, ...]
    entries: tuple[LogEntry, ...] = ()
    sheet: str = ""
    field: str = ""
    block: tuple[float, str] | None = None

    @property
    def title(self) -> str:
        """The table's name, with its sheet and its key."""
        name = f"{self.source}, sheet {self.sheet}" if self.sheet else self.source
        return f"{name} ({self.field})" if self.field else name

    @property
    def warnings(self) -> list[str]:
        """The entries that bear on the answer, each naming the table."""
        return [f"{self.source}: {entry}" for entry in self.entries if entry.matters]

    def summary(self) -> str:
        """One line for what was used, and a second if anything was not taken as written."""
        used = f"{self.count:,} row{'s' * (self.count != 1)}"
        first = f"Read {self.title}: {used}; {_some([*map(str, self.columns)], 6)}."
        parts = []
        for action in _ACTIONS:
            places = [e.where for e in self.entries if e.action == action and e.where]
            rows = sorted(int(place[4:]) for place in places if _ONE_ROW.fullmatch(place))
            others = (place for place in places if not _ONE_ROW.fullmatch(place))
            named = dict.fromkeys(map(_cut, [*([rows_of(rows)] if rows else []), *others]))
            if named:
                parts.append(f"{action.capitalize()}: {_some([*named], _SHOWN)}.")
        return f"{first}\n{' '.join(parts)}".rstrip()

    def details(self) -> list[tuple[str, str, str]]:
        """The whole account, as rows of where, what was done, and why."""
        rows = [(f"row{'s' * (self.count != 1)} {self.rows}", "used", f"{self.count:,} in all")]
        for column in self.columns:
            name = f"column {column.number}" + (f" {column.header!r}" if column.header else "")
            rows.append(
                (name, "used", column.role + (f", in {column.unit}" if column.unit else ""))
            )
        return rows + [(e.where or "table", e.action, e.reason) for e in self.entries]

    def to_dict(self) -> dict[str, Any]:
        """The form that results and `--json` keep."""
        columns = [column._asdict() for column in self.columns]
        entries = [entry._asdict() for entry in self.entries]
        own = {key: value for key, value in vars(self).items() if key != "block"}
        return {**own, "columns": columns, "entries": entries}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> ReadLog:
        """The opposite of `to_dict`."""
        columns = tuple(ColumnUse(**column) for column in data["columns"])
        entries = tuple(LogEntry(**entry) for entry in data["entries"])
        return cls(**{**data, "columns": columns, "entries": entries})


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_PLACE else f"{text[: _LONGEST_PLACE - 3]}..."


def _some(items: list[str], most: int) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def names_of(names: Iterable[str], most: int = 20) -> str:
    """Names for a message, each once."""
    distinct = [*dict.fromkeys(names)]
    return _some([name[:40] for name in distinct[:most]] + distinct[most:], most)


def spans(numbers: Sequence[int], most: int = 200) -> str:
    """Rising row numbers, as in "2-7, 9"."""
    if len(numbers) > 1 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{numbers[0]}-{numbers[-1]}"
    runs: list[list[int]] = []
    rest = ""
    for index, number in enumerate(numbers):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        elif len(runs) < most:
            runs.append([number, number])
        else:
            rest = f" and {len(numbers) - index:,} more"
            break
    return ", ".join(f"{a}-{b}" if b > a else str(a) for a, b in runs) + rest


def rows_of(numbers: list[int]) -> str:
    """As in "row 9" or "rows 2-7, 9"."""
    return f"row{'s' * (len(numbers) > 1)} {spans(numbers)}"


def read_logs_to_json(read_logs: Iterable[ReadLog]) -> str:
    """The text of a result's `tables` attribute."""
    return json.dumps([read_log.to_dict() for read_log in read_logs])


def read_logs_from_json(text: str | None) -> list[ReadLog]:
    """The accounts in a result's `tables` attribute. An older result has none."""
    try:
        return [ReadLog.from_dict(data) for data in json.loads(text or "[]")]
    except (KeyError, TypeError, ValueError):
        raise InputError("are damaged", "run the case file again", "tables") from None
