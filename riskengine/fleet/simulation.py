"""Running a fleet: every programme, replication and element, on as many threads as are free."""

from __future__ import annotations

import collections
import itertools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from riskengine.core.errors import InputError
from riskengine.fleet import layout, records, result
from riskengine.fleet.engine import simulate_elements
from riskengine.fleet.inputs import Fleet
from riskengine.model.base import Array

MOST_THREADS = 256
MOST_LOGGED_EVENTS = 1_000_000
# Small enough that an interrupt is prompt. It must not depend on the number of threads.
_PARTS_PER_TASK = 30_000

# A programme, a replication, a type of element, and some of that type's elements.
_Task = tuple[int, int, int, slice]


def simulate(
    fleet: Fleet,
    *,
    seed: int | None = None,
    replications: int | None = None,
    log: str | None = None,
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """Simulate each of a fleet's inspection programmes over its whole life (FAA-RD-78-29).

    `seed`, `replications` and `log` replace those of `fleet.simulation`. All programmes meet the
    same random numbers, and the result does not depend on `threads`.
    `progress` is called with the elements done and their total.

    Returns counts, costs and the failure rate per flight hour, by programme, replication and
    element type. `summarise` and `compare` turn them into confidence intervals.
    """
    options = {"seed": seed, "replications": replications, "log": log}
    given = {name: value for name, value in options.items() if value is not None}
    fleet = fleet.replace(simulation=fleet.simulation.replace(**given))
    threads = _thread_count(threads)
    shared = [records.programme_record(fleet, programme) for programme in fleet.programmes]
    deliveries = fleet.production.deliveries(fleet.aircraft)

    def work(task: _Task, rows: int = 0) -> tuple[Any, Array]:
        programme, replication, kind, chosen = task
        element = fleet.elements[kind]
        runs = records.element_record(
            shared[programme], fleet, fleet.programmes[programme], element
        )
        keys = records.element_keys(fleet.simulation.seed, replication, element)[chosen]
        return _run(runs, deliveries, keys, rows)

    logs = _logs(fleet, work)
    shape = (len(shared), fleet.simulation.replications, len(fleet.elements))
    tallies = {name: np.zeros(shape + inner) for name, _, inner in layout.TALLIES}
    sizes = np.zeros((shape[0], shape[2], *layout.RUN["size_counts"].shape))
    done, total = 0, shape[0] * shape[1] * sum(element.count for element in fleet.elements)
    for (programme, replication, kind, chosen), run in _in_order(work, _tasks(fleet), threads):
        for name, values in tallies.items():
            values[programme, replication, kind] += run[name]
        sizes[programme, kind] += run["size_counts"]
        done += chosen.stop - chosen.start
        if progress is not None:
            progress(done, total)
    return result.assemble(fleet, tallies, sizes, logs)


def _thread_count(threads: int | None) -> int:
    if threads is None:
        usable = getattr(os, "sched_getaffinity", None)
        return min(len(usable(0)) if usable else os.cpu_count() or 1, MOST_THREADS)
    if not isinstance(threads, int | np.integer) or not 1 <= threads <= MOST_THREADS:
        fix = f"give a whole number from 1 to {MOST_THREADS}"
        raise InputError(f"{threads!r} is not allowed", fix, "threads")
    return int(threads)


def _tasks(fleet: Fleet) -> Iterator[_Task]:
    size = max(_PARTS_PER_TASK // fleet.aircraft, 1)
    runs = itertools.product(range(len(fleet.programmes)), range(fleet.simulation.replications))
    for programme, replication in runs:
        for kind, element in enumerate(fleet.elements):
            for first in range(0, element.count, size):
                yield programme, replication, kind, slice(first, min(first + size, element.count))


def _in_order(
    work: Callable[[_Task], tuple[Any, Array]], tasks: Iterator[_Task], threads: int
) -> Iterator[tuple[_Task, Any]]:
    """Yield results in the order of `tasks`, so that sums round alike on any machine."""
    waiting: collections.deque[tuple[_Task, Future[tuple[Any, Array]]]] = collections.deque()
    # The first task may have to compile, which only this thread can be interrupted in.
    first = next(tasks)
    yield first, work(first)[0]
    pool = ThreadPoolExecutor(threads)
    try:
        while True:
            more = itertools.islice(tasks, 4 * threads - len(waiting))
            waiting.extend((task, pool.submit(work, task)) for task in more)
            if not waiting:
                return
            task, future = waiting.popleft()
            yield task, future.result()[0]
    finally:
        pool.shutdown(cancel_futures=True)


def _run(
    runs: NDArray[Any], deliveries: Array, keys: NDArray[np.uint64], rows: int
) -> tuple[Any, Array]:
    parts = np.zeros(deliveries.size + 1, layout.PART)
    parts["delivered"][:-1] = deliveries
    queue = np.full(2 << (deliveries.size - 1).bit_length(), np.inf)
    log = np.empty((rows, len(layout.LOG_COLUMNS)))
    simulate_elements(runs, parts, queue, log, keys)
    return runs[0], log[: runs[0]["logged"]]


def _logs(fleet: Fleet, work: Callable[[_Task, int], tuple[Any, Array]]) -> list[Array]:
    """For each programme, the events of the chosen element in the first replication."""
    if (chosen := fleet.logged_element()) is None:
        return []
    kind, number = fleet.elements.index(chosen[0]), chosen[1]
    tasks = [(p, 0, kind, slice(number - 1, number)) for p in range(len(fleet.programmes))]
    lengths = [int(work(task, 0)[0]["logged"]) for task in tasks]
    if sum(lengths) > MOST_LOGGED_EVENTS:
        problem = f"would hold {sum(lengths):,} events, above the limit of {MOST_LOGGED_EVENTS:,}"
        raise InputError(problem, "log a smaller fleet, or fewer programmes", "simulation.log")
    return [work(task, rows)[1] for task, rows in zip(tasks, lengths, strict=True)]
