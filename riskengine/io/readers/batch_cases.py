"""Finding a batch's cases: in files, folders, globs and fleet tables."""

from __future__ import annotations

import difflib
import functools
import glob
import itertools
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from riskengine.decision.batch.case import BatchCase
from riskengine.decision.batch.run import MOST_CASES
from riskengine.errors import InputError
from riskengine.io.case import load_case_and_sources
from riskengine.io.files import PathLike
from riskengine.io.tables.reader import Field, read_table

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_INSPECTION = re.compile(r"(?:([^@]*)@)?\s*([0-9]{1,12}(?:\.[0-9]{1,2})?)")
_THOUSANDS = re.compile(r"(?<![0-9.])[0-9]{1,3}[ ,][0-9]{3}(?![0-9])")


def _optional(name: str, *aliases: str, unit: str | None = None) -> Field:
    kind = "number" if unit else "text"
    return Field(name, kind, aliases=aliases, required=False, blanks=bool(unit), unit=unit)  # type: ignore[arg-type]


_FLEET_FIELDS = (
    Field("tail", "text", aliases=("tail number", "tail no", "serial", "registration")),
    Field("location", "text", aliases=("control point", "critical location")),
    Field("hours", aliases=("current hours", "flight hours", "airframe hours"), unit="hours"),
    _optional("case", "base case", "base", "case file"),
    _optional("usage", "usage severity", "usage factor", unit="1"),
    _optional("severity", "hazard severity", "hazard"),
    _optional("inspections", "inspection history", "inspection hours", "inspected at"),
    _optional("aircraft", "aircraft class", "class"),
    _optional("period", "period hours", "planned hours", unit="hours"),
)


def _inspections(cell: str) -> tuple[tuple[float, str], ...] | None:
    """`6000; 9000; eddy@12000`, or `none`. A blank leaves the case's own."""
    if not cell:
        return None
    if cell.lower() == "none":
        return ()
    entries = [
        word.strip()
        for part in re.split(r"[;|\n]|,\s", cell)
        for word in ([part] if "@" in part else part.split())
    ]
    matches = [_INSPECTION.fullmatch(entry) for entry in entries]
    if not matches or not all(matches) or _THOUSANDS.search(cell):
        fix = 'write hours with no thousands mark, such as "6000; 9000", or "none"'
        raise InputError(f"{cell[:40]!r} is not a list of hours", fix, "inspections")
    return tuple((float(match[2]), (match[1] or "").strip()) for match in matches if match)


def _is_blank(cell: str | float) -> bool:
    return not cell if isinstance(cell, str) else math.isnan(cell)


def _fleet_rows(
    path: Path, base: PathLike | None, notes: list[str], reading: dict[str, Any]
) -> list[BatchCase]:
    table = read_table(path, _FLEET_FIELDS, **reading)
    if len(table) > MOST_CASES:
        raise InputError(f"has more than {MOST_CASES:,} rows", "split it", file=path)
    notes += [f"{path}: {note}" for note in table.notes]
    absent = [field.name for field in _FLEET_FIELDS if field.name not in table]
    for place in table.others():
        if close := difflib.get_close_matches(table.header(place).lower(), absent, 1, 0.85):
            fix = f"write {close[0]}, or rename it if it is something else"
            raise table.error(None, place, "looks like a misspelt header", fix)
    if unread := [repr(table.header(place)) for place in table.others()]:
        read = ", ".join(field.name for field in _FLEET_FIELDS)
        notes.append(f"{path}: not read: {', '.join(unread)}. The known columns are {read}.")
    for key in ("tail", "location"):
        table.require(table[key] != "", key, f"is no {key}", "fill in every row")
    columns = {f.name: table[f.name].tolist() for f in _FLEET_FIELDS if f.name in table}
    for key in ("usage", "inspections"):
        if blanks := sum(map(_is_blank, columns.get(key, ()))):
            notes.append(f"{path}: {key} is the base case's where it is blank, in {blanks:,} rows.")
    bases = functools.cache(
        lambda file: BatchCase("", lambda: load_case_and_sources(file)).loaded()
    )

    items: dict[str, BatchCase] = {}
    for index in range(len(table)):
        row = {key: cells[index] for key, cells in columns.items() if not _is_blank(cells[index])}
        name = f"{row['tail']}/{row['location']}"
        if name in items:
            raise table.error(index, "location", f"is repeated for {row['tail']}", "keep one row")
        file = path.parent / row.get("case", f"{row['location']}.toml").replace("\\", "/")
        own = bases(Path(base) if base is not None and "case" not in row else file)
        problem, inspections = own.problem, None
        try:
            inspections = _inspections(row.get("inspections", ""))
        except InputError as error:
            problem = f"{path}: row {table.row_numbers[index]}, {error}"
        items[name] = BatchCase(
            name,
            own.case,
            tail=row["tail"],
            location=row["location"],
            hours=row["hours"],
            period=row.get("period"),
            usage=row.get("usage"),
            severity=row.get("severity"),
            aircraft=row.get("aircraft", "").lower().replace(" ", "-") or None,
            inspections=inspections,
            sources=(str(path), *own.sources),
            problem=problem,
        )
    return list(items.values())


def _case_files(folder: str, unreadable: Callable[[OSError], None]) -> Iterator[str]:
    for parent, folders, files in os.walk(folder, onerror=unreadable):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(files):
            if name.lower().endswith(".toml") and not name.startswith("."):
                yield os.path.join(parent, name)


def _files(given: str, problems: dict[str, str]) -> Iterator[str]:
    """The files that one argument stands for. Windows shells leave globs to the program."""

    def unreadable(error: OSError) -> None:
        problems[str(error.filename)] = f"the folder cannot be read ({error.strerror})."

    matches = [given]
    if not os.path.exists(given):
        matches = sorted(itertools.islice(glob.iglob(given, recursive=True), MOST_CASES + 1))
    count = 0
    for match in matches:
        for file in _case_files(match, unreadable) if os.path.isdir(match) else [match]:
            count += 1
            yield file
    if not count:
        problem = "holds no .toml case files" if matches else "matches no file or folder"
        problems[given] = str(InputError(problem, "check the name", file=given))


def _names(files: list[str]) -> list[str]:
    """Each file's path from the folder that holds them all, without .toml where that is clear."""
    try:
        shared = len(os.path.join(os.path.commonpath([*map(os.path.dirname, files)]), ""))
    except ValueError:  # No files, or files on several drives.
        shared = 0
    names = [file[shared:].replace(os.sep, "/") for file in files]
    short = [name.removesuffix(".toml") for name in names]
    return short if len(set(short)) == len(short) else names


def find_batch_cases(
    paths: Iterable[PathLike],
    *,
    base: PathLike | None = None,
    skip: Iterable[PathLike] = (),
    **reading: Any,
) -> tuple[list[BatchCase], list[str]]:
    """The cases in files, folders (at any depth), globs and fleet tables, and any warnings.

    `base` is the case of a fleet table's rows that name none. Files in `skip` are left out. A
    path that cannot be used comes back as a case with a `problem`, so that the rest may run.
    `reading` holds a table's `columns`, `sheet`, `decimal`, `separator` and `encoding`.
    """
    problems: dict[str, str] = {}
    found: dict[str, str] = {}
    skipped = {os.path.abspath(path) for path in skip}
    for file in itertools.chain.from_iterable(_files(os.fspath(p), problems) for p in paths):
        if (whole := os.path.abspath(file)) not in skipped:
            found.setdefault(whole, file)
        if len(found) > MOST_CASES:
            raise InputError(f"there are more than {MOST_CASES:,} case files", "split the batch")
    files = [whole for whole in found if not whole.lower().endswith(_TABLE_ENDINGS)]
    tables = [file for file in found.values() if file.lower().endswith(_TABLE_ENDINGS)]
    if base is not None and not tables and not problems:
        raise InputError("goes with a fleet table", "give a .csv or .xlsx table", "base")
    items = [
        BatchCase(
            name, functools.partial(load_case_and_sources, found[file], reuse=True), sources=(file,)
        )
        for name, file in zip(_names(files), files, strict=True)
    ]
    notes: list[str] = []
    for table in tables:
        try:
            items += _fleet_rows(Path(table), base, notes, reading)
        except InputError as error:
            items.append(BatchCase(table, None, sources=(table,), problem=str(error)))
    return [*items, *(BatchCase(name, None, problem=why) for name, why in problems.items())], notes
