"""One element across the whole fleet, from the first delivery to the last retirement.

Each aircraft looks ahead to its next event, and `queue` (a binary tree of minima) orders those.
When the fleet's rules change, every aircraft is flown up to that time and looks ahead again.
`parts` has one record for each aircraft, and a last one for looking ahead.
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
def _note(run: Any, log: Any, code: Any, index: Any, level: Any, value: float) -> None:
    if run.logged < log.shape[0]:
        row = log[run.logged]
        row[0], row[1], row[2], row[3], row[4] = run.now, index, code, level, value
    run.logged += 1


@inner
def _schedule(queue: Any, index: int, time: float) -> None:
    node = queue.size // 2 + index
    while node and queue[node] != time:
        queue[node] = time
        time = min(time, queue[node ^ 1])
        node >>= 1


@inner
def _next_stop(run: Any, part: Any) -> float:
    """The age of the next event that no check decides."""
    age = min(run.service_life, part.start[defects.next_crack(part)])
    age = min(age, min(part.next_damage, part.next_corrosion))
    if part.standard < run.retrofit:
        age = min(age, part.due[D_CHECK])
    if part.standard == 0 and not part.closer:
        age = min(age, run.closer_age)
    return max(age, part.age)


@inner
def _look_ahead(run: Any, parts: Any, queue: Any, index: int) -> None:
    part = parts[index]
    age = _next_stop(run, part)
    if part.defects:
        parts[run.aircraft] = part
        flying.fly(run, parts[run.aircraft], age)
        age = parts[run.aircraft].age
    _schedule(queue, index, part.delivered + age)


@inner
def _apply_rules(run: Any, parts: Any, queue: Any) -> None:
    """Bring each aircraft up to now first: a new rule must not reach into its past."""
    for index in range(run.first_leader, run.deliveries):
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
    part.identity = defects.subkey(run.key, 2 * index)
    part.endurance = -math.log(defects.uniform(part.identity))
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
    run.unflown -= run.service_life - part.age
    run.flight_hours += part.age
    run.hazard += part.hazard
    for place in range(4):
        run.never_found[int(place == CORROSION)] += part.present[place]
    for level in range(min(run.internal_level, run.external_level), 4):
        run.checks[level] += part.checks[level]
        run.cost[layout.CHECK_COST] += part.checks[level] * run.check_cost[level]
    if index <= run.last_leader:
        run.last_leader += 1
        while run.last_leader < run.deliveries and not parts[run.last_leader].flying:
            run.last_leader += 1
    while run.first_leader < run.deliveries and not parts[run.first_leader].flying:
        run.first_leader += 1


@inner
def _put_right(run: Any, part: Any, log: Any, index: int, level: Any) -> None:
    """Record what was found, then repair the part, or modify it if that is pending (block 6)."""
    for place in range(4):
        kind, extent = int(place == CORROSION), part.extent[place]
        if part.present[place] and part.luck[place] >= 1:
            run.found[kind, level] += 1
            run.size_sum[kind, level] += extent
            decades = math.log10(max(extent, 1e-30)) - layout.FIRST_DECADE
            size_bin = min(max(int(decades * layout.BINS_PER_DECADE), 0), layout.SIZE_BINS - 1)
            run.size_counts[kind, level, size_bin] += 1
            _note(run, log, _EVENT[layout.CRACK_FOUND + kind], index, level, extent)
        elif part.present[place]:
            run.removed_unseen[kind] += 1
    if index <= run.last_leader:
        run.quiet_since = max(run.quiet_since, run.now)
    if part.standard < run.retrofit:
        _install(run, part, run.retrofit)
        _note(run, log, _EVENT[layout.MODIFIED], index, level, float(part.standard))
    else:
        defects.repair(run, part)
        run.repairs += 1
        run.repair_bill += run.repair_cost[level]
        run.cost[layout.REPAIR_COST] += run.repair_cost[level]
        _note(run, log, _EVENT[layout.REPAIRED], index, level, run.repair_cost[level])


@inner
def _shorten(run: Any, log: Any, standard: int) -> None:
    if policy.shorten(run, standard):
        run.shortenings += 1
        interval = run.intervals[D_CHECK] * run.stretch[standard]
        _note(run, log, _EVENT[layout.SHORTENED], _FLEET, _NONE, interval)


@inner
def _inspect_fleet(run: Any, parts: Any, log: Any) -> None:
    """A special inspection, whose findings may shorten the intervals once more (7.2 to 7.5)."""
    run.special_inspections += 1
    run.cost[layout.SPECIAL_COST] += run.in_service * run.check_cost[SPECIAL]
    alarming, level = -1, np.int64(SPECIAL)
    for index in range(run.first_leader, run.deliveries):
        part = parts[index]
        if part.flying and part.defects:
            flying.fly(run, part, min(run.now - part.delivered, run.service_life))
            flying.set_intervals(run, part)
            if flying.inspect(run, part, level, 0.0):
                if 0 <= policy.criterion_met(run, part) <= 1:
                    alarming = max(alarming, part.standard)
                _put_right(run, part, log, index, level)
    if alarming >= 0:
        _shorten(run, log, alarming)


@inner
def _respond(run: Any, parts: Any, log: Any, index: int, level: int) -> bool:
    """Act on a finding at a periodic check (blocks 6 to 8). Have the fleet's rules changed?"""
    part = parts[index]
    standard, criterion = part.standard, policy.criterion_met(run, part)
    _put_right(run, part, log, index, level)
    if criterion != policy.NO_CRITERION:
        run.triggers[criterion] += 1
        _note(run, log, _EVENT[layout.SPECIAL_CALLED], _FLEET, _NONE, criterion + 1.0)
        _shorten(run, log, standard)
        _inspect_fleet(run, parts, log)
        run.strength_lost[standard] = 0.0
        flying.set_intervals(run, part)
    if part.standard == standard and policy.modification_pays(run, part):
        if standard < run.designed:
            run.mandatory = 1
            run.ready_at = min(run.ready_at, run.now + run.lead_time)
            _note(run, log, _EVENT[layout.RETROFIT], _FLEET, _NONE, float(run.designed))
        else:
            policy.develop(run, layout.BY_SERVICE, True)
            _note(run, log, _EVENT[layout.DECIDED], _FLEET, _NONE, run.mean_life[run.designed])
    return criterion != policy.NO_CRITERION


@inner
def _meet_stop(run: Any, part: Any, log: Any, index: int) -> None:
    """Take one of the events that `_next_stop` lists, short of retirement."""
    place = defects.next_crack(part)
    if part.standard < run.retrofit and part.due[D_CHECK] <= part.age:
        flying.count_checks(part, part.age + 2 * flying.SAME_TIME)
        _put_right(run, part, log, index, np.int64(D_CHECK))
    elif part.start[place] <= part.age:
        defects.start_crack(run, part, place)
        run.cracks[part.cause[place]] += 1
        _note(run, log, layout.CRACKED + part.cause[place], index, _NONE, part.slow)
    elif part.next_damage <= part.age:
        if part.start[place] < math.inf:
            part.start[place], part.cause[place] = part.age, layout.SERVICE_DAMAGE
        defects.project_damage(run, part)
    elif part.next_corrosion <= part.age:
        if not part.present[CORROSION]:
            run.corrosion += 1
            loss = defects.start_corrosion(run, part)
            _note(run, log, _EVENT[layout.CORRODED], index, _NONE, loss)
        defects.project_corrosion(run, part)
    elif part.standard == 0 and not part.closer and run.closer_age <= part.age:
        part.closer = 1
        run.closer_inspections += 1
        flying.set_intervals(run, part)
        _note(run, log, _EVENT[layout.CLOSER], index, _NONE, part.interval[D_CHECK])


@inner
def _take_aircraft_event(run: Any, parts: Any, queue: Any, log: Any) -> bool:
    """Fly the aircraft whose event is next. Have the fleet's rules changed?"""
    node = 1
    while node < queue.size // 2:
        node = 2 * node + (queue[2 * node + 1] < queue[2 * node])
    index = node - queue.size // 2
    part, changed = parts[index], False
    outcome = flying.fly(run, part, _next_stop(run, part))
    if outcome == flying.BROKE:
        run.failures += 1
        if part.endurance > 1e-12:
            # No load broke it before level flight did: a certain failure, which counts as 1.
            part.hazard += 1
        _note(run, log, _EVENT[layout.FAILED], index, _NONE, flying.cracked_length(part))
    elif outcome != NO_LEVEL:
        changed = _respond(run, parts, log, index, outcome)
    elif part.age < run.service_life:
        _meet_stop(run, part, log, index)
    else:
        _note(run, log, _EVENT[layout.RETIRED], index, _NONE, flying.cracked_length(part))
    if outcome == flying.BROKE or part.age >= run.service_life:
        _withdraw(run, parts, index)
        _schedule(queue, index, np.float64(math.inf))
    else:
        _look_ahead(run, parts, queue, index)
    return changed


@inner
def _begin(run: Any, parts: Any) -> None:
    run.designed = run.built = run.retrofit = run.mandatory = 0
    run.deliveries = run.in_service = run.first_leader = 0
    run.now = run.flown = run.repair_bill = run.billed_from = 0.0
    run.test_at = run.ready_at = run.closer_age = math.inf
    run.unflown = run.aircraft * run.service_life
    run.last_leader = min(run.leaders, run.aircraft) - 1
    run.quiet_since = parts[run.last_leader].delivered
    for standard in range(layout.STANDARDS):
        run.stretch[standard] = 1.0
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
        _note(run, log, _EVENT[layout.DESIGNED], _FLEET, _NONE, run.mean_life[0])
        while run.in_service or run.deliveries < run.aircraft:
            index, review, changed = run.deliveries, policy.review_time(run), False
            delivery = parts[index].delivered if index < run.aircraft else math.inf
            time = min(min(delivery, queue[1]), min(min(run.test_at, run.ready_at), review))
            run.flown += run.in_service * max(time - run.now, 0.0)
            run.now = max(time, run.now)
            if time == delivery:
                _deliver(run, parts[index], index)
                _note(run, log, _EVENT[layout.DELIVERED], index, _NONE, float(run.built))
                _look_ahead(run, parts, queue, index)
            elif time == run.test_at:
                life, run.test_at, changed = run.mean_life[0], math.inf, True
                run.closer_age = run.closer_at * life
                _note(run, log, _EVENT[layout.TEST_FAILED], _FLEET, _NONE, life)
                if run.designed == 0:
                    policy.develop(run, layout.BY_TEST, life < run.service_life)
                    _note(run, log, _EVENT[layout.DECIDED], _FLEET, _NONE, run.mean_life[1])
            elif time == run.ready_at:
                run.built, run.ready_at = run.designed, math.inf
                if run.mandatory:
                    run.retrofit, changed = run.built, True
                    run.repair_bill, run.billed_from = 0.0, run.flown
                _note(run, log, _EVENT[layout.READY], _FLEET, _NONE, float(run.built))
            elif time == queue[1]:
                changed = _take_aircraft_event(run, parts, queue, log)
            elif policy.extend(run, parts):
                run.extensions += 1
                interval, changed = run.intervals[D_CHECK] * run.stretch[run.designed], True
                _note(run, log, _EVENT[layout.EXTENDED], _FLEET, _NONE, interval)
            if changed:
                _apply_rules(run, parts, queue)
