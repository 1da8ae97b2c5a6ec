"""The kernel that turns what inspections find into the cohorts that replace it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.jit import kernel
from riskengine.model.base import Array
from riskengine.solver.quadrature.cohort_kernels import IS_SUBCRITICAL, MASS, SUMS, SURVIVORS
from riskengine.solver.quadrature.physics_kernels import FAILED, FAILS_FIRST, SURVIVED


class Ledger(NamedTuple):
    """A plan's repairs, and the masses booked so far in each population."""

    event_stops: NDArray[np.int64]
    event_kinds: NDArray[np.int64]
    successor: NDArray[np.int64]
    usage_chances: Array
    fitted: Array  # By stop (0 is the build), part, usage, population.
    found: Array  # By part, event, slot (and last, all that was there), population.
    lost: Array  # By event, from 1: parts that would have been found, had they not failed.


@kernel
def book(ledger: Ledger, stop: int, part: int, chances: Array, inspected: Array) -> None:
    """Book, then clear, a cohort's sums. Its factor on time has `chances` given each usage."""
    slots = inspected.shape[1] - 1
    for event in range(inspected.shape[0]):
        for slot in range(slots + 1):
            sums = inspected[event, slot]
            carried = (sums[MASS], sums[IS_SUBCRITICAL], sums[SURVIVED] - sums[FAILS_FIRST])
            successor = ledger.successor[part, ledger.event_kinds[event], min(slot, slots - 1)]
            for usage in range(chances.size if sums[MASS] else 0):
                chance = ledger.usage_chances[usage]
                for population in range(3):
                    amount = chances[usage] * ledger.fitted[stop, part, usage, population]
                    mass = amount * max(carried[population], 0.0)
                    ledger.found[part, event, slot, population] += chance * mass
                    if slot < slots:
                        ledger.fitted[
                            ledger.event_stops[event] + 1, successor, usage, population
                        ] += mass
                    if slot < slots and population == SURVIVORS:
                        ledger.lost[event + 1] += chance * amount * sums[FAILED]
            for index in range(SUMS):
                sums[index] = 0.0
