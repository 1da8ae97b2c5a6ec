"""The frozen record that every input is built on, and how its errors are worded."""

from __future__ import annotations

import difflib
import inspect
import numbers
import typing
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
import pydantic
from numpy.typing import NDArray
from pydantic import BeforeValidator, Discriminator, Field, Tag
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.model.from_scipy import from_scipy

Array = NDArray[np.float64]

_MOST_ERRORS_SHOWN = 5


def _number(value: Any) -> Any:
    # Left alone, pydantic would read `true` as 1.
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"must be a number, not {_shown(value)}", "write a number, without quotes")
    return value


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number)]


if typing.TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(pydantic.BaseModel)


class _RecordType(ModelMetaclass):
    """Makes a record built in code fail as one read from a file does, and keeps `help` short."""

    def __call__(cls, *args: Any, **fields: Any) -> Any:
        if args:
            fix = f"name each value, as help({cls.__name__}) shows; a load_ function reads a file"
            raise InputError("takes only keyword arguments", fix, cls.__name__)
        try:
            return super().__call__(**fields)
        except pydantic.ValidationError as error:
            raise _explain(error, cls) from None

    def __dir__(cls) -> list[str]:
        # `help` prints whatever is listed here, and pydantic's own runs to 500 lines.
        own = (base for base in cls.__mro__ if isinstance(base, _RecordType))
        names = {name for base in own for name in vars(base)}
        return [name for name in names if not name.startswith(("_", "model_"))]

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        return inspect.Signature(
            [
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_default(field))
                for name, field in cls.model_fields.items()
            ]
        )

    @__signature__.setter
    def __signature__(cls, signature: Any) -> None:
        """pydantic's own spells out every validator of every field."""


def _default(field: FieldInfo) -> Any:
    if field.is_required():
        return inspect.Parameter.empty
    return field.get_default(call_default_factory=True)


class Record(pydantic.BaseModel, metaclass=_RecordType):
    """Immutable, validated data whose fields are the keys of a TOML table."""

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )

    @classmethod
    def _field_label(cls, path: str) -> str:
        """How an error names the field at `path`, such as "growth.table"."""
        return path

    def __repr__(self) -> str:
        return brief_repr(self)

    def __str__(self) -> str:
        return brief_repr(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], context: Mapping[str, Any] | None = None) -> Self:
        """Build from nested dictionaries, laid out as in the file."""
        try:
            return cls.model_validate(data, context=context)
        except pydantic.ValidationError as error:
            raise _explain(error, cls) from None

    def to_dict(self) -> dict[str, Any]:
        """Return the nested dictionaries that `from_dict` takes, with tables inline."""
        return self.model_dump(mode="json", exclude_none=True)

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed."""
        return type(self)(**{**dict(self), **changes})


def one_of(
    key: str, kinds: Mapping[str, Any], infer: Callable[[Any], str | None] | None = None
) -> Any:
    """Build the type of a field whose `key` says which of `kinds` it is.

    `infer` names the kind of a value that lacks the key.
    """

    def kind_of(value: Any) -> str | None:
        named = value.get(key) if isinstance(value, Mapping) else getattr(value, key, None)
        if named is None and infer is not None:
            named = infer(value)
        return f"<{named}>" if isinstance(named, str) else None

    members = tuple(Annotated[kind, Tag(f"<{name}>")] for name, kind in kinds.items())
    choices = ", ".join(f'"{name}"' for name in kinds)
    fix = f"set {key} to one of {choices}"
    discriminator = Discriminator(
        kind_of, custom_error_type=f"kind:{key}", custom_error_message=fix
    )
    union: Any = Annotated[typing.Union[members], discriminator]  # noqa: UP007
    return Annotated[union, or_scipy(kinds)] if key == "distribution" else union


def or_scipy(kinds: Mapping[str, Any]) -> BeforeValidator:
    """Lets a field take a frozen scipy distribution as one of `kinds`."""
    return BeforeValidator(lambda value: from_scipy(value, kinds))


def _shown(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 40 else text[:37] + "..."


def _field_name(location: tuple[int | str, ...]) -> str:
    name = ""
    for part in location:
        if isinstance(part, int):
            name += f"[{part + 1}]"
        elif not part.startswith("<"):
            name += f".{part}"
    return name.lstrip(".")


def _records_in(annotation: Any, tag: str | None) -> Iterator[type[Record]]:
    if isinstance(annotation, type) and issubclass(annotation, Record):
        yield annotation
        return
    arguments = typing.get_args(annotation)
    if not any(isinstance(item, Tag) and item.tag != tag for item in arguments):
        for item in arguments:
            yield from _records_in(item, tag)


def _keys_beside(root: type[Record], location: tuple[int | str, ...]) -> list[str]:
    """The keys that the table holding `location` accepts."""
    path = [part for part in location[:-1] if isinstance(part, str)]
    record: type[Record] | None = root
    for name, following in zip(path, [*path[1:], None], strict=False):
        if record is not None and name in record.model_fields:
            record = next(_records_in(record.model_fields[name].annotation, following), None)
    return [] if record is None else list(record.model_fields)


def _reword(detail: ErrorDetails, root: type[Record]) -> InputError:
    field, kind, given = _field_name(detail["loc"]), detail["type"], detail["input"]
    context = detail.get("ctx", {})
    if isinstance(cause := context.get("error"), InputError):
        if cause.file:
            return InputError(str(cause), field=field)
        return InputError(cause.problem, cause.fix, ".".join(filter(None, (field, cause.field))))
    if kind == "extra_forbidden":
        keys = _keys_beside(root, detail["loc"])
        close = difflib.get_close_matches(str(detail["loc"][-1]).lower(), keys, n=1)
        fix = f"write {close[0]}" if close else f"remove it; the keys here are {', '.join(keys)}"
        return InputError("unknown key", fix, field)
    if kind.startswith("recursion"):
        return InputError("is nested too deeply", "flatten it", str(detail["loc"][0]))
    if kind == "missing":
        return InputError("is missing", f"add {detail['loc'][-1]}", field)
    if kind.startswith("kind:"):
        key = kind.removeprefix("kind:")
        named = given.get(key) if isinstance(given, Mapping) else None
        problem = f"does not name its {key}" if named is None else f"{_shown(named)} is not known"
        return InputError(problem, detail["msg"], field)
    wanted = {
        "model_type": "a table of keys",
        "tuple_type": "a list, in square brackets (or [[double]] brackets for a section)",
        "int_from_float": "a whole number",
        "too_short": "a longer list",
        "too_long": f"a list of at most {context.get('max_length')} items",
    }.get(kind, detail["msg"].removeprefix("Input should be "))
    return InputError(f"{_shown(given)} is not allowed", f"give a value that is {wanted}", field)


def _explain(error: pydantic.ValidationError, root: Any) -> InputError:
    """Turn pydantic's report into one error that lists the first few problems."""
    details = error.errors(include_url=False)
    # A list whose items all fail is also reported as too short, which would mislead.
    details = [item for item in details if item["type"] != "too_short"] or details
    # A misspelt key also shows as a missing one; the misspelling is the news.
    details.sort(key=lambda item: item["type"] != "extra_forbidden")
    reworded = (_reword(item, root) for item in details[:_MOST_ERRORS_SHOWN])
    first, *others = (InputError(e.problem, e.fix, root._field_label(e.field)) for e in reworded)
    if not others:
        return first
    also = "".join(f"\n  also {other}" for other in others)
    if first.fix:
        return InputError(first.problem, f"{first.fix}.{also}", first.field)
    return InputError(first.problem + also, field=first.field)
