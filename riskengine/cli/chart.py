"""`riskengine chart`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli import table_options as options
from riskengine.cli.chart_output import answer_of, show
from riskengine.cli.common import JsonOption, PlotOption, blaming, print_json, say, warn
from riskengine.errors import InputError

if TYPE_CHECKING:
    from riskengine.fitting.chart import AveragedPoint
    from riskengine.model.base import Array

# DEF STAN 00-970's value, as DSTO-TR-2332 section 3 quotes it.
_USUAL_LOG_SD = 0.11


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar)


def _summary(
    hours: list[float],
    cracked: int | None,
    fleet: int | None,
    percent: float | None,
    percentile: float | None,
    probability: float | None,
) -> "AveragedPoint":
    from riskengine.fitting.chart import AveragedPoint

    ways = (cracked, percent, percentile, probability)
    if (
        not hours
        or sum(way is not None for way in ways) != 1
        or (cracked is None) != (fleet is None)
    ):
        raise InputError(
            "the chart needs a table of findings, or one summary of them",
            "give TABLE; or --hours with one of --cracked and --fleet, --percent-cracked, "
            "--test-article or --point-probability",
        )
    if cracked is not None and fleet is not None:
        return AveragedPoint.from_counts(hours, cracked=cracked, fleet=fleet)
    if percent is not None:
        return AveragedPoint.from_percent(hours, percent=percent)
    point = AveragedPoint.from_test_article(
        hours, percentile=50 if percentile is None else percentile
    )
    return point if probability is None else AveragedPoint(point.hours, probability)


def _growth_curve(path: Path, unit: str | None, decimal: str | None, notes: list[str]) -> "Array":
    """Rows of (hours, size), with the sizes in the findings' `unit`."""
    import numpy as np

    from riskengine.io.tables.reader import Field, read_table
    from riskengine.model.table import CRACK_SIZE

    fields = (
        Field("time", aliases=("hours", "t", "flights", "cycles", "blocks"), unit="hours"),
        Field("crack", aliases=CRACK_SIZE.aliases, unit=unit),
    )
    curve = read_table(path, fields, by_position=True, decimal=decimal)
    notes += curve.notes
    if (unit is None) != (curve.unit("crack") is None):
        notes.append(f"all crack sizes are taken to be in {unit or curve.unit('crack')}")
    return np.column_stack((curve["time"], curve["crack"]))


def command(
    table: Annotated[
        Path | None, typer.Argument(help="Fleet A's findings: tail number, hours, cracked, size.")
    ] = None,
    hours: Annotated[
        list[float] | None, _option("Summary: the cracked aircraft's hours. Several are averaged.")
    ] = None,
    cracked: Annotated[int | None, _option("Summary: how many have cracked.")] = None,
    fleet: Annotated[int | None, _option("Summary: how many were inspected.")] = None,
    percent_cracked: Annotated[float | None, _option("Summary: in place of the counts.")] = None,
    test_article: Annotated[
        float | None,
        _option("Summary: a fatigue test of this percentile, such as 50.", "PERCENTILE"),
    ] = None,
    point_probability: Annotated[float | None, _option("Summary: the probability itself.")] = None,
    log_sd: Annotated[float | None, _option("Assumed SD of log10 hours.  [default: 0.11]")] = None,
    severity: Annotated[float, _option("Fleet A's severity over fleet B's.")] = 1.0,
    growth_hours: Annotated[float | None, _option("From cracking to failure, in fleet B.")] = None,
    growth: Annotated[
        str,
        _option("One growth time for all, or one that scatters as lives do.", "constant|scattered"),
    ] = "constant",
    probability: Annotated[
        list[float] | None, _option("Find the hours at this. May be repeated.  [default: 0.001]")
    ] = None,
    at: Annotated[
        list[float] | None, _option("Find the probability. May be repeated.", "HOURS")
    ] = None,
    event: Annotated[
        str, _option("Where the plot's intercepts are.", "cracking|failure")
    ] = "cracking",
    fi_rate: Annotated[float | None, _option("Fleet B's fatigue index per 1,000 hours.")] = None,
    outlier: Annotated[
        list[str] | None, _option("Leave out of the trendline only. May be repeated.", "TAIL")
    ] = None,
    exclude: Annotated[
        list[str] | None, _option("Leave out altogether. May be repeated.", "TAIL")
    ] = None,
    at_median: Annotated[
        list[float] | None,
        _option("Plot the cracks at these hours at a probability of 0.5.", "HOURS"),
    ] = None,
    growth_curve: Annotated[
        Path | None, _option("Fleet A's hours and crack size, to normalise the sizes.", "FILE")
    ] = None,
    crack: Annotated[float | None, _option("The nominal crack size.", "SIZE")] = None,
    critical_crack: Annotated[
        float | None, _option("Take the growth hours from the curve, up to this size.", "SIZE")
    ] = None,
    repeat_inspections: Annotated[
        bool, typer.Option("--repeat-inspections", help="Keep each tail's first crack or last row.")
    ] = False,
    all_cracked: Annotated[
        bool, typer.Option("--all-cracked", help="Every row is cracked.")
    ] = False,
    title: Annotated[str, _option("The plot's title.")] = "",
    fleet_a: Annotated[str, _option("The fleet that the data are from.", "NAME")] = "fleet A",
    fleet_b: Annotated[str, _option("The fleet that the answer is for.", "NAME")] = "fleet B",
    column: options.ColumnOption = None,
    sheet: options.SheetOption = None,
    decimal: options.DecimalOption = None,
    separator: options.SeparatorOption = None,
    encoding: options.EncodingOption = None,
    plot: PlotOption = None,
    as_toml: options.TomlOption = False,
    as_json: JsonOption = False,
) -> None:
    """Chart a fleet's probability of cracking and failure (DSTO-TR-2332).

    The roles for --column are tail, location, hours, cracked, censored and size.
    """
    from riskengine.fitting.chart import EVENTS, fleet_chart
    from riskengine.fitting.checks import among, within
    from riskengine.fitting.findings import hours_to_grow
    from riskengine.io.blocks import life_block
    from riskengine.io.files import check_outputs
    from riskengine.io.readers.field_data import read_fleet

    options.one_output(as_json, as_toml)
    check_outputs([plot], [path for path in (table, growth_curve) if path])
    among("--event", event, EVENTS)
    probabilities, times = options.few("--probability", probability), options.few("--at", at)
    probabilities = probabilities or [0.001] * (not times or fi_rate is not None)
    if crack is not None:
        within("--crack", crack)
    summary = (cracked, fleet, percent_cracked, test_article, point_probability)
    notes, size_unit = [], None
    source: Any
    if table is None:
        if exclude or column or sheet or repeat_inspections or all_cracked:
            raise InputError("an option about a table is given, but no table", "give TABLE")
        source = _summary(options.few("--hours", hours), *summary)
    elif hours or any(value is not None for value in summary):
        fix = "give the table or the summary; --at asks for the probability at given hours"
        raise InputError("both a table and summary data are given", fix)
    else:
        with blaming(table):
            reading = options.reading(column, sheet, decimal, separator, encoding)
            listed = read_fleet(table, all_cracked=all_cracked, **reading)
            source = listed.findings.without(options.few("--exclude", exclude))
            source = source.one_per_name()[0] if repeat_inspections else source
        notes, size_unit = listed.notes, listed.size_unit
    if critical_crack is not None and (growth_curve is None or growth_hours is not None):
        fix = "give it with --growth-curve, and without --growth-hours"
        raise InputError("takes the growth hours from a curve", fix, "--critical-crack")
    if growth_curve is not None:
        if crack is None:
            raise InputError("needs the nominal crack size", "give --crack", "--growth-curve")
        curve = _growth_curve(growth_curve, size_unit, decimal, notes)
        unsized = sum(size != size for size in source.sizes[source.cracked]) if table else 0
        if unsized:
            notes.append(f"cracks of unknown size ({unsized}) are taken to be of the nominal size")
        with blaming(growth_curve):
            source = source.normalised(curve, crack) if table else source
            if critical_crack is not None:
                within("--critical-crack", critical_crack, crack)
                growth_hours = severity * float(hours_to_grow(curve, crack, critical_crack)[0])
    if log_sd is None:
        notes.append(
            f"the SD of log10 hours is assumed to be {_USUAL_LOG_SD}: set it with --log-sd"
        )
    chart = fleet_chart(
        source,
        log_sd=_USUAL_LOG_SD if log_sd is None else log_sd,
        severity=severity,
        growth_hours=growth_hours or 0.0,
        growth=growth,
        outliers=options.few("--outlier", outlier),
        at_median=options.few("--at-median", at_median),
    )
    answer, notes = answer_of(chart, probabilities, times, fi_rate), [*notes, *chart.warnings]
    block = life_block(chart.distribution.to_dict(), "hours", crack, "Time to cracking in fleet B")
    if as_toml:
        say(block)
    elif as_json:
        print_json({**answer, "toml": block, "warnings": notes})
    else:
        show(answer, fleet_a, fleet_b)
    warn(notes)
    if plot:
        from riskengine.report.plots.chart import plot_chart
        from riskengine.report.plots.style import save_figure

        names = {"title": title, "fleet_a": fleet_a, "fleet_b": fleet_b}
        figure = plot_chart(chart, event=event, probabilities=probabilities, hours=times, **names)
        save_figure(figure, plot)
