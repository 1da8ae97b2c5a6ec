"""One location's RARM index, and its USAF and MIL-STD-882D levels, for a report."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from riskengine.decision.classification.assessment import assess
from riskengine.decision.classification.rarm import Classification, RiskMatrix, classify
from riskengine.decision.classification.schemes import MIL_STD_882D, SEVERITIES, USAF, rarm_scheme
from riskengine.report.page import Block, chance, hours, table
from riskengine.report.reading import Reading
from riskengine.solver.result import per_hour


@dataclass(frozen=True)
class Hazard:
    """What a probability is classified under."""

    aircraft: str
    severity: str
    matrix: RiskMatrix

    def classify(self, sfhpof: float) -> Classification:
        return classify(sfhpof, aircraft=self.aircraft, severity=self.severity, matrix=self.matrix)


class Levels(NamedTuple):
    """What a classification adds to a verdict, to the page under it, and to the JSON."""

    details: list[str]
    caveats: list[str]
    blocks: list[Block]
    figures: dict[str, Any]


def risk_words(matrix: RiskMatrix, index: str) -> str:
    """An index and its word, which says so if its cell is unconfirmed."""
    doubt = "" if matrix.is_confirmed(index) else ", from an unconfirmed cell of the matrix"
    return f"{index} ({matrix.marked_word(index)} risk{doubt})"


def _entry_table(hazard: Hazard, entries: tuple[float, ...]) -> Block:
    scheme, rows = rarm_scheme(hazard.aircraft), []
    for boundary, at in reversed(list(zip(scheme.boundaries, entries, strict=True))):
        cell = hazard.classify(boundary)
        word = hazard.matrix.marked_word(cell.index)
        time = "not reached" if math.isnan(at) else hours(at)
        rows.append((cell.index, word, cell.level_name, f"{boundary:.0e}", time))
    headers = ("Index", "Risk", "Level", "From, per flight hour", "Entered at, hours")
    note = hazard.matrix.footnote * any(row[1].endswith("*") for row in rows)
    return table("When each RARM level is entered", headers, rows, left=3, note=note)


def levels(reading: Reading, hazard: Hazard) -> Levels:
    """Classify the worst flight by lincoln, or else the first method, as `classify` does."""
    case, result, surveys = reading.case, reading.result, reading.surveys
    method = "lincoln" if "lincoln" in surveys else next(iter(surveys))

    def index_of(sfpof: float) -> Classification:
        return hazard.classify(hourly(min(sfpof, 1.0)))

    def hourly(sfpof: float) -> float:
        return float(per_hour(np.asarray(sfpof), case.usage.hours_per_flight))

    peak, margin = surveys[method].peak, float(reading.margin(reading.at_peak(method)))
    life = float(result["cumulative_pof"][-1]) if "cumulative_pof" in result else math.nan
    scope, more = "the worst report point", []
    if reading.between is not None:
        whole = assess(case, aircraft=hazard.aircraft, method=method)
        scope, life = "the worst flight", whole.life_pof if math.isnan(life) else life
        more.append(_entry_table(hazard, whole.entries["RARM"]))
        if reading.today:
            scope, peak, margin = f"{scope} from today on", whole.peak_sfpof, whole.peak_sfpof_error
    found = index_of(peak)
    detail = (
        f"The RARM index is {risk_words(hazard.matrix, found.index)}, for {hazard.aircraft} "
        f"aircraft and severity {found.severity} ({SEVERITIES[found.severity]}). It is that of "
        f"{scope}, by {method}."
    )
    caveats = [hazard.matrix.footnote] * (not found.confirmed)
    if math.isnan(margin) or index_of(peak + margin).level < found.level:
        caveats.append("That flight is within its numerical error of a worse RARM level.")
    for name, other in surveys.items():
        if (cell := index_of(other.peak)).level < found.level:
            caveats.append(f"From new, {name} reaches {risk_words(hazard.matrix, cell.index)}.")
    word = f"{found.index}, {hazard.matrix.marked_word(found.index)} ({found.level_name})"
    rows = [
        ("RARM", word, "per flight hour", chance(hourly(peak))),
        (USAF.name, USAF.band(peak), USAF.exposure, chance(peak)),
    ]
    if not math.isnan(life):
        rows.append(
            (MIL_STD_882D.name, MIL_STD_882D.band(life), MIL_STD_882D.exposure, chance(life))
        )
    headers, note = ("Scheme", "Level", "Exposure", "Probability"), hazard.matrix.footnote
    schemes = table(f"Levels of {scope}", headers, rows, left=3, note=note * (not found.confirmed))
    figures = {**vars(found), "aircraft": hazard.aircraft, "method": method, "sfhpof": hourly(peak)}
    return Levels([detail], caveats, [schemes, *more], {"classification": figures})
