"""A batch's findings taken together, and the cases on which its verdict tries its assumptions."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, accepted, common_reasons
from riskengine.decision.batch.findings import by_case
from riskengine.model.case import Case
from riskengine.model.checks.findings import InspectedLocation, fleet_diagnostics
from riskengine.report.answers.overturns import MOST_TRIED, Trial


def reasons_by_case(batch: xr.Dataset) -> dict[str, dict[str, str] | None]:
    """Each case's `[accept]`. Few have one, so the inputs of the others are not parsed."""
    return {
        name: json.loads(inputs).get("accept") if '"accept"' in inputs else None
        for name, inputs in by_case(batch, "inputs").items()
    }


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
    inputs = by_case(batch, "inputs")
    for row in cases.nlargest(MOST_TRIED, "peak_sfpof").to_dict("records"):
        case = Case.model_validate_json(inputs[row["case"]])
        hours_per_flight = case.usage.hours_per_flight
        flown = (
            0 if pd.isna(row["current_hours"]) else round(row["current_hours"] / hours_per_flight)
        )
        last = round(row["end_hours"] / hours_per_flight)
        yield Trial(row["case"], [case], [row["method"]], flown + 1, last, limit)
