"""The risk benchmarks: the largest relative error over each case's values of 1e-15 or more."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from riskengine import load_case, sfpof
from validation.reference import Comparison

CASES = ("cp4", "cp6", "cp7", "cp7ext", "exponential", "residual", "stationary")
# The error allowed at each setting of `tolerance`.
TARGETS = {1e-3: 1e-3, 1e-5: 2e-5}
_REFERENCE_ERROR = 3e-6
_SOURCE = "slow quadrature of the definitions"
# From the benchmarks' notes: crackR, flight by flight, 100,000 particles, which scatter by 5%.
_CRACKR = {4615: (3.39e-12, 0.0696), 6923: (6.55e-9, 0.238), 9231: (2.19e-7, 0.519)}


class Worst(NamedTuple):
    relative: float
    over_estimate: float
    converged: bool


def worst_errors(folder: Path, tolerance: float) -> Worst:
    """The largest relative error, and the largest error in units of `sfpof_error`."""
    case = load_case(folder / "case.toml")
    result = sfpof(case.replace(analysis=case.analysis.replace(tolerance=tolerance)))
    relative = over_estimate = 0.0
    with (folder / "expected.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            expected, flight = float(row["value"]), int(row["flight"])
            own = result.sel(sfpof_method=row["method"])
            if row["quantity"] == "detected":
                error = abs(float(own["detected"].sel(inspection=flight)) - expected)
            else:
                name = {"sfpof": "sfpof", "cumulative": "cumulative_pof"}[row["quantity"]]
                error = abs(float(own[name].sel(flight=flight)) - expected)
            if expected >= 1e-15:
                relative = max(relative, error / expected)
            if row["quantity"] == "sfpof":
                estimate = float(own["sfpof_error"].sel(flight=flight))
                over_estimate = max(over_estimate, (error - _REFERENCE_ERROR * expected) / estimate)
    return Worst(relative, over_estimate, bool(result["converged"].all()))


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    for name in CASES:
        for tolerance, target in TARGETS.items():
            worst = worst_errors(shared / "benchmarks" / name, tolerance)
            label = f"{name} at tolerance {tolerance:g}"
            yield Comparison(f"{label}: relative error", _SOURCE, worst.relative, 0, target)
            yield Comparison(f"{label}: error / sfpof_error", _SOURCE, worst.over_estimate, 0, 1)
    result = sfpof(load_case(shared / "benchmarks" / "cp7ext" / "case.toml"))
    own = result.sel(sfpof_method="freudenthal")
    for flight, (risk, found) in _CRACKR.items():
        source = "crackR, 100,000 particles"
        value, share = own["sfpof"].sel(flight=flight), own["detected"].sel(inspection=flight)
        yield Comparison(f"cp7ext SFPOF at {flight}", source, float(value), risk, 0.05 * risk)
        yield Comparison(f"cp7ext found at {flight}", source, float(share), found, 0.05 * found)
