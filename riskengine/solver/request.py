"""The options of `sfpof`, which the command, the workbench and the Python function share."""

from __future__ import annotations

import numbers
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.text import quoted
from riskengine.model.analysis import LARGEST_SEED
from riskengine.model.records.request import CurveRequest

Solver = Literal["quadrature", "monte-carlo"]


def _whole(value: Any) -> int:
    # A seed may have more digits than a float holds, so it must never pass through one.
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{quoted(value)} is not allowed", "give a whole number")
    return int(value)


class SfpofRequest(CurveRequest):
    """What to compute for one location, and how. An option left out is taken from the case."""

    solver: Solver | None = None
    """By default, quadrature wherever it applies, and otherwise Monte Carlo sampling."""
    seed: Annotated[int, Field(ge=0, le=LARGEST_SEED), BeforeValidator(_whole)] | None = None
    """For sampling: the seed of the random numbers."""
    threads: Annotated[int, Field(ge=1, le=limits.THREADS), BeforeValidator(_whole)] | None = None
    """For sampling: the threads to use, by default one for each core. It changes no result."""
