"""`riskengine sfpof`."""

from __future__ import annotations

import enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli.common import (
    JsonOption,
    OutputOption,
    PlotOption,
    announcing_compilation,
    blaming,
    note,
    print_json,
    progress,
    warn,
)
from riskengine.errors import InputError

if TYPE_CHECKING:
    from riskengine.model.case import Case


class Solver(enum.StrEnum):
    QUADRATURE = "quadrature"
    MONTE_CARLO = "monte-carlo"


def _overridden(case: Case, flags: dict[str, tuple[str, Any]]) -> Case:
    """The case, with `[analysis]` keys replaced by the flags that were given."""
    for flag, (key, value) in flags.items():
        try:
            if value is not None:
                case = case.replace(analysis=case.analysis.replace(**{key: value}))
        except InputError as error:
            raise InputError(error.problem, error.fix, flag) from None
    return case


def command(
    path: Annotated[
        Path, typer.Argument(metavar="CASE", help="A case file, or a result to rerun.")
    ],
    output: OutputOption = None,
    plot: PlotOption = None,
    csv: Annotated[
        Path | None,
        typer.Option("--csv", metavar="FILE", help="Export the curves to .csv or .xlsx."),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="M", help="A method, in place of the case's. Repeatable."),
    ] = None,
    limit: Annotated[
        list[float] | None,
        typer.Option(metavar="P", help="An SFPOF limit, in place of the case's. Repeatable."),
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="T", help="The quadrature's relative error.")
    ] = None,
    solver: Annotated[
        Solver | None, typer.Option(help="By default, quadrature wherever it applies.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The sampler's seed.")] = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="The sampler's threads.  [default: all cores]")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compute the risk curve of one location."""
    from riskengine.cli import risk_output
    from riskengine.decision.checks import input_warnings, past_warnings
    from riskengine.decision.classification.survey import survey_risk
    from riskengine.io.case import load_case_and_sources
    from riskengine.io.files import check_outputs, is_result_file
    from riskengine.io.netcdf import load_result, save_result
    from riskengine.solver.dispatch import sfpof

    case, sources = load_case_and_sources(path)
    case = _overridden(
        case,
        {
            "--method": ("methods", method),
            "--limit": ("limits", limit),
            "--tolerance": ("tolerance", tolerance),
        },
    )
    chosen: Any = solver and solver.value
    if is_result_file(path):
        # A result holds all of its inputs, so a rerun may replace it.
        check_outputs([plot, csv], sources)
        sources = []
        earlier = load_result(path).attrs
        chosen = chosen or earlier.get("solver")
        if seed is None and chosen == Solver.MONTE_CARLO and "seed" in earlier:
            seed = int(earlier["seed"])
    check_outputs([output, plot, csv], sources)
    if csv is not None and csv.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(
            "is not a known kind of table", "end the name with .csv or .xlsx", "--csv", csv
        )

    with blaming(path), announcing_compilation():
        with progress("Sampling") as advance:
            result = sfpof(case, solver=chosen, seed=seed, threads=threads, progress=advance)
        surveys = survey_risk(case, result, case.analysis.limits)
        warnings = [
            *input_warnings(case),
            *past_warnings(case),
            *result.attrs["warnings"].splitlines(),
        ]
    result.attrs["warnings"] = "\n".join(warnings)

    if output is not None:
        save_result(result, output)
    if csv is not None:
        from riskengine.io.risk_table import export_curves

        export_curves(result, csv)
    if plot is not None:
        from riskengine.report.plots.risk import plot_risk
        from riskengine.report.plots.style import save_figure

        save_figure(plot_risk(result, limits=case.analysis.limits), plot)
    if as_json:
        print_json(risk_output.as_json(result, surveys))
    else:
        risk_output.print_result(result, surveys)
    warn(warnings)
    for written in (output, csv, plot):
        if written is not None:
            note(f"Wrote {written}")
