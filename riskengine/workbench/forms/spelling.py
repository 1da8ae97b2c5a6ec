"""How messages name an option or a section in the workbench: by its label in the form."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from riskengine.core.spelling import Spelling
from riskengine.workbench.forms.schema import Node

_INDEX = re.compile(r"\[\d+\]")
# Options of the commands that replace a key of the case. The workbench edits that key itself.
_KEYS_OF_THE_CASE = {
    "horizon": "analysis.flights",
    "tolerance": "analysis.tolerance",
    "methods": "analysis.methods",
    "limits": "analysis.limits",
    "seed": "analysis.sampling.seed",
}


class FormField(NamedTuple):
    """Where on the page an error belongs."""

    key: str
    """The field's path in its form, such as "costs.repair" or "inspection[2].pod"."""
    is_option: bool
    """Whether it is in the tool's own form. If not, it is in the form of the case or the study."""


class Labels(Spelling):
    """The spelling of one run of one task.

    `forms` is what `describe_forms` gave the page, so a message says just what the user sees.
    `task` names the tool's form there, if it has one, and `values` are what that form holds.
    """

    def __init__(self, forms: Mapping[str, Any], task: str, values: Mapping[str, Any]) -> None:
        # A task with the name of a kind of document has its own form under a longer one.
        form = f"{task}-options" if f"{task}-options" in forms["roots"] else task
        self._forms, self._task, self._values = forms, form, values
        # An error names its field by the label, and the page needs the way back to the field.
        self._named: dict[str, FormField] = {}

    def option(self, name: str) -> str:
        if found := self._in_tool(name):
            key, field = found
            return self._remembered(f'"{field["label"]}"', FormField(key, is_option=True))
        if name in _KEYS_OF_THE_CASE:
            return self._in_document(_KEYS_OF_THE_CASE[name])
        if of_reader := self._field("reading", name):
            return f'"{of_reader["label"]}" (under "How to read it")'
        return f"the command line's {name.replace('_', ' ')} option"

    def setting(self, name: str, value: object) -> str:
        if value is True:
            return f"a tick in {self.option(name)}"
        if value is False:
            return f"no tick in {self.option(name)}"
        return f"{self.option(name)} set to {_as_typed(value)}"

    def section(self, name: str) -> str:
        return self._in_document(name.strip("[]"))

    def field_of(self, name: str) -> FormField:
        """The field that an error's `field` stands for, whether that is a label or a key."""
        if name in self._named:
            return self._named[name]
        first_step = re.split(r"[.\[]", name)[0]
        return FormField(name, is_option=self._field(self._task, first_step) is not None)

    def _remembered(self, label: str, field: FormField) -> str:
        self._named[label] = field
        return label

    def _in_tool(self, name: str) -> tuple[str, Node] | None:
        """The path and the field of an option in the tool's form."""
        # The fits' forms hold their options one level down, under the choice of what to fit.
        for key in (name, f"what.{name}"):
            if field := self._field(self._task, key):
                return key, field
        return None

    def _in_document(self, key: str) -> str:
        """A key of a case or a study, by its label and that of the section that holds it."""
        section = key.partition(".")[0]
        root = "case" if self._field("case", section) else "study"
        outer = self._field(root, section) or {"label": section}
        label = f'the form\'s section "{outer["label"]}"'
        if key != section and (inner := self._field(root, key)):
            label = f'"{inner["label"]}" in {label}'
        return self._remembered(label, FormField(key, is_option=False))

    def _field(self, root: str, key: str) -> Node | None:
        """The description of the field at a dotted path in one of the forms, if there is one."""
        field: Node | None = {"node": self._forms["roots"].get(root, {})}
        values: Any = self._values if root == self._task else None
        for step in _INDEX.sub("", key).split("."):
            if field is None:
                return None
            beside = self._fields_in(field["node"], values)
            field = next((each for each in beside if each["key"] == step), None)
            values = values.get(step) if isinstance(values, Mapping) else None
        return field

    def _fields_in(self, node: Node, values: Any) -> Iterator[Node]:
        """The fields of the records in a node. Of several kinds, `values` say which one counts."""
        if "item" in node:
            yield from self._fields_in(node["item"], None)
        for kind in node.get("either", ()):
            yield from self._fields_in(kind, values)
        if node.get("type") == "record":
            record = self._forms["records"][node["name"]]
            if "tag" in record and isinstance(values, Mapping):
                tag_key, tag = record["tag"]
                if values.get(tag_key) != tag:
                    return
            yield from record["fields"]


def _as_typed(value: object) -> str:
    """A value as a form takes it: with no brackets, braces or equals signs."""
    if isinstance(value, Mapping):
        return ", ".join(f"{_as_typed(item)} for {key}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_as_typed, value))
    return f'"{value}"' if isinstance(value, str) else str(value)
