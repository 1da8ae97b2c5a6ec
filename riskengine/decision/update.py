"""The risk of one aircraft from today on, with and without what its inspections found.

The solver applies Bayes' rule to any case that has a `[history]`. This module only solves the case
twice, as given (the posterior) and without its findings (the prior), and sets the two side by side.
"""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic, from_attributes
from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.decision.beliefs import finding_chances, part_today
from riskengine.decision.runs import (
    LOWEST_LIMIT,
    derived_attributes,
    require_flights_ahead,
    with_peaks,
)
from riskengine.model.case import Case
from riskengine.model.checks.findings import place_diagnostics
from riskengine.model.records.request import CurveRequest
from riskengine.model.service.history import History
from riskengine.solver.checks import crack_in_service_diagnostics, history_diagnostics
from riskengine.solver.curve import (
    ExactCurve,
    RiskCurve,
    SimilarCurve,
    exact_curve,
    needs_sampling,
    quadrature_curve,
    remember,
)
from riskengine.solver.forecasts import forecast_diagnostics
from riskengine.solver.plan import Integers, Plan
from riskengine.solver.result import to_dataset

BELIEFS = ("prior", "posterior")
_QUANTILES = np.array([0.05, 0.5, 0.95, 0.999])
# The report points from today to the horizon, if the case does not choose its own.
_POINTS, _SAMPLED_POINTS = 100, 20
# An outcome with a lower chance than this gets a warning. Among many outcomes some are bound to be
# unlikely, so beyond `_FEW_FINDINGS` the threshold falls in proportion to their number.
_LOW_CHANCE = 1e-3
_FEW_FINDINGS = 10


class UpdateRequest(CurveRequest):
    """The options of `update`. It has only those of every `CurveRequest`."""


def update_risk(
    case: Case, request: UpdateRequest, progress: Callable[[int, int], None] | None = None
) -> xr.Dataset:
    """The risk from today on, before and after the findings in the case's `[history]`."""
    case = request.applied_to(case)
    history = case.history
    if history is None:
        fix = (
            f"add {section('[history]')} with today's hours, and a "
            f"{section('[[history.inspection]]')} for each past inspection"
        )
        raise InputError("is missing", fix, "history")
    require_flights_ahead(case)

    cases = _without_findings(case, history), case
    is_sampled = any(map(needs_sampling, cases))
    prior_curve, curve = (
        _curve(each, is_sampled, _half_of(progress, half)) for half, each in enumerate(cases)
    )
    flights = _flights_ahead(case, (prior_curve, curve))
    prior, posterior = (_from_today(each, flights, case.today) for each in (prior_curve, curve))

    observations = history.observations(case.usage.hours_per_flight)
    chances = finding_chances(case) if observations else []
    diagnostics = [
        *forecast_diagnostics(case),
        *history_diagnostics(curve),
        *_unlikely_outcomes([each.field for each in observations], chances),
        *from_attributes(posterior.attrs),
    ]
    if not prior["converged"].all():
        statement = "Some values of the prior miss the tolerance. Compare with them only roughly."
        diagnostics.append(Diagnostic("prior-not-converged", statement))

    sizes = [each.finding.size or np.nan for each in observations]
    result = xr.concat(
        [prior, posterior], "belief", data_vars="all", coords="minimal", compat="override"
    )
    result = result.assign(
        measured_size=("finding", np.array(sizes, dtype=float)),
        finding_chance=("finding", np.array(chances, dtype=float)),
    ).assign_coords(
        belief=np.array(BELIEFS, dtype=object),
        finding_flight=("finding", np.array([each.flight for each in observations], dtype=int)),
    )
    result.attrs = derived_attributes(case, posterior, "update", diagnostics)
    result.attrs["today"] = case.today
    if isinstance(curve, ExactCurve | SimilarCurve):
        remember(result, curve)
    return result


def findings_diagnostics(case: Case) -> list[Diagnostic]:
    """The diagnostics of a case's history alone."""
    if case.history is None:
        return []
    found = [*forecast_diagnostics(case), *place_diagnostics(case)]
    if case.has_coupled_cracks:
        return [*found, *crack_in_service_diagnostics(case)]
    for group in case.location_groups():
        uninspected = Plan.of(group.case).inspected_at(())
        found += history_diagnostics(exact_curve(uninspected, last=case.today + 1))
    return found


def _curve(case: Case, is_sampled: bool, progress: Callable[[int, int], None]) -> RiskCurve:
    """One belief's curve. Sampled ones share their random numbers, so that they compare well."""
    if not is_sampled:
        # Its report points will be changed, so it must not be a curve that is kept elsewhere.
        return copy.copy(quadrature_curve(case, progress=progress))
    from riskengine.solver.curve.sampled import SampledTrials

    plan = Plan.of(case)
    trials = SampledTrials(plan, (*case.analysis.methods, "freudenthal"), case.horizon)
    progress(1, 1)
    return trials.curve(plan.events, case.horizon, lambda: case)


def _half_of(progress: Callable[[int, int], None] | None, half: int) -> Callable[[int, int], None]:
    """Report one solve's progress as the first (0) or the second (1) half of the work."""

    def advance(done: int, total: int) -> None:
        if progress is not None:
            progress(half * total + done, 2 * total)

    return advance


def _without_findings(case: Case, history: History) -> Case:
    """The case with nothing learnt from any inspection. Its past repairs become modifications."""
    history = history.replace(corrosion=())
    if case.layout.locations > 1:
        # A modification is made at every location. A repair that has no POD tells nothing either.
        untold = {"size": None, "sizing_sd": None, "sizing_sigma": None, "pod": None}
        kept = [past.replace(**untold) for past in history.inspection if past.repair is not None]
        return case.replace(history=history.replace(inspection=kept, pod=None))
    repairs = [
        {"flights": past.flights, "hours": past.hours, "size": past.repair}
        for past in history.inspection
        if past.repair is not None
    ]
    return case.replace(
        history=history.replace(inspection=()), modification=(*repairs, *case.modification)
    )


def _flights_ahead(case: Case, curves: Sequence[RiskCurve]) -> Integers:
    """The flights to report: the next one, and the report points after it.

    Where the case leaves those to be chosen, the peak of each of the `curves` is among them.
    """
    flights = case.report_flights()
    if case.analysis.report_flights is None and case.analysis.step is None:
        points = _SAMPLED_POINTS if curves[0].is_sampled else _POINTS
        regular = np.linspace(case.today, case.horizon, points + 1).round()
        inspected = np.array([flight for flight, _ in case.inspection_events()])
        peaks = [
            each.peak(name, case.today + 1)[0] for each in curves for name in case.analysis.methods
        ]
        flights = np.concatenate((regular, inspected, inspected + 1, peaks))
    later = np.unique(flights[(flights > case.today + 1) & (flights <= case.horizon)]).astype(int)
    # With the next flight, the count must stay within what a result may hold.
    most = limits.REPORT_POINTS - 2
    return np.append(case.today + 1, later[-most:])


def _reported(curve: RiskCurve, flights: Integers) -> xr.Dataset:
    """A curve on some flights, as `sfpof` lays it out."""
    if isinstance(curve, ExactCurve | SimilarCurve):
        curve.plan = dataclasses.replace(curve.plan, flights=flights)
        return to_dataset(curve.plan, curve.solution(), "quadrature")
    from riskengine.solver.curve.sampled import SampledCurve

    assert isinstance(curve, SampledCurve)
    plan = dataclasses.replace(Plan.of(curve.case), flights=flights)
    return to_dataset(plan, curve.solution(plan), "monte-carlo")


def _from_today(curve: RiskCurve, flights: Integers, today: int) -> xr.Dataset:
    """One belief's result: that of `sfpof`, with its chances counted from today."""
    analysis = curve.case.analysis
    searched = [each for each in dict.fromkeys(analysis.limits) if each >= LOWEST_LIMIT]
    first_above = np.full((len(analysis.methods), len(searched)), np.nan)
    result = with_peaks(_reported(curve, flights), curve, today)
    for row, method in enumerate(analysis.methods):
        for column, limit in enumerate(searched):
            first_above[row, column] = curve.first_above(method, limit, today + 1) or np.nan
    quantiles = part_today(curve.case, _QUANTILES)
    if quantiles.corroding is not None:
        label = {"long_name": "chance that corrosion has started by today"}
        result = result.assign(corroding_today=((), quantiles.corroding, label))

    result = result.drop_vars("cumulative_pof", errors="ignore").assign(
        pof_from_today=(
            "flight",
            curve.chance_of_failure(today, flights),
            {"long_name": "chance of failure after today"},
        ),
        survival_to_today=(
            (),
            curve.survived(today),
            {"long_name": "chance of having survived to today"},
        ),
        first_above=(
            ("sfpof_method", "limit"),
            first_above,
            {"long_name": "first flight after today above the limit (NaN: not by the horizon)"},
        ),
        size_today=("share_below", quantiles.size, {"long_name": "crack size today"}),
        initial_size=("share_below", quantiles.initial_size, {"long_name": "crack size when new"}),
        growth_rate=(
            "share_below",
            quantiles.growth_rate,
            {"long_name": "factor on the rate of growth"},
        ),
    )
    return result.assign_coords(share_below=_QUANTILES, limit=np.array(searched, dtype=float))


def _unlikely_outcomes(fields: Sequence[str], chances: Sequence[float]) -> Iterator[Diagnostic]:
    threshold = _LOW_CHANCE / max(len(chances) / _FEW_FINDINGS, 1)
    for field, chance in zip(fields, chances, strict=True):
        if chance < threshold:
            yield Diagnostic(
                "finding-has-low-chance",
                f"The model gave this outcome a chance of only {chance:.2g}. Unless it is the "
                "worst of many locations inspected, check the initial sizes and the growth.",
                [field],
            )
