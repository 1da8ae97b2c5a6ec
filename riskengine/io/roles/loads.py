"""The roles of a spectrum, an exceedance curve and a table of da/dN."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from riskengine.io.roles import common
from riskengine.io.roles.common import bystander, names
from riskengine.io.tables.headers.fields import Field, OtherColumns

LOAD_QUANTITIES = ("stress", "force", "load_factor")
"""What a spectrum may be in. Its `scale` turns the last two into stress."""
_LOADS = (*common.STRESS_QUALIFIERS, *names("load, force, p, nz, n z, load factor, g, cycle, cg"))
_OF_A_BLOCK = names("per block, per flight, per hour, per landing, per pass, per mission")


def _load(name: str, aliases: str, **declared: Any) -> Field:
    keys = {"qualifiers": _LOADS, "quantities": LOAD_QUANTITIES, "required": False, **declared}
    return Field(name, aliases=names(aliases), **keys)


MAXIMUM = _load("maximum", "smax, σmax, pmax, fmax, nzmax, gmax, peak, upper, high", required=True)
MINIMUM = _load(
    "minimum", "smin, σmin, pmin, fmin, nzmin, gmin, valley, trough, lower, low", required=True
)
RANGE = _load("range", "delta sigma, delta s, ds, delta p, delta stress")
AMPLITUDE = _load("amplitude", "alternating, sa, σa, salt")
MEAN = _load("mean", "sm, σm, smean")
FROM, TO = _load("from", "start"), _load("to", "end")
RATIO = Field(
    "ratio",
    aliases=names("r, stress ratio, r ratio, load ratio"),
    qualifiers=names("pmin/pmax, smin/smax, σmin/σmax, min/max"),
    required=False,
)
CYCLES = Field(
    "cycles",
    aliases=names("count, counts, n, occurrences, repeats, number, repetitions, reps, ni"),
    fallbacks=("frequency",),
    qualifiers=(*_OF_A_BLOCK, *names("applied, rainflow, in block")),
    per_block=True,
)
LEVELS = (MAXIMUM, MINIMUM, RANGE, AMPLITUDE, MEAN, FROM, TO, RATIO, CYCLES)
TURNING_POINT = _load(
    "stress",
    "sigma, s, load, force, value, turning point, turning points, nz, load factor, g, peak/valley",
    qualifiers=(*_LOADS, *names("sg, gauge, gage, channel, ch, measured, sequence, history")),
    by_unit=True,
    numbered=True,
    required=True,
)
PEAK = replace(
    common.STRESS,
    fallbacks=(*common.STRESS.fallbacks, *names("load, nz, n z, load factor, g")),
    qualifiers=(*common.STRESS.qualifiers, *_LOADS, "vertical", "normal", "acceleration"),
    quantities=LOAD_QUANTITIES,
)
"""The level of an exceedance curve that is a spectrum, and so has a scale."""

EXCEEDANCES = Field(
    "exceedances",
    aliases=names("cumulative, exceeded, exceeding, or above, and above, equalled or exceeded"),
    qualifiers=(
        *_OF_A_BLOCK,
        *names("number, count, counts, occurrences, frequency, freq, cycles, peaks, times, n"),
        *names("total, at"),
    ),
    unit="1",
    per_block=True,
    many=True,
)
OCCURRENCES = Field(
    "occurrences",
    aliases=names("per level, per band, per bin, in band, in bin, in range, non cumulative"),
    fallbacks=("increment",),
    qualifiers=EXCEEDANCES.qualifiers,
    unit="1",
    per_block=True,
    required=False,
    many=True,
    guessed=True,
)
UNSAID_COUNTS = Field("count", aliases=names("counts, n"), qualifiers=_OF_A_BLOCK, per_block=True)
"""Counts that may be of either kind, and are usually cumulative."""
LIKELY_BY_LEVEL = replace(UNSAID_COUNTS, name="cycles", aliases=names("peaks, frequency"))
"""Counts that may be of either kind, and are often by level."""

DELTA_K = Field(
    "delta_k",
    aliases=names("dk, k range, range, stress intensity range, stress intensity factor range"),
    qualifiers=names("applied, sif"),
    quantities=("intensity",),
    required=False,
    guessed=True,
)
DADN = Field(
    "dadn",
    aliases=names("da/dn, dc/dn, dcdn, rate, growth rate, fcgr"),
    qualifiers=names("crack, fatigue, propagation, per cycle"),
    quantities=("growth_rate", "length"),
)
RATES = (RATIO, DELTA_K, DADN)


def _are_labels(cells: Sequence[str]) -> bool:
    """Whether cells name the flights, or number them in turn. Other numbers may count them."""
    if not all(map(str.isdecimal, cells)):
        return True
    numbers = list(map(float, cells))
    return numbers[0] <= 1 and all(later - each <= 1 for each, later in pairwise(numbers))


_FLIGHT = bystander("flight", "flight", names("load, type, fatigue"))
_OF_THE_FLYING = bystander(
    "flying",
    "time, t, flight number, flight type, segment, phase, mission, event, condition, manoeuvre, "
    "maneuver, level, layer, case, damage, date, start index, end index",
    names("load, elapsed, type, fatigue, seconds, hours, flight"),
)
BESIDE_LOADS = OtherColumns(
    harmless=(*common.DESCRIPTIONS, _OF_THE_FLYING, _FLIGHT), every_column_counts=True
)
# Where a level is given twice over, as by its range and its mean too, one pair is enough.
BESIDE_LEVELS = replace(
    BESIDE_LOADS,
    harmless=(
        *common.DESCRIPTIONS,
        _OF_THE_FLYING,
        replace(_FLIGHT, holds=_are_labels),
        RANGE,
        AMPLITUDE,
        MEAN,
        RATIO,
    ),
)
BESIDE_COUNTS = OtherColumns(harmless=(*common.DESCRIPTIONS, OCCURRENCES))
_OF_THE_READING = bystander(
    "reading",
    "kmax, k max, kmin, a, c, crack, crack length, n, cycles, a/w, date, reduction method",
)
BESIDE_RATES = OtherColumns(
    harmless=(*common.DESCRIPTIONS, _OF_THE_READING),
    conditions=(common.TEST_CONDITIONS, bystander("validity", "valid")),
    every_column_counts=True,
)
