"""A batch's verdict over every case, and what each flag gives."""

from __future__ import annotations

import collections
import functools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from riskengine.core.errors import InputError
from riskengine.core.text import clipped, counted, listed
from riskengine.decision.batch.dataset import batch_matrix
from riskengine.decision.batch.summary import (
    INDEPENDENCE,
    aircraft_summary,
    batch_failures,
    case_summary,
    fleet_summary,
)
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.decision.classification.schemes import RARM
from riskengine.report.answer import MOST_ROWS, Answer, Section, Status, Verdict
from riskengine.report.answers.batch.tables import LONGEST_NAME, lead_tables, sheets
from riskengine.report.answers.classification import risk_words
from riskengine.report.answers.inputs import digest_of, provenance
from riskengine.report.answers.risk.reading import STANDARD_ERRORS
from riskengine.report.words import DEFAULT_LIMITS, chance, hours
from riskengine.solver.result import per_hour

_FIGURE = re.compile(r"(?<= )[0-9][0-9.,e+-]*")
_EXPOSURES = "RARM is per flight hour, USAF per flight, and MIL-STD-882D over the life."


def _reach(cases: pd.DataFrame, side: int) -> pd.Series:
    """Each peak, moved up (1) or down (-1) by its error."""
    errors = np.where(cases["solver"] == "quadrature", 1, STANDARD_ERRORS)
    return cases["peak_sfpof"] + side * errors * cases["peak_sfpof_error"]


def _near_a_worse_level(batch: xr.Dataset, cases: pd.DataFrame) -> int:
    lengths = batch["hours_per_flight"].to_series().loc[cases["case"]].to_numpy()
    reach = per_hour(np.minimum(_reach(cases, 1).to_numpy(), 1.0), lengths)
    rows = zip(cases["aircraft"], cases["peak_sfhpof"], reach, strict=True)
    return sum(any(low < p <= high for p in RARM[kind].thresholds) for kind, low, high in rows)


def _doubts(batch: xr.Dataset, cases: pd.DataFrame, limit: float) -> Iterator[str]:
    """Why a batch with no peak above the limit is not shown to be within it."""
    close = (_reach(cases, 1) > limit) & (_reach(cases, -1) <= limit)
    for what, count in {
        "Cases that could not be solved, and are in no total": batch.sizes["failed_case"],
        "Cases with values that did not converge": (~cases["converged"]).sum(),
        "Cases whose peak is within its numerical error of the limit": close.sum(),
        "Cases that are sampled, and so seen only at report points": (
            cases["solver"] != "quadrature"
        ).sum(),
    }.items():
        if count:
            yield f"{what}: {count:,}."
    if not batch.attrs.get("every_flight"):
        yield (
            "This result is from a version that, without --exact, saw each peak at report points "
            "only. It may be higher between them: run the batch again."
        )


def _caveats(batch: xr.Dataset, cases: pd.DataFrame) -> Iterator[str]:
    if near := _near_a_worse_level(batch, cases):
        yield f"Cases within their error of a worse RARM level: {near:,}."
    if warned := (cases["warnings"] != "").sum():
        yield f"Cases with warnings: {warned:,}."
    if widest := cases["entry_resolution_hours"].max():
        yield f"Some hours of entry are interpolated in gaps of up to {widest:,.0f} hours."
    if (matrix := batch_matrix(batch)).confirmed != "all":
        yield matrix.footnote


def _verdict(batch: xr.Dataset, cases: pd.DataFrame, limit: float) -> Verdict:
    fleet, named = fleet_summary(batch), f"the limit of {limit:g} per flight"
    total, doubts = counted(fleet.cases, "case"), list(_doubts(batch, cases, limit))
    status: Status = "unproven"
    if cases.empty:
        headline = f"None of the {counted(fleet.failed_cases, 'case')} could be solved."
        return Verdict(status, limit, headline, (), tuple(doubts))
    if above := int((cases["peak_sfpof"] > limit).sum()):
        status = "exceeded"
        headline = f"The risk exceeds {named} in {above:,} of {total}, {fleet.span}."
    elif doubts:
        headline = (
            f"No computed peak of the {total} is above {named} {fleet.span}, "
            "but that does not show that every flight is within it."
        )
    else:
        status, headline = "within", f"Every flight of the {total} is within {named}, {fleet.span}."
    worst = cases.iloc[0]
    details = (
        f"Each case is judged by its classifying method: {listed(cases['method'].unique())}.",
        f"The worst RARM index is {risk_words(batch_matrix(batch), worst['index'])}, for "
        f"{clipped(worst['case'], LONGEST_NAME)}: {chance(worst['peak_sfhpof'])} per flight hour "
        f"at {hours(worst['peak_hours'])} hours, by {worst['method']}.",
        f"The expected number of failures is {fleet.expected_failures:.3g}, and the chance of at "
        f"least one is {chance(fleet.any_failure)}.",
        INDEPENDENCE,
    )
    return Verdict(status, limit, headline, details, (*doubts, *_caveats(batch, cases)))


def _warnings(cases: pd.DataFrame) -> Iterator[str]:
    """Each warning once, with the figures of the worst case that has it."""
    alike: dict[str, dict[str, list[str]]] = collections.defaultdict(dict)
    for name, text in zip(cases["case"], cases["warnings"], strict=True):
        for line in dict.fromkeys(text.splitlines()):
            alike[_FIGURE.sub("", line)].setdefault(name, []).append(line)
    for owners in alike.values():
        (first, lines), *others = owners.items()
        more = f" and {len(others):,} more" * bool(others)
        more += ", each with its own figures" * any(own != lines for _, own in others)
        yield from (f"{clipped(first, LONGEST_NAME)}{more}: {line}" for line in lines)


def describe(
    batch: xr.Dataset,
    *,
    limits: Sequence[float] = (),
    aircraft: str | None = None,
    severity: str | None = None,
    matrix: RiskMatrix | None = None,
    top: int = MOST_ROWS,
) -> Answer:
    """A result of `classify_batch`. Its tables show the `top` cases and aircraft."""
    for key, value in (("aircraft", aircraft), ("severity", severity), ("matrix", matrix)):
        own = [batch_matrix(batch)] if key == "matrix" else batch[key].values
        if value is not None and any(each != value for each in own):
            fix = "leave it out, or run the batch again with it"
            raise InputError("differs from what this batch was classified with", fix, key)
    limits = limits or DEFAULT_LIMITS
    cases, matrix, fleet = case_summary(batch), batch_matrix(batch), fleet_summary(batch)
    version, warnings = str(batch.attrs["riskengine_version"]), list(_warnings(cases))
    digest = digest_of("\n".join(batch["input_digest"].values.tolist()))
    tails, verdict = aircraft_summary(batch), _verdict(batch, cases, limits[0])
    notes = [*verdict.caveats, _EXPOSURES, INDEPENDENCE]
    facts = [
        ("Digest of", "The cases' own digests, in the batch's order, one to a line"),
        ("Risk matrix", matrix.name),
        ("Values", "A stored result's own"),
    ]

    def sections() -> list[Section]:
        from riskengine.report.answers.batch.page import batch_sections

        return [*batch_sections(batch, cases, limits, warnings), provenance(version, digest, facts)]

    def plot() -> Any:
        from riskengine.report.plots.matrix import plot_risk_matrix

        return plot_risk_matrix(batch)

    def data() -> dict[str, Any]:
        tables = {"cases": cases, "aircraft": tails, "failed": batch_failures(batch)}
        rows = {name: table.to_dict("records") for name, table in tables.items()}
        return {**rows, "fleet": vars(fleet), "notes": notes, "verdict": vars(verdict)}

    return Answer(
        kind="batch",
        title=counted(fleet.cases + fleet.failed_cases, "case")
        + f" on {fleet.aircraft:,} aircraft" * bool(fleet.aircraft),
        subject="Structural risk of a batch",
        verdict=verdict,
        lead=list(lead_tables(cases, tails, matrix, top)) if fleet.cases else [],
        sections=sections,
        data=data,
        sheets=functools.cache(lambda: sheets(batch, cases, tails, notes)),
        plot=plot,
        result=batch,
        diagnostics=warnings,
        version=version,
        digest=digest,
        brief=lambda: {
            "fleet": vars(fleet),
            "cases_above": {f"{p:g}": int((cases["peak_sfpof"] > p).sum()) for p in limits},
            "worst_case": cases.head(1).to_dict("records")[0] if fleet.cases else None,
        },
    )
