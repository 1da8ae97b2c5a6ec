"""`riskengine bands`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from riskengine.cli.common import (
    JsonOption,
    OutputOption,
    PlotOption,
    print_json,
    print_table,
    progress,
    say,
    warn,
)
from riskengine.cli.decision_options import (
    CaseArgument,
    CsvOption,
    MethodsOption,
    dataset_as_json,
    opened,
    spread_rows,
    when,
    with_methods,
    working_on,
    write_outputs,
)

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


def _print(result: xr.Dataset, limits: Sequence[float]) -> None:
    hours, flights = result.attrs["hours_per_flight"], result["flight"].values
    if result.attrs["title"]:
        say(f"{result.attrs['title']}\n")
    percent, draws = 100 * result.attrs["confidence"], result.attrs["draws"]
    say(f"{percent:g}% confidence at each flight, from {draws} draws of the TTCS fit")
    for method in result["sfpof_method"].values:
        own = result.sel(sfpof_method=method)
        lower, upper = own["sfpof_band"].values
        curves = {"Lower": lower, "Best fit": own["sfpof"].values, "Upper": upper}
        say(f"\nSFPOF by {method}")
        print_table(
            ("Flight", "Hours", *curves),
            (
                (
                    flights[row],
                    f"{flights[row] * hours:.1f}",
                    *(f"{v[row]:.3e}" for v in curves.values()),
                )
                for row in spread_rows(flights.size)
            ),
            left=0,
        )
        for limit in limits:
            firsts = {name: next(iter(flights[v > limit]), None) for name, v in curves.items()}
            listed = ", ".join(
                f"{name.lower()} {when(firsts[name], hours)}" for name in reversed(firsts)
            )
            say(f"First report point above {limit:g}: {listed}")


def _drawn(result: xr.Dataset, limits: Sequence[float]) -> Figure:
    from riskengine.report.plots.beliefs import plot_bands

    return plot_bands(result, limits=limits)


def command(
    path: CaseArgument,
    confidence: Annotated[
        float, typer.Option(metavar="C", help="Two-sided: 0.9 makes the upper bound a 95% one.")
    ] = 0.9,
    draws: Annotated[int, typer.Option(metavar="N", help="The number of lives to solve.")] = 500,
    method: MethodsOption = None,
    output: OutputOption = None,
    plot: PlotOption = None,
    csv: CsvOption = None,
    as_json: JsonOption = False,
) -> None:
    """Put confidence bands on the risk curve, from a TTCS fit.

    The case's [eifs] must be a time to crack size, with its findings or an anchor.
    """
    from riskengine.decision.checks import input_warnings
    from riskengine.decision.sensitivity.bands import confidence_bands

    case = opened(path, output, plot, csv)
    with working_on(path), progress("Solving draws") as advance:
        chosen = with_methods(case, method)
        result = confidence_bands(chosen, confidence=confidence, draws=draws, progress=advance)
        warnings = [*input_warnings(case), *result.attrs["warnings"].splitlines()]
    result.attrs["warnings"] = "\n".join(warnings)
    limits = case.analysis.limits
    columns = ("sfpof_band", "sfhpof_band", "cumulative_pof_band", "sfpof")
    write_outputs(result, output, plot, lambda: _drawn(result, limits), csv, columns)
    if as_json:
        print_json(dataset_as_json(result))
    else:
        _print(result, limits)
    warn(warnings)
