"""Small studies whose answers are known another way: in closed form, or by trying every plan."""

from __future__ import annotations

import datetime
import itertools
import math
from typing import Any

import numpy as np
import pandas as pd

from riskengine import Case, sfpof
from riskengine.decision.study.inputs import Study
from riskengine.io.study import load_study

TODAY = datetime.date(2026, 1, 1)
POD = {"distribution": "lognormal", "median": 0.03, "sigma": 0.5}
REPAIR = {"distribution": "lognormal", "median": 0.001, "sigma": 0.5}
INSPECTING = {"pod": POD, "repair": REPAIR}
STEADY_CRACK, TOUGHNESS, SCALE = 0.04, 12.0, 1.3
# With flights of two hours, this rate is one flight a day.
DAILY = 730.5
# Tail, hours, and the hours of a clear inspection. Two are soon due, and one is over the limit.
SMALL_FLEET = (
    ("A", 500, None),
    ("B", 880, None),
    ("C", 800, None),
    ("D", 1000, 700),
    ("E", 1000, None),
)


def later(days: int) -> datetime.date:
    """A date, from today."""
    return TODAY + datetime.timedelta(days=days)


def _case(**sections: Any) -> Case:
    base = {"units": {"length": "in", "stress": "ksi"}, "usage": {"hours_per_flight": 2.0}}
    return Case(**{**base, "analysis": {"methods": ["lincoln"], "flights": 1000}, **sections})


def steady_location(chance: float) -> float:
    """The Gumbel location at which the steady crack fails with this chance on each flight."""
    return TOUGHNESS / math.sqrt(math.pi * STEADY_CRACK) + SCALE * math.log(-math.log1p(-chance))


def steady_case(chance: float, **sections: Any) -> Case:
    """A crack that never grows, so that every flight fails with the same `chance`."""
    stress = {"distribution": "gumbel", "location": steady_location(chance), "scale": SCALE}
    return _case(
        eifs=STEADY_CRACK,
        growth={"law": "exponential", "rate": 0.0, "time": "flights"},
        max_stress={**stress, "per": "flight"},
        strength={"toughness": TOUGHNESS, "beta": 1.0},
        **sections,
    )


def growing_case(**sections: Any) -> Case:
    """A part that reaches a risk of 1e-7 in about 450 flights."""
    own = {
        "eifs": {"distribution": "lognormal", "median": 0.002, "sigma": 0.6},
        "growth": {"time": "flights", "table": [[0, 0.0001], [1150, 0.1], [1480, 1.0]]},
        "max_stress": {"distribution": "gumbel", "location": 18, "scale": 1.2, "per": "flight"},
        "strength": {"toughness": {"distribution": "normal", "mean": 40, "sd": 2}, "beta": 1.1},
    }
    return _case(**{**own, **sections})


def fleet_study(
    case: Case, rows: Any, *options: Any, days: int = 200, fleet: Any = (), **keys: Any
) -> Study:
    """A study of `rows` of (tail, hours, hours when last found clear), or of a DataFrame."""
    if not isinstance(rows, pd.DataFrame):
        cells = [(tail, hours, seen, "NCF" if seen else "") for tail, hours, seen in rows]
        rows = pd.DataFrame(cells, columns=["Tail", "Hours", "Last inspection (h)", "Finding"])
    section = {"table": rows, "date": TODAY, "until": later(days), "hours_per_year": DAILY}
    section |= {"pod": POD, "sizing_sd": 0.005, "repair": REPAIR, **dict(fleet)}
    named = [{"name": f"option {n}", **option} for n, option in enumerate(options, start=1)]
    return load_study({"case": case, "limit": 1e-7, "fleet": section, "option": named, **keys})


def every_flight(hours: float, seen: float | None, last: int, **sections: Any) -> tuple[Any, Any]:
    """One aircraft's SFPOF and chance of having failed, indexed by flight, from a plain case."""
    history = {"hours": hours, "pod": POD, "inspection": [{"hours": seen}] if seen else []}
    analysis = {"methods": ["lincoln", "freudenthal"], "report_flights": list(range(1, last + 1))}
    result = sfpof(growing_case(history=history, analysis=analysis, **sections))
    return np.append(0, result["sfpof"].values[0]), np.append(0, result["cumulative_pof"].values)


def best_of_all(turns: list[int], days: int, ground: bool) -> tuple[int, float, dict[str, int]]:
    """Of every way to give SMALL_FLEET these turns: the best's days on the ground, expected
    failures and turns. Each aircraft flies once a day, and the limit is 1e-7."""
    costs = {}
    for tail, hours, seen in SMALL_FLEET:
        today = hours // 2
        risk, _ = every_flight(hours, seen, today + days + 1)
        over = np.flatnonzero(risk[today + 1 :] > 1e-7)
        for turn in turns:
            flown = min(turn, over[0]) if ground and over.size else turn
            end = today + days - (turn - flown)
            kind = {"flights": [today + int(flown)], **INSPECTING}
            _, failed = every_flight(hours, seen, int(end), inspection=[kind])
            costs[tail, turn] = (turn - flown, (failed[end] - failed[today]) / (1 - failed[today]))
    tails = [tail for tail, _, _ in SMALL_FLEET]
    plans = (
        dict(zip(tails, order, strict=True)) for order in itertools.permutations(turns, len(tails))
    )
    totals = ((*np.sum([costs[pair] for pair in plan.items()], axis=0), plan) for plan in plans)
    waited, failures, plan = min(totals, key=lambda total: total[:2])
    return int(waited), float(failures), plan
