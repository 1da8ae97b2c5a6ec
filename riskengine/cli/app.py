"""The `riskengine` command: its subcommands, and how it ends."""

from __future__ import annotations

import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from riskengine.cli.console import note, say
from riskengine.cli.interrupt import exit_on_ctrl_c
from riskengine.cli.spelling import Flags
from riskengine.core.errors import InputError
from riskengine.core.interrupt import as_keyboard_interrupt
from riskengine.core.spelling import spelled_by
from riskengine.core.start_up import INTERRUPTED
from riskengine.version import __version__

if TYPE_CHECKING:
    import typer

_ABOUT = (
    "Aircraft structural risk. Start with `riskengine init`, then `riskengine sfpof case.toml`."
)

# Each names a module in `commands` (`fit life` is fit/life.py) whose `command` function it runs.
COMMANDS = (
    "init",
    "check",
    "convert",
    "sfpof",
    "schedule",
    "sensitivity",
    "update",
    "bands",
    "classify",
    "batch",
    "study",
    "grow",
    "report",
    "serve",
    "chart",
    "simulate",
    "fit life",
    "fit pod",
    "fit eifs",
    "fit stress",
    "fit growth",
)
_WITHOUT_AN_ANSWER = ("init", "convert", "serve")


def _is_asked_for(command: str, arguments: Sequence[str]) -> bool:
    words = command.split()
    return list(arguments[: len(words)]) == words


def _build(arguments: Sequence[str]) -> typer.Typer:
    """The application. If `arguments` name a command, it has only that one, which starts sooner."""
    # Imported here, so that Ctrl-C is already in hand while it loads.
    import typer

    from riskengine.cli.strict import with_strict

    def show_version(asked: bool) -> None:
        if asked:
            say(f"riskengine {__version__}")
            raise typer.Exit

    def options(
        version: bool = typer.Option(
            False, "--version", callback=show_version, is_eager=True, help="Show the version."
        ),
    ) -> None:
        pass

    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(help=_ABOUT)(options)
    fit = typer.Typer(no_args_is_help=True, help="Fit a case's inputs to field or test data.")
    asked = [name for name in COMMANDS if _is_asked_for(name, arguments)]
    for name in asked or COMMANDS:
        module = f"riskengine.cli.commands.{name.replace(' ', '.')}"
        command = importlib.import_module(module).command
        if name not in _WITHOUT_AN_ANSWER:
            command = with_strict(command)
        group, _, last = name.rpartition(" ")
        summary = command.__doc__.partition("\n")[0]
        (fit if group else app).command(last, short_help=summary)(command)
    app.add_typer(fit, name="fit")
    return app


def run(arguments: Sequence[str]) -> None:
    """Run a command and exit: 0 on success, 2 for bad input, 3 by --strict, 130 on Ctrl-C."""
    try:
        with spelled_by(Flags()), as_keyboard_interrupt():
            _build(arguments)(args=list(arguments), prog_name="riskengine")
    except InputError as error:
        note(f"error: {error}")
        sys.exit(2)
    except MemoryError:
        note("error: out of memory. Fix: ask for fewer points, or split the job.")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def main() -> None:
    """The entry point of the process."""
    exit_on_ctrl_c()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console in a legacy code page must not fail on a title or a Greek letter.
            stream.reconfigure(errors="backslashreplace")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports make no garbage, and looking for it there and at exit takes a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    run(sys.argv[1:])
