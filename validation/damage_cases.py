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

_STRESS = {"stress": {"distribution": "normal", "mean": 1, "sd": 0.08}, "stress_exponent": 3}
_CORRELATED = {"inspection": [_INSPECTION | {"flights": [6, 12, 17, 22], "correlation": 0.7}]}
_FIXED_STRESS = {"max_stress": {"distribution": "fixed", "value": 30}}
_OTHER_CURVE = {"table": [[0, 0.001], [25, 0.04], [55, 0.3], [70, 0.9]], "time": "flights"}
_RENEWAL = {"flights": 17, "size": lognormal(0.05, 0.6), "stress_factor": 1.1}
_SLOWER = {"flights": 12, "growth_factor": 0.7, "stress_factor": 0.9}
_REDESIGN = {
    "flights": 20,
    "growth": _OTHER_CURVE,
    "strength": {"toughness": lognormal(42, 0.1), "beta": 1.1},
}
_POD = lognormal(0.08, 0.6)
_MISSED = {"flights": 4, "probability": 0.9}
_MEASURED = {"flights": 9, "size": 0.09, "sizing_sigma": 0.25}
_REPLACED = {"flights": 5, "size": 0.08, "sizing_sd": 0.02, "repair": lognormal(0.04, 0.6)}
_USAGES = {"distribution": "table", "table": [[0.7, 0.2], [1.1, 0.9], [1.6, 0.9], [1.6, 1]]}
# Lasting differences, findings and modifications, on one crack: both solvers take these.
ONE_CRACK = {
    "correlated inspections": _CORRELATED,
    "stress scatter": {"scatter": _STRESS},
    "a fixed stress, with normal and tabulated factors": {
        **_FIXED_STRESS,
        "scatter": _STRESS
        | {"growth": {"distribution": "normal", "mean": 1, "sd": 0.5}, "usage": _USAGES},
    },
    "findings with scatter and correlation": {
        "inspection": [_INSPECTION | {"correlation": 0.4}],
        "scatter": _SCATTER | _STRESS,
        "history": {
            "flights": 10,
            "pod": _POD,
            "correlation": 0.6,
            "inspection": [_MISSED, _MEASURED],
        },
    },
    "findings on point masses": {
        "eifs": {
            "distribution": "mixture",
            "weights": [0.5, 0.3, 0.2],
            "components": [0.02, lognormal(0.02, 0.8), 0.04],
        },
        "scatter": {"growth": lognormal(1, 0.3)},
        "history": {"flights": 10, "pod": _POD, "inspection": [_MISSED, _MEASURED]},
    },
    "a past repair, with usage scatter": {
        "analysis": {"report_flights": [4, 8, 12, 13, 22, 23, 34]},
        "eifs": lognormal(0.04, 0.8),
        "max_stress": SHORT_LIFE["max_stress"] | {"location": 30.0, "scale": 6.0},
        "scatter": {"usage": lognormal(1, 0.4)} | _STRESS,
        "history": {"flights": 10, "pod": _POD, "inspection": [_REPLACED, _MEASURED]},
    },
    "a modification with a new flaw": {"modification": [_RENEWAL], "scatter": _SCATTER},
    "modifications that keep the crack": {
        "modification": [_SLOWER, _REDESIGN],
        "scatter": {"growth": lognormal(1, 0.2)},
        **_CORRELATED,
    },
    "a smaller critical size, with repair types": {
        "analysis": {"report_flights": [8, 12, 13, 20, 21, 22, 23, 34]},
        "modification": [
            {"flights": 20, "strength": SHORT_LIFE["strength"] | {"critical_crack": 0.25}},
            _RENEWAL | {"flights": 22},
        ],
        **_REPAIR_TYPES,
    },
}
_LASTING = {"scatter": _STRESS, **_CORRELATED}
_MODIFIED = {"modification": [_SLOWER, _REDESIGN, _RENEWAL | {"flights": 25}]}
_LAW = {
    "law": "paris",
    "coefficient": 1e-5,
    "exponent": 2.0,
    "initial_crack": 1e-3,
    "block_flights": 1,
    "spectrum": [[20, 0, 8]],
}
# The same, beyond one crack.
MIXED = {
    "modified locations under one fixed stress": {
        "locations": {"count": 3},
        **_LASTING,
        **_MODIFIED,
        **_FIXED_STRESS,
    },
    "a modified pair": {"continuing_damage": _PAIR, **_LASTING, **_MODIFIED},
    "a slowed pair, with a law of its own": {
        "strength": SHORT_LIFE["strength"] | {"critical_crack": 0.25},
        "continuing_damage": {
            "after": {
                "growth": _LAW,
                "strength": {"toughness": 50, "beta": 1.2, "critical_crack": 0.8},
            }
        },
        "scatter": {"stress": lognormal(1, 0.15), "stress_exponent": 4},
        "modification": [_SLOWER | {"flights": 24}],
    },
    "a modified row": {
        "multi_site": _ROW | {"holes": 2},
        "eifs": lognormal(0.01, 0.8),
        **_LASTING,
        **_MODIFIED,
    },
    "modified corrosion": {"corrosion": _CORROSION, **_LASTING, **_MODIFIED},
    "modified corrosion that outlasts repairs": {
        "corrosion": _CORROSION | {"removed_by_repair": False},
        **_MODIFIED,
    },
}


def _history(*findings: dict, **others: object) -> dict:
    return {"history": {"flights": 10, "pod": _POD, "inspection": findings, **others}}


_THREE, _USAGE = {"locations": {"count": 3}}, {"scatter": {"usage": lognormal(1, 0.35)}}
_CLEAR = {"flights": 9, "probability": 0.9}
_LOOKS = [{"flights": 3, "seen": False, "probability": 0.8}, {"flights": 8, "seen": True}]
_IN_ROW = {"flights": 9, "size": 0.05, "sizing_sigma": 0.3}
_SMALL_ROW = {
    "multi_site": _ROW | {"holes": 2},
    "eifs": lognormal(0.012, 0.8),
    "analysis": {"report_flights": [8, 12, 13, 18]},
    "inspection": [_INSPECTION | {"flights": [12]}],
}
_WANDER = {"scatter": {"wander": 0.25}}
# Past findings and wander, beyond one crack.
FINDINGS = {
    "nothing at any location": _THREE | _USAGE | _history(_MISSED, _CLEAR),
    "a crack at one location": _THREE | {"scatter": _SCATTER} | _history(_MISSED, _MEASURED),
    "a repair at one location and a crack at another": _THREE
    | _USAGE
    | {"eifs": lognormal(0.03, 0.8)}
    | _history(_REPLACED | {"location": 3}, _MEASURED | {"location": 1}),
    "nothing in a pair": {"continuing_damage": _PAIR} | _USAGE | _history(_MISSED, _CLEAR),
    "the second crack of a pair": {"continuing_damage": _PAIR, "scatter": _SCATTER}
    | _history(_MISSED, _MEASURED | {"side": 2}, correlation=0.5),
    "nothing in a row": _SMALL_ROW | _USAGE | _history(_MISSED, _CLEAR),
    "a crack in a row": _SMALL_ROW | _USAGE | _history(_MISSED, _IN_ROW),
    "two cracks that face each other": _SMALL_ROW
    | _history(_IN_ROW | {"hole": 1, "side": 2}, _IN_ROW | {"hole": 2, "side": 1, "size": 0.03}),
    "a repaired row": _SMALL_ROW | _USAGE | _history(_REPLACED | {"size": 0.04}, _CLEAR),
    "a crack in one of two rows": _SMALL_ROW | {"locations": {"count": 2}} | _history(_IN_ROW),
    "corrosion seen": {"corrosion": _CORROSION} | _history(corrosion=_LOOKS),
    "corrosion not seen": {"corrosion": _CORROSION}
    | _history(_CLEAR, corrosion=[_LOOKS[0] | {"flights": 10}]),
    "a crack that may be corroding": {"corrosion": _CORROSION | {"growth_factor": 2.5}}
    | _USAGE
    | _history(_MEASURED | {"flights": 4, "size": 0.04}, _MEASURED),
    "corrosion seen at one location, and a repair that leaves it": _THREE
    | {"corrosion": _CORROSION | {"removed_by_repair": False}}
    | _history(_REPLACED | {"location": 2}, _CLEAR, corrosion=[_LOOKS[1] | {"location": 2}]),
    "wander at several locations": _THREE | _WANDER | _history(_MEASURED),
    "wander in a pair": {"continuing_damage": _PAIR, "modification": [_SLOWER]} | _WANDER,
    "wander in a row": _SMALL_ROW | _WANDER | _history(_IN_ROW),
    "wander with corrosion": {"corrosion": _CORROSION, "eifs": 0.03} | _WANDER,
}
EVERY_CASE = HIGH_RISK | ONE_CRACK | MIXED | FINDINGS


def high_risk_case(name: str, target_error: float) -> Case:
    """One of `EVERY_CASE`."""
    sections = SHORT_LIFE | EVERY_CASE[name]
    analysis = sections["analysis"] | {"sampling": {"target_error": target_error}}
    return Case.from_dict(sections | {"analysis": analysis})


def distances(case: Case, aircraft: int) -> np.ndarray:
    """The sampler's distance from a plain simulation, in their joint standard errors, for every
    value that 20 or more of the simulated aircraft should show."""
    return all_distances(sfpof(case, solver="monte-carlo"), simulate(case, aircraft))
