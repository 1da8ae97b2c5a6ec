"""`--strict`, which lets a script tell by the exit status whether an answer can be relied on."""

from __future__ import annotations

import functools
import inspect
import typing
from collections.abc import Callable
from typing import Annotated, Any

import typer

from riskengine.cli.outputs import noting_answers

NOT_PASSED = 3

_HELP = "Exit with 3 if a diagnostic is blocking, or the verdict is not within the limit."


def with_strict(command: Callable[..., None]) -> Callable[..., None]:
    """The same command, with the flag. Bad input still exits with 2."""

    @functools.wraps(command)
    def checked(*, strict: bool = False, **given: Any) -> None:
        with noting_answers() as answers:
            command(**given)
        if strict and not all(answer.passes for answer in answers):
            raise typer.Exit(NOT_PASSED)

    hints = typing.get_type_hints(command, include_extras=True)
    parameters = [
        own.replace(kind=own.KEYWORD_ONLY, annotation=hints[name])
        for name, own in inspect.signature(command).parameters.items()
    ]
    flag = Annotated[bool, typer.Option("--strict", help=_HELP)]
    parameters.append(
        inspect.Parameter("strict", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=flag)
    )
    checked.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    checked.__annotations__ = {own.name: own.annotation for own in parameters}
    return checked
