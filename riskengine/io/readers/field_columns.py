"""Which column of a list of lives or findings has which role, where its header is not a usual one.

`cracked_rows` then reads what those columns say.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from riskengine.core.errors import InputError
from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.dates import is_date
from riskengine.io.tables.headers import key_of, parse_header
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.reader import DataTable, Field


def optional(
    name: str,
    kind: Any,
    headers: Sequence[str],
    unit: str | None = None,
    second: tuple[str, ...] = (),
) -> Field:
    """A field that may be absent. The `second` headers serve only if none of `headers` does."""
    first = tuple(header for header in headers if header not in words.SECOND_CHOICE)
    second += tuple(header for header in headers if header in words.SECOND_CHOICE)
    return Field(name, kind, aliases=first, fallbacks=second, required=False, unit=unit)


STATUS = (optional("cracked", "flag", words.CRACKED), optional("censored", "flag", words.CENSORED))
NAMES = (
    optional("tail", "text", (*words.TAIL, *words.SPECIMEN)),
    optional("location", "text", words.LOCATION),
)
SIZE = optional("size", "number", words.SIZE, second=words.FINDING)
COUNT = optional("count", "number", words.COUNT)
CRACKED_AT = optional("cracked_at", "number", words.CRACKED_AT)

CRACKED_EARLIER = words.LEFT_CENSORED | words.INTERVAL_CENSORED
FLAG_WORDS = words.YES | words.NO | words.FAILED | words.SURVIVED | {"f", "c", ""}
# "None" is left out, since Python programs write it for a missing value.
NO_CRACK_IN_WORDS = words.NOTHING_FOUND - {"none"}
# Distinct numbers from this up are likelier to be serial numbers than counts.
_FIRST_SERIAL = 100


def is_flags(table: DataTable, column: str | int) -> bool:
    """Whether a column holds nothing but words for cracked and uncracked."""
    return table.vocabulary(column) <= FLAG_WORDS


def holds_times(table: DataTable, column: str | int) -> bool:
    """Whether a column's header states a unit of time."""
    return rule.quantity_of(table.headers[table.place(column)]) == "time"


def _place_headerless(table: DataTable, can_be_bounds: bool) -> None:
    """Read `time`, `time, cracked`, `tail, time, cracked` or `lower, upper, count`."""
    free = table.others() or [0]
    places = [p for p in range(free[0], free[-1] + 1) if p in free or not any(table.text(p))]
    names = {1: ["time"], 2: ["time", "cracked"], 3: ["tail", "time", "cracked"]}.get(len(places))
    last = set(table.text(places[-1]))
    if len(places) == 3 and can_be_bounds and table.is_numeric(places[0]):
        pairs = zip(table.text(places[0]), table.text(places[1]), strict=True)
        is_bounds = any(second in ("", first) or first == "0" for first, second in pairs)
        if all(map(is_number, last)) and "0" not in last:
            names = ["lower", "upper", "count"] if is_bounds else None
    if len(places) == 2 and not is_flags(table, places[1]):
        names = None
    if names is None:
        fix = "add a header row, such as lower,upper,count or tail,hours,cracked"
        raise InputError("has no headers to say what its columns are", fix, file=table.path)
    table.places.update(zip(names, places, strict=True))
    if len(names) > 1:
        reason = f"there are no headers, so the columns are read as {', '.join(names)}"
        table.note("assumed", "", reason, code="column-role-guessed")


def _sort_out_findings(table: DataTable) -> None:
    """Tell a column of sizes from one of yes and no, where the header could be either's."""
    places = table.places
    if "size" in table and holds_times(table, "size") and not table.was_named("size"):
        place = places.pop("size")  # A column headed "Crack hours".
        if "cracked_at" in table.fields:
            places.setdefault("cracked_at", place)
    if "cracked" in table and "size" not in table and not table.was_named("cracked"):
        seen = table.vocabulary("cracked")
        numbers = [*filter(is_number, seen - {"0", "1"})]
        # Whole numbers alone may be codes, such as 1 for failed and 2 for suspended.
        has_sizes = numbers and (seen & NO_CRACK_IN_WORDS or not all(map(str.isdigit, numbers)))
        if has_sizes and rule.mentions(table.header("cracked"), "find", "found", "result"):
            places["size"] = places.pop("cracked")
    is_unitless = "size" in table and table.unit("size") is None
    if is_unitless and "cracked" not in table and is_flags(table, "size"):
        places["cracked"] = places.pop("size")  # A column headed "Crack?".
    if "censored" in table and not table.was_named("censored"):
        is_vague = parse_header(table.header("censored")).name == "censoring"
        if is_vague and table.vocabulary("censored") <= words.YES | words.NO:
            del places["censored"]  # Programs differ on which of 0 and 1 is the failure.


def _place_time(table: DataTable) -> None:
    """Take as the time the hours at cracking, or the one column of numbers that could be it."""
    if table.has_any("time", "lower", "upper"):
        return
    if "cracked_at" in table:
        table.places["time"] = table.places.pop("cracked_at")
        fix = "add the hours of every aircraft, cracked or not, in a column headed hours"
        if not table.has_any("cracked", "censored", "size"):
            known = ~table.says("time", words.MISSING - words.UNKNOWN)
            table.require(known, "time", "may be an aircraft that has not cracked", fix)
        return
    numeric = table.numeric_others()
    if not numeric and "tail" in table and key_of(table.header("tail")) in ("test", "sample"):
        numeric = [table.places.pop("tail")] if table.is_numeric("tail") else []
    timed = [place for place in numeric if holds_times(table, place)]
    if len(timed) == 1:
        table.take("time", timed[0])
    elif len(numeric) == 1 and table.places.keys() <= {"tail", "cracked"}:
        if (unit := table.unit(numeric[0])) is not None:
            fix = "give a table that has the times"
            raise table.error(None, numeric[0], f"is in {unit}, and no column is a time", fix)
        table.take("time", numeric[0])


def _place_count(table: DataTable) -> None:
    """Take a column headed n or number as the count, unless it may number the parts."""
    for place in table.others():
        if key_of(table.headers[place]) not in ("n", "number", "num"):
            continue
        cells = table.text(place)
        if cells == [str(row + 1) for row in range(len(table))]:
            if len(table) < 5:  # So few could be counts that happen to run 1, 2, 3.
                table.leave_out(place, "it seems to number the rows", code="column-not-used")
            else:
                table.leave_out(place, "it numbers the rows")
        elif "count" not in table:
            is_distinct = len(set(cells)) == len(cells) > 2 and all(map(str.isdecimal, cells))
            numbers = sorted(float(cell) for cell in cells) if is_distinct else [0]
            is_serial = numbers[0] >= _FIRST_SERIAL and numbers[-1] < 2 * numbers[0]
            if is_serial or (len(numbers) > 4 and numbers[-1] - numbers[0] < 1.5 * len(numbers)):
                raise table.unused_column(place, rule.COUNTS.may, rule.COUNTS.roles)
            if table.is_numeric(place):
                table.take("count", place)


def place_the_rest(table: DataTable, can_be_bounds: bool) -> None:
    """Find the columns whose headers are not the usual ones."""
    if not any(table.headers) and not table.places:
        _place_headerless(table, can_be_bounds)
    _sort_out_findings(table)
    _place_time(table)
    if can_be_bounds:
        _place_count(table)


def check_time(table: DataTable) -> None:
    """Refuse to take today's hours for a finding's, where another column may hold those."""
    if table.was_named("time") or rule.mentions(
        table.header("time"), "insp", "fail", "crack", "found"
    ):
        return
    has_status = table.has_any("cracked", "censored", "size")
    for place in table.others():
        header = table.headers[place]
        roles: tuple[str, ...] = ("time", "lower")
        if rule.mentions(header, "next", "due", "interval", "since", "number", "count", "no"):
            continue
        is_time = holds_times(table, place) or rule.mentions(header, "last", "at")
        if rule.mentions(header, "crack", "found", "fail", "detect", "discover"):
            roles = ("cracked_at",) if "cracked_at" in table.fields else roles
        elif not (has_status and rule.mentions(header, "insp", "ndi", "ndt")):
            continue
        is_other = rule.quantity_of(header) not in (None, "time") or roles[-1] in table
        cells = table.text(place)[:300]
        if is_time and not is_other and any(map(is_number, cells)) and not any(map(is_date, cells)):
            may = "give the age at the inspection that counts"
            option = table.role_option(place, "lower")
            is_bound = "lower" in roles and "lower" in table.fields
            besides = f"for the last age before it cracked, {option}" if is_bound else ""
            raise table.unused_column(place, may, roles[:1], besides)


def note_unused(table: DataTable, *unused_roles: str) -> None:
    """Set aside the columns of some roles, and warn of each column of numbers that is not used."""
    places = table.others() + [table.places[name] for name in unused_roles if name in table]
    for place in places:
        if table.is_numeric(place) and not table.numbers_the_rows(place):
            table.leave_out_numbers(place)
        elif place in table.places.values():
            table.leave_out(place, "it is not needed")
