"""From results to answers: risk levels, schedules, sensitivity and batches."""

from typing import TYPE_CHECKING

from riskengine.lazy import exports

if TYPE_CHECKING:
    from riskengine.decision.assessment import Assessment, assess
    from riskengine.decision.bands import confidence_bands
    from riskengine.decision.batch import classify_batch
    from riskengine.decision.batch_case import BatchCase
    from riskengine.decision.batch_dataset import batch_member
    from riskengine.decision.batch_summary import (
        FleetSummary,
        aircraft_summary,
        case_summary,
        fleet_summary,
    )
    from riskengine.decision.checks import check_case
    from riskengine.decision.costs import Costs, ExpectedCost
    from riskengine.decision.drivers import risk_drivers
    from riskengine.decision.planner import NoPlanError
    from riskengine.decision.rarm import Classification, RiskMatrix, classify
    from riskengine.decision.schedule import Schedule, plan_inspections
    from riskengine.decision.sensitivity import rank_inputs, sweep_inputs
    from riskengine.decision.survey import Survey, survey_risk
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
    "survey_risk",
    "sweep_inputs",
    "update_risk",
]
__getattr__, __dir__ = exports(
    __name__,
    {
        "assessment": ("Assessment", "assess"),
        "bands": ("confidence_bands",),
        "batch": ("classify_batch",),
        "batch_case": ("BatchCase",),
        "batch_dataset": ("batch_member",),
        "batch_summary": ("FleetSummary", "aircraft_summary", "case_summary", "fleet_summary"),
        "checks": ("check_case",),
        "costs": ("Costs", "ExpectedCost"),
        "drivers": ("risk_drivers",),
        "planner": ("NoPlanError",),
        "rarm": ("Classification", "RiskMatrix", "classify"),
        "schedule": ("Schedule", "plan_inspections"),
        "sensitivity": ("rank_inputs", "sweep_inputs"),
        "survey": ("Survey", "survey_risk"),
        "update": ("update_risk",),
    },
)
