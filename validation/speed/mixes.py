"""Ordinary mixes of features, with 100 more report points, warm and on one thread."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from riskengine import Case, load_case, sfpof
from validation.checks.mixes import BUDGETS
from validation.timing import Measurement, command_cost, seconds, unit_seconds

_FACTORS = {
    "growth": {"distribution": "lognormal", "median": 1, "sigma": 0.15},
    "usage": {"distribution": "lognormal", "median": 1, "sigma": 0.1},
    "stress": {"distribution": "normal", "mean": 1, "sd": 0.04},
}


def _random_factors(plain: Case, unit: float) -> Iterator[Measurement]:
    for keys in (*itertools.combinations(_FACTORS, 2), tuple(_FACTORS)):
        scatter = {key: _FACTORS[key] for key in keys}
        scatter |= {"stress_exponent": 3} if "stress" in keys else {}
        taken = _time(plain.replace(scatter=scatter)) / unit
        yield Measurement(f"plain, with random {', '.join(keys)}", taken, "units", at_most=800)


def _with_points(case: Case) -> Case:
    today = case.history.flight(case.usage.hours_per_flight) if case.history else 0
    flights = np.linspace(today, case.horizon, 101)[1:].round()
    return case.replace(analysis=case.analysis.at_flights([*case.report_flights(), *flights]))


def _time(case: Case) -> float:
    start = time.perf_counter()
    if not sfpof(case)["converged"].all():
        raise SystemExit(f"{case.title} did not converge")
    return seconds(lambda: sfpof(case), 7 if time.perf_counter() - start < 0.3 else 1)


def _inspected(case: Case, count: int) -> Case:
    flights = np.linspace(2000, 12_000, count + 1)[:-1].astype(int).tolist()
    return case.replace(inspection=[case.inspection[0].replace(flights=flights)])


def _with_findings(case: Case, count: int) -> Case:
    misses = [{"flights": int(flight)} for flight in np.linspace(1000, 5000, count - 1)]
    findings = [*misses, case.history.inspection[-1]]
    return case.replace(history=case.history.replace(inspection=findings))


def measurements(shared: Path) -> Iterator[Measurement]:
    unit = unit_seconds()
    yield Measurement("One unit", 1e3 * unit, "ms")
    cases = {
        name: _with_points(load_case(shared / "mixed" / name / "case.toml")) for name in BUDGETS
    }
    for name, case in cases.items():
        yield Measurement(name, _time(case) / unit, "units", at_most=BUDGETS[name])
    cp7 = load_case(shared / "benchmarks" / "cp7" / "case.toml")
    yield Measurement("cp7, at its own report points", _time(cp7) / unit, "units", at_most=2.5)
    yield from _random_factors(cases["plain"], unit)
    every = cases["plain"].replace(
        analysis={"methods": ["lincoln", "freudenthal"], "flights": 12_000, "step": 1}
    )
    yield Measurement("plain, on every flight", _time(every) / unit, "units", at_most=20)
    for name, few in (
        ("walk-around", 10),
        ("walk-around", 100),
        ("fixed-repair", 20),
        ("everything", 10),
    ):
        ratio = _time(_inspected(cases[name], 10 * few)) / _time(_inspected(cases[name], few))
        yield Measurement(f"{name}: {10 * few} inspections against {few}", ratio, "x", at_most=12)
    ratio = _time(_with_findings(cases["findings"], 100)) / _time(
        _with_findings(cases["findings"], 10)
    )
    yield Measurement("100 findings against 10", ratio, "x", at_most=12)
    for folder in (
        "mixed/everything",
        "mixed/correlated",
        "mixed/walk-around",
        "faults/narrow-load",
    ):
        cost = command_cost("-m", "riskengine", "sfpof", str(shared / folder / "case.toml"))
        yield Measurement(f"Peak memory of the command on {folder}", cost[1], "MB", at_most=400)
