"""From specimens' times to each size: the times that they lack, and how their cracks wander.

Specimen i crosses a stretch of the master curve, of time ΔT, in a time with the mean ΔT / f_i and
the variance θ ΔT / f_i. Its factor f_i lasts, and θ measures its wander (model/wander.py).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array

# A real crack's rate is correlated over a few percent of its life, so its wander over short
# stretches understates that over long ones. It is measured over about this many to a life.
_STRETCHES = 4
_MOST_ROUNDS, _SETTLED = 500, 1e-12


def completed(steps: Array) -> Array:
    """Times from each size to the next, by specimen and size, with each NaN filled in.

    A specimen's missing stretch takes the usual time of that stretch over its own factor. So the
    master curve is not bent where only the fastest specimens go on.
    """
    is_read = ~np.isnan(steps)
    if is_read.all():
        return steps
    read, factors = np.where(is_read, steps, 0.0), np.ones((len(steps), 1))
    for _ in range(_MOST_ROUNDS):
        usual = (read * factors).sum(axis=0) / is_read.sum(axis=0)
        earlier, factors = factors, ((is_read * usual).sum(axis=1) / read.sum(axis=1))[:, None]
        factors /= np.exp(np.log(factors).mean())
        if np.abs(factors / earlier - 1).max() < _SETTLED:
            break
    return np.where(is_read, steps, usual / factors)


class SpecimenTimes(NamedTuple):
    """One specimen's readings."""

    times: Array
    master_times: Array
    """The master curve's time to each of its sizes."""


def wander_time(specimens: list[SpecimenTimes], life: float) -> float | None:
    """θ, in the tests' unit of time, or None if no specimen has a reading between its ends.

    Each specimen's readings are cut into stretches, which are compared with its own mean rate.
    `life` is the whole time of the master curve.
    """
    squares, freedom = 0.0, 0
    for times, master in specimens:
        count = max(round(_STRETCHES * (master[-1] - master[0]) / life), 2)
        targets = np.linspace(master[0], master[-1], count + 1)
        nearest = np.interp(targets, master, np.arange(master.size)).round().astype(int)
        ends = np.unique([0, *nearest, master.size - 1])
        if ends.size == 2 < master.size:
            ends = np.array([0, master.size // 2, master.size - 1])
        taken, usual = np.diff(times[ends]), np.diff(master[ends])
        expected = usual * taken.sum() / usual.sum()
        squares += float(np.sum((taken - expected)[usual > 0] ** 2 / expected[usual > 0]))
        freedom += int(np.count_nonzero(usual > 0)) - 1
    if not freedom:
        return None
    # The master curve was fitted to these specimens, which takes up one specimen's freedom.
    return squares / freedom * len(specimens) / (len(specimens) - 1)
