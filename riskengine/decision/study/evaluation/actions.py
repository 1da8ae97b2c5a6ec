"""What an option asks to be done to one aircraft by the end date, and what each thing costs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from riskengine.decision.study.evaluation.evaluator import AircraftPlan
from riskengine.decision.study.evaluation.location import CAMPAIGN, WHEN_DUE
from riskengine.decision.study.evaluation.timeline import Timeline
from riskengine.decision.study.inputs import Prices, Study, changed_sections
from riskengine.decision.study.options import Restriction, Scoped, Timed
from riskengine.decision.study.results import StudyAction


class InspectionVisit(NamedTuple):
    """One inspection of an aircraft, at however many of its locations."""

    flight: int
    """The flight that it follows."""
    name: str
    """`CAMPAIGN`, `WHEN_DUE`, or the name of one of the case's inspections."""


def inspection_visits(study: Study, plan: AircraftPlan) -> list[InspectionVisit]:
    """Each inspection that is done by the end date, and before the aircraft retires."""
    timeline = plan.timeline
    last = min(plan.end, timeline.retires_after - 1)
    visits = []
    for events in plan.events:
        for kind in events.inspections:
            # An aircraft may be waiting on the ground, at the end date, for a later turn.
            if kind.name == CAMPAIGN and plan.campaign_day > study.days:
                continue
            flights = kind.flight_numbers(timeline.hours_per_flight, plan.end)
            visits += [InspectionVisit(flight, kind.name) for flight in flights if flight <= last]
    return list(dict.fromkeys(visits))


def days_on_ground(timeline: Timeline, study_days: int) -> float:
    """The days that an aircraft waits for its turn, up to the end date."""
    if math.isinf(timeline.grounded_after):
        return 0.0
    first_day = timeline.day_of(timeline.grounded_after)
    return max(min(timeline.grounded_until, study_days) - first_day, 0.0)


def option_actions(study: Study, plan: AircraftPlan) -> list[StudyAction]:
    """The option's own actions on this aircraft."""
    prices = study.costs or Prices()
    actions = []
    hours_today = plan.timeline.today * plan.timeline.hours_per_flight
    for action in (*_inspections(study, plan, prices), *_changes(study, plan, prices)):
        if action.hours == hours_today and action.day == 0:
            action = action._replace(detail=f"{action.detail}, before its next flight")
        actions.append(action)
    return [*actions, *_time_out_of_service(study, plan, prices)]


def stops(plan: AircraftPlan, by_limit: float, by_budget: float) -> Iterator[StudyAction]:
    """Where the option is not enough: after the last flight within the limit, or the budget."""
    timeline = plan.timeline
    if by_limit < plan.end:
        is_today = by_limit == timeline.today
        if by_limit in plan.inspected_when_due or (is_today and _acts_today(plan)):
            detail = "Over the limit even after that day's action: enter what it found, and rerun"
        elif is_today:
            detail = "Over the limit now: inspect or repair before its next flight"
        else:
            detail = "Reaches the limit: inspect or repair before it flies on"
        yield _after(timeline, by_limit, "Stop", detail)
    if by_budget < plan.end:
        detail = "Its budget of risk is spent: correct it before it flies on"
        yield _after(timeline, by_budget, "Stop", detail)


def _acts_today(plan: AircraftPlan) -> bool:
    """Whether the aircraft is inspected or changed before its next flight."""
    today, hours_per_flight = plan.timeline.today, plan.timeline.hours_per_flight
    for events in plan.events:
        if any(today in k.flight_numbers(hours_per_flight, today) for k in events.inspections):
            return True
        if any(change.flights == today for change in events.modifications):
            return True
    return False


def _after(
    timeline: Timeline, flight: float, kind: str, detail: str, cost: float = 0.0
) -> StudyAction:
    """An action that follows a flight."""
    hours = flight * timeline.hours_per_flight
    return StudyAction(timeline.day_of(flight), hours, kind, detail, cost)


def _price(own: float | None, usual: float | None = None) -> float:
    """A measure's own price, or else the one in `[costs]`, or else 0."""
    return (usual or 0.0) if own is None else own


def _at_locations(plan: AircraftPlan, measure: Scoped) -> str:
    """The end of a phrase that names a measure's locations, unless it covers them all."""
    names = [location.name for location in plan.locations if location.is_covered_by(measure)]
    return f" at {', '.join(names)}" if len(names) < len(plan.locations) else ""


def _inspections(study: Study, plan: AircraftPlan, prices: Prices) -> Iterator[StudyAction]:
    campaign, when_due, timeline = plan.option.campaign, plan.option.when_due, plan.timeline
    visits = inspection_visits(study, plan)
    for name in dict.fromkeys(visit.name for visit in visits):
        flights = sorted(visit.flight for visit in visits if visit.name == name)
        if name == CAMPAIGN and campaign:
            detail = f"The one-time campaign{_at_locations(plan, campaign)}"
            price = _price(campaign.cost, prices.inspection)
            action = _after(timeline, flights[0], "Inspect", detail, price)
            yield action._replace(day=plan.campaign_day, measure="campaign")
        elif name == WHEN_DUE and when_due:
            price = _price(when_due.cost, prices.inspection)
            for flight in flights:
                why = "When due" if flight == flights[0] else "Repeat"
                detail = why + _at_locations(plan, when_due)
                action = _after(timeline, flight, "Inspect", detail, price)
                yield action._replace(measure="when_due")
        else:
            cost = _price(prices.inspection) * len(flights)
            action = _after(
                timeline, flights[0], "Inspect", _as_scheduled(name, len(flights)), cost
            )
            yield action._replace(measure=f"scheduled:{name}")


def _as_scheduled(name: str, count: int) -> str:
    """One line stands for all of a case's inspections of one kind."""
    detail = f"As scheduled ({name})" if name else "As scheduled"
    if count > 1:
        detail += f", and {count - 1:,} more by the end"
    return detail


def _changes(study: Study, plan: AircraftPlan, prices: Prices) -> Iterator[StudyAction]:
    """The changes to the case, the restriction and the modifications."""
    option, timeline = plan.option, plan.timeline

    def if_done(measure: Timed, kind: str, what: str, cost: float) -> Iterator[StudyAction]:
        flight, day = timeline.flight_for(measure), timeline.day_for(measure)
        is_here = any(location.is_covered_by(measure) for location in plan.locations)
        if is_here and flight < timeline.retires_after and day <= study.days:
            detail = what + _at_locations(plan, measure)
            key = next((key for key, each in option.measures() if each is measure), "change")
            yield StudyAction(day, flight * timeline.hours_per_flight, kind, detail, cost, key)

    sections = []
    for location in plan.locations:
        if location.changed is not location.base:
            sections += changed_sections(location.base, location.changed)
    if sections:
        yield from if_done(option, "Change", f"New {', '.join(dict.fromkeys(sections))}", 0.0)
    if option.restriction:
        factors, price = _factors(option.restriction), _price(option.restriction.cost)
        yield from if_done(option.restriction, "Restrict", factors, price)
    for rework in option.modification:
        price = _price(rework.cost, prices.modification)
        yield from if_done(rework, "Modify", rework.name or "The modification", price)


def _factors(restriction: Restriction) -> str:
    """A restriction in words, such as "Growth × 0.7, largest stress × 0.88"."""
    factors = {
        "growth": restriction.growth_factor,
        "largest stress": restriction.largest_stress_factor,
        "flying": restriction.flying_factor,
    }
    changed = [f"{name} × {factor:g}" for name, factor in factors.items() if factor != 1]
    return ", ".join(changed).capitalize()


def _time_out_of_service(study: Study, plan: AircraftPlan, prices: Prices) -> Iterator[StudyAction]:
    retirement, timeline = plan.option.retirement, plan.timeline
    if retirement and plan.retired_day <= study.days:
        hours = timeline.retires_after * timeline.hours_per_flight
        price = _price(retirement.cost, prices.retirement)
        yield StudyAction(plan.retired_day, hours, "Retire", "Leaves service", price, "retirement")
    if math.isinf(timeline.grounded_after):
        return
    first_day = timeline.day_of(timeline.grounded_after)
    if first_day <= study.days:
        detail = f"Due before its turn: waits {timeline.grounded_until - first_day:,.0f} days"
        cost = days_on_ground(timeline, study.days) * _price(prices.ground_day)
        yield _after(timeline, timeline.grounded_after, "Ground", detail, cost)
