"""Initial sizes that are fitted to a fleet's own findings, as a lognormal time to crack size.

`life_posterior.py` has the fit. This module chooses what is fitted together, and what is assumed.
"""

from __future__ import annotations

import collections
import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.decision.study.evidence import Group, Inspected, inspected_locations
from riskengine.decision.study.inputs import Refit, Study
from riskengine.decision.study.life_posterior import LifePosterior
from riskengine.model.checks.findings import InspectedLocation
from riskengine.model.checks.outcomes import FindingsModel, Nodes
from riskengine.model.distributions import Tabulated
from riskengine.model.service.history import Observation
from riskengine.model.service.pod import TabulatedPod
from riskengine.model.sizes.regressed import age_reaching

# Unless σ is given, it is lognormal about the value that the case implies, with this spread.
# Findings that contradict a case's initial sizes also put their scatter in doubt.
_DOUBT_OF_SIGMA = 0.2
_SIGMA_SCORES = Nodes.normal(-3, 3, 0.25)


class LocationFit(NamedTuple):
    """The fit to all of one location's findings. Sizes are in the case's length."""

    location: str
    inspected: int
    """How many aircraft were inspected there."""
    cracked: int
    crack: float
    """The size that times are taken to."""
    detectable: float | None
    """The size that a clear inspection rules out: as given, or else the largest a90."""
    sigma: float
    """The standard deviation of ln time: as given, or else its posterior mean."""
    median_hours: float
    """The fitted median time to `crack`."""
    median_hours_range: tuple[float, float]
    """The range that holds the true median with a chance of 90%."""
    first_percent_hours_range: tuple[float, float]
    """The same, for the time by which 1% of the parts reach `crack`."""
    given_median_hours: float
    """The median time by the case's own initial sizes."""


class Refitted(NamedTuple):
    """A fleet's refit."""

    sizes: dict[str, dict[str, Tabulated]]
    """Initial sizes, by tail and location. A location that is not here keeps its case's."""
    pooled: dict[Group, Tabulated]
    """The initial sizes by all of each group's findings."""
    fits: list[LocationFit]
    diagnostics: list[Diagnostic]


class AutomaticRefit(NamedTuple):
    """A fleet with nothing done, under a refit that its study did not ask for."""

    over_limit: list[str]
    """The tails that are over the limit today."""
    coming_due: list[str]
    """The others that come due by the end date."""
    expected_failures: float
    """By the end date."""
    fits: list[LocationFit]

    def to_dict(self) -> dict[str, object]:
        """The form that a result and `--json` hold."""
        return self._asdict() | {"fits": [fit._asdict() for fit in self.fits]}


def refitted(study: Study, inspected: Inspected | None = None) -> Refitted:
    """Initial sizes from the fleet's findings, if the study asks for them.

    An aircraft's own findings update it through its history, so its sizes are fitted to the other
    aircraft alone. Where those have no crack, it keeps the case's.
    """
    result = Refitted(collections.defaultdict(dict), {}, [], [])
    if study.refit is None or study.fleet is None:
        return result
    inspected = inspected or inspected_locations(study)
    result.diagnostics.extend(_of_cracks_left_out(study, inspected))
    for group, places in inspected.items():
        # A repaired part and a renewed one say nothing of the original parts on other aircraft.
        originals = [
            place._replace(observations=observations)
            for place in places
            if (observations := place.lives()[0].to_first_crack)
        ]
        if not any(place.has_crack for place in originals):
            statement = "No crack was found, so the refit leaves the initial sizes as given."
            diagnostic = Diagnostic("refit-without-cracks", statement, [group.location])
            result.diagnostics.append(diagnostic)
            continue
        try:
            _add_group(result, study, group, _fitted(study.refit, originals))
        except InputError as error:
            raise InputError(error.problem, error.fix, f"refit.{error.field}".rstrip(".")) from None
    return result


class _GroupFit(NamedTuple):
    places: Sequence[InspectedLocation]
    posterior: LifePosterior
    description: LocationFit


def _add_group(result: Refitted, study: Study, group: Group, fit: _GroupFit) -> None:
    result.fits.append(fit.description)
    result.pooled[group] = fit.posterior.initial_sizes()
    index_of = {place.tail: index for index, place in enumerate(fit.places)}
    cracked = {place.tail for place in fit.places if place.has_crack}
    for aircraft in study.tails:
        is_in_group = any((each.name, each.case) == group for each in aircraft.locations)
        if not is_in_group or cracked == {aircraft.tail}:
            continue
        sizes = result.pooled[group]
        if aircraft.tail in index_of:
            sizes = fit.posterior.initial_sizes(without=index_of[aircraft.tail])
        result.sizes[aircraft.tail][group.location] = sizes


def _of_cracks_left_out(study: Study, inspected: Inspected) -> Iterator[Diagnostic]:
    """A crack bears only on the aircraft that share its case."""
    cases_by_location = collections.defaultdict(set)
    for aircraft in study.tails:
        for location in aircraft.locations:
            cases_by_location[location.name].add(location.case)
    for location_name, names in cases_by_location.items():
        places = [each for name in names for each in inspected.get(Group(location_name, name), ())]
        if len(names) > 1 and any(place.has_crack for place in places):
            statement = (
                "The aircraft take different cases here, and the refit pools only those that "
                "share one. So a crack found on one aircraft does not raise the risk of all the "
                "others. Give them one case, and put their findings in the fleet sheet."
            )
            yield Diagnostic("refit-not-pooled", statement, [location_name])


def _fitted(keys: Refit, places: Sequence[InspectedLocation]) -> _GroupFit:
    """The fit to the findings on one group's original parts."""
    model = places[0].model
    observations = [each for place in places for each in place.observations]
    detectable = keys.detectable or _largest_a90(observations)
    crack = keys.crack or max(each.finding.size or 0.0 for each in observations) or detectable
    if crack is None:
        problem = "is needed, since no crack was measured"
        raise InputError(problem, "give the size of those that were found", "crack")
    _check_curve(model, crack)
    if keys.detectable:
        places = [_ruling_out(keys.detectable, place) for place in places]
    sigmas = Nodes(np.array([keys.sigma]), np.ones(1)) if keys.sigma else _sigmas(model, crack)
    posterior = LifePosterior(places, crack, sigmas)

    hours = model.case.usage.hours_per_flight
    low, median, high = (hours * each for each in posterior.time_range(0.5, (0.05, 0.5, 0.95)))
    early, late = (hours * each for each in posterior.time_range(0.01, (0.05, 0.95)))
    description = LocationFit(
        location=places[0].location,
        inspected=len(places),
        cracked=sum(place.has_crack for place in places),
        crack=crack,
        detectable=detectable,
        sigma=posterior.sigma,
        median_hours=median,
        median_hours_range=(low, high),
        first_percent_hours_range=(early, late),
        given_median_hours=hours * _given_time(model, crack, score=0.0),
    )
    return _GroupFit(places, posterior, description)


def _check_curve(model: FindingsModel, crack: float) -> None:
    if not model.curve.grows:
        raise InputError("needs a crack that grows", "give the case a growth rate above 0")
    if crack > model.curve.last_size:
        problem = f"{crack:g} is past the growth curve's last size, {model.curve.last_size:g}"
        raise InputError(problem, "check its unit, or extend the curve", "crack")


def _ruling_out(detectable: float, place: InspectedLocation) -> InspectedLocation:
    """The same findings, with each clear inspection finding all cracks from `detectable` up."""
    step = TabulatedPod.from_dict({"table": [[detectable, 1.0], [2 * detectable, 1.0]]})
    observations = [
        each if each.is_found else dataclasses.replace(each, pod=step, correlation=0.0)
        for each in place.observations
    ]
    return place._replace(observations=observations)


def _largest_a90(observations: Sequence[Observation]) -> float | None:
    """The largest size at which a clear inspection's POD reaches 90%, if any does."""
    sizes = []
    for pod in {each.pod for each in observations if each.pod and not each.is_found}:
        landmarks = pod.landmarks(np.linspace(-4, 8, 49))
        tried = np.geomspace(landmarks[landmarks > 0].min(), landmarks.max(), 4000)
        sizes += tried[pod(tried) >= 0.9][:1].tolist()
    return max(sizes, default=None)


def _given_time(model: FindingsModel, crack: float, score: float) -> float:
    """The flights to `crack` from the case's initial size at a normal score."""
    start = model.curve.age(model.initial_size.from_score(score))
    return float(age_reaching(model.curve, crack) - start)


def _sigmas(model: FindingsModel, crack: float) -> Nodes:
    """The prior of σ. It centres on the scatter between the case's median and 1-in-1,000 flaws:

    σ = ln(T_median / T_rare) / Φ⁻¹(0.999)
    """
    rare_score = special.ndtri(0.999)
    of_median, of_rare = _given_time(model, crack, 0.0), _given_time(model, crack, rare_score)
    if not (math.isfinite(of_median) and 0 < of_rare < 0.99 * of_median):
        fix = "give the scatter of ln time to crack size, such as 0.25"
        raise InputError("cannot be taken from the case's initial sizes", fix, "sigma")
    sigma = math.log(of_median / of_rare) / rare_score
    return Nodes(sigma * np.exp(_DOUBT_OF_SIGMA * _SIGMA_SCORES.values), _SIGMA_SCORES.weights)
