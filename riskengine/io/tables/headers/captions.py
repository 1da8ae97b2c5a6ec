"""What a title, a comment or a footnote says of a table's units.

Free text cannot be accounted for word by word, as a header is. But it is plain when it states a
unit: `All sizes in mm`, `Units: dadn (m)`, `Stress in % of limit`. Such a statement must agree with
how the columns were read, whether or not its unit is a known one.
"""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

from riskengine.io.tables.headers.fields import BLOCK_UNITS, Field, fit_of, is_understood
from riskengine.io.tables.headers.parsing import block_in, has_multiplier, normalised_caption
from riskengine.io.tables.headers.unit_grammar import TIMES, FoundUnit, find_units, quantity_of_unit

# What leads from a subject to its unit.
_LEAD = r"(?:(?<![a-z])(?:in|as)(?: units of)? |[(\[]|(?<![a-z])units? ?(?:[:=]|are|is|of) ?)"
_LEADS_TO_A_UNIT = re.compile(rf"(?:{_LEAD}|[:=] ?)$")
# One word or expression, up to the end of its clause: "in furlongs", "(kgf/mm2)", "in % of limit".
_ONE_WORD = re.compile(
    rf"{_LEAD}((?:%|percent|fractions? of)[^,;)]*|[^\W\d][^ ,;()\[\]]*)(.{{0,5}})"
)
_END_OF_CLAUSE = re.compile(r"\.? *(?:$|[,;)\]]|and )")
_CLAUSE = re.compile(r"[,;:)\]]| and ")
_VERB = re.compile(r"(?: (?:are|is|given|measured|stated|shown|expressed|listed))* *$")
_EVERY_COLUMN = re.compile(r"(?<![a-z])(?:units?|values|dimensions|data|figures|numbers|all)$")
_PER_ANYTHING = re.compile(r"(?<![a-z])per (?:[\d,]+ )?[^\W\d]+")
_THOUSANDS = re.compile(r"\bin (?:thousands|millions|1,?000s)\b|\(thousands|[x×] ?1,?000\b")
# These are words as often as they are units, so they count only at the end of a statement.
_ALSO_WORDS = {
    *("in", "m", "h", "g", "s", "n", "mil", "pa", "%", "lb", "ft", "dan", "mn", "nm", "um"),
    *("ins", "foot", "sec", "mo", "percent", "percentage", "meter", "newton", "kip"),
}
_WORDS_FOR_LOADS = frozenset(("stress", "load", "spectrum", "level"))
_MOST_WORDS_IN_A_SUBJECT = 4


class Statement(NamedTuple):
    """A caption's word that something is in some unit."""

    subject: str
    """The words before it, back to the start of their clause."""
    written: str
    unit: str | None
    """A key of `UNITS`, or None if it is not a known unit."""

    def is_about(self, field: Field) -> bool:
        """Whether its subject ends with a name of a role, in the singular or the plural."""
        words = self.subject.split()[-_MOST_WORDS_IN_A_SUBJECT:]
        phrases = [" ".join(words[start:]) for start in range(len(words))]
        phrases += [phrase.removesuffix(end) for phrase in phrases for end in ("s", "es")]
        if "stress" in field.quantities and not _WORDS_FOR_LOADS.isdisjoint(phrases):
            return True
        return any(len(phrase) > 1 and is_understood(field, phrase) for phrase in phrases)

    @property
    def is_about_every_column(self) -> bool:
        """Whether it is like `All values in kgf`, or `Units: kgf`."""
        return bool(_EVERY_COLUMN.search(self.subject))


def _subject(before: str) -> str:
    """The subject of a unit, from the text up to that unit."""
    if re.search(r"(?<![a-z])units? ?(?:[:=]|are|is|of) ?$", before):
        return "units"
    return _VERB.sub("", _CLAUSE.split(_LEADS_TO_A_UNIT.sub("", before))[-1]).strip()


def _is_stated(text: str, found: FoundUnit) -> bool:
    """Whether a word for a unit states one, and is neither a plain word nor a measurement."""
    before, after = text[: found.start], text[found.end :]
    if re.search(r"(?:\d|(?<![a-z])per)[ -]?$", before):
        return False  # As in "Growth at 120 MPa".
    is_led_to = bool(_LEADS_TO_A_UNIT.search(before))
    if text[found.start : found.end] in _ALSO_WORDS:
        return is_led_to and bool(_END_OF_CLAUSE.match(after))
    if found.name in TIMES:
        is_led_to = bool(re.search(rf"{_LEAD}(?:flight |flying )?$", before))
        return is_led_to and not after.startswith((" hour", " cycle", " hr"))
    return True


@functools.lru_cache(maxsize=512)
def statements_in(caption: str) -> tuple[Statement, ...]:
    """Each unit that a caption states, known or not."""
    text = normalised_caption(caption)
    units = [found for found in find_units(text) if _is_stated(text, found)]
    statements = [
        Statement(_subject(text[: found.start]), text[found.start : found.end], found.name)
        for found in units
    ]
    for match in filter(None, (_ONE_WORD.match(text, start) for start in range(len(text)))):
        is_known = any(found.start <= match.start(1) < found.end for found in units)
        if not is_known and _END_OF_CLAUSE.match(match[2]):
            statements.append(Statement(_subject(text[: match.start(1)]), match[1], None))
    return tuple(dict.fromkeys(statements))


def unit_for(field: Field, captions: Iterable[str]) -> str | None:
    """The one unit that some captions plainly give a role, if there is one."""
    units = set()
    for each in itertools.chain.from_iterable(map(statements_in, captions)):
        # Only one role of a table can be in a unit such as MPa√m or mm/cycle.
        is_its_alone = quantity_of_unit(each.unit) in ("intensity", "growth_rate")
        is_about = is_its_alone or each.is_about(field) or each.is_about_every_column
        if is_about and field.takes(each.unit):
            units.add(each.unit)
    return units.pop() if len(units) == 1 else None


def states_multiplier(caption: str, field: Field) -> bool:
    """Whether a caption says that a role's values, or all values, are in thousands or the like."""
    text = normalised_caption(caption)
    if _THOUSANDS.search(text):
        return True
    clauses = filter(has_multiplier, re.split(r"[,;]", text))
    return any(fit_of(field, clause) or "values" in clause for clause in clauses)


def unknown_block(caption: str, field: Field) -> str | None:
    """A block in a caption about counts that is in no unit of flying, such as `per mile`."""
    text = normalised_caption(caption)
    match, block = _PER_ANYTHING.search(text), block_in(text)
    if match is None or (block and block[1] in (*BLOCK_UNITS, "blocks")):
        return None
    # "As per drawing" is no block.
    subject = Statement(_subject(text[: match.start()]), match[0], None)
    is_counted = subject.is_about(field) or subject.subject.endswith("spectrum")
    return match[0] if is_counted or re.search(r"\d", match[0]) else None
