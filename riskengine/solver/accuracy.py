"""The diagnostics of a solve: values that miss their tolerance, and growth that is extrapolated."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.core.diagnostics import Diagnostic
from riskengine.model.case import Case
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers, Plan
from riskengine.solver.totals import CONDITIONAL

# A smaller share of cracks than this, below the growth table, is rounding error.
_NEGLIGIBLE_SHARE = 1e-15


class SfpofValues(NamedTuple):
    """SFPOF and its accuracy. Each array is by method and flight."""

    sfpof: Array
    """The probability of failure per flight."""
    error: Array
    """Its absolute numerical error."""
    converged: NDArray[np.bool_]
    """Whether that error meets the tolerance."""


def has_no_bound(sfpof: Array, error: Array) -> NDArray[np.bool_]:
    """Where the solver could not say how wrong a value may be, and so gave its error as 1."""
    return (error >= 1) & (sfpof < 1)


def unbounded_diagnostic(flight: int) -> Diagnostic:
    """The block for a flight that a verdict counts, and whose SFPOF has no bound."""
    return Diagnostic(
        "sfpof-unbounded",
        f"The solver cannot bound the SFPOF on flight {flight:,}. Its error is given as 1, so "
        "that flight is not shown to be under any limit.",
    )


def convergence_diagnostics(
    methods: Sequence[str],
    flights: Integers,
    values: SfpofValues,
    *,
    is_counted: bool = True,
    today: int = 0,
) -> Iterator[Diagnostic]:
    """Warn of values that miss the target accuracy.

    `is_counted` says how many do, which makes sense only if the user chose the `flights`.
    Those up to `today` are flown, so they block nothing, unless there are no others.
    """
    total = values.converged.size
    missed = total - np.count_nonzero(values.converged)
    if not missed:
        return
    first = flights[np.argmin(values.converged.all(axis=0))]
    how_many = f"{missed:,} of {total:,}" if is_counted else "Some"
    yield Diagnostic(
        "sfpof-not-converged",
        f"{how_many} SFPOF values miss the target accuracy, the first at flight {first:,}. Read "
        "each with its numerical error, sfpof_error.",
    )
    is_ahead = (flights > today) | (flights[-1] <= today)
    unbounded = flights[is_ahead & has_no_bound(values.sfpof, values.error).any(axis=0)]
    if unbounded.size:
        yield unbounded_diagnostic(int(unbounded[0]))
    for method, sfpof, error in zip(methods, values.sfpof, values.error, strict=True):
        # Where nothing is left to divide by, a solver gives 1, with an error of about 1.
        has_no_survivors = (sfpof == 1) & (error > 0.5)
        if method in CONDITIONAL and has_no_survivors.any():
            yield Diagnostic(
                "no-survivors-left",
                f"Almost every part has failed by flight {flights[has_no_survivors.argmax()]:,}. "
                "Where too few survive for their risk to be computed, it is reported as 1.",
                [method],
            )


def tolerance_diagnostics(case: Case) -> Iterator[Diagnostic]:
    """Say so if the quadrature aims for a larger error than the case's tolerance."""
    if case.tolerance > case.analysis.tolerance:
        yield Diagnostic(
            "tolerance-with-wander",
            f"With wander, the solver aims for a numerical error of {100 * case.tolerance:.2g}%, "
            f"and not for the case's tolerance of {100 * case.analysis.tolerance:.2g}%.",
        )


def extrapolation_diagnostics(plan: Plan) -> Iterator[Diagnostic]:
    """Warn of cracks that start smaller than their growth table does."""
    # Without an inspection, no repaired part is ever fitted.
    fitted = plan.parts if plan.stops.size else plan.parts[:1]
    return extrapolated_parts(fitted, plan.case.units.length)


def extrapolated_parts(parts: Sequence[Part], length: str) -> Iterator[Diagnostic]:
    """The same warning for the original part and then each repaired one. `length` is the unit."""
    for index, part in enumerate(parts):
        first_size = part.curve.sizes[0]
        if not (np.isfinite(part.curve.last_size) and first_size > 0):
            continue
        # A size of 0 never grows, and one of exactly `first_size` is on the table.
        share_below = part.size.cdf(first_size * (1 - 1e-12)) - part.size.cdf(0.0)
        if share_below > _NEGLIGIBLE_SHARE:
            whose = "initial" if index == 0 else part.name or "repaired"
            yield Diagnostic(
                "growth-extrapolated",
                "The growth curve is extrapolated exponentially below its first size, "
                f"{first_size:g} {length}, for {100 * share_below:.3g}% of "
                f"{whose} cracks.",
            )
