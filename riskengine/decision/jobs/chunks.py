"""Handing tasks to a pool of workers in chunks, and finding the task that stops a worker."""

from __future__ import annotations

import collections
import concurrent.futures as futures
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from riskengine.core.errors import InputError
from riskengine.decision.jobs.job import Outcome, Task
from riskengine.decision.jobs.pools import PendingChunk, WorkerPool

# Long enough to hide the cost of sending a chunk, and short enough to lose little if killed.
_CHUNK_SECONDS = 0.3
_LARGEST_CHUNK = 200
# A chunk is at most this many times the one before, since a few quick tasks prove little.
_MOST_GROWTH = 4
_MOST_CRASHES_IN_A_ROW = 5
# The pool is asked for its capacity at least this often, so that a lost cluster is noticed.
_POLL_SECONDS = 1.0


class _SentChunk(NamedTuple):
    tasks: list[Task]
    is_retry: bool
    """Whether it is one task that is being run again alone, after a worker stopped."""


class _Dispatcher:
    """Keeps a pool busy.

    When a worker stops, any task that was under way may be the cause. Each of them is run again
    with nothing else in the pool, and one that stops its worker again has failed.
    """

    def __init__(self, pool: WorkerPool, tasks: Sequence[Task]) -> None:
        self.pool = pool
        self.waiting = collections.deque(tasks)
        self.to_retry = collections.deque[Task]()
        self.under_way: dict[PendingChunk, _SentChunk] = {}
        self.chunk_size = 1
        self.crashes_in_a_row = 0

    def _send(self, tasks: list[Task], *, is_retry: bool) -> None:
        self.under_way[self.pool.submit(tasks)] = _SentChunk(tasks, is_retry)

    def fill_pool(self) -> None:
        """Send as many chunks as the pool can take now."""
        capacity = self.pool.capacity()
        if self.to_retry and not self.under_way:
            self._send([self.to_retry.popleft()], is_retry=True)
        if self.to_retry or any(chunk.is_retry for chunk in self.under_way.values()):
            return
        while self.waiting and len(self.under_way) < capacity:
            # Chunks shrink toward the end, so that the workers finish together.
            size = max(min(self.chunk_size, len(self.waiting) // capacity), 1)
            self._send([self.waiting.popleft() for _ in range(size)], is_retry=False)

    def collect(self, finished: PendingChunk) -> list[Outcome]:
        """The outcomes of a chunk that has ended. There are none if its tasks must run again."""
        chunk = self.under_way.pop(finished)
        try:
            result = finished.result()
        except self.pool.crash:
            return self._after_crash(chunk)
        self.crashes_in_a_row = 0
        size_for_the_time = int(_CHUNK_SECONDS * len(chunk.tasks) / max(result.seconds, 1e-6))
        largest = min(_MOST_GROWTH * self.chunk_size, _LARGEST_CHUNK)
        self.chunk_size = max(min(size_for_the_time, largest), 1)
        return result.outcomes

    def _after_crash(self, chunk: _SentChunk) -> list[Outcome]:
        if not chunk.is_retry:
            self.to_retry.extend(chunk.tasks)
            return []
        self.crashes_in_a_row += 1
        if self.crashes_in_a_row >= _MOST_CRASHES_IN_A_ROW:
            fix = "check the free memory, or use one worker"
            raise InputError("the workers keep stopping", fix) from None
        problem = "its worker stopped twice, perhaps for lack of memory. Run it alone."
        return [Outcome(chunk.tasks[0].job.name, problem=problem)]


def run_on(pool: WorkerPool, tasks: Sequence[Task]) -> Iterator[list[Outcome]]:
    """Yield the outcomes of each chunk as it finishes."""
    dispatcher = _Dispatcher(pool, tasks)
    while True:
        dispatcher.fill_pool()
        if not dispatcher.under_way:
            return
        ended = futures.wait(dispatcher.under_way, _POLL_SECONDS, futures.FIRST_COMPLETED).done
        for chunk in ended:
            if outcomes := dispatcher.collect(chunk):
                yield outcomes
