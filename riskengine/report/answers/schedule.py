"""The answer of a planner: the inspections, or why there are none to give."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from riskengine.core.text import counted, listed
from riskengine.decision.planning.no_plan import NoPlanError
from riskengine.decision.planning.schedule import Schedule
from riskengine.model.case import Case
from riskengine.model.table import read_logs_of
from riskengine.report.answer import Answer, Picture, Section, Sheet, TextTable, Verdict
from riskengine.report.answers.inputs import digest_of, input_table, provenance
from riskengine.report.words import Clock, chance, number, whole
from riskengine.solver.curve import RiskCurve, risk_curve
from riskengine.version import __version__

_COLUMNS = ("kind", "flight", "hours", "interval", "sfpof_before", "sfpof_after", "detected")
_MOST_KEPT = 4


def _safe_life(flight: int | None, clock: Clock) -> str:
    life = "the horizon" if flight is None else clock.at(flight)
    is_past = flight is not None and flight < clock.today
    return f"Safe life without inspection: to {life}{', which is past' * is_past}."


def _rows(plan: Schedule, curve: RiskCurve) -> list[tuple[Any, ...]]:
    flights = np.array(plan.inspections, dtype=np.int64)
    columns = (
        flights,
        flights * plan.case.usage.hours_per_flight,
        np.diff(flights, prepend=plan.today),
        curve.sfpof(plan.method, flights),
        curve.sfpof(plan.method, flights + 1),
        curve.detected(plan.method)[curve.stops.searchsorted(flights)],
    )
    return list(zip(plan.kinds, *(column.tolist() for column in columns), strict=True))


def _details(plan: Schedule, clock: Clock) -> Iterator[str]:
    yield _safe_life(plan.safe_life, clock)
    if plan.repeat_interval:
        first, every = clock.at(plan.inspections[0]), clock.span(plan.repeat_interval)
        yield f"First after {first}, then every {every}."
    if plan.kept:
        shown, more = listed(map(clock.at, plan.kept[:_MOST_KEPT])), len(plan.kept[_MOST_KEPT:])
        rest = f", and {more:,} more" * bool(more)
        yield f"The case's other inspections keep their times: {shown}{rest}."
    if (cost := plan.expected_cost) is not None:
        parts = ", ".join(f"{name} {value:,.2f}" for name, value in cost._asdict().items())
        among = "of all plans at these visits" if plan.is_cheapest else "found"
        yield f"Expected cost: {cost.total:,.2f} ({parts}), the lowest {among}."
    if plan.is_tight:
        yield "Each interval is tight: 2% longer breaks the limit."
    if plan.is_confirmed:
        yield "Confirmed by a fresh run of every flight, numerical error included."


def _verdict(plan: Schedule, curve: RiskCurve, clock: Clock) -> Verdict:
    method, first, count = plan.method, plan.today + 1, len(plan.inspections)
    doubts = {
        "is within its numerical error of the limit": curve.first_above(
            method, plan.limit, first, bound=True
        ),
        "misses the target accuracy, and is judged with its whole error": curve.first_unconverged(
            method, first
        ),
    }
    caveats = [f"SFPOF at {clock.at(flight)} {what}." for what, flight in doubts.items() if flight]
    headline = (
        f"{counted(count, 'inspection') if count else 'No inspections'} needed to hold SFPOF by "
        f"{method} at or under {plan.limit:g}, on every flight "
        f"{f'from today, {clock.at(plan.today)}, ' * bool(plan.today)}to {clock.at(plan.horizon)}."
    )
    status: Any = "unproven" if caveats else "within"
    return Verdict(status, plan.limit, headline, tuple(_details(plan, clock)), tuple(caveats))


def describe(plan: Schedule) -> Answer:
    """A result of `plan_inspections`."""
    case, clock = plan.case, Clock.of(plan.case)
    curve = risk_curve(case, methods=[plan.method])
    rows, at_horizon = _rows(plan, curve), float(curve.sfpof(plan.method, [plan.horizon])[0])
    cells = [
        (kind, *clock.cells(flight), whole(clock.lead(gap)), *map(chance, risks), number(found, 3))
        for kind, flight, _, gap, *risks, found in rows
    ]
    headers = ("Kind", *clock.headers("After flight"), f"Interval, {clock.unit}")
    table = TextTable(
        "", (*headers, "SFPOF before", "SFPOF after", "Share found"), cells, most=None
    )
    digest = digest_of(case.model_dump_json(exclude_none=True))

    def data() -> dict[str, Any]:
        own = {field.name: getattr(plan, field.name) for field in dataclasses.fields(plan)[1:]}
        if (cost := plan.expected_cost) is not None:
            own["expected_cost"] = {"total": cost.total, **cost._asdict()}
        details = [dict(zip(_COLUMNS, row, strict=True)) for row in rows]
        more = {"details": details, "sfpof_at_horizon": at_horizon}
        return {"feasible": True, "title": case.title, **own, **more}

    def plot() -> Any:
        from riskengine.report.plots.decisions import plot_schedule

        return plot_schedule(plan)

    return Answer(
        kind="schedule",
        title=case.title,
        subject="Inspection plan",
        verdict=_verdict(plan, curve, clock),
        lead=[*[table] * bool(rows), f"SFPOF at the horizon: {chance(at_horizon)}"],
        sections=lambda: [
            Section("Risk under the plan", [Picture(plot, "With the plan, and uninspected.")]),
            Section("The planned case", [input_table(case.to_dict())]),
            provenance(__version__, digest, []),
        ],
        diagnostics=plan.warnings,
        data=data,
        sheets=lambda: {"Table": Sheet(_COLUMNS, rows)},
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
        lead=[
            _safe_life(error.safe_life, Clock.of(case)),
            "No plan was found that meets the limit.",
        ],
        data=lambda: {"feasible": False, "inspections": None, **reason},
    )
