"""What a classification adds to one location's verdict."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from riskengine.decision.classification.assessment import assess
from riskengine.report.answer import TextTable, Verdict
from riskengine.report.answers.classification import Hazard, risk_words
from riskengine.report.answers.risk.reading import JudgedCurve
from riskengine.solver.result import per_hour


def levels(
    reading: JudgedCurve, hazard: Hazard, verdict: Verdict
) -> tuple[Verdict, list[TextTable], dict[str, Any]]:
    """Classify the worst flight by lincoln, or else the first method, as `classify` does.

    Returns the verdict with that added, the tables to go under it, and the figures as data.
    """
    case, result, peaks = reading.case, reading.result, reading.peaks
    method = "lincoln" if "lincoln" in peaks else next(iter(peaks))

    def hourly(sfpof: float) -> float:
        return float(per_hour(np.asarray(min(sfpof, 1.0)), case.usage.hours_per_flight))

    peak, margin = peaks[method].value, float(reading.margin(peaks[method].error))
    life = float(result["cumulative_pof"][-1]) if "cumulative_pof" in result else math.nan
    scope, more = "the worst report point", []
    if not reading.unsearched:
        whole = assess(case, aircraft=hazard.aircraft, method=method)
        scope, life = "the worst flight", whole.life_pof if math.isnan(life) else life
        more.append(hazard.entry_table(hazard.entries(whole), reading.clock))
    scope += " from today on" * (reading.first > 1)
    found = hazard.levels(hourly(peak), peak, life)
    detail = (
        f"The RARM index is {risk_words(hazard.matrix, found['index'])}, for {hazard}. It is that "
        f"of {scope}, by {method}."
    )
    caveats = list(filter(None, [*verdict.caveats, hazard.footnote(found)]))
    if math.isnan(margin) or hazard.index(hourly(peak + margin))["level"] < found["level"]:
        caveats.append("That flight is within its numerical error of a worse RARM level.")
    for name, other in peaks.items():
        if (cell := hazard.index(hourly(other.value)))["level"] < found["level"]:
            caveats.append(f"By {name}, it reaches {risk_words(hazard.matrix, cell['index'])}.")
    verdict = replace(verdict, details=(*verdict.details, detail), caveats=tuple(caveats))
    tables = [hazard.level_table(f"Levels of {scope}", found), *more]
    return verdict, tables, {"classification": {**found, "method": method}}
