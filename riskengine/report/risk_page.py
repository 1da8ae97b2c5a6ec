"""The report of one location."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from riskengine.decision.checks import check_case, input_warnings
from riskengine.decision.update import history_warnings
from riskengine.report import risk_sections as sections
from riskengine.report.input_tables import provenance
from riskengine.report.levels import Hazard, Levels, levels
from riskengine.report.method_section import method_section
from riskengine.report.page import Page, Table, chance, hours, table
from riskengine.report.reading import Reading
from riskengine.report.verdict import judge, may_exceed, status_of

_MOST_LIMITS_SHOWN = 3


def warnings_caveat(warnings: Sequence[str]) -> list[str]:
    """A verdict's pointer to the warnings, if there are any."""
    return [f"Warnings to read with this verdict: {len(warnings):,}."] * bool(warnings)


def _crossing(reading: Reading, method: str, limit: float) -> str:
    if flight := reading.surveys[method].first_above[limit]:
        at = f"{flight:,} ({hours(flight * reading.case.usage.hours_per_flight)} h)"
        return f"by {at}" if reading.unsearched else at
    if status_of(reading, method, limit) == "within":
        return "not reached"
    return "within error of it" if may_exceed(reading, method, limit) else "not seen"


def peak_tables(reading: Reading) -> list[Table]:
    """Each method's peak, and its first flight above each limit."""
    scope = "At the report points" if reading.unsearched else "Over every flight"
    tables = []
    for start in range(0, len(reading.limits), _MOST_LIMITS_SHOWN):
        limits = reading.limits[start : start + _MOST_LIMITS_SHOWN]
        rows = [
            (
                method,
                chance(found.peak) + "*" * (not reading.at_peak(method)["converged"]),
                f"{found.peak_flight:,}",
                *(_crossing(reading, method, limit) for limit in limits),
            )
            for method, found in reading.surveys.items()
        ]
        headers = ("Method", "Peak SFPOF", "On flight", *(f"First above {p:g}" for p in limits))
        note = "* Misses the target accuracy." * any(row[1].endswith("*") for row in rows)
        tables.append(table(f"{scope}, to {reading.horizon:,}", headers, rows, note=note))
    return tables


def _warnings(reading: Reading) -> list[str]:
    case, result = reading.case, reading.result
    found = str(result.attrs["warnings"]).splitlines()
    if reading.between is None and not reading.is_sampled:
        # The further checks run the case, and new runs do not stand for this result.
        return list(dict.fromkeys([*found, *input_warnings(case)]))
    past = [] if reading.is_sampled else history_warnings(case)
    return list(dict.fromkeys([*found, *check_case(case, result), *past]))


def risk_page(reading: Reading, hazard: Hazard | None, *, is_stored: bool) -> Page:
    """Lay out a location's report."""
    about, verdict, warnings = reading.result.attrs, judge(reading), _warnings(reading)
    version, digest = str(about["riskengine_version"]), str(about["input_digest"])
    classified = Levels([], [], [], {}) if hazard is None else levels(reading, hazard)
    verdict = dataclasses.replace(
        verdict,
        details=(*verdict.details, *classified.details),
        caveats=(*verdict.caveats, *classified.caveats, *warnings_caveat(warnings)),
    )
    origin = "A stored result's own" if is_stored else "Computed from the case for this report"
    if is_stored and reading.between is not None:
        origin += (
            ". Its inputs were run again and gave the same values, so peaks and crossings between "
            "its report points come from further runs."
        )
    facts = [("Solver", str(about["solver"])), ("Values", origin)]
    summary = {
        method: {
            "status": status_of(reading, method, reading.limits[0]),
            "peak": found.peak,
            "peak_flight": found.peak_flight,
            "peak_error": float(reading.at_peak(method)["sfpof_error"]),
            "first_above": {f"{limit:g}": at for limit, at in found.first_above.items()},
            "every_flight_searched": found.is_exact,
            "converged": not reading.unconverged(method),
        }
        for method, found in reading.surveys.items()
    }
    return Page(
        title=str(about["title"]).strip() or "Untitled case",
        subject="Structural risk of one location",
        verdict=verdict,
        lead=[*peak_tables(reading), *classified.blocks],
        sections=[
            sections.curve_section(reading, hazard.aircraft if hazard else None),
            method_section(reading),
            sections.input_section(reading.case),
            sections.detection_section(reading),
            sections.warning_section(warnings),
            sections.error_section(reading),
            provenance(version, digest, facts),
        ],
        warnings=warnings,
        version=version,
        digest=digest,
        figures={"summary": summary, **classified.figures},
    )
