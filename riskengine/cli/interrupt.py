"""Ending a command at once on Ctrl-C, even in the middle of a kernel or a compilation.

Python runs a signal's handler only in the main thread, and not until a kernel has returned. But it
writes the signal's number to a "wakeup" socket as soon as the signal arrives. Kernels and the
compiler release the GIL, so a second thread can read that socket, clear up, and end the process.
`core/interrupt.py` keeps the list of what there is to clear up.
"""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import threading
from typing import NoReturn

from riskengine.core.interrupt import clear_up_for_exit
from riskengine.core.start_up import INTERRUPTED

# Clearing up takes milliseconds. This bounds it if a disk or a terminal has stopped answering.
_LONGEST_CLEAR_UP_SECONDS = 5.0
_STANDARD_ERROR = 2
_MESSAGE = b"Interrupted. Any output that was not yet written is still an earlier run's file.\n"


def _exit_now() -> NoReturn:
    try:
        threading.Timer(_LONGEST_CLEAR_UP_SECONDS, os._exit, [INTERRUPTED]).start()
        clear_up_for_exit()
        # Not `print`, whose lock the main thread may hold.
        os.write(_STANDARD_ERROR, _MESSAGE)
    finally:
        os._exit(INTERRUPTED)


def _watch(signals: socket.socket) -> None:
    while signal.SIGINT not in signals.recv(64):
        pass  # Another signal, which has a handler of its own.
    _exit_now()


def exit_on_ctrl_c() -> None:
    """From now on, Ctrl-C ends this process at once. Call it once, from the main thread."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        return  # A shell starts a background job so: Ctrl-C is then meant for another program.
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def pass_to_watcher(number: int, frame: object) -> None:
        # This takes the place of `KeyboardInterrupt`, which the main thread must not raise. The
        # number is sent again in case a library has taken the wakeup over, as asyncio may.
        with contextlib.suppress(OSError):
            writer.send(bytes([number]))

    threading.Thread(target=_watch, args=(reader,), daemon=True).start()
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, pass_to_watcher)
