"""The growth of many cycles at once, in loops that vectorise.

`laws.py` gives the equation. Cycles are the columns of a work array. `prepare` does all that
depends on the stresses alone, so that a block's rate at each new crack size costs one exponential
for each cycle. Throughout, α is K/σ.
"""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from riskengine.core import jit
from riskengine.fracture.geometry import Array
from riskengine.fracture.geometry_kernels import row_after
from riskengine.fracture.laws import CLOSURE, LOWEST_RATIO, TABLE, TENSILE, Law

# The rows of a work array. The caller fills the first three.
#   PEAK, VALLEY, COUNT  A cycle's highest and lowest stress, and how many times it occurs.
#   BASE, POWER          ln(da/dN) = BASE + POWER · ln α, before the threshold and toughness terms.
#                        POWER is filled for a table only. Otherwise it is the law's exponent.
#   ONSET                The α below which a long crack does not grow: ΔKth over the stress range.
#   LOW, HIGH            For a table: the span of ln α over which BASE and POWER hold.
#   GROWTH               The result: COUNT × da/dN.
PEAK, VALLEY, COUNT, BASE, POWER, ONSET, LOW, HIGH, GROWTH = range(9)
WORK_ROWS = 9
# A ln(da/dN) so low that its exponential is exactly 0.
_NO_GROWTH = -1e4
_TINY = 1e-300
_LN2 = math.log(2)


@intrinsic
def _split(context: Any, value: Any) -> Any:
    """A positive number as (m, e), for m · 2^e with m from √½ to √2."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits, real = ir.IntType(64), ir.DoubleType()
        root_half = bits(0x3FE6A09E667F3BCD)
        whole = builder.bitcast(arguments[0], bits)
        excess = builder.sub(whole, root_half)
        top = builder.trunc(builder.lshr(excess, bits(32)), ir.IntType(32))
        twos = builder.sitofp(builder.ashr(top, ir.IntType(32)(20)), real)
        rest = builder.add(builder.and_(excess, bits(2**52 - 1)), root_half)
        return context.make_tuple(
            builder, signature.return_type, (builder.bitcast(rest, real), twos)
        )

    return numba.types.UniTuple(numba.float64, 2)(numba.float64), build


@jit.leaf
def _log(x: float) -> float:
    """ln x to 1e-12, in a form that vectorises, with x held above 0.

    For x = m · 2^e, ln m = 2 (z + z³/3 + z⁵/5 + …), where z = (m − 1)/(m + 1).
    """
    parts: tuple[float, float] = _split(max(x, _TINY))  # type: ignore[call-arg]
    m, twos = parts
    z = (m - 1) / (m + 1)
    square = z * z
    fourth = square * square
    low = 2 + square * (2 / 3) + fourth * (2 / 5 + square * (2 / 7))
    high = 2 / 9 + square * (2 / 11) + fourth * (2 / 13)
    return float(z * (low + fourth * fourth * high) + twos * _LN2)


@jit.inner
def _prepare_closure(law: Law, work: Array, count: int) -> None:
    """BASE and ONSET for the NASGRO equation. `shut` is Newman's closure function, f.

    f = max(R, A0 + A1 R + A2 R² + A3 R³) for R ≥ 0, and A0 + A1 max(R, −2) below
    ΔKth = ΔK0 [(1 − A0)(1 − R) / (1 − f)]^(1 + Cth R), for a long crack
    """
    a0, a1, a2, a3 = law.closure
    for i in range(count):
        peak = max(work[PEAK, i], _TINY)
        ratio = max(work[VALLEY, i] / peak, -1e6)
        shut = max(ratio, a0 + ratio * (a1 + ratio * (a2 + ratio * a3)))
        shut = shut if ratio >= 0 else a0 + a1 * max(ratio, LOWEST_RATIO)
        log_open, log_peak = _log(1 - shut), _log(peak)
        log_range = _log(1 - ratio)
        spread = 1 + ratio * (law.c_th if ratio >= 0 else law.c_th_negative)
        onset = spread * (math.log(1 - a0) + log_range - log_open) - log_range - log_peak
        work[ONSET, i] = law.threshold * jit.exp_pair(min(onset, 600.0))[0]
        work[BASE, i] = law.log_coefficient + law.exponent * (log_open + log_peak)


@jit.inner
def prepare(law: Law, work: Array, count: int) -> None:
    """Make the first `count` cycles ready for `growth`."""
    if law.form == TABLE:
        for i in range(count):
            work[LOW, i], work[HIGH, i] = math.inf, -math.inf
        return
    if law.form == CLOSURE:
        _prepare_closure(law, work, count)
    else:
        floor = LOWEST_RATIO if law.form == TENSILE else -1e100
        if_negative = law.negative_exponent if law.form == TENSILE else law.range_exponent
        for i in range(count):
            peak = max(work[PEAK, i], _TINY)
            opening = _log(1 - max(work[VALLEY, i] / peak, floor))
            base = law.log_coefficient + law.exponent * _log(peak)
            power = if_negative if opening > 0 else law.range_exponent
            work[BASE, i], work[ONSET, i] = base + power * opening, 0.0
    for i in range(count):
        opens = work[PEAK, i] > max(work[VALLEY, i], 0.0)
        work[BASE, i] = work[BASE, i] if opens else _NO_GROWTH


@jit.inner
def _look_up(law: Law, work: Array, i: int, log_alpha: float) -> None:
    """Find the straight piece of a table of da/dN that cycle `i` is on, and store it.

    The table is interpolated between two columns at the cycle's R. Then its rows are bisected for
    the cycle's ΔK.
    """
    peak, columns, table = work[PEAK, i], law.columns, law.log_ranges
    if peak <= max(work[VALLEY, i], 0.0):
        work[BASE, i], work[POWER, i], work[LOW, i], work[HIGH, i] = (
            _NO_GROWTH,
            0,
            -math.inf,
            math.inf,
        )
        return
    # `position` is −ln(1 − R). A cycle with more compression than the table has counts by its Kmax.
    position = max(-_log(1 - work[VALLEY, i] / peak), min(columns[0], 0.0))
    log_range = _log(peak) - position + law.shift_beyond * max(position - columns[-1], 0.0)
    right = row_after(columns, position)
    left, right = max(right - 1, 0), min(right, columns.size - 1)
    share = (position - columns[left]) / (columns[right] - columns[left]) if right > left else 0.0
    low, high = 0, table.shape[0] - 1
    while high - low > 1:
        row = (low + high) // 2
        if (1 - share) * table[row, left] + share * table[row, right] <= log_range + log_alpha:
            low = row
        else:
            high = row
    start = (1 - share) * table[low, left] + share * table[low, right] - log_range
    end = (1 - share) * table[high, left] + share * table[high, right] - log_range
    power = (law.log_rates[high] - law.log_rates[low]) / (end - start)
    work[BASE, i], work[POWER, i] = law.log_rates[low] - power * start, power
    work[LOW, i] = start if low else -math.inf
    work[HIGH, i] = end if high < table.shape[0] - 1 else math.inf


@jit.leaf
def _finish(law: Law, work: Array, count: int, alpha: float, size: float) -> None:
    """Add the threshold and toughness terms to each ln(da/dN), and turn it into growth."""
    if law.threshold > 0:
        # `margin` is 1 − ΔKth/ΔK. A short crack's threshold is lower, by √(c / (c + a0)).
        per_onset = math.sqrt(size / (size + law.intrinsic_crack)) / max(alpha, _TINY)
        for i in range(count):
            margin = 1 - work[ONSET, i] * per_onset
            term = law.p * _log(margin)
            work[GROWTH, i] += term if margin > 0 else _NO_GROWTH
    # PEAK times this is Kmax/Kc. With q = 1, a division saves a logarithm.
    per_peak = alpha / law.toughness
    if law.q == 1:
        for i in range(count):
            rate = jit.exp_pair(min(work[GROWTH, i], 300.0))[0]
            work[GROWTH, i] = work[COUNT, i] * rate / max(1 - work[PEAK, i] * per_peak, 1e-9)
        return
    if law.q > 0:
        for i in range(count):
            work[GROWTH, i] -= law.q * _log(max(1 - work[PEAK, i] * per_peak, 1e-9))
    for i in range(count):
        work[GROWTH, i] = work[COUNT, i] * jit.exp_pair(min(work[GROWTH, i], 300.0))[0]


@jit.inner
def growth(law: Law, work: Array, count: int, alpha: float, size: float) -> None:
    """Fill GROWTH with COUNT times each cycle's da/dN, which stays finite past the toughness."""
    log_alpha = math.log(max(alpha, _TINY))
    if law.form == TABLE:
        for i in range(count):
            if not work[LOW, i] <= log_alpha <= work[HIGH, i]:
                _look_up(law, work, i, log_alpha)
        for i in range(count):
            work[GROWTH, i] = work[BASE, i] + work[POWER, i] * log_alpha
    else:
        for i in range(count):
            work[GROWTH, i] = work[BASE, i] + law.exponent * log_alpha
    _finish(law, work, count, alpha, size)


@jit.inner
def load(law: Law, cycles: Array, work: Array) -> None:
    """Put rows of (maximum, minimum, count) in a work array, and prepare them."""
    for i in range(cycles.shape[0]):
        work[PEAK, i], work[VALLEY, i], work[COUNT, i] = cycles[i, 0], cycles[i, 1], cycles[i, 2]
    prepare(law, work, cycles.shape[0])


@jit.kernel
def rates_at(law: Law, cycles: Array, alpha: float, size: float) -> Array:
    """The growth that each row of cycles gives a crack of this K/σ and size."""
    work = np.zeros((WORK_ROWS, cycles.shape[0]))
    load(law, cycles, work)
    growth(law, work, cycles.shape[0], alpha, size)
    return work[GROWTH].copy()
