"""The names by which a user's options, and our messages, refer to a column or a role."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from riskengine.core.errors import InputError
from riskengine.core.text import first_few, quoted
from riskengine.io.tables.headers.fields import Field
from riskengine.io.tables.headers.parsing import key_of, parse_header
from riskengine.io.tables.options import Name

# One table's name for a role serves in another.
_SAME_ROLE = {
    **dict.fromkeys(("time", "hours"), ("time", "hours")),
    **dict.fromkeys(("flights", "cycles"), ("time",)),
    **dict.fromkeys(("size", "crack", "finding"), ("size", "crack", "finding")),
    **dict.fromkeys(("tail", "specimen"), ("tail", "specimen")),
    "status": ("cracked",),
}


def listing(headers: Sequence[str]) -> str:
    """The headers, for a message."""
    shown = [quoted(header) for header in headers if header]
    if not shown:
        return "it has no headers"
    return f"its headers are {first_few(shown, 12)}"


def _spellings(headers: Sequence[str]) -> list[list[str]]:
    """The headers as written, as their words, as those without the unit, and as their numbers."""
    parsed = list(map(parse_header, headers))
    numbers = [str(place + 1) for place in range(len(headers))]
    return [list(headers), [each.full for each in parsed], [each.name for each in parsed], numbers]


def named_column(field: str, name: Name, headers: Sequence[str]) -> int:
    """The place of the column that a user names by its header, or by its number from 1."""
    if isinstance(name, int) and 1 <= name <= len(headers):
        return name - 1
    wanted = str(name).strip()
    key = key_of(wanted) or None
    for target, spellings in zip((wanted, key, key, wanted), _spellings(headers), strict=True):
        if spellings.count(target or "\0") > 1:
            raise InputError(f"several columns are called {wanted!r}", "give its number", field)
        if target in spellings:
            return spellings.index(target)
    problem = f"there is no column {wanted!r}; {listing(headers)}"
    raise InputError(problem, "give one of its headers, or a column's number from 1", field)


def own_role(name: str, fields: Mapping[str, Field]) -> str | None:
    """The role in this kind of table that a user means by a name, if there is one."""
    return next((role for role in (name, *_SAME_ROLE.get(name, ())) if role in fields), None)
