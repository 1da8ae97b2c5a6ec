"""What the user's own file says of a table's cells: which rows to read, and what its words mean.

These options go by value, and not by row number, so next month's sheet is read in the same way.
"""

from __future__ import annotations

import functools
import itertools
import re

from riskengine.core.errors import InputError
from riskengine.core.text import first_few, quoted
from riskengine.io.tables.headers.fields import Field, is_understood
from riskengine.io.tables.layout.excluded import RowChoice, row_choices
from riskengine.io.tables.uses import TableUses
from riskengine.io.tables.vocabulary import LOCATION, SPECIMEN, TAIL

_MOST_WORDS_LOGGED = 50
_NAMES = Field("name", "text", aliases=(*TAIL, *LOCATION, *SPECIMEN))


def _select(table: TableUses, choice: RowChoice) -> None:
    place, header = choice.place, quoted(table.header(choice.place))
    is_selected = table.says(place, choice.values)
    if not is_selected.any():
        known = first_few(map(quoted, dict.fromkeys(table.text(place))), 12)
        problem = f"no row has {choice.written} under {header}"
        raise InputError(problem, f"give one of {known}", table.reading.option("select_rows"))
    is_blank = table.says(place, [""]) & ~is_selected
    if is_blank.any():
        # A blank may stand for the value above it, so it is not plainly another value.
        option = table.reading.setting("exclude_rows", {table.header(place): ""})
        reason = f"{header} is blank. To read them, select a blank too; if not, give {option}"
        table.drop(is_blank, reason, code="row-left-out")
    is_other = ~table.says(place, choice.values)
    if is_other.any():
        others = dict.fromkeys(itertools.compress(table.text(place), is_other))
        said = first_few(map(quoted, others), 12)
        table.drop(is_other, f"{header} is {said}, and only {choice.written} is selected")


def select_rows(table: TableUses) -> list[int]:
    """Keep the rows that are selected. Returns the places of the columns that choose rows."""
    selected = list(row_choices(table.reading, "select_rows", table.headers))
    for choice in selected:
        _select(table, choice)
    return [
        each.place
        for each in (*selected, *row_choices(table.reading, "exclude_rows", table.headers))
    ]


@functools.lru_cache(maxsize=256)
def _pattern(own: str) -> re.Pattern[str]:
    """Some words alone or after a size, as in `0.1 reamed`, but never inside a longer phrase."""
    phrase = r"\s+".join(map(re.escape, own.split()))
    size = r'[\d.,]+ ?(?:mm|in|")?[ ,:(–-]+'
    return re.compile(rf"(\s*(?:{size})?){phrase}\.?(\)?\s*)", re.IGNORECASE)


def _meaning_of(cell: str, meanings: dict[str, str]) -> str:
    """A cell, or each item of a list in it, with the user's own words replaced."""
    items = re.split(r"([;|\n])", cell)
    for index, item in enumerate(items):
        for own, meaning in meanings.items():
            if match := _pattern(own).fullmatch(item):
                items[index] = match[1] + meaning + match[2]
                break
    return "".join(items).strip()


def _replace_words(table: TableUses, place: int, meanings: dict[str, str]) -> None:
    cells = table.text(place)
    replaced = {cell: _meaning_of(cell, meanings) for cell in dict.fromkeys(cells)}
    changed = {cell: meaning for cell, meaning in replaced.items() if meaning != cell}
    for cell, meaning in itertools.islice(changed.items(), _MOST_WORDS_LOGGED):
        where = table.where([each == cell for each in cells], place)
        table.note("converted", where, f"{quoted(cell)} means {quoted(meaning)}, as asked")
    for row in table.layout.rows:
        row[place] = changed.get(row[place], row[place])


def apply_words(table: TableUses) -> None:
    """Put the meanings of the option `words` in place of the user's own words, but not in names."""
    given = table.reading.words or {}
    meanings = {str(own): str(meaning) for own, meaning in given.items() if str(own).strip()}
    if not meanings:
        return
    for place, header in enumerate(table.headers):
        if not is_understood(_NAMES, header):
            _replace_words(table, place, meanings)
    table.forget_cells()
