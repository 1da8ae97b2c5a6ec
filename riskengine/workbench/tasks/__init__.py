"""All that the page can ask to have computed. Each task is a call or two of the product's own."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from riskengine.decision.classification.request import ClassifyRequest
from riskengine.decision.crack_growth import GrowRequest
from riskengine.decision.planning.request import ScheduleRequest
from riskengine.decision.sensitivity.request import TornadoRequest
from riskengine.io.study import StudyFile
from riskengine.model.case import Case
from riskengine.model.growth.growth_case import GrowthCase
from riskengine.workbench.forms.schema import describe_forms
from riskengine.workbench.tasks.curve import curve, report, result, warm_up
from riskengine.workbench.tasks.decisions import (
    StudyForm,
    aircraft,
    classify,
    grow,
    plan,
    rank,
    read_growth,
    read_study,
    study,
    update,
)
from riskengine.workbench.tasks.fits import Fit, fit
from riskengine.workbench.tasks.job import Reply, TaskInput
from riskengine.workbench.tasks.tables import TableOptionsForm, table
from riskengine.workbench.tasks.units import convert

__all__ = ["TASKS", "schema", "warm_up"]

# Each task's queue and function, by the name that the page calls it. Each queue runs one task at a
# time, and there are several so that the live curve never waits behind long work.
TASKS: dict[str, tuple[str, Callable[[TaskInput], Reply]]] = {
    "read-case": ("live", curve),
    "read-growth": ("live", read_growth),
    "read-study": ("live", read_study),
    "check-case": ("checks", curve),
    "table": ("tables", table),
    "convert": ("tables", convert),
    "aircraft": ("checks", aircraft),
    **{
        task.__name__: ("tools", task)
        for task in (report, result, plan, classify, rank, update, fit, grow, study)
    },
}


@functools.cache
def schema() -> dict[str, Any]:
    """The form of each kind of document, and of each task that has options."""
    documents = {"case": Case, "growth": GrowthCase, "study": StudyFile}
    tools = {
        "plan": ScheduleRequest,
        "classify": ClassifyRequest,
        "rank": TornadoRequest,
        "grow": GrowRequest,
        "study-options": StudyForm,
    }
    return describe_forms({**documents, **tools, "fit": Fit, "reading": TableOptionsForm})
