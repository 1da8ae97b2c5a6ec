"""High-risk cases of fail-safe structures and of widespread damage, beside a plain simulation."""

from __future__ import annotations

import numpy as np
import xarray as xr

from riskengine import Case
from riskengine.model.records.base import Array
from validation.damage_cases import SHORT_LIFE, lognormal
from validation.plain_simulation import simulate_times

_CRACKS = SHORT_LIFE["inspection"][0]
_WALK_ROUND = {"flights": [17, 26, 30], "failed_element": 0.7, "repair": lognormal(0.03, 0.6)}
_TWO = {"count": 2, "required": 1, "load_factors": [1.4], "exponent": 3}
_FOUR = {"count": 4, "required": 2, "load_factors": [1.15, 1.4], "exponent": 3}
_LIMIT = {"widespread_damage": {"limit_load": 36, "modification_factor": 2}}
_SCATTER = {
    "growth": lognormal(1, 0.2),
    "usage": lognormal(1, 0.2),
    "stress": {"distribution": "normal", "mean": 1, "sd": 0.06},
    "stress_exponent": 3,
}
_REPAIR_TYPES = {
    "inspection": [
        _CRACKS
        | {"false_call": 0.05, "failed_element": 0.5, "correlation": 0.5}
        | {"repair": [{"type": "ream", "up_to": 0.2}, {"type": "patch"}]},
        _WALK_ROUND | {"repair": [{"type": "patch"}]},
    ],
    "repair_type": [
        {"name": "ream", "size": lognormal(0.03, 0.5)},
        {"name": "patch", "size": lognormal(0.05, 0.6), "strength": {"toughness": 34, "beta": 1.2}},
    ],
}
_MODIFICATIONS = [
    {"flights": 10, "growth_factor": 0.8, "stress_factor": 0.9},
    {"flights": 20, "strength": {"toughness": lognormal(42, 0.1), "beta": 1.1}},
    {"flights": 25, "size": lognormal(0.1, 0.6), "stress_factor": 1.1},
]
_CORROSION = {
    "onset": {"distribution": "weibull", "shape": 2, "scale": 24},
    "time": "hours",
    "probability": 0.7,
    "growth_factor": 1.4,
    "section_loss": 0.005,
    "max_section_loss": 0.15,
    "exponent": 3,
    "removed_by_repair": False,
}
_PAIR = {"size": lognormal(0.015, 0.7), "after": {"growth_factor": 2, "stress_factor": 1.2}}
_ROW = {"holes": 3, "pitch": 0.8, "diameter": 0.2, "yield_strength": 40, "exponent": 3}
_SMALL = {
    "eifs": lognormal(0.004, 0.8),
    "inspection": [_CRACKS | {"repair": lognormal(0.01, 0.6)}],
}
_POD = lognormal(0.12, 0.6)
_MEASURED = {"flights": 9, "size": 0.09, "sizing_sigma": 0.3}
_REPLACED = {"flights": 6, "location": 2, "repair": lognormal(0.04, 0.6)}
_AT_ELEMENTS = [{"flights": 4}, _REPLACED, _MEASURED | {"location": 1}]

ELEMENTS = {
    "two elements": {"locations": _TWO, "inspection": []},
    "four elements, with a walk-round": {"locations": _FOUR, "inspection": [_CRACKS, _WALK_ROUND]},
    "elements under heavy loads": {
        "locations": _FOUR,
        "strength": {"residual": [[0, 50], [0.05, 42], [0.3, 30], [0.6, 27]]},
        "inspection": [_WALK_ROUND],
    },
    "elements that only the critical size breaks": {
        "locations": _FOUR,
        "max_stress": {"distribution": "fixed", "value": 10},
        "inspection": [_WALK_ROUND],
    },
    "elements with scatter and repair types": {
        "locations": _FOUR | {"count": 3, "required": 1},
        "scatter": _SCATTER,
        **_REPAIR_TYPES,
    },
    "modified elements": {"locations": _TWO, "modification": _MODIFICATIONS},
    "corroding pairs as elements": {
        "locations": _TWO | {"count": 3, "required": 2},
        "continuing_damage": _PAIR,
        "corrosion": _CORROSION,
        "inspection": [_CRACKS | {"flights": [12]}, _WALK_ROUND | {"flights": [17]}],
        "analysis": {"report_flights": [12, 13, 18, 22]},
    },
    "rows as elements": {
        "locations": _TWO,
        "multi_site": _ROW | {"holes": 2},
        "analysis": {"report_flights": [22, 23, 30]},
        **_SMALL,
    },
    "elements with findings": {
        "locations": _FOUR,
        "scatter": _SCATTER,
        "history": {"flights": 10, "pod": _POD, "inspection": _AT_ELEMENTS},
        "inspection": [_CRACKS, _WALK_ROUND | {"flights": [17]}],
        "analysis": {"report_flights": [8, 12, 18, 22, 27]},
    },
    "elements that wander": {
        "locations": _TWO,
        "scatter": {"wander": 0.1},
        "analysis": {"report_flights": [12, 22, 27]},
    },
}
ROWS = {
    "a row of 7075": {"multi_site": _ROW | {"alloy": "7075"}, **_SMALL},
    "a row of 2024-T3, with scatter and modifications": {
        "multi_site": _ROW | {"alloy": "2024-T3", "yield_basis": "A", "pitch": 1.1},
        "scatter": _SCATTER,
        "modification": _MODIFICATIONS[:2],
        **_SMALL,
    },
    "a row of 2524, with findings": {
        "multi_site": _ROW | {"alloy": "2524", "pitch": 1.4, "holes": 2},
        "scatter": {"usage": lognormal(1, 0.25)},
        "history": {"flights": 10, "pod": _POD, "inspection": [{"flights": 4}, _MEASURED]},
    },
    "similar locations": {"locations": {"count": 3}, "scatter": _SCATTER},
}
EVERY_CASE = ELEMENTS | ROWS
# The result's times, and what the plain simulation calls each.
_TIMES = {
    "wfd_flights": "below_limit_load",
    "first_failure_flights": "first_failure",
    "structure_failure_flights": "failure",
    "flights_between_failures": "between",
}
_LONGEST_LIFE = 130


def high_risk_case(name: str, target_error: float) -> Case:
    """One of `EVERY_CASE`, with a limit load."""
    sections = SHORT_LIFE | _LIMIT | EVERY_CASE[name]
    analysis = sections["analysis"] | {"sampling": {"target_error": target_error}}
    return Case.from_dict(sections | {"analysis": analysis})


def _share(has_happened: Array, weights: Array) -> tuple[float, float]:
    """A weighted share, and its standard error."""
    weights = weights / weights.sum()
    share = float(np.sum(weights * has_happened))
    return share, float(np.sum((weights * (has_happened - share)) ** 2)) ** 0.5


def time_distances(case: Case, result: xr.Dataset, aircraft: int) -> Array:
    """How far the result's percentiles are from a plain simulation, in joint standard errors.

    Times are whole flights. So a percentile is right if the simulated share is below it on the
    flight before, and has reached it on that flight.
    """
    unattended = case.replace(inspection=(), modification=())
    plain = simulate_times(unattended, aircraft, _LONGEST_LIFE)
    with np.errstate(invalid="ignore"):
        plain["between"] = plain["failure"] - plain["first_failure"]
    samples, distances = 25 / case.analysis.sampling.target_error**2, []
    trials = plain["weight"].sum() ** 2 / np.sum(plain["weight"] ** 2)
    for name in (name for name in _TIMES if name in result):
        for percentile in (1, 10, 25, 50, 75, 90):
            flight, wanted = result[name].sel(percentile=percentile).item(), percentile / 100
            before, _ = _share(plain[_TIMES[name]] < flight, plain["weight"])
            by_then, error = _share(plain[_TIMES[name]] <= flight, plain["weight"])
            # A count that falls short by chance would also understate its own error.
            error = max(error, (wanted * (1 - wanted) / trials) ** 0.5)
            error = np.hypot(error, (wanted * (1 - wanted) / samples) ** 0.5)
            distances.append(max(before - wanted, wanted - by_then, 0.0) / error)
    return np.array(distances)


def planned_distances(case: Case, result: xr.Dataset, aircraft: int) -> Array:
    """The same for the chances, as planned, of widespread damage and of a first failure."""
    plain, distances = simulate_times(case, aircraft, case.horizon, seed=1), []
    for name, event in (
        ("wfd_probability", "below_limit_load"),
        ("first_failure_pof", "first_failure"),
    ):
        for flight in result["flight"].values if name in result else ():
            share, error = _share(plain[event] <= flight, plain["weight"])
            own = result.sel(flight=flight)
            if 20 <= share * aircraft <= aircraft - 20:
                joint = np.hypot(error, own[f"{name}_error"].item())
                distances.append((own[name].item() - share) / joint)
    return np.array(distances)
