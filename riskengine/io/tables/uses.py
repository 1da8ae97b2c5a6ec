"""What becomes of each column and row of a table: it has a role, is left out, or is still free."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from riskengine.core.diagnostics import catalogue
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry
from riskengine.io.tables.cells import SAMPLE_ROWS
from riskengine.io.tables.columns import Key, TableColumns
from riskengine.io.tables.headers.captions import unit_for
from riskengine.io.tables.headers.fields import Field, OtherColumns
from riskengine.io.tables.headers.meanings import other_meaning
from riskengine.io.tables.layout.search import TableLayout
from riskengine.io.tables.options import TableOptions


class TableUses(TableColumns):
    """A table's columns, with the use that is made of each. `DataTable` adds their values."""

    by_position: set[str]
    """The roles whose columns were taken by position, and not by their headers."""
    doubts: dict[int, str]
    """By place, a reader's own reason why a column's role is a guess. It is blank if it is not."""

    def __init__(
        self,
        path: Path,
        layout: TableLayout,
        fields: Sequence[Field],
        reading: TableOptions,
        other_columns: OtherColumns,
    ) -> None:
        super().__init__(path, layout, fields, reading)
        self.other_columns, self.by_position, self.doubts = other_columns, set(), {}
        self._used: dict[int, str] = {}  # What each column that has no role is used as.
        self._left_out: dict[int, LogEntry] = {}

    def others(self) -> list[int]:
        """The places of the filled columns that have no role, and are not left out."""
        taken = {*self.places.values(), *self._left_out}
        places = range(len(self.headers))
        return [place for place in places if place not in taken and any(self.text(place))]

    def unused(self) -> list[int]:
        """Those of `others` that the reader has not read either."""
        return [place for place in self.others() if place not in self._used]

    def left_out_on_a_guess(self) -> dict[int, str]:
        """By place, why a reader set a column aside, where that needs confirming."""
        entries = self._left_out.items()
        return {
            place: entry.reason
            for place, entry in entries
            if entry.code and catalogue()[entry.code].severity == "blocking"
        }

    def is_free(self, place: int) -> bool:
        """Whether a column has no role, and is not left out."""
        return place not in self._left_out and place not in self.places.values()

    def holds(self, field: Field, place: int) -> bool:
        """Whether a column's values are like those of a role."""
        if field.holds is None:
            return True
        return field.holds(list(itertools.islice(filter(None, self.text(place)), SAMPLE_ROWS)))

    def assign(self, role: str, place: int) -> None:
        """Give a column a role. A further column of one role gets one such as "finding 7"."""
        self.places[f"{role} {place + 1}" if role in self else role] = place

    def adopt_caption_unit(self, place: int, field: Field) -> None:
        """Give a column that states no unit the one that a title or a comment gives its role."""
        if self.unit(place) is None and (unit := unit_for(field, self.layout.captions.values())):
            self.assume_unit(place, unit, "as a title or a comment says")

    def numeric_others(self) -> list[int]:
        """Those of `others` that hold numbers, and do not just number the rows."""
        return [
            place
            for place in self.others()
            if self.is_numeric(place) and not self.numbers_the_rows(place)
        ]

    def take(self, role: str, place: int) -> None:
        """Give a role a column whose header does not name it, unless it names something else."""
        header = self.headers[place]
        if meaning := other_meaning(header, self.fields[role]):
            raise self.headed_otherwise(place, role, meaning)
        self.places[role] = place
        self.by_position.add(role)
        if not header:
            self.note(
                "assumed", "", f"{self.label(place)} has no header, and is read as the {role}"
            )
        if not header and any(self.headers):
            self.doubts[place] = "It has no header, though other columns do"

    def headed_otherwise(self, place: int, role: str, meaning: str) -> InputError:
        """The refusal of a column for a role, since its header has another `meaning`."""
        option = self.role_option(place, role)
        fix = f"give a table that has the {role}; if this column is that, give {option}"
        return self.error(None, place, f"is headed as {meaning}, not as the {role}", fix)

    def mark_understood(self, place: int) -> None:
        """Say that the reader has itself accounted for all of a column's header."""
        self.doubts[place] = ""

    def use(self, place: int, use: str, field: Field | None = None) -> None:
        """Say what a column that has no role of its own is used as, for the read log.

        `field` is the role that it shares with others, and which must account for its header.
        """
        self._used[place] = use
        if field:
            self._shared_roles[place] = field

    def _mark_used(self, column: Key) -> None:
        if isinstance(column, int):
            self._used.setdefault(column, "data")

    def leave_out(self, column: Key, reason: str, *, code: str = "") -> None:
        """Set a column aside, and say why. If it had a role, that role then has no column."""
        place = self.place(column)
        self.places = {role: own for role, own in self.places.items() if own != place}
        self._shared_roles.pop(place, None)
        self._used.pop(place, None)
        self._left_out[place] = LogEntry("left out", self.label(place), reason, code)

    def drop(
        self, rows: ArrayLike, reason: str, *, code: str = "", tails: Iterable[str] = ()
    ) -> None:
        """Leave out the rows where `rows` is true, and say why."""
        self.note("left out", self.where(rows), reason, code=code, tails=tails)
        kept = np.flatnonzero(~np.asarray(rows, dtype=bool)).tolist()
        self.layout.rows = [self.layout.rows[index] for index in kept]
        self.row_numbers = self.layout.numbers = [self.row_numbers[index] for index in kept]
        self.forget_cells()

    def forget_cells(self) -> None:
        """Forget what was parsed, after a change to the rows."""
        self._texts.clear()
        self._vocabularies.clear()
