"""The options of a command that reads a table, and how its numbers are shown."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from riskengine.errors import InputError

MOST_REPEATS = 100

ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=HEADER",
        help="Name a column by its header or its number. May be repeated.",
    ),
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="A workbook's sheet: name or number.")
]
DecimalOption = Annotated[
    str | None,
    typer.Option("--decimal", metavar="point|comma", help="The decimal mark, if it is ambiguous."),
]
SeparatorOption = Annotated[
    str | None,
    typer.Option(
        "--separator",
        metavar="NAME",
        help="comma, semicolon, tab, bar, space or none (one column).",
    ),
]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="A code page, such as cp1250.")
]
TomlOption = Annotated[bool, typer.Option("--toml", help="Print only the block for a case file.")]
_ROLES = {"hours": "time"}


def reading(
    columns: Sequence[str] | None,
    sheet: str | None,
    decimal: str | None,
    separator: str | None,
    encoding: str | None,
) -> dict[str, Any]:
    """The options as `read_table` takes them."""
    names: dict[str, str] = {}
    for text in columns or ():
        role, _, header = (part.strip() for part in text.partition("="))
        role = _ROLES.get(role.lower(), role.lower())
        if not header or role in names:
            fix = "give each role once, as ROLE=HEADER, such as time=AFHRS"
            raise InputError(f"{text!r} is not understood", fix, "--column")
        names[role] = header
    options = {"sheet": sheet, "decimal": decimal, "separator": separator, "encoding": encoding}
    return {"columns": names, **options}


def few(option: str, values: Sequence[Any] | None) -> list[Any]:
    """The values of a repeated option, within the limit."""
    if len(values or ()) > MOST_REPEATS:
        raise InputError("is given too often", f"give it at most {MOST_REPEATS} times", option)
    return list(values or ())


def one_output(as_json: bool, as_toml: bool) -> None:
    """Refuse two forms of output at once."""
    if as_json and as_toml:
        raise InputError("cannot go with --json", "use --json: it holds the block too", "--toml")


def shown(value: float | None, digits: int = 6) -> str:
    """A number for a table: "-" if there is none, and "open" for a bound that is infinite."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "open"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e10 else f"{value:.{digits}g}"
