"""A fitted section of a case, as TOML to paste."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        items = [_value(item) for item in value]
        if value and isinstance(value[0], list):
            return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
        return f"[{', '.join(items)}]"
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value)


def section_text(name: str, keys: Mapping[str, Any]) -> str:
    """The section `[name]`, given its keys: numbers, fixed words, and lists and tables of them."""
    return f"[{name}]\n" + "".join(f"{key} = {_value(value)}\n" for key, value in keys.items())
