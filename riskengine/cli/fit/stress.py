"""`riskengine fit stress`."""

from __future__ import annotations

import enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli import table_options
from riskengine.cli.common import (
    JsonOption,
    PlotOption,
    blaming,
    note,
    print_json,
    print_table,
    say,
    warn,
)
from riskengine.errors import InputError

if TYPE_CHECKING:
    from riskengine.fitting.stress import StressFit

_ROWS_SHOWN = 25


class Per(enum.StrEnum):
    FLIGHT = "flight"
    HOUR = "hour"


class Unit(enum.StrEnum):
    KSI = "ksi"
    PSI = "psi"
    MPA = "MPa"


def _print(fit: StressFit, unit: str | None) -> None:
    section, count = fit.section, int(fit.used.sum())
    source = f"{count:,} maxima" if fit.standard_errors else f"the last {count} points"
    units = f", in {unit}" if unit else ""
    say(f"Gumbel fit to {source}: the largest stress per {section.per}{units}")
    errors = [f" (standard error {error:.2g})" for error in fit.standard_errors or ()] or ["", ""]
    say(f"location {section.location:.5g}{errors[0]}, scale {section.scale:.5g}{errors[1]}\n")
    rows = zip(fit.stresses, fit.probabilities, fit.exceedance(fit.stresses), fit.used, strict=True)
    shown = list(rows)[-(5 if fit.standard_errors else _ROWS_SHOWN) :]
    print_table(
        ("Stress", "Chance of exceeding", "Fit", "Fitted"),
        [(f"{s:.6g}", f"{p:.3e}", f"{q:.3e}", "yes" if used else "") for s, p, q, used in shown],
        left=0,
    )
    say()


def command(
    path: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Stress and exceedances, or recorded maxima.")
    ],
    block_hours: Annotated[
        float | None, typer.Option(metavar="H", help="The hours that the exceedances cover.")
    ] = None,
    block_flights: Annotated[
        float | None, typer.Option(metavar="N", help="Or the flights that they cover.")
    ] = None,
    maxima: Annotated[
        bool, typer.Option("--maxima", help="The table lists each flight's or hour's maximum.")
    ] = False,
    per: Annotated[
        Per | None, typer.Option(help="The period of the maximum.  [default: as the block]")
    ] = None,
    hours_per_flight: Annotated[
        float | None, typer.Option(metavar="H", help="Turns hours into flights, or back.")
    ] = None,
    points: Annotated[
        int | None, typer.Option(metavar="N", help="Fit the N highest stresses.  [default: 5]")
    ] = None,
    cutoff: Annotated[
        float | None, typer.Option(metavar="STRESS", help="A stress that is never exceeded.")
    ] = None,
    unit: Annotated[
        Unit | None, typer.Option(help="Convert to this, from the unit in the header.")
    ] = None,
    column: table_options.ColumnOption = None,
    sheet: table_options.SheetOption = None,
    decimal: table_options.DecimalOption = None,
    separator: table_options.SeparatorOption = None,
    encoding: table_options.EncodingOption = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the TOML section.")
    ] = None,
    plot: PlotOption = None,
    as_toml: table_options.TomlOption = False,
    as_json: JsonOption = False,
) -> None:
    """Fit the largest stress in a flight or an hour."""
    from riskengine.fitting.stress import fit_exceedances, fit_maxima
    from riskengine.io.blocks import toml_block
    from riskengine.io.files import check_outputs, write_text
    from riskengine.io.tables.fields import rank
    from riskengine.io.tables.reader import Field, read_table
    from riskengine.model.exceedance import EXCEEDANCE_COLUMNS

    table_options.one_output(as_json, as_toml)
    check_outputs([output, plot], [path])
    given = {"block_hours": block_hours, "block_flights": block_flights, "points": points}
    given |= {"hours_per_flight": hours_per_flight}
    options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if maxima and options:
        flag = "--" + next(iter(options)).replace("_", "-")
        raise InputError("does not go with --maxima", "remove it", flag)
    if maxima and per is None:
        raise InputError("is missing", "say what each maximum covers: flight or hour", "--per")
    if not maxima and (block_hours is None) == (block_flights is None):
        fix = "give one of --block-hours and --block-flights, or --maxima for recorded maxima"
        raise InputError("the exceedances need one block", fix)

    stress, count = EXCEEDANCE_COLUMNS
    fields = [Field(stress.name, aliases=(*stress.aliases, "maximum"), unit=unit and unit.value)]
    fields += [] if maxima else [Field(count.name, aliases=count.aliases, unit="1")]
    reading = table_options.reading(column, sheet, decimal, separator, encoding)
    table = read_table(path, fields, by_position=True, **reading)
    options |= {"per": per and per.value, "cutoff": cutoff}
    if maxima:
        for header in map(table.header, table.others()):
            if rank(Field(count.name, aliases=count.aliases), header) is not None:
                fix = "give --block-hours for an exceedance curve, or one maximum to a row"
                raise InputError(f"has a column {header!r}, which --maxima ignores", fix, file=path)
            table.notes.append(f"column {header!r} is not used")
    with blaming(path):
        if maxima:
            fit = fit_maxima(table[stress.name], **options)
        else:
            table.require(table[count.name] >= 0, count.name, "is negative", "correct it")
            fit = fit_exceedances(table[stress.name], table[count.name], **options)
    stress_unit = unit.value if unit else table.unit(stress.name)
    warnings = [*table.notes, *fit.warnings]

    text = toml_block("", fit.section.to_dict(), "max_stress") + "\n"
    if output is not None:
        write_text(output, text)
    if plot is not None:
        from riskengine.report.plots.input_fits import plot_stress_fit
        from riskengine.report.plots.style import save_figure

        save_figure(plot_stress_fit(fit, unit=stress_unit), plot)
    if as_json:
        keys = ("location", "scale")
        errors = fit.standard_errors and dict(zip(keys, fit.standard_errors, strict=True))
        answer = {"distribution": "gumbel", "per": fit.section.per, "unit": stress_unit}
        print_json(
            {
                **answer,
                "parameters": {key: getattr(fit.section, key) for key in keys},
                "standard_errors": errors,
                "max_stress": fit.section.to_dict(),
                "toml": text,
                "points": {
                    "stress": fit.stresses,
                    "probability": fit.probabilities,
                    "used": fit.used,
                },
                "warnings": warnings,
            }
        )
    else:
        if not as_toml:
            _print(fit, stress_unit)
        say(text.rstrip())
    warn(warnings)
    for written in filter(None, (output, plot)):
        note(f"Wrote {written}")
