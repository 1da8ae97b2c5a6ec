"""`riskengine schedule`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli.common import (
    JsonOption,
    PlotOption,
    not_a_table,
    note,
    print_json,
    print_table,
    progress,
    say,
    warn,
)
from riskengine.cli.decision_options import (
    CaseArgument,
    CsvOption,
    LimitOption,
    MethodOption,
    flight_at,
    flights_in,
    number,
    opened,
    when,
    working_on,
)
from riskengine.errors import InputError

if TYPE_CHECKING:
    from riskengine.decision.planning.costs import Costs
    from riskengine.decision.planning.schedule import Schedule
    from riskengine.model.case import Case

_COLUMNS = ("kind", "flight", "hours", "interval", "sfpof_before", "sfpof_after", "detected")


def _visits(
    case: Case, listed: str | None, every: str | None, horizon: int
) -> Sequence[int] | None:
    from riskengine.decision.planning.schedule import MOST_VISITS

    if listed is not None and every is not None:
        raise InputError("cannot go with --visits", "give one of them", "--visit-every")
    if listed is not None:
        return [flight_at(item, case, "--visits") or 0 for item in listed.split(",")]
    if every is None:
        return None
    step = flights_in(every, case, "--visit-every")
    if step.is_integer():
        return range(int(step), max(horizon, int(step)) + 1, int(step))
    if horizon / step > MOST_VISITS:
        raise InputError("gives too many visits", f"stay within {MOST_VISITS:,}", "--visit-every")
    return [math.floor(step * count + 0.5) for count in range(1, int(horizon / step) + 2)]


def _prices(items: Sequence[str], option: str) -> dict[str, float]:
    """NAME=COST items; a bare cost has no name."""
    pairs = [item.rpartition("=") for item in items]
    prices = {name.strip(): number(cost, option) for name, _, cost in pairs}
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


def _rows(plan: Schedule) -> tuple[list[dict[str, Any]], float]:
    """Each planned inspection, and the risk at the horizon."""
    from riskengine.decision.runs import run_at

    around = {flight + after for flight in plan.inspections for after in (0, 1)}
    result = run_at(plan.case, [plan.method], {*around, plan.horizon}).isel(sfpof_method=0)
    risk = dict(zip(result["flight"].values.tolist(), result["sfpof"].values.tolist(), strict=True))
    rows = []
    for flight, kind, last in zip(
        plan.inspections, plan.kinds, (plan.today, *plan.inspections), strict=False
    ):
        hours, found = (
            flight * plan.case.usage.hours_per_flight,
            result["detected"].sel(inspection=flight),
        )
        values = (kind, flight, hours, flight - last, risk[flight], risk[flight + 1], float(found))
        rows.append(dict(zip(_COLUMNS, values, strict=True)))
    return rows, risk[plan.horizon]


def _safe_life(flight: int | None, case: Case) -> str:
    life = (
        "to the horizon"
        if flight is None
        else f"to flight {when(flight, case.usage.hours_per_flight)}"
    )
    return f"Safe life without inspection: {life}"


def _print(plan: Schedule, rows: list[dict[str, Any]], at_horizon: float) -> None:
    hours = plan.case.usage.hours_per_flight
    if plan.case.title:
        say(f"{plan.case.title}\n")
    since = f" from today, flight {when(plan.today, hours)}," if plan.today else ""
    end = when(plan.horizon, hours)
    say(f"Limit {plan.limit:g} by {plan.method}, on every flight{since} to {end}")
    say(_safe_life(plan.safe_life, plan.case))
    if plan.kept:
        shown = ", ".join(map(str, plan.kept[:10])) + ", ..." * (len(plan.kept) > 10)
        say(f"The case's other inspections keep their times: after flights {shown}")
    say(f"\n{len(rows) or 'No'} inspection{'s' * (len(rows) != 1)} needed")
    if plan.repeat_interval:
        first, every = (when(time, hours) for time in (plan.inspections[0], plan.repeat_interval))
        say(f"First after flight {first}, then every {every}")
    if rows:
        formats = ("", "d", ".1f", "d", ".3e", ".3e", ".3g")
        print_table(
            (
                "Kind",
                "After flight",
                "Hours",
                "Interval",
                "SFPOF before",
                "SFPOF after",
                "Share found",
            ),
            (list(map(format, row.values(), formats)) for row in rows),
        )
    say(f"\nSFPOF at the horizon: {at_horizon:.3e}")
    if (cost := plan.expected_cost) is not None:
        parts = ", ".join(f"{name} {value:,.2f}" for name, value in cost._asdict().items())
        among = "of all plans at these visits" if plan.is_cheapest else "found"
        say(f"Expected cost: {cost.total:,.2f} ({parts}), the lowest {among}")
    if plan.is_tight:
        say("Each interval is tight: 2% longer breaks the limit.")
    if plan.is_confirmed:
        say("Confirmed by a run of every flight, numerical error included.")


def _warnings(plan: Schedule, confirm: bool) -> list[str]:
    from riskengine.decision.checks import input_warnings
    from riskengine.decision.update import history_warnings

    case = plan.case
    warnings = input_warnings(case)
    warnings += history_warnings(
        case.replace(analysis=case.analysis.replace(methods=[plan.method]))
    )
    if plan.is_tight is False:
        warnings.append(
            "An interval may be over 2% short: the risk near the limit is too flat to tell."
        )
    if confirm and not plan.is_confirmed:
        warnings.append("The plan was searched, but is too long to confirm on every flight.")
    return warnings


def _write(
    plan: Schedule,
    rows: list[dict[str, Any]],
    output: Path | None,
    plot: Path | None,
    csv: Path | None,
) -> None:
    from riskengine.io.case import save_case
    from riskengine.io.netcdf import save_result
    from riskengine.io.spreadsheet import write_table
    from riskengine.solver.dispatch import sfpof

    if output is not None and output.suffix.lower() in (".h5", ".hdf5", ".nc"):
        save_result(sfpof(plan.case), output)
    elif output is not None:
        save_case(plan.case, output)
    if csv is not None:
        write_table(csv, _COLUMNS, [list(row.values()) for row in rows])
    if plot is not None:
        from riskengine.report.plots.decisions import plot_schedule
        from riskengine.report.plots.style import save_figure

        save_figure(plot_schedule(plan), plot)
    for written in filter(None, (output, csv, plot)):
        note(f"Wrote {written}")


def command(
    path: CaseArgument,
    limit: LimitOption = None,
    method: MethodOption = None,
    horizon: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="The end of the plan.  [default: the case's last flight]"
        ),
    ] = None,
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
        bool, typer.Option(help="Compute every flight of the finished plan.")
    ] = True,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            callback=not_a_table,
            help="Write the planned case (.toml), or its result (.h5).",
        ),
    ] = None,
    plot: PlotOption = None,
    csv: CsvOption = None,
    as_json: JsonOption = False,
) -> None:
    """Plan the fewest inspections that keep SFPOF under a limit.

    It replaces the times of the case's first inspection. A TIME counts from new, in flights or
    in hours with an h, as in 6000h. If no plan is found, it says why and exits with status 2.
    """
    from riskengine.decision.planning.planner import NoPlanError
    from riskengine.decision.planning.schedule import plan_inspections

    case = opened(path, output, plot, csv)
    with working_on(path):
        end = flight_at(horizon, case, "--horizon")
        try:
            with progress("Planning") as advance:
                plan = plan_inspections(
                    case,
                    limit=limit,
                    method=method,
                    horizon=end,
                    repeat=repeat,
                    first=flight_at(first, case, "--first"),
                    visits=_visits(case, visits, visit_every, end or case.horizon),
                    costs=_costs(inspection_cost or (), repair_cost or (), failure_cost),
                    max_inspections=max_inspections,
                    confirm=confirm,
                    progress=advance,
                )
        except NoPlanError as error:
            if as_json:
                reason = {"reason": error.problem, "fix": error.fix, "safe_life": error.safe_life}
                print_json({"feasible": False, "inspections": None, **reason})
            else:
                say(f"{_safe_life(error.safe_life, case)}\nNo plan was found that meets the limit.")
            raise InputError(f"no plan found: {error.problem}", error.fix) from None
        rows, at_horizon = _rows(plan)
        warnings = _warnings(plan, confirm)
    _write(plan, rows, output, plot, csv)
    if as_json:
        answer = {"feasible": True, "title": case.title, **vars(plan)}
        del answer["case"]
        if (cost := plan.expected_cost) is not None:
            answer["expected_cost"] = {"total": cost.total, **cost._asdict()}
        print_json(
            {**answer, "details": rows, "sfpof_at_horizon": at_horizon, "warnings": warnings}
        )
    else:
        _print(plan, rows, at_horizon)
        if output is None:
            note("Add --output plan.toml to write the case with this plan.")
    warn(warnings)
