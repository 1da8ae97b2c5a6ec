"""Finding a batch's cases: in files, folders, globs and fleet sheets."""

from __future__ import annotations

import functools
import glob
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.spelling import option
from riskengine.decision.aircraft.location import PastInspections
from riskengine.decision.batch.run import MOST_CASES
from riskengine.io.batch_case import BatchCase
from riskengine.io.case import load_case_and_sources
from riskengine.io.files import PathLike
from riskengine.io.readers.batch.sheet import BatchSheet

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
# How the names start of the files that Excel, Word and LibreOffice put beside one that is open.
_LOCK_PREFIXES = ("~$", ".~lock.")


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
) -> tuple[list[BatchCase], list[Diagnostic]]:
    """The cases in files, folders, globs and fleet sheets, and the warnings of those sheets.

    A path that cannot be used comes back as a case with a `problem`, so that the rest may run.
    The read log of each table is added to `read_logs`.
    """
    given, past = [os.fspath(path) for path in paths], PastInspections(sizing_sd=sizing_sd)
    search = _FileSearch(given, _files_to_skip(given, skip, log))
    if not search.sheets and not search.problems:
        _refuse_sheet_options(base=base, log=log, sizing_sd=sizing_sd)

    cases = _of_case_files(search.case_files)
    logs: list[ReadLog] = []
    log_and_reading = None if log is None else (log, dict(log_reading or {}))
    for file in search.sheets:
        try:
            sheet = BatchSheet(Path(file), base, log_and_reading, past, reading)
            rows, own_logs = sheet.cases(), sheet.read_logs()
        except InputError as error:
            cases.append(BatchCase(file, None, sources=(file,), problem=str(error.within(file))))
        else:
            cases += rows
            logs += own_logs
    cases += [BatchCase(name, None, problem=why) for name, why in search.problems.items()]
    if read_logs is not None:
        read_logs += logs
    return cases, _warnings_of(logs)


def _warnings_of(logs: list[ReadLog]) -> list[Diagnostic]:
    return [warning for log in logs for warning in log.warnings]


def _files_to_skip(given: list[str], skip: Iterable[PathLike], log: PathLike | None) -> set[str]:
    """Their absolute paths. A glob may bring the log in, but it is a sheet too only if named."""
    skipped = set(map(os.path.abspath, skip))
    if log is not None and os.path.abspath(log) not in map(os.path.abspath, given):
        skipped.add(os.path.abspath(log))
    return skipped


def _refuse_sheet_options(**given: object) -> None:
    for name, value in given.items():
        if value is not None:
            fix = "leave it out, or add a fleet sheet as a .csv or .xlsx file"
            raise InputError("applies only to a fleet sheet, and there is none", fix, option(name))


def _of_case_files(files: Mapping[str, str]) -> list[BatchCase]:
    """A case for each file, which its worker reads. `files` maps absolute paths to those given."""
    cases = []
    for name, (absolute, given) in zip(_names(list(files)), files.items(), strict=True):
        load = functools.partial(load_case_and_sources, given, reuse=True)
        cases.append(BatchCase(name, load, sources=(absolute,)))
    return cases


def _names(files: list[str]) -> list[str]:
    """Each file's path from the folder that holds them all, without .toml where that is clear."""
    try:
        folder = os.path.commonpath([os.path.dirname(file) for file in files])
        start = len(os.path.join(folder, ""))
    except ValueError:  # No files, or files on several drives.
        start = 0
    names = [file[start:].replace(os.sep, "/") for file in files]
    short = [name.removesuffix(".toml") for name in names]
    return short if len(set(short)) == len(short) else names


def _is_lock(path: str) -> bool:
    return os.path.basename(path).startswith(_LOCK_PREFIXES)


class _FileSearch:
    """The files that some paths, folders and globs stand for, each once.

    `case_files` maps absolute paths to the paths as given. `sheets` are the tables, and `problems`
    says, by name, why a path gave nothing.
    """

    def __init__(self, given: list[str], skipped: set[str]) -> None:
        self.problems: dict[str, str] = {}
        found: dict[str, str] = {}
        # A shell's glob brings lock files too.
        for path in [path for path in given if not _is_lock(path)] or given:
            for file in self._files_of(path):
                absolute = os.path.abspath(file)
                if absolute not in skipped:
                    found.setdefault(absolute, file)
                if len(found) > MOST_CASES:
                    problem = f"there are more than {MOST_CASES:,} case files"
                    raise InputError(problem, "split the batch")
        self.sheets: list[str] = []
        self.case_files: dict[str, str] = {}
        for absolute, file in found.items():
            if file.lower().endswith(_TABLE_ENDINGS):
                self.sheets.append(file)
            else:
                self.case_files[absolute] = file

    def _files_of(self, path: str) -> Iterator[str]:
        """The files that one argument stands for. Windows shells leave globs to the program."""
        matches = [path]
        if not os.path.exists(path):
            globbed = itertools.islice(glob.iglob(path, recursive=True), MOST_CASES + 1)
            matches = sorted(match for match in globbed if not _is_lock(match))
        is_empty = True
        for match in matches:
            for file in self._case_files_in(match) if os.path.isdir(match) else [match]:
                is_empty = False
                yield file
        if is_empty:
            problem = "holds no .toml case files" if matches else "matches no file or folder"
            self.problems[path] = str(InputError(problem, "check the name", file=path))

    def _case_files_in(self, folder: str) -> Iterator[str]:
        """Every .toml file at any depth, but for hidden files and lock files."""
        for parent, folders, files in os.walk(folder, onerror=self._note_unreadable):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for name in sorted(files):
                if name.lower().endswith(".toml") and not name.startswith((".", *_LOCK_PREFIXES)):
                    yield os.path.join(parent, name)

    def _note_unreadable(self, error: OSError) -> None:
        self.problems[str(error.filename)] = f"the folder cannot be read ({error.strerror})."
