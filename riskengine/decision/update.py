"""The risk of one aircraft from today on, with and without what its inspections found."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy import special

from riskengine import limits
from riskengine.decision.planning.probe import Probe
from riskengine.decision.runs import (
    LOWEST_LIMIT,
    derived_attributes,
    require_quadrature,
    run_at,
    today_of,
)
from riskengine.errors import InputError
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.model.history import Evidence, History, Observation
from riskengine.model.part import Part

BELIEFS = ("prior", "posterior")
_QUANTILES = np.array([0.05, 0.5, 0.95, 0.999])
_POINTS = 100
_SURPRISING = 1e-3
_NOTABLE_MISFIT = 3.0


def _without_findings(case: Case, history: History) -> Case:
    return case.replace(history=history.replace(inspection=()))


def _flights_ahead(case: Case, today: int) -> list[int]:
    flights = case.report_flights()
    if case.analysis.report_flights is None and case.analysis.step is None:
        around = [flight + after for flight, _ in case.inspection_events() for after in (0, 1)]
        flights = np.append(np.linspace(today, case.horizon, _POINTS + 1).round(), around)
    ahead = flights[(flights > today + 1) & (flights <= case.horizon)]
    return [today + 1, *np.unique(ahead).astype(int)[2 - limits.REPORT_POINTS :]]


def _finding_chances(evidence: Evidence, prior: Part) -> list[float]:
    """Each outcome's chance, given those before it: of no finding, or of this size or more."""
    chances, earlier_mean = [], 1.0
    for count, seen in enumerate(evidence.observations):
        earlier = dataclasses.replace(evidence, observations=evidence.observations[:count])
        so_far = dataclasses.replace(evidence, observations=evidence.observations[: count + 1])

        def as_large(
            initial: Array, earlier: Evidence = earlier, seen: Observation = seen
        ) -> Array:
            size = evidence.size_at(initial, seen.flight)
            tail = special.ndtr(-seen.finding.misfit(size))
            return earlier(initial) * seen.detection(size) * tail

        outcome = mean = so_far.posterior(prior).evidence
        if seen.finding.size is not None:
            outcome = so_far.posterior(prior, as_large).evidence * seen.finding.probability
        chances.append(min(outcome / earlier_mean, 1.0))
        earlier_mean = mean
    return chances


def history_warnings(case: Case) -> list[str]:
    """Where a case's findings strain its model, or survival to today matters to a method."""
    if case.history is None:
        return []
    part = case.original_part()
    evidence = case.epochs()[0].evidence or Evidence(part.curve, part.critical_crack, ())
    return [*_misfits(evidence, part), *_survival(case, case.history)]


def _misfits(evidence: Evidence, part: Part) -> Iterator[str]:
    measured = [seen for seen in evidence.observations if seen.finding.size is not None]
    median = part.size.from_score([0.0])
    for seen in measured:
        fitted = evidence.size_at(median, seen.flight)
        if abs(misfit := float(seen.finding.misfit(fitted)[0])) > _NOTABLE_MISFIT:
            yield (
                f"{seen.field}: the measured size is {abs(misfit):.1f} sizing errors from the best "
                f"fit, {fitted[0]:.3g}. This crack may not follow [eifs] and [growth]."
            )
    if measured:
        yield "history: the measured crack is taken to be still in the part, unrepaired."


def _survival(case: Case, history: History) -> Iterator[str]:
    today = history.flight(case.usage.hours_per_flight)
    result = run_at(case, ["lincoln", "freudenthal"], [today, today + 1], inspection=())
    failed = float(result["cumulative_pof"][0])
    counted, survivors = result["sfpof"].values[:, 1]
    if failed > _SURPRISING and "prof-v3.2" in case.analysis.methods:
        yield (
            f"history: prof-v3.2 does not use the fact that the part has survived to today, which "
            f"had a chance of {1 - failed:.3g}; it is low by that factor. freudenthal does use it."
        )
    if counted > 2 * survivors > 1e-15 and {"lincoln", "prof-v2"} & {*case.analysis.methods}:
        yield (
            "history: lincoln and prof-v2 still count parts that would have failed before today, "
            f"and are {counted / survivors:.3g} times freudenthal on the next flight."
        )


def _first_above(case: Case, today: int, levels: list[float]) -> Array:
    found = [
        Probe(case, method, limit, margin=False).first_unsafe(today + 1, case.horizon)
        for method in case.analysis.methods
        for limit in levels
    ]
    return np.array(found, dtype=float).reshape(len(case.analysis.methods), len(levels))


def _ahead(case: Case, history: History, today: int, flights: list[int]) -> xr.Dataset:
    methods, part = case.analysis.methods, case.original_part()
    whole = run_at(case, (*methods, "freudenthal"), [today, *flights])
    failed = whole["cumulative_pof"].values
    result = whole.isel(flight=slice(1, None), sfpof_method=slice(len(methods)))
    survived = 1 - failed[0]
    since = (failed[1:] - failed[0]) / survived if survived > 1e-9 else failed[1:] * np.nan
    initial = part.size.from_score(special.ndtri(_QUANTILES))
    evidence = case.epochs()[0].evidence or Evidence(part.curve, part.critical_crack, ())
    levels = [limit for limit in dict.fromkeys(case.analysis.limits) if limit >= LOWEST_LIMIT]
    added = {
        "pof_from_today": ("flight", np.clip(since, 0, 1), "chance of failure after today"),
        "survival_to_today": ((), survived, "chance of having survived to today"),
        "first_above": (
            ("sfpof_method", "limit"),
            _first_above(case, today, levels),
            "first flight after today above the limit (NaN: not by the horizon)",
        ),
    }
    # Under random scatter, which goes only with no findings, today's size has no one curve.
    factors = (case.scatter.growth, case.scatter.usage) if case.scatter else ()
    if all(factor is None or factor.atoms() for factor in factors):
        speed = np.prod([factor.atoms()[0][0] for factor in factors if factor is not None])
        today_sizes = dataclasses.replace(evidence, curve=part.curve.faster(float(speed))).size_at
        added["size_today"] = ("share_below", today_sizes(initial, today), "crack size today")
    added["initial_size"] = ("share_below", initial, "crack size when new")
    variables = {
        key: (dims, data, {"long_name": text}) for key, (dims, data, text) in added.items()
    }
    result = result.drop_vars("cumulative_pof").assign(variables)
    return result.assign_coords(share_below=_QUANTILES, limit=np.array(levels, dtype=float))


def update_risk(case: Case) -> xr.Dataset:
    """The risk from today on, before and after the findings in the case's `[history]`.

    f(a₀ | findings) ∝ f(a₀) ∏ L(finding | size at that inspection), by Bayes' rule.

    The dataset is laid out as `sfpof`'s, with a leading `belief` dimension (prior, posterior). It
    adds `pof_from_today`, `survival_to_today`, `first_above`, quantiles `initial_size` and
    `size_today`, and for each `finding` its `measured_size` and `finding_chance`.
    """
    if (history := case.history) is None:
        fix = "add [history] with today's hours, and a [[history.inspection]] for each past one"
        raise InputError("is missing", fix, "history")
    require_quadrature(case, "updating")
    today = today_of(case)
    prior, flights = _without_findings(case, history), _flights_ahead(case, today)
    both = [_ahead(each, history, today, flights) for each in (prior, case)]
    result = xr.concat(both, "belief", data_vars="all", coords="minimal", compat="override")

    evidence = case.epochs()[0].evidence or Evidence(case.original_part().curve, 1.0, ())
    chances = _finding_chances(evidence, prior.original_part())
    warnings = history_warnings(case)
    for seen, chance in zip(evidence.observations, chances, strict=True):
        if chance < _SURPRISING:
            warnings.append(
                f"{seen.field}: the model gave this outcome a chance of only {chance:.2g}. "
                "Unless many locations were inspected, doubt [eifs] and [growth]."
            )
    warnings += both[1].attrs["warnings"].splitlines()
    if not both[0]["converged"].all():
        warnings.append("Some of the prior's values miss the target accuracy: see `converged`.")
    sizes = [seen.finding.size or np.nan for seen in evidence.observations]
    result = result.assign(
        measured_size=("finding", np.array(sizes, dtype=float)),
        finding_chance=("finding", np.array(chances, dtype=float)),
    ).assign_coords(
        belief=np.array(BELIEFS, dtype=object),
        finding_flight=("finding", np.array([s.flight for s in evidence.observations], dtype=int)),
    )
    result.attrs = derived_attributes(case, both[1], "update", warnings) | {"today": today}
    return result
