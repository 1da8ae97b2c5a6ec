"""What a form says of each field: its wording in `data/wording.toml`, or else its docstring."""

from __future__ import annotations

import ast
import functools
import inspect
import itertools
from typing import Any

from riskengine.io.labels import field_wording, lineage, own_wording
from riskengine.model.records.base import Record
from riskengine.model.records.request import Request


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


def wording(record: type[Record], key: str) -> dict[str, Any]:
    """A field's `label`, `unit` and so on, with its docstring as `help` where it needs one."""
    found = field_wording(record, key)
    has_own_help = any("help" in own for own in own_wording(record, key))
    # A request's docstring is written for that one tool, so it beats the help for any record.
    if "help" not in found or (issubclass(record, Request) and not has_own_help):
        for each in lineage(record):
            if docstring := _docstrings(each).get(key):
                found["help"] = docstring
    return found
