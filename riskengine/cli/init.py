"""`riskengine init`."""

from pathlib import Path
from typing import Annotated

import typer

from riskengine.cli.common import JsonOption, note, print_json, print_table, say
from riskengine.io.examples import copy_example, describe_examples

_FIRST_EXAMPLE = "wing-hole"


def command(
    path: Annotated[
        Path | None, typer.Argument(help="The file or folder to write.  [default: case.toml]")
    ] = None,
    example: Annotated[str, typer.Option(metavar="NAME", help="Which example.")] = _FIRST_EXAMPLE,
    show_list: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace existing files.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a commented example that runs."""
    if show_list:
        examples = describe_examples()
        if as_json:
            print_json({"examples": examples})
        else:
            print_table(("Example", "What it shows"), examples.items(), left=2)
        return
    written = copy_example(example, path, force)
    if as_json:
        print_json({"written": written})
        return
    for file in written:
        say(f"Wrote {file}")
    if example == _FIRST_EXAMPLE:
        note(f"Next: riskengine sfpof {written[0]} --plot risk.png")
