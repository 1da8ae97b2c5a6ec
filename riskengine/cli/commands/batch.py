"""`riskengine batch`."""

from __future__ import annotations

import contextlib
import functools
import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.console import note, progress, warn
from riskengine.cli.outputs import Outputs, export
from riskengine.cli.spelling import Flags
from riskengine.cli.stale import unchanged
from riskengine.cli.table_options import reads_table
from riskengine.cli.times import Times, parse_time
from riskengine.core.errors import InputError
from riskengine.core.spelling import spelled_by
from riskengine.core.text import counted
from riskengine.report.words import Clock

if TYPE_CHECKING:
    import xarray as xr

    from riskengine.core.diagnostics import Diagnostic
    from riskengine.core.read_log import ReadLog
    from riskengine.decision.batch.request import BatchRequest
    from riskengine.report.answer import Answer

# The period is said in both units for this many kinds of case, found among this many cases.
_CLOCKS_ECHOED, _CASES_ECHOED = 3, 100


def _refuse_overwriting(outputs: Sequence[Path], sources: Iterable[str]) -> None:
    """Refuse outputs that are inputs. Only likely names are resolved, since there may be many."""
    from riskengine.io.files import check_outputs

    names = {os.path.basename(os.path.realpath(path)).lower() for path in outputs}
    check_outputs(outputs, (each for each in sources if os.path.basename(each).lower() in names))


def _period_fields(text: str | None) -> dict[str, Any]:
    """The request's field for --period. Cases differ in their flights, so it keeps its unit."""
    if text is None:
        return {}
    value, unit, _ = parse_time(text, "--period", "hours")
    return {"period": value} if unit == "hours" else {"period_flights": int(value)}


def _echo_period(period: str | None, batch: xr.Dataset) -> list[Diagnostic]:
    """Say the period in both units, and warn if a bare number may have meant flights."""
    clocks = []
    for inputs in batch["inputs"].values[:_CASES_ECHOED]:
        case = json.loads(inputs)
        clocks.append(Clock(case["usage"]["hours_per_flight"], "hours" in case["analysis"]))
    diagnostics: list[Diagnostic] = []
    for clock in list(dict.fromkeys(clocks))[:_CLOCKS_ECHOED]:
        with contextlib.suppress(InputError):
            Times(clock, "hours", diagnostics).hours(period, "--period")
    return diagnostics


def _fail_for_bad_cases(batch: xr.Dataset) -> None:
    """List the cases that could not be solved, and exit as for bad input if there are any."""
    for name, why in zip(batch["failed_case"].values, batch["failure"].values, strict=True):
        # A case that is named after its file has that name in its error already.
        note(f"failed: {name}: {why.removeprefix(f'{name}: ')}")
    failed = batch.sizes["failed_case"]
    if failed:
        problem = f"{failed:,} of {failed + batch.sizes['case']:,} cases failed"
        raise InputError(problem, "correct those listed, and run the batch again")


@reads_table()
@reads_table("log_reading", "log")
def command(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="PATH...", help="Case files, folders, globs or fleet sheets."),
    ],
    *,
    aircraft: options.AircraftOption = None,
    severity: options.SeverityOption = None,
    period: options.PeriodOption = None,
    method: options.ClassifyingMethodOption = None,
    limit: Annotated[
        float | None,
        typer.Option(metavar="P", help="The verdict's limit per flight.  [default: 1e-7]"),
    ] = None,
    tolerance: options.ToleranceOption = None,
    matrix: options.MatrixOption = None,
    base: Annotated[
        Path | None, typer.Option(metavar="CASE", help="The case for rows that name none.")
    ] = None,
    log: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="The fleet's past inspections, one to a row."),
    ] = None,
    sizing_sd: Annotated[
        float | None,
        typer.Option(
            metavar="SIZE",
            help="The standard deviation of a measured crack size.  [default: 10% of the size]",
        ),
    ] = None,
    output: options.OutputOption = None,
    summary: Annotated[
        list[Path] | None,
        typer.Option(
            "--summary",
            "--csv",
            metavar="FILE",
            help="Write the cases to .csv or .xlsx. Repeatable.",
        ),
    ] = None,
    aircraft_summary: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the aircraft to .csv or .xlsx.")
    ] = None,
    plot: options.PlotOption = None,
    report: options.ReportOption = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Has no effect: every flight always counts.")
    ] = False,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Solve again the cases that an earlier run finished.")
    ] = False,
    top: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many rows of each table to print.")
    ] = 30,
    reading: dict[str, Any],
    log_reading: dict[str, Any],
    as_json: options.JsonOption = False,
) -> None:
    """Classify many cases, or a fleet, worst first.

    A --period with no unit is in hours.
    """
    from riskengine.core.read_log import read_logs_to_json
    from riskengine.decision.batch.request import BatchRequest
    from riskengine.decision.batch.run import solve_batch
    from riskengine.io.formats.journal import BatchJournal
    from riskengine.io.matrix import load_matrix
    from riskengine.io.readers.batch.cases import find_batch_cases

    tables: list[Any] = [(options.table_name(each, "--summary"), export) for each in summary or ()]
    aircraft_table = options.table_name(aircraft_summary, "--aircraft-summary")
    tables.append((aircraft_table, functools.partial(export, sheet="Aircraft")))
    outputs = Outputs(output, plot, None, report, as_json, more=tables)
    # The resume journal lies beside the first output, if there is one.
    resume = [path.with_name(f"{path.name}.resume") for path in outputs.paths[:1] if path.name]
    if "time" in reading["columns"]:  # That is what other commands call a sheet's `hours`.
        reading["columns"]["hours"] = reading["columns"].pop("time")

    with contextlib.ExitStack() as unless_solved, contextlib.ExitStack() as running:
        unless_solved.callback(lambda: warn(unchanged(outputs.paths)))
        running.enter_context(spelled_by(Flags({"period_flights": "--period"})))
        request = BatchRequest(
            aircraft=aircraft,
            severity=severity,
            method=method,
            tolerance=tolerance,
            matrix=load_matrix(matrix),
            limit=limit,
            workers=workers,
            scheduler=scheduler,
            **_period_fields(period),
        )
        read_logs: list[ReadLog] = []
        cases, _ = find_batch_cases(
            paths,
            base=base,
            skip=[matrix, *resume] if matrix else resume,
            log=log,
            log_reading=log_reading,
            sizing_sd=sizing_sd,
            read_logs=read_logs,
            **reading,
        )
        sources = [source for case in cases for source in case.sources]
        _refuse_overwriting(outputs.paths + resume, [str(matrix), *sources])
        journal = None
        if resume:
            journal = BatchJournal(resume[0], fresh=fresh)
            running.callback(journal.close)
        advance = running.enter_context(progress("Cases"))
        batch = solve_batch(cases, request, journal=journal, progress=advance)
        if batch.sizes["case"]:
            # Only now are the tables known that the workers' case files name.
            _refuse_overwriting(outputs.paths, "\n".join(batch["sources"].values).splitlines())
            unless_solved.pop_all()
    if read_logs:
        batch.attrs["tables"] = read_logs_to_json(read_logs)
    if not batch.sizes["case"]:
        outputs = Outputs(as_json=as_json)  # An empty result must not replace an earlier one.
    outputs.deliver(_answer(batch, request, top, period, journal.reused if journal else 0))
    _fail_for_bad_cases(batch)


def _answer(
    batch: xr.Dataset, request: BatchRequest, top: int, period: str | None, reused: int
) -> Answer:
    from riskengine.report.answers.batch import describe

    if reused:
        note(f"Kept {counted(reused, 'finished case')} from an earlier run.")
    described = describe(batch, limits=[request.limit] if request.limit else (), top=top)
    answer = replace(described, data=lambda: {**described.data(), "reused": reused})
    return answer.adding(diagnostics=_echo_period(period, batch))
