"""Dates as people write them. One that could be day-month or month-day is never guessed."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_CLOCK = r"(?:[t ,]+\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|[-+]\d\d:?\d\d)?)?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_DAY = r"(?P<d>\d{1,2})(?:st|nd|rd|th)?"
# The forms that have one reading: 2026-12-01, 20261201, 1 Dec 2026 and Dec 1, 2026.
_FORMS = tuple(
    re.compile(form + _CLOCK, re.ASCII)
    for form in (
        r"(?P<y>\d{4})[-/.](?P<m>\d{1,2}|[a-z]{3,9})[-/.](?P<d>\d{1,2})",
        r"(?P<y>19\d\d|20\d\d)(?P<m>\d\d)(?P<d>\d\d)",
        rf"{_DAY}[-/. ]*(?P<m>[a-z]{{3,9}})[-/., ]*{_YEAR}",
        rf"(?P<m>[a-z]{{3,9}})[-/. ]*{_DAY}[-/., ]+{_YEAR}",
    )
)
# As in 01/12/2026, where either number may be the month.
_EITHER_WAY = re.compile(rf"(\d{{1,2}})([-/.])(\d{{1,2}})\2{_YEAR}{_CLOCK}", re.ASCII)
# A quick first test, since most cells are not dates.
_MAY_BE_A_DATE = re.compile(rf"\d[-/.]\d\d?[-/.]\d|{'|'.join(m[:3] for m in _MONTHS)}", re.I)
_CENTURY_TURNS = 69  # As in POSIX: 68 is 2068, and 69 is 1969.


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if not month.isdigit():
        month = next((str(n) for n, name in enumerate(_MONTHS, 1) if name.startswith(month)), "0")
    century = 0
    if len(year) == 2:
        century = 1900 if int(year) >= _CENTURY_TURNS else 2000
    try:
        return datetime.date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def readings(cell: str) -> dict[str, datetime.date]:
    """The date that `cell` is under each order, "dmy" and "mdy", in which it is one."""
    text = cell[:60].casefold()
    found: dict[str, datetime.date | None] = {}
    if match := _EITHER_WAY.fullmatch(text):
        first, second, year = match[1], match[3], match["y"]
        found = {"dmy": _date(year, second, first), "mdy": _date(year, first, second)}
    elif match := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None):
        found = dict.fromkeys(("dmy", "mdy"), _date(match["y"], match["m"], match["d"]))
    return {order: date for order, date in found.items() if date}


def is_date(cell: str) -> bool:
    """Whether `cell` is a date, and could not be a number."""
    return 6 <= len(cell) <= 40 and bool(_MAY_BE_A_DATE.search(cell) and readings(cell))


def proven_orders(cells: Iterable[str]) -> set[str]:
    """The orders that some cell cannot be read without: 25/12/2026 proves one."""
    return {next(iter(found)) for found in map(readings, cells) if len(found) == 1}
