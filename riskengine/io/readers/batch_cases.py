"""Finding a batch's cases: in files, folders, globs and fleet tables."""

from __future__ import annotations

import collections
import contextlib
import functools
import glob
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog, names_of
from riskengine.decision.batch.case import BatchCase
from riskengine.decision.batch.run import MOST_CASES
from riskengine.decision.study.fleet import PastInspections
from riskengine.io.case import load_case_and_sources
from riskengine.io.files import PathLike
from riskengine.io.paths import locate
from riskengine.io.readers.fleet_sheet.sheet import FleetSheet, Log, Row
from riskengine.io.toml import read_toml
from riskengine.model.case import Case
from riskengine.model.history import History

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
# What Excel, Word and LibreOffice put beside a file that they have open.
_LOCKS = ("~$", ".~lock.")
_ASSUMED_SIZING_SIGMA = 0.1
_MOST_FILES_LOOKED_AT = 20


def _only_case(table: Path) -> Path:
    """The one case beside a sheet that names none."""
    found = []
    for file in itertools.islice(table.parent.glob("[!.~]*.toml"), _MOST_FILES_LOOKED_AT):
        with contextlib.suppress(InputError):
            found += [file] * ("eifs" in read_toml(locate(table.parent, file.name)))
    if len(found) != 1:
        fix = "give --base CASE, or add a location or a case column"
        raise InputError("does not say which case its rows take", fix, file=table)
    return found[0]


def _case_files_of(sheet: FleetSheet, base: PathLike | None) -> list[Path]:
    table = sheet.table
    if base is None and "location" not in table and not all(sheet.files):
        base = _only_case(table.path)
        table.note(
            "assumed", "", f"its rows take {base.name}, the one case beside it", matters=True
        )
    own = functools.cache(functools.partial(locate, table.path.parent))
    return [
        own(file or f"{location}.toml") if file or base is None else Path(base)
        for file, location in zip(sheet.files, sheet.locations, strict=True)
    ]


def _history(row: Row, case: Case, how: PastInspections, told: dict[str, list[str]]) -> History:
    """A row's findings. What a study would state, a batch takes from the case, or says it lacks."""
    findings = row.findings
    if not (case.inspection or (case.history and case.history.pod)):
        findings = tuple(seen for seen in findings if seen.is_crack)
        if len(findings) < len(row.findings):
            told["the case has no POD, so finding nothing earns no credit"].append(row.tail)
    if any(seen.size for seen in findings) and not how.sizing_sd:
        how = how.replace(sizing_sigma=_ASSUMED_SIZING_SIGMA)
        told["no --sizing-sd is given, so a measured size is taken as good to 10%"].append(row.tail)
    return History(hours=row.hours, inspection=[how.finding(seen, case) for seen in findings])


def _fleet_rows(
    path: Path,
    base: PathLike | None,
    log: Log | None,
    how: PastInspections,
    reading: dict[str, Any],
) -> tuple[list[BatchCase], list[ReadLog]]:
    sheet = FleetSheet(path, **reading)
    load = functools.cache(lambda file: BatchCase("", lambda: load_case_and_sources(file)).loaded())
    files = _case_files_of(sheet, base)
    bases = [load(file) for file in files]
    cases = [own.case if isinstance(own.case, Case) else None for own in bases]
    rows, items = sheet.rows(cases, log=log), []
    told: dict[str, list[str]] = collections.defaultdict(list)
    how.check_methods((seen, cases[row.index]) for row in rows for seen in row.findings)
    sources = (str(path), *([] if log is None else [str(log[0])]))
    for row in rows:
        own, case, history = bases[row.index], cases[row.index], None
        problem = own.problem or str(row.problem or "")
        if (
            case
            and row.hours > 0
            and (row.findings or (sheet.has_findings and row.planned is None))
        ):
            try:
                history = _history(row, case, how, told)
            except InputError as error:
                problem = f"{path}: row {sheet.table.row_numbers[row.index]}: {error}"
        location = row.location or files[row.index].stem
        items.append(
            BatchCase(
                f"{row.tail}/{location}",
                own.case,
                tail=row.tail,
                location=location,
                hours=row.hours,
                period=row.period,
                usage=row.usage,
                severity=row.severity,
                aircraft=row.aircraft,
                inspections=row.planned,
                history=history,
                sources=(*sources, *own.sources),
                problem=problem,
            )
        )
    for why, tails in told.items():
        sheet.table.note("assumed", "", f"{why}, for {names_of(tails, 60)}", matters=True)
    sheet.note_defaults(
        usage="the base case's",
        inspections="the base case's" + ", all taken as done" * (not sheet.has_findings),
        severity="--severity",
        aircraft="--aircraft",
        period="--period",
        case="--base" if base else "LOCATION.toml",
    )
    return items, sheet.read_logs()


def _case_files(folder: str, unreadable: Callable[[OSError], None]) -> Iterator[str]:
    for parent, folders, files in os.walk(folder, onerror=unreadable):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(files):
            if name.lower().endswith(".toml") and not name.startswith((".", *_LOCKS)):
                yield os.path.join(parent, name)


def _is_lock(path: str) -> bool:
    return os.path.basename(path).startswith(_LOCKS)


def _files(given: str, problems: dict[str, str]) -> Iterator[str]:
    """The files that one argument stands for. Windows shells leave globs to the program."""

    def unreadable(error: OSError) -> None:
        problems[str(error.filename)] = f"the folder cannot be read ({error.strerror})."

    matches = [given]
    if not os.path.exists(given):
        matches = sorted(itertools.islice(glob.iglob(given, recursive=True), MOST_CASES + 1))
        matches = [match for match in matches if not _is_lock(match)]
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
    log: PathLike | None = None,
    log_reading: Mapping[str, Any] | None = None,
    sizing_sd: float | None = None,
    read_logs: list[ReadLog] | None = None,
    **reading: Any,
) -> tuple[list[BatchCase], list[str]]:
    """The cases in files, folders (at any depth), globs and fleet tables, and any warnings.

    `base` is the case of a fleet table's rows that name none. Files in `skip` are left out. A
    path that cannot be used comes back as a case with a `problem`, so that the rest may run.
    `log` is a table of past inspections, and `sizing_sd` the error of a measured crack. `reading`
    and `log_reading` hold each table's options, such as `columns` and `sheet`. The account of each
    table that is read is added to `read_logs`.
    """
    given, how = [os.fspath(path) for path in paths], PastInspections(sizing_sd=sizing_sd)
    problems: dict[str, str] = {}
    found: dict[str, str] = {}
    skipped = {os.path.abspath(path) for path in skip}
    skipped |= set() if log is None else {os.path.abspath(log)} - set(map(os.path.abspath, given))
    # A shell's glob brings lock files too.
    given = [path for path in given if not _is_lock(path)] or given
    for file in itertools.chain.from_iterable(_files(path, problems) for path in given):
        if (whole := os.path.abspath(file)) not in skipped:
            found.setdefault(whole, file)
        if len(found) > MOST_CASES:
            raise InputError(f"there are more than {MOST_CASES:,} case files", "split the batch")
    files = [whole for whole in found if not whole.lower().endswith(_TABLE_ENDINGS)]
    tables = [file for file in found.values() if file.lower().endswith(_TABLE_ENDINGS)]
    for key, value in {"base": base, "log": log, "sizing_sd": sizing_sd}.items():
        if value is not None and not tables and not problems:
            raise InputError("goes with a fleet table", "give a .csv or .xlsx table", key)
    items = [
        BatchCase(
            name, functools.partial(load_case_and_sources, found[file], reuse=True), sources=(file,)
        )
        for name, file in zip(_names(files), files, strict=True)
    ]
    read: list[ReadLog] = []
    logged = None if log is None else (log, dict(log_reading or {}))
    for table in tables:
        try:
            rows, own = _fleet_rows(Path(table), base, logged, how, reading)
        except InputError as error:
            rows, own = (
                [BatchCase(table, None, sources=(table,), problem=str(error.within(table)))],
                [],
            )
        items, read = items + rows, read + own
    if read_logs is not None:
        read_logs += read
    notes = [warning for read_log in read for warning in read_log.warnings]
    return [*items, *(BatchCase(name, None, problem=why) for name, why in problems.items())], notes
