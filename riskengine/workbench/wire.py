"""TOML's values and the product's errors, as JSON."""

from __future__ import annotations

import datetime
import math
import tomllib
from collections.abc import Sequence
from typing import Any

from riskengine.core.errors import InputError
from riskengine.model.records.refusals import SeveralFaults
from riskengine.workbench.forms.spelling import FormField, Labels

# A value that JSON or JavaScript would spoil travels as its TOML text, under this key.
_VERBATIM = "$toml"
_LARGEST_EXACT = 2**53


def _would_be_spoilt(value: Any) -> bool:
    """JSON has no dates, infinity or NaN, and JavaScript rounds a very large whole number."""
    if isinstance(value, float):
        return not math.isfinite(value)
    if isinstance(value, int):
        return abs(value) >= _LARGEST_EXACT
    return isinstance(value, datetime.date | datetime.time)


def packed(value: Any) -> Any:
    """A file's contents, for the page."""
    if isinstance(value, dict):
        return {key: packed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [packed(item) for item in value]
    return {_VERBATIM: str(value)} if _would_be_spoilt(value) else value


def unpacked(value: Any) -> Any:
    """The opposite of `packed`."""
    if isinstance(value, dict) and value.keys() == {_VERBATIM}:
        return _from_toml_text(value[_VERBATIM])
    if isinstance(value, dict):
        return {key: unpacked(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [unpacked(item) for item in value]
    if isinstance(value, int) and abs(value) >= _LARGEST_EXACT:
        return float(value)  # JavaScript writes 1e19 as a whole number.
    return value


def _from_toml_text(text: Any) -> Any:
    """A value, from its TOML. Text that is not TOML stays text, for its record to refuse."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return str(text)


def separate_faults(error: InputError) -> Sequence[InputError]:
    """Each fault that an error lists, so that each can be shown beside its own field."""
    return error.faults if isinstance(error, SeveralFaults) else (error,)


def fault_data(fault: InputError, labels: Labels | None = None) -> dict[str, Any]:
    """One fault, for the page. `labels` is the spelling that its message was written in.

    `field` is the key of the box to show it beside, and `isOption` says that the box is in the
    tool's own form. A fault inside another file has no box.
    """
    problem, box = fault.problem, FormField(fault.field, is_option=False)
    if fault.file:
        problem = ": ".join(filter(None, (fault.file, fault.field, problem)))
        box = FormField("", is_option=False)
    elif labels is not None:
        box = labels.field_of(fault.field)
    return {
        "field": box.key,
        "isOption": box.is_option,
        "problem": problem.rstrip("."),
        "fix": fault.fix.rstrip("."),
    }
