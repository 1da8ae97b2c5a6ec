"""Where a user's arguments enter a public function: a path is read, and a wrong type is refused.

Each parameter's annotation says what it takes, so a function needs only to be exported. Inside the
package, functions are called as they are written, and none of this is paid for.
"""

from __future__ import annotations

import functools
import inspect
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from riskengine.errors import InputError

# For a class's name, what reads one from a path. The package fills this in as it is imported.
READERS: dict[str, Callable[[Any], Any]] = {}

_WANTED = {
    "Case": "a Case, or the path of a case file",
    "Dataset": "a result, or the path of a result file",
    "PathLike": "a path",
    "Callable": "a function",
    "Mapping": "a dictionary",
    "Iterable": "a list",
    "Sequence": "a list",
    "float": "a number",
    "int": "a whole number",
    "str": "text",
}
_RESULT_ENDINGS = (".h5", ".hdf5", ".nc")


def _split(text: str, separator: str) -> list[str]:
    """The parts of an annotation, leaving what is in brackets whole."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter == "[") - (letter == "]")
        if letter == separator and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts]


@functools.cache
def _choices(annotation: str) -> dict[str, str]:
    """The types in a union by their bare names, each with the annotation of its items."""
    found = {}
    for choice in _split(annotation, "|"):
        name, _, inner = choice.partition("[")
        found[name.rpartition(".")[2]] = _split(inner[:-1], ",")[-1]
    return found


def _is_a(value: Any, name: str) -> bool:
    return any(cls.__name__ == name for cls in type(value).__mro__)


def _is_number(value: Any) -> bool:
    is_scalar = hasattr(value, "__float__") and getattr(value, "ndim", 0) == 0
    return isinstance(value, numbers.Real) or (is_scalar and not isinstance(value, str))


def _is_list(value: Any) -> bool:
    is_other = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    # A record can be iterated over, and a DataFrame too, but neither is a list of values.
    is_other = is_other or _is_a(value, "Record") or _is_a(value, "DataFrame")
    return isinstance(value, Iterable) and not is_other


_TESTS: dict[str, Callable[[Any], bool]] = {
    "None": lambda value: value is None,
    "PathLike": lambda value: isinstance(value, str | os.PathLike),
    "Callable": callable,
    "Mapping": lambda value: hasattr(value, "items"),
    "Iterable": _is_list,
    "Sequence": _is_list,
    "float": _is_number,
    "int": _is_number,
    # A title may be a path, and a tail's name a number.
    "str": lambda value: isinstance(value, str | os.PathLike | numbers.Real),
}
# The names of the public classes, which the packages add as they are imported.
CLASSES = {"Dataset"}


def _read(path: Any, choices: Mapping[str, str], is_open: bool) -> Any:
    """What `path` holds, if it is one of `choices`. Otherwise `path` itself."""
    kinds = [name for name in choices if name in READERS]
    ending = os.path.splitext(path)[1].lower()
    if not kinds or (is_open and ending not in (".toml", *_RESULT_ENDINGS)):
        return path
    if len(kinds) > 1 and "Dataset" in kinds:
        kinds.remove("Dataset")
        kinds = ["Dataset"] if ending in _RESULT_ENDINGS else kinds
    return READERS[kinds[0]](path)


def _items(value: Any, name: str, inner: str, field: str) -> Any:
    """A container with each item accepted. An iterator, which may be endless, is left as it is."""
    if name == "Mapping":
        return {key: accept(item, inner, f"{field}[{key!r}]") for key, item in value.items()}
    if getattr(value, "ndim", None) == 1 and hasattr(value, "tolist"):
        value = value.tolist()
    if type(value) not in (list, tuple):
        return value
    return type(value)(accept(item, inner, field) for item in value)


def accept(value: Any, annotation: str, field: str) -> Any:
    """`value` as the type that `annotation` names, such as `"Case | None"`, or an `InputError`.

    A type that is not known here is left for the function itself to judge.
    """
    choices = _choices(annotation)
    is_open = any(name not in _TESTS and name not in CLASSES for name in choices)
    if isinstance(value, str | os.PathLike) and not {"PathLike", "str"} & choices.keys():
        value = _read(value, choices, is_open)
    if any(_is_a(value, name) for name in choices.keys() - _TESTS.keys()):
        return value
    if is_open and hasattr(value, "ndim"):
        return value  # An array or a frame may be the unknown type, and its labels may matter.
    # A dictionary can be iterated over too, so it is tried first.
    for name in sorted(choices.keys() & _TESTS.keys(), key=lambda name: (name != "Mapping", name)):
        if _TESTS[name](value):
            is_container = name in ("Mapping", "Iterable", "Sequence")
            return _items(value, name, choices[name], field) if is_container else value
    if is_open:
        return value
    for name in choices.keys() & {"Iterable", "Sequence"}:
        if value is not None and not _is_a(value, "DataFrame"):
            return [accept(value, choices[name], field)]  # One item stands for a list of it.
    wanted = (
        _WANTED.get(name, f"a {name}, or the path of its file" if name in READERS else f"a {name}")
        for name in choices
        if name != "None"
    )
    is_plain = value is None or isinstance(value, str | numbers.Number)
    shown = repr(value)[:60] if is_plain else f"a value of type {type(value).__name__}"
    raise InputError(f"{shown} is not allowed", f"give {' or '.join(dict.fromkeys(wanted))}", field)


def public(function: Callable[..., Any], package: str, name: str) -> Callable[..., Any]:
    """`function` as `package` exports it, with the same signature and documentation."""
    signature = inspect.signature(function)
    annotations = {
        key: each.annotation.strip("'\"")
        for key, each in signature.parameters.items()
        if isinstance(each.annotation, str) and each.kind is not each.VAR_KEYWORD
    }

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        try:
            call = signature.bind(*arguments, **keywords)
        except TypeError:
            return function(*arguments, **keywords)  # Python words this best.
        for key, value in call.arguments.items():
            parameter = signature.parameters[key]
            if key not in annotations or value is parameter.default:
                continue
            if value is None and parameter.default in ("", ()):
                call.arguments[key] = parameter.default
            elif parameter.kind is parameter.VAR_POSITIONAL:
                call.arguments[key] = tuple(accept(item, annotations[key], key) for item in value)
            else:
                call.arguments[key] = accept(value, annotations[key], key)
        return function(*call.args, **call.kwargs)

    # pickle finds a function by these, and must find this one.
    checked.__module__, checked.__qualname__ = package, name
    from_files = [
        f"`{key}`" for key, text in annotations.items() if READERS.keys() & re.split(r"\W", text)
    ]
    if from_files:
        note = f"A file's path also serves as {' or '.join(from_files)}."
        checked.__doc__ = f"{inspect.getdoc(function)}\n\n{note}"
    return checked
