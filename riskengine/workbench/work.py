"""Running a task beside the server, with updates on its progress and a way to cancel it."""

from __future__ import annotations

import asyncio
import contextlib
import threading
from collections.abc import AsyncGenerator, Callable
from typing import Any

from numba.core import event

Progress = Callable[[int, int], None]

_UPDATE_SECONDS = 0.2


class _Cancelled(BaseException):
    """Raised through a task's `progress`. It is no `Exception`, so that no job swallows it."""


class _CompilationCounter(event.Listener):
    """Counts the compilations under way."""

    under_way = 0

    def on_start(self, event: Any) -> None:
        self.under_way += 1

    def on_end(self, event: Any) -> None:
        self.under_way -= 1


_compilations = _CompilationCounter()
event.register("numba:compile", _compilations)


def is_compiling() -> bool:
    """Whether this process is compiling a kernel."""
    return _compilations.under_way > 0


class TaskQueue:
    """Tasks that run one at a time. One that is cancelled while it waits never starts."""

    def __init__(self) -> None:
        self._turn = threading.Lock()

    def start(self, work: Callable[[], object]) -> None:
        """Run `work` in its turn, on a thread that does not hold up the server's exit."""

        def in_turn() -> None:
            with self._turn, contextlib.suppress(_Cancelled):
                work()

        threading.Thread(target=in_turn, daemon=True).start()

    async def updates(
        self, task: Callable[[Progress], dict[str, Any]], is_stopping: Callable[[], bool]
    ) -> AsyncGenerator[dict[str, Any], None]:
        """Yield the progress of `task` now and then, and last what it returns.

        When the reader goes away, the task is stopped at its next call of `progress`.
        """
        loop, is_cancelled = asyncio.get_running_loop(), threading.Event()
        outcome: asyncio.Future[dict[str, Any]] = loop.create_future()
        state = {"done": 0, "total": 0}

        def progress(done: int, total: int) -> None:
            if is_cancelled.is_set():
                raise _Cancelled
            state.update(done=int(done), total=int(total))

        def work() -> None:
            progress(0, 0)
            reply = task(progress)
            with contextlib.suppress(RuntimeError):  # The server has stopped.
                loop.call_soon_threadsafe(outcome.set_result, reply)

        self.start(work)
        try:
            while True:
                await asyncio.wait([outcome], timeout=_UPDATE_SECONDS)
                if outcome.done():
                    break
                if is_stopping():
                    return
                yield {"progress": {**state, "compiling": is_compiling()}}
            yield outcome.result()
        finally:
            is_cancelled.set()
