"""`riskengine bands`."""

from typing import Annotated

import typer

from riskengine.cli import options
from riskengine.cli.cases import CURVE_FLAGS, opened
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs
from riskengine.core.spelling import spelled_by
from riskengine.report.registry import describe


def command(
    path: options.CaseArgument,
    confidence: Annotated[
        float,
        typer.Option(
            metavar="C", help="The chance that the band holds the true risk, from 0.5 to 0.99."
        ),
    ] = 0.9,
    draws: Annotated[
        int, typer.Option(metavar="N", help="How many plausible life distributions to solve.")
    ] = 500,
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

    The case's [eifs] must be a time to crack size, with its findings or an anchor. The band is
    two-sided: at a confidence of 0.9, its upper bound alone is a 95% one.
    """
    from riskengine.decision.sensitivity.bands import confidence_bands
    from riskengine.decision.sensitivity.request import BandsRequest

    given = opened(path, Outputs(output, plot, csv, report, as_json))
    with spelled_by(CURVE_FLAGS), working(path, "Solving draws") as advance:
        request = BandsRequest(
            confidence=confidence,
            draws=draws,
            methods=tuple(method or ()),
            limits=tuple(limit or ()),
            horizon=given.times.flight(horizon, "--horizon"),
            tolerance=tolerance,
        )
        result = confidence_bands(given.case, request, advance)
    given.deliver(describe(result))
