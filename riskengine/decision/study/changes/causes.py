"""Why an aircraft's due date, rating or status moved.

The earlier study is turned into the later one in steps: its flying, its usage, its findings, the
inputs, and last the refit to the other aircraft's findings. The aircraft is solved after each step
that changes anything, and a step is a cause if that moves it. Where causes interact, their shares
depend on this order.
"""

from __future__ import annotations

import datetime
import functools
import itertools
import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from riskengine.core.errors import InputError
from riskengine.decision.aircraft.location import DAYS_IN_A_YEAR, Location
from riskengine.decision.study.changes.findings import ChangedFindings, finding_in_words
from riskengine.decision.study.changes.inputs import ChangedInput, changed_tracking
from riskengine.decision.study.changes.standing import Standing, solved_standing
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.refit import refitted
from riskengine.decision.study.usage import LocationUsage
from riskengine.model.sizes.eifs import Eifs

FLYING, USAGE, FINDING, INPUT, REFIT = "flying", "usage", "finding", "input", "refit"
_USAGE_KEYS = ("usage", "usage_log", "future_usage")
_usage_of = operator.attrgetter(*_USAGE_KEYS)

Sizes = Mapping[str, Eifs]


class Reason(NamedTuple):
    """One cause of a move."""

    cause: str
    """"flying", "usage", "finding", "input", "refit", or "release" for the program itself."""
    text: str
    """What changed, as a sentence."""
    inputs: Sequence[str] = ()
    """The names of the inputs that changed."""
    days_nearer: int | None = None
    """Its share of the move in the due date, if there is a date both before and after it."""


class _Step(NamedTuple):
    """One step towards the later study, with all that the aircraft is solved by after it."""

    reason: Reason
    study: Study
    aircraft: Aircraft
    sizes: Sizes


class AircraftPair(NamedTuple):
    """One aircraft in both studies, and what differs in its records."""

    before: Aircraft
    now: Aircraft
    findings: Sequence[ChangedFindings]
    inputs: Sequence[ChangedInput]


def _with_keys(old: Aircraft, new: Aircraft, keys: Sequence[str]) -> Aircraft:
    """The `old` aircraft, with some keys of each location as the `new` one has them."""
    by_name = {location.name: location for location in new.locations}
    locations = tuple(
        each.model_copy(update={key: getattr(by_name.get(each.name, each), key) for key in keys})
        for each in old.locations
    )
    return old.model_copy(update={"locations": locations})


class Causes:
    """Explains the moves between the study `before` and the study `now`."""

    def __init__(self, before: Study, now: Study) -> None:
        assert before.fleet is not None and now.fleet is not None
        self._before, self._now = before, now
        self._days = (now.fleet.date - before.fleet.date).days
        self._length = next(iter(now.cases.values())).units.length
        until = max(before.fleet.until, now.fleet.date + datetime.timedelta(days=1))
        fleet = before.fleet.replace(date=now.fleet.date, until=until)
        self._brought_to_today = before.model_copy(update={"fleet": fleet})

    @functools.cached_property
    def _sizes(self) -> tuple[Mapping[str, Sizes], Mapping[str, Sizes]]:
        """Each study's refitted initial sizes, by tail."""
        try:
            of_before: Mapping[str, Sizes] = refitted(self._before).sizes
        except InputError:
            of_before = {}  # An earlier release could refit what this one refuses.
        return of_before, refitted(self._now).sizes

    def reasons(self, pair: AircraftPair, before: Standing, now: Standing) -> list[Reason]:
        """Each cause of an aircraft's move, in the order of the steps."""
        steps = list(self._steps(pair))
        if not steps:
            text = "Its inputs are the same, but another release of the program solved them."
            return [Reason("release", text, days_nearer=now.days_nearer_than(before))]
        standings = [before, *map(_standing_after, steps[:-1]), now]
        has_new_crack = any(each.new_cracks for each in pair.findings)
        reasons = list(_with_shares(steps, standings, has_new_crack))
        # Flying is counted in whole flights, which alone can move a date by a day.
        others = [own for own in reasons if own.cause != FLYING or own.days_nearer not in (-1, 1)]
        return others or reasons

    def _steps(self, pair: AircraftPair) -> Iterator[_Step]:
        study, old, new = self._brought_to_today, pair.before, pair.now
        old_sizes, new_sizes = (each.get(new.tail, {}) for each in self._sizes)
        flown = old.model_copy(update={"hours": new.hours, "hours_per_year": new.hours_per_year})
        if flown != old or self._days:
            yield _Step(self._flying(old, new), study, flown, old_sizes)
        tracked = _with_keys(flown, new, _USAGE_KEYS)
        if tracked != flown:
            yield _Step(self._usage(flown, new), study, tracked, old_sizes)
        inspected = _with_keys(tracked, new, ["findings"])
        if inspected != tracked:
            yield _Step(self._findings(pair.findings), study, inspected, old_sizes)
        if pair.inputs:
            yield _Step(_changed_inputs(pair.inputs), self._now, new, old_sizes)
        if new_sizes != old_sizes:
            text = "The other aircraft's findings changed its initial sizes."
            yield _Step(Reason(REFIT, text), self._now, new, new_sizes)

    def _flying(self, old: Aircraft, new: Aircraft) -> Reason:
        flown, expected = new.hours - old.hours, old.hours_per_year * self._days / DAYS_IN_A_YEAR
        text = f"It flew {flown:,.0f} h, where {expected:,.0f} h were expected."
        if abs(flown - expected) < 1:
            text = f"It flew {flown:,.0f} h, as expected."
        if flown < 0:
            text = f"Its hours fell, from {old.hours:,.10g} to {new.hours:,.10g}."
        if new.hours_per_year != old.hours_per_year:
            rates = f"{old.hours_per_year:,.0f} to {new.hours_per_year:,.0f} h a year"
            text += f" Its flying rate went from {rates}."
        return Reason(FLYING, text)

    def _usage(self, flown: Aircraft, new: Aircraft) -> Reason:
        """`flown` has today's hours, but the earlier study's usage."""
        by_name = {location.name: location for location in new.locations}
        pairs = [(each, by_name.get(each.name, each)) for each in flown.locations]
        # Most logs are one for all locations, which then have one sentence.
        names_by_text: dict[str, list[str]] = {}
        for old, now in pairs:
            if _usage_of(old) != _usage_of(now):
                names_by_text.setdefault(self._usage_in_words(flown, old, now), []).append(old.name)
        texts = [
            f"It {text}" if len(names) == len(pairs) else f"At {', '.join(names)}, it {text}"
            for text, names in names_by_text.items()
        ]
        inputs = list(dict.fromkeys(each for pair in pairs for each in changed_tracking(*pair)))
        if inputs:
            texts.append(_changed_inputs(inputs).text)
        return Reason(USAGE, " ".join(texts), [each.name for each in inputs])

    def _usage_in_words(self, flown: Aircraft, old: Location, new: Location) -> str:
        expected = LocationUsage(self._before, flown, old)
        tracked = LocationUsage(self._before, flown, new.model_copy(update={"case": old.case}))
        now, before = (each.equivalent_hours(flown.hours) for each in (tracked, expected))
        text = f"has {now:,.0f} equivalent hours, where {before:,.0f} were expected."
        if abs(now - before) < 1:
            text = f"has {now:,.0f} equivalent hours, as expected."
        if f"{tracked.future:.3f}" != f"{expected.future:.3f}":
            text += f" Its future usage went from {expected.future:.3f} to {tracked.future:.3f}."
        return text

    def _findings(self, findings: Sequence[ChangedFindings]) -> Reason:
        sentences = []
        for label, key in (("Newly recorded", "added"), ("No longer recorded", "dropped")):
            phrases = [
                finding_in_words(record, own.now.name, self._length)
                for own in findings
                for record in getattr(own, key)
            ]
            if phrases:
                sentences.append(f"{label}: {'; '.join(phrases)}.")
        return Reason(FINDING, " ".join(sentences) or "The hours of a past inspection changed.")


def _with_shares(
    steps: Sequence[_Step], standings: Sequence[Standing | None], has_new_crack: bool
) -> Iterator[Reason]:
    """The reason of each step that moves the aircraft, or may. `standings` are around them."""
    for step, (start, end) in zip(steps, itertools.pairwise(standings), strict=True):
        if start is None or end is None:
            yield step.reason
        elif end.differs_from(start) or (step.reason.cause == FINDING and has_new_crack):
            yield step.reason._replace(days_nearer=end.days_nearer_than(start))


def _changed_inputs(inputs: Sequence[ChangedInput]) -> Reason:
    text = f"Changed: {'; '.join(each.in_words() for each in inputs)}."
    return Reason(INPUT, text, [each.name for each in inputs])


def _standing_after(step: _Step) -> Standing | None:
    """None where a mix of old and new is not a valid study, as when a finding needs a new POD."""
    try:
        return solved_standing(step.study, step.aircraft, step.sizes)
    except InputError:
        return None
