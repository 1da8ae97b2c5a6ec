"""`riskengine batch`."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli import table_options
from riskengine.cli.common import (
    JsonOption,
    OutputOption,
    PlotOption,
    note,
    print_json,
    print_table,
    progress,
    say,
    warn,
)
from riskengine.cli.hazard_options import (
    AircraftOption,
    MatrixOption,
    MethodOption,
    PeriodOption,
    SeverityOption,
    chance_text,
    hours_text,
)
from riskengine.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def _spare_inputs(outputs: Sequence[Path], sources: Iterable[str]) -> None:
    """Refuse outputs that are inputs. Only likely names are resolved, since there may be many."""
    from riskengine.io.files import check_outputs

    names = {os.path.basename(os.path.realpath(path)).lower() for path in outputs}
    check_outputs(outputs, (s for s in sources if os.path.basename(s).lower() in names))


def _as_json(batch: xr.Dataset) -> dict[str, Any]:
    from riskengine.decision.batch import summary as tables

    return {
        "cases": tables.case_summary(batch).to_dict("records"),
        "aircraft": tables.aircraft_summary(batch).to_dict("records"),
        "fleet": vars(tables.fleet_summary(batch)),
        "failed": tables.batch_failures(batch).to_dict("records"),
        "notes": tables.batch_notes(batch),
    }


def _print(batch: xr.Dataset, top: int) -> None:
    from riskengine.decision.batch import summary as tables
    from riskengine.decision.batch.dataset import batch_matrix

    matrix, cases = batch_matrix(batch), tables.case_summary(batch)

    def show(table: Any, columns: dict[str, Any], left: int) -> None:
        rows = table.head(top).to_dict("records")
        print_table(list(columns), ([cell(row) for cell in columns.values()] for row in rows), left)
        if len(table) > top:
            say(f"... and {len(table) - top:,} more, none worse. --top shows more.")

    def chance(key: str) -> Any:
        return lambda row: chance_text(row[key])

    def hours(key: str) -> Any:
        return lambda row: hours_text(row[key])

    def remarks(row: dict[str, Any]) -> str:
        return "NOT CONVERGED" if not row["converged"] else "warning" * bool(row["warnings"])

    verdict = {
        "Index": lambda row: row["index"],
        "Risk": lambda row: matrix.marked_word(row["index"]),
    }
    columns = {"Case": lambda row: row["case"], **verdict}
    if len(methods := set(cases["method"])) > 1:
        columns["Method"] = lambda row: row["method"]
    left = len(columns)
    if cases["now_sfhpof"].notna().any():
        columns |= {"Now": chance("now_sfhpof")}
    columns |= {"Peak": chance("peak_sfhpof"), "At": hours("peak_hours")}
    columns |= {f"Level {level}": hours(f"hours_to_level_{level}") for level in (4, 3, 2, 1)}
    if (cases["warnings"] != "").any() or not cases["converged"].all():
        columns["Remarks"] = remarks
    fleet = tables.fleet_summary(batch)
    say(f"The worst flight {fleet.span}, by {' or '.join(sorted(methods))}.")
    say("Probabilities are per flight hour. Each level shows the hours at which it is entered.\n")
    show(cases, columns, left)

    if len(aircraft := tables.aircraft_summary(batch)):
        say()
        columns = {"Aircraft": lambda row: row["tail"], **verdict}
        columns["Worst location"] = lambda row: row["worst_location"]
        columns["Locations"] = lambda row: (
            f"{row['locations']} of {row['locations'] + row['failed_locations']}"
        )
        columns |= {"Now": chance("now_sfhpof"), "Peak": chance("peak_sfhpof")}
        show(aircraft, columns | {"In the period": chance("period_pof")}, 4)
    say(f"\nExpected failures {fleet.span}: {fleet.expected_failures:.3g}")
    say(f"Chance of at least one: {fleet.any_failure:.3g}\n")
    for line in tables.batch_notes(batch):
        say(line)


def _warn_of_cases(batch: xr.Dataset, most: int) -> None:
    """Each distinct warning once, with the cases that have it."""
    owners: dict[str, list[str]] = {}
    for name, text in zip(batch["case"].values, batch["warnings"].values, strict=True):
        for warning in text.splitlines():
            owners.setdefault(warning, []).append(name)
    warn(
        f"{names[0]}{f' and {len(names) - 1:,} more' * (len(names) > 1)}: {warning}"
        for warning, names in list(owners.items())[:most]
    )
    if len(owners) > most:
        warn([f"{len(owners) - most:,} more warnings are in the result and the summary."])


def _write(
    batch: xr.Dataset,
    output: Path | None,
    summaries: list[Path],
    tails: Path | None,
    plot: Path | None,
) -> None:
    from riskengine.io.batch_tables import export_aircraft, export_batch
    from riskengine.io.netcdf import save_result

    if output is not None:
        save_result(batch, output)
    for summary in summaries:
        export_batch(batch, summary)
    if tails is not None:
        export_aircraft(batch, tails)
    if plot is not None:
        from riskengine.report.plots.matrix import plot_risk_matrix
        from riskengine.report.plots.style import save_figure

        save_figure(plot_risk_matrix(batch), plot)


def command(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="PATH...", help="Case files, folders, globs or fleet tables."),
    ],
    aircraft: AircraftOption = None,
    severity: SeverityOption = None,
    output: OutputOption = None,
    summary: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write the cases to .csv or .xlsx. Repeatable."),
    ] = None,
    aircraft_summary: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each aircraft's risk likewise.")
    ] = None,
    plot: PlotOption = None,
    base: Annotated[
        Path | None, typer.Option(metavar="CASE", help="The case of fleet rows that name none.")
    ] = None,
    period: PeriodOption = None,
    method: MethodOption = None,
    matrix: MatrixOption = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Find peaks and entries to the flight. Slower.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes.  [default: all cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Solve again the cases that an earlier run finished.")
    ] = False,
    top: Annotated[int, typer.Option(metavar="N", min=1, help="Rows to print.")] = 30,
    column: table_options.ColumnOption = None,
    sheet: table_options.SheetOption = None,
    decimal: table_options.DecimalOption = None,
    separator: table_options.SeparatorOption = None,
    encoding: table_options.EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Classify many cases, or a fleet, worst first."""
    from riskengine.decision.batch.run import classify_batch
    from riskengine.io.journal import BatchJournal
    from riskengine.io.matrix import load_matrix
    from riskengine.io.readers.batch_cases import find_batch_cases
    from riskengine.io.spreadsheet import check_table_name

    if scheduler is not None and workers is not None:
        raise InputError("does not go with --scheduler", "remove one of them", "--workers")
    tables = [*(summary or []), *filter(None, [aircraft_summary])]
    for table in tables:
        check_table_name(table)
    words = load_matrix(matrix)
    outputs = [*filter(None, [output]), *tables, *filter(None, [plot])]
    resume = [path.with_name(f"{path.name}.resume") for path in outputs[:1] if path.name]
    reading = table_options.reading(column, sheet, decimal, separator, encoding)
    # Other commands call this role `time`.
    reading["columns"] = {"hours" if k == "time" else k: v for k, v in reading["columns"].items()}
    skip = [*filter(None, [matrix]), *resume]
    cases, notes = find_batch_cases(paths, base=base, skip=skip, **reading)
    warn(notes)
    _spare_inputs(outputs + resume, [str(matrix), *(s for case in cases for s in case.sources)])

    with contextlib.ExitStack() as stack:
        journal = BatchJournal(resume[0], fresh=fresh) if resume else None
        if journal is not None:
            stack.callback(journal.close)
        batch = classify_batch(
            cases,
            aircraft=aircraft,
            severity=severity,
            method=method,
            period=period,
            exact=exact,
            matrix=words,
            workers=workers,
            scheduler=scheduler,
            journal=journal,
            progress=stack.enter_context(progress("Cases")),
        )
    if journal is not None and journal.reused:
        note(f"Kept {journal.reused:,} finished cases from an earlier run.")
    if solved := batch.sizes["case"]:
        _spare_inputs(outputs, "\n".join(batch["sources"].values).splitlines())
        _write(batch, output, summary or [], aircraft_summary, plot)
    if as_json:
        print_json({**_as_json(batch), "reused": journal.reused if journal else 0})
    elif solved:
        _print(batch, top)
    _warn_of_cases(batch, top)
    for path in outputs if solved else ():
        note(f"Wrote {path}")
    for name, why in zip(batch["failed_case"].values, batch["failure"].values, strict=True):
        note(f"failed: {why}" if why.startswith(f"{name}: ") else f"failed: {name}: {why}")
    if failed := batch.sizes["failed_case"]:
        fix = "correct those listed and run the batch again"
        raise InputError(f"{failed:,} of {failed + solved:,} cases failed", fix)
