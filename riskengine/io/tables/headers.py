"""What a column's header says: its name, and its unit."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from dataclasses import dataclass

from riskengine.model.units import MEGAPASCALS, METRES

_LENGTHS = {**METRES, "cm": 1e-2, "um": 1e-6, "nm": 1e-9, "mils": 2.54e-5, "ft": 0.3048}
_STRESSES = {**MEGAPASCALS, "Pa": 1e-6, "kPa": 1e-3, "GPa": 1e3, "Msi": 1e3 * MEGAPASCALS["ksi"]}
_TIMES = (
    *("hours", "flights", "blocks", "cycles", "kilocycles", "landings"),
    *("seconds", "minutes", "days", "weeks", "months", "years"),
)
# Each unit's quantity and size. Times have no size: no two are ever converted.
UNITS: dict[str, tuple[str, float | None]] = {
    **{name: ("length", size) for name, size in _LENGTHS.items()},
    **{f"sqrt({name})": ("root_length", math.sqrt(size)) for name, size in _LENGTHS.items()},
    **{name: ("stress", size) for name, size in _STRESSES.items()},
    **dict.fromkeys(_TIMES, ("time", None)),
    "%": ("number", 0.01),
    "1": ("number", 1.0),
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
_LONGEST_HEADER = 200
_LENGTH = "|".join(word for word, name in _SPELLINGS.items() if name in _LENGTHS)
_ROOT = re.compile(
    rf"(?:sqrt|root|√)[ _(\[-]*({_LENGTH})(?![a-z])"
    rf"|(?<![a-z])({_LENGTH})[ _]*(?:\^|\*\*)?[ (]*(?:0?[.,]5|1[/⁄]2)"
)
_SCALED = re.compile(
    r"[x×*/] ?10|10 ?(?:\^|\*\*)|(?<![a-z\d])1e[-+]?\d|[(\[] ?1[ ,]?000|'000|000s"
    r"|(?:hours|hrs|cycles|flights) ?[(\[]k[)\]]"
    r"|thousand|million|(?<![a-z])k(?:h|hr|hrs|hours|fh)(?![a-z])"
)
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
_PER = re.compile(
    r"(?:(?<![a-z])(?:per|pro|par|in)|/)[ _]*(\d{1,3}(?:[ ,.]\d{3})+|\d{1,12}"
    r"|thousand|1e\d|10\^\d|1?k)?"
    rf"[ _]*(?:(?:flight|flying|flt)[ _.]*)?({_TIME})(?![a-z])\.?"
)
_DOTTED = re.compile(r"(?<![a-z])[a-z](?:\.[a-z]{1,2})+(?![a-z])")
_STATED = re.compile(r"(?:[(\[]|\bin |\bunits? ?(?:[:=]|are)? ?) ?([^\W\d]+)\b(?! ?[/*^√·]| ?sqrt)")
_WORD = re.compile(r"[^\W_]+|%")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


@dataclass(frozen=True)
class Header:
    """A header as written, and taken apart.

    `full` is its words, run together. `name` is the same without the unit and the brackets.
    `remark` is bracketed text that is no known unit. `scaled` marks a multiplier, such as x1000.
    `doubled` marks a crack's whole length, `2a` or `2c`, whose name is then that of the half.
    `per` is the block of a rate, such as (1000, "hours").
    """

    text: str
    words: tuple[str, ...]
    full: str
    name: str
    unit: str | None
    remark: str
    scaled: bool
    doubled: bool
    per: tuple[float, str] | None


def _fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:_LONGEST_HEADER]).casefold()


def key_of(text: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(_WORD.findall(_fold(text)))


def _is_about_size(rest: str) -> bool:
    """Whether what stands beside `2a` makes it a crack's length, and not a name like Panel 2A."""
    said = set(_WORD.findall(rest))
    quantities = {UNITS[_SPELLINGS[word]][0] for word in said & _SPELLINGS.keys()}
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
        del words[place - (place > 0 and words[place - 1] == "in") : place + 1]
        return _SPELLINGS[word]
    return None


@functools.lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """Take apart a header such as `crack_in`, `Crack length (mm)` or `K/σ [√m]`."""
    folded = _fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:_LONGEST_HEADER]))
    folded = re.sub(r"n ?/ ?mm\^?2", "mpa", folded).replace('(")', "(in)")
    folded = re.sub(r"lbf? ?/ ?in\.?\^?2", "psi", folded)
    folded = _DOTTED.sub(
        lambda m: m[0].replace(".", "") if m[0].replace(".", "") in _SPELLINGS else m[0], folded
    )
    folded = re.sub(r"^# ?of ", "number of ", folded)
    per = block_in(folded)
    if per and per[0] != 1:
        folded = _PER.sub(" ", folded)
    halved = _WHOLE_LENGTH.sub(" ", folded)
    doubled = halved != folded and _is_about_size(halved)
    if doubled:
        folded = halved if _SIZE_WORDS.intersection(_WORD.findall(halved)) else f"crack {halved}"
    unit, remark, rest = None, "", folded
    if root := _ROOT.search(folded):
        unit = f"sqrt({_SPELLINGS[root[1] or root[2]]})"
        rest = folded[: root.start()] + folded[root.end() :]
    for inside in _BRACKETED.findall(rest):
        words = _WORD.findall(inside)
        found = None if "/" in inside else _take_unit(words)
        unit = unit or found
        if not found or any(word[0].isdigit() for word in words):
            remark = remark or (inside.strip() if key_of(inside) not in ("", "1") else "")
    words = _WORD.findall(_BRACKETED.sub(" ", rest))
    if unit is None:
        unit = _take_unit(words)
    elif (other := _take_unit(shorter := words[:])) and UNITS[other][0] == UNITS[unit][0] != "time":
        # As in "crack_mm (mm)". Two units that differ leave the unit unknown.
        words, remark = shorter, remark if other == unit else f"{other} or {unit}"
        unit = unit if other == unit else None
    elif other == unit and shorter:
        words = shorter
    scaled = bool(_SCALED.search(folded))
    all_words = tuple(_WORD.findall(folded))
    return Header(text, all_words, key_of(text), "".join(words), unit, remark, scaled, doubled, per)


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else, as in a row of units under the headers."""
    return parse_header(text).name in (
        "",
        "none",
        "nondimensional",
        "dimensionless",
        "yn",
        "unit",
        "units",
    )


def conversion(unit: str, wanted: str) -> float | None:
    """What turns values in `unit` into `wanted`, or None if nothing does."""
    if unit == wanted:
        return 1.0
    (quantity, size), (wanted_quantity, wanted_size) = UNITS[unit], UNITS[wanted]
    return size / wanted_size if quantity == wanted_quantity and size and wanted_size else None
