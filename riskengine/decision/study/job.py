"""The two jobs that a study gives its workers, each about one aircraft."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from riskengine.decision.jobs.job import PreparedJob, Solved
from riskengine.decision.study.capacity import turn_costs
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study
from riskengine.model.sizes.eifs import Eifs

if TYPE_CHECKING:
    from riskengine.decision.study.evaluation.evaluator import OptionEvaluator

_MOST_DAYS_KEPT = 1100


def kept_days(study: Study) -> NDArray[np.int64]:
    """The days on which the fleet's risk is kept: every one, or in a long study every few."""
    step = math.ceil(study.days / _MOST_DAYS_KEPT)
    return np.append(np.arange(0, study.days, step), study.days)


class AircraftInputs(NamedTuple):
    """All that one aircraft's answer depends on."""

    study: Study
    """The study, without the other aircraft and their cases."""
    aircraft: Aircraft
    sizes: Mapping[str, Eifs]
    """Its refitted initial sizes, by location. A location that is not here keeps its case's."""

    def as_text(self) -> str:
        """Text that changes whenever any of these inputs does."""
        sizes = {name: eifs.model_dump_json() for name, eifs in self.sizes.items()}
        return self.study.model_dump_json() + self.aircraft.model_dump_json() + json.dumps(sizes)

    def evaluator(self) -> OptionEvaluator:
        # A run that only resumes never imports the solver.
        from riskengine.decision.study.evaluation.evaluator import OptionEvaluator

        return OptionEvaluator(self.study, self.aircraft, self.sizes)


@dataclass(frozen=True)
class AircraftJob:
    """Solve one aircraft under every option. Its answer is an `AircraftResult`."""

    name: str
    inputs: AircraftInputs
    turns: Mapping[int, int]
    """Its day in each campaign under capacity, by the option's index."""

    def loaded(self) -> Self:
        return self

    def prepared(self) -> PreparedJob:
        return PreparedJob(f"{self.inputs.as_text()} {self.turns}", self._solve)

    def _solve(self) -> Solved:
        from riskengine.decision.study.evaluation.summary import aircraft_result

        days = kept_days(self.inputs.study)
        return aircraft_result(self.inputs.evaluator(), self.turns, days).packed()


@dataclass(frozen=True)
class TurnsJob:
    """Try one aircraft on each turn of a campaign under capacity. Its answer is `TurnCosts`."""

    name: str
    inputs: AircraftInputs
    option_index: int
    days: NDArray[np.int64]
    """The day of each turn."""

    def loaded(self) -> Self:
        return self

    def prepared(self) -> PreparedJob:
        asked = f"{self.inputs.as_text()} {self.option_index} {self.days.tolist()}"
        return PreparedJob(asked, self._solve)

    def _solve(self) -> Solved:
        option = self.inputs.study.options[self.option_index]
        return turn_costs(self.inputs.evaluator(), option, self.days).packed()
