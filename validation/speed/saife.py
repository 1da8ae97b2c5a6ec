"""SAIFE: Table 1's 1,010 elements on 500 aircraft for 60,000 hours, on one thread."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from riskengine.fleet import Fleet, simulate
from riskengine.io.examples import FOLDER
from validation import saife_comparison
from validation.checks.saife import example
from validation.timing import Measurement, command_cost, seconds

SUBSET = ("WNG-STR-CEN", "WSC-STR-AFT", "FUS-MFR-BOT", "FUS-WIN-FRM", "FUS-DOR-FRM")
SUBSET_AIRCRAFT, LOOP_REPLICATIONS = 40, 20


def _sized(aircraft: int) -> Fleet:
    """The example's baseline programme, with production spread over the same years."""
    fleet = example()
    line, ratio = fleet.production, fleet.aircraft / aircraft
    line = line.replace(
        interval=line.interval * ratio, second_interval=line.second_interval * ratio
    )
    return fleet.replace(aircraft=aircraft, production=line, alternatives=())


def _one_life(fleet: Fleet) -> float:
    return seconds(lambda: simulate(fleet, replications=2, threads=1), repeats=3) / 2


def measurements(shared: Path) -> Iterator[Measurement]:
    fleet = _sized(500)
    whole = _one_life(fleet)
    yield Measurement("One fleet life", whole, "s")

    subset = _sized(SUBSET_AIRCRAFT)
    subset = subset.replace(
        elements=[e.replace(count=1) for e in fleet.elements if e.name in SUBSET]
    )
    start = time.perf_counter()
    loop = saife_comparison.by_loop(subset, LOOP_REPLICATIONS)
    by_loop = (time.perf_counter() - start) / LOOP_REPLICATIONS
    engine = saife_comparison.by_engine(subset, 2000)
    errors = saife_comparison.standard_errors(loop, engine)
    # A mean over so few replications is near normal only for what happens in most of them.
    common = (engine > 0).mean(axis=0) > 0.5
    common[saife_comparison.QUANTITIES.index("hazard")] = False
    scores = np.abs(engine.mean(axis=0) - loop.mean(axis=0))[common] / errors[common]
    what = f"Subset: largest difference from the plain loop, of {common.sum()} means"
    yield Measurement(what, scores.max(), "SE", at_most=3.5)
    ours = seconds(lambda: simulate(subset, replications=200, threads=1), repeats=3) / 200
    yield Measurement("Subset: speed over the plain loop", by_loop / ours, "x", at_least=20)
    scale = 500 * sum(e.count for e in fleet.elements) / (SUBSET_AIRCRAFT * len(SUBSET))
    yield Measurement(
        "Whole fleet: the same, extrapolated", by_loop * scale / whole, "x", at_least=20
    )

    sizes = (125, 500, 2000, 8000)
    times = [whole if size == 500 else _one_life(_sized(size)) for size in sizes]
    power = np.polyfit(np.log(sizes), np.log(times), 1)[0]
    yield Measurement("Time as a power of fleet size, 125 to 8,000", power, "", at_most=1.15)

    _, peak = command_cost("-m", "riskengine", "simulate", str(FOLDER / "narrow-body/fleet.toml"))
    yield Measurement("Peak memory, the whole example", peak, "MB", at_most=1000)
