"""Tracked usage: against a plain aircraft at the same equivalent hours, and a plain simulation."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from riskengine import sfpof
from validation import plain_usage, study_cases
from validation.reference import Comparison

FLIGHTS = 200


def against_simulation() -> Iterator[Comparison]:
    """Every flight of the next 200, by both methods."""
    for name, life in plain_usage.lives().items():
        simulated = plain_usage.simulate(life, FLIGHTS, step=0.01)
        for method, expected in simulated.items():
            ours = plain_usage.solved(plain_usage.study_of(life, method), FLIGHTS)
            worst = np.abs(ours / expected - 1)[expected > 1e-14].max()
            yield Comparison(f"{name}: worst error of {method}", "plain simulation", worst, 0, 0.02)


def against_plain_aircraft() -> Iterator[Comparison]:
    """600 flights that are worth 550, with a clear inspection after 380 that are worth 310."""
    life = plain_usage.Life(np.repeat([0.5, 2.0, 1.0], [300, 100, 200]), 1.0, {380: "NCF"})
    history = {"flights": 550, "pod": study_cases.POD, "inspection": [{"flights": 310}]}
    analysis = {"methods": ["lincoln"], "report_flights": list(range(551, 551 + FLIGHTS))}
    plain = sfpof(plain_usage.case(history=history, analysis=analysis))["sfpof"].values[0]
    ours = plain_usage.solved(plain_usage.study_of(life, "lincoln"), FLIGHTS)
    worst = np.abs(ours / plain - 1).max()
    yield Comparison(
        "Worst error of lincoln", "a plain case at its equivalent hours", worst, 0, 2e-3
    )


def comparisons(shared: Path, figures: Path | None = None) -> Iterator[Comparison]:
    yield from against_plain_aircraft()
    yield from against_simulation()
