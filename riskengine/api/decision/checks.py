"""Checking a case."""

from __future__ import annotations

from riskengine.api.arguments import (
    public,
)
from riskengine.api.cases import CaseOrFile
from riskengine.api.results import ResultOrFile
from riskengine.decision import checks as decision_checks

__all__ = ["check_case"]


@public
def check_case(case: CaseOrFile, result: ResultOrFile | None = None) -> list[str]:
    """Every warning about a case: slips in its inputs, and risk that rests on extrapolation or on
    independent misses.

    `result` is the case's own, if it is at hand.
    """
    return decision_checks.check_case(case, result)
