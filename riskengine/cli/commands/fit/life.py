"""`riskengine fit life`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.commands.fit.common import BlockOption, fit_outputs
from riskengine.cli.spelling import Flags
from riskengine.cli.table_options import TomlOption, few, reads_table
from riskengine.cli.times import parse_time
from riskengine.core.spelling import spelled_by


@reads_table()
def command(
    table: Annotated[
        Path, typer.Argument(help="Failure times, bounds on them, or a list of a fleet's aircraft.")
    ],
    distribution: Annotated[
        str, typer.Option(metavar="weibull|lognormal", help="The distribution to fit.")
    ] = "weibull",
    method: Annotated[
        str,
        typer.Option(
            metavar="mle|rank-y|rank-x",
            help="Maximum likelihood, or median-rank regression on probability (y) or time (x).",
        ),
    ] = "mle",
    shape: Annotated[float | None, typer.Option(help="Assume this Weibull shape.")] = None,
    sigma: Annotated[
        float | None,
        typer.Option(help="Assume this standard deviation of ln time, for a lognormal."),
    ] = None,
    threshold: Annotated[
        str,
        typer.Option(metavar="fit|TIME", help="The time before which a Weibull has no failures."),
    ] = "0",
    confidence: Annotated[float, typer.Option(help="The confidence of the bounds.")] = 0.95,
    b_life: Annotated[
        list[float] | None,
        typer.Option(
            metavar="PERCENT",
            help="Find the time by which this percentage fails. Repeatable.  [default: 1, 10, 50]",
        ),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="Find the survival at this time. May be repeated."),
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Compare the distributions and methods.")
    ] = False,
    found_at_inspection: Annotated[
        bool,
        typer.Option(
            "--found-at-inspection", help="Each crack began some time before it was found."
        ),
    ] = False,
    repeat_inspections: Annotated[
        bool,
        typer.Option(
            "--repeat-inspections", help="The rows of one tail number are inspections of one part."
        ),
    ] = False,
    all_cracked: Annotated[
        bool, typer.Option("--all-cracked", help="Every row is a failure, whatever else is listed.")
    ] = False,
    crack: Annotated[
        float | None,
        typer.Option(metavar="SIZE", help="The crack size that ends a life."),
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="NAME", help="The unit of time, such as hours or flights.")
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
    """Fit a Weibull or lognormal life to failures and survivors.

    The roles for --column are time, lower, upper, count, entry, cracked, censored, tail, location
    and size.
    """
    from riskengine.fitting.requests import LifeRequest
    from riskengine.io.fits import fit_life_table
    from riskengine.report.answers.fits.life import describe

    times = [parse_time(text, "--at", "hours") for text in few("--at", at)]
    start = None if threshold.lower() == "fit" else parse_time(threshold, "--threshold", "hours")
    request = LifeRequest.of(
        distribution=distribution.lower(),
        method=method.lower(),
        shape=shape,
        sigma=sigma,
        threshold="fit" if start is None else start.value,
        asked_in=[time.unit for time in (*times, start) if time and not time.is_bare],
        confidence=confidence,
        unit=unit,
        crack=crack,
        all_cracked=all_cracked,
        found_at_inspection=found_at_inspection,
        repeat_inspections=repeat_inspections,
    )
    outputs = fit_outputs([table], output, plot, csv, report, as_json, as_toml)
    with spelled_by(Flags({"percents": "--b-life", "times": "--at"})):
        answer = describe(
            fit_life_table(table, request, reading),
            percents=few("--b-life", b_life),
            times=[time.value for time in times],
            compare=compare,
            whole_section=as_toml or bool(output),
        )
    outputs.deliver(answer)
