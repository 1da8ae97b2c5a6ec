"""From results to answers: risk levels, schedules, sensitivity, batches and studies."""

from typing import TYPE_CHECKING

from riskengine.lazy import exports

if TYPE_CHECKING:
    from riskengine.decision.batch.case import BatchCase
    from riskengine.decision.batch.dataset import batch_member
    from riskengine.decision.batch.run import classify_batch
    from riskengine.decision.batch.summary import (
        FleetSummary,
        aircraft_summary,
        case_summary,
        fleet_summary,
    )
    from riskengine.decision.checks import check_case
    from riskengine.decision.classification.assessment import Assessment, assess
    from riskengine.decision.classification.rarm import Classification, RiskMatrix, classify
    from riskengine.decision.classification.survey import Survey, survey_risk
    from riskengine.decision.planning.costs import Costs, ExpectedCost
    from riskengine.decision.planning.planner import NoPlanError
    from riskengine.decision.planning.schedule import Schedule, plan_inspections
    from riskengine.decision.sensitivity.bands import confidence_bands
    from riskengine.decision.sensitivity.drivers import risk_drivers
    from riskengine.decision.sensitivity.ranking import rank_inputs, sweep_inputs
    from riskengine.decision.study.inputs import Study
    from riskengine.decision.study.run import run_study
    from riskengine.decision.study.tables import (
        study_actions,
        study_aircraft,
        study_locations,
        study_options,
    )
    from riskengine.decision.update import update_risk

__all__ = [
    "Assessment",
    "BatchCase",
    "Classification",
    "Costs",
    "ExpectedCost",
    "FleetSummary",
    "NoPlanError",
    "RiskMatrix",
    "Schedule",
    "Study",
    "Survey",
    "aircraft_summary",
    "assess",
    "batch_member",
    "case_summary",
    "check_case",
    "classify",
    "classify_batch",
    "confidence_bands",
    "fleet_summary",
    "plan_inspections",
    "rank_inputs",
    "risk_drivers",
    "run_study",
    "study_actions",
    "study_aircraft",
    "study_locations",
    "study_options",
    "survey_risk",
    "sweep_inputs",
    "update_risk",
]
__getattr__, __dir__ = exports(
    __name__,
    {
        "classification.assessment": ("Assessment", "assess"),
        "sensitivity.bands": ("confidence_bands",),
        "batch.run": ("classify_batch",),
        "batch.case": ("BatchCase",),
        "batch.dataset": ("batch_member",),
        "batch.summary": ("FleetSummary", "aircraft_summary", "case_summary", "fleet_summary"),
        "checks": ("check_case",),
        "planning.costs": ("Costs", "ExpectedCost"),
        "sensitivity.drivers": ("risk_drivers",),
        "planning.planner": ("NoPlanError",),
        "classification.rarm": ("Classification", "RiskMatrix", "classify"),
        "planning.schedule": ("Schedule", "plan_inspections"),
        "sensitivity.ranking": ("rank_inputs", "sweep_inputs"),
        "classification.survey": ("Survey", "survey_risk"),
        "study.inputs": ("Study",),
        "study.run": ("run_study",),
        "study.tables": ("study_actions", "study_aircraft", "study_locations", "study_options"),
        "update": ("update_risk",),
    },
)
