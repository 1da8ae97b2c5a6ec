"""`riskengine classify`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from riskengine.cli import options
from riskengine.cli.cases import Opened, opened
from riskengine.cli.console import note, working
from riskengine.cli.outputs import Outputs
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.report.answer import Answer


def _write_matrix(path: Path) -> None:
    from riskengine.decision.classification.rarm import provisional_matrix_text
    from riskengine.io.files import write_text

    if path.exists():
        raise InputError("already exists", "give another name", file=path)
    write_text(path, provisional_matrix_text())
    note(f"Wrote {path}")


def _classify_file(path: Path, given: Opened, fields: dict[str, Any]) -> Answer:
    from riskengine.decision.classification.assessment import assess
    from riskengine.decision.classification.request import ClassifyRequest
    from riskengine.io.files import is_result_file
    from riskengine.io.netcdf import load_result
    from riskengine.report.answers.classification import describe_classified

    with working(path) as advance:
        request = ClassifyRequest.from_dict(fields)
        result = load_result(path) if is_result_file(path) else None
        found = assess(given.case, request, advance, result)
    return describe_classified(found, given.case, request)


def command(
    path: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A result of sfpof, or a case file.")
    ] = None,
    sfhpof: Annotated[
        float | None, typer.Option(metavar="P", help="Classify this probability per flight hour.")
    ] = None,
    sfpof: Annotated[
        float | None, typer.Option(metavar="P", help="Classify this probability per flight.")
    ] = None,
    hours_per_flight: Annotated[
        float | None,
        typer.Option(metavar="H", help="The length of a flight, which relates those two."),
    ] = None,
    life_pof: Annotated[
        float | None, typer.Option(metavar="P", help="A probability over a life, for MIL-STD-882D.")
    ] = None,
    aircraft: options.AircraftOption = None,
    severity: options.SeverityOption = None,
    method: options.ClassifyingMethodOption = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="Classify this time too, as in 9000h. Repeatable."),
    ] = None,
    hours: Annotated[
        str | None,
        typer.Option("--hours", metavar="TIME", help="The time flown so far, since new."),
    ] = None,
    period: options.PeriodOption = None,
    horizon: options.HorizonOption = None,
    tolerance: options.ToleranceOption = None,
    matrix: options.MatrixOption = None,
    write_matrix: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a copy of the provisional matrix, to edit."),
    ] = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Give the RARM index, USAF and MIL-STD-882D levels of a value or a result.

    A TIME with no unit is in hours.
    """
    from riskengine.decision.classification.request import ClassifyValueRequest
    from riskengine.io.matrix import load_matrix
    from riskengine.report.answers.classification import describe_value

    if write_matrix is not None:
        _write_matrix(write_matrix)
        if path is None and sfhpof is None and sfpof is None:
            return
    if aircraft is None or severity is None:
        fix = "add them, such as --aircraft military --severity B"
        raise InputError("--aircraft and --severity are both needed", fix)
    outputs = Outputs(None, plot, csv, report, as_json)
    hazard = {"aircraft": aircraft, "severity": severity, "matrix": load_matrix(matrix)}
    values = {
        "sfhpof": sfhpof,
        "sfpof": sfpof,
        "life_pof": life_pof,
        "hours_per_flight": hours_per_flight,
    }
    if path is None:
        times = {"--at": at or None, "--hours": hours, "--period": period, "--horizon": horizon}
        others = {"--method": method, "--tolerance": tolerance, "--plot": plot}
        options.refuse({**times, **others}, "applies only to a case or a result, given as FILE")
        outputs.check([matrix])
        outputs.deliver(describe_value(ClassifyValueRequest.from_dict({**hazard, **values})))
        return
    flags: dict[str, Any] = {option(name): value for name, value in values.items()}
    options.refuse(flags, "cannot go with a FILE, which gives its own probabilities")
    given = opened(path, outputs, bare="hours", also_read=matrix)
    fields = {
        **hazard,
        "method": method,
        "tolerance": tolerance,
        "horizon": given.times.hours(horizon, "--horizon"),
        "at": [given.times.hours(text, "--at") for text in at or ()],
        "hours": given.times.hours(hours, "--hours"),
        "period": given.times.hours(period, "--period"),
    }
    given.deliver(_classify_file(path, given, fields))
