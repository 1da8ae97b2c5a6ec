"""`riskengine fit life`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.commands.fit.common import BlockOption, fit_outputs, run
from riskengine.cli.table_options import TomlOption, few, reads_table
from riskengine.cli.times import parse_time


@reads_table()
def command(
    table: Annotated[Path, typer.Argument(help="Times; lower, upper, count; or a fleet list.")],
    distribution: Annotated[
        str, typer.Option(metavar="weibull|lognormal", help="The law.")
    ] = "weibull",
    method: Annotated[
        str,
        typer.Option(
            metavar="mle|rank-y|rank-x",
            help="Maximum likelihood, or median-rank regression on probability (y) or time (x).",
        ),
    ] = "mle",
    shape: Annotated[float | None, typer.Option(help="Fix the Weibull shape.")] = None,
    sigma: Annotated[float | None, typer.Option(help="Fix the lognormal's SD of ln time.")] = None,
    threshold: Annotated[
        str, typer.Option(metavar="fit|TIME", help="Fit or fix the Weibull's third parameter.")
    ] = "0",
    confidence: Annotated[float, typer.Option(help="Of the bounds.")] = 0.95,
    b_life: Annotated[
        list[float] | None,
        typer.Option(metavar="PERCENT", help="A B-life. May be repeated.  [default: 1, 10, 50]"),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="A time for the survival table. May be repeated."),
    ] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Compare laws and methods.")] = False,
    found_at_inspection: Annotated[
        bool,
        typer.Option("--found-at-inspection", help="A crack came some time before its row's time."),
    ] = False,
    repeat_inspections: Annotated[
        bool,
        typer.Option("--repeat-inspections", help="One tail number's rows are one part's history."),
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
    times = [parse_time(text, "--at", "hours") for text in few("--at", at)]
    start = None if threshold.lower() == "fit" else parse_time(threshold, "--threshold", "hours")
    keys = {
        "distribution": distribution.lower(),
        "method": method.lower(),
        "shape": shape,
        "sigma": sigma,
        "threshold": "fit" if start is None else start.value,
        "asked_in": [time.unit for time in (*times, start) if time and not time.is_bare],
        "confidence": confidence,
        "unit": unit,
        "crack": crack,
        "all_cracked": all_cracked,
        "found_at_inspection": found_at_inspection,
        "repeat_inspections": repeat_inspections,
    }
    outputs = fit_outputs(output, plot, csv, report, as_json, as_toml)
    asked = {"percents": few("--b-life", b_life), "times": [time.value for time in times]}
    run(
        "life",
        table,
        keys | reading,
        outputs,
        (),
        **asked,
        compare=compare,
        whole_section=as_toml or bool(output),
    )
