"""Fail-safe structures and widespread damage, against a plain simulation and exact sums."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from riskengine import sfpof
from riskengine.solver import dispatch
from riskengine.solver.request import SfpofRequest
from validation.plain_simulation import all_distances, simulate
from validation.reference import Comparison
from validation.widespread_cases import (
    EVERY_CASE,
    high_risk_case,
    planned_distances,
    time_distances,
)
from validation.widespread_exact import pair_case, pair_failed

_AIRCRAFT, _SEEDS = 20_000, 20


def against_simulation(name: str) -> Comparison:
    """The largest distance of any risk, share found or time, in standard errors."""
    case = high_risk_case(name, 0.07)
    result = sfpof(case)
    distances = (
        all_distances(result, simulate(case, _AIRCRAFT)),
        time_distances(case, result, _AIRCRAFT // 10),
        planned_distances(case, result, _AIRCRAFT // 4),
    )
    worst = abs(np.concatenate(distances)).max()
    return Comparison(name, f"plain simulation of {_AIRCRAFT:,} aircraft", worst, 0, 4)


def against_exact_sum(flight: int) -> Comparison:
    """The root mean square of the distances on many seeds, which is 1 for an honest error."""
    exact, distances = pair_failed(flight, 8) - pair_failed(flight - 1, 8), []
    for seed in range(_SEEDS):
        result = dispatch.sfpof(pair_case(flight, speed=8), SfpofRequest(seed=seed))
        own = result.sel(sfpof_method="prof-v3.2", flight=flight)
        distances.append((own["sfpof"].item() - exact) / own["sfpof_error"].item())
    spread = float(np.sqrt(np.mean(np.square(distances))))
    return Comparison(f"a pair at SFPOF {exact:.0e}", f"exact sum, {_SEEDS} seeds", spread, 0, 1.5)


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    yield from map(against_simulation, EVERY_CASE)
    yield from map(against_exact_sum, (380, 480, 600))
