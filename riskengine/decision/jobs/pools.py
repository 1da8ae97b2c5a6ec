"""Where jobs run: in this process, in local workers, or on a Dask cluster."""

from __future__ import annotations

import collections
import concurrent.futures as futures
import contextlib
import gc
import itertools
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol

from riskengine.core.errors import InputError
from riskengine.decision.jobs.job import Outcome, Task, run_tasks

# Windows can wait on no more processes than this.
MOST_WORKERS = 61 if os.name == "nt" else 1024
CLUSTER_PATIENCE_SECONDS = 30.0
# Long enough to hide the cost of sending a parcel of jobs, short enough to lose little if killed.
_PARCEL_SECONDS = 0.3
_LARGEST_PARCEL = 200
_MOST_CRASHES_IN_A_ROW = 5
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_WORKER_MARK = "RISKENGINE_WORKER"

Parcel = futures.Future[tuple[list[Outcome], float]]


def usable_cores() -> int:
    """The cores that this process may run on."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, MOST_WORKERS)


class WorkerPool(Protocol):
    """Workers. A parcel whose worker died raises `crash`."""

    crash: type[Exception]

    def room(self) -> int:
        """How many parcels to keep in flight."""

    def submit(self, tasks: list[Task]) -> Parcel:
        """Start a parcel."""

    def close(self) -> None:
        """Stop at once."""


class ThisProcess:
    """No workers."""

    crash: type[Exception] = BrokenProcessPool

    def room(self) -> int:
        return 1

    def submit(self, tasks: list[Task]) -> Parcel:
        parcel = Parcel()
        parcel.set_result(run_tasks(tasks))
        return parcel

    def close(self) -> None:
        pass


def leave_if_starting_worker() -> None:
    """End a new worker quietly, if importing the user's script has made it start jobs itself."""
    if _WORKER_MARK in os.environ and hasattr(multiprocessing.current_process(), "_inheriting"):
        os._exit(1)


def _start_worker(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and end when it lets go of `lifeline`, even by being killed."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    gc.set_threshold(100_000)  # Cases make little garbage that needs looking for.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class LocalWorkers:
    """Spawned processes, which read their own case files."""

    crash: type[Exception] = BrokenProcessPool

    def __init__(self, count: int) -> None:
        self._count = count
        self._context = multiprocessing.get_context("spawn")
        self._lifeline, self._held = self._context.Pipe(duplex=False)
        # Each worker has one core, and inherits these as it starts.
        self._added = [name for name in (*_THREAD_SETTINGS, _WORKER_MARK) if name not in os.environ]
        os.environ.update(dict.fromkeys(self._added, "1"))
        self._executor = self._start()
        try:
            for greeting in [self._executor.submit(int) for _ in range(count)]:
                greeting.result()
        except BaseException as error:
            self.close()
            if not isinstance(error, BrokenProcessPool):
                raise
            fix = (
                "each one imports the script, so put its work under "
                '`if __name__ == "__main__":`, or give workers=1'
            )
            raise InputError("the workers cannot start", fix) from None

    def _start(self) -> futures.ProcessPoolExecutor:
        arguments = (self._lifeline,)
        return futures.ProcessPoolExecutor(self._count, self._context, _start_worker, arguments)

    def room(self) -> int:
        return 2 * self._count

    def submit(self, tasks: list[Task]) -> Parcel:
        try:
            return self._executor.submit(run_tasks, tasks)
        except BrokenProcessPool:
            self._executor.shutdown()
            self._executor = self._start()
            return self._executor.submit(run_tasks, tasks)

    def close(self) -> None:
        self._held.close()
        self._executor.shutdown(cancel_futures=True)
        self._lifeline.close()
        for name in self._added:
            os.environ.pop(name, None)


class _RunWhenOpened:
    """Tasks that run as they are unpickled. Sent as bytes, they are opened only by a worker, so
    the scheduler between needs no riskengine."""

    def __init__(self, tasks: list[Task]) -> None:
        self._tasks = tasks

    def __reduce__(self) -> tuple[Any, ...]:
        return run_tasks, (self._tasks,)


class Cluster:
    """Dask workers. Files are read here and jobs sent whole, so workers need no shared disk."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            fix = "install the cluster extra: pip install distributed"
            raise InputError("needs Dask distributed", fix, "scheduler") from None
        fix = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
        if ":" not in address:
            raise InputError(f"{address!r} is not an address", fix, "scheduler")
        try:
            timeout = CLUSTER_PATIENCE_SECONDS / 3
            self._client = distributed.Client(address, timeout=timeout, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"cannot be reached ({error})", fix, "scheduler") from None
        self.crash: type[Exception] = distributed.KilledWorker
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._asked, self._seen = 0, -1e9, time.monotonic()

    def room(self) -> int:
        if (now := time.monotonic()) - self._asked > 1:
            is_running = self._client.status == "running"
            self._threads = sum(self._client.nthreads().values()) if is_running else 0
            self._asked = now
            if self._threads:
                self._seen = now
            elif now - self._seen > CLUSTER_PATIENCE_SECONDS:
                problem = f"has had no workers for {CLUSTER_PATIENCE_SECONDS:g} seconds"
                raise InputError(problem, "start some, and run it again", "scheduler")
        return 3 * max(self._threads, 1)

    def submit(self, tasks: list[Task]) -> Parcel:
        whole = [task._replace(job=task.job.loaded()) for task in tasks]
        return self._executor.submit(pickle.loads, pickle.dumps(_RunWhenOpened(whole)))

    def close(self) -> None:
        self._client.close(timeout=CLUSTER_PATIENCE_SECONDS / 3)


def run_on(pool: WorkerPool, tasks: Sequence[Task]) -> Iterator[list[Outcome]]:
    """Yield outcomes as they finish. Jobs whose worker died are run again, one at a time."""
    waiting, suspects = iter(tasks), collections.deque[Task]()
    flying: dict[Parcel, tuple[list[Task], bool]] = {}
    size, crashes, total = 1, 0, len(tasks)
    while True:
        room = pool.room()
        if suspects and not flying:
            alone = [suspects.popleft()]
            flying[pool.submit(alone)] = alone, True
        while not suspects and len(flying) < room and not any(a for _, a in flying.values()):
            # Parcels shrink toward the end, so that the workers finish together.
            parcel = list(itertools.islice(waiting, max(min(size, total // room), 1)))
            if not parcel:
                break
            total -= len(parcel)
            flying[pool.submit(parcel)] = parcel, False
        if not flying:
            return
        for done in futures.wait(flying, 1.0, futures.FIRST_COMPLETED).done:
            parcel, is_alone = flying.pop(done)
            try:
                outcomes, seconds = done.result()
            except pool.crash:
                if not is_alone:
                    suspects.extend(parcel)
                    continue
                crashes += 1
                if crashes >= _MOST_CRASHES_IN_A_ROW:
                    fix = "check the free memory, or use one worker"
                    raise InputError("the workers keep stopping", fix) from None
                problem = "its worker stopped twice, perhaps for lack of memory. Run it alone."
                yield [Outcome(parcel[0].job.name, problem=problem)]
                continue
            crashes = 0
            fitting = int(_PARCEL_SECONDS * len(parcel) / max(seconds, 1e-6))
            size = max(min(fitting, 4 * size, _LARGEST_PARCEL), 1)
            yield outcomes
