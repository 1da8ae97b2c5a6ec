"""What a column's header says: its terms, its unit, and the block that its counts are for.

Nothing in a header is thrown away. Every word, number and symbol that is not part of its unit is
one of its `terms`, which a role must account for: see `fields.left_over`.
"""

from __future__ import annotations

import functools
import itertools
import re
import textwrap
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from riskengine.io.tables.headers.unit_grammar import (
    FLIGHT_UNITS,
    SPELLINGS,
    TIMES,
    UNITS,
    FoundUnit,
    conversion,
    find_units,
    parse_unit,
)
from riskengine.io.tables.values.numerals import WITH_UNIT
from riskengine.io.tables.vocabulary import ABBREVIATIONS, REMARKS

__all__ = ["UNITS", "Header", "conversion", "key_of", "parse_header"]

_NAMES_IN_A_ROW_OF_UNITS = ("", "none", "nondimensional", "dimensionless", "yn", "unit", "units")
_LONGEST_HEADER = 200
# A multiplier: x1000, 10^3, ('000), khrs.
_SCALED = re.compile(
    r"[x×*/] ?10|10 ?(?:\^|\*\*)|(?<![a-z\d])1e[-+]?\d|[(\[] ?1[ ,]?000|'000|000s"
    r"|(?:hours|hrs|cycles|flights) ?[(\[]k[)\]]"
    r"|thousand|million|(?<![a-z])k(?:h|hr|hrs|hours|fh)(?![a-z])"
)
# A crack's length from tip to tip: 2a, 2c.
_WHOLE_LENGTH = re.compile(r"(?<![a-z\d.])2 ?[*x×·]?[ac](?![a-z\d]| ?/)|tip[- _]to[- _]tip")
_SIZE_WORDS = {"crack", "length", "size", "flaw", "finding", "risslänge"}
_NOT_SIZE_WORDS = {
    *("specimen", "panel", "coupon", "test", "sample"),
    *("hole", "location", "site", "half"),
}
_TIME = "|".join(word for word, name in SPELLINGS.items() if name in TIMES and word != "s")
# The block of a rate: per 1,000 hours, /flight.
_PER = re.compile(
    r"(?:(?<![a-z])(?:per|pro|par|in)|/)[ _]*(\d{1,3}(?:[ ,.]\d{3})+|\d{1,12}"
    r"|thousand|1e\d|10\^\d|1?k)?"
    rf"[ _-]*(?:(?:flight|flying|flt)[ _.]*)?({_TIME})(?![a-z])\.?(?: block)?"
)
_RATIO = re.compile(r"(?<![a-z/])r ?[=:] ?([-+]?\d*[.,]?\d+)")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4}"
    rf"|(?:\d\d?[ -]?)?(?<![a-z]){_MONTH}[ ,-]*(?:\d\d?, )?(?:\d{{4}}|\d\d)"
)
# An abbreviation with full stops: k.s.i.
_DOTTED = re.compile(r"(?<![a-z])[a-z](?:\.[a-z]{1,2})+(?![a-z])")
_WORD = re.compile(r"[^\W_]+|%")
# A word, a number, or any symbol that is more than punctuation.
_TERM = re.compile(r"""[^\W\d_]+|\d+|[^\w\s.,:;?!'’"“”()\[\]{}–—-]""")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_SYMBOLS = str.maketrans({"Σ": " cumulative ", "∑": " cumulative ", "∆": "Δ", "−": "-", "⁄": "/"})
_GREEK = str.maketrans({"δ": " delta ", "σ": " sigma ", "β": " beta ", "α": " alpha "})
# These are units only at the end of a header or of its brackets. Elsewhere they are words.
_ALSO_WORDS = ("in", "m", "h", "g", "s", "n")
# These are units only beside one of some words. Elsewhere S is a stress, and N a count.
_UNIT_ONLY_BESIDE = {"s": {"time", "t", "elapsed"}, "n": {"load", "force", "pmax", "pmin"}}
_LOAD_FACTOR = re.compile(
    r"(?<![a-z])(?:(?:n[ _]?z|δ ?g)(?![a-z])|load[ _]factor|g[ _-](?:level|load))"
)
_INCREMENT = re.compile(r"δ|delta|increment(?:al|s)?|(?<![a-z])incr(?![a-z])")


@dataclass(frozen=True)
class Header:
    """A header as written, and taken apart. The examples are for `Max. crack length (mm)`."""

    text: str
    """The header as written."""
    words: tuple[str, ...]
    """Its words in lower case: ("max", "crack", "length", "mm")."""
    terms: tuple[str, ...]
    """All that it says, spelt out: ("maximum", "crack", "length"). Only a unit of time stays."""
    full: str
    """Its words run together: "maxcracklengthmm"."""
    name: str
    """The same without the unit and whatever is in brackets: "maxcracklength"."""
    unit: str | None
    """A key of `UNITS`: "mm"."""
    remark: str
    """Text in brackets that is not a known unit."""
    scaled: bool
    """Whether it has a multiplier, such as x1000."""
    doubled: bool
    """Whether it is a crack's whole length, `2a` or `2c`. The name is then that of the half."""
    per: tuple[float, str] | None
    """The block of a rate, such as (1000, "hours")."""
    ratio: float | None
    """The stress ratio that it states, as in `R = 0.1`."""

    @property
    def is_remark(self) -> bool:
        """Whether it announces free text."""
        return not REMARKS.isdisjoint(self.words)

    def mentions(self, *stems: str) -> bool:
        """Whether one of its words starts with one of `stems`."""
        return any(word.startswith(stems) for word in self.words)


def _fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:_LONGEST_HEADER]).casefold()


def key_of(text: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(_WORD.findall(_fold(text)))


def terms_of(text: str) -> tuple[str, ...]:
    """The words, numbers and symbols of a `normalised` text, with abbreviations spelt out."""
    terms: list[str] = []
    for term in _TERM.findall(text.translate(_GREEK)):
        if term in ABBREVIATIONS:
            terms += ABBREVIATIONS[term].split()
        elif term != "s" and SPELLINGS.get(term) in TIMES:
            if terms[-1:] == ["flights"]:  # As in "flight hours".
                terms.pop()
            terms.append(SPELLINGS[term])
        else:
            terms.append(term)
    return tuple(terms)


def _without_full_stops(abbreviation: re.Match[str]) -> str:
    letters = abbreviation[0].replace(".", "")
    return letters if letters in SPELLINGS else abbreviation[0]


def normalised(text: str) -> str:
    """A header or a title in lower case, with camelCase split, and one form for each symbol."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:_LONGEST_HEADER].translate(_SYMBOLS))
    text = _fold(text).translate(_SYMBOLS).replace('(")', "(in)")
    text = re.sub(r"(?<=[a-z]{3})(?<!time)\(s\)", "s", text)  # As in "Finding(s)".
    text = re.sub(r"(?<![a-z.])p\.a(?![a-z])\.?", "per year", text)
    text = re.sub(r"(?<=s)[ _]a[ _](?=year|month|week|day)", " per ", text)
    return re.sub(r"^# ?of ", "number of ", _DOTTED.sub(_without_full_stops, text))


def normalised_caption(text: str) -> str:
    """As `normalised`, for a title or a comment, which may be far longer than a header."""
    return " ".join(
        map(normalised, textwrap.wrap(text, _LONGEST_HEADER // 2, break_on_hyphens=False))
    )


def _is_about_size(rest: str) -> bool:
    """Whether what stands beside `2a` makes it a crack's length, and not a name like Panel 2A."""
    said = set(_WORD.findall(rest))
    quantities = {UNITS[SPELLINGS[word]].quantity for word in said & SPELLINGS.keys()}
    if said & _NOT_SIZE_WORDS or quantities - {"length"} or re.search(r"[=/\d]", rest):
        return False
    return bool(said & _SIZE_WORDS or quantities or not said - {"total", "full", "surface"})


def _as_half_length(text: str) -> str | None:
    """The header of a half length, if `text` is that of a whole one: `crack (mm)` for `2a (mm)`."""
    rest = _WHOLE_LENGTH.sub(" ", text)
    if rest == text or not _is_about_size(rest):
        return None
    rest = re.sub(r"total|full|overall", " ", rest)
    return rest if _SIZE_WORDS.intersection(_WORD.findall(rest)) else f"crack {rest}"


def block_in(text: str) -> tuple[float, str] | None:
    """The block that a text gives a rate for: (1000, "hours") in `Exceedances per 1,000 h`."""
    match = _PER.search(_fold(text))
    if match is None or (match[0].startswith("in") and not match[1]):
        return None
    count = match[1] or "1"
    count = "1000" if count in ("thousand", "k", "1k") else re.sub("[ ,.]", "", count)
    return float(count.replace("10^", "1e")), SPELLINGS[match[2]]


def ratio_in(text: str) -> float | None:
    """The stress ratio that a `normalised` text states, as in `R = 0.1`."""
    match = _RATIO.search(text)
    return float(match[1].replace(",", ".")) if match else None


def has_multiplier(text: str) -> bool:
    """Whether a `normalised` text has a multiplier, such as x1000, that is not part of a block."""
    return bool(_SCALED.search(_PER.sub(" ", text)))


def _is_the_unit(text: str, found: FoundUnit) -> bool:
    """Whether a word for a unit stands where it can be the column's."""
    written, before, after = text[found.start : found.end], text[: found.start], text[found.end :]
    if found.name in TIMES and re.search(r"(?:(?<![a-z])per|/)[ _]*$", before):
        return False
    if written in _UNIT_ONLY_BESIDE and not _UNIT_ONLY_BESIDE[written] & {*_WORD.findall(before)}:
        return False
    ends = r"[ .]*(?:[()\[\]{}]|$)" if before.endswith("_") else r"[ .]*(?:[)\]}]|$)"
    return written not in _ALSO_WORDS or bool(re.match(ends, after))


def _is_in_brackets(text: str, found: FoundUnit) -> bool:
    return bool(re.search(r"[(\[{][^)\]}]*$", text[: found.start]))


def _are_one_unit(found: list[FoundUnit]) -> bool:
    return len({each.name for each in found}) == 1


def _units_of(text: str) -> list[FoundUnit]:
    """Each place where a header writes its unit. There are none if it gives two that conflict."""
    found = [each for each in find_units(text) if _is_the_unit(text, each)]
    measures = [each for each in found if each.name not in TIMES]
    if measures:
        return measures if _are_one_unit(measures) else []
    # "Flight" comes before a unit of time, so the last is the unit, unless one is in brackets.
    return ([each for each in found if _is_in_brackets(text, each)] or found)[-1:]


def _without(text: str, units: list[FoundUnit]) -> str:
    """A text without some units, or what leads up to each, as in `size in mm` and `size / mm`."""
    for unit in reversed(units):
        before = re.sub(r"(?:(?<![a-z])in|/)[ _]*$", "", text[: unit.start])
        text = f"{before} {text[unit.end :]}"
    return text


def _load_factor_unit(text: str, unit: str | None) -> str | None:
    """A load factor is in g even where its header does not say so, and may be an increment."""
    if unit == "g" or (unit is None and (_LOAD_FACTOR.search(text))):
        return "Δg" if _INCREMENT.search(text) else "g"
    return unit


def _remark_in(text: str) -> str:
    remarks = (inside.strip() for inside in _BRACKETED.findall(text))
    return next((remark for remark in remarks if key_of(remark) not in ("", "1")), "")


@functools.lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """Take apart a header such as `crack_in`, `Crack length (mm)` or `K/σ [√m]`."""
    plain = normalised(text)
    per, ratio = block_in(plain), ratio_in(plain)
    if per and per[0] != 1:
        plain = _PER.sub(" ", plain)
    half_length = _as_half_length(plain)
    plain = half_length or plain
    units = _units_of(plain)
    unit = units[0].name if units else None
    rest = _without(plain, units)
    said = plain if unit in TIMES else rest
    unit = _load_factor_unit(plain, unit)
    if unit == "Δg":
        said = _INCREMENT.sub(" ", said)
    return Header(
        text=text,
        words=tuple(_WORD.findall(plain)),
        terms=terms_of(_DATE.sub(" today ", _RATIO.sub(" ", said))),
        full=key_of(text),
        name=key_of(_BRACKETED.sub(" ", rest)),
        unit=unit,
        remark=_remark_in(rest),
        scaled=bool(_SCALED.search(plain)),
        doubled=half_length is not None,
        per=per,
        ratio=ratio,
    )


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else, as in a row of units under the headers."""
    return text == "s" or parse_header(text).name in _NAMES_IN_A_ROW_OF_UNITS


def _without_unit(cell: str, unit: str) -> str:
    match = None if cell[-1:].isdigit() else WITH_UNIT.fullmatch(cell)
    return match[1] if match and parse_header(f"({match[2]})").unit == unit else cell


def without_units(cells: list[str], unit: str | None) -> list[str]:
    """Cells such as `2.4 mm` without their unit, where that only repeats the column's."""
    return [_without_unit(cell, unit) for cell in cells] if unit else cells


def unit_named(text: str) -> str | None:
    """The unit that a user names in an option, however it is spelt."""
    if text in UNITS:
        return text
    return parse_unit(normalised(text)) or flying_rate_in(terms_of(normalised(text)))


def time_counted_in(terms: Collection[str]) -> str | None:
    """Whether some terms count "hours" or "flights", if they say."""
    if "hours" in terms:
        return "hours"
    return "flights" if any(unit in terms for unit in FLIGHT_UNITS) else None


def flying_rate_in(terms: tuple[str, ...]) -> str | None:
    """The flying rate that some terms state, such as "hours/year"."""
    periods = {
        after.removesuffix("s") for term, after in itertools.pairwise(terms) if term == "per"
    }
    unit = f"{time_counted_in(terms)}/{min(periods, default='')}"
    is_other_period = len(periods) != 1 or not {"semi", "half", "bi"}.isdisjoint(terms)
    return unit if unit in UNITS and not is_other_period else None
