"""A fleet simulation's result as tables."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from riskengine.fleet.summary import compare, summarise
from riskengine.report.answer import TextTable
from riskengine.report.words import whole

_PROGRAMMES_ABREAST = 3
# A row's label, its variable, and the dimension whose labels fill the braces.
_OVERVIEW = (
    ("Failure rate per flight hour", "failure_rate", None),
    ("Failures expected (hazard)", "hazard", None),
    ("Failures simulated", "failures", None),
    ("Cracks", "total_cracks", None),
    ("  from {}", "cracks", "cause"),
    ("Corroded areas", "corrosion", None),
    ("Found: {}", "total_found", "defect"),
    ("Removed unseen: {}", "removed_unseen", "defect"),
    ("Never found: {}", "never_found", "defect"),
    ("Repairs", "repairs", None),
    ("Special inspections", "special_inspections", None),
    ("  for {}", "triggers", "criterion"),
    ("Intervals shortened", "shortenings", None),
    ("Intervals extended", "extensions", None),
    ("Parts inspected more closely", "closer_inspections", None),
    ("Modifications: {}", "modifications", "reason"),
    ("Modified parts fitted", "installations", None),
    ("Cost, $ million", "total_cost", None),
    ("  {}", "cost", "item"),
    ("Cost per flight hour, $", "cost_per_hour", None),
)
_EVENT_COLUMNS = ("programme", "time", "aircraft", "age", "kind", "level", "value")


def _figure(value: float) -> str:
    if value == 0 or 0.01 <= abs(value) < 99.95:
        return f"{value:.3g}"
    return f"{value:,.0f}" if 1 < abs(value) < 1e9 else f"{value:.2e}"


def _cell(estimate: xr.DataArray) -> str:
    mean, low, high = estimate.values.tolist()
    if math.isnan(mean):
        return "-"
    if math.isnan(high) or low == high:
        return _figure(mean)
    return f"{_figure(mean)} ({_figure(low)} to {_figure(high)})"


def _overview(summary: xr.Dataset) -> TextTable:
    rows = []
    for label, name, dimension in _OVERVIEW:
        values = summary[name] / (1e6 if name in ("cost", "total_cost") else 1)
        if dimension is None:
            rows.append((label, *map(_cell, values)))
            continue
        for item in summary[dimension].values:
            rows.append((label.format(item), *map(_cell, values.sel({dimension: item}))))
    headers = ("", *map(str, summary["programme"].values))
    return TextTable("One fleet life: mean (95% confidence interval)", headers, tuple(rows))


def _comparison(result: xr.Dataset) -> TextTable:
    change = compare(result)
    first, *others = map(str, change["programme"].values)
    rows = tuple(
        (
            name,
            _cell(change["cost_change"].sel(programme=name) / 1e6),
            _cell(change["failure_rate_ratio"].sel(programme=name)),
        )
        for name in others
    )
    headers = ("Programme", "Added cost, $ million", "Failure rate, as a multiple")
    return TextTable(f"Against {first}, on the same random numbers", headers, rows)


def _levels(summary: xr.Dataset, programme: str) -> TextTable:
    chosen = summary.sel(programme=programme)
    rows = []
    for level in chosen["level"].values:
        cells = []
        for defect in chosen["defect"].values:
            found = chosen[["found", "mean_size"]].sel(level=level, defect=defect)
            cells += [_cell(found["found"]), _cell(found["mean_size"])]
        rows.append((str(level), *cells))
    headers = ("Level", "Cracks found", "Mean length, in", "Corrosion found", "Mean area, sq in")
    return TextTable(f"Findings by level: {programme}", headers, rows)


def _elements(by_element: xr.Dataset, programme: str) -> TextTable:
    chosen = by_element.sel(programme=programme)
    means = chosen.sel(statistic="mean")
    columns = [
        ("Cracks", means["total_cracks"]),
        ("Found", means["total_found"].sel(defect="crack")),
        ("Corrosion", means["corrosion"]),
        ("Found", means["total_found"].sel(defect="corrosion")),
        ("Specials", means["special_inspections"]),
        ("Mods", means["total_modifications"]),
        ("$ million", means["total_cost"] / 1e6),
    ]
    figures = np.column_stack([values for _, values in columns])
    rows = []
    for name, own, rate in zip(
        chosen["element"].values, figures, chosen["failure_rate"], strict=True
    ):
        rows.append((str(name), *map(_figure, own), _cell(rate)))
    headers = ("Element", *(header for header, _ in columns), "Failure rate per flight hour")
    note = (
        "The riskiest come first. Specials are special inspections, and Mods are modifications. "
        "The exported spreadsheet has every type."
    )
    return TextTable(f"Means by element type: {programme}", headers, rows, note=note)


def lead_tables(result: xr.Dataset) -> Iterator[TextTable]:
    """The comparison of programmes, the overview, and each one's findings and elements."""
    rates = result["failure_rate"].mean("replication").max("programme").values
    ranked = result.isel(element=(-rates).argsort(kind="stable"))
    summary, by_element = summarise(result), summarise(ranked, by_element=True)
    names = [str(name) for name in result["programme"].values]
    if len(names) > 1:
        yield _comparison(result)
    for start in range(0, len(names), _PROGRAMMES_ABREAST):
        yield _overview(summary.isel(programme=slice(start, start + _PROGRAMMES_ABREAST)))
    for name in names:
        yield from (_levels(summary, name), _elements(by_element, name))


def estimate_rows(result: xr.Dataset) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
    """Headers and rows of every estimate: for the whole aircraft, then by element type."""

    def rows() -> Iterator[tuple[Any, ...]]:
        total = summarise(result).expand_dims(element=["(all)"])
        for summary in (total, summarise(result, by_element=True)):
            for name, values in summary.items():
                ordered = values.transpose("programme", "element", ...)
                frame = ordered.isel(statistic=0).to_series()
                estimates = ordered.values.reshape(-1, 3).tolist()
                for (programme, element, *labels), ends in zip(frame.index, estimates, strict=True):
                    yield programme, element, name, ", ".join(labels), *ends

    return ("programme", "element", "quantity", "of", "mean", "low", "high"), rows()


def event_rows(result: xr.Dataset) -> tuple[tuple[str, ...], list[tuple[Any, ...]]]:
    """Headers and rows of the event log. The fleet's own events have no aircraft and no age."""
    columns = [result[f"event_{name}"].values.tolist() for name in _EVENT_COLUMNS]
    rows = []
    for programme, time, aircraft, age, *rest in zip(*columns, strict=True):
        whose = (aircraft, age) if aircraft else (None, None)
        rows.append((programme, time, *whose, *rest))
    return ("programme", "time", "aircraft", "age", "event", "level", "value"), rows


def event_table(result: xr.Dataset) -> TextTable:
    """The event log, for reading."""
    _, events = event_rows(result)
    rows = []
    for programme, time, aircraft, age, event, level, value in events:
        whose = (aircraft, whole(age)) if aircraft else ("", "")
        rows.append((programme, event, level, whole(time), *whose, _figure(value)))
    headers = ("Programme", "Event", "Level", "Time, h", "Aircraft", "Age, h", "Value")
    return TextTable(
        f"Events of {result.attrs['logged_element']}, replication 1",
        headers,
        rows,
        left=3,
        most=None,
    )
