"""`riskengine update`."""

from riskengine.cli import options
from riskengine.cli.cases import CURVE_FLAGS, opened
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs
from riskengine.core.spelling import spelled_by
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
    with the findings (the posterior) and without them (the prior).
    """
    from riskengine.decision.update import UpdateRequest, update_risk

    given = opened(path, Outputs(output, plot, csv, report, as_json))
    with spelled_by(CURVE_FLAGS), working(path) as advance:
        request = UpdateRequest(
            methods=tuple(method or ()),
            limits=tuple(limit or ()),
            horizon=given.times.flight(horizon, "--horizon"),
            tolerance=tolerance,
        )
        answer = describe(update_risk(given.case, request, advance))
    given.deliver(answer)
