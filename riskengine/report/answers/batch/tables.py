"""A batch's tables, to read and for spreadsheets."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from riskengine.core.text import clipped
from riskengine.decision.batch.dataset import batch_matrix
from riskengine.decision.batch.summary import INDEPENDENCE, batch_failures, fleet_summary
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.report.answer import MOST_ROWS, Sheet, TextTable
from riskengine.report.words import chance, hours

LONGEST_NAME = 80
_MOST_LIMITS = 4

Row = Mapping[Any, Any]
# Each column's header, and how it writes a row's cell.
Columns = dict[str, Callable[[Row], str]]


def _name(key: str) -> Callable[[Row], str]:
    return lambda row: clipped(row[key], LONGEST_NAME)


def _chance(key: str) -> Callable[[Row], str]:
    return lambda row: chance(row[key], 3)


def _hours(key: str) -> Callable[[Row], str]:
    return lambda row: hours(row[key])


def _remarks(row: Row) -> str:
    if not row["converged"]:
        return "NOT CONVERGED"
    return "warning" if row["warnings"] else ""


def _locations_solved(row: Row) -> str:
    return f"{row['locations']:,} of {row['locations'] + row['failed_locations']:,}"


def _table(title: str, rows: pd.DataFrame, columns: Columns, top: int, **layout: Any) -> TextTable:
    cells = []
    for row in rows.head(top).to_dict("records"):
        cells.append([write(row) for write in columns.values()])
    return TextTable(title, list(columns), cells, most=top, total=len(rows), **layout)


def lead_tables(
    cases: pd.DataFrame, tails: pd.DataFrame, matrix: RiskMatrix, top: int
) -> Iterator[TextTable]:
    """The `top` worst cases, and the worst aircraft."""
    rarm: Columns = {"Index": _name("index"), "Risk": lambda row: matrix.marked_word(row["index"])}
    yield _case_table(cases, rarm, top)
    if not tails.empty:
        columns: Columns = {
            "Tail": _name("tail"),
            **rarm,
            "Worst location": _name("worst_location"),
            "Locations": _locations_solved,
            "Now": _chance("now_sfhpof"),
            "Peak": _chance("peak_sfhpof"),
            "In the period": _chance("period_pof"),
        }
        yield _table("Aircraft, worst first", tails, columns, top, left=4)


def _case_table(cases: pd.DataFrame, rarm: Columns, top: int) -> TextTable:
    columns: Columns = {"Case": _name("case"), **rarm}
    if cases["method"].nunique() > 1:
        columns["Method"] = _name("method")
    labels = len(columns)
    if cases["now_sfhpof"].notna().any():
        columns["Now"] = _chance("now_sfhpof")
    columns |= {"Peak": _chance("peak_sfhpof"), "At": _hours("peak_hours")}
    columns |= {f"Level {level}": _hours(f"hours_to_level_{level}") for level in (4, 3, 2, 1)}
    if (cases["warnings"] != "").any() or not cases["converged"].all():
        columns["Remarks"] = _remarks
    note = "Now and Peak are per flight hour. Each level shows the hours at which it is entered."
    return _table("Cases, worst first", cases, columns, top, left=labels, note=note)


def page_tables(
    cases: pd.DataFrame, matrix: RiskMatrix, limits: Sequence[float]
) -> list[TextTable]:
    """The cases in each RARM index, and the worst cases' peaks per flight."""
    columns = {
        "Case": _name("case"),
        "Hours now": _hours("current_hours"),
        "Peak SFPOF": _chance("peak_sfpof"),
        "Its error": _chance("peak_sfpof_error"),
        "In the period": _chance("period_pof"),
        "Over the life": _chance("life_pof"),
    }
    peaks = _table("Peaks per flight, and chances of failure", cases, columns, MOST_ROWS)
    return [_index_table(cases, matrix, limits), peaks]


def _index_table(cases: pd.DataFrame, matrix: RiskMatrix, limits: Sequence[float]) -> TextTable:
    shown = limits[:_MOST_LIMITS]
    headers = ["Index", "Risk", "Cases", "Highest, per flight hour"]
    headers += [f"Above {limit:g} per flight" for limit in shown]
    rows = []
    for index, group in cases.groupby("index", sort=False):
        row = [index, matrix.marked_word(str(index)), f"{len(group):,}"]
        row.append(chance(group["peak_sfhpof"].max()))
        row += [f"{(group['peak_sfpof'] > limit).sum():,}" for limit in shown]
        rows.append(row)
    note = f"The lowest {_MOST_LIMITS} limits are shown." if len(limits) > _MOST_LIMITS else ""
    return TextTable("Cases by RARM index", headers, rows, left=2, note=note)


def _sheet(table: pd.DataFrame, more: Sequence[Row] = ()) -> Sheet:
    """A table, and then `more` rows that have only some of its columns."""
    rows = table.to_numpy(object).tolist()
    for row in more:
        rows.append([row.get(key) for key in table.columns])
    return Sheet(list(table.columns), rows)


def sheets(
    batch: xr.Dataset, cases: pd.DataFrame, tails: pd.DataFrame, notes: Sequence[str]
) -> dict[str, Sheet]:
    """The cases that were solved and then those that were not, the aircraft and the fleet."""
    # A sheet has a column of its own in place of the asterisk that the matrix's footnote explains.
    matrix = batch_matrix(batch)
    unconfirmed = (
        f"Where risk_confirmed is false, the risk is from an unconfirmed cell of the "
        f"{matrix.name}. Check it with your authority."
    )
    lines = [unconfirmed if note == matrix.footnote else note for note in notes]
    return {
        "Cases": _sheet(cases.assign(error=""), batch_failures(batch).to_dict("records")),
        "Aircraft": _sheet(tails.assign(assumption=INDEPENDENCE)),
        "Fleet": Sheet(["quantity", "value"], list(vars(fleet_summary(batch)).items())),
        "Notes": Sheet(["note"], [[line] for line in lines]),
    }
