"""Which column of a fleet sheet, or of an inspection log, plays which role."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.dates import is_date
from riskengine.io.tables.headers import parse_header
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.io.tables.rule import Concern, is_remark, mentions, quantity_of

FLIGHT_UNITS = ("flights", "cycles", "landings")
# Patterns for a period in a header, and how many of it make a year.
_PERIODS = {"year|yr|annum|annual|yearly|p\\.a": 1.0, "month|mth|mo\\b": 12.0, "week": 365.25 / 7}
_PERIODS |= {"quarter": 4.0, "day|daily": 365.25}
_RATE = re.compile(
    r"(?:per|/|\ba)[ _]*(?:year|yr|annum|quarter|month|mth|mo\b|week|day)"
    r"|annual|(?:year|quarter|month|week|dai)ly|\bp\.a\b"
)
_OTHER_PERIOD = re.compile(r"semi|half|\bbi|(?:per|/)[ _]*\d")
# The tuples below are stems: a header mentions one if any of its words starts with it.
_NOT_FLYING = ("ground", "maint", "down", "labo", "simul", "engine", "apu")
_FLIGHTS = ("flights", "flts", "landing", "cycle", "sortie", "fc", "csn")
_HOURS = ("hour", "hr", "fh", "afh")
_AHEAD = ("next", "due", "interval", "plan", "sched", "remain", "threshold")
_NOT_FOUND = ("critical", "limit", "allow", "detectable", "a90")
_NOT_MEASURED = (*_NOT_FOUND, "initial", "growth", "expect", "predict")
_OF_FINDINGS_STEMS = ("crack", "finding", "indication", "flaw", "defect")
_METHODS = ("ndi", "ndt", "eddy", "hfec", "lfec", "bhec", "ultrason", "penetrant")
_SIDES = frozenset(
    ("lh", "rh", "left", "right", "port", "starboard", "stbd", "upper", "lower", "fwd", "aft")
)
_SINCE_NEW = re.compile(
    r"total|airframe|aircraft|a|c|flight|flying|flt|current|now|today|to|date|time|since|new|"
    r"accumulated|accrued|logged|flown|actual"
)
_RETIRING = ("retire", "withdraw", "osd", "disposal")
_RETIRING_PHRASES = ("out of service", "life limit", "end of life", "end of service")


def _optional(name: str, *aliases: str, unit: str | None = None) -> Field:
    kind: Literal["number", "text"] = "number" if unit else "text"
    return Field(name, kind, aliases=aliases, required=False, blanks=bool(unit), unit=unit)


_NAMES = (
    Field("tail", "text", aliases=("tail number", "tail no", "serial", "registration")),
    Field("location", "text", aliases=("control point", "critical location")),
)
_OF_FINDINGS = tuple(
    map(_optional, ("inspected", "inspection_date", "finding", "repaired", "method"))
)
STATUS_FIELDS = (
    _optional("hours", "current hours", "flight hours", "airframe hours", unit="hours"),
    _optional("case", "base case", "base", "case file"),
    _optional("usage", "usage severity", "usage factor", unit="1"),
    _optional("severity", "hazard severity", "hazard"),
    _optional("inspections", "inspection history", "inspection hours", "inspected at"),
    _optional("aircraft", "aircraft class", "class"),
    _optional("period", "period hours", "planned hours", unit="hours"),
)
_OF_CALENDAR = tuple(map(_optional, ("flights", "rate", "retirement", "as_of")))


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


class RateUnit(NamedTuple):
    """What a column of flying rates is in."""

    counts_flights: bool
    """Whether it counts flights, and not hours."""
    periods_in_a_year: float
    """12 for a rate by the month."""


def counts_flights(header: str) -> bool:
    """Whether a header counts flights, and not hours."""
    return mentions(header, *_FLIGHTS) and not _counts_hours(header)


def _counts_hours(header: str) -> bool:
    return mentions(header, *_HOURS) or "h" in parse_header(header).words


def rate_of(header: str) -> RateUnit | None:
    """The unit of a flying rate, if its header states one."""
    text = header.casefold()
    periods = [count for name, count in _PERIODS.items() if re.search(name, text)]
    if len(periods) != 1 or _OTHER_PERIOD.search(text):
        return None
    if not (counts_flights(header) or _counts_hours(header)):
        return None
    return RateUnit(counts_flights(header), periods[0])


def holds_dates(table: DataTable, column: str | int) -> bool:
    """Whether any cell of a column is a date."""
    return any(map(is_date, set(table.text(column))))


def _role_about_inspections(table: DataTable, place: int) -> str | None:
    header, is_dated = table.headers[place], holds_dates(table, place)
    is_time = quantity_of(header) == "time" or _counts_hours(header)
    if mentions(header, "method", "technique") or {"inspection", "type"} <= {
        *parse_header(header).words
    }:
        return "method"
    if mentions(header, "repair", "replace", "action", "disposition", "rectif"):
        return (
            None
            if mentions(header, "requir", "need", "recommend", "propos", "cost")
            else "repaired"
        )
    about_findings = mentions(
        header, "crack", "finding", "found", "result", "outcome", "indication", "flaw", "defect"
    )
    if (about_findings or parse_header(header).name == "size") and not (is_time or is_dated):
        return None if mentions(header, *_NOT_MEASURED) else "finding"
    if (about_findings or mentions(header, "insp", "ndi", "ndt")) and not mentions(header, "since"):
        if is_dated or mentions(header, "date"):
            return "inspection_date"
        if mentions(header, "number", "count") or parse_header(header).words[-1] in (
            "by",
            "no",
            "id",
        ):
            return None
        return "inspected" if is_time or table.is_numeric(place) else None
    return None


def role_of(table: DataTable, place: int, is_log: bool = False) -> str | None:
    """The role that a column's header and cells suggest."""
    header = table.headers[place]
    parsed = parse_header(header)
    phrase = " ".join(parsed.words)
    if not phrase or is_remark(header):
        return None
    if _RATE.search(header.casefold()):
        return None if is_log or mentions(header, "insp", "cost", "crack", *_NOT_FLYING) else "rate"
    if mentions(header, *_AHEAD) and not mentions(header, *_RETIRING):
        return None
    if mentions(header, *_RETIRING) or any(name in phrase for name in _RETIRING_PHRASES):
        # What is left to fly, taken as a time since new, would retire it early.
        is_left = {"to", "until", "left", "remaining", "extension"} & {*parsed.words}
        return None if is_log or is_left else "retirement"
    if role := _role_about_inspections(table, place):
        return role
    if is_log and parsed.full == "date":
        return "inspection_date"
    if holds_dates(table, place):
        if is_log:
            return None
        return (
            "as_of" if re.search(r"\bas (of|at)\b|status date|updated|hours date", phrase) else None
        )
    is_plain = not mentions(header, "per", "limit", "last", "avg", "average", "cost", "insp")
    is_plain &= not mentions(header, *_NOT_FLYING, "deliver") and " to go" not in phrase
    if not is_plain or (mentions(header, "since") and not mentions(header, "new")):
        return None
    if counts_flights(header):
        return "inspected" if is_log else "flights"
    is_named = parsed.full in {parse_header(name).full for name in words.HOURS}
    if is_named or parsed.unit == "hours":
        return "inspected" if is_log else "hours"
    return None


def _find_tails(table: DataTable) -> None:
    known = {parse_header(name).full for name in words.TAIL}
    free = [*([table.places["aircraft"]] if "aircraft" in table else []), *table.others()]
    for place in (place for place in free if parse_header(table.headers[place]).full in known):
        table.places = {name: own for name, own in table.places.items() if own != place}
        table.places["tail"] = place
        return


def _is_since_new(header: str) -> bool:
    said = parse_header(header).words
    return all(_SINCE_NEW.fullmatch(word) or parse_header(word).unit == "hours" for word in said)


def _assign(table: DataTable, is_log: bool) -> None:
    """Give the columns that no field names the roles that they suggest."""
    named = set(table.reading.columns or ())
    if "tail" not in table:
        _find_tails(table)
    if (
        "hours" in table
        and not named & {"hours", "time"}
        and _RATE.search(table.header("hours").casefold())
    ):
        del table.places["hours"]
    taken = set(table.places)
    for place in table.others():
        role = role_of(table, place, is_log)
        if role is None or (role in named and role in table):
            continue
        if role == "hours" and role not in table and not _is_since_new(table.headers[place]):
            reason = f"{table.label(place)} is read as the hours since new"
            table.note("assumed", "", reason, code="column-role-guessed")
        if role not in table:
            table.places[role] = place
        elif any(role == each.name for each in _OF_FINDINGS):
            # A row may have several inspections. Their roles are "finding", "finding 7" and so on.
            table.places[f"{role} {place + 1}"] = place
        elif role not in taken and role != "rate":
            ways = (table.role_option(c, role) for c in (role, place))
            problem = f"could be the {role} column, as could {table.header(role)!r}"
            raise table.error(None, place, problem, f"name one, with {' or '.join(ways)}")


def _numbered_roles(table: DataTable, role: str) -> list[str]:
    """A role and its numbered copies, from left to right."""
    return sorted((name for name in table.places if name.split()[0] == role), key=table.place)


def _without_flights(table: DataTable, times: list[str]) -> list[str]:
    """Where a log gives one inspection's time in both hours and flights, only the hours."""
    in_hours = [role for role in times if not counts_flights(table.header(role))]
    if len(in_hours) != 1:
        return times
    for role in set(times) - set(in_hours):
        table.leave_out(role, "the hours say the same")
    return in_hours


def _refuse_several_sides(table: DataTable, findings: list[str]) -> None:
    """Refuse findings such as `LH` and `RH`, which are of two locations and not two times."""
    sides = {_SIDES.intersection(parse_header(table.header(role)).words) for role in findings}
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
    for key, roles in {
        "time": times,
        "date": dates,
        "repaired": repairs,
        "method": methods,
    }.items():
        if len(roles) not in (0, count) and (findings or key == "repaired"):
            may = "belong to one of several inspections"
            fix = "give each inspection the same columns, or list the inspections in a log"
            raise table.unused_column(table.place(roles[-1]), may, (), fix)
        for inspection, role in zip(inspections, roles, strict=False):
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


def _inspections(table: DataTable, is_log: bool) -> list[InspectionColumns]:
    """The inspections that each row records, and that say what was found."""
    times, dates = _numbered_roles(table, "inspected"), _numbered_roles(table, "inspection_date")
    findings = _numbered_roles(table, "finding")
    if findings and not times and "inspections" in table:
        times = ["inspections"]
    if is_log and len(dates) <= 1 and len(findings) <= 2:
        times = _without_flights(table, times)
    _refuse_several_sides(table, findings)
    kept = []
    for inspection in _paired(table, times, dates, findings):
        if inspection.findings or inspection.repaired:
            kept.append(inspection)
        else:
            _leave_out_inspection(table, inspection)
    return kept


def open_sheet(
    source: Source, *, is_log: bool = False, **reading: Any
) -> tuple[DataTable, list[InspectionColumns]]:
    """Read a fleet sheet or a log, with every column that has a role placed."""
    fields = [*_NAMES, *_OF_FINDINGS]
    if not is_log:
        fields += [*STATUS_FIELDS, *_OF_CALENDAR]
    if is_log and reading.get("columns"):
        same = {"hours": "inspected", "time": "inspected", "date": "inspection_date"}
        reading["columns"] = {same.get(k, k): name for k, name in reading["columns"].items()}
    table = read_table(source, fields, complete=False, **reading)
    _assign(table, is_log)
    # Asking for the place of a role refuses a table that lacks it.
    table.place("tail")
    if not is_log and "flights" not in table:
        table.place("hours")
    return table, _inspections(table, is_log)


def _like_cracks(header: str, cells: set[str]) -> bool:
    if mentions(header, *_NOT_FOUND):
        return False
    # Few aircraft have a crack, so findings have gaps, where a figure of the design has none.
    has_gaps = bool(cells & (words.MISSING | words.NOTHING_FOUND | {"0"}))
    has_sizes = any(re.match(r'\d*[.,]\d+"?$|[\d,]+ ?(?:in|mm)$', cell) for cell in cells)
    is_sparse = has_gaps and has_sizes and quantity_of(header) != "time"
    if is_sparse and mentions(header, *_OF_FINDINGS_STEMS, *_METHODS):
        return True
    if is_remark(header) or mentions(header, *_NOT_MEASURED, *_AHEAD):
        return False
    return rule.FINDINGS.looks(header, cells) or bool(cells & {"cracked", "crack found", "ncf"})


def _like_usage(header: str, cells: set[str]) -> bool:
    return mentions(header, "usage") and not is_remark(header)


def _like_fatigue_usage(header: str, cells: set[str]) -> bool:
    is_factor = mentions(header, "factor", "index", "ratio")
    is_of_loads = mentions(header, "fatigue", "spectrum", "stress", "load", "damage", "severit")
    return is_factor and is_of_loads and any(map(is_number, cells - {"1"}))


def _like_rate(header: str, cells: set[str]) -> bool:
    is_flying = (counts_flights(header) or _counts_hours(header)) and not is_remark(header)
    is_of_calendar = any(re.search(name, header.casefold()) for name in _PERIODS)
    return is_flying and is_of_calendar and not mentions(header, "insp", *_NOT_FLYING)


def _like_severity(header: str, cells: set[str]) -> bool:
    stems = ("severit", "hazard", "criticalit", "consequence")
    return (mentions(header, *stems) and not is_remark(header)) or bool(
        cells & {"catastrophic", "hazardous"}
    )


def concerns(table: DataTable, *, is_study: bool) -> list[Concern]:
    """What an unused column of a fleet sheet must not look like."""
    # A second column that looks like findings is a concern too.
    finding_role = () if "finding" in table else ("finding",)
    found = [
        Concern("hold findings", _like_cracks, finding_role),
        Concern(
            "say how many aircraft each row stands for",
            _like_aircraft_counts,
            (),
            "give each its own row",
        ),
        *(
            rule.misspelling_of(each)
            for each in (*_NAMES, *STATUS_FIELDS)
            if each.name in table.fields
        ),
    ]
    if "usage" in table.fields:
        found.append(Concern("be the usage", _like_usage, ("usage",)))
        if is_study and "usage" not in table:
            may = "say how hard each aircraft is flown"
            fix = 'head a column "Usage", with how many times as fast its cracks grow'
            found.append(Concern(may, _like_fatigue_usage, (), fix))
        found.append(Concern("be the hazard's severity", _like_severity, ("severity",)))
    if is_study and "rate" in table.fields:
        found.append(rule.mention_of(table.fields["rate"], "rate", "utili"))
        found.append(Concern("be the flying rate", _like_rate, ("rate",)))
    return found


def _like_aircraft_counts(header: str, cells: set[str]) -> bool:
    is_other = mentions(header, "insp", "engine", "seat", "owner", "weight", *_FLIGHTS)
    return rule.COUNTS.looks(header, cells) and not is_other
