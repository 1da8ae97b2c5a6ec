"""What `check` says of each kind of input: how it was read, and its likely slips."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from riskengine.core.read_log import ReadLog, read_logs_from_json
from riskengine.core.text import clipped, counted, listed
from riskengine.model.table import read_logs_of
from riskengine.report.answer import Answer, Section, TextTable, read_log_table
from riskengine.report.registry import describe, needing_whole_results
from riskengine.report.words import Clock, number, whole

if TYPE_CHECKING:
    import xarray as xr

    from riskengine.decision.batch.case import BatchCase
    from riskengine.decision.classification.rarm import RiskMatrix
    from riskengine.decision.study.inputs import Study
    from riskengine.fleet.inputs import Fleet
    from riskengine.model.case import Case
    from riskengine.model.growth_case import GrowthCase


def _checked(
    kind: str,
    rows: Mapping[str, object],
    *,
    title: str = "",
    warnings: Sequence[str] = (),
    read_logs: Sequence[ReadLog] = (),
    data: Mapping[str, Any] | None = None,
    tables: Sequence[TextTable] = (),
) -> Answer:
    facts = TextTable("", ("Input", "As read"), [("Kind", kind), *rows.items()], left=2)
    return Answer(
        kind="check",
        title=title,
        subject=f"Check of a {kind}",
        lead=[facts, *tables],
        diagnostics=warnings,
        read_logs=read_logs,
        data=lambda: {"valid": True, "kind": kind, "title": title, **(data or {})},
    )


def concluded(answer: Answer, name: object) -> Answer:
    """A check, with each table's account in full and then its outcome."""
    warnings = counted(len(answer.diagnostics), "warning") if answer.diagnostics else "no warnings"
    read_logs = map(read_log_table, answer.read_logs)
    return replace(answer, lead=[*answer.lead, *read_logs, f"{name} is valid, with {warnings}."])


def _times(flights: Sequence[int], clock: Clock) -> str:
    if len(flights) <= 2:
        return " and ".join(map(clock.at, flights)) or "none"
    return f"{clock.at(flights[0])} to {clock.at(flights[-1])}, {len(flights):,} times"


def of_case(case: Case, warnings: Sequence[str], solver: str) -> Answer:
    """A risk case, by the figures in which a slip would show."""
    part, length, clock = case.original_part(), case.units.length, Clock.of(case)
    median, critical, life = float(part.size.from_score(0.0)), part.critical_crack, math.inf
    if part.curve.grows and math.isfinite(critical):
        life = max(float(part.curve.age(critical) - part.curve.age(median)), 0.0)
    inspected = [flight for flight, _ in case.inspection_events()]
    stress = float(case.flight_load().stress_at(0.5))
    rows = {
        "Horizon": clock.at(case.horizon),
        **({"Today": clock.at(clock.today)} if clock.today else {}),
        "Inspected after": _times(inspected, clock),
        "Median initial size": f"{number(median, 4)} {length}",
        "Critical size": f"{number(critical, 4)} {length}" if math.isfinite(critical) else "none",
        "From one to the other": clock.span(round(life)) if math.isfinite(life) else "never",
        "Median largest stress in a flight": f"{number(stress, 4)} {case.units.stress}",
    }
    if (toughness := part.strength.toughness) is not None:
        value = number(float(toughness.from_score(0.0)), 4)
        rows["Median toughness"] = f"{value} {case.units.toughness_unit}"
    if case.modification:
        rows["Modified after"] = _times(
            sorted(change.flight(clock.hours_per_flight) for change in case.modification), clock
        )
    further = [
        *(f"scatter.{key}" for key in (case.scatter.factors() if case.scatter else ())),
        *["correlation"] * any(k and k.correlation for k in (*case.inspection, case.history)),
        *(key for key in ("history", "repair_type") if getattr(case, key)),
        *case.beyond_one_curve(),
    ]
    rows |= {"Further models": ", ".join(further) or "none", "Solver": solver}
    data = {
        "horizon": case.horizon,
        "inspections": inspected,
        "median_initial_size": median,
        "critical_crack": critical,
        "median_flights_to_critical": life,
        "median_max_stress": stress,
    }

    def sections() -> list[Section]:
        from riskengine.report.answers.risk.sections import input_section

        return [input_section(case)]

    def plot() -> Any:
        from riskengine.report.plots.inputs import plot_inputs

        return plot_inputs(case)

    answer = _checked(
        "case", rows, title=case.title, warnings=warnings, read_logs=read_logs_of(case), data=data
    )
    return replace(answer, sections=sections, plot=plot)


def of_result(result: xr.Dataset) -> Answer:
    """A stored result of any kind but one location's, which is checked as its case."""
    with needing_whole_results():
        own = describe(result)
    rows = {
        "Of": own.subject,
        "Computed by": f"riskengine {own.version}",
        "Input digest": own.digest,
    }
    kind, data = f"{own.kind} result", {"input_digest": own.digest}
    return _checked(
        kind, rows, title=own.title, warnings=own.diagnostics, read_logs=own.read_logs, data=data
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
    return _checked(kind, rows, title=case.title, warnings=answer.diagnostics, read_logs=read_logs)


def of_fleet(fleet: Fleet, read_logs: Sequence[ReadLog]) -> Answer:
    """A fleet for `simulate`."""
    rows = {
        "Aircraft": whole(fleet.aircraft),
        "Service life": f"{whole(fleet.service_life)} h",
        "Element types": whole(len(fleet.elements)),
        "Programmes": listed(programme.name for programme in fleet.programmes),
    }
    return _checked("fleet simulation", rows, title=fleet.title, read_logs=read_logs)


def of_study(study: Study, slips: Sequence[str]) -> Answer:
    """A study, with the likely `slips` in it and in its cases."""
    rows: dict[str, object] = {"Cases": clipped(listed(study.cases), 200)}
    if study.fleet is not None:
        findings = [seen for tail in study.tails for at in tail.locations for seen in at.findings]
        rows |= {
            "Aircraft": whole(len(study.tails)),
            "Past inspections": whole(len(findings)),
            "Cracks found": whole(sum(seen.is_crack for seen in findings)),
            "From": study.fleet.date,
            "Until": study.fleet.until,
        }
    rows["Options"] = "; ".join(option.name for option in study.option) or "none"
    warnings, read_logs = [*study.warnings, *slips], read_logs_from_json(study.tables)
    return _checked("study", rows, title=study.title, warnings=warnings, read_logs=read_logs)


def of_matrix(matrix: RiskMatrix) -> Answer:
    """A risk matrix, cell by cell."""
    rows = [(n, *(matrix.marked_word(letter + n) for letter in "ABCDE")) for n in "12345"]
    note = matrix.footnote * any(word.endswith("*") for row in rows for word in row)
    cells = TextTable("", ("Level", *"ABCDE"), rows, left=6, note=note)
    words = {"Words, worst first": ", ".join(matrix.words)}
    return _checked("risk matrix", words, title=matrix.name, tables=[cells])


def of_table(kind: str, read_logs: Sequence[ReadLog]) -> Answer:
    """Any table. Its account is all that there is to show."""
    return _checked(kind, {"Rows used": whole(read_logs[0].count)}, read_logs=read_logs)


def of_fleet_table(rows: Sequence[BatchCase], read_logs: Sequence[ReadLog]) -> Answer:
    """A batch's fleet table, each row of which has made a case."""
    facts = {"Cases": whole(len(rows)), "Aircraft": whole(len({row.tail for row in rows}))}
    return _checked("fleet table", facts, read_logs=read_logs, data={"cases": len(rows)})
