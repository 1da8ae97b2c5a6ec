"""The entry point: choose a solver and run it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import xarray as xr

from riskengine.errors import InputError
from riskengine.model.case import Case
from riskengine.solver import quadrature
from riskengine.solver.plan import Plan
from riskengine.solver.result import to_dataset

Solver = Literal["quadrature", "monte-carlo"]


def default_solver(case: Case) -> Solver:
    """Quadrature wherever it applies, and otherwise sampling."""
    return "quadrature"


def sfpof(
    case: Case,
    *,
    solver: Solver | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """The single-flight probability of failure of a case, by each of its methods.

    Returns a dataset with `sfpof`, `sfhpof`, `sfpof_error` and `converged` by `sfpof_method` and
    `flight`, `cumulative_pof` by `flight`, and `detected` by `sfpof_method` and `inspection`.
    Its attributes hold the inputs, the `solver` that ran and any `warnings`.
    """
    if (solver or default_solver(case)) != "quadrature":
        raise InputError(f"{solver!r} is not available", 'use "quadrature"', "solver")
    plan = Plan.of(case)
    return to_dataset(plan, quadrature.solve(plan), "quadrature")
