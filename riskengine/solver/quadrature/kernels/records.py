"""The records that Python hands to the kernels, with the axes and the unit of every array.

Arrays of many different lengths lie end to end in one array. A record then gives the first index
of its own stretch, and the count or the end of it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers

Records = NDArray[Any]
# One row of an array of records.
Row = Any

# Stands in for an infinite age, strength or cutoff.
FAR = 1e18
# The hazard of a flight that no part survives.
CERTAIN = 700.0
# More flights than any case has: the length of "all earlier flights".
EVERY_FLIGHT = 1e8
# The flight of birth of a cohort that counts as having come along the whole table.
FROM_THE_START = -1

# The channels of a hazard table, for the flight that ends at an age (Eq. 4): the chance that it
# breaks a part; that it is the first to; that the part is whole after it; and that it is not.
# The last channel is the part of the cumulative hazard that toughness has no bearing on.
BREAKS, BREAKS_FIRST, WHOLE, BROKEN, COMMON_HAZARD = range(5)
TABLE_CHANNELS = 5
# The columns of `Hazards.bounds`: the most that BROKEN reaches up to the end of a table's cell;
# the same for the parts that break by their toughness; the most that BREAKS reaches in it; and
# the most that a reading can be out by, if it takes a part of that age or less to be safe.
MOST_BROKEN, MOST_BROKEN_BY_TOUGHNESS, MOST_BREAKS, MOST_UNSAFE = range(4)
BOUNDS = 4


def _record(floats: str = "", integers: str = "") -> np.dtype[Any]:
    fields = [(name, "f8") for name in floats.split()] + [(n, "i8") for n in integers.split()]
    return np.dtype(fields, align=True)


def joined(records: list[Records], dtype: np.dtype[Any]) -> Records:
    """Arrays of records, end to end. They are joined as numbers, which numpy does far faster."""
    if len(records) == 1:
        return records[0]
    return np.concatenate([each.view(np.int64) for each in records]).view(dtype)


# What `STRENGTH_CELL.opens_with` says of the edge at which a cell starts.
# A `FREE_EDGE` was placed only to make the cells small enough.
SMOOTH_EDGE, CORNER, STEP, FREE_EDGE = range(4)

STRENGTH_CELL = _record(
    # Its first and last age.
    "start end "
    # K/σ, and the strength that does not depend on toughness, as quartics in u. Both allow for
    # the aircraft's factor on stress.
    "alpha0 alpha1 alpha2 alpha3 alpha4 ceiling0 ceiling1 ceiling2 ceiling3 ceiling4 "
    # The highest K/σ and the lowest such strength, in this cell or any younger one.
    "highest_alpha lowest_ceiling",
    # `ends_at_peak` is 1 if K/σ has a local maximum at its end.
    "opens_with ends_at_peak",
)

# A leg is the flights of one epoch, for parts of one kind at one speed and one factor on stress.
LEG = _record(
    # The ages flown in one flight, and the aircraft's factor on stress.
    "speed stress "
    # The largest stress (see `FlightLoad`), and the hazard just under its cutoff.
    "cutoff periods log_periods cutoff_hazard "
    # The hazard that every part meets, whatever its age and toughness. See Eq. 12.
    "background "
    # Set along one part's path: the flights that it flew in this leg, and its age after them.
    "flights age "
    # Set by `flights.py`: where its next block starts, and ln of its count of exposed flights.
    "next_flight next_near log_exposed",
    # The epoch's first flight less one, and whether the part has a critical size.
    "start has_critical_size "
    # Its rows of `Hazards.loads`, and its row of `Hazards.toughness`, or −1 if that is fixed.
    "first_load end_load is_table toughness "
    # Its `Hazards.strength_cells`, and the flights after a step that are counted one by one.
    "first_cell end_cell exact_flights "
    # Its hazard table: the first edge in `Hazards.edges`, and the count of cells.
    "first_edge cells "
    # The knots in `Hazards.old_ages` and `new_ages` of the modification that began the epoch.
    "first_knot end_knot "
    # Whether `lattice.py` may take its means over toughness.
    "is_smooth "
    # Set along one part's path: its blocks so far, the next one's cell, and whether Eq. 6 applies.
    "first_block end_block next_cell averages_steps",
)

# A group is the parts that share a model, a speed and a factor on stress, in one epoch. They may
# be of several kinds, if those differ only in their sizes when new.
GROUP = _record(
    "",
    # Its first kind of part; whether it is on a lattice of speeds, and next on it after the group
    # before; and its members in `EpochStage.members`.
    "part is_smoothed follows_on first_member members "
    # Its functions in `EpochStage.functions`: the outcomes of the first kind of inspection, and
    # the edges that the next modification needs, or −1.
    "first_pod modification "
    # Its rows of `EpochStage.births`.
    "first_birth end_birth",
)

# The new parts of one kind that join a group: the density of their ages in `EpochStage.functions`,
# or −1, and their fixed ages in `EpochStage.point_ages`.
BIRTH = _record("", "part density first_point end_point")

# A member of a group is its parts on one aircraft that have one latent detectability.
# `share` is their share of the parts of that kind which are fitted to that aircraft.
MEMBER = _record("share", "aircraft latent")

# A cohort is the parts of a group that share a history. They were fitted in the epoch
# `first_epoch`, after the flight `born`, or else `FROM_THE_START`. If it `is_point`, its parts all
# have one size.
COHORT = _record("", "group born first_epoch is_point first_edge cells first_mass")

FUNCTION = _record("", "first_edge cells channels first_row")


class Accuracy(NamedTuple):
    """How closely the hazard is summed and tabulated. `resolution.py` sets and explains each."""

    error: float
    log_error: float
    own_error: float
    hazard_e_folds: float
    table_e_folds: float
    is_odd: bool
    roughness: float
    exact_flights: float
    most_splits: float
    floor: float
    tail_score: float
    least_level: float


class Hazards(NamedTuple):
    """All that sets the chance of failing, for every group and epoch of one pass."""

    legs: Records
    """`LEG`s, by epoch and group."""
    loads: Array
    """Rows of a stress, ln of about its hazard in one flight, and the slope of that from there."""
    toughness: Array
    """By distribution and evenly spaced normal score: the toughness, in stress·√length."""
    strength_cells: Records
    lattice: Array
    """By row and score: the weights that `lattice.py` names, and then each row of `toughness`."""
    integrals: Array
    """By cell of strength and score of the lattice: ∫ λ over age, up to the start of the cell."""
    edges: Array
    """The edges of the hazard tables' cells, as ages."""
    tables: Array
    """By first edge × `TABLE_CHANNELS` + channel, and by power of u: the tables' cubics."""
    log_tables: Array
    """For anchors alone: the same for ln of each channel, or NaN where that fits it less well."""
    bounds: Array
    """By first edge of a cell: `MOST_BROKEN` and the like."""
    old_ages: Array
    new_ages: Array
    """The age of one crack just before a modification and just after it, at each knot."""
    accuracy: Accuracy


class Functions(NamedTuple):
    """Several functions of age, each as `cells.py` describes."""

    entries: Records
    """`FUNCTION`s: where each lies in the other arrays."""
    edges: Array
    widths: Array
    """By edge: the widest cell that resolves the function there. It is negative at a corner."""
    cubics: Array


class EpochStage(NamedTuple):
    """What the parts of some aircraft meet in one epoch, besides the hazard."""

    groups: Records
    members: Records
    births: Records
    functions: Functions
    point_ages: Array
    point_shares: Array
    """By fixed age and latent detectability: its share of the group's new parts."""


class State(NamedTuple):
    """The parts in service on some aircraft, just after a flight."""

    cohorts: Records
    edges: Array
    masses: Array
    """Shares of all parts, by row and node. A cohort's rows are by member, population and cell."""
    past_critical: Array
    """By member and population: the share of all parts that has reached the critical size."""


class Stop(NamedTuple):
    """What is done to the parts after one flight."""

    epoch: int
    flight: int
    flown: int
    """The flights since the last stop."""
    kinds: Integers
    """The kinds of inspection, in order."""
    is_fitted: Integers
    """By kind of part: 1 if new ones may be fitted."""
    is_modified: bool
    """Whether a modification that keeps the crack follows."""
    most_cells: int
    """A cohort with fewer cells than this takes every corner as an edge."""
    populations: Integers
    """Those that are carried, with the survivors last."""


class Snapshot(NamedTuple):
    """A `State`, summed over aircraft and members, from which later flights' risk is read."""

    cohorts: Records
    """`first_mass` is here the first of its rows in `cubics`."""
    edges: Array
    cubics: Array
    """By cell × 3 + population, and by power of u. A cubic's mean is its cell's mass."""
    past_critical: Array
    """By population."""
    flight: int
    epoch: int
