"""A campaign under capacity: which aircraft takes which turn.

Each aircraft's risk depends on its own turn alone, so the best plan is a linear assignment. The
plan minimises days on the ground first. Minimising risk first would ground every aircraft.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.errors import InputError
from riskengine.decision.aircraft.location import DAYS_IN_A_YEAR
from riskengine.decision.study.options import Option
from riskengine.decision.study.results import TurnCosts
from riskengine.model.records.base import Array

if TYPE_CHECKING:
    from riskengine.decision.study.evaluation.evaluator import OptionEvaluator

# An aircraft is solved for at most this many turns of one stretch. The others are interpolated.
SOLVED_TURNS = 12
# Aircraft times turns: the size of the table of costs.
_MOST_PAIRS = 20_000_000
# Keeps a logarithm or a quotient of chances finite.
_LEAST_CHANCE = 1e-300


def turn_days(per_month: float, aircraft: int, by: int) -> NDArray[np.int64]:
    """The days of evenly spaced turns from today: all up to day `by`, and enough for everyone."""
    gap = DAYS_IN_A_YEAR / 12 / per_month
    count = max(aircraft, math.ceil((by + 1) / gap - 1e-9))
    if count * aircraft > _MOST_PAIRS:
        problem = f"makes {count:,} turns for {aircraft:,} aircraft, which is too many to plan"
        raise InputError(problem, "give an earlier date in by, or none", "campaign.per_month")
    return np.floor(gap * np.arange(count) + 1e-9).astype(np.int64)


def turn_costs(evaluator: OptionEvaluator, option: Option, days: NDArray[np.int64]) -> TurnCosts:
    """What it would mean for an aircraft, if its turn in the campaign were on each of `days`."""
    distinct, index_of_day = np.unique(days, return_inverse=True)
    ground_days = _ground_days(evaluator, option, distinct)
    # The chance of failure is smooth in the day, but for corners where waiting starts and where
    # the study ends. So each stretch between corners is interpolated on its own.
    is_waiting, is_after_end = ground_days > 0, distinct > evaluator.study.days
    pof = np.empty(distinct.size)
    for in_stretch in (~is_waiting, is_waiting):
        # Every turn after the end date gives the same chance, so one solve serves.
        for chosen, most in ((~is_after_end, SOLVED_TURNS), (is_after_end, 1)):
            stretch = in_stretch & chosen
            if stretch.any():
                pof[stretch] = _interpolated_pof(evaluator, option, distinct[stretch], most)
    return TurnCosts(ground_days[index_of_day], pof[index_of_day])


def _ground_days(evaluator: OptionEvaluator, option: Option, days: NDArray[np.int64]) -> Array:
    """For a turn on each day, how long the aircraft would wait after coming due."""
    ground_days = np.zeros(days.size)
    if option.campaign is None or not option.campaign.ground:
        return ground_days
    without_campaign = option.model_copy(update={"campaign": None})
    result = evaluator.evaluate(without_campaign, only_to_end_date=True)
    due, timeline = result.due, result.plan.timeline
    is_late = (due < timeline.flights_by(days)) | ((due == timeline.today) & (days > 0))
    if is_late.any():
        ground_days[is_late] = days[is_late] - timeline.day_of(due)
    return ground_days


def _interpolated_pof(
    evaluator: OptionEvaluator, option: Option, days: NDArray[np.int64], most_solved: int
) -> Array:
    """The chance of failure for a turn on each day: solved on a few, and log-linear between."""
    count = min(days.size, most_solved)
    solved = days[np.linspace(0, days.size - 1, count).round().astype(int)]
    results = (evaluator.evaluate(option, int(day), only_to_end_date=True) for day in solved)
    logs = np.log(np.maximum([each.chance_of_failure for each in results], _LEAST_CHANCE))
    return np.exp(np.interp(days, solved, logs))


def best_turns(ground_days: ArrayLike, pof: ArrayLike) -> NDArray[np.int64]:
    """Each aircraft's turn: fewest days on the ground in all, and then fewest expected failures.

    Both arguments are by aircraft and turn. One assignment with their weighted sum would lose the
    small risks in rounding. So the first minimises days. The second minimises risk, among only
    those pairs of aircraft and turn that some plan of fewest days uses.
    """
    from scipy.optimize import linear_sum_assignment

    days, risk = np.array(ground_days, dtype=float), np.array(pof, dtype=float)
    aircraft, all_turns = days.shape
    _, turns = linear_sum_assignment(days)
    reduced_days, is_always_filled = _reduced_costs(days, turns)
    risk -= risk.min(axis=1, keepdims=True)
    # Days are whole, so a reduced cost under a half is 0.
    cost = np.where(reduced_days < 0.5, risk / max(risk.max(), _LEAST_CHANCE), np.inf)
    if is_always_filled.any() and all_turns > aircraft:
        # Dummy aircraft take up the spare turns, and may not take one that must be filled.
        dummy = np.where(is_always_filled, np.inf, 0.0)
        cost = np.vstack([cost, np.tile(dummy, (all_turns - aircraft, 1))])
    _, turns = linear_sum_assignment(cost)
    return np.asarray(turns[:aircraft], dtype=np.int64)


def _reduced_costs(cost: Array, turns: NDArray[np.int64]) -> tuple[Array, NDArray[np.bool_]]:
    """The reduced costs at an optimal assignment, and the turns that every optimal one fills.

    By complementary slackness, an assignment is optimal if it uses only pairs of reduced cost 0,
    and fills every turn whose dual price is negative. The prices are the shortest paths over
    moves of one aircraft from its turn to another, found by Bellman–Ford relaxation.
    """
    cost_of_move = cost - cost[np.arange(turns.size), turns, None]
    prices = np.zeros(cost.shape[1])
    while True:
        through_move = cost_of_move + prices[turns, None]
        lower = np.minimum(prices, through_move.min(axis=0))
        if np.array_equal(lower, prices):
            return through_move - prices, prices < -0.5
        prices = lower
