"""Whether a column that is left out could change the answer. If so, leaving it out is a guess.

A column whose header is understood as something harmless could not. Any other could, if it holds
figures, if it is like one of the table's roles, or if it sets some test results apart.
"""

from __future__ import annotations

import difflib
import re

from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers.fields import Field, HeaderFit, fit_of, is_understood
from riskengine.io.tables.headers.parsing import key_of
from riskengine.io.tables.uses import TableUses
from riskengine.io.tables.values.dates import is_date
from riskengine.io.tables.values.numerals import is_number

# How like a role's name a header must be, by difflib's ratio, to be taken for a misspelling.
_CLOSE = 0.85
# A number, or a list of them, with any short unit.
_FIGURES = re.compile(r'[-+<>~]?[.,]?\d[\d.,;:/ e+-]*(?:mm|in|h|hrs?|["%])?')


def is_harmless(table: TableUses, place: int) -> bool:
    """Whether an unused column is understood, as something that cannot change the answer."""
    header, cells = table.parsed(place), table.vocabulary(place) - words.MISSING
    if not cells or table.numbers_the_rows(place):
        return True
    if header.doubled and table.has_any("crack", "size"):
        return True  # A whole length, beside the half that is read.
    for field in table.other_columns.harmless:
        if is_understood(field, header.text) and table.holds(field, place):
            return True
    return len(cells) == 1 and _is_condition(table, place)


def _is_condition(table: TableUses, place: int) -> bool:
    """Whether a column is headed as a condition of a test, such as its environment."""
    return any(is_understood(each, table.headers[place]) for each in table.other_columns.conditions)


def _divides_the_tests(table: TableUses, place: int) -> bool:
    """Whether a column sets some test results apart: by a condition, or by words that recur."""
    cells = table.vocabulary(place)
    if not table.other_columns.conditions or len(cells) < 2:
        return False
    if any(table.text(place) == table.text(used) for used in table.roles()):
        return False  # A copy of a column that is read says nothing new.
    are_labels = len(cells) < len(table) and not table.is_numeric(place)
    return are_labels or cells <= words.YES | words.NO or _is_condition(table, place)


def _is_hinted_at(table: TableUses, place: int, field: Field) -> bool:
    """Whether a header is a misspelling of a role's name, or has a length, as a crack's size."""
    header = table.parsed(place)
    names = [key_of(name) for name in (field.name, *field.aliases) if len(name) > 3]
    is_size = table.quantity(place) == "length" and field.takes(header.unit)
    return is_size or bool(difflib.get_close_matches(header.name, names, 1, _CLOSE))


def _has_figures(table: TableUses, place: int) -> bool:
    """Whether any cell is a number. A column of findings may have only one."""
    return any(_FIGURES.fullmatch(cell) and not is_date(cell) for cell in table.vocabulary(place))


def _is_rival(table: TableUses, place: int, field: Field) -> bool:
    """Whether an unused column's header is like that of a role which it could change or fill."""
    fit = fit_of(field, table.headers[place])
    if fit is None or field.name not in table:
        return fit is not None
    if field.kind == "text" and not (field.repeats or field.quantities or field.reads):
        return False  # Of two names for one row, either will do.
    # A second choice gives way to the first: a depth to a length, or a load factor to a stress.
    quantity = table.quantity(field.name)
    is_other_measure = "length" in field.quantities or table.quantity(place) not in (None, quantity)
    return not (fit == HeaderFit.FALLBACK and is_other_measure)


def _roles_by_header(table: TableUses, place: int) -> list[str]:
    """The roles that an unused column's header suggests."""
    fields = table.fields.values()
    if table.other_columns.every_column_counts:
        unfilled = [field for field in fields if field.name not in table]
        hinted = [field.name for field in unfilled if _is_hinted_at(table, place, field)]
    elif any(map(is_number, table.vocabulary(place))):
        hinted = []
    else:
        return []
    return [field.name for field in fields if _is_rival(table, place, field)] + hinted


def _roles_by_values(table: TableUses, place: int, *, has_harmless_header: bool) -> list[str]:
    """The roles that an unused column's cells suggest."""
    cells, roles = table.vocabulary(place) - words.MISSING, []
    for lookalike in table.other_columns.lookalikes:
        applies = lookalike.under_any_header or not has_harmless_header
        if applies and cells and _is_open(table, lookalike.roles) and lookalike.looks(cells):
            roles.append(lookalike.roles[0])
    return roles


def _is_open(table: TableUses, roles: tuple[str, ...]) -> bool:
    """Whether the first of some roles could take a column, and the others have none."""
    first = table.fields.get(roles[0])
    return first is not None and (first.repeats or not table.has_any(*roles))


def _why_it_matters(table: TableUses, place: int) -> str | None:
    """Why a column that is left out could change the answer, or None if it could not."""
    harmless = is_harmless(table, place)
    roles = [] if harmless else _roles_by_header(table, place)
    roles += _roles_by_values(table, place, has_harmless_header=harmless)
    if roles:
        option = table.role_option(place, roles[0])
        return f"It could be the {roles[0]}: if so, give {option}"
    if harmless:
        return None
    if _divides_the_tests(table, place):
        option = table.reading.option("select_rows")
        return f"It differs between rows that are read as one set: {option} can choose among them"
    if table.other_columns.every_column_counts and _has_figures(table, place):
        option = table.reading.option("columns")
        return f"It holds numbers, and its header is not understood: {option} can give it a role"
    return None


def unused_guesses(table: TableUses) -> dict[int, str]:
    """By place, why it is a guess to leave out each column that has no use."""
    reasons = {place: _why_it_matters(table, place) for place in table.unused()}
    return {place: why for place, why in reasons.items() if why}
