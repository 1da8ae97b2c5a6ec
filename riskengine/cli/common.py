"""What the commands that do not yet render an `Answer` print with."""

from collections.abc import Iterable, Sequence
from typing import Any

from riskengine.cli.console import say
from riskengine.report.answer import Answer, Table
from riskengine.report.render.terminal import as_text, jsonable

__all__ = [
    *("JsonOption", "OutputOption", "PlotOption", "announcing_compilation", "blaming"),
    *("not_a_table", "note", "print_json", "print_table", "progress", "say", "warn"),
]


def print_json(answer: dict[str, Any]) -> None:
    import json

    print(json.dumps(jsonable(answer), indent=2))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> None:
    say(as_text(Answer(kind="", lead=[Table("", headers, list(rows), left=left, most=None)])))
