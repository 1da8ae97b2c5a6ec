"""`riskengine fit eifs`."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.commands.fit.common import BlockOption, fit_outputs, flag, time_in
from riskengine.cli.spelling import Flags
from riskengine.cli.table_options import TomlOption, reads_table
from riskengine.core.spelling import spelled_by

# The flags that are not named after their fields in the request, or their keys in a section.
_RENAMED = {
    "fit": "--distribution",
    "interpolation": "--linear",
    "anchor": "--at",
    "anchor.at": "--at",
    "anchor.inspected": "--inspected",
    "anchor.cracked": "--cracked",
    "anchor.size": "--size",
}


class Family(enum.StrEnum):
    LOGNORMAL = "lognormal"
    WEIBULL = "weibull"


class TimeUnit(enum.StrEnum):
    HOURS = "hours"
    FLIGHTS = "flights"


class Length(enum.StrEnum):
    IN = "in"
    MM = "mm"
    M = "m"


def _text(choice: enum.StrEnum | None) -> str | None:
    return None if choice is None else choice.value


@reads_table()
@reads_table("growth_reading", "growth")
def command(
    findings: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FINDINGS]",
            help="A table of time, crack size (0 for none) and perhaps a count.",
        ),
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
        typer.Option(
            "--case", metavar="CASE", help="Take the growth curve from this case instead."
        ),
    ] = None,
    crack: Annotated[float | None, flag("SIZE", "The common size to regress to.")] = None,
    distribution: Annotated[
        Family | None,
        typer.Option(help="The distribution of the time to --crack.  [default: lognormal]"),
    ] = None,
    detectable: Annotated[
        float | None,
        flag("SIZE", "The smallest crack that a clear inspection rules out.  [default: --crack]"),
    ] = None,
    at: Annotated[
        str | None, flag("TIME", "One finding: when your own fleet was inspected.")
    ] = None,
    inspected: Annotated[
        int | None, flag("N", "One finding: how many locations were inspected.")
    ] = None,
    cracked: Annotated[
        int | None, flag("N", "One finding: how many were cracked.  [default: 1]")
    ] = None,
    size: Annotated[
        float | None,
        typer.Option(
            "--size", metavar="SIZE", help="One finding: the size found.  [default: --crack]"
        ),
    ] = None,
    sigma: Annotated[float | None, flag("S", "An assumed standard deviation of ln time.")] = None,
    shape: Annotated[
        float | None, flag("B", "An assumed Weibull shape, in place of --sigma.")
    ] = None,
    time: Annotated[
        TimeUnit | None, typer.Option(help="The unit of time.  [default: hours]")
    ] = None,
    length: Annotated[
        Length | None,
        typer.Option("--length", "--unit", help="The unit of size.  [default: the curve's]"),
    ] = None,
    linear: Annotated[
        bool, typer.Option("--linear", help="Interpolate --growth in size, not in ln size.")
    ] = False,
    *,
    reading: dict[str, Any],
    growth_reading: dict[str, Any],
    output: BlockOption = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_toml: TomlOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Turn crack findings into an initial size distribution.

    Give FINDINGS to fit them, with --sigma or --shape if the cracks are too few to show their
    scatter. Give --at and --inspected to place the distribution by one finding (Liao Eq. 6), with
    its scatter from --sigma, --shape or FINDINGS. Give --case alone to see the case's own fit.

    The roles for --column are time, crack, cracked and count; for --growth-column, time and crack.
    """
    from riskengine.fitting.requests import EifsRequest
    from riskengine.io.case import load_case_and_sources
    from riskengine.io.fits import fit_eifs_table
    from riskengine.report.answers.fits.eifs import describe

    loaded, sources = (None, []) if case is None else load_case_and_sources(case)
    when = time_in(time or "hours", at, "--at")
    anchor = {"at": when, "inspected": inspected, "cracked": cracked, "size": size}
    outputs = fit_outputs([findings, growth, *sources], output, plot, csv, report, as_json, as_toml)
    with spelled_by(Flags(_RENAMED)):
        request = EifsRequest.of(
            crack=crack,
            distribution=_text(distribution),
            detectable=detectable,
            anchor={key: value for key, value in anchor.items() if value is not None} or None,
            sigma=sigma,
            shape=shape,
            time=_text(time),
            length=_text(length),
            interpolation="linear" if linear else "log",
        )
        fit = fit_eifs_table(
            findings, request, reading, growth=growth, growth_reading=growth_reading, case=loaded
        )
    outputs.deliver(describe(fit))
