"""The records and arrays that the sampler's kernels work on.

A *part* is what an inspection renews as a whole: one crack, a pair, or a row. Its *life* runs from
its fitting to its removal, with an *interval* for each epoch that it meets, or for each step if it
wanders. An interval's *clock* counts flights of the master curve since the interval began. A
*segment* is one crack's growth along one curve, within an interval. In a fail-safe structure, each
change in the number of failed elements starts an interval too.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers

# The columns of a sample's normal scores, the aircraft's first. A higher score always brings
# failure sooner. LATENT is the latent detectability: how hard the part is to inspect. WANDER
# and PATH give the clock of several cracks that wander: see wander.py.
STRESS, USAGE, ONSET, GROWTH, TOUGHNESS, LATENT, WANDER, PATH, CRACKS = range(9)
# No score goes beyond this: the chance of it is 2e-33.
REACH = 12.0
# A histogram of scores has this many bins.
BINS = 96
BIN_WIDTH = 2 * REACH / BINS

SINGLE, PAIR, ROW = range(3)
NO_TABLE = -1
# A flight, or a time in flights, that never comes.
NEVER = 10**18
# The strength of a part at or past its critical size.
BROKEN = -1.0
MOST_NODES = 400
# A factor of 0 is held here, so that it can be divided by.
LEAST_FACTOR = 1e-12

# What a sample of the risk on flight n gives. FAILING has a column for each population. The rest
# have one for the subcritical and one for survivors: those lost since the last stop, on the
# flights before n and through n.
FAILING, LOST_BEFORE, LOST_THROUGH = 0, 3, 5
# What a sample of the whole population gives, for each population: carried into flight n, out of
# it, and found by the inspections that follow it.
ENTERING, LEAVING, FOUND = 0, 3, 6
OUTPUTS = 9

# A link from a part's fitting back to that of the part before it.
CUMULATIVE, SIZE_MEAN, SIZE_SD, GROWTH_MEAN, LATENT_MEAN, IN_TAILS = range(6)
LINK_COLUMNS = 6

# Which ways of being missed a sample stands for: all, those in which every inspection could have
# seen a crack, or those in which one was blind to any.
ALL_MISSES, NONE_BLIND, SOME_BLIND = range(3)

# A map from a drawn score to a true one is straight between these drawn scores.
MAP_STEP = 0.125
MAP_POINTS = round(2 * REACH / MAP_STEP) + 1


def record(integers: str, floats: str) -> np.dtype[Any]:
    """The type of a row whose fields have these names."""
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype(fields)


# Integer fields hold counts, indices and the places of tables in `Model.tables`.
SETTINGS = record(
    "kind cracks cracks_per_hole locations most_intervals wants_survival growth usage stress "
    "corroded uncorroded onset_renews growth_tails onset_tails maps is_coupled marks "
    "spare load_factors",
    "tolerance pitch diameter yield_strength exponent loss_rate most_loss shed_exponent "
    "link_up_constant link_up_per_log link_up_per_length",
)
# The findings on the part that it fits are the events from `first_finding` up to `end_finding`.
# Their likelihood is divided by exp(`log_scale`), and `maps` lead to the parts that explain them.
# The θ of wander is `theta` for a lone crack, and `step_theta` for several cracks or corrosion.
EPOCH = record(
    "start load load_is_table first_finding end_finding maps",
    "periods cutoff log_scale theta step_theta",
)
# `age_ratio` turns the last epoch's ages into this one's, or is NaN if the curve has a new shape.
STAGE = record(
    "curve inverse geometry is_beta residual toughness size_by_alpha size_by_ceiling peaks",
    "grows critical_size critical_age section section_fall stress_factor stress_exponent age_ratio",
)
# A part's stages are consecutive: one, or the four of a pair.
PART = record("stage size second_size onset first_random random_cracks", "")
# A planned inspection, or a finding, whose flight is counted from its part's fitting. A
# finding lists the `cracks` that it is about. `slack` is only for steering: see steering.py.
EVENT = record(
    "flight kind stop pod is_found cracks",
    "probability false_call correlation blind size sizing_sd sizing_sigma slack failed_element",
)
# What holds after a stop. Every part was last renewed at the stop `origin`, and will next be at
# the stop `renewal`, which follows the flight `until`.
STOP = record("flight next_event epoch origin renewal until", "")
LIFE = record("part epoch birth end critical intervals", "stress latent")
# `onset` is in flights since the interval's `start`, and `fails_at` is on its clock. It
# `is_continued` if the interval before it is in the same epoch. `stress` is the factor on the load.
INTERVAL = record("start remaining nodes is_continued", "speed onset fails_at stress")
# After the flight `start`, the elements that remain carry `factor` times their usual stress.
SHEDDING = record("start", "factor")
# A crack in one stage, from the clock time `start`, when it has `age`, to `stop`.
SEGMENT = record("stage", "age rate start stop toughness")
# A pair needs the most: one for each crack, and one for the crack that goes on after the other.
SEGMENTS_PER_INTERVAL = 3


class Model(NamedTuple):
    """A case, for the kernels.

    A stop is a flight that an inspection or a new epoch follows; stop 0 is the start of service.
    `parts` are by epoch and kind. `links[cohort, earlier]` say how to draw a part's forerunner.
    """

    settings: Any
    tables: Array
    epochs: Any
    stages: Any
    parts: Any
    events: Any
    stops: Any
    successor: Integers
    slot_sizes: Array
    links: NDArray[np.float32]


class GroupModels(NamedTuple):
    """What differs between the models of locations that have different findings.

    Each array is by group, and is padded to the longest. The rest of their models is the same.
    """

    counts: Integers
    """The locations in it."""
    epoch_counts: Integers
    epochs: Any
    parts: Any
    events: Any
    stops: Any


class Work(NamedTuple):
    """One thread's scratch space.

    `nodes` are, by interval, the steps of a row's growth: each crack's age and rate, and the clock.
    `given` are, by epoch, the scores of the part that starts it, if they are not to be drawn.
    `shedding` is in order of time, and ends with a row that starts NEVER.
    """

    lives: Any
    intervals: Any
    segments: Any
    scores: Array
    sizes: Array
    ages: Array
    nodes: Array
    stack: Array
    given: Array
    shedding: Any

    @classmethod
    def of(cls, model: Model, lives: int = 0) -> Work:
        """Room for any one sample, or for a given number of `lives`."""
        settings = model.settings[0]
        cracks, locations, intervals = (
            int(settings[k]) for k in ("cracks", "locations", "most_intervals")
        )
        lives = lives or (1 if locations == 1 else locations * model.stops.size + 1)
        shedding = np.zeros(intervals + 2, SHEDDING)
        shedding["start"][1:], shedding["factor"] = NEVER, 1.0
        nodes = (intervals * lives, MOST_NODES + 3) if settings["kind"] == ROW else (1, 1)
        return cls(
            np.zeros(lives, LIFE),
            np.zeros(intervals * lives, INTERVAL),
            np.zeros(SEGMENTS_PER_INTERVAL * intervals * lives, SEGMENT),
            np.zeros(CRACKS + cracks),
            np.zeros(cracks),
            np.zeros(cracks),
            np.zeros((*nodes, 2 * cracks + 1)),
            np.zeros((64, 3)),
            np.full((model.epochs.size, CRACKS + cracks), np.nan),
            shedding,
        )
