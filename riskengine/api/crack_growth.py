"""Growing one crack from its geometry, material and spectrum."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from riskengine.api.arguments import (
    FilePath,
    is_path,
    public,
    refuse,
)
from riskengine.decision import crack_growth as decision_crack_growth
from riskengine.decision.crack_growth import CrackGrowth
from riskengine.io import growth_case as io_growth_case
from riskengine.model.case import Case
from riskengine.model.growth_case import GrowthCase

__all__ = ["CrackGrowth", "GrowthCase", "grow", "load_growth_case"]


def _growth_case(value: Any) -> Any:
    if is_path(value):
        return io_growth_case.load_growth_case(value)
    if not (isinstance(value, GrowthCase | Case) or hasattr(value, "items")):
        refuse(value, "a GrowthCase, a Case, a dictionary of sections, or the path of a case file")
    return value


GrowthCaseOrFile = Annotated[GrowthCase | Case | Mapping[str, Any], PlainValidator(_growth_case)]


@public
def grow(case: GrowthCaseOrFile) -> CrackGrowth:
    """Grow a crack from `growth.initial_crack` until it is critical. Nothing random is needed.

    `case` is from `load_growth_case` or `load_case`, or is a dictionary of a file's sections.
    The critical size is the smallest that any criterion gives, at the median toughness.
    """
    return decision_crack_growth.grow(case)


@public
def load_growth_case(path: FilePath) -> GrowthCase:
    """Read a case for `grow`, from a TOML file or a risk result.

    The sections that only a risk needs are passed over. Raises `InputError`.
    """
    return io_growth_case.load_growth_case(path)
