"""The entry point: choose a solver and run it."""

from __future__ import annotations

import numbers
import typing
from collections.abc import Callable

import xarray as xr

from riskengine.core.errors import InputError
from riskengine.model.analysis import LARGEST_SEED, Sampling
from riskengine.model.case import Case
from riskengine.solver.checks import input_warnings, past_note, stress_warnings
from riskengine.solver.curve import (
    PointCurve,
    RiskCurve,
    Solver,
    default_solver,
    exact_curve,
    remember,
)
from riskengine.solver.history_notes import history_notes
from riskengine.solver.plan import Plan
from riskengine.solver.result import to_dataset

__all__ = ["MOST_THREADS", "Solver", "default_solver", "sfpof"]

MOST_THREADS = 256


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

    `solver` defaults to quadrature wherever it applies. `progress(done, total)` is called as the
    work goes on. The other options are the sampler's: `seed` replaces the case's, and `threads`
    (by default, one for each core) does not change the result.

    Returns a dataset with `sfpof`, `sfhpof`, `sfpof_error` and `converged` by `sfpof_method` and
    `flight`, `cumulative_pof` by `flight`, and `detected` by `sfpof_method` and `inspection`.
    Its attributes hold the inputs, the `solver` that ran and any `warnings`.
    """
    if solver is not None and solver not in typing.get_args(Solver):
        raise InputError(f"{solver!r} is not known", 'give "quadrature" or "monte-carlo"', "solver")
    _check_whole("seed", seed, 0, LARGEST_SEED)
    _check_whole("threads", threads, 1, MOST_THREADS)
    curve: RiskCurve
    if (solver or default_solver(case)) == "monte-carlo":
        from riskengine.solver.sampling.solver import solve

        result = solve(Plan.of(_seeded(case, seed)), threads, progress)
        curve, notes = PointCurve(result, case), []
    else:
        curve = exact_curve(Plan.of(case), progress=progress)
        result, notes = to_dataset(curve.plan, curve.solution(), "quadrature"), history_notes(curve)
        remember(result, curve)
    first = (*input_warnings(case), *stress_warnings(curve), *past_note(case), *notes)
    result.attrs["warnings"] = "\n".join(
        dict.fromkeys((*first, *result.attrs["warnings"].splitlines()))
    )
    return result
