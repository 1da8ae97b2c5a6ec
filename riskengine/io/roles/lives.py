"""The roles of a list of lives or findings."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from riskengine.io.roles import common
from riskengine.io.roles.common import (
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
from riskengine.io.tables.values.numerals import is_error, is_number

CRACKED_EARLIER = words.LEFT_CENSORED | words.INTERVAL_CENSORED
FLAG_WORDS = words.YES | words.NO | words.FAILED | words.SURVIVED | {"f", "c", ""}
# "None" is left out, since Python programs write it for a missing value.
NO_CRACK_IN_WORDS = words.NOTHING_FOUND - {"none"}


def _optional(name: str, kind: Any, aliases: str, **declared: Any) -> Field:
    return Field(name, kind, aliases=names(aliases), required=False, **declared)


def _reads_as_status(cell: str) -> bool:
    return words.word_of(cell) in FLAG_WORDS | CRACKED_EARLIER | words.NOT_INSPECTED


def _has_no_sizes(cells: Sequence[str]) -> bool:
    """Whole numbers alone may be codes, such as 1 for failed and 2 for suspended."""
    seen = set(map(words.word_of, cells))
    numbers = list(filter(is_number, seen - {"0", "1"}))
    return not numbers or (all(map(str.isdigit, numbers)) and not seen & NO_CRACK_IN_WORDS)


def _has_counts(cells: Sequence[str]) -> bool:
    return 2 * sum(is_number(cell) or is_error(cell) for cell in cells) >= len(cells)


_COUNTERS = names("hours, flights, cycles, kilocycles, landings, time, age, life")
_WHEN = (*SINCE_NEW, *_COUNTERS, *names("at, when, part, component"))
_PARTS = names("parts, units, aircraft, items, holes, locations, specimens, samples, components")

TIME = replace(
    common.TIME,
    aliases=(*common.TIME.aliases, *names("ttf, ttcs, nf, failure time, failure times")),
    fallbacks=(*common.TIME.fallbacks[1:], "state end time", "endurance"),
    qualifiers=(
        *common.TIME.qualifiers,
        *names("part, component, n, or, to failure, to crack, to cracking, to fracture"),
        *names("to initiation, to first crack, to crack initiation, at inspection, at removal"),
        *names("at crack, at cracking, at failure, when cracked, when found, at discovery"),
        *names("at last inspection, at event, at end of test, suspension, runout, run out"),
    ),
    required=False,
    holds=has_no_dates,
)
CRACKED = _optional(
    "cracked",
    "flag",
    "failed, failure, event, status, state, result, finding, found, crack found, is cracked, "
    "crack detected, fractured, broken",
    fallbacks=names("findings, outcome, f/s, f or s, censoring type, cracks found, crack, cracks"),
    qualifiers=(
        *(*YES_OR_NO, *NONDESTRUCTIVE),
        *names("inspection, test, crack, 1 = failed, 1 = cracked, 1 = yes, 0 = no, 0 = suspended"),
        *names("1 = failure, 0 = censored, 0 = runout, 0 = uncracked, per suspended, per runout"),
        *names("or suspended, or runout, f = failed, s = suspended, f = failure, s = suspension"),
    ),
    holds=_has_no_sizes,
    reads=_reads_as_status,
)
CENSORED = _optional(
    "censored",
    "flag",
    "suspended, suspension, runout, uncracked, survived, right censored",
    fallbacks=("censoring",),
    qualifiers=(*YES_OR_NO, *names("1 = censored, 1 = runout, 1 = yes, 0 = no, 0 = failed")),
    reads=_reads_as_status,
)
TAIL = replace(
    common.TAIL,
    aliases=names("tail number, aircraft, aircraft id, id, serial, serial number, s/n, specimen"),
    fallbacks=(
        *common.TAIL.fallbacks,
        *words.SPECIMEN,
        *names("registration, test article, test piece"),
    ),
    qualifiers=(*common.TAIL.qualifiers, "part", "component"),
)
LOCATION = _optional("location", "text", ", ".join(words.LOCATION), qualifiers=IDENTIFIERS)
SIZE = replace(
    common.SIZE,
    fallbacks=(
        *common.SIZE.fallbacks[:-2],
        *names("finding, findings, indication, found, crack found, result, inspection result"),
    ),
    qualifiers=(*common.SIZE.qualifiers, *names("found, detected, at inspection, when found")),
    required=False,
    by_unit=False,
)
COUNT = _optional(
    "count",
    "number",
    "counts, quantity, frequency, freq, number in state, anzahl",
    fallbacks=tuple(f"number of {parts}" for parts in _PARTS),
    qualifiers=_PARTS,
)
CRACKED_AT = _optional(
    "cracked_at",
    "number",
    "crack found at, failed at, at crack, at cracking, at failure, when cracked, when found, "
    "at discovery, at detection, at crack detection, crack hours",
    qualifiers=(*_WHEN, "first"),
    quantities=("time",),
    holds=has_no_dates,
)
_bound = {"qualifiers": _WHEN, "quantities": ("time",), "holds": has_no_dates}
LOWER = _optional(
    "lower",
    "number",
    "low, left, from, lower bound, last clear, interval start, last clear inspection, last good, "
    "last known good, last good inspection, last clean inspection",
    **_bound,
)
UPPER = _optional(
    "upper",
    "number",
    "high, right, to, upper bound, found at, interval end",
    fallbacks=CRACKED_AT.aliases,
    qualifiers=(*_WHEN, "first"),
    quantities=("time",),
    holds=has_no_dates,
)
ENTRY = _optional("entry", "number", "late entry, entered, truncation", **_bound)
START = _optional(
    "start",
    "date",
    "installed, install, installation, fitted, entered service, in service date, delivered, from",
    qualifiers=names("date, on"),
    holds=has_dates,
)
END = _optional(
    "end",
    "date",
    "removed, removal, failure date, date failed, last seen, to",
    qualifiers=names("date, on"),
    holds=has_dates,
)
_counted = {"qualifiers": (*_PARTS, *names("number, n, quantity, count")), "holds": _has_counts}
GROUPS = (
    _optional("failures", "number", "failed, cracked, cracks, with cracks, failing", **_counted),
    _optional(
        "survivors",
        "number",
        "survived, surviving, suspended, suspensions, censored, uncracked, unfailed, not failed, "
        "not cracked, runouts, intact",
        **_counted,
    ),
    _optional("inspected", "number", "examined", **_counted),
)
"""Counts of the parts at one age."""
AGE_AT_INSPECTION = Field(
    "inspection",
    aliases=names("inspection, inspected, ndi, ndt"),
    qualifiers=(*_WHEN, "last"),
    quantities=("time",),
    holds=has_numbers,
)
"""A rival to today's hours, in a list that says what was found."""

_GROUPINGS = bystander(
    "group",
    "group, side, base, squadron, unit, fleet, aircraft type, model, year built, built, "
    "failure location",
    ("aircraft",),
)
# The roles that could say which parts have cracked.
_STATUS = ("cracked", "censored", "upper", "cracked_at", "failures")
_STATUS_OR_SIZE = (*_STATUS, "size", "crack")
# These words for an uncracked part also have other uses, so they say nothing in a remark.
_ALSO_OTHER_WORDS = words.NO | {"s", "u", "right", ">", "good", "ok", "o b", "clean", "pass"}
_SAYS_SURVIVED = re.compile(rf"\b(?:{'|'.join(sorted(words.SURVIVED - _ALSO_OTHER_WORDS))})\b")


def _are_few_words(cells: set[str]) -> bool:
    return len(cells) <= 5 and not any(map(is_number, cells))


def _are_marks(cells: set[str]) -> bool:
    return cells <= FLAG_WORDS and bool(cells & (words.FAILED | words.YES | {"f"}) - {"1"})


def _say_survived(cells: set[str]) -> bool:
    return any(map(_SAYS_SURVIVED.search, cells))


def _are_counts(cells: set[str]) -> bool:
    return all(cell.removesuffix(".0").isdecimal() for cell in cells) and "0" not in cells


OTHER_COLUMNS = OtherColumns(
    harmless=(*common.DESCRIPTIONS, common.DATES, _GROUPINGS),
    conditions=(common.TEST_CONDITIONS,),
    every_column_counts=True,
    lookalikes=(
        Lookalike(_STATUS_OR_SIZE, _are_few_words),
        Lookalike(_STATUS, _are_marks, under_any_header=True),
        Lookalike(_STATUS_OR_SIZE, _say_survived, under_any_header=True),
        Lookalike(("count", "tail"), _are_counts),
    ),
)
