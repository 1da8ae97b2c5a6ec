"""An answer as plain text, and as JSON."""

from __future__ import annotations

import datetime
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from riskengine.core.text import printable
from riskengine.report.answer import Answer, Block, TextTable, Verbatim

# The messages of one code that a terminal shows after its first.
_MOST_OTHERS = 9


def _table(table: TextTable) -> Iterator[str]:
    """No cell is ever cut or wrapped."""
    given = filter(None, (table.headers, *table.shown))
    lines = [[cell.replace("\n", " ") for cell in line] for line in given]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if table.headers:
        lines.insert(1, ["-" * width for width in widths])
    yield table.title
    for line in lines:
        cells = (
            cell.ljust(width) if column < table.left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        yield "  ".join(cells).rstrip()
    yield table.footnote


def block_text(block: Block) -> str:
    """One block as text. A picture has none."""
    if isinstance(block, TextTable):
        return "\n".join(filter(None, _table(block)))
    if isinstance(block, list):
        return "\n".join(f"- {line}" for line in block)
    if isinstance(block, Verbatim):
        return block.text.rstrip()
    return block if isinstance(block, str) else ""


def _beside_the_verdict(answer: Answer) -> Iterator[str]:
    """What blocks the answer, what was accepted, and the assumptions that would overturn it."""
    if answer.blocks:
        yield "\n".join(("Blocked by:", block_text(answer.blocks), answer.how_to_lift))
    if answer.acceptances:
        reasons = [f"{each.code}: {each.reason}" for each in answer.acceptances]
        yield f"Accepted, and so not blocking:\n{block_text(reasons)}"
    if answer.verdict and answer.verdict.assumptions:
        yield f"Assumptions that decide it:\n{block_text(list(answer.verdict.assumptions))}"


def as_text(answer: Answer) -> str:
    """The title, the verdict and the lead. Paragraphs and lists that follow on stay together."""
    parts = [answer.title]
    if verdict := answer.verdict:
        label = "" if verdict.status == "estimate" else f"Verdict: {verdict.label}"
        lines = (label, verdict.headline, *verdict.details, block_text(list(verdict.caveats)))
        parts.append("\n".join(filter(None, lines)))
    parts += _beside_the_verdict(answer)
    follows_prose = False
    for block in answer.lead:
        if text := block_text(block):
            is_prose = isinstance(block, str | list)
            parts.append(f"{parts.pop()}\n{text}" if is_prose and follows_prose else text)
            follows_prose = is_prose
    return printable("\n\n".join(filter(None, parts)))


def jsonable(value: Any) -> Any:
    """A value as strict JSON holds it: arrays become lists, and NaN and infinity become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value) if isinstance(value, Path) else value


def diagnostic_lines(answer: Answer) -> Iterator[str]:
    """Each code once, with its severity, and below it any further messages that it has."""
    for diagnostic in answer.diagnostics_by_code:
        first, *others = diagnostic.message.splitlines()
        yield f"{diagnostic.severity}: {first} [{diagnostic.code}]"
        yield from (f"  also {line}" for line in others[:_MOST_OTHERS])
        if len(others) > _MOST_OTHERS:
            yield f"  and {len(others) - _MOST_OTHERS:,} more like these, which --json lists."


def diagnostics_data(answer: Answer) -> dict[str, Any]:
    """The keys `diagnostics`, and `warnings` with their texts."""
    diagnostics = answer.diagnostics_by_code
    return {
        "diagnostics": [each.to_dict() for each in diagnostics],
        "warnings": [each.message for each in diagnostics],
    }


def as_json(answer: Answer) -> str:
    """The answer's `data` as one object, with its diagnostics and any `tables` that were read."""
    data = {**answer.figures(), **diagnostics_data(answer)}
    if answer.read_logs:
        data["tables"] = [read_log.to_dict() for read_log in answer.read_logs]
    return json.dumps(jsonable(data), indent=2)
