"""High-risk cases of each damage model, and how far the sampler is from a plain simulation."""

from __future__ import annotations

import numpy as np

from riskengine import Case, sfpof
from validation.plain_simulation import all_distances, simulate


def lognormal(median: float, sigma: float) -> dict:
    """A lognormal distribution, or POD curve."""
    return {"distribution": "lognormal", "median": median, "sigma": sigma}


_INSPECTION = {
    "flights": [12, 22],
    "pod": lognormal(0.15, 0.6),
    "probability": 0.9,
    "repair": lognormal(0.04, 0.6),
}
# A part that lasts a few dozen flights, and fails both by load and at its critical size.
SHORT_LIFE = {
    "units": {"length": "in", "stress": "ksi"},
    "usage": {"hours_per_flight": 2.0},
    "analysis": {"report_flights": [8, 12, 13, 22, 23, 34]},
    "eifs": lognormal(0.02, 0.8),
    "growth": {"table": [[0, 0.001], [30, 0.02], [50, 0.2], [60, 0.6]], "time": "flights"},
    "max_stress": {"distribution": "gumbel", "location": 20.0, "scale": 3.0, "per": "flight"},
    "strength": {"toughness": {"distribution": "normal", "mean": 38, "sd": 4}, "beta": 1.2},
    "inspection": [_INSPECTION],
}
_SCATTER = {"growth": lognormal(1, 0.2), "usage": lognormal(1, 0.25)}
_REPAIR_TYPES = {
    "inspection": [
        _INSPECTION
        | {"false_call": 0.05, "repair": [{"type": "ream", "up_to": 0.12}, {"type": "patch"}]}
    ],
    "repair_type": [
        {"name": "ream", "size": lognormal(0.03, 0.5), "repair": [{"type": "patch"}]},
        {"name": "patch", "size": lognormal(0.05, 0.6), "strength": {"toughness": 34, "beta": 1.2}},
    ],
}
_ROW = {"holes": 3, "pitch": 0.8, "diameter": 0.2, "yield_strength": 60, "exponent": 3}
_SMALL_FLAWS = {
    "eifs": lognormal(0.004, 0.8),
    "inspection": [_INSPECTION | {"repair": lognormal(0.01, 0.6)}],
}
_PAIR = {"size": lognormal(0.015, 0.7), "after": {"growth_factor": 2, "stress_factor": 1.2}}
_CORROSION = {
    "onset": {"distribution": "weibull", "shape": 2, "scale": 24},
    "time": "hours",
    "probability": 0.7,
    "growth_factor": 1.4,
    "section_loss": 0.005,
    "max_section_loss": 0.15,
    "exponent": 3,
}
HIGH_RISK = {
    "locations": {"locations": {"count": 4}},
    "locations under heavy loads": {
        "locations": {"count": 3},
        "strength": {"residual": [[0, 30], [0.6, 24]]},
    },
    "locations with scatter and repair types": {
        "locations": {"count": 3},
        "scatter": _SCATTER,
        **_REPAIR_TYPES,
    },
    "continuing damage": {"continuing_damage": _PAIR},
    "continuing damage by tables": {
        "eifs": 0.05,
        "strength": {"residual": [[0, 60], [0.3, 40]], "critical_crack": 0.3},
        "continuing_damage": {
            "size": lognormal(0.02, 0.9),
            "repair_size": 0.03,
            "second": {"growth_factor": 0.9},
            "after": {
                "growth": {"table": [[0, 0.001], [20, 0.2], [26, 0.9]], "time": "flights"},
                "strength": {"toughness": lognormal(50, 0.1), "beta": 1.1},
            },
            "first_after": {"growth_factor": 1.5},
        },
    },
    "multi-site damage": {"multi_site": _ROW, **_SMALL_FLAWS},
    "multi-site damage, one crack to a hole": {"multi_site": _ROW | {"cracks_per_hole": 1}},
    "corrosion": {"corrosion": _CORROSION},
    "corrosion that outlasts repairs": {"corrosion": _CORROSION | {"removed_by_repair": False}},
    "a corroding row with scatter and repair types": {
        "multi_site": _ROW,
        "eifs": lognormal(0.002, 0.8),
        "corrosion": _CORROSION,
        "scatter": _SCATTER,
        **_REPAIR_TYPES,
    },
    "corroding pairs at several locations": {
        "locations": {"count": 2},
        "continuing_damage": _PAIR,
        "corrosion": _CORROSION | {"removed_by_repair": False},
    },
}


def high_risk_case(name: str, target_error: float) -> Case:
    """One of `HIGH_RISK`."""
    analysis = SHORT_LIFE["analysis"] | {"sampling": {"target_error": target_error}}
    return Case.from_dict(SHORT_LIFE | HIGH_RISK[name] | {"analysis": analysis})


def distances(case: Case, aircraft: int) -> np.ndarray:
    """The sampler's distance from a plain simulation, in their joint standard errors, for every
    value that 20 or more of the simulated aircraft should show."""
    return all_distances(sfpof(case, solver="monte-carlo"), simulate(case, aircraft))
