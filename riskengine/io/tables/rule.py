"""When a table is refused, and not just guessed at: the guess would very likely be wrong.

A column of counts that is passed over turns thirty uncracked parts into one, and a stress amplitude
is no peak. Each reader passes the `Concern`s that apply to its kind of table to
`DataTable.read_log`. Whatever these tests miss is still a guess, which `guesses.py` makes blocking.
So nothing need ever be added here.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers.fields import Field, fit_of, is_understood, left_over
from riskengine.io.tables.headers.parsing import key_of, parse_header
from riskengine.io.tables.headers.unit_grammar import quantity_of_unit
from riskengine.io.tables.values.dates import is_date
from riskengine.io.tables.values.numerals import is_number

_MEANINGS = [
    (Field(meaning, aliases=names, quantities=("length", "stress", "time", "intensity")), roles)
    for meaning, (names, roles) in words.MEANINGS.items()
]
_SIDES = {"left", "right", "<", ">", "lc", "rc"}
_STATES = (words.FAILED | words.SURVIVED) - words.NO - _SIDES - {"s", "u", "good", "event"}
_SAYS_SURVIVED = re.compile(
    r"\b(?:suspen|censored|run ?out|no (?:crack|failure)|ncf\b|uncracked"
    r"|not? (?:yet )?fail|unfailed|still (?:flying|running|in service))"
)
_COUNTED_BESIDES_PARTS = (
    *("flight", "landing", "cycle", "inspection", "repair"),
    *("engine", "hz", "crack", "day", "year"),
)
_MARKS = words.YES | words.NO | {"f", "s", "c", "u", ""}
# How like a role's name a header must be, by difflib's ratio, to be taken for a misspelling.
_CLOSE = 0.85
# What the terms that are left over in a header make of some roles.
_DERIVED = {
    "a logarithm": ({"log", "ln"}, ("crack", "size", "stress", "time", "exceedances")),
    "a size over a dimension": ({"per"}, ("crack", "size")),
    "a range, a mean or a minimum of stress": (
        {"range", "amplitude", "alternating", "delta", "increment", "minimum", "mean", "sa"},
        ("stress",),
    ),
}


@dataclass(frozen=True)
class Concern:
    """Something that an unused column must not look like."""

    may: str
    """The end of the sentence "this column is not used, but may ..."."""
    looks: Callable[[str, set[str]], bool]
    """The test. It is given the header, and the distinct cells, each through `word_of`."""
    roles: tuple[str, ...] = ()
    """The roles that could take such a column. If one has a column already, there is no concern."""
    otherwise: str = ""
    """What else the user can do, if the column is what it looks like."""


def mentions(header: str, *stems: str) -> bool:
    """Whether a word of `header` starts with one of `stems`."""
    return any(word.startswith(stems) for word in parse_header(header).words)


def is_remark(header: str) -> bool:
    """Whether a header announces free text."""
    return bool(words.REMARKS.intersection(parse_header(header).words))


def quantity_of(header: str) -> str | None:
    """The quantity of a header's unit, such as "length" or "time"."""
    return quantity_of_unit(parse_header(header).unit)


def other_meaning(header: str, field: Field) -> str | None:
    """What a header says that its column is, if that is known and is not the role of `field`."""
    for meaning, roles in _MEANINGS:
        if field.name not in roles and is_understood(meaning, header):
            return meaning.name
    return None


def derived(header: str, field: Field | None) -> str | None:
    """What a header says that its column is, if that is only worked out from the role."""
    if field is None:
        return None
    for meaning, (terms, roles) in _DERIVED.items():
        if field.name in roles and terms.intersection(left_over(field, header)):
            return meaning
    return None


def is_index(cells: Sequence[str]) -> bool:
    """Whether a column only numbers the rows, from 0 or 1, in any order."""
    if len(cells) < 2 or not all(map(str.isdecimal, cells)) or max(map(len, cells)) > 9:
        return False
    numbers = set(map(int, cells))
    return len(numbers) == len(cells) == max(numbers) - min(numbers) + 1 and min(numbers) <= 1


def _are_whole(cells: set[str]) -> bool:
    return all(cell.removesuffix(".0").isdecimal() for cell in cells - words.MISSING)


def _is_named_like_a_count(header: str, cells: set[str]) -> bool:
    parsed = parse_header(header)
    phrase = f" {' '.join(parsed.words)} ".replace(" no of ", " number of ")
    return (
        bool({"count", "counts", "qty", "quantity", "units"}.intersection(parsed.words))
        or mentions(header, "freq", "multipl", "anzahl", "stück", "nombre", "replic")
        or (parsed.full in words.LIKE_COUNT and any(0 < len(cell) < 4 for cell in cells))
        or any(part in phrase for part in (" number of ", " number in ", " how many "))
        or header.startswith("# ")
    )


def _like_counts(header: str, cells: set[str]) -> bool:
    if not _is_named_like_a_count(header, cells) or mentions(header, *_COUNTED_BESIDES_PARTS):
        return False
    return quantity_of(header) is None and cells != {"1"} and _are_whole(cells)


def _like_status(header: str, cells: set[str]) -> bool:
    if mentions(header, "crack", "fail", "cens", "susp", "finding", "defect", "riss"):
        return True
    if any(map(is_date, cells)):
        return False
    is_side = mentions(header, "side", "wing", "hand", "pos", "loc")
    has_sides = bool(cells & _SIDES) and not is_side
    is_state = mentions(header, "status", "outcome") and len(cells) > 1
    return (
        cells <= _MARKS
        or bool(cells & _STATES)
        or has_sides
        or is_state
        or any(map(_SAYS_SURVIVED.search, cells))
    )


def _like_findings(header: str, cells: set[str]) -> bool:
    if any(map(is_date, cells)):
        return False
    has_sizes = any(map(is_number, cells - {"0", "1"}))
    if mentions(header, "crack", "finding", "flaw", "defect", "indication", "damage", "riss"):
        return has_sizes
    has_gaps = bool(cells & (words.MISSING | words.NOTHING_FOUND | {"0"}))
    is_length = quantity_of(header) == "length"
    return has_sizes and (bool(cells & words.NOTHING_FOUND) or (is_length and has_gaps))


def _like_survivors(header: str, cells: set[str]) -> bool:
    stems = ("surviv", "suspen", "censor", "unfailed", "uncracked", "runout", "inspected", "intact")
    phrase = " ".join(parse_header(header).words)
    named = mentions(header, *stems) or any(
        part in phrase for part in ("at risk", "not failed", "not cracked", "no crack", "run out")
    )
    is_when = quantity_of(header) is not None or mentions(header, "last", "at", "date", "by", "on")
    is_count = any(map(is_number, cells - {"0", "1"})) and _are_whole(cells)
    return named and is_count and (not is_when or "at risk" in phrase)


COUNTS = Concern("say how many parts each row stands for", _like_counts, ("count",))
STATUS = Concern("say which rows have cracked", _like_status, ("cracked", "censored"))
FINDINGS = Concern("hold findings", _like_findings, ("size", "crack", "finding"))
SURVIVORS = Concern(
    "hold parts that have not cracked",
    _like_survivors,
    otherwise="give those parts rows of their own, each part once, with a column `count`",
)


def misspelling_of(field: Field, known: Sequence[Field]) -> Concern:
    """The concern that a column is `field`, under a header that is close, and not `known`."""
    names = [key_of(name) for name in (field.name, *field.aliases) if len(name) > 3]

    def looks(header: str, cells: set[str]) -> bool:
        name = parse_header(header).name
        if any(is_understood(other, header) for other in known):
            return False
        return name not in names and bool(difflib.get_close_matches(name, names, 1, _CLOSE))

    return Concern(f"be the {field.name} column, under a misspelt header", looks, (field.name,))


def mention_of(field: Field, may: str, otherwise: str = "") -> Concern:
    """The concern that a column is the role of `field`, since its header has one of its names."""

    def looks(header: str, cells: set[str]) -> bool:
        return fit_of(field, header) is not None and not is_remark(header)

    return Concern(may, looks, (field.name,), otherwise)
