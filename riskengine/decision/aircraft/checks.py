"""Where the records of one location could make its risk too low, or earn less than was meant."""

from __future__ import annotations

import math
from collections.abc import Iterator

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.spelling import section
from riskengine.decision.aircraft.builder import CaseBuilder
from riskengine.decision.aircraft.history import SAME_SIZE, SAME_TIME, finding_name, is_crack
from riskengine.model.service.history import Finding
from riskengine.model.service.inspection import to_flight
from riskengine.model.sizes.ttcs import Ttcs

# A finding this near to a scheduled inspection is taken to be that inspection's. It is a share of
# the time since new for a past inspection, and of the interval for the next one.
_NEAR_SCHEDULED = 0.1


def location_diagnostics(builder: CaseBuilder, today: int) -> list[Diagnostic]:
    """Every warning about a location's records. Its aircraft has flown `today` flights."""
    diagnostics = [
        *builder.record_diagnostics,
        *_check_today(builder, today),
        *_check_modifications(builder, today),
    ]
    if builder.recorded is not None:
        diagnostics += _check_schedule(builder, today)
        diagnostics += _check_independence(builder)
        diagnostics += _check_fitted_sizes(builder)
    return diagnostics


def crack_removal(subject: str = "") -> Diagnostic:
    """The warning that a modification with a flaw size of its own is done to a cracked part."""
    statement = (
        "The modification gives the part a new flaw, so it is taken to remove the known crack, "
        "however large that is. Check that it does."
    )
    return Diagnostic("modification-removes-crack", statement, [subject])


def _check_today(builder: CaseBuilder, today: int) -> Iterator[Diagnostic]:
    """A history with findings is one aircraft's, and that aircraft cannot have grown younger."""
    for history in (builder.base.history, builder.recorded):
        if history is None or not history.inspection:
            continue
        if history.flight(builder.hours_per_flight) > today:
            statement = (
                f"The {section('[history]')} that holds its findings is of an aircraft with more "
                "hours than this one. Its findings still count. Correct the hours, or check that "
                "the history is this aircraft's."
            )
            yield Diagnostic("history-later-than-today", statement)
            return


def _check_modifications(builder: CaseBuilder, today: int) -> Iterator[Diagnostic]:
    if not builder.base.modification:
        return
    hours_per_flight, crack = builder.hours_per_flight, builder.known_crack()
    for number, change in enumerate(builder.base.modification, start=1):
        flight, field = change.flight(hours_per_flight), f"modification[{number}]"
        if flight <= today:
            statement = (
                "This modification of the case falls before today, so it is taken as done. If it "
                "was not done on this aircraft, give the aircraft a case without it."
            )
            yield Diagnostic("past-modification-assumed", statement, [field])
        if crack and change.size is not None and flight >= crack.flight(hours_per_flight):
            yield crack_removal(field)


def _scheduled_flights(builder: CaseBuilder, today: int) -> list[int]:
    """The flights of the location's scheduled inspections, past ones and those soon to come."""
    hours_per_flight, planned = builder.hours_per_flight, builder.location.planned
    if planned is not None:
        return [to_flight(hours, hours_per_flight) for hours, _ in planned]
    far_enough = math.ceil(today / (1 - _NEAR_SCHEDULED)) + 1
    flights = []
    for kind in builder.base.inspection:
        flights += kind.flight_numbers(hours_per_flight, far_enough)
    return flights


def _check_schedule(builder: CaseBuilder, today: int) -> Iterator[Diagnostic]:
    """Compare the findings with the inspections that were scheduled, before and after today."""
    scheduled, first_ahead = _scheduled_flights(builder, today), builder.first_scheduled_flight()
    past = [flight for flight in scheduled if flight < first_ahead]
    ahead = [flight for flight in scheduled if flight >= first_ahead]
    recorded = [finding.flight(builder.hours_per_flight) for finding in builder.findings]
    if _lacks_a_finding(past, recorded, is_own_list=builder.location.planned is not None):
        statement = (
            "An inspection that was scheduled for today or earlier has no finding, so it earns no "
            "credit. If it was done, record what it found."
        )
        yield Diagnostic("past-inspection-without-finding", statement)
    if ahead and recorded:
        interval = min(ahead) - max(past, default=0)
        if min(ahead) - max(recorded) <= _NEAR_SCHEDULED * interval:
            statement = (
                "Its last inspection was shortly before the next scheduled one, and both count. "
                "If that was the scheduled one, done early, the risk is too low: list the times "
                "that remain in the sheet's inspections column."
            )
            yield Diagnostic("inspection-done-early", statement)


def _lacks_a_finding(past: list[int], recorded: list[int], *, is_own_list: bool) -> bool:
    """Whether one of the `past` scheduled flights has no finding among the `recorded` ones."""
    if is_own_list:
        return not all(_has_finding_near(flight, recorded) for flight in past)
    # A sheet often records only the last inspection, so only that one of the case's is looked for.
    return max(recorded, default=0) < max(past, default=0) * (1 - _NEAR_SCHEDULED)


def _has_finding_near(flight: int, recorded: list[int]) -> bool:
    return any(abs(each - flight) <= _NEAR_SCHEDULED * flight for each in recorded)


def _check_independence(builder: CaseBuilder) -> Iterator[Diagnostic]:
    clear = [finding for finding in builder.findings if not is_crack(finding)]
    if len(clear) > 1 and builder.history is not None and builder.history.correlation is None:
        statement = (
            "Its clear inspections are taken to miss a crack independently. If what hides a crack "
            f"once can hide it again, give a correlation in a study's {section('[fleet]')} or in "
            f"the case's {section('[history]')}."
        )
        yield Diagnostic("clear-inspections-independent", statement)


def _check_fitted_sizes(builder: CaseBuilder) -> Iterator[Diagnostic]:
    """A crack that the initial sizes were fitted to should not update those sizes again."""
    eifs = builder.base.eifs
    if not isinstance(eifs, Ttcs):
        return
    for finding in builder.findings:
        if finding.size is not None and _was_fitted_to(eifs, finding, builder.hours_per_flight):
            statement = (
                f"The case's {section('[eifs]')} was fitted to this same crack, so it counts twice "
                f"for this aircraft. A study with {section('[refit]')} counts each crack once."
            )
            yield Diagnostic("crack-also-in-fit", statement, [finding_name(finding)])


def _was_fitted_to(eifs: Ttcs, crack: Finding, hours_per_flight: float) -> bool:
    source = eifs.source()
    if source.findings is None or source.anchor is not None:
        return False  # With an anchor, the findings are another fleet's, and give only a scatter.
    time: float = crack.flight(hours_per_flight)
    if source.time == "hours":
        time *= hours_per_flight
    return any(
        math.isclose(size, crack.size or 0.0, rel_tol=SAME_SIZE)
        and math.isclose(fitted_time, time, rel_tol=SAME_TIME)
        for fitted_time, size, _ in source.findings
    )
