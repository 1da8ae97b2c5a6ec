"""Warnings about a case that show in its risk curve, with no further run.

They say where the risk rests on the end of a stress table, where an aircraft's findings do not
suit the model, and where survival to today matters to a method. The checks that need only the
inputs are in `model/checks`.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence

import numpy as np

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.spelling import section
from riskengine.model.case import Case
from riskengine.model.epochs import lives_of
from riskengine.model.service.history import FittedMeasurement
from riskengine.model.wander import has_wander
from riskengine.solver.curve import ExactCurve, RiskCurve, SimilarCurve
from riskengine.solver.quadrature.solver import SolvedPlan

# A chance of having failed by today that is worth a warning.
_NOTABLE_CHANCE_FAILED = 1e-3
# A measurement, or a trend in the measurements, is worth a warning at this many standard errors.
_NOTABLE_ERRORS = 3.0
# The cutoff may matter if the risk is less than this many times the chance of reaching it.
_CUTOFF_MARGIN = 100
# That risk is read before at most this many of the inspections.
_MOST_STOPS_READ = 4


def stress_table_diagnostics(curve: RiskCurve) -> list[Diagnostic]:
    """Whether the risk may rest on what is assumed beyond the last row of a stress table."""
    load, unit = curve.case.flight_load(), curve.case.units.stress
    if not load.is_table:
        return []
    last_stress = float(load.stresses[-1])
    if load.cutoff > last_stress:
        end = "with no cutoff"
        if math.isfinite(load.cutoff):
            end = f"up to the cutoff, {load.cutoff:g} {unit}"
        statement = (
            f"The table ends at {last_stress:g} {unit}, and is extrapolated from there {end}. "
            "If the risk comes from those stresses, extend the table."
        )
        return [Diagnostic("stress-table-extrapolated", statement, ["max_stress"])]
    chance_of_last = load.periods * math.exp(load.logs[-1])
    # The risk is highest just before an inspection or at the end, unless it has spikes.
    stops = curve.stops[curve.stops < curve.last]
    flights = np.append(stops[::-1][:: stops.size // _MOST_STOPS_READ + 1], curve.last)
    highest_risk = max(curve.sfpof(method, flights).max() for method in curve.methods)
    if _CUTOFF_MARGIN * chance_of_last > highest_risk:
        statement = (
            f"No stress above {load.cutoff:g} {unit} is counted, although the table's last row "
            f"has a chance of {chance_of_last:.1g} a flight. If higher stresses can occur, the "
            "risk may be too low: extend the table, or raise `cutoff`."
        )
        return [Diagnostic("stress-cutoff-matters", statement, ["max_stress"])]
    return []


def history_diagnostics(curve: RiskCurve) -> list[Diagnostic]:
    """What to know about an aircraft's findings, and about its survival to today."""
    if curve.case.history is None:
        return []
    of_one_crack = [curve] if isinstance(curve, ExactCurve) else []
    if isinstance(curve, SimilarCurve):
        of_one_crack = [each.own for each in curve.curves[0]]
    of_fits = [each for own in of_one_crack for each in _check_measurements(own)]
    return [*of_fits, *crack_in_service_diagnostics(curve.case), *_check_survival(curve)]


def _check_measurements(curve: ExactCurve) -> Iterator[Diagnostic]:
    """Compare each part's measured cracks with the crack that fits all its findings best."""
    epochs, case = curve.plan.epochs, curve.plan.case
    if has_wander(case):  # No one steady crack is expected to fit one that wanders.
        return
    for life in lives_of(epochs):
        measurements = [each for index in life for each in _measurements(curve, index)]
        if measurements:
            yield from _check_each_measurement(measurements, case.units.length)
            yield from _check_trend(measurements)


def _measurements(curve: ExactCurve, index: int) -> Iterator[FittedMeasurement]:
    """The cracks that were measured during one epoch, with their flights counted from new."""
    epoch = curve.plan.epochs[index]
    if epoch.evidence is None or not epoch.evidence.has_measurements:
        return
    if epoch.is_joint:
        assert isinstance(curve.solved, SolvedPlan)  # Wander has no one crack to fit.
        fitted_sizes = curve.solved.problem.fitted_sizes[index]
    else:
        fitted_sizes = epoch.evidence.fitted(epoch.parts[0].size)
    for each in epoch.evidence.measurements(fitted_sizes):
        flight = epoch.start + each.observation.flight
        yield each._replace(observation=dataclasses.replace(each.observation, flight=flight))


def _check_each_measurement(
    measurements: Sequence[FittedMeasurement], length: str
) -> Iterator[Diagnostic]:
    for observation, fitted_size, residual in measurements:
        if abs(residual) > _NOTABLE_ERRORS:
            statement = (
                f"The measured size, {observation.finding.size:g} {length}, is "
                f"{abs(residual):.1f} sizing errors from the model's best fit, {fitted_size:.3g} "
                f"{length}. Check the measurement. If it is right, this crack may not follow "
                f"{section('[eifs]')} and {section('[growth]')}."
            )
            yield Diagnostic("measurement-far-from-fit", statement, [observation.field])


def _check_trend(measurements: Sequence[FittedMeasurement]) -> Iterator[Diagnostic]:
    """Early measurements below the fit and late ones above it show faster growth than the model's.

    Each residual r has a standard error of 1. So the least-squares slope of r against the flight
    n, over its own standard error, is Σ (n − n̄) r / √Σ (n − n̄)².
    """
    flights = np.array([each.observation.flight for each in measurements], dtype=float)
    offsets = flights - flights.mean()
    spread = np.linalg.norm(offsets)
    if spread == 0:
        return
    trend = offsets @ [each.residual for each in measurements] / spread
    if trend > _NOTABLE_ERRORS:
        statement = (
            f"The measured crack grows faster than the model allows, by {trend:.1f} standard "
            f"errors, so the risk may be too low. Give {section('[scatter]')} a random growth "
            "factor, or a wider one, so that the findings can update the growth rate."
        )
        yield Diagnostic("crack-outgrows-model", statement, ["history"])


def _has_measured_crack(case: Case) -> bool:
    """Whether a crack was measured in the part that is in service today. A repair renews it."""
    fitted = [each for each in case.epochs() if each.is_renewed and each.start <= case.today]
    return any(evidence.has_measurements for evidence in fitted[-1].life_evidence)


def crack_in_service_diagnostics(case: Case) -> Iterator[Diagnostic]:
    """What is assumed of a measured crack that no finding repairs."""
    if not any(_has_measured_crack(group.case) for group in case.location_groups()):
        return
    statement = (
        "The measured crack is taken to be still in the part. "
        "If it was repaired, give that finding a `repair`."
    )
    yield Diagnostic("crack-left-in-part", statement, ["history"])
    scatter = case.scatter
    if scatter is None or scatter.fixed_speed(0.0) is not None:
        statement = (
            "The growth rate has no scatter, so the findings cannot change it. If this crack "
            f"grows faster than {section('[growth]')} says, the risk is too low. Add a random "
            f"growth factor to {section('[scatter]')}."
        )
        yield Diagnostic("growth-rate-not-updated", statement, ["history"])


def _check_survival(curve: RiskCurve) -> Iterator[Diagnostic]:
    """The part is known to be whole today, and only `freudenthal` makes full use of that."""
    today = curve.case.today
    if today >= curve.last:
        return
    if not (curve.is_exact or "prof-v3.2" in curve.methods):
        return  # Nothing below applies, and a sampled curve may not know its survivors.
    survival = float(curve.survived(today))
    if survival < 1 - _NOTABLE_CHANCE_FAILED and "prof-v3.2" in curve.methods:
        statement = (
            f"The part had a chance of {survival:.3g} of surviving to today. prof-v3.2 ignores "
            f"that it did survive, and so gives only {survival:.3g} times the true risk. "
            "Use freudenthal."
        )
        yield Diagnostic("survival-ignored", statement, ["history"])
    # These two methods are the same integral, so either stands for both.
    methods = [method for method in ("lincoln", "prof-v2") if method in curve.methods]
    if not (methods and curve.is_exact):
        return
    of_all_parts = curve.sfpof(methods[0], today + 1)
    of_survivors = curve.chance_of_failure(today, today + 1)
    if of_all_parts > 2 * of_survivors > 1e-15:
        statement = (
            "lincoln and prof-v2 still count parts that would have failed before today. On the "
            f"next flight they give {of_all_parts / of_survivors:.3g} times the risk by "
            "freudenthal, which counts survivors only."
        )
        yield Diagnostic("failed-parts-counted", statement, ["history"])
