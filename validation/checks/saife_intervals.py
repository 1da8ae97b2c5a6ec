"""How often the failure rate's 95% interval holds the long-run rate, where failures are rare."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from riskengine.fleet import compare, simulate, summarise
from validation.checks.saife import example
from validation.reference import Comparison

# Two of the example's types of element, and the replications that give each its long-run rate.
LONG_RUNS = {"WSC-STR-FWD": 2000, "FUS-WIN-FRM": 600}
RUNS, REPLICATIONS = 400, 20


def coverage(long_run: xr.Dataset, replications: int = REPLICATIONS) -> dict[str, float]:
    """The share of short runs, drawn from `long_run`, whose interval holds its value."""
    rng = np.random.default_rng(1)
    chosen = rng.integers(long_run.sizes["replication"], size=(RUNS, replications))
    runs = long_run.drop_vars("replication").rename(replication="pool")
    runs = runs.isel(pool=xr.DataArray(chosen, dims=("run", "replication")))

    def share(intervals: xr.DataArray, truth: xr.DataArray) -> xr.DataArray:
        value = truth.sel(statistic="mean", drop=True)
        low, high = (intervals.sel(statistic=end, drop=True) for end in ("low", "high"))
        return ((low <= value) & (value <= high)).mean("run")

    rates = share(summarise(runs)["failure_rate"], summarise(long_run)["failure_rate"])
    found = {f"rate, {name}": float(rates.sel(programme=name)) for name in rates.programme.values}
    changes, true_changes = compare(runs), compare(long_run)
    for key in ("ratio", "change"):
        name = f"failure_rate_{key}"
        found[key] = float(share(changes[name], true_changes[name])[-1])
    return found


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    fleet = example()
    for name, replications in LONG_RUNS.items():
        elements = [element for element in fleet.elements if element.name == name]
        alone = fleet.replace(elements=elements, alternatives=fleet.alternatives[1:])
        for what, held in coverage(simulate(alone, seed=1, replications=replications)).items():
            yield Comparison(f"{name}: {what}", "coverage, 93% or more", held, 1.0, 0.07)
