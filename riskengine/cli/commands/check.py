"""`riskengine check`. It tells what kind of input a file is, and reads it as its tool would."""

from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options, table_options
from riskengine.cli.console import blaming, note, working
from riskengine.cli.outputs import Outputs
from riskengine.core.errors import InputError
from riskengine.report.answer import Answer

_MOST_PROBLEMS_SHOWN = 30


def _case(path: Path, outputs: Outputs) -> Answer:
    from riskengine.decision.checks import check_case
    from riskengine.io.case import load_case_and_sources
    from riskengine.io.files import is_result_file
    from riskengine.io.netcdf import load_result
    from riskengine.report.answers import check
    from riskengine.solver.dispatch import default_solver

    if is_result_file(path):
        result = load_result(path)
        if result.attrs.get("kind") != "risk":
            return check.of_result(result)
    case, sources = load_case_and_sources(path)
    outputs.check(sources)
    return check.of_case(case, check_case(case), default_solver(case))


def _growth(path: Path, outputs: Outputs) -> Answer:
    from riskengine.decision.crack_growth import grow
    from riskengine.io.growth_case import load_growth_case_and_sources
    from riskengine.report.answers.check import of_growth
    from riskengine.report.registry import describe

    case, sources = load_growth_case_and_sources(path)
    outputs.check(sources)
    return of_growth(case, describe(grow(case)))


def _fleet(path: Path, outputs: Outputs) -> Answer:
    from riskengine.io.fleet import read_fleet
    from riskengine.report.answers.check import of_fleet

    fleet, sources, read_logs = read_fleet(path)
    outputs.check(sources)
    return of_fleet(fleet, read_logs)


def _study(path: Path, outputs: Outputs) -> Answer:
    from riskengine.decision.study.checks import study_diagnostics
    from riskengine.io.study import load_study_and_sources
    from riskengine.report.answers.check import of_study

    study, sources = load_study_and_sources(path)
    outputs.check(sources)
    return of_study(study, study_diagnostics(study))


def _matrix(path: Path, outputs: Outputs) -> Answer:
    from riskengine.io.matrix import load_matrix
    from riskengine.report.answers.check import of_matrix

    return of_matrix(load_matrix(path))


def _table(path: Path, base: Path | None, reading: dict[str, Any]) -> Answer:
    from riskengine.io.readers.any_table import read_any
    from riskengine.io.readers.batch.cases import find_batch_cases
    from riskengine.report.answers import check

    if base is None:
        kind, read_log = read_any(path, **reading)
        if kind != "fleet table":
            return check.of_table(kind, [read_log])
    read_logs: list[Any] = []
    rows, _ = find_batch_cases([path], base=base, read_logs=read_logs, **reading)
    problems = []
    for row in rows:
        try:
            row.loaded().overridden()
        except InputError as error:
            problems.append(f"{row.name}: {error}")
    for problem in problems[:_MOST_PROBLEMS_SHOWN]:
        note(f"failed: {problem}")
    if problems:
        fix = "correct the rows listed. If this is a study's fleet sheet, check the study's file"
        raise InputError(f"{len(problems):,} of {len(rows):,} rows give no valid case", fix)
    return check.of_fleet_table(rows, read_logs)


_CHECKS = {"growth": _growth, "fleet": _fleet, "study": _study, "matrix": _matrix}


@table_options.reads_table()
def command(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A case, a study, a fleet, a risk matrix, a table or a result."
        ),
    ],
    *,
    base: Annotated[
        Path | None,
        typer.Option(
            metavar="CASE", help="For a fleet table: the case of each row that names none."
        ),
    ] = None,
    plot: options.PlotOption = None,
    report: options.ReportOption = None,
    as_json: options.JsonOption = False,
    reading: dict[str, Any],
) -> None:
    """Validate any input file, show how it is read, and warn of likely mistakes.

    --plot draws each input of a case.
    """
    from riskengine.io.kinds import kind_of_file
    from riskengine.io.tables.options import KEYS
    from riskengine.report.answers.check import concluded

    outputs, kind = Outputs(plot=plot, report=report, as_json=as_json), kind_of_file(path)
    outputs.check([path, base])
    if kind == "table":
        with blaming(path):
            answer = _table(path, base, reading)
    else:
        if base or any(reading.get(key) for key in KEYS):
            fix = "leave them out: a TOML file says how its own tables are read"
            raise InputError(
                "is not a table, so the flags for reading one do not apply", fix, file=path
            )
        with working(path, "Checking"):
            answer = _CHECKS.get(kind, _case)(path, outputs)
    outputs.deliver(concluded(answer, path))
