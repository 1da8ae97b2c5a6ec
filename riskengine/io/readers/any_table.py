"""A table of unknown kind, for `check`: its headers say which reader it is for."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.io.fleet import read_element_table
from riskengine.io.readers.field_data import read_lives
from riskengine.io.readers.findings import read_curve
from riskengine.io.readers.growth_data import read_growth_tests
from riskengine.io.readers.pod_data import read_trials
from riskengine.io.readers.stress_data import read_stresses
from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers import key_of, parse_header
from riskengine.io.tables.reader import DataTable, Field, Source, read_table

FLEET_SHEET = "fleet table"

# Broad roles, each with its headers. They only tell one kind of table from another.
_ROLES = {
    "tail": words.TAIL,
    "location": words.LOCATION,
    "specimen": words.SPECIMEN,
    "time": (*words.TIME, "blocks", "block", *words.LOWER, *words.UPPER, *words.START),
    "bound": (*words.LOWER, *words.UPPER, *words.START),
    "size": (*words.SIZE, *words.FINDING),
    "status": (*words.CRACKED, *words.CENSORED, *words.COUNT),
    "stress": ("stress", "max stress", "maximum stress", "peak stress"),
    "counts": (*words.CUMULATIVE, *words.PER_LEVEL),
    "response": ("hit", "hits", "hit/miss", "detected", "signal", "ahat", "response", "amplitude"),
    "plan": ("usage", "severity", "inspections", "case", "hours per year", "annual hours"),
    "element": ("predicted life", "slow growth", "fast growth"),
    "curve": (
        "beta",
        "k/sigma",
        "k over stress",
        "strength",
        "pod",
        "probability",
        "cdf",
        "minimum",
        "min",
        "dadn",
    ),
}
# The roles that a user names, as those above.
_ROLE_OF = {
    **dict.fromkeys(("cracked", "censored", "count"), "status"),
    **dict.fromkeys(("hit", "signal"), "response"),
    **dict.fromkeys(("exceedances", "occurrences"), "counts"),
    **dict.fromkeys(("hours", "lower", "upper", "start", "end"), "time"),
    "crack": "size",
}
_FIELDS = tuple(
    Field(role, aliases=names, required=False, many=True) for role, names in _ROLES.items()
)


def _roles(table: DataTable) -> set[str]:
    """The keys of `_ROLES` that the table has a header for."""
    parsed = [parse_header(header) for header in table.headers]
    said = {name for header in parsed for name in (header.full, header.name or header.unit)}
    return {role for role, names in _ROLES.items() if said.intersection(map(key_of, names))}


def _as_it_stands(table: DataTable) -> ReadLog:
    """The read log of a table that has no reader of its own here. Its numbers are only parsed."""
    for place in table.others():
        if table.numbers_the_rows(place) or rule.is_remark(table.headers[place]):
            continue
        if table.is_numeric(place):
            table.marked_numbers(place, blanks=True)
        table.use(place, "numbers" if table.is_numeric(place) else "text")
    return table.read_log()


def _kind(table: DataTable, roles: set[str]) -> str:
    """The kind of table that has these roles. The most telling roles are tried first."""
    numeric = table.numeric_others()
    timed = [header for header in table.headers if rule.quantity_of(header) == "time"]
    is_of_places = "location" in roles and not roles & {"status", "size"}
    if "element" in roles:
        return "table of elements"
    if "tail" in roles and ("plan" in roles or is_of_places):
        return FLEET_SHEET
    if "response" in roles:
        return "detection trials"
    if "stress" in roles and not roles & {"size", "curve"}:
        is_pair = len(numeric) == 2 and "time" not in roles
        return "exceedance curve" if is_pair or roles & {"counts", "status"} else "stress maxima"
    if "curve" in roles or not roles & {"time", "size", "status"}:
        return "table"
    if roles & {"status", "tail", "bound"} or len(numeric) < 2:
        return "lives or findings"
    if {"time", "size"} <= roles and "specimen" not in roles and len(timed) < 2:
        return "growth curve"
    is_growth = "size" in roles or (len(numeric) > 2 and len(timed) < 2 and "specimen" not in roles)
    return "growth tests" if is_growth else "lives or findings"


def read_any(source: Source, **options: Any) -> tuple[str, ReadLog]:
    """What kind of table this is, and its read log as that kind's reader gives it."""
    unnamed: dict[str, Any] = {**options, "columns": None}
    table = read_table(source, _FIELDS, complete=False, **unnamed)
    table.places.clear()
    named = {_ROLE_OF.get(name, name) for name in options.get("columns") or ()}
    roles = _roles(table) | named
    kind = _kind(table, roles)
    units = (
        table.unit(p) for p, text in enumerate(table.headers) if rule.quantity_of(text) == "time"
    )
    readers: dict[str, Callable[[], ReadLog]] = {
        "table of elements": lambda: read_element_table(source, **options),
        "detection trials": lambda: read_trials(source, **options).read_log,
        "exceedance curve": lambda: read_stresses(source, **options).read_log,
        "stress maxima": lambda: read_stresses(source, maxima=True, **options).read_log,
        "growth curve": lambda: (
            read_curve(source, next(units, None) or "hours", None, **options).read_log
        ),
        "growth tests": lambda: read_growth_tests(source, **options).read_log,
        "lives or findings": lambda: read_lives(source, **options)[1],
    }
    if "size" in roles and "time" not in roles and not roles & {"response", "status"}:
        # Sizes beside columns of unknown meaning may be trials, tests or a case's own table.
        guess = "detection trials" if "tail" in roles else kind
        if guess in ("detection trials", "growth tests"):
            with contextlib.suppress(InputError):
                return guess, readers[guess]()
        kind = "table"
    return kind, readers[kind]() if kind in readers else _as_it_stands(table)
