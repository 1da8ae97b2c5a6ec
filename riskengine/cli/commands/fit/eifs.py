"""`riskengine fit eifs`."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.commands.fit.common import BlockOption, fit_outputs, option, run, time_in
from riskengine.cli.table_options import TomlOption, reads_table
from riskengine.core.errors import InputError


class Family(enum.StrEnum):
    LOGNORMAL = "lognormal"
    WEIBULL = "weibull"


class TimeUnit(enum.StrEnum):
    HOURS = "hours"
    FLIGHTS = "flights"


class Length(enum.StrEnum):
    IN = "in"
    MM = "mm"
    M = "m"


@reads_table()
@reads_table("growth_reading", "growth")
def command(
    findings: Annotated[
        Path | None,
        typer.Argument(metavar="[FINDINGS]", help="Time, crack size (0: none) and perhaps count."),
    ] = None,
    growth: Annotated[
        Path | None,
        typer.Option(
            "--growth",
            "--growth-curve",
            metavar="TABLE",
            help="The growth curve: time and crack size.",
        ),
    ] = None,
    case: Annotated[
        Path | None,
        typer.Option("--case", metavar="CASE", help="Or take the curve from this case."),
    ] = None,
    crack: Annotated[float | None, option("SIZE", "The common size to regress to.")] = None,
    distribution: Annotated[
        Family | None, typer.Option(help="Fit the findings to this.  [default: lognormal]")
    ] = None,
    detectable: Annotated[
        float | None, option("SIZE", "The size that a null finding rules out.  [default: --crack]")
    ] = None,
    at: Annotated[str | None, option("TIME", "Eq. 6: when your own fleet was inspected.")] = None,
    inspected: Annotated[int | None, option("N", "Eq. 6: the locations inspected.")] = None,
    cracked: Annotated[int | None, option("N", "Eq. 6: those cracked.  [default: 1]")] = None,
    size: Annotated[
        float | None,
        typer.Option("--size", metavar="SIZE", help="Eq. 6: the size found.  [default: --crack]"),
    ] = None,
    sigma: Annotated[float | None, option("S", "An assumed standard deviation of ln time.")] = None,
    shape: Annotated[float | None, option("B", "Or an assumed Weibull shape.")] = None,
    time: Annotated[
        TimeUnit | None, typer.Option(help="The unit of time.  [default: hours]")
    ] = None,
    length: Annotated[
        Length | None,
        typer.Option("--length", "--unit", help="The unit of size.  [default: the curve's]"),
    ] = None,
    linear: Annotated[
        bool, typer.Option("--linear", help="Interpolate --growth in size, not in ln size.")
    ] = False,
    *,
    reading: dict[str, Any],
    growth_reading: dict[str, Any],
    output: BlockOption = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_toml: TomlOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Turn crack findings into an initial size distribution.

    Give FINDINGS to fit them, with --sigma or --shape if the cracks are too few to show their
    scatter. Give --at and --inspected to place the distribution by one finding, with its scatter
    from --sigma, --shape or FINDINGS. Give --case alone to see its own.

    The roles for --column are time, crack, cracked and count; for --growth-column, time and crack.
    """
    from riskengine.io.case import load_case_and_sources

    loaded, sources = (None, []) if case is None else load_case_and_sources(case)
    when = time_in(time or "hours", at, "--at")
    anchor = {"at": when, "inspected": inspected, "cracked": cracked, "size": size}
    keys = {
        "growth": growth,
        "growth_reading": growth_reading,
        "case": loaded,
        "crack": crack,
        "fit": distribution and distribution.value,
        "detectable": detectable,
        "anchor": {key: value for key, value in anchor.items() if value is not None} or None,
        "sigma": sigma,
        "shape": shape,
        "time": time and time.value,
        "length": length and length.value,
        "interpolation": "linear" if linear else None,
    }
    outputs = fit_outputs(output, plot, csv, report, as_json, as_toml)
    try:
        run("eifs", findings, keys | reading, outputs, [growth, *sources])
    except InputError as error:
        key = error.field.removeprefix("anchor.")
        if error.file or key not in (*keys, *anchor):
            raise
        raise InputError(
            error.problem, error.fix, f"--{key}".replace("--fit", "--distribution")
        ) from None
