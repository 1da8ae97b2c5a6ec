"""Running a fleet: every programme, replication and element, on as many threads as are free.

Elements do not affect each other, so the work is cut into tasks of a few elements each.
`engine.py` simulates a task, and its tallies are added up here.
"""

from __future__ import annotations

import collections
import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.fleet import layout, records, result
from riskengine.fleet.engine import simulate_elements
from riskengine.fleet.inputs import Fleet
from riskengine.fleet.request import SimulateRequest
from riskengine.model.records.base import Array

MOST_LOGGED_EVENTS = 1_000_000
# Small enough that an interrupt is prompt. It must not depend on the number of threads.
_PARTS_PER_TASK = 30_000


class _ElementTask(NamedTuple):
    """Some elements of one type, in one replication of one programme. Each index is from 0."""

    programme: int
    replication: int
    element_type: int
    elements: slice


class _TaskOutput(NamedTuple):
    """What a task gives back."""

    run: Any
    """One record of `layout.RUN`, whose tallies are added over the task's elements."""
    log: Array
    """A row of `layout.LOG_COLUMNS` for each event that there was room for."""


class _TaskRunner:
    """Holds what every task of one fleet shares."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.shared = [records.programme_record(fleet, each) for each in fleet.programmes]
        self.deliveries = fleet.production.deliveries(fleet.aircraft)

    def run(self, task: _ElementTask, log_rows: int = 0) -> _TaskOutput:
        """Simulate a task, and keep its first `log_rows` events."""
        fleet = self.fleet
        programme, element = fleet.programmes[task.programme], fleet.elements[task.element_type]
        runs = records.element_record(self.shared[task.programme], fleet, programme, element)
        keys = records.element_keys(fleet.simulation.seed, task.replication, element)
        parts = np.zeros(fleet.aircraft + 1, layout.PART)
        parts["delivered"][:-1] = self.deliveries
        # A binary tree, whose leaves are the aircraft, rounded up to a power of two.
        queue = np.full(2 << (fleet.aircraft - 1).bit_length(), np.inf)
        log = np.empty((log_rows, len(layout.LOG_COLUMNS)))
        simulate_elements(runs, parts, queue, log, keys[task.elements])
        return _TaskOutput(runs[0], log[: runs[0]["logged"]])


def simulate(
    fleet: Fleet, request: SimulateRequest, progress: Callable[[int, int], None] | None = None
) -> xr.Dataset:
    """Simulate each of a fleet's inspection programmes over its whole life (FAA-RD-78-29).

    `progress` is called with the elements done and their total.
    """
    fleet = request.applied_to(fleet)
    runner = _TaskRunner(fleet)
    logs = _event_logs(runner)
    programmes, types = len(fleet.programmes), len(fleet.elements)
    replications = fleet.simulation.replications
    shape = (programmes, replications, types)
    tallies = {name: np.zeros(shape + inner) for name, _, inner in layout.TALLIES}
    size_counts = np.zeros((programmes, types, *layout.RUN["size_counts"].shape))
    done = 0
    total = programmes * replications * sum(element.count for element in fleet.elements)
    for task, output in _in_order(runner, _tasks(fleet), request.threads or limits.usable_cores()):
        for name, values in tallies.items():
            values[task.programme, task.replication, task.element_type] += output.run[name]
        size_counts[task.programme, task.element_type] += output.run["size_counts"]
        done += task.elements.stop - task.elements.start
        if progress is not None:
            progress(done, total)
    return result.assemble(fleet, tallies, size_counts, logs)


def _tasks(fleet: Fleet) -> Iterator[_ElementTask]:
    per_task = max(_PARTS_PER_TASK // fleet.aircraft, 1)
    runs = itertools.product(range(len(fleet.programmes)), range(fleet.simulation.replications))
    for programme, replication in runs:
        for element_type, element in enumerate(fleet.elements):
            for first in range(0, element.count, per_task):
                elements = slice(first, min(first + per_task, element.count))
                yield _ElementTask(programme, replication, element_type, elements)


def _in_order(
    runner: _TaskRunner, tasks: Iterator[_ElementTask], threads: int
) -> Iterator[tuple[_ElementTask, _TaskOutput]]:
    """Yield results in the order of `tasks`, so that sums round alike on any machine."""
    waiting: collections.deque[tuple[_ElementTask, Future[_TaskOutput]]] = collections.deque()
    # The first task may have to compile the kernel. Ctrl-C can stop that only on this thread.
    first = next(tasks)
    yield first, runner.run(first)
    pool = ThreadPoolExecutor(threads)
    try:
        while True:
            more = itertools.islice(tasks, 4 * threads - len(waiting))
            waiting.extend((task, pool.submit(runner.run, task)) for task in more)
            if not waiting:
                return
            task, future = waiting.popleft()
            yield task, future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _event_logs(runner: _TaskRunner) -> list[Array]:
    """For each programme, the events of the logged element in the first replication."""
    fleet = runner.fleet
    logged = fleet.logged_element()
    if logged is None:
        return []
    element, number = logged
    tasks = [
        _ElementTask(programme, 0, fleet.elements.index(element), slice(number - 1, number))
        for programme in range(len(fleet.programmes))
    ]
    # Each task is run twice: once to count its events, and then with room to keep them.
    counts = [int(runner.run(task).run["logged"]) for task in tasks]
    if sum(counts) > MOST_LOGGED_EVENTS:
        problem = f"would hold {sum(counts):,} events, above the limit of {MOST_LOGGED_EVENTS:,}"
        raise InputError(problem, "log a smaller fleet, or fewer programmes", "simulation.log")
    return [runner.run(task, count).log for task, count in zip(tasks, counts, strict=True)]
