"""`riskengine sfpof`."""

from typing import Any

from riskengine.cli import options
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs
from riskengine.cli.times import Times
from riskengine.report.registry import describe
from riskengine.report.words import Clock


def command(
    path: options.CaseArgument,
    method: options.MethodsOption = None,
    limit: options.LimitsOption = None,
    horizon: options.HorizonOption = None,
    tolerance: options.ToleranceOption = None,
    solver: options.SolverOption = None,
    seed: options.SeedOption = None,
    threads: options.ThreadsOption = None,
    output: options.OutputOption = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Compute the risk curve of one location."""
    from riskengine.io.case import load_case_and_sources
    from riskengine.io.files import is_result_file
    from riskengine.io.netcdf import load_result
    from riskengine.model.table import accounts_of
    from riskengine.solver.dispatch import sfpof

    outputs = Outputs(output, plot, csv, report, as_json)
    case, sources = load_case_and_sources(path)
    chosen: Any = solver and solver.value
    outputs.check(sources, rerun=is_result_file(path))
    if is_result_file(path):
        earlier = load_result(path).attrs
        chosen = chosen or earlier.get("solver")
        if seed is None and chosen == options.Solver.MONTE_CARLO and "seed" in earlier:
            seed = int(earlier["seed"])
    times = Times(Clock.of(case))
    end = times.flight(horizon, "--horizon")
    case = options.with_analysis(
        case, methods=method, limits=limit, tolerance=tolerance, horizon=end
    )
    with working(path) as advance:
        result = sfpof(case, solver=chosen, seed=seed, threads=threads, progress=advance)
        answer = describe(result, is_stored=False, is_thorough=report is not None)
    outputs.deliver(answer.adding(warnings=times.warnings, accounts=accounts_of(case)))
