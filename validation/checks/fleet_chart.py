"""The fleet chart: the worked sheets of DSTO-TR-2332 (Murtagh and Maxfield, 2009)."""

from collections.abc import Iterator
from pathlib import Path

from riskengine.fitting import AveragedPoint, Findings, fleet_chart
from riskengine.report.plots.fits.chart import plot_chart
from riskengine.report.plots.style import save_figure
from validation.checks._printed import printed
from validation.reference import Comparison

# Fig. 13: the first 19 of these 25 aircraft had cracked.
FINDINGS = Findings([9609, 10772, 12000, *[12237] * 10, *[12237.1] * 12], [1] * 19 + [0] * 6)
SETTINGS = {"log_sd": 0.1, "severity": 1.16, "growth_hours": 2000}


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    pair = AveragedPoint.from_counts([5000, 6000], cracked=2, fleet=4)
    yield printed("Averaged point, hours", "Section 3", pair.hours, "5477")
    yield printed("Averaged point, probability", "Section 3", pair.probability, "0.375")

    summary = fleet_chart(AveragedPoint.from_counts(5000, cracked=1, fleet=66), **SETTINGS)
    for what, value, figure in (
        ("Median, fleet A", summary.median_a, "8233.4"),
        ("Median, fleet B", summary.median_b, "9550.8"),
        ("Median to failure", summary.median_failure, "11550.8"),
        ("Hours at 2.5% cracked", summary.hours_at(0.025), "6082"),
        ("Cracked at 13,500 h", summary.probability_at(13_500), "0.934"),
    ):
        yield printed(what, "Fig. 9", value, figure)

    detailed = fleet_chart(FINDINGS, at_median=[12_237], **SETTINGS)
    line, ranked = detailed.trendline, fleet_chart(FINDINGS, **SETTINGS).trendline
    for what, value, figure in (
        ("Log average, cracked", detailed.point.hours, "11989.146"),
        ("Log average, fleet", detailed.ranked.fleet_log_average, "12048.193"),
        ("Median, fleet A", detailed.median_a, "12709.34"),
        ("Hours at 2.5% failed", detailed.hours_at(0.025, "failure"), "11388"),
        ("Failed at 13,500 h", detailed.probability_at(13_500, "failure"), "0.140"),
        ("Trendline as plotted, slope", line.slope, "18.40999"),
        ("Trendline as plotted, intercept", line.intercept, "-75.31840"),
        ("Trendline as plotted, R^2", line.r_squared, "0.790001"),
    ):
        yield printed(what, "Figs. 12 and 13", value, figure)
    # The template finds its median with Excel's Solver, which stopped short of 0.4 (cell K9).
    # That adds 0.003 h, and turns the exact 14742.8326 into a printed 14742.84.
    solved = fleet_chart(AveragedPoint(detailed.point.hours, 0.399999648), **SETTINGS)
    source = "Fig. 12, at Solver's 0.399999648"
    yield printed("Median, fleet B", source, solved.median_b, "14742.84")
    yield printed("Median to failure", source, solved.median_failure, "16742.84")
    yield printed("Trendline by rank, slope", "Recomputed", ranked.slope, "17.1221")
    yield printed("Trendline by rank, R^2", "Recomputed", ranked.r_squared, "0.4284")
    figure = plot_chart(
        detailed, event="failure", probabilities=[0.025], hours=[13_500], title="DSTO-TR-2332"
    )
    save_figure(figure, figures / "fleet-chart.png")
