"""`riskengine study`."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from riskengine.cli import options
from riskengine.cli.console import note, working
from riskengine.cli.outputs import Outputs, export
from riskengine.core.text import counted
from riskengine.report.registry import describe


def command(
    path: Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, or its result.")],
    adopt: Annotated[
        str | None,
        typer.Option(metavar="OPTION", help="The option whose actions are listed: name or number."),
    ] = None,
    since: Annotated[
        Path | None,
        typer.Option(
            metavar="RESULT", help="An earlier result: also say what has changed, and why."
        ),
    ] = None,
    limit: Annotated[
        float | None, typer.Option(metavar="P", help="Replaces the study's limit, in its own unit.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="Replaces the study's SFPOF method.")
    ] = None,
    tolerance: options.ToleranceOption = None,
    report: options.ReportOption = None,
    actions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the action list to .xlsx or .csv.")
    ] = None,
    output: options.OutputOption = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Solve again the aircraft that an earlier run finished.")
    ] = False,
    top: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many rows of each table to print.")
    ] = 50,
    as_json: options.JsonOption = False,
) -> None:
    """Find each aircraft's due date, and compare options for a fleet or for one location."""
    from riskengine.decision.study.request import StudyRequest
    from riskengine.decision.study.run import solve_study
    from riskengine.io.files import check_outputs, is_result_file
    from riskengine.io.formats.journal import BatchJournal
    from riskengine.io.netcdf import load_result
    from riskengine.io.study import load_study_and_sources

    request = StudyRequest(
        limit=limit,
        method=method,
        tolerance=tolerance,
        adopt=adopt,
        workers=workers,
        scheduler=scheduler,
    )
    options.table_name(actions, "--actions")
    more = [(actions, lambda answer, file: export(answer, file, "Actions"))]
    outputs = Outputs(output, plot, csv, report, as_json=as_json, more=more)
    with working(path, "Reading"):
        study, sources = load_study_and_sources(path)
        earlier = None if since is None else load_result(since)
    if since is not None:
        # The earlier result is a record, and is never written over.
        outputs.check([since])
    outputs.check(sources, rerun=is_result_file(path))
    with contextlib.ExitStack() as stack:
        journal = None
        if output is not None:
            resume = output.with_name(f"{output.name}.resume")
            check_outputs([resume], sources)
            # A result that is run again is being checked, and must not be handed its own numbers.
            journal = BatchJournal(resume, fresh=fresh or is_result_file(path))
            stack.callback(journal.close)
        advance = stack.enter_context(working(path, "Aircraft"))
        result = solve_study(study, request, since=earlier, journal=journal, progress=advance)
    if journal is not None and journal.reused:
        note(f"Kept {counted(journal.reused, 'finished step')} from an earlier run.")
    outputs.deliver(describe(result, top=top))
