"""Classifying a risk, and surveying a curve against limits."""

from __future__ import annotations

from typing import Annotated

from pydantic import PlainValidator

from riskengine.api.arguments import (
    FilePath,
    Number,
    Numbers,
    Progress,
    Text,
    instance,
    public,
)
from riskengine.api.cases import CaseOrFile
from riskengine.api.results import ResultOrFile
from riskengine.decision.classification import assessment, rarm, survey
from riskengine.decision.classification.assessment import Assessment
from riskengine.decision.classification.rarm import Classification, RiskMatrix
from riskengine.decision.classification.request import AssessRequest
from riskengine.decision.classification.survey import Survey
from riskengine.io import matrix as matrix_files

__all__ = [
    "Assessment",
    "Classification",
    "RiskMatrix",
    "Survey",
    "assess",
    "classify",
    "load_matrix",
    "survey_risk",
]

MatrixOrFile = Annotated[RiskMatrix, PlainValidator(instance(RiskMatrix, matrix_files.load_matrix))]


@public
def assess(
    case: CaseOrFile,
    *,
    aircraft: Text,
    method: Text | None = None,
    hours: Number | None = None,
    period: Number | None = None,
    at: Numbers = (),
    result: ResultOrFile | None = None,
    progress: Progress | None = None,
) -> Assessment:
    """Find a location's worst risk over a span, and the hours at which it enters each level.

    Parameters
    ----------
    case : Case or path
        The location.
    aircraft : "passenger", "military", "ejection-seat" or "uav"
        The class of aircraft, which sets the RARM's levels of probability.
    method : str, optional
        The SFPOF method. By default lincoln, or the case's first if it lacks that.
    hours : float, optional
        The start of the span, in flight hours since new. By default, those of the case's history,
        or 0.
    period : float, optional
        The length of the span, in flight hours. By default, it runs to the case's horizon.
    at : list of float, optional
        Other times at which to give the risk, in flight hours since new.
    result : xarray.Dataset or path, optional
        A sampled result of this case. If it has the flights needed, the case is not sampled again.
    progress : callable, optional
        Called as `progress(done, total)` while it works.

    Returns
    -------
    Assessment
        The peak risk, the chances of failing in the span and over the life, and when each level
        of the RARM, the USAF and MIL-STD-882D is entered.

    Notes
    -----
    For flights of h hours, the risk per flight hour is SFHPOF = 1 − (1 − SFPOF)^(1/h). With F(n)
    the chance of having failed by the end of flight n, the chance of failing after flight m and by
    flight n is (F(n) − F(m)) / (1 − F(m)).

    Quadrature searches every flight. A case that must be sampled is known at its sampled flights
    only, and its times of entry are interpolated between those.

    Examples
    --------
    >>> found = riskengine.decision.assess("cp140/cp140.toml", aircraft="military")
    >>> print(f"{found.peak_sfhpof:.1e} per flight hour, at {found.peak_hours:,.0f} hours")
    2.2e-06 per flight hour, at 24,500 hours
    """
    request = AssessRequest.from_dict(
        {"aircraft": aircraft, "method": method, "hours": hours, "period": period, "at": at}
    )
    return assessment.assess(case, request, progress, result)


@public
def classify(
    sfhpof: Number, *, aircraft: Text, severity: Text, matrix: MatrixOrFile | None = None
) -> Classification:
    """Give the RARM index and the rating of a probability of failure per flight hour.

    Parameters
    ----------
    sfhpof : float
        The probability of failure per flight hour, from 0 to 1.
    aircraft : "passenger", "military", "ejection-seat" or "uav"
        The class of aircraft, which sets the RARM's levels of probability.
    severity : str
        The severity of a failure, from "A" (catastrophic) to "E" (negligible), or its name.
    matrix : RiskMatrix or path, optional
        Your authority's risk matrix. By default, the provisional one.

    Returns
    -------
    Classification
        The index, its rating, and whether that rating is confirmed.

    Notes
    -----
    The levels of probability are those of Liao, Bombardier and Renaud (ICAS 2012), Fig. 4. A value
    on a boundary takes the worse level. In the provisional matrix, only B3 and B4 are confirmed.

    Examples
    --------
    >>> cell = riskengine.decision.classify(2.1e-6, aircraft="military", severity="B")
    >>> cell.index, cell.risk, cell.confirmed
    ('B3', 'medium', True)
    """
    return rarm.classify(sfhpof, aircraft=aircraft, severity=severity, matrix=matrix)


@public
def survey_risk(case: CaseOrFile, result: ResultOrFile, limits: Numbers) -> dict[str, Survey]:
    """Find each method's peak, and its first flight above each limit.

    Parameters
    ----------
    case : Case or path
        The location.
    result : xarray.Dataset or path
        That case's result, from `sfpof`.
    limits : list of float
        The limits on SFPOF, as probabilities per flight.

    Returns
    -------
    dict of str to Survey
        A survey for each method of the result.

    Notes
    -----
    The first flight above a limit is the least n for which SFPOF(n) > limit. No numerical error is
    added, so a limit that is not passed is not thereby shown to be met: for that, see the verdict
    of `riskengine.report.html_report`. Quadrature searches every flight. A sampled result is read
    at its report points only.

    Examples
    --------
    >>> result = riskengine.sfpof("wing-hole.toml")
    >>> surveys = riskengine.decision.survey_risk("wing-hole.toml", result, [1e-7])
    >>> surveys["lincoln"].peak_flight
    12000
    """
    return survey.survey_risk(case, result, limits)


@public
def load_matrix(path: FilePath | None = None) -> RiskMatrix:
    """Read an authority's risk matrix.

    Parameters
    ----------
    path : path, optional
        The matrix's TOML file. Without one, the provisional matrix is returned.

    Returns
    -------
    RiskMatrix
        The rating of each RARM index.

    Notes
    -----
    `riskengine classify --write-matrix FILE` writes a file to start from. In the provisional
    matrix, only B3 and B4 are confirmed, by Liao, Bombardier and Renaud (ICAS 2012), section 3.6.

    Examples
    --------
    >>> matrix = riskengine.load_matrix()
    >>> matrix.word("B3"), matrix.is_confirmed("B3")
    ('medium', True)
    """
    return matrix_files.load_matrix(path)
