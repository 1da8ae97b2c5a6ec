"""Seeded low-risk mixes of one crack's features, and how far apart the solvers are on them."""

from __future__ import annotations

import numpy as np
import xarray as xr

from riskengine import Case, sfpof
from validation.damage_cases import lognormal

_AGES = (0, 1300, 4700, 8000, 10700, 13300, 15300, 17000, 18300, 19300, 20000, 20300)
_SIZES = (0, 1e-4, 4e-4, 0.0016, 0.005, 0.016, 0.042, 0.1, 0.22, 0.45, 0.85, 1.2)
_BETA = [[0, 3.0], [0.02, 2.5], [0.05, 2.0], [0.1, 1.6], [0.25, 1.2], [0.6, 1.05], [1.2, 1.1]]
_STRENGTH = {"toughness": {"distribution": "normal", "mean": 45, "sd": 3}, "beta": _BETA}
_TODAY, _MODIFIED, _INSPECTED = 5000, 7000, (6000, 8000)
# Smaller values are held to an absolute error.
_SMALLEST = {"sfpof": 1e-15, "cumulative_pof": 1e-15, "detected": 1e-6}


def _growth(stretch: float) -> dict:
    rows = [[stretch * age, size] for age, size in zip(_AGES, _SIZES, strict=True)]
    return {"table": rows, "time": "flights"}


WING_HOLE = {
    "growth": _growth(1.0),
    "strength": _STRENGTH,
    "max_stress": {"distribution": "gumbel", "location": 22, "scale": 1.1, "per": "flight"},
}


def random_mix(seed: int) -> Case:
    """A wing hole with a random choice of features, many with a rare branch."""
    rng = np.random.default_rng(seed)

    def one_of(*options):
        return options[rng.integers(len(options))]

    def rare() -> float:
        return float(10 ** rng.uniform(-8, -2))

    def size() -> float | dict:
        usual, chance = lognormal(0.0008, rng.uniform(0.4, 0.9)), rare()
        odd = [one_of(usual, 0.001), one_of(0.03, lognormal(0.02, 0.5))]
        mixture = {"distribution": "mixture", "weights": [1 - chance, chance], "components": odd}
        return one_of(usual, usual, 0.004, mixture, mixture)

    def factor(spread: float) -> dict | None:
        most = 1 - rare()
        rows = [[1 - spread, 0.1], [1 + spread, most], [1 + 5 * spread, most], [1 + 6 * spread, 1]]
        normal = {"distribution": "normal", "mean": 1, "sd": spread}
        table = {"distribution": "table", "table": rows}
        return one_of(None, None, None, lognormal(1, spread), normal, table)

    scatter = {"growth": factor(0.15), "usage": factor(0.12), "stress": factor(0.04)}
    scatter["stress_exponent"] = scatter["stress"] and 3
    inspection = {
        "flights": list(_INSPECTED),
        "pod": lognormal(one_of(0.02, 0.05), one_of(0.25, 0.6)),
        "probability": one_of(1, 0.9, 1 - rare()),
        "correlation": one_of(0, 0, 0.5, 0.9),
        "repair": size(),
    }
    missed = {"flights": 3000, "probability": one_of(1, 0.95)}
    measured = {"flights": _TODAY, "size": 0.025, "sizing_sigma": one_of(0.3, 0.05)}
    repaired = {"flights": 4000, "repair": size()}
    findings = one_of([], [], [missed], [missed, measured], [missed, repaired])
    history = {"flights": _TODAY, "pod": lognormal(0.03, 0.5), "correlation": one_of(0, 0.6)}
    changes = [
        {"size": size()},
        {"growth_factor": 0.6, "stress_factor": 1.1},
        {"growth": _growth(0.8), "strength": _STRENGTH | {"critical_crack": 0.8}},
    ]
    change = one_of(None, None, *changes)
    gumbel = WING_HOLE["max_stress"]
    return Case(
        units={"length": "in", "stress": "ksi"},
        usage={"hours_per_flight": 1.5},
        analysis={"report_flights": [4500, 6001, 7001, 8001, 10_000]},
        eifs=lognormal(0.0008, 0.75) if measured in findings else size(),
        growth=_growth(1.0),
        max_stress=one_of(gumbel, gumbel | {"cutoff": 30}, {"distribution": "fixed", "value": 27}),
        strength=_STRENGTH,
        inspection=[inspection],
        scatter=scatter,
        history=history | {"inspection": findings},
        modification=[change | {"flights": _MODIFIED}] if change else [],
    )


def solver_distances(case: Case, seed: int = 0) -> tuple[dict[str, xr.DataArray], xr.Dataset]:
    """The sampler's distance from quadrature in standard errors, by variable, and its result."""
    exact, ours = sfpof(case, solver="quadrature"), sfpof(case, solver="monte-carlo", seed=seed)
    scores = {}
    for name, smallest in _SMALLEST.items():
        slack = np.hypot(2e-3 * exact[name], exact.get(f"{name}_error", 0.0))
        score = (ours[name] - exact[name]) / (np.hypot(ours[f"{name}_error"], slack) + 1e-300)
        scores[name] = score.where(np.maximum(ours[name], exact[name]) >= smallest, 0.0)
    return scores, ours
