"""The cracks that a study's inspections have found, beside those that its cases expected."""

from __future__ import annotations

import collections
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.decision.study.evidence import inspected_locations
from riskengine.decision.study.inputs import Study
from riskengine.model.checks.findings import InspectedLocation
from riskengine.model.checks.outcomes import InspectionOutcome
from riskengine.model.records.base import Array

_SIZES_DRAWN = 60


class FoundCrack(NamedTuple):
    """One inspection that found a crack."""

    tail: str
    location: str
    hours: float
    """Airframe hours since new."""
    size: float | None
    """As measured, in the case's length."""
    is_repaired: bool
    is_in_part: bool
    """Whether this is the latest reading of a crack that is still there."""
    chance: float
    """The chance that the case gave that inspection of finding a crack at least so large. It is
    NaN for a later reading of a known crack."""


class LocationFindings(NamedTuple):
    """One location's inspections, across the fleet. Each part counts up to its first crack."""

    location: str
    aircraft: int
    inspections: int
    found: list[float]
    """The size of each crack when first found. It is NaN if it was not measured."""
    expected: float
    """The number of cracks that the case expected those inspections to find."""
    sizes: Array
    expected_larger: Array
    """The number expected of at least each of the `sizes`."""

    @property
    def chance(self) -> float:
        """The Poisson chance of finding at least as many as were found."""
        return float(special.gammainc(len(self.found), self.expected)) if self.found else 1.0


class FindingsToDate(NamedTuple):
    """A study's findings to date."""

    cracks: list[FoundCrack]
    """The least likely first."""
    locations: list[LocationFindings]


def _cracks(
    place: InspectedLocation, outcomes: Sequence[InspectionOutcome]
) -> Iterator[FoundCrack]:
    chances = {id(each.observation): each.chance for each in outcomes if each.observation.is_found}
    in_service = [each for each in place.lives()[-1].observations if each.is_found]
    for each in place.observations:
        if each.is_found:
            finding = each.finding
            is_repaired = finding.repair is not None
            yield FoundCrack(
                tail=place.tail,
                location=place.location,
                hours=finding.hours or each.flight * place.model.case.usage.hours_per_flight,
                size=finding.size,
                is_repaired=is_repaired,
                is_in_part=bool(in_service) and each is in_service[-1] and not is_repaired,
                chance=chances.get(id(each), math.nan),
            )


def _sizes_to_draw(places: Sequence[InspectedLocation]) -> Array:
    """From the smallest crack that is likely to be found, to past the largest that was."""
    observations = [each for place in places for each in place.observations]
    pods = set(filter(None, (each.pod for each in observations)))
    sizes = [each.finding.size or 0.0 for each in observations]
    sizes += [pod.size_found(0.3) for pod in pods]
    known = [size for size in sizes if 0 < size < math.inf] or [1.0]
    return np.geomspace(min(known) / 2, max(known) * 3, _SIZES_DRAWN)


def findings_to_date(study: Study) -> FindingsToDate:
    """Every crack that has been found, and each location's count against its case's."""
    by_name: dict[str, list[InspectedLocation]] = collections.defaultdict(list)
    for group, places in inspected_locations(study, every_row=True).items():
        by_name[group.location] += places
    cracks, locations = list[FoundCrack](), []
    for name, places in by_name.items():
        sizes, found = _sizes_to_draw(places), []
        # By the number of `sizes` that a crack reaches.
        expected = np.zeros(sizes.size + 1)
        for place in places:
            outcomes = place.outcomes()
            cracks += _cracks(place, outcomes)
            for each in outcomes:
                reached = np.searchsorted(sizes, each.sizes, side="right")
                expected += np.bincount(reached, each.found, expected.size)
                if each.observation.is_found:
                    found.append(each.observation.finding.size or math.nan)
        larger = np.cumsum(expected[::-1])[::-1]
        inspections = sum(len(place.observations) for place in places)
        locations.append(
            LocationFindings(name, len(places), inspections, found, larger[0], sizes, larger[1:])
        )
    cracks.sort(key=lambda crack: (math.isnan(crack.chance), np.nan_to_num(crack.chance)))
    return FindingsToDate(cracks, locations)
