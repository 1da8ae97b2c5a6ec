"""Random mixes of ordinary features, each against a plain simulation.

For other seeds, and a line about each case: python -m validation.random_mixes FIRST_SEED COUNT
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from riskengine.cli.console import say
from validation.random_mixes.trial import ALLOWED, run_trials, tally
from validation.reference import Comparison

CASES = 300


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    trials = list(run_trials(1, CASES))
    for trial in trials:
        if trial.faults:
            say(str(trial))
    source = f"{sum(trial.compared for trial in trials):,} simulated values"
    for kind, count in tally(trials).items():
        yield Comparison(f"{CASES} random mixes: {kind}", source, count, 0, ALLOWED[kind] * CASES)
