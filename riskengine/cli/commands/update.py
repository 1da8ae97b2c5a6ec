"""`riskengine update`."""

from riskengine.cli import options
from riskengine.cli.cases import opened
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs
from riskengine.report.registry import describe


def command(
    path: options.CaseArgument,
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
    """Update one aircraft's risk with what its inspections found.

    The case's [history] gives today's hours and the findings. The risk is shown from today on,
    beside the prior, which knows nothing of them.
    """
    from riskengine.decision.update import update_risk

    outputs = Outputs(output, plot, csv, report, as_json)
    given = opened(path, outputs, horizon, methods=method, limits=limit, tolerance=tolerance)
    with working(path) as advance:
        answer = describe(update_risk(given.case, progress=advance))
    given.deliver(answer)
