"""What a job is, how a worker runs it, and what comes back. This is all that a worker needs."""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.errors import InputError
from riskengine.version import FORMAT_VERSION, __version__


class Solved(NamedTuple):
    """A job's answer: `facts` that JSON can hold, any `numbers`, and its `inputs` as text."""

    facts: Mapping[str, Any]
    numbers: ArrayLike = ()
    inputs: str = ""


class PreparedJob(NamedTuple):
    """A job that is ready. `asked` is all that its answer depends on, and `sources` its files."""

    asked: str
    solve: Callable[[], Solved]
    sources: tuple[str, ...] = ()


class Job(Protocol):
    """Work that can be pickled, under a `name` of its own."""

    @property
    def name(self) -> str: ...

    def loaded(self) -> Job:
        """The same job, needing no file: a cluster's workers share no disk. It never raises."""

    def prepared(self) -> PreparedJob:
        """Check the job, and say what it asks. This is cheap, and leaves solving for later."""


class Outcome(NamedTuple):
    """A finished job, or else its `problem`.

    `key` is a digest of what was asked, `facts` is JSON, and `numbers` are little-endian floats.
    From a worker, a `key` alone says that the outcome of an earlier run stands.
    """

    name: str
    key: str = ""
    facts: str = ""
    inputs: str = ""
    numbers: bytes = b""
    sources: tuple[str, ...] = ()
    problem: str = ""

    def unpacked(self) -> tuple[dict[str, Any], NDArray[np.float64]]:
        """The facts, and the numbers in one row."""
        return json.loads(self.facts), np.frombuffer(self.numbers, "<f8")


class Task(NamedTuple):
    """A job to run. `known` is the key of its outcome, if an earlier run left one."""

    job: Job
    known: str = ""
    version: str = __version__


def describe(error: BaseException) -> str:
    """Why a job failed."""
    if isinstance(error, InputError):
        return str(error)
    return f"an unexpected {type(error).__name__} ({error}). Run this case alone for the details."


def _run(task: Task) -> Outcome:
    if task.version != __version__:
        problem = f"a worker has riskengine {__version__}, not {task.version}"
        raise InputError(problem, "install the same version everywhere")
    job, work = task.job, task.job.prepared()
    asked = f"{type(job).__name__} {FORMAT_VERSION} {__version__} {work.asked}"
    key = hashlib.sha256(asked.encode(errors="surrogatepass")).hexdigest()
    if key == task.known:
        return Outcome(job.name, key, sources=work.sources)
    facts, numbers, inputs = work.solve()
    packed = np.asarray(numbers, "<f8").tobytes()
    return Outcome(job.name, key, json.dumps(facts), inputs, packed, work.sources)


def run_tasks(tasks: Sequence[Task]) -> tuple[list[Outcome], float]:
    """Run jobs, going on past bad ones. Returns their outcomes and the seconds taken."""
    start, outcomes = time.perf_counter(), []
    for task in tasks:
        try:
            outcomes.append(_run(task))
        except Exception as error:
            outcomes.append(Outcome(task.job.name, problem=describe(error)))
    return outcomes, time.perf_counter() - start
