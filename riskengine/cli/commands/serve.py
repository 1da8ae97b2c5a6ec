"""`riskengine serve`."""

import importlib.util
from pathlib import Path
from typing import Annotated

import typer

from riskengine.cli.console import note, say
from riskengine.core.errors import InputError

_EXTRA = ("starlette", "tomlkit", "uvicorn")


def command(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A case or a study to open, or a folder."),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder that it may use.  [default: FILE's, or here]"),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65_535, help="[default: 8765, or any that is free]"),
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in your browser.")] = True,
) -> None:
    """Open the workbench: edit a case in your browser, and watch its risk move.

    The first line printed is the page's address, which holds a secret token. It listens on
    127.0.0.1 alone, and reads and writes only inside one folder. Ctrl-C stops it.
    """
    if missing := [name for name in _EXTRA if importlib.util.find_spec(name) is None]:
        raise InputError(
            f"the workbench needs {', '.join(missing)}",
            'install the extra riskengine[workbench]: in the source folder, run pip install ".'
            '[workbench]" or make workbench',
        )
    from riskengine.workbench.folder import Folder
    from riskengine.workbench.server import Server

    with Server(*Folder.around(path, folder), port=port) as server:
        say(server.address)
        note(f"The workbench is at that address, on {server.folder.root}. Ctrl-C stops it.")
        server.run(browser=browser, compiles_all=True)
