"""A table of unknown kind, for `check`: its headers say which reader it is for."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.io.fleet import read_element_table
from riskengine.io.readers.findings import read_curve
from riskengine.io.readers.fleet_sheet.usage_log import check_usage_log
from riskengine.io.readers.growth_data import read_growth_tests
from riskengine.io.readers.lives.reader import read_lives
from riskengine.io.readers.loads.stress_data import read_stresses
from riskengine.io.readers.pod_data import read_trials
from riskengine.io.roles import common, experiments, fleet, lives, loads, usage
from riskengine.io.roles.curves import CURVES
from riskengine.io.tables.headers.fields import is_understood
from riskengine.io.tables.reader import DataTable, Field, Source, read_table

FLEET_SHEET = "fleet table"


def _only(name: str, *aliases: str) -> Field:
    return Field(name, aliases=aliases, quantities=("length", "stress", "time", "root_length"))


_BOUNDS = (lives.LOWER, lives.UPPER, lives.START)
# The signs that tell one kind of table from another, each with the roles that show it.
_SIGNS: dict[str, tuple[Field, ...]] = {
    "tail": (common.TAIL,),
    "location": (lives.LOCATION,),
    "specimen": (replace(common.SPECIMEN, fallbacks=()),),
    "time": (lives.TIME, *_BOUNDS, lives.END),
    "bound": _BOUNDS,
    "size": (lives.SIZE, CURVES["crack"]),
    "status": (
        replace(lives.CRACKED, fallbacks=("outcome", "findings")),
        lives.CENSORED,
        lives.COUNT,
    ),
    "stress": (replace(common.STRESS, by_unit=False),),
    "counts": (loads.EXCEEDANCES, loads.OCCURRENCES, loads.LIKELY_BY_LEVEL),
    "response": (
        replace(experiments.HIT, aliases=("hits", "hit/miss", "detected")),
        experiments.SIGNAL,
    ),
    "plan": (fleet.USAGE, fleet.SEVERITY, fleet.RATE, _only("inspections", "case")),
    "tracking": (usage.EQUIVALENT_HOURS, usage.FATIGUE_INDEX),
    "element": (_only("predicted life", "slow growth", "fast growth"),),
    "curve": (
        _only("beta", "k/sigma", "k over stress", "strength", "pod", "probability", "cdf"),
        *(loads.MINIMUM, loads.RANGE, loads.DADN),
    ),
}
_FIELDS = tuple(
    replace(
        field,
        name=f"{sign}{number}",
        aliases=(field.name, *field.aliases),
        required=False,
        guessed=False,
        many=True,
    )
    for sign, fields in _SIGNS.items()
    for number, field in enumerate(fields)
)


class _Shape(NamedTuple):
    """What a table's headers and cells show."""

    signs: set[str]
    """The keys of `_SIGNS` that it has a column for."""
    numeric: int
    """How many of its columns hold numbers."""
    timed: int
    """How many are in a unit of time."""

    def has(self, *signs: str) -> bool:
        """Whether it has any of some signs."""
        return not self.signs.isdisjoint(signs)


def _is_fleet_sheet(shape: _Shape) -> bool:
    is_of_places = shape.has("location") and not shape.has("status", "size")
    return shape.has("tail") and (shape.has("plan") or is_of_places)


def _is_usage_log(shape: _Shape) -> bool:
    is_tracked = {"tail", "tracking"} <= shape.signs and shape.numeric > 1
    return is_tracked and not shape.has("plan", "status", "size", "bound")


def _is_of_stresses(shape: _Shape) -> bool:
    return shape.has("stress") and not shape.has("size", "curve")


def _is_exceedance_curve(shape: _Shape) -> bool:
    is_pair = shape.numeric == 2 and not shape.has("time")
    return _is_of_stresses(shape) and (is_pair or shape.has("counts", "status"))


def _is_one_curve(shape: _Shape) -> bool:
    return {"time", "size"} <= shape.signs and not shape.has("specimen") and shape.timed < 2


def _is_growth_tests(shape: _Shape) -> bool:
    return shape.has("size") or (
        shape.numeric > 2 and shape.timed < 2 and not shape.has("specimen")
    )


# The first kind whose test a table passes is its kind.
_KINDS: tuple[tuple[str, Callable[[_Shape], bool]], ...] = (
    ("table of elements", lambda shape: shape.has("element")),
    ("usage log", _is_usage_log),
    (FLEET_SHEET, _is_fleet_sheet),
    ("detection trials", lambda shape: shape.has("response")),
    ("exceedance curve", _is_exceedance_curve),
    ("stress maxima", _is_of_stresses),
    ("table", lambda shape: shape.has("curve") or not shape.has("time", "size", "status")),
    ("lives or findings", lambda shape: shape.has("status", "tail", "bound") or shape.numeric < 2),
    ("growth curve", _is_one_curve),
    ("growth tests", _is_growth_tests),
    ("lives or findings", lambda shape: True),
)


def _shape(table: DataTable, named: set[str]) -> _Shape:
    """`named` are the roles that the user gave columns."""
    signs = set()
    for sign, fields in _SIGNS.items():
        is_headed = any(is_understood(field, text) for field in fields for text in table.headers)
        if is_headed or any(field.name in named for field in fields):
            signs.add(sign)
    timed = [place for place in range(len(table.headers)) if table.quantity(place) == "time"]
    return _Shape(signs, len(table.numeric_others()), len(timed))


def _as_it_stands(table: DataTable) -> ReadLog:
    """The read log of a table that has no reader of its own here. Its numbers are only parsed."""
    for place in table.others():
        if table.numbers_the_rows(place) or table.parsed(place).is_remark:
            continue
        if table.is_numeric(place):
            table.marked_numbers(place, blanks=True)
        table.use(place, "numbers" if table.is_numeric(place) else "text")
    return table.read_log()


def _readers(
    source: Source, time: str, options: dict[str, Any]
) -> dict[str, Callable[[], ReadLog]]:
    return {
        "table of elements": lambda: read_element_table(source, **options),
        "usage log": lambda: check_usage_log(source, **options),
        "detection trials": lambda: read_trials(source, **options).read_log,
        "exceedance curve": lambda: read_stresses(source, **options).read_log,
        "stress maxima": lambda: read_stresses(source, maxima=True, **options).read_log,
        "growth curve": lambda: read_curve(source, time, None, **options).read_log,
        "growth tests": lambda: read_growth_tests(source, **options).read_log,
        "lives or findings": lambda: read_lives(source, **options)[1],
    }


def _unit_of_time(table: DataTable) -> str:
    units = (table.unit(place) for place in table.others() if table.quantity(place) == "time")
    return next(units, None) or "hours"


def _kind_with_sizes_alone(shape: _Shape, kind: str) -> str | None:
    """Sizes beside columns of unknown meaning may be trials, tests or a case's own table."""
    if shape.has("tail"):
        return "detection trials"
    return kind if kind == "growth tests" and shape.numeric > 2 else None


def read_any(source: Source, **options: Any) -> tuple[str, ReadLog]:
    """What kind of table this is, and its read log as that kind's reader gives it."""
    unnamed: dict[str, Any] = {**options, "columns": None, "column_units": None}
    table = read_table(source, _FIELDS, complete=False, **unnamed)
    table.places.clear()
    named = {{"hours": "time"}.get(name, name) for name in options.get("columns") or ()}
    shape = _shape(table, named)
    kind = next(kind for kind, fits in _KINDS if fits(shape))
    readers = _readers(source, _unit_of_time(table), options)
    if shape.has("size") and not shape.has("time", "response", "status"):
        if guess := _kind_with_sizes_alone(shape, kind):
            with contextlib.suppress(InputError):
                return guess, readers[guess]()
        kind = "table"
    return kind, readers[kind]() if kind in readers else _as_it_stands(table)
