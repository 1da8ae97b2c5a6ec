"""`riskengine grow`."""

from typing import Annotated

import typer

from riskengine.cli import options
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs
from riskengine.report.registry import describe


def command(
    path: options.CaseArgument,
    initial_crack: Annotated[
        float | None,
        typer.Option(metavar="SIZE", help="The size to grow from.  [default: the case's]"),
    ] = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Grow a crack from its geometry, material and spectrum."""
    from riskengine.decision.crack_growth import GrowRequest, grow
    from riskengine.io.growth_case import load_growth_case_and_sources

    outputs = Outputs(None, plot, csv, report, as_json)
    request = GrowRequest(initial_crack=initial_crack)
    case, sources = load_growth_case_and_sources(path)
    outputs.check(sources)
    with working(path, "Growing"):
        answer = describe(grow(case, request))
    outputs.deliver(answer)
