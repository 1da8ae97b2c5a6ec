"""Run a study: one job for each aircraft, on the same workers as a batch."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.text import first_few
from riskengine.decision.jobs.job import Outcome
from riskengine.decision.jobs.run import Journal, run_jobs
from riskengine.decision.study.capacity import best_turns, turn_days
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Refit, Study
from riskengine.decision.study.job import AircraftInputs, AircraftJob, TurnsJob, kept_days
from riskengine.decision.study.options import Campaign
from riskengine.decision.study.request import StudyRequest
from riskengine.decision.study.results import AircraftResult, TurnCosts
from riskengine.model.case import Case
from riskengine.model.sizes.eifs import Eifs

if TYPE_CHECKING:
    import xarray as xr

    from riskengine.decision.study.evidence import Inspected
    from riskengine.decision.study.refit import AutomaticRefit

# A basis is the initial sizes that an answer rests on.
AS_GIVEN, REFITTED = "as given", "refitted"
_MOST_PROBLEMS_SHOWN = 5
_MOST_TAILS_NAMED = 5


def solve_study(
    study: Study,
    request: StudyRequest | None = None,
    *,
    since: xr.Dataset | None = None,
    journal: Journal | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """Solve every aircraft of a study under every option, on each basis.

    Aircraft that `journal` holds are not solved again, unless their inputs have changed. With
    an earlier result as `since`, the result also says what has changed, and `progress` starts
    again for that.
    """
    if since is not None:
        from riskengine.decision.study.changes.comparison import require_comparable, with_changes

        require_comparable(since, study)
        result = solve_study(study, request, journal=journal, progress=progress)
        return with_changes(result, since, progress)

    from riskengine.decision.study.checks import mistakes_in
    from riskengine.decision.study.dataset import StudyCollector
    from riskengine.decision.study.evidence import (
        evidence_diagnostics,
        inspected_locations,
        is_contradicted,
    )
    from riskengine.decision.study.refit import refitted

    request = request or StudyRequest()
    study = request.applied_to(study)
    fleet, mistakes, inspected = (
        study.all_aircraft(),
        mistakes_in(study),
        inspected_locations(study),
    )
    refit = refitted(study, inspected)
    evidence = evidence_diagnostics(inspected, refit.pooled)
    diagnostics = [*study.warnings, *evidence, *mistakes, *refit.diagnostics]
    refits_unasked = study.fleet is not None and study.refit is None and is_contradicted(evidence)
    # By basis, tail and location.
    sizes: dict[str, Mapping[str, Mapping[str, Eifs]]] = {AS_GIVEN: {}}
    if refit.fits:
        sizes[REFITTED] = refit.sizes

    campaigns = _campaigns_under_capacity(study)
    trials = sum(each.covers(aircraft.tail) for each in campaigns.values() for aircraft in fleet)
    total = (len(fleet) + trials) * len(sizes) + len(fleet) * refits_unasked
    runner = _JobRunner(request, journal, progress, total)
    collector = StudyCollector(study, list(sizes), kept_days(study))
    own_studies = _study_of_each(study, fleet)
    for basis, sizes_by_tail in sizes.items():
        inputs = {}
        for aircraft, own in zip(fleet, own_studies, strict=True):
            own_sizes = sizes_by_tail.get(aircraft.tail, {})
            inputs[f"{basis}/{aircraft.tail}"] = AircraftInputs(own, aircraft, own_sizes)
        turns = _share_out_turns(study, inputs, runner)
        collector.add_turns(basis, list(turns.values()))
        jobs = [AircraftJob(name, own, turns[name]) for name, own in inputs.items()]
        for index, outcome in enumerate(runner.in_order(jobs)):
            collector.add(basis, index, AircraftResult.of(outcome))
    automatic = None
    if refits_unasked:
        try:
            automatic = _automatic_refit(study, inspected, runner)
        except InputError as error:
            statement = f"The initial sizes could not be refitted to the findings: {error}"
            diagnostics.append(Diagnostic("automatic-refit-failed", statement))
    return collector.dataset(diagnostics, refit.fits, automatic)


def _automatic_refit(
    study: Study, inspected: Inspected, runner: _JobRunner
) -> AutomaticRefit | None:
    """The fleet with nothing done, as an empty `[refit]` would have it. None if nothing refits."""
    from riskengine.decision.study.refit import AutomaticRefit, refitted

    unaided = study.model_copy(update={"refit": Refit(), "option": (), "adopt": None})
    refit = refitted(unaided, inspected)
    if not refit.fits:
        return None
    jobs = []
    for aircraft, own in zip(study.tails, _study_of_each(unaided, study.tails), strict=True):
        inputs = AircraftInputs(own, aircraft, refit.sizes.get(aircraft.tail, {}))
        jobs.append(AircraftJob(f"automatic refit/{aircraft.tail}", inputs, {}))
    figures = [AircraftResult.of(outcome).options[0].figures for outcome in runner.in_order(jobs)]
    pairs = list(zip(study.tails, figures, strict=True))
    return AutomaticRefit(
        over_limit=[aircraft.tail for aircraft, own in pairs if own.over_limit],
        coming_due=[
            aircraft.tail
            for aircraft, own in pairs
            if not own.over_limit and own.due_day <= study.days
        ],
        expected_failures=sum(own.pof for own in figures),
        fits=refit.fits,
    )


def _study_of_each(study: Study, fleet: Sequence[Aircraft]) -> list[Study]:
    """For each aircraft, the study without whatever its answer does not depend on.

    That is less to send to a worker. It also means that a new title, or a new finding on another
    aircraft, leaves this aircraft's answer in the resume journal standing.
    """
    blank = {"title": "", "reference": "", "date": None, "tables": "[]", "warnings": ()}
    blank["report"] = None
    common = study.model_copy(
        update={**blank, "tails": (), "adopt": None, "accept": None, "method": study.judged_by}
    )
    by_cases: dict[tuple[str, ...], Study] = {}
    studies = []
    for aircraft in fleet:
        names = tuple(sorted({location.case for location in aircraft.locations}))
        if names not in by_cases:
            by_cases[names] = _with_only_cases(common, names)
        studies.append(by_cases[names])
    return studies


def _without_notes(case: Case) -> Case:
    return case.model_copy(update={"report": None}) if case.report else case


def _with_only_cases(study: Study, names: Sequence[str]) -> Study:
    options = []
    for option in study.option:
        changed = {
            name: _without_notes(option.cases[name]) for name in names if name in option.cases
        }
        options.append(option.model_copy(update={"cases": changed}))
    cases = {name: _without_notes(study.cases[name]) for name in names}
    return study.model_copy(update={"cases": cases, "option": tuple(options)})


def _campaigns_under_capacity(study: Study) -> dict[int, Campaign]:
    """By the index of their options."""
    return {
        index: option.campaign
        for index, option in enumerate(study.options)
        if option.campaign and option.campaign.per_month
    }


def _share_out_turns(
    study: Study, inputs: Mapping[str, AircraftInputs], runner: _JobRunner
) -> dict[str, dict[int, int]]:
    """Each aircraft's day in every campaign under capacity, by job name and option index."""
    turns: dict[str, dict[int, int]] = {name: {} for name in inputs}
    for index, campaign in _campaigns_under_capacity(study).items():
        assert study.fleet is not None and campaign.per_month is not None
        names = [name for name, own in inputs.items() if campaign.covers(own.aircraft.tail)]
        last_day = (campaign.by - study.fleet.date).days if campaign.by else -1
        days = turn_days(campaign.per_month, len(names), last_day)
        jobs = [TurnsJob(f"{name}/turns/{index}", inputs[name], index, days) for name in names]
        costs = [TurnCosts.of(outcome) for outcome in runner.in_order(jobs)]
        best = best_turns([each.ground_days for each in costs], [each.pof for each in costs])
        for name, turn in zip(names, best, strict=True):
            turns[name][index] = int(days[turn])
    return turns


class _JobRunner:
    """Runs several rounds of jobs, `total` in all, and counts their progress as one."""

    def __init__(
        self,
        request: StudyRequest,
        journal: Journal | None,
        progress: Callable[[int, int], None] | None,
        total: int,
    ) -> None:
        self._request, self._journal, self._progress = request, journal, progress
        self._done, self._total = 0, total

    def in_order(self, jobs: Sequence[AircraftJob | TurnsJob]) -> Iterator[Outcome]:
        """Each job's outcome, in the jobs' order. One aircraft with no answer fails the study."""
        request = self._request
        outcomes = run_jobs(
            jobs, workers=request.workers, scheduler=request.scheduler, journal=self._journal
        )
        waiting: dict[str, Outcome] = {}
        problems: dict[str, str] = {}
        next_index = 0
        with contextlib.closing(outcomes):
            for outcome in outcomes:
                self._count_one()
                if outcome.problem:
                    problems[outcome.name] = outcome.problem
                elif not problems:
                    waiting[outcome.name] = outcome
                while next_index < len(jobs) and jobs[next_index].name in waiting:
                    yield waiting.pop(jobs[next_index].name)
                    next_index += 1
        if problems:
            failed = [job for job in jobs if job.name in problems]
            raise _failure({job.inputs.aircraft.tail: problems[job.name] for job in failed})

    def _count_one(self) -> None:
        self._done += 1
        if self._progress is not None:
            self._progress(self._done, self._total)


def _failure(problem_by_tail: Mapping[str, str]) -> InputError:
    """One error for all the aircraft that could not be solved."""
    if "" in problem_by_tail:  # A lone location has no tail.
        return InputError(problem_by_tail[""])
    tails_by_problem: dict[str, list[str]] = {}
    for tail, problem in problem_by_tail.items():
        tails_by_problem.setdefault(problem, []).append(tail)
    count = len(problem_by_tail)
    lines = [f"{count:,} aircraft could not be solved, and totals without them would be low:"]
    for problem, tails in list(tails_by_problem.items())[:_MOST_PROBLEMS_SHOWN]:
        lines.append(f"{first_few(tails, _MOST_TAILS_NAMED)}: {problem}")
    return InputError("\n  ".join(lines))
