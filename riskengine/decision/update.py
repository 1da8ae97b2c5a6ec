"""The risk of one aircraft from today on, with and without what its inspections found."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic, from_attributes
from riskengine.core.errors import InputError
from riskengine.decision.runs import LOWEST_LIMIT, derived_attributes, require_quadrature, today_of
from riskengine.model.case import Case
from riskengine.model.history import History
from riskengine.model.sizes.posterior import Posterior
from riskengine.solver.curve import ExactCurve, exact_curve, remember
from riskengine.solver.history_notes import SURPRISING, history_notes
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import beliefs
from riskengine.solver.result import to_dataset

BELIEFS = ("prior", "posterior")
_QUANTILES = np.array([0.05, 0.5, 0.95, 0.999])
_POINTS = 100


def _without_findings(case: Case, history: History) -> Case:
    """The case with its past repairs, but with nothing learnt from any inspection."""
    repairs = [
        {"flights": past.flights, "hours": past.hours, "size": past.repair}
        for past in history.inspection
        if past.repair is not None
    ]
    return case.replace(
        history=history.replace(inspection=()), modification=(*repairs, *case.modification)
    )


def _flights_ahead(case: Case, today: int) -> list[int]:
    flights = case.report_flights()
    if case.analysis.report_flights is None and case.analysis.step is None:
        around = [flight + after for flight, _ in case.inspection_events() for after in (0, 1)]
        flights = np.append(np.linspace(today, case.horizon, _POINTS + 1).round(), around)
    ahead = flights[(flights > today + 1) & (flights <= case.horizon)]
    return [today + 1, *np.unique(ahead).astype(int)[2 - limits.REPORT_POINTS :]]


def _finding_chances(plan: Plan, today: int) -> list[float]:
    epochs = []
    for epoch in plan.epochs:
        main, *others = epoch.parts
        if isinstance(main.size, Posterior):
            main = dataclasses.replace(main, size=main.size.prior)
        is_joint = epoch.evidence is not None
        epochs.append(dataclasses.replace(epoch, parts=(main, *others), is_joint=is_joint))
    return beliefs.outcome_chances(plan.with_epochs(epochs), today)


def history_warnings(case: Case) -> list[str]:
    """Where a case's findings strain its model, or survival to today matters to a method."""
    if case.history is None:
        return []
    today = case.history.flight(case.usage.hours_per_flight)
    return history_notes(exact_curve(Plan.of(case).inspected_at(()), last=today + 1))


def _ahead(curve: ExactCurve, today: int) -> xr.Dataset:
    plan = curve.plan
    result = to_dataset(plan, curve.solution(), "quadrature")
    levels = [limit for limit in dict.fromkeys(plan.case.analysis.limits) if limit >= LOWEST_LIMIT]
    crossings = [curve.first_above(m, limit, today + 1) for m in curve.methods for limit in levels]
    believed = beliefs.belief(plan, today, _QUANTILES)
    added = {
        "pof_from_today": (
            "flight",
            curve.chance_of_failure(today, plan.flights),
            "chance of failure after today",
        ),
        "survival_to_today": ((), curve.survived(today), "chance of having survived to today"),
        "first_above": (
            ("sfpof_method", "limit"),
            np.array(crossings, dtype=float).reshape(len(curve.methods), len(levels)),
            "first flight after today above the limit (NaN: not by the horizon)",
        ),
        "size_today": ("share_below", believed.size, "crack size today"),
        "initial_size": ("share_below", believed.initial_size, "crack size when new"),
        "growth_rate": ("share_below", believed.growth_rate, "factor on the rate of growth"),
    }
    variables = {
        key: (dims, data, {"long_name": text}) for key, (dims, data, text) in added.items()
    }
    result = result.drop_vars("cumulative_pof", errors="ignore").assign(variables)
    return result.assign_coords(share_below=_QUANTILES, limit=np.array(levels, dtype=float))


def update_risk(case: Case, *, progress: Callable[[int, int], None] | None = None) -> xr.Dataset:
    """The risk from today on, before and after the findings in the case's `[history]`.

    By Bayes' rule, the findings weight the joint density of the initial size, the factors in
    `[scatter]`, and how well the part can be seen.

    The dataset is laid out as `sfpof`'s, with a leading `belief` dimension (prior, posterior). It
    adds `pof_from_today`, `survival_to_today`, `first_above`, quantiles `initial_size`,
    `size_today` and `growth_rate`, and for each `finding` its `measured_size` and
    `finding_chance`.
    """
    if (history := case.history) is None:
        fix = "add [history] with today's hours, and a [[history.inspection]] for each past one"
        raise InputError("is missing", fix, "history")
    require_quadrature(case, "updating")
    today, curves = today_of(case), []
    flights = np.array(_flights_ahead(case, today))
    for done, each in enumerate((_without_findings(case, history), case)):

        def advance(steps: int, total: int, done: int = done) -> None:
            if progress is not None:
                progress(done * total + steps, 2 * total)

        plan = dataclasses.replace(Plan.of(each), flights=flights)
        curves.append(exact_curve(plan, progress=advance))
    both = [_ahead(curve, today) for curve in curves]
    result = xr.concat(both, "belief", data_vars="all", coords="minimal", compat="override")

    observations = history.observations(case.usage.hours_per_flight)
    chances = _finding_chances(curves[1].plan, today) if observations else []
    warnings = history_notes(curves[1])
    for seen, chance in zip(observations, chances, strict=True):
        # Among many findings, some are bound to be unlikely.
        if chance < SURPRISING / max(len(chances) / 10, 1):
            warnings.append(
                Diagnostic(
                    "finding-has-low-chance",
                    f"the model gave this outcome a chance of only {chance:.2g}.",
                    [seen.field],
                )
            )
    warnings += from_attributes(both[1].attrs)
    if not both[0]["converged"].all():
        warnings.append(
            Diagnostic("prior-not-converged", "Some of the prior's values miss the tolerance.")
        )
    sizes = [seen.finding.size or np.nan for seen in observations]
    result = result.assign(
        measured_size=("finding", np.array(sizes, dtype=float)),
        finding_chance=("finding", np.array(chances, dtype=float)),
    ).assign_coords(
        belief=np.array(BELIEFS, dtype=object),
        finding_flight=("finding", np.array([seen.flight for seen in observations], dtype=int)),
    )
    result.attrs = derived_attributes(case, both[1], "update", warnings) | {"today": today}
    remember(result, curves[1])
    return result
