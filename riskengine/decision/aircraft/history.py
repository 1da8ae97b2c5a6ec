"""One history from two records: a fleet sheet's findings, and those in the case's `[history]`.

Each finding multiplies the likelihood of the initial size. So a clear inspection that is listed
twice earns its credit twice, and the risk comes out far too low. A crack that is dropped does the
same. The rules here count each inspection once, and lose no crack:

| The two records | What counts |
| --- | --- |
| On one flight, and they agree | The sheet's |
| On one flight, and they differ | The crack, at its larger size. The sheet decides on repair. |
| The same outcome, at nearly the same time | One, at the earlier time |
| A crack left in place in one, and later nothing found in the other | Only the crack |

All but the first give a warning.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.spelling import section
from riskengine.model.case import Case
from riskengine.model.service.history import CorrosionFinding, Finding, History

# Two times that differ by no more than this share may be one time, rounded or estimated.
SAME_TIME = 0.02
# Two sizes that differ by no more than this share are one size, converted from another unit.
SAME_SIZE = 1e-3


class JoinedHistory(NamedTuple):
    """The history that a location's case takes."""

    history: History
    """Today, and each inspection once, in order of time."""
    diagnostics: list[Diagnostic]
    """Where the records repeated or contradicted each other."""


class _Listed(NamedTuple):
    """A finding, and the records that list it."""

    finding: Finding
    flight: int
    """The flight that it followed."""
    is_in_sheet: bool
    is_in_case: bool


def join_histories(recorded: History, case: Case) -> JoinedHistory:
    """Join what a sheet has `recorded` to the case's own history. Today is the sheet's."""
    joiner = _Joiner(case, recorded)
    findings = joiner.findings()
    pod = recorded.pod
    if pod is None and case.history is not None:
        pod = case.history.pod
    correlation = correlation_for(recorded.correlation, case)
    looks = _looks_for_corrosion(recorded, case)
    history = recorded.replace(
        pod=pod, correlation=correlation, inspection=findings, corrosion=looks
    )
    return JoinedHistory(history, joiner.diagnostics)


def _looks_for_corrosion(recorded: History, case: Case) -> list[CorrosionFinding]:
    """Those of both records. A look that both have counts once, and as seen if either saw it."""
    every = (*(case.history.corrosion if case.history else ()), *recorded.corrosion)
    hours = case.usage.hours_per_flight
    seen_last = sorted(every, key=lambda look: look.seen)
    return list({(look.flight(hours), look.location): look for look in seen_last}.values())


def correlation_for(given: float | None, case: Case) -> float | None:
    """The correlation of misses: as given, or else the case's history's or first inspection's."""
    if given is not None:
        return given
    if case.history is not None and case.history.correlation is not None:
        return case.history.correlation
    return case.inspection[0].correlation if case.inspection else None


def is_crack(finding: Finding) -> bool:
    """Whether a finding is of a crack, measured or not."""
    return finding.size is not None or finding.repair is not None


def finding_name(finding: Finding) -> str:
    """What a message calls a finding, in the unit that it was given in."""
    if finding.hours is None:
        return f"the finding at flight {finding.flights:,}"
    return f"the finding at {finding.hours:,.10g} h"


def _is_same_size(one: Finding, other: Finding) -> bool:
    """A repair whose crack was not measured agrees with any size."""
    if one.size is None or other.size is None:
        return True
    return math.isclose(one.size, other.size, rel_tol=SAME_SIZE)


def _are_apart(one: Finding, other: Finding) -> bool:
    """Whether both say where they were, and those places differ."""
    places = [(each.location, each.hole, each.side) for each in (one, other)]
    return all(map(any, places)) and places[0] != places[1]


def _is_same_outcome(one: Finding, other: Finding) -> bool:
    is_same_repair = (one.repair is None) == (other.repair is None)
    is_same_crack = is_crack(one) == is_crack(other) and not _are_apart(one, other)
    return is_same_crack and is_same_repair and _is_same_size(one, other)


def _may_be_one(one: _Listed, other: _Listed) -> bool:
    """Whether two findings may be one inspection, whose time was written in two ways."""
    allowed = max(SAME_TIME * max(one.flight, other.flight), 1)
    is_near = abs(one.flight - other.flight) <= allowed
    return is_near and _is_same_outcome(one.finding, other.finding)


def _combined(of_sheet: Finding, of_case: Finding) -> Finding:
    """Two records of one inspection. The case's fills in what the sheet's leaves out."""
    if is_crack(of_case) and not is_crack(of_sheet):
        return of_case
    changes = {
        "pod": of_sheet.pod or of_case.pod,
        "probability": min(of_sheet.probability, of_case.probability),
    }
    if is_crack(of_sheet) == is_crack(of_case):
        for key in ("location", "hole", "side", "others_inspected"):
            if getattr(of_sheet, key) is None:
                changes[key] = getattr(of_case, key)
    is_larger = (of_case.size or 0.0) > (of_sheet.size or 0.0) * (1 + SAME_SIZE)
    if is_larger:
        changes.update(
            size=of_case.size, sizing_sd=of_case.sizing_sd, sizing_sigma=of_case.sizing_sigma
        )
    return of_sheet.replace(**changes)


class _Joiner:
    """Applies the rules at the top of this module to one location, and keeps their warnings."""

    def __init__(self, case: Case, recorded: History) -> None:
        self._case, self._recorded = case, recorded
        self._hours_per_flight = case.usage.hours_per_flight
        self.diagnostics: list[Diagnostic] = []

    def findings(self) -> list[Finding]:
        """Each inspection once, in order of time."""
        listed = self._without_repeats(self._in_order(self._recorded.inspection, is_in_sheet=True))
        own = self._case.history
        if own is not None and own.inspection:
            with_pods = [each.replace(pod=each.pod or own.pod) for each in own.inspection]
            listed = self._with_those_of_case(listed, self._in_order(with_pods, is_in_sheet=False))
            listed = list(self._without_overlooked_cracks(listed))
        self._warn_of_close_pairs(listed)
        return [each.finding for each in listed]

    def _warn(self, code: str, statement: str, finding: Finding) -> None:
        self.diagnostics.append(Diagnostic(code, statement, [finding_name(finding)]))

    def _in_order(self, findings: Sequence[Finding], *, is_in_sheet: bool) -> list[_Listed]:
        listed = [
            _Listed(finding, finding.flight(self._hours_per_flight), is_in_sheet, not is_in_sheet)
            for finding in findings
        ]
        return sorted(listed, key=lambda each: each.flight)

    def _without_repeats(self, listed: list[_Listed]) -> list[_Listed]:
        """A sheet and its log can round one time to neighbouring flights."""
        kept: list[_Listed] = []
        for each in listed:
            if kept and each.flight - kept[-1].flight <= 1:
                earlier, later = kept[-1].finding, each.finding
                if _is_same_outcome(earlier, later) and earlier.pod == later.pod:
                    kept[-1] = kept[-1]._replace(finding=_combined(earlier, later))
                    self._warn_of_repeat(earlier, later)
                    continue
            kept.append(each)
        return kept

    def _warn_of_repeat(self, counted: Finding, dropped: Finding) -> None:
        statement = (
            f"It is taken to be the same inspection as {finding_name(counted)}, and counts once. "
            "Remove one of the two records, or give both the same time."
        )
        self._warn("inspection-recorded-twice", statement, dropped)

    def _with_those_of_case(self, of_sheet: list[_Listed], of_case: list[_Listed]) -> list[_Listed]:
        """Pair each of the case's findings with the sheet's record of it, or else add it."""
        listed = list(of_sheet)
        # Those on the very same flight are paired first, so that no neighbour takes their place.
        unpaired = [each for each in of_case if not self._pair_on_flight(listed, each)]
        added = [each for each in unpaired if not self._pair_nearby(listed, each)]
        if of_sheet:
            statement = (
                f"It is in the case's {section('[history]')} but not in the fleet sheet, and "
                "counts as a further inspection. If the sheet has it at another time, or it is "
                "another aircraft's, remove it from the case."
            )
            for each in added:
                self._warn("finding-only-in-case", statement, each.finding)
        return sorted([*listed, *added], key=lambda each: each.flight)

    def _pair_on_flight(self, listed: list[_Listed], of_case: _Listed) -> bool:
        """Merge a finding into the one of `listed` that is on its flight, if there is one."""
        indexes = [index for index, each in enumerate(listed) if each.flight == of_case.flight]
        indexes = [i for i in indexes if not _are_apart(listed[i].finding, of_case.finding)]
        if not indexes:
            return False
        alike = [i for i in indexes if is_crack(listed[i].finding) == is_crack(of_case.finding)]
        index = (alike or indexes)[0]
        of_sheet = listed[index].finding
        self._warn_of_disagreement(of_sheet, of_case.finding)
        combined = _combined(of_sheet, of_case.finding)
        listed[index] = listed[index]._replace(finding=combined, is_in_case=True)
        return True

    def _warn_of_disagreement(self, of_sheet: Finding, of_case: Finding) -> None:
        if is_crack(of_sheet) != is_crack(of_case):
            point, choice = "whether a crack was found", "The crack counts."
        elif not _is_same_size(of_sheet, of_case):
            point, choice = "the size of the crack", "The larger size counts."
        elif not _is_same_outcome(of_sheet, of_case):
            point, choice = "whether the crack was repaired", "The sheet's word counts."
        elif not is_crack(of_sheet) and of_sheet.pod not in (None, of_case.pod):
            point, choice = "the POD", "The POD for the sheet's inspections counts."
        else:
            return
        statement = (
            f"The fleet sheet and the case's {section('[history]')} disagree on {point}. {choice} "
            "Correct one of them."
        )
        self._warn("records-disagree", statement, of_sheet)

    def _pair_nearby(self, listed: list[_Listed], of_case: _Listed) -> bool:
        """Merge a finding into the nearest of `listed` that may be the same inspection, if any.

        The earlier time is the safe one: a crack has then had longer to grow since.
        """
        indexes = [
            index
            for index, each in enumerate(listed)
            if not each.is_in_case and _may_be_one(each, of_case)
        ]
        if not indexes:
            return False
        index = min(indexes, key=lambda index: abs(listed[index].flight - of_case.flight))
        earlier, later = sorted((listed[index], of_case), key=lambda each: each.flight)
        combined = _combined(listed[index].finding, of_case.finding)
        combined = combined.replace(hours=earlier.finding.hours, flights=earlier.finding.flights)
        listed[index] = _Listed(combined, earlier.flight, is_in_sheet=True, is_in_case=True)
        self._warn_of_repeat(earlier.finding, later.finding)
        return True

    def _without_overlooked_cracks(self, listed: list[_Listed]) -> Iterator[_Listed]:
        """Finding nothing says nothing of a crack that only the other record knows to be there.

        A sheet's reader applies this rule within the sheet. Within a case, the engineer has
        listed both findings on purpose.
        """
        crack: _Listed | None = None
        for each in listed:
            if is_crack(each.finding):
                crack = each if each.finding.repair is None else None
            elif crack is not None and self._overlooks(each, crack):
                statement = (
                    f"Finding nothing earns no credit, since {finding_name(crack.finding)} is a "
                    "crack that no record repairs. If it was repaired, record that."
                )
                self._warn("crack-never-repaired", statement, each.finding)
                continue
            yield each

    def _overlooks(self, clear: _Listed, crack: _Listed) -> bool:
        """Whether the two are from different records, and the crack was still in the part."""
        for change in self._case.modification:
            is_between = crack.flight <= change.flight(self._hours_per_flight) < clear.flight
            if is_between and change.size is not None:
                return False
        return (crack.is_in_sheet or clear.is_in_sheet) and (crack.is_in_case or clear.is_in_case)

    def _warn_of_close_pairs(self, listed: list[_Listed]) -> None:
        if any(_may_be_one(one, other) for one, other in itertools.pairwise(listed)):
            statement = (
                f"Two inspections have the same finding, and are within {SAME_TIME:.0%} of each "
                "other in time. Both count. If they are one inspection that is recorded twice, "
                "the risk is too low: remove one."
            )
            self.diagnostics.append(Diagnostic("inspections-close-together", statement))
