"""The largest inputs that are accepted. Past them, input is refused before any work starts."""

import os

FILE_BYTES = 50_000_000
UNPACKED_WORKBOOK_BYTES = 200_000_000
TABLE_ROWS = 1_000_000
FLIGHTS = 10_000_000
REPORT_POINTS = 100_000
INSPECTIONS = 1_000
MIXTURE_DEPTH = 4
MIXTURE_COMPONENTS = 100
THREADS = 256


def usable_cores(most: int = THREADS) -> int:
    """The number of cores that this process may run on, up to `most`."""
    affinity = getattr(os, "sched_getaffinity", None)  # Windows and macOS have none.
    cores = len(affinity(0)) if affinity else os.cpu_count()
    return min(cores or 1, most)
