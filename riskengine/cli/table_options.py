"""The options of a command that reads a table."""

import functools
import inspect
import typing
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from riskengine.core.errors import InputError

MOST_REPEATS = 100

TomlOption = Annotated[bool, typer.Option("--toml", help="Print only the block for a case file.")]
# Each option of `read_table`: its flag, whether it may be repeated, its value and its help.
_OPTIONS = {
    "columns": (
        "column",
        True,
        "ROLE=HEADER",
        "Name a column by its header or its number. May be repeated.",
    ),
    "sheet": ("sheet", False, "NAME", "A workbook's sheet: name or number."),
    "cells": ("cells", False, "RANGE", "Read only this range, such as A2:D40, or rows 2:40."),
    "ignore_columns": ("ignore-column", True, "HEADER", "Leave a column out. May be repeated."),
    "ignore_rows": ("ignore-rows", True, "ROWS", "Leave rows out, such as 8,12-14."),
    "keep_rows": (
        "keep-rows",
        True,
        "ROWS",
        "These rows are data, though they look like comments.",
    ),
    "decimal": ("decimal", False, "point|comma", "The decimal mark, if it is ambiguous."),
    "dates": ("dates", False, "dmy|mdy", "The order of a date such as 01/02/2026."),
    "separator": (
        "separator",
        False,
        "NAME",
        "comma, semicolon, tab, bar, space or none (one column).",
    ),
    "encoding": ("encoding", False, "NAME", "A code page, such as cp1250."),
}
Command = Callable[..., None]


def _named_columns(given: Sequence[str] | None, flag: str) -> dict[str, str]:
    names: dict[str, str] = {}
    for text in few(flag, given):
        role, _, header = (part.strip() for part in text.partition("="))
        if not header or role.lower() in names:
            fix = "give each role once, as ROLE=HEADER, such as time=AFHRS"
            raise InputError(f"{text!r} is not understood", fix, flag)
        names[role.lower()] = header
    return names


def reads_table(parameter: str = "reading", prefix: str = "") -> Callable[[Command], Command]:
    """Give a command every option of a table, in place of its `parameter`.

    The command then gets them there as one dictionary, to pass to a reader as `**reading`. A
    second table's flags take a `prefix`: "growth" gives `--growth-column`, and so on.
    """
    start = f"--{prefix}-" if prefix else "--"

    def option(key: str) -> inspect.Parameter:
        flag, is_repeated, value, text = _OPTIONS[key]
        text = f"As --{flag}, for the {prefix} table." if prefix else text
        info = typer.Option(start + flag, metavar=value, help=text)
        kind = Annotated[list[str] | None, info] if is_repeated else Annotated[str | None, info]
        name = f"{parameter}_{key}"
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind
        )

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(**given: Any) -> None:
            options = {key: given.pop(f"{parameter}_{key}", None) or None for key in _OPTIONS}
            options["columns"] = _named_columns(options["columns"], f"{start}column")
            command(**given, **{parameter: {**options, "flags": start}})

        hints = typing.get_type_hints(command, include_extras=True)
        parameters: list[inspect.Parameter] = []
        for name, own in inspect.signature(command).parameters.items():
            if name == parameter:
                parameters += map(option, _OPTIONS)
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
