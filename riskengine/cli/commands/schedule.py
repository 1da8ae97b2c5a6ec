"""`riskengine schedule`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskengine.cli import options
from riskengine.cli.cases import opened
from riskengine.cli.console import note, working
from riskengine.cli.outputs import Outputs
from riskengine.cli.spelling import Flags
from riskengine.cli.stale import unchanged
from riskengine.core.errors import InputError
from riskengine.core.spelling import spelled_by

if TYPE_CHECKING:
    from riskengine.decision.planning.costs import Costs
    from riskengine.decision.planning.schedule import Schedule
    from riskengine.model.case import Case

# The flags that are not named after their fields in the request.
_RENAMED = {
    "costs.inspection": "--inspection-cost",
    "costs.repair": "--repair-cost",
    "costs.failure": "--failure-cost",
}


def _prices(items: Sequence[str], option: str) -> dict[str, float]:
    """NAME=COST items; a bare cost has no name."""
    pairs = [item.rpartition("=") for item in items]
    prices = {name.strip(): options.finite(cost, option) for name, _, cost in pairs}
    if len(prices) < len(pairs):
        raise InputError("prices the same thing twice", "give each once, as NAME=COST", option)
    return prices


def _costs(inspection: Sequence[str], repair: Sequence[str], failure: float | None) -> Costs | None:
    from riskengine.decision.planning.costs import Costs

    if not (inspection or repair or failure is not None):
        return None
    kinds, repairs = _prices(inspection, "--inspection-cost"), _prices(repair, "--repair-cost")
    return Costs(
        inspection={name or 1: cost for name, cost in kinds.items()},
        repair=repairs.pop("", 0.0),
        repair_types=repairs,
        failure=failure or 0.0,
    )


def _save(case: Case, path: Path) -> None:
    from riskengine.io.case import save_case
    from riskengine.io.netcdf import save_result
    from riskengine.solver.dispatch import sfpof

    if path.suffix.lower() in (".h5", ".hdf5", ".nc"):
        save_result(sfpof(case), path)
    else:
        save_case(case, path)


def command(
    path: options.CaseArgument,
    limit: options.LimitOption = None,
    method: options.MethodOption = None,
    horizon: options.HorizonOption = None,
    tolerance: options.ToleranceOption = None,
    repeat: Annotated[
        bool, typer.Option("--repeat", help="A first time, then one repeat interval.")
    ] = False,
    first: Annotated[
        str | None, typer.Option(metavar="TIME", help="Fix the first time of --repeat.")
    ] = None,
    visits: Annotated[
        str | None,
        typer.Option(metavar="TIME,...", help="Inspect only at these maintenance visits."),
    ] = None,
    visit_every: Annotated[
        str | None, typer.Option(metavar="TIME", help="Inspect only at visits this far apart.")
    ] = None,
    inspection_cost: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND=COST",
            help="Plan this kind, by name or number, for the lowest expected cost. Repeatable.",
        ),
    ] = None,
    repair_cost: Annotated[
        list[str] | None,
        typer.Option(metavar="[TYPE=]COST", help="The cost of a repair. Repeatable."),
    ] = None,
    failure_cost: Annotated[
        float | None, typer.Option(metavar="COST", help="The cost of a failure.")
    ] = None,
    max_inspections: Annotated[
        int, typer.Option(metavar="N", help="Give up beyond this many.")
    ] = 100,
    confirm: Annotated[
        bool, typer.Option(help="Check the finished plan by a fresh run of every flight.")
    ] = True,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            callback=options.not_a_table,
            help="Write the planned case (.toml), or its result (.h5).",
        ),
    ] = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Plan the fewest inspections that keep SFPOF under a limit.

    It replaces the times of the case's first inspection. A TIME counts from new, as in 6000h or
    4000f; a bare number is flights. If no plan is found, it says why and exits with status 2.
    """
    from riskengine.decision.planning.planner import NoPlanError
    from riskengine.decision.planning.request import ScheduleRequest
    from riskengine.decision.planning.schedule import find_schedule
    from riskengine.report.answers.schedule import describe, describe_failure

    planned = (output, lambda _, file: _save(plan.case, file))
    outputs = Outputs(None, plot, csv, report, as_json, more=[planned])
    given = opened(path, outputs, tolerance=tolerance)
    case, times = given.case, given.times
    with spelled_by(Flags(_RENAMED)), working(path, "Planning") as advance:
        request = ScheduleRequest.from_dict(
            {
                "limit": limit,
                "method": method,
                "horizon": times.flight(horizon, "--horizon"),
                "repeat": repeat,
                "first": times.flight(first, "--first"),
                "visits": None if visits is None else times.listed(visits, "--visits"),
                "visit_every": None
                if visit_every is None
                else times.flights(visit_every, "--visit-every"),
                "costs": _costs(inspection_cost or (), repair_cost or (), failure_cost),
                "max_inspections": max_inspections,
                "confirm": confirm,
            }
        )
        try:
            plan: Schedule = find_schedule(case, request, advance)
        except NoPlanError as error:
            failure = describe_failure(error, case).adding(diagnostics=unchanged(outputs.paths))
            given._replace(outputs=Outputs(as_json=as_json)).deliver(failure)
            raise InputError(f"no plan found: {error.problem}", error.fix) from None
        answer = describe(plan)
    given.deliver(answer)
    if output is None and not as_json:
        note("Add --output plan.toml to write the case with this plan.")
