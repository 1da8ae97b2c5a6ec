"""The columns that a caller wants from a table, and which header each one is."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from riskengine.core.errors import InputError
from riskengine.core.spelling import Spelling
from riskengine.io.tables.headers import UNITS, Header, key_of, parse_header
from riskengine.io.tables.options import TableOptions

_NAMED, _ALIASED, _MENTIONED, _FALLBACK = range(4)
# One table's name for a role serves in another.
_SAME_ROLE = {
    **dict.fromkeys(("time", "hours"), ("time", "hours")),
    **dict.fromkeys(("flights", "cycles"), ("time",)),
    **dict.fromkeys(("size", "crack", "finding"), ("size", "crack", "finding")),
    **dict.fromkeys(("tail", "specimen"), ("tail", "specimen")),
    "status": ("cracked",),
}


@dataclass(frozen=True)
class Field:
    """A column to look for, under its `name` or one of its `aliases`.

    Letter case, spaces, punctuation and a unit in the header do not count. The name beats an
    alias. A required field is also found inside a longer header: `hours` in `Hours at inspection`.

    - `kind`: numbers give floats, text gives strings, and flags (Y, yes, 1, x; N, no, 0) booleans.
      A finding is a size, 0 (NCF, nil) or NaN (a blank, not inspected). A date is a datetime64.
    - `blanks`: a number may be missing (blank, n/a, unknown, ?), and is then NaN.
    - `unit`: a key of `headers.UNITS`, such as "mm", "ksi", "hours" or "1" (a plain number).
      A header in another unit is converted to it, or refused. With None, values stay as written.
    - `fallbacks`: headers that serve only if no other does.
    - `many`: where several headers fit equally, the field takes none, and the reader decides.
    """

    name: str
    kind: Literal["number", "text", "flag", "finding", "date"] = "number"
    _: KW_ONLY
    aliases: tuple[str, ...] = ()
    required: bool = True
    blanks: bool = False
    unit: str | None = None
    fallbacks: tuple[str, ...] = ()
    many: bool = False

    def __hash__(self) -> int:
        return hash((self.name, self.unit, len(self.aliases)))  # Its aliases take long to hash.


@functools.lru_cache(maxsize=4096)
def rank(field: Field, text: str) -> int | None:
    """How well a header names a field, 0 being best, or None if it does not."""
    header = parse_header(text)
    spellings = {header.full, header.name or header.unit or ""} - {""}
    if field.kind not in ("number", "finding") and header.unit:
        spellings = {header.full}  # "Aircraft hours" is no column of aircraft.
    if key_of(field.name) in spellings:
        return _NAMED
    if spellings & _keys(field.aliases):
        return _ALIASED
    if field.required and len(header.words) <= 6:
        phrase = f" {' '.join(header.words)} "
        for name in (field.name, *field.aliases):
            if len(name) > 2 and f" {' '.join(parse_header(name).words)} " in phrase:
                return _MENTIONED
    return _FALLBACK if spellings & _keys(field.fallbacks) else None


@functools.lru_cache(maxsize=256)
def _keys(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(key_of, names))


def is_named(field: Field, text: str) -> bool:
    """Whether a header is one of a field's names, and not just a phrase with one in it."""
    return rank(field, text) not in (None, _MENTIONED)


@functools.lru_cache(maxsize=4096)
def names_any(fields: tuple[Field, ...], text: str) -> bool:
    """Whether a header names any of `fields`."""
    return any(rank(field, text) is not None for field in fields)


@functools.lru_cache(maxsize=4096)
def is_any_named(fields: tuple[Field, ...], text: str) -> bool:
    """Whether a header is a name of any of `fields`, and no more."""
    return any(is_named(field, text) for field in fields)


def listing(headers: Sequence[str]) -> str:
    """The headers, for a message."""
    shown = [repr(header[:40]) for header in headers if header]
    if not shown:
        return "it has no headers"
    return f"its headers are {', '.join(shown[:12])}{', ...' * (len(shown) > 12)}"


def named_column(field: str, name: str | int, headers: Sequence[str]) -> int:
    """The place of the column that a user names by its header, or by its number from 1."""
    if isinstance(name, int) and 1 <= name <= len(headers):
        return name - 1
    wanted = str(name).strip()
    parsed: list[Header] = [parse_header(header) for header in headers]
    for found in (
        [place for place, header in enumerate(headers) if header == wanted],
        [place for place, header in enumerate(parsed) if header.full == key_of(wanted) != ""],
        [place for place, header in enumerate(parsed) if header.name == key_of(wanted) != ""],
        [place for place in range(len(headers)) if str(place + 1) == wanted],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"several columns are called {wanted!r}", "give its number", field)
    problem = f"there is no column {wanted!r}; {listing(headers)}"
    raise InputError(problem, "give one of its headers, or a column's number from 1", field)


def _in_wrong_quantity(field: Field, text: str) -> bool:
    unit = parse_header(text).unit
    return bool(unit and field.unit and UNITS[unit][0] != UNITS[field.unit][0])


def _levels(field: Field, headers: Sequence[str]) -> list[int | None]:
    """Each header's `rank`, but a crack's half length beats its whole length."""
    levels = [rank(field, text) for text in headers]
    found = [place for place, level in enumerate(levels) if level is not None]
    doubled = {place for place in found if parse_header(headers[place]).doubled}
    if doubled and any(levels[place] != _MENTIONED for place in found if place not in doubled):
        return [None if place in doubled else level for place, level in enumerate(levels)]
    return levels


@functools.lru_cache(maxsize=256)
def _match(
    fields: tuple[Field, ...],
    headers: tuple[str, ...],
    names: tuple[tuple[str, str | int], ...],
    spelling: Spelling | None,
) -> dict[str, int]:
    places = {field: named_column(field, name, headers) for field, name in names}
    if len(set(places.values())) < len(places):
        raise InputError("one column is named for two purposes", "name different columns")
    undecided, levels = set(), {field.name: _levels(field, headers) for field in fields}
    for level in (_NAMED, _ALIASED, _MENTIONED, _FALLBACK):
        for field in fields:
            if field.name in places or field.name in undecided:
                continue
            found = [
                place
                for place, own in enumerate(levels[field.name])
                if own == level and place not in places.values()
            ]
            if level == _MENTIONED:
                found = [place for place in found if not _in_wrong_quantity(field, headers[place])]
            if len(found) > 1 and field.unit:
                found = [p for p in found if parse_header(headers[p]).unit == field.unit] or found
            if len(found) > 1 and field.many:
                undecided.add(field.name)
                continue
            if len(found) > 1 and (field.required or field.kind != "text"):
                both = " and ".join(repr(headers[place]) for place in found[:2])
                spell = TableOptions(spelling=spelling).spell
                ways = " or ".join(spell("columns", place + 1, field.name) for place in found[:2])
                fix = f"name the one to use, with {ways}"
                if headers[found[0]] == headers[found[1]]:
                    fix += "; but put tables that stand side by side into one set of columns"
                raise InputError(f"both {both} could be the {field.name} column", fix)
            if found:
                places[field.name] = found[0]
    return places


def same_roles(name: str) -> tuple[str, ...]:
    """A role as the user named it, and what other tables call it."""
    return (name, *_SAME_ROLE.get(name, ()))


def match_fields(
    fields: Sequence[Field],
    headers: Sequence[str],
    names: Mapping[str, str | int],
    reading: TableOptions,
) -> dict[str, int]:
    """The place of each field that is there. `names` are the user's choices, which come first."""
    known = [field.name for field in fields]
    chosen = {}
    for name, header in names.items():
        role = next((r for r in same_roles(name) if r in known), None)
        if role is None:
            raise InputError(f"{name!r} is not a column that is read", f"use {', '.join(known)}")
        if role in chosen:
            raise InputError(f"the {role} column is named twice", "name it once")
        chosen[role] = header
    return dict(_match(tuple(fields), tuple(headers), tuple(chosen.items()), reading.spelling))
