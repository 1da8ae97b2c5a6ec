"""How one aircraft's findings differ between two studies."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from riskengine.core.diagnostics import Diagnostic
from riskengine.decision.aircraft.history import SAME_SIZE, SAME_TIME
from riskengine.decision.aircraft.location import InspectionRecord, Location
from riskengine.decision.study.fleet import Aircraft


class ChangedFindings(NamedTuple):
    """The findings at one location that are in only one of two studies."""

    before: Location | None
    """The location in the earlier study, if it was there."""
    now: Location
    added: list[InspectionRecord]
    dropped: list[InspectionRecord]

    @property
    def new_cracks(self) -> list[InspectionRecord]:
        """The cracks and the readings that are new. The repair of a known crack is neither."""
        has_known_crack = self.before is not None and self.before.known_crack() is not None
        return [
            each
            for each in self.added
            if each.is_crack
            and not any(is_same_crack(each, old) for old in self.dropped)
            and (each.size is not None or not has_known_crack)
        ]

    @property
    def lost_cracks(self) -> list[InspectionRecord]:
        """The cracks that only the earlier study has."""
        return [
            each
            for each in self.dropped
            if each.is_crack and not any(is_same_crack(each, new) for new in self.added)
        ]


def is_same_crack(one: InspectionRecord, other: InspectionRecord) -> bool:
    """Whether two records are of one reading, though only one of them may have its repair."""
    is_same_size = math.isclose(one.size or 0.0, other.size or 0.0, rel_tol=SAME_SIZE)
    is_near = math.isclose(one.hours, other.hours, rel_tol=SAME_TIME)
    return one.is_crack and other.is_crack and is_same_size and is_near


def _is_restated(old: InspectionRecord, new: InspectionRecord, hours_then: float) -> bool:
    """Whether a record is an old one with other hours, as those estimated from a date will be."""
    is_near = math.isclose(old.hours, new.hours, rel_tol=SAME_TIME)
    return is_near and new.hours < hours_then and new == old.replace(hours=new.hours)


def compare_findings(before: Aircraft | None, now: Aircraft) -> list[ChangedFindings]:
    """One entry for each location that the aircraft has now."""
    if before is None:
        return [ChangedFindings(None, each, list(each.findings), []) for each in now.locations]
    earlier = {location.name: location for location in before.locations}
    return [_compared(earlier.get(each.name), each, before.hours) for each in now.locations]


def _compared(before: Location | None, now: Location, hours_then: float) -> ChangedFindings:
    old = before.findings if before else ()
    added, dropped = [], [each for each in old if each not in now.findings]
    for each in now.findings:
        if each in old:
            continue
        restated = [own for own in dropped if _is_restated(own, each, hours_then)]
        if restated:
            dropped.remove(restated[0])
        else:
            added.append(each)
    return ChangedFindings(before, now, added, dropped)


def finding_in_words(record: InspectionRecord, location: str, length: str) -> str:
    """A finding as a phrase, such as "a crack of 3.1 mm at the spar, at 8,333 h, repaired"."""
    what = "no crack found"
    if record.size is not None:
        what = f"a crack of {record.size:.4g} {length}"
    elif record.repaired:
        what = "a repair"
    where = f" at {location}" if location else ""
    ending = ""
    if record.size is not None:
        ending = ", repaired" if record.repaired else ", still in the part"
    return f"{what}{where} ({record.hours:,.0f} h{ending})"


def lost_crack_diagnostics(own: ChangedFindings, length: str) -> Iterator[Diagnostic]:
    """A sheet that holds only the last inspection forgets a crack when the next is entered."""
    known = own.before.known_crack() if own.before else None
    for crack in own.lost_cracks:
        is_followed = any(each.is_crack and each.hours >= crack.hours for each in own.now.findings)
        is_forgotten = crack == known and not is_followed
        effect = (
            "No repair is recorded, so the risk is far too low if it is still there."
            if is_forgotten
            else "Keep it in an inspection log, since it is evidence about the whole fleet."
        )
        statement = (
            f"The last study had {finding_in_words(crack, '', length)}, and this one does not. "
            f"{effect}"
        )
        yield Diagnostic(
            "crack-no-longer-recorded",
            statement,
            [own.now.name],
            severity="blocking" if is_forgotten else "warning",
        )
