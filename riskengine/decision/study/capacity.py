"""A campaign under capacity: which aircraft takes which turn.

Each aircraft's risk depends on its own turn alone, so the best plan is a linear assignment.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.errors import InputError
from riskengine.decision.study.flying import Pilot
from riskengine.decision.study.inputs import DAYS_IN_A_YEAR
from riskengine.decision.study.options import Option
from riskengine.model.base import Array

# An aircraft is solved for at most this many turns before it is due. The rest are interpolated.
SOLVED_TURNS = 12
_MOST_PAIRS = 20_000_000
_LEAST_CHANCE = 1e-300


def turn_days(per_month: float, aircraft: int, by: int) -> NDArray[np.int64]:
    """The days of evenly spaced turns from today: all up to day `by`, and enough for everyone."""
    gap = DAYS_IN_A_YEAR / 12 / per_month
    count = max(aircraft, math.ceil((by + 1) / gap - 1e-9))
    if count * aircraft > _MOST_PAIRS:
        fix = "give an earlier by, or none"
        raise InputError(
            f"has {count:,} turns for {aircraft:,} aircraft", fix, "campaign.per_month"
        )
    return np.floor(gap * np.arange(count) + 1e-9).astype(np.int64)


def turn_costs(pilot: Pilot, option: Option, days: NDArray[np.int64]) -> tuple[Array, Array]:
    """An aircraft's days on the ground, and its chance of failure, if its turn is on each day."""
    distinct, place = np.unique(days, return_inverse=True)
    unaided = pilot.fly(option.model_copy(update={"campaign": None}), is_brief=True)
    due, line = unaided.due, unaided.line
    waits = np.zeros(distinct.size)
    is_late = (due < line.flights_by(distinct)) | ((due == line.today) & (distinct > 0))
    if option.campaign and option.campaign.ground and is_late.any():
        waits[is_late] = distinct[is_late] - line.day_of(due)
    # The chance is smooth in the day, but for corners where waiting starts and the study ends.
    kinds = 2 * (distinct > pilot.study.days) + (waits > 0)
    chances = np.empty(distinct.size)
    for kind in np.unique(kinds):
        own = distinct[kinds == kind]
        count = 1 if kind > 1 else min(own.size, SOLVED_TURNS)
        solved = own[np.linspace(0, own.size - 1, count).round().astype(int)]
        known = [pilot.fly(option, int(day), is_brief=True).chance_of_failure for day in solved]
        logs = np.log(np.maximum(known, _LEAST_CHANCE))
        chances[kinds == kind] = np.exp(np.interp(own, solved, logs))
    return waits[place], chances[place]


def best_turns(waits: ArrayLike, chances: ArrayLike) -> NDArray[np.int64]:
    """Each aircraft's turn: fewest days on the ground in all, and then fewest failures.

    Days come first, since the lowest risk of all is to leave the fleet on the ground.
    """
    from scipy.optimize import linear_sum_assignment

    days, risk = np.array(waits, dtype=float), np.array(chances, dtype=float)
    risk -= risk.min(axis=1, keepdims=True)
    rows, turns = linear_sum_assignment(days)
    # Dual prices mark the pairs that any plan of fewest days may use. Adding the two costs would
    # lose the small risks in rounding.
    slack, is_needed = _slack(days, turns)
    cost = np.where(slack < 0.5, risk / max(risk.max(), _LEAST_CHANCE), np.inf)
    if is_needed.any() and (spare := days.shape[1] - rows.size):
        cost = np.vstack([cost, np.tile(np.where(is_needed, np.inf, 0.0), (spare, 1))])
    return np.asarray(linear_sum_assignment(cost)[1][: rows.size], dtype=np.int64)


def _slack(cost: Array, turns: NDArray[np.int64]) -> tuple[Array, NDArray[np.bool_]]:
    """Reduced costs at an optimal assignment, and the turns that every optimal one fills."""
    moves = cost - cost[np.arange(turns.size), turns, None]
    prices = np.zeros(cost.shape[1])
    while True:
        lower = np.minimum(prices, (moves + prices[turns, None]).min(axis=0))
        if np.array_equal(lower, prices):
            return moves + prices[turns, None] - prices, prices < -0.5
        prices = lower
