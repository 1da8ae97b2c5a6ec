"""Ordinary mixes of features, and combinations with separately computed values."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from riskengine import load_case, sfpof
from validation.reference import Comparison

# Each mix's time budget, in units.
BUDGETS = {
    "plain": 2,
    "cutoff": 5,
    "fixed-repair": 10,
    "stress-table": 8,
    "strong-inspections": 12,
    "walk-around": 30,
    "correlated": 20,
    "scatter": 60,
    "findings": 100,
    "everything": 200,
}
METHODS = ("lincoln", "freudenthal")


def expected_rows(folder: Path) -> list[dict[str, str]]:
    """A case's reference values. Those of a mix with a stress cutoff are in `expected-fine.csv`."""
    fine = folder / "expected-fine.csv"
    with (fine if fine.exists() else folder / "expected.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def reference(folder: Path) -> np.ndarray:
    """A mix's reference values, by `METHODS` and flight."""
    rows = expected_rows(folder)
    return np.array([[float(r["value"]) for r in rows if r["method"] == m] for m in METHODS])


def distances(result: xr.Dataset, folder: Path) -> np.ndarray:
    """A result's distance from each expected value that has an error, in their joint errors."""
    scores = []
    for row in expected_rows(folder):
        own = result.sel(sfpof_method=row["method"]) if row["method"] else result
        if row["quantity"] in ("sfpof", "cumulative_pof"):
            value = float(own[row["quantity"]].sel(flight=int(row["flight"])))
            error = np.hypot(float(row["error"]), 1e-3 * value)
            scores.append(abs(value - float(row["value"])) / max(error, 1e-19))
    return np.array(scores)


def one_crack_folders(shared: Path) -> list[Path]:
    """The cross-checked cases that quadrature solves."""
    folders = sorted(path.parent for path in (shared / "cross-checked").glob("*/case.toml"))
    return [each for each in folders if not load_case(each / "case.toml").beyond_one_curve()]


def _apart(ours: np.ndarray, theirs: np.ndarray) -> float:
    return float((np.abs(ours - theirs) / np.maximum(theirs, 1e-16)).max())


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    for name in BUDGETS:
        folder = shared / "mixed" / name
        case, given = load_case(folder / "case.toml"), reference(folder)
        ours = sfpof(case)["sfpof"].sel(sfpof_method=list(METHODS)).values
        yield Comparison(f"{name}: relative error", "its reference", _apart(ours, given), 0, 1e-3)
    for folder in one_crack_folders(shared):
        worst = distances(sfpof(load_case(folder / "case.toml")), folder).max()
        yield Comparison(f"{folder.name}: errors apart", "its separate values", worst, 0, 4)
