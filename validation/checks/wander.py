"""The quadrature with wander: against steady references as it vanishes, and against the sampler."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import riskengine
from riskengine.model.scatter import VIRKLER_WANDER, TimeScatter
from riskengine.solver.curve import risk_curve
from validation.reference import Comparison

MIXES = (
    "plain",
    "correlated",
    "cutoff",
    "findings",
    "fixed-repair",
    "scatter",
    "stress-table",
    "strong-inspections",
)


def with_wander(folder: Path, wander: float) -> riskengine.Case:
    case = riskengine.load_case(folder / "case.toml")
    return case.replace(scatter=(case.scatter or TimeScatter()).replace(wander=wander))


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    for name in MIXES:
        folder = shared / "mixed" / name
        curve = risk_curve(with_wander(folder, 1e-3))
        with (folder / "expected.csv").open(encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file) if row["quantity"] == "sfpof"]
        points = [(row["method"], int(row["flight"]), float(row["value"])) for row in rows]
        worst = max(abs(curve.sfpof(*at) - value) / curve.error(*at) for *at, value in points)
        what = f"{name}, wander 0.001: largest miss, in stated errors"
        yield Comparison(what, "the steady reference", float(worst), 0, 1)

        case = with_wander(folder, VIRKLER_WANDER)
        exact, sampled = riskengine.sfpof(case), riskengine.sfpof(case, solver="monte-carlo")
        errors = np.hypot(sampled["sfpof_error"], exact["sfpof_error"] / 2 + 1e-19)
        worst = (abs(exact["sfpof"] - sampled["sfpof"]) / errors).max()
        what = f"{name}, wander {VIRKLER_WANDER}: largest distance, in standard errors"
        yield Comparison(what, "the sampler", float(worst), 0, 4)
