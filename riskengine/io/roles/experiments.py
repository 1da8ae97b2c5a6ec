"""The roles of a laboratory's tables: detection trials, and replicate crack-growth tests."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from riskengine.io.roles import common, lives
from riskengine.io.roles.common import IDENTIFIERS, YES_OR_NO, bystander, names
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers.fields import Field, OtherColumns


def _optional(name: str, aliases: str, kind: Any = "number", **declared: Any) -> Field:
    return Field(name, kind, aliases=names(aliases), required=False, many=True, **declared)


HIT_WORDS = frozenset({"hit", "h", "found", "detected"})
MISS_WORDS = frozenset({"miss", "m", "missed", "not found", "not detected"})
NOT_LOOKED_AT = frozenset({"n/a", "na"})
OUTCOMES = HIT_WORDS | MISS_WORDS | NOT_LOOKED_AT | words.YES | words.NO | {"", "f"}
_WHO = names(
    "op, operator, inspector, inspection, tech, technician, test, trial, run, rep, repeat, scan, "
    "probe, lab, team"
)

SIZE = replace(
    common.SIZE,
    aliases=(*common.SIZE.aliases, "target size"),
    qualifiers=(*common.SIZE.qualifiers, *names("known, nominal, target, notch")),
    many=True,
    numbered=True,
)
HIT = _optional(
    "hit",
    "hits, hit/miss, hit or miss, found, finds, detected, detection, detections, result, outcome, "
    "verified",
    qualifiers=(
        *(*YES_OR_NO, *_WHO),
        *names("number, crack, flaw, 1 = hit, 0 = miss, 1 = yes, 0 = no, 1 = found, h/m"),
        *names("1 = detected, 0 = missed"),
    ),
    numbered=True,
    reads=lambda cell: words.word_of(cell) in OUTCOMES or cell[:1].isdigit(),
)
SIGNAL = _optional(
    "signal",
    "signals, ahat, a hat, â, response, amplitude, signal amplitude",
    qualifiers=(
        *_WHO,
        *names("peak, maximum, measured, indicated, eddy current, ec, ut, fsh, screen height"),
        *names("full screen height, v, mv, volts, voltage, divisions, counts"),
    ),
    quantities=("number", "length"),
    numbered=True,
)
INSPECTION = Field("inspection", "text", aliases=_WHO, qualifiers=("number",), numbered=True)
"""One of several inspections of the same cracks, side by side: `Operator 2`."""
TRIALS = _optional(
    "trials",
    "n, tries, attempts, opportunities, inspections, total",
    qualifiers=("number",),
)
MISSES = _optional("misses", "number missed, number of misses")
TARGET = _optional(
    "target",
    "id, crack id, crack number, ck number, flaw id, flaw number, defect id, defect number, site, "
    "specimen, panel, coupon, sample",
    "text",
    qualifiers=IDENTIFIERS,
)
INSPECTOR = _optional(
    "inspector", "operator, op, technician, inspection", "text", qualifiers=IDENTIFIERS
)
COUNT = replace(lives.COUNT, aliases=names("counts, quantity, anzahl"), many=True)
POD_TRIALS = (TARGET, INSPECTOR, TRIALS, MISSES, COUNT, SIZE, HIT, SIGNAL)
_OF_THE_FLAW = bystander(
    "flaw", "depth, width, height, area, aspect ratio, hole, position", names("crack, flaw")
)
BESIDE_TRIALS = OtherColumns(
    harmless=(*common.DESCRIPTIONS, common.DATES, _OF_THE_FLAW),
    conditions=(common.TEST_CONDITIONS,),
    every_column_counts=True,
)

GROWN_SIZE = replace(
    common.SIZE, qualifiers=(*common.SIZE.qualifiers, "average", "mean"), many=True
)
TEST_TIME = replace(common.TIME, many=True)
READINGS = Field(
    "readings",
    aliases=(),
    qualifiers=(
        *(*words.SPECIMEN, *IDENTIFIERS, *names("run, replicate, rep, unit, part, path")),
        *(GROWN_SIZE.name, *GROWN_SIZE.aliases, *GROWN_SIZE.qualifiers),
        *(TEST_TIME.name, *TEST_TIME.aliases, *TEST_TIME.qualifiers),
    ),
    quantities=("length", "time"),
    required=False,
    repeats=True,
)
"""One specimen's times or sizes, in a column of its own. Only the user names this role."""
SUMMARY = Field(
    "summary",
    aliases=names("mean, average, median, minimum, maximum, sd, std, stdev, cov, total, sum, range")
    + names("predicted, prediction, model, fit, fitted, ratio"),
    qualifiers=(*READINGS.qualifiers, "dev", "deviation", "all"),
    quantities=READINGS.quantities,
)
"""A column that is worked out from the specimens' readings."""
GROWTH_TESTS = (GROWN_SIZE, common.SPECIMEN, TEST_TIME, READINGS)
_WORKED_OUT = bystander(
    "worked out", "da/dn, dadn, delta k, dk, kmax, k, growth rate, a/w, compliance"
)
BESIDE_TESTS = OtherColumns(
    harmless=(
        *common.DESCRIPTIONS,
        common.DATES,
        replace(_WORKED_OUT, quantities=("intensity", "growth_rate")),
    ),
    conditions=(common.TEST_CONDITIONS,),
)
