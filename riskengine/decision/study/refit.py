"""Initial sizes that are fitted to a fleet's own findings, as a time to crack size.

The findings are fitted twice, and `life_posterior.py` keeps each fit's uncertainty.

- The full fit believes each POD and sizing error. It gives the best estimate and its 90% range.
- The cautious fit is that of `fit eifs`. It gives a clear inspection no credit below its a90, since
  cracks that a case did not foresee may also mean that inspections find less than their POD says.

At each initial size, the risk takes whichever fit makes a larger flaw more likely.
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
from riskengine.decision.study.life_posterior import LifeModel, LifePosterior, RefittedSizes
from riskengine.model.checks.findings import InspectedLocation
from riskengine.model.checks.outcomes import Discrete, FindingsModel
from riskengine.model.distributions import Tabulated
from riskengine.model.service.history import Observation
from riskengine.model.service.pod import TabulatedPod
from riskengine.model.sizes.regressed import age_reaching

# Unless σ is given, the full fit's is uncertain: its ln has this standard deviation.
# Findings that contradict a case's initial sizes also put their scatter in doubt.
_DOUBT_OF_SIGMA = 0.2
_SIGMA_SCORES = Discrete.normal(-3, 3, 0.5)
# The case's scatter is measured from its median flaw to the one at this score, 1 in 1,000.
_RARE_SCORE = float(special.ndtri(0.999))
# The sizing error of a measurement that is taken as exact.
_EXACT = 1e-3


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
    """The standard deviation of ln time: as given, or else as the case implies."""
    median_hours: float
    """The median time to `crack`, by the cautious fit."""
    best_median_hours: float
    """The same, by the full fit."""
    median_hours_range: tuple[float, float]
    """The range that holds the true median with a chance of 90%, by the full fit."""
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
        fit = fit_to_findings(study.refit, places)
        if fit is None:
            statement = "No crack was found, so the refit leaves the initial sizes as given."
            diagnostic = Diagnostic("refit-without-cracks", statement, [group.location])
            result.diagnostics.append(diagnostic)
        else:
            _add_group(result, study, group, fit)
    return result


class GroupFit:
    """Both fits to the findings on one group's original parts."""

    def __init__(
        self, places: Sequence[InspectedLocation], sizes: RefittedSizes, description: LocationFit
    ) -> None:
        self.description, self.pooled, self._sizes = description, sizes.table(), sizes
        self._index_of = {place.tail: index for index, place in enumerate(places)}
        self._cracked = {place.tail for place in places if place.has_crack}

    def sizes_for(self, tail: str) -> Tabulated | None:
        """An aircraft's initial sizes, by the others' findings. None if they have no crack."""
        if self._cracked == {tail}:
            return None
        if tail in self._index_of:
            return self._sizes.table(without=self._index_of[tail])
        return self.pooled


def fit_to_findings(keys: Refit, places: Sequence[InspectedLocation]) -> GroupFit | None:
    """The fit to one location's findings on many aircraft, or None if they have no crack."""
    # A repaired part and a renewed one say nothing of the original parts on other aircraft.
    originals = [
        place._replace(observations=observations)
        for place in places
        if (observations := place.lives()[0].to_first_crack)
    ]
    if not any(place.has_crack for place in originals):
        return None
    try:
        return _fitted(keys, originals)
    except InputError as error:
        raise InputError(error.problem, error.fix, f"refit.{error.field}".rstrip(".")) from None


def _add_group(result: Refitted, study: Study, group: Group, fit: GroupFit) -> None:
    result.fits.append(fit.description)
    result.pooled[group] = fit.pooled
    for aircraft in study.tails:
        is_in_group = any((each.name, each.case) == group for each in aircraft.locations)
        if is_in_group and (sizes := fit.sizes_for(aircraft.tail)) is not None:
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


def _fitted(keys: Refit, places: Sequence[InspectedLocation]) -> GroupFit:
    """Both fits to the findings on one group's original parts."""
    model = places[0].model
    crack, detectable = _sizes_assumed(keys, places)
    _check_curve(model, crack)
    sigma = keys.sigma or _implied_sigma(model, crack)
    lognormal = LifeModel(crack, detectable or crack, True, Discrete(np.array([sigma]), np.ones(1)))
    cautious = LifePosterior(
        [_read_cautiously(each, crack, detectable) for each in places], lognormal
    )
    full = LifePosterior(places, lognormal if keys.sigma else _like_the_case(model, lognormal))

    hours = model.case.usage.hours_per_flight
    low, best, high = (hours * each for each in full.median_at((0.05, 0.5, 0.95)))
    description = LocationFit(
        location=places[0].location,
        inspected=len(places),
        cracked=sum(place.has_crack for place in places),
        crack=crack,
        detectable=detectable,
        sigma=sigma,
        median_hours=hours * cautious.median_at([0.5])[0],
        best_median_hours=best,
        median_hours_range=(low, high),
        given_median_hours=hours * _given_time(model, crack, score=0.0),
    )
    return GroupFit(places, RefittedSizes([full, cautious]), description)


def _sizes_assumed(keys: Refit, places: Sequence[InspectedLocation]) -> tuple[float, float | None]:
    """The size that times are taken to, and the size that a clear inspection rules out."""
    observations = [each for place in places for each in place.observations]
    detectable = keys.detectable or _largest_a90(observations)
    crack = keys.crack or max(each.finding.size or 0.0 for each in observations) or detectable
    if crack is None:
        problem = "is needed, since no crack was measured"
        raise InputError(problem, "give the size of those that were found", "crack")
    return crack, detectable


def _check_curve(model: FindingsModel, crack: float) -> None:
    if not model.curve.grows:
        raise InputError("needs a crack that grows", "give the case a growth rate above 0")
    if crack > model.curve.last_size:
        unit, last = model.case.units.length, model.curve.last_size
        problem = f"{crack:g} {unit} is past the growth curve's last size, {last:g} {unit}"
        raise InputError(problem, "check its unit, or extend the curve", "crack")


def _read_cautiously(
    place: InspectedLocation, crack: float, detectable: float | None
) -> InspectedLocation:
    """A part's last finding alone, read as `fit eifs` reads it.

    A crack is of the size measured, or else of the size `crack`. A clear inspection rules out the
    sizes from `detectable` up, and no others.
    """
    last = place.observations[-1]
    if last.is_found:
        exact = last.finding.replace(
            size=last.finding.size or crack, sizing_sd=None, sizing_sigma=_EXACT
        )
        last = dataclasses.replace(last, finding=exact, pod=None)
    elif detectable is not None:
        step = TabulatedPod.from_dict({"table": [[detectable, 1.0], [2 * detectable, 1.0]]})
        last = dataclasses.replace(last, pod=step)
    return place._replace(observations=[dataclasses.replace(last, correlation=0.0)])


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


def _implied_sigma(model: FindingsModel, crack: float) -> float:
    """The scatter of ln time to `crack`, between the case's median and its 1-in-1,000 flaw.

    σ = ln(T_median / T_rare) / Φ⁻¹(0.999)
    """
    of_median, of_rare = _given_time(model, crack, 0.0), _given_time(model, crack, _RARE_SCORE)
    if not (math.isfinite(of_median) and 0 < of_rare < 0.99 * of_median):
        fix = "give the scatter of ln time to crack size, such as 0.25"
        raise InputError("cannot be taken from the case's initial sizes", fix, "sigma")
    return float(math.log(of_median / of_rare) / _RARE_SCORE)


def _like_the_case(model: FindingsModel, lognormal: LifeModel) -> LifeModel:
    """A normal time, with about the case's own scatter.

    Flaws that are all some times larger take about the same number of flights off every time.
    A lognormal would shrink the scatter with the median, and so understate the largest flaws.
    """
    median, rare = (_given_time(model, lognormal.crack, score) for score in (0.0, _RARE_SCORE))
    sigmas = (median - rare) / _RARE_SCORE * np.exp(_DOUBT_OF_SIGMA * _SIGMA_SCORES.values)
    return lognormal._replace(is_lognormal=False, sigmas=Discrete(sigmas, _SIGMA_SCORES.weights))
