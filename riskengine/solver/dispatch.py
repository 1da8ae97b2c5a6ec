"""The entry point: choose a solver and run it."""

from __future__ import annotations

import xarray as xr

from riskengine.model.case import Case
from riskengine.solver import quadrature
from riskengine.solver.plan import Plan
from riskengine.solver.result import to_dataset


def sfpof(case: Case) -> xr.Dataset:
    """The single-flight probability of failure of a case, by each of its methods.

    Returns a dataset with `sfpof`, `sfhpof`, `sfpof_error` and `converged` by `sfpof_method` and
    `flight`, `cumulative_pof` by `flight`, and `detected` by `sfpof_method` and `inspection`.
    Its attributes hold the inputs and any `warnings`.
    """
    plan = Plan.of(case)
    return to_dataset(plan, quadrature.solve(plan), "quadrature")
