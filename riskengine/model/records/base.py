"""The frozen record that every input is built on, and the types of its fields.

A record is a pydantic model. Its fields are the keys of one table in a TOML file, so a file, a
dictionary and keywords in Python are all checked by the same rules. `refusals.py` words the errors.

Some types here and in the other modules are built at run time, which a type checker cannot follow.
Those are given twice: as a plain type under `if TYPE_CHECKING`, and in full under `else`.
"""

from __future__ import annotations

import contextlib
import datetime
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

from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.core.text import listed, quoted
from riskengine.model.records.file_diagnostics import file_diagnostics, with_file_diagnostics
from riskengine.model.records.from_scipy import from_scipy
from riskengine.model.records.refusals import as_input_error, described

Array = NDArray[np.float64]


def _number(value: Any) -> Any:
    # Left alone, pydantic would read `true` as 1, and the text "1" as a number.
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        fix = "write a number, without quotes" if isinstance(value, str) else "give one number"
        raise InputError(f"is {described(value)}, but must be a number", fix)
    return value


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number)]


def _date(value: Any) -> Any:
    if isinstance(value, datetime.datetime):
        return value.date()
    if isinstance(value, datetime.date):
        return value
    try:
        return datetime.date.fromisoformat(value)
    except (TypeError, ValueError):
        fix = "write year-month-day, as in 2027-06-01"
        raise InputError(f"{quoted(str(value))} is not a date", fix) from None


Date = Annotated[datetime.date, BeforeValidator(_date)]


class HashableTexts(dict[str, str]):
    """A dictionary of texts that can be hashed, as every other field of a case can."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


if typing.TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(pydantic.BaseModel)


class _RecordType(ModelMetaclass):
    """Makes a record built in code fail as one read from a file does, and keeps `help` short."""

    def __call__(cls: Any, *args: Any, **fields: Any) -> Any:
        if args:
            fix = (
                f"name each value, as help({cls.__name__}) shows. "
                "To read a file, use a function such as load_case"
            )
            raise InputError("takes only keyword arguments", fix, cls.__name__)
        try:
            return super().__call__(**fields)
        except pydantic.ValidationError as error:
            raise as_input_error(error, cls, cls._field_label) from None

    def __dir__(cls) -> list[str]:
        # `help` prints whatever is listed here, and pydantic's own members run to 500 lines.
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
        """Ignore pydantic's signature, which spells out every validator of every field."""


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
            raise as_input_error(error, cls, cls._field_label) from None

    def to_dict(self) -> dict[str, Any]:
        """Return the nested dictionaries that `from_dict` takes, with tables inline."""
        return self.model_dump(mode="json", exclude_none=True)

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed."""
        changed = type(self)(**{**dict(self), **changes})
        return with_file_diagnostics(changed, file_diagnostics(self))


def one_of(
    key: str, kinds: Mapping[str, Any], infer: Callable[[Any], str | None] | None = None
) -> Any:
    """Build the type of a field that holds one of several `kinds` of record.

    The record's `key`, such as "distribution", says which. `infer` names the kind of a value that
    lacks the key. A field whose key is "distribution" also takes a frozen scipy distribution.
    """

    def kind_of(value: Any) -> str | None:
        named = value.get(key) if isinstance(value, Mapping) else getattr(value, key, None)
        if named is None and infer is not None:
            named = infer(value)
        return f"<{named}>" if isinstance(named, str) else None

    # The angle brackets let `refusals.py` tell a kind from a key, in the path to a fault.
    members = tuple(Annotated[kind, Tag(f"<{name}>")] for name, kind in kinds.items())
    choices = listed((f'"{name}"' for name in kinds), "or")
    discriminator = Discriminator(
        kind_of, custom_error_type=f"kind:{key}", custom_error_message=f"set {key} to {choices}"
    )
    union: Any = Annotated[typing.Union[members], discriminator]  # noqa: UP007
    if key == "distribution":
        return Annotated[union, or_scipy(kinds)]
    return union


def or_scipy(kinds: Mapping[str, Any]) -> BeforeValidator:
    """A validator that lets a field take a frozen scipy distribution as one of `kinds`."""
    return BeforeValidator(lambda value: from_scipy(value, kinds))


@contextlib.contextmanager
def inside(section: str) -> Iterator[None]:
    """Put `section`, if there is one, before the field of any error that the block raises."""
    try:
        yield
    except InputError as error:
        if not section:
            raise
        field = ".".join(filter(None, (section, error.field)))
        raise InputError(error.problem, error.fix, field) from None
