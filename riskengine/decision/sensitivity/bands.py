"""Confidence bands on the risk curve, from the uncertainty of a TTCS fit."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, from_attributes
from riskengine.core.errors import InputError
from riskengine.decision.runs import (
    checked_whole,
    derived_attributes,
    missed_peaks,
    require_quadrature,
)
from riskengine.decision.sensitivity.life_draws import draw_warnings, life_draws, life_of
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.model.distributions import Distribution
from riskengine.model.sizes.ttcs import Ttcs
from riskengine.solver.curve import exact_curve
from riskengine.solver.dispatch import sfpof
from riskengine.solver.plan import Plan
from riskengine.solver.result import Solution, per_hour

DRAWS = (100, 10_000)
CONFIDENCE = (0.5, 0.99)
MOST_POINTS = 1_000_000
# Each bound must have this many draws beyond it.
_LEAST_IN_TAIL = 5


class LifeRuns:
    """Solves a case with a TTCS `[eifs]` for other distributions of the time to crack size."""

    def __init__(self, case: Case) -> None:
        self.case, self.plan = case, Plan.of(case)
        self.prior = case.replace(history=None).original_part()

    def __call__(self, life: Distribution) -> Solution:
        # A drawn life may be longer than the curve can express. It is then shortened, where a
        # case would be refused: that errs towards risk.
        fitted = self.prior.size
        fields = {name: getattr(fitted, name) for name in type(fitted).model_fields}
        sizes = type(fitted)(**{**fields, "life": life})
        part = dataclasses.replace(self.prior, size=sizes)
        first, *later = self.plan.epochs
        if (evidence := first.evidence) is not None and not first.is_joint:
            posterior = evidence.posterior(part)
            if not posterior.evidence > 0:
                problem = "some of the lives that fit [eifs] cannot explain these findings"
                raise InputError(
                    problem, "check them, or remove [history] for the bands", "history"
                )
            part = dataclasses.replace(part, size=posterior)
        first = dataclasses.replace(first, parts=(part, *first.parts[1:]))
        return exact_curve(self.plan.with_epochs([first, *later])).solution()


def _warnings(ttcs: Ttcs, missed: int, draws: int) -> Iterator[Diagnostic]:
    yield from draw_warnings(ttcs)
    if missed:
        yield Diagnostic(
            "band-draws-not-converged",
            f"{missed:,} of the {draws:,} draws miss the tolerance at some flight.",
        )


def _bounds(values: Array, tail: float) -> Array:
    return np.quantile(values, [tail, 1 - tail], axis=0, method="hazen")


def confidence_bands(
    case: Case,
    *,
    confidence: float = 0.9,
    draws: int = 500,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """`sfpof`'s dataset, with the band that the findings behind a TTCS `[eifs]` allow.

    The case is solved for `draws` plausible lives. `sfpof_band`, `sfhpof_band` and
    `cumulative_pof_band` have a leading `bound` dimension (lower, upper), and hold the true value
    at any one flight with chance `confidence`. Every other input is taken as exact.
    """
    if not isinstance(ttcs := case.eifs, Ttcs):
        fix = 'give distribution = "ttcs", with findings or an anchor'
        raise InputError("is not a TTCS fit, so it has no sampling uncertainty", fix, "eifs")
    require_quadrature(case, "a confidence band")
    if not (isinstance(confidence, numbers.Real) and CONFIDENCE[0] <= confidence <= CONFIDENCE[1]):
        fix = "give a share from {:g} to {:g}".format(*CONFIDENCE)
        raise InputError(f"{confidence!r} is not allowed", fix, "confidence")
    draws, tail = checked_whole(draws, *DRAWS, "draws"), (1 - confidence) / 2
    if draws * tail < _LEAST_IN_TAIL - 1e-9:
        fix = f"give {np.ceil(_LEAST_IN_TAIL / tail - 1e-6):.0f} or more"
        raise InputError(f"are too few for a confidence of {confidence:g}", fix, "draws")
    runs, hours = LifeRuns(case), case.usage.hours_per_flight
    if draws * runs.plan.flights.size > MOST_POINTS:
        fix = f"report fewer flights: draws times report points may be {MOST_POINTS:,}"
        raise InputError(f"has {runs.plan.flights.size:,} report points", fix, "analysis")

    locations, spreads = life_draws(ttcs, runs.prior.curve, hours, draws)
    curves, cumulative, missed = [], [], 0
    for location, spread in zip(locations.tolist(), spreads.tolist(), strict=True):
        solution = runs(life_of(ttcs, location, spread))
        curves.append(solution.sfpof)
        cumulative.append(np.clip(solution.totals.cumulative, 0.0, 1.0))
        missed += not solution.converged.all()
        if progress is not None:
            progress(len(curves), draws)

    result, band = sfpof(case), _bounds(np.array(curves), tail)
    between = [*missed_peaks(result)]
    dimensions = ("bound", *result["sfpof"].dims)
    result["sfpof_band"] = (dimensions, band, {"long_name": "confidence bounds on sfpof"})
    result["sfhpof_band"] = (dimensions, per_hour(band, hours))
    if "cumulative_pof" in result:
        result["cumulative_pof_band"] = (("bound", "flight"), _bounds(np.array(cumulative), tail))
    warnings = [*from_attributes(result.attrs), *between, *_warnings(ttcs, missed, draws)]
    result.attrs = derived_attributes(case, result, "bands", warnings)
    result.attrs |= {"confidence": float(confidence), "draws": draws}
    return result.assign_coords(bound=np.array(["lower", "upper"], dtype=object))
