"""Whether every case of a batch is within the limit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from riskengine.core.text import clipped, counted, first_few, listed
from riskengine.decision.batch.dataset import batch_matrix
from riskengine.decision.batch.summary import (
    INDEPENDENCE,
    RefittedBatch,
    fleet_summary,
    refitted_over_limit,
)
from riskengine.decision.classification.schemes import RARM
from riskengine.model.records.base import Array
from riskengine.report.answer import Status, Verdict
from riskengine.report.answers.batch.tables import LONGEST_NAME
from riskengine.report.answers.classification import risk_words
from riskengine.report.words import chance, hours
from riskengine.solver.curve.base import margin_of
from riskengine.solver.result import per_hour

_MOST_NAMED = 10


def batch_verdict(batch: xr.Dataset, cases: pd.DataFrame, limit: float) -> Verdict:
    """The verdict on a batch, whose `cases` are its `case_summary`. `limit` is per flight."""
    fleet, gaps = fleet_summary(batch), tuple(_gaps_in_proof(batch, cases, limit))
    if cases.empty:
        headline = "No case could be solved."
        return Verdict("unproven", limit, headline, (), gaps)
    the_limit, all_cases = f"the limit of {limit:g} per flight", counted(fleet.cases, "case")
    above = int((cases["peak_sfpof"] > limit).sum())
    status: Status
    if above:
        status = "exceeded"
        headline = f"The risk exceeds {the_limit} in {above:,} of {all_cases}, {fleet.span}."
    elif gaps:
        status = "unproven"
        headline = (
            f"No computed peak of the {all_cases} is above {the_limit} {fleet.span}, "
            "but that does not show that every flight is within it."
        )
    else:
        status = "within"
        headline = f"Every flight of the {all_cases} is within {the_limit}, {fleet.span}."
    of_refit = []
    if refit := refitted_over_limit(batch, limit):
        count = f"{len(refit.over_limit):,}" if refit.over_limit else "none"
        headline += f" With the initial sizes refitted to the findings, it is exceeded in {count}."
        of_refit = [_of_refit(refit)]
    worst = cases.iloc[0]
    details = (
        f"Each case is judged by its classifying method: {listed(cases['method'].unique())}.",
        f"The worst RARM index is {risk_words(batch_matrix(batch), worst['index'])}, for "
        f"{clipped(worst['case'], LONGEST_NAME)}: {chance(worst['peak_sfhpof'])} per flight hour "
        f"at {hours(worst['peak_hours'])} hours, by {worst['method']}.",
        f"The expected number of failures is {fleet.expected_failures:.3g}, and the chance of at "
        f"least one is {chance(fleet.any_failure)}.",
        *of_refit,
        INDEPENDENCE,
    )
    return Verdict(status, limit, headline, details, (*gaps, *_caveats(batch, cases)))


def _of_refit(refit: RefittedBatch) -> str:
    """The rest of what the refit gives, and that nothing else rests on it."""
    names = first_few([clipped(name, LONGEST_NAME) for name in refit.over_limit], _MOST_NAMED)
    over = f" Over the limit, refitted: {names}." if refit.over_limit else ""
    return (
        f"The findings contradict the cases, so they were refitted to them.{over} Refitted, the "
        f"expected number of failures is {refit.expected_failures:.3g}. Every other figure here "
        "follows the cases as given."
    )


def _is_sampled(cases: pd.DataFrame) -> pd.Series:
    return cases["solver"] != "quadrature"


def _margins(cases: pd.DataFrame) -> Array:
    """How far each case's true peak may lie from the one computed."""
    return margin_of(cases["peak_sfpof_error"], _is_sampled(cases))


def _gaps_in_proof(batch: xr.Dataset, cases: pd.DataFrame, limit: float) -> Iterator[str]:
    """Why a batch with no peak above the limit is not shown to be within it."""
    peaks, margins = cases["peak_sfpof"], _margins(cases)
    is_close = (peaks - margins <= limit) & (limit < peaks + margins)
    counts = {
        "Cases that could not be solved, and are in no total": batch.sizes["failed_case"],
        "Cases with values that did not converge": (~cases["converged"]).sum(),
        "Cases whose peak is within its numerical error of the limit": is_close.sum(),
        "Cases that are sampled, and so seen only at report points": _is_sampled(cases).sum(),
    }
    for what, count in counts.items():
        if count:
            yield f"{what}: {count:,}."
    if not batch.attrs.get("every_flight"):
        yield (
            "This result is from an earlier release, which looked for each peak at report points "
            "only. The risk may be higher between them. Run the batch again."
        )


def _count_near_a_worse_level(batch: xr.Dataset, cases: pd.DataFrame) -> int:
    hours_per_flight = batch["hours_per_flight"].to_series().loc[cases["case"]].to_numpy()
    upper_bounds = np.minimum(cases["peak_sfpof"].to_numpy() + _margins(cases), 1.0)
    rows = zip(
        cases["aircraft"],
        cases["peak_sfhpof"],
        per_hour(upper_bounds, hours_per_flight),
        strict=True,
    )
    count = 0
    for aircraft, peak, upper_bound in rows:
        if any(peak < threshold <= upper_bound for threshold in RARM[aircraft].thresholds):
            count += 1
    return count


def _caveats(batch: xr.Dataset, cases: pd.DataFrame) -> Iterator[str]:
    near = _count_near_a_worse_level(batch, cases)
    if near:
        yield f"Cases within their numerical error of a worse RARM level: {near:,}."
    warned = (cases["warnings"] != "").sum()
    if warned:
        yield f"Cases with warnings: {warned:,}."
    widest_gap = cases["entry_resolution_hours"].max()
    if widest_gap:
        yield (
            "For sampled cases, the hours at which a level is entered are interpolated, in gaps of "
            f"up to {widest_gap:,.0f} hours."
        )
    matrix = batch_matrix(batch)
    if matrix.confirmed != "all":
        yield matrix.footnote
