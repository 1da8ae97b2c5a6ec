"""A record's fields, as data from which the page builds its form.

A node has a `type`: number, text, date, flag, choice, choices, numbers, names, table, file, record,
list, map, either or raw. A record's node names an entry of `records`, so that one can hold itself.
"""

from __future__ import annotations

import datetime
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal

import pydantic
from pydantic.fields import FieldInfo

from riskengine.model.base import Record
from riskengine.model.distributions import Fixed
from riskengine.model.growth.paths import GrowthPath, StrengthPath
from riskengine.model.table import Column, Table
from riskengine.workbench.forms.wording import record_wording, wording

Node = dict[str, Any]

FileOrText = object()
"""Marks a field that holds a table for a fit, which has a reader of its own."""
TABLES: dict[str, tuple[Column, ...]] = {}
"""The columns of each kind of table that the forms have, by the `layout` in its node."""

_PLAIN = {str: "text", bool: "flag", datetime.date: "date"}
_TAGS = ("distribution", "law", "kind", "fit")
# Keys that a file may hold, but that become other keys before its record is made.
_SPELLINGS: dict[str, dict[str, Any]] = {
    "TabulatedGrowth": {"path": tuple[GrowthPath, ...]},
    "Strength": {"path": tuple[StrengthPath, ...]},
    "LognormalPod": {"a50": float, "a90": float},
    "LogLogisticPod": {"a50": float, "a90": float},
    "Option": {"set": dict[str, float | str]},
}


class _Columns(BaseException):
    pass


def _columns_of(validators: Sequence[Any]) -> tuple[Column, ...] | None:
    """A table's columns, which its validator tells whoever is to read its file."""

    def read_table(source: Any, columns: tuple[Column, ...], beside: Any) -> None:
        raise _Columns(columns)

    info = types.SimpleNamespace(context={"read_table": read_table}, data={})
    for each in validators:
        try:
            if isinstance(each, pydantic.PlainValidator):
                each.func("file", info)  # type: ignore[call-arg]
            elif isinstance(each, pydantic.WrapValidator):
                each.func("file", str, info)  # type: ignore[call-arg, arg-type]
        except _Columns as told:
            return tuple(told.args[0])
    return None


def _bounds(notes: Sequence[Any]) -> Iterator[tuple[str, float]]:
    for note in notes:
        if isinstance(note, FieldInfo):
            yield from _bounds(note.metadata)
        for name, end in (("ge", "least"), ("gt", "least"), ("le", "most"), ("lt", "most")):
            if (value := getattr(note, name, None)) is not None:
                yield end, value


class _Forms:
    def __init__(self) -> None:
        self.records: dict[str, Node] = {}

    def node(self, kind: Any, notes: Sequence[Any] = ()) -> Node:
        origin, parts = typing.get_origin(kind), typing.get_args(kind)
        if origin is Annotated:
            return self.node(parts[0], (*parts[1:], *notes))
        if FileOrText in notes:
            return {"type": "file", "table": True, "pasted": True}
        if (kind is Table or origin is tuple) and (columns := _columns_of(notes)):
            TABLES[layout := repr(columns)] = columns
            listed = [{"name": column.name, "quantity": column.quantity} for column in columns]
            return {"type": "table", "layout": layout, "columns": listed}
        if origin in (typing.Union, types.UnionType):
            return self._either([self.node(p, notes) for p in parts if p is not type(None)])
        if origin is Literal:
            return {"type": "choice", "options": parts}
        if origin is tuple:
            item = self.node(parts[0])
            several = {"number": "numbers", "text": "names", "choice": "choices"}
            if item["type"] in several:
                return {**item, "type": several[item["type"]]}
            return {"type": "list", "item": item}
        if origin is dict:
            return {"type": "map", "item": self.node(parts[1])}
        if isinstance(kind, type) and issubclass(kind, Record):
            return self._record(kind)
        if kind in (int, float):
            return {"type": "number", "whole": kind is int, **dict(_bounds(notes))}
        return {"type": _PLAIN.get(kind, "raw")}

    def _either(self, nodes: list[Node]) -> Node:
        options = [each for node in nodes for each in node.get("either", [node])]
        if len(options) == 1:
            return options[0]
        # A bare number is a fixed value, and is the simpler way to write one.
        for index, option in enumerate(options):
            if option.get("name") == Fixed.__name__:
                bare = {"type": "number", "least": 0, "label": "One value", "own": True}
                options[index : index + 1] = [{**option, "unlisted": True}, bare]
                break
        return {"type": "either", "either": options}

    def _record(self, record: type[Record]) -> Node:
        name = record.__name__.lstrip("_")
        if name not in self.records:
            entry = self.records.setdefault(name, {})
            record.model_rebuild()
            fields = dict(record.model_fields)
            for key, kind in _SPELLINGS.get(name, {}).items():
                fields[key] = FieldInfo.from_annotated_attribute(kind, None)
            for key in _TAGS:
                field = fields.get(key)
                if field and typing.get_args(field.annotation) == (field.default,):
                    entry["tag"] = key, fields.pop(key).default
            entry |= record_wording(record)
            listed = (self._field(record, key, field) for key, field in fields.items())
            entry["fields"] = [field for field in listed if field is not None]
            order = entry.pop("order", [])
            entry["fields"].sort(key=lambda field: [*order, field["key"]].index(field["key"]))
        return {"type": "record", "name": name}

    def _field(self, record: type[Record], key: str, field: FieldInfo) -> Node | None:
        words = wording(record, key)
        if words.pop("omit", False):
            return None
        plain = isinstance(field.default, str | int | float | tuple) and field.default != ()
        node = words.pop("node", None) or self.node(field.annotation, field.metadata)
        if words.pop("or_one", False):
            one = {**node["item"], "label": "One"}
            node = {"type": "either", "either": [one, {**node, "label": "Several"}]}
        return {
            "key": key,
            "required": field.is_required(),
            **({"default": field.default} if plain else {}),
            "node": node,
            **words,
        }


def describe_forms(roots: Mapping[str, type[Record]]) -> dict[str, Any]:
    """The node of each of `roots`, and every record that they lead to."""
    forms = _Forms()
    nodes = {name: forms.node(record) for name, record in roots.items()}
    return {"roots": nodes, "records": forms.records}
