"""Whether what inspections have found contradicts the case: on one aircraft, or across a fleet.

Among many inspections, some unlikely findings are bound to occur. So each test allows for how many
were made. A fleet that really follows its case is blocked less than 1% of the time.
"""

from __future__ import annotations

import collections
import heapq
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.spelling import section
from riskengine.model.case import Case
from riskengine.model.checks.outcomes import Discrete, FindingsModel, InspectionOutcome, PartLife
from riskengine.model.distributions import Distribution
from riskengine.model.service.history import Finding, Observation
from riskengine.model.service.places import Layout
from riskengine.model.usage import UsagePath

# One finding blocks only if it had a lower chance than this. An aircraft is often analysed because
# it is the worst of many, so 1 in 1,000 is no surprise.
_VERY_UNLIKELY = 1e-4
# A fleet is blocked if a finding's chance, or a count's, times the number tested is below these.
_FALSE_ALARMS_BY_FINDING, _FALSE_ALARMS_BY_COUNT = 0.002, 0.002
# A count that is not enough to block gets a warning below this chance.
_SURPRISING = 0.01
# Cracks are counted at the size of each of this many of the largest, and at any size.
_LARGEST_TESTED = 5
# Where no crack was found, the only surprise can be a miss on one of the oldest parts.
OLDEST_TESTED = 3
# The grids of `outcomes.py` resolve no smaller chance.
_SMALLEST_CHANCE = 1e-15
_SIZING_ERRORS = Discrete.normal(-6, 6, 0.5)


class InspectedLocation(NamedTuple):
    """One location on one aircraft, with its past inspections."""

    tail: str
    location: str
    model: FindingsModel
    observations: Sequence[Observation]
    usage: UsagePath = UsagePath.steady()
    """Its own usage, besides any factor that the model's case has."""
    initial_size: Distribution | None = None
    """Its initial sizes, if they are not the case's."""

    @property
    def has_crack(self) -> bool:
        """Whether any inspection found one."""
        return any(each.is_found for each in self.observations)

    def lives(self) -> list[PartLife]:
        """Its inspections, by the part that they were made on."""
        original, *later = self.model.lives(self.observations)
        return [original._replace(size=self.initial_size or original.size), *later]

    def outcomes(self) -> list[InspectionOutcome]:
        """The outcome of each inspection of each of those parts, up to its first crack."""
        return [each for life in self.lives() for each in self.model.outcomes(life, self.usage)]


def finding_diagnostics(case: Case) -> list[Diagnostic]:
    """The findings in a case's own history that it makes very unlikely."""
    if case.history is None or not case.history.inspection:
        return []
    found = list(place_diagnostics(case))
    for _, alone in case.location_groups():
        assert alone.history is not None
        observations = alone.history.observations(case.usage.hours_per_flight)
        place = InspectedLocation("", "", FindingsModel(alone), observations)
        found += _unlikely_findings(place, place.outcomes(), _VERY_UNLIKELY / case.layout.locations)
    return found


def place_diagnostics(case: Case) -> Iterator[Diagnostic]:
    """What is assumed of the cracks found, where the case has more than one."""
    cracks = [each for each in case.history.inspection if each.is_crack] if case.history else []
    has_places = any(each.location or each.hole or each.side for each in cracks)
    if len(cracks) > 1 and case.layout != Layout() and not has_places:
        statement = (
            "Cracks were found more than once, and none says where. They are all taken to be at "
            "one place. If they are different cracks, give each its location, hole or side."
        )
        yield Diagnostic("crack-place-assumed", statement, ["history"])
    if case.layout.cracks > 1 and any(each.repair is not None for each in cracks):
        statement = (
            "A past repair is taken to have renewed every crack of the pair or the row. If only "
            "one hole was reworked, the risk is too low."
        )
        yield Diagnostic("repair-renews-all-cracks", statement, ["history"])


def fleet_diagnostics(places: Sequence[InspectedLocation]) -> list[Diagnostic]:
    """Where a fleet's findings contradict its cases. Locations of one name are counted together."""
    inspections = sum(len(place.observations) for place in places)
    threshold = min(_VERY_UNLIKELY, _FALSE_ALARMS_BY_FINDING / max(inspections, 1))
    by_location = collections.defaultdict(list)
    for place in places:
        by_location[place.location].append(place)
    diagnostics: list[Diagnostic] = []
    for alike in by_location.values():
        has_crack = any(place.has_crack for place in alike)
        tested = alike if has_crack else heapq.nlargest(OLDEST_TESTED, alike, key=_age)
        outcomes = [place.outcomes() for place in tested]
        for place, own in zip(tested, outcomes, strict=True):
            diagnostics += _unlikely_findings(place, own, threshold)
        if has_crack and len(alike) > 1:
            diagnostics += _excess_cracks(alike, list(itertools.chain(*outcomes)), len(by_location))
    return diagnostics


def _age(place: InspectedLocation) -> float:
    return place.usage.by(place.observations[-1].flight)


def _unlikely_findings(
    place: InspectedLocation, outcomes: Sequence[InspectionOutcome], threshold: float
) -> Iterator[Diagnostic]:
    chances = [(each.observation, each.chance) for each in outcomes]
    # Among several cracks, finding nothing means nothing new.
    for life in place.lives() if place.model.cracks == 1 else ():
        chances += _misses_of_a_known_crack(life)
    for observation, chance in chances:
        if chance < threshold:
            yield _contradiction(place, observation, chance)


def _misses_of_a_known_crack(life: PartLife) -> Iterator[tuple[Observation, float]]:
    """The chance of each clear inspection after a measured crack, had that not even grown."""
    crack = None
    for each in life.observations:
        if each.is_found:
            crack = None if each.finding.repair else each.finding
        elif crack is not None:
            sizes = crack.true_sizes(_SIZING_ERRORS.values)
            yield each, float(each.detection(sizes) @ _SIZING_ERRORS.weights)


def _in_words(chance: float) -> str:
    return f"under {_SMALLEST_CHANCE:g}" if chance < _SMALLEST_CHANCE else f"only {chance:.0e}"


def _contradiction(place: InspectedLocation, observation: Observation, chance: float) -> Diagnostic:
    case, finding = place.model.case, observation.finding
    found, like_it = "nothing", "nothing"
    if finding.size is not None:
        found, like_it = f"a crack of {finding.size:g} {case.units.length}", "one so large"
    elif finding.is_crack:
        found, like_it = "a crack", "one"
    if finding.repair is not None:
        found += ", since repaired"
    hours = finding.hours or observation.flight * case.usage.hours_per_flight
    statement = (
        f"The inspection at {hours:,.10g} h found {found}. If the case is right, its chance of "
        f"finding {like_it} was {_in_words(chance)}. Check the finding, then "
        f"{section('[eifs]')}, {section('[growth]')} and the POD."
    )
    subjects = [place.tail, place.location] if place.tail else [observation.field]
    diagnostic = Diagnostic("finding-contradicts-case", statement, subjects[-1:])
    return diagnostic.about(*subjects[:-1])


class _CrackCount(NamedTuple):
    """`found` cracks were of `size` or more, or of any size, where the case expects `expected`."""

    chance: float
    """The Poisson chance of finding at least that many."""
    found: int
    expected: float
    size: float | None


def _crack_counts(outcomes: Sequence[InspectionOutcome]) -> Iterator[_CrackCount]:
    cracks = [each.observation.finding for each in outcomes if each.observation.is_found]
    measured = sorted((each for each in cracks if each.size), key=lambda each: -(each.size or 0))
    tests: list[tuple[int, Finding | None]] = list(enumerate(measured[:_LARGEST_TESTED], start=1))
    if len(cracks) > len(tests):
        tests.append((len(cracks), None))
    sizes = np.concatenate([each.sizes for each in outcomes])
    found = np.concatenate([each.found for each in outcomes])
    whole_fleet = outcomes[0]._replace(sizes=sizes, found=found)
    for count, smallest in tests:
        expected = whole_fleet.chance_of_crack(smallest)
        chance = float(special.gammainc(count, expected))
        yield _CrackCount(chance, count, expected, smallest.size if smallest else None)


def _excess_cracks(
    places: Sequence[InspectedLocation], outcomes: Sequence[InspectionOutcome], locations: int
) -> Iterator[Diagnostic]:
    """Whether one of a fleet's `locations` has shown more or larger cracks than its case allows."""
    counts = list(_crack_counts(outcomes))
    worst = min(counts, key=lambda count: count.chance)
    if worst.chance >= _SURPRISING:
        return
    length = places[0].model.case.units.length
    size = f" of {worst.size:g} {length} or more" if worst.size else ""
    statement = (
        f"Of {len(places):,} aircraft inspected, {worst.found:,} had a crack{size}, where the case "
        f"expects {worst.expected:.2g}. The chance of that is {_in_words(worst.chance)}. Its "
        "initial sizes or its growth may be too mild for the other aircraft."
    )
    blocks = worst.chance * len(counts) * locations < _FALSE_ALARMS_BY_COUNT
    yield Diagnostic(
        "more-cracks-than-expected",
        statement,
        [places[0].location],
        severity="blocking" if blocks else "warning",
    )
