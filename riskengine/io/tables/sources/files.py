"""Text or a workbook, told apart by content and not by name."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry
from riskengine.io.files import read_bytes, read_text
from riskengine.io.tables.cells import Cells, HeaderTest
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.sources.text import split_text

# The first bytes of an .xls file, and of an .xlsx file, which is a zip archive.
_WORKBOOKS = (b"\xd0\xcf\x11\xe0", b"PK\x03\x04")
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)


@dataclass(frozen=True)
class Pasted:
    """A table's text, such as a range copied from a spreadsheet, and what messages call it."""

    text: str
    name: str = "pasted text"


def _decode(path: Path, data: bytes, reading: TableOptions) -> tuple[str, list[LogEntry]]:
    """A file's text, and the read log's entry if its encoding was a guess."""
    if reading.encoding is not None:
        try:
            return data.decode(reading.encoding), []
        except (LookupError, ValueError):
            fix = "name the right encoding, such as cp1250, or save the file as UTF-8"
            raise InputError(f"cannot be read in the encoding {reading.encoding!r}", fix) from None
    if b"\0" in data or data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return read_text(path), []
    try:
        return data.decode("utf-8-sig"), []
    except UnicodeDecodeError:
        option = reading.spell("encoding", "cp1250")
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        fix = f"save it as UTF-8, or name its code page, as in {option}"
        raise InputError("is not text in a known encoding", fix) from None
    reason = (
        f"it is not UTF-8, so it is read as Windows-1252. Name any other code page, as in {option}"
    )
    return text, [LogEntry("assumed", "", reason, code="encoding-guessed")]


def lines_of(source: object) -> Iterator[str]:
    """The lines of a text file, for a reader that looks at them first. Anything else has none."""
    if not isinstance(source, Path) or (data := read_bytes(source)).startswith(_WORKBOOKS):
        return
    try:
        text = _decode(source, data, TableOptions())[0]
    except InputError:
        return  # `read_cells` says what is wrong, or uses the encoding that the user gave.
    for line in re.finditer(r"([^\r\n]*)(?:\r\n?|\n|$)", text):
        yield line[1]


def read_cells(
    source: Path | Pasted, reading: TableOptions, may_be_one_column: bool, known: HeaderTest
) -> Cells:
    """Split a file or pasted text into cells.

    `may_be_one_column` says that one column would be a whole table, so that `12,5` may be one
    number. `known` recognises the headers that the caller wants.
    """
    entries: list[LogEntry] = []
    if isinstance(source, Pasted):
        text = source.text
        if len(text) > limits.FILE_BYTES:
            problem = f"is larger than the limit of {limits.FILE_BYTES // 10**6} MB"
            raise InputError(problem, "thin it or split it")
    elif (data := read_bytes(source)).startswith(_WORKBOOKS):
        from riskengine.io.tables.sources.workbook import read_workbook

        return read_workbook(data, reading)
    else:
        text, entries = _decode(source, data, reading)
    if reading.sheet is not None:
        raise InputError(
            "is a text file, which has no sheets", f"leave out {reading.option('sheet')}"
        )
    if _MARKUP.match(text):
        fix = "open it in a spreadsheet program, and save it as .xlsx or .csv"
        raise InputError("is a web page or XML, whatever its name", fix)
    cells = split_text(
        text.replace("\r\n", "\n").replace("\r", "\n"), reading, may_be_one_column, known
    )
    cells.entries += entries
    return cells
