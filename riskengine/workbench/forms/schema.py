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

from pydantic.fields import FieldInfo

from riskengine.io.labels import columns_of, record_wording
from riskengine.model.distributions import Fixed
from riskengine.model.growth.paths import GrowthPath, StrengthPath
from riskengine.model.records.base import Record
from riskengine.model.records.table import Column, Table
from riskengine.workbench.forms.wording import wording

Node = dict[str, Any]

FileOrText = object()
"""Marks a field that holds a table for a fit, which has a reader of its own."""
TABLES: dict[str, tuple[Column, ...]] = {}
"""The columns of each kind of table that the forms have, by the `layout` in its node."""

_PLAIN = {str: "text", bool: "flag", datetime.date: "date"}
_SEVERAL_IN_ONE_BOX = {"number": "numbers", "text": "names", "choice": "choices"}
# The keys that say which of several kinds a record is. The form shows a menu of kinds instead.
_TAGS = ("distribution", "law", "kind", "fit")
# Keys that a form offers but its record lacks, since they are used up before the record is made.
_EXTRA_KEYS: dict[str, dict[str, Any]] = {
    "TabulatedGrowth": {"path": tuple[GrowthPath, ...]},
    "Strength": {"path": tuple[StrengthPath, ...]},
    "LognormalPod": {"a50": float, "a90": float},
    "LogLogisticPod": {"a50": float, "a90": float},
    "TornadoRequest": {"show": Literal["inputs", "drivers"]},
    "Option": {"set": dict[str, float | str]},
}


def _table_node(columns: tuple[Column, ...]) -> Node:
    layout = repr(columns)
    TABLES[layout] = columns
    listed = [{"name": column.name, "quantity": column.quantity} for column in columns]
    return {"type": "table", "layout": layout, "columns": listed}


def _bounds(notes: Sequence[Any]) -> Iterator[tuple[str, float]]:
    """A number's "least" and "most", which limit its slider."""
    for note in notes:
        if isinstance(note, FieldInfo):
            yield from _bounds(note.metadata)
        for name, end in (("ge", "least"), ("gt", "least"), ("le", "most"), ("lt", "most")):
            if (value := getattr(note, name, None)) is not None:
                yield end, value


class _Forms:
    """Turns types into nodes, and collects in `records` each record that it meets."""

    def __init__(self) -> None:
        self.records: dict[str, Node] = {}

    def node(self, kind: Any, notes: Sequence[Any] = ()) -> Node:
        """The node of a type. `notes` are its `Annotated` metadata, such as its bounds."""
        origin, parts = typing.get_origin(kind), typing.get_args(kind)
        if origin is Annotated:
            return self.node(parts[0], (*parts[1:], *notes))
        if FileOrText in notes:
            return {"type": "file", "table": True, "pasted": True, "layout": "fit"}
        if (kind is Table or origin is tuple) and (columns := columns_of(notes)):
            return _table_node(columns)
        if origin in (typing.Union, types.UnionType):
            return self._either([self.node(p, notes) for p in parts if p is not type(None)])
        if origin is not None:
            return self._generic(origin, parts)
        return self._plain(kind, notes)

    def _generic(self, origin: Any, parts: tuple[Any, ...]) -> Node:
        """The node of a type that has arguments, such as `tuple[float, ...]`."""
        if origin is Literal:
            return {"type": "choice", "options": parts}
        if origin is tuple:
            item = self.node(parts[0])
            if item["type"] in _SEVERAL_IN_ONE_BOX:
                return {**item, "type": _SEVERAL_IN_ONE_BOX[item["type"]]}
            return {"type": "list", "item": item}
        if origin is dict:
            return {"type": "map", "item": self.node(parts[1])}
        return {"type": "raw"}

    def _plain(self, kind: Any, notes: Sequence[Any]) -> Node:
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
                options = [each for each in options if each is bare or each["type"] != "number"]
                break
        return {"type": "either", "either": options}

    def _record(self, record: type[Record]) -> Node:
        name = record.__name__.lstrip("_")
        if name not in self.records:
            self.records[name] = {}  # Taken at once, since a record may hold one of its own kind.
            self.records[name] = self._described(record, name)
        return {"type": "record", "name": name}

    def _described(self, record: type[Record], name: str) -> Node:
        """A record's entry in `records`: its wording, its fields in order, and any `tag`."""
        record.model_rebuild()
        entry, fields = record_wording(record), dict(record.model_fields)
        for key, kind in _EXTRA_KEYS.get(name, {}).items():
            fields[key] = FieldInfo.from_annotated_attribute(kind, None)
        for key in _TAGS:
            field = fields.get(key)
            if field and typing.get_args(field.annotation) == (field.default,):
                entry["tag"] = key, fields.pop(key).default
        order = [key for key in entry.pop("order", []) if key in fields]
        described = (
            self._field(record, key, fields[key]) for key in dict.fromkeys([*order, *fields])
        )
        entry["fields"] = list(filter(None, described))
        return entry

    def _field(self, record: type[Record], key: str, field: FieldInfo) -> Node | None:
        """A field's entry in its record, or None if the form leaves it out."""
        words = wording(record, key)
        if words.pop("omit", False):
            return None
        node = words.pop("node", None) or self.node(field.annotation, field.metadata)
        if words.pop("or_one", False):
            one = {**node["item"], "label": "One"}
            node = {"type": "either", "either": [one, {**node, "label": "Several"}]}
        entry = {"key": key, "required": field.is_required(), "node": node}
        if isinstance(field.default, str | int | float | tuple) and field.default != ():
            entry["default"] = field.default
        return entry | words


def describe_forms(roots: Mapping[str, type[Record]]) -> dict[str, Any]:
    """The node of each of `roots`, and every record that they lead to."""
    forms = _Forms()
    nodes = {name: forms.node(record) for name, record in roots.items()}
    return {"roots": nodes, "records": forms.records}
