"""`riskengine classify`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskengine.cli.common import (
    JsonOption,
    announcing_compilation,
    blaming,
    note,
    print_json,
    print_table,
    say,
    warn,
)
from riskengine.cli.hazard_options import (
    AircraftOption,
    MatrixOption,
    MethodOption,
    PeriodOption,
    SeverityOption,
    chance_text,
    hours_text,
)
from riskengine.errors import InputError

if TYPE_CHECKING:
    from riskengine.decision.classification.assessment import Assessment
    from riskengine.decision.classification.rarm import RiskMatrix
    from riskengine.decision.classification.schemes import Scheme

_MOST_TIMES = 1_000


class _Judge:
    """Turns probabilities into the verdict of each scheme, as JSON."""

    def __init__(self, aircraft: str, severity: str, matrix: RiskMatrix) -> None:
        from riskengine.decision.classification.schemes import rarm_scheme, severity_letter

        self.aircraft, self.matrix = aircraft, matrix
        self.rarm, self.severity = rarm_scheme(aircraft), severity_letter(severity)

    def index(self, sfhpof: float) -> dict[str, Any]:
        from riskengine.decision.classification.rarm import classify

        given = {"aircraft": self.aircraft, "severity": self.severity}
        found = classify(sfhpof, matrix=self.matrix, **given)
        return {**vars(found), **given, "sfhpof": sfhpof, "exposure": self.rarm.exposure}

    def verdicts(self, sfhpof: float, sfpof: float | None, life: float | None) -> dict[str, Any]:
        from riskengine.decision.classification.schemes import MIL_STD_882D, USAF

        def band(scheme: Scheme, chance: float | None) -> dict[str, Any] | None:
            if chance is None or math.isnan(chance):
                return None
            return {"band": scheme.band(chance), "probability": chance, "exposure": scheme.exposure}

        bands = {"usaf": band(USAF, sfpof), "mil_std_882d": band(MIL_STD_882D, life)}
        return {**self.index(sfhpof), "matrix": self.matrix.name, **bands}

    def entries(self, found: Assessment) -> list[dict[str, Any]]:
        from riskengine.decision.classification.schemes import MIL_STD_882D, USAF

        rows = []
        for scheme in (self.rarm, USAF, MIL_STD_882D)[: 2 if math.isnan(found.life_pof) else 3]:
            levels = zip(scheme.levels, scheme.boundaries, found.entries[scheme.name], strict=False)
            for name, boundary, hours in reversed(list(levels)):
                row = {"scheme": scheme.name, "level_name": name, "from": boundary, "hours": hours}
                if scheme is self.rarm:
                    cell = self.index(boundary)
                    row |= {key: cell[key] for key in ("level", "index", "risk", "confirmed")}
                rows.append({**row, "exposure": scheme.exposure})
        return rows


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


def _one_file(path: Path, judge: _Judge, **options: Any) -> dict[str, Any]:
    from riskengine.decision.classification.assessment import assess
    from riskengine.io.case import case_of, load_case
    from riskengine.io.files import is_result_file
    from riskengine.io.netcdf import load_result

    with blaming(path), announcing_compilation():
        result = load_result(path) if is_result_file(path) else None
        case = load_case(path) if result is None else case_of(result)
        found = assess(case, aircraft=judge.aircraft, result=result, **options)
    moments = list(zip(options["at"], found.sfhpof_at, strict=True))
    if not math.isnan(found.current_hours):
        moments.insert(0, (found.current_hours + case.usage.hours_per_flight, found.now_sfhpof))
    keys = ("method", "current_hours", "end_hours", "horizon_hours", "peak_hours", "period_pof")
    return {
        **judge.verdicts(found.peak_sfhpof, found.peak_sfpof, found.life_pof),
        "title": case.title,
        **{key: getattr(found, key) for key in (*keys, "converged", "warnings")},
        "at": [{"hours": hours, **judge.index(chance)} for hours, chance in moments],
        "entries": judge.entries(found),
        "entry_resolution_hours": found.entry_resolution,
    }


def _print(answer: dict[str, Any], matrix: RiskMatrix) -> None:
    from riskengine.decision.classification.schemes import SEVERITIES

    def named(row: dict[str, Any]) -> str:
        if "index" not in row:
            return row["level_name"]
        return f"{row['index']} {matrix.marked_word(row['index'])} ({row['level_name']})"

    if answer.get("title"):
        say(answer["title"])
    severity = f"severity {answer['severity']} ({SEVERITIES[answer['severity']]})"
    word = matrix.marked_word(answer["index"])
    say(f"{answer['index']}: {word} risk, for {answer['aircraft']} aircraft and {severity}")
    if "method" in answer:
        worst = "sampled point" if answer["entry_resolution_hours"] else "flight"
        say(
            f"This is the worst {worst} up to {hours_text(answer['end_hours'])} hours, by "
            f"{answer['method']}. It comes at {hours_text(answer['peak_hours'])} hours."
        )
    rows = [("RARM", named(answer), answer["exposure"], chance_text(answer["sfhpof"]))]
    for name, key in (("USAF", "usaf"), ("MIL-STD-882D", "mil_std_882d")):
        if band := answer[key]:
            rows.append((name, band["band"], band["exposure"], chance_text(band["probability"])))
    say()
    print_table(("Scheme", "Level", "Exposure", "Probability"), rows, left=3)
    if moments := answer.get("at", []):
        say()
        print_table(
            ("Hours", "Level", "Per flight hour"),
            [(hours_text(row["hours"]), named(row), chance_text(row["sfhpof"])) for row in moments],
            left=2,
        )
    if entries := answer.get("entries", []):
        say()
        print_table(
            ("Scheme", "Enters", "From", "At hours"),
            [
                (r["scheme"], named(r), f"{r['from']:.0e} {r['exposure']}", hours_text(r["hours"]))
                for r in entries
            ],
            left=3,
        )
        say(f"\nThe life is {hours_text(answer['horizon_hours'])} hours. A dash: not within it.")
        if gap := answer["entry_resolution_hours"]:
            say(f"Entries are interpolated between sampled points up to {gap:,.0f} hours apart.")
    if not all(row.get("confirmed", True) for row in (answer, *moments, *entries)):
        say(matrix.footnote)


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
    aircraft: AircraftOption = None,
    severity: SeverityOption = None,
    method: MethodOption = None,
    at: Annotated[
        list[float] | None, typer.Option(metavar="HOURS", help="Classify here too. Repeatable.")
    ] = None,
    hours: Annotated[
        float | None, typer.Option("--hours", metavar="HOURS", help="The hours flown so far.")
    ] = None,
    period: PeriodOption = None,
    matrix: MatrixOption = None,
    write_matrix: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Copy the provisional matrix out, to edit.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Give the RARM index, USAF and MIL-STD-882D levels of a value or a result."""
    from riskengine.decision.classification.rarm import provisional_matrix_text
    from riskengine.io.files import write_text
    from riskengine.io.matrix import load_matrix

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
    judge = _Judge(aircraft, severity, load_matrix(matrix))
    chances = {"--sfhpof": sfhpof, "--sfpof": sfpof, "--life-pof": life_pof}
    for_a_value = {**chances, "--hours-per-flight": hours_per_flight}
    for_a_file = {"--method": method, "--at": at or None, "--hours": hours, "--period": period}
    for flag, value in (for_a_file if path is None else for_a_value).items():
        if value is not None:
            problem = "needs a FILE" if path is None else "does not go with a FILE"
            raise InputError(problem, "remove it", flag)
    for flag, chance in chances.items():
        if chance is not None and not 0 <= chance <= 1:
            raise InputError(f"{chance:g} is not a probability", "give one from 0 to 1", flag)
    if len(at or ()) > _MOST_TIMES:
        raise InputError("is given too often", f"give at most {_MOST_TIMES:,}", "--at")

    if path is None:
        answer = judge.verdicts(*_one_value(sfhpof, sfpof, hours_per_flight), life_pof)
    else:
        answer = _one_file(path, judge, method=method, at=at or (), hours=hours, period=period)
    if as_json:
        print_json(answer)
    else:
        _print(answer, judge.matrix)
    warn(answer.get("warnings", ()))
