"""The units of the case that is being built, for the records inside it, which have none.

A section's error gives each size and stress with its unit, through `as_size` and `as_stress`. A
section that is built alone, in Python, has no units yet, and its figures are given bare.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import Any

from riskengine.core.text import with_unit

_units: ContextVar[Mapping[str, Any] | None] = ContextVar("case units", default=None)


@contextlib.contextmanager
def building_in(units: Mapping[str, Any]) -> Iterator[None]:
    """Inside this block, a case is being built whose `length` and `stress` are in `units`."""
    token = _units.set(units)
    try:
        yield
    finally:
        _units.reset(token)


def case_units() -> Mapping[str, Any] | None:
    """The `length` and `stress` of the case that is being built, or None if none is."""
    return _units.get()


def as_size(size: float) -> str:
    """A size for a message, such as "0.3 mm"."""
    return with_unit(float(size), (_units.get() or {}).get("length"))


def as_stress(stress: float) -> str:
    """A stress for a message, such as "120 MPa"."""
    return with_unit(float(stress), (_units.get() or {}).get("stress"))
