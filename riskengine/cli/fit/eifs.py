"""`riskengine fit eifs`."""

from __future__ import annotations

import enum
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli import table_options
from riskengine.cli.common import JsonOption, PlotOption, note, print_json, print_table, say, warn
from riskengine.errors import InputError

if TYPE_CHECKING:
    from riskengine.fitting.eifs import EifsFit

_CHANCES = (0.99, 0.9, 0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9, 1e-12)


class Family(enum.StrEnum):
    LOGNORMAL = "lognormal"
    WEIBULL = "weibull"


class Time(enum.StrEnum):
    HOURS = "hours"
    FLIGHTS = "flights"


class Length(enum.StrEnum):
    IN = "in"
    MM = "mm"
    M = "m"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _given(**keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def _answer(fit: EifsFit, length: str | None) -> dict[str, Any]:
    parameters = fit.life.to_dict()
    family = parameters.pop("distribution")
    if not parameters.get("threshold"):
        parameters.pop("threshold", None)
    section = fit.section
    life = {"distribution": family, **parameters}
    return {
        "distribution": family,
        "parameters": parameters,
        "mu": math.log(parameters["median"]) if family == "lognormal" else None,
        "crack": section.crack,
        "time": section.time,
        "length": length,
        "cracks": int(fit.counts[fit.cracked].sum()),
        "uncracked": int(fit.counts[~fit.cracked].sum()),
        "sigma_before": fit.sigma_before,
        "sigma_after": fit.sigma_after,
        "scatter_bounds": fit.scatter_bounds,
        "regressed_times": fit.times,
        "sizes": {"exceedance": _CHANCES, "size": fit.size_exceeded(_CHANCES)},
        "eifs": {
            "distribution": "ttcs",
            "time": section.time,
            "crack": section.crack,
            "life": life,
        },
    }


def _print(answer: dict[str, Any]) -> None:
    unit = f" {answer['length']}" if answer["length"] else ""
    values = ", ".join(f"{key} {value:.6g}" for key, value in answer["parameters"].items())
    if answer["mu"] is not None:
        values += f" (mean of ln time {answer['mu']:.5f})"
    what = f"{answer['time'].capitalize()} to a crack of {answer['crack']:g}{unit}"
    say(f"{what}: {answer['distribution']}, {values}")
    if answer["sigma_after"] is not None:
        say(f"Findings: {answer['cracks']:,} cracked and {answer['uncracked']:,} not")
        say(
            f"Standard deviation of the cracks' ln time: {answer['sigma_before']:.4g} as found, "
            f"{answer['sigma_after']:.4g} regressed"
        )
    if bounds := answer["scatter_bounds"]:
        name = "sigma" if answer["mu"] is not None else "shape"
        say(f"95% bounds on {name}: {' to '.join(table_options.shown(b, 4) for b in bounds)}")
    say()
    pairs = zip(*answer["sizes"].values(), strict=True)
    rows = [(f"{chance:g}", f"{size:.4g}") for chance, size in pairs]
    print_table(("Chance of exceeding", f"Initial size{unit and f' ({unit[1:]})'}"), rows, left=0)
    say()


def command(
    findings: Annotated[
        Path | None,
        typer.Argument(metavar="[FINDINGS]", help="Time, crack size (0: none) and perhaps count."),
    ] = None,
    growth: Annotated[
        Path | None,
        typer.Option(
            "--growth",
            "--growth-curve",
            metavar="TABLE",
            help="The growth curve: time and crack size.",
        ),
    ] = None,
    case: Annotated[
        Path | None,
        typer.Option("--case", metavar="CASE", help="Or take the curve from this case."),
    ] = None,
    crack: Annotated[float | None, _option("SIZE", "The common size to regress to.")] = None,
    distribution: Annotated[
        Family | None, typer.Option(help="Fit the findings to this.  [default: lognormal]")
    ] = None,
    detectable: Annotated[
        float | None, _option("SIZE", "The size that a null finding rules out.  [default: --crack]")
    ] = None,
    at: Annotated[
        float | None, _option("TIME", "Eq. 6: when your own fleet was inspected.")
    ] = None,
    inspected: Annotated[int | None, _option("N", "Eq. 6: the locations inspected.")] = None,
    cracked: Annotated[int | None, _option("N", "Eq. 6: those cracked.  [default: 1]")] = None,
    size: Annotated[
        float | None,
        typer.Option("--size", metavar="SIZE", help="Eq. 6: the size found.  [default: --crack]"),
    ] = None,
    sigma: Annotated[
        float | None, _option("S", "A borrowed standard deviation of ln time.")
    ] = None,
    shape: Annotated[float | None, _option("B", "Or a borrowed Weibull shape.")] = None,
    time: Annotated[Time | None, typer.Option(help="The unit of time.  [default: hours]")] = None,
    length: Annotated[
        Length | None,
        typer.Option("--length", "--unit", help="The unit of size.  [default: the curve's]"),
    ] = None,
    linear: Annotated[
        bool, typer.Option("--linear", help="Interpolate --growth in size, not in ln size.")
    ] = False,
    column: table_options.ColumnOption = None,
    sheet: table_options.SheetOption = None,
    decimal: table_options.DecimalOption = None,
    separator: table_options.SeparatorOption = None,
    encoding: table_options.EncodingOption = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the TOML section.")
    ] = None,
    csv: Annotated[
        Path | None,
        typer.Option("--csv", metavar="FILE", help="Export the initial sizes to .csv or .xlsx."),
    ] = None,
    plot: PlotOption = None,
    as_toml: table_options.TomlOption = False,
    as_json: JsonOption = False,
) -> None:
    """Turn crack findings into an initial size distribution.

    Give FINDINGS to fit them. Give --at and --inspected to place the distribution by one finding,
    with its scatter from --sigma, --shape or FINDINGS. Give --case alone to see its own.
    """
    from riskengine.fitting.eifs import fit_eifs
    from riskengine.io.blocks import toml_block
    from riskengine.io.case import load_case_and_sources
    from riskengine.io.files import check_outputs, write_text
    from riskengine.io.readers.findings import read_findings, read_growth
    from riskengine.io.spreadsheet import check_table_name, write_table
    from riskengine.model.sizes.ttcs import Ttcs

    table_options.one_output(as_json, as_toml)
    if csv is not None:
        check_table_name(csv)
    keys = _given(fit=distribution and distribution.value, detectable=detectable)
    keys |= _given(sigma=sigma, shape=shape, time=time and time.value, crack=crack)
    if anchor := _given(at=at, inspected=inspected, cracked=cracked, size=size):
        keys["anchor"] = anchor
    clock, unit = keys.get("time", "hours"), length and length.value
    curve: Any
    if case is not None and growth is None:
        curve, sources = load_case_and_sources(case)
        if linear or unit not in (None, curve.units.length):
            raise InputError("--linear and --length go with --growth", "the case gives both")
        unit, warnings = curve.units.length, []
        if not keys and findings is None and isinstance(curve.eifs, Ttcs):
            keys = dict(curve.eifs)
    elif growth is not None and case is None:
        curve, table = read_growth(growth, clock, unit, decimal=decimal)
        unit, sources, warnings = unit or table.unit("crack"), [growth], list(table.notes)
        keys["interpolation"] = "linear" if linear else "log"
    else:
        raise InputError("one growth curve is needed", "give either --growth or --case")
    if findings is not None:
        options = table_options.reading(column, sheet, decimal, separator, encoding)
        keys["findings"], table = read_findings(findings, clock, unit, **options)
        unit, sources = unit or table.unit("crack"), [*sources, findings]
        warnings += table.notes
    if "crack" not in keys:
        raise InputError("is missing", "give the common size, such as --crack 0.03", "--crack")
    if not keys.keys() & {"findings", "sigma", "shape"}:
        raise InputError("there is no scatter", "give FINDINGS, or --sigma or --shape")
    if keys.keys() & {"sigma", "shape", "anchor"} and "life" not in keys and not (at and inspected):
        raise InputError("Eq. 6 needs a finding", "give --at and --inspected, both above 0")
    check_outputs([output, csv, plot], sources)
    try:
        fit = fit_eifs(curve, **keys)
    except InputError as error:
        raise _in_flags(error, {"findings": findings, "table": growth}) from None
    answer = {**_answer(fit, unit), "warnings": [*warnings, *fit.warnings]}

    text = toml_block("", answer["eifs"], "eifs") + "\n"
    if output is not None:
        write_text(output, text)
    if csv is not None:
        write_table(
            csv, (f"crack ({unit})" if unit else "crack", "exceedance"), fit.table().tolist()
        )
    if plot is not None:
        from riskengine.report.plots.input_fits import plot_eifs_fit
        from riskengine.report.plots.style import save_figure

        save_figure(plot_eifs_fit(fit, unit=unit), plot)
    if as_json:
        print_json({**answer, "toml": text})
    else:
        if not as_toml:
            _print(answer)
        say(text.rstrip())
    warn(answer["warnings"])
    for written in filter(None, (output, csv, plot)):
        note(f"Wrote {written}")


def _in_flags(error: InputError, files: dict[str, Path | None]) -> InputError:
    """An error about a section's key, as one about the option or the file that gave it."""
    key = error.field.removeprefix("anchor.").partition("[")[0]
    if key in files:
        return InputError(error.problem, error.fix, file=files[key])
    return InputError(error.problem, error.fix, key and f"--{key.replace('fit', 'distribution')}")
