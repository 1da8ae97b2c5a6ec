"""What a classification adds to one location's verdict."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskengine.decision.classification.assessment import assess, default_method
from riskengine.decision.classification.rarm import Classification
from riskengine.decision.classification.request import AssessRequest
from riskengine.report.answer import TextTable, Verdict
from riskengine.report.answers.classification import Chances, Hazard, risk_words
from riskengine.report.answers.risk.judged import JudgedCurve
from riskengine.solver.result import per_hour


class ClassifiedVerdict(NamedTuple):
    """A verdict that gives the RARM index, and what goes with it."""

    verdict: Verdict
    tables: list[TextTable]
    """The tables to go under it."""
    data: dict[str, Any]
    """The levels, as `--json` prints them."""
    rating: str
    """The index and its rating, such as "B3 medium"."""


def with_levels(judged: JudgedCurve, hazard: Hazard, verdict: Verdict) -> ClassifiedVerdict:
    """Classify the worst flight, by the same method as `classify` does."""
    method = default_method(judged.methods)
    life_pof = math.nan
    if "cumulative_pof" in judged.result:
        life_pof = float(judged.result["cumulative_pof"][-1])
    scope, entry_tables = "the worst report point", []
    if not judged.unsearched:
        scope = "the worst flight"
        found = assess(judged.case, AssessRequest(aircraft=hazard.aircraft, method=method))
        entry_tables.append(hazard.entry_table(hazard.entries(found), judged.clock))
        if math.isnan(life_pof):
            life_pof = found.life_pof
    if judged.first > 1:
        scope += " from today on"

    peak = judged.peaks[method].value
    chances = Chances(_hourly(judged, peak), peak, life_pof)
    cell = hazard.cell(chances.per_hour)
    detail = (
        f"The RARM index is {risk_words(hazard.matrix, cell.index)}, for {hazard}. It is that "
        f"of {scope}, by {method}."
    )
    caveats = (*verdict.caveats, *_caveats(judged, hazard, method, cell))
    return ClassifiedVerdict(
        verdict=replace(verdict, details=(*verdict.details, detail), caveats=caveats),
        tables=[hazard.level_table(f"Levels of {scope}", chances), *entry_tables],
        data={**hazard.levels_data(chances), "method": method},
        rating=f"{cell.index} {hazard.matrix.marked_word(cell.index)}",
    )


def _hourly(judged: JudgedCurve, sfpof: float) -> float:
    return float(per_hour(np.asarray(min(sfpof, 1.0)), judged.case.usage.hours_per_flight))


def _caveats(
    judged: JudgedCurve, hazard: Hazard, method: str, cell: Classification
) -> Iterator[str]:
    """Why the true rating may be worse than `cell`'s. Level 1 is the worst."""
    if not cell.confirmed:
        yield hazard.matrix.footnote
    upper_bound = float(judged.curve.upper_bound(method, [judged.peaks[method].flight])[0])
    if math.isnan(upper_bound) or hazard.cell(_hourly(judged, upper_bound)).level < cell.level:
        yield "The worst flight is within its numerical error of a worse RARM level."
    for name, peak in judged.peaks.items():
        other = hazard.cell(_hourly(judged, peak.value))
        if other.level < cell.level:
            yield f"By {name}, the index reaches {risk_words(hazard.matrix, other.index)}."
