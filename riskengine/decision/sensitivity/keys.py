"""Naming one input of a case by its key, such as `inspection[1].pod.median`, and changing it.

Lists count from 1, as in error messages. A table's column is scaled as a whole through a key
that ends in `_factor`, such as `growth.table.time_factor`.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Mapping
from typing import Any

from riskengine.errors import InputError
from riskengine.model.case import Case

_STEP = re.compile(r"([A-Za-z_]\w*)((?:\[[1-9]\d{0,5}\])*)", re.ASCII)
# A table's columns, by its own key or, where that is `table`, by the key above it.
_COLUMNS = {
    "growth": ("time", "size"),
    "geometry": ("size", "k_over_stress"),
    "beta": ("size", "beta"),
    "residual": ("size", "strength"),
    "max_stress": ("stress", "exceedance"),
    "exceedance": ("stress", "count"),
    "spectrum": ("maximum", "minimum", "cycles"),
    "findings": ("time", "size", "count"),
}
_OTHER_COLUMNS = ("size", "probability")
# Keys that set the question or count things, and so are not among the uncertain inputs.
_NOT_INPUTS = {
    *("title", "units", "usage", "analysis", "flights", "hours", "weights", "tips", "up_to"),
    *("cracked", "inspected"),
}


def _steps(key: str) -> list[str | int]:
    steps: list[str | int] = []
    for part in key.split("."):
        if not (match := _STEP.fullmatch(part)):
            fix = "write keys as in eifs.scale or inspection[1].pod.median, counting from 1"
            raise InputError("is not a key", fix, key[:80])
        steps += [match[1], *(int(number) - 1 for number in re.findall(r"\d+", match[2]))]
    return steps


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _factor_keys(key: str, table: list[list[float]]) -> list[str]:
    names = [re.sub(r"\[.*", "", part) for part in key.split(".")]
    owner = next((name for name in reversed(names) if name in _COLUMNS), "")
    if names[-1] == "table" and names[-2] in ("pod", "repair", "size", "eifs", "components"):
        owner = ""
    columns = _COLUMNS.get(owner, _OTHER_COLUMNS)
    return [f"{column}_factor" for column in columns[: len(table[0])]]


def _leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}" if key else name)
    elif _is_table(value):
        yield from ((f"{key}.{name}", 1.0) for name in _factor_keys(key, value))
    elif isinstance(value, list):
        for number, item in enumerate(value, start=1):
            yield from _leaves(item, f"{key}[{number}]")
    else:
        yield key, value


def values_by_key(case: Case) -> dict[str, Any]:
    """Every single value in the case, and a factor of 1 for each column of each table."""
    return dict(_leaves(case.to_dict(), ""))


def uncertain_inputs(case: Case) -> dict[str, float]:
    """The inputs that a tornado varies by default: every physical quantity that is not 0."""

    def is_input(key: str, value: Any) -> bool:
        names = [step for step in _steps(key) if isinstance(step, str)]
        names = [
            f"_{name}" if index and name == "usage" else name for index, name in enumerate(names)
        ]
        if _NOT_INPUTS & set(names) or not isinstance(value, float) or value == 0:
            return False
        if not names[-1].endswith("_factor"):
            return True
        # One column of each table: the quantity that it gives, and never a probability.
        wanted = {"time", "k_over_stress", "beta", "strength", "stress", "maximum", "cycles"}
        is_by_size = not {"growth", "strength", "findings"} & set(names)
        return names[-1].removesuffix("_factor") in wanted | ({"size"} if is_by_size else set())

    return {key: value for key, value in values_by_key(case).items() if is_input(key, value)}


def unknown_key(case: Case, key: str) -> InputError:
    """The error for a key that names nothing in the case."""
    close = difflib.get_close_matches(key, list(values_by_key(case)), n=1)
    fix = f"write {close[0]}, or " if close else ""
    return InputError("is not in this case", f"{fix}list the keys with --keys", key[:80])


def _set(data: Any, key: str, value: Any) -> None:
    """Set a key in a case's dictionaries. Raises LookupError if the way there is missing."""
    steps: list[Any] = _steps(key)
    *path, last = steps
    for step in path:
        if not isinstance(data, list if isinstance(step, int) else dict):
            raise LookupError
        data = data[step]
    if _is_table(data) and isinstance(last, str):
        columns = _factor_keys(key.rpartition(".")[0], data)
        if last not in columns:
            raise LookupError
        if isinstance(value, str) or not value > 0:
            raise InputError(f"{value!r} is not allowed", "give a factor above 0", key)
        for row in data:
            row[columns.index(last)] *= value
    elif isinstance(data, list if isinstance(last, int) else dict):
        data[last] = value
    else:
        raise LookupError


def changed(case: Case, changes: Mapping[str, Any]) -> Case:
    """The case with these keys set. Raises `InputError` if that is not a valid case."""
    data = case.to_dict()
    for key, value in changes.items():
        if key.startswith("scatter."):
            data.setdefault("scatter", {})
        try:
            _set(data, key, value)
        except LookupError:
            raise unknown_key(case, key) from None
    return Case.from_dict(data)
