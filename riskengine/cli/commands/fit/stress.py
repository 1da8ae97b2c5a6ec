"""`riskengine fit stress`."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.commands.fit.common import BlockOption, fit_outputs, time_in
from riskengine.cli.table_options import TomlOption, reads_table


class StressPeriod(enum.StrEnum):
    FLIGHT = "flight"
    HOUR = "hour"


class StressUnit(enum.StrEnum):
    KSI = "ksi"
    PSI = "psi"
    MPA = "MPa"


@reads_table()
def command(
    path: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Stress and exceedances, or recorded maxima.")
    ],
    block_hours: Annotated[
        str | None, typer.Option(metavar="H", help="The hours that the exceedances cover.")
    ] = None,
    block_flights: Annotated[
        str | None, typer.Option(metavar="N", help="The flights that the exceedances cover.")
    ] = None,
    maxima: Annotated[
        bool, typer.Option("--maxima", help="The table lists each flight's or hour's maximum.")
    ] = False,
    per: Annotated[
        StressPeriod | None,
        typer.Option(help="The period of the largest stress.  [default: the block's unit]"),
    ] = None,
    hours_per_flight: Annotated[
        float | None,
        typer.Option(metavar="H", help="The flight length, if --per is not the block's unit."),
    ] = None,
    points: Annotated[
        int | None, typer.Option(metavar="N", help="Fit the N highest stresses.  [default: 5]")
    ] = None,
    cutoff: Annotated[
        float | None, typer.Option(metavar="STRESS", help="A stress that is never exceeded.")
    ] = None,
    unit: Annotated[
        StressUnit | None, typer.Option(help="Convert the stresses to this unit.")
    ] = None,
    *,
    reading: dict[str, Any],
    output: BlockOption = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_toml: TomlOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Fit the largest stress in a flight or an hour.

    The roles for --column are stress and exceedances.
    """
    from riskengine.fitting.requests import StressRequest
    from riskengine.io.fits import fit_stress_table
    from riskengine.report.answers.fits.stress import describe

    request = StressRequest.of(
        block_hours=time_in("hours", block_hours, "--block-hours"),
        block_flights=time_in("flights", block_flights, "--block-flights"),
        maxima=maxima,
        per=per and per.value,
        hours_per_flight=hours_per_flight,
        points=points,
        cutoff=cutoff,
        unit=unit and unit.value,
    )
    outputs = fit_outputs([path], output, plot, csv, report, as_json, as_toml)
    outputs.deliver(describe(fit_stress_table(path, request, reading)))
