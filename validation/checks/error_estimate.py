"""The error estimate on random cases, against the same solver at a tolerance of 2e-5.

This is self-consistency. Lives run from 100 to 300,000 flights, with every kind of input.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from riskengine import Case, sfpof
from validation.random_cases import random_case
from validation.reference import Comparison

CASES = 60
_SOURCE = "a finer run"


def errors_by_default(case: Case) -> tuple[float, float]:
    """The largest relative error among converged values, and the largest over `sfpof_error`."""
    result = sfpof(case)
    finer = sfpof(case.replace(analysis=case.analysis.replace(tolerance=2e-5)))
    error = np.maximum(abs(result["sfpof"] - finer["sfpof"]) - finer["sfpof_error"], 0)
    relative = error / np.maximum(finer["sfpof"], 1e-15) * result["converged"]
    return float(relative.max()), float((error / result["sfpof_error"]).max())


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    relative, over_estimate = np.max(
        [errors_by_default(random_case(s)) for s in range(CASES)], axis=0
    )
    yield Comparison(f"{CASES} random cases: relative error", _SOURCE, relative, 0, 1e-3)
    yield Comparison(f"{CASES} random cases: error / sfpof_error", _SOURCE, over_estimate, 0, 1)
