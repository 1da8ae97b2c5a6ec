"""The words of one location's verdict. `judged.py` holds the rules that decide its status."""

from __future__ import annotations

from collections.abc import Iterator

from riskengine.core.text import counted, listed
from riskengine.report.answer import Status, Verdict
from riskengine.report.answers.overturns import Trial, with_assumptions
from riskengine.report.answers.risk.judged import JudgedCurve
from riskengine.report.words import chance
from riskengine.solver.curve.base import STANDARD_ERRORS


def judge(judged: JudgedCurve, tries_assumptions: bool = True) -> Verdict:
    """Hold every method of a result against its lowest limit. The worst of them decides.

    With `tries_assumptions`, further runs find the assumptions that would overturn the verdict.
    """
    limit = judged.limits[0]
    statuses = {method: judged.status(method, limit) for method in judged.methods}
    crossings = _crossings(judged, limit)
    the_limit = f"the limit of {limit:g} per flight"
    start = "from today" if judged.first > 1 else "up"
    span = f"{start} to {judged.clock.at(judged.horizon)}"
    status: Status
    if crossings:
        status = "exceeded"
        headline = _exceeded_headline(judged, crossings, the_limit)
    elif "unproven" in statuses.values():
        status = "unproven"
        headline = (
            f"No computed value {span} is above {the_limit}, but that does not show that every "
            "flight is within it."
        )
    else:
        status = "within"
        headline = f"The risk is within {the_limit} on every flight {span}, by {listed(statuses)}."
    caveats = (*_unseen_flights(judged), *_unconverged_values(judged), *_close_values(judged))
    verdict = Verdict(status, limit, headline, tuple(_details(judged, statuses)), caveats)
    if not tries_assumptions or judged.unsearched:
        return verdict
    trial = Trial("", [judged.case], judged.methods, judged.first, judged.horizon, limit)
    return with_assumptions(verdict, [trial])


def _crossings(judged: JudgedCurve, limit: float) -> dict[str, int]:
    """The first flight above the limit, for each method that has one."""
    flights = {method: judged.first_above(method, limit) for method in judged.methods}
    return {method: flight for method, flight in flights.items() if flight is not None}


def _exceeded_headline(judged: JudgedCurve, crossings: dict[str, int], the_limit: str) -> str:
    earliest = min(crossings.values())
    methods = listed(method for method, flight in crossings.items() if flight == earliest)
    if judged.first > 1 and earliest == judged.first:
        return f"The risk is already above {the_limit} on the next flight, by {methods}."
    when = judged.clock.on(earliest)
    if judged.unsearched:
        when = f"at or before {judged.clock.at(earliest)}"
    return f"The risk first exceeds {the_limit} {when}, by {methods}."


def _details(judged: JudgedCurve, statuses: dict[str, Status]) -> Iterator[str]:
    method, peak = max(judged.peaks.items(), key=lambda item: item[1].value)
    highest = "The highest risk at a report point" if judged.unsearched else "The highest risk"
    yield (
        f"{highest} is {chance(peak.value)} per flight, by {method}, "
        f"{judged.clock.on(peak.flight)}."
    )
    under = [name for name, status in statuses.items() if status != "exceeded"]
    if 0 < len(under) < len(statuses):
        yield f"The methods disagree: no value by {listed(under)} is above the limit."
    if judged.first > 1:
        yield _about_the_past(judged)


def _about_the_past(judged: JudgedCurve) -> str:
    clock, limit = judged.clock, judged.limits[0]
    sentence = f"Today is {clock.at(clock.today)}, and only the flights to come are judged."
    flights = [judged.curve.first_above(each, limit, 1, clock.today) for each in judged.methods]
    crossings = [flight for flight in flights if flight is not None]
    if crossings:
        sentence += f" Some past flights were above the limit, from {clock.at(min(crossings))}."
    return sentence


def _unseen_flights(judged: JudgedCurve) -> Iterator[str]:
    """The caveats about flights that the result says nothing of."""
    clock = judged.clock
    if clock.today >= judged.horizon:
        yield (
            f"Today is {clock.at(clock.today)}, so every flight that was analysed is in the past. "
            "Give a later horizon. It counts from new, not from today."
        )
    if not judged.unsearched:
        return
    points = counted(judged.report_flights.size, "report point")
    yield (
        f"The risk is known at {points} only, because {judged.unsearched}. On other flights it "
        "may be higher, and cross a limit sooner."
    )
    inspected = {flight for flight, _ in judged.case.inspection_events()}
    unreported = inspected - set(judged.report_flights.tolist())
    missed_peaks = [flight for flight in unreported if judged.first <= flight < judged.horizon]
    if missed_peaks:
        yield (
            f"Risk peaks just before an inspection, and {len(missed_peaks):,} of those flights "
            f"went unreported, the first being {clock.at(min(missed_peaks))}."
        )


def _unconverged_values(judged: JudgedCurve) -> Iterator[str]:
    places = []
    for method in judged.methods:
        flight = judged.first_unconverged(method)
        if flight is not None:
            places.append(f"{method}, first {judged.clock.on(flight)}")
    if places:
        yield f"Values did not converge to the target accuracy: {'; '.join(places)}."


def _close_values(judged: JudgedCurve) -> Iterator[str]:
    """A caveat for each limit that lies within some value's margin."""
    margin = f"{STANDARD_ERRORS} standard errors" if judged.is_sampled else "its numerical error"
    for limit in judged.limits:
        methods = [
            method
            for method in judged.methods
            if not judged.surely_exceeds(method, limit) and judged.may_exceed(method, limit)
        ]
        if methods:
            which = "the limit" if limit == judged.limits[0] else "the higher limit"
            yield (
                f"By {listed(methods)}, a value is within {margin} of {which} of {limit:g}, so the "
                "true risk may be on either side of it."
            )
