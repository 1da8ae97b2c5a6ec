"""The records and arrays that the sampler's kernels work on.

A *part* is what an inspection renews as a whole: one crack, a pair, or a row. Its *life* runs from
its fitting to its removal. Its *clock* counts flights of the master curve since it was fitted.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from riskengine.model.base import Array
from riskengine.solver.plan import Integers

# The columns of a sample's normal scores. A higher score always brings failure sooner.
USAGE, GROWTH, TOUGHNESS, ONSET, CRACKS = range(5)
# No score goes beyond this: the chance of it is 2e-33.
REACH = 12.0

SINGLE, PAIR, ROW = range(3)
NO_TABLE = -1
# A flight, or a time in flights, that never comes.
NEVER = 10**18
# The strength of a part at or past its critical size.
BROKEN = -1.0
MOST_NODES = 400

# What a sample of the risk on flight n gives. FAILING has a column for each population. The rest
# have one for the subcritical and one for survivors: those lost since the last stop, on the
# flights before n and through n.
FAILING, LOST_BEFORE, LOST_THROUGH = 0, 3, 5
# What a sample of the whole population gives, for each population: carried into flight n, out of
# it, and found by the inspections that follow it.
ENTERING, LEAVING, FOUND = 0, 3, 6
OUTPUTS = 9

# A link from a part's fitting back to that of the part before it.
CUMULATIVE, SIZE_MEAN, SIZE_SD, GROWTH_MEAN = range(4)


def _record(integers: str, floats: str) -> np.dtype[Any]:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype(fields)


# Integer fields hold counts, indices and the places of tables in `Model.tables`.
SETTINGS = _record(
    "kind cracks cracks_per_hole locations wants_survival load load_is_table growth usage "
    "onset corroded uncorroded onset_renews",
    "tolerance periods cutoff pitch diameter yield_strength exponent loss_rate most_loss",
)
STAGE = _record(
    "curve inverse geometry is_beta residual toughness size_by_alpha size_by_ceiling peaks",
    "grows critical_size critical_age section section_fall stress_factor",
)
# A part's stages are consecutive: one, or the four of a pair.
PART = _record("stage size second_size first_random random_cracks", "")
EVENT = _record("flight kind stop pod", "probability false_call")
LIFE = _record("part birth end critical remaining", "speed onset fails_at")
# A crack in one stage, from the clock time `start`, when it has `age`, to `stop`.
TRACK = _record("stage", "age start stop toughness")
TRACKS_PER_LIFE = 3


class Model(NamedTuple):
    """A case, for the kernels.

    Stop 0 is the start of service. `births` are the stops' flights, and `next_event[stop]` is the
    first inspection after one. `links[cohort, earlier]` say how to draw a part's forerunner.
    """

    settings: Any
    tables: Array
    stages: Any
    parts: Any
    events: Any
    births: Integers
    next_event: Integers
    successor: Integers
    slot_sizes: Array
    links: Array


class Work(NamedTuple):
    """One thread's scratch space.

    `nodes` are the steps of a row's growth: each crack's age, each one's rate, and the clock.
    """

    lives: Any
    tracks: Any
    scores: Array
    sizes: Array
    nodes: Array
    node_count: Integers
    stack: Array

    @classmethod
    def of(cls, model: Model) -> Work:
        """Room for any one sample."""
        settings = model.settings[0]
        cracks, locations = int(settings["cracks"]), int(settings["locations"])
        lives = 2 if locations == 1 else locations * model.births.size + 1
        return cls(
            np.zeros(lives, LIFE),
            np.zeros(TRACKS_PER_LIFE * lives, TRACK),
            np.zeros(CRACKS + cracks),
            np.zeros(cracks),
            np.zeros((MOST_NODES + 3 if settings["kind"] == ROW else 1, 2 * cracks + 1)),
            np.zeros(1, np.int64),
            np.zeros((64, 2)),
        )
