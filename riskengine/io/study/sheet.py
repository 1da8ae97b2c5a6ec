"""A fleet sheet as a study reads it. Unlike a batch, it assumes nothing about past inspections."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.decision.aircraft.location import Location
from riskengine.decision.classification.schemes import rarm_scheme, severity_letter
from riskengine.decision.study.fleet import Aircraft, StudyFleet
from riskengine.io.readers.fleet_sheet.sheet import FleetSheet, Log, Row
from riskengine.io.study.usage import TrackingReader
from riskengine.io.tables.vocabulary import name_key
from riskengine.model.case import Case

# The fields of a row that describe the whole aircraft, and what a message calls each.
_OF_AIRCRAFT = {
    "hours": "hours",
    "rate": "flying rate",
    "retires": "retirement",
    "retires_hours": "retirement",
    "aircraft": "class",
}


def read_aircraft(
    sheet: FleetSheet,
    fleet: StudyFleet,
    cases: Mapping[str, Case],
    case_names: Sequence[str],
    *,
    hours_per_year: float | None,
    log: Log | None,
    tracking: TrackingReader,
) -> list[Aircraft]:
    """Each aircraft, with its locations. `case_names` holds the name of each row's case."""
    bases = [cases[name] for name in case_names]
    rows = sheet.rows(
        bases,
        today=fleet.date,
        rate=hours_per_year,
        log=log,
        index_hours=tracking.index_hours,
    )
    usage_logs = tracking.usage_logs(rows, [bases[row.index] for row in rows])
    fleet.check_methods((record, bases[row.index]) for row in rows for record in row.findings)
    # All three are by `name_key`, so that two spellings of a name are one.
    first_rows: dict[str, Row] = {}
    locations: dict[str, list[Location]] = {}
    first_spellings: dict[str, str] = {}
    for row, usage_log in zip(rows, usage_logs, strict=True):
        first = first_rows.setdefault(name_key(row.tail), row)
        try:
            _check_same_aircraft(row, first, sheet.table.row_numbers[first.index])
            _check_row(row, bases[row.index], fleet)
            location = Location(
                name=first_spellings.setdefault(name_key(row.location), row.location),
                case=case_names[row.index],
                usage=row.usage,
                usage_log=usage_log,
                future_usage=row.future_usage,
                severity=row.severity and severity_letter(row.severity),
                findings=row.findings,
                planned=row.planned,
            )
        except InputError as error:
            raise _at_row(error, sheet, row) from None
        locations.setdefault(name_key(row.tail), []).append(location)
    if not any(usage_logs):
        sheet.note_defaults(usage="the case's")  # Otherwise the study says who is not tracked.
    sheet.note_defaults(
        severity="the study's",
        aircraft="the study's",
        case="the study's",
        inspections="the case's, from today on",
    )
    return [
        Aircraft(
            tail=row.tail,
            hours=row.hours,
            hours_per_year=row.rate,
            retires=row.retires,
            retires_hours=row.retires_hours,
            aircraft_class=row.aircraft,
            locations=locations[key],
        )
        for key, row in first_rows.items()
    ]


def _at_row(error: InputError, sheet: FleetSheet, row: Row) -> InputError:
    if error.file:
        return error
    where = f"row {sheet.table.row_numbers[row.index]}"
    if error.field:
        where += f", {error.field}"
    return InputError(error.problem, error.fix, where, sheet.table.path)


def _check_same_aircraft(row: Row, first: Row, first_number: int) -> None:
    for field, name in _OF_AIRCRAFT.items():
        if getattr(row, field) != getattr(first, field):
            fix = (
                f"give an aircraft the same {name} on every row. If a part was renewed, record "
                'the finding "repaired"'
            )
            raise InputError(f"{row.tail} differs in its {name} from row {first_number}", fix)


def _check_row(row: Row, case: Case, fleet: StudyFleet) -> None:
    """Refuse a row whose findings need something that the study does not give."""
    if row.problem is not None:
        raise row.problem
    case_has_pod = case.history is not None and case.history.pod is not None
    for record in row.findings:
        if record.size and not (fleet.sizing_sd or fleet.sizing_sigma):
            fix = f"give that error in {section('[fleet]')}, as sizing_sd or sizing_sigma"
            raise InputError(f"{row.tail} has a measured crack, whose error is not given", fix)
        finding = fleet.finding(record, case)
        if not (record.is_crack or finding.pod or case_has_pod):
            fix = f"give it as pod in {section('[fleet]')}"
            raise InputError(f"{row.tail} has a past inspection, whose POD is not given", fix)
    if row.aircraft:
        rarm_scheme(row.aircraft)
