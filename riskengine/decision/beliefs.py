"""What an aircraft's findings say of its part, and what chance the model gave to each of them."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.model.scatter import is_random
from riskengine.model.service.history import Observation
from riskengine.model.sizes.posterior import Posterior
from riskengine.model.wander import has_wander
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import beliefs
from riskengine.solver.quadrature.wander import beliefs as wandering


class PartToday(NamedTuple):
    """Quantiles of the part in service, given the findings but not survival.

    Of several locations it is the one with the latest crack, and of its cracks the largest.
    """

    initial_size: Array
    size: Array
    growth_rate: Array
    corroding: float | None = None
    """The chance that corrosion has started, if the case has any."""


def _is_one_crack_alone(case: Case) -> bool:
    """Whether a location has one crack, and other locations' findings say nothing of it."""
    shares_factors = any(is_random(getattr(case.scatter, key, None)) for key in ("usage", "stress"))
    return not case.has_coupled_cracks and not (shares_factors and case.layout.locations > 1)


def part_today(case: Case, shares: Array) -> PartToday:
    """The quantiles that have these `shares` below them."""
    if _is_one_crack_alone(case):
        belief = wandering.belief if has_wander(case) else beliefs.belief
        found = belief(Plan.of(case.location_groups()[0].case), case.today, shares)
        return PartToday(found.initial_size, found.size, found.growth_rate)
    from riskengine.solver.sampling.parts import believed_parts, weighted_quantiles

    parts = believed_parts(case, case.today + 1)
    initial_size, size, growth_rate = (
        weighted_quantiles(values, parts.weights, shares)
        for values in (parts.initial_sizes, parts.largest_sizes, parts.speeds)
    )
    corroding = float(parts.weights @ parts.is_corroding)
    has_corrosion = "corrosion" in case.beyond_one_curve()
    return PartToday(initial_size, size, growth_rate, corroding if has_corrosion else None)


def finding_chances(case: Case) -> list[float]:
    """The chance that the model gave to each past outcome, knowing only the earlier ones.

    It is the chance at one location, by that location's findings: the one that has the crack, or
    else one that was inspected.
    """
    assert case.history is not None
    hours = case.usage.hours_per_flight
    chances = [math.nan] * len(case.history.inspection)
    for _, alone in case.location_groups():
        assert alone.history is not None
        observations = alone.history.observations(hours)
        if alone.has_coupled_cracks:
            own = [_sampled_chance(alone, observations, each) for each in observations]
        else:
            own = _chances_of_one_crack(Plan.of(alone))
        for index, each in enumerate(observations):
            if each.is_found or (each.finding.probability and math.isnan(chances[index])):
                chances[index] = own[index]
    return chances


def _chances_of_one_crack(plan: Plan) -> list[float]:
    """A plan may have all its findings folded into its initial size already. Here each part goes
    back to its prior size, so that the solver meets the findings one at a time."""
    if has_wander(plan.case):
        return [outcome.chance for outcome in wandering.outcomes(plan)]
    epochs = []
    for epoch in plan.epochs:
        main, *others = epoch.parts
        if isinstance(main.size, Posterior):
            main = dataclasses.replace(main, size=main.size.prior)
        has_findings = bool(epoch.life_evidence)
        epochs.append(dataclasses.replace(epoch, parts=(main, *others), is_joint=has_findings))
    return beliefs.outcome_chances(plan.with_epochs(epochs), plan.case.today)


def _is_of_largest_crack(case: Case, every: tuple[Observation, ...], seen: Observation) -> bool:
    """Whether no other crack of the part was known before this finding."""
    fitted = max(
        each.start for each in case.epochs() if each.is_renewed and each.start < seen.flight
    )
    earlier = [each for each in every if fitted < each.flight < seen.flight]
    known = {each.finding.place for each in earlier if each.is_found}
    return case.layout.cracks == 1 or known <= ({seen.finding.place} if seen.is_found else set())


def _known_before(case: Case, flight: int) -> Case:
    """The case with only what was known before cracks were looked for after a flight."""
    assert case.history is not None
    history, hours = case.history, case.usage.hours_per_flight
    earlier = history.replace(
        inspection=[each for each in history.inspection if each.flight(hours) < flight],
        corrosion=[each for each in history.corrosion if each.flight(hours) <= flight],
    )
    return case.model_copy(update={"history": earlier})


def _sampled_chance(case: Case, every: tuple[Observation, ...], seen: Observation) -> float:
    """The chance of one outcome for the part's largest crack, or NaN if it is about another."""
    from riskengine.solver.sampling.parts import believed_parts

    if not _is_of_largest_crack(case, every, seen):
        return math.nan
    parts = believed_parts(_known_before(case, seen.flight), seen.flight)
    chances = seen.detection(parts.largest_sizes, parts.latent_scores)
    if seen.finding.size is not None:
        chances = chances * special.ndtr(-seen.finding.residual(parts.largest_sizes))
    return float(np.clip(parts.weights @ chances, 0.0, 1.0))
