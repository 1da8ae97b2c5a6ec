"""What a form says of each record and field. `wording.toml` describes its own keys."""

from __future__ import annotations

import ast
import functools
import inspect
import itertools
import tomllib
from pathlib import Path
from typing import Any

from riskengine.model.records.base import Record
from riskengine.model.records.request import Request


@functools.cache
def _entries() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@functools.cache
def _docstrings(record: type) -> dict[str, str]:
    """The strings that follow a class's fields in its source."""
    try:
        source = inspect.getsource(inspect.getmodule(record) or record)
    except OSError:
        return {}
    return _in_module(source).get(record.__name__, {})


@functools.cache
def _in_module(source: str) -> dict[str, dict[str, str]]:
    classes = (each for each in ast.parse(source).body if isinstance(each, ast.ClassDef))
    return {each.name: _in_class(each) for each in classes}


def _in_class(definition: ast.ClassDef) -> dict[str, str]:
    docstrings = {}
    for field, after in itertools.pairwise(definition.body):
        is_docstring = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
        if isinstance(field, ast.AnnAssign) and is_docstring:
            text = str(ast.literal_eval(ast.unparse(after)))
            docstrings[ast.unparse(field.target)] = " ".join(text.replace("`", "").split())
    return docstrings


def _lineage(record: type[Record]) -> list[type]:
    """Its classes, the most general first."""
    return [each for each in reversed(record.__mro__) if issubclass(each, Record)]


def record_wording(record: type[Record]) -> dict[str, Any]:
    """A record's `label`, and how its fields are laid out."""
    found: dict[str, Any] = {}
    for each in _lineage(record):
        found |= _entries()["record"].get(each.__name__.lstrip("_"), {})
    return found


def wording(record: type[Record], key: str) -> dict[str, Any]:
    """A field's `label`, `unit`, `help` and so on. The more specific source wins."""
    found = {"label": key.replace("_", " ").capitalize()}
    found |= _entries()["any"].get(key, {})
    # A request's docstring is written for that one tool, so it beats the help for any record.
    if "help" not in found or issubclass(record, Request):
        for each in _lineage(record):
            if docstring := _docstrings(each).get(key):
                found["help"] = docstring
    for each in _lineage(record):
        found |= _entries().get(each.__name__.lstrip("_"), {}).get(key, {})
    return found
