"""Checking a case."""

from __future__ import annotations

from riskengine.api.arguments import public
from riskengine.api.cases import CaseOrFile
from riskengine.api.results import ResultOrFile
from riskengine.core.diagnostics import Diagnostic
from riskengine.decision import checks

__all__ = ["check_case"]


@public
def check_case(case: CaseOrFile, result: ResultOrFile | None = None) -> list[Diagnostic]:
    """Find the likely mistakes in a case, and the assumptions that its risk rests on.

    Parameters
    ----------
    case : Case or path
        The location to check.
    result : xarray.Dataset or path, optional
        The result of `sfpof` for this same case. It saves one run, and its warnings are included.

    Returns
    -------
    list of Diagnostic
        The worst first, and empty if nothing is found. Each is its message as text, and has a
        `code`, a `severity` and the `subjects` that it covers.

    Notes
    -----
    The inputs are compared with the usual ranges for metal airframes. The case is then run to see
    whether its risk rests on the end of a stress table, on growth below the curve's first size, or
    on inspections that miss a crack independently. docs/reference/diagnostics.md gives each code's
    threshold and remedy.

    Examples
    --------
    >>> case = riskengine.load_case("wing-hole.toml")
    >>> in_psi = case.replace(units={"length": "in", "stress": "psi"}, inspection=[])
    >>> first = riskengine.decision.check_case(in_psi)[0]
    >>> first.code, first.subjects
    ('inputs-implausible', ('strength',))
    """
    return checks.check_case(case, result)
