"""`riskengine fit pod`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.commands.fit.common import BlockOption, fit_outputs, option, run
from riskengine.cli.table_options import TomlOption, few, reads_table


@reads_table()
def command(
    table: Annotated[Path, typer.Argument(help="Crack sizes, with hits and misses or signals.")],
    threshold: Annotated[
        float | None, typer.Option(help="The signal above which a crack is called.")
    ] = None,
    floor: Annotated[float | None, typer.Option(help="Signals up to this are noise.")] = None,
    ceiling: Annotated[float | None, typer.Option(help="Signals from this are saturated.")] = None,
    link: Annotated[
        str | None,
        typer.Option(metavar="logit|probit|cloglog|loglog", help="For hit/miss.  [default: logit]"),
    ] = None,
    size_scale: Annotated[str, typer.Option(metavar="log|linear", help="Of the size.")] = "log",
    signal_scale: Annotated[
        str | None, typer.Option(metavar="linear|log", help="Of the signal.  [default: linear]")
    ] = None,
    confidence: Annotated[float, typer.Option(help="Of the bound on a90.")] = 0.95,
    unit: Annotated[
        str | None, typer.Option(metavar="in|mm|m|mils", help="Convert the sizes to this unit.")
    ] = None,
    maximum: Annotated[
        str | None, option("auto|fit|POD", "For hit/miss: where POD levels off.  [default: auto]")
    ] = None,
    inspection: Annotated[
        list[str] | None, option("HEADER", "One of several columns of hits or signals. Repeatable.")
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
    """Fit a probability-of-detection curve, as in MIL-HDBK-1823A.

    The roles for --column are size, hit, signal, trials, misses, count, target and inspector.
    """
    fix = "give auto, fit, or a POD such as 0.95"
    is_word = maximum is None or maximum in ("auto", "fit")
    level = maximum if is_word else options.finite(str(maximum), "--maximum", fix)
    keys = {
        "threshold": threshold,
        "floor": floor,
        "ceiling": ceiling,
        "link": link,
        "size_scale": size_scale,
        "signal_scale": signal_scale,
        "confidence": confidence,
        "unit": unit,
        "maximum": level,
        "inspections": few("--inspection", inspection),
    }
    run("pod", table, keys | reading, fit_outputs(output, plot, csv, report, as_json, as_toml))
