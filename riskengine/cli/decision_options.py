"""Options and output that schedule, update, sensitivity and bands share. No heavy import."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli.common import announcing_compilation, note
from riskengine.errors import InputError

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from riskengine.model.case import Case

_MOST_ROWS = 12
# The fields by which the functions name their options.
_OPTIONS = {
    *("limit", "method", "horizon", "first", "visits", "max-inspections", "flight", "change"),
    *("inspection cost", "repair cost", "failure cost", "sweep", "confidence", "draws", "plot"),
}

CaseArgument = Annotated[Path, typer.Argument(metavar="CASE", help="A case file, or a result.")]
MethodOption = Annotated[
    str | None, typer.Option(metavar="M", help="The SFPOF method.  [default: the case's first]")
]
MethodsOption = Annotated[
    list[str] | None,
    typer.Option("--method", metavar="M", help="A method, in place of the case's. Repeatable."),
]
LimitOption = Annotated[
    float | None,
    typer.Option(metavar="P", help="The limit per flight.  [default: the case's lowest, or 1e-7]"),
]
CsvOption = Annotated[
    Path | None, typer.Option("--csv", metavar="FILE", help="Export a table to .csv or .xlsx.")
]


def opened(path: Path, output: Path | None, plot: Path | None, csv: Path | None) -> Case:
    """Load a case, and refuse outputs that could not be written."""
    from riskengine.io.case import load_case_and_sources
    from riskengine.io.files import check_outputs
    from riskengine.io.spreadsheet import check_table_name

    case, sources = load_case_and_sources(path)
    check_outputs([output, plot, csv], sources)
    if csv is not None:
        check_table_name(csv)
    return case


@contextlib.contextmanager
def working_on(path: Path) -> Iterator[None]:
    """Name the option, or else the case file, in any input error."""
    try:
        with announcing_compilation():
            yield
    except InputError as error:
        if error.field in _OPTIONS:
            option = "--" + error.field.replace(" ", "-")
            raise InputError(error.problem, error.fix, option) from None
        raise (error if error.field.startswith("--") else error.within(path)) from None


def with_methods(case: Case, methods: Sequence[str] | None) -> Case:
    """The case with these methods, if any are given."""
    from riskengine.decision.runs import checked_method

    chosen = tuple(dict.fromkeys(checked_method(case, method) for method in methods or ()))
    return case.replace(analysis=case.analysis.replace(methods=chosen)) if chosen else case


def number(text: str, option: str, fix: str = "give a number, with a decimal point") -> float:
    """A finite number."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{text[:40]!r} is not a number", fix, option)
    return value


def flights_in(text: str, case: Case, option: str) -> float:
    """A time in flights, which may be written in hours, as in 6000h."""
    from riskengine import limits

    fix = "give a whole number of flights, or hours with an h, as in 6000h"
    given = text.strip().lower()
    flights = number(given.removesuffix("h"), option, fix)
    if given.endswith("h"):
        flights /= case.usage.hours_per_flight
    elif not flights.is_integer():
        raise InputError(f"{text[:40]!r} is not a whole flight", fix, option)
    if not 1 <= flights <= limits.FLIGHTS:
        fix = f"stay from 1 to {limits.FLIGHTS}, with no thousands marks"
        raise InputError(f"is {flights:g} flights", fix, option)
    return flights


def flight_at(text: str | None, case: Case, option: str) -> int | None:
    """The flight whose end is nearest to a time, if one is given."""
    return None if text is None else math.floor(flights_in(text, case, option) + 0.5)


def when(flight: float | None, hours_per_flight: float) -> str:
    """A flight with its hours; no flight, NaN and infinity mean that it never comes."""
    if flight is None or not math.isfinite(flight):
        return "not reached"
    return f"{flight:.0f} ({flight * hours_per_flight:.0f} h)"


def spread_rows(count: int) -> list[int]:
    """The first and last of `count` rows, and enough between to show the trend."""
    return sorted({round(row * (count - 1) / (_MOST_ROWS - 1)) for row in range(_MOST_ROWS)})


def dataset_as_json(result: xr.Dataset) -> dict[str, Any]:
    """A whole dataset: each variable as nested lists, with their order under `dimensions`."""
    answer = {key: value for key, value in result.attrs.items() if key != "inputs"}
    answer["warnings"] = result.attrs["warnings"].splitlines()
    answer["dimensions"] = {name: list(v.dims) for name, v in result.variables.items() if v.dims}
    return answer | {str(name): variable.values for name, variable in result.variables.items()}


def write_outputs(
    result: xr.Dataset,
    output: Path | None,
    plot: Path | None,
    draw: Callable[[], Figure],
    csv: Path | None,
    columns: Sequence[str],
) -> None:
    """Write the dataset, its figure, and its variables `columns` with a row for each value."""
    if output is not None:
        from riskengine.io.netcdf import save_result

        save_result(result, output)
    if csv is not None:
        from riskengine.io.spreadsheet import write_table

        chosen = result[[name for name in columns if name in result]]
        table = chosen.to_dataframe(dim_order=result[columns[0]].dims).reset_index()
        write_table(csv, list(table.columns), list(table.itertuples(index=False)))
    if plot is not None:
        from riskengine.report.plots.style import save_figure

        save_figure(draw(), plot)
    for written in filter(None, (output, csv, plot)):
        note(f"Wrote {written}")
