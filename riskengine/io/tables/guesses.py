"""What was guessed in reading a table. Each guess blocks the verdict until the user confirms it.

These tests run once a reader has finished, on whatever it used and whatever it left. So they hold
however a column came by its role.

- A column is read, but its header is not understood. The option `columns` confirms it.
- A title or a comment states a unit, a multiplier or a block that was not used. `column_units` or
  `ignore_rows` settles that.
- A title has a word that is not understood. `title_words` confirms it.
- A column is left out, is not understood, and could change the answer. `ignore_columns`
  confirms it.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from riskengine.core.read_log import LogEntry
from riskengine.core.text import listed, quoted
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers.captions import (
    Statement,
    statements_in,
    states_multiplier,
    unknown_block,
)
from riskengine.io.tables.headers.fields import Field, fit_of, is_understood, left_over
from riskengine.io.tables.headers.titles import TitleReader
from riskengine.io.tables.headers.unit_grammar import conversion
from riskengine.io.tables.naming import own_role
from riskengine.io.tables.unused import unused_guesses
from riskengine.io.tables.uses import TableUses

_VALUES_SHOWN = 3
_MOST_GUESSES_SHOWN = 30


def first_values(table: TableUses, place: int) -> list[str]:
    """A column's first few cells that are not blank."""
    return [cell[:40] for cell in table.text(place)[:300] if cell][:_VALUES_SHOWN]


def _described(table: TableUses, place: int) -> str:
    return f"{table.label(place)}, which starts {'; '.join(first_values(table, place))},"


def _why_guessed(table: TableUses, place: int, field: Field) -> str | None:
    """Why a column's role is a guess, or None if it is not."""
    header = table.headers[place]
    if place in table.confirmed:
        return None
    if place in table.doubts:
        return table.doubts[place]
    if not table.headers[place] or is_understood(field, header):
        return None  # Without headers, the manual gives the order of the columns.
    return _what_is_not_understood(field, header)


def _what_is_not_understood(field: Field, header: str) -> str | None:
    unknown = left_over(field, header)
    if field.name == "readings":  # A specimen's header need only be a name.
        unknown = [term for term in unknown if not words.is_label(term)]
    elif fit_of(field, header) is None:
        return "Its header does not say so"
    return f"{quoted(' '.join(unknown))} in its header is not understood" if unknown else None


def guessed_columns(table: TableUses) -> dict[int, str]:
    """By place, why each column that is read is a guess."""
    reasons = {place: _why_guessed(table, place, field) for place, field in table.roles().items()}
    return {place: why for place, why in reasons.items() if why}


def confirming_columns(table: TableUses, places: list[int]) -> dict[str, Any]:
    """The whole value of `columns` that confirms some columns, beside those already named."""
    roles = table.roles()
    wanted = {roles[place].name for place in places}
    given = table.reading.columns or {}
    columns = {name: given[name] for name in given if own_role(name, table.fields) not in wanted}
    for role in sorted(wanted):
        handles = [table.handle(place) for place in sorted(roles) if roles[place].name == role]
        columns[role] = handles[0] if len(handles) == 1 else handles
    return columns


def _role_entries(table: TableUses) -> Iterator[LogEntry]:
    guessed, roles = guessed_columns(table), table.roles()
    if not guessed:
        return
    line = table.reading.setting("columns", confirming_columns(table, list(guessed)))
    for place, why in list(guessed.items())[:_MOST_GUESSES_SHOWN]:
        unit = table.unit_read_in(place)
        role = roles[place].name
        read_as = role if unit in (None, "1", role) else f"{role}, in {unit}"
        reason = (
            f"{_described(table, place)} is read as the {read_as}. {why}. "
            f"If that is right, confirm it with {line}"
        )
        yield LogEntry("assumed", "", reason, code="column-role-guessed")


def _contradicts(table: TableUses, place: int, field: Field, statement: Statement) -> bool:
    """Whether a caption's unit is, or may be, that of a column which was read in another."""
    unit, stated = table.unit_read_in(place), table.unit(place)
    if statement.unit is None:
        is_about = statement.is_about(field) or statement.is_about_every_column
        return is_about and not stated and bool(left_over(field, statement.written))
    if unit and conversion(statement.unit, unit) == 1:
        return False
    if stated:
        return statement.is_about(field) and field.takes(statement.unit)
    return field.takes(statement.unit) or statement.is_about(field)


def _states(statements: Sequence[Statement], field: Field, unit: str | None) -> bool:
    """Whether a caption gives a role this very unit. For da/dN, it may leave out "/cycle"."""
    own = {each.unit for each in statements if each.is_about(field)}
    return unit is not None and not own.isdisjoint((unit, unit.removesuffix("/cycle")))


def _unused_statement(table: TableUses, place: int, field: Field, caption: str) -> str | None:
    """What a caption says of a column that was not taken into account, if anything."""
    if states_multiplier(caption, field):
        return "a multiplier"
    if field.per_block and (block := unknown_block(caption, field)):
        return quoted(block)
    statements = statements_in(caption)
    if table.given_unit(place) or _states(statements, field, table.unit_read_in(place)):
        return None
    against = (each for each in statements if _contradicts(table, place, field, each))
    return next((quoted(each.written) for each in against), None)


def _caption_entry(table: TableUses, number: int, place: int, said: str) -> LogEntry:
    unit = table.unit_read_in(place)
    read_as = f"in {unit}" if unit not in (None, "1") else "as written"
    own_unit = table.unit_option(place, "UNIT")
    reason = (
        f"row {number}, {quoted(table.layout.captions[number], 80)}, states {said}, but "
        f"{_described(table, place)} is read {read_as}. Give its unit with {own_unit}; or if that "
        f"row does not apply, give {table.reading.spell('ignore_rows', number)}"
    )
    return LogEntry("assumed", "", reason, code="title-unit-not-used")


def _unused_captions(table: TableUses) -> Iterator[tuple[int, int, str]]:
    """For each caption that was not heeded: its row, a column's place, and what it states."""
    measured = [item for item in table.roles().items() if item[0] in table.read_as_numbers]
    for number, caption in table.layout.captions.items():
        for place, field in measured[:_MOST_GUESSES_SHOWN]:
            if said := _unused_statement(table, place, field, caption):
                yield number, place, said
                break


def guessed_units(table: TableUses) -> dict[int, str]:
    """By place, why the unit of each column that is read is a guess."""
    against = {place: f"Row {row} states {said}" for row, place, said in _unused_captions(table)}
    return table.unit_doubts | against


def _title_reader(table: TableUses) -> TitleReader:
    roles = table.roles()
    measured = {field for place, field in roles.items() if place in table.read_as_numbers}
    locations = table.vocabulary("location") if "location" in table else ()
    confirmed = map(str, table.reading.title_words or ())
    headers = (table.headers[place] for place in roles)
    return TitleReader.of(set(roles.values()), measured, (*headers, *locations, *confirmed))


def _title_rows(table: TableUses) -> set[int]:
    """The numbers of the titles. A row between two comments only continues a program's comment."""
    titles, first_data = table.layout.titles, min(table.row_numbers, default=0)
    comments = [row for row in table.layout.captions if row not in titles and row < first_data]
    return set(titles) - set(range(min(comments, default=0), max(comments, default=0)))


def unknown_title_words(table: TableUses) -> dict[int, list[str]]:
    """By row number, the words of a title, a comment or a footnote that are not understood."""
    layout = table.layout
    if not layout.captions:
        return {}
    reader, titles = _title_reader(table), _title_rows(table)
    # A row with a unit that was not used is blocking already.
    rows = layout.captions.keys() - {number for number, _, _ in _unused_captions(table)}
    unknown = {
        number: reader.unknown_words(layout.captions[number], is_title=number in titles)
        for number in sorted(rows)
    }
    return {number: found for number, found in unknown.items() if found}


def confirming_title_words(table: TableUses) -> list[str]:
    """The whole value of `title_words` that confirms every title."""
    unknown = itertools.chain.from_iterable(unknown_title_words(table).values())
    return list(dict.fromkeys((*(table.reading.title_words or ()), *unknown)))


def _title_entries(table: TableUses) -> Iterator[LogEntry]:
    unknown = unknown_title_words(table)
    if not unknown:
        return
    line = table.reading.setting("title_words", confirming_title_words(table))
    for number, found in list(unknown.items())[:_MOST_GUESSES_SHOWN]:
        reason = (
            f"row {number}, {quoted(table.layout.captions[number], 80)}, has "
            f"words that are not understood: {listed(map(quoted, found))}. The columns are "
            f"read as their headers say. If that row does not change what they mean, give {line}"
        )
        yield LogEntry("assumed", "", reason, code="title-not-understood")


def _unused_entries(table: TableUses) -> Iterator[LogEntry]:
    guessed = unused_guesses(table)
    ignored = [*(table.reading.ignore_columns or ()), *map(table.handle, guessed)]
    for place, why in list(guessed.items())[:_MOST_GUESSES_SHOWN]:
        reason = (
            f"{_described(table, place)} is not used. {why}. If it cannot change the answer, give "
            f"{table.reading.setting('ignore_columns', ignored)}"
        )
        yield LogEntry("assumed", "", reason, code="column-not-used")


def guesses(table: TableUses) -> list[LogEntry]:
    """The read log's entry for each guess, in a table that has been read."""
    of_captions = (_caption_entry(table, *unused) for unused in _unused_captions(table))
    return [*_role_entries(table), *of_captions, *_title_entries(table), *_unused_entries(table)]
