"""`riskengine simulate`."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Annotated

import typer

from riskengine.cli import options
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs, export
from riskengine.core.errors import InputError
from riskengine.core.spelling import setting
from riskengine.report.registry import describe


def command(
    path: Annotated[
        Path, typer.Argument(metavar="FLEET", help="A fleet file, or a result to rerun.")
    ],
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The random seed.  [default: the file's, or 0]")
    ] = None,
    replications: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Times to simulate the fleet's life.  [default: the file's, or 20]"
        ),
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
    from riskengine.fleet.request import SimulateRequest
    from riskengine.fleet.simulation import simulate
    from riskengine.io.files import is_result_file
    from riskengine.io.fleet import read_fleet

    fleet, sources, read_logs = read_fleet(path)
    request = SimulateRequest(seed=seed, replications=replications, log=log, threads=threads)
    fleet = request.applied_to(fleet)
    if events is not None and fleet.simulation.log is None:
        fix = f"choose one, as in {setting('log', fleet.elements[0].name)}"
        raise InputError("needs an element whose events to write", fix, "--events")
    more = [(options.table_name(events, "--events"), functools.partial(export, sheet="Events"))]
    outputs = Outputs(output, plot, csv, report, as_json, more=more)
    outputs.check(sources, rerun=is_result_file(path))
    with working(path, "Elements simulated") as advance:
        result = simulate(fleet, request, advance)
    answer = describe(result, with_events=events is None)
    outputs.deliver(answer.adding(read_logs=read_logs))
