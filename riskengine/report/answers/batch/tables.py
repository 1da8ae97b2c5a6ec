"""A batch's tables, to read and for spreadsheets."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from riskengine.core.text import clipped
from riskengine.decision.batch.summary import INDEPENDENCE, batch_failures, fleet_summary
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.report.answer import MOST_ROWS, Sheet, TextTable
from riskengine.report.words import chance, hours

LONGEST_NAME = 80
_MOST_LIMITS = 4

Columns = dict[str, Callable[[Mapping[Any, Any]], str]]


def _name(key: str) -> Callable[[Mapping[Any, Any]], str]:
    return lambda row: clipped(row[key], LONGEST_NAME)


def _chance(key: str) -> Callable[[Mapping[Any, Any]], str]:
    return lambda row: chance(row[key], 3)


def _hours(key: str) -> Callable[[Mapping[Any, Any]], str]:
    return lambda row: hours(row[key])


def _table(title: str, rows: pd.DataFrame, columns: Columns, top: int, **layout: Any) -> TextTable:
    cells = [[cell(row) for cell in columns.values()] for row in rows.head(top).to_dict("records")]
    return TextTable(title, list(columns), cells, most=top, total=len(rows), **layout)


def lead_tables(
    cases: pd.DataFrame, tails: pd.DataFrame, matrix: RiskMatrix, top: int
) -> Iterator[TextTable]:
    """The worst cases, and the worst aircraft."""
    index: Columns = {"Index": _name("index"), "Risk": lambda row: matrix.marked_word(row["index"])}
    columns: Columns = {"Case": _name("case"), **index}
    if cases["method"].nunique() > 1:
        columns["Method"] = _name("method")
    left = len(columns)
    if cases["now_sfhpof"].notna().any():
        columns["Now"] = _chance("now_sfhpof")
    columns |= {"Peak": _chance("peak_sfhpof"), "At": _hours("peak_hours")}
    columns |= {f"Level {level}": _hours(f"hours_to_level_{level}") for level in (4, 3, 2, 1)}
    if (cases["warnings"] != "").any() or not cases["converged"].all():
        columns["Remarks"] = lambda row: (
            "warning" * bool(row["warnings"]) if row["converged"] else "NOT CONVERGED"
        )
    note = "Now and Peak are per flight hour. Each level shows the hours at which it is entered."
    yield _table("Cases, worst first", cases, columns, top, left=left, note=note)
    if not tails.empty:
        columns = {"Tail": _name("tail"), **index, "Worst location": _name("worst_location")}
        columns["Locations"] = lambda row: (
            f"{row['locations']:,} of {row['locations'] + row['failed_locations']:,}"
        )
        columns |= {"Now": _chance("now_sfhpof"), "Peak": _chance("peak_sfhpof")}
        columns["In the period"] = _chance("period_pof")
        yield _table("Aircraft, worst first", tails, columns, top, left=4)


def page_tables(
    cases: pd.DataFrame, matrix: RiskMatrix, limits: Sequence[float]
) -> list[TextTable]:
    """The cases in each RARM index, and the worst cases' peaks per flight."""
    rows = [
        (
            index,
            matrix.marked_word(str(index)),
            f"{len(own):,}",
            chance(own["peak_sfhpof"].max()),
            *(f"{(own['peak_sfpof'] > limit).sum():,}" for limit in limits[:_MOST_LIMITS]),
        )
        for index, own in cases.groupby("index", sort=False)
    ]
    above = (f"Above {limit:g} per flight" for limit in limits[:_MOST_LIMITS])
    headers = ("Index", "Risk", "Cases", "Highest, per flight hour", *above)
    cut = f"The lowest {_MOST_LIMITS} limits are shown." * (len(limits) > _MOST_LIMITS)
    columns = {"Case": _name("case"), "Hours now": _hours("current_hours")}
    columns |= {"Peak SFPOF": _chance("peak_sfpof"), "Its error": _chance("peak_sfpof_error")}
    columns |= {"In the period": _chance("period_pof"), "Over the life": _chance("life_pof")}
    return [
        TextTable("Cases by RARM index", headers, rows, left=2, note=cut),
        _table("Peaks per flight, and chances of failure", cases, columns, MOST_ROWS),
    ]


def sheets(
    batch: xr.Dataset, cases: pd.DataFrame, tails: pd.DataFrame, notes: Sequence[str]
) -> dict[str, Sheet]:
    """The cases that were solved and then those that were not, the aircraft and the fleet."""

    def sheet(table: pd.DataFrame, more: Sequence[Mapping[Any, Any]] = ()) -> Sheet:
        rest = ([row.get(key) for key in table.columns] for row in more)
        return Sheet(list(table.columns), [*table.to_numpy(object).tolist(), *rest])

    unmarked = "Where risk_confirmed is false, the word is from"
    return {
        "Cases": sheet(cases.assign(error=""), batch_failures(batch).to_dict("records")),
        "Aircraft": sheet(tails.assign(assumption=INDEPENDENCE)),
        "Fleet": Sheet(["quantity", "value"], list(vars(fleet_summary(batch)).items())),
        "Notes": Sheet(["note"], [[note.replace("* From", unmarked)] for note in notes]),
    }
