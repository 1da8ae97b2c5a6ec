"""Findings on a part with several cracks: which location, and which crack, each one is about.

Finding nothing holds for every crack. Finding a crack holds for the one that it names, and says
that nothing was found at the rest. A crack that is known to be there earns no credit from either,
since "nothing" then means nothing new.
"""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.service.history import CorrosionFinding, Finding, History, Observation
from riskengine.model.service.pod import Pod

# A location that an inspection left out keeps a finding that earns no credit, so that every
# location numbers its findings alike. Such a finding must have a POD, but any will do.
_ANY_POD = {"distribution": "lognormal", "median": 1.0, "sigma": 1.0}


class Layout(NamedTuple):
    """Where a case has cracks. A single crack, or a pair, is at one hole."""

    locations: int = 1
    holes: int = 1
    """At each location."""
    sides: int = 1
    """The cracks at each hole."""

    @property
    def cracks(self) -> int:
        """The cracks at one location."""
        return self.holes * self.sides

    def crack_of(self, finding: Finding) -> int:
        """The index, along the row, of the crack that a finding names.

        By default it is at the middle hole, and faces another hole: no place is weaker than that.
        """
        hole = finding.hole or (self.holes + 1) // 2
        side = finding.side or (self.sides if hole < self.holes else 1)
        return (hole - 1) * self.sides + side - 1


class LocationHistory(NamedTuple):
    """Some locations that have the same findings."""

    locations: int
    """How many they are."""
    history: History
    """As it would be written for one of them alone."""


class CrackObservation(NamedTuple):
    """What one inspection showed of some of a part's cracks."""

    observation: Observation
    cracks: tuple[int, ...]
    """Their indexes along the row: the one that was found, or all those that showed nothing."""


def check_places(history: History, layout: Layout, hours_per_flight: float) -> None:
    """Refuse findings at places that the case lacks, and cracks that cannot be told apart."""
    counts = {"location": layout.locations, "hole": layout.holes, "side": layout.sides}
    for table in ("inspection", "corrosion"):
        for number, finding in enumerate(getattr(history, table), start=1):
            _check_numbers(finding, counts, f"history.{table}[{number}]")
    if layout == Layout():
        return
    cracks = [each for each in history.observations(hours_per_flight) if each.is_found]
    for key in (key for key, count in counts.items() if count > 1):
        _check_named_alike(cracks, key)
    _check_same_flight(cracks)
    if layout.cracks > 1:
        _check_repairs(cracks)


def _check_numbers(finding: Finding | CorrosionFinding, counts: dict[str, int], field: str) -> None:
    sections = {
        "location": section("[locations]"),
        "hole": section("[multi_site]"),
        "side": f"{section('[multi_site]')} or {section('[continuing_damage]')}",
    }
    for key, count in counts.items():
        number = getattr(finding, key, None) or 1
        if number > count:
            fix = f"give 1 to {count}" if count > 1 else f"remove it, or add {sections[key]}"
            problem = f"is {number}, but the case has only {count}"
            raise InputError(problem, fix, f"{field}.{key}")


def _check_named_alike(cracks: Sequence[Observation], key: str) -> None:
    unnamed = [each for each in cracks if getattr(each.finding, key) is None]
    if 0 < len(unnamed) < len(cracks):
        problem = f"is missing, though another crack that was found gives its {key}"
        fix = f"give every crack its {key}, so that each can be followed"
        raise InputError(problem, fix, f"{unnamed[0].field}.{key}")


def _check_same_flight(cracks: Sequence[Observation]) -> None:
    seen = set()
    for each in cracks:
        if (each.flight, each.finding.place) in seen:
            problem = "is a second crack in one inspection, and at the same place as the first"
            fix = "say where each crack is, by its location, hole or side"
            raise InputError(problem, fix, each.field)
        seen.add((each.flight, each.finding.place))


def _check_repairs(cracks: Sequence[Observation]) -> None:
    """A repair renews a whole pair or row, so it would wipe out any crack that is left there."""
    left: dict[tuple[int, int, int], Observation] = {}
    for _, same_flight in itertools.groupby(cracks, lambda each: each.flight):
        latest = {each.finding.place: each for each in same_flight}
        left |= latest
        repaired = {place[0] for place, each in latest.items() if each.finding.repair is not None}
        for place in [place for place in left if place[0] in repaired]:
            if (crack := left.pop(place)).finding.repair is None:
                raise InputError(
                    "is a crack that was left in place, but the repair of another renews the "
                    "whole pair or row",
                    "record its repair in the same inspection, or leave the other's repair out",
                    crack.field,
                )


def histories_by_location(
    history: History, layout: Layout, hours_per_flight: float
) -> list[LocationHistory]:
    """One for each location that a finding names, the latest crack's first, then the rest."""
    if layout.locations == 1:
        return [LocationHistory(1, history)]
    latest_first = [each.finding for each in history.observations(hours_per_flight)][::-1]
    numbers = [each.place[0] for each in latest_first if each.is_crack]
    numbers += [each.location for each in latest_first if each.location]
    numbers += [each.location for each in history.corrosion if each.location]
    counts = dict.fromkeys(numbers, 1)
    if len(counts) < layout.locations:
        counts[0] = layout.locations - len(counts)  # No location has the number 0.
    return [
        LocationHistory(count, _at_location(history, number, layout, hours_per_flight))
        for number, count in counts.items()
    ]


def _at_location(history: History, number: int, layout: Layout, hours: float) -> History:
    own = _credited(history, number, layout, hours)
    findings = [
        own.get(index) or _clear(finding, _ANY_POD, probability=0.0)
        for index, finding in enumerate(history.inspection)
    ]
    looks = (each for each in history.corrosion if each.location in (None, number))
    return history.replace(
        inspection=[each.replace(location=None) for each in findings],
        corrosion=[each.replace(location=None) for each in looks],
    )


def _credited(history: History, number: int, layout: Layout, hours: float) -> dict[int, Finding]:
    """The findings that count at one location, by their indexes in the history."""
    by_flight: dict[int, dict[int, Finding]] = collections.defaultdict(dict)
    for index, finding in enumerate(history.inspection):
        by_flight[finding.flight(hours)][index] = finding
    credited: dict[int, Finding] = {}
    has_known_crack = False
    for flight in sorted(by_flight):
        own = _findings_at(by_flight[flight], number, history.pod)
        cracks = {index: each for index, each in own.items() if each.is_crack}
        # A pair or a row has other cracks, for which finding nothing still counts.
        is_only_crack_known = layout.cracks == 1 and (has_known_crack or bool(cracks))
        credited |= cracks if is_only_crack_known else own
        if cracks:
            has_known_crack = not any(each.repair for each in cracks.values())
    return credited


def _is_at(finding: Finding, number: int) -> bool:
    is_at_every_location = not (finding.is_crack or finding.location)
    return is_at_every_location or finding.place[0] == number


def _findings_at(given: dict[int, Finding], number: int, pod: Pod | None) -> dict[int, Finding]:
    """Of the findings after one flight, by their indexes, those that hold for one location."""
    if own := {index: each for index, each in given.items() if _is_at(each, number)}:
        return own
    for index, each in given.items():
        if each.is_crack and each.covers_others and (each.pod or pod):
            return {index: _clear(each, each.pod, each.probability)}
    return {}


def _clear(finding: Finding, pod: object, probability: float) -> Finding:
    """Nothing found, at the time of another finding."""
    time = {"flights": finding.flights, "hours": finding.hours}
    return Finding.from_dict({**time, "pod": pod, "probability": probability})


def by_crack(
    observations: Iterable[Observation], layout: Layout, pod: Pod | None
) -> Iterator[CrackObservation]:
    """The findings on one pair or row, in order of time. `pod` is that of the history."""
    if layout.cracks == 1:
        yield from (CrackObservation(each, (0,)) for each in observations)
        return
    known: set[int] = set()
    for _, group in itertools.groupby(observations, lambda each: each.flight):
        same_flight = list(group)
        for each in same_flight:
            if each.is_found:
                known.add(layout.crack_of(each.finding))
                yield CrackObservation(each, (layout.crack_of(each.finding),))
        if rest := tuple(sorted(set(range(layout.cracks)) - known)):
            yield from (CrackObservation(each, rest) for each in _nothing_else(same_flight, pod))


def _nothing_else(same_flight: Sequence[Observation], pod: Pod | None) -> list[Observation]:
    """What says that no new crack was found: a clear finding, or else one that found a crack."""
    if clear := [each for each in same_flight if not each.is_found and each.finding.probability]:
        return clear
    for each in (each for each in same_flight if each.is_found):
        own = each.finding.pod or pod
        if own is not None and each.finding.covers_others:
            finding = _clear(each.finding, own, probability=1.0)
            return [Observation(each.flight, finding, own, each.field, each.correlation)]
    return []
