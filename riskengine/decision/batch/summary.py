"""A batch's tables: its cases worst first, its aircraft, and the fleet."""

from __future__ import annotations

import collections
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from riskengine.decision.batch.dataset import batch_matrix, require_batch
from riskengine.decision.classification.rarm import RiskMatrix, any_of, classify_joined
from riskengine.decision.classification.schemes import RARM

INDEPENDENCE = (
    "Locations are taken as independent. Where shared loads make them fail together, the true "
    "chance of at least one failure is lower."
)

_RENAMED = {
    "tail_number": "tail",
    "rarm_index": "index",
    "classified_method": "method",
    "case_converged": "converged",
    "entry_resolution": "entry_resolution_hours",
}
_LEADING = (
    *("case", "title", "tail_number", "location", "rarm_index", "risk", "risk_confirmed"),
    *("peak_sfhpof", "peak_hours", "now_sfhpof", "current_hours", "end_hours", "period_pof"),
    *("peak_sfpof", "peak_sfpof_error", "usaf_band", "life_pof", "horizon_hours", "life_band"),
)
_TRAILING = (
    *("entry_resolution", "aircraft", "severity", "usage", "classified_method", "solver"),
    *("case_converged", "warnings", "input_digest"),
)
_AIRCRAFT_COLUMNS = (
    *("tail", "index", "risk", "risk_confirmed", "index_sfhpof", "locations", "failed_locations"),
    *("worst_location", "now_sfhpof", "peak_sfhpof", "period_pof"),
)
# The summary's name for the hours of entry to each level of a scheme.
_ENTRY_COLUMNS = {
    "rarm_entry_hours": "hours_to_level_{}",
    "usaf_entry_hours": "hours_to_sfpof_{:.0e}",
    "life_entry_hours": "hours_to_life_pof_{:.0e}",
}


def _worst_first(table: pd.DataFrame, matrix: RiskMatrix, risk_column: str) -> pd.DataFrame:
    """Order by the matrix's level of risk, then severity, probability level and the risk itself."""
    ranks = [matrix.rank(index) for index in table["index"]]
    severities = [ord(index[0]) for index in table["index"]]
    levels = [int(index[1]) for index in table["index"]]
    # `lexsort` sorts by its last key first.
    order = np.lexsort((-table[risk_column].to_numpy(float), levels, severities, ranks))
    return table.iloc[order].reset_index(drop=True)


def case_summary(batch: xr.Dataset) -> pd.DataFrame:
    """One row for each case that was solved, worst first. Hours of entry are NaN if never."""
    matrix = batch_matrix(batch)
    columns = {name: batch[name].values for name in _LEADING}
    for name, label in _ENTRY_COLUMNS.items():
        entries = batch[name]
        levels = entries[entries.dims[1]].values
        # The dataset has the worst level first. The table has them in the order that they come.
        for index in reversed(range(levels.size)):
            columns[label.format(levels[index])] = entries.values[:, index]
    columns |= {name: batch[name].values for name in _TRAILING}
    return _worst_first(pd.DataFrame(columns).rename(columns=_RENAMED), matrix, "peak_sfhpof")


def batch_failures(batch: xr.Dataset) -> pd.DataFrame:
    """The cases that could not be solved: `case`, `tail` and `error`."""
    require_batch(batch)
    names = {"case": "failed_case", "tail": "failed_tail_number", "error": "failure"}
    return pd.DataFrame({column: batch[name].values for column, name in names.items()})


def aircraft_summary(batch: xr.Dataset) -> pd.DataFrame:
    """One row for each tail number, worst first. Its locations are joined as 1 − ∏(1 − p)."""
    matrix, cases = batch_matrix(batch), case_summary(batch)
    failed = collections.Counter(batch["failed_tail_number"].values.tolist())
    columns = {name: column.to_numpy() for name, column in cases.items()}
    rows_by_tail: dict[str, list[int]] = {}
    for row, tail in enumerate(columns["tail"]):
        if tail:
            rows_by_tail.setdefault(tail, []).append(row)

    aircraft = []
    for tail, rows in rows_by_tail.items():
        strictest = min(set(columns["aircraft"][rows]), key=lambda name: RARM[name].boundaries)
        rarm, index_sfhpof = classify_joined(
            columns["peak_sfhpof"][rows],
            columns["severity"][rows],
            aircraft=strictest,
            matrix=matrix,
        )
        aircraft.append(
            {
                "tail": tail,
                "index": rarm.index,
                "risk": rarm.risk,
                "risk_confirmed": rarm.confirmed,
                "index_sfhpof": index_sfhpof,
                "locations": len(rows),
                "failed_locations": failed[tail],
                "worst_location": columns["location"][rows[0]],
                "now_sfhpof": any_of(columns["now_sfhpof"][rows]),
                "peak_sfhpof": any_of(columns["peak_sfhpof"][rows]),
                "period_pof": any_of(columns["period_pof"][rows]),
            }
        )
    return _worst_first(pd.DataFrame(aircraft, columns=_AIRCRAFT_COLUMNS), matrix, "index_sfhpof")


@dataclass(frozen=True)
class FleetSummary:
    """The whole fleet of a batch, over each case's span."""

    cases: int
    """How many cases were solved."""
    failed_cases: int
    """How many could not be solved. They are in none of the other figures."""
    aircraft: int
    """How many tails the solved cases have among them."""
    span: str
    """The span in words, such as "in the next 1,000 hours of each aircraft"."""
    expected_failures: float
    """The sum of the cases' chances of a first failure. It does not assume independence."""
    any_failure: float
    """The chance of at least one failure, if the cases are independent."""


def fleet_summary(batch: xr.Dataset) -> FleetSummary:
    """The failures to expect across a batch in the coming period."""
    require_batch(batch)
    chances = batch["period_pof"].values
    return FleetSummary(
        cases=chances.size,
        failed_cases=batch.sizes["failed_case"],
        aircraft=len(set(batch["tail_number"].values.tolist()) - {""}),
        span=_span(batch),
        expected_failures=float(chances.sum()),
        any_failure=any_of(chances),
    )


class RefittedBatch(NamedTuple):
    """A batch with its initial sizes refitted to its findings."""

    over_limit: list[str]
    """The cases whose risk exceeds the limit, worst first."""
    expected_failures: float


def refitted_over_limit(batch: xr.Dataset, limit: float) -> RefittedBatch | None:
    """What a refit gives, against a limit per flight. None if the batch was not refitted."""
    if "refitted_peak_sfpof" not in batch.data_vars:
        return None
    peaks = batch["refitted_peak_sfpof"].to_series().sort_values(ascending=False, kind="stable")
    return RefittedBatch(
        peaks.index[peaks > limit].tolist(), float(batch["refitted_period_pof"].sum())
    )


def _span(batch: xr.Dataset) -> str:
    """The cases' spans in words. Each was rounded to a whole flight."""
    period_hours = float(batch.attrs["period_hours"])
    period_flights = float(batch.attrs.get("period_flights", np.nan))
    hours_per_flight = batch["hours_per_flight"].values
    hours = batch["end_hours"].values - np.nan_to_num(batch["current_hours"].values)
    if np.all(np.abs(hours - period_hours) <= hours_per_flight):
        return f"in the next {period_hours:,.10g} hours of each aircraft"
    if np.all(np.abs(hours / hours_per_flight - period_flights) < 0.5):
        return f"in the next {period_flights:,.0f} flights of each aircraft"
    if np.array_equal(batch["end_hours"], batch["horizon_hours"]):
        return "up to each case's horizon"
    return "over each case's own period"
