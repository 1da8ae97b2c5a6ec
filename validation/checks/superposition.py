"""A location solved once for many aircraft, against the full solver on each of them.

The locations are random mixes, without the features that always need the full solver. Each flies
at a random speed, with clear findings, and half of them change their speed twice by today. The
full solver runs at a twentieth of the tolerance.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riskengine import Case
from riskengine.model.usage import UsagePath
from riskengine.solver.curve import risk_curve
from riskengine.solver.superposition.location import shared_location
from riskengine.solver.superposition.population import Service
from validation.random_mixes.cases import ordinary_mix
from validation.reference import Comparison

CASES = 200
METHODS = ("lincoln", "prof-v3.2", "freudenthal")
_POD = {"distribution": "lognormal", "median": 0.04, "sigma": 0.5}
_REPAIR = {"distribution": "lognormal", "median": 0.002, "sigma": 0.6}


class Apart(NamedTuple):
    """How far the shared solution is from the full solver's, at worst over all flights."""

    in_stated_errors: float
    """For SFPOF."""
    relative: float
    """For the chances of failure and of repair."""


def aircraft_case(seed: int) -> Case:
    """A random location on an aircraft that has flown, and has been found clear."""
    sections, rng = ordinary_mix(seed).sections, np.random.default_rng(seed)
    last = sections["analysis"]["report_flights"][-1]
    today = int(last * rng.uniform(0.3, 0.6))
    findings = [{"flights": int(today * rng.uniform(0.5, 1))} for _ in range(rng.integers(3))]
    inspections = []
    for kind in sections.get("inspection", ()):
        if flights := [flight for flight in kind["flights"] if flight > today]:
            repair = kind["repair"] if isinstance(kind["repair"], dict) else _REPAIR
            inspections.append(kind | {"flights": flights, "repair": repair, "correlation": None})
    sections |= {
        "analysis": {"flights": last},
        "history": {"flights": today, "pod": _POD, "inspection": findings},
        "scatter": {"usage": rng.uniform(0.6, 1.2)},
        "inspection": inspections,
    }
    return Case.from_dict(sections | {"modification": (), "repair_type": ()})


def with_changing_usage(case: Case, seed: int) -> Case:
    """The same aircraft, with another usage for a while before today, and a third from today on."""
    rng, first = np.random.default_rng(seed), case.scatter.usage.value
    recent, future = rng.uniform(0.3, 2.0), rng.uniform(0.6, 1.5)
    start = case.today - 1 - int(case.today * rng.uniform(0, 0.3) ** 2)
    changes = [(start, recent / first), (case.today, future / recent)]
    return case.replace(modification=[{"flights": n, "growth_factor": f} for n, f in changes])


def _usage_of(case: Case, speed: float) -> UsagePath:
    flights = np.array([0.0, *(change.flights for change in case.modification)])
    usages = speed * np.cumprod([1.0, *(change.growth_factor for change in case.modification)])
    return UsagePath(flights, np.append(0, usages[:-1] * np.diff(flights)).cumsum(), usages[-1])


def apart(case: Case, method: str) -> Apart | None:
    """None if the case is left to the full solver."""
    shared, today, last = shared_location(case), case.today, case.horizon
    if shared is None:
        return None
    findings = case.history.observations(case.usage.hours_per_flight)
    inspections = [(flight, case.inspection[kind]) for flight, kind in case.inspection_events()]
    ours = shared.curve(
        Service(case.eifs, _usage_of(case, shared.speed), findings, today, inspections, last),
        method,
    )
    if ours is None:
        return None
    finer = case.replace(analysis=case.analysis.replace(tolerance=case.analysis.tolerance / 20))
    full, flights = risk_curve(finer, methods=[method]), np.arange(today + 1, last + 1)
    excess = np.abs(ours.sfpof - full.sfpof(method, flights)) - full.error(method, flights)
    failed = full.chance_of_failure(today, flights)
    repaired = full.detected() * full.survived(full.stops) / full.survived(today)
    # After a change of usage, lincoln's total is held to a share of that after 100 flights.
    least = failed[:100][-1] if case.modification and method == "lincoln" else 1e-16 * flights
    relative = np.append(
        np.abs(ours.failed - failed) / np.maximum(failed, least),
        np.abs(ours.repaired - repaired) / np.maximum(repaired, 1e-6),
    )
    return Apart(float((excess / ours.error).max()), float(relative.max()))


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    every = []
    for seed in range(CASES):
        case = aircraft_case(seed)
        if seed % 4 < 2:
            case = with_changing_usage(case, seed)
        every.append(apart(case, METHODS[seed % 3]))
    taken = np.array([each for each in every if each is not None])
    what, source = f"{len(taken)} of {CASES} taken", "the full solver"
    yield Comparison(f"{what}: SFPOF's error / its stated error", source, taken[:, 0].max(), 0, 1)
    yield Comparison(f"{what}: relative error of the totals", source, taken[:, 1].max(), 0, 1e-3)
