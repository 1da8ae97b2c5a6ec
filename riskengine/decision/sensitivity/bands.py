"""Confidence bands on the risk curve, from the uncertainty of a TTCS fit.

`life_draws` gives equally likely distributions of the time to crack size. The whole case is solved
for each, and the band at a flight is the quantiles of those risks.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, from_attributes
from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.decision.runs import (
    derived_attributes,
    missed_peaks,
    with_peaks,
)
from riskengine.decision.sensitivity.life_draws import draw_diagnostics, life_draws, life_of
from riskengine.decision.sensitivity.request import BandsRequest
from riskengine.model.case import Case
from riskengine.model.distributions import Distribution
from riskengine.model.epochs import lives_of
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.model.service.evidence import posterior_size
from riskengine.model.sizes.ttcs import Ttcs
from riskengine.solver.curve import curve_of, exact_curve
from riskengine.solver.curve.similar import similar_curve
from riskengine.solver.dispatch import sfpof
from riskengine.solver.plan import Plan
from riskengine.solver.result import Solution, per_hour

# The most draws times report points.
MOST_POINTS = 1_000_000


def confidence_bands(
    case: Case, request: BandsRequest, progress: Callable[[int, int], None] | None = None
) -> xr.Dataset:
    """`sfpof`'s dataset, with the band that the findings behind a TTCS `[eifs]` allow."""
    case = request.applied_to(case)
    ttcs, hours_per_flight = case.eifs, case.usage.hours_per_flight
    if not isinstance(ttcs, Ttcs):
        problem = "is not a TTCS fit, so it has no findings to take a confidence band from"
        fix = "give the initial size as a time to crack size (ttcs), with findings or an anchor"
        raise InputError(problem, fix, "eifs")
    plan = Plan.of(case)
    if request.draws * plan.flights.size > MOST_POINTS:
        fix = f"with {request.draws:,} draws, report at most {MOST_POINTS // request.draws:,}"
        raise InputError(f"has {plan.flights.size:,} report points", fix, "analysis")

    result = sfpof(case)
    result = with_peaks(result, curve_of(result), case.today)
    # The sizes that differ between draws are continuous, so every draw spikes on the same flights.
    flights = np.union1d(plan.flights, result["peak_flight"].values)
    reported, plan = flights.searchsorted(plan.flights), dataclasses.replace(plan, flights=flights)
    as_built = case.replace(history=None).original_part()
    locations, spreads = life_draws(ttcs, as_built.curve, hours_per_flight, request.draws)
    risks, cumulative, unconverged = [], [], 0
    for location, spread in zip(locations.tolist(), spreads.tolist(), strict=True):
        size = _sizes_for(as_built, life_of(ttcs, location, spread))
        if case.beyond_one_curve():
            solution = _solved_beyond_one_crack(plan, size, result.attrs["solver"])
        else:
            solution = _solved_with_size(plan, dataclasses.replace(as_built, size=size))
        risks.append(solution.sfpof)
        cumulative.append(np.clip(solution.totals.cumulative[reported], 0.0, 1.0))
        if not solution.converged.all():
            unconverged += 1
        if progress is not None:
            progress(len(risks), request.draws)

    diagnostics = [*from_attributes(result.attrs), *missed_peaks(result), *draw_diagnostics(ttcs)]
    if unconverged:
        statement = (
            f"{unconverged:,} of the {request.draws:,} draws miss the tolerance at some flight, so "
            "the band is less accurate there."
        )
        diagnostics.append(Diagnostic("band-draws-not-converged", statement))

    bounds, dimensions = _bounds(risks, request.tail), ("bound", *result["sfpof"].dims)
    band, peaks = bounds[..., reported], flights.searchsorted(result["peak_flight"].values)
    at_peaks = np.take_along_axis(bounds, peaks[None], axis=-1)
    result["peak_sfpof_band"] = (dimensions, at_peaks, {"long_name": "bounds on peak_sfpof"})
    result["sfpof_band"] = (dimensions, band, {"long_name": "confidence bounds on sfpof"})
    result["sfhpof_band"] = (dimensions, per_hour(band, hours_per_flight))
    if "cumulative_pof" in result:
        result["cumulative_pof_band"] = (("bound", "flight"), _bounds(cumulative, request.tail))
    result.attrs = derived_attributes(case, result, "bands", diagnostics)
    result.attrs |= {"confidence": request.confidence, "draws": request.draws}
    return result.assign_coords(bound=np.array(["lower", "upper"], dtype=object))


def _bounds(draws: list[Array], tail: float) -> Array:
    """The lower and upper bounds. By Hazen's rule, draw i of n is the quantile (i − ½) / n."""
    return np.quantile(np.array(draws), [tail, 1 - tail], axis=0, method="hazen")


def _sizes_for(as_built: Part, life: Distribution) -> Distribution:
    """The original part's initial sizes, if it had this distribution of the time to crack size."""
    # The sizes are made here, and not through a case. A case refuses a life that is longer than
    # the growth curve can express, while this shortens it, which errs towards risk.
    fitted = as_built.size
    fields = {name: getattr(fitted, name) for name in type(fitted).model_fields}
    return type(fitted)(**{**fields, "life": life})


def _solved_beyond_one_crack(plan: Plan, size: Distribution, solver: str) -> Solution:
    """The plan's risk with these initial sizes. Sampled draws share their random numbers."""
    analysis = plan.case.analysis.at_flights(plan.flights)
    case = plan.case.model_copy(update={"eifs": size, "analysis": analysis})
    if solver == "quadrature":
        return similar_curve(case, analysis.methods, None).solution()
    from riskengine.solver.sampling.solver import risk_alone

    return risk_alone(Plan.of(case))


def _solved_with_size(plan: Plan, part: Part) -> Solution:
    """The risk of a plan of one crack, if the original part had the initial sizes of `part`."""
    first = plan.epochs[0]
    # Unless the solver weighs this aircraft's findings itself, they are folded into its sizes.
    if first.life_evidence and not first.is_joint:
        posterior = posterior_size(part.size, first.life_evidence)
        if not posterior.evidence > 0:
            problem = "some of the lives that fit the fleet's data cannot explain these findings"
            fix = f"check the findings, or find the bands without {section('[history]')}"
            raise InputError(problem, fix, "history")
        part = dataclasses.replace(part, size=posterior)
    epochs = list(plan.epochs)
    for index in lives_of(epochs)[0]:
        main, *others = epochs[index].parts
        parts = (dataclasses.replace(main, size=part.size), *others)
        epochs[index] = dataclasses.replace(epochs[index], parts=parts)
    return exact_curve(plan.with_epochs(epochs)).solution()
