"""How a message names an option or a section, in the terms of whoever will read it.

The option `visit_every` is a keyword in Python, `--visit-every` in the terminal, and a labelled
box in the workbench. Code below the front ends writes `option("visit_every")`, and the front end
that is running decides what that reads as.
"""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from contextvars import ContextVar


class Spelling:
    """Python's spelling, which is the default. Each other front end overrides these methods."""

    def option(self, name: str) -> str:
        """The name of an option."""
        return name

    def setting(self, name: str, value: object) -> str:
        """An option with a value, as the user would type it."""
        if isinstance(value, str):
            return f"{name}={json.dumps(value, ensure_ascii=False)}"
        return f"{name}={value!r}"

    def section(self, name: str) -> str:
        """A section of a case or a study, given as the file has it, such as "[history]"."""
        return name


_PYTHON = Spelling()
_current: ContextVar[Spelling] = ContextVar("spelling", default=_PYTHON)


@contextlib.contextmanager
def spelled_by(spelling: Spelling) -> Iterator[None]:
    """Use a front end's spelling for the messages that this thread writes inside the block."""
    token = _current.set(spelling)
    try:
        yield
    finally:
        _current.reset(token)


def current_spelling() -> Spelling:
    """The spelling in use, to be handed to another process."""
    return _current.get()


class OptionName(str):
    """An option's name as the user knows it. An error in an option is not blamed on a file."""


def option(name: str) -> OptionName:
    """An option, given by its field in the tool's request record, such as "visit_every"."""
    return OptionName(_current.get().option(name))


def setting(name: str, value: object = True) -> str:
    """An option with a value: `solver="monte-carlo"`, or `--solver monte-carlo`."""
    return _current.get().setting(name, value)


def section(name: str) -> str:
    """A section of a case or a study, such as "[history]" or "[[inspection]]"."""
    return _current.get().section(name)
