"""What a column's header says: its name, and its unit."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from riskengine.model.units import MEGAPASCALS, METRES

_LENGTHS = {**METRES, "cm": 1e-2, "um": 1e-6, "nm": 1e-9, "mils": 2.54e-5, "ft": 0.3048}
_STRESSES = {**MEGAPASCALS, "Pa": 1e-6, "kPa": 1e-3, "GPa": 1e3, "Msi": 1e3 * MEGAPASCALS["ksi"]}
_TIMES = (
    *("hours", "flights", "blocks", "cycles", "kilocycles", "landings"),
    *("seconds", "minutes", "days", "weeks", "months", "years"),
)


class HeaderUnit(NamedTuple):
    """A unit that a header may state."""

    quantity: str
    """One of "length", "root_length", "stress", "time" and "number"."""
    size: float | None
    """Its size in metres, √m or MPa. A time has none, since no two are ever converted."""


UNITS: dict[str, HeaderUnit] = {
    **{name: HeaderUnit("length", size) for name, size in _LENGTHS.items()},
    **{
        f"sqrt({name})": HeaderUnit("root_length", math.sqrt(size))
        for name, size in _LENGTHS.items()
    },
    **{name: HeaderUnit("stress", size) for name, size in _STRESSES.items()},
    **dict.fromkeys(_TIMES, HeaderUnit("time", None)),
    "%": HeaderUnit("number", 0.01),
    "1": HeaderUnit("number", 1.0),
}
_OTHER_SPELLINGS = {
    "in": "inch inches ins zoll",
    "mm": "millimetre millimetres millimeter millimeters",
    "cm": "centimetre centimetres centimeter centimeters",
    "m": "metre metres meter meters",
    "um": "μm micron microns micrometre micrometres micrometer micrometers",
    "mils": "mil thou",
    "ft": "foot feet",
    "hours": "h hr hrs hour fh afh afhrs efh sfh stunden flugstunden heures horas",
    "flights": "flight flt flts flüge vols",
    "blocks": "block",
    "cycles": "cycle cyc fc zyklen",
    "kilocycles": "kcycles kilocycle",
    "days": "day",
    "months": "month",
    "years": "year yr yrs",
    "%": "percent pct percentage",
}
_SPELLINGS = {
    **{name.casefold(): name for name in UNITS if name != "1"},
    **{word: name for name, words in _OTHER_SPELLINGS.items() for word in words.split()},
}
_NAMES_IN_A_ROW_OF_UNITS = ("", "none", "nondimensional", "dimensionless", "yn", "unit", "units")
_LONGEST_HEADER = 200
_LENGTH = "|".join(word for word, name in _SPELLINGS.items() if name in _LENGTHS)
# The root of a length: sqrt(in), √mm, m^0.5.
_ROOT = re.compile(
    rf"(?:sqrt|root|√)[ _(\[-]*({_LENGTH})(?![a-z])"
    rf"|(?<![a-z])({_LENGTH})[ _]*(?:\^|\*\*)?[ (]*(?:0?[.,]5|1[/⁄]2)"
)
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
    "specimen",
    "panel",
    "coupon",
    "test",
    "sample",
    "hole",
    "location",
    "site",
    "half",
}
_TIME = "|".join(word for word, name in _SPELLINGS.items() if name in _TIMES)
# The block of a rate: per 1,000 hours, /flight.
_PER = re.compile(
    r"(?:(?<![a-z])(?:per|pro|par|in)|/)[ _]*(\d{1,3}(?:[ ,.]\d{3})+|\d{1,12}"
    r"|thousand|1e\d|10\^\d|1?k)?"
    rf"[ _]*(?:(?:flight|flying|flt)[ _.]*)?({_TIME})(?![a-z])\.?"
)
# An abbreviation with full stops: k.s.i.
_DOTTED = re.compile(r"(?<![a-z])[a-z](?:\.[a-z]{1,2})+(?![a-z])")
# A unit in a sentence: (mm), in mm, units: mm.
_STATED = re.compile(r"(?:[(\[]|\bin |\bunits? ?(?:[:=]|are)? ?) ?([^\W\d]+)\b(?! ?[/*^√·]| ?sqrt)")
_WORD = re.compile(r"[^\W_]+|%")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


@dataclass(frozen=True)
class Header:
    """A header as written, and taken apart. The examples are for `Crack length (mm)`."""

    text: str
    """The header as written."""
    words: tuple[str, ...]
    """Its words in lower case: ("crack", "length", "mm")."""
    full: str
    """Those run together: "cracklengthmm"."""
    name: str
    """The same without the unit and whatever is in brackets: "cracklength"."""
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


def _fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:_LONGEST_HEADER]).casefold()


def key_of(text: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(_WORD.findall(_fold(text)))


def _is_about_size(rest: str) -> bool:
    """Whether what stands beside `2a` makes it a crack's length, and not a name like Panel 2A."""
    said = set(_WORD.findall(rest))
    quantities = {UNITS[_SPELLINGS[word]].quantity for word in said & _SPELLINGS.keys()}
    if said & _NOT_SIZE_WORDS or quantities - {"length"} or re.search(r"[=/\d]", rest):
        return False
    return bool(said & _SIZE_WORDS or quantities or not said - {"total", "full", "surface"})


def block_in(text: str) -> tuple[float, str] | None:
    """The block that a text gives a rate for: (1000, "hours") in `Exceedances per 1,000 h`."""
    match = _PER.search(_fold(text))
    if match is None or (match[0].startswith("in") and not match[1]):
        return None
    count = match[1] or "1"
    count = "1000" if count in ("thousand", "k", "1k") else re.sub("[ ,.]", "", count)
    return float(count.replace("10^", "1e")), _SPELLINGS[match[2]]


def units_in(caption: str) -> set[str]:
    """The units that a title or a footnote states, as in `All sizes in mm` or `Growth (mm)`."""
    found = _STATED.findall(_fold(caption))
    units = {_SPELLINGS[word] for word in found if word in _SPELLINGS}
    return units if re.search(r"[(\[]in\.?[)\]]|inch", caption.casefold()) else units - {"in"}


def _take_unit(words: list[str]) -> str | None:
    """Remove from `words` the last one that is a unit, and return that unit."""
    for place in reversed(range(len(words))):
        word = words[place]
        # Inside a phrase these are ordinary words: "time in service".
        if word not in _SPELLINGS or (word in ("in", "m", "h") and place < len(words) - 1):
            continue
        if place and words[place - 1] == "per":
            continue
        start = place - 1 if place and words[place - 1] == "in" else place  # As in "size in mm".
        del words[start : place + 1]
        return _SPELLINGS[word]
    return None


def _without_full_stops(abbreviation: re.Match[str]) -> str:
    letters = abbreviation[0].replace(".", "")
    return letters if letters in _SPELLINGS else abbreviation[0]


def _normalised(text: str) -> str:
    """A header in lower case, with camelCase split, and one word for a unit such as N/mm²."""
    text = _fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:_LONGEST_HEADER]))
    text = re.sub(r"n ?/ ?mm\^?2", "mpa", text).replace('(")', "(in)")
    text = re.sub(r"lbf? ?/ ?in\.?\^?2", "psi", text)
    text = _DOTTED.sub(_without_full_stops, text)
    return re.sub(r"^# ?of ", "number of ", text)


def _as_half_length(text: str) -> str | None:
    """The header of a half length, if `text` is that of a whole one: `crack (mm)` for `2a (mm)`."""
    rest = _WHOLE_LENGTH.sub(" ", text)
    if rest == text or not _is_about_size(rest):
        return None
    return rest if _SIZE_WORDS.intersection(_WORD.findall(rest)) else f"crack {rest}"


def _read_brackets(text: str) -> tuple[str | None, str]:
    """The first unit that is in brackets, and the first text in brackets that is not just one."""
    unit, remark = None, ""
    for inside in _BRACKETED.findall(text):
        words = _WORD.findall(inside)
        found = None if "/" in inside else _take_unit(words)  # mm/cycle is not a length.
        unit = unit or found
        is_only_a_unit = found and not any(word[0].isdigit() for word in words)
        if not (is_only_a_unit or remark or key_of(inside) in ("", "1")):
            remark = inside.strip()
    return unit, remark


def _name_unit_and_remark(text: str) -> tuple[list[str], str | None, str]:
    """A normalised header's words without its unit, that unit, and its remark."""
    root_unit = None
    if root := _ROOT.search(text):
        root_unit = f"sqrt({_SPELLINGS[root[1] or root[2]]})"
        text = text[: root.start()] + text[root.end() :]
    bracketed_unit, remark = _read_brackets(text)
    unit = root_unit or bracketed_unit
    words = _WORD.findall(_BRACKETED.sub(" ", text))
    name = words[:]
    unit_in_name = _take_unit(name)
    if unit is None or unit_in_name is None:
        return name, unit or unit_in_name, remark
    if UNITS[unit_in_name].quantity == UNITS[unit].quantity != "time":
        if unit_in_name == unit:  # As in "crack_mm (mm)".
            return name, unit, remark
        return name, None, f"{unit_in_name} or {unit}"
    # A unit of time may be the whole name, as in "Hours (h)".
    return name if unit_in_name == unit and name else words, unit, remark


@functools.lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """Take apart a header such as `crack_in`, `Crack length (mm)` or `K/σ [√m]`."""
    normalised = _normalised(text)
    per = block_in(normalised)
    if per and per[0] != 1:
        normalised = _PER.sub(" ", normalised)
    half_length = _as_half_length(normalised)
    normalised = half_length or normalised
    name, unit, remark = _name_unit_and_remark(normalised)
    return Header(
        text=text,
        words=tuple(_WORD.findall(normalised)),
        full=key_of(text),
        name="".join(name),
        unit=unit,
        remark=remark,
        scaled=bool(_SCALED.search(normalised)),
        doubled=half_length is not None,
        per=per,
    )


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else, as in a row of units under the headers."""
    return parse_header(text).name in _NAMES_IN_A_ROW_OF_UNITS


def conversion(unit: str, wanted: str) -> float | None:
    """The factor that turns values in `unit` into `wanted`, or None if there is none."""
    if unit == wanted:
        return 1.0
    given, needed = UNITS[unit], UNITS[wanted]
    if given.quantity == needed.quantity and given.size and needed.size:
        return given.size / needed.size
    return None
