"""Run jobs where they finish soonest, and keep what is finished."""

from __future__ import annotations

import collections
import contextlib
import numbers
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Protocol

from riskengine.core.errors import InputError
from riskengine.decision.jobs import pools
from riskengine.decision.jobs.job import Job, Outcome, Task, run_tasks

# Workers take a second or two to start. They are left out for less work than either of these.
_WORTH_SECONDS, _WORTH_JOBS = 4.0, 1_000


class Journal(Protocol):
    """Finished jobs that outlive a run."""

    def keys(self) -> Mapping[str, str]:
        """The key of each finished job, by name."""

    def get(self, name: str) -> Outcome:
        """A finished job."""

    def add(self, outcomes: Sequence[Outcome]) -> None:
        """Keep finished jobs."""


def _check(jobs: Sequence[Job], workers: int | None) -> None:
    for name, count in collections.Counter(job.name for job in jobs).most_common(1):
        if count > 1:
            raise InputError(f"{count} cases are called {name!r}", "list each once")
    is_whole = isinstance(workers, numbers.Integral)
    if workers is not None and not (is_whole and 1 <= workers <= pools.MOST_WORKERS):
        fix = f"give from 1 to {pools.MOST_WORKERS}"
        raise InputError(f"{workers!r} is out of range", fix, "workers")


def _while_quick(tasks: Sequence[Task]) -> Generator[list[Outcome], None, int]:
    """Run tasks here until the rest would repay workers. Returns how many were run."""
    spent = 0.0
    for done, task in enumerate(tasks, start=1):
        outcomes, seconds = run_tasks([task])
        yield outcomes
        # The first also loads the solver, and says little of the pace.
        spent += seconds if done > 1 else max(seconds - _WORTH_SECONDS, 0.0)
        if spent > _WORTH_SECONDS / 20 and spent / done * (len(tasks) - done) > _WORTH_SECONDS:
            return done
    return len(tasks)


def _parcels(
    tasks: Sequence[Task], workers: int | None, scheduler: str | None
) -> Generator[list[Outcome], None, None]:
    pool: pools.WorkerPool = pools.ThisProcess()
    count = workers or pools.usable_cores()
    if scheduler is not None:
        pool = pools.Cluster(scheduler)
    elif count > 1:
        pools.leave_if_starting_worker()
        if workers is None and len(tasks) < _WORTH_JOBS:
            tasks = tasks[(yield from _while_quick(tasks)) :]
        if len(tasks) > 1:
            pool = pools.LocalWorkers(min(count, len(tasks)))
    with contextlib.closing(pool):
        try:
            yield from pools.run_on(pool, tasks)
        except Exception as error:
            if scheduler is None or isinstance(error, InputError):
                raise
            fix = "check that it is up, and install this version of riskengine on each worker"
            problem = f"the cluster failed ({type(error).__name__}: {error})"
            raise InputError(problem, fix, "scheduler") from None


def run_jobs(
    jobs: Sequence[Job],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: Journal | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Generator[Outcome, None, None]:
    """Yield each job's outcome, in the order of finishing. A bad job does not stop the rest.

    Jobs run on `workers` spawned processes, or on the Dask cluster at `scheduler`. By default
    there is a worker for each core, once there is work enough to repay starting them. Jobs that
    `journal` holds are not solved again, unless what they ask has changed.
    """
    _check(jobs, workers)
    known = {} if journal is None else journal.keys()
    tasks, done = [Task(job, known.get(job.name, "")) for job in jobs], 0
    with contextlib.closing(_parcels(tasks, workers, scheduler)) as parcels:
        for outcomes in parcels:
            if journal is not None:
                journal.add([outcome for outcome in outcomes if outcome.facts])
            for outcome in outcomes:
                if journal is not None and outcome.key and not outcome.facts:
                    outcome = journal.get(outcome.name)._replace(sources=outcome.sources)
                yield outcome
            done += len(outcomes)
            if progress is not None:
                progress(done, len(jobs))
