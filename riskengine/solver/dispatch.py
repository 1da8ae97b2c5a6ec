"""The entry point: choose a solver and run it."""

from __future__ import annotations

import numbers
import typing
from collections.abc import Callable
from typing import Literal

import xarray as xr

from riskengine.errors import InputError
from riskengine.model.analysis import LARGEST_SEED, Sampling
from riskengine.model.case import Case
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import solver as quadrature
from riskengine.solver.quadrature.scatter_grid import first_level
from riskengine.solver.result import to_dataset

Solver = Literal["quadrature", "monte-carlo"]
MOST_THREADS = 256


def default_solver(case: Case) -> Solver:
    """Quadrature wherever it applies, and otherwise sampling."""
    if case.beyond_one_curve() or (case.scatter and first_level(Plan.of(case)) is None):
        return "monte-carlo"
    return "quadrature"


def _check_whole(name: str, value: int | None, least: int, most: int) -> None:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if value is not None and not (is_whole and least <= value <= most):
        raise InputError("is not allowed", f"give a whole number from {least} to {most:,}", name)


def _seeded(case: Case, seed: int | None) -> Case:
    """The case with the seed among its inputs, so that its result alone can be rerun."""
    sampling = case.analysis.sampling or Sampling()
    if seed is None or seed == sampling.seed:
        return case
    analysis = case.analysis.replace(sampling=sampling.replace(seed=int(seed)))
    return case.model_copy(update={"analysis": analysis})


def sfpof(
    case: Case,
    *,
    solver: Solver | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """The single-flight probability of failure of a case, by each of its methods.

    `solver` defaults to quadrature wherever it applies. The other options are the sampler's:
    `seed` replaces the case's, `threads` (by default, one for each core) does not change the
    result, and `progress(done, total)` is called as each flight is finished.

    Returns a dataset with `sfpof`, `sfhpof`, `sfpof_error` and `converged` by `sfpof_method` and
    `flight`, `cumulative_pof` by `flight`, and `detected` by `sfpof_method` and `inspection`.
    Its attributes hold the inputs, the `solver` that ran and any `warnings`.
    """
    if solver is not None and solver not in typing.get_args(Solver):
        raise InputError(f"{solver!r} is not known", 'give "quadrature" or "monte-carlo"', "solver")
    _check_whole("seed", seed, 0, LARGEST_SEED)
    _check_whole("threads", threads, 1, MOST_THREADS)
    if (solver or default_solver(case)) == "monte-carlo":
        from riskengine.solver.sampling.solver import solve

        return solve(Plan.of(_seeded(case, seed)), threads, progress)
    if sections := case.beyond_one_curve():
        fix = 'choose the "monte-carlo" solver, or leave the choice out'
        raise InputError("cannot be solved by quadrature", fix, sections[0])
    plan = Plan.of(case)
    return to_dataset(plan, quadrature.solve(plan), "quadrature")
