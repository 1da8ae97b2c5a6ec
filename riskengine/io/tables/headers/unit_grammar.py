"""The one grammar of units, for headers, titles, rows of units, cells and number formats.

A unit is a product of factors, such as `ksi sqrt(in)`, `N/mm^1.5` or `in per cycle`. Each factor is
a simple unit, with a root or a power. The product is known by its dimensions and its size, and not
by its spelling, so `N/mm^1.5` and `MPa√mm` are one unit. `UNITS` has a name for each that is known.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from riskengine.model.units import MEGAPASCALS, METRES

_LENGTHS = {**METRES, "cm": 1e-2, "um": 1e-6, "nm": 1e-9, "mils": 2.54e-5, "ft": 0.3048}
_STRESSES = {**MEGAPASCALS, "Pa": 1e-6, "kPa": 1e-3, "GPa": 1e3, "Msi": 1e3 * MEGAPASCALS["ksi"]}
_POUND_FORCE = 4.4482216152605e-6
# In meganewtons, so that a force over a square metre is in megapascals.
_FORCES = {"N": 1e-6, "daN": 1e-5, "kN": 1e-3, "MN": 1.0, "lbf": _POUND_FORCE}
_FORCES["kip"] = 1e3 * _POUND_FORCE
TIMES = (
    *("hours", "flights", "blocks", "cycles", "kilocycles", "landings"),
    *("seconds", "minutes", "days", "weeks", "months", "years"),
)
FLIGHT_UNITS = ("flights", "cycles", "landings")
"""The units in which an aircraft's flights are counted."""
PERIODS_IN_A_YEAR = {"year": 1.0, "quarter": 4.0, "month": 12.0, "week": 365.25 / 7, "day": 365.25}


class Unit(NamedTuple):
    """A unit that a table may state."""

    quantity: str
    """What it measures, such as "length", "stress" or "time"."""
    size: float | None
    """Its size in metres, meganewtons and cycles. A time has none: no two are ever converted."""


def _compound_units() -> dict[str, Unit]:
    units = {}
    for length, metres in _LENGTHS.items():
        units[f"sqrt({length})"] = Unit("root_length", math.sqrt(metres))
        units[f"{length}/cycle"] = Unit("growth_rate", metres)
    for length, metres in METRES.items():
        for stress, megapascals in _STRESSES.items():
            units[f"{stress}*sqrt({length})"] = Unit("intensity", megapascals * math.sqrt(metres))
    for period in PERIODS_IN_A_YEAR:
        units[f"hours/{period}"] = units[f"flights/{period}"] = Unit("flying_rate", None)
    return units


UNITS: dict[str, Unit] = {
    **{name: Unit("length", size) for name, size in _LENGTHS.items()},
    **{name: Unit("stress", size) for name, size in _STRESSES.items()},
    **{name: Unit("force", size) for name, size in _FORCES.items()},
    **_compound_units(),
    **dict.fromkeys(TIMES, Unit("time", None)),
    **dict.fromkeys(("g", "Δg"), Unit("load_factor", None)),
    "%": Unit("number", 0.01),
    "1": Unit("number", 1.0),
}
_OTHER_SPELLINGS = {
    "in": "inch inches ins zoll",
    "mm": "millimetre millimetres millimeter millimeters",
    "cm": "centimetre centimetres centimeter centimeters",
    "m": "metre metres meter meters",
    "um": "μm micron microns micrometre micrometres micrometer micrometers",
    "mils": "mil thou",
    "ft": "foot feet",
    "MPa": "megapascal megapascals",
    "N": "newton newtons",
    "kN": "kilonewton kilonewtons",
    "lbf": "lb lbs",
    "kip": "kips",
    "hours": "h hr hrs hour fh fhs fhrs afh afhrs efh sfh stunden flugstunden heures horas",
    "flights": "flight flt flts flüge vols",
    "blocks": "block",
    "cycles": "cycle cyc fc zyklen",
    "kilocycles": "kcycles kilocycle kcyc",
    "landings": "landing ldg ldgs",
    "seconds": "s sec secs",
    "days": "day",
    "weeks": "week wk",
    "months": "month mth mo",
    "years": "year yr yrs annum",
    "%": "percent pct percentage",
}
SPELLINGS = {
    **{name.casefold(): name for name in UNITS if name.isascii() and name.isalpha()},
    **{word: name for name, words in _OTHER_SPELLINGS.items() for word in words.split()},
    "%": "%",
}
"""The name in `UNITS` of each simple unit, by every word for it, in lower case."""


class _Powers(NamedTuple):
    """The dimensions of a quantity."""

    length: float = 0
    force: float = 0
    cycles: float = 0


_POWERS = {
    "length": _Powers(length=1),
    "root_length": _Powers(length=0.5),
    "force": _Powers(force=1),
    "stress": _Powers(length=-2, force=1),
    "intensity": _Powers(length=-1.5, force=1),
    "growth_rate": _Powers(length=1, cycles=-1),
}
_QUANTITIES = {powers: quantity for quantity, powers in _POWERS.items()}
_FRACTIONS = {"1/2": "0.5", "3/2": "1.5"}
_MOST_FACTORS = 4
_SIMPLE = "|".join(sorted(SPELLINGS, key=len, reverse=True))
_HALVES = r"[13]/2|[01]?[.,]5(?!\d)"
_FACTOR = re.compile(
    rf"(?P<root>(?:sqrt?|root|rt|√)[ _.-]*(?P<open>[(\[])?)?(?P<unit>{_SIMPLE})"
    r"(?:(?![^\W\d_])|(?=sqrt|root))(?(open)\.?[)\]])"
    rf"(?:\.? ?(?:\^|\*\*) ?(?P<bracket>[({{])?(?P<power>-?(?:{_HALVES}|\d))(?(bracket)[)}}])"
    rf"|(?P<bare>-?(?:{_HALVES})|(?:-1|-?2)(?![\d.])))?"
)
_BETWEEN_FACTORS = re.compile(r"\.?[ _]*(?P<over>/|per(?![a-z]))[ _]*|[ *·⋅×._-]*")
_START = re.compile(r"(?<![^\W\d_])[^\W\d_]|[√%]")


class FoundUnit(NamedTuple):
    """A unit within a text."""

    name: str
    """A key of `UNITS`."""
    start: int
    end: int


def _power(factor: re.Match[str]) -> float:
    written = (factor["power"] or factor["bare"] or "1").replace(",", ".")
    for fraction, decimal in _FRACTIONS.items():
        written = written.replace(fraction, decimal)
    return float(written) / 2 if factor["root"] else float(written)


def _name_of(factors: list[tuple[str, float]]) -> str | None:
    """The known unit that is the product of some simple units, each to a power."""
    if len(factors) == 1 and factors[0][1] == 1:
        return factors[0][0]
    powers, size = _Powers(), 1.0
    for name, power in factors:
        own = _Powers(cycles=1) if name == "cycles" else _POWERS.get(UNITS[name].quantity)
        if own is None:
            return None
        powers = _Powers(*(total + power * each for total, each in zip(powers, own, strict=True)))
        size *= (UNITS[name].size or 1.0) ** power
    return named_unit(_QUANTITIES.get(powers, ""), size)


def named_unit(quantity: str, size: float) -> str | None:
    """The name of the unit of a quantity that has this size, if there is one."""
    for name, unit in UNITS.items():
        if unit.quantity == quantity and math.isclose(unit.size or 0.0, size, rel_tol=1e-9):
            return name
    return None


def _products(text: str, start: int) -> Iterator[tuple[list[tuple[str, float]], int]]:
    """The factors that begin at `start`: the first, the first two, and so on, each with its end."""
    factors: list[tuple[str, float]] = []
    sign = 1
    while len(factors) < _MOST_FACTORS and (factor := _FACTOR.match(text, start)):
        name = SPELLINGS[factor["unit"]]
        if not factors and not factor["root"]:
            yield [(name, 1.0)], factor.end("unit")  # The 2 of `cycles2` may be a label.
        factors = [*factors, (name, sign * _power(factor))]
        yield factors, factor.end()
        between = _BETWEEN_FACTORS.match(text, factor.end())
        assert between is not None  # It may be empty.
        sign, start = -1 if between["over"] else 1, between.end()


def find_units(text: str) -> list[FoundUnit]:
    """Every unit in a text that is in lower case, each as long as it can be.

    Some are ordinary words too, such as `in`. The caller judges those by where they stand.
    """
    found: list[FoundUnit] = []
    for word in _START.finditer(text):
        if found and word.start() < found[-1].end:
            continue
        named = [(_name_of(factors), end) for factors, end in _products(text, word.start())]
        known = [FoundUnit(name, word.start(), end) for name, end in named if name]
        found += known[-1:]
    return found


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> str | None:
    """The name of the unit that a whole text is, or None if it is anything else."""
    if text in UNITS:
        return text
    plain = text.casefold().strip().rstrip(".")
    found = find_units(plain)
    return found[0].name if found and found[0][1:] == (0, len(plain)) else None


def quantity_of_unit(unit: str | None) -> str | None:
    """What a unit measures, such as "length" or "time"."""
    return UNITS[unit].quantity if unit else None


def conversion(unit: str, wanted: str) -> float | None:
    """The factor that turns values in `unit` into `wanted`, or None if there is none."""
    if unit == wanted:
        return 1.0
    given, needed = UNITS[unit], UNITS[wanted]
    if given.quantity == needed.quantity and given.size and needed.size:
        return given.size / needed.size
    return None
