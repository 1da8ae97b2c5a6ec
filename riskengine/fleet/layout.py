"""The records that the compiled simulation works on, and the codes in them."""

from __future__ import annotations

import numpy as np

from riskengine.fleet.inputs import MOST_POD_ROWS

LEVELS = ("A", "B", "C", "D", "special")
C_CHECK, D_CHECK, SPECIAL = 2, 3, 4
NO_LEVEL = -1

# An element has three places for cracks, and a fourth for corrosion.
CORROSION = 3
CAUSES = ("fatigue", "production defect", "service damage")
FATIGUE, PRODUCTION_DEFECT, SERVICE_DAMAGE = range(3)
DEFECTS = ("crack", "corrosion")
CRITERIA = ("fail-safe crack", "large cracks", "many cracks")
REASONS = ("fatigue test", "service")
BY_TEST, BY_SERVICE = range(2)
COSTS = ("checks", "special inspections", "repairs", "modifications")
CHECK_COST, SPECIAL_COST, REPAIR_COST, MODIFICATION_COST = range(4)

# The original design, and its modifications.
STANDARDS = 32
# Each part has a stream of random numbers for each purpose.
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
LOG_COLUMNS = ("time", "aircraft", "code", "level", "value")


def _fields(kind: str, names: str, *shape: int) -> list[tuple[str, str, tuple[int, ...]]]:
    return [(name, kind, shape) for name in names.split()]


# One element on one aircraft. Times are ages of the aircraft, except `delivered`.
PART = np.dtype(
    [
        *_fields("f8", "delivered age fitted slow fast boost next_damage next_corrosion"),
        # `endurance` is the integrated hazard that the part has yet to bear before it fails.
        *_fields("f8", "endurance hazard"),
        *_fields("i8", "flying standard closer defects"),
        *_fields("u8", "identity key"),
        *_fields("u8", "drawn", PURPOSES),
        # Projected cracks: when each starts, why, and the share of life that corrosion took.
        *_fields("f8", "start life_lost", 3),
        *_fields("i8", "cause", 3),
        # `luck` is a uniform draw over the chance of every miss so far. At 1 the defect is found.
        *_fields("f8", "extent luck", 4),
        *_fields("i8", "present internal", 4),
        *_fields("f8", "interval last due checks", 4),
    ],
    align=True,
)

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
        *_fields("i8", "aircraft most_cracks internal_level external_level tested leaders"),
        *_fields("f8", "service_life predicted_life actual_life inverse_shape scale_per_mean"),
        *_fields("f8", "growth_scatter slow_growth fast_growth critical_crack emerging_crack"),
        *_fields("f8", "fail_safe_crack failure_crack ultimate fail_safe log_exceedances slope"),
        *_fields("f8", "production_defect defect_scale defect_shape defect_threshold damage_rate"),
        *_fields("f8", "corrosion_rate second_corrosion_rate second_corrosion_after area_rate"),
        *_fields("f8", "corrosion_in_concentration crack_internal corrosion_internal"),
        *_fields("f8", "test_start test_acceleration test_goal closer_at lead_time sampling"),
        *_fields("f8", "test_factor shorten_factor extend_factor large_loss fleet_loss"),
        *_fields("f8", "life_loss ratio_mu ratio_sigma tooling installation", 2),
        *_fields("f8", "intervals", 4),
        *_fields("f8", "check_cost repair_cost", 5),
        *_fields("f8", "pod_size pod_chance", 2, 5, POD_POINTS),
        *_fields("i8", "pod_points", 2, 5),
        *_fields("u8", "key"),
        # Standards: `designed` is the newest, `built` is in production, `retrofit` is being fitted.
        *_fields("i8", "designed built retrofit mandatory deliveries in_service"),
        *_fields("i8", "first_leader last_leader logged"),
        *_fields("f8", "now flown unflown test_at ready_at closer_age quiet_since"),
        *_fields("f8", "repair_bill billed_from"),
        *_fields("f8", "mean_life stretch strength_lost population", STANDARDS),
        *_fields("f8", "upcoming", 4),
        *TALLIES,
        *_fields("f8", "size_counts", 2, 5, SIZE_BINS),
    ],
    align=True,
)
