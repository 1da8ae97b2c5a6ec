"""A batch's tables: its cases worst first, its aircraft, and the fleet."""

from __future__ import annotations

import collections
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from riskengine.decision.batch.dataset import batch_matrix, require_batch
from riskengine.decision.classification.rarm import any_of, classify_joined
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


def _worst_first(table: pd.DataFrame, batch: xr.Dataset, value: str) -> pd.DataFrame:
    """Order by risk word, then severity, then probability."""
    matrix = batch_matrix(batch)
    ranks = [matrix.rank(index) for index in table["index"]]
    severities = [ord(index[0]) for index in table["index"]]
    levels = [int(index[1]) for index in table["index"]]
    order = np.lexsort((-table[value].to_numpy(float), levels, severities, ranks))
    return table.iloc[order].reset_index(drop=True)


def case_summary(batch: xr.Dataset) -> pd.DataFrame:
    """One row for each case that was solved, worst first. Hours of entry are NaN if never."""
    require_batch(batch)
    columns = {name: batch[name].values for name in _LEADING}
    for name, label in (
        ("rarm_entry_hours", "hours_to_level_{}"),
        ("usaf_entry_hours", "hours_to_sfpof_{:.0e}"),
        ("life_entry_hours", "hours_to_life_pof_{:.0e}"),
    ):
        entries = batch[name]
        for limit, hours in zip(
            entries[entries.dims[1]].values[::-1], entries.values.T[::-1], strict=True
        ):
            columns[label.format(limit)] = hours
    columns |= {name: batch[name].values for name in _TRAILING}
    return _worst_first(pd.DataFrame(columns).rename(columns=_RENAMED), batch, "peak_sfhpof")


def batch_failures(batch: xr.Dataset) -> pd.DataFrame:
    """The cases that could not be solved: `case`, `tail` and `error`."""
    require_batch(batch)
    names = {"case": "failed_case", "tail": "failed_tail_number", "error": "failure"}
    return pd.DataFrame({column: batch[name].values for column, name in names.items()})


def aircraft_summary(batch: xr.Dataset) -> pd.DataFrame:
    """One row for each tail number, worst first, with its locations taken as independent.

    Each chance is that of a failure at any location: 1 − ∏(1 − p). `peak_sfhpof` joins peaks that
    may not coincide, so it is an upper bound. For each severity, the locations of that severity or
    worse are joined and classified; `index` is the worst of these, at `index_sfhpof`. An aircraft
    with `failed_locations` lacks their risk.
    """
    matrix, cases = batch_matrix(batch), case_summary(batch)
    failed = collections.Counter(batch["failed_tail_number"].values.tolist())
    given = {name: column.to_numpy() for name, column in cases.items()}
    places: dict[str, list[int]] = {}
    for place, tail in enumerate(given["tail"]):
        places.setdefault(tail, []).append(place)
    places.pop("", None)

    rows: list[tuple[Any, ...]] = []
    for tail, own in places.items():
        peaks, severities = given["peak_sfhpof"][own], given["severity"][own]
        strictest = min(set(given["aircraft"][own]), key=lambda name: RARM[name].boundaries)
        found, joined = classify_joined(peaks, severities, aircraft=strictest, matrix=matrix)
        chances = (any_of(given[name][own]) for name in _AIRCRAFT_COLUMNS[-3:])
        verdict = (tail, found.index, found.risk, found.confirmed, joined)
        rows.append((*verdict, len(own), failed[tail], given["location"][own[0]], *chances))
    return _worst_first(pd.DataFrame(rows, columns=_AIRCRAFT_COLUMNS), batch, "index_sfhpof")


@dataclass(frozen=True)
class FleetSummary:
    """The fleet over each case's span.

    `expected_failures` sums the cases' chances of a first failure, and needs no independence.
    `any_failure`, the chance of at least one, does. Neither counts the `failed_cases`.
    """

    cases: int
    failed_cases: int
    aircraft: int
    span: str
    expected_failures: float
    any_failure: float


def fleet_summary(batch: xr.Dataset) -> FleetSummary:
    """The failures to expect across a batch in the coming period."""
    require_batch(batch)
    chances, period = batch["period_pof"].values, float(batch.attrs["period_hours"])
    lengths = batch["end_hours"].values - np.nan_to_num(batch["current_hours"].values)
    flights = float(batch.attrs.get("period_flights", np.nan))
    span = "over each case's own period"
    if np.all(np.abs(lengths - period) <= batch["hours_per_flight"].values):
        span = f"in the next {period:,.10g} hours of each aircraft"
    elif np.all(np.abs(lengths / batch["hours_per_flight"].values - flights) < 0.5):
        span = f"in the next {flights:,.0f} flights of each aircraft"
    elif np.array_equal(batch["end_hours"], batch["horizon_hours"]):
        span = "up to each case's horizon"
    tails = set(batch["tail_number"].values.tolist()) - {""}
    counts = (chances.size, batch.sizes["failed_case"], len(tails))
    return FleetSummary(*counts, span, float(chances.sum()), any_of(chances))
