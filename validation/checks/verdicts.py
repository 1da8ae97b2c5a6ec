"""Simulated fleets: how often a right case is blocked, a wrong one caught, and a refit right."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.decision.study.evidence import (
    evidence_diagnostics,
    inspected_locations,
    is_contradicted,
)
from riskengine.decision.study.inputs import Refit, Study
from riskengine.decision.study.refit import refitted
from validation.reference import Comparison
from validation.simulated_fleets import FLAW_SIGMA, MEDIAN_FLAW, age_of, simulated_fleet, spar_case

FLEETS = 200
_SOURCE = f"{FLEETS} simulated fleets"


class Kind(NamedTuple):
    """A kind of fleet. Each has its own seeds."""

    name: str
    first_seed: int
    aircraft: int
    growth_sigma: float = 0.0
    correlation: float = 0.0

    def fleets(self, flaw_factor: float, count: int = FLEETS) -> list[Study]:
        case, seeds = spar_case(self.growth_sigma), range(self.first_seed, self.first_seed + count)
        return [
            simulated_fleet(case, each, self.aircraft, flaw_factor, correlation=self.correlation)
            for each in seeds
        ]


KINDS = (
    Kind("25 aircraft", 1000, 25),
    Kind("10 aircraft", 2000, 10),
    Kind("60 aircraft", 3000, 60),
    Kind("25, growth scatter and repeated misses", 4000, 25, growth_sigma=0.15, correlation=0.5),
)


def share_blocked(fleets: list[Study]) -> float:
    """The share of fleets whose findings block the verdict."""
    found = [evidence_diagnostics(inspected_locations(study), {}) for study in fleets]
    return float(np.mean([is_contradicted(each) for each in found]))


def refit_record(flaws: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Refit one fleet of 25 for each true factor on the flaws, and true sigma of them.

    Of the fleets with a crack, this gives the share whose 90% range holds the true median time, and
    the median chance that the refitted sizes give to the true 1-in-1,000 flaw.
    """
    case, covered, chances = spar_case(), [], []
    for seed, (factor, sigma) in enumerate(flaws, start=5000):
        study = simulated_fleet(case, seed, 25, factor, sigma)
        refit, median = refitted(study.model_copy(update={"refit": Refit()})), factor * MEDIAN_FLAW
        for fit, sizes in zip(refit.fits, refit.pooled.values(), strict=True):
            low, high = fit.median_hours_range
            covered.append(low <= age_of(fit.crack) - age_of(median) <= high)
            chances.append(sizes.sf(median * math.exp(sigma * special.ndtri(0.999))))
    return float(np.mean(covered)), float(np.median(chances))


def unknown_flaws(count: int) -> list[tuple[float, float]]:
    """Factors from 1 to 4, and sigmas that differ from the case's by about 20%."""
    rng = np.random.default_rng(1)
    factors, sigmas = 4 ** rng.random(count), FLAW_SIGMA * rng.lognormal(0, 0.2, count)
    return list(zip(factors, sigmas, strict=True))


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    for kind in KINDS:
        yield Comparison(f"{kind.name}: blocked", _SOURCE, share_blocked(kind.fleets(1)), 0, 0.02)
        caught = share_blocked(kind.fleets(3))
        yield Comparison(f"{kind.name}: flaws 3 times larger, caught", _SOURCE, caught, 1, 0.6)
    truths = {"3 times larger": [(3.0, FLAW_SIGMA)] * FLEETS, "unknown": unknown_flaws(FLEETS)}
    truths["the case's own"] = [(1.0, FLAW_SIGMA)] * FLEETS
    for name, flaws in truths.items():
        covered, chance = refit_record(flaws)
        what = f"Refit, flaws {name}"
        # Where the case is exactly right, the refit's doubt of it can only make the range too wide.
        tolerance = 0.1 if flaws[0] == (1.0, FLAW_SIGMA) else 0.06
        yield Comparison(
            f"{what}: the 90% range holds the median", _SOURCE, covered, 0.9, tolerance
        )
        # From once to ten times the truth: never too low, and not uselessly high.
        yield Comparison(f"{what}: chance of the 1-in-1,000 flaw", _SOURCE, chance, 5.5e-3, 4.5e-3)
