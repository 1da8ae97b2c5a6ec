"""The words of a title that are not understood.

A title can change what every column means: `Cumulative spectrum`, `Hours since overhaul`. So it is
accounted for word by word, as a header is. A word is accounted for if it is one of these:

- a word of a header that is read, or a name or a qualifier of that column's role;
- a word that only says what the table is about, or who made it and when (`data/title-words.txt`);
- a unit, a number, a date, or a designation such as 7075-T6. `captions.py` checks the units;
- a name: a word with a capital, in a sentence such as `Kestrel fleet` or `Prepared by J Smith`.
  No word is taken for a name in a sentence that speaks of a column's values.

A comment or a footnote is free prose. Only its sentences that speak of a column's values are
accounted for.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import NamedTuple

from riskengine.io.tables.headers.fields import Field
from riskengine.io.tables.headers.parsing import normalised, normalised_caption, terms_of
from riskengine.io.tables.headers.unit_grammar import find_units

_END_OF_SENTENCE = re.compile(r"[;|]|(?<=\w\w\w)\. ")
# A word that holds a digit, with whatever hyphens and slashes join to it: 7075-T6, F/A-18, 12th.
_DESIGNATION = re.compile(r"(?:(?<![^\W_])[A-Z]{1,3}[-/])*[^\W_]*\d[^\W_]*(?:[-/.:]\d\w*)*")
_ADDRESS = re.compile(r"\S+(?:@|://|\\)\S+|\S+\.(?:csv|txt|dat|xlsx?|pdf|toml)\b", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]+")
_ENDINGS = ("", "s", "es", "d", "ed", "ing")
_LONGEST_PHRASE = 5


class _TitleWords(NamedTuple):
    """The sections of `data/title-words.txt`, each as the terms of its words and phrases."""

    plain: frozenset[tuple[str, ...]]
    beside_names: frozenset[tuple[str, ...]]
    for_values: frozenset[tuple[str, ...]]


def _phrases(texts: Iterable[str]) -> frozenset[tuple[str, ...]]:
    return frozenset(terms_of(normalised(text)) for text in texts)


@functools.cache
def _title_words() -> _TitleWords:
    text = resources.files("riskengine").joinpath("data/title-words.txt").read_text("utf-8")
    sections = re.split(r"^\[.*\]$", re.sub("#.*", "", text), flags=re.MULTILINE)[1:]
    return _TitleWords(*(_phrases(re.findall(r"\w[^,\n]*", section)) for section in sections))


def _length_of_phrase(terms: Sequence[str], phrases: frozenset[tuple[str, ...]]) -> int:
    """How many of the first terms make up one of some phrases, with any ending. 0 if none do."""
    for count in range(min(len(terms), _LONGEST_PHRASE), 0, -1):
        *first, last = terms[:count]
        if any((*first, last.removesuffix(ending)) in phrases for ending in _ENDINGS):
            return count
    return 0


def _has_any(terms: Sequence[str], phrases: frozenset[tuple[str, ...]]) -> bool:
    return any(_length_of_phrase(terms[start:], phrases) for start in range(len(terms)))


def _terms_in(sentence: str) -> tuple[str, ...]:
    """A sentence's terms, without its designations, addresses and units."""
    text = normalised_caption(_DESIGNATION.sub(" 0 ", _ADDRESS.sub(" ", sentence)))
    for unit in reversed(find_units(text)):
        if not text[unit.start : unit.end].isalpha():  # A unit of one word stays, for its phrase.
            text = f"{text[: unit.start]} {text[unit.end :]}"
    return terms_of(text)


@dataclass(frozen=True)
class TitleReader:
    """Accounts for the words of one table's titles."""

    known: frozenset[tuple[str, ...]]
    for_values: frozenset[tuple[str, ...]]
    """The phrases by which a sentence speaks of a column's values."""

    @classmethod
    def of(
        cls, roles: Iterable[Field], measured: Iterable[Field], more: Iterable[str]
    ) -> TitleReader:
        """For a table that has columns in some `roles`, of which the `measured` hold numbers.

        `more` are other texts whose words are known, such as the headers.
        """
        words = _title_words()
        own = (text for role in roles for text in (*_names_of(role), *role.qualifiers))
        loose = (word for text in more for word in _WORD.findall(text))
        names = (name for role in measured for name in (role.name, *role.aliases) if len(name) > 2)
        known = words.plain | words.beside_names | words.for_values | _phrases((*own, *loose))
        return cls(known, words.for_values | _phrases(names))

    def unknown_words(self, text: str, *, is_title: bool) -> list[str]:
        """The words that are not accounted for, in a title or else in a comment or a footnote."""
        unknown = []
        for sentence in _END_OF_SENTENCE.split(text.lstrip("# ")):
            terms = _terms_in(sentence)
            if _has_any(terms, self.for_values):
                unknown += self._left_over(terms)
            elif is_title:
                names = _names_in(sentence, terms)
                unknown += [term for term in self._left_over(terms) if term not in names]
        return list(dict.fromkeys(unknown))

    def _left_over(self, terms: Sequence[str]) -> list[str]:
        unknown = []
        while terms:
            count, term = _length_of_phrase(terms, self.known), terms[0]
            if not count and len(term) > 1 and term.isalpha() and not _is_unit(term):
                unknown.append(term)
            terms = terms[count or 1 :]
        return unknown


def _names_of(role: Field) -> tuple[str, ...]:
    return (role.name.replace("_", " "), *role.aliases, *role.fallbacks)


def _is_unit(term: str) -> bool:
    return any(unit.end - unit.start == len(term) for unit in find_units(term))


def _names_in(sentence: str, terms: Sequence[str]) -> set[str]:
    """The words with a capital, if the sentence has a designation or a word that takes a name."""
    has_designation = re.search(r"\b[A-Z]{1,3}-?\d", sentence)
    if not (has_designation or _has_any(terms, _title_words().beside_names)):
        return set()
    capitalised = (word for word in _WORD.findall(sentence) if word[0].isupper())
    return {term for word in capitalised for term in terms_of(normalised(word))}
