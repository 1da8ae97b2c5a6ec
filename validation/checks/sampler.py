"""The Monte Carlo solver on the risk benchmarks, and the coverage of its standard errors."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from validation.checks.benchmarks import CASES
from validation.reference import Comparison
from validation.sampled_benchmarks import sampled_rows

_SEEDS = 200
_SOURCE = "slow quadrature of the definitions"


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    for name in CASES:
        folder = shared / "benchmarks" / name
        rows = sampled_rows(folder)
        worst = rows[["distance", "relative"]].max()
        yield Comparison(f"{name}: error / standard error", _SOURCE, worst["distance"], 0, 4)
        yield Comparison(f"{name}: relative standard error", _SOURCE, worst["relative"], 0, 0.05)
        runs = pd.concat(sampled_rows(folder, seed) for seed in range(1, _SEEDS + 1))
        covered = (runs["distance"] <= 1.96).groupby(level=0).mean()
        for word, share in (("all", covered.mean()), ("the worst", covered.min())):
            what = f"{name}: 95% intervals' coverage of {word} values, {_SEEDS} seeds"
            yield Comparison(what, _SOURCE, share, 0.945, 0.045 + 1e-9)
