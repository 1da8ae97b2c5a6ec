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
from riskengine.cli.stale import unchanged
from riskengine.cli.table_options import reads_table
from riskengine.cli.times import Times, parse_time
from riskengine.core.errors import InputError
from riskengine.report.words import Clock

if TYPE_CHECKING:
    import xarray as xr

    from riskengine.core.read_log import ReadLog

_CASES_ECHOED, _CLOCKS_ECHOED = 100, 3


def _spare_inputs(outputs: Sequence[Path], sources: Iterable[str]) -> None:
    """Refuse outputs that are inputs. Only likely names are resolved, since there may be many."""
    from riskengine.io.files import check_outputs

    names = {os.path.basename(os.path.realpath(path)).lower() for path in outputs}
    check_outputs(outputs, (s for s in sources if os.path.basename(s).lower() in names))


def _period(text: str | None) -> dict[str, Any]:
    if text is None:
        return {}
    value, unit, _ = parse_time(text, "--period", "hours")
    return {"period": value} if unit == "hours" else {"period_flights": int(value)}


def _echo(period: str | None, batch: xr.Dataset) -> list[str]:
    """Say the period in both units, for the first few ways that the cases count time."""
    cases = (json.loads(inputs) for inputs in batch["inputs"].values[:_CASES_ECHOED])
    clocks = (
        Clock(case["usage"]["hours_per_flight"], "hours" in case["analysis"]) for case in cases
    )
    warnings: list[str] = []
    for clock in list(dict.fromkeys(clocks))[:_CLOCKS_ECHOED]:
        with contextlib.suppress(InputError):
            Times(clock, "hours", warnings).hours(period, "--period")
    return warnings


@reads_table()
@reads_table("log_reading", "log")
def command(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="PATH...", help="Case files, folders, globs or fleet tables."),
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
        Path | None, typer.Option(metavar="CASE", help="The case of fleet rows that name none.")
    ] = None,
    log: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="The fleet's past inspections, one to a row."),
    ] = None,
    sizing_sd: Annotated[
        float | None,
        typer.Option(metavar="SIZE", help="The error of a measured crack.  [default: 10% of it]"),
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
        Path | None, typer.Option(metavar="FILE", help="Write each aircraft's risk likewise.")
    ] = None,
    plot: options.PlotOption = None,
    report: options.ReportOption = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Changes nothing: every flight always counts.")
    ] = False,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Solve again the cases that an earlier run finished.")
    ] = False,
    top: Annotated[int, typer.Option(metavar="N", min=1, help="Rows to print.")] = 30,
    reading: dict[str, Any],
    log_reading: dict[str, Any],
    as_json: options.JsonOption = False,
) -> None:
    """Classify many cases, or a fleet, worst first. A bare --period is hours."""
    from riskengine.decision.batch.run import classify_batch
    from riskengine.io.journal import BatchJournal
    from riskengine.io.matrix import load_matrix
    from riskengine.io.readers.batch_cases import find_batch_cases

    options.check_workers(workers, scheduler)
    if limit is not None and not 0 < limit < 1:
        raise InputError(f"{limit!r} is not allowed", "give a probability per flight", "--limit")
    tails = options.table_name(aircraft_summary, "--aircraft-summary")
    tables: list[Any] = [(options.table_name(each, "--summary"), export) for each in summary or ()]
    tables.append((tails, functools.partial(export, sheet="Aircraft")))
    outputs = Outputs(output, plot, None, report, as_json, more=tables)
    resume = [path.with_name(f"{path.name}.resume") for path in outputs.paths[:1] if path.name]
    # Other commands call this role `time`.
    reading["columns"] = {"hours" if k == "time" else k: v for k, v in reading["columns"].items()}

    with contextlib.ExitStack() as unless_solved, contextlib.ExitStack() as running:
        unless_solved.callback(lambda: warn(unchanged(outputs.paths)))
        read_logs: list[ReadLog] = []
        cases, _ = find_batch_cases(
            paths,
            base=base,
            skip=[*filter(None, [matrix]), *resume],
            log=log,
            log_reading=log_reading,
            sizing_sd=sizing_sd,
            read_logs=read_logs,
            **reading,
        )
        _spare_inputs(outputs.paths + resume, [str(matrix), *(s for c in cases for s in c.sources)])
        journal = BatchJournal(resume[0], fresh=fresh) if resume else None
        if journal is not None:
            running.callback(journal.close)
        batch = classify_batch(
            cases,
            aircraft=aircraft,
            severity=severity,
            method=method,
            tolerance=tolerance,
            matrix=load_matrix(matrix),
            workers=workers,
            scheduler=scheduler,
            journal=journal,
            progress=running.enter_context(progress("Cases")),
            **_period(period),
        )
        if solved := batch.sizes["case"]:
            _spare_inputs(outputs.paths, "\n".join(batch["sources"].values).splitlines())
            unless_solved.pop_all()

    from riskengine.report.answers.batch import describe

    if reused := journal.reused if journal else 0:
        note(f"Kept {reused:,} finished cases from an earlier run.")
    found = describe(batch, limits=[limit] if limit else (), top=top)
    answer = replace(found, data=lambda: {**found.data(), "reused": reused})
    answer = answer.adding(diagnostics=_echo(period, batch), read_logs=read_logs)
    (outputs if solved else Outputs(as_json=as_json)).deliver(answer)
    for name, why in zip(batch["failed_case"].values, batch["failure"].values, strict=True):
        note(f"failed: {why}" if why.startswith(f"{name}: ") else f"failed: {name}: {why}")
    if failed := batch.sizes["failed_case"]:
        fix = "correct those listed and run the batch again"
        raise InputError(f"{failed:,} of {failed + solved:,} cases failed", fix)
