"""The fleet cumulative probability chart, described."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from riskengine.core.spelling import option
from riskengine.fitting.chart.result import EVENTS, FleetChart, RankedCracks
from riskengine.fitting.checks import PROBABILITY_RANGE, among, within
from riskengine.fitting.life.result import LifeFit
from riskengine.io.formats.blocks import life_block
from riskengine.report.answer import Answer, Block, TextTable
from riskengine.report.answers.fits.common import fit_answer, sheet_of
from riskengine.report.words import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_RANKS_SHOWN = 60
_USUAL_PROBABILITY = 0.001
_SETTINGS = (
    "log_sd",
    "severity",
    "growth_hours",
    "growth",
    "median_a",
    "median_b",
    "median_failure",
)
_HEADERS = {
    "hours_at": (
        "Probability",
        "Hours to cracking",
        "Hours to failure",
        "FI, cracking",
        "FI, failure",
    ),
    "probability_at": ("Hours", "Probability of cracking", "Probability of failure"),
}


def _likelihood(fit: LifeFit | None) -> dict[str, Any] | None:
    if fit is None:
        return None
    median = fit.estimates()["median"]
    return {
        "median": median.value,
        "log_sd": fit.parameters["sigma"] / math.log(10),
        "median_bounds": [median.lower, median.upper],
        "warnings": fit.warnings,
    }


def _findings(chart: FleetChart, ranked: RankedCracks) -> dict[str, Any]:
    line = chart.trendline
    columns = ranked.hours, ranked.probabilities, ranked.scores, ranked.assumed, ranked.in_trend
    keys = ("name", "hours", "probability", "score", "assumed_hours", "in_trend")
    rows = zip(ranked.names, *(column.tolist() for column in columns), strict=True)
    return {
        "fleet": ranked.fleet,
        "cracked": ranked.hours.size,
        "fleet_log_average": ranked.fleet_log_average,
        "trendline": line
        and {**dataclasses.asdict(line), "median": line.median, "log_sd": line.log_sd},
        "likelihood_fit": _likelihood(chart.likelihood_fit),
        "likelihood_fit_assumed_sd": _likelihood(chart.likelihood_fit_assumed_sd),
        "ranked": [dict(zip(keys, row, strict=True)) for row in rows],
    }


def _hours_at(chart: FleetChart, probability: float, rate: float | None) -> dict[str, float]:
    row = {"probability": probability, **{e: chart.hours_at(probability, e) for e in EVENTS}}
    if rate is not None:
        row |= {f"{e}_fatigue_index": chart.fatigue_index(probability, rate, e) for e in EVENTS}
    return row


def _probability_at(chart: FleetChart, hours: float) -> dict[str, float]:
    return {"hours": hours, **{event: chart.probability_at(hours, event) for event in EVENTS}}


def _fits_table(data: dict[str, Any], fleet_a: str) -> TextTable:
    """The chart's line for fleet A, beside the other fits to the same findings."""
    fits = [("Averaged point, assumed SD", data["median_a"], data["log_sd"], "")]
    if line := data["trendline"]:
        fits.append(("Trendline", line["median"], line["log_sd"], f"R^2 {line['r_squared']:.4f}"))
    for key, name in (("likelihood_fit", "fitted"), ("likelihood_fit_assumed_sd", "assumed")):
        if fit := data[key]:
            low, high = fit["median_bounds"]
            note = f"95%: {number(low)} to {number(high)}"
            fits.append((f"Censored likelihood, {name} SD", fit["median"], fit["log_sd"], note))
    rows = [(name, number(median), number(sd, 4), note) for name, median, sd, note in fits]
    return TextTable("", (f"Cracking in {fleet_a}", "Median hours", "SD of log10", "Note"), rows)


def _ranks_table(ranked: Sequence[dict[str, Any]]) -> TextTable:
    rows = []
    for crack in ranked:
        notes = []
        if crack["assumed_hours"]:
            notes.append("hours assumed")
        if not crack["in_trend"]:
            notes.append("outlier")
        position = f"{crack['probability']:.4f}", f"{crack['score']:.3f}"
        rows.append((crack["name"], number(crack["hours"]), *position, ", ".join(notes)))
    headers = ("Aircraft", "Hours", "Probability", "SDs", "Note")
    return TextTable("", headers, rows, most=_MOST_RANKS_SHOWN)


def _lead(chart: FleetChart, data: dict[str, Any], fleet_a: str, fleet_b: str) -> Iterator[Block]:
    if chart.ranked:
        share = data["cracked"] / data["fleet"]
        yield f"{data['cracked']:,} of {data['fleet']:,} cracked ({share:.1%})"
    yield f"Averaged point: {chart.point.probability:.4g} at {number(chart.point.hours, 7)} hours"
    yield (
        f"Assumed SD of log10 hours {chart.log_sd:g}; severity {chart.severity:g}; "
        f"growth {number(chart.growth_hours)} hours ({chart.growth})"
    )
    medians = (
        (f"Cracking in {fleet_a}", chart.median_a),
        (f"Cracking in {fleet_b}", chart.median_b),
        (f"Failure in {fleet_b}", chart.median_failure),
    )
    yield TextTable("", ("Median", "Hours"), [(name, number(value, 7)) for name, value in medians])
    for key, headers in _HEADERS.items():
        rows = [list(map(number, row.values())) for row in data[key]]
        if rows:  # Without a fatigue index, they have fewer columns than there are headers.
            yield TextTable(f"In {fleet_b}:", headers[: len(rows[0])], rows, most=None)
    if chart.ranked:
        yield _fits_table(data, fleet_a)
        yield _ranks_table(data["ranked"])


def _data(
    chart: FleetChart, probabilities: Sequence[float], hours: Sequence[float], rate: float | None
) -> dict[str, Any]:
    data = {
        **{name: getattr(chart, name) for name in _SETTINGS},
        "point": {"hours": chart.point.hours, "probability": chart.point.probability},
        "parameters": {"median": chart.median_b, "sigma": chart.distribution.sigma},
        "hours_at": [_hours_at(chart, probability, rate) for probability in probabilities],
        "probability_at": [_probability_at(chart, each) for each in hours],
    }
    if chart.ranked:
        data |= _findings(chart, chart.ranked)
    return data


def describe(
    chart: FleetChart,
    *,
    probabilities: Sequence[float] = (),
    hours: Sequence[float] = (),
    fi_rate: float | None = None,
    event: str = "cracking",
    title: str = "",
    fleet_a: str = "fleet A",
    fleet_b: str = "fleet B",
) -> Answer:
    """Fleet B's hours at `probabilities`, and its probabilities at `hours`.

    `fi_rate` is its fatigue index per 1,000 hours. The plot's intercepts are on `event`.
    """
    among(option("event"), event, EVENTS)
    asked = [within(option("probabilities"), each, *PROBABILITY_RANGE) for each in probabilities]
    if fi_rate is not None:
        within(option("fi_rate"), fi_rate)
    if not asked and (not len(hours) or fi_rate is not None):
        asked = [_USUAL_PROBABILITY]
    data = _data(chart, asked, hours, fi_rate)
    sheets = {"Hours": "hours_at", "Probabilities": "probability_at", "Ranked": "ranked"}
    life = chart.distribution.to_dict()

    def plot() -> Figure:
        from riskengine.report.plots.fits.chart import plot_chart

        return plot_chart(
            chart,
            event=event,
            probabilities=asked,
            hours=hours,
            title=title,
            fleet_a=fleet_a,
            fleet_b=fleet_b,
        )

    return fit_answer(
        "fleet_chart",
        chart,
        title=title or "Cumulative probability chart",
        lead=list(_lead(chart, data, fleet_a, fleet_b)),
        toml=life_block(life, "hours", chart.crack, "Time to cracking in fleet B"),
        data=lambda: data,
        sheets=lambda: {name: sheet_of(data[key]) for name, key in sheets.items() if data.get(key)},
        plot=plot,
        method="Time to cracking is lognormal with an assumed scatter, and its line passes through "
        "one averaged point (DSTO-TR-2332).",
    )
