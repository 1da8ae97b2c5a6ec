"""`riskengine chart`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.commands.fit.common import BlockOption, fit_outputs, flag, time_in
from riskengine.cli.spelling import Flags
from riskengine.cli.table_options import TomlOption, few, reads_table
from riskengine.core.spelling import spelled_by

# The flags that are not named after their fields in the request, or their keywords in `describe`.
_RENAMED = {
    "summary.hours": "--hours",
    "summary.cracked": "--cracked",
    "summary.fleet": "--fleet",
    "summary.percent_cracked": "--percent-cracked",
    "summary.test_article": "--test-article",
    "summary.point_probability": "--point-probability",
    "outliers": "--outlier",
    "columns": "--column",
    "probabilities": "--probability",
    "hours": "--at",
}


def _hours(name: str, texts: list[str] | None) -> list[Any]:
    """The values of a repeated flag, in flight hours."""
    return [time_in("hours", text, name) for text in few(name, texts)]


@reads_table()
@reads_table("growth_reading", "growth")
def command(
    table: Annotated[
        Path | None, typer.Argument(help="Fleet A's findings: tail number, hours, cracked, size.")
    ] = None,
    hours: Annotated[
        list[str] | None,
        flag("HOURS", "Summary: the cracked aircraft's hours. Several are averaged."),
    ] = None,
    cracked: Annotated[int | None, flag(None, "Summary: how many have cracked.")] = None,
    fleet: Annotated[int | None, flag(None, "Summary: how many were inspected.")] = None,
    percent_cracked: Annotated[
        float | None, flag(None, "Summary: the percentage cracked, in place of the counts.")
    ] = None,
    test_article: Annotated[
        float | None,
        flag("PERCENTILE", "Summary: a fatigue test of this percentile, such as 50."),
    ] = None,
    point_probability: Annotated[
        float | None, flag(None, "Summary: the probability of cracking at --hours.")
    ] = None,
    log_sd: Annotated[
        float | None, flag(None, "The assumed standard deviation of log10 hours.  [default: 0.11]")
    ] = None,
    severity: Annotated[float, flag(None, "Fleet A's severity over fleet B's.")] = 1.0,
    growth_hours: Annotated[
        str | None, flag("HOURS", "The hours from cracking to failure, in fleet B.")
    ] = None,
    growth: Annotated[
        str,
        flag("constant|scattered", "One growth time for all, or one that scatters as lives do."),
    ] = "constant",
    probability: Annotated[
        list[float] | None,
        flag(None, "Find the hours at this probability. May be repeated.  [default: 0.001]"),
    ] = None,
    at: Annotated[
        list[str] | None, flag("HOURS", "Find the probability at these hours. May be repeated.")
    ] = None,
    event: Annotated[
        str, flag("cracking|failure", "The line that the plot marks its intercepts on.")
    ] = "cracking",
    fi_rate: Annotated[float | None, flag(None, "Fleet B's fatigue index per 1,000 hours.")] = None,
    outlier: Annotated[
        list[str] | None,
        flag("TAIL", "Leave an aircraft out of the trendline only. May be repeated."),
    ] = None,
    exclude: Annotated[
        list[str] | None, flag("TAIL", "Leave an aircraft out altogether. May be repeated.")
    ] = None,
    at_median: Annotated[
        list[str] | None,
        flag("HOURS", "Plot the cracks at these hours at a probability of 0.5."),
    ] = None,
    growth_curve: Annotated[
        Path | None, flag("FILE", "Fleet A's hours and crack size, to normalise the sizes.")
    ] = None,
    crack: Annotated[float | None, flag("SIZE", "The nominal crack size.")] = None,
    critical_crack: Annotated[
        float | None, flag("SIZE", "Take the growth hours from the curve, up to this size.")
    ] = None,
    repeat_inspections: Annotated[
        bool,
        typer.Option(
            "--repeat-inspections",
            help="Keep each tail's first crack, or else its last inspection.",
        ),
    ] = False,
    all_cracked: Annotated[
        bool, typer.Option("--all-cracked", help="Every row is cracked.")
    ] = False,
    title: Annotated[str, flag(None, "The plot's title.")] = "",
    fleet_a: Annotated[str, flag("NAME", "The fleet that the data are from.")] = "fleet A",
    fleet_b: Annotated[str, flag("NAME", "The fleet that the answer is for.")] = "fleet B",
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
    from riskengine.fitting.requests import ChartRequest
    from riskengine.io.fits import chart_table
    from riskengine.report.answers.fleet_chart import describe

    outputs = fit_outputs([table, growth_curve], output, plot, csv, report, as_json, as_toml)
    with spelled_by(Flags(_RENAMED)):
        request = ChartRequest.of(
            summary={
                "hours": _hours("--hours", hours),
                "cracked": cracked,
                "fleet": fleet,
                "percent_cracked": percent_cracked,
                "test_article": test_article,
                "point_probability": point_probability,
            },
            log_sd=log_sd,
            severity=severity,
            growth_hours=time_in("hours", growth_hours, "--growth-hours"),
            growth=growth,
            outliers=few("--outlier", outlier),
            exclude=few("--exclude", exclude),
            at_median=_hours("--at-median", at_median),
            crack=crack,
            critical_crack=critical_crack,
            repeat_inspections=repeat_inspections,
            all_cracked=all_cracked,
        )
        chart = chart_table(
            table, request, reading, growth_curve=growth_curve, growth_reading=growth_reading
        )
        answer = describe(
            chart,
            probabilities=few("--probability", probability),
            hours=_hours("--at", at),
            fi_rate=fi_rate,
            event=event,
            title=title,
            fleet_a=fleet_a,
            fleet_b=fleet_b,
        )
    outputs.deliver(answer)
