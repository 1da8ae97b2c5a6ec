"""The columns of a table of lives or findings: which is which, and which rows have cracked."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.core.errors import InputError
from riskengine.core.spelling import setting
from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.dates import is_date
from riskengine.io.tables.headers import key_of, parse_header
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.reader import DataTable, Field
from riskengine.io.tables.vocabulary import word_of


def optional(
    name: str,
    kind: Any,
    headers: Sequence[str],
    unit: str | None = None,
    second: tuple[str, ...] = (),
) -> Field:
    """A field that may be absent, under the vocabulary's `headers`."""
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

_BEFORE = words.LEFT_CENSORED | words.INTERVAL_CENSORED
_FLAG_WORDS = words.YES | words.NO | words.FAILED | words.SURVIVED | {"f", "c", ""}
_SPELT_OUT = words.NOTHING_FOUND - {"none"}
_REVERSED_KEY = re.compile(
    r"(?:0|\bno?) ?[=:] ?(?:fail|crack|yes)"
    r"|(?:1|\by(?:es)?) ?[=:] ?(?:sus|cens|unc|surv|no|pass|ok|good|clear|intact|run)",
    re.I,
)
_FIRST_SERIAL = 100


def is_flags(table: DataTable, column: str | int) -> bool:
    """Whether a column holds nothing but words for cracked and uncracked."""
    return table.vocabulary(column) <= _FLAG_WORDS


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
        has_sizes = numbers and (seen & _SPELT_OUT or not all(map(str.isdigit, numbers)))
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
    if {"time", "lower", "upper"} & table.places.keys():
        return
    if "cracked_at" in table:
        table.places["time"] = table.places.pop("cracked_at")
        fix = "add the hours of every aircraft, cracked or not, in a column headed hours"
        if not {"cracked", "censored", "size"} & table.places.keys():
            known = [
                word_of(cell) not in words.MISSING - words.UNKNOWN for cell in table.text("time")
            ]
            table.require(known, "time", "may be an aircraft that has not cracked", fix)
        return
    numeric = [p for p in table.others() if table.is_numeric(p) and not table.numbers_the_rows(p)]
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
                raise table.doubt(place, rule.COUNTS.may, rule.COUNTS.roles)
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


def row_names(table: DataTable) -> list[str]:
    """Each row's tail number, with its location, or else its line."""
    if "tail" not in table:
        return [f"row {number}" for number in table.row_numbers]
    names = table.names("tail")
    if "" in names:
        table.defaulted([not name for name in names], "tail", "an aircraft of its own", ())
        names = [name or f"row {n}" for name, n in zip(names, table.row_numbers, strict=True)]
    if "location" in table:
        names = [f"{a}/{b}" for a, b in zip(names, table.names("location"), strict=True)]
    return names


def require_names(table: DataTable) -> None:
    """Refuse names that would part the rows of one aircraft: a blank, or another spelling."""
    for role in ("tail", "location"):
        if role in table and any(cells := table.text(role)):
            fix = "write it on every row, or merge its cells down"
            table.require([bool(cell) for cell in cells], role, f"names no {role}", fix)
            first: dict[str, str] = {}
            keys = {cell: "".join(cell.casefold().split()) for cell in set(cells)}
            is_same = [first.setdefault(keys[cell], cell) == cell for cell in cells]
            table.require(is_same, role, "is spelt otherwise in an earlier row", "spell both alike")


def drop_uninspected(table: DataTable) -> None:
    """Leave out the aircraft that were not inspected, which say nothing either way."""
    for role in ("cracked", "censored", "size"):
        if role in table and table.vocabulary(role) & words.NOT_INSPECTED:
            rows = np.array([word_of(cell) in words.NOT_INSPECTED for cell in table.text(role)])
            if role == "size" and {"cracked", "censored"} & table.places.keys():
                continue
            if rows.all():
                raise table.error(None, role, "says that nothing was inspected", "check the table")
            tails = np.array(table.text("tail"))[rows].tolist() if "tail" in table else []
            reason = "a part that was not inspected is neither cracked nor clear"
            table.drop(rows, reason, code="uninspected-left-out", tails=tails)


class States(NamedTuple):
    """Which rows have cracked, and which of those did so at some time `before` the one given."""

    cracked: NDArray[np.bool_]
    before: NDArray[np.bool_]


def stated(table: DataTable, name: str) -> States:
    """What the column `cracked` or `censored` says."""
    header, seen = table.header(name), table.vocabulary(name)
    if name == "cracked" and _REVERSED_KEY.search(header) and not table.was_named(name):
        option = table.reading.spell("columns", table.handle(name), "censored")
        raise table.error(None, name, "its header says that 1 is not a crack", f"give {option}")
    failed, survived = set(words.FAILED | _BEFORE), set(words.SURVIVED - words.NO)
    if name == "cracked" and rule.mentions(header, "crack", "find", "found", "fail"):
        # Under such a header, left and right may be wings.
        failed, survived = failed - {"left"}, survived - {"right"}
    # F is "failed" beside S or C, and "false" beside T. C is "censored" or "cracked" likewise.
    if "f" in seen and "t" not in seen and (seen & (survived | {"c"}) or name == "cracked"):
        failed.add("f")
        survived.add("c")
    elif seen & {"u", "n"} and name == "cracked":
        failed.add("c")
    yes, no = (failed, survived) if name == "cracked" else (survived, failed)
    try:
        cracked = table.flags(name, yes=yes & seen, no=no & seen) == (name == "cracked")
    except InputError as error:
        if error.problem.endswith("neither yes nor no") and not seen & _FLAG_WORDS - {""}:
            option = table.reading.spell("ignore_columns", table.handle(name))
            fix = f"write Y or N; if this column does not say which have cracked, give {option}"
            raise InputError(error.problem, fix, error.field, error.file) from None
        raise
    before = np.zeros(len(table), dtype=bool)
    if seen & _BEFORE:
        before = np.array([word_of(cell) in _BEFORE for cell in table.text(name)])
    return States(cracked, before)


def _by_size(table: DataTable) -> NDArray[np.bool_]:
    seen = table.vocabulary("size")
    unsaid = words.UNKNOWN | ({""} if seen & _SPELT_OUT else set())
    if seen & unsaid:
        is_said = [word_of(cell) not in unsaid for cell in table.text("size")]
        fix = "give a size or NCF, or add a column `cracked`"
        table.require(is_said, "size", "does not say whether a crack was found", fix)
    sizes = table.findings("size")
    table.defaulted(np.isnan(sizes), "size", "uncracked")
    return sizes > 0


def states(table: DataTable, all_cracked: bool) -> States:
    """Which rows have cracked, from a column that says so, says the opposite, or has the sizes."""
    answers = [stated(table, name) for name in ("cracked", "censored") if name in table]
    if len(answers) == 2:
        agree = answers[0].cracked == answers[1].cracked
        table.require(agree, "cracked", "contradicts the censored column", "correct one of them")
    none = np.zeros(len(table), dtype=bool)
    if answers:
        found = States(answers[0].cracked, answers[0].before | answers[-1].before)
        if all_cracked and not found.cracked.all():
            fix = f"leave out {setting('all_cracked')}"
            raise InputError("marks some rows as uncracked", fix, file=table.path)
    elif all_cracked:
        found = States(~none, none)
    elif "cracked_at" in table:
        is_known = [word_of(cell) not in words.UNKNOWN for cell in table.text("cracked_at")]
        table.require(
            is_known, "cracked_at", "is not a time", "give one, or add a column `cracked`"
        )
        times = table.numbers("cracked_at", blanks=True, missing=words.NOTHING_FOUND)
        table.defaulted(np.isnan(times), "cracked_at", "uncracked")
        found = States(~np.isnan(times), none)
    elif "size" in table:
        if not table.vocabulary("size") & _SPELT_OUT:
            table.check(rule.STATUS)
        found = States(_by_size(table), none)
    else:
        table.check(rule.SURVIVORS, rule.FINDINGS, rule.STATUS)
        reason = "no column says which have cracked, so every row is read as cracked"
        if "tail" in table:
            table.note("assumed", "", reason, code="all-read-as-cracked")
        else:
            table.note("assumed", "", reason)
        found = States(~none, none)
    if "size" in table and table.vocabulary("size") & _SPELT_OUT - words.NO:
        clear = np.array([word_of(cell) in _SPELT_OUT for cell in table.text("size")])
        fix = "correct the size or the status"
        if all_cracked:
            fix = f"leave out {setting('all_cracked')}"
        table.require(~(clear & found.cracked), "size", "is on a row read as cracked", fix)
    return found


def check_time(table: DataTable) -> None:
    """Refuse to take today's hours for a finding's, where another column may hold those."""
    if table.was_named("time") or rule.mentions(
        table.header("time"), "insp", "fail", "crack", "found"
    ):
        return
    has_status = bool({"cracked", "censored", "size"} & table.places.keys())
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
            option = table.reading.spell("columns", table.handle(place), "lower")
            is_bound = "lower" in roles and "lower" in table.fields
            besides = f"for the last age before it cracked, {option}" if is_bound else ""
            raise table.doubt(place, may, roles[:1], besides)


def note_unused(table: DataTable, *idle: str) -> None:
    """Set aside the fields that are `idle`, and warn of each column of numbers that is not used."""
    places = table.others() + [table.places[name] for name in idle if name in table]
    for place in places:
        if table.is_numeric(place) and not table.numbers_the_rows(place):
            table.leave_out(place, "it holds numbers, but is not used", code="column-not-used")
        elif place in table.places.values():
            table.leave_out(place, "it is not needed")
