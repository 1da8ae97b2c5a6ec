"""A report's verdict, and how one location's is reached."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from riskengine.report.page import chance, counted, hours, listed
from riskengine.report.reading import STANDARD_ERRORS, Reading

Status = Literal["exceeded", "unproven", "within", "estimate"]
_LABELS = {
    "exceeded": "limit exceeded",
    "unproven": "not shown to be within the limit",
    "within": "within the limit",
    "estimate": "an estimate, held against no limit",
}


@dataclass(frozen=True)
class Verdict:
    """The answer that opens a report, about the per-flight `limit`.

    `status` is "exceeded" if any method's value is above the limit. It is "within" only if every
    flight was searched, every value converged, and none is within its error of the limit.
    Otherwise it is "unproven". A simulation has no limit, and is an "estimate". `details` support
    the `headline`, and `caveats` qualify it.
    """

    status: Status
    limit: float | None
    headline: str
    details: tuple[str, ...]
    caveats: tuple[str, ...]

    @property
    def label(self) -> str:
        """The status in words."""
        return _LABELS[self.status]


def when(reading: Reading, flight: int) -> str:
    """A flight, with its hours."""
    return f"flight {flight:,} ({hours(flight * reading.case.usage.hours_per_flight)} hours)"


def may_exceed(reading: Reading, method: str, limit: float) -> bool:
    """Whether any value, with its error, is above the limit. An unknown error may be."""
    runs = reading.runs(method)
    return not all((run["sfpof"] + reading.margin(run) <= limit).all() for run in runs)


def _surely_exceeds(reading: Reading, method: str, limit: float) -> bool:
    runs = reading.runs(method)
    return any((run["sfpof"] - reading.margin(run) > limit).any() for run in runs)


def status_of(reading: Reading, method: str, limit: float) -> Status:
    """One method against one limit."""
    found = reading.surveys[method]
    if found.peak > limit:
        return "exceeded"
    if not found.is_exact or reading.unconverged(method) or may_exceed(reading, method, limit):
        return "unproven"
    return "within"


def _doubts(reading: Reading, limit: float) -> Iterator[str]:
    if reading.unsearched:
        points = counted(reading.result.sizes["flight"], "report point")
        yield (
            f"The curve was seen at {points} only, because {reading.unsearched}. On other flights "
            "it may be higher, and cross a limit sooner."
        )
        stops = {flight for flight, _ in reading.case.inspection_events()}
        unseen = stops - set(reading.result["flight"].values.tolist())
        if unseen := {flight for flight in unseen if flight < reading.horizon}:
            yield (
                f"Risk peaks just before an inspection, and {len(unseen):,} of those flights "
                f"went unreported, the first being {when(reading, min(unseen))}."
            )
    missed = {method: reading.unconverged(method) for method in reading.surveys}
    if shown := [f"{method} on {counted(n, 'flight')}" for method, n in missed.items() if n]:
        yield f"Values did not converge to the target accuracy: {listed(shown)}."
    error = f"{STANDARD_ERRORS} standard errors" if reading.is_sampled else "its numerical error"
    for level in reading.limits:
        if close := [
            method
            for method in reading.surveys
            if may_exceed(reading, method, level) and not _surely_exceeds(reading, method, level)
        ]:
            which = "the limit" if level == limit else "the higher limit"
            yield (
                f"By {listed(close)}, a value is within {error} of {which} of {level:g}, so the "
                "true risk may be on either side of it."
            )


def _details(reading: Reading, statuses: dict[str, Status]) -> Iterator[str]:
    surveys = reading.surveys
    method = max(surveys, key=lambda name: surveys[name].peak)
    worst, scope = surveys[method], " at a report point" if reading.unsearched else ""
    yield (
        f"The highest risk{scope} is {chance(worst.peak)} per flight, by {method}, on "
        f"{when(reading, worst.peak_flight)}."
    )
    under = [name for name, status in statuses.items() if status != "exceeded"]
    if 0 < len(under) < len(statuses):
        yield f"The methods disagree: no value by {listed(under)} is above the limit."
    if reading.today:
        yield (
            f"Today is {when(reading, reading.today)}. The verdict covers the life from new, "
            "past flights included; riskengine update gives the risk from today on."
        )


def judge(reading: Reading) -> Verdict:
    """Hold every method of a result against its lowest limit. The worst of them decides."""
    limit, surveys = reading.limits[0], reading.surveys
    statuses = {method: status_of(reading, method, limit) for method in surveys}
    crossings = {name: at for name, found in surveys.items() if (at := found.first_above[limit])}
    named, end = f"the limit of {limit:g} per flight", when(reading, reading.horizon)
    status: Status
    if crossings:
        first = min(crossings.values())
        methods = listed(name for name, flight in crossings.items() if flight == first)
        time = f"{'at or before' if reading.unsearched else 'on'} {when(reading, first)}"
        status, headline = "exceeded", f"The risk first exceeds {named} {time}, by {methods}."
    elif "unproven" in statuses.values():
        status = "unproven"
        headline = (
            f"No computed value up to {end} is above {named}, but that does not show that every "
            "flight is within it."
        )
    else:
        status = "within"
        headline = f"The risk is within {named} on every flight up to {end}, by {listed(surveys)}."
    details, doubts = _details(reading, statuses), _doubts(reading, limit)
    return Verdict(status, limit, headline, tuple(details), tuple(doubts))
