"""Fitted inputs, written as the TOML that a case file takes."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.spelling import setting

# A table with more rows than this is written three to a line.
_SHORT = 20


def _value(value: Any) -> str:
    """One value as TOML. A float keeps ten significant digits."""
    if isinstance(value, Mapping):
        pairs = [f"{key} = {_value(item)}" for key, item in value.items()]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        if value and isinstance(value[0], list):
            return _table(value)
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(float(f"{value:.10g}"))
    return json.dumps(value, ensure_ascii=False)


def _table(rows: list[list[Any]]) -> str:
    texts = [f"{_value(row)}," for row in rows]
    per_line = 1 if len(rows) <= _SHORT else 3
    lines = [" ".join(texts[first : first + per_line]) for first in range(0, len(rows), per_line)]
    return "[\n" + "".join(f"  {line}\n" for line in lines) + "]"


def toml_block(comment: str, keys: Mapping[str, Any], section: str | None = None) -> str:
    """A comment, a `section` header if there is one, and `keys` with their tables inline."""
    lines = [f"# {line}" for line in comment.splitlines()]
    if section:
        lines.append(f"[{section}]")
    lines += [f"{key} = {_value(value)}" for key, value in keys.items()]
    return "\n".join(lines)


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
        if unit:
            raise InputError(problem, "convert the times to hours or flights")
        raise InputError(
            problem, f"give {setting('unit', 'hours')} or {setting('unit', 'flights')}"
        )
    section = {"distribution": "ttcs", "time": unit, "crack": crack, **keys}
    return toml_block(f"{what}. Check that crack is in the case's unit of length.", section, "eifs")
