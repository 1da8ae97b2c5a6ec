"""The flags of a command that reads a table. They are made from the fields of `TableOptions`."""

import functools
import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import typer

from riskengine.cli.spelling import Flags
from riskengine.core.errors import InputError
from riskengine.core.text import quoted
from riskengine.io.tables.options import OPTIONS

MOST_REPEATS = 100

TomlOption = Annotated[bool, typer.Option("--toml", help="Print only the block for a case file.")]
Command = Callable[..., None]

# The options that hold several values, and the flag that gives one value each time it is used.
_REPEATED = {
    "columns": "column",
    "ignore_columns": "ignore-column",
    "ignore_rows": "ignore-rows",
    "keep_rows": "keep-rows",
}


class TableFlags(Flags):
    """A table's options as flags. A second table's have a `prefix`, as in `--growth-column`."""

    def __init__(self, prefix: str = "") -> None:
        start = f"--{prefix}-" if prefix else "--"
        super().__init__({key: start + _REPEATED.get(key, key) for key in OPTIONS})

    def setting(self, name: str, value: object) -> str:
        if isinstance(value, Mapping):
            value = [f"{role}={header}" for role, header in value.items()]
        if isinstance(value, list):
            return " ".join(self.setting(name, item) for item in value)
        return super().setting(name, value)


def _named_columns(given: Sequence[str] | None, flag: str) -> dict[str, str]:
    """The header of each role, from values such as `time=AFHRS`."""
    names: dict[str, str] = {}
    for text in few(flag, given):
        role, _, header = (part.strip() for part in text.partition("="))
        if not header or role.lower() in names:
            fix = "give each role once, as ROLE=HEADER, such as time=AFHRS"
            raise InputError(f"{quoted(text)} is not understood", fix, flag)
        names[role.lower()] = header
    return names


def _parameter(name: str, key: str, prefix: str) -> inspect.Parameter:
    """The parameter, called `name`, from which typer makes the flag of the option `key`."""
    text = OPTIONS[key]["help"]
    if prefix:
        text = f"As {TableFlags().option(key)}, for the {prefix} table."
    elif key in _REPEATED:
        text += " May be repeated."
    flag = typer.Option(TableFlags(prefix).option(key), metavar=OPTIONS[key]["form"], help=text)
    kind = Annotated[list[str] | None, flag] if key in _REPEATED else Annotated[str | None, flag]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)


def reads_table(parameter: str = "reading", prefix: str = "") -> Callable[[Command], Command]:
    """Give a command every option of a table, in place of its `parameter`.

    The command then gets them there as one dictionary, to pass to a reader as `**reading`. A
    second table's flags take a `prefix`: "growth" gives `--growth-column`, and so on.
    """
    flags = TableFlags(prefix)
    names = {key: f"{parameter}_{key}" for key in OPTIONS}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(**given: Any) -> None:
            options = {key: given.pop(name, None) or None for key, name in names.items()}
            options["columns"] = _named_columns(options["columns"], flags.option("columns"))
            command(**given, **{parameter: {**options, "spelling": flags}})

        hints = typing.get_type_hints(command, include_extras=True)
        parameters: list[inspect.Parameter] = []
        for name, own in inspect.signature(command).parameters.items():
            if name == parameter:
                parameters += [_parameter(names[key], key, prefix) for key in OPTIONS]
            else:
                parameters.append(own.replace(kind=own.KEYWORD_ONLY, annotation=hints[name]))
        with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_options.__annotations__ = {own.name: own.annotation for own in parameters}
        return with_options

    return decorate


def few(option: str, values: Sequence[Any] | None) -> list[Any]:
    """The values of a repeated option, within the limit."""
    if len(values or ()) > MOST_REPEATS:
        raise InputError("is given too often", f"give it at most {MOST_REPEATS} times", option)
    return list(values or ())
