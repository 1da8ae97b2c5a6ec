"""What `check` says of each kind of input: how it was read, and its likely mistakes."""

from __future__ import annotations

import collections
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from riskengine.core.diagnostics import Diagnostic, Severity
from riskengine.core.read_log import ReadLog, read_logs_from_json
from riskengine.core.text import clipped, counted, listed
from riskengine.model.records.file_diagnostics import file_diagnostics
from riskengine.model.records.table import read_logs_of
from riskengine.report.answer import Answer, Section, TextTable, read_log_table
from riskengine.report.registry import describe, needing_whole_results
from riskengine.report.words import Clock, number, whole

if TYPE_CHECKING:
    import xarray as xr

    from riskengine.decision.batch.case import BatchItem
    from riskengine.decision.classification.rarm import RiskMatrix
    from riskengine.decision.study.inputs import Study
    from riskengine.fleet.inputs import Fleet
    from riskengine.model.case import Case
    from riskengine.model.growth.growth_case import GrowthCase
    from riskengine.model.part import Part


def _checked(
    kind: str,
    rows: Mapping[str, object],
    *,
    title: str = "",
    diagnostics: Sequence[Diagnostic] = (),
    accept: Mapping[str, str] | None = None,
    read_logs: Sequence[ReadLog] = (),
    data: Mapping[str, Any] | None = None,
    tables: Sequence[TextTable] = (),
) -> Answer:
    """The answer for a valid input of this `kind`. `rows` are its facts, by their labels."""
    facts = TextTable("", ("Input", "As read"), [("Kind", kind), *rows.items()], left=2)
    return Answer(
        kind="check",
        title=title,
        subject=f"Check of a {kind}",
        lead=[facts, *tables],
        diagnostics=diagnostics,
        accept=accept,
        read_logs=read_logs,
        data=lambda: {"valid": True, "kind": kind, "title": title, **(data or {})},
    )


def concluded(answer: Answer, name: object) -> Answer:
    """A check, followed by each table's read log in full and then by its outcome."""
    counts = collections.Counter(each.severity for each in answer.diagnostics)
    nouns: dict[Severity, str] = {
        "blocking": "blocking diagnostic",
        "warning": "warning",
        "note": "note",
    }
    parts = [
        counted(counts[severity], noun) for severity, noun in nouns.items() if counts[severity]
    ]
    if not counts["blocking"] and not counts["warning"]:
        parts.insert(0, "no warnings")
    found = listed(parts)
    read_logs = map(read_log_table, answer.read_logs)
    return replace(answer, lead=[*answer.lead, *read_logs, f"{name} is valid, with {found}."])


def _times(flights: Sequence[int], clock: Clock) -> str:
    if len(flights) <= 2:
        return " and ".join(map(clock.at, flights)) or "none"
    return f"{clock.at(flights[0])} to {clock.at(flights[-1])}, {len(flights):,} times"


def _flights_to_critical(part: Part) -> float:
    """The flights for the median initial crack to become critical. It may be infinite."""
    if not part.curve.grows or math.isinf(part.critical_crack):
        return math.inf
    median = float(part.size.from_score(0.0))
    return max(float(part.curve.age(part.critical_crack) - part.curve.age(median)), 0.0)


def _optional_models(case: Case) -> list[str]:
    """What the case has beyond one crack with independent inspections, by the keys that give it."""
    keys = []
    if case.scatter:
        keys += [f"scatter.{key}" for key in case.scatter.factors()]
        if case.scatter.wander is not None:
            keys.append(f"scatter.wander = {case.scatter.wander:g}")
    if any(each and each.correlation for each in (*case.inspection, case.history)):
        keys.append("correlation")
    keys += [key for key in ("history", "repair_type") if getattr(case, key)]
    return keys + case.beyond_one_curve()


def _rows_of_case(case: Case, figures: Mapping[str, Any]) -> dict[str, str]:
    """The `figures` of `of_case`, and a few more, in words and with their units."""
    units, clock = case.units, Clock.of(case)
    critical, life = figures["critical_crack"], figures["median_flights_to_critical"]
    rows = {"Horizon": clock.at(case.horizon)}
    if case.today:
        rows["Today"] = clock.at(case.today)
    rows["Inspected after"] = _times(figures["inspections"], clock)
    rows["Median initial size"] = f"{number(figures['median_initial_size'], 4)} {units.length}"
    rows["Critical size"] = (
        "none" if math.isinf(critical) else f"{number(critical, 4)} {units.length}"
    )
    rows["Median crack is critical after"] = (
        "never" if math.isinf(life) else clock.span(round(life))
    )
    stress = number(figures["median_max_stress"], 4)
    rows["Median largest stress in a flight"] = f"{stress} {units.stress}"
    toughness = case.original_part().strength.toughness
    if toughness is not None:
        median = number(float(toughness.from_score(0.0)), 4)
        rows["Median toughness"] = f"{median} {units.toughness_unit}"
    if case.modification:
        flights = sorted(change.flight(clock.hours_per_flight) for change in case.modification)
        rows["Modified after"] = _times(flights, clock)
    rows["Optional models"] = ", ".join(_optional_models(case)) or "none"
    return rows


def of_case(case: Case, diagnostics: Sequence[Diagnostic], solver: str) -> Answer:
    """A risk case, by the few figures in which a mistake would show."""
    part = case.original_part()
    figures = {
        "horizon": case.horizon,
        "inspections": [event.flight for event in case.inspection_events()],
        "median_initial_size": float(part.size.from_score(0.0)),
        "critical_crack": part.critical_crack,
        "median_flights_to_critical": _flights_to_critical(part),
        "median_max_stress": float(case.flight_load().stress_at(0.5)),
    }
    rows = {**_rows_of_case(case, figures), "Solver": solver}

    def sections() -> list[Section]:
        from riskengine.report.answers.risk.sections import input_section

        return [input_section(case)]

    def plot() -> Any:
        from riskengine.report.plots.inputs import plot_inputs

        return plot_inputs(case)

    answer = _checked(
        "case",
        rows,
        title=case.title,
        diagnostics=diagnostics,
        accept=case.accept,
        read_logs=read_logs_of(case),
        data=figures,
    )
    return replace(answer, sections=sections, plot=plot)


def of_result(result: xr.Dataset) -> Answer:
    """A stored result. That of `sfpof` is not checked here, but by the case that it holds."""
    with needing_whole_results():
        own = describe(result)
    rows = {
        "Subject": own.subject,
        "Computed by": f"riskengine {own.version}",
        "Input digest": own.digest,
    }
    kind, data = f"{own.kind} result", {"input_digest": own.digest}
    return _checked(
        kind,
        rows,
        title=own.title,
        diagnostics=own.diagnostics,
        accept=own.accept,
        read_logs=own.read_logs,
        data=data,
    )


def of_growth(case: GrowthCase, answer: Answer) -> Answer:
    """A case for `grow` alone, given the answer of growing it."""
    rows = {
        "Geometry": case.geometry.kind if case.geometry else "from [strength]",
        "Law": case.law.law,
        "Initial crack": f"{number(case.law.initial_crack, 4)} {case.units.length}",
        "Cycles to the critical size": whole(answer.data().get("cycles")),
    }
    kind, read_logs = "case for `grow`, with no risk inputs", read_logs_of(case)
    diagnostics = [*file_diagnostics(case), *answer.diagnostics]
    return _checked(
        kind,
        rows,
        title=case.title,
        diagnostics=diagnostics,
        accept=case.accept,
        read_logs=read_logs,
    )


def of_fleet(fleet: Fleet, read_logs: Sequence[ReadLog]) -> Answer:
    """A fleet for `simulate`."""
    rows = {
        "Aircraft": whole(fleet.aircraft),
        "Service life": f"{whole(fleet.service_life)} h",
        "Element types": whole(len(fleet.elements)),
        "Programmes": listed(programme.name for programme in fleet.programmes),
    }
    return _checked(
        "fleet simulation",
        rows,
        title=fleet.title,
        diagnostics=file_diagnostics(fleet),
        read_logs=read_logs,
    )


def of_study(study: Study, diagnostics: Sequence[Diagnostic]) -> Answer:
    """A study, with the `diagnostics` of it and of its cases."""
    from riskengine.decision.study.dataset import with_acceptances

    rows: dict[str, object] = {"Cases": clipped(listed(study.cases), 200)}
    if study.fleet is not None:
        locations = [location for aircraft in study.tails for location in aircraft.locations]
        findings = [finding for location in locations for finding in location.findings]
        rows |= {
            "Aircraft": whole(len(study.tails)),
            "Past inspections": whole(len(findings)),
            "Cracks found": whole(len([finding for finding in findings if finding.is_crack])),
            "From": study.fleet.date,
            "Until": study.fleet.until,
        }
    rows["Options"] = "; ".join(option.name for option in study.option) or "none"
    return _checked(
        "study",
        rows,
        title=study.title,
        diagnostics=list(with_acceptances(study, [*study.warnings, *diagnostics])),
        accept=study.reasons_for(),
        read_logs=read_logs_from_json(study.tables),
    )


def of_matrix(matrix: RiskMatrix) -> Answer:
    """A risk matrix, cell by cell."""
    rows, note = [], ""
    for level in "12345":
        ratings = [matrix.marked_word(severity + level) for severity in "ABCDE"]
        rows.append((level, *ratings))
        if any(rating.endswith("*") for rating in ratings):
            note = matrix.footnote
    return _checked(
        "risk matrix",
        {"Ratings, worst first": ", ".join(matrix.words)},
        title=matrix.name,
        diagnostics=file_diagnostics(matrix),
        tables=[TextTable("", ("Level", *"ABCDE"), rows, left=6, note=note)],
    )


def of_table(kind: str, read_logs: Sequence[ReadLog]) -> Answer:
    """Any table. Its read log is all that there is to show."""
    return _checked(kind, {"Rows used": whole(read_logs[0].count)}, read_logs=read_logs)


def of_fleet_table(rows: Sequence[BatchItem], read_logs: Sequence[ReadLog]) -> Answer:
    """A batch's fleet table, each row of which has made a case."""
    facts = {"Cases": whole(len(rows)), "Aircraft": whole(len({row.tail for row in rows}))}
    return _checked("fleet table", facts, read_logs=read_logs, data={"cases": len(rows)})
