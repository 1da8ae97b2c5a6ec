"""The answer of a planner: the inspections, or why there are none to give."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from riskengine.core.text import counted, digest_of, first_few, listed
from riskengine.decision.planning.no_plan import NoPlanError
from riskengine.decision.planning.schedule import Schedule
from riskengine.model.case import Case
from riskengine.model.records.table import read_logs_of
from riskengine.report.answer import Answer, Block, Picture, Section, Sheet, TextTable, Verdict
from riskengine.report.answers.inputs import case_tables, provenance
from riskengine.report.answers.overturns import Trial, with_assumptions
from riskengine.report.words import Clock, chance, number, whole
from riskengine.solver.curve import RiskCurve, risk_curve
from riskengine.solver.curve.base import STANDARD_ERRORS
from riskengine.version import __version__

# The verdict gives the times of this many of the inspections that were not planned.
_MOST_KEPT = 4


class _InspectionRow(NamedTuple):
    """One planned inspection. The names are the spreadsheet's columns and the JSON's keys."""

    kind: str
    flight: int
    hours: float
    interval: int
    """The flights since the previous planned inspection, or since today."""
    sfpof_before: float
    sfpof_after: float
    detected: float
    """The share of parts in which it finds a crack."""


def describe(plan: Schedule) -> Answer:
    """A result of `plan_inspections`."""
    case, clock = plan.case, Clock.of(plan.case)
    curve = risk_curve(case, methods=[plan.method])
    rows = _rows(plan, curve)
    at_horizon = float(curve.sfpof(plan.method, [plan.horizon])[0])
    digest = digest_of(case.model_dump_json(exclude_none=True))
    lead: list[Block] = [_table(rows, clock)] if rows else []
    lead.append(f"SFPOF at the horizon: {chance(at_horizon)}")

    def plot() -> Any:
        from riskengine.report.plots.decisions import plot_schedule

        return plot_schedule(plan)

    caption = "SFPOF under the plan, and with no inspection."
    return Answer(
        kind="schedule",
        title=case.title,
        subject="Inspection plan",
        verdict=_verdict(plan, curve, clock),
        lead=lead,
        sections=lambda: [
            Section("Risk under the plan", [Picture(plot, caption)]),
            Section("The planned case", case_tables(case)),
            provenance(__version__, digest, []),
        ],
        diagnostics=plan.warnings,
        accept=case.accept,
        data=lambda: _as_json(plan, rows, at_horizon),
        sheets=lambda: {"Table": Sheet(_InspectionRow._fields, rows)},
        plot=plot,
        read_logs=read_logs_of(case),
        digest=digest,
    )


def describe_failure(error: NoPlanError, case: Case) -> Answer:
    """What is known of a case for which no plan was found."""
    reason = {"reason": error.problem, "fix": error.fix, "safe_life": error.safe_life}
    return Answer(
        kind="schedule",
        title=case.title,
        accept=case.accept,
        lead=[
            _safe_life(error.safe_life, Clock.of(case)),
            "No plan was found that meets the limit.",
        ],
        data=lambda: {"feasible": False, "inspections": None, **reason},
    )


def _rows(plan: Schedule, curve: RiskCurve) -> list[_InspectionRow]:
    flights = np.array(plan.inspections, dtype=np.int64)
    intervals = np.diff(flights, prepend=plan.today)
    before, after = curve.sfpof(plan.method, flights), curve.sfpof(plan.method, flights + 1)
    detected = curve.detected(plan.method)[curve.stops.searchsorted(flights)]
    return [
        _InspectionRow(
            kind=plan.kinds[index],
            flight=flight,
            hours=flight * plan.case.usage.hours_per_flight,
            interval=int(intervals[index]),
            sfpof_before=float(before[index]),
            sfpof_after=float(after[index]),
            detected=float(detected[index]),
        )
        for index, flight in enumerate(plan.inspections)
    ]


def _table(rows: list[_InspectionRow], clock: Clock) -> TextTable:
    times = (*clock.headers("After flight"), f"Interval, {clock.unit}")
    headers = ("Kind", *times, "SFPOF before", "SFPOF after", "Share found")
    cells = [
        (
            row.kind,
            *clock.cells(row.flight),
            whole(clock.lead(row.interval)),
            chance(row.sfpof_before),
            chance(row.sfpof_after),
            number(row.detected, 3),
        )
        for row in rows
    ]
    return TextTable("", headers, cells, most=None)


def _as_json(plan: Schedule, rows: list[_InspectionRow], at_horizon: float) -> dict[str, Any]:
    data: dict[str, Any] = {"feasible": True, "title": plan.case.title}
    for field in dataclasses.fields(plan):
        if field.name != "case":
            data[field.name] = getattr(plan, field.name)
    if plan.expected_cost is not None:
        data["expected_cost"] = {"total": plan.expected_cost.total, **plan.expected_cost._asdict()}
    data["details"] = [row._asdict() for row in rows]
    data["sfpof_at_horizon"] = at_horizon
    return data


def _verdict(plan: Schedule, curve: RiskCurve, clock: Clock) -> Verdict:
    count = counted(len(plan.inspections), "inspection") if plan.inspections else "No inspections"
    span = f"to {clock.at(plan.horizon)}"
    flights = "each flight sampled," if curve.is_sampled else "every flight"
    if plan.today:
        span = f"from today, {clock.at(plan.today)}, {span}"
    headline = (
        f"{count} needed to hold SFPOF by {plan.method} at or under {plan.limit:g}, on "
        f"{flights} {span}."
    )
    details, caveats = tuple(_details(plan, curve, clock)), tuple(_caveats(plan, curve, clock))
    verdict = Verdict("unproven" if caveats else "within", plan.limit, headline, details, caveats)
    trial = Trial("", [plan.case], [plan.method], plan.today + 1, plan.horizon, plan.limit)
    return with_assumptions(verdict, [trial])


def _caveats(plan: Schedule, curve: RiskCurve, clock: Clock) -> Iterator[str]:
    """What keeps a run of the planned case from showing that every flight is safe."""
    if curve.is_sampled:
        yield "The risk is sampled, so it is known only on some flights."
    close = curve.first_above(plan.method, plan.limit, plan.today + 1, bound=True)
    if close is not None:
        yield f"SFPOF {clock.on(close)} is within its numerical error of the limit."
    unconverged = curve.first_unconverged(plan.method, plan.today + 1)
    if unconverged is not None:
        yield (
            f"SFPOF {clock.on(unconverged)} misses the tolerance. Its whole numerical error was "
            "added before it was compared with the limit."
        )


def _details(plan: Schedule, curve: RiskCurve, clock: Clock) -> Iterator[str]:
    yield _safe_life(plan.safe_life, clock)
    if plan.repeat_interval:
        first, every = clock.at(plan.inspections[0]), clock.span(plan.repeat_interval)
        yield f"First after {first}, then every {every}."
    if plan.kept:
        times = [clock.at(flight) for flight in plan.kept]
        shown = listed(times) if len(times) <= _MOST_KEPT else first_few(times, _MOST_KEPT)
        yield f"The case's other inspections keep their times: {shown}."
    cost = plan.expected_cost
    if cost is not None:
        parts = ", ".join(f"{name} {value:,.2f}" for name, value in cost._asdict().items())
        among = "of all plans at these visits" if plan.is_cheapest else "found"
        yield f"Expected cost: {cost.total:,.2f} ({parts}), the lowest {among}."
    if plan.is_tight:
        yield "Each interval is tight: 2% longer breaks the limit."
    if plan.is_confirmed and curve.is_sampled:
        yield f"Confirmed on fresh random numbers, {STANDARD_ERRORS} standard errors included."
    elif plan.is_confirmed:
        yield "Confirmed by a fresh run of every flight, numerical error included."


def _safe_life(flight: int | None, clock: Clock) -> str:
    if flight is None:
        end = "the horizon"
    elif flight < clock.today:
        end = f"{clock.at(flight)}, which is past"
    else:
        end = clock.at(flight)
    return f"Safe life without inspection: to {end}."
