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


def _prices(items: Sequence[str], flag: str) -> dict[str, float]:
    """Prices by name, from items written as NAME=COST. A cost alone has the name ""."""
    prices = {}
    for item in items:
        name, _, cost = item.rpartition("=")
        if name.strip() in prices:
            raise InputError("prices the same thing twice", "give each once, as NAME=COST", flag)
        prices[name.strip()] = options.finite(cost, flag)
    return prices


def _costs(inspection: Sequence[str], repair: Sequence[str], failure: float | None) -> Costs | None:
    """The prices that the three cost flags give, or None if none of them was used."""
    from riskengine.decision.planning.costs import Costs

    if not inspection and not repair and failure is None:
        return None
    by_kind = _prices(inspection, "--inspection-cost")
    by_repair_type = _prices(repair, "--repair-cost")
    any_repair = by_repair_type.pop("", 0.0)
    return Costs(
        # A cost with no name is that of the first inspection.
        inspection={name or 1: cost for name, cost in by_kind.items()},
        repair=any_repair,
        repair_types=by_repair_type,
        failure=failure or 0.0,
    )


def _save(case: Case, path: Path) -> None:
    """Write the planned case, or its result if the name is that of a result file."""
    from riskengine.io.case import save_case
    from riskengine.io.netcdf import save_result
    from riskengine.solver.dispatch import full_result

    if path.suffix.lower() in (".h5", ".hdf5", ".nc"):
        save_result(full_result(case), path)
    else:
        save_case(case, path)


def command(
    path: options.CaseArgument,
    limit: options.LimitOption = None,
    method: options.MethodOption = None,
    horizon: options.HorizonOption = None,
    tolerance: options.ToleranceOption = None,
    repeat: Annotated[
        bool, typer.Option("--repeat", help="Plan a first time and one repeat interval.")
    ] = False,
    first: Annotated[
        str | None, typer.Option(metavar="TIME", help="With --repeat, inspect first at this time.")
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
            help="The cost of one inspection, by its name or number. Every kind that has a cost "
            "is planned, for the lowest expected total. Repeatable.",
        ),
    ] = None,
    repair_cost: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[TYPE=]COST", help="The cost of any repair, or of one type. Repeatable."
        ),
    ] = None,
    failure_cost: Annotated[
        float | None, typer.Option(metavar="COST", help="The cost of a failure.")
    ] = None,
    max_inspections: Annotated[
        int, typer.Option(metavar="N", help="Give up beyond this many inspections.")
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
    from riskengine.decision.planning.no_plan import NoPlanError
    from riskengine.decision.planning.request import ScheduleRequest
    from riskengine.decision.planning.schedule import find_schedule
    from riskengine.report.answers.schedule import describe, describe_failure

    def save_plan(answer: object, file: Path) -> None:
        _save(plan.case, file)

    outputs = Outputs(None, plot, csv, report, as_json, more=[(output, save_plan)])
    given = opened(path, outputs)
    case, times = given.case, given.times
    with spelled_by(Flags(_RENAMED)), working(path, "Planning") as advance:
        request = ScheduleRequest.from_dict(
            {
                "limit": limit,
                "method": method,
                "horizon": times.flight(horizon, "--horizon"),
                "tolerance": tolerance,
                "repeat": repeat,
                "first": times.flight(first, "--first"),
                "visits": times.listed(visits, "--visits"),
                "visit_every": times.flights(visit_every, "--visit-every"),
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
