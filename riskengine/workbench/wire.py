"""TOML's values and the product's errors, as JSON."""

from __future__ import annotations

import datetime
import math
import re
import tomllib
from typing import Any

from riskengine.core.errors import InputError

# A value that JSON or JavaScript would spoil travels as its TOML text, under this key.
_VERBATIM = "$toml"
_LARGEST_EXACT = 2**53
_ALSO = re.compile(r"(?:([\w.\[\]-]+): )?(.*?)(?:\. Fix: (.*))?", re.DOTALL)


def packed(value: Any) -> Any:
    """A file's contents, for the page."""
    if isinstance(value, dict):
        return {key: packed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [packed(item) for item in value]
    is_odd = (
        isinstance(value, datetime.date | datetime.time)
        or (isinstance(value, float) and not math.isfinite(value))
        or (isinstance(value, int) and abs(value) >= _LARGEST_EXACT)
    )
    return {_VERBATIM: str(value)} if is_odd else value


def unpacked(value: Any) -> Any:
    """The opposite of `packed`."""
    if isinstance(value, dict):
        if value.keys() != {_VERBATIM}:
            return {key: unpacked(item) for key, item in value.items() if item is not None}
        try:
            return tomllib.loads(f"value = {value[_VERBATIM]}")["value"]
        except ValueError:
            return str(value[_VERBATIM])
    if isinstance(value, list):
        return [unpacked(item) for item in value]
    # JavaScript writes 1e19 as a whole number.
    return float(value) if isinstance(value, int) and abs(value) >= _LARGEST_EXACT else value


def problems(error: InputError) -> list[dict[str, str]]:
    """Each problem that an error lists, with the `field` to show it beside."""
    problem, *more = error.problem.split("\n  also ")
    fix, *others = error.fix.split("\n  also ")
    listed = [(error.field, problem, fix)]
    if error.file:
        listed = [("", ": ".join(filter(None, (error.file, error.field, problem))), fix)]
    for line in (*more, *others):
        if match := _ALSO.fullmatch(line):
            listed.append((match[1] or "", match[2], match[3] or ""))
    return [
        {"field": field, "problem": text.rstrip("."), "fix": advice.rstrip(".")}
        for field, text, advice in listed
    ]
