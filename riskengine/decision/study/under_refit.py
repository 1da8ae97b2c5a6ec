"""What an option's actions achieve if the refitted initial sizes are right, and not the case's.

The actions keep the times that the case gave them, since those are the times that are signed for.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from riskengine.decision.study.evaluation.evaluator import OptionEvaluator
from riskengine.decision.study.inputs import Refit, Study
from riskengine.decision.study.options import Option
from riskengine.decision.study.refit import refitted


class OptionUnderRefit(NamedTuple):
    """A fleet from today to the end date, with the refitted sizes and the actions unchanged."""

    days_within_limit: dict[str, float]
    """For each tail that passes the limit, the day of its last flight within it."""
    expected_failures: float


def option_under_refit(study: Study, option: Option, turns: Mapping[str, int]) -> OptionUnderRefit:
    """Plan each aircraft by its case, and then solve that plan as an empty `[refit]` would.

    `turns` has each tail's day in a campaign under capacity.
    """
    sizes = refitted(study.model_copy(update={"refit": Refit()})).sizes
    days, failures = {}, []
    for aircraft in study.tails:
        as_given = OptionEvaluator(study, aircraft, {})
        plan = as_given.evaluate(option, turns.get(aircraft.tail), only_to_end_date=True).plan
        risk = OptionEvaluator(study, aircraft, sizes.get(aircraft.tail, {})).risk_of(plan)
        failures.append(float(risk.failed_by(plan.end)))
        if (last := plan.due(risk)) < plan.end:
            days[aircraft.tail] = plan.timeline.day_of(last)
    return OptionUnderRefit(days, math.fsum(failures))
