"""A batch's findings taken together, and its cases with the initial sizes refitted to them."""

from __future__ import annotations

import collections
import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from riskengine.decision.batch.case import BatchItem
from riskengine.decision.study.evidence import is_contradicted
from riskengine.decision.study.inputs import Refit
from riskengine.decision.study.refit import GroupFit, fit_to_findings
from riskengine.model.case import Case
from riskengine.model.checks.findings import InspectedLocation, fleet_diagnostics
from riskengine.model.checks.outcomes import FindingsModel
from riskengine.model.service.history import History
from riskengine.model.usage import UsagePath

# The sections in which the cases of one location differ from aircraft to aircraft.
_OWN_SECTIONS = ("title", "history", "inspection", "analysis", "accept")
# Cases are refitted together if they are at one location, and are alike in these sections.
_POOLED_BY = ("units", "usage", "eifs", "growth", "geometry")
_ANY_ANALYSIS = {"methods": ["lincoln"], "flights": 1}


def by_case(batch: xr.Dataset, variable: str) -> dict[str, str]:
    """One of a batch's texts, by the name of each case."""
    return dict(zip(batch["case"].values.tolist(), batch[variable].values.tolist(), strict=True))


def _inputs_with_findings(batch: xr.Dataset) -> dict[str, dict[str, Any]]:
    inputs = by_case(batch, "inputs")
    parsed = {name: json.loads(text) for name, text in inputs.items() if '"history"' in text}
    return {
        name: data for name, data in parsed.items() if data.get("history", {}).get("inspection")
    }


def inspected_cases(batch: xr.Dataset) -> Iterator[InspectedLocation]:
    """Each case that has findings, under its own name. There are none if no crack was found."""
    inputs = _inputs_with_findings(batch)
    findings = (each for data in inputs.values() for each in data["history"]["inspection"])
    if not any({"size", "repair"} & each.keys() for each in findings):
        return
    locations, models = by_case(batch, "location"), dict[str, FindingsModel]()
    for name, data in inputs.items():
        shared, usage = _shared_sections(data)
        key = json.dumps(shared)
        if key not in models:
            models[key] = FindingsModel(Case.from_dict({**shared, "analysis": _ANY_ANALYSIS}))
        hours_per_flight = models[key].case.usage.hours_per_flight
        observations = History.from_dict(data["history"]).observations(hours_per_flight)
        yield InspectedLocation(
            name, locations[name], models[key], observations, UsagePath.steady(usage)
        )


def _shared_sections(data: Mapping[str, Any]) -> tuple[dict[str, Any], float]:
    """What a case has in common with its location's other cases, and its own fixed usage."""
    shared = {key: value for key, value in data.items() if key not in _OWN_SECTIONS}
    scatter = dict(shared.get("scatter", {}))
    usage = scatter.pop("usage")["value"] if "value" in scatter.get("usage", {}) else 1.0
    return {**shared, "scatter": scatter or None}, usage


def refitted_items(batch: xr.Dataset, items: Sequence[BatchItem]) -> list[BatchItem]:
    """The items whose initial sizes a refit changes. There are none unless findings contradict.

    As in a study, each case's sizes are fitted to the findings on the other aircraft alone.
    """
    places = {place.tail: place for place in inspected_cases(batch)}
    if not is_contradicted(fleet_diagnostics(list(places.values()))):
        return []
    refitted: list[BatchItem] = []
    for group in _groups(batch, items):
        fit = fit_to_findings(Refit(), [places[item.name] for item in group if item.name in places])
        if fit is not None:
            refitted += filter(None, (_with_sizes(item, fit) for item in group))
    return refitted


def _groups(batch: xr.Dataset, items: Sequence[BatchItem]) -> list[list[BatchItem]]:
    """The items that were solved, in the groups whose findings are pooled."""
    inputs, groups = by_case(batch, "inputs"), collections.defaultdict(list)
    for item in items:
        if item.name in inputs:
            data = json.loads(inputs[item.name])
            groups[item.location, json.dumps([data.get(key) for key in _POOLED_BY])].append(item)
    return list(groups.values())


def _with_sizes(item: BatchItem, fit: GroupFit) -> BatchItem | None:
    sizes, base = fit.sizes_for(item.name), item.loaded().case
    if sizes is None or not isinstance(base, Case):
        return None
    return dataclasses.replace(item, case=base.replace(eifs=sizes))
