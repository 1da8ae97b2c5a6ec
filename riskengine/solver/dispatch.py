"""The solver's entry point: choose quadrature or sampling, run it, and add the diagnostics."""

from __future__ import annotations

from collections.abc import Callable

import xarray as xr

from riskengine.core.diagnostics import Diagnostic, accepted, as_attributes, from_attributes
from riskengine.model.analysis import Sampling
from riskengine.model.case import Case
from riskengine.model.checks.inputs import input_diagnostics, past_flights_diagnostics
from riskengine.solver.checks import history_diagnostics, stress_table_diagnostics
from riskengine.solver.curve import (
    ExactCurve,
    PointCurve,
    RiskCurve,
    default_solver,
    quadrature_curve,
    remember,
)
from riskengine.solver.forecasts import forecast_diagnostics
from riskengine.solver.plan import Plan
from riskengine.solver.request import SfpofRequest
from riskengine.solver.result import to_dataset

__all__ = ["case_diagnostics", "default_solver", "full_result", "sfpof"]

_AS_THE_CASE_SAYS = SfpofRequest.model_construct()


def sfpof(
    case: Case,
    request: SfpofRequest = _AS_THE_CASE_SAYS,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """The single-flight probability of failure of a case, by each of its methods."""
    case = request.applied_to(case)
    if (request.solver or default_solver(case)) == "monte-carlo":
        return _by_sampling(case, request, progress)
    curve = quadrature_curve(case, progress=progress)
    result = to_dataset(curve.plan, curve.solution(), "quadrature", _diagnostics(curve))
    if isinstance(curve, ExactCurve):
        curve.solved.solver.finish()
    if case.accept:
        result.attrs.update(as_attributes(accepted(from_attributes(result.attrs), case.accept)))
    remember(result, curve)
    return result


def full_result(
    case: Case,
    request: SfpofRequest = _AS_THE_CASE_SAYS,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """`sfpof`, with what a user also gets for a fail-safe structure or a stated limit load."""
    result = sfpof(case, request, progress)
    if not (case.is_fail_safe or case.widespread_damage):
        return result
    from riskengine.solver.widespread import with_widespread_damage

    on_threads = SfpofRequest(threads=request.threads)
    solved = _seeded(request.applied_to(case), request.seed)
    return with_widespread_damage(result, solved, lambda other: sfpof(other, on_threads, progress))


def _by_sampling(
    case: Case, request: SfpofRequest, progress: Callable[[int, int], None] | None
) -> xr.Dataset:
    # Imported here, so that a run by quadrature never loads the sampler's kernels.
    from riskengine.solver.sampling.solver import solve

    result = solve(Plan.of(_seeded(case, request.seed)), request.threads, progress)
    diagnostics = [*_diagnostics(PointCurve(result, case)), *from_attributes(result.attrs)]
    result.attrs.update(as_attributes(accepted(diagnostics, case.accept)))
    return result


def _seeded(case: Case, seed: int | None) -> Case:
    """The case with the seed among its inputs, so that its result alone can be run again."""
    sampling = case.analysis.sampling or Sampling()
    if seed is None or seed == sampling.seed:
        return case
    analysis = case.analysis.replace(sampling=sampling.replace(seed=seed))
    return case.model_copy(update={"analysis": analysis})


def case_diagnostics(curve: RiskCurve) -> list[Diagnostic]:
    """What a case and its curve show to be wrong, whichever solver ran. Every tool says these."""
    found = [*input_diagnostics(curve.case), *stress_table_diagnostics(curve)]
    found += forecast_diagnostics(curve.case, curve)
    return [*found, *history_diagnostics(curve)]


def _diagnostics(curve: RiskCurve) -> list[Diagnostic]:
    return [*case_diagnostics(curve), *past_flights_diagnostics(curve.case)]
