"""`riskengine chart`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.commands.fit.common import BlockOption, fit_outputs, option, run, time_in
from riskengine.cli.table_options import TomlOption, few, reads_table


def _hours(flag: str, texts: list[str] | None) -> list[float | None]:
    return [time_in("hours", text, flag) for text in few(flag, texts)]


@reads_table()
@reads_table("growth_reading", "growth")
def command(
    table: Annotated[
        Path | None, typer.Argument(help="Fleet A's findings: tail number, hours, cracked, size.")
    ] = None,
    hours: Annotated[
        list[str] | None,
        option("HOURS", "Summary: the cracked aircraft's hours. Several are averaged."),
    ] = None,
    cracked: Annotated[int | None, option(None, "Summary: how many have cracked.")] = None,
    fleet: Annotated[int | None, option(None, "Summary: how many were inspected.")] = None,
    percent_cracked: Annotated[
        float | None, option(None, "Summary: in place of the counts.")
    ] = None,
    test_article: Annotated[
        float | None,
        option("PERCENTILE", "Summary: a fatigue test of this percentile, such as 50."),
    ] = None,
    point_probability: Annotated[
        float | None, option(None, "Summary: the probability itself.")
    ] = None,
    log_sd: Annotated[
        float | None, option(None, "Assumed SD of log10 hours.  [default: 0.11]")
    ] = None,
    severity: Annotated[float, option(None, "Fleet A's severity over fleet B's.")] = 1.0,
    growth_hours: Annotated[
        str | None, option("HOURS", "From cracking to failure, in fleet B.")
    ] = None,
    growth: Annotated[
        str,
        option("constant|scattered", "One growth time for all, or one that scatters as lives do."),
    ] = "constant",
    probability: Annotated[
        list[float] | None,
        option(None, "Find the hours at this. May be repeated.  [default: 0.001]"),
    ] = None,
    at: Annotated[
        list[str] | None, option("HOURS", "Find the probability. May be repeated.")
    ] = None,
    event: Annotated[
        str, option("cracking|failure", "Where the plot's intercepts are.")
    ] = "cracking",
    fi_rate: Annotated[
        float | None, option(None, "Fleet B's fatigue index per 1,000 hours.")
    ] = None,
    outlier: Annotated[
        list[str] | None, option("TAIL", "Leave out of the trendline only. May be repeated.")
    ] = None,
    exclude: Annotated[
        list[str] | None, option("TAIL", "Leave out altogether. May be repeated.")
    ] = None,
    at_median: Annotated[
        list[str] | None,
        option("HOURS", "Plot the cracks at these hours at a probability of 0.5."),
    ] = None,
    growth_curve: Annotated[
        Path | None, option("FILE", "Fleet A's hours and crack size, to normalise the sizes.")
    ] = None,
    crack: Annotated[float | None, option("SIZE", "The nominal crack size.")] = None,
    critical_crack: Annotated[
        float | None, option("SIZE", "Take the growth hours from the curve, up to this size.")
    ] = None,
    repeat_inspections: Annotated[
        bool, typer.Option("--repeat-inspections", help="Keep each tail's first crack or last row.")
    ] = False,
    all_cracked: Annotated[
        bool, typer.Option("--all-cracked", help="Every row is cracked.")
    ] = False,
    title: Annotated[str, option(None, "The plot's title.")] = "",
    fleet_a: Annotated[str, option("NAME", "The fleet that the data are from.")] = "fleet A",
    fleet_b: Annotated[str, option("NAME", "The fleet that the answer is for.")] = "fleet B",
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
    """Chart a fleet's probability of cracking and failure (DSTO-TR-2332).

    The roles for --column are tail, location, hours, cracked, censored and size.
    """
    summary = {
        "hours": _hours("--hours", hours) or None,
        "cracked": cracked,
        "fleet": fleet,
        "percent_cracked": percent_cracked,
        "test_article": test_article,
        "point_probability": point_probability,
    }
    keys = {
        "summary": {key: value for key, value in summary.items() if value is not None},
        "log_sd": log_sd,
        "severity": severity,
        "growth_hours": time_in("hours", growth_hours, "--growth-hours"),
        "growth": growth,
        "outliers": few("--outlier", outlier),
        "exclude": few("--exclude", exclude),
        "at_median": _hours("--at-median", at_median),
        "growth_curve": growth_curve,
        "growth_reading": growth_reading,
        "crack": crack,
        "critical_crack": critical_crack,
        "repeat_inspections": repeat_inspections,
        "all_cracked": all_cracked,
    }
    asked = {"probabilities": few("--probability", probability), "hours": _hours("--at", at)}
    names = {"event": event, "title": title, "fleet_a": fleet_a, "fleet_b": fleet_b}
    outputs = fit_outputs(output, plot, csv, report, as_json, as_toml)
    run("chart", table, keys | reading, outputs, [growth_curve], **asked, **names, fi_rate=fi_rate)
