"""Options and output that all commands share. Nothing here imports a heavy package."""

from __future__ import annotations

import contextlib
import json
import math
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.errors import InputError

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PICTURES = (".png", ".svg", ".pdf")
_WRITTEN_BY = {
    **dict.fromkeys((".csv", ".xlsx", ".xls"), "--csv (in a batch, --summary)"),
    **dict.fromkeys(_PICTURES, "--plot"),
    ".html": "`riskengine report`",
    ".json": "--json",
}


def _picture(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in _PICTURES:
        fix = "end the name with .png, .svg or .pdf"
        raise InputError("is not a known kind of picture", fix, "--plot", path)
    return path


def not_a_table(path: Path | None) -> Path | None:
    """Refuse for --output a name that promises a table, a picture or a page."""
    if path is not None and (flag := _WRITTEN_BY.get(path.suffix.lower())):
        fix = f"use {flag} for that, or end the name with .h5"
        raise InputError(f"would not hold {path.suffix} data", fix, "--output", path)
    return path


JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object, not a table.")]
PlotOption = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", callback=_picture, help="Draw to a .png, .svg or .pdf."),
]
OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        callback=not_a_table,
        help="Write the result (netCDF-4, such as .h5).",
    ),
]


def _printable(text: str) -> str:
    return _CONTROL_CHARACTERS.sub("?", text)


def say(text: str = "") -> None:
    """Print part of the answer."""
    print(_printable(text))


def note(text: str) -> None:
    """Print a message, apart from the answer."""
    print(_printable(text), file=sys.stderr, flush=True)


def warn(messages: Iterable[str]) -> None:
    """Print warnings."""
    for message in messages:
        note(f"warning: {message}")


def _jsonable(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def print_json(answer: dict[str, Any]) -> None:
    """Print strict JSON: arrays become lists, and NaN and infinity become null."""
    print(json.dumps(_jsonable(answer), indent=2))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> None:
    """Print columns, the first `left` of them left-aligned. No cell is ever cut or wrapped."""
    lines = [list(headers), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(headers))]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = (
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        say("  ".join(cells).rstrip())


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a callback (done, total) that shows progress on standard error.

    A terminal gets a bar, and a log gets a line at each tenth, if that takes a second or more.
    """
    if not sys.stderr.isatty():
        shown, when = 0, time.monotonic()

        def log(done: int, total: int) -> None:
            nonlocal shown, when
            tenth = 10 * done // max(total, 1)
            if tenth > shown and (done >= total or time.monotonic() - when > 1):
                shown, when = tenth, time.monotonic()
                note(f"{label}: {done:,} of {total:,}")

        yield log
        return

    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextlib.contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Name `path` in any input error that does not name a file."""
    try:
        yield
    except InputError as error:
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
