"""What is kept of one aircraft's course under one option: its figures, and what is to be done."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from riskengine.decision.classification.rarm import classify_joined, provisional_matrix
from riskengine.decision.classification.schemes import severity_letter
from riskengine.decision.study import ratings
from riskengine.decision.study.cases import CAMPAIGN, WHEN_DUE
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.flying import MOST_REPEATS, Flown, in_sheet_terms
from riskengine.decision.study.inputs import Prices, Study, changed_sections
from riskengine.decision.study.options import Scoped, Timed
from riskengine.decision.update import history_warnings
from riskengine.solver.result import per_hour

# Notes on a history that a study's assumptions, or its own warnings, give already.
_SAID = re.compile("still in the part|prof-v3.2|still count parts")


class Action(NamedTuple):
    """Something to do to an aircraft by a day, or by its `hours` if they come sooner."""

    day: float
    hours: float
    kind: str
    detail: str
    cost: float = 0.0


def _price(*prices: float | None) -> float:
    return next((price for price in prices if price is not None), 0.0)


def _where(flown: Flown, scope: Scoped) -> str | None:
    """The locations of a measure on this aircraft, as the end of a phrase; None if it has none."""
    names = [s.place.name for s in flown.sites if scope.covers(s.tail, s.place.name)]
    if not names:
        return None
    return f" at {', '.join(names)}" if len(names) < len(flown.sites) else ""


def _visits(flown: Flown, prices: Prices) -> dict[tuple[int, str], float]:
    """The price of each inspection by the end date, by its flight and its name."""
    option, line = flown.option, flown.line
    own = {CAMPAIGN: option.campaign, WHEN_DUE: option.when_due}
    last = min(flown.end, line.last - 1)
    return {
        (flight, kind.name): _price(getattr(own.get(kind.name), "cost", None), prices.inspection)
        for kinds in flown.inspections
        for kind in kinds
        for flight in kind.flight_numbers(line.hours, flown.end)
        if flight <= last and not (kind.name == CAMPAIGN and flown.is_campaign_late)
    }


def _inspections(flown: Flown, visits: dict[tuple[int, str], float]) -> Iterator[Action]:
    option, line = flown.option, flown.line
    for name in dict.fromkeys(name for _, name in visits):
        flights = sorted(flight for flight, own in visits if own == name)
        price = visits[flights[0], name]
        if name == CAMPAIGN and option.campaign:
            detail = f"The one-time campaign{_where(flown, option.campaign)}"
            yield Action(flown.campaign_day, flights[0] * line.hours, "Inspect", detail, price)
        elif name == WHEN_DUE and option.when_due:
            for number, flight in enumerate(flights):
                detail = f"{'Repeat' if number else 'When due'}{_where(flown, option.when_due)}"
                yield Action(line.day_of(flight), flight * line.hours, "Inspect", detail, price)
        else:
            more = f", and {len(flights) - 1:,} more by the end" * (len(flights) > 1)
            detail = f"As scheduled{f' ({name})' * bool(name)}{more}"
            day, hours = line.day_of(flights[0]), flights[0] * line.hours
            yield Action(day, hours, "Inspect", detail, price * len(flights))


def _changes(study: Study, flown: Flown, prices: Prices) -> Iterator[Action]:
    option, line = flown.option, flown.line
    timed: list[tuple[Timed, str, str, float]] = []
    sections = {key: None for s in flown.sites for key in changed_sections(s.case, s.changed)}
    if sections:
        timed.append((option, "Change", f"New {', '.join(sections)}", 0.0))
    if limits := option.restriction:
        factors = {"growth": limits.growth_factor, "stress": limits.stress_factor}
        factors["flying"] = limits.flying_factor
        detail = ", ".join(f"{key} × {value:g}" for key, value in factors.items() if value != 1)
        timed.append((limits, "Restrict", detail.capitalize(), _price(limits.cost)))
    for rework in option.modification:
        price = _price(rework.cost, prices.modification)
        timed.append((rework, "Modify", rework.name or "The modification", price))
    for measure, kind, detail, price in timed:
        flight, where = line.flight_for(measure), _where(flown, measure)
        if where is not None and flight < line.last and line.day_for(measure) <= study.days:
            yield Action(line.day_for(measure), flight * line.hours, kind, detail + where, price)
    if option.retirement and flown.retired_day <= study.days:
        price = _price(option.retirement.cost, prices.retirement)
        yield Action(flown.retired_day, line.last * line.hours, "Retire", "Leaves service", price)
    if math.isfinite(line.waits_after) and line.day_of(line.waits_after) <= study.days:
        day, hours = line.day_of(line.waits_after), line.waits_after * line.hours
        detail = f"Due before its turn: waits {line.waits_until - day:,.0f} days"
        price = flown.days_waiting(study.days) * _price(prices.ground_day)
        yield Action(day, hours, "Ground", detail, price)


def _stops(flown: Flown, by_limit: float, by_budget: float) -> Iterator[Action]:
    """Where the option's own actions are not enough."""
    line = flown.line
    if by_limit < flown.end:
        detail = "Reaches the limit: inspect or repair before it flies on"
        if by_limit == line.today:
            detail = "Over the limit now: inspect or repair before its next flight"
        if by_limit in flown.repeats or (by_limit == line.today and flown.is_relieved_today):
            detail = "Over the limit even after that day's action: enter what it found, and rerun"
        yield Action(line.day_of(by_limit), by_limit * line.hours, "Stop", detail)
    if by_budget < flown.end:
        detail = "Its budget of risk is spent: correct it before it flies on"
        yield Action(line.day_of(by_budget), by_budget * line.hours, "Stop", detail)


def _warnings(flown: Flown, until: float) -> Iterator[str]:
    option, risk = flown.option, flown.risk
    for site, trace in zip(flown.sites, risk.traces, strict=True):
        for warning in trace.warnings:
            if not site.case.modification:  # Then each is the option's, and in no file by that key.
                warning = re.sub(
                    r"^modification\[\d+\]", lambda _: f"under “{option.name}”", warning
                )
            yield in_sheet_terms(warning, site)
        if trace.missed_accuracy[risk.flights <= until].any():
            yield in_sheet_terms("Some of its risk misses the target accuracy.", site)
        renews = any(m.size and m.covers(site.tail, site.place.name) for m in option.modification)
        if renews and site.place.known_crack():
            text = "The modification's new flaw is taken to remove its known crack, however large."
            yield in_sheet_terms(text, site)
    if len(flown.repeats) == MOST_REPEATS:
        yield f"Only its first {MOST_REPEATS} inspections when due are planned."


def misfits(standing: Flown) -> list[str]:
    """What to bear in mind about a measured crack, such as that it strains the case."""
    last, found = standing.line.today + 1, []
    for site in standing.sites:
        if site.history and any(finding.size for finding in site.history.inspection):
            told = history_warnings(site.built((), (), last))
            found += [in_sheet_terms(text, site) for text in told if not _SAID.search(text)]
    return found


def _ratings(study: Study, aircraft: Aircraft, flown: Flown, standing: Flown) -> dict[str, str]:
    severities = [
        severity_letter(place.severity or study.severity or ratings.STRICTEST_SEVERITY)
        for place in aircraft.locations
    ]
    kind = aircraft.aircraft_class or study.aircraft or ratings.STRICTEST_CLASS
    risk, matrix = flown.risk, study.matrix or provisional_matrix()
    today = [trace.sfpof[0] for trace in standing.risk.traces]
    peaks = [risk.peak(flown.end, trace.sfpof) for trace in risk.traces]
    chances = [float(risk.failed_by(flown.end, trace.failed)) for trace in risk.traces]
    found = {
        key: classify_joined(
            per_hour(np.array(values), flown.line.hours).tolist(),
            severities,
            aircraft=kind,
            matrix=matrix,
        )[0].index
        for key, values in {"rarm_index": today, "peak_rarm_index": peaks}.items()
    }
    return found | {"mil_std_882e": ratings.mil_std_882e_rating(chances, severities)}


def facts_of(study: Study, aircraft: Aircraft, flown: Flown, standing: Flown) -> dict[str, Any]:
    """The figures of `flown`. Today's are those of `standing`: the aircraft with nothing done."""
    line, risk, prices = flown.line, flown.risk, study.costs or Prices()

    def in_service(flight: float) -> float:
        return flight if flight < line.last else math.inf

    def hours(flight: float) -> float:
        return min(flight * line.hours, aircraft.hours if flight == line.today else math.inf)

    is_over = not standing.risk.bound[0] <= standing.limit
    by_limit = in_service(risk.last_within(risk.bound, flown.limit))
    by_budget = in_service(risk.last_within(risk.failed, study.budget.aircraft or math.inf))
    limit_due = line.today if is_over else flown.due
    due, within = min(limit_due, by_budget), min(by_limit, by_budget)
    spent = standing.risk.last_within(standing.risk.failed, study.budget.aircraft or math.inf)
    unaided = min(standing.due, spent if spent < standing.line.last else math.inf)
    is_proven = risk.flights.size == risk.flights[-1] - line.today and not any(
        each.missed_accuracy[risk.flights <= flown.end].any() for each in risk.traces
    )
    visits = _visits(flown, prices)
    actions = [*_inspections(flown, visits), *_changes(study, flown, prices)]
    actions = [
        each._replace(detail=f"{each.detail}, before its next flight")
        if each.hours == line.today * line.hours
        and each.kind not in ("Retire", "Ground")
        and not each.day
        else each
        for each in actions
    ]
    actions += _stops(flown, by_limit, by_budget)
    last_stop = max((flight for flight, _ in visits), default=-1)
    finds = sum(float(each.finds[each.stops <= last_stop].sum()) for each in risk.traces)
    cost = finds * _price(prices.repair) + flown.chance_of_failure * _price(prices.failure)
    today, searched = standing.risk.sfpof[:1], min(int(risk.flights[-1]), line.last)
    figures = {
        "sfpof_today": float(today[0]),
        "sfhpof_today": float(per_hour(today, line.hours)[0]),
        "over_limit": is_over,
        "due_hours": hours(due),
        "due_day": line.day_of(due),
        "due_to": "" if math.isinf(due) else "limit" if due == limit_due else "budget",
        "within_hours": hours(within),
        "within_day": line.day_of(within),
        "meets_rule": bool(within >= flown.end),
        "searched_hours": searched * line.hours,
        "retires": bool(searched == line.last),
        "end_hours": flown.end * line.hours,
        "pof": flown.chance_of_failure,
        "peak_sfpof": risk.peak(flown.end),
        "peak_sfhpof": float(per_hour(np.array([risk.peak(flown.end)]), line.hours)[0]),
        "unaided_due_hours": hours(unaided),
        "unaided_due_day": standing.line.day_of(unaided),
        "unaided_pof": standing.chance_of_failure,
        "is_proven": bool(is_proven),
        "inspections": len(visits),
        "finds": finds,
        "ground_days": flown.days_waiting(study.days),
        "cost": cost + sum(action.cost for action in actions),
        **_ratings(study, aircraft, flown, standing),
    }
    places = [
        (
            float(now.sfpof[0]),
            risk.peak(flown.end, own.sfpof),
            float(risk.failed_by(flown.end, own.failed)),
        )
        for now, own in zip(standing.risk.traces, risk.traces, strict=True)
    ]
    return {
        "figures": figures,
        "places": places,
        "actions": [
            (a.day, min(a.hours, hours(round(a.hours / line.hours))), *a[2:4]) for a in actions
        ],
        "warnings": list(dict.fromkeys(_warnings(flown, max(flown.end, min(due + 1, searched))))),
    }
