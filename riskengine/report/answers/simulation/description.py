"""A fleet simulation's verdict, and its figures as data."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import xarray as xr

from riskengine.core.diagnostics import from_attributes
from riskengine.core.read_log import read_logs_from_json
from riskengine.core.text import counted, digest_of
from riskengine.fleet.inputs import Fleet
from riskengine.fleet.summary import compare, summarise
from riskengine.io.fleet import fleet_of
from riskengine.report.answer import Answer, Block, Section, Sheet, Verdict
from riskengine.report.answers.inputs import provenance
from riskengine.report.answers.simulation.tables import (
    estimate_rows,
    event_rows,
    event_table,
    lead_tables,
)
from riskengine.version import __version__


def _estimate(values: xr.DataArray, form: str, unit: str) -> str:
    """A mean with its `unit`, and its interval if it has one. `form` formats each number."""
    mean, low, high = values.values.tolist()
    interval = "" if math.isnan(high) else f" (95% interval {low:{form}} to {high:{form}})"
    return f"{mean:{form}} {unit}{interval}"


def _against_first(change: xr.Dataset, name: str, first: str) -> str:
    """How the programme `name` compares with the `first`, from its part of `compare`'s result."""
    added = float(change["cost_change"].sel(statistic="mean")) / 1e6
    cost = (
        f"The {name} programme costs ${abs(added):,.4g} million {'more' if added > 0 else 'less'}."
    )
    ratio = change["failure_rate_ratio"]
    mean, low, high = ratio.values.tolist()
    if math.isnan(mean):
        return f"{cost} Its failure rate cannot be compared, since {first} has no estimate."
    if high < 1:
        finding = "It is significantly lower."
    elif low > 1:
        finding = "It is significantly higher."
    else:
        finding = "The difference is not significant."
    return (
        f"{cost} Its failure rate is {_estimate(ratio, '.3g', f'times that of {first}')}. {finding}"
    )


def _verdict(result: xr.Dataset, fleet: Fleet) -> Verdict:
    """A simulation is judged against no limit, so its status is "estimate"."""
    summary, changes = summarise(result), compare(result)
    first, *others = map(str, result["programme"].values)
    rate, cost = summary["failure_rate"][0], summary["total_cost"][0] / 1e6
    if rate.sel(statistic="mean") > 0:
        estimate = _estimate(rate, ".2e", "per flight hour")
        headline = f"Under the {first} programme, the failure rate is {estimate}."
    else:
        headline = f"Under the {first} programme, no crack was simulated that could fail."
    details = [f"Over the fleet's life it costs ${_estimate(cost, ',.4g', 'million')}."]
    details += [_against_first(changes.sel(programme=name), name, first) for name in others]
    caveats = [
        f"The rates are estimated from {counted(result.sizes['replication'], 'replication')}. Each "
        "is a mean over the fleet's life, not the risk of its worst flight, so it does not show "
        "that a per-flight limit is met."
    ]
    if fleet.illustrative:
        caveats.append("Some inputs are illustrative, and describe no real aircraft.")
    return Verdict("estimate", None, headline, tuple(details), tuple(caveats))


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
    """As `_nested`, with the element type as the outermost key."""
    variables = _nested(summary.transpose("element", ...))
    by_element = {}
    for element in summary["element"].values.tolist():
        by_element[element] = {name: values[element] for name, values in variables.items()}
    return by_element


def _as_json(result: xr.Dataset) -> dict[str, Any]:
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
    }
    if "logged_element" in result.attrs:
        headers, rows = event_rows(result)
        answer["logged_element"] = result.attrs["logged_element"]
        answer["events"] = [dict(zip(headers, row, strict=True)) for row in rows]
    return answer


def _brief(result: xr.Dataset) -> dict[str, Any]:
    summary = summarise(result)[["failure_rate", "total_cost"]]
    names = result["programme"].values.tolist()
    return {"programmes": {name: _nested(summary.sel(programme=name)) for name in names}}


def describe(result: xr.Dataset, *, with_events: bool = True) -> Answer:
    """A result of `simulate`. Its rates are means over the fleet's life, so it takes no limit."""
    fleet, about = fleet_of(result), result.attrs
    digest = str(about.get("input_digest") or digest_of(about["inputs"]))
    version = str(about.get("riskengine_version", __version__))
    is_logged = "logged_element" in about
    size = (
        f"Aircraft: {about['aircraft']:,}."
        f" Elements on each: {int(result['element_count'].sum()):,}."
        f" Service life: {about['service_life']:,.0f} h."
        f" Replications: {result.sizes['replication']:,}. Seed: {about['seed']}."
    )

    lead: list[Block] = [size, *lead_tables(result)]
    if is_logged and with_events:
        lead.append(event_table(result))

    def sections() -> Iterator[Section]:
        from riskengine.report.answers.simulation.sections import simulation_sections

        yield from simulation_sections(result, fleet)
        yield provenance(version, digest, [("Seed", str(about["seed"]))])

    def sheets() -> dict[str, Sheet]:
        events = {"Events": Sheet(*event_rows(result))} if is_logged else {}
        return {"Estimates": Sheet(*estimate_rows(result)), **events}

    def plot() -> Any:
        from riskengine.report.plots.simulation import plot_simulation

        return plot_simulation(result)

    return Answer(
        kind="simulation",
        title=str(about["title"]).strip(),
        subject=f"Simulation of {fleet.aircraft:,} aircraft, {fleet.service_life:,.0f} hours each",
        verdict=_verdict(result, fleet),
        lead=lead,
        sections=sections,
        diagnostics=from_attributes(about),
        read_logs=read_logs_from_json(about.get("tables")),
        data=lambda: _as_json(result),
        brief=lambda: _brief(result),
        sheets=sheets,
        plot=plot,
        result=result,
        version=version,
        digest=digest,
    )
