"""Work in a process of its own, which can be ended in the middle of a kernel."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator
from multiprocessing.connection import Connection
from typing import Any, TypeVar, cast

from riskengine.core.errors import InputError
from riskengine.core.interrupt import on_interrupt
from riskengine.core.spelling import Spelling, current_spelling, spelled_by

Result = TypeVar("Result")

_POLL_SECONDS = 0.1


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


def _child(work: Callable[..., None], pipe: Connection, *arguments: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C, the server ends it.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    work(pipe.send, *arguments)


def messages_from(
    work: Callable[..., None], *arguments: Any, while_waiting: Callable[[], object]
) -> Generator[Any, None, None]:
    """Call `work(send, *arguments)` in a new process, and yield what it sends, until it ends.

    If `while_waiting` raises, or the caller closes this generator, the process is ended.
    """
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(work, theirs, *arguments), daemon=True)
    process.start()
    theirs.close()
    try:
        # Windows reports a pipe that was closed as broken, and other systems as ended.
        with on_interrupt(process.kill), contextlib.suppress(EOFError, BrokenPipeError):
            while True:
                while_waiting()
                if ours.poll(_POLL_SECONDS):
                    yield ours.recv()
    finally:
        process.kill()
        process.join()
        ours.close()


def _send_outcome(
    send: Callable[[Any], None], spelling: Spelling, function: Callable[..., Any], *arguments: Any
) -> None:
    try:
        with spelled_by(spelling):
            send(function(*arguments))
    except InputError as error:
        send(error)


def in_own_process(
    progress: Callable[[int, int], None], function: Callable[..., Result], *arguments: Any
) -> Result:
    """What `function(*arguments)` returns. It is stopped as soon as `progress` raises."""
    call = current_spelling(), function, *arguments
    messages = messages_from(_send_outcome, *call, while_waiting=lambda: progress(0, 0))
    with contextlib.closing(messages):
        outcome = next(messages, RuntimeError("The process ended with no answer."))
    if isinstance(outcome, Exception):
        raise outcome
    return cast(Result, outcome)
