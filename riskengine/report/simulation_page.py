"""The report of a fleet simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import xarray as xr

from riskengine.fleet.inputs import Fleet
from riskengine.fleet.layout import LEVELS
from riskengine.fleet.summary import compare, summarise
from riskengine.report.fleet_tables import TextTable, simulation_tables
from riskengine.report.input_tables import digest_of, input_table, provenance, written
from riskengine.report.page import MOST_ROWS, Page, Section, Table, counted, picture, table
from riskengine.report.plots.panels import Line, Panel, pictures
from riskengine.report.plots.simulation import plot_simulation
from riskengine.report.risk_page import warnings_caveat
from riskengine.report.risk_sections import warning_section
from riskengine.report.verdict import Verdict
from riskengine.version import __version__

MOST_ELEMENTS = 30
_PROGRAMMES_ABREAST = 3
_KEYS_ABREAST = 7
_Defect = Literal["crack", "corrosion"]


def _estimate(values: xr.DataArray, form: str) -> str:
    mean, low, high = values.values.tolist()
    interval = "" if math.isnan(high) else f" (95% interval {low:{form}} to {high:{form}})"
    return f"{mean:{form}}{interval}"


def _verdict(result: xr.Dataset, fleet: Fleet, warnings: Sequence[str]) -> Verdict:
    summary, change = summarise(result), compare(result)
    first, *others = map(str, result["programme"].values)
    rate, cost = summary["failure_rate"][0], summary["total_cost"][0] / 1e6
    headline = (
        f"Under the {first} programme, failures per flight hour come to {_estimate(rate, '.2e')}."
        if rate[0] > 0
        else f"Under the {first} programme no hazard arose, so the rate has no estimate."
    )
    details = [f"Its cost over the fleet's life, in $ million, is {_estimate(cost, ',.4g')}."]
    for name in others:
        own = change.sel(programme=name)
        ratio, added = own["failure_rate_ratio"], float(own["cost_change"][0]) / 1e6
        mean, low, high = ratio.values.tolist()
        price = f"costs ${abs(added):,.4g} million {'more' if added > 0 else 'less'}"
        if math.isnan(mean):
            details.append(f"{name} {price}. Its failure rate cannot be compared.")
            continue
        outcome = "lower" if high < 1 else "higher" if low > 1 else "not shown to differ"
        details.append(
            f"{name} {price}. Its failure rate is {outcome}, at {_estimate(ratio, '.3g')} times "
            f"{first}'s."
        )
    caveats = [
        f"The rates are sampled, from {counted(result.sizes['replication'], 'replication')}. Each "
        "is a mean over the fleet's life, not the risk of its worst flight, so it does not show "
        "that a per-flight limit is met.",
        *["Some inputs are illustrative, and describe no real aircraft."]
        * bool(fleet.illustrative),
        *warnings_caveat(warnings),
    ]
    return Verdict("estimate", None, headline, tuple(details), tuple(caveats))


def _fitted(text: TextTable, abreast: int, most: int = MOST_ROWS) -> Iterator[Table]:
    """A table in parts that fit a page, with each interval under its mean if it is crowded."""
    gap = "\n(" if len(text.headers) > 3 else " ("
    for start in range(1, len(text.headers), abreast):
        part = slice(start, start + abreast)
        rows = [(row[0], *(cell.replace(" (", gap) for cell in row[part])) for row in text.rows]
        yield table(text.title, (text.headers[0], *text.headers[part]), rows, most=most)


def _element_tables(fleet: Fleet, names: Sequence[str]) -> Iterator[Table]:
    """The values that every element type shares, and then those that differ."""
    given = {each.name: dict(each) for each in fleet.elements}
    keys = [key for key in given[names[0]] if key not in ("name", "notes")]
    varied = [key for key in keys if len({each[key] for each in given.values()}) > 1]
    shared = {key: given[names[0]][key] for key in keys if key not in varied}
    lines = [(key, written(value)) for key, value in shared.items() if value is not None]
    if lines:
        yield table("The same for every element type", ("Key", "Value"), lines, left=2)
    for start in range(0, len(varied), _KEYS_ABREAST):
        part = varied[start : start + _KEYS_ABREAST]
        rows = [
            (
                name,
                *("-" if given[name][key] is None else written(given[name][key]) for key in part),
            )
            for name in names
        ]
        headers = ("Element", *(key.replace("_", " ") for key in part))
        yield table("Element types, most risk first", headers, rows, total=len(given))


def _pod_panels(fleet: Fleet) -> Iterator[Panel]:
    sizes = np.geomspace(0.05, 30, 200)
    labels: dict[_Defect, str] = {"crack": "Crack length (in)", "corrosion": "Corroded area (in²)"}
    for defect, axis in labels.items():
        seen, lines = set(), []
        for order, programme in enumerate(fleet.programmes):
            for level in LEVELS:
                if (level, pod := programme.pod(defect, level)) not in seen:
                    seen.add((level, pod))
                    name = f"{level}, {programme.name}" if order else level
                    lines.append(Line(name, sizes, pod(sizes)))
        caption = "by level of check."
        yield Panel(f"POD of {defect}", caption, axis, "POD", lines, "x", ylim=(0, 1.02))


def _input_panels(fleet: Fleet, names: Sequence[str]) -> Iterator[Panel]:
    by_name = {element.name: element for element in fleet.elements}
    elements, places = [by_name[name] for name in names], np.arange(len(names))
    for title, caption, axis, keys in (
        ("Fatigue lives", "by element type.", "Flight hours", ("predicted_life", "actual_life")),
        (
            "Crack lengths",
            "where growth quickens, and strength falls.",
            "Length (in)",
            ("critical_crack", "fail_safe_crack", "failure_crack"),
        ),
        (
            "Crack growth",
            "before and after the critical length.",
            "in per flight hour",
            ("slow_growth", "fast_growth"),
        ),
        ("Damage", "how often it starts.", "Per flight hour", ("damage_rate", "corrosion_rate")),
    ):
        columns = {key: [getattr(each, key) or np.nan for each in elements] for key in keys}
        lines = [Line(key, x, places, True) for key, x in columns.items() if np.isfinite(x).any()]
        cut = f" The {len(names)} types with most risk are drawn." * (len(names) < len(by_name))
        yield Panel(title, caption + cut, axis, "", lines, "x", rows=names)
    yield from _pod_panels(fleet)
    # Programmes often share an interval, so each has its own height within a row.
    shifts = np.linspace(-0.4, 0.4, len(fleet.programmes) + 2)[1:-1]
    lines = [
        Line(each.name, [hours for _, hours in each.intervals], places, True)
        for each, places in zip(fleet.programmes, np.add.outer(shifts, range(4)), strict=True)
    ]
    caption = "the first interval of each check."
    yield Panel("Intervals", caption, "Flight hours", "", lines, "x", rows=LEVELS[:4])
    loads = fleet.loads
    factors = np.linspace(1, 1.05 * loads.ultimate, 2)
    lines = [Line("", factors, loads.exceedances * np.exp(loads.slope * factors))]
    marks = [("x", loads.fail_safe, "fail-safe"), ("x", loads.ultimate, "ultimate")]
    axes = ("Load factor (g)", "Exceedances per flight hour")
    yield Panel("Loads", "against the two strengths.", *axes, lines, "y", marks)
    built = [Line("", fleet.production.deliveries(fleet.aircraft), np.arange(fleet.aircraft) + 1)]
    yield Panel("Production", "when each enters service.", "Time (hours)", "Aircraft", built)


def simulation_page(result: xr.Dataset, fleet: Fleet) -> Page:
    """Lay out a simulation's report, with its element types in order of risk."""
    about, summary = result.attrs, summarise(result)
    warnings = str(about["warnings"]).splitlines()
    digest = str(about.get("input_digest") or digest_of(about["inputs"]))
    version = str(about.get("riskengine_version", __version__))
    rates = result["failure_rate"].mean("replication").max("programme").values
    ranked = result.isel(element=np.argsort(-rates, kind="stable"))
    names = ranked["element"].values[:MOST_ELEMENTS].tolist()
    overview, *tables = simulation_tables(ranked)
    comparison = [tables.pop(0)] if result.sizes["programme"] > 1 else []

    inputs = {key: value for key, value in fleet.to_dict().items() if key != "elements"}
    elements = _element_tables(fleet, names)
    found = [part for text in tables for part in _fitted(text, len(text.headers), MOST_ELEMENTS)]
    figure = plot_simulation(result.assign_attrs(title=""))
    figure.set_size_inches(10.0, 7.5)
    errors = (
        f"Each figure is the mean of {counted(result.sizes['replication'], 'replication')} of the "
        "fleet's life, with a 95% confidence interval where there are two or more. The interval is "
        "of the sampling error alone. Programmes share their random numbers, so a difference "
        "between two is known better than either."
    )
    facts = [("Seed", str(about["seed"])), ("Values", "A stored result's own")]
    return Page(
        title=str(about["title"]).strip() or "Untitled fleet",
        subject=f"Simulation of {fleet.aircraft:,} aircraft, {fleet.service_life:,.0f} hours each",
        verdict=_verdict(result, fleet, warnings),
        lead=[Table(text) for text in comparison],
        sections=[
            Section("Risk and cost", [picture(figure, "The programmes, on the same fleet.")]),
            Section("Programmes side by side", list(_fitted(overview, _PROGRAMMES_ABREAST))),
            Section(
                "Inputs", [*pictures(_input_panels(fleet, names)), input_table(inputs), *elements]
            ),
            Section("Detections", found),
            warning_section(warnings),
            Section("Numerical error", [errors]),
            provenance(version, digest, facts),
        ],
        warnings=warnings,
        version=version,
        digest=digest,
        figures={
            "programmes": {
                name: {
                    key: summary[key].sel(programme=name).to_series().to_dict()
                    for key in ("failure_rate", "total_cost")
                }
                for name in result["programme"].values.tolist()
            }
        },
    )
