"""The kinds of argument that public functions take, and the decorator that checks them.

Each kind is a type with a pydantic validator. To a type checker it is the plain type. At run time
it also takes what docs/reference/python.md says will serve in its place, such as a Series for a
list. Anything else is an `InputError` that names the argument.
"""

from __future__ import annotations

import functools
import inspect
import numbers
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, NoReturn, ParamSpec, TypeVar

import pydantic
from pydantic import PlainValidator

from riskengine.core.errors import InputError
from riskengine.core.interrupt import as_keyboard_interrupt
from riskengine.core.text import quoted

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")


def refuse(value: object, wanted: str) -> NoReturn:
    """Refuse an argument of the wrong type. `wanted` says what to give, as in "a number"."""
    if value is None or isinstance(value, str | numbers.Number):
        given = quoted(value, 60)
    else:
        given = f"a value of type {type(value).__name__}"
    raise InputError(f"{given} is not allowed", f"give {wanted}")


def is_path(value: object) -> bool:
    """Whether an argument names a file."""
    return isinstance(value, str | os.PathLike)


def number(value: Any) -> Any:
    """A number of any type, such as numpy's, or an array that has no dimensions."""
    is_scalar = hasattr(value, "__float__") and getattr(value, "ndim", 0) == 0
    if isinstance(value, str) or not is_scalar:
        refuse(value, "a number")
    return value


def text(value: Any) -> Any:
    """Text. A title may also be a path or left as None, and a tail's name may be a number."""
    if value is None:
        return ""
    if not (is_path(value) or isinstance(value, numbers.Real)):
        refuse(value, "text")
    return value


def path(value: Any) -> Any:
    """The name of a file."""
    if not is_path(value):
        refuse(value, "a path")
    return value


def instance(kind: type, load: Callable[[Any], Any] | None = None) -> Callable[[Any], Any]:
    """The check of an argument that is a `kind`. With `load`, the path of its file serves too."""

    def check(value: Any) -> Any:
        if isinstance(value, kind):
            return value
        if load is None:
            refuse(value, f"a {kind.__name__}")
        if not is_path(value):
            refuse(value, f"a {kind.__name__}, or the path of its file")
        return load(value)

    return check


def _is_list(value: Any) -> bool:
    # Text, a record and a DataFrame can be iterated over too, but none is a list of values.
    if isinstance(value, str | bytes | pydantic.BaseModel) or hasattr(value, "columns"):
        return False
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) != 0


def list_of(check_item: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The check of a list. A Series, an array or one item alone serves too, and None is empty."""

    def check(value: Any) -> Any:
        if value is None:
            return ()
        if not _is_list(value):
            return [check_item(value)]
        if getattr(value, "ndim", None) == 1 and hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, list | tuple):
            return [check_item(item) for item in value]
        return value  # An iterator may be endless, so the function takes from it what it needs.

    return check


def mapping_of(check_item: Callable[[Any], Any] = lambda item: item) -> Callable[[Any], Any]:
    """The check of a dictionary, or of anything else that has `items()`."""

    def check(value: Any) -> Any:
        if not hasattr(value, "items"):
            refuse(value, "a dictionary")
        return {key: check_item(item) for key, item in value.items()}

    return check


def function(value: Any) -> Any:
    """Anything that can be called."""
    if not callable(value):
        refuse(value, "a function")
    return value


Number = Annotated[float, PlainValidator(number)]
# Whether it is whole is for the tool's request to judge, along with its range.
Whole = Annotated[int, PlainValidator(number)]
Flag = Annotated[bool, PlainValidator(bool)]
Text = Annotated[str, PlainValidator(text)]
FilePath = Annotated[str | os.PathLike[str], PlainValidator(path)]
Numbers = Annotated[Sequence[float], PlainValidator(list_of(number))]
Texts = Annotated[Sequence[str], PlainValidator(list_of(text))]
Progress = Annotated[Callable[[int, int], None], PlainValidator(function)]
"""Called as the work goes on, with the steps done and their total."""


def public(body: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Check a public function's arguments by their annotations, before it runs."""
    signature = inspect.signature(body)

    @functools.cache
    def validated() -> Callable[..., Returned]:
        # Built at the first call, so that importing a module costs nothing for each function.
        config = pydantic.ConfigDict(arbitrary_types_allowed=True)
        return pydantic.validate_call(config=config)(body)

    @functools.wraps(body)
    def checked(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
        try:
            with as_keyboard_interrupt():
                return validated()(*arguments, **keywords)
        except pydantic.ValidationError as error:
            _check_call(signature, body.__name__, arguments, keywords)
            raise _input_error(error, list(signature.parameters)) from None

    return checked


def _check_call(signature: inspect.Signature, name: str, arguments: Any, keywords: Any) -> None:
    """A misspelt or missing argument is a `TypeError`, as it is for any Python function."""
    try:
        signature.bind(*arguments, **keywords)
    except TypeError as error:
        raise TypeError(f"{name}() {error}") from None


def _input_error(error: pydantic.ValidationError, parameters: list[str]) -> InputError:
    """pydantic's report on the first argument that it refused."""
    detail = error.errors(include_url=False)[0]
    place = detail["loc"][0] if detail["loc"] else ""
    name = parameters[place] if isinstance(place, int) else place
    cause = detail.get("ctx", {}).get("error")
    if not isinstance(cause, InputError):
        wanted = detail["msg"].removeprefix("Input should be ")
        return InputError(f"{quoted(detail['input'])} is not allowed", f"give {wanted}", name)
    if cause.file or cause.field:
        return cause  # The argument named a file, and the fault is in that file.
    return InputError(cause.problem, cause.fix, name)
