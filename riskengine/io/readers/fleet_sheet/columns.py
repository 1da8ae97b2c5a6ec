"""Which column of a fleet sheet, or of an inspection log, plays which role."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, Literal

from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.dates import is_date
from riskengine.io.tables.headers import parse_header
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.io.tables.rule import Concern, is_remark, mentions, quantity_of

FLIGHT_UNITS = ("flights", "cycles", "landings")
_PERIODS = {"year|yr|annum|annual|yearly|p\\.a": 1.0, "month|mth|mo\\b": 12.0, "week": 365.25 / 7}
_PERIODS |= {"quarter": 4.0, "day|daily": 365.25}
_RATE = re.compile(
    r"(?:per|/|\ba)[ _]*(?:year|yr|annum|quarter|month|mth|mo\b|week|day)"
    r"|annual|(?:year|quarter|month|week|dai)ly|\bp\.a\b"
)
_OTHER_PERIOD = re.compile(r"semi|half|\bbi|(?:per|/)[ _]*\d")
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
class Visit:
    """The columns, by their roles' names, that describe one inspection in each row."""

    time: str | None = None
    date: str | None = None
    findings: list[str] = field(default_factory=list)
    repaired: str | None = None
    method: str | None = None


def counts_flights(header: str) -> bool:
    """Whether a header counts flights, and not hours."""
    return mentions(header, *_FLIGHTS) and not _counts_hours(header)


def _counts_hours(header: str) -> bool:
    return mentions(header, *_HOURS) or "h" in parse_header(header).words


def rate_of(header: str) -> tuple[bool, float] | None:
    """Whether a rate's header counts flights, and its periods in a year, if it says."""
    text = header.casefold()
    periods = [count for name, count in _PERIODS.items() if re.search(name, text)]
    if len(periods) != 1 or _OTHER_PERIOD.search(text):
        return None
    if not (counts_flights(header) or _counts_hours(header)):
        return None
    return counts_flights(header), periods[0]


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
            table.places[f"{role} {place + 1}"] = place
        elif role not in taken and role != "rate":
            ways = (table.reading.spell("columns", table.handle(c), role) for c in (role, place))
            problem = f"could be the {role} column, as could {table.header(role)!r}"
            raise table.error(None, place, problem, f"name one, with {' or '.join(ways)}")


def _visits(table: DataTable, is_log: bool) -> list[Visit]:
    """The inspections in each row. With several, columns pair off from left to right."""

    def own(role: str) -> list[str]:
        return sorted((name for name in table.places if name.split()[0] == role), key=table.place)

    times, dates, findings = own("inspected"), own("inspection_date"), own("finding")
    if findings and not times and "inspections" in table:
        times = ["inspections"]
    if is_log and len(times) > 1 and len(dates) <= 1 and len(findings) <= 2:
        in_hours = [name for name in times if not counts_flights(table.header(name))]
        for name in set(times) - set(in_hours) if len(in_hours) == 1 else ():
            table.leave_out(name, "the hours say the same")
            times.remove(name)
    sides = [frozenset(_SIDES & {*parse_header(table.header(name)).words}) for name in findings]
    if len({*filter(None, sides)}) > 1:
        fix = "give each location its own row, with a location column"
        raise table.error(None, findings[-1], "is of another location than the first finding", fix)
    count = max(len(times), len(dates), 1)
    visits = [Visit() for _ in range(count)]
    for key, names in {
        "time": times,
        "date": dates,
        "repaired": own("repaired"),
        "method": own("method"),
    }.items():
        if names and len(names) != count and (findings or key == "repaired"):
            fix = "give each inspection the same columns, or list the inspections in a log"
            raise table.doubt(
                table.place(names[-1]), "belong to one of several inspections", (), fix
            )
        for visit, name in zip(visits, names, strict=False):
            setattr(visit, key, name)
    if len(findings) % count:
        fix = "give each inspection its own finding column, or list the inspections in a log"
        raise table.doubt(table.place([*times, *dates][-1]), "be the time of a finding", (), fix)
    for index, name in enumerate(findings):
        visits[index * count // len(findings)].findings.append(name)
    for visit in (visit for visit in visits if not (visit.findings or visit.repaired)):
        for name in filter(None, (visit.time, visit.date, visit.method)):
            why = "no column says what was found, so those inspections earn no credit"
            if name == visit.method:
                table.leave_out(name, why)
            else:
                table.leave_out(name, why, code="inspection-not-credited")
    return [visit for visit in visits if visit.findings or visit.repaired]


def open_sheet(
    source: Source, *, is_log: bool = False, **reading: Any
) -> tuple[DataTable, list[Visit]]:
    """Read a fleet sheet or a log, with every column that has a role placed."""
    fields = (*_NAMES, *_OF_FINDINGS, *(() if is_log else (*STATUS_FIELDS, *_OF_CALENDAR)))
    if is_log and reading.get("columns"):
        same = {"hours": "inspected", "time": "inspected", "date": "inspection_date"}
        reading["columns"] = {same.get(k, k): name for k, name in reading["columns"].items()}
    table = read_table(source, fields, complete=False, **reading)
    _assign(table, is_log)
    table.place("tail")
    if not is_log and "flights" not in table:
        table.place("hours")
    return table, _visits(table, is_log)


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


def concerns(table: DataTable, *, is_dated: bool) -> list[Concern]:
    """What an unused column of a fleet sheet must not look like."""
    found = [
        Concern("hold findings", _like_cracks, ("finding",) * ("finding" not in table)),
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
        if is_dated and "usage" not in table:
            may = "say how hard each aircraft is flown"
            fix = 'head a column "Usage", with how many times as fast its cracks grow'
            found.append(Concern(may, _like_fatigue_usage, (), fix))
        found.append(Concern("be the hazard's severity", _like_severity, ("severity",)))
    if is_dated and "rate" in table.fields:
        found.append(rule.mention_of(table.fields["rate"], "rate", "utili"))
        found.append(Concern("be the flying rate", _like_rate, ("rate",)))
    return found


def _like_aircraft_counts(header: str, cells: set[str]) -> bool:
    is_other = mentions(header, "insp", "engine", "seat", "owner", "weight", *_FLIGHTS)
    return rule.COUNTS.looks(header, cells) and not is_other
