"""The one description of a batch's result."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, accepted, common_reasons, from_attributes
from riskengine.core.errors import InputError
from riskengine.core.read_log import read_logs_from_json
from riskengine.core.spelling import option
from riskengine.core.text import clipped, counted, digest_of
from riskengine.decision.aircraft.grouping import with_others
from riskengine.decision.batch.dataset import batch_matrix, diagnostics_by_case
from riskengine.decision.batch.findings import inspected_cases
from riskengine.decision.batch.summary import (
    INDEPENDENCE,
    aircraft_summary,
    batch_failures,
    case_summary,
    fleet_summary,
    refitted_over_limit,
)
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.report.answer import MOST_ROWS, Answer, Section
from riskengine.report.answers.batch.evidence import (
    evidence_diagnostics,
    reasons_by_case,
    trials,
)
from riskengine.report.answers.batch.tables import LONGEST_NAME, lead_tables, sheets
from riskengine.report.answers.batch.verdict import batch_verdict
from riskengine.report.answers.inputs import provenance
from riskengine.report.answers.overturns import with_assumptions
from riskengine.report.words import DEFAULT_LIMITS

_EXPOSURES = "RARM is per flight hour, USAF per flight, and MIL-STD-882D over the life."


def _diagnostics(
    batch: xr.Dataset, cases: pd.DataFrame, reasons: Mapping[str, dict[str, str] | None]
) -> Iterator[Diagnostic]:
    """Each diagnostic once, with all the cases that have it and the figures of the worst."""
    yield from from_attributes(batch.attrs)
    inspected = list(inspected_cases(batch))
    yield from evidence_diagnostics(inspected, reasons)
    # That allows for how many findings the batch has, and so replaces each case's own test.
    replaced = "finding-contradicts-case" if inspected else ""
    by_case = diagnostics_by_case(batch)
    groups: dict[tuple[object, ...], list[Diagnostic]] = {}
    for name in cases["case"]:
        own = [each for each in by_case[name] if each.code != replaced]
        own = accepted(own, reasons[name])
        kinds = [_kind_of(each) for each in own]
        for index, diagnostic in enumerate(own):
            # One case may have several of a kind, and each of those stays a message of its own.
            key = (*kinds[index], kinds[:index].count(kinds[index]))
            groups.setdefault(key, []).append(diagnostic.about(clipped(name, LONGEST_NAME)))
    for worst, *others in groups.values():
        yield with_others(worst, others)


def _kind_of(diagnostic: Diagnostic) -> tuple[object, ...]:
    """What diagnostics have in common if they differ only in their figures."""
    # The warnings of an older result all have one code, and only their text tells them apart.
    if diagnostic.code == "stored-warning":
        return (diagnostic.message,)
    return diagnostic.code, diagnostic.severity, diagnostic.accepted, diagnostic.subjects


def _refuse_other_classification(
    batch: xr.Dataset, aircraft: str | None, severity: str | None, matrix: RiskMatrix | None
) -> None:
    """A batch is classified when it is solved, so a report cannot change how."""
    differs = {
        "aircraft": aircraft is not None and (batch["aircraft"].values != aircraft).any(),
        "severity": severity is not None and (batch["severity"].values != severity).any(),
        "matrix": matrix is not None and matrix != batch_matrix(batch),
    }
    for name in differs:
        if differs[name]:
            fix = "leave it out, or run the batch again with it"
            raise InputError("differs from what this batch was classified with", fix, option(name))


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
    _refuse_other_classification(batch, aircraft, severity, matrix)
    limits = limits or DEFAULT_LIMITS
    cases, matrix, fleet = case_summary(batch), batch_matrix(batch), fleet_summary(batch)
    version, reasons = str(batch.attrs["riskengine_version"]), reasons_by_case(batch)
    read_logs = read_logs_from_json(batch.attrs.get("tables"))
    digest = digest_of("\n".join(batch["input_digest"].values.tolist()))
    tails, verdict = aircraft_summary(batch), batch_verdict(batch, cases, limits[0])
    notes = [*verdict.caveats, _EXPOSURES, INDEPENDENCE]
    facts = [
        ("Digest of", "The cases' own digests, one to a line, in the batch's order"),
        ("Risk matrix", matrix.name),
        ("Values", "As stored in the result. Nothing was solved again for this page."),
    ]

    def sections() -> list[Section]:
        from riskengine.report.answers.batch.page import batch_sections

        parts = batch_sections(batch, cases, limits, answer.diagnostics)
        return [*parts, provenance(version, digest, facts)]

    def plot() -> Any:
        from riskengine.report.plots.matrix import plot_risk_matrix

        return plot_risk_matrix(batch)

    def data() -> dict[str, Any]:
        tables = {"cases": cases, "aircraft": tails, "failed": batch_failures(batch)}
        rows = {name: table.to_dict("records") for name, table in tables.items()}
        refit = refitted_over_limit(batch, limits[0])
        automatic = refit and refit._asdict()
        return {**rows, "fleet": vars(fleet), "automatic_refit": automatic, "notes": notes}

    def brief() -> dict[str, Any]:
        above = {f"{limit:g}": int((cases["peak_sfpof"] > limit).sum()) for limit in limits}
        worst = cases.head(1).to_dict("records")[0] if fleet.cases else None
        return {"fleet": vars(fleet), "cases_above": above, "worst_case": worst}

    title = counted(fleet.cases + fleet.failed_cases, "case")
    if fleet.aircraft:
        title += f" on {fleet.aircraft:,} aircraft"
    answer = Answer(
        kind="batch",
        title=title,
        subject="Structural risk of a batch",
        verdict=with_assumptions(verdict, trials(batch, cases, limits[0])),
        lead=list(lead_tables(cases, tails, matrix, top)) if fleet.cases else [],
        sections=sections,
        data=data,
        sheets=functools.cache(lambda: sheets(batch, cases, tails, notes)),
        plot=plot,
        result=batch,
        diagnostics=list(_diagnostics(batch, cases, reasons)),
        accept=common_reasons(reasons.values()),
        read_logs=read_logs,
        version=version,
        digest=digest,
        brief=brief,
    )
    return answer
