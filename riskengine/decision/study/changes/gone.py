"""What an aircraft or a location took with it when it left the sheet, or was spelt anew."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from riskengine.core.diagnostics import Diagnostic, Severity
from riskengine.core.spelling import section
from riskengine.core.text import first_few, listed
from riskengine.decision.aircraft.location import DAYS_IN_A_YEAR, Location
from riskengine.decision.study.changes.actions import LAPSED, PastAction
from riskengine.decision.study.changes.findings import finding_in_words, is_same_crack
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study

# Between two studies, an aircraft may have flown this many times its planned hours.
_MOST_FLYING = 3
_MOST_NAMED = 3


def _spelling(tail: str) -> tuple[str, str]:
    """A tail's letters and its number, without letter case, punctuation or leading zeros."""
    return re.sub(r"[\W\d_]", "", tail.casefold()), re.sub(r"\D", "", tail).lstrip("0")


def _look_alike(gone: Aircraft, added: Aircraft, years: float) -> bool:
    """Whether two may be one aircraft, by their tails or by hours that follow on."""
    old, new = _spelling(gone.tail), _spelling(added.tail)
    has_same_number = bool(old[1]) and old[1] == new[1]
    flown, rounding = added.hours - gone.hours, 0.01 * gone.hours
    most = _MOST_FLYING * years * max(gone.hours_per_year, added.hours_per_year) + rounding
    return old == new or (flown >= -rounding and (has_same_number or flown <= most))


def _left_open(gone: Aircraft, actions: Sequence[PastAction], length: str) -> list[str]:
    """Its unrepaired cracks, and the actions that it had still to do, as phrases."""
    cracks = ((each.known_crack(), each.name) for each in gone.locations)
    phrases = [finding_in_words(crack, name, length) for crack, name in cracks if crack]
    names = (each.action for each in actions if (each.tail, each.status) == (gone.tail, LAPSED))
    return phrases + [f"the open action “{name}”" for name in dict.fromkeys(names)]


def _of_one_aircraft(
    tail: str, left_open: Sequence[str], alike: Sequence[str], added: Sequence[str]
) -> Iterator[Diagnostic]:
    statement = "It has gone from the fleet sheet"
    statement += f" with {listed(left_open)}." if left_open else "."
    if alike:
        statement += (
            f" By its tail or its hours, it may be the added {first_few(alike, _MOST_NAMED)}, "
            "whose records are not checked against it. If so, spell the tail as the last study "
            f"did. If not, give a reason for tail-may-be-respelt in {section('[accept]')}."
        )
        severity: Severity = "blocking" if left_open else "warning"
        yield Diagnostic("tail-may-be-respelt", statement, [tail], severity=severity)
    elif left_open:
        if added:
            statement += f" Check that it is not the added {first_few(added, _MOST_NAMED)}."
        statement += " If it still flies, put it back."
        yield Diagnostic("aircraft-gone-with-work-open", statement, [tail])


def _only_in(study: Study, other: Study) -> list[Aircraft]:
    tails = {each.tail for each in other.tails}
    return [each for each in study.tails if each.tail not in tails]


def _locations_only_in(aircraft: Aircraft, other: Aircraft) -> list[Location]:
    names = {each.name for each in other.locations}
    return [each for each in aircraft.locations if each.name not in names]


def gone_aircraft_diagnostics(
    before: Study, now: Study, actions: Sequence[PastAction], length: str
) -> Iterator[Diagnostic]:
    """A tail that is spelt anew is gone and added, so nothing holds it against its past."""
    assert before.fleet is not None and now.fleet is not None
    years = (now.fleet.date - before.fleet.date).days / DAYS_IN_A_YEAR
    added = _only_in(now, before)
    for gone in _only_in(before, now):
        left_open = _left_open(gone, actions, length)
        alike = [each.tail for each in added if _look_alike(gone, each, years)]
        yield from _of_one_aircraft(gone.tail, left_open, alike, [each.tail for each in added])


def gone_location_diagnostics(before: Aircraft, now: Aircraft, length: str) -> Iterator[Diagnostic]:
    """A location that has gone loses its crack, unless one with a new name has that crack."""
    moved = [record for each in _locations_only_in(now, before) for record in each.findings]
    for gone in _locations_only_in(before, now):
        crack = gone.known_crack()
        if crack and not any(is_same_crack(crack, each) for each in moved):
            statement = (
                f"The last study had {finding_in_words(crack, gone.name, length)}, and this one "
                "has neither that location nor that crack. Put them back, with any repair."
            )
            yield Diagnostic("crack-no-longer-recorded", statement, [now.tail], severity="blocking")
