"""Growing one crack from its geometry, material and spectrum."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from riskengine.api.arguments import FilePath, Number, is_path, public, refuse
from riskengine.decision import crack_growth
from riskengine.decision.crack_growth import CrackGrowth
from riskengine.io import growth_case
from riskengine.model.case import Case
from riskengine.model.growth.growth_case import GrowthCase

__all__ = ["CrackGrowth", "GrowthCase", "grow", "load_growth_case"]


def _growth_case(value: Any) -> Any:
    if is_path(value):
        return growth_case.load_growth_case(value)
    if not (isinstance(value, GrowthCase | Case) or hasattr(value, "items")):
        refuse(value, "a GrowthCase, a Case, a dictionary of sections, or the path of a case file")
    return value


GrowthCaseOrFile = Annotated[GrowthCase | Case | Mapping[str, Any], PlainValidator(_growth_case)]


@public
def grow(case: GrowthCaseOrFile, *, initial_crack: Number | None = None) -> CrackGrowth:
    """Grow one crack from `growth.initial_crack` until it is critical. Nothing random is needed.

    Parameters
    ----------
    case : GrowthCase, Case, dict or path
        The part, its rate law and its spectrum: a case, a dictionary of a case file's sections, or
        the file. Sizes and stresses are in its `units`.
    initial_crack : float, optional
        The size to grow from, in the case's length, in place of `growth.initial_crack`.

    Returns
    -------
    CrackGrowth
        The life in cycles, flights and hours, the critical size, the curve, and the
        damage-tolerance threshold and interval. Sizes are in the case's length.

    Notes
    -----
    The rate law da/dN is summed over the cycles of one block, with K = β σ √(πa), and integrated:

        the life in blocks = ∫ da / Σ (da/dN), from the initial to the critical size.

    With retardation, the cycles are applied in their order instead. The critical size is the
    smallest that any criterion gives, at the median toughness. docs/theory/crack-growth.md has
    each law and each β, with its source.

    Examples
    --------
    >>> result = riskengine.grow("drawing-to-plan/case.toml")
    >>> result.outcome, round(result.critical_crack, 1)
    ('fails', 11.7)
    """
    return crack_growth.grow(case, crack_growth.GrowRequest(initial_crack=initial_crack))


@public
def load_growth_case(path: FilePath) -> GrowthCase:
    """Read the sections of a case that `grow` needs.

    Parameters
    ----------
    path : path
        A TOML case file, or a result file of `sfpof`.

    Returns
    -------
    GrowthCase
        The part, its rate law and its spectrum, in the file's own units.

    Raises
    ------
    InputError
        If an input is bad. It names the file and the field, and says what to do.

    Notes
    -----
    Sections that only a risk needs, such as `[eifs]`, are neither read nor checked.
    docs/reference/crack-growth.md lists the keys.

    Examples
    --------
    >>> riskengine.load_growth_case("drawing-to-plan/case.toml").geometry.kind
    'corner-at-hole'
    """
    return growth_case.load_growth_case(path)
