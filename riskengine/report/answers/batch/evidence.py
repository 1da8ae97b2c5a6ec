"""A batch's findings taken together, and the cases on which its verdict tries its assumptions."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, accepted, common_reasons
from riskengine.model.case import Case
from riskengine.model.checks.findings import InspectedLocation, fleet_diagnostics
from riskengine.model.checks.outcomes import FindingsModel
from riskengine.model.service.history import History
from riskengine.model.usage import UsagePath
from riskengine.report.answers.overturns import MOST_TRIED, Trial

# The sections in which the cases of one location differ from aircraft to aircraft.
_OWN_SECTIONS = ("title", "history", "inspection", "analysis", "accept")
_ANY_ANALYSIS = {"methods": ["lincoln"], "flights": 1}


def _by_case(batch: xr.Dataset, variable: str) -> dict[str, str]:
    return dict(zip(batch["case"].values.tolist(), batch[variable].values.tolist(), strict=True))


def reasons_by_case(batch: xr.Dataset) -> dict[str, dict[str, str] | None]:
    """Each case's `[accept]`. Few have one, so the inputs of the others are not parsed."""
    return {
        name: json.loads(inputs).get("accept") if '"accept"' in inputs else None
        for name, inputs in _by_case(batch, "inputs").items()
    }


def _inputs_with_findings(batch: xr.Dataset) -> dict[str, dict[str, Any]]:
    inputs = _by_case(batch, "inputs")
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
    locations, models = _by_case(batch, "location"), dict[str, FindingsModel]()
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


def evidence_diagnostics(
    places: Sequence[InspectedLocation], reasons: Mapping[str, Mapping[str, str] | None]
) -> Iterator[Diagnostic]:
    """Where the findings contradict the cases, allowing for how many inspections there were."""
    for diagnostic in fleet_diagnostics(places):
        concerned = [each for each in places if each.tail in diagnostic.subjects]
        concerned = concerned or [each for each in places if each.location in diagnostic.subjects]
        own = common_reasons(reasons[each.tail] for each in concerned or places)
        yield from accepted([diagnostic], own)


def trials(batch: xr.Dataset, cases: pd.DataFrame, limit: float) -> Iterator[Trial]:
    """The cases whose risk comes nearest the limit."""
    inputs = _by_case(batch, "inputs")
    for row in cases.nlargest(MOST_TRIED, "peak_sfpof").to_dict("records"):
        case = Case.model_validate_json(inputs[row["case"]])
        hours_per_flight = case.usage.hours_per_flight
        flown = (
            0 if pd.isna(row["current_hours"]) else round(row["current_hours"] / hours_per_flight)
        )
        last = round(row["end_hours"] / hours_per_flight)
        yield Trial(row["case"], [case], [row["method"]], flown + 1, last, limit)
