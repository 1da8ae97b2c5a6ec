"""The one resolver: which column of a table has which role.

The user's own choices come first. Then every role has its chance at a good match, before any takes
a poorer one. Last, a reader may have the required roles that are still free placed by position.
The resolver only assigns. `guesses.py` then says which of its choices need confirming.
"""

from __future__ import annotations

from collections.abc import Sequence

from riskengine.core.errors import InputError
from riskengine.io.tables.cells import SAMPLE_ROWS
from riskengine.io.tables.headers.fields import Field, HeaderFit, usable_fit
from riskengine.io.tables.naming import named_column, own_role
from riskengine.io.tables.options import Name
from riskengine.io.tables.uses import TableUses
from riskengine.io.tables.values.numerals import is_number


def _place_as_named(table: TableUses, name: str, given: Name | Sequence[Name]) -> None:
    role = own_role(name, table.fields)
    if role is None:
        fix = f"use {', '.join(table.fields)}"
        raise InputError(f"{name!r} is not a role in this kind of table", fix)
    field, names = table.fields[role], [given] if isinstance(given, str | int) else given
    if role in table or (len(names) > 1 and not (field.repeats or field.numbered)):
        raise InputError(f"the {role} column is named twice", "name it once")
    for each in names:
        place = named_column(role, each, table.headers)
        if place in table.confirmed:
            raise InputError("one column is named for two purposes", "name different columns")
        table.confirmed[place] = role
        table.assign(role, place)


def _fit(table: TableUses, field: Field, place: int) -> HeaderFit | None:
    """How well a column fits a role. Unless it has the role's own name, its values must too."""
    fit = usable_fit(field, table.headers[place])
    return fit if fit in (None, HeaderFit.NAMED) or table.holds(field, place) else None


def _fits(table: TableUses, field: Field, places: Sequence[int]) -> dict[int, HeaderFit]:
    """How well each column that could have a role fits it. A half length beats a whole one."""
    fits = {place: fit for place in places if (fit := _fit(table, field, place))}
    halves = {place: fits[place] for place in fits if not table.parsed(place).doubled}
    return halves if set(halves.values()) - {HeaderFit.MENTIONED} and not field.repeats else fits


def _preferred(table: TableUses, field: Field, places: list[int]) -> list[int]:
    """Of the columns that fit a role equally well, those that are in the very unit it wants.

    A test machine's clock, in seconds, gives way to its count of cycles.
    """
    places = [place for place in places if table.unit(place) != "seconds"] or places
    return [place for place in places if field.unit and table.unit(place) == field.unit] or places


def candidates(table: TableUses, field: Field, among: Sequence[int] | None = None) -> list[int]:
    """The columns that the user named for a role, or else the free ones that fit it best."""
    if named := [place for place, role in table.confirmed.items() if role == field.name]:
        return named
    fits = _fits(table, field, table.others() if among is None else among)
    return [place for place, fit in fits.items() if fit == min(fits.values())]


def two_candidates(table: TableUses, role: str, places: Sequence[int]) -> InputError:
    """The refusal of a table in which the first two of `places` could each have a role."""
    first, second = (table.headers[place] for place in places[:2])
    options = [table.reading.spell("columns", place + 1, role) for place in places[:2]]
    fix = f"name the one to use, with {' or '.join(options)}"
    if first == second:
        fix += "; but put tables that stand side by side into one set of columns"
    problem = f"both {first!r} and {second!r} could be the {role} column"
    return InputError(problem, fix, file=table.path)


def _settle(table: TableUses, field: Field, places: list[int], fit: HeaderFit) -> None:
    """Give a role the columns that fit it equally well, or refuse to choose between them."""
    if not field.repeats:
        places = _preferred(table, field, places)
    if len(places) == 1 or field.repeats:
        for place in places:
            table.assign(field.name, place)
    elif field.many or (fit == HeaderFit.MENTIONED and not field.required):
        return
    elif field.kind != "text" or fit == HeaderFit.MENTIONED:
        raise two_candidates(table, field.name, places)
    else:
        table.assign(field.name, places[0])


def _resolve_at(table: TableUses, fit: HeaderFit, fits: dict[str, dict[int, HeaderFit]]) -> None:
    """Settle each role of `fits` that a free column fits just so well, and take it out of them."""
    for role in list(fits):
        places = [place for place, own in fits[role].items() if own == fit and table.is_free(place)]
        if places:
            _settle(table, table.fields[role], places, fit)
            if not table.fields[role].repeats:
                del fits[role]


def resolve(table: TableUses) -> None:
    """Give each role of a table the column that the user, or else its header, says."""
    for name, given in (table.reading.columns or {}).items():
        _place_as_named(table, name, given)
    free = list(filter(table.is_free, range(len(table.headers))))
    open_fields = [field for role, field in table.fields.items() if role not in table]
    fits = {field.name: _fits(table, field, free) for field in open_fields}
    for fit in HeaderFit:
        _resolve_at(table, fit, fits)


def place_by_position(table: TableUses, fields: Sequence[Field]) -> None:
    """Give the required fields that no header names the columns that are left, if they pair off."""
    missing = [field for field in fields if field.required and field.name not in table]
    if not missing:
        return
    free = table.others()
    if len(free) > len(missing):
        free = [place for place in free if not table.numbers_the_rows(place)]
    placed = _place_by_unit(table, missing, free)
    placed |= _place_in_order(table, missing, free)
    for role, place in placed.items():
        table.take(role, place)


def _place_by_unit(table: TableUses, missing: list[Field], free: list[int]) -> dict[str, int]:
    """Pair each field with the one free column in a unit of its kind. Both leave their lists."""
    placed = {}
    for field in missing[:]:
        suitable = [place for place in free if field.takes(table.unit(place))]
        if len(suitable) == 1:
            placed[field.name] = suitable[0]
            missing.remove(field)
            free.remove(suitable[0])
    return placed


def _place_in_order(table: TableUses, missing: list[Field], free: list[int]) -> dict[str, int]:
    """Pair fields with columns from left to right, if there are just as many of each."""
    if len(free) > len(missing):
        free = [place for place in free if any(map(is_number, table.text(place)[:SAMPLE_ROWS]))]
    if len(free) != len(missing):
        return {}
    return {field.name: place for field, place in zip(missing, free, strict=True)}
