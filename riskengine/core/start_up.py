"""Ctrl-C in the moment between the start of the `riskengine` command and its `main`.

Python imports the package before it calls `main`, and Ctrl-C would meanwhile give a traceback. So
the package imports this module first. Nothing has been written yet, and the process can just end.
A program that imports riskengine as a library is left as it is.
"""

# This is `signal` without its enums, whose import would itself take a few milliseconds.
import _signal
import os
import sys

INTERRUPTED = 130
"""The exit status after Ctrl-C. By the shells' convention, it is 128 plus the signal's number."""


def _is_the_command() -> bool:
    """Whether this process was started as the script `riskengine`, or by `python -m riskengine`."""
    programs = sys.orig_argv[-len(sys.argv) :][:1]
    names = ("riskengine", "riskengine.exe", "-mriskengine")
    return any(os.path.basename(program) in names for program in programs)


def _exit(number: int, frame: object) -> None:
    os._exit(INTERRUPTED)


if _is_the_command() and _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler:
    _signal.signal(_signal.SIGINT, _exit)
