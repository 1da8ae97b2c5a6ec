"""A low-risk wing hole, and how far apart the two solvers are on a case."""

from __future__ import annotations

import numpy as np
import xarray as xr

from riskengine import Case, sfpof

_AGES = (0, 1300, 4700, 8000, 10700, 13300, 15300, 17000, 18300, 19300, 20000, 20300)
_SIZES = (0, 1e-4, 4e-4, 0.0016, 0.005, 0.016, 0.042, 0.1, 0.22, 0.45, 0.85, 1.2)
_BETA = [[0, 3.0], [0.02, 2.5], [0.05, 2.0], [0.1, 1.6], [0.25, 1.2], [0.6, 1.05], [1.2, 1.1]]
_STRENGTH = {"toughness": {"distribution": "normal", "mean": 45, "sd": 3}, "beta": _BETA}
# Smaller values are held to an absolute error.
_SMALLEST = {"sfpof": 1e-15, "cumulative_pof": 1e-15, "detected": 1e-6}

WING_HOLE = {
    "growth": {"table": [list(row) for row in zip(_AGES, _SIZES, strict=True)], "time": "flights"},
    "strength": _STRENGTH,
    "max_stress": {"distribution": "gumbel", "location": 22, "scale": 1.1, "per": "flight"},
}


def solver_distances(case: Case, seed: int = 0) -> tuple[dict[str, xr.DataArray], xr.Dataset]:
    """The sampler's distance from quadrature in standard errors, by variable, and its result."""
    exact, ours = sfpof(case, solver="quadrature"), sfpof(case, solver="monte-carlo", seed=seed)
    scores = {}
    for name, smallest in _SMALLEST.items():
        slack = np.hypot(2e-3 * exact[name], exact.get(f"{name}_error", 0.0))
        score = (ours[name] - exact[name]) / (np.hypot(ours[f"{name}_error"], slack) + 1e-300)
        scores[name] = score.where(np.maximum(ours[name], exact[name]) >= smallest, 0.0)
    return scores, ours
