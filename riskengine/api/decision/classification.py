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
from riskengine.decision.classification import assessment as decision_assessment
from riskengine.decision.classification import rarm as decision_rarm
from riskengine.decision.classification import survey as decision_survey
from riskengine.decision.classification.assessment import Assessment
from riskengine.decision.classification.rarm import Classification, RiskMatrix
from riskengine.decision.classification.survey import Survey
from riskengine.io import matrix as io_matrix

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

MatrixOrFile = Annotated[RiskMatrix, PlainValidator(instance(RiskMatrix, io_matrix.load_matrix))]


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
    """A location's worst risk, and the hours at which it enters each level, found to the flight.

    The span starts after `hours` (by default the case's history, or new) and lasts `period` hours
    (by default to the horizon). `at` lists other hours to evaluate. `method` defaults to lincoln,
    or to the case's first if it lacks that. A sampled `result` of the case is read as it stands
    where it has the flights needed; a case that needs sampling is not searched between points.
    """
    return decision_assessment.assess(
        case,
        aircraft=aircraft,
        method=method,
        hours=hours,
        period=period,
        at=at,
        result=result,
        progress=progress,
    )


@public
def classify(
    sfhpof: Number, *, aircraft: Text, severity: Text, matrix: MatrixOrFile | None = None
) -> Classification:
    """Classify a probability of failure per flight hour (Liao Fig. 4).

    `aircraft` is "passenger", "military", "ejection-seat" or "uav", and `severity` is "A" to "E".
    A value on a boundary takes the worse level. `matrix` defaults to the provisional one.
    """
    return decision_rarm.classify(sfhpof, aircraft=aircraft, severity=severity, matrix=matrix)


@public
def survey_risk(case: CaseOrFile, result: ResultOrFile, limits: Numbers) -> dict[str, Survey]:
    """Each method's peak, and its first flight above each per-flight limit.

    `result` is the case's own. Quadrature knows every flight; a sampled result is read at its
    report points.
    """
    return decision_survey.survey_risk(case, result, limits)


@public
def load_matrix(path: FilePath | None = None) -> RiskMatrix:
    """Read an authority's risk matrix, or with no `path` the provisional one."""
    return io_matrix.load_matrix(path)
