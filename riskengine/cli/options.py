"""Flags that mean the same in every command. Nothing here imports a heavy package."""

from __future__ import annotations

import enum
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.core.errors import InputError
from riskengine.core.text import quoted

_PICTURES = (".png", ".svg", ".pdf")
_TABLES = (".csv", ".xlsx")
_PAGES = (".html", ".htm")
# The flag that writes each kind of file other than a result.
_WRITTEN_BY = {
    **dict.fromkeys((*_TABLES, ".xls"), "--csv"),
    **dict.fromkeys(_PICTURES, "--plot"),
    **dict.fromkeys(_PAGES, "--report"),
    ".json": "--json",
}


class Solver(enum.StrEnum):
    """The choices of --solver."""

    QUADRATURE = "quadrature"
    MONTE_CARLO = "monte-carlo"


def check_ending(path: Path | None, flag: str, what: str, endings: tuple[str, ...]) -> Path | None:
    """Refuse a name that does not end as such a file does."""
    if path is not None and path.suffix.lower() not in endings:
        fix = f"end the name with {' or '.join(endings)}"
        if endings == _PAGES:
            fix += ". For a PDF, print the page from a browser"
        raise InputError(f"is not a known kind of {what}", fix, flag, path)
    return path


def page_name(path: Path | None, flag: str) -> Path | None:
    """Refuse a name that is not a web page's."""
    return check_ending(path, flag, "web page", _PAGES)


def table_name(path: Path | None, flag: str) -> Path | None:
    """Refuse a name that is not a spreadsheet's."""
    return check_ending(path, flag, "table", _TABLES)


def not_a_table(path: Path | None) -> Path | None:
    """Refuse for --output a name that promises a table, a picture or a page."""
    if path is not None and path.suffix.lower() in _WRITTEN_BY:
        fix = f"use {_WRITTEN_BY[path.suffix.lower()]} for that, or end the name with .h5"
        raise InputError(f"does not write {path.suffix} files", fix, "--output", path)
    return path


def _file(flag: str, what: str, endings: tuple[str, ...], text: str) -> Any:
    """A flag that names a file to write, which must have one of the `endings`."""

    def check(path: Path | None) -> Path | None:
        return check_ending(path, flag, what, endings)

    return typer.Option(flag, metavar="FILE", callback=check, help=text)


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text)


CaseArgument = Annotated[
    Path,
    typer.Argument(metavar="CASE", help="A case file, or a result file, which holds its case."),
]

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object, not a table.")]
OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        callback=not_a_table,
        help="Write the result (netCDF-4, such as .h5).",
    ),
]
PlotOption = Annotated[
    Path | None, _file("--plot", "picture", _PICTURES, "Draw to a .png, .svg or .pdf.")
]
CsvOption = Annotated[
    Path | None, _file("--csv", "table", _TABLES, "Export the numbers to .csv or .xlsx.")
]
ReportOption = Annotated[
    Path | None, _file("--report", "web page", _PAGES, "Write the whole answer to an .html page.")
]

MethodOption = Annotated[
    str | None, _option("M", "The SFPOF method.  [default: the case's first]", "--method")
]
MethodsOption = Annotated[
    list[str] | None, _option("M", "A method, in place of the case's. Repeatable.", "--method")
]
LimitOption = Annotated[
    float | None,
    _option("P", "The limit per flight.  [default: the case's lowest, or 1e-7]", "--limit"),
]
LimitsOption = Annotated[
    list[float] | None,
    _option("P", "A limit per flight, in place of the case's. Repeatable.", "--limit"),
]
ToleranceOption = Annotated[
    float | None, _option("T", "The relative numerical error to aim for.  [default: the case's]")
]
HorizonOption = Annotated[
    str | None,
    _option(
        "TIME",
        "The last time to analyse, from new, as in 9000h or 6000f.  [default: the case's]",
        "--horizon",
    ),
]
SolverOption = Annotated[
    Solver | None,
    typer.Option(help="How to solve the case.  [default: quadrature, wherever it applies]"),
]
SeedOption = Annotated[int | None, _option("N", "The seed of the random numbers.")]
ThreadsOption = Annotated[int | None, _option("N", "Threads to sample on.  [default: all cores]")]
WorkersOption = Annotated[
    int | None, _option("N", "Processes to run on this machine.  [default: all cores]")
]
SchedulerOption = Annotated[str | None, _option("ADDRESS", "Run on this Dask scheduler.")]

AircraftOption = Annotated[
    str | None,
    _option("CLASS", "The class of aircraft: passenger, military, ejection-seat or uav."),
]
SeverityOption = Annotated[
    str | None, _option("A..E", "The hazard's severity: A catastrophic to E negligible.")
]
MatrixOption = Annotated[
    Path | None, _option("FILE", "Your authority's risk matrix, in place of the provisional one.")
]
ClassifyingMethodOption = Annotated[
    str | None,
    _option("M", "The SFPOF method.  [default: lincoln, or the case's first]", "--method"),
]
PeriodOption = Annotated[
    str | None,
    _option("TIME", "The coming period to assess, as in 500h or 300f.  [default: to the horizon]"),
]


def finite(text: str, flag: str, fix: str = "give a number, with a decimal point") -> float:
    """The finite number in a flag's text."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} is not a number", fix, flag)
    return value


def refuse(flags: dict[str, Any], problem: str) -> None:
    """Refuse the first of these flags that was used. `flags` holds the value of each."""
    for flag, value in flags.items():
        if value is not None and value is not False:
            raise InputError(problem, "remove it", flag)
