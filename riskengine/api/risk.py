"""The risk curve of one location."""

from __future__ import annotations

import xarray as xr
from pydantic import SkipValidation

from riskengine.api.arguments import (
    Progress,
    Whole,
    public,
)
from riskengine.api.cases import CaseOrFile
from riskengine.solver import dispatch as solver_dispatch
from riskengine.solver.request import SfpofRequest, Solver

__all__ = ["sfpof"]


@public
def sfpof(
    case: CaseOrFile,
    *,
    solver: SkipValidation[Solver | None] = None,
    seed: Whole | None = None,
    threads: Whole | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """The single-flight probability of failure of a case, by each of its methods.

    `solver` defaults to quadrature wherever it applies. `progress(done, total)` is called as the
    work goes on. The other options are the sampler's: `seed` replaces the case's, and `threads`
    (by default, one for each core) does not change the result.

    Returns a dataset with `sfpof`, `sfhpof`, `sfpof_error` and `converged` by `sfpof_method` and
    `flight`, `cumulative_pof` by `flight`, and `detected` by `sfpof_method` and `inspection`.
    Its attributes hold the inputs, the `solver` that ran and any `warnings`.
    """
    request = SfpofRequest.from_dict({"solver": solver, "seed": seed, "threads": threads})
    return solver_dispatch.sfpof(case, request, progress)
