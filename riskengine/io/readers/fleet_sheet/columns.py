"""Opening a fleet sheet or an inspection log, and pairing off the columns of each inspection.

`riskengine.io.roles.fleet` declares the roles.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from riskengine.io.readers.fleet_sheet.outcomes import reads_as_finding, reads_as_repair
from riskengine.io.roles import fleet as roles
from riskengine.io.tables.guesses import first_values
from riskengine.io.tables.headers.fields import is_understood
from riskengine.io.tables.headers.parsing import flying_rate_in, time_counted_in
from riskengine.io.tables.reader import DataTable, Source, read_table
from riskengine.io.tables.values.dates import is_date

_SIDES = frozenset(
    ("lh", "rh", "left", "right", "port", "starboard", "stbd", "upper", "lower", "fwd", "aft")
)
_READS = {"finding": reads_as_finding, "repaired": reads_as_repair}
_SHEET, _LOG = (
    tuple(replace(each, reads=_READS.get(each.name, each.reads)) for each in fields)
    for fields in (roles.SHEET, roles.LOG)
)
_TIMED_ROLES = ("flights", "inspected", "since_inspection", "inspections", "repaired", "retirement")


@dataclass
class InspectionColumns:
    """The roles of the columns that describe one inspection in each row."""

    time: str | None = None
    date: str | None = None
    findings: list[str] = field(default_factory=list)
    """There may be two, such as a result and a size."""
    repaired: str | None = None
    method: str | None = None

    def listing_roles(self) -> list[str]:
        """Those whose cells may list several inspections, as in `6000; 9000`."""
        return [self.time, *self.findings] if self.time else self.findings


def counts_flights(table: DataTable, column: str | int) -> bool:
    """Whether a column counts flights, and not hours."""
    return time_counted_in([table.unit(column) or ""]) == "flights"


def holds_dates(table: DataTable, column: str | int) -> bool:
    """Whether any cell of a column is a date."""
    return any(map(is_date, set(table.text(column))))


def _assume_units(table: DataTable) -> None:
    """Give a unit to the columns whose headers state one only in so many words, as CSN does."""
    for place, role in table.roles().items():
        terms = table.parsed(place).terms
        if role.name == "rate" and (rate := flying_rate_in(terms)):
            table.assume_unit(place, rate)
        elif role.name in _TIMED_ROLES and not table.unit(place):
            unit = time_counted_in((*terms, role.name))
            if unit:
                table.assume_unit(place, unit)


def assume_unit_of_inspections(table: DataTable, sheet: DataTable) -> None:
    """In a fleet that counts flights, a time of inspection that states no unit is a guess."""
    if "flights" not in sheet:
        return
    unit = "hours" if "hours" in sheet else "flights"
    for place, role in table.roles().items():
        is_timed = role.name in ("inspected", "since_inspection") and table.is_numeric(place)
        if is_timed and table.unit(place) is None:
            reason = (
                f"but its header does not say whether {'; '.join(first_values(table, place))} are "
                f"hours or flights. If that is right, "
                f"confirm it with {table.unit_option(place, unit)}"
            )
            table.assume_unit(place, unit, reason, code="column-unit-guessed")


def _numbered_roles(table: DataTable, role: str) -> list[str]:
    """A role and its numbered copies, from left to right."""
    return sorted((name for name in table.places if name.split()[0] == role), key=table.place)


def _without_flights(table: DataTable, times: list[str]) -> list[str]:
    """Where one inspection's time is given in both hours and flights, only the hours."""
    in_hours = [role for role in times if not counts_flights(table, role)]
    if len(in_hours) != 1:
        return times
    for role in set(times) - set(in_hours):
        table.leave_out(role, "the hours say the same")
    return in_hours


def _refuse_several_sides(table: DataTable, findings: list[str]) -> None:
    """Refuse findings such as `LH` and `RH`, which are of two locations and not two times."""
    sides = {_SIDES.intersection(table.parsed(role).words) for role in findings}
    if len(sides - {frozenset()}) > 1:
        fix = "give each location its own row, with a location column"
        raise table.error(None, findings[-1], "is of another location than the first finding", fix)


def _paired(
    table: DataTable, times: list[str], dates: list[str], findings: list[str]
) -> list[InspectionColumns]:
    """The columns of each inspection. With several, they pair off from left to right."""
    count = max(len(times), len(dates), 1)
    inspections = [InspectionColumns() for _ in range(count)]
    repairs, methods = _numbered_roles(table, "repaired"), _numbered_roles(table, "method")
    for key, own in {
        "time": times,
        "date": dates,
        "repaired": repairs,
        "method": methods,
    }.items():
        if len(own) not in (0, count) and (findings or key == "repaired"):
            may = "belong to one of several inspections"
            fix = "give each inspection the same columns, or list the inspections in a log"
            raise table.unused_column(table.place(own[-1]), may, (), fix)
        for inspection, role in zip(inspections, own, strict=False):
            setattr(inspection, key, role)
    if len(findings) % count:
        fix = "give each inspection its own finding column, or list the inspections in a log"
        last = table.place((dates or times)[-1])
        raise table.unused_column(last, "be the time of a finding", (), fix)
    for index, role in enumerate(findings):
        inspections[index * count // len(findings)].findings.append(role)
    return inspections


def _leave_out_inspection(table: DataTable, inspection: InspectionColumns) -> None:
    reason = "no column says what was found, so those inspections earn no credit"
    for role in filter(None, (inspection.time, inspection.date)):
        table.leave_out(role, reason, code="inspection-not-credited")
    if inspection.method:
        table.leave_out(inspection.method, reason)


def _time_roles(table: DataTable, findings: list[str], is_log: bool) -> list[str]:
    """The roles that say when each of a row's inspections was."""
    times = _numbered_roles(table, "inspected")
    if not times:
        others = ("since_inspection", *(["inspections"] if findings else []))
        return [role for role in others if role in table][:1]
    if "since_inspection" in table:
        table.leave_out("since_inspection", "the time of the inspection says the same")
    # A log's one inspection may have both a result and a size.
    most_findings = 2 if is_log else 1
    is_one = len(_numbered_roles(table, "inspection_date")) <= 1 and len(findings) <= most_findings
    return _without_flights(table, times) if is_one else times


def _inspections(table: DataTable, is_log: bool) -> list[InspectionColumns]:
    """The inspections that each row records, and that say what was found."""
    findings, dates = _numbered_roles(table, "finding"), _numbered_roles(table, "inspection_date")
    _refuse_several_sides(table, findings)
    kept = []
    for inspection in _paired(table, _time_roles(table, findings, is_log), dates, findings):
        if inspection.findings or inspection.repaired:
            kept.append(inspection)
        else:
            _leave_out_inspection(table, inspection)
    return kept


def _take_aircraft_as_tail(table: DataTable) -> None:
    """A column headed `Aircraft` is the class only beside a better column of tails."""
    if "aircraft" not in table or table.was_named("aircraft") or table.was_named("tail"):
        return
    is_class = table.vocabulary("aircraft") <= {"", *roles.CLASSES}
    has_tails = "tail" in table and table.parsed("tail").name != "msn"
    if is_understood(roles.TAIL, table.header("aircraft")) and not (is_class or has_tails):
        table.places["tail"] = table.places.pop("aircraft")


def open_sheet(
    source: Source, *, is_log: bool = False, **reading: Any
) -> tuple[DataTable, list[InspectionColumns]]:
    """Read a fleet sheet or a log, with every column that has a role placed."""
    if is_log and reading.get("columns"):
        same = {"hours": "inspected", "time": "inspected", "date": "inspection_date"}
        reading["columns"] = {same.get(k, k): name for k, name in reading["columns"].items()}
    fields, others = (_LOG, roles.OTHER_COLUMNS_OF_LOG) if is_log else (_SHEET, roles.OTHER_COLUMNS)
    table = read_table(source, fields, complete=False, other_columns=others, **reading)
    _take_aircraft_as_tail(table)
    if "equivalent_hours" in table and not table.has_any("hours", "flights"):
        # They are then the only hours there are. That is a guess, which the read log will say.
        table.places["hours"] = table.places.pop("equivalent_hours")
    _assume_units(table)
    # Asking for the place of a role refuses a table that lacks it.
    table.place("tail")
    if not is_log:
        table.place("flights" if "flights" in table else "hours")
        assume_unit_of_inspections(table, table)
    return table, _inspections(table, is_log)
