"""How counts, lists of names and users' text are written in a message, and a text's digest."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable

LONGEST_TEXT = 1_000
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")


def plural(count: float, one: str, several: str = "") -> str:
    """The word that goes with a count: "case" or "cases", or with `several`, "is" or "are"."""
    if count == 1:
        return one
    return several or f"{one}s"


def counted(count: int, one: str, several: str = "") -> str:
    """A count with its noun, such as "1 case" or "2,000 cases"."""
    return f"{count:,} {plural(count, one, several)}"


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    """One or more names in a sentence, such as "a, b and c"."""
    *first, last = names
    if not first:
        return last
    return f"{', '.join(first)} {conjunction} {last}"


def first_few(names: Iterable[str], most: int) -> str:
    """The first `most` names and a count of the others, such as "a, b and 29 more"."""
    every = list(names)
    shown = ", ".join(every[:most])
    if len(every) <= most:
        return shown
    return f"{shown} and {len(every) - most:,} more"


def printable(text: object) -> str:
    """Users' text, without the characters that steer a terminal or the order of reading."""
    return _UNPRINTABLE.sub("?", str(text))


def clipped(text: object, longest: int = LONGEST_TEXT) -> str:
    """Users' text, printable and no longer than `longest`. A cut is made in the middle."""
    full = printable(text)
    if len(full) <= longest:
        return full
    half = (longest - 3) // 2
    return f"{full[:half]}...{full[-half:]}"


def quoted(value: object, longest: int = 40) -> str:
    """A value that the user gave, on one short line. Text is put in quotes."""
    if isinstance(value, str):
        return repr(clipped(value, longest))
    return clipped(" ".join(repr(value).split()), longest)


def digest_of(text: str) -> str:
    """The SHA-256 digest of a result's inputs, by which a change to them can be seen."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def with_unit(figure: float | str, unit: str | None) -> str:
    """A figure for a message, followed by its unit if that is known."""
    text = figure if isinstance(figure, str) else f"{figure:g}"
    return f"{text} {unit}" if unit else text
