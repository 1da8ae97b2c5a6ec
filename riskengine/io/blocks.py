"""Fitted inputs, written as the TOML that a case file takes."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from riskengine.core.errors import InputError

# A table with more rows than this is written three to a line.
_SHORT = 20


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {_value(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        if value and isinstance(value[0], list):
            rows, step = [f"{_value(row)}," for row in value], 1 if len(value) <= _SHORT else 3
            lines = (" ".join(rows[first : first + step]) for first in range(0, len(rows), step))
            return "[\n" + "".join(f"  {line}\n" for line in lines) + "]"
        return f"[{', '.join(map(_value, value))}]"
    return repr(float(f"{value:.10g}")) if isinstance(value, float) else json.dumps(value)


def toml_block(comment: str, keys: Mapping[str, Any], section: str | None = None) -> str:
    """A comment, a `section` header if there is one, and `keys` with their tables inline."""
    lines = [f"# {line}" for line in comment.splitlines()] + [f"[{section}]"] * bool(section)
    return "\n".join(lines + [f"{key} = {_value(value)}" for key, value in keys.items()])


def life_block(life: Mapping[str, Any], unit: str | None, crack: float | None, what: str) -> str:
    """A time to crack size: the whole `[eifs]` section, or without `crack` only its `life`."""
    keys = {"life": {key: value for key, value in life.items() if value != 0}}
    if crack is None:
        comment = (
            f"{what}, in {unit or 'the unit of the table'}.\n"
            'It goes in [eifs], with distribution = "ttcs", time and crack.'
        )
        return toml_block(comment, keys)
    if unit not in ("hours", "flights"):
        problem = (
            f"a case takes hours or flights, and these times are in {unit or 'no stated unit'}"
        )
        fix = "convert the times" if unit else "give --unit hours or --unit flights"
        raise InputError(problem, fix)
    section = {"distribution": "ttcs", "time": unit, "crack": crack, **keys}
    return toml_block(f"{what}. Check that crack is in the case's unit of length.", section, "eifs")
