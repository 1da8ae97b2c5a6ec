"""The fleet cumulative probability chart, described."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

from riskengine import report
from riskengine.fitting.chart import EVENTS, FleetChart, RankedCracks
from riskengine.fitting.checks import among
from riskengine.fitting.life import LifeFit
from riskengine.io.blocks import life_block
from riskengine.report.answer import Answer, Block, TextTable
from riskengine.report.answers.fits.common import fit_answer, sheet_of
from riskengine.report.words import number

_MOST_RANKS_SHOWN = 60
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


def _findings_tables(data: dict[str, Any], fleet_a: str) -> Iterator[TextTable]:
    fits = [("Averaged point, assumed SD", data["median_a"], data["log_sd"], "")]
    if line := data["trendline"]:
        fits.append(("Trendline", line["median"], line["log_sd"], f"R^2 {line['r_squared']:.4f}"))
    for key, name in (("likelihood_fit", "fitted"), ("likelihood_fit_assumed_sd", "assumed")):
        if fit := data[key]:
            remark = "95%: {} to {}".format(*map(number, fit["median_bounds"]))
            fits.append((f"Censored likelihood, {name} SD", fit["median"], fit["log_sd"], remark))
    rows = [(name, number(median), number(sd, 4), remark) for name, median, sd, remark in fits]
    yield TextTable("", (f"Cracking in {fleet_a}", "Median hours", "SD of log10", "Note"), rows)
    ranks = [
        (
            *(
                row["name"],
                number(row["hours"]),
                f"{row['probability']:.4f}",
                f"{row['score']:.3f}",
            ),
            ", ".join(
                ["hours assumed"] * row["assumed_hours"] + ["outlier"] * (not row["in_trend"])
            ),
        )
        for row in data["ranked"]
    ]
    headers = ("Aircraft", "Hours", "Probability", "SDs", "Note")
    yield TextTable("", headers, ranks, most=_MOST_RANKS_SHOWN)


def _lead(chart: FleetChart, data: dict[str, Any], a: str, b: str) -> Iterator[Block]:
    if chart.ranked:
        share = data["cracked"] / data["fleet"]
        yield f"{data['cracked']:,} of {data['fleet']:,} cracked ({share:.1%})"
    yield f"Averaged point: {chart.point.probability:.4g} at {number(chart.point.hours, 7)} hours"
    yield (
        f"Assumed SD of log10 hours {chart.log_sd:g}; severity {chart.severity:g}; "
        f"growth {number(chart.growth_hours)} hours ({chart.growth})"
    )
    medians = (
        (f"Cracking in {a}", chart.median_a),
        (f"Cracking in {b}", chart.median_b),
        (f"Failure in {b}", chart.median_failure),
    )
    yield TextTable("", ("Median", "Hours"), [(name, number(value, 7)) for name, value in medians])
    for key, names in _HEADERS.items():
        if rows := [[number(value) for value in row.values()] for row in data[key]]:
            yield TextTable(f"In {b}:", names[: len(rows[0])], rows, most=None)
    if chart.ranked:
        yield from _findings_tables(data, a)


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
    among("--event", event, EVENTS)
    asked = list(probabilities) or [0.001] * (not len(hours) or fi_rate is not None)
    data = {
        **{name: getattr(chart, name) for name in _SETTINGS},
        "point": {"hours": chart.point.hours, "probability": chart.point.probability},
        "parameters": {"median": chart.median_b, "sigma": chart.distribution.sigma},
        "hours_at": [_hours_at(chart, probability, fi_rate) for probability in asked],
        "probability_at": [
            {"hours": each, **{e: chart.probability_at(each, e) for e in EVENTS}} for each in hours
        ],
        **(_findings(chart, chart.ranked) if chart.ranked else {}),
    }
    sheets = {"Hours": "hours_at", "Probabilities": "probability_at", "Ranked": "ranked"}
    life = chart.distribution.to_dict()
    names: dict[str, Any] = {"fleet_a": fleet_a, "fleet_b": fleet_b}
    return fit_answer(
        "fleet_chart",
        chart,
        title=title or "Cumulative probability chart",
        lead=list(_lead(chart, data, fleet_a, fleet_b)),
        toml=life_block(life, "hours", chart.crack, "Time to cracking in fleet B"),
        data=lambda: data,
        sheets=lambda: {name: sheet_of(data[key]) for name, key in sheets.items() if data.get(key)},
        plot=lambda: report.plot_chart(
            chart, event=event, probabilities=asked, hours=hours, title=title, **names
        ),
        method="Time to cracking is lognormal with an assumed scatter, and its line passes through "
        "one averaged point (DSTO-TR-2332).",
    )
