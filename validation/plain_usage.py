"""A plain simulation of one location whose usage changes, and the study that describes the same.

It shares no code with the product. A grid of parts, by initial size and toughness, is flown one
flight at a time, and each flight has its own usage and its own largest stress.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from riskengine import Case
from riskengine.decision.study.evaluation.evaluator import OptionEvaluator
from riskengine.decision.study.inputs import Study
from validation import study_cases

HOURS_PER_FLIGHT, RATE, CRITICAL = 2.0, 0.004, 1.0
MEDIAN, SIGMA, TOUGHNESS, TOUGHNESS_SD, LOCATION, SCALE = 0.002, 0.5, 12.0, 0.8, 18.0, 1.2
POD_MEDIAN, POD_SIGMA, REPAIR_MEDIAN, REPAIR_SIGMA, SIZING_SD = 0.03, 0.5, 0.001, 0.5, 0.005
# The largest stress of a harsh flight is this many times the case's.
HARSH_STRESS = 1.15


def case(**sections: Any) -> Case:
    """A crack that grows exponentially, and reaches a risk of 1e-7 in about 300 flights."""
    return study_cases.growing_case(
        eifs={"distribution": "lognormal", "median": MEDIAN, "sigma": SIGMA},
        growth={"law": "exponential", "rate": RATE, "time": "flights"},
        max_stress={
            "distribution": "gumbel",
            "location": LOCATION,
            "scale": SCALE,
            "per": "flight",
        },
        strength={
            "toughness": {"distribution": "normal", "mean": TOUGHNESS, "sd": TOUGHNESS_SD},
            "beta": 1.0,
            "critical_crack": CRITICAL,
        },
        **sections,
    )


@dataclasses.dataclass(frozen=True)
class Life:
    """One aircraft's flying. Flights count from 1."""

    past: np.ndarray
    """The usage of each flight so far."""
    future: float
    findings: dict[int, Any] = dataclasses.field(default_factory=dict)
    """By flight: "NCF", "repaired", or the size of a crack that is left in place."""
    harsh_shares: np.ndarray | None = None
    """For each flight so far and then for the future, the chance that it is a harsh one."""


def simulate(life: Life, flights: int, step: float = 0.02) -> dict[str, np.ndarray]:
    """Each method's SFPOF on the next `flights`. `step` is between the initial sizes' scores."""
    scores, of_toughness = np.arange(-5, 9, step), np.arange(-7, 5, 0.75)[:, None]
    prior = np.exp(-(scores**2) / 2 - of_toughness**2 / 2)
    toughness, sizes = TOUGHNESS + TOUGHNESS_SD * of_toughness, MEDIAN * np.exp(SIGMA * scores)
    every, survivors, today = prior, prior, life.past.size
    risks: dict[str, list[float]] = {"lincoln": [], "freudenthal": []}
    for flight, usage in enumerate([*life.past, *[life.future] * flights], start=1):
        sizes = sizes * np.exp(RATE * usage)
        strength = toughness / np.sqrt(np.pi * sizes)
        fails = _exceeded(strength)
        if life.harsh_shares is not None:
            share = life.harsh_shares[min(flight - 1, today)]
            fails = (1 - share) * fails + share * _exceeded(strength / HARSH_STRESS)
        fails = np.where(sizes >= CRITICAL, 1.0, fails)
        if flight > today:
            risks["lincoln"].append((every * fails).sum() / every.sum())
            risks["freudenthal"].append((survivors * fails).sum() / survivors.sum())
        survivors = survivors * (1 - fails)
        finding = life.findings.get(flight)
        if finding == "repaired":
            every, survivors, sizes = prior, prior, REPAIR_MEDIAN * np.exp(REPAIR_SIGMA * scores)
        elif finding is not None:
            chance = _chance_of(finding, np.minimum(sizes, CRITICAL))
            every, survivors = every * chance, survivors * chance
    return {method: np.array(values) for method, values in risks.items()}


def _exceeded(stress: np.ndarray) -> np.ndarray:
    return -np.expm1(-np.exp(np.minimum((LOCATION - stress) / SCALE, 50)))


def _chance_of(finding: Any, sizes: np.ndarray) -> np.ndarray:
    score = np.log(sizes / POD_MEDIAN) / POD_SIGMA
    if finding == "NCF":
        return special.ndtr(-score)
    return special.ndtr(score) * np.exp(-(((finding - sizes) / SIZING_SD) ** 2) / 2)


def study_of(life: Life, method: str, every: int = 20, base: Case | None = None) -> Study:
    """The same aircraft as a study, with a record in its log after `every` so many flights."""
    hours = HOURS_PER_FLIGHT * np.arange(1, life.past.size + 1)
    columns = {"Airframe hours": hours, "Equivalent hours": HOURS_PER_FLIGHT * life.past.cumsum()}
    fleet: dict[str, Any] = {}
    if life.harsh_shares is not None:
        harsh = HOURS_PER_FLIGHT * life.harsh_shares[:-1].cumsum()
        columns |= {"Harsh": harsh, "Mild": hours - harsh}
        fleet["mission"] = [{"name": "Harsh", "max_stress_factor": HARSH_STRESS}, {"name": "Mild"}]
    fleet["usage_log"] = pd.DataFrame({"Tail": "A", **columns}).iloc[every - 1 :: every]
    if life.findings:
        found = [("A", HOURS_PER_FLIGHT * flight, what) for flight, what in life.findings.items()]
        fleet["log"] = pd.DataFrame(found, columns=["Tail", "Hours", "Finding"])
    sheet = pd.DataFrame({"Tail": ["A"], "Hours": hours[-1], "Future usage": life.future})
    return study_cases.fleet_study(base or case(), sheet, fleet=fleet, method=method)


def solved(study: Study, flights: int) -> np.ndarray:
    """The SFPOF that a study gives its one aircraft, on the next `flights`."""
    evaluator = OptionEvaluator(study, study.tails[0], {})
    return evaluator.evaluate(study.options[0], only_to_end_date=True).risk.sfpof[:flights]


def lives() -> dict[str, Life]:
    """Pasts and futures that differ in each way that could make a due time late."""
    months = np.repeat(np.random.default_rng(0).lognormal(0, 0.3, 25), 20)
    harsh, mild = np.full(300, 2.0), np.full(800, 0.6)
    stepped = np.repeat([0.5, 2.0, 1.0], [300, 100, 200])
    # The last 365 flights are its last twelve months, whose mix of missions goes on.
    shares = np.repeat([0.0, 0.4], [200, 401])
    return {
        "Harsh past, mild future": Life(harsh, 0.5),
        "Mild past, harsh future": Life(mild, 2.0),
        "Months that differ by 30%": Life(months, 1.0, {240: "NCF"}),
        "Clear inspections either side of a change": Life(stepped, 1.5, {280: "NCF", 390: "NCF"}),
        "A crack measured before a change": Life(stepped, 0.7, {380: 0.02}),
        "A repair, then harsh flying": Life(stepped, 3.0, {100: "repaired", 380: "NCF"}),
        "A mission with its own largest stress": Life(stepped, 1.0, harsh_shares=shares),
    }
