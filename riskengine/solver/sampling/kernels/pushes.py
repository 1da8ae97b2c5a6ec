"""How the parts of the other elements are drawn, when the risk needs them to fail too.

A fail-safe structure fails only if the lead does and others have. So each new part is drawn in one
of four *modes*, of which three *push* it towards failure:

    NATURAL    as parts really are
    FOUND      with pushed scores, and then found more often than it would be
    KEPT       with pushed scores, and then missed by every inspection
    AIMED      the same, but its lever is drawn by its distance from the anchor

When a part leaves service, the sample is weighted by the true density of its scores and
inspections over that of the whole mixture. The share of NATURAL bounds that weight.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.core.jit import inner
from riskengine.model.records.base import Array
from riskengine.solver.sampling.kernels.layout import (
    BIN_WIDTH,
    BINS,
    CRACKS,
    GROWTH,
    NO_TABLE,
    REACH,
    ROW,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.samples import anchor_of

NATURAL, FOUND, KEPT, AIMED = range(4)
MODES = 4
# The mode of a part whose scores are out of reach, so that its sample has no weight.
IMPOSSIBLE = MODES
# A call with a smaller chance than this is never drawn on purpose.
_NEGLIGIBLE = 1e-30
# A row of the log holds a part's row of `Pushes.chances`, each mode's share of its density, and
# then the bin of each of its scores.
LOG_ROW, LOG_CREDITS, LOG_BINS = 0, 1, 1 + MODES


class Pushes(NamedTuple):
    """The density that the other elements' parts are drawn from, and scratch space for it."""

    chances: Array
    """By row and mode. There is a row for each stop, and another for the lead's location."""
    histograms: Array
    """By mode, column and bin: the chances of a score. One more column is the distance from the
    anchor, asinh((z − anchor) / width)."""
    is_varied: NDArray[np.bool_]
    """By column: whether its score is pushed."""
    weak: float
    """The strength at which a part is taken to fail, for its anchor."""
    ratios: Array
    """By slot and mode: the mode's chance, times its density of the scores over the true one."""
    rows: Array
    """By slot: its part's row of the log."""
    log: Array
    """The rows of the parts that have left service, in the present sample."""
    scratch: Array
    """Two rows of scores, for the search for an anchor."""

    @classmethod
    def of(
        cls,
        work: Work,
        chances: Array,
        histograms: Array,
        is_varied: NDArray[np.bool_],
        logged: int,
    ) -> Pushes:
        """This density, with room for `work`'s slots and for a log of `logged` parts."""
        slots, columns = work.lives.size, work.scores.size
        width = LOG_BINS + columns + 1
        room = (slots, MODES), (slots, width), (logged, width), (2, columns)
        return cls(chances, histograms, is_varied, 0.0, *map(np.zeros, room))

    @classmethod
    def none(cls, work: Work, stops: int) -> Pushes:
        """Every part is drawn as it really is."""
        chances = np.tile(np.eye(MODES)[NATURAL], (stops, 1))
        return cls.of(work, chances, np.zeros((0, 0, 0)), np.zeros(0, np.bool_), 0)


@inner
def _pick(chances: Array) -> int:
    left = np.random.random()
    for index in range(chances.size - 1):
        left -= chances[index]
        if left < 0:
            return index
    return chances.size - 1


@inner
def _drawn_from(histogram: Array) -> float:
    return BIN_WIDTH * (_pick(histogram) + np.random.random()) - REACH


@inner
def _bin_of(position: float) -> int:
    return min(max(int((position + REACH) / BIN_WIDTH), 0), BINS - 1)


@inner
def _bin_mass(score: float) -> float:
    """The true density of a score, times the width of a bin."""
    return BIN_WIDTH * math.exp(-score * score / 2) / math.sqrt(2 * math.pi)


@inner
def _levers_of(model: Model, work: Work, pushes: Pushes) -> tuple[int, int]:
    """The range of columns of which one is aimed, for the part in slot 0. It may be empty."""
    part = model.parts[work.lives[0].epoch, work.lives[0].part]
    if part.random_cracks:
        first = CRACKS + part.first_random
        return first, first + (part.random_cracks if model.settings[0].kind == ROW else 1)
    return (GROWTH, GROWTH + 1) if pushes.is_varied[GROWTH] else (0, 0)


@inner
def _push_rest(pushes: Pushes, slot: int, mode: int, first: int, lever: int, scores: Array) -> None:
    """Draw the pushed scores from the column `first` on, but for the lever."""
    for column in range(first, scores.size):
        if column == lever or not pushes.is_varied[column]:
            continue
        if mode != NATURAL:
            scores[column] = _drawn_from(pushes.histograms[mode, column])
        at = _bin_of(scores[column])
        pushes.rows[slot, LOG_BINS + column] = at
        for each in range(FOUND, MODES):
            pushes.ratios[slot, each] *= pushes.histograms[each, column, at]
            pushes.ratios[slot, each] /= _bin_mass(scores[column])


@inner
def _aim(
    model: Model, work: Work, pushes: Pushes, lever: int, scores: Array
) -> tuple[float, float]:
    """The anchor of the part in slot 0, and the change in its lever that is worth one flight.

    It must not depend on any score that it steers, so those are set aside.
    """
    life, drawn, is_row = work.lives[0], pushes.scratch[0], model.settings[0].kind == ROW
    for column in range(scores.size):
        drawn[column] = 0.0 if is_row and column >= CRACKS else scores[column]
    drawn[lever] = 2.0
    maps = model.epochs[life.epoch].maps if life.part == 0 else NO_TABLE
    grows = model.stages[model.parts[life.epoch, life.part].stage].grows > 0
    scratch, inner_crack = pushes.scratch[1], int(is_row)
    return anchor_of(model, work, drawn, scratch, lever, maps, inner_crack, pushes.weak, grows)


@inner
def _weigh_levers(
    pushes: Pushes, slot: int, levers: tuple[int, int], aim: tuple[float, float], scores: Array
) -> None:
    """Any one of the levers may have been the one pushed, so a mode's density is their mean."""
    (first, end), (anchor, width) = levers, aim
    histograms, distances = pushes.histograms, scores.size
    found, kept, aimed, highest = 0.0, 0.0, 0.0, -math.inf
    for z in scores[first:end]:
        distance, mass = math.asinh((z - anchor) / width), _bin_mass(z) * (end - first)
        found += histograms[FOUND, first, _bin_of(z)] / mass
        kept += histograms[KEPT, first, _bin_of(z)] / mass
        if abs(distance) <= REACH:
            stretch = math.hypot(z - anchor, width)  # The Jacobian of the asinh.
            aimed += histograms[AIMED, distances, _bin_of(distance)] / stretch / mass
        if z > highest:
            highest, pushes.rows[slot, LOG_BINS + first] = z, _bin_of(z)
            pushes.rows[slot, LOG_BINS + distances] = _bin_of(distance)
    pushes.ratios[slot, FOUND] *= found
    pushes.ratios[slot, KEPT] *= kept
    pushes.ratios[slot, AIMED] *= aimed


@inner
def push(
    model: Model, work: Work, pushes: Pushes, slot: int, row: int, first: int, scores: Array
) -> int:
    """Draw a mode, and by it change the natural `scores` from the column `first` on.

    The part is for `slot`, and is described in slot 0, which ends on the flight to aim at.
    """
    chances, life = pushes.chances[row], work.lives[0]
    for column in range(pushes.rows.shape[1]):
        pushes.rows[slot, column] = -1
    pushes.rows[slot, LOG_ROW] = row
    for each in range(MODES):
        pushes.ratios[slot, each] = chances[each]
    if chances[NATURAL] == 1:
        return NATURAL
    mode, levers, aim = _pick(chances), _levers_of(model, work, pushes), (0.0, 0.02)
    _push_rest(pushes, slot, mode, first, levers[0], scores)
    if levers[0] == levers[1]:
        return mode
    if chances[AIMED] > 0 and life.end > life.birth:
        aim = _aim(model, work, pushes, levers[0], scores)
    lever = levers[0] + int(np.random.random() * (levers[1] - levers[0]))
    if mode == AIMED:
        distance = _drawn_from(pushes.histograms[AIMED, scores.size])
        scores[lever] = aim[0] + aim[1] * math.sinh(distance)
    elif mode != NATURAL:
        scores[lever] = _drawn_from(pushes.histograms[mode, levers[0]])
    if abs(scores[lever]) >= REACH:
        return IMPOSSIBLE
    _weigh_levers(pushes, slot, levers, aim, scores)
    return mode


@inner
def is_called(pushes: Pushes, slot: int, mode: int, called: float, least: float) -> bool:
    """Draw whether an inspection sends a part for repair, as it would with the chance `called`.

    A repair may leave a worse flaw than it removes, so the risk may all come from a rare call. In
    the mode FOUND, any call that is possible has at least the chance `least`.
    """
    pushed = max(called, least) if called > _NEGLIGIBLE else called
    result = mode < KEPT and np.random.random() < (pushed if mode == FOUND else called)
    if pushed > called:
        pushes.ratios[slot, FOUND] *= pushed / called if result else (1 - pushed) / (1 - called)
    return result


@inner
def weight_of_part(pushes: Pushes, slot: int, missed: float) -> float:
    """The weight of a part that leaves service, and its modes' credits in its row of the log.

    `missed` is the chance that no inspection would have found it, or infinity if one did.
    """
    ratios, total = pushes.ratios[slot], 0.0
    if missed == 0:
        return 0.0
    for mode in range(MODES):
        ratios[mode] /= missed if mode >= KEPT else 1.0
        total += ratios[mode]
    for mode in range(MODES):
        pushes.rows[slot, LOG_CREDITS + mode] = ratios[mode] / total
    return 1 / total
