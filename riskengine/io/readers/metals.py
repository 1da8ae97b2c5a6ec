"""Whether a table of da/dN is like any metal's. If it is not, its units are wrong.

A curve is measured by its *coefficient*, da/dN over ΔK cubed, in m/cycle and MPa√m. Between the
threshold and fracture, that is nearly the same all along one metal's curve. The bands below are
assumed, from typical handbook curves.

Taking inches and ksi for metres and MPa, or the reverse, changes the coefficient 52 times. That is
also the gap between aluminium and steel. So aluminium that is read too fast is no metal, and nor is
steel or titanium that is read too slow. Aluminium that is read too slow is like steel, and can only
be warned of.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.io.tables.headers.unit_grammar import UNITS
from riskengine.io.tables.reader import DataTable
from riskengine.model.records.base import Array

# Steels are near the first coefficient, and aluminium is near the second.
_SLOWEST_USUAL, _FASTEST_USUAL = 3e-12, 3e-10
# A whole curve may lie near its threshold or near fracture, and so this many times outside those.
_WIDEST_FACTOR = 30.0
# Well above any threshold, even nickel alloys are faster than this. The ΔK are in MPa√m.
_SLOWEST, _ABOVE_THRESHOLD = 4e-13, (12.0, 20.0)
# Well below fracture, even aluminium in salt water is slower than this.
_FASTEST, _BELOW_FRACTURE = 1.5e-9, (4.0, 9.0)
# Aluminium in metres and MPa, when read in inches and ksi, is slower than this.
_MISREAD_ALUMINIUM = 8e-12
_EXAMPLE = {"delta_k": "MPa*sqrt(m)", "dadn": "m/cycle"}


def _coefficient_within(ranges: Array, rates: Array, span: tuple[float, float]) -> float:
    """A curve's coefficient as near as it comes to the middle of a span of ΔK. NaN if outside."""
    at = float(np.clip(np.mean(span), ranges.min(), ranges.max()))
    if not span[0] <= at <= span[1]:
        return math.nan
    order = np.argsort(ranges)
    log_rate = np.interp(math.log(at), np.log(ranges[order]), np.log(rates[order]))
    return math.exp(log_rate) / at**3


def _slow_and_fast(ratios: Array, ranges: Array, rates: Array) -> tuple[float, float]:
    """The coefficients that are held to `_SLOWEST` and `_FASTEST`, of the curve nearest R = 0.

    Each gives the curve the benefit of its stress ratio: compression may do no damage, and a mean
    stress speeds growth as in Walker's law with an exponent of one half.
    """
    ratio = min(ratios[np.argmin(abs(ratios))], 0.99)
    own = abs(ratios) == abs(ratios).min()
    tensile = ranges[own] / (1 - min(ratio, 0.0))
    equivalent = ranges[own] / math.sqrt(1 - max(ratio, 0.0))
    return (
        _coefficient_within(tensile, rates[own], _ABOVE_THRESHOLD),
        _coefficient_within(equivalent, rates[own], _BELOW_FRACTURE),
    )


def _unlike_any_metal(middle: float, slow: float, fast: float) -> str | None:
    """How far a curve is from the usual metals, if it is outside a band."""
    if middle < _SLOWEST_USUAL / _WIDEST_FACTOR or slow < _SLOWEST:
        return f"{_SLOWEST_USUAL / np.fmin(middle, slow):.2g} times slower than steel's"
    if middle > _FASTEST_USUAL * _WIDEST_FACTOR or fast > _FASTEST:
        return f"{np.fmax(middle, fast) / _FASTEST_USUAL:.2g} times faster than aluminium's"
    return None


def check_is_a_metal(
    table: DataTable, rows: Array, rate_unit: str, range_unit: str, *, are_stated: bool
) -> None:
    """Block rows of R, ΔK and da/dN that are no metal's. Units not `are_stated` are the case's."""
    usable = rows[((rows[:, 1:] > 1e-60) & (rows[:, 1:] < 1e60)).all(axis=1)]
    if not usable.size:
        return
    ranges = usable[:, 1] * (UNITS[range_unit].size or 1.0)
    rates = usable[:, 2] * (UNITS[rate_unit].size or 1.0)
    slow, fast = _slow_and_fast(usable[:, 0], ranges, rates)
    read_in = f"in {rate_unit} and {range_unit}"
    give = f"Give its units, as in {table.reading.setting('column_units', _EXAMPLE)}"
    if how_far := _unlike_any_metal(float(np.median(rates / ranges**3)), slow, fast):
        reason = f"{read_in}, its da/dN is {how_far}, so it is probably in other units. {give}"
        table.note("assumed", "", reason, code="values-unlike-role")
    elif slow < _MISREAD_ALUMINIUM and rate_unit == "in/cycle" and not are_stated:
        reason = (
            f"it states no units. Read {read_in}, its da/dN is like steel's or titanium's. If it "
            f"is aluminium's in metres and MPa, every life is about 50 times too long. {give}"
        )
        table.note("assumed", "", reason, code="rate-units-not-stated")
