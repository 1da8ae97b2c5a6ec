"""The sampler against a plain simulation: the largest distance, in standard errors."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from validation.damage_cases import EVERY_CASE, distances, high_risk_case
from validation.reference import Comparison

_AIRCRAFT = 100_000


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    for name in EVERY_CASE:
        worst = abs(distances(high_risk_case(name, 0.03), _AIRCRAFT)).max()
        yield Comparison(name, f"plain simulation of {_AIRCRAFT:,} aircraft", worst, 0, 4)
