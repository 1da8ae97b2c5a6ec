"""`riskengine bands`."""

from typing import Annotated

import typer

from riskengine.cli import options
from riskengine.cli.cases import opened
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs
from riskengine.report.registry import describe


def command(
    path: options.CaseArgument,
    confidence: Annotated[
        float, typer.Option(metavar="C", help="Two-sided: 0.9 makes the upper bound a 95% one.")
    ] = 0.9,
    draws: Annotated[int, typer.Option(metavar="N", help="The number of lives to solve.")] = 500,
    method: options.MethodsOption = None,
    limit: options.LimitsOption = None,
    horizon: options.HorizonOption = None,
    tolerance: options.ToleranceOption = None,
    output: options.OutputOption = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Put confidence bands on the risk curve, from a TTCS fit.

    The case's [eifs] must be a time to crack size, with its findings or an anchor.
    """
    from riskengine.decision.sensitivity.bands import confidence_bands

    outputs = Outputs(output, plot, csv, report, as_json)
    given = opened(path, outputs, horizon, methods=method, limits=limit, tolerance=tolerance)
    with working(path, "Solving draws") as advance:
        result = confidence_bands(given.case, confidence=confidence, draws=draws, progress=advance)
    given.deliver(describe(result))
