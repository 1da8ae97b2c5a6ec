"""Rate laws, all brought to one form:

    da/dN = C · (1 − f)^m · Kmax^n · (1 − ΔKth/ΔK)^p / (1 − Kmax/Kc)^q

f is the share of Kmax below which the crack is shut, which depends on the stress ratio R. A table
is that form piece by piece.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from riskengine.fracture.geometry import Array

# How f depends on R: max(R, 0); R itself; Newman's closure function; or not at all, in a table.
TENSILE, WHOLE, CLOSURE, TABLE = range(4)
# More compression than at this stress ratio does no more harm, as in Newman's closure function.
LOWEST_RATIO = -2.0


class Law(NamedTuple):
    """A rate law, as kernels take it. Build one with the functions below.

    Lengths are in one unit, and K is in stress·√length.
    """

    form: int
    """One of the codes above."""
    log_coefficient: float = 0.0
    """ln C."""
    exponent: float = 1.0
    """n, the power of Kmax."""
    range_exponent: float = 1.0
    """m, the power of 1 − f."""
    negative_exponent: float = 0.0
    """For Walker's law: the power of 1 − R where R is below 0."""
    p: float = 0.0
    """The power of the threshold term."""
    q: float = 0.0
    """The power of the toughness term."""
    toughness: float = math.inf
    """Kc, the Kmax at which growth is unstable."""
    threshold: float = 0.0
    """ΔK0, the threshold of a long crack at R = 0."""
    c_th: float = 0.0
    """Cth, which sets how the threshold changes with R, for R of 0 and above."""
    c_th_negative: float = 0.0
    """Cth for R below 0."""
    intrinsic_crack: float = 0.0
    """a0, the size below which the threshold falls."""
    closure: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    """A0 to A3 of Newman's closure function."""
    log_rates: Array = np.zeros(0)
    """For a table: ln da/dN, by row."""
    columns: Array = np.zeros(0)
    """For a table: −ln(1 − R), by column."""
    log_ranges: Array = np.zeros((0, 0))
    """For a table: ln ΔK, by row and column."""
    shift_beyond: float = 0.0
    """For a table: past its last column, how far ln ΔK falls for each unit of −ln(1 − R)."""

    @property
    def is_power(self) -> bool:
        """Whether the rate is exactly proportional to a power of the stress."""
        return self.form != TABLE and not self.threshold and math.isinf(self.toughness)

    def converted(self, length: float, intensity: float) -> Law:
        """The law in other units. Lengths are multiplied by `length`, and K by `intensity`."""
        shift = math.log(length) - self.exponent * math.log(intensity)
        return self._replace(
            log_coefficient=self.log_coefficient + shift,
            toughness=self.toughness * intensity,
            threshold=self.threshold * intensity,
            intrinsic_crack=self.intrinsic_crack * length,
            log_rates=self.log_rates + math.log(length),
            log_ranges=self.log_ranges + math.log(intensity),
        )


class Willenborg(NamedTuple):
    """The constants of the generalised Willenborg model of retardation."""

    shutoff: float
    """The ratio of overload to peak that stops growth."""
    threshold: float
    """The Kmax below which nothing grows, in stress·√length."""
    flow: float
    """The constraint factor times the yield strength. A plastic zone is (Kmax / flow)² / π."""


def walker(
    coefficient: float, exponent: float, gamma: float = 1.0, gamma_negative: float = 0.0
) -> Law:
    """C [Kmax (1 − R)^γ]ⁿ, with `gamma_negative` for γ where R is below 0.

    With the defaults, it is Paris's law on the tensile part of a cycle.
    """
    powers = float(exponent), float(gamma * exponent), float(gamma_negative * exponent)
    return Law(TENSILE, math.log(coefficient), *powers)


def forman(coefficient: float, exponent: float, toughness: float) -> Law:
    """C ΔKⁿ / ((1 − R) Kf − ΔK), on the whole range."""
    log_coefficient = math.log(coefficient) - math.log(toughness)
    law = Law(WHOLE, log_coefficient, float(exponent), exponent - 1.0)
    return law._replace(q=1.0, toughness=float(toughness))


def closure(constraint: float, stress_to_flow: float) -> tuple[float, float, float, float]:
    """A0 to A3 of Newman's crack-opening function."""
    a0 = 0.825 - 0.34 * constraint + 0.05 * constraint**2
    a0 *= math.cos(math.pi / 2 * stress_to_flow) ** (1 / constraint)
    a1 = (0.415 - 0.071 * constraint) * stress_to_flow
    a3 = 2 * a0 + a1 - 1
    return a0, a1, 1 - a0 - a1 - a3, a3


def nasgro(
    coefficient: float, exponent: float, constraint: float, stress_to_flow: float, **terms: float
) -> Law:
    """The NASGRO equation. `terms` are `Law`'s fields from `p` on; `threshold` is ΔK0."""
    law = Law(CLOSURE, math.log(coefficient), float(exponent), float(exponent))
    given: dict[str, Any] = {key: float(value) for key, value in terms.items()}
    return law._replace(closure=closure(constraint, stress_to_flow), **given)


def threshold_at_zero(k1: float, constraint: float, stress_to_flow: float, c_th: float) -> float:
    """ΔK0, the threshold at R = 0, from the ΔK1 that published constants give."""
    return float(k1 / (1 - closure(constraint, stress_to_flow)[0]) ** (1 + c_th))


def tabulated(curves: Mapping[float, Array], toughness: float = math.inf) -> Law:
    """Rows of rising ΔK and da/dN, for each rising stress ratio.

    ln ΔK is linear in ln rate and in ln(1 − R), which is exact for data that follow Walker's law.
    Past the last ratio, its curve is shifted at the median slope between the last two.
    """
    points = [np.log(curve) for curve in curves.values()]
    log_rates = np.unique(np.concatenate([curve[:, 1] for curve in points]).round(12))
    # Every curve is resampled at all of those rates. Its end slopes run on.
    logs = np.empty((log_rates.size, len(points)))
    for column, (ranges, rates) in enumerate(curve.T for curve in points):
        row = np.clip(rates.searchsorted(log_rates) - 1, 0, rates.size - 2)
        slopes = np.diff(ranges)[row] / np.diff(rates)[row]
        logs[:, column] = ranges[row] + slopes * (log_rates - rates[row])
    columns, shift = -np.log1p(-np.array(list(curves))), 0.0
    if columns.size > 1:
        shift = float(np.median(logs[:, -2] - logs[:, -1]) / (columns[-1] - columns[-2]))
    return Law(
        TABLE,
        toughness=float(toughness),
        log_rates=log_rates,
        columns=columns,
        log_ranges=logs,
        shift_beyond=min(max(shift, 0.0), 1.0),
    )
