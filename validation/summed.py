"""`lincoln` and `freudenthal` on cells of one flight, with toughness at any spacing.

It shares no numerical code with the solver. It is quick enough for long lives, and takes cases
with one curve, a critical size, one kind of inspection and no scatter.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine import Case

# The hazard is averaged over this many points in a flight, which places a cutoff's step.
_POINTS = 4
_MOST_SUM = 600.0


def summed_risk(case: Case, toughness_step: float) -> np.ndarray:
    """SFPOF by the two methods and by report flight, with toughness `toughness_step` sd apart."""
    part, load, (kind,) = case.original_part(), case.flight_load(), case.inspection
    curve, horizon = part.curve, case.horizon
    end = float(curve.age(part.critical_crack))
    # Cell i holds the ages from edges[i] on. A part born at flight b in cell i is in slot i − b.
    count = math.ceil(end - curve.ages[0]) + horizon
    edges = end + np.arange(-count, horizon + 2)
    sizes = np.minimum(curve.size(edges), part.critical_crack)
    found, missed = kind.outcomes((sizes[1:] + sizes[:-1]) / 2)
    inside = curve.size(edges[:count, None] + (np.arange(_POINTS) + 0.5) / _POINTS)
    alpha, ceiling = part.strength.alpha(inside), part.strength.ceiling(inside)

    def born(size) -> np.ndarray:
        bounds = sizes[: count + 1]
        masses = size.masses(bounds)
        for value, share in size.atoms():
            # Shared between the two cells whose middles are nearest.
            place = float(curve.age(value)) - edges[0] - 0.5
            masses[int(place) : int(place) + 2] += share * np.array([1 - place % 1, place % 1])
        return masses

    def flown(
        lift: np.ndarray, amounts: list[float] | None
    ) -> tuple[list[np.ndarray], list[float]]:
        """The slots before each report flight, with each birth's mass raised by `lift`."""
        slots, seen, made = first * lift, [], []
        for flight in sorted({*stops, *reports}):
            if flight in reports:
                seen.append(slots)
            if flight in stops:
                made.append(slots @ found[flight : flight + count])
                slots = slots * missed[flight : flight + count]
                slots[:-flight] += (amounts or made)[len(made) - 1] * (repair * lift)[flight:]
        return seen, made

    first, repair = born(part.size), born(kind.repair)
    stops, reports = (
        {flight for flight, _ in case.inspection_events()},
        case.report_flights().tolist(),
    )
    # Too few fail for the survivors' repairs to differ from everything's in the digits compared.
    everything, amounts = flown(np.ones(count), None)
    scores = np.arange(-9.5, 7, toughness_step)
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    risks, alive = np.zeros((2, len(reports))), np.zeros(len(reports))
    for toughness, weight in zip(part.strength.toughness.from_score(scores), weights, strict=True):
        strength = np.minimum(toughness / np.maximum(alpha, 1e-30), ceiling)
        fails = np.append(load.exceedance(strength).mean(axis=1), np.ones(horizon + 1))
        sums = np.cumsum(-np.log1p(-np.minimum(fails, 1 - 1e-16)))
        before = np.exp(-np.append(0.0, sums[:-1]))
        lifted = flown(np.exp(np.minimum(sums[:count], _MOST_SUM)), amounts)[0]
        for column, flight in enumerate(reports):
            own = slice(flight, flight + count)
            risks[0, column] += weight * everything[column] @ fails[own]
            risks[1, column] += weight * lifted[column] @ (fails * before)[own]
            alive[column] += weight * lifted[column] @ before[own]
    return risks / [np.ones(len(reports)), alive]
