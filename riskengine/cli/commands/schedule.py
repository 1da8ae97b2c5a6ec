"""`riskengine schedule`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskengine.cli import options
from riskengine.cli.cases import opened
from riskengine.cli.console import note, working
from riskengine.cli.outputs import Outputs
from riskengine.cli.stale import unchanged
from riskengine.cli.times import Times
from riskengine.errors import InputError

if TYPE_CHECKING:
    from riskengine.decision.planning.costs import Costs
    from riskengine.decision.planning.schedule import Schedule
    from riskengine.model.case import Case


def _visits(
    times: Times, listed: str | None, every: str | None, horizon: int
) -> Sequence[int] | None:
    from riskengine.decision.planning.schedule import MOST_VISITS

    if listed is not None and every is not None:
        raise InputError("cannot go with --visits", "give one of them", "--visit-every")
    if every is None:
        return None if listed is None else times.listed(listed, "--visits")
    step = times.flights(every, "--visit-every")
    if step.is_integer():
        return range(int(step), max(horizon, int(step)) + 1, int(step))
    if horizon / step > MOST_VISITS:
        raise InputError("gives too many visits", f"stay within {MOST_VISITS:,}", "--visit-every")
    return [math.floor(step * count + 0.5) for count in range(1, int(horizon / step) + 2)]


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
    from riskengine.decision.planning.schedule import plan_inspections
    from riskengine.report.answers.schedule import describe, describe_failure

    planned = (output, lambda _, file: _save(plan.case, file))
    outputs = Outputs(None, plot, csv, report, as_json, more=[planned])
    given = opened(path, outputs, tolerance=tolerance)
    case, times = given.case, given.times
    end, start = times.flight(horizon, "--horizon"), times.flight(first, "--first")
    slots = _visits(times, visits, visit_every, end or case.horizon)
    with working(path, "Planning") as advance:
        try:
            plan: Schedule = plan_inspections(
                case,
                limit=limit,
                method=method,
                horizon=end,
                repeat=repeat,
                first=start,
                visits=slots,
                costs=_costs(inspection_cost or (), repair_cost or (), failure_cost),
                max_inspections=max_inspections,
                confirm=confirm,
                progress=advance,
            )
        except NoPlanError as error:
            failure = describe_failure(error, case).adding(warnings=unchanged(outputs.paths))
            given._replace(outputs=Outputs(as_json=as_json)).deliver(failure)
            raise InputError(f"no plan found: {error.problem}", error.fix) from None
        answer = describe(plan)
    given.deliver(answer)
    if output is None and not as_json:
        note("Add --output plan.toml to write the case with this plan.")
