"""What a command says while it works: messages, progress, and whose fault an error is."""

from __future__ import annotations

import contextlib
import io
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskengine.core.errors import InputError
from riskengine.core.interrupt import on_interrupt, uninterrupted
from riskengine.core.text import printable

if TYPE_CHECKING:
    from riskengine.core.diagnostics import Diagnostic

Advance = Callable[[int, int], None]

QUIET_SECONDS = 2.0


def say(text: str = "") -> None:
    """Print part of the answer."""
    try:
        print(printable(text), flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        # What is still buffered would fail again at exit.
        sys.stdout = io.StringIO()
        problem = f"cannot be written ({error.strerror})"
        raise InputError(problem, "check the free space", "standard output") from None


def note(text: str) -> None:
    """Print a message, apart from the answer."""
    print(printable(text), file=sys.stderr, flush=True)


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Print diagnostics that belong to no answer, as an answer's are printed."""
    from riskengine.report.answer import Answer
    from riskengine.report.render.terminal import diagnostic_lines

    for line in diagnostic_lines(Answer(kind="", diagnostics=tuple(diagnostics))):
        note(line)


class _Progress:
    """Silent until it is shown. Then a terminal gets a bar, and a log a line at each tenth."""

    def __init__(self, label: str) -> None:
        self.label, self.done, self.total = label, 0, 0
        self.bar: Any = None
        self.logged_tenth: int | None = None
        self.logged_at = 0.0

    def show(self) -> None:
        if not sys.stderr.isatty():
            self._log()
            return
        from rich.console import Console
        from rich.progress import Progress

        bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        self.task = bar.add_task(self.label, completed=self.done, total=self.total or None)
        with uninterrupted():
            bar.start()
            self.bar = bar

    def hide(self) -> None:
        """Erase any bar, and give the terminal its cursor back."""
        if self.bar is not None:
            self.bar.stop()

    def _tenth(self) -> int:
        return 10 * self.done // max(self.total, 1)

    def _log(self) -> None:
        self.logged_tenth, self.logged_at = self._tenth(), time.monotonic()
        if self.total:
            note(f"{self.label}: {100 * self.done // self.total}%")
        else:
            note(f"{self.label}...")

    def advance(self, done: int, total: int) -> None:
        self.done, self.total = done, total
        if self.bar is not None:
            self.bar.update(self.task, completed=done, total=total)
        elif self.logged_tenth not in (None, self._tenth()):
            is_a_second_later = time.monotonic() - self.logged_at > 1
            if is_a_second_later or done >= total:
                self._log()


@contextlib.contextmanager
def progress(label: str) -> Iterator[Advance]:
    """Yield a callback (done, total). After two seconds, called or not, the work is shown."""
    shown = _Progress(label)
    timer = threading.Timer(QUIET_SECONDS, shown.show)
    timer.daemon = True
    with on_interrupt(shown.hide):
        timer.start()
        try:
            yield shown.advance
        finally:
            timer.cancel()
            timer.join()
            shown.hide()


@contextlib.contextmanager
def blaming(path: Path | None) -> Iterator[None]:
    """Name `path` in any input error that names neither a file nor a flag."""
    try:
        yield
    except InputError as error:
        if error.field.startswith("--"):
            raise
        raise error.within(path) from None


@contextlib.contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so, once, if numba has to compile inside this block."""
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, event: Any) -> None:
            if not self.announced:
                self.announced = True
                note("Compiling for this machine. Each solver does so on its first run only.")

        def on_end(self, event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


@contextlib.contextmanager
def working(path: Path | None, label: str = "Solving") -> Iterator[Advance]:
    """Around a solve: show its progress and any compilation, and name `path` in its errors."""
    with blaming(path), announcing_compilation(), progress(label) as advance:
        yield advance
