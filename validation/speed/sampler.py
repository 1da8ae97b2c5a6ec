"""The Monte Carlo solver on cp7ext, warm and on one thread: its time to a 5% error, and memory."""

from __future__ import annotations

import tracemalloc
from collections.abc import Iterator
from pathlib import Path

from riskengine import Case, load_case, sfpof
from riskengine.cli.console import say
from validation import crackr
from validation.timing import Measurement, seconds


def _peak_bytes(case: Case, samples: int) -> int:
    sampling = {"target_error": 1e-3, "max_samples": samples}
    analysis = case.analysis.at_flights([9231]).replace(sampling=sampling)
    tracemalloc.start()
    try:
        sfpof(case.replace(analysis=analysis), solver="monte-carlo", threads=1)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measurements(shared: Path) -> Iterator[Measurement]:
    case = load_case(shared / "benchmarks" / "cp7ext" / "case.toml")
    result = sfpof(case, solver="monte-carlo", threads=1)
    worst = float((result["sfpof_error"] / result["sfpof"]).where(result["sfpof"] >= 1e-12).max())
    yield Measurement("Largest standard error", 100 * worst, "%", at_most=5)
    own = seconds(lambda: sfpof(case, solver="monte-carlo", threads=1))
    yield Measurement("Five methods at the case's 13 flights", own, "s")
    if crackr.is_installed():
        theirs = crackr.flight_by_flight_seconds()
        yield Measurement("crackR, 10,000 particles, flight by flight", theirs, "s")
        yield Measurement("Speed against crackR", theirs / own, "x", at_least=20)
    else:
        say("The comparison with crackR is skipped: it is not installed.")
    few, many = (_peak_bytes(case, samples) for samples in (100_000, 1_000_000))
    yield Measurement("Peak memory, 100,000 samples a flight", few / 1e6, "MB")
    yield Measurement("Peak memory with ten times as many", many / few, "x", at_most=1.2)
