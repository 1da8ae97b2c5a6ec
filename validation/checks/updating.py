"""Updating from findings, against closed forms and against simulated aircraft."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import special

from riskengine import Case, sfpof
from riskengine.decision import update_risk
from riskengine.report.plots.beliefs import plot_update
from riskengine.report.plots.style import save_figure
from validation.decision_cases import POD, RATE, short_case
from validation.reference import Comparison

TODAY, MISSED_AT, FOUND_AT, SIZE, SIZING_SD = 1000, 600, 850, 0.3, 0.06


def conjugate(size: float = 0.08, sigma: float = 0.2, flight: int = 400) -> tuple[Case, Case]:
    """A case with one measurement, and the case with its lognormal posterior as the `[eifs]`.

    Growth is exponential, so ln size is normal throughout and the normal prior is conjugate.
    """
    finding = {"flights": flight, "size": size, "sizing_sigma": sigma}
    case = short_case(history={"flights": flight, "inspection": [finding]})
    precision = 1 / 0.5**2 + 1 / sigma**2
    mean = (math.log(0.005) / 0.5**2 + (math.log(size) - RATE * flight) / sigma**2) / precision
    exact = {"distribution": "lognormal", "median": math.exp(mean), "sigma": precision**-0.5}
    return case, short_case(eifs=exact)


def chance_of_no_finding(flight: int) -> float:
    """E[1 − POD], with a lognormal POD and size: one normal probability."""
    gap = math.log(POD["median"]) - math.log(0.005) - RATE * flight
    return float(special.ndtr(gap / math.hypot(POD["sigma"], 0.5)))


def watched_crack() -> Case:
    """A miss, then a measured crack, on a part that may well have failed by today."""
    findings = [
        {"flights": MISSED_AT},
        {"flights": FOUND_AT, "size": SIZE, "sizing_sd": SIZING_SD},
    ]
    return short_case(
        analysis={"methods": ["freudenthal"], "report_flights": [1020, 1050, 1100]},
        inspection=[],
        history={"flights": TODAY, "pod": POD, "inspection": findings},
    )


def simulated(aircraft: int, seed: int = 1) -> tuple[int, np.ndarray]:
    """Fly `watched_crack` load by load, and keep the aircraft whose records match and that live.

    Returns their number, and the share that has failed by each flight after today.
    """
    rng = np.random.default_rng(seed)
    initial = 0.005 * np.exp(0.5 * rng.standard_normal(aircraft))

    def is_found(sizes: np.ndarray) -> np.ndarray:
        return sizes > POD["median"] * np.exp(POD["sigma"] * rng.standard_normal(sizes.size))

    initial = initial[~is_found(initial * math.exp(RATE * MISSED_AT))]
    sizes = initial * math.exp(RATE * FOUND_AT)
    measured = sizes + SIZING_SD * rng.standard_normal(sizes.size)
    initial = initial[is_found(sizes) & (np.abs(measured - SIZE) < SIZING_SD / 10)]
    toughness, alive = rng.normal(35.0, 2.0, initial.size), np.ones(initial.size, bool)
    counts = []
    for flight in range(1, 1101):
        sizes = initial * math.exp(RATE * flight)
        stress = rng.gumbel(20.0, 1.2, initial.size)
        alive &= (stress * np.sqrt(np.pi * sizes) < toughness) & (sizes < 1.5)
        counts.append(int(alive.sum()))
    return counts[TODAY - 1], 1 - np.array(counts[TODAY:]) / counts[TODAY - 1]


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    case, exact = conjugate()
    ours, expected = (sfpof(each)["sfpof"].sel(flight=[500, 700, 1000]) for each in (case, exact))
    for method in ("lincoln", "freudenthal"):
        for flight in (500, 700, 1000):
            one, other = (
                float(v.sel(sfpof_method=method, flight=flight)) for v in (ours, expected)
            )
            what = f"Measured crack: {method} at flight {flight}"
            yield Comparison(what, "conjugate lognormal", one, other, 1e-3 * other)
    for flight in (300, 800):
        history = {"flights": flight, "pod": POD, "inspection": [{"flights": flight}]}
        chance = update_risk(short_case(history=history))["finding_chance"].item()
        what, expected = f"Chance of no finding at flight {flight}", chance_of_no_finding(flight)
        yield Comparison(what, "normal probability", chance, expected, 1e-6 * expected)

    result = update_risk(watched_crack())
    save_figure(plot_update(result), figures / "update.png")
    count, failed = simulated(10_000_000)
    for flight in (1020, 1050, 1100):
        share = failed[flight - TODAY - 1]
        yield Comparison(
            f"Miss, measurement and survival: failure by flight {flight}",
            f"{count:,} simulated aircraft, 4 standard errors",
            float(result["pof_from_today"].sel(belief="posterior", flight=flight)),
            share,
            4 * math.sqrt(share * (1 - share) / count),
        )
