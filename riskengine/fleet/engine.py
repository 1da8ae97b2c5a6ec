"""One element across the whole fleet, from the first delivery to the last retirement.

It is a discrete-event simulation. Each aircraft works out the time of its own next event, and the
earliest is taken. When the fleet's rules change, every aircraft is flown up to that time, and works
out its next event again. The functions share these arguments:

run    A record of `layout.RUN`: the element's inputs, the fleet's state and the tallies.
parts  A record of `layout.PART` for each aircraft, and a spare one for trial flights.
queue  A binary tree. Each leaf is an aircraft's next event, and each other node is the earlier of
       its two children. So queue[1] is the earliest of all.
log    A row of `layout.LOG_COLUMNS` for each event.

Blocks and sections, such as (5.10), are those of FAA-RD-78-29, Volume II.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from riskengine.core.jit import inner, kernel
from riskengine.fleet import defects, flying, layout, policy
from riskengine.fleet.layout import CORROSION, D_CHECK, NO_LEVEL, SPECIAL

# As plain integers, these would make numba compile a step once for each value.
_FLEET = _NONE = np.int64(-1)
_EVENT = np.arange(len(layout.EVENTS))


@inner
def _log_event(run: Any, log: Any, code: Any, index: Any, level: Any, value: float) -> None:
    """Count an event, and write it in the log if there is room."""
    if run.logged < log.shape[0]:
        row = log[run.logged]
        row[0], row[1], row[2], row[3], row[4] = run.now, index, code, level, value
    run.logged += 1


@inner
def _schedule(queue: Any, index: int, time: float) -> None:
    """Set the time of an aircraft's next event, and update the minima above it."""
    node = queue.size // 2 + index
    while node and queue[node] != time:
        queue[node] = time
        time = min(time, queue[node ^ 1])
        node >>= 1


@inner
def _next_event_age(run: Any, part: Any) -> float:
    """The age of the part's next event, other than a finding or a failure."""
    age = min(run.service_life, part.start[defects.next_crack(part)])
    age = min(age, min(part.next_damage, part.next_corrosion))
    if part.standard < run.retrofit:
        age = min(age, part.due[D_CHECK])
    if part.standard == 0 and not part.closer:
        age = min(age, run.closer_age)
    return max(age, part.age)


@inner
def _look_ahead(run: Any, parts: Any, queue: Any, index: int) -> None:
    """Queue an aircraft's next event. A copy is flown, in case a finding or failure is sooner."""
    part = parts[index]
    age = _next_event_age(run, part)
    if part.defects:
        parts[run.aircraft] = part
        flying.fly(run, parts[run.aircraft], age)
        age = parts[run.aircraft].age
    _schedule(queue, index, part.delivered + age)


@inner
def _apply_rules(run: Any, parts: Any, queue: Any) -> None:
    """Apply new intervals or a retrofit to every aircraft, from now on and not in its past."""
    for index in range(run.first_high_time, run.deliveries):
        part = parts[index]
        if part.flying:
            flying.fly(run, part, min(run.now - part.delivered, run.service_life))
            flying.set_intervals(run, part)
            _look_ahead(run, parts, queue, index)


@inner
def _install(run: Any, part: Any, standard: int) -> None:
    """Fit a new part of `standard`, which returns to that standard's intervals (6.1)."""
    run.population[part.standard] -= 1
    run.population[standard] += 1
    part.standard, part.closer = standard, 0
    defects.fit(run, part)
    flying.set_intervals(run, part)
    if standard:
        run.installations += 1
        run.cost[layout.MODIFICATION_COST] += run.installation[min(standard - 1, 1)]


@inner
def _deliver(run: Any, part: Any, index: int) -> None:
    """Put a new aircraft into service, with a part of the standard that is in production."""
    part.identity = defects.subkey(run.key, 2 * index)
    part.hazard_to_failure = -math.log(defects.uniform(part.identity))
    part.age = part.hazard = 0.0
    part.flying, part.standard = 1, 0
    for level in range(4):
        part.interval[level] = part.due[level] = run.intervals[level]
        part.last[level] = part.checks[level] = 0.0
    run.deliveries += 1
    run.in_service += 1
    run.population[0] += 1
    _install(run, part, run.built)


@inner
def _withdraw(run: Any, parts: Any, index: int) -> None:
    """Delete an aircraft from the fleet (5.10), and add up its life."""
    part = parts[index]
    part.flying = 0
    run.in_service -= 1
    run.population[part.standard] -= 1
    run.lifetime_hours -= run.service_life - part.age
    run.flight_hours += part.age
    run.hazard += part.hazard
    for site in range(4):
        run.never_found[int(site == CORROSION)] += part.present[site]
    for level in range(min(run.internal_level, run.external_level), 4):
        run.checks[level] += part.checks[level]
        run.cost[layout.CHECK_COST] += part.checks[level] * run.check_cost[level]
    # If it was one of the oldest aircraft, the next oldest takes its place among them.
    if index <= run.last_high_time:
        run.last_high_time += 1
        while run.last_high_time < run.deliveries and not parts[run.last_high_time].flying:
            run.last_high_time += 1
    while run.first_high_time < run.deliveries and not parts[run.first_high_time].flying:
        run.first_high_time += 1


@inner
def _repair_or_modify(run: Any, part: Any, log: Any, index: int, level: Any) -> None:
    """Record what was found, then repair the part, or modify it if that is pending (block 6)."""
    for site in range(4):
        kind, extent = int(site == CORROSION), part.extent[site]
        if part.present[site] and part.detection_draw[site] >= 1:
            run.found[kind, level] += 1
            run.size_sum[kind, level] += extent
            decades = math.log10(max(extent, 1e-30)) - layout.FIRST_DECADE
            size_bin = min(max(int(decades * layout.BINS_PER_DECADE), 0), layout.SIZE_BINS - 1)
            run.size_counts[kind, level, size_bin] += 1
            _log_event(run, log, _EVENT[layout.CRACK_FOUND + kind], index, level, extent)
        elif part.present[site]:
            run.removed_unseen[kind] += 1
    if index <= run.last_high_time:
        run.quiet_since = max(run.quiet_since, run.now)
    if part.standard < run.retrofit:
        _install(run, part, run.retrofit)
        _log_event(run, log, _EVENT[layout.MODIFIED], index, level, float(part.standard))
    else:
        defects.repair(run, part)
        run.repairs += 1
        run.repair_bill += run.repair_cost[level]
        run.cost[layout.REPAIR_COST] += run.repair_cost[level]
        _log_event(run, log, _EVENT[layout.REPAIRED], index, level, run.repair_cost[level])


@inner
def _shorten(run: Any, log: Any, standard: int) -> None:
    """Shorten the C and D intervals, and log it if they changed."""
    if policy.shorten(run, standard):
        run.shortenings += 1
        interval = run.intervals[D_CHECK] * run.interval_factor[standard]
        _log_event(run, log, _EVENT[layout.SHORTENED], _FLEET, _NONE, interval)


@inner
def _inspect_fleet(run: Any, parts: Any, log: Any) -> None:
    """A special inspection, whose findings may shorten the intervals once more (7.2 to 7.5)."""
    run.special_inspections += 1
    run.cost[layout.SPECIAL_COST] += run.in_service * run.check_cost[SPECIAL]
    standard_to_shorten, level = -1, np.int64(SPECIAL)
    for index in range(run.first_high_time, run.deliveries):
        part = parts[index]
        if part.flying and part.defects:
            flying.fly(run, part, min(run.now - part.delivered, run.service_life))
            flying.set_intervals(run, part)
            if flying.inspect(run, part, level, 0.0):
                criterion = policy.criterion_met(run, part)
                if policy.FAIL_SAFE_CRACK <= criterion <= policy.LARGE_CRACKS:
                    standard_to_shorten = max(standard_to_shorten, part.standard)
                _repair_or_modify(run, part, log, index, level)
    if standard_to_shorten >= 0:
        _shorten(run, log, standard_to_shorten)


@inner
def _respond(run: Any, parts: Any, log: Any, index: int, level: int) -> bool:
    """Act on a finding at a periodic check (blocks 6 to 8). Returns whether the rules changed."""
    part = parts[index]
    standard, criterion = part.standard, policy.criterion_met(run, part)
    _repair_or_modify(run, part, log, index, level)
    if criterion != policy.NO_CRITERION:
        run.triggers[criterion] += 1
        _log_event(run, log, _EVENT[layout.SPECIAL_CALLED], _FLEET, _NONE, criterion + 1.0)
        _shorten(run, log, standard)
        _inspect_fleet(run, parts, log)
        run.strength_lost[standard] = 0.0
        flying.set_intervals(run, part)
    if part.standard == standard and policy.modification_pays(run, part):
        if standard < run.designed:
            run.mandatory = 1
            run.ready_at = min(run.ready_at, run.now + run.lead_time)
            _log_event(run, log, _EVENT[layout.RETROFIT], _FLEET, _NONE, float(run.designed))
        else:
            policy.develop(run, layout.BY_SERVICE, True)
            _log_event(run, log, _EVENT[layout.DECIDED], _FLEET, _NONE, run.mean_life[run.designed])
    return criterion != policy.NO_CRITERION


@inner
def _take_scheduled_event(run: Any, part: Any, log: Any, index: int) -> None:
    """Act on the event that `_next_event_age` found, unless it is retirement."""
    site = defects.next_crack(part)
    if part.standard < run.retrofit and part.due[D_CHECK] <= part.age:
        flying.count_checks(part, part.age + 2 * flying.SAME_TIME)
        _repair_or_modify(run, part, log, index, np.int64(D_CHECK))
    elif part.start[site] <= part.age:
        defects.start_crack(run, part, site)
        run.cracks[part.cause[site]] += 1
        _log_event(run, log, layout.CRACKED + part.cause[site], index, _NONE, part.slow)
    elif part.next_damage <= part.age:
        # Damage starts the next crack at once, unless every site is cracked already.
        if part.start[site] < math.inf:
            part.start[site], part.cause[site] = part.age, layout.SERVICE_DAMAGE
        defects.project_damage(run, part)
    elif part.next_corrosion <= part.age:
        if not part.present[CORROSION]:
            run.corrosion += 1
            loss = defects.start_corrosion(run, part)
            _log_event(run, log, _EVENT[layout.CORRODED], index, _NONE, loss)
        defects.project_corrosion(run, part)
    elif part.standard == 0 and not part.closer and run.closer_age <= part.age:
        part.closer = 1
        run.closer_inspections += 1
        flying.set_intervals(run, part)
        _log_event(run, log, _EVENT[layout.CLOSER], index, _NONE, part.interval[D_CHECK])


@inner
def _take_aircraft_event(run: Any, parts: Any, queue: Any, log: Any) -> bool:
    """Fly the aircraft whose event is next, and act on it. Returns whether the rules changed."""
    node = 1
    while node < queue.size // 2:
        left = 2 * node
        node = left + 1 if queue[left + 1] < queue[left] else left
    index = node - queue.size // 2
    part, changed = parts[index], False
    outcome = flying.fly(run, part, _next_event_age(run, part))
    if outcome == flying.FAILURE:
        run.failures += 1
        if part.hazard_to_failure > 1e-12:
            # It reached the length that breaks in level flight. That certain failure adds 1.
            part.hazard += 1
        _log_event(run, log, _EVENT[layout.FAILED], index, _NONE, flying.cracked_length(part))
    elif outcome != NO_LEVEL:
        changed = _respond(run, parts, log, index, outcome)
    elif part.age < run.service_life:
        _take_scheduled_event(run, part, log, index)
    else:
        _log_event(run, log, _EVENT[layout.RETIRED], index, _NONE, flying.cracked_length(part))
    if outcome == flying.FAILURE or part.age >= run.service_life:
        _withdraw(run, parts, index)
        _schedule(queue, index, np.float64(math.inf))
    else:
        _look_ahead(run, parts, queue, index)
    return changed


@inner
def _begin(run: Any, parts: Any) -> None:
    """Reset the fleet's state for a new element, and draw that element's average life."""
    run.designed = run.built = run.retrofit = run.mandatory = 0
    run.deliveries = run.in_service = run.first_high_time = 0
    run.now = run.flown = run.repair_bill = run.billed_from = 0.0
    run.test_at = run.ready_at = run.closer_age = math.inf
    run.lifetime_hours = run.aircraft * run.service_life
    run.last_high_time = min(run.high_time_count, run.aircraft) - 1
    run.quiet_since = parts[run.last_high_time].delivered
    for standard in range(layout.STANDARDS):
        run.interval_factor[standard] = 1.0
        run.strength_lost[standard] = run.population[standard] = 0.0
    run.mean_life[0] = policy.design_life(run, run.designed)
    if run.mean_life[0] < run.test_goal * run.service_life:  # Eqs. 14 to 16
        run.test_at = run.test_start + run.mean_life[0] / run.test_acceleration


@kernel
def simulate_elements(runs: Any, parts: Any, queue: Any, log: Any, keys: Any) -> None:
    """Simulate one element for each of `keys`, and add what happens to the tallies of `runs[0]`."""
    run = runs[0]
    for key in keys:
        run.key = key
        _begin(run, parts)
        _log_event(run, log, _EVENT[layout.DESIGNED], _FLEET, _NONE, run.mean_life[0])
        while run.in_service or run.deliveries < run.aircraft:
            index, review, changed = run.deliveries, policy.review_time(run), False
            delivery = parts[index].delivered if index < run.aircraft else math.inf
            time = min(min(delivery, queue[1]), min(min(run.test_at, run.ready_at), review))
            run.flown += run.in_service * max(time - run.now, 0.0)
            run.now = max(time, run.now)
            # Whichever is due: a delivery, the test's failure, a modification becoming ready, an
            # aircraft's own event, or else the review that may extend the intervals.
            if time == delivery:
                _deliver(run, parts[index], index)
                _log_event(run, log, _EVENT[layout.DELIVERED], index, _NONE, float(run.built))
                _look_ahead(run, parts, queue, index)
            elif time == run.test_at:
                life, run.test_at, changed = run.mean_life[0], math.inf, True
                run.closer_age = run.closer_at * life
                _log_event(run, log, _EVENT[layout.TEST_FAILED], _FLEET, _NONE, life)
                if run.designed == 0:
                    policy.develop(run, layout.BY_TEST, life < run.service_life)
                    _log_event(run, log, _EVENT[layout.DECIDED], _FLEET, _NONE, run.mean_life[1])
            elif time == run.ready_at:
                run.built, run.ready_at = run.designed, math.inf
                if run.mandatory:
                    run.retrofit, changed = run.built, True
                    run.repair_bill, run.billed_from = 0.0, run.flown
                _log_event(run, log, _EVENT[layout.READY], _FLEET, _NONE, float(run.built))
            elif time == queue[1]:
                changed = _take_aircraft_event(run, parts, queue, log)
            elif policy.extend(run, parts):
                run.extensions += 1
                interval, changed = run.intervals[D_CHECK] * run.interval_factor[run.designed], True
                _log_event(run, log, _EVENT[layout.EXTENDED], _FLEET, _NONE, interval)
            if changed:
                _apply_rules(run, parts, queue)
