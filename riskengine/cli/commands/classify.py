"""`riskengine classify`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

import typer

from riskengine.cli import options
from riskengine.cli.cases import opened
from riskengine.cli.console import note, working
from riskengine.cli.outputs import Outputs
from riskengine.core.errors import InputError

_MOST_TIMES = 1_000


def _one_value(
    sfhpof: float | None, sfpof: float | None, hours: float | None
) -> tuple[float, float | None]:
    """The chance per hour and, if it can be told, per flight."""
    from riskengine.model.case import Usage

    if (sfhpof is None) == (sfpof is None):
        raise InputError("give one thing to classify", "give a FILE, or --sfhpof, or --sfpof")
    if hours is None:
        if sfhpof is None:
            raise InputError("is missing", "add it: RARM is per flight hour", "--hours-per-flight")
        return sfhpof, None
    length = Usage(hours_per_flight=hours).hours_per_flight

    def compounded(chance: float, periods: float) -> float:
        return abs(math.expm1(periods * math.log1p(-chance))) if chance < 1 else 1.0

    if sfhpof is not None:
        return sfhpof, compounded(sfhpof, length)
    return compounded(sfpof or 0.0, 1 / length), sfpof


def command(
    path: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A result of sfpof, or a case file.")
    ] = None,
    sfhpof: Annotated[
        float | None, typer.Option(metavar="P", help="One probability per flight hour.")
    ] = None,
    sfpof: Annotated[
        float | None, typer.Option(metavar="P", help="One probability per flight.")
    ] = None,
    hours_per_flight: Annotated[
        float | None, typer.Option(metavar="H", help="Turns either of those into the other.")
    ] = None,
    life_pof: Annotated[
        float | None, typer.Option(metavar="P", help="A probability over a life, for MIL-STD-882D.")
    ] = None,
    aircraft: options.AircraftOption = None,
    severity: options.SeverityOption = None,
    method: options.ClassifyingMethodOption = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="Classify here too, as in 9000h or 6000f. Repeatable."),
    ] = None,
    hours: Annotated[
        str | None, typer.Option("--hours", metavar="TIME", help="The time flown so far.")
    ] = None,
    period: options.PeriodOption = None,
    horizon: options.HorizonOption = None,
    tolerance: options.ToleranceOption = None,
    matrix: options.MatrixOption = None,
    write_matrix: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Copy the provisional matrix out, to edit.")
    ] = None,
    plot: options.PlotOption = None,
    csv: options.CsvOption = None,
    report: options.ReportOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Give the RARM index, USAF and MIL-STD-882D levels of a value or a result.

    A TIME with no unit is in hours.
    """
    from riskengine.decision.classification.assessment import assess
    from riskengine.decision.classification.rarm import provisional_matrix_text
    from riskengine.io.files import is_result_file, write_text
    from riskengine.io.matrix import load_matrix
    from riskengine.io.netcdf import load_result
    from riskengine.report.answers.classification import Hazard, describe, describe_value

    if write_matrix is not None:
        if write_matrix.exists():
            raise InputError("already exists", "give another name", file=write_matrix)
        write_text(write_matrix, provisional_matrix_text())
        note(f"Wrote {write_matrix}")
        if path is None and sfhpof is None and sfpof is None:
            return
    if aircraft is None or severity is None:
        fix = "add them, such as --aircraft military --severity B"
        raise InputError("--aircraft and --severity are both needed", fix)
    cells, outputs = load_matrix(matrix), Outputs(None, plot, csv, report, as_json)
    hazard = Hazard.of(aircraft, severity, cells)
    chances = {"--sfhpof": sfhpof, "--sfpof": sfpof, "--life-pof": life_pof}
    if path is None:
        times = {"--at": at or None, "--hours": hours, "--period": period, "--horizon": horizon}
        others = {"--method": method, "--tolerance": tolerance, "--plot": plot}
        options.refuse({**times, **others}, "needs a FILE")
        for flag, chance in chances.items():
            if chance is not None and not 0 <= chance <= 1:
                raise InputError(f"{chance:g} is not a probability", "give one from 0 to 1", flag)
        outputs.check([matrix])
        values = _one_value(sfhpof, sfpof, hours_per_flight)
        outputs.deliver(describe_value(hazard, *values, life_pof))
        return
    options.refuse({**chances, "--hours-per-flight": hours_per_flight}, "does not go with a FILE")
    if len(at or ()) > _MOST_TIMES:
        raise InputError("is given too often", f"give at most {_MOST_TIMES:,}", "--at")
    given = opened(path, outputs, horizon, bare="hours", also_read=matrix, tolerance=tolerance)
    moments = [given.times.hours(text, "--at") or 0.0 for text in at or ()]
    is_stored = is_result_file(path) and horizon is None and tolerance is None
    with working(path) as advance:
        found = assess(
            given.case,
            aircraft=aircraft,
            method=method,
            hours=given.times.hours(hours, "--hours"),
            period=given.times.hours(period, "--period"),
            at=moments,
            result=load_result(path) if is_stored else None,
            progress=advance,
        )
    answer = describe(
        found, aircraft=aircraft, severity=severity, matrix=cells, case=given.case, at=moments
    )
    given.deliver(answer)
