"""A table of unknown kind, for `check`: its headers say which reader it is for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from riskengine.errors import InputError
from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers import key_of, parse_header
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.model.account import Account

FLEET_SHEET = "fleet table"

_ROLES = {
    "tail": words.TAIL,
    "location": words.LOCATION,
    "specimen": words.SPECIMEN,
    "time": (*words.TIME, "blocks", "block", *words.LOWER, *words.UPPER, *words.START),
    "size": (*words.SIZE, *words.FINDING),
    "status": (*words.CRACKED, *words.CENSORED, *words.COUNT),
    "stress": ("stress", "max stress", "maximum stress", "peak stress"),
    "counts": (*words.CUMULATIVE, *words.PER_LEVEL),
    "response": ("hit", "hits", "hit/miss", "detected", "signal", "ahat", "response", "amplitude"),
    "plan": ("usage", "severity", "inspections", "case", "hours per year", "annual hours"),
    "element": ("predicted life", "slow growth", "fast growth"),
    "curve": ("beta", "k/sigma", "k over stress", "strength", "pod", "probability", "cdf"),
}
_FIELDS = tuple(
    Field(role, aliases=names, required=False, many=True) for role, names in _ROLES.items()
)


def _roles(table: DataTable) -> set[str]:
    parsed = [parse_header(header) for header in table.headers]
    said = {name for header in parsed for name in (header.full, header.name or header.unit)}
    return {role for role, names in _ROLES.items() if said.intersection(map(key_of, names))}


def _as_it_stands(table: DataTable) -> Account:
    for place in table.others():
        if table.numbers_the_rows(place) or rule.is_remark(table.headers[place]):
            continue
        if table.is_numeric(place):
            table.marked_numbers(place, blanks=True)
        table.use(place, "numbers" if table.is_numeric(place) else "text")
    return table.account()


def _reader(
    table: DataTable, source: Source, options: dict[str, Any]
) -> tuple[str, Callable[[], Account]]:
    from riskengine.io.fleet import read_element_table
    from riskengine.io.readers.field_data import read_lives
    from riskengine.io.readers.findings import read_curve
    from riskengine.io.readers.growth_data import read_growth_tests
    from riskengine.io.readers.pod_data import read_trials
    from riskengine.io.readers.stress_data import read_stresses

    named = set(options.get("columns") or ())
    roles = _roles(table) | (named & _ROLES.keys()) | ({"time"} if "hours" in named else set())
    numeric = [p for p in table.others() if table.is_numeric(p) and not table.numbers_the_rows(p)]
    if "element" in roles:
        return "table of elements", lambda: read_element_table(source, **options)
    if "tail" in roles and (
        "plan" in roles or ("location" in roles and not roles & {"status", "size"})
    ):
        return FLEET_SHEET, lambda: _as_it_stands(table)
    if "response" in roles or named & {"hit", "signal"}:
        return "detection trials", lambda: read_trials(source, **options).account
    if "stress" in roles and "size" not in roles and "curve" not in roles:
        is_curve = (
            "counts" in roles or "status" in roles or (len(numeric) == 2 and "time" not in roles)
        )
        kind = "exceedance curve" if is_curve else "stress maxima"
        return kind, lambda: read_stresses(source, maxima=not is_curve, **options).account
    if "curve" in roles or not roles & {"time", "size", "status"}:
        return "table", lambda: _as_it_stands(table)
    if not roles & {"status", "tail"}:
        if (
            {"time", "size"} <= roles
            and "specimen" not in roles
            and table.is_numeric(numeric[0] if numeric else 0)
        ):
            units = (table.unit(p) for p in numeric if rule.quantity_of(table.headers[p]) == "time")
            time = next(units, None) or "hours"
            if len(numeric) == 2 or sum(rule.quantity_of(h) == "time" for h in table.headers) == 1:
                return "growth curve", lambda: read_curve(source, time, None, **options).account
        if "size" in roles and (len(numeric) > 2 or "specimen" in roles):
            return "growth tests", lambda: read_growth_tests(source, **options).account
    return "lives or findings", lambda: read_lives(source, **options)[1]


def read_any(source: Source, **options: Any) -> tuple[str, Account]:
    """What kind of table this is, and its account as that kind's reader gives it."""
    named = options.get("columns") or {}
    unnamed: dict[str, Any] = {**options, "columns": None}
    table = read_table(source, _FIELDS, complete=False, **unnamed)
    table.places.clear()
    kind, read = _reader(table, source, options)
    if kind == "table" and named:
        raise InputError(
            "is of no kind that has columns to name", "leave out --column", file=table.path
        )
    return kind, read()
