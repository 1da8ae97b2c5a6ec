"""Run jobs where they finish soonest, and keep what is finished."""

from __future__ import annotations

import collections
import contextlib
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Protocol

from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.decision.jobs import pools
from riskengine.decision.jobs.chunks import run_on
from riskengine.decision.jobs.job import Job, Outcome, Task, run_tasks

# Workers take a second or two to start. They are left out for less work than either of these.
_SECONDS_WORTH_WORKERS = 4.0
_JOBS_WORTH_WORKERS = 1_000
_SECONDS_TO_JUDGE_PACE = 0.2


class Journal(Protocol):
    """Finished jobs that outlive a run."""

    def keys(self) -> Mapping[str, str]:
        """The key of each finished job, by name."""

    def get(self, name: str) -> Outcome:
        """A finished job."""

    def add(self, outcomes: Sequence[Outcome]) -> None:
        """Keep finished jobs."""


def _check_names(jobs: Sequence[Job]) -> None:
    for name, count in collections.Counter(job.name for job in jobs).most_common(1):
        if count > 1:
            raise InputError(f"{count} cases are called {name!r}", "list each once")


def _run_here_while_quick(tasks: Sequence[Task]) -> Generator[list[Outcome], None, int]:
    """Run tasks in this process until the rest would repay workers. Returns how many were run."""
    spent = 0.0
    for done, task in enumerate(tasks, start=1):
        outcomes, seconds = run_tasks([task])
        yield outcomes
        if done == 1:
            # The first task also loads the solver, so only a very long one says anything.
            seconds = max(seconds - _SECONDS_WORTH_WORKERS, 0.0)
        spent += seconds
        seconds_left = spent / done * (len(tasks) - done)
        if spent > _SECONDS_TO_JUDGE_PACE and seconds_left > _SECONDS_WORTH_WORKERS:
            return done
    return len(tasks)


def _run_locally(
    tasks: Sequence[Task], workers: int | None
) -> Generator[list[Outcome], None, None]:
    pool: pools.WorkerPool = pools.ThisProcess()
    count = workers or pools.usable_cores()
    if count > 1:
        pools.leave_if_starting_worker()
        if workers is None and len(tasks) < _JOBS_WORTH_WORKERS:
            done = yield from _run_here_while_quick(tasks)
            tasks = tasks[done:]
        if len(tasks) > 1:
            pool = pools.LocalWorkers(min(count, len(tasks)))
    with contextlib.closing(pool):
        yield from run_on(pool, tasks)


def _run_on_cluster(tasks: Sequence[Task], scheduler: str) -> Generator[list[Outcome], None, None]:
    with contextlib.closing(pools.Cluster(scheduler)) as pool:
        try:
            yield from run_on(pool, tasks)
        except InputError:
            raise
        except Exception as error:
            fix = "check that it is up, and install this version of riskengine on each worker"
            problem = f"the cluster failed ({type(error).__name__}: {error})"
            raise InputError(problem, fix, option("scheduler")) from None


def _through_journal(outcomes: Sequence[Outcome], journal: Journal) -> Iterator[Outcome]:
    """Keep the newly solved outcomes in the journal, and fill in those that it already held."""
    journal.add([outcome for outcome in outcomes if outcome.facts])
    for outcome in outcomes:
        if outcome.is_as_before:
            yield journal.get(outcome.name)._replace(sources=outcome.sources)
        else:
            yield outcome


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
    _check_names(jobs)
    earlier_keys = {} if journal is None else journal.keys()
    tasks = [Task(job, earlier_keys.get(job.name, "")) for job in jobs]
    if scheduler is None:
        chunks = _run_locally(tasks, workers)
    else:
        chunks = _run_on_cluster(tasks, scheduler)
    done = 0
    with contextlib.closing(chunks):
        for outcomes in chunks:
            yield from outcomes if journal is None else _through_journal(outcomes, journal)
            done += len(outcomes)
            if progress is not None:
                progress(done, len(jobs))
