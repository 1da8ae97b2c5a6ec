"""Other programs' cumulative probabilities, and Kamariotis and others' monitored crack."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from riskengine import Case, load_case, sfpof
from riskengine.decision import update_risk
from validation.checks.mixes import distances
from validation.reference import Comparison

SOURCES = {
    "imp-marl": "IMP-MARL",
    "imp-marl-inspected": "IMP-MARL",
    "reliabilipy-atm": "ReliabiliPy",
    "damocles-disk": "DAMOCLES",
    "damocles-disk-inspected": "DAMOCLES",
}
_CYCLES_PER_FLIGHT = 10_000
_MEASUREMENTS = 60


def monitored_crack(shared: Path, count: int = _MEASUREMENTS) -> Case:
    """Their model with its mean exponent. The other priors make one factor on the growth rate."""
    folder = shared / "outside" / "kamariotis"
    readings = np.loadtxt(folder / "measurements.csv", delimiter=",", skiprows=1)[:count]
    flights = (readings[:, 0] / _CYCLES_PER_FLIGHT).round().astype(int).tolist()
    # ln rate = ln C + m ln ΔK, taken at a size of 2 mm.
    log_range = math.log(60 * math.sqrt(2 * math.pi))
    constants = 0.47**2 + (0.3 * log_range) ** 2 - 2 * 0.9 * 0.47 * 0.3 * log_range
    sigma = math.sqrt(constants + (3.5 * 10 / 60) ** 2)
    findings = [
        {"flights": flight, "size": size * math.exp(-0.01125), "sizing_sigma": 0.15}
        for flight, size in zip(flights, readings[:, 1].tolist(), strict=True)
    ]
    growth = {"law": "paris", "coefficient": math.exp(-33), "exponent": 3.5, "initial_crack": 1e-3}
    return Case(
        units={"length": "mm", "stress": "MPa"},
        usage={"hours_per_flight": 1},
        analysis={"methods": ["freudenthal"], "flights": flights[-1] + 400},
        eifs={"distribution": "weibull", "shape": 1, "scale": 1},
        growth=growth | {"block_flights": 1, "spectrum": [[60, 0, _CYCLES_PER_FLIGHT]]},
        max_stress={"distribution": "fixed", "value": 60},
        strength={"toughness": 1e5, "beta": 1.0, "critical_crack": 50},
        scatter={"growth": {"distribution": "lognormal", "median": 1, "sigma": sigma}},
        history={"flights": flights[-1], "inspection": findings},
    )


def size_today(shared: Path) -> tuple[np.ndarray, float, float]:
    """Our 5%, 50% and 95% sizes after the measurements, and their mean and standard deviation."""
    path = shared / "outside" / "kamariotis" / "reference_posterior.csv"
    mean, deviation = np.loadtxt(path, delimiter=",", skiprows=1)[_MEASUREMENTS, -2:]
    return update_risk(monitored_crack(shared))["size_today"].values[1, :3], mean, deviation


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    for name, source in SOURCES.items():
        folder = shared / "outside" / name
        worst = distances(sfpof(load_case(folder / "case.toml")), folder).max()
        yield Comparison(f"{name}: standard errors apart", source, worst, 0, 4)
    (low, middle, high), mean, deviation = size_today(shared)
    source = "Kamariotis and others"
    yield Comparison("Size after 60 measurements (mm)", source, middle, mean, deviation)
    yield Comparison(
        "The middle of our 90% range", source, (low + high) / 2, mean, (high - low) / 2
    )
