"""A repr that fits on a screen, for records and dataclasses: `__repr__ = brief_repr`."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

_WIDTH = 100
_MOST_ITEMS = 6


def _is_default(value: Any, default: Any) -> bool:
    return value is None or (isinstance(default, str | float | int | tuple) and default == value)


def _fields(value: Any) -> dict[str, Any] | None:
    """The public fields that say something: those that are neither empty nor at their default."""
    if dataclasses.is_dataclass(value):
        defaults = {field.name: field.default for field in dataclasses.fields(value) if field.repr}
    elif hasattr(type(value), "model_fields"):
        defaults = {name: field.default for name, field in type(value).model_fields.items()}
    else:
        return None
    items = ((name, getattr(value, name)) for name in defaults if not name.startswith("_"))
    return {
        name: item
        for name, item in items
        if hasattr(item, "shape") or not (item == () or _is_default(item, defaults[name]))
    }


def _clipped(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 3]}..."


def _one_line(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, str):
        return repr(_clipped(value, _WIDTH))
    if getattr(value, "ndim", 0):
        return f"<{' x '.join(map(str, value.shape))} values>"
    if (fields := _fields(value)) is not None:
        inside = ", ".join(f"{name}={_one_line(item)}" for name, item in fields.items())
        return f"{type(value).__name__}({inside})"
    if isinstance(value, list | tuple | Mapping) and not hasattr(value, "_fields"):
        if len(value) > _MOST_ITEMS:
            return f"<{len(value):,} items>"
        if isinstance(value, Mapping):
            return f"{{{', '.join(f'{key!r}: {_one_line(each)}' for key, each in value.items())}}}"
        return f"[{', '.join(map(_one_line, value))}]"
    return " ".join(repr(value).split())


def brief_repr(self: Any) -> str:
    """One line if that is enough, or else a line for each field. Arrays show only their size."""
    if len(whole := _one_line(self)) <= _WIDTH:
        return whole
    lines = (f"    {name}={_one_line(item)}," for name, item in (_fields(self) or {}).items())
    return "\n".join([f"{type(self).__name__}(", *(_clipped(line, _WIDTH) for line in lines), ")"])
