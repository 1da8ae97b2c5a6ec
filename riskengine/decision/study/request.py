"""The options of `study`, which the command, the workbench and `run_study` share."""

from __future__ import annotations

from collections.abc import Mapping

from riskengine.core.spelling import option
from riskengine.decision.jobs.request import JobsRequest
from riskengine.decision.study.inputs import Limit, Study
from riskengine.model.analysis import Method
from riskengine.model.case import Case
from riskengine.model.records.base import Number
from riskengine.model.records.request import with_analysis


class StudyRequest(JobsRequest):
    """What to change in a study for one run, and where to run it."""

    limit: Limit | None = None
    """The highest risk allowed, in the study's own unit. By default, the study's limit."""
    method: Method | None = None
    """The SFPOF method that the limit applies to. By default, the study's."""
    tolerance: Number | None = None
    """The relative numerical error to aim for. By default, each case's own."""
    adopt: str | None = None
    """The option whose actions are listed, by its name or its number from 1."""

    def applied_to(self, study: Study) -> Study:
        """The study, with this request's values in place of its own."""
        changes: dict[str, object] = {}
        if self.limit is not None:
            changes["limit"] = self.limit
        if self.method is not None:
            changes["method"] = self.method
        if self.tolerance is not None:
            changes["cases"] = self._with_tolerance(study.cases)
            changes["option"] = [
                each.replace(cases=self._with_tolerance(each.cases)) for each in study.option
            ]
        if changes:
            study = study.replace(**changes)
        if self.adopt is not None:
            study = study.adopting(self.adopt, option("adopt"))
        return study

    def _with_tolerance(self, cases: Mapping[str, Case]) -> dict[str, Case]:
        return {name: with_analysis(case, tolerance=self.tolerance) for name, case in cases.items()}
