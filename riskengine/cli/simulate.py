"""`riskengine simulate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli.common import (
    JsonOption,
    OutputOption,
    PlotOption,
    announcing_compilation,
    note,
    print_json,
    print_table,
    progress,
    say,
    warn,
)
from riskengine.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from riskengine.fleet.inputs import Fleet


def _overridden(fleet: Fleet, **options: Any) -> Fleet:
    """The fleet, with `[simulation]` keys replaced by the flags that were given."""
    for key, value in options.items():
        try:
            if value is not None:
                fleet = fleet.replace(simulation=fleet.simulation.replace(**{key: value}))
        except InputError as error:
            raise InputError(error.problem, error.fix, f"--{key}") from None
    return fleet


def _nested(dataset: xr.Dataset) -> dict[str, Any]:
    """Each variable as dictionaries, keyed by the labels of its dimensions."""

    def nest(values: Any, dimensions: tuple[Any, ...]) -> Any:
        if not dimensions:
            return values
        pairs = zip(labels[dimensions[0]], values, strict=True)
        return {label: nest(inner, dimensions[1:]) for label, inner in pairs}

    labels = {name: dataset[name].values.tolist() for name in dataset.dims}
    return {str(name): nest(array.values.tolist(), array.dims) for name, array in dataset.items()}


def _by_element(summary: xr.Dataset) -> dict[str, Any]:
    variables = _nested(summary.transpose("element", ...))
    elements = summary["element"].values.tolist()
    return {key: {name: values[key] for name, values in variables.items()} for key in elements}


def _as_json(result: xr.Dataset) -> dict[str, Any]:
    from riskengine.fleet.summary import compare, summarise
    from riskengine.report.fleet_tables import event_rows

    totals, changes = summarise(result), compare(result)
    by_element = summarise(result, by_element=True)
    answer = {
        **{key: result.attrs[key] for key in ("title", "aircraft", "service_life", "seed")},
        "replications": result.sizes["replication"],
        "programmes": [
            {
                "name": name,
                "totals": _nested(totals.sel(programme=name)),
                "against_first": _nested(changes.sel(programme=name)),
                "elements": _by_element(by_element.sel(programme=name)),
            }
            for name in result["programme"].values.tolist()
        ],
        "warnings": result.attrs["warnings"].splitlines(),
    }
    if "logged_element" in result.attrs:
        headers, rows = event_rows(result)
        answer["logged_element"] = result.attrs["logged_element"]
        answer["events"] = [dict(zip(headers, row, strict=True)) for row in rows]
    return answer


def _print(result: xr.Dataset, with_events: bool) -> None:
    from riskengine.report.fleet_tables import event_table, simulation_tables

    about, elements = result.attrs, int(result["element_count"].sum())
    if about["title"]:
        say(about["title"])
    say(
        f"Aircraft: {about['aircraft']:,}. Elements on each: {elements:,}."
        f" Service life: {about['service_life']:,.0f} h."
        f" Replications: {result.sizes['replication']:,}. Seed: {about['seed']}."
    )
    tables = simulation_tables(result)
    # The answer comes last, where the terminal leaves it in view.
    headline = 2 if result.sizes["programme"] > 1 else 1
    events = [event_table(result)] if with_events else []
    for table in (*events, *tables[headline:], *tables[:headline]):
        say(f"\n{table.title}\n")
        print_table(table.headers, table.rows, left=table.left)


def command(
    path: Annotated[
        Path, typer.Argument(metavar="FLEET", help="A fleet file, or a result to rerun.")
    ],
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The random seed.  [default: the file's, or 0]")
    ] = None,
    replications: Annotated[
        int | None,
        typer.Option(metavar="N", help="Fleet lives to simulate.  [default: the file's, or 20]"),
    ] = None,
    output: OutputOption = None,
    plot: PlotOption = None,
    csv: Annotated[
        Path | None,
        typer.Option("--csv", metavar="FILE", help="Export every estimate to .csv or .xlsx."),
    ] = None,
    log: Annotated[
        str | None,
        typer.Option(
            metavar="ELEMENT", help="List the events of one element: NAME or NAME:NUMBER."
        ),
    ] = None,
    events: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write those events to .csv or .xlsx.")
    ] = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Threads to run on.  [default: all cores]")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Simulate and compare a fleet's inspection programmes (SAIFE).

    For an example, run `riskengine init --example narrow-body`.
    """
    from riskengine.fleet.simulation import simulate
    from riskengine.io.files import check_outputs, is_result_file
    from riskengine.io.fleet import read_fleet
    from riskengine.io.netcdf import save_result
    from riskengine.io.spreadsheet import check_table_name, write_table
    from riskengine.report.fleet_tables import estimate_rows, event_rows

    fleet, sources, notes = read_fleet(path)
    fleet = _overridden(fleet, seed=seed, replications=replications, log=log)
    if events is not None and fleet.simulation.log is None:
        raise InputError("needs an element", f"add --log {fleet.elements[0].name}", "--events")
    check_outputs([plot, csv, events], sources)
    # A result holds all of its inputs, so a rerun may replace it.
    check_outputs([output, plot, csv, events], [] if is_result_file(path) else sources)
    for table in filter(None, (csv, events)):
        check_table_name(table)

    with announcing_compilation(), progress("Elements simulated") as advance:
        result = simulate(fleet, threads=threads, progress=advance)
    warnings = [*notes, *result.attrs["warnings"].splitlines()]
    result.attrs["warnings"] = "\n".join(warnings)

    if output is not None:
        save_result(result, output)
    if csv is not None:
        write_table(csv, *estimate_rows(result), sheet="Estimates")
    if events is not None:
        write_table(events, *event_rows(result), sheet="Events")
    if plot is not None:
        from riskengine.report.plots.simulation import plot_simulation
        from riskengine.report.plots.style import save_figure

        save_figure(plot_simulation(result), plot)
    if as_json:
        print_json(_as_json(result))
    else:
        _print(result, with_events=fleet.simulation.log is not None and events is None)
    warn(warnings)
    for written in filter(None, (output, csv, events, plot)):
        note(f"Wrote {written}")
