"""What the commands that do not yet render an `Answer` print with."""

from collections.abc import Iterable, Sequence
from typing import Any

from riskengine.cli.console import announcing_compilation, blaming, note, progress, say, warn  # noqa: F401
from riskengine.cli.options import JsonOption, OutputOption, PlotOption, not_a_table  # noqa: F401
from riskengine.report.answer import Answer, Table
from riskengine.report.render.terminal import as_text, jsonable


def print_json(answer: dict[str, Any]) -> None:
    import json

    print(json.dumps(jsonable(answer), indent=2))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> None:
    say(as_text(Answer(kind="", lead=[Table("", headers, list(rows), left=left, most=None)])))
