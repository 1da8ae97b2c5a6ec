"""`riskengine update`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from riskengine.cli.common import (
    JsonOption,
    OutputOption,
    PlotOption,
    print_json,
    print_table,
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


def _print_findings(result: xr.Dataset, unit: str) -> None:
    hours = result.attrs["hours_per_flight"]
    findings = zip(
        *(result[n].values for n in ("finding_flight", "measured_size", "finding_chance")),
        strict=True,
    )
    rows = [
        (
            when(flight, hours),
            "nothing" if math.isnan(size) else f"{size:g} {unit}",
            f"{chance:.3g}",
        )
        for flight, size, chance in findings
    ]
    if rows:
        say()
        print_table(("Inspected after flight", "Found", "Chance of that (or larger)"), rows, left=2)
    if "size_today" in result:
        say(f"\nCrack size today ({unit}), with this share below it")
        sizes = zip(result["belief"].values, result["size_today"].values, strict=True)
        print_table(
            ("", *(f"{100 * share:g}%" for share in result["share_below"].values)),
            ((belief, *(f"{size:.3g}" for size in row)) for belief, row in sizes),
        )


def _print(result: xr.Dataset, unit: str) -> None:
    hours = result.attrs["hours_per_flight"]
    if result.attrs["title"]:
        say(f"{result.attrs['title']}\n")
    say(f"Today is flight {when(result.attrs['today'], hours)}")
    _print_findings(result, unit)
    shown = result.isel(flight=spread_rows(result.sizes["flight"]))
    for method in result["sfpof_method"].values:
        own = shown.sel(sfpof_method=method)
        say(f"\nSFPOF by {method}")
        curves = zip(
            own["flight"].values, own["sfpof"].values.T, own["converged"].values.T, strict=True
        )
        print_table(
            ("Flight", "Hours", "Prior", "Posterior"),
            (
                (
                    flight,
                    f"{flight * hours:.1f}",
                    *(f"{'' if ok else '*'}{v:.3e}" for v, ok in zip(*pair, strict=True)),
                )
                for flight, *pair in curves
            ),
            left=0,
        )
        for limit, (prior, posterior) in zip(
            own["limit"].values, own["first_above"].values.T, strict=True
        ):
            times = f"prior {when(prior, hours)}, posterior {when(posterior, hours)}"
            say(f"First above {limit:g}: {times}")
    if not shown["converged"].all():
        say("* misses the target accuracy")
    prior, posterior = result["pof_from_today"].values[:, -1]
    chances = f"prior {prior:.3e}, posterior {posterior:.3e}"
    say(f"\nChance of failure from today to flight {int(result['flight'][-1])}: {chances}")


def _drawn(result: xr.Dataset) -> Figure:
    from riskengine.report.plots.beliefs import plot_update

    return plot_update(result)


def command(
    path: CaseArgument,
    method: MethodsOption = None,
    output: OutputOption = None,
    plot: PlotOption = None,
    csv: CsvOption = None,
    as_json: JsonOption = False,
) -> None:
    """Update one aircraft's risk with what its inspections found.

    The case's [history] gives today's hours and the findings. The risk is shown from today on,
    beside the prior, which knows nothing of them.
    """
    from riskengine.decision.checks import input_warnings
    from riskengine.decision.update import update_risk

    case = opened(path, output, plot, csv)
    with working_on(path):
        result = update_risk(with_methods(case, method))
        warnings = [*input_warnings(case), *result.attrs["warnings"].splitlines()]
    result.attrs["warnings"] = "\n".join(warnings)
    columns = ("sfpof", "sfhpof", "sfpof_error", "converged", "pof_from_today")
    write_outputs(result, output, plot, lambda: _drawn(result), csv, columns)
    if as_json:
        print_json(dataset_as_json(result))
    else:
        _print(result, case.units.length)
    warn(warnings)
