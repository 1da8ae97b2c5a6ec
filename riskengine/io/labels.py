"""What each input is called, and its unit: for the forms, a report, and a change of units.

They are in `data/wording.toml`, which describes its own keys.
"""

from __future__ import annotations

import functools
import inspect
import tomllib
import types
import typing
from collections.abc import Callable, Iterator, Sequence
from importlib import resources
from typing import Any

import pydantic

from riskengine.model.records.base import Record
from riskengine.model.records.table import Column


@functools.cache
def entries() -> dict[str, Any]:
    """The whole of `wording.toml`."""
    return tomllib.loads((resources.files("riskengine") / "data/wording.toml").read_text("utf-8"))


def lineage(record: type[Record]) -> list[type]:
    """Its classes, the most general first."""
    return [each for each in reversed(record.__mro__) if issubclass(each, Record)]


def record_wording(record: type[Record]) -> dict[str, Any]:
    """A record's `label`, and how its fields are laid out."""
    found: dict[str, Any] = {}
    for each in lineage(record):
        found |= entries()["record"].get(each.__name__.lstrip("_"), {})
    return found


def own_wording(record: type[Record], key: str) -> Iterator[dict[str, Any]]:
    """What is said of a field under each of its record's classes, the most general first."""
    for each in lineage(record):
        yield entries().get(each.__name__.lstrip("_"), {}).get(key, {})


def field_wording(record: type[Record], key: str) -> dict[str, Any]:
    """A field's `label`, `unit` and so on. The more specific source wins."""
    found = {"label": key.replace("_", " ").capitalize(), **entries()["any"].get(key, {})}
    for own in own_wording(record, key):
        found |= own
    return found


class _AskedToRead(BaseException):
    """Stops a validator once it has named its columns. No `except Exception` can catch it."""


def columns_of(validators: Sequence[Any]) -> tuple[Column, ...] | None:
    """A field's columns, or None if it is not a table.

    A table's validator, given a file's name, asks `read_table` to read certain columns from it (see
    `model/records/table.py`). So each validator is given a name, and a `read_table` that only
    notes them.
    """

    def read_table(source: Any, columns: tuple[Column, ...], beside: Any) -> None:
        raise _AskedToRead(*columns)

    info = types.SimpleNamespace(context={"read_table": read_table}, data={})
    for each in validators:
        try:
            if isinstance(each, pydantic.PlainValidator):
                each.func("file", info)  # type: ignore[call-arg]
            elif isinstance(each, pydantic.WrapValidator) and _takes_context(each.func):
                each.func("file", str, info)  # type: ignore[call-arg, arg-type]
        except _AskedToRead as asked:
            return asked.args
    return None


def _notes_of(annotation: Any) -> Iterator[Any]:
    """The `Annotated` metadata of a type, and of each type within it."""
    yield from getattr(annotation, "__metadata__", ())
    for inner in typing.get_args(annotation):
        yield from _notes_of(inner)


@functools.cache
def table_columns(record: type[Record], key: str) -> tuple[Column, ...] | None:
    """The columns of a record's field, or None if it cannot hold a table."""
    if (field := record.model_fields.get(key)) is None:
        return None
    return columns_of([*field.metadata, *_notes_of(field.annotation)])


def _takes_context(wrap_validator: Callable[..., Any]) -> bool:
    return len(inspect.signature(wrap_validator).parameters) == 3
