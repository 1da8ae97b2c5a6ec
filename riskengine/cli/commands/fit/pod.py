"""`riskengine fit pod`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.commands.fit.common import BlockOption, fit_outputs, flag
from riskengine.cli.spelling import Flags
from riskengine.cli.table_options import TomlOption, few, reads_table
from riskengine.core.spelling import spelled_by


def _maximum(text: str | None) -> str | float | None:
    if text is None or text in ("auto", "fit"):
        return text
    return options.finite(text, "--maximum", "give auto, fit, or a POD such as 0.95")


@reads_table()
def command(
    table: Annotated[Path, typer.Argument(help="Crack sizes, with hits and misses or signals.")],
    threshold: Annotated[
        float | None, typer.Option(help="The signal above which a crack is called.")
    ] = None,
    floor: Annotated[float | None, typer.Option(help="Signals up to this are noise.")] = None,
    ceiling: Annotated[
        float | None, typer.Option(help="Signals from this up are saturated.")
    ] = None,
    link: Annotated[
        str | None,
        typer.Option(
            metavar="logit|probit|cloglog|loglog",
            help="For hit/miss: the shape of the curve.  [default: logit]",
        ),
    ] = None,
    size_scale: Annotated[
        str, typer.Option(metavar="log|linear", help="Fit against ln size, or against size.")
    ] = "log",
    signal_scale: Annotated[
        str | None,
        typer.Option(
            metavar="linear|log", help="Fit the signal, or its logarithm.  [default: linear]"
        ),
    ] = None,
    confidence: Annotated[float, typer.Option(help="The confidence of the bound on a90.")] = 0.95,
    unit: Annotated[
        str | None, typer.Option(metavar="in|mm|m|mils", help="Convert the sizes to this unit.")
    ] = None,
    maximum: Annotated[
        str | None, flag("auto|fit|POD", "For hit/miss: where POD levels off.  [default: auto]")
    ] = None,
    inspection: Annotated[
        list[str] | None, flag("HEADER", "One of several columns of hits or signals. Repeatable.")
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
    from riskengine.fitting.requests import PodRequest
    from riskengine.io.fits import fit_pod_table
    from riskengine.report.answers.fits.pod import describe

    with spelled_by(Flags({"inspections": "--inspection"})):
        request = PodRequest.of(
            threshold=threshold,
            floor=floor,
            ceiling=ceiling,
            link=link,
            size_scale=size_scale,
            signal_scale=signal_scale,
            confidence=confidence,
            unit=unit,
            maximum=_maximum(maximum),
            inspections=few("--inspection", inspection),
        )
        outputs = fit_outputs([table], output, plot, csv, report, as_json, as_toml)
        outputs.deliver(describe(fit_pod_table(table, request, reading)))
