"""What Ctrl-C must wait for, what it must clear up, and how to recognise it.

Python acts on Ctrl-C only between two of its own instructions, so never during a kernel. The two
ways of using riskengine deal with that differently:

- A command does not wait. A second thread calls `clear_up_for_exit` and ends the process
  (`cli/interrupt.py`). No `finally` block runs, so whatever must be undone is registered with
  `on_interrupt`, and whatever must not be cut in half runs inside `uninterrupted`.
- A Python program gets `KeyboardInterrupt` when the kernel returns. numba is then converting the
  kernel's result, and reports the interruption as a `SystemError`. `as_keyboard_interrupt` turns
  that back.
"""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator

# Held during each step that must be whole. Once the exit has taken it, no other such step starts.
_whole_step = threading.RLock()
_clear_ups: list[Callable[[], object]] = []


def uninterrupted() -> contextlib.AbstractContextManager[object]:
    """A command that is interrupted ends before this block or after it. Keep the block short."""
    return _whole_step


@contextlib.contextmanager
def on_interrupt(clear_up: Callable[[], object]) -> Iterator[None]:
    """If a command is interrupted inside this block, call `clear_up`, from another thread."""
    with _whole_step:
        _clear_ups.append(clear_up)
    try:
        yield
    finally:
        with _whole_step:
            _clear_ups.remove(clear_up)


def clear_up_for_exit() -> None:
    """Wait for any `uninterrupted` block, then clear up, newest first. The process must then end.

    Any other thread stops for good when it reaches an `uninterrupted` block, or either end of an
    `on_interrupt` block. So it cannot report as a failure what the clearing up did to it.
    """
    _whole_step.acquire()
    for clear_up in reversed(_clear_ups):
        with contextlib.suppress(Exception):  # One that fails must not stop the others.
            clear_up()


def _comes_from_interrupt(error: BaseException, earlier: BaseException | None) -> bool:
    """Whether `KeyboardInterrupt` is in the chain of errors that led from `earlier` to `error`."""
    link: BaseException | None = error
    seen = set()
    while link is not None and link is not earlier and id(link) not in seen:
        if isinstance(link, KeyboardInterrupt):
            return True
        seen.add(id(link))
        # `raise ... from None` hides the error that it replaces, but still keeps it as the context.
        link = link.__cause__ or link.__context__
    return False


@contextlib.contextmanager
def as_keyboard_interrupt() -> Iterator[None]:
    """Let Ctrl-C out of this block as `KeyboardInterrupt`, whatever error it was turned into.

    Put this inside any `try` whose `except Exception` carries on, if a kernel may run in it.
    """
    # The caller may be in an `except` block, handling an earlier Ctrl-C. That is not a new one.
    earlier = sys.exception()
    try:
        yield
    except Exception as error:
        if _comes_from_interrupt(error, earlier):
            raise KeyboardInterrupt from None
        raise
