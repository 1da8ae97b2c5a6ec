"""`riskengine init`."""

from pathlib import Path
from typing import Annotated

import typer

from riskengine.cli.console import note
from riskengine.cli.options import JsonOption
from riskengine.cli.outputs import Outputs
from riskengine.io.examples import InitRequest, describe_examples, next_step, write_example
from riskengine.report.answer import Answer, TextTable


def command(
    path: Annotated[
        Path | None, typer.Argument(help="The file or folder to write.  [default: case.toml]")
    ] = None,
    example: Annotated[
        str, typer.Option(metavar="NAME", help="The example to write. --list names them.")
    ] = InitRequest.example,
    show_list: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace existing files.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a commented example that runs."""
    outputs = Outputs(as_json=as_json)
    if show_list:
        examples = describe_examples()
        table = TextTable("", ("Example", "What it shows"), list(examples.items()), left=2)
        outputs.deliver(Answer(kind="examples", lead=[table], data=lambda: {"examples": examples}))
        return
    written = write_example(InitRequest(example, path, force))
    lead = [f"Wrote {file}" for file in written]
    outputs.deliver(Answer(kind="example", lead=lead, data=lambda: {"written": written}))
    hint = next_step(example, written)
    if hint and not as_json:
        note(hint)
