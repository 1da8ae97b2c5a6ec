"""Checking any input file: what kind it is, how its tool would read it, and what looks wrong.

Each kind imports its own reader, so that a check does not wait for the tools that it does not need.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from riskengine.core.errors import InputError
from riskengine.io.kinds import kind_of_file
from riskengine.io.tables.options import KEYS
from riskengine.report.answer import Answer
from riskengine.report.answers import check
from riskengine.report.registry import describe

Opened = Callable[[Iterable[Path]], object]
"""It is told which files an input names, once they are read and before any long work."""

_MOST_PROBLEMS_SHOWN = 30


@dataclass(frozen=True)
class CheckRequest:
    """The options of `check`. Both are for a table, since a TOML file has its own."""

    base: Path | None = None
    """For a fleet table: the case of each row that names none."""
    reading: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `TableOptions`."""

    def refuse_unless_for_a_table(self, kind: str, path: Path) -> None:
        """Refuse options that a file of this `kind` would ignore."""
        if kind != "table" and (self.base or any(map(self.reading.get, KEYS))):
            problem = "is not a table, so the options for reading one do not apply"
            fix = "leave them out: a TOML file says how its own tables are read"
            raise InputError(problem, fix, file=path)


class FailedRows(InputError):
    """The refusal of a fleet table, some of whose rows give no valid case."""

    rows: tuple[str, ...] = ()
    """The first few, each with its problem."""


def _case(path: Path, opened: Opened) -> Answer:
    from riskengine.decision.checks import check_case
    from riskengine.io.case import load_case_and_sources
    from riskengine.io.files import is_result_file
    from riskengine.io.netcdf import load_result
    from riskengine.solver.dispatch import default_solver

    if is_result_file(path):
        result = load_result(path)
        if result.attrs.get("kind") != "risk":
            return check.of_result(result)
    case, sources = load_case_and_sources(path)
    opened(sources)
    return check.of_case(case, check_case(case), default_solver(case))


def _growth(path: Path, opened: Opened) -> Answer:
    from riskengine.decision.crack_growth import grow
    from riskengine.io.growth_case import load_growth_case_and_sources

    case, sources = load_growth_case_and_sources(path)
    opened(sources)
    return check.of_growth(case, describe(grow(case)))


def _fleet(path: Path, opened: Opened) -> Answer:
    from riskengine.io.fleet import read_fleet

    fleet, sources, read_logs = read_fleet(path)
    opened(sources)
    return check.of_fleet(fleet, read_logs)


def _study(path: Path, opened: Opened) -> Answer:
    from riskengine.decision.study.checks import study_diagnostics
    from riskengine.io.study import load_study_and_sources

    study, sources = load_study_and_sources(path)
    opened(sources)
    return check.of_study(study, study_diagnostics(study))


def _matrix(path: Path, opened: Opened) -> Answer:
    from riskengine.io.matrix import load_matrix

    return check.of_matrix(load_matrix(path))


def _failed_rows(errors: list[tuple[str, InputError]], count: int) -> FailedRows:
    """`errors` has the name of each row that failed, and its error."""
    name, first = errors[0]
    cause = ": ".join(filter(None, (name, first.field, first.problem)))
    problem = f"{len(errors):,} of {count:,} rows give no valid case, such as {cause}"
    fix = "correct those rows. If this is a study's fleet sheet, check the study's file"
    refusal = FailedRows(problem, fix)
    refusal.rows = tuple(f"{name}: {error}" for name, error in errors[:_MOST_PROBLEMS_SHOWN])
    return refusal


def _table(path: Path, base: Path | None, reading: Mapping[str, Any]) -> Answer:
    from riskengine.io.readers.any_table import read_any
    from riskengine.io.readers.batch.cases import find_batch_cases

    if base is None:
        kind, read_log = read_any(path, **reading)
        if kind != "fleet table":
            return check.of_table(kind, [read_log])
    read_logs: list[Any] = []
    rows, _ = find_batch_cases([path], base=base, read_logs=read_logs, **reading)
    errors = []
    for row in rows:
        try:
            row.loaded().overridden()
        except InputError as error:
            errors.append((row.name, error))
    if errors:
        raise _failed_rows(errors, len(rows))
    return check.of_fleet_table(rows, read_logs)


_CHECKS = {"growth": _growth, "fleet": _fleet, "study": _study, "matrix": _matrix}


def check_file(path: Path, request: CheckRequest, opened: Opened = lambda _: None) -> Answer:
    """Read a file of any kind, and describe how it was read and what looks wrong in it."""
    kind = kind_of_file(path)
    request.refuse_unless_for_a_table(kind, path)
    if kind == "table":
        answer = _table(path, request.base, request.reading)
    else:
        answer = _CHECKS.get(kind, _case)(path, opened)
    return check.concluded(answer, path)
