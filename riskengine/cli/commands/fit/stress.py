"""`riskengine fit stress`."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.commands.fit.common import BlockOption, fit_outputs, run, time_in
from riskengine.cli.table_options import TomlOption, reads_table


class Per(enum.StrEnum):
    FLIGHT = "flight"
    HOUR = "hour"


class Unit(enum.StrEnum):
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
        str | None, typer.Option(metavar="N", help="Or the flights that they cover.")
    ] = None,
    maxima: Annotated[
        bool, typer.Option("--maxima", help="The table lists each flight's or hour's maximum.")
    ] = False,
    per: Annotated[
        Per | None, typer.Option(help="The period of the maximum.  [default: as the block]")
    ] = None,
    hours_per_flight: Annotated[
        float | None, typer.Option(metavar="H", help="Turns hours into flights, or back.")
    ] = None,
    points: Annotated[
        int | None, typer.Option(metavar="N", help="Fit the N highest stresses.  [default: 5]")
    ] = None,
    cutoff: Annotated[
        float | None, typer.Option(metavar="STRESS", help="A stress that is never exceeded.")
    ] = None,
    unit: Annotated[
        Unit | None, typer.Option(help="Convert to this, from the unit in the header.")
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
    keys = {
        "block_hours": time_in("hours", block_hours, "--block-hours"),
        "block_flights": time_in("flights", block_flights, "--block-flights"),
        "maxima": maxima,
        "per": per and per.value,
        "hours_per_flight": hours_per_flight,
        "points": points,
        "cutoff": cutoff,
        "unit": unit and unit.value,
    }
    run("stress", path, keys | reading, fit_outputs(output, plot, csv, report, as_json, as_toml))
