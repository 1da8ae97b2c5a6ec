"""What a result says of widespread fatigue damage, and of the elements of a fail-safe structure."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from riskengine.core.text import counted
from riskengine.model.widespread import USUAL_FACTORS
from riskengine.report.answer import Block, Section, TextTable
from riskengine.report.answers.risk.judged import JudgedCurve
from riskengine.report.words import chance, hours, number, whole

_POINTS = {
    "wfd_average_behaviour": "Average behaviour",
    "inspection_start_point": "Inspection start point (ISP)",
    "structural_modification_point": "Structural modification point (SMP)",
}
_FAILURE_TIMES = {
    "first_failure_flights": "First element fails",
    "structure_failure_flights": "Structure fails",
    "flights_between_failures": "Time between them",
}
_PERCENTILES = (1, 10, 50, 90)
_BEYOND = "A dash is a time beyond the longest that was followed."


def widespread_tables(judged: JudgedCurve) -> Iterator[TextTable]:
    """The tables that stand under the verdict."""
    if "first_failure_sfpof" in judged.result:
        yield _risk_table(judged)
        title = "With no planned inspection or modification"
        yield _percentile_table(judged, title, _FAILURE_TIMES)
    if "wfd_flights" in judged.result:
        yield _point_table(judged)


def widespread_figures(judged: JudgedCurve) -> dict[str, Any]:
    """The points in time, in flights, for a summary. One that is not reached is None."""
    found = {name: judged.result[name].item() for name in _POINTS if name in judged.result}
    return {name: None if math.isnan(flights) else flights for name, flights in found.items()}


def widespread_sentences(judged: JudgedCurve) -> Iterator[str]:
    """What a report's first page says of these."""
    elements, clock, points = judged.case.locations, judged.clock, widespread_figures(judged)
    if elements is not None and elements.spare:
        yield (
            f"Failure means that fewer than {elements.required} of the structure's "
            f"{elements.count} elements remain."
        )
    if (modify := points.get("structural_modification_point")) is not None:
        start = points.get("inspection_start_point")
        inspect = "" if start is None else f"inspections must start by {clock.at(start)}, and "
        yield (
            f"Against widespread fatigue damage, {inspect}the structure must be modified by "
            f"{clock.at(modify)}."
        )


def _risk_table(judged: JudgedCurve) -> TextTable:
    result, ahead = judged.result, judged.report_flights >= judged.first
    rows = []
    for event, risk, so_far in (
        ("First element", "first_failure_sfpof", "first_failure_pof"),
        ("Structure", "sfpof", "cumulative_pof"),
    ):
        values = np.where(ahead, result[risk].values, -1.0)
        method, point = np.unravel_index(values.argmax(), values.shape)
        peak = chance(values.max()), judged.methods[method]
        by_horizon = chance(result[so_far].values[-1]) if so_far in result else "-"
        rows.append((event, *peak, judged.clock.at(judged.report_flights[point]), by_horizon))
    headers = ("Failure of", "Peak SFPOF", "Method", "At", "Chance by the horizon")
    note = "The verdict is about the structure."
    return TextTable("The first element's failure, and the structure's", headers, rows, note=note)


def _percentile_table(judged: JudgedCurve, title: str, labels: dict[str, str]) -> TextTable:
    """Each time, at some percentiles of the fleet."""
    result, rows = judged.result, []
    columns = result["percentile"].values.searchsorted(_PERCENTILES)
    for name, label in labels.items():
        rows.append((label, *map(whole, judged.clock.lead(result[name].values[columns]))))
    headers = (f"Time ({judged.clock.unit})", *(f"{each}% within" for each in _PERCENTILES))
    note = _BEYOND if any("-" in row for row in rows) else ""
    return TextTable(title, headers, rows, note=note)


def _point_table(judged: JudgedCurve) -> TextTable:
    case, result, asked = judged.case, judged.result, judged.case.widespread_damage
    assert asked is not None
    factors = (None, asked.inspection_start_factor, asked.modification_factor)
    rows = []
    for (name, label), factor in zip(_POINTS.items(), factors, strict=True):
        if name in result:
            error = hours(judged.clock.lead(result[f"{name}_error"].item()))
            rows.append((label, number(factor), *judged.clock.cells(result[name].item()), error))
    headers = ("Point", "Factor", *judged.clock.headers(), f"Standard error ({judged.clock.unit})")
    limit_load = f"{asked.limit_load:g} {case.units.stress}"
    title = f"Widespread fatigue damage: strength below the limit load of {limit_load}"
    has_findings = case.history and (case.history.inspection or case.history.corrosion)
    half = (
        "half of the aircraft with these findings have" if has_findings else "half of the fleet has"
    )
    note = (
        f"The average behaviour is the time by which {half} reached it, with no "
        f"planned inspection or modification. The factors are the case's own. {USUAL_FACTORS}"
    )
    return TextTable(title, headers, rows, note=note)


def widespread_sections(judged: JudgedCurve) -> Iterator[Section]:
    """The sections of a page, with their plots."""
    from riskengine.report.plots import widespread as plots
    from riskengine.report.plots.panels import pictures

    result, clock = judged.result, judged.clock
    if "first_failure_sfpof" in result:
        panels = plots.element_panels(result, clock, judged.first)
        yield Section("Multi-element damage", [*_element_model(judged), *pictures(panels)])
    if "wfd_flights" in result:
        title = "With no planned inspection or modification"
        blocks: list[Block] = [
            *_strength_model(judged),
            _percentile_table(judged, title, {"wfd_flights": "Strength below limit load"}),
            *pictures(plots.limit_load_panels(result, clock)),
        ]
        yield Section("Widespread fatigue damage", blocks)


def _element_model(judged: JudgedCurve) -> Iterator[Block]:
    elements = judged.case.locations
    assert elements is not None
    yield (
        f"The structure has {elements.count} elements, and fails when fewer than "
        f"{elements.required} remain. When one fails, all the others take its load at once, on "
        "the same flight. The factors below are the case's own. This model of load shedding is "
        "assumed, and has not been checked against tests."
    )
    exponent = elements.growth_exponent(judged.case)
    rows = [
        (counted(failed, "element"), number(factor, 4), number(factor**exponent, 3))
        for failed, factor in enumerate(elements.load_factors or (), start=1)
    ]
    yield TextTable("", ("Failed", "Factor on stress", "Factor on growth rate"), rows)


def _strength_model(judged: JudgedCurve) -> Iterator[Block]:
    case = judged.case
    yield (
        "Widespread fatigue damage is reached on the first flight after which the residual "
        "strength is below limit load. Monitoring runs from the inspection start point to the "
        "structural modification point. Neither says how often to inspect: the risk curve does."
    )
    if case.history and case.history.inspection:
        yield "The past findings are taken into account, so these times are this aircraft's."
    if case.multi_site and case.multi_site.alloy:
        yield (
            f"The link-up stress has the published correction for {case.multi_site.alloy}, for a "
            f"yield strength on the {case.multi_site.yield_basis or 'B'} basis. Its authors fitted "
            "it to tests, and it is taken here at second hand. It never raises the stress."
        )
