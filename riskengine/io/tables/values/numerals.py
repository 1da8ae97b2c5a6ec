"""Numbers as people and programs write them: 1 234,5 and 1,234.5 and 1.2345D+03."""

from __future__ import annotations

import datetime
import numbers
import re
from collections.abc import Iterable

# The mark for thousands that goes with each decimal mark.
_THOUSANDS_MARK = {".": ",", ",": "."}
# Typographic minus signs become plain ones, and every other mark for thousands a blank.
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "’": " ", "'": " ", **dict.fromkeys("\xa0\u2007\u2009\u202f", " ")}
)
_PLAIN.update({wide: chr(wide - 0xFEE0) for wide in range(0xFF0B, 0xFF1A)})  # Full-width digits.
_LONGEST = 80
_HOURS_AND_MINUTES = re.compile(
    r"(\d{1,9}|\d{1,3}(?:[ ,]\d{3})+):([0-5]\d)(?::([0-5]\d))?", re.ASCII
)
# A censored number: <10, >100 or 100+.
CENSORED = re.compile(r"(?:(?P<below><|≤)|>|≥)=? ?(?P<after>.+)|(?P<before>.*\d) ?\+")
# A number and its unit, as in `2.4 mm`.
WITH_UNIT = re.compile(r'(.{0,40}\d) ?([^\W\d]{1,12}\.?|")')
# Put in the cell of a formula that has no saved value, which is then refused like any error.
UNCALCULATED = "#UNCALCULATED!"
# Most languages end a spreadsheet's error values with ! or ?. The rest are their words for #N/A.
_ERROR = re.compile(
    r"#[¡¿]?[^\W\d][\w/. ]{1,24}[!?]|#{3,}|Err:\d{3}|#(?:N/?[AVDB]|N\.D\.?|I/T|I\.T\.|YOK|Н/Д|Δ/Υ"
    r"|SAKNAS|PUUTTUU|HIÁNYZIK|BRAK|NEDOSTUPNÝ|NENÍ_K_DISPOZICI|GETTING_DATA|ERROR|VALUE|REF|DIV/0)",
    re.IGNORECASE,
)
# For each decimal mark: the digits, an exponent, a Fortran exponent, and a per cent sign.
_NUMERAL = {
    mark: re.compile(
        rf"([-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?: \d{{3}})+|(?:[{other}]\d{{3}})+))(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+))"
        # Fortran writes D for double precision, and drops the letter before three digits.
        rf"(?:[eEdD]([-+]?\d+)|(?<=[{mark}\d]\d{{3}})(?<!^\d{{4}})([-+][1-3]\d\d))?( ?%)?",
        re.ASCII,
    )
    for mark, other in _THOUSANDS_MARK.items()
}


class Exact(str):
    """The text of a workbook's numeric cell, whose point is a decimal point in any locale."""

    __slots__ = ()


def cell_text(value: object) -> str:
    """A workbook's or a DataFrame's value as a cell. A duration is in hours, and a date is ISO."""
    if isinstance(value, str):
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        if not -1e308 < value < 1e308:
            return str(value)
        return Exact(value if isinstance(value, int) else repr(float(value)).removesuffix(".0"))
    return _other_text(value)


def _other_text(value: object) -> str:
    if isinstance(value, numbers.Real):  # Such as numpy's.
        return cell_text(float(value))
    if isinstance(value, datetime.timedelta):
        return cell_text(value.total_seconds() / 3600)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).strip()


def is_error(cell: str) -> bool:
    """Whether `cell` is a spreadsheet's error value, such as #N/A or #WERT!, in any language."""
    return cell[:1] in ("#", "E") and bool(_ERROR.fullmatch(cell))


def value_of(cell: str, mark: str) -> float | None:
    """The number in `cell` if `mark` is the decimal mark, or None if it holds none."""
    if type(cell) is Exact:
        return float(cell[:-1]) / 100 if cell.endswith("%") else float(cell)
    if len(cell) > _LONGEST:
        return None
    if not cell.isascii() or "'" in cell:
        cell = cell.lstrip("'").translate(_PLAIN)  # A leading apostrophe marks text in Excel.
    elif cell.replace(mark, "", 1).isdigit():
        return float(cell.replace(",", "."))
    return _parse_numeral(cell, mark)


def _parse_numeral(cell: str, mark: str) -> float | None:
    match = _NUMERAL[mark].fullmatch(cell)
    if match is None:
        return None
    digits, exponent, fortran_exponent, per_cent = match.groups()
    if fortran_exponent and mark not in digits:
        return None  # A name or a range, such as 12345-101.
    digits = digits.replace(" ", "").replace(_THOUSANDS_MARK[mark], "").replace(",", ".")
    value = float(f"{digits}e{exponent or fortran_exponent or 0}")
    return value / 100 if per_cent else value


def elapsed_hours(cell: str) -> float | None:
    """The hours in a cell such as `1234:30`, or None if it is not hours and minutes."""
    clock = _HOURS_AND_MINUTES.fullmatch(cell) if ":" in cell else None
    if clock is None:
        return None
    return int(re.sub(r"\D", "", clock[1])) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600


def value_either_way(cell: str) -> float | None:
    """The number in `cell`, with a decimal point if it can be. For finding the table's layout."""
    readings = (value_of(cell, "."), value_of(cell, ","), elapsed_hours(cell))
    return next((value for value in readings if value is not None), None)


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark, or hours and minutes."""
    if not cell or cell[0].isalpha():
        return False
    if cell.replace(".", "", 1).isdigit() and cell.isascii():
        return len(cell) <= _LONGEST
    return value_of(cell, ".") is not None or value_either_way(cell) is not None


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot be read without: 0,5 proves one; 1,500 does not."""
    proven = None
    for cell in cells:
        if ("." not in cell and "," not in cell) or type(cell) is Exact:
            continue
        if proven and value_of(cell, proven) is not None:
            continue  # It cannot prove the other mark.
        if mark := _only_mark(cell):
            if proven:
                return {".", ","}
            proven = mark
    return {proven} if proven else set()


def _only_mark(cell: str) -> str | None:
    possible = [mark for mark in ".," if value_of(cell, mark) is not None]
    return possible[0] if len(possible) == 1 else None
