"""Planning, classifying, ranking, updating, growing and studying.

Each task builds the request that its command builds, and makes the same call with it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import read_logs_from_json
from riskengine.decision.classification.assessment import assess
from riskengine.decision.classification.request import ClassifyRequest
from riskengine.decision.crack_growth import GrowRequest
from riskengine.decision.crack_growth import grow as grow_crack
from riskengine.decision.planning.no_plan import NoPlanError
from riskengine.decision.planning.request import ScheduleRequest
from riskengine.decision.planning.schedule import find_schedule
from riskengine.decision.sensitivity.drivers import risk_drivers
from riskengine.decision.sensitivity.request import DriversRequest, TornadoRequest
from riskengine.decision.sensitivity.tornado import rank_inputs
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.request import StudyRequest
from riskengine.decision.study.run import solve_study
from riskengine.decision.update import UpdateRequest, update_risk
from riskengine.io.formats.toml import encoding_diagnostics, noting_encoding
from riskengine.io.growth_case import growth_case_from_dict
from riskengine.io.netcdf import load_result
from riskengine.io.paths import locate
from riskengine.io.study import study_from_dict
from riskengine.model.case import Case
from riskengine.model.growth.growth_case import GrowthCase
from riskengine.model.records.base import Record
from riskengine.report.answer import Answer
from riskengine.report.answers.classification import describe_classified
from riskengine.report.answers.inputs.as_typed import label_of
from riskengine.report.answers.schedule import describe_failure
from riskengine.report.answers.study.aircraft import describe_aircraft
from riskengine.report.registry import describe
from riskengine.workbench.processes import in_own_process
from riskengine.workbench.tasks.job import Reply, TaskInput, as_records

_MOST_ROWS_GROWN_HERE = 2_000
_MOST_BARS = 10


class DocumentChange(NamedTuple):
    """One edit for the page to make to the open file."""

    path: list[str | int]
    """The keys that lead to a value. An item of a list is counted from 0."""
    value: Any
    """Its new value, or None to remove it."""


def _changes_for_plan(case: Case, planned: Case, kinds: Sequence[int]) -> Iterator[DocumentChange]:
    """The edits that turn `case` into `planned`, whose inspections `kinds` have new times.

    Only these keys are edited, so that the file keeps its comments and the names of its tables.
    """
    old, new = case.analysis.to_dict(), planned.analysis.to_dict()
    for key in old | new:
        if old.get(key) != new.get(key):
            yield DocumentChange(["analysis", key], new.get(key))
    # The plan keeps the kinds in order, but drops any that it never uses. They are matched from
    # the last, so that removing one does not renumber those that are still to be edited.
    unmatched = list(planned.inspection)
    for index, kind in reversed(list(enumerate(case.inspection))):
        if index not in kinds:
            unmatched.pop()
            continue
        last = unmatched[-1] if unmatched else None
        if last is not None and last == kind.replace(flights=last.flights or [1], hours=None):
            flights = unmatched.pop().to_dict()["flights"]
            yield DocumentChange(["inspection", index, "flights"], flights)
            yield DocumentChange(["inspection", index, "hours"], None)
        else:
            yield DocumentChange(["inspection", index], None)


def plan(job: TaskInput) -> Reply:
    """`riskengine schedule`."""
    case, request = job.case(), job.request(ScheduleRequest)
    try:
        schedule = find_schedule(case, request, job.progress)
    except NoPlanError as error:
        failure = describe_failure(error, case)
        return job.shown(dataclasses.replace(failure, lead=[*failure.lead, str(error)]), case)
    uses = []
    if case.inspection:
        changes = _changes_for_plan(case, schedule.case, request.planned_kinds(case))
        uses.append({"label": "Use this plan", "changes": list(changes)})
    return job.shown(describe(schedule), case, uses=uses)


def classify(job: TaskInput) -> Reply:
    """`riskengine classify`. The form names the risk matrix by its file."""
    case, request = job.case(), ClassifyRequest.from_dict(job.options_with_matrix())
    assessment = assess(case, request, job.progress)
    return job.shown(describe_classified(assessment, case, request), case)


def _with_few_bars(tornado: xr.Dataset) -> Answer:
    """A tornado's answer, whose plot has no more bars than can be read on a small screen."""
    largest = describe(tornado.isel(input=slice(_MOST_BARS)))
    return dataclasses.replace(describe(tornado), sections=largest.sections)


def rank(job: TaskInput) -> Reply:
    """`riskengine sensitivity`. The form's `show` chooses the tornado or the risk drivers."""
    case, options = job.case(), dict(job.options)
    if options.pop("show", None) == "drivers":
        # The form is the tornado's, and its further fields have no meaning for the drivers.
        for key in TornadoRequest.model_fields.keys() - DriversRequest.model_fields.keys():
            options.pop(key, None)
        result = risk_drivers(case, DriversRequest.from_dict(options), job.progress)
        return job.shown(describe(result), case)
    result = rank_inputs(case, TornadoRequest.from_dict(options), job.progress)
    # The page names each input as the form does. The files keep the keys, as the command's do.
    labels = np.array([label_of(case, key) for key in result["input"].values], dtype=object)
    return job.shown(
        describe(result), case, on_screen=_with_few_bars(result.assign_coords(input=labels))
    )


def update(job: TaskInput) -> Reply:
    """`riskengine update`."""
    case = job.case()
    return job.shown(describe(update_risk(case, UpdateRequest(), job.progress)), case)


def _growth_case(job: TaskInput) -> GrowthCase:
    return noting_encoding(growth_case_from_dict(job.data, job.path.parent), job.path)


def read_growth(job: TaskInput) -> Reply:
    """Validate a case that has only what `grow` needs."""
    _growth_case(job)
    return {"diagnostics": as_records(encoding_diagnostics(job.path))}


def grow(job: TaskInput) -> Reply:
    """`riskengine grow`."""
    case, request = _growth_case(job), job.request(GrowRequest)
    if case.law.retardation or len(case.law.block().cycles) > _MOST_ROWS_GROWN_HERE:
        # One call of a kernel may then take minutes, and only ending its process can stop it.
        result = in_own_process(job.progress, grow_crack, case, request)
    else:
        result = grow_crack(case, request)
    return job.shown(describe(result), case)


def _study(job: TaskInput) -> Study:
    opened, _ = study_from_dict(job.data, job.path.parent)
    warnings = (*encoding_diagnostics(job.path), *opened.warnings)
    return opened.model_copy(update={"warnings": warnings})


def read_study(job: TaskInput) -> Reply:
    """Validate a study, and give the units that it takes from its cases."""
    opened = _study(job)
    first_case = next(iter(opened.cases.values()))
    return {
        "units": first_case.units.to_dict(),
        "readLogs": [read_log.summary() for read_log in read_logs_from_json(opened.tables)],
        "diagnostics": as_records(encoding_diagnostics(job.path)),
    }


class StudyForm(Record):
    """What the study's tab asks for, besides the study itself."""

    since: str | None = None
    """The result of an earlier study of this fleet. The answer then says what has changed."""


def study(job: TaskInput) -> Reply:
    """`riskengine study`. The screen lists every aircraft, and the report is the command's."""
    since = job.request(StudyForm).since
    earlier = load_result(locate(job.path.parent, since)) if since else None
    result = solve_study(_study(job), StudyRequest(), since=earlier, progress=job.progress)
    on_screen = describe(result, top=limits.TABLE_ROWS, is_for_screen=True)
    return job.answers.shown(describe(result), on_screen)


class _AircraftRequest(Record):
    answer: str
    """The name under which the study's answer is kept."""
    tail: str


def aircraft(job: TaskInput) -> Reply:
    """One aircraft of a study that has been run: its curve, its findings and its actions."""
    request = job.request(_AircraftRequest)
    answer = job.answers.named(request.answer)
    if answer.kind != "study" or answer.result is None:
        raise InputError("That answer is not a study's", "run the study again")
    return job.answers.shown_once(describe_aircraft(answer.result, request.tail))
