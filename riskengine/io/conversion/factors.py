"""What each number of a case is multiplied by when its units change.

A key's unit is the template in `data/wording.toml`, such as "{length}", that the forms also show.
So a new key is converted as soon as it has a unit, and one without a unit is refused.
"""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple, Self

from riskengine.core.errors import InputError
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.growth.laws import FormanGrowth
from riskengine.model.growth.spectrum import Mission, Spectrum
from riskengine.model.records.table import Column
from riskengine.model.units import Units

# The words of a template that stand for a unit of time, which never changes.
_TIMES = ("time", "horizon")
_COEFFICIENT = "{law_length}, {law_k}"
_RATE_COLUMNS = {"delta_k": "law_k", "dadn": "law_length"}
# Converted numbers keep this many figures.
_FIGURES = 12


class Factors(NamedTuple):
    """The factor for each word of a unit's template, at one place in a case."""

    length: float
    stress: float
    toughness: float
    load: float
    """For the numbers of a spectrum. It is 1 where the spectrum's scale is converted instead."""
    law_length: float
    law_k: float
    coefficient: float = math.nan
    """For the coefficient of the rate law that this place is in."""
    own: float = math.nan
    """That of the field above, as for the median of a distribution."""

    @classmethod
    def between(cls, old: Units, new: Units) -> Self:
        """The factors at the top of a case."""
        length, stress, intensity = old.factors_to(new)
        toughness = intensity / new.toughness_factor
        return cls(length, stress, toughness, stress, length, stress * math.sqrt(length))

    def of_unit(self, template: str) -> float:
        """The factor for a number whose unit is `template`."""
        if template == _COEFFICIENT:
            return self.coefficient
        if all(word in _TIMES for word in re.findall(r"{(\w+)}", template)):
            return 1.0
        match = re.fullmatch(r"(1/)?{(\w+)}", template)
        if match is None or match[2] not in self._fields:
            return math.nan
        factor: float = getattr(self, match[2])
        return 1 / factor if match[1] else factor

    def of_column(self, column: Column) -> float:
        """The factor for one column of a table."""
        if column.name in _RATE_COLUMNS:
            return float(getattr(self, _RATE_COLUMNS[column.name]))
        return {
            "length": self.length,
            "root_length": math.sqrt(self.length),
            "stress": self.load if column.is_scaled else self.stress,
            "time": 1.0,
            "number": 1.0,
        }[column.quantity]

    def in_law(self, law: GrowthLaw, has_own_units: bool) -> Self:
        """The factors inside a rate law. Constants that name their own units stay in those."""
        if has_own_units:
            return self._replace(law_length=1.0, law_k=1.0, coefficient=1.0)
        power = getattr(law, "exponent", None) or 0.0
        if isinstance(law, FormanGrowth):
            power -= 1  # Its rate is also divided by a stress intensity.
        return self._replace(coefficient=self.law_length / self.law_k**power)


def needs_units(law: GrowthLaw, units: Units) -> bool:
    """Whether a law in a case with these `units` must say what units its constants are in."""
    try:
        law.model_copy(update={"units": None}).rate_law(units)
    except InputError:
        return True
    return False


def has_own_units(law: GrowthLaw, units: Units) -> bool:
    """Whether a law names units for a reason other than that its case's `units` oblige it to."""
    if law.units is None:
        return False
    return not (law.units == units.replace(toughness=None) and needs_units(law, units))


def converts_by_scale(loads: Spectrum | Mission, keys: dict[str, Any]) -> bool:
    """Whether a spectrum's `scale` is to be converted, and its numbers left as they are.

    That is so if they are not stresses, or are in a file that does not state their unit.
    """
    missions = getattr(loads, "mission", None) or ()
    if any(each.states_stress for each in (loads, *missions)):
        return False  # Reading such a table converts it.
    tables = (keys.get(key) for key in ("cycles", "sequence", "exceedances"))
    has_file = any(isinstance(table, str | dict) for table in tables)
    return loads.scale != 1 or has_file or bool(loads.stated_units())


def scaled(value: float, factor: float) -> float:
    """A converted number. One that is converted back is again the number that was typed."""
    if factor == 1 or value == 0:
        return value
    exact = value * factor
    short = float(f"{exact:.{_FIGURES - 2}g}")
    is_short = math.isclose(short, exact, rel_tol=0.6 * 10.0 ** (1 - _FIGURES))
    return short if is_short else float(f"{exact:.{_FIGURES}g}")
