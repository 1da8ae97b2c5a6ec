"""From a file to rows of cells: the encoding, the separator, comments and blank rows."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from riskengine import limits
from riskengine.errors import InputError
from riskengine.io.files import read_bytes, read_text
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.options import Reading

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " ", "none": "\n"}
SAMPLE_ROWS = 300
MOST_COLUMNS = 20_000
_SPARE_LINES = 10_000
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|//|!|```|%(?![,;\t]))")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_UNUSUAL = re.compile(r'[\t;| "#!%`]|//')
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|([^ \t]+)')


@dataclass(frozen=True)
class Pasted:
    """A table's text, such as a range copied from a spreadsheet, and what messages call it."""

    text: str
    name: str = "pasted text"


@dataclass(frozen=True)
class Cells:
    """The rows of a file that are not blank, and the line that each stands on.

    `comments` holds the commented lines, split alike: a header is often one. `separator` is
    empty for a workbook. `lines` is the text itself, where blanks separate the columns.
    """

    rows: list[list[str]]
    numbers: list[int]
    comments: dict[int, list[str]]
    separator: str
    lines: Sequence[str] = ()


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    if encoding is None:
        if data.isascii() and b"\0" not in data:
            encoding = "ascii"  # The usual file, which need not be read a second time.
        else:
            return read_text(path)
    try:
        return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except (LookupError, ValueError):
        fix = "name the right encoding, such as cp1250, or save the file as UTF-8"
        raise InputError(f"cannot be read in the encoding {encoding!r}", fix) from None


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or bare for quoted, bare in _BLANK_SEPARATED.findall(line)]
    if '"' in line and separator != "\n":
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            return [cell.strip() for cell in cells]
        except csv.Error:
            pass
    return [cell.strip().strip('"') for cell in line.split(separator)]


def _is_numbered(lines: list[str]) -> bool:
    """Whether lines such as 1 500 and 2 750 may start with the number of their row."""
    return len(lines) > 1 and all(line.startswith(f"{n} ") for n, line in enumerate(lines, 1))


def _one_column(lines: list[str], separator: str, known: Callable[[str], bool]) -> bool:
    """Whether lines such as 384 558 or 12,5 are one number each, and not two."""
    start = next((place for place, line in enumerate(lines) if line[0].isdigit()), len(lines))
    if not all(is_number(line) for line in lines[start:] if line[0].isdigit()):
        return False
    header = lines[start - 1] if start else ""
    names = _split(header, separator)
    widths = {len(_split(line, separator)) for line in lines[start:] if line[0].isdigit()}
    if not widths or sum(map(known, names)) > 1:
        return False
    if separator == ",":
        if header and "," not in header:
            return True
        if header and widths == {len(names)} and ", " not in header:
            return False
    elif (widths != {len(names)} or known(header)) and not _is_numbered(lines[start:]):
        return True
    example = next(line for line in lines[start:] if separator in line)
    name = "comma" if separator == "," else "space"
    fix = f"set the separator option to none (one column) or {name} (two), or add headers"
    raise InputError(f"{example!r} could be one number or two", fix)


def _find_separator(sample: list[str], lone: bool, known: Callable[[str], bool]) -> str:
    """The separator that sets numbers apart on the most lines."""

    def splits(separator: str) -> list[list[str]]:
        rows = (_split(line, separator) for line in sample if separator in line)
        return [row for row in rows if len(row) > 1 and any(map(is_number, row))]

    found = {separator: splits(separator) for separator in "\t;|, "}
    most = max(len(rows) for rows in found.values())
    for separator in ";|\t":
        if found[separator] and 2 * len(found[separator]) >= most:
            padded = separator == "\t" and any(
                cell.endswith(",") and is_number(cell[:-1]) for cell in found["\t"][-1]
            )
            return "," if padded else separator
    # Split at its commas, "0,5 0,25" leaves a cell of two numbers.
    spoilt = sum(
        any(len(cell.split()) > 1 and all(map(is_number, cell.split())) for cell in row)
        and not all(map(is_number, row))
        for row in found[","]
    )
    commas = len(found[","]) - 2 * spoilt
    if commas > 0 and 2 * commas >= most:
        separator = ","
    elif 2 * len(found[" "]) > sum(is_number(line.strip(' "')) for line in sample):
        separator = " "
    else:
        return "\n" if any(is_number(line.strip(' \t"')) for line in sample) else ","
    stripped = [line.strip() for line in sample]
    return "\n" if lone and _one_column(stripped, separator, known) else separator


def _join_quoted(lines: list[str], separator: str) -> None:
    """Put a quoted cell that holds line breaks back on the line where it starts."""
    mark = re.escape(separator)
    closed = re.compile(rf'(?:^|(?<={mark})) *"(?:[^"]|"")*+"')
    opened = re.compile(rf'(?:^|{mark}) *"')
    for start, line in enumerate(lines):
        if '"' not in line or _COMMENT.match(line):
            continue
        end = start
        while opened.search(closed.sub("", lines[start])):
            end += 1
            if end == len(lines) or end - start > 50:
                fix = "close the quotation mark, or remove it"
                raise InputError("a quoted cell never ends", fix, f"row {start + 1}")
            lines[start], lines[end] = f"{lines[start]} {lines[end]}", ""


def _from_text(text: str, separator: str | None, lone: bool, known: Callable[[str], bool]) -> Cells:
    if text.count("\n") > 2 * limits.TABLE_ROWS + _SPARE_LINES:
        raise InputError(f"has over the limit of {limits.TABLE_ROWS:,} rows", "thin it or split it")
    if not text.isascii() or "\x1a" in text:
        text = _INVISIBLE.sub("", text)
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,; ]*', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    plain = not _UNUSUAL.search(text)
    if separator is None and plain and "," in lines[0] and not (lone and is_number(lines[0])):
        separator = ","
    if separator is None:
        head = lines[: SAMPLE_ROWS + _SPARE_LINES]
        sample = [line[:5000] for line in head if line.strip() and not _COMMENT.match(line)]
        separator = _find_separator(sample[:SAMPLE_ROWS], lone, known)
    if plain and text.isascii():
        split = [line.split(separator) for line in lines]
        numbers = [number for number, row in enumerate(split, 1) if any(row)]
        return Cells([split[number - 1] for number in numbers], numbers, {}, separator)
    if '"' in text and separator not in " \n":
        _join_quoted(lines, separator)
    rows, numbers, comments = [], [], {}
    for number, line in enumerate(lines, 1):
        if comment := _COMMENT.match(line):
            comments[number] = _split(line[comment.end() :].lstrip("#"), separator)
            continue
        if " #" in line and '"' not in line:
            # A comment after the last number, and not a name such as "Tail #" or "Rib #4".
            before, _, after = line.partition(" #")
            if is_number(("", *_split(before, separator))[-1]) and after[:1] in " ":
                line = lines[number - 1] = before
        if any(row := _split(line, separator)):
            rows.append(row)
            numbers.append(number)
    return Cells(rows, numbers, comments, separator, lines if separator == " " else ())


def _from_workbook(data: bytes, sheet: str | int | None) -> Cells:
    from riskengine.io.tables.workbook import read_sheet

    rows, numbers, comments = [], [], {}
    for number, row in enumerate(read_sheet(data, sheet), 1):
        if row and (comment := _COMMENT.match(row[0])) and row[0] != "%":
            comments[number] = [row[0][comment.end() :].strip(), *row[1:]]
        elif any(row):
            rows.append(row)
            numbers.append(number)
    return Cells(rows, numbers, comments, "")


def read_cells(
    source: Path | Pasted, reading: Reading, lone: bool, known: Callable[[str], bool]
) -> Cells:
    """Split text or a workbook, told apart by content and not by name.

    `lone` says that one column would be a whole table, and `known` recognises a header.
    """
    separator = reading.separator
    if separator is not None and separator not in (*SEPARATORS, *SEPARATORS.values()):
        raise InputError(f"{separator!r} is not known", f"use {', '.join(SEPARATORS)}", "separator")
    if isinstance(source, Pasted):
        text = source.text.replace("\r\n", "\n").replace("\r", "\n")
    else:
        data = read_bytes(source)
        if data.startswith(_OLD_WORKBOOK):
            fix = "save it as .xlsx, without a password, or as .csv"
            raise InputError("is an old-style (.xls) or encrypted workbook", fix)
        if data.startswith(b"PK\x03\x04"):
            return _from_workbook(data, reading.sheet)
        text = _decode(source, data, reading.encoding)
    if reading.sheet is not None:
        raise InputError("is a text file, which has no sheets", "leave out the sheet option")
    chosen = None if separator is None else SEPARATORS.get(separator, separator)
    return _from_text(text, chosen, lone, known)
