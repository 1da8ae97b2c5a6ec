"""`riskengine study`."""

import contextlib
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskengine.cli import options
from riskengine.cli.console import note, working
from riskengine.cli.outputs import Outputs, export
from riskengine.core.errors import InputError
from riskengine.report.answer import Answer
from riskengine.report.registry import describe

if TYPE_CHECKING:
    from riskengine.decision.study.inputs import Study
    from riskengine.model.case import Case


def _write_page(answer: Answer, path: Path) -> None:
    """The page sets out in its sections the tables that lead in a terminal."""
    from riskengine.io.files import write_text
    from riskengine.report.render.html import document

    write_text(path, document([dataclasses.replace(answer, lead=())]))


def _with_flags(
    study: "Study", limit: float | None, method: str | None, tolerance: float | None
) -> "Study":
    for key, value in {"limit": limit, "method": method}.items():
        try:
            study = study if value is None else study.replace(**{key: value})
        except InputError as error:
            raise InputError(error.problem, error.fix, f"--{key}") from None
    if tolerance is None:
        return study

    def tightened(cases: "dict[str, Case]") -> "dict[str, Case]":
        return {name: options.with_analysis(c, tolerance=tolerance) for name, c in cases.items()}

    changed = [option.replace(cases=tightened(option.cases)) for option in study.option]
    return study.replace(cases=tightened(study.cases), option=changed)


def command(
    path: Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, or its result.")],
    adopt: Annotated[
        str | None,
        typer.Option(metavar="OPTION", help="The option whose actions are listed: name or number."),
    ] = None,
    limit: Annotated[
        float | None, typer.Option(metavar="P", help="The limit, in the study's own unit.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="The SFPOF method, in place of the study's.")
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
    top: Annotated[int, typer.Option(metavar="N", min=1, help="Rows to print.")] = 50,
    as_json: options.JsonOption = False,
) -> None:
    """Find each aircraft's due date, and compare options for a fleet or for one location."""
    from riskengine.decision.study.run import run_study
    from riskengine.io.files import check_outputs, is_result_file
    from riskengine.io.journal import BatchJournal
    from riskengine.io.study import load_study_and_sources

    options.check_workers(workers, scheduler)
    options.table_name(actions, "--actions")
    more = [(actions, lambda answer, file: export(answer, file, "Actions")), (report, _write_page)]
    outputs = Outputs(output, plot, csv, as_json=as_json, more=more)
    with working(path, "Reading"):
        study, sources = load_study_and_sources(path)
    outputs.check(sources, rerun=is_result_file(path))
    study = _with_flags(study, limit, method, tolerance)
    if adopt is not None:
        study = study.adopting(adopt, "--adopt")
    with contextlib.ExitStack() as stack:
        journal = None
        if output is not None:
            resume = output.with_name(f"{output.name}.resume")
            check_outputs([resume], sources)
            # A result that is run again is being checked, and must not be handed its own numbers.
            journal = BatchJournal(resume, fresh=fresh or is_result_file(path))
            stack.callback(journal.close)
        advance = stack.enter_context(working(path, "Aircraft"))
        result = run_study(
            study, workers=workers, scheduler=scheduler, journal=journal, progress=advance
        )
    if journal is not None and journal.reused:
        note(f"Kept {journal.reused:,} finished steps from an earlier run.")
    outputs.deliver(describe(result, top=top))
