"""`riskengine fit growth`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli import table_options as options
from riskengine.cli.common import (
    JsonOption,
    PlotOption,
    blaming,
    print_json,
    print_table,
    say,
    warn,
)
from riskengine.errors import InputError

if TYPE_CHECKING:
    from riskengine.fitting.growth import GrowthFit

_TIMES = ("hours", "flights", "blocks", "cycles")


def _block(fit: "GrowthFit", length: str | None, time: str | None, rates: dict[str, float]) -> str:
    from riskengine.io.blocks import toml_block

    comment = f"The master curve, with sizes in {length or 'the unit of the table'}."
    keys: dict[str, Any] = {"time": time, **rates}
    if time not in _TIMES:
        comment += f"\nAdd time, as one of {', '.join(_TIMES)}."
        del keys["time"]
    elif time in _TIMES[2:] and not rates:
        comment += f"\nAdd per_flight or per_hour: the number of {time} in each."
    keys["table"] = [list(row) for row in zip(fit.times.tolist(), fit.sizes.tolist(), strict=True)]
    factor = {"distribution": "lognormal", "median": 1.0, "sigma": fit.sigma} if fit.sigma else 1.0
    scatter = toml_block("One factor on time for each part.", {"growth": factor}, "scatter")
    return f"{toml_block(comment, keys, 'growth')}\n\n{scatter}"


def _show(fit: "GrowthFit", length: str | None, time: str | None) -> None:
    say(f"{len(fit.specimens)} specimens, from size {fit.sizes[0]:g} to {fit.sizes[-1]:g}\n")
    rows = sorted({1 + round(part * (fit.sizes.size - 2) / 7) for part in range(8)})
    print_table(
        (f"Size ({length})" if length else "Size", f"Median {time or 'time'}", "SD of ln time"),
        [
            (f"{fit.sizes[i]:.5g}", options.shown(fit.times[i]), f"{fit.sigma_by_size[i - 1]:.4f}")
            for i in rows
        ],
        left=0,
    )
    low, high = fit.sigma_bounds
    say(f"\nTo the last size, ln time has mean {fit.log_mean:.5f} and sigma {fit.sigma:.5f}")
    say(f"{fit.confidence:.0%} bounds on sigma: {low:.4f} to {high:.4f}")
    say(f"Left unexplained by one factor for each specimen: {fit.misfit:.4f}")


def command(
    table: Annotated[Path, typer.Argument(help="Replicate tests of crack size against time.")],
    time: Annotated[
        str | None, typer.Option(metavar="|".join(_TIMES), help="The unit, if no header states it.")
    ] = None,
    per_flight: Annotated[float | None, typer.Option(help="Cycles or blocks in a flight.")] = None,
    per_hour: Annotated[float | None, typer.Option(help="Cycles or blocks in an hour.")] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="in|mm|m", help="Convert the sizes to this unit.")
    ] = None,
    confidence: Annotated[float, typer.Option(help="Of the bounds on sigma.")] = 0.95,
    column: options.ColumnOption = None,
    sheet: options.SheetOption = None,
    decimal: options.DecimalOption = None,
    separator: options.SeparatorOption = None,
    encoding: options.EncodingOption = None,
    plot: PlotOption = None,
    as_toml: options.TomlOption = False,
    as_json: JsonOption = False,
) -> None:
    """Fit a master growth curve and its scatter to replicate tests.

    The table has a size column and a column of times for each specimen, or a row for each
    reading. The roles for --column are size, specimen and time.
    """
    from riskengine.fitting.checks import among, within
    from riskengine.fitting.growth import fit_growth
    from riskengine.io.files import check_outputs
    from riskengine.io.readers.growth_data import read_growth_tests

    options.one_output(as_json, as_toml)
    check_outputs([plot], [table])
    for option, value, choices in (("--unit", unit, ("in", "mm", "m")), ("--time", time, _TIMES)):
        if value is not None:
            among(option, value, choices)
    given = {"per_flight": per_flight, "per_hour": per_hour}
    rates = {k: within(f"--{k.replace('_', '-')}", v) for k, v in given.items() if v is not None}
    with blaming(table):
        reading = options.reading(column, sheet, decimal, separator, encoding)
        data = read_growth_tests(table, unit=unit, **reading)
        if time and data.time not in (None, time):
            raise InputError(f"the headers say {data.time}", "leave it out", "--time")
        time = time or data.time
        if len(rates) > (time in _TIMES[2:]):
            fix = "give one of them, and only for times in cycles or blocks"
            raise InputError("do not fit the table", fix, "--per-flight and --per-hour")
        fit = fit_growth(data.tests, confidence=confidence)
    block, cautions = _block(fit, data.length, time, rates), [*data.notes, *fit.warnings]
    if as_toml:
        say(block)
    elif as_json:
        names = ("log_mean", "sigma", "sigma_bounds", "confidence", "misfit", "sizes", "times")
        print_json(
            {
                **{name: getattr(fit, name) for name in names},
                "distribution": "lognormal",
                "parameters": {"median": 1.0, "sigma": fit.sigma},
                "factors": dict(zip(fit.specimens, fit.factors, strict=True)),
                "length": data.length,
                "time": time,
                "toml": block,
                "warnings": cautions,
            }
        )
    else:
        _show(fit, data.length, time)
    warn(cautions)
    if plot:
        from riskengine.report.plots.growth_fit import plot_growth
        from riskengine.report.plots.style import save_figure

        save_figure(plot_growth(fit, length=data.length, time=time, title=table.name), plot)
