"""A role that a column can play, and whether a header says that its column plays it.

A header is *understood* only if the role accounts for every term in it: it has one of the role's
names, and otherwise nothing but the role's qualifiers and a unit that suits the role. Whatever is
`left_over` may change the meaning, as `to` does in `Hours to inspection`, and makes it a guess.

So there is no list of dangerous words. To have a header understood, add a name or a qualifier to
its role. `resolver.py` uses these matches to give each role its column.
"""

from __future__ import annotations

import enum
import functools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

from riskengine.io.tables.headers.parsing import Header, key_of, normalised, parse_header, terms_of
from riskengine.io.tables.headers.unit_grammar import FLIGHT_UNITS, TIMES, quantity_of_unit
from riskengine.io.tables.vocabulary import FILLERS

# The longest header, in terms, in which a role's name is enough for a guess.
_LONGEST_GUESS = 8
_LONGEST_PHRASE = 7
_NUMBER_OR_LETTER = re.compile(r"\d{1,4}|[a-z]|[ivx]{2,4}")
BLOCK_UNITS = ("hours", "flights", "landings")
"""The units of a block that can be checked against the user's."""


@dataclass(frozen=True)
class Field:
    """The declaration of one role: its names, its unit, and what its values look like."""

    name: str
    kind: Literal["number", "text", "flag", "finding", "date"] = "number"
    """How `table[name]` parses it. A finding is a size, 0 for nothing found, or NaN if blank."""
    _: KW_ONLY
    aliases: tuple[str, ...] = ()
    """Other names for it. Letter case, spaces, punctuation and abbreviations do not count."""
    fallbacks: tuple[str, ...] = ()
    """Names that serve only where no column has a better one."""
    qualifiers: tuple[str, ...] = ()
    """Words and phrases that may stand beside a name, and do not change its meaning."""
    unit: str | None = None
    """The key of `UNITS` that its values are converted to. With None, they stay as written."""
    quantities: tuple[str, ...] = ()
    """What a unit in its header may measure, besides what `unit` does."""
    by_unit: bool = False
    """Whether such a unit is enough to name it, as `(MPa)` is for a stress."""
    per_block: bool = False
    """Whether it is a count that may be for a block of flying, such as 1,000 hours."""
    required: bool = True
    blanks: bool = False
    """Whether a number may be missing (blank, n/a, unknown, ?), and is then NaN."""
    numbered: bool = False
    """Whether its header may end in a number or a letter, as in `Hit 2`."""
    many: bool = False
    """Where several headers fit equally, it takes none, and the reader asks for `candidates`."""
    repeats: bool = False
    """It takes every column that fits. The later ones have roles such as "finding 7"."""
    guessed: bool = False
    """Whether a header with something left over may be taken for it, though it is not required."""
    unless: tuple[str, ...] = ()
    """Terms beside which no guess is made. The column is then left out, which is a guess too."""
    holds: Callable[[Sequence[str]], bool] | None = None
    """Whether some cells are like its values. This tells apart two roles that share a name."""
    reads: Callable[[str], bool] | None = None
    """Whether a cell can be read, if its `kind` does not say. All that cannot are shown at once."""

    def __hash__(self) -> int:
        return hash((self.name, self.unit, len(self.aliases)))  # Its aliases take long to hash.

    @property
    def is_label(self) -> bool:
        """Whether it names its row, so that `number` in its header is no count."""
        return "id" in self.qualifiers

    def takes(self, unit: str | None) -> bool:
        """Whether a unit is of a quantity that this role can be in."""
        quantity = quantity_of_unit(unit)
        return unit is not None and quantity in (*self.quantities, quantity_of_unit(self.unit))


class Lookalike(NamedTuple):
    """Words that could be the values of a role."""

    roles: tuple[str, ...]
    """That role, and any others that would do its job. If one has a column, there is no doubt."""
    looks: Callable[[set[str]], bool]
    """The test. It is given a column's distinct cells, each through `word_of`."""
    under_any_header: bool = False
    """Whether the words are so plain that they count even under a harmless header."""


@dataclass(frozen=True)
class OtherColumns:
    """Which of the columns that a kind of table does not use can be left out without asking."""

    harmless: tuple[Field, ...] = ()
    """Those that cannot change the answer, such as remarks."""
    conditions: tuple[Field, ...] = ()
    """Those that cannot if every row has the same value, such as a test's temperature."""
    every_column_counts: bool = False
    """Whether any other column of numbers could. In a curve, only a rival for a role could."""
    lookalikes: tuple[Lookalike, ...] = ()
    """What a column of words could be."""


class HeaderFit(enum.IntEnum):
    """How well a header names a role, from best to worst. The last two are guesses."""

    NAMED = enum.auto()
    """It is the role's own name."""
    ALIASED = enum.auto()
    QUALIFIED = enum.auto()
    """It is a name with qualifiers."""
    FALLBACK = enum.auto()
    REMARKED = enum.auto()
    """It is a name, with a remark in brackets or a unit that is not understood."""
    MENTIONED = enum.auto()
    """It has a name in it, and other words that are not understood."""


class _Phrases(NamedTuple):
    """A role's phrases, each as its terms run together."""

    names: dict[str, HeaderFit]
    qualifiers: frozenset[str]


class _Account(NamedTuple):
    """What a role makes of a header's terms."""

    names: list[str]
    """The role's names that are among them."""
    left_over: list[str]


def _keys(phrases: Iterable[str]) -> set[str]:
    keys = set()
    for phrase in phrases:
        keys.add("".join(terms_of(normalised(phrase))))
        if " " in phrase or "/" in phrase:
            # A header may have no spaces, as in "tailno", or no slash, as in "hit.miss".
            keys.add(key_of(phrase))
    return keys - {""}


@functools.lru_cache(maxsize=512)
def _phrases(field: Field) -> _Phrases:
    names = dict.fromkeys(_keys(field.fallbacks), HeaderFit.FALLBACK)
    names |= dict.fromkeys(_keys(field.aliases), HeaderFit.ALIASED)
    names |= dict.fromkeys(_keys([field.name]), HeaderFit.NAMED)
    return _Phrases(names, frozenset(_keys((*field.qualifiers, *FILLERS))))


def _is_another_time(term: str, header: Header, field: Field) -> bool:
    """Whether a unit of time contradicts the header's own, as in `Hours (cycles)`."""
    if term not in TIMES or header.unit not in TIMES or term == header.unit:
        return False
    return field.takes(header.unit) and not {term, header.unit} <= {*FLIGHT_UNITS}


def _is_a_count(terms: tuple[str, ...], matched: int, field: Field) -> bool:
    """Whether a label's terms go on with `number of`, as in `Number of aircraft`."""
    return matched == 1 and terms[:2] == ("number", "of") and field.is_label


def _longest_phrase(terms: Sequence[str], phrases: _Phrases) -> int:
    """How many of the first terms make up a name or a qualifier. It is 0 if none do."""
    for count in range(min(len(terms), _LONGEST_PHRASE), 0, -1):
        key = "".join(terms[:count])
        if key in phrases.names or key in phrases.qualifiers:
            return count
    return 0


def _without_label(field: Field, terms: tuple[str, ...]) -> tuple[str, ...]:
    """The terms without the number that tells one column of a `numbered` role from the next."""
    if not field.numbered:
        return terms
    kept = [term for place, term in enumerate(terms) if not (place and term.isdigit())]
    if len(kept) > 1 and _NUMBER_OR_LETTER.fullmatch(kept[-1]) and kept[-2] != "per":
        kept.pop()
    return tuple(kept)


def _account_of(field: Field, header: Header, terms: tuple[str, ...]) -> _Account:
    phrases, account = _phrases(field), _Account([], [])
    while terms:
        count = _longest_phrase(terms, phrases)
        key = "".join(terms[: count or 1])
        is_known = count or (key == header.unit and field.takes(key))
        if not is_known or _is_another_time(key, header, field) or _is_a_count(terms, count, field):
            account.left_over.append(key)
        elif key in phrases.names:
            account.names.append(key)
        terms = terms[count or 1 :]
    account.left_over.extend(_unit_left_over(field, header) + _block_left_over(field, header))
    return account


def _unit_left_over(field: Field, header: Header) -> list[str]:
    """A unit that does not suit the role. One of time is among the terms."""
    if header.unit is None or header.unit in TIMES or field.takes(header.unit):
        return []
    return [header.unit]


def _block_left_over(field: Field, header: Header) -> list[str]:
    """A block such as `per 1000 hours`, unless the role is a count that can be for it."""
    if header.per is None or header.per[0] == 1:
        return []  # A block of one is among the terms.
    count, unit = header.per
    return [] if field.per_block and unit in BLOCK_UNITS else [f"per {count:g} {unit}"]


@functools.lru_cache(maxsize=16384)
def _account(field: Field, text: str) -> _Account:
    header = parse_header(text)
    account = _account_of(field, header, header.terms)
    if account.left_over and field.numbered:
        unlabelled = _account_of(field, header, _without_label(field, header.terms))
        return account if unlabelled.left_over else unlabelled
    return account


def left_over(field: Field, text: str) -> list[str]:
    """The terms of a header that a role does not account for."""
    return _account(field, text).left_over


def _exact_fit(field: Field, header: Header) -> HeaderFit | None:
    """The fit of a header that is one name and no more, but for its unit and its brackets."""
    names = _phrases(field).names
    spellings = ["".join(header.terms), "".join(_without_label(field, header.terms))]
    if field.kind in ("number", "finding") or not header.unit:  # "Aircraft hours" is no aircraft.
        outside = re.sub(r"[(\[].*[)\]]", " ", header.text)
        spellings += ["".join(parse_header(outside).terms), header.name]
    return next((names[spelling] for spelling in spellings if spelling in names), None)


def _fit_of_phrase(field: Field, names: list[str], is_by_unit: bool) -> HeaderFit | None:
    """The fit of a header that has some of a role's `names`, and otherwise only qualifiers."""
    fits = [max(_phrases(field).names[name], HeaderFit.QUALIFIED) for name in names]
    return min(fits, default=HeaderFit.FALLBACK if is_by_unit else None)


@functools.lru_cache(maxsize=16384)
def fit_of(field: Field, text: str) -> HeaderFit | None:
    """How well a header names a role, or None if it does not."""
    header, account = parse_header(text), _account(field, text)
    exact, is_by_unit = _exact_fit(field, header), field.by_unit and field.takes(header.unit)
    if not account.left_over:
        return exact or _fit_of_phrase(field, account.names, is_by_unit)
    if exact:
        return HeaderFit.REMARKED
    # A name of one or two letters, such as a or n, is too often a word to guess by.
    is_mentioned = is_by_unit or any(len(name) > 2 for name in account.names)
    return HeaderFit.MENTIONED if is_mentioned and len(header.terms) <= _LONGEST_GUESS else None


def is_understood(field: Field, text: str) -> bool:
    """Whether a header names a role, with nothing left over."""
    return (fit_of(field, text) or HeaderFit.MENTIONED) < HeaderFit.REMARKED


def usable_fit(field: Field, text: str) -> HeaderFit | None:
    """As `fit_of`, but None for a mention that is too weak for the role to be given the column."""
    fit, header = fit_of(field, text), parse_header(text)
    if fit != HeaderFit.MENTIONED:
        return fit
    has_other_unit = header.unit and header.unit in left_over(field, text) and field.kind != "text"
    if has_other_unit or set(field.unless).intersection(left_over(field, text)):
        return None
    return fit if field.required or field.guessed else None


def is_named(field: Field, text: str) -> bool:
    """Whether a header is one of a role's names, and not just a phrase with one in it."""
    return fit_of(field, text) is not None and _exact_fit(field, parse_header(text)) is not None


@functools.lru_cache(maxsize=4096)
def names_any(fields: tuple[Field, ...], text: str) -> bool:
    """Whether a header could be given any of these roles. A bare unit is no header."""
    header = parse_header(text)
    is_bare_unit = not header.terms and header.unit is not None
    return any(
        usable_fit(field, text) and not (is_bare_unit and field.by_unit and not field.numbered)
        for field in fields
    )


@functools.lru_cache(maxsize=4096)
def is_any_named(fields: tuple[Field, ...], text: str) -> bool:
    """Whether a header is a name of any of these roles, and no more."""
    return any(is_named(field, text) for field in fields)
