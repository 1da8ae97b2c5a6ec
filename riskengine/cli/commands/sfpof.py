"""`riskengine sfpof`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from riskengine.cli import options
from riskengine.cli.cases import CURVE_FLAGS, opened
from riskengine.cli.console import working
from riskengine.cli.outputs import Outputs
from riskengine.core.spelling import spelled_by
from riskengine.report.registry import describe


def _as_solved_before(path: Path, solver: str | None, seed: int | None) -> dict[str, Any]:
    """The solver and the seed. A result is solved again as it was, unless the flags say not."""
    from riskengine.io.files import is_result_file
    from riskengine.io.netcdf import load_result

    earlier = load_result(path).attrs if is_result_file(path) else {}
    solver = solver or earlier.get("solver")
    if seed is None and solver == "monte-carlo" and "seed" in earlier:
        seed = int(earlier["seed"])
    return {"solver": solver, "seed": seed}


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
    from riskengine.solver.dispatch import full_result
    from riskengine.solver.request import SfpofRequest

    outputs = Outputs(output, plot, csv, report, as_json)
    given = opened(path, outputs, rerun=is_result_file(path))
    with spelled_by(CURVE_FLAGS), working(path) as advance:
        request = SfpofRequest.from_dict(
            {
                "methods": method or (),
                "limits": limit or (),
                "horizon": given.times.flight(horizon, "--horizon"),
                "tolerance": tolerance,
                "threads": threads,
                **_as_solved_before(path, solver.value if solver else None, seed),
            }
        )
        result = full_result(given.case, request, advance)
        answer = describe(result, is_stored=False, is_thorough=report is not None)
    given.deliver(answer)
