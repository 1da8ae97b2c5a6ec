"""Public names that are imported on first use, so that a command loads only what it needs."""

from __future__ import annotations

import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from riskengine import boundary


def exports(
    package: str, modules: Mapping[str, Sequence[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, given the names that each of its modules holds.

    Functions are exported through `boundary.public`. A subpackage loads as an attribute too.
    """
    homes = {name: module for module, names in modules.items() for name in names}
    boundary.CLASSES.update(name for name in homes if name[0].isupper())

    def attribute(name: str) -> Any:
        if name not in homes:
            found = name.isidentifier() and importlib.util.find_spec(f"{package}.{name}")
            if found and found.origin and found.submodule_search_locations:
                return importlib.import_module(found.name)
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(f"{package}.{homes[name]}"), name)
        if inspect.isfunction(value):
            value = boundary.public(value, package, name)
        return vars(sys.modules[package]).setdefault(name, value)

    return attribute, lambda: sorted(sys.modules[package].__all__)


def deferred(module: str, name: str) -> Callable[..., Any]:
    """A module's function, which is imported when it is first called."""

    def call(*arguments: Any, **keywords: Any) -> Any:
        return getattr(importlib.import_module(module), name)(*arguments, **keywords)

    return call
