"""A list of lives or findings whose columns cannot all be told by their headers.

`riskengine.io.roles.lives` declares the roles, and `cracked_rows` reads what the columns say.
"""

from __future__ import annotations

from riskengine.core.errors import InputError
from riskengine.io.roles import lives as roles
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers.fields import is_understood
from riskengine.io.tables.reader import DataTable
from riskengine.io.tables.values.numerals import is_number

# Distinct numbers from this up are likelier to be serial numbers than counts.
_FIRST_SERIAL = 100
_WITHOUT_HEADERS = {1: ("time",), 2: ("time", "cracked"), 3: ("tail", "time", "cracked")}
_OF_A_CRACK = {"crack", "cracked", "found", "failed", "failure", "detected", "discovered"}


def is_flags(table: DataTable, column: str | int) -> bool:
    """Whether a column holds nothing but words for cracked and uncracked."""
    return table.vocabulary(column) <= roles.FLAG_WORDS


def _are_bounds(table: DataTable, places: list[int]) -> bool:
    pairs = zip(table.text(places[0]), table.text(places[1]), strict=True)
    return any(second in ("", first) or first == "0" for first, second in pairs)


def _usual_order(table: DataTable, places: list[int], can_be_bounds: bool) -> tuple[str, ...]:
    """The roles of columns that have no headers, or none if their values do not suit any."""
    last = set(table.text(places[-1]))
    ends_with_counts = all(map(is_number, last)) and "0" not in last
    if len(places) == 3 and can_be_bounds and table.is_numeric(places[0]) and ends_with_counts:
        return ("lower", "upper", "count") if _are_bounds(table, places) else ()
    if len(places) == 2 and not is_flags(table, places[1]):
        return ()
    return _WITHOUT_HEADERS.get(len(places), ())


def _place_headerless(table: DataTable, can_be_bounds: bool) -> None:
    free = table.others() or [0]
    places = [p for p in range(free[0], free[-1] + 1) if p in free or not any(table.text(p))]
    names = _usual_order(table, places, can_be_bounds)
    if not names:
        fix = "add a header row, such as lower,upper,count or tail,hours,cracked"
        raise InputError("has no headers to say what its columns are", fix, file=table.path)
    table.places.update(zip(names, places, strict=True))
    if len(names) > 1:
        table.doubts.update(dict.fromkeys(places, "The table has no headers"))


def _sort_out_flags(table: DataTable) -> None:
    """Tell a column of yes and no by its values, where its header leaves that open."""
    is_unitless = "size" in table and table.unit("size") is None and any(table.text("size"))
    if is_unitless and "cracked" not in table and is_flags(table, "size"):
        table.places["cracked"] = table.places.pop("size")  # A column headed "Crack?".
    is_vague = "censored" in table and table.parsed("censored").name == "censoring"
    is_marks = is_vague and table.vocabulary("censored") <= words.YES | words.NO
    if is_marks and not table.was_named("censored"):
        del table.places["censored"]  # Programs differ on which of 0 and 1 is the failure.


def _take_crack_times_as_time(table: DataTable) -> None:
    if is_understood(roles.CRACKED_AT, table.header("cracked_at")):
        table.mark_understood(table.place("cracked_at"))
    table.places["time"] = table.places.pop("cracked_at")
    if not table.has_any("cracked", "censored", "size"):
        known = ~table.says("time", words.MISSING - words.UNKNOWN)
        fix = "add the hours of every aircraft, cracked or not, in a column headed hours"
        table.require(known, "time", "may be an aircraft that has not cracked", fix)


def _guess_time(table: DataTable) -> None:
    """Take as the time the one column of numbers that could be it."""
    numeric = table.numeric_others()
    if not numeric and "tail" in table and table.parsed("tail").full in ("test", "sample"):
        numeric = [table.places.pop("tail")] if table.is_numeric("tail") else []
    timed = [place for place in numeric if table.quantity(place) == "time"]
    if len(timed) == 1:
        table.take("time", timed[0])
    elif len(numeric) == 1 and table.places.keys() <= {"tail", "cracked"}:
        _take_as_time(table, numeric[0])


def _take_as_time(table: DataTable, place: int) -> None:
    if (unit := table.unit(place)) is not None:
        fix = "give a table that has the times"
        raise table.error(None, place, f"is in {unit}, and no column is a time", fix)
    table.take("time", place)


def _are_serial_numbers(cells: list[str]) -> bool:
    if not (len(set(cells)) == len(cells) > 2 and all(map(str.isdecimal, cells))):
        return False
    first, last = min(map(float, cells)), max(map(float, cells))
    is_run = len(cells) > 4 and last - first < 1.5 * len(cells)
    return is_run or (first >= _FIRST_SERIAL and last < 2 * first)


def _place_count(table: DataTable, place: int) -> None:
    """Take a column headed n or number as the count, unless it may number the parts."""
    cells = table.text(place)
    if cells == [str(row + 1) for row in range(len(table))]:
        if len(table) >= 5:  # Fewer could be counts that happen to run 1, 2, 3.
            table.leave_out(place, "it numbers the rows")
    elif "count" not in table and _are_serial_numbers(cells):
        raise table.unused_column(place, "say how many parts each row stands for", ("count",))
    elif "count" not in table and table.is_numeric(place):
        table.take("count", place)


def place_the_rest(table: DataTable, can_be_bounds: bool) -> None:
    """Find by their values the columns that their headers do not name."""
    if not any(table.headers) and not table.places:
        _place_headerless(table, can_be_bounds)
    _sort_out_flags(table)
    if not table.has_any("time", "lower", "upper"):
        (_take_crack_times_as_time if "cracked_at" in table else _guess_time)(table)
    for place in table.others():
        if can_be_bounds and table.parsed(place).full in ("n", "number", "num"):
            _place_count(table, place)


def check_time(table: DataTable) -> None:
    """Refuse to take today's hours for a finding's, beside a column of hours at inspection."""
    if table.was_named("time") or {"inspection", *_OF_A_CRACK} & {*table.parsed("time").terms}:
        return
    if "lower" in table or not table.has_any("cracked", "censored", "size"):
        return
    field = roles.AGE_AT_INSPECTION
    for place in table.others():
        if is_understood(field, table.headers[place]) and table.holds(field, place):
            besides = ""
            if "lower" in table.fields:
                besides = f"for the last age before it cracked, {table.role_option(place, 'lower')}"
            may = "give the age at the inspection that counts"
            raise table.unused_column(place, may, ("time",), besides)
