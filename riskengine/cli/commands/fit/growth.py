"""`riskengine fit growth`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.commands.fit.common import BlockOption, fit_outputs
from riskengine.cli.table_options import TomlOption, reads_table


@reads_table()
def command(
    table: Annotated[Path, typer.Argument(help="Replicate tests of crack size against time.")],
    time: Annotated[
        str | None,
        typer.Option(
            metavar="hours|flights|blocks|cycles", help="The unit of time, if no header states it."
        ),
    ] = None,
    per_flight: Annotated[float | None, typer.Option(help="Cycles or blocks in a flight.")] = None,
    per_hour: Annotated[float | None, typer.Option(help="Cycles or blocks in an hour.")] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="in|mm|m", help="Convert the sizes to this unit.")
    ] = None,
    confidence: Annotated[
        float, typer.Option(help="The confidence of the bounds on sigma.")
    ] = 0.95,
    *,
    reading: dict[str, Any],
    output: BlockOption = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_toml: TomlOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Fit a master growth curve and its scatter to replicate tests.

    The table has a row for each reading, or a column for each specimen: its times to common sizes,
    or its sizes at common times. The roles for --column are size, specimen and time.
    """
    from riskengine.fitting.requests import GrowthRequest
    from riskengine.io.fits import fit_growth_table
    from riskengine.report.answers.fits.growth import describe

    request = GrowthRequest.of(
        time=time, per_flight=per_flight, per_hour=per_hour, unit=unit, confidence=confidence
    )
    outputs = fit_outputs([table], output, plot, csv, report, as_json, as_toml)
    outputs.deliver(describe(fit_growth_table(table, request, reading)))
