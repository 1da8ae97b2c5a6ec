"""The SAIFE simulation."""

from __future__ import annotations

from typing import Annotated

import xarray as xr
from pydantic import PlainValidator

from riskengine.api.arguments import FilePath, Flag, Progress, Text, Whole, instance, public
from riskengine.api.results import ResultOrFile
from riskengine.fleet import simulation, summary
from riskengine.fleet.elements import Element
from riskengine.fleet.inputs import Fleet
from riskengine.fleet.programmes import Programme
from riskengine.fleet.request import SimulateRequest
from riskengine.io import fleet as fleet_files

__all__ = ["Element", "Fleet", "Programme", "compare", "load_fleet", "simulate", "summarise"]

FleetOrFile = Annotated[Fleet, PlainValidator(instance(Fleet, fleet_files.load_fleet))]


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
    """Simulate each of a fleet's inspection programmes over the fleet's whole life.

    Every programme meets the same random numbers, so their differences are known closely.

    Parameters
    ----------
    fleet : Fleet or path
        The fleet, its file, or a result file to run again.
    seed : int, optional
        The seed of the random numbers. By default, that of `fleet.simulation`.
    replications : int, optional
        How many times to simulate the fleet's life. By default, as in `fleet.simulation`.
    log : str, optional
        An element whose events in the first replication are kept: a type's "NAME", or
        "NAME:NUMBER" for one of that type.
    threads : int, optional
        The threads to use, by default one for each core. It changes no result.
    progress : callable, optional
        Called as `progress(done, total)` with the number of elements simulated.

    Returns
    -------
    xarray.Dataset
        Counts, costs in dollars and the failure rate per flight hour, by programme, replication
        and element type. `summarise` and `compare` turn them into confidence intervals.

    Notes
    -----
    The logic is that of SAIFE: Dinkeloo, Horner and Moran, Structural Area Inspection Frequency
    Evaluation, Volume II, FAA-RD-78-29, 1978. A cracked part whose strength is S(t), in g, fails at
    the rate A exp(b S(t)) (its Eq. 25). The failure rate is the integral of that over every part's
    life, divided by the hours flown. docs/theory/saife-readings.md lists where the report is
    unclear.

    Examples
    --------
    >>> fleet = riskengine.load_fleet("narrow-body/fleet.toml").replace(aircraft=20)
    >>> result = riskengine.fleet.simulate(fleet, seed=1, replications=2)
    >>> result["failure_rate"].dims
    ('programme', 'replication', 'element')
    """
    request = SimulateRequest(seed=seed, replications=replications, log=log, threads=threads)
    return simulation.simulate(fleet, request, progress)


@public
def compare(result: ResultOrFile) -> xr.Dataset:
    """Compare each programme of a simulation with the first.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `simulate`, or its file.

    Returns
    -------
    xarray.Dataset
        `cost_change` in dollars over the fleet's life, `failure_rate_change` per flight hour, and
        `failure_rate_ratio`, by `programme`. Along `statistic` are the `mean`, and the `low` and
        `high` ends of its 95% interval.

    Notes
    -----
    Programmes are paired by replication. The intervals are Student's, and the ratio's is taken on
    its logarithm. Failures too rare to have occurred could belong to either programme, so the rate

        3.69 / (replications × the fleet's flight hours),

    which is Poisson's bound on them, is added in quadrature to each side.

    Examples
    --------
    >>> fleet = riskengine.load_fleet("narrow-body/fleet.toml").replace(aircraft=20)
    >>> result = riskengine.fleet.simulate(fleet, seed=1, replications=2)
    >>> change = riskengine.fleet.compare(result)["cost_change"]
    >>> float(change.sel(programme="baseline", statistic="mean"))
    0.0
    """
    return summary.compare(result)


@public
def summarise(result: ResultOrFile, *, by_element: Flag = False) -> xr.Dataset:
    """Find the mean and the 95% confidence interval of everything that a simulation counts.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `simulate`, or its file.
    by_element : bool
        Keep each element type apart. By default, they are added.

    Returns
    -------
    xarray.Dataset
        The result's variables for one fleet life, with `mean`, `low` and `high` along `statistic`.
        It adds `total_cracks`, `total_found`, `total_modifications`, `total_cost` (dollars),
        `cost_per_hour` (dollars per flight hour) and `mean_size` (at detection: inches for a
        crack, and square inches for corrosion).

    Notes
    -----
    For n replications with a standard deviation s, the interval is Student's:

        mean ± t(0.975, n − 1) s / √n.

    For the hazard, the failure rate and sizes it is taken on the logarithm. The upper end for
    failures, hazard and failure rate is at least Fay and Feuer's gamma bound, which allows for one
    more failure than occurred. See docs/how-to/saife.md.

    Examples
    --------
    >>> fleet = riskengine.load_fleet("narrow-body/fleet.toml").replace(aircraft=20)
    >>> result = riskengine.fleet.simulate(fleet, seed=1, replications=2)
    >>> riskengine.fleet.summarise(result)["total_cost"].dims
    ('programme', 'statistic')
    """
    return summary.summarise(result, by_element=by_element)


@public
def load_fleet(path: FilePath) -> Fleet:
    """Read a fleet for `simulate`.

    Parameters
    ----------
    path : path
        A TOML fleet file, which may name a table of elements, or a result file of `simulate`.

    Returns
    -------
    Fleet
        Its inputs, in flight hours, inches, g and dollars.

    Raises
    ------
    InputError
        If an input is bad. It names the file, the element and the field, and says what to do.

    Notes
    -----
    The inputs are those of sections 1.1 and 1.2 of FAA-RD-78-29, Volume II.
    docs/reference/saife-inputs.md lists them.

    Examples
    --------
    >>> riskengine.load_fleet("narrow-body/fleet.toml").aircraft
    500
    """
    return fleet_files.load_fleet(path)
