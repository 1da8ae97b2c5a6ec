"""The roles of a fleet sheet, and of a log of inspections."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from riskengine.io.roles import common, usage
from riskengine.io.roles.common import (
    AIRFRAME,
    IDENTIFIERS,
    NONDESTRUCTIVE,
    SINCE_NEW,
    YES_OR_NO,
    bystander,
    has_dates,
    has_no_dates,
    has_numbers,
    names,
)
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers.fields import Field, Lookalike, OtherColumns
from riskengine.io.tables.problems import reads_as_date, reads_as_number
from riskengine.io.tables.values.numerals import is_number


def _optional(name: str, aliases: str, **declared: Any) -> Field:
    kind: Any = "number" if "unit" in declared else "text"
    return Field(name, kind, aliases=names(aliases), required=False, blanks=True, **declared)


def _reads_as_times(cell: str) -> bool:
    return all(reads_as_number(part.strip()) for part in cell.replace("|", ";").split(";"))


def _names_case_files(cells: Sequence[str]) -> bool:
    return any(cell.casefold().endswith(".toml") for cell in cells)


_time = functools.partial(_optional, quantities=("time",), guessed=True)
_TODAY = names("current, now, today, to date, present, latest, as of, as at, at today, on today")
_LAST = names("last, latest, most recent, previous, prior, first, second, third, st, nd, rd, th")
_COUNTERS = names("hours, flights, cycles, landings")
# With any of these, a column is about something other than what has been flown or found.
_AHEAD = names(
    "next, due, interval, planned, plan, scheduled, remaining, left, threshold, to, until"
)
_NOT_FLYING = names(
    "engine, apu, ground, maintenance, downtime, labour, labor, simulator, man, cost"
)
_NOT_SINCE_NEW = (
    *(*_AHEAD, *_NOT_FLYING),
    *names("since, per, limit, last, average, delivery, inspection, repair, crack"),
)
_NOT_MEASURED = names(
    "critical, limit, allowable, detectable, initial, growth, expected, predicted, planned, next"
)

TAIL = replace(common.TAIL, required=True)
LOCATION = Field(
    "location",
    "text",
    aliases=names("control point, critical location"),
    fallbacks=names(
        "pse, fcl, ssi, structural item, area inspected, inspection area, inspection point"
    ),
    qualifiers=(*IDENTIFIERS, *names("structural, inspection, inspected, on structure, critical")),
    required=False,
)
HOURS = _optional(
    "hours",
    "current hours, flight hours, airframe hours",
    fallbacks=names("time since new, total time, time in service, airframe time, flight time"),
    qualifiers=(*SINCE_NEW, *_TODAY, "hh mm"),
    unit="hours",
    guessed=True,
    unless=_NOT_SINCE_NEW,
    holds=has_no_dates,
)
FLIGHTS = _time(
    "flights",
    "cycles, landings",
    qualifiers=(*SINCE_NEW, *_TODAY, "number", "count", "pressurisation", "pressurization"),
    unless=(*_NOT_SINCE_NEW, "hours"),
    holds=has_no_dates,
    reads=reads_as_number,
)
RATE = _optional(
    "rate",
    "per year, per quarter, per month, per week, per day",
    fallbacks=names("utilisation, flying rate, yfr, rate of effort"),
    qualifiers=(
        *(*_COUNTERS, *AIRFRAME),
        *names("average, mean, planned, forecast, projected, expected, estimated, assumed, future"),
        *names("flying, flown, usage, current, typical, rate, utilisation, number"),
    ),
    guessed=True,
    unless=(*_NOT_FLYING, "inspection", "inspections", "crack"),
    holds=has_numbers,
    reads=reads_as_number,
)
RETIREMENT = _time(
    "retirement",
    "retire, retires, retiring, withdrawal, withdrawn, osd, disposal, out of service, life limit, "
    "withdraw, end of life, end of service, phase out, eol",
    qualifiers=(*_COUNTERS, *AIRFRAME, *names("date, at, on, planned, expected, scheduled, due")),
    unless=names("to, until, left, remaining, extension"),
    reads=lambda cell: reads_as_date(cell) or reads_as_number(cell),
)
AS_OF = _optional(
    "as_of",
    "as of, as at, status date, updated, hours date, date of hours, report date, data date",
    qualifiers=names("date, last, hours, status, correct, valid, data, current, on"),
    quantities=("time",),
    guessed=True,
    holds=has_dates,
    reads=reads_as_date,
)
INSPECTED = _time(
    "inspected",
    "inspection, ndi, ndt, check, found at, when found, at finding, at detection, at discovery, "
    "found hours, found flights, found cycles, at crack, at cracking, when cracked, cracked at, "
    "crack hours",
    qualifiers=(*SINCE_NEW, *_COUNTERS, *_LAST, *NONDESTRUCTIVE, *names("at, when, done, crack")),
    numbered=True,
    repeats=True,
    unless=(*_AHEAD, *_NOT_FLYING, *names("since, from, number, count, by, id, per, result")),
    holds=has_numbers,
    reads=_reads_as_times,
)
SINCE_INSPECTION = _time(
    "since_inspection",
    "since inspection, since last inspection, from last inspection, since last ndi, since last ndt",
    qualifiers=(*_COUNTERS, *AIRFRAME, *names("time, flown, flying")),
    guessed=False,
    holds=has_numbers,
    reads=reads_as_number,
)
INSPECTION_DATE = _optional(
    "inspection_date",
    "inspection, inspected, ndi, ndt, check, found",
    qualifiers=(*_LAST, *NONDESTRUCTIVE, *names("date, on, done, performed, crack")),
    numbered=True,
    repeats=True,
    guessed=True,
    unless=(*_AHEAD, "since"),
    holds=has_dates,
    reads=reads_as_date,
)
FINDING = _optional(
    "finding",
    "findings, result, results, outcome, crack, cracks, cracked, cracking, found, indication, "
    "indications, flaw, defect, defects, size, crack length, measured length, accept/reject, "
    "pass/fail",
    qualifiers=(
        *(*_LAST, *NONDESTRUCTIVE, *YES_OR_NO),
        *names("inspection, at, length, depth, measured, detected, half, surface, a, c, if any"),
        *names("maximum, largest, reported, status"),
    ),
    quantities=("length",),
    numbered=True,
    repeats=True,
    guessed=True,
    unless=(*_NOT_MEASURED, *_COUNTERS, *names("description, location, type, number, repair")),
    holds=has_no_dates,
)
REPAIRED = _time(
    "repaired",
    "repair, repairs, replaced, replacement, rectified, rectification, action, disposition",
    qualifiers=(
        *(*SINCE_NEW, *_COUNTERS, *YES_OR_NO),
        *names("done, complete, completed, completion, embodied, carried out, taken, corrective"),
        *names("last, crack, part, hole, was, been, has, or, and, date, at, on, when, status"),
        *names("maintenance, y, n, yes"),
    ),
    numbered=True,
    repeats=True,
    unless=names("required, needed, recommended, proposed, cost, due, planned, next"),
)
METHOD = _optional(
    "method",
    "technique, inspection type, type of inspection, ndi type, ndt type",
    qualifiers=(*_LAST, *NONDESTRUCTIVE, "inspection", "used"),
    numbered=True,
    repeats=True,
    guessed=True,
    unless=_AHEAD,
)
USAGE = _optional(
    "usage",
    "usage severity, usage factor, usage severity factor",
    qualifiers=("relative",),
    unit="1",
)
SEVERITY = _optional("severity", "hazard severity, hazard", qualifiers=names("category, class"))
STATUS = (
    HOURS,
    _optional("case", "base case, base, case file", holds=_names_case_files),
    USAGE,
    SEVERITY,
    _optional(
        "inspections",
        "inspection history, inspection hours, inspected at",
        quantities=("time",),
        holds=has_no_dates,
    ),
    _optional("aircraft", "aircraft class, class"),
    _optional("period", "period hours, planned hours", unit="hours"),
)
_OF_FINDINGS = (METHOD, REPAIRED, INSPECTION_DATE, INSPECTED, FINDING)

SHEET = (
    *(TAIL, LOCATION, *STATUS, *_OF_FINDINGS, *usage.OF_SHEET),
    *(SINCE_INSPECTION, RATE, RETIREMENT, AS_OF, FLIGHTS),
)
# In a log, plain hours and a plain date are those of the row's inspection.
LOG = (
    TAIL,
    LOCATION,
    METHOD,
    REPAIRED,
    replace(INSPECTION_DATE, aliases=(*INSPECTION_DATE.aliases, "date", "carried out", "done")),
    replace(INSPECTED, aliases=(*INSPECTED.aliases, *_COUNTERS, *HOURS.fallbacks)),
    FINDING,
)

_OF_THE_AIRCRAFT = bystander(
    "aircraft",
    "base, station, squadron, sqn, unit, wing, fleet, airline, country, type, model, variant, "
    "series, mark, block, config, configuration, role, mission, status, manufacture, manufactured, "
    "built, build, delivery, delivered, entered service, entry into service, in service date, "
    "first flight, dom, eis, age, seats, number of seats, mtow",
    (*AIRFRAME, *names("home, operating, operational, current, date, year, years, mfg")),
)
_OF_UPKEEP = bystander(
    "upkeep",
    "engine, engines, number of engines, apu, cost, downtime, man hours, labour, labor",
    (*_COUNTERS, *names("type, total, maintenance, days")),
)
# What is still to come earns no credit, so leaving it out can only raise the risk.
_PLANS = bystander(
    "plans",
    "next, due, remaining, to go, to inspection, until inspection, to retirement, interval",
    (*_COUNTERS, *NONDESTRUCTIVE, *names("inspection, check, date, at, to, time, life, repeat")),
)


def _are_findings(cells: set[str]) -> bool:
    return bool(cells & (words.FAILED | words.NOTHING_FOUND | words.YES) - {"1"})


def _are_sizes_or_clear(cells: set[str]) -> bool:
    return bool(cells & (words.NOTHING_FOUND - words.NO)) and any(map(is_number, cells))


def _are_severities(cells: set[str]) -> bool:
    grades = (
        "catastrophic, hazardous, critical, major, minor, negligible, high, medium, low, severe"
    )
    return cells <= {*"abcde", *names("i, ii, iii, iv")} or not cells.isdisjoint(names(grades))


CLASSES = frozenset(("passenger", "military", "ejection seat", "uav"))
OTHER_COLUMNS = OtherColumns(
    harmless=(*common.DESCRIPTIONS, _OF_THE_AIRCRAFT, _OF_UPKEEP, _PLANS),
    every_column_counts=True,
    lookalikes=(
        Lookalike(("severity",), _are_severities),
        Lookalike(("aircraft",), CLASSES.issuperset),
        Lookalike(("case",), lambda cells: any(cell.endswith("toml") for cell in cells)),
        Lookalike(("finding",), _are_findings),
        Lookalike(("finding",), _are_sizes_or_clear, under_any_header=True),
        Lookalike(("method",), lambda cells: bool(cells & {*NONDESTRUCTIVE} - {"structural"})),
    ),
)


def _may_be_places(cells: set[str]) -> bool:
    return len(cells) > 1 and not any(map(str.isdigit, cells))


# A finding at one place says nothing of another, so any words in a log may be the location.
OTHER_COLUMNS_OF_LOG = replace(
    OTHER_COLUMNS,
    lookalikes=(*OTHER_COLUMNS.lookalikes, Lookalike(("location",), _may_be_places)),
)
