"""The SAIFE simulation."""

from __future__ import annotations

from typing import Annotated

import xarray as xr
from pydantic import PlainValidator

from riskengine.api.arguments import (
    FilePath,
    Flag,
    Progress,
    Text,
    Whole,
    instance,
    public,
)
from riskengine.api.results import ResultOrFile
from riskengine.fleet import simulation as fleet_simulation
from riskengine.fleet import summary as fleet_summary
from riskengine.fleet.inputs import Element, Fleet, Programme
from riskengine.io import fleet as io_fleet

__all__ = ["Element", "Fleet", "Programme", "compare", "load_fleet", "simulate", "summarise"]

FleetOrFile = Annotated[Fleet, PlainValidator(instance(Fleet, io_fleet.load_fleet))]


@public
def simulate(
    fleet: FleetOrFile,
    *,
    seed: Whole | None = None,
    replications: Whole | None = None,
    log: Text | None = None,
    threads: Whole | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Simulate each of a fleet's inspection programmes over its whole life (FAA-RD-78-29).

    `seed`, `replications` and `log` replace those of `fleet.simulation`. All programmes meet the
    same random numbers, and the result does not depend on `threads`.
    `progress` is called with the elements done and their total.

    Returns counts, costs and the failure rate per flight hour, by programme, replication and
    element type. `summarise` and `compare` turn them into confidence intervals.
    """
    return fleet_simulation.simulate(
        fleet, seed=seed, replications=replications, log=log, threads=threads, progress=progress
    )


@public
def compare(result: ResultOrFile) -> xr.Dataset:
    """Each programme against the first, paired by replication, with 95% intervals.

    Gives `cost_change` (dollars), `failure_rate_change` (per flight hour) and `failure_rate_ratio`.
    """
    return fleet_summary.compare(result)


@public
def summarise(result: ResultOrFile, *, by_element: Flag = False) -> xr.Dataset:
    """Each tally's `mean`, and the `low` and `high` ends of its 95% interval, along `statistic`.

    Values are for one fleet life, added over the elements unless `by_element`. Beside the result's
    variables are `total_cracks`, `total_found`, `total_modifications`, `total_cost`,
    `cost_per_hour` and `mean_size` (at detection, in or in²).
    """
    return fleet_summary.summarise(result, by_element=by_element)


@public
def load_fleet(path: FilePath) -> Fleet:
    """Read a TOML fleet file with its element table, or the fleet that a result file holds.

    Raises `InputError`, naming the file, the element, the field and the fix.
    """
    return io_fleet.load_fleet(path)
