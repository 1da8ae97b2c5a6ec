"""`riskengine fit pod`."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
from riskengine.cli.table_options import shown
from riskengine.errors import InputError

if TYPE_CHECKING:
    from riskengine.fitting.pod import PodFit

# The nearest unit that a case takes.
_CASE_UNITS = {"mils": "in", "ft": "in", "um": "mm", "nm": "mm", "cm": "mm"}


def _block(fit: "PodFit", unit: str | None) -> str:
    from riskengine.io.blocks import toml_block
    from riskengine.io.tables.headers import conversion

    case_unit = _CASE_UNITS.get(unit or "", unit)
    curve = fit.curve(factor=conversion(unit, case_unit) or 1.0 if unit and case_unit else 1.0)
    keys = {key: value for key, value in curve.to_dict().items() if value != 0}
    sizes = f'length = "{case_unit}"' if case_unit else "the table's unit of length"
    comment = f"The fitted curve, not its confidence bound, for an [[inspection]] with {sizes}."
    return toml_block(comment, {"pod": keys})


def _show(fit: "PodFit", unit: str | None, bound: float) -> None:
    size = "ln size" if fit.size_scale == "log" else "size"
    if line := fit.signal:
        signal = "ln signal" if line.scale == "log" else "signal"
        say(
            f"Signal against size: {fit.sizes.size:,} trials, decision threshold {line.threshold:g}"
        )
        say(f"{signal} = {line.intercept:.6g} + {line.slope:.6g} * {size}, with SD {line.sd:.6g}")
    else:
        found = fit.responses.sum()
        say(f"Hit/miss: {found:,.0f} found of {fit.sizes.size:,}, {fit.link} on {size}")
    say(f"Location {fit.location:.6g} and spread {fit.spread:.6g}, in {size}")
    say()
    rows = (("a50", fit.a50), ("a90", fit.a90), (f"a90/{100 * fit.confidence:g}", bound))
    print_table(("Size", unit or "Value"), [(name, shown(value, 4)) for name, value in rows])


def command(
    table: Annotated[Path, typer.Argument(help="Crack sizes, with hits and misses or signals.")],
    threshold: Annotated[
        float | None, typer.Option(help="The signal above which a crack is called.")
    ] = None,
    floor: Annotated[float | None, typer.Option(help="Signals up to this are noise.")] = None,
    ceiling: Annotated[float | None, typer.Option(help="Signals from this are saturated.")] = None,
    link: Annotated[
        str | None, typer.Option(metavar="logit|probit", help="For hit/miss.  [default: logit]")
    ] = None,
    size_scale: Annotated[str, typer.Option(metavar="log|linear", help="Of the size.")] = "log",
    signal_scale: Annotated[
        str | None, typer.Option(metavar="linear|log", help="Of the signal.  [default: linear]")
    ] = None,
    confidence: Annotated[float, typer.Option(help="Of the bound on a90.")] = 0.95,
    unit: Annotated[
        str | None, typer.Option(metavar="in|mm|m|mils", help="Convert the sizes to this unit.")
    ] = None,
    column: options.ColumnOption = None,
    sheet: options.SheetOption = None,
    decimal: options.DecimalOption = None,
    separator: options.SeparatorOption = None,
    encoding: options.EncodingOption = None,
    plot: PlotOption = None,
    as_toml: options.TomlOption = False,
    as_json: JsonOption = False,
) -> None:
    """Fit a probability-of-detection curve, as in MIL-HDBK-1823A.

    The roles for --column are size, hit and signal.
    """
    from riskengine.fitting.checks import among
    from riskengine.fitting.pod import fit_pod_hit_miss, fit_pod_signal
    from riskengine.io.files import check_outputs
    from riskengine.io.readers.pod_data import read_trials

    options.one_output(as_json, as_toml)
    check_outputs([plot], [table])
    if unit is not None:
        among("--unit", unit, ("in", "mm", "m", "mils"))
    reading = options.reading(column, sheet, decimal, separator, encoding)
    wants_signal = any(value is not None for value in (threshold, floor, ceiling, signal_scale))
    with blaming(table):
        trials = read_trials(
            table,
            unit=unit,
            wants_signal=wants_signal or "signal" in reading["columns"],
            floor=floor,
            **reading,
        )
        if not trials.is_signal:
            fit = fit_pod_hit_miss(
                trials.sizes,
                trials.responses,
                link=link or "logit",
                size_scale=size_scale,
                confidence=confidence,
            )
        elif link is not None:
            raise InputError("goes with hits and misses, not signals", "leave it out", "--link")
        elif threshold is None:
            fix = "give --threshold, the signal above which a crack is called"
            raise InputError("signals need a decision threshold", fix)
        else:
            fit = fit_pod_signal(
                trials.sizes,
                trials.responses,
                threshold=threshold,
                floor=floor,
                ceiling=ceiling,
                size_scale=size_scale,
                signal_scale=signal_scale or "linear",
                confidence=confidence,
            )
        block, cautions = _block(fit, trials.unit), [*trials.notes, *fit.warnings]
    if as_toml:
        say(block)
    elif as_json:
        names = ("kind", "link", "size_scale", "location", "spread", "confidence", "log_likelihood")
        curve = fit.curve().to_dict()
        print_json(
            {
                **{name: getattr(fit, name) for name in (*names, "a50", "a90", "a90_95")},
                "unit": trials.unit,
                "trials": fit.sizes.size,
                "distribution": curve.pop("distribution"),
                "parameters": curve,
                "signal": fit.signal and dataclasses.asdict(fit.signal),
                "toml": block,
                "warnings": cautions,
            }
        )
    else:
        _show(fit, trials.unit, fit.a90_95)
    warn(cautions)
    if plot:
        from riskengine.report.plots.pod import plot_pod
        from riskengine.report.plots.style import save_figure

        save_figure(plot_pod(fit, unit=trials.unit, title=table.name), plot)
