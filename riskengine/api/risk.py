"""The risk curve of one location."""

from __future__ import annotations

import xarray as xr

from riskengine.api.arguments import Progress, Text, Whole, public
from riskengine.api.cases import CaseOrFile
from riskengine.solver import dispatch
from riskengine.solver.request import SfpofRequest

__all__ = ["sfpof"]


@public
def sfpof(
    case: CaseOrFile,
    *,
    solver: Text | None = None,
    seed: Whole | None = None,
    threads: Whole | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Compute the single-flight probability of failure (SFPOF) of a case, by each of its methods.

    Parameters
    ----------
    case : Case or path
        The location. Its `[analysis]` gives the methods, the flights to report and the tolerance.
    solver : "quadrature" or "monte-carlo", optional
        By default, quadrature wherever it applies. Several cracks, or corrosion, need sampling.
    seed : int, optional
        For sampling: the seed of the random numbers, in place of the case's.
    threads : int, optional
        For sampling: the threads to use, by default one for each core. It changes no result.
    progress : callable, optional
        Called as `progress(done, total)` while it works.

    Returns
    -------
    xarray.Dataset
        By `sfpof_method` and `flight`: `sfpof` (a probability per flight), `sfhpof` (per flight
        hour), `sfpof_error` (the absolute numerical error of `sfpof`) and `converged`. By `flight`:
        `cumulative_pof`, if prof-v3.2 or freudenthal is asked for. By `sfpof_method` and
        `inspection`: `detected`, the share of parts found cracked. Its attributes hold the inputs,
        the `solver` that ran, and its `diagnostics`. See docs/reference/results.md.
        A fail-safe structure adds `first_failure_sfpof` and `flights_between_failures`, and
        `[widespread_damage]` adds `wfd_average_behaviour`, `inspection_start_point` and
        `structural_modification_point`, in flights. See docs/theory/widespread-damage.md.

    Notes
    -----
    Let p(n) be the chance that flight n's largest stress exceeds a part's residual strength, S(n)
    the product of 1 − p(j) over the flights j ≤ n, and E the mean over initial crack size,
    toughness and scatter. Then SFPOF(n) is

        lincoln, prof-v2:   E[p(n)]                       Liao, Eq. 1 and 2
        prof-v3.0:          E[p(n)], among parts that have not reached the critical size
        prof-v3.2:          E[S(n−1) p(n)]                Torregosa, Eq. 5
        freudenthal:        E[S(n−1) p(n)] / E[S(n−1)]    Liao, Eq. 3 to 5

    docs/theory/methods.md gives the sources in full.

    Examples
    --------
    >>> result = riskengine.sfpof("wing-hole.toml")
    >>> lincoln = result["sfpof"].sel(sfpof_method="lincoln")
    >>> print(f"{lincoln.sel(flight=6000).item():.1e}")
    3.2e-06
    """
    request = SfpofRequest.from_dict({"solver": solver, "seed": seed, "threads": threads})
    return dispatch.full_result(case, request, progress)
