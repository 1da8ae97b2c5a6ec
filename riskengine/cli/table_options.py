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
from riskengine.io.tables.options import OPTIONS, as_list

MOST_REPEATS = 100

TomlOption = Annotated[bool, typer.Option("--toml", help="Print only the block for a case file.")]
Command = Callable[..., None]

# The options that hold several values, and the flag that gives one value each time it is used.
_REPEATED = {
    "columns": "column",
    "column_units": "column-unit",
    "words": "word",
    "select_rows": "select-rows",
    "exclude_rows": "exclude-rows",
    "ignore_columns": "ignore-column",
    "title_words": "title-word",
    "ignore_rows": "ignore-rows",
    "keep_rows": "keep-rows",
}
# Of those, the options whose values are pairs, each with an example.
_PAIRED = {
    "columns": "time=AFHRS",
    "column_units": "Crack=mm",
    "words": '"Not yet due=not inspected"',
    "select_rows": "Base=Main",
    "exclude_rows": "Status=Withdrawn",
}


class TableFlags(Flags):
    """A table's options as flags. A second table's have a `prefix`, as in `--growth-column`."""

    def __init__(self, prefix: str = "") -> None:
        start = f"--{prefix}-" if prefix else "--"
        super().__init__({key: start + _REPEATED.get(key, key) for key in OPTIONS})

    def setting(self, name: str, value: object) -> str:
        if isinstance(value, Mapping):
            value = [f"{key}={each}" for key, given in value.items() for each in as_list(given)]
        if isinstance(value, list):
            return " ".join(self.setting(name, item) for item in value)
        return super().setting(name, value)


def _pairs(given: Sequence[str] | None, key: str, flag: str) -> dict[str, Any]:
    """The value of an option, from flags such as `time=AFHRS`. A repeated name gives a list."""
    pairs: dict[str, list[str]] = {}
    for text in few(flag, given):
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals) or (key == "columns" and not value):
            fix = f"give it as {OPTIONS[key]['form']}, such as {_PAIRED[key]}"
            raise InputError(f"{quoted(text)} is not understood", fix, flag)
        pairs.setdefault(name.lower() if key == "columns" else name, []).append(value)
    return {name: values[0] if len(values) == 1 else values for name, values in pairs.items()}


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
            for key in _PAIRED:
                options[key] = _pairs(options[key], key, flags.option(key))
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
