"""An answer as a spreadsheet."""

from __future__ import annotations

from pathlib import Path

from riskengine.io.files import PathLike
from riskengine.io.formats.spreadsheet import write_sheets, write_table
from riskengine.report.answer import Answer, Sheet, TextTable, Verdict


def _of_verdict(verdict: Verdict) -> list[tuple[str, str]]:
    return [
        *(("verdict", line) for line in (verdict.headline, *verdict.details)),
        ("status", "" if verdict.status == "estimate" else verdict.label),
        *(("assumption", line) for line in verdict.assumptions),
        *(("caveat", line) for line in verdict.caveats),
    ]


def _remarks(answer: Answer) -> list[tuple[str, str]]:
    lines = [("title", answer.title)]
    if answer.verdict is not None:
        lines += _of_verdict(answer.verdict)
    if answer.title_block is not None:
        lines += answer.title_block.facts
    lines += [("accepted", f"{each.code}: {each.reason}") for each in answer.acceptances]
    for diagnostic in answer.diagnostics_by_code:
        for message in diagnostic.message.splitlines():
            lines.append((diagnostic.severity, f"{message} [{diagnostic.code}]"))
    lines += [("table", read_log.summary()) for read_log in answer.read_logs]
    return [line for line in (*lines, ("input digest", answer.digest)) if line[1]]


def export(answer: Answer, path: PathLike, sheet: str | None = None) -> None:
    """Write a .csv file of the first sheet, or a workbook of them all and the answer's words.

    With `sheet`, only that one is written. An answer with no sheets gives its lead's tables.
    """
    tables = (block for block in answer.lead if isinstance(block, TextTable))
    sheets = dict(answer.sheets()) or {
        f"Table {number}": Sheet(table.headers, table.rows)
        for number, table in enumerate(tables, start=1)
    }
    if sheet is not None:
        sheets = {sheet: sheets[sheet]}
    if Path(path).suffix.lower() != ".xlsx":
        write_table(path, *next(iter(sheets.values())))
        return
    if remarks := _remarks(answer):
        sheets.setdefault("About", Sheet(("what", "text"), remarks))
    write_sheets(path, sheets)
