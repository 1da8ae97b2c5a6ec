"""Fleets whose cracks are drawn from a known case, and found by simulated inspections."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
from scipy import special

from riskengine import Case
from riskengine.decision.study.inputs import Study

_TODAY = datetime.date(2026, 12, 1)
MEDIAN_FLAW, FLAW_SIGMA = 0.02, 0.7
_POD_MEDIAN, _POD_SIGMA, _SIZING_SIGMA = 0.85, 0.45, 0.15
_CRITICAL = 22.0
# The master curve, as hours against mm. It is exponential between rows, and before the first.
_HOURS = np.array([0, 4000, 8000, 12000, 15000, 18000, 20000, 22000, 23500, 24500, 25200, 25600.0])
_SIZES = np.array([0.005, 0.014, 0.04, 0.115, 0.26, 0.62, 1.15, 2.3, 4.4, 8, 14, _CRITICAL])
_FIRST_RATE = np.log(_SIZES[1] / _SIZES[0]) / _HOURS[1]


def age_of(size: float) -> float:
    """The hours on the master curve at which a crack has this size."""
    if size < _SIZES[0]:
        return float(np.log(size / _SIZES[0]) / _FIRST_RATE)
    return float(np.interp(np.log(size), np.log(_SIZES), _HOURS))


def _size_at(age: float) -> float:
    if age < 0:
        return float(_SIZES[0] * np.exp(_FIRST_RATE * age))
    return float(np.exp(np.interp(age, _HOURS, np.log(_SIZES))))


def spar_case(growth_sigma: float = 0.0, **sections: Any) -> Case:
    """A spar cap, in which some tenth of the cracks can be found by 12,000 hours."""
    if growth_sigma:
        factor = {"distribution": "lognormal", "median": 1, "sigma": growth_sigma}
        sections["scatter"] = {"growth": factor}
    own = {
        "units": {"length": "mm", "stress": "MPa", "toughness": "MPa*sqrt(m)"},
        "usage": {"hours_per_flight": 2.0},
        "analysis": {"methods": ["lincoln"], "hours": 14000},
        "eifs": {"distribution": "lognormal", "median": MEDIAN_FLAW, "sigma": FLAW_SIGMA},
        "growth": {"time": "hours", "table": np.column_stack((_HOURS, _SIZES)).tolist()},
        "max_stress": {"distribution": "gumbel", "location": 140, "scale": 8, "per": "flight"},
        "strength": {"toughness": {"distribution": "normal", "mean": 38, "sd": 2.5}, "beta": 1.2},
    }
    return Case(**{**own, **sections})


def _findings(
    rng: np.random.Generator, hours: float, flaw: float, speed: float, correlation: float
) -> list[dict[str, Any]]:
    """One part's inspections, every 3,000 hours back from a recent one, up to its first crack."""
    latest, findings = hours - rng.uniform(100, 1500), []
    hard_to_see = rng.standard_normal()
    for time in np.arange(latest, 4000, -3000)[::-1].round():
        size = _size_at(age_of(flaw) + speed * time)
        score = np.log(size / _POD_MEDIAN) / _POD_SIGMA - np.sqrt(correlation) * hard_to_see
        if rng.random() < special.ndtr(score / np.sqrt(1 - correlation)):
            measured = min(size * np.exp(_SIZING_SIGMA * rng.standard_normal()), 0.99 * _CRITICAL)
            return [*findings, {"hours": time, "size": measured, "repaired": True}]
        findings.append({"hours": time})
    return findings


def simulated_fleet(
    case: Case,
    seed: int,
    aircraft: int,
    flaw_factor: float = 1.0,
    flaw_sigma: float = FLAW_SIGMA,
    correlation: float = 0.0,
) -> Study:
    """A study of `spar_case`, on a fleet whose true flaws are `flaw_factor` times the case's."""
    rng, tails = np.random.default_rng(seed), []
    for number in range(aircraft):
        hours, usage = round(rng.uniform(5000, 12000)), round(rng.uniform(0.85, 1.15), 2)
        flaw = flaw_factor * MEDIAN_FLAW * np.exp(flaw_sigma * rng.standard_normal())
        speed = usage
        if case.scatter and case.scatter.growth:
            speed *= float(case.scatter.growth.from_score(rng.standard_normal()))
        findings = _findings(rng, hours, flaw, speed, correlation)
        location = {"case": "spar", "usage": usage, "findings": findings}
        tails.append(
            {"tail": f"T-{number}", "hours": hours, "hours_per_year": 500, "locations": [location]}
        )
    fleet = {
        "date": _TODAY,
        "until": _TODAY + datetime.timedelta(days=365),
        "pod": {"distribution": "lognormal", "median": _POD_MEDIAN, "sigma": _POD_SIGMA},
        "correlation": correlation,
        "sizing_sigma": _SIZING_SIGMA,
        "repair": {"distribution": "lognormal", "median": 0.03, "sigma": 0.7},
    }
    return Study(cases={"spar": case}, fleet=fleet, tails=tails, limit=1e-7)
