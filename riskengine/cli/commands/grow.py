"""`riskengine grow`."""

from riskengine.cli import options
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs
from riskengine.report.registry import describe


def command(
    path: options.CaseArgument,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Grow a crack from its geometry, material and spectrum."""
    from riskengine.decision.crack_growth import grow
    from riskengine.io.growth_case import load_growth_case_and_sources

    outputs = Outputs(None, plot, csv, report, as_json)
    case, sources = load_growth_case_and_sources(path)
    outputs.check(sources)
    with working(path, "Growing"):
        answer = describe(grow(case))
    outputs.deliver(answer)
