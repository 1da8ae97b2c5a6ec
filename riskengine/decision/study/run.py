"""Run a study: one job for each aircraft, on the batch's workers."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from riskengine.core.errors import InputError
from riskengine.decision.jobs.job import PreparedJob, Solved
from riskengine.decision.jobs.run import Journal, run_jobs
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.options import Option
from riskengine.model.base import Array

if TYPE_CHECKING:
    import xarray as xr

    from riskengine.decision.study.fleet import Aircraft
    from riskengine.model.sizes.eifs import Eifs

BASES = ("as given", "refitted")
_MOST_DAYS_KEPT = 1100
_MOST_PROBLEMS_SHOWN = 5


def kept_days(study: Study) -> Any:
    """The days on which the fleet's risk is kept: every one, or in a long study every few."""
    step = math.ceil(study.days / _MOST_DAYS_KEPT)
    return np.append(np.arange(0, study.days, step), study.days)


@dataclass(frozen=True)
class _AircraftJob:
    """One aircraft under every option; or, with `choices`, its cost on each day of one campaign.

    `turns` holds its day in each campaign under capacity, by the option's place.
    """

    name: str
    study: Study
    aircraft: Aircraft
    sizes: Mapping[str, Eifs]
    turns: Mapping[int, int] = field(default_factory=dict)
    choices: tuple[int, Any] | None = None

    def loaded(self) -> _AircraftJob:
        return self

    def prepared(self) -> PreparedJob:
        records = (self.study, self.aircraft, *self.sizes.values())
        choices = self.choices and (self.choices[0], self.choices[1].tolist())
        asked = (
            f"{[each.model_dump_json() for each in records]} {[*self.sizes]} {self.turns} {choices}"
        )
        return PreparedJob(asked, self._costs if self.choices else self._courses)

    def _costs(self) -> Solved:
        from riskengine.decision.study.capacity import turn_costs
        from riskengine.decision.study.flying import Pilot

        assert self.choices is not None
        pilot, (index, days) = Pilot(self.study, self.aircraft, self.sizes), self.choices
        return Solved(
            {"turns": days.size}, np.ravel(turn_costs(pilot, self.study.options[index], days))
        )

    def _courses(self) -> Solved:
        from riskengine.decision.study.facts import facts_of, misfits
        from riskengine.decision.study.flying import Pilot

        study, pilot = self.study, Pilot(self.study, self.aircraft, self.sizes)
        as_it_is, facts, curves = pilot.fly(Option(name="as it stands")), [], []
        for index, option in enumerate(study.options):
            standing = as_it_is
            try:
                if option.cases and study.holds_from_new(option):
                    keys = {"name", "what_if", "cases", "tails", "locations"}
                    standing = pilot.fly(Option(**{k: v for k, v in option if k in keys}))
                flown = pilot.fly(option, self.turns.get(index))
            except InputError as error:
                raise InputError(f"under {option.name!r}: {error.problem}", error.fix) from None
            facts.append(facts_of(study, self.aircraft, flown, standing))
            flights = flown.line.flights_by(kept_days(study))
            curves += [flown.risk.failed_by(flights), flown.flown_peaks(flights, study.per)]
        return Solved({"options": facts, "warnings": misfits(as_it_is)}, np.ravel(curves))


def _essentials(study: Study) -> Callable[[Aircraft], Study]:
    """Each aircraft's share of a study: all that its answer depends on, and no more."""
    bare = {"title": "", "reference": "", "date": None, "tables": "[]", "warnings": (), "tails": ()}
    common = study.model_copy(update={**bare, "adopt": None, "method": study.judged_by})
    known: dict[frozenset[str], Study] = {}

    def share(aircraft: Aircraft) -> Study:
        names = frozenset(place.case for place in aircraft.locations)
        if names not in known:
            options = tuple(
                o.model_copy(update={"cases": {n: o.cases[n] for n in sorted(names & {*o.cases})}})
                for o in study.option
            )
            cases = {name: study.cases[name] for name in sorted(names)}
            known[names] = common.model_copy(update={"cases": cases, "option": options})
        return known[names]

    return share


class _Rounds:
    """Runs rounds of jobs, and counts their progress as one."""

    def __init__(self, total: int, progress: Callable[[int, int], None] | None, **how: Any) -> None:
        self._total, self._progress, self._how, self._done = total, progress, how, 0

    def in_order(self, jobs: Sequence[_AircraftJob]) -> Iterator[tuple[dict[str, Any], Array]]:
        """Each job's answer, in the jobs' order. One aircraft with no answer fails the study."""
        waiting, problems, place = {}, {}, 0
        with contextlib.closing(run_jobs(jobs, **self._how)) as outcomes:
            for outcome in outcomes:
                self._done += 1
                if self._progress is not None:
                    self._progress(self._done, self._total)
                if outcome.problem:
                    problems[outcome.name] = outcome.problem
                elif not problems:
                    waiting[outcome.name] = outcome
                while place < len(jobs) and jobs[place].name in waiting:
                    yield waiting.pop(jobs[place].name).unpacked()
                    place += 1
        if problems:
            raise _failure(
                [(j.aircraft.tail, problems[j.name]) for j in jobs if j.name in problems]
            )


def _failure(problems: Sequence[tuple[str, str]]) -> InputError:
    from riskengine.core.read_log import names_of

    if not problems[0][0]:
        return InputError(problems[0][1])
    tails: dict[str, list[str]] = {}
    for tail, problem in problems:
        tails.setdefault(problem, []).append(tail)
    lines = [f"{names_of(own, 5)}: {why}" for why, own in tails.items()][:_MOST_PROBLEMS_SHOWN]
    count = f"{len(problems):,} aircraft could not be solved, and totals without them would be low"
    return InputError("\n  ".join((f"{count}:", *lines)))


def _turns(
    study: Study, jobs: Sequence[_AircraftJob], runner: _Rounds
) -> dict[str, dict[int, int]]:
    """Each aircraft's day in every campaign under capacity."""
    from riskengine.decision.study.capacity import best_turns, turn_days

    turns: dict[str, dict[int, int]] = {job.aircraft.tail: {} for job in jobs}
    for index, campaign in enumerate(option.campaign for option in study.options):
        if campaign is None or not campaign.per_month or study.fleet is None:
            continue
        own = [job for job in jobs if campaign.covers(job.aircraft.tail)]
        by = (campaign.by - study.fleet.date).days if campaign.by else -1
        days = turn_days(campaign.per_month, len(own), by)
        trials = [
            _AircraftJob(f"{j.name}/turns/{index}", j.study, j.aircraft, j.sizes, {}, (index, days))
            for j in own
        ]
        costs = np.array([numbers.reshape(2, -1) for _, numbers in runner.in_order(trials)])
        for job, turn in zip(own, best_turns(costs[:, 0], costs[:, 1]), strict=True):
            turns[job.aircraft.tail][index] = int(days[turn])
    return turns


def run_study(
    study: Study,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: Journal | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """Solve every aircraft of a study under every option.

    The dataset has each aircraft's figures by `basis` (the initial sizes as given, and refitted if
    the study asks), `option` and `aircraft`; each option's totals; the fleet's risk by `day`; and
    the actions. It holds the study itself, so it can be rerun alone. `study_options`,
    `study_aircraft` and `study_actions` give its tables.

    `workers`, `scheduler`, `journal` and `progress(done, total)` are as in `classify_batch`.
    """
    from riskengine.decision.study.cautions import cautions
    from riskengine.decision.study.dataset import Collector
    from riskengine.decision.study.refit import refitted

    if not isinstance(study, Study):
        raise InputError(f"a {type(study).__name__} is not a study", "make one with load_study")
    fleet, share = study.all_aircraft(), _essentials(study)
    refit = refitted(study, study.refit) if study.refit else None
    warnings = [*study.warnings, *cautions(study), *(refit.warnings if refit else ())]
    bases: dict[str, Mapping[str, Mapping[str, Eifs]]] = {BASES[0]: {}}
    if refit and refit.fits:
        bases[BASES[1]] = refit.sizes
    planned = [o.campaign for o in study.options if o.campaign and o.campaign.per_month]
    count = len(fleet) + sum(c.covers(aircraft.tail) for c in planned for aircraft in fleet)
    runner = _Rounds(
        count * len(bases), progress, workers=workers, scheduler=scheduler, journal=journal
    )
    collector = Collector(study, list(bases), kept_days(study))
    for basis, sizes in bases.items():
        jobs = [
            _AircraftJob(f"{basis}/{a.tail}", share(a), a, sizes.get(a.tail, {})) for a in fleet
        ]
        turns = _turns(study, jobs, runner)
        jobs = [dataclasses.replace(job, turns=turns[job.aircraft.tail]) for job in jobs]
        for place, (facts, numbers) in enumerate(runner.in_order(jobs)):
            collector.add(basis, place, facts, numbers)
    return collector.dataset(warnings, refit.fits if refit else [])
