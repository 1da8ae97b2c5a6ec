"""What the fleet's managers decide: intervals, special inspections and modifications.

These are blocks 2, 7 and 8, and section 5.7, of FAA-RD-78-29, Volume II. `layout.py` explains the
records `run` and `part`.
"""

from __future__ import annotations

import math
from typing import Any

from riskengine.core.jit import inner
from riskengine.fleet import layout
from riskengine.fleet.defects import normal, subkey, uniform
from riskengine.fleet.flying import SAME_TIME, cracked_length, extent_after, lowest_level, strength
from riskengine.fleet.layout import C_CHECK, D_CHECK

# The criteria for a special inspection (section 7.1), as indices of `layout.CRITERIA`.
FAIL_SAFE_CRACK, LARGE_CRACKS, MANY_CRACKS = range(3)
NO_CRITERION = -1


@inner
def design_life(run: Any, standard: int) -> float:
    """A standard's actual average life (sections 1.5, 2.4, 2.5, 8.6 and 8.7)."""
    if standard == 0 and run.actual_life > 0:
        return run.actual_life
    if standard > 0 and run.tested:
        return run.predicted_life
    key, improved = subkey(run.key, 2 * standard + 1), min(standard, 1)
    score = normal(uniform(key), uniform(subkey(key, standard)))
    return run.predicted_life * math.exp(run.ratio_mu[improved] + run.ratio_sigma[improved] * score)


@inner
def develop(run: Any, reason: int, mandatory: bool) -> None:
    """Start on a modification. A `mandatory` one is also fitted to aircraft in service."""
    run.cost[layout.MODIFICATION_COST] += run.tooling[min(run.designed, 1)]
    run.modifications[reason] += 1
    run.designed += 1
    run.mean_life[run.designed] = design_life(run, run.designed)
    run.ready_at = run.now + run.lead_time
    run.mandatory = mandatory


@inner
def criterion_met(run: Any, part: Any) -> int:
    """The first of section 7.1's criteria for a special inspection that a finding meets.

    1. A crack that was found is longer than the fail-safe length.
    2. By the next check, the cracks would have taken `large_loss` of the fail-safe strength.
    3. The strength lost to all the cracks found is `fleet_loss` of it, for each aircraft delivered.

    It also adds this part's lost strength to the total that criterion 3 uses.
    """
    longest, longest_found = 0, -1.0
    for site in range(3):
        if part.present[site]:
            if not part.present[longest] or part.extent[site] > part.extent[longest]:
                longest = site
            if part.detection_draw[site] >= 1:
                longest_found = max(longest_found, part.extent[site])
    if longest_found < 0:
        return NO_CRITERION
    length = cracked_length(part)
    run.strength_lost[part.standard] += run.ultimate - strength(run, length)
    if longest_found > run.fail_safe_crack:
        return FAIL_SAFE_CRACK
    level = min(max(lowest_level(run, part, longest, part.extent[longest]), C_CHECK), D_CHECK)
    growth = extent_after(run, part, longest, part.interval[level]) - part.extent[longest]
    if run.ultimate - strength(run, length + growth) >= run.large_loss * run.fail_safe:
        return LARGE_CRACKS
    if run.strength_lost[part.standard] >= run.fleet_loss * run.fail_safe * run.deliveries:
        return MANY_CRACKS
    return NO_CRITERION


@inner
def shorten(run: Any, standard: int) -> bool:
    """Shorten the C and D intervals of `standard` and older ones. Returns whether its own did."""
    before = run.interval_factor[standard]
    for older in range(standard + 1):
        shortest = run.intervals[1] / run.intervals[D_CHECK]
        run.interval_factor[older] = max(run.interval_factor[older] * run.shorten_factor, shortest)
    run.quiet_since = max(run.quiet_since, run.now)
    return run.interval_factor[standard] < before


@inner
def review_time(run: Any) -> float:
    """When the high-time aircraft will have flown a whole D interval with nothing found."""
    if run.extend_factor == 1:
        return math.inf
    # A D check that falls just as the interval ends belongs to it, so the review comes after.
    return (
        run.quiet_since
        + run.intervals[D_CHECK] * run.interval_factor[run.designed]
        + 10 * SAME_TIME
    )


@inner
def extend(run: Any, parts: Any) -> bool:
    """Extend the intervals, if the high-time aircraft are all of the newest standard (5.7)."""
    run.quiet_since = run.now
    high_time_count = 0
    for index in range(run.first_high_time, min(run.last_high_time + 1, run.deliveries)):
        if parts[index].flying:
            if parts[index].standard != run.designed:
                return False
            high_time_count += 1
    if high_time_count:
        run.interval_factor[run.designed] *= run.extend_factor
    return high_time_count > 0


@inner
def modification_pays(run: Any, part: Any) -> bool:
    """Whether a modification costs less per flight hour than going on without it (Eq. 48).

    its cost / the hours left to fly ≤ repairs / the hours flown + added inspection cost per hour

    `part` has just been repaired. Its intervals give the added inspection cost.
    """
    under_way = run.mandatory and run.designed > run.built
    if under_way or run.designed == layout.STANDARDS - 1:
        return False
    to_fly, flown = run.lifetime_hours - run.flown, run.flown - run.billed_from
    if to_fly <= 0 or flown <= 0:
        return False
    if part.standard < run.designed:
        # A better design exists, for new aircraft only. What is left to decide is its retrofit.
        outlay = run.installation[0] * (run.in_service - run.population[run.designed])
    else:
        later = min(run.designed, 1)
        aircraft = run.in_service + run.aircraft - run.deliveries
        outlay = run.tooling[later] + run.installation[later] * aircraft
    inspection = 0.0
    for level in range(C_CHECK, D_CHECK + 1):
        inspection += run.check_cost[level] * (1 / part.interval[level] - 1 / run.intervals[level])
    return outlay / to_fly <= run.repair_bill / flown + max(inspection, 0.0)
