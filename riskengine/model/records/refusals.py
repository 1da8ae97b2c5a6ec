"""How a record's validation errors are worded, for files, Python and requests alike.

pydantic reports each fault with a type, a location and the value given. `as_input_error` turns that
report into one `InputError`, which names the field, says what is wrong and gives the fix.
"""

from __future__ import annotations

import datetime
import difflib
import numbers
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

import pydantic
from pydantic import Tag
from pydantic_core import ErrorDetails

from riskengine.core.errors import InputError
from riskengine.core.text import clipped, counted, listed, quoted

_Model = type[pydantic.BaseModel]
# The keys and list indices that lead to a value. Where a field is one of several kinds, the kind
# that it was read as comes next, in angle brackets: ("eifs", "<lognormal>", "median").
_KeyPath = tuple[int | str, ...]

_MOST_ERRORS_SHOWN = 5
# In TOML, [name] heads one table and [[name]] heads one of a list. They are easily confused.
_FIX_FOR_LIST_OF_TABLES = "give it once; in a file, head it with [single] brackets"
_FIX_FOR_LONE_TABLE = "put it in a list; in a file, head it with [[double]] brackets"

# For each of pydantic's errors of range: the bound's key, what is wrong, and what to give.
_BOUNDS = {
    "greater_than": ("gt", "too low", "a number above {}"),
    "greater_than_equal": ("ge", "too low", "{} or more"),
    "less_than": ("lt", "too high", "a number below {}"),
    "less_than_equal": ("le", "too high", "{} or less"),
}
# For each of its errors of type, by the first word of the error's name: what the value must be,
# and the fix.
_TYPES = {
    "bool": ("true or false", "write true or false, without quotes"),
    "date": ("a date", "write a date with no time of day, such as 2030-12-31"),
    "dict": ("a table of keys", "give each name with its value"),
    "finite": ("a finite number", "give a finite number"),
    "float": ("a number", "give a number"),
    "int": ("a whole number", "give a whole number"),
    "list": ("a list", "give a list, in square brackets"),
    "model": ("one table of keys", "give its keys, each with its value"),
    "string": ("text", "put it in quotes"),
    "tuple": ("a list", "give a list, in square brackets"),
}


class SeveralFaults(InputError):
    """The first of a record's `faults`, with the others listed at the end of its message."""

    faults: tuple[InputError, ...] = ()
    """Each fault on its own, so that a form can show it beside its field."""

    @classmethod
    def of(cls, faults: Sequence[InputError]) -> SeveralFaults:
        """Two or more faults as one error."""
        first, *others = faults
        also = "".join(f"\n  also {other}" for other in others)
        if first.fix:
            error = cls(first.problem, f"{first.fix}.{also}", first.field)
        else:
            error = cls(first.problem + also, field=first.field)
        error.faults = tuple(faults)
        return error

    def within(self, file: str | PathLike[str] | None) -> InputError:
        error = SeveralFaults(self.problem, self.fix, self.field, super().within(file).file)
        error.faults = self.faults
        return error


def as_input_error(
    error: pydantic.ValidationError, record: _Model, label: Callable[[str], str]
) -> InputError:
    """One error that lists the first few faults in a `record`. `label` names a field."""
    details = error.errors(include_url=False)
    # A list whose items all fail is also reported as too short, which would mislead.
    details = [detail for detail in details if detail["type"] != "too_short"] or details
    # A misspelt key is also reported as a missing one. The misspelling is the cause, so it leads.
    details.sort(key=lambda detail: detail["type"] != "extra_forbidden")
    faults = [
        InputError(fault.problem, fault.fix, label(fault.field))
        for detail in details[:_MOST_ERRORS_SHOWN]
        for fault in _faults(detail, record)
    ]
    if len(faults) == 1:
        return faults[0]
    return SeveralFaults.of(faults[:_MOST_ERRORS_SHOWN])


def described(value: Any) -> str:
    """What the user gave, in a few words. A list or a table is named, and not echoed."""
    if value is None:
        return "empty"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    if isinstance(value, numbers.Integral):
        return clipped(f"{int(value):,}", 40)
    if isinstance(value, numbers.Real):
        return f"{float(value):,}".removesuffix(".0")
    if isinstance(value, datetime.date | datetime.time):
        return str(value)
    if isinstance(value, Mapping | pydantic.BaseModel):
        return "a table of keys"
    if isinstance(value, list | tuple):
        return "a list"
    return f"a value of type {type(value).__name__}"


def _faults(detail: ErrorDetails, record: _Model) -> list[InputError]:
    """What one item of pydantic's report says, with each field named as a file has it."""
    cause = detail.get("ctx", {}).get("error")
    if not isinstance(cause, InputError):
        return [_reworded(detail, record)]
    # One of our own validators raised it, and named its field from that validator's record on.
    field = _field_name(detail["loc"])
    if cause.file:
        return [InputError(str(cause), field=field)]
    causes = cause.faults if isinstance(cause, SeveralFaults) else (cause,)
    return [
        InputError(each.problem, each.fix, ".".join(filter(None, (field, each.field))))
        for each in causes
    ]


def _reworded(detail: ErrorDetails, record: _Model) -> InputError:
    """A fault that pydantic found itself."""
    field, kind = _field_name(detail["loc"]), detail["type"]
    if kind.startswith("recursion"):
        return InputError("is nested too deeply", "flatten it", str(detail["loc"][0]))
    if kind == "extra_forbidden":
        return InputError("unknown key", _fix_for_unknown_key(record, detail["loc"]), field)
    if kind == "missing":
        return InputError("is missing", "add it", field)
    refusal = _wrong_value(detail) or _wrong_type(detail)
    return InputError(refusal.problem, refusal.fix, field)


def _wrong_value(detail: ErrorDetails) -> InputError | None:
    """The fault, if it is in a value's range, length or choice."""
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    shown = quoted(given) if isinstance(given, str) else described(given)
    if kind in _BOUNDS:
        key, fault, wanted = _BOUNDS[kind]
        return InputError(f"{shown} is {fault}", f"give {wanted.format(described(context[key]))}")
    if kind == "literal_error":
        return InputError(f"{shown} is not one of the choices", f"give {context['expected']}")
    if kind.startswith("kind:"):
        return _unknown_kind(given, kind.removeprefix("kind:"), detail["msg"])
    if kind == "int_parsing_size":
        return InputError(f"{shown} is too large", "give a smaller whole number")
    item = "character" if isinstance(given, str) else "item"
    if kind.endswith("too_short"):
        problem = "is too short" if context.get("actual_length") else "is empty"
        return InputError(problem, f"give at least {counted(context['min_length'], item)}")
    if kind.endswith("too_long"):
        return InputError("is too long", f"give at most {counted(context['max_length'], item)}")
    return None


def _unknown_kind(given: Any, key: str, fix: str) -> InputError:
    """The fault in a field of `one_of`, whose `key` should say which kind it is."""
    if not isinstance(given, Mapping | pydantic.BaseModel):
        problem = f"is {described(given)}, but must be one table of keys"
        if isinstance(given, list) and given and isinstance(given[0], Mapping):
            return InputError(problem, _FIX_FOR_LIST_OF_TABLES)
        return InputError(problem, f"give its keys, and {fix}")
    named = given.get(key) if isinstance(given, Mapping) else getattr(given, key, None)
    if named is None:
        return InputError(f"does not name its {key}", fix)
    shown = quoted(named) if isinstance(named, str) else described(named)
    return InputError(f"{shown} is not known as a {key} here", fix)


def _wrong_type(detail: ErrorDetails) -> InputError:
    """The fault in a value of the wrong type, or any other fault in pydantic's own words."""
    expected_type, given = detail["type"].partition("_")[0], detail["input"]
    if detail["type"] == "string_pattern_mismatch" or expected_type not in _TYPES:
        return InputError(f"cannot be {described(given)}", detail["msg"])
    wanted, fix = _TYPES[expected_type]
    if expected_type == "model" and isinstance(given, list):
        fix = _FIX_FOR_LIST_OF_TABLES
    elif expected_type == "tuple" and isinstance(given, Mapping):
        fix = _FIX_FOR_LONE_TABLE
    return InputError(f"is {described(given)}, but must be {wanted}", fix)


def _field_name(path: _KeyPath) -> str:
    """As in "inspection[2].pod.median". Items count from 1."""
    name = ""
    for step in path:
        if isinstance(step, int):
            name += f"[{step + 1}]"
        elif not step.startswith("<"):
            name += f".{step}"
    return name.lstrip(".")


def _fix_for_unknown_key(record: _Model, path: _KeyPath) -> str:
    keys = _keys_beside(record, path)
    close = difflib.get_close_matches(str(path[-1]).lower(), keys, n=1)
    if close:
        return f"write {close[0]}"
    if keys:
        return f"remove it; the keys here are {listed(keys)}"
    return "remove it"


def _keys_beside(root: _Model, path: _KeyPath) -> list[str]:
    """The keys that are allowed in the table that holds the key at `path`."""
    names = [step for step in path[:-1] if isinstance(step, str)]
    record: _Model | None = root
    for name, following in zip(names, [*names[1:], None], strict=False):
        if record is not None and name in record.model_fields:
            record = next(_records_in(record.model_fields[name].annotation, following), None)
    return [] if record is None else list(record.model_fields)


def _records_in(annotation: Any, tag: str | None) -> Iterator[_Model]:
    """The records that a field's type holds. Of several tagged kinds, only that of `tag` counts."""
    if isinstance(annotation, type) and issubclass(annotation, pydantic.BaseModel):
        yield annotation
        return
    arguments = typing.get_args(annotation)
    if not any(isinstance(item, Tag) and item.tag != tag for item in arguments):
        for item in arguments:
            yield from _records_in(item, tag)
