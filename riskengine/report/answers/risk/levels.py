"""One location's RARM index, and its USAF and MIL-STD-882D levels, for a report."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from riskengine.decision.classification.assessment import assess
from riskengine.decision.classification.rarm import (
    Classification,
    RiskMatrix,
    classify,
    provisional_matrix,
)
from riskengine.decision.classification.schemes import MIL_STD_882D, SEVERITIES, USAF, rarm_scheme
from riskengine.errors import InputError
from riskengine.report.answer import Table, Verdict
from riskengine.report.answers.risk.reading import Reading
from riskengine.report.words import Clock, chance
from riskengine.solver.result import per_hour


@dataclass(frozen=True)
class Hazard:
    """What a probability is classified under."""

    aircraft: str
    severity: str
    matrix: RiskMatrix

    def classify(self, sfhpof: float) -> Classification:
        return classify(sfhpof, aircraft=self.aircraft, severity=self.severity, matrix=self.matrix)


def hazard_of(
    aircraft: str | None, severity: str | None, matrix: RiskMatrix | None
) -> Hazard | None:
    """The hazard that these options name, if any is given."""
    if aircraft is None and severity is None and matrix is None:
        return None
    if aircraft is None or severity is None:
        fix = "give both aircraft and severity, such as military and B"
        raise InputError("is needed for a RARM index", fix, "severity" if aircraft else "aircraft")
    return Hazard(aircraft, severity, matrix or provisional_matrix())


def risk_words(matrix: RiskMatrix, index: str) -> str:
    """An index and its word, which says so if its cell is unconfirmed."""
    doubt = "" if matrix.is_confirmed(index) else ", from an unconfirmed cell of the matrix"
    return f"{index} ({matrix.marked_word(index)} risk{doubt})"


def entry_table(hazard: Hazard, entries: tuple[float, ...], clock: Clock) -> Table:
    """When each RARM level is entered, given those hours, worst level first."""
    scheme, rows = rarm_scheme(hazard.aircraft), []
    for boundary, at in reversed(list(zip(scheme.boundaries, entries, strict=True))):
        cell = hazard.classify(boundary)
        word = hazard.matrix.marked_word(cell.index)
        time = clock.at(at / clock.hours_per_flight)
        rows.append((cell.index, word, cell.level_name, f"{boundary:.0e}", time))
    headers = ("Index", "Risk", "Level", "From, per flight hour", "Entered at")
    note = hazard.matrix.footnote * any(row[1].endswith("*") for row in rows)
    return Table("When each RARM level is entered", headers, rows, left=3, note=note)


def levels(
    reading: Reading, hazard: Hazard, verdict: Verdict
) -> tuple[Verdict, list[Table], dict[str, Any]]:
    """Classify the worst flight by lincoln, or else the first method, as `classify` does.

    Returns the verdict with that added, the tables to go under it, and the figures as data.
    """
    case, result, peaks = reading.case, reading.result, reading.peaks
    method = "lincoln" if "lincoln" in peaks else next(iter(peaks))

    def index_of(sfpof: float) -> Classification:
        return hazard.classify(hourly(min(sfpof, 1.0)))

    def hourly(sfpof: float) -> float:
        return float(per_hour(np.asarray(sfpof), case.usage.hours_per_flight))

    peak, margin = peaks[method].value, float(reading.margin(peaks[method].error))
    life = float(result["cumulative_pof"][-1]) if "cumulative_pof" in result else math.nan
    scope, more = "the worst report point", []
    if not reading.unsearched:
        whole = assess(case, aircraft=hazard.aircraft, method=method)
        scope, life = "the worst flight", whole.life_pof if math.isnan(life) else life
        more.append(entry_table(hazard, whole.entries["RARM"], reading.clock))
    scope += " from today on" * (reading.first > 1)
    found = index_of(peak)
    detail = (
        f"The RARM index is {risk_words(hazard.matrix, found.index)}, for {hazard.aircraft} "
        f"aircraft and severity {found.severity} ({SEVERITIES[found.severity]}). It is that of "
        f"{scope}, by {method}."
    )
    caveats = [hazard.matrix.footnote] * (not found.confirmed)
    if math.isnan(margin) or index_of(peak + margin).level < found.level:
        caveats.append("That flight is within its numerical error of a worse RARM level.")
    for name, other in peaks.items():
        if (cell := index_of(other.value)).level < found.level:
            caveats.append(f"By {name}, it reaches {risk_words(hazard.matrix, cell.index)}.")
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
    schemes = Table(f"Levels of {scope}", headers, rows, left=3, note=note * (not found.confirmed))
    figures = {**vars(found), "aircraft": hazard.aircraft, "method": method, "sfhpof": hourly(peak)}
    verdict = replace(
        verdict, details=(*verdict.details, detail), caveats=(*verdict.caveats, *caveats)
    )
    return verdict, [schemes, *more], {"classification": figures}
