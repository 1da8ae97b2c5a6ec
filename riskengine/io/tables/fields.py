"""The columns that a caller wants from a table, and which header each one is."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from riskengine.core.errors import InputError
from riskengine.core.spelling import Spelling
from riskengine.core.text import first_few, quoted
from riskengine.io.tables.headers import UNITS, Header, key_of, parse_header
from riskengine.io.tables.options import TableOptions

# How well a header names a field, from best to worst.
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
    if field.required and _mentions_field(header, field):
        return _MENTIONED
    return _FALLBACK if spellings & _keys(field.fallbacks) else None


def _mentions_field(header: Header, field: Field) -> bool:
    """Whether a short header has one of a field's names among its words."""
    if len(header.words) > 6:
        return False
    phrase = f" {' '.join(header.words)} "
    names = (name for name in (field.name, *field.aliases) if len(name) > 2)
    return any(f" {' '.join(parse_header(name).words)} " in phrase for name in names)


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
    shown = [quoted(header) for header in headers if header]
    if not shown:
        return "it has no headers"
    return f"its headers are {first_few(shown, 12)}"


def named_column(field: str, name: str | int, headers: Sequence[str]) -> int:
    """The place of the column that a user names by its header, or by its number from 1."""
    if isinstance(name, int) and 1 <= name <= len(headers):
        return name - 1
    wanted = str(name).strip()
    key = key_of(wanted) or None
    parsed = list(map(parse_header, headers))
    # Try the header as written, then its words, then those without the unit, then its number.
    for target, candidates in (
        (wanted, headers),
        (key, [header.full for header in parsed]),
        (key, [header.name for header in parsed]),
        (wanted, [str(place + 1) for place in range(len(headers))]),
    ):
        found = [place for place, candidate in enumerate(candidates) if candidate == target]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"several columns are called {wanted!r}", "give its number", field)
    problem = f"there is no column {wanted!r}; {listing(headers)}"
    raise InputError(problem, "give one of its headers, or a column's number from 1", field)


def _in_wrong_quantity(field: Field, text: str) -> bool:
    unit = parse_header(text).unit
    return bool(unit and field.unit and UNITS[unit].quantity != UNITS[field.unit].quantity)


def _ranks(field: Field, headers: Sequence[str]) -> dict[int, int]:
    """The `rank` of each header that names a field, by place. A half length beats a whole one."""
    ranks = {}
    for place, text in enumerate(headers):
        if (own := rank(field, text)) is not None:
            ranks[place] = own
    halves = {place: ranks[place] for place in ranks if not parse_header(headers[place]).doubled}
    return halves if set(halves.values()) - {_MENTIONED} else ranks


def _preferred(field: Field, headers: Sequence[str], places: list[int], level: int) -> list[int]:
    """Of the columns that name a field equally well, those whose unit suits it."""
    if level == _MENTIONED:
        places = [place for place in places if not _in_wrong_quantity(field, headers[place])]
    if not field.unit:
        return places
    return [place for place in places if parse_header(headers[place]).unit == field.unit] or places


def _two_candidates(
    role: str, headers: Sequence[str], places: Sequence[int], reading: TableOptions
) -> InputError:
    """The refusal of a table in which the first two of `places` could each have a role."""
    first, second = places[:2]
    options = [reading.spell("columns", place + 1, role) for place in (first, second)]
    fix = f"name the one to use, with {' or '.join(options)}"
    if headers[first] == headers[second]:
        fix += "; but put tables that stand side by side into one set of columns"
    problem = f"both {headers[first]!r} and {headers[second]!r} could be the {role} column"
    return InputError(problem, fix)


@functools.lru_cache(maxsize=256)
def _match(
    fields: tuple[Field, ...],
    headers: tuple[str, ...],
    names: tuple[tuple[str, str | int], ...],
    spelling: Spelling | None,
) -> dict[str, int]:
    """As `match_fields`. It is cached, since a batch reads the same headers many times."""
    places = {role: named_column(role, name, headers) for role, name in names}
    if len(set(places.values())) < len(places):
        raise InputError("one column is named for two purposes", "name different columns")
    ranks = {field.name: _ranks(field, headers) for field in fields}
    settled = set(places)
    # Every field has its chance at a good match, before any takes a poorer one.
    for level, field in itertools.product((_NAMED, _ALIASED, _MENTIONED, _FALLBACK), fields):
        if field.name in settled:
            continue
        equal = [place for place, own in ranks[field.name].items() if own == level]
        free = [place for place in equal if place not in places.values()]
        found = _preferred(field, headers, free, level)
        if not found:
            continue
        settled.add(field.name)
        if len(found) > 1 and field.many:
            continue
        if len(found) > 1 and (field.required or field.kind != "text"):
            raise _two_candidates(field.name, headers, found, TableOptions(spelling=spelling))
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
            raise InputError(
                f"{name!r} is not a role in this kind of table", f"use {', '.join(known)}"
            )
        if role in chosen:
            raise InputError(f"the {role} column is named twice", "name it once")
        chosen[role] = header
    return dict(_match(tuple(fields), tuple(headers), tuple(chosen.items()), reading.spelling))
