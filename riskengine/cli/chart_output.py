"""The fleet chart's answer, as JSON and as tables."""

import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from riskengine.cli.common import print_table, say
from riskengine.cli.table_options import shown

if TYPE_CHECKING:
    from riskengine.fitting.chart import FleetChart
    from riskengine.fitting.life import LifeFit

_EVENTS = ("cracking", "failure")
_MOST_ROWS_SHOWN = 60


def _likelihood(fit: "LifeFit | None") -> dict[str, Any] | None:
    if fit is None:
        return None
    median = fit.estimates()["median"]
    return {
        "median": median.value,
        "log_sd": fit.parameters["sigma"] / math.log(10),
        "median_bounds": [median.lower, median.upper],
        "warnings": fit.warnings,
    }


def answer_of(
    chart: "FleetChart", probabilities: Sequence[float], hours: Sequence[float], rate: float | None
) -> dict[str, Any]:
    """Everything that the chart says. `rate` is the fatigue index per 1,000 hours."""
    names = (
        "log_sd",
        "severity",
        "growth_hours",
        "growth",
        "median_a",
        "median_b",
        "median_failure",
    )
    answer: dict[str, Any] = {name: getattr(chart, name) for name in names}
    answer["point"] = {"hours": chart.point.hours, "probability": chart.point.probability}
    answer["parameters"] = {"median": chart.median_b, "sigma": chart.distribution.sigma}
    answer["hours_at"] = [
        {"probability": p, **{event: chart.hours_at(p, event) for event in _EVENTS}}
        for p in probabilities
    ]
    for row in answer["hours_at"] if rate is not None else ():
        for event in _EVENTS:
            row[f"{event}_fatigue_index"] = chart.fatigue_index(
                row["probability"], rate or 0, event
            )
    answer["probability_at"] = [
        {"hours": h, **{event: chart.probability_at(h, event) for event in _EVENTS}} for h in hours
    ]
    if ranked := chart.ranked:
        line = chart.trendline
        columns = (
            ranked.hours,
            ranked.probabilities,
            ranked.scores,
            ranked.assumed,
            ranked.in_trend,
        )
        keys = ("name", "hours", "probability", "score", "assumed_hours", "in_trend")
        rows = zip(ranked.names, *(column.tolist() for column in columns), strict=True)
        answer |= {
            "fleet": ranked.fleet,
            "cracked": ranked.hours.size,
            "fleet_log_average": ranked.fleet_log_average,
            "trendline": line
            and {**dataclasses.asdict(line), "median": line.median, "log_sd": line.log_sd},
            "likelihood_fit": _likelihood(chart.likelihood_fit),
            "likelihood_fit_assumed_sd": _likelihood(chart.likelihood_fit_assumed_sd),
            "ranked": [dict(zip(keys, row, strict=True)) for row in rows],
        }
    return answer


def _show_findings(answer: dict[str, Any], fleet_a: str) -> None:
    rows = [
        ("Averaged point, assumed SD", shown(answer["median_a"]), shown(answer["log_sd"], 4), "")
    ]
    if line := answer["trendline"]:
        remark = f"R^2 {line['r_squared']:.4f}"
        rows.append(("Trendline", shown(line["median"]), shown(line["log_sd"], 4), remark))
    for key, name in (("likelihood_fit", "fitted"), ("likelihood_fit_assumed_sd", "assumed")):
        if fit := answer[key]:
            remark = "95%: {} to {}".format(*map(shown, fit["median_bounds"]))
            label = f"Censored likelihood, {name} SD"
            rows.append((label, shown(fit["median"]), shown(fit["log_sd"], 4), remark))
    say()
    print_table((f"Cracking in {fleet_a}", "Median hours", "SD of log10", "Note"), rows)
    say()
    print_table(
        ("Aircraft", "Hours", "Probability", "SDs", "Note"),
        [
            (
                row["name"],
                shown(row["hours"]),
                f"{row['probability']:.4f}",
                f"{row['score']:.3f}",
                ", ".join(
                    ["hours assumed"] * row["assumed_hours"] + ["outlier"] * (not row["in_trend"])
                ),
            )
            for row in answer["ranked"][:_MOST_ROWS_SHOWN]
        ],
    )
    if (more := answer["cracked"] - _MOST_ROWS_SHOWN) > 0:
        say(f"... and {more:,} more, which --json lists.")


def show(answer: dict[str, Any], fleet_a: str, fleet_b: str) -> None:
    """Print the answer as tables."""
    point = answer["point"]
    if "ranked" in answer:
        share = answer["cracked"] / answer["fleet"]
        say(f"{answer['cracked']:,} of {answer['fleet']:,} cracked ({share:.1%})")
    say(f"Averaged point: {point['probability']:.4g} at {shown(point['hours'], 7)} hours")
    say(
        f"Assumed SD of log10 hours {answer['log_sd']:g}; severity {answer['severity']:g}; "
        f"growth {answer['growth_hours']:g} hours ({answer['growth']})"
    )
    say()
    medians = {
        "median_a": f"Cracking in {fleet_a}",
        "median_b": f"Cracking in {fleet_b}",
        "median_failure": f"Failure in {fleet_b}",
    }
    print_table(
        ("Median", "Hours"), [(name, shown(answer[key], 7)) for key, name in medians.items()]
    )
    headers = {
        "hours_at": (
            "Probability",
            "Hours to cracking",
            "Hours to failure",
            "FI, cracking",
            "FI, failure",
        ),
        "probability_at": ("Hours", "Probability of cracking", "Probability of failure"),
    }
    for key, names in headers.items():
        if rows := [[shown(value) for value in row.values()] for row in answer[key]]:
            say(f"\nIn {fleet_b}:")
            print_table(names[: len(rows[0])], rows)
    if "ranked" in answer:
        _show_findings(answer, fleet_a)
