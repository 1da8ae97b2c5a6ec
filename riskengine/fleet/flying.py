"""One part between events: growth, strength, failure and periodic checks (blocks 4 and 5).

Sizes are piecewise linear in time, so the hazard has a closed form, and the checks that can find
nothing are counted without being simulated. `layout.py` explains the records `run` and `part`.
"""

from __future__ import annotations

import math
from typing import Any

from riskengine.core.jit import inner
from riskengine.fleet.layout import C_CHECK, CORROSION, D_CHECK, NO_LEVEL, SPECIAL

# Checks that fall due within this many hours of each other are one check.
SAME_TIME = 1e-4
# What `fly` returns, in place of a level, when the part breaks.
FAILURE = -2


@inner
def extent_after(run: Any, part: Any, site: int, hours: float) -> float:
    """A crack's length, or the corroded area, after more `hours` (sections 4.1 and 4.2)."""
    now = part.extent[site]
    if site == CORROSION:
        return now + run.area_rate * hours
    grown = hours * part.growth_factor
    slowly = min(max(run.critical_crack - now, 0.0) / part.slow, grown)
    return now + part.slow * slowly + part.fast * (grown - slowly)


@inner
def _hours_to(run: Any, part: Any, site: int, extent: float) -> float:
    """The flight hours until a defect reaches `extent`: the inverse of `extent_after`."""
    now = part.extent[site]
    if extent <= now:
        return 0.0
    if site == CORROSION:
        return (extent - now) / run.area_rate
    slow_until = min(max(run.critical_crack, now), extent)
    return ((slow_until - now) / part.slow + (extent - slow_until) / part.fast) / part.growth_factor


@inner
def cracked_length(part: Any) -> float:
    """The sum of the cracks' lengths."""
    total = 0.0
    for site in range(3):
        if part.present[site]:
            total += part.extent[site]
    return total


@inner
def strength(run: Any, length: float) -> float:
    """Residual strength in g: ultimate, then fail-safe, then level flight (section 4.5)."""
    if length <= run.fail_safe_crack:
        return run.ultimate - (run.ultimate - run.fail_safe) * length / run.fail_safe_crack
    beyond = (length - run.fail_safe_crack) / (run.failure_crack - run.fail_safe_crack)
    return run.fail_safe - (run.fail_safe - 1) * min(beyond, 1.0)


@inner
def time_to_failure(run: Any, part: Any, hours: float) -> tuple[float, float]:
    """The hours to failure (infinite, if past `hours`), and the hazard met (Eqs. 25 to 28).

    The hazard is the rate of loads above the strength S: λ(t) = A exp(b S(t)). S falls in straight
    pieces, which end where a crack turns fast or the summed length reaches the fail-safe one. On
    each piece λ = λ₀ exp(kt), which integrates to λ₀ (exp(kt) − 1) / k. The part fails when the sum
    of those integrals reaches its `hazard_to_failure`.
    """
    elapsed, met, length = 0.0, 0.0, cracked_length(part)
    while True:
        rate, end = 0.0, hours
        for site in range(3):
            if part.present[site]:
                to_critical = _hours_to(run, part, site, run.critical_crack)
                rate += part.growth_factor * (part.slow if elapsed < to_critical else part.fast)
                if elapsed < to_critical:
                    end = min(end, to_critical)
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
        left = max(part.hazard_to_failure - met, 0.0)
        if piece >= left:
            return elapsed + min(math.log1p(k * left / hazard) / k, span), met + left
        elapsed, met = end, met + piece
        if elapsed >= hours and length < run.failure_crack:
            return math.inf, met


@inner
def lowest_level(run: Any, part: Any, site: int, extent: float) -> int:
    """The lowest check that covers a defect. A long internal crack shows outside (5.4, 5.5)."""
    if not part.internal[site]:
        return run.external_level
    if site != CORROSION and extent >= run.emerging_crack:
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
    """Inspect the part as it will be after `hours` more, and return whether anything is found.

    A check includes the lower ones, and each has its own try at every defect (5.1).
    """
    found = False
    for site in range(4):
        if part.present[site]:
            extent = extent_after(run, part, site, hours)
            lowest = SPECIAL if level == SPECIAL else lowest_level(run, part, site, extent)
            for included in range(lowest, level + 1):
                missed = 1 - detection_chance(run, int(site == CORROSION), included, extent)
                # After a miss, the draw over the chance of that miss is again uniform from 0 to 1.
                draw = part.detection_draw[site]
                part.detection_draw[site] = draw / missed if draw < missed else 1.0
            found |= part.detection_draw[site] >= 1
    return found


@inner
def _checks_before(part: Any, level: int, age: float) -> float:
    """How many more checks of one level fall due before `age`."""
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
    factor = run.interval_factor[part.standard] * (run.test_factor if part.closer else 1.0)
    for level in range(C_CHECK, D_CHECK + 1):
        interval = max(run.intervals[level] * factor, run.intervals[1])
        if interval != part.interval[level]:
            part.interval[level] = interval
            part.due[level] = max(part.last[level] + interval, part.age)


@inner
def _first_finding(run: Any, part: Any, until: float) -> tuple[int, float]:
    """The level and age of the first check before `until` that finds something."""
    # No check can find anything before the age `useful`, when a defect first becomes detectable.
    useful = until
    for level in range(4):
        for site in range(4):
            if part.present[site]:
                smallest = run.pod_size[int(site == CORROSION), level, 0]
                if level < lowest_level(run, part, site, 0.0):
                    if level < lowest_level(run, part, site, math.inf):
                        continue
                    smallest = max(smallest, run.emerging_crack)
                useful = min(useful, part.age + _hours_to(run, part, site, smallest))
        skipped = _checks_before(part, level, useful)
        run.upcoming[level] = part.due[level] + skipped * part.interval[level]
    # Take the later checks in order. Those that fall together count as one, of the highest level.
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

    Returns the level of the check that found something, FAILURE or NO_LEVEL.
    """
    outcome, age = NO_LEVEL, max(until, part.age)
    if part.defects:
        to_failure, hazard = time_to_failure(run, part, age - part.age)
        outcome, age = _first_finding(run, part, min(age, part.age + to_failure))
        if outcome != NO_LEVEL:
            hazard = time_to_failure(run, part, age - part.age)[1]
        elif to_failure < math.inf:
            outcome = FAILURE
        part.hazard += hazard
        part.hazard_to_failure -= hazard
        for site in range(4):
            if part.present[site]:
                part.extent[site] = extent_after(run, part, site, age - part.age)
    part.age = age
    count_checks(part, age + 2 * SAME_TIME if outcome >= 0 else age)
    return outcome
