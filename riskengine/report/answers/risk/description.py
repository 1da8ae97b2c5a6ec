"""The answer for one location."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from riskengine.core.diagnostics import as_attributes, from_attributes
from riskengine.core.read_log import read_logs_from_json
from riskengine.decision.checks import check_case, input_warnings
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.io.case import case_of
from riskengine.report.answer import Answer, Section, Sheet, TextTable
from riskengine.report.answers.classification import Hazard
from riskengine.report.answers.inputs import provenance
from riskengine.report.answers.risk.levels import levels
from riskengine.report.answers.risk.reading import JudgedCurve
from riskengine.report.answers.risk.verdict import found_table, judge, peak_tables
from riskengine.report.curves import backing, require_curves
from riskengine.report.words import DEFAULT_LIMITS, Clock, chance
from riskengine.solver.totals import SMALLEST_RESOLVED

_MOST_ROWS = 16


def _rows_to_show(reading: JudgedCurve) -> list[int]:
    """All the report points if they are few; otherwise the peaks, and an even spread."""
    flights, stops = reading.result["flight"].values, reading.result["inspection"].values
    if flights.size <= _MOST_ROWS:
        return list(range(flights.size))
    values = np.where(flights >= reading.first, reading.result["sfpof"].values, -1)
    stops = stops[stops >= reading.first]
    # Risk peaks just before each inspection. Among many, the highest of those are shown.
    before = np.flatnonzero(np.isin(flights, stops))
    before = before[np.argsort(-values[0, before])[:10]]
    after = np.flatnonzero(np.isin(flights, stops + 1)) if stops.size <= 5 else before[:0]
    spread = np.linspace(reading.first, flights[-1], 6 if before.size else 11)
    even = flights.searchsorted(np.floor(spread[reading.first == 1 :]))
    return np.unique(np.concatenate((before, after, even, values.argmax(axis=1)))).tolist()


def _curve_table(reading: JudgedCurve) -> TextTable:
    # Indexed by numpy, since xarray's own indexing imports dask wherever that is installed.
    result, chosen = reading.result, _rows_to_show(reading)
    shown = {n: v.values[..., chosen] for n, v in result.variables.items() if "flight" in v.dims}
    marks = np.where(shown["converged"], "", "*")
    columns = {
        method: [chance(value) + mark for value, mark in zip(values, own, strict=True)]
        for method, values, own in zip(reading.methods, shown["sfpof"], marks, strict=True)
    }
    if "cumulative_pof" in shown:
        columns["Cumulative"] = list(map(chance, shown["cumulative_pof"]))
    lines = zip(shown["flight"], *columns.values(), strict=True)
    rows = [(*reading.clock.cells(flight), *cells) for flight, *cells in lines]
    relative = shown["sfpof_error"] / np.maximum(shown["sfpof"], SMALLEST_RESOLVED)
    note = f"The largest standard error above is {relative.max():.1%}. " * reading.is_sampled
    note += "* Misses the target accuracy." * ("*" in marks)
    points = f"{len(rows)} of {result.sizes['flight']:,} report points"
    title = f"SFPOF by {result.attrs['solver']}, at {points}"
    return TextTable(title, (*reading.clock.headers(), *columns), rows, left=0, note=note)


def _summary(reading: JudgedCurve) -> dict[str, Any]:
    """Each method from new, with the status of the flights that are judged."""

    def figures(span: JudgedCurve, method: str) -> dict[str, Any]:
        peak = span.peaks[method]
        return {
            "peak": peak.value,
            "peak_flight": peak.flight,
            "peak_error": peak.error,
            "first_above": {f"{p:g}": span.first_above(method, p) for p in span.limits},
            "every_flight_searched": not span.unsearched,
            "converged": not span.unconverged(method),
        }

    life = dataclasses.replace(reading, first=1)
    return {
        method: {
            "status": reading.status(method, reading.limits[0]),
            **figures(life, method),
            **({"from_today": figures(reading, method)} if reading.first > 1 else {}),
        }
        for method in reading.methods
    }


def _variables(reading: JudgedCurve) -> dict[str, Any]:
    """The whole result, with each variable that has a method dimension keyed by method."""
    about = ("kind", "title", "riskengine_version", "solver", "input_digest")
    answer: dict[str, Any] = {key: reading.result.attrs[key] for key in about}
    for name, variable in reading.result.variables.items():
        answer[str(name)] = variable.values
        if "sfpof_method" in variable.dims and name != "sfpof_method":
            answer[str(name)] = dict(zip(reading.methods, variable.values, strict=True))
    return answer


def _sheet(reading: JudgedCurve) -> Sheet:
    """One row for each report point, with a column for each quantity and method."""
    result = reading.result
    columns = {name: result[name].values.tolist() for name in ("flight", "hours")}
    for name in ("sfpof", "sfhpof", "sfpof_error", "converged"):
        for method, values in zip(reading.methods, result[name].values, strict=True):
            columns[f"{name}_{method}"] = values.tolist()
    if "cumulative_pof" in result:
        columns["cumulative_pof"] = result["cumulative_pof"].values.tolist()
    return Sheet(list(columns), zip(*columns.values(), strict=True))


def _warnings(reading: JudgedCurve, is_thorough: bool) -> list[str]:
    """The result's own. The further checks run the case, so new runs must stand for the result."""
    case, result = reading.case, reading.result
    found = list(from_attributes(result.attrs))
    if is_thorough:
        may_run = reading.is_sampled or not reading.unsearched
        found += check_case(case, result) if may_run else input_warnings(case)
    return list(dict.fromkeys(found))


def describe(
    result: xr.Dataset,
    *,
    limits: Sequence[float] = (),
    aircraft: str | None = None,
    severity: str | None = None,
    matrix: RiskMatrix | None = None,
    is_stored: bool = True,
    is_thorough: bool = True,
) -> Answer:
    """A result of `sfpof`. `is_thorough` adds the checks that take further runs."""
    require_curves(result)
    case, about = case_of(result), result.attrs
    chosen = tuple(sorted(set(limits or case.analysis.limits or DEFAULT_LIMITS)))
    today = Clock.of(case).today
    first = today + 1 if today < result["flight"].values[-1] else 1
    reading = JudgedCurve(case, result, *backing(case, result, is_stored), chosen, first)
    verdict, warnings = judge(reading), _warnings(reading, is_thorough)
    classified: dict[str, Any] = {}
    lead: list[TextTable] = [*peak_tables(reading)]
    if aircraft or severity or matrix:
        hazard = Hazard.of(aircraft, severity, matrix)
        verdict, tables, classified = levels(reading, hazard, verdict)
        lead += tables
    version, digest = str(about["riskengine_version"]), str(about["input_digest"])

    def sections() -> Iterator[Section]:
        from riskengine.report.answers.risk.sections import location_sections

        yield from location_sections(reading, aircraft, warnings, _MOST_ROWS)
        origin = "A stored result's own" if is_stored else "Computed from the case for this report"
        if is_stored and not reading.unsearched:
            origin += (
                ". Its inputs were run again and gave the same values, so that run gives the "
                "flights between its report points."
            )
        yield provenance(version, digest, [("Solver", about["solver"]), ("Values", origin)])

    def plot() -> Any:
        from riskengine.report.plots.risk import draw_risk

        return draw_risk(
            result, reading.drawn, reading.clock, chosen, about["title"] or "Risk curve"
        )

    def brief() -> dict[str, Any]:
        return {"summary": _summary(reading), **classified}

    return Answer(
        kind="risk",
        title=str(about["title"]).strip(),
        subject="Structural risk of one location",
        verdict=verdict,
        lead=[*lead, _curve_table(reading), found_table(reading, _MOST_ROWS)],
        sections=sections,
        diagnostics=warnings,
        read_logs=read_logs_from_json(about.get("tables")),
        data=lambda: {**_variables(reading), **brief(), "verdict": vars(verdict)},
        brief=brief,
        sheets=lambda: {"Table": _sheet(reading)},
        plot=plot,
        result=result.assign_attrs(as_attributes(warnings)),
        version=version,
        digest=digest,
    )
