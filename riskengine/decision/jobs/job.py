"""What a job is, how a worker runs it, and what comes back. This is all that a worker needs."""

from __future__ import annotations

import gc
import hashlib
import json
import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.errors import InputError
from riskengine.core.interrupt import as_keyboard_interrupt
from riskengine.version import FORMAT_VERSION, __version__

# Raise this whenever a job's facts or arrays change their names or their meaning. Jobs that an
# older journal holds are then solved again, and not misread.
_OUTCOME_FORMAT = 3
_STORED_FLOAT = np.dtype("<f8")


class Solved(NamedTuple):
    """A job's answer, as the job gives it."""

    facts: Mapping[str, Any]
    """Whatever JSON can hold."""
    numbers: Mapping[str, ArrayLike]
    """Arrays of any shape, by name. They come back as floats."""
    inputs: str = ""
    """The inputs that were solved, as text for the result to keep."""


class PreparedJob(NamedTuple):
    """A job that has been checked, and is ready to be solved."""

    asked: str
    """Everything that the answer depends on. While this is the same, an earlier answer stands."""
    solve: Callable[[], Solved]
    """Does the work."""
    sources: tuple[str, ...] = ()
    """The files that the job read."""


class Job(Protocol):
    """Work that can be pickled, under a `name` of its own."""

    @property
    def name(self) -> str: ...

    def loaded(self) -> Job:
        """The same job, needing no file: a cluster's workers share no disk. It never raises."""

    def prepared(self) -> PreparedJob:
        """Check the job, and say what it asks. This is cheap, and leaves solving for later."""


class Outcome(NamedTuple):
    """How a job ended, in a form that a worker can send and a journal can keep."""

    name: str
    """The job's name."""
    key: str = ""
    """A digest of what was asked. It is empty if the job failed."""
    facts: str = ""
    """`Solved.facts`, as JSON."""
    inputs: str = ""
    """`Solved.inputs`."""
    numbers: bytes = b""
    """`Solved.numbers`, packed. `arrays` unpacks them."""
    sources: tuple[str, ...] = ()
    """The files that the job read."""
    problem: str = ""
    """Why the job failed, if it did."""

    @property
    def is_as_before(self) -> bool:
        """Whether the worker did not solve the job, because the journal's outcome still stands."""
        return bool(self.key) and not self.facts

    def arrays(self) -> dict[str, NDArray[np.float64]]:
        """The job's arrays by name, in their own shapes. They are read-only."""
        header, _, body = self.numbers.partition(b"\n")
        values = np.frombuffer(body, _STORED_FLOAT)
        arrays, start = {}, 0
        for name, shape in json.loads(header).items():
            end = start + math.prod(shape)
            arrays[name] = values[start:end].reshape(shape)
            start = end
        return arrays


def _packed(numbers: Mapping[str, ArrayLike]) -> bytes:
    """One line of JSON that gives each array's name and shape, and then all of their values."""
    arrays = {name: np.asarray(values, _STORED_FLOAT) for name, values in numbers.items()}
    header = json.dumps({name: array.shape for name, array in arrays.items()})
    return b"".join([header.encode(), b"\n", *(array.tobytes() for array in arrays.values())])


class Task(NamedTuple):
    """A job, as it is handed to a worker."""

    job: Job
    earlier_key: str = ""
    """The key of the outcome that the journal holds for this job, if it holds one."""
    version: str = __version__
    """The sender's version of riskengine, which the worker must have too."""


class ChunkResult(NamedTuple):
    """What a worker sends back for a chunk: the few tasks that it was handed at once."""

    outcomes: list[Outcome]
    seconds: float
    """The time that the whole chunk took."""


def why_failed(error: BaseException) -> str:
    """The reason to give for a job that raised `error`."""
    if isinstance(error, InputError):
        return str(error)
    return f"an unexpected {type(error).__name__} ({error}). Run this case alone for the details."


def _run(task: Task) -> Outcome:
    if task.version != __version__:
        problem = f"a worker has riskengine {__version__}, not {task.version}"
        raise InputError(problem, "install the same version everywhere")
    job, prepared = task.job, task.job.prepared()
    versions = f"{_OUTCOME_FORMAT} {FORMAT_VERSION} {__version__}"
    asked = f"{type(job).__name__} {versions} {prepared.asked}"
    key = hashlib.sha256(asked.encode(errors="surrogatepass")).hexdigest()
    if key == task.earlier_key:
        return Outcome(job.name, key, sources=prepared.sources)
    solved = prepared.solve()
    return Outcome(
        job.name,
        key,
        facts=json.dumps(solved.facts),
        inputs=solved.inputs,
        numbers=_packed(solved.numbers),
        sources=prepared.sources,
    )


def run_tasks(tasks: Sequence[Task]) -> ChunkResult:
    """Run each task. One that fails does not stop the others, but Ctrl-C does."""
    start, outcomes = time.perf_counter(), []
    for task in tasks:
        try:
            with as_keyboard_interrupt():
                outcomes.append(_run(task))
        except Exception as error:
            outcomes.append(Outcome(task.job.name, problem=why_failed(error)))
        # A solve leaves large arrays in reference cycles. Looking only at new objects is quick.
        gc.collect(1)
    return ChunkResult(outcomes, time.perf_counter() - start)
