"""The records that the compiled simulation works on, and the codes in them.

Compiled code cannot take the fleet's pydantic records, so `records.py` copies them into numpy
structured arrays. Times are in flight hours, lengths in inches, areas in square inches, strengths
in g and costs in dollars. Sections and equations are those of FAA-RD-78-29, Volume II.

part      One element on one aircraft.
site      A place in a part for one defect. Sites 0 to 2 hold cracks, and site 3 corrosion.
standard  A version of the element's design: 0 is the original, and each modification adds 1.
level     A kind of check, as an index of `LEVELS`.
"""

from __future__ import annotations

import numpy as np

from riskengine.fleet.programmes import MOST_POD_ROWS

LEVELS = ("A", "B", "C", "D", "special")
C_CHECK, D_CHECK, SPECIAL = 2, 3, 4
NO_LEVEL = -1

# The site that holds corrosion.
CORROSION = 3
CAUSES = ("fatigue", "production defect", "service damage")
FATIGUE, PRODUCTION_DEFECT, SERVICE_DAMAGE = range(3)
DEFECTS = ("crack", "corrosion")
CRITERIA = ("fail-safe crack", "large cracks", "many cracks")
REASONS = ("fatigue test", "service")
BY_TEST, BY_SERVICE = range(2)
COSTS = ("checks", "special inspections", "repairs", "modifications")
CHECK_COST, SPECIAL_COST, REPAIR_COST, MODIFICATION_COST = range(4)

# The most standards: the original design, and its modifications.
STANDARDS = 32
# Each part has its own sequence of random numbers for each of this many purposes (`defects.py`).
PURPOSES = 5
POD_POINTS = 2 * MOST_POD_ROWS

# Sizes at detection are counted in bins of a fifth of a decade, from 0.01. The end bins are open.
SIZE_BINS, BINS_PER_DECADE, FIRST_DECADE = 25, 5, -2

EVENTS = (
    "design life",
    "delivered",
    "fatigue crack",
    "production-defect crack",
    "service-damage crack",
    "corrosion",
    "crack found",
    "corrosion found",
    "repaired",
    "modified",
    "failed",
    "retired",
    "fatigue test failed",
    "closer inspection",
    "modification decided",
    "retrofit decided",
    "modification ready",
    "special inspection",
    "intervals shortened",
    "intervals extended",
)
DESIGNED, DELIVERED, CRACKED = 0, 1, 2  # CRACKED + cause
CORRODED, CRACK_FOUND, CORROSION_FOUND, REPAIRED, MODIFIED, FAILED, RETIRED = range(5, 12)
TEST_FAILED, CLOSER, DECIDED, RETROFIT, READY, SPECIAL_CALLED, SHORTENED, EXTENDED = range(12, 20)
# `code` is an index of EVENTS. docs/reference/saife-inputs.md gives the `value` of each event.
LOG_COLUMNS = ("time", "aircraft", "code", "level", "value")


def _fields(kind: str, names: str, *shape: int) -> list[tuple[str, str, tuple[int, ...]]]:
    """Fields of one numpy type and shape, from their names with spaces between."""
    return [(name, kind, shape) for name in names.split()]


# One element on one aircraft. Times are ages of the aircraft, except `delivered`.
PART = np.dtype(
    [
        # The simulation's time at delivery, the age reached, and the age when this part was fitted.
        *_fields("f8", "delivered age fitted"),
        # This part's own slow and fast growth rates, and the factor on both that corrosion causes.
        *_fields("f8", "slow fast growth_factor"),
        # The ages at which service damage and corrosion will next occur.
        *_fields("f8", "next_damage next_corrosion"),
        # The part fails once it has met a cumulative hazard that is drawn at delivery. These are
        # what is left of that draw, and the hazard met so far.
        *_fields("f8", "hazard_to_failure hazard"),
        # Whether it is in service, its standard, whether it is inspected more closely after a
        # failed fatigue test, and how many defects it has.
        *_fields("i8", "flying standard closer defects"),
        # The random keys of this aircraft's element, and of the part now fitted.
        *_fields("u8", "identity key"),
        # By purpose: how far it has got through its random numbers.
        *_fields("u8", "drawn", PURPOSES),
        # By crack site: when its next crack will start, the share of that life which corrosion has
        # taken, and the crack's cause.
        *_fields("f8", "start life_lost", 3),
        *_fields("i8", "cause", 3),
        # By site: the defect's length or area. Its `detection_draw` is one uniform number, which
        # each check divides by the chance of a miss. The defect is found when that reaches 1.
        *_fields("f8", "extent detection_draw", 4),
        # By site: whether it has a defect, and whether that began inside the structure.
        *_fields("i8", "present internal", 4),
        # By level, A to D: the interval in force, the last and the next check, and the checks done.
        *_fields("f8", "interval last due checks", 4),
    ],
    align=True,
)

# What is counted. `result.py` gives the meaning and the axes of each.
TALLIES = [
    *_fields("f8", "corrosion failures hazard flight_hours repairs installations"),
    *_fields("f8", "special_inspections shortenings extensions closer_inspections"),
    *_fields("f8", "cracks triggers", 3),
    *_fields("f8", "removed_unseen never_found modifications", 2),
    *_fields("f8", "checks cost", 4),
    *_fields("f8", "found size_sum", 2, 5),
]

# One element across the fleet: its inputs, the fleet's state, and what has been counted.
RUN = np.dtype(
    [
        # Inputs. Most are named as in `Fleet`, `Programme` and `Element`: see `records.py`.
        *_fields("i8", "aircraft most_cracks internal_level external_level tested high_time_count"),
        *_fields("f8", "service_life predicted_life actual_life inverse_shape scale_per_mean"),
        *_fields("f8", "growth_scatter slow_growth fast_growth critical_crack emerging_crack"),
        *_fields("f8", "fail_safe_crack failure_crack ultimate fail_safe log_exceedances slope"),
        *_fields("f8", "production_defect defect_scale defect_shape defect_threshold damage_rate"),
        *_fields("f8", "corrosion_rate second_corrosion_rate second_corrosion_after area_rate"),
        *_fields("f8", "corrosion_in_concentration crack_internal corrosion_internal"),
        *_fields("f8", "test_start test_acceleration test_goal closer_at lead_time sampling"),
        *_fields("f8", "test_factor shorten_factor extend_factor large_loss fleet_loss"),
        # The share of life lost to corrosion: elsewhere, and in a stress concentration.
        *_fields("f8", "life_loss", 2),
        # The mean and SD of ln(actual / predicted life): as designed, and after a modification.
        *_fields("f8", "ratio_mu ratio_sigma", 2),
        # The costs of the first modification, and of each later one.
        *_fields("f8", "tooling installation", 2),
        # By level.
        *_fields("f8", "intervals", 4),
        *_fields("f8", "check_cost repair_cost", 5),
        # By defect and level: the points of the POD curve, and how many there are.
        *_fields("f8", "pod_size pod_chance", 2, 5, POD_POINTS),
        *_fields("i8", "pod_points", 2, 5),
        # State. First, the random key of the element that is being simulated.
        *_fields("u8", "key"),
        # Standards: `designed` is the newest, `built` is in production, and `retrofit` is being
        # fitted in service. `mandatory` says that the newest is to be retrofitted once it is ready.
        *_fields("i8", "designed built retrofit mandatory"),
        # The aircraft delivered so far, and those still flying.
        *_fields("i8", "deliveries in_service"),
        # The indices of the first and the last of the oldest aircraft, whose findings decide on
        # extensions (5.7). Then the number of events logged.
        *_fields("i8", "first_high_time last_high_time logged"),
        # The simulation's time, the fleet's hours so far, and the hours that it will fly in all.
        *_fields("f8", "now flown lifetime_hours"),
        # When the fatigue test will fail, and when the newest standard will be ready.
        *_fields("f8", "test_at ready_at"),
        # The age from which unmodified parts are inspected more closely, and the time since which
        # the oldest aircraft have had no finding.
        *_fields("f8", "closer_age quiet_since"),
        # The cost of repairs since the last retrofit became ready, and the fleet's hours by then.
        *_fields("f8", "repair_bill billed_from"),
        # By standard: the actual average life, the factor on the C and D intervals, the strength
        # lost to the cracks found (7.1, criterion 3), and the parts in service.
        *_fields("f8", "mean_life interval_factor strength_lost population", STANDARDS),
        # By level: working space for `flying._first_finding`.
        *_fields("f8", "upcoming", 4),
        *TALLIES,
        # By defect, level and size bin: the number found.
        *_fields("f8", "size_counts", 2, 5, SIZE_BINS),
    ],
    align=True,
)
