"""How a result finds the function that describes it.

A result has a *kind*, such as "risk". That names a module in `report/answers`, whose `describe`
turns the result into an `Answer`. So a new kind of result needs only a module of its own name.
The module is imported when it is first needed, which keeps each command's start-up short.
"""

from __future__ import annotations

import contextlib
import importlib
import importlib.util
import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.text import clipped, quoted
from riskengine.report.answer import Answer

# The modules of the kinds that have none of their own name. A "pod_fit" is in `fits.pod`.
_MODULES = {
    "risk": "risk.description",
    "simulation": "simulation.description",
    "assessment": "classification",
    "tornado": "sensitivity",
    "sweep": "sensitivity",
    "drivers": "sensitivity",
}


def kind_of(result: object) -> str:
    """A dataset's `kind`; for anything else, its class, so that a `PodFit` is a "pod_fit"."""
    if hasattr(result, "data_vars"):
        return str(getattr(result, "attrs", {}).get("kind", "unknown"))
    return re.sub("(?<=.)(?=[A-Z])", "_", type(result).__name__).lower()


def _describer(kind: str) -> Callable[..., Answer]:
    module = _MODULES.get(kind, kind)
    if kind.endswith("_fit"):
        module = f"fits.{kind.removesuffix('_fit')}"
    name = f"riskengine.report.answers.{module}"
    # The kind comes from a user's file, so only a plain name may choose a module.
    if re.fullmatch("[a-z][a-z_]{0,40}", kind) and importlib.util.find_spec(name):
        describer = getattr(importlib.import_module(name), "describe", None)
        if describer is not None:
            return describer
    fix = "give a case, or a result that riskengine computed"
    raise InputError(f"is of the kind {quoted(kind)}, which has no report", fix)


@contextlib.contextmanager
def needing_whole_results() -> Iterator[None]:
    """While a user's result is read, turn a missing or misshapen part into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        problem = f"is not a whole result ({clipped(error, 80)})"
        raise InputError(problem, "give the whole result, or compute it again") from error


def options_of(result: object) -> set[str]:
    """The options that a result's description takes."""
    _, *options = inspect.signature(_describer(kind_of(result))).parameters
    return set(options)


def describe(result: object, **options: Any) -> Answer:
    """The answer that a result gives. `options` are those of its kind's own `describe`."""
    return _describer(kind_of(result))(result, **options)
