"""Aircraft structural risk: the single-flight probability of failure (SFPOF) of a cracked part.

>>> result = riskengine.sfpof("wing-hole.toml")

The public names are those in `__all__`, here and in the `fracture`, `fitting`, `decision`, `fleet`
and `report` packages. Every other module is internal.
"""

import importlib
from collections.abc import Callable
from typing import Any

import lazy_loader

from riskengine.core import hooks

# `__init__.pyi` lists the names. Each is imported on first use, so a command starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _deferred(module: str, name: str) -> Callable[..., Any]:
    return lambda *given, **keys: getattr(importlib.import_module(module), name)(*given, **keys)


hooks.read_frame = _deferred("riskengine.io.frames", "read_frame")
hooks.read_elements = _deferred("riskengine.io.fleet", "read_elements")
hooks.case_or_file = _deferred("riskengine.api.cases", "case_or_file")
