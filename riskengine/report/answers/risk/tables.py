"""The tables that stand under one location's verdict: its peaks, its curve and what is found."""

from __future__ import annotations

import numpy as np

from riskengine.core.text import clipped
from riskengine.report.answer import Block, TextTable
from riskengine.report.answers.risk.judged import JudgedCurve
from riskengine.report.words import chance, number
from riskengine.solver.plan import Integers
from riskengine.solver.totals import SMALLEST_RESOLVED

UNCONVERGED_NOTE = "* Misses the target accuracy."
# The rows that a table under the verdict may have, so that the answer fits on a screen.
MOST_LEAD_ROWS = 16
_LIMITS_PER_TABLE = 2
# Of a long curve, the flights before this many inspections are shown. If there are few
# inspections, so is the flight after each.
_MOST_PEAKS_SHOWN, _FEW_INSPECTIONS = 10, 5


def marked_chance(value: float, is_converged: bool) -> str:
    """A probability, with the asterisk that `UNCONVERGED_NOTE` explains if it needs one."""
    return chance(value) if is_converged else f"{chance(value)}*"


def _crossing(judged: JudgedCurve, method: str, limit: float) -> str:
    """When a method first passes a limit. "not reached" is said only if that has been shown."""
    flight = judged.first_above(method, limit)
    if flight is not None:
        time = judged.clock.at(flight)
        return f"by {time}" if judged.unsearched else time
    if judged.status(method, limit) == "within":
        return "not reached"
    return "within error of it" if judged.may_exceed(method, limit) else "not seen"


def peak_tables(judged: JudgedCurve) -> list[TextTable]:
    """Each method's peak, and its first flight above each limit. Many limits take many tables."""
    scope = "At the report points" if judged.unsearched else "Over every flight"
    if judged.first > 1:
        scope += " from today"
    title = f"{scope} to {judged.clock.at(judged.horizon)}"
    tables = []
    for start in range(0, len(judged.limits), _LIMITS_PER_TABLE):
        limits = judged.limits[start : start + _LIMITS_PER_TABLE]
        rows, note = [], ""
        for method, peak in judged.peaks.items():
            is_converged = judged.curve.converged(method, [peak.flight])[0]
            if not is_converged:
                note = UNCONVERGED_NOTE
            value = marked_chance(peak.value, is_converged)
            crossings = [_crossing(judged, method, limit) for limit in limits]
            rows.append((method, value, judged.clock.at(peak.flight), *crossings))
        headers = ("Method", "Peak SFPOF", "At", *(f"First above {limit:g}" for limit in limits))
        tables.append(TextTable(title, headers, rows, note=note))
    return tables


def _points_to_show(judged: JudgedCurve) -> Integers:
    """Indices of report points: all if they are few, and otherwise the peaks and an even spread."""
    flights = judged.report_flights
    if flights.size <= MOST_LEAD_ROWS:
        return np.arange(flights.size)
    values = np.where(flights >= judged.first, judged.result["sfpof"].values, -1)
    inspections = judged.result["inspection"].values
    inspections = inspections[inspections >= judged.first]
    # Risk peaks just before each inspection. Among many, the highest of those are shown.
    before = np.flatnonzero(np.isin(flights, inspections))
    before = before[np.argsort(-values[0, before])[:_MOST_PEAKS_SHOWN]]
    spread = np.linspace(judged.first, flights[-1], 6 if before.size else 11)
    if judged.first == 1:
        spread = spread[1:]  # The first flight of a new part is of little interest.
    chosen = [before, flights.searchsorted(np.floor(spread)), values.argmax(axis=1)]
    if inspections.size <= _FEW_INSPECTIONS:
        chosen.append(np.flatnonzero(np.isin(flights, inspections + 1)))
    return np.unique(np.concatenate(chosen))


def curve_table(judged: JudgedCurve) -> TextTable:
    """SFPOF by each method, at some of the report points."""
    result, points = judged.result, _points_to_show(judged)
    # Indexed by numpy, since xarray's own indexing imports dask wherever that is installed.
    sfpof = result.variables["sfpof"].values[:, points]
    errors = result.variables["sfpof_error"].values[:, points]
    converged = result.variables["converged"].values[:, points]
    columns = {
        method: list(map(marked_chance, sfpof[row], converged[row]))
        for row, method in enumerate(judged.methods)
    }
    if "cumulative_pof" in result:
        columns["Cumulative"] = list(map(chance, result.variables["cumulative_pof"].values[points]))
    lines = zip(judged.report_flights[points], *columns.values(), strict=True)
    rows = [(*judged.clock.cells(flight), *cells) for flight, *cells in lines]
    notes = []
    if judged.is_sampled:
        largest = np.max(errors / np.maximum(sfpof, SMALLEST_RESOLVED))
        notes.append(f"The largest standard error above is {largest:.1%}.")
    if not converged.all():
        notes.append(UNCONVERGED_NOTE)
    shown = f"{len(rows)} of {judged.report_flights.size:,} report points"
    title = f"SFPOF by {result.attrs['solver']}, at {shown}"
    return TextTable(title, (*judged.clock.headers(), *columns), rows, left=0, note=" ".join(notes))


def _inspection_names(judged: JudgedCurve) -> dict[int, list[str]]:
    """The names of the inspections that follow each flight."""
    names: dict[int, list[str]] = {}
    for flight, index in judged.case.inspection_events():
        name = judged.case.inspection[index].name or f"inspection {index + 1}"
        names.setdefault(flight, []).append(name)
    return names


def found_table(judged: JudgedCurve, most: int) -> Block:
    """The share of parts that each inspection finds, if there is any inspection."""
    result, names = judged.result, _inspection_names(judged)
    shares = result["detected"].values
    errors = result["detected_error"].values if "detected_error" in result else None
    rows = []
    for column, flight in enumerate(result["inspection"].values.tolist()):
        cells = [number(share, 4) for share in shares[:, column]]
        if errors is not None:
            pairs = zip(cells, errors[:, column], strict=True)
            cells = [f"{cell} +/- {error:.1g}" for cell, error in pairs]
        name = clipped(", ".join(names.get(flight, ())), 60)
        rows.append((name, *judged.clock.cells(flight), *cells))
    if not rows:
        return ""
    headers = ("Inspection", *judged.clock.headers("After flight"), *judged.methods)
    note = "" if errors is None else "+/- is one standard error."
    return TextTable("Share found", headers, rows, note=note, most=most)
