"""How a result finds its description: by its kind, which names a module in `answers`."""

from __future__ import annotations

import contextlib
import importlib
import importlib.util
import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.text import clipped
from riskengine.report.answer import Answer

# Kinds that are not described by a module of their own name.
_HOMES = {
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
    home = f"fits.{kind.removesuffix('_fit')}" if kind.endswith("_fit") else _HOMES.get(kind, kind)
    name = f"riskengine.report.answers.{home}"
    is_known = re.fullmatch("[a-z][a-z_]{0,40}", kind) and importlib.util.find_spec(name)
    if is_known and (found := getattr(importlib.import_module(name), "describe", None)):
        return found
    fix = "give a case, or a result that riskengine computed"
    raise InputError(f"is of the kind {clipped(kind, 40)!r}, which has no report", fix)


@contextlib.contextmanager
def needing_whole_results() -> Iterator[None]:
    """Around reading a user's result: one that has been cut down or altered is bad input."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        problem = f"is not a whole result ({clipped(error, 80)})"
        raise InputError(problem, "give the whole result, or compute it again") from error


def options_of(result: object) -> set[str]:
    """The options that a result's description takes."""
    return set(list(inspect.signature(_describer(kind_of(result))).parameters)[1:])


def describe(result: object, **options: Any) -> Answer:
    """The answer that a result gives. `options` are those of its kind's own `describe`."""
    return _describer(kind_of(result))(result, **options)
