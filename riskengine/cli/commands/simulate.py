"""`riskengine simulate`."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs, export
from riskengine.core.errors import InputError
from riskengine.report.registry import describe

if TYPE_CHECKING:
    from riskengine.fleet.inputs import Fleet


def _overridden(fleet: Fleet, **flags: Any) -> Fleet:
    """The fleet, with `[simulation]` keys replaced by the flags that were given."""
    for key, value in flags.items():
        try:
            if value is not None:
                fleet = fleet.replace(simulation=fleet.simulation.replace(**{key: value}))
        except InputError as error:
            raise InputError(error.problem, error.fix, f"--{key}") from None
    return fleet


def command(
    path: Annotated[
        Path, typer.Argument(metavar="FLEET", help="A fleet file, or a result to rerun.")
    ],
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The random seed.  [default: the file's, or 0]")
    ] = None,
    replications: Annotated[
        int | None,
        typer.Option(metavar="N", help="Fleet lives to simulate.  [default: the file's, or 20]"),
    ] = None,
    log: Annotated[
        str | None,
        typer.Option(
            metavar="ELEMENT", help="List the events of one element: NAME or NAME:NUMBER."
        ),
    ] = None,
    events: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write those events to .csv or .xlsx.")
    ] = None,
    threads: options.ThreadsOption = None,
    output: options.OutputOption = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Simulate and compare a fleet's inspection programmes (SAIFE).

    For an example, run `riskengine init --example narrow-body`.
    """
    from riskengine.fleet.simulation import simulate
    from riskengine.io.files import is_result_file
    from riskengine.io.fleet import read_fleet

    fleet, sources, read_logs = read_fleet(path)
    fleet = _overridden(fleet, seed=seed, replications=replications, log=log)
    if events is not None and fleet.simulation.log is None:
        raise InputError("needs an element", f"add --log {fleet.elements[0].name}", "--events")
    more = [(options.table_name(events, "--events"), functools.partial(export, sheet="Events"))]
    outputs = Outputs(output, plot, csv, report, as_json, more=more)
    outputs.check(sources, rerun=is_result_file(path))
    with working(path, "Elements simulated") as advance:
        result = simulate(fleet, threads=threads, progress=advance)
    answer = describe(result, with_events=events is None)
    outputs.deliver(answer.adding(read_logs=read_logs))
