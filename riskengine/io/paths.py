"""The one place where a file named inside another file becomes a path."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path

from riskengine.core.errors import InputError

PathCheck = Callable[[Path], object]

_checks: ContextVar[tuple[PathCheck, ...]] = ContextVar("path checks", default=())


@contextlib.contextmanager
def checking_paths(check: PathCheck) -> Iterator[None]:
    """Inside this block, call `check` on each file that an input names, before it is opened.

    It holds for this thread only. `check` gets the path with links and `..` unresolved, and
    refuses it by raising `InputError`.
    """
    token = _checks.set((*_checks.get(), check))
    try:
        yield
    finally:
        _checks.reset(token)


def locate(folder: Path, name: str) -> Path:
    """The file that a case, a study or a fleet sheet in `folder` means by `name`."""
    if not name or "\0" in name:
        raise InputError("names no file", 'give a name, such as "growth.csv"', "file")
    path = folder / name.replace("\\", "/")
    for check in _checks.get():
        check(path)
    return path


def name_from(folder: Path, file: Path) -> str:
    """What a file in `folder` calls `file`. On another drive, that is its whole path."""
    try:
        name = os.path.relpath(file, folder)
    except ValueError:
        name = os.path.abspath(file)
    return Path(name).as_posix()
