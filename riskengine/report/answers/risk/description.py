"""The answer for one location. It gathers the verdict, the tables, the sections and the data."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from riskengine.core.diagnostics import Diagnostic, accepted, as_attributes, from_attributes, merged
from riskengine.core.read_log import read_logs_from_json
from riskengine.decision.checks import check_case
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.io.case import case_of
from riskengine.model.checks.inputs import input_diagnostics
from riskengine.model.records.file_diagnostics import file_diagnostics
from riskengine.model.report_notes import CaseNotes
from riskengine.report.answer import Answer, Section, Sheet, TextTable
from riskengine.report.answers.classification import Hazard
from riskengine.report.answers.inputs import provenance
from riskengine.report.answers.notes import own_blocks
from riskengine.report.answers.risk.first_page import first_page, title_block
from riskengine.report.answers.risk.judged import JudgedCurve
from riskengine.report.answers.risk.levels import with_levels
from riskengine.report.answers.risk.tables import (
    MOST_LEAD_ROWS,
    curve_table,
    found_table,
    peak_tables,
)
from riskengine.report.answers.risk.verdict import judge
from riskengine.report.answers.risk.widespread import widespread_figures, widespread_tables
from riskengine.report.curves import known_curve, require_curves
from riskengine.report.words import DEFAULT_LIMITS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def describe(
    result: xr.Dataset,
    *,
    limits: Sequence[float] = (),
    aircraft: str | None = None,
    severity: str | None = None,
    matrix: RiskMatrix | None = None,
    is_stored: bool = True,
    is_thorough: bool = True,
    tries_assumptions: bool = True,
) -> Answer:
    """A result of `sfpof`, judged against `limits` or else against its case's.

    `aircraft` and `severity` add the RARM index, and replace those in the case's `[report]`.
    A result that `is_stored` was not computed just now, so it is compared with a new run.
    `is_thorough` adds the checks that take further runs.
    Without `tries_assumptions`, the verdict does not say what would overturn it, which is quicker.
    """
    judged = _judged(result, limits, is_stored)
    verdict = judge(judged, tries_assumptions)
    diagnostics = merged(accepted(_diagnostics(judged, is_thorough), judged.case.accept))
    tables: list[TextTable] = peak_tables(judged)
    classification: dict[str, Any] = {}
    notes, hazard, rating = judged.case.report or CaseNotes(), None, ""
    if is_thorough:  # Classifying takes a further run.
        aircraft, severity = aircraft or notes.aircraft, severity or notes.severity
    if aircraft or severity or matrix:
        hazard = Hazard.of(aircraft, severity, matrix)
        classified = with_levels(judged, hazard, verdict)
        verdict, rating = classified.verdict, classified.rating
        tables += classified.tables
        classification["classification"] = classified.data
        diagnostics += file_diagnostics(hazard.matrix)

    def sections() -> Iterator[Section]:
        from riskengine.report.answers.risk.sections import location_sections

        yield Section("Background", list(own_blocks(notes)))
        yield Section("Results", answer.lead)
        yield from location_sections(judged, aircraft, answer.diagnostics, MOST_LEAD_ROWS)
        yield _provenance(judged, is_stored)

    def plot() -> Figure:
        from riskengine.report.plots.risk import draw_risk

        title = result.attrs["title"] or "Risk curve"
        return draw_risk(result, judged.drawn, judged.clock, judged.limits, title)

    def brief() -> dict[str, Any]:
        summary = _summary(judged, is_blocked=bool(answer.blocks))
        return {"summary": summary, **widespread_figures(judged), **classification}

    answer = Answer(
        kind="risk",
        title=str(result.attrs["title"]).strip(),
        subject="Structural risk of one location",
        verdict=verdict,
        title_block=title_block(notes, rating),
        first_page=lambda final: first_page(final, judged, hazard),
        lead=[
            *tables,
            *widespread_tables(judged),
            curve_table(judged),
            found_table(judged, MOST_LEAD_ROWS),
        ],
        sections=sections,
        diagnostics=diagnostics,
        accept=judged.case.accept,
        read_logs=read_logs_from_json(result.attrs.get("tables")),
        data=lambda: {**_variables(judged), **brief()},
        brief=brief,
        sheets=lambda: {"Table": _sheet(judged), **_percentile_sheets(result)},
        plot=plot,
        result=result.assign_attrs(as_attributes(diagnostics)),
        version=str(result.attrs["riskengine_version"]),
        digest=str(result.attrs["input_digest"]),
    )
    return answer


def _judged(result: xr.Dataset, limits: Sequence[float], is_stored: bool) -> JudgedCurve:
    require_curves(result)
    case = case_of(result)
    known = known_curve(case, result, is_stored)
    # Only the flights to come are judged, unless there are none.
    has_flights_ahead = case.today < result["flight"].values[-1]
    return JudgedCurve(
        case=case,
        result=result,
        curve=known.curve,
        unsearched=known.unsearched,
        limits=tuple(sorted(set(limits or case.analysis.limits or DEFAULT_LIMITS))),
        first=case.today + 1 if has_flights_ahead else 1,
    )


def _diagnostics(judged: JudgedCurve, is_thorough: bool) -> tuple[Diagnostic, ...]:
    """The result's own diagnostics, and with `is_thorough` those of the further checks."""
    own = from_attributes(judged.result.attrs)
    if not is_thorough:
        return merged(own)
    # Those checks solve the case again, which says nothing of a result that a new run does not
    # reproduce. A sampled result is read as it stands, so it can always be checked.
    if judged.is_sampled or not judged.unsearched:
        return merged([*own, *check_case(judged.case, judged.result)])
    return merged([*own, *input_diagnostics(judged.case)])


def _provenance(judged: JudgedCurve, is_stored: bool) -> Section:
    attributes = judged.result.attrs
    if not is_stored:
        origin = "Computed from the case for this report"
    elif judged.unsearched:
        origin = "Read from a stored result"
    else:
        origin = (
            "Read from a stored result. A new run of its inputs gave the same values, so the "
            "flights between its report points are taken from that run."
        )
    facts = [("Solver", attributes["solver"]), ("Values", origin)]
    return provenance(str(attributes["riskengine_version"]), str(attributes["input_digest"]), facts)


def _summary(judged: JudgedCurve, is_blocked: bool) -> dict[str, Any]:
    """Each method's figures from new, and from today too. Its status is that from today."""
    from_new = dataclasses.replace(judged, first=1)
    summary = {}
    for method in judged.methods:
        status = judged.status(method, judged.limits[0])
        if is_blocked and status == "within":
            status = "unproven"
        figures = {"status": status, **_figures(from_new, method)}
        if judged.first > 1:
            figures["from_today"] = _figures(judged, method)
        summary[method] = figures
    return summary


def _figures(judged: JudgedCurve, method: str) -> dict[str, Any]:
    peak = judged.peaks[method]
    return {
        "peak": peak.value,
        "peak_flight": peak.flight,
        "peak_error": peak.error,
        "first_above": {f"{limit:g}": judged.first_above(method, limit) for limit in judged.limits},
        "every_flight_searched": not judged.unsearched,
        "converged": judged.first_unconverged(method) is None,
    }


def _variables(judged: JudgedCurve) -> dict[str, Any]:
    """The whole result, with each variable that has a method dimension keyed by method."""
    attributes = ("kind", "title", "riskengine_version", "solver", "input_digest")
    data: dict[str, Any] = {key: judged.result.attrs[key] for key in attributes}
    for name, variable in judged.result.variables.items():
        if "sfpof_method" in variable.dims and name != "sfpof_method":
            data[str(name)] = dict(zip(judged.methods, variable.values, strict=True))
        else:
            data[str(name)] = variable.values if variable.ndim else variable.values.item()
    return data


def _sheet(judged: JudgedCurve) -> Sheet:
    """One row for each report point, with a column for each quantity and method."""
    result = judged.result
    columns = {name: result[name].values.tolist() for name in ("flight", "hours")}
    for name in ("sfpof", "sfhpof", "sfpof_error", "converged", "first_failure_sfpof"):
        if name in result:
            for method, values in zip(judged.methods, result[name].values, strict=True):
                columns[f"{name}_{method}"] = values.tolist()
    for name in ("cumulative_pof", "first_failure_pof", "wfd_probability"):
        if name in result:
            columns[name] = result[name].values.tolist()
    return Sheet(list(columns), zip(*columns.values(), strict=True))


def _percentile_sheets(result: xr.Dataset) -> dict[str, Sheet]:
    """The times to widespread damage and to failure, in flights, if the result has any."""
    if "percentile" not in result.coords:
        return {}
    times = [str(name) for name, each in result.data_vars.items() if each.dims == ("percentile",)]
    columns = {name: result[name].values.tolist() for name in ("percentile", *times)}
    return {"Times": Sheet(list(columns), zip(*columns.values(), strict=True))}
