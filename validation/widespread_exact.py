"""A fail-safe pair whose rare failure can be summed exactly, flight by flight.

Cracks grow exponentially from a lognormal size, so the flights to the critical size are normal.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from riskengine import Case
from riskengine.model.records.base import Array
from validation.damage_cases import lognormal

MEAN_LIFE, LIFE_SD, _RATE, _CRITICAL = 1000.0, 100.0, 0.005, 0.6
_SIZE = lognormal(_CRITICAL * np.exp(-_RATE * MEAN_LIFE), _RATE * LIFE_SD)
# No load breaks an element short of its critical size.
NORMAL_LIFE = {
    "units": {"length": "in", "stress": "ksi"},
    "usage": {"hours_per_flight": 2.0},
    "eifs": _SIZE,
    "growth": {"rate": _RATE, "time": "flights"},
    "max_stress": {"distribution": "fixed", "value": 10},
    "strength": {"residual": [[0, 100], [_CRITICAL, 100]], "critical_crack": _CRITICAL},
}


def ended(flights: Array | float) -> Array:
    """The share of elements that reach the critical size within so many flights of the curve."""
    return special.ndtr((np.asarray(flights) - MEAN_LIFE) / LIFE_SD)


def pair_case(flight: int, speed: float, target_error: float = 0.05, **sections: object) -> Case:
    """Two elements, of which one is enough. It then grows `speed` times as fast."""
    analysis = {"report_flights": [flight], "methods": ["lincoln", "prof-v3.2"]}
    pair = {"count": 2, "required": 1, "load_factors": [2.0], "exponent": float(np.log2(speed))}
    analysis["sampling"] = {"target_error": target_error}
    return Case.from_dict(NORMAL_LIFE | {"analysis": analysis, "locations": pair} | sections)


def pair_failed(flight: int, speed: float, look: tuple[int, float] = (0, 0.0)) -> float:
    """The chance that the pair has failed by a flight.

    `look` is the flight of an inspection for a failed element, and its chance. The element that it
    fits never fails, but neither does the structure then.
    """
    first = np.arange(-300, flight + 1)
    start = np.maximum(first, 1)  # The flight on which the first element fails.
    chances, by_first = ended(first) - ended(first - 1), ended(first)

    def both_by(last: int) -> Array:
        later = np.maximum(ended(start + speed * (last - start)) - by_first, 0.0)
        return chances * (2 * later + chances) * (start <= last)

    looked, found = look
    after_look = (both_by(flight) - both_by(looked)) * (start <= looked)
    return float(both_by(flight).sum() - found * after_look.sum())
