"""What the speed benchmarks share."""

from __future__ import annotations

import contextlib
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import psutil

from validation import crackr

# crackR's run, on the machine that docs/performance.md describes.
_PEER_SECONDS = 13.5
UNITS_IN_A_RUN = 5000


@dataclass(frozen=True)
class Measurement:
    """A measured `value`, with the target that it must reach, if it has one."""

    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def passed(self) -> bool:
        low_enough = self.at_most is None or self.value <= self.at_most
        return low_enough and (self.at_least is None or self.value >= self.at_least)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time of `work`, after one call to warm it."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def unit_seconds() -> float:
    """A 5,000th of crackR's flight-by-flight run of cp7ext: measured, if crackR is installed."""
    run = crackr.flight_by_flight_seconds() if crackr.is_installed() else _PEER_SECONDS
    return run / UNITS_IN_A_RUN


def command_cost(*arguments: str) -> tuple[float, float]:
    """The seconds that `python *arguments` takes, and the most MB that its processes held."""
    command = [sys.executable, *arguments]
    start, most = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        parent = psutil.Process(run.pid)
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):
                most = max(most, sum(p.memory_info().rss for p in (parent, *parent.children())))
            # Looking takes time from the work, so a long run is looked at less often.
            with contextlib.suppress(subprocess.TimeoutExpired):
                run.wait(min(0.005 + (time.perf_counter() - start) / 100, 0.2))
    if run.returncode:
        raise SystemExit(f"{' '.join(command)} exited with {run.returncode}")
    return time.perf_counter() - start, most / 1e6
