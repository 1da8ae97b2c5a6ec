"""`riskengine sfpof`."""

from typing import Any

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
    from riskengine.io.files import is_result_file
    from riskengine.io.netcdf import load_result
    from riskengine.solver.dispatch import sfpof

    outputs = Outputs(output, plot, csv, report, as_json)
    flags: dict[str, Any] = {"methods": method, "limits": limit, "tolerance": tolerance}
    given = opened(path, outputs, horizon, rerun=is_result_file(path), **flags)
    earlier = load_result(path).attrs if is_result_file(path) else {}
    chosen: Any = solver.value if solver else earlier.get("solver")
    if seed is None and chosen == options.Solver.MONTE_CARLO and "seed" in earlier:
        seed = int(earlier["seed"])
    with working(path) as advance:
        result = sfpof(given.case, solver=chosen, seed=seed, threads=threads, progress=advance)
        answer = describe(result, is_stored=False, is_thorough=report is not None)
    given.deliver(answer)
