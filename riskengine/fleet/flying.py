"""One part between events: growth, strength, failure and periodic checks (blocks 4 and 5).

Sizes are piecewise linear in time, so the hazard has a closed form, and the checks that can find
nothing are counted without being visited.
"""

from __future__ import annotations

import math
from typing import Any

from riskengine.core.jit import inner
from riskengine.fleet.layout import C_CHECK, CORROSION, D_CHECK, NO_LEVEL, SPECIAL

# Checks that fall due within this many hours of each other are one check.
SAME_TIME = 1e-4
BROKE = -2


@inner
def extent_after(run: Any, part: Any, place: int, hours: float) -> float:
    """A crack's length, or the corroded area, after more `hours` (sections 4.1 and 4.2)."""
    now = part.extent[place]
    if place == CORROSION:
        return now + run.area_rate * hours
    grown = hours * part.boost
    slowly = min(max(run.critical_crack - now, 0.0) / part.slow, grown)
    return now + part.slow * slowly + part.fast * (grown - slowly)


@inner
def _hours_to(run: Any, part: Any, place: int, extent: float) -> float:
    now = part.extent[place]
    if extent <= now:
        return 0.0
    if place == CORROSION:
        return (extent - now) / run.area_rate
    knee = min(max(run.critical_crack, now), extent)
    return ((knee - now) / part.slow + (extent - knee) / part.fast) / part.boost


@inner
def cracked_length(part: Any) -> float:
    """The sum of the cracks' lengths."""
    total = 0.0
    for place in range(3):
        if part.present[place]:
            total += part.extent[place]
    return total


@inner
def strength(run: Any, length: float) -> float:
    """Residual strength in g: ultimate, then fail-safe, then level flight (section 4.5)."""
    if length <= run.fail_safe_crack:
        return run.ultimate - (run.ultimate - run.fail_safe) * length / run.fail_safe_crack
    beyond = (length - run.fail_safe_crack) / (run.failure_crack - run.fail_safe_crack)
    return run.fail_safe - (run.fail_safe - 1) * min(beyond, 1.0)


@inner
def bear_loads(run: Any, part: Any, hours: float) -> tuple[float, float]:
    """The hours to failure (infinite, if past `hours`), and the hazard met (Eqs. 25 to 28).

    On each straight piece of S(t) the hazard is λ₀·exp(kt), whose integral is inverted exactly.
    """
    elapsed, met, length = 0.0, 0.0, cracked_length(part)
    while True:
        rate, end = 0.0, hours
        for place in range(3):
            if part.present[place]:
                knee = _hours_to(run, part, place, run.critical_crack)
                rate += part.boost * (part.slow if elapsed < knee else part.fast)
                if elapsed < knee:
                    end = min(end, knee)
        if rate == 0:
            return math.inf, 0.0
        if length >= run.failure_crack:
            return elapsed, met
        corner = run.fail_safe_crack if length < run.fail_safe_crack else run.failure_crack
        start = strength(run, length)
        k = run.slope * (strength(run, corner) - start) / (corner - length) * rate
        k = max(k, 1e-100)
        span = end - elapsed
        if (corner - length) / rate <= span:
            span = (corner - length) / rate
            end, length = elapsed + span, corner
        else:
            length += rate * span
        hazard = math.exp(run.log_exceedances + run.slope * start)
        piece = hazard * math.expm1(k * span) / k
        left = max(part.endurance - met, 0.0)
        if piece >= left:
            return elapsed + min(math.log1p(k * left / hazard) / k, span), met + left
        elapsed, met = end, met + piece
        if elapsed >= hours and length < run.failure_crack:
            return math.inf, met


@inner
def lowest_level(run: Any, part: Any, place: int, extent: float) -> int:
    """The lowest check that covers a defect. A long internal crack shows outside (5.4, 5.5)."""
    if not part.internal[place]:
        return run.external_level
    if place != CORROSION and extent >= run.emerging_crack:
        return min(run.external_level, run.internal_level)
    return run.internal_level


@inner
def detection_chance(run: Any, kind: int, level: int, extent: float) -> float:
    """The POD of a crack (`kind` 0) or of corrosion (1), with D-level sampling."""
    low, high = 0, run.pod_points[kind, level] - 1
    if extent < run.pod_size[kind, level, 0]:
        return 0.0
    chance = run.pod_chance[kind, level, high]
    if extent < run.pod_size[kind, level, high]:
        while high - low > 1:
            middle = (low + high) >> 1
            if run.pod_size[kind, level, middle] <= extent:
                low = middle
            else:
                high = middle
        left, right = run.pod_size[kind, level, low], run.pod_size[kind, level, high]
        below, above = run.pod_chance[kind, level, low], run.pod_chance[kind, level, high]
        chance = below + (above - below) * (extent - left) / (right - left)
    return chance * run.sampling if level == D_CHECK else chance


@inner
def inspect(run: Any, part: Any, level: Any, hours: float) -> bool:
    """Inspect after more `hours`; a check includes the lower ones (5.1). Is anything found?"""
    found = False
    for place in range(4):
        if part.present[place]:
            extent = extent_after(run, part, place, hours)
            lowest = SPECIAL if level == SPECIAL else lowest_level(run, part, place, extent)
            for included in range(lowest, level + 1):
                missed = 1 - detection_chance(run, int(place == CORROSION), included, extent)
                part.luck[place] = part.luck[place] / missed if part.luck[place] < missed else 1.0
            found |= part.luck[place] >= 1
    return found


@inner
def _checks_before(part: Any, level: int, age: float) -> float:
    return max(math.ceil((age - SAME_TIME - part.due[level]) / part.interval[level]), 0)


@inner
def count_checks(part: Any, age: float) -> None:
    """Count the checks that fell due before `age`, and move their clocks on."""
    for level in range(4):
        if part.due[level] < age:
            count = _checks_before(part, level, age)
            if count > 0:
                part.checks[level] += count
                part.due[level] += count * part.interval[level]
                part.last[level] = part.due[level] - part.interval[level]


@inner
def set_intervals(run: Any, part: Any) -> None:
    """Apply the intervals now in force. A check that they make overdue is done at once."""
    factor = run.stretch[part.standard] * (run.test_factor if part.closer else 1.0)
    for level in range(C_CHECK, D_CHECK + 1):
        interval = max(run.intervals[level] * factor, run.intervals[1])
        if interval != part.interval[level]:
            part.interval[level] = interval
            part.due[level] = max(part.last[level] + interval, part.age)


@inner
def _first_finding(run: Any, part: Any, until: float) -> tuple[int, float]:
    """The level and age of the first check before `until` that finds something."""
    useful = until
    for level in range(4):
        for place in range(4):
            if part.present[place]:
                smallest = run.pod_size[int(place == CORROSION), level, 0]
                if level < lowest_level(run, part, place, 0.0):
                    if level < lowest_level(run, part, place, math.inf):
                        continue
                    smallest = max(smallest, run.emerging_crack)
                useful = min(useful, part.age + _hours_to(run, part, place, smallest))
        skipped = _checks_before(part, level, useful)
        run.upcoming[level] = part.due[level] + skipped * part.interval[level]
    while True:
        age = min(min(run.upcoming[0], run.upcoming[1]), min(run.upcoming[2], run.upcoming[3]))
        if age >= until - SAME_TIME:
            return NO_LEVEL, until
        highest = 0
        for level in range(4):
            if run.upcoming[level] <= age + SAME_TIME:
                run.upcoming[level] += part.interval[level]
                highest = level
        if inspect(run, part, highest, max(age - part.age, 0.0)):
            return highest, max(age, part.age)


@inner
def fly(run: Any, part: Any, until: float) -> int:
    """Fly on to the age `until`, or to a finding or a failure before it.

    Returns the level of the check that found something, BROKE or NO_LEVEL.
    """
    outcome, age = NO_LEVEL, max(until, part.age)
    if part.defects:
        to_failure, hazard = bear_loads(run, part, age - part.age)
        outcome, age = _first_finding(run, part, min(age, part.age + to_failure))
        if outcome != NO_LEVEL:
            hazard = bear_loads(run, part, age - part.age)[1]
        elif to_failure < math.inf:
            outcome = BROKE
        part.hazard += hazard
        part.endurance -= hazard
        for place in range(4):
            if part.present[place]:
                part.extent[place] = extent_after(run, part, place, age - part.age)
    part.age = age
    count_checks(part, age + 2 * SAME_TIME if outcome >= 0 else age)
    return outcome
