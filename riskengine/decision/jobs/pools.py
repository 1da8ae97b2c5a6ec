"""Where jobs run: in this process, in local workers, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures as futures
import contextlib
import gc
import math
import multiprocessing
import multiprocessing.util
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any, Protocol

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.interrupt import on_interrupt, uninterrupted
from riskengine.core.spelling import option, setting
from riskengine.decision.jobs.job import ChunkResult, Task, run_tasks

# Windows can wait on no more processes than this.
MOST_WORKERS = 61 if os.name == "nt" else 1024
CLUSTER_PATIENCE_SECONDS = 30.0
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_WORKER_MARK = "RISKENGINE_WORKER"

PendingChunk = futures.Future[ChunkResult]


def usable_cores() -> int:
    """The most local workers that can each have a core."""
    return limits.usable_cores(MOST_WORKERS)


class WorkerPool(Protocol):
    """Workers. A chunk whose worker died raises `crash`."""

    crash: type[Exception]

    def capacity(self) -> int:
        """How many chunks to keep under way at once."""

    def submit(self, tasks: list[Task]) -> PendingChunk:
        """Start a chunk."""

    def close(self) -> None:
        """Stop at once."""


class ThisProcess:
    """No workers: each chunk is run here, as it is submitted."""

    crash: type[Exception] = BrokenProcessPool

    def capacity(self) -> int:
        return 1

    def submit(self, tasks: list[Task]) -> PendingChunk:
        chunk = PendingChunk()
        chunk.set_result(run_tasks(tasks))
        return chunk

    def close(self) -> None:
        pass


def leave_if_starting_worker() -> None:
    """End a new worker quietly, if importing the user's script has made it start jobs itself."""
    if _WORKER_MARK in os.environ and hasattr(multiprocessing.current_process(), "_inheriting"):
        os._exit(1)


def _start_worker(pipe_from_parent: Any) -> None:
    """Leave Ctrl-C to the parent, and end when the parent does, even if it is killed."""

    def watch() -> None:
        # Nothing is ever sent. This returns when the other end of the pipe closes.
        with contextlib.suppress(EOFError, OSError):
            pipe_from_parent.recv()
        os._exit(0)

    gc.set_threshold(100_000)  # Cases make little garbage that needs looking for.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """A process that this thread starts inside the block never receives Ctrl-C.

    A terminal sends Ctrl-C to the workers too. One that was still importing, and so had not reached
    `_start_worker`, would print a traceback. This process only has the signal delayed.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows has no such mask.
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Spawner(SpawnContext):
    """Makes an executor's workers, and keeps a list of them, so that they can be killed."""

    def __init__(self) -> None:
        self._workers: list[SpawnProcess] = []

    def Process(self, **arguments: Any) -> SpawnProcess:  # type: ignore[override]
        self._workers.append(SpawnProcess(**arguments))
        return self._workers[-1]

    def kill_workers(self) -> None:
        started = [worker for worker in self._workers if worker.pid is not None]
        for worker in started:
            worker.kill()
        for worker in started:
            worker.join()


class LocalWorkers:
    """Spawned processes, which read their own case files."""

    crash: type[Exception] = BrokenProcessPool

    def __init__(self, count: int) -> None:
        self._count = count
        self._spawner = _Spawner()
        self._workers_end, self._parents_end = self._spawner.Pipe(duplex=False)
        # Each worker has one core, and inherits these as it starts.
        self._added = [name for name in (*_THREAD_SETTINGS, _WORKER_MARK) if name not in os.environ]
        os.environ.update(dict.fromkeys(self._added, "1"))
        self._until_closed = contextlib.ExitStack()
        self._until_closed.enter_context(on_interrupt(self._abandon))
        self._executor = self._new_executor()
        try:
            # A trivial call for each worker starts them all, and shows that they can start.
            for call in [self._call(int) for _ in range(count)]:
                call.result()
        except BaseException as error:
            self.close()
            if not isinstance(error, BrokenProcessPool):
                raise
            fix = (
                "each one imports the script, so put its work under "
                f'`if __name__ == "__main__":`, or give {setting("workers", 1)}'
            )
            raise InputError("the workers cannot start", fix) from None

    def _new_executor(self) -> futures.ProcessPoolExecutor:
        with uninterrupted():
            return futures.ProcessPoolExecutor(
                self._count, self._spawner, _start_worker, (self._workers_end,)
            )

    def _call(self, function: Callable[..., Any], *arguments: Any) -> futures.Future[Any]:
        # The executor starts a worker here whenever it is short of one.
        with uninterrupted(), _ctrl_c_blocked():
            return self._executor.submit(function, *arguments)

    def capacity(self) -> int:
        return 2 * self._count  # Each worker has its next chunk waiting.

    def submit(self, tasks: list[Task]) -> PendingChunk:
        try:
            return self._call(run_tasks, tasks)
        except BrokenProcessPool:
            self._executor.shutdown()
            self._executor = self._new_executor()
            return self._call(run_tasks, tasks)

    def _abandon(self) -> None:
        """What must be done before an interrupted command ends the process."""
        self._spawner.kill_workers()
        # This frees the executor's semaphores, as a normal exit would. Otherwise multiprocessing's
        # resource tracker frees them, with a warning. There is no public way to ask for it.
        multiprocessing.util._run_finalizers(0)  # type: ignore[attr-defined]

    def close(self) -> None:
        with self._until_closed:
            with uninterrupted():
                self._spawner.kill_workers()
            self._executor.shutdown(cancel_futures=True)
            self._parents_end.close()
            self._workers_end.close()
            for name in self._added:
                os.environ.pop(name, None)


class _RunWhenOpened:
    """Tasks that run as they are unpickled.

    They are sent as bytes, which only a worker opens. So the scheduler needs no riskengine.
    """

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
            raise InputError("needs Dask distributed", fix, option("scheduler")) from None
        fix = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
        if ":" not in address:
            raise InputError(f"{address!r} is not an address", fix, option("scheduler"))
        try:
            timeout = CLUSTER_PATIENCE_SECONDS / 3
            self._client = distributed.Client(address, timeout=timeout, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"cannot be reached ({error})", fix, option("scheduler")) from None
        self.crash: type[Exception] = distributed.KilledWorker
        self._executor = self._client.get_executor(pure=False)
        self._threads = 0
        self._counted_at, self._had_workers_at = -math.inf, time.monotonic()

    def _count_threads(self) -> None:
        is_running = self._client.status == "running"
        self._threads = sum(self._client.nthreads().values()) if is_running else 0
        self._counted_at = time.monotonic()
        if self._threads:
            self._had_workers_at = self._counted_at
        elif self._counted_at - self._had_workers_at > CLUSTER_PATIENCE_SECONDS:
            problem = f"has had no workers for {CLUSTER_PATIENCE_SECONDS:g} seconds"
            raise InputError(problem, "start some, and run it again", option("scheduler"))

    def capacity(self) -> int:
        if time.monotonic() - self._counted_at > 1:
            self._count_threads()
        return 3 * max(self._threads, 1)  # Two chunks wait for each thread, to hide the network.

    def submit(self, tasks: list[Task]) -> PendingChunk:
        whole = [task._replace(job=task.job.loaded()) for task in tasks]
        return self._executor.submit(pickle.loads, pickle.dumps(_RunWhenOpened(whole)))

    def close(self) -> None:
        self._client.close(timeout=CLUSTER_PATIENCE_SECONDS / 3)
