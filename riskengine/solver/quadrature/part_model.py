"""A master curve with its strength and its load, in the form that the kernels take."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskengine.model.loads import FlightLoad
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.hazard import crack
from riskengine.solver.quadrature.kernels.hazard.crack import EARLIEST_AGE, LAST_SCORE, PartArrays
from riskengine.solver.quadrature.kernels.hazard.strength_cells import Exposure, strength_cells
from riskengine.solver.quadrature.kernels.records import (
    CERTAIN,
    CORNER,
    FAR,
    LEG,
    SMOOTH_EDGE,
    STEP,
    Records,
)
from riskengine.solver.quadrature.resolution import Resolution

# Where a curve has no critical size, it is followed to this many times the largest new crack.
_FARTHEST = 1e12
# A crack that does not grow is given this speed. Its size then stays the same to 17 digits, and a
# part that starts at the critical size still reaches it on its first flight.
STILL = 1e-15
_NO_TABLE = np.empty((2, 0))
# Strength is followed down to this share of the critical size, or of one unit of length if that is
# less. A smaller crack is given the strength that it has there, which errs towards risk.
_SMALLEST_SHARE = 1e-9
# The scores of toughness whose hazard the lattice must resolve.
_STEEPEST_SCORES = (-5.0, 0.0, 3.0)
# If its hazard is this high at the critical size, a part seldom gets there.
_FATAL_HAZARD = 0.02
# Where nothing is random but the load, the risk is a plain product, and costs little to get to
# many more digits. Strength is then followed this much more closely.
_MISFIT_FOR_ONE_CRACK = 1e-5
# A toughness whose whole range is under this share of its value is taken as fixed.
_LEAST_SPREAD = 1e-9
# The kernel stops cutting at 6,000 cells of strength, and the last of them are then far too wide.
# So a very fine pass that needs over this many takes those of a coarser level, down to the second
# constant. At that level, the quartics still give the hazard to seven digits or so.
MANY_STRENGTH_CELLS, _EXACT_ENOUGH_LEVEL = 5500, 3
_MOST_KNOTS = 3000
_FEW_TOUGHNESS_SCORES = np.linspace(-LAST_SCORE, LAST_SCORE, 28 * 8 + 1)
_MANY_TOUGHNESS_SCORES = np.linspace(-LAST_SCORE, LAST_SCORE, 28 * 128 + 1)


class StrengthMarks(NamedTuple):
    """The ages at which a part's strength needs the edge of a cell. See `strength_cells`."""

    edges: Array
    kinds: Integers
    corners: Array


class PartModel:
    """What the parts that share a curve, a strength and a load have in common.

    Ages are counted from the critical size, or from `end_size` if there is none.
    """

    def __init__(
        self, parts: Sequence[Part], load: FlightLoad, toughness_factor: float, has_scatter: bool
    ) -> None:
        part = parts[0]
        self.curve, self.strength, self.load = part.curve, part.strength, load
        self.toughness_factor = toughness_factor
        self.has_critical_size = math.isfinite(part.critical_crack)
        self.end_size = part.critical_crack if self.has_critical_size else _farthest_size(parts)
        rows = np.array((self.curve.ages, self.curve.sizes, self.curve.rates))
        # A flat stretch at the critical size is reached at its start.
        end = np.array([self.end_size * (1 - 2e-16)])
        origin = crack.ages_at(rows, float(self.curve.first_rate), end, math.inf)[0]
        rows[0] -= origin
        self.all_knots = rows[0, rows[0] < 0]
        self.jumps = self.curve.jumps() - origin
        # The ages at which the growth rate jumps. A law's curve has only the few that outline it.
        knots = rows[0] if self.curve.corners is None else rows[0, self.curve.corners]
        self.knots = knots[knots < 0][:: math.ceil(knots.size / _MOST_KNOTS)]
        self.arrays = self._arrays(rows)
        is_fixed = not (self.has_random_toughness or has_scatter)
        self._is_one_crack = is_fixed and [share for _, share in part.size.atoms()] == [1.0]

    def _arrays(self, rows: Array) -> PartArrays:
        strength = self.strength
        tables = {key: np.array((table.x, table.y)) for key, table in strength.tables().items()}
        geometry = tables.get("geometry", tables.get("beta", _NO_TABLE))
        if isinstance(strength.beta, float):
            geometry = np.array([[0.0], [strength.beta]])
        whole, fall = strength.net_section.line() if strength.net_section else (FAR, 0.0)
        return PartArrays(
            curve=rows,
            geometry=geometry,
            residual=tables.get("residual", _NO_TABLE),
            first_rate=float(self.curve.first_rate),
            is_beta=strength.beta is not None,
            section_strength=float(whole),
            section_fall=float(fall),
            end_size=float(self.end_size),
        )

    def ages(self, sizes: Array) -> Array:
        """The ages of some sizes, up to 0."""
        return crack.ages_at(self.arrays.curve, self.arrays.first_rate, np.array(sizes, float), 0.0)

    def age(self, size: float) -> float:
        """The age of one size."""
        return float(self.ages(np.array([size]))[0])

    def sizes(self, ages: Array) -> Array:
        """The sizes at some ages, up to the critical size."""
        return crack.sizes_at(self.arrays, ages)

    @cached_property
    def has_random_toughness(self) -> bool:
        """Whether toughness differs from part to part."""
        if self.strength.toughness is None or self.strength.toughness.atoms():
            return False
        low, high = self.strength.toughness.from_score([-LAST_SCORE, LAST_SCORE]).tolist()
        return bool(high - low > _LEAST_SPREAD * high)

    @property
    def is_smooth(self) -> bool:
        """Whether its hazard is a smooth function of a random toughness, as `lattice.py` needs."""
        is_plain_load = not self.load.is_table and math.isinf(self.load.cutoff)
        return is_plain_load and self.has_random_toughness and len(self.load_rows) == 1

    @cached_property
    def fails_abruptly(self) -> bool:
        """Whether many parts fail within a few flights of one age, such as at the critical size."""
        if self.strength.steps().size or not self.has_random_toughness:
            return True
        assert self.strength.toughness is not None
        alpha, ceiling = crack.criteria_at_end(self.arrays)
        tough = float(self.strength.toughness.from_score([1.0])[0]) * self.toughness_factor
        is_cut = ceiling < self.load.cutoff < math.inf
        return is_cut or float(self.load.hazard(min(tough / alpha, ceiling))) < _FATAL_HAZARD

    def e_folds_per_score(self, toughness: Array) -> float:
        """How fast ln λ falls with the score, at the most, given its `toughness_table`."""
        per_score = (toughness.size - 1) / (2 * LAST_SCORE)
        rows = [round((LAST_SCORE + score) * per_score) for score in _STEEPEST_SCORES]
        steepest = max(
            1 - max(toughness[row], 0.0) / max(toughness[row + 1], 1e-300) for row in rows
        )
        return float(-self.load_rows[0, 2] * self._strength_at(-5.0) * steepest * per_score)

    def toughness_table(self, tolerance: float) -> Array:
        """Its row of `Hazards.toughness`."""
        assert self.strength.toughness is not None
        scores = _FEW_TOUGHNESS_SCORES if tolerance >= 1e-4 else _MANY_TOUGHNESS_SCORES
        return self.strength.toughness.from_score(scores) * self.toughness_factor

    @cached_property
    def load_rows(self) -> Array:
        """Its rows of `Hazards.loads`."""
        stresses, logs = self.load.stresses, self.load.logs
        rows = np.empty((stresses.size - 1, 3))
        rows[:, 0], rows[:, 1] = stresses[:-1], logs[:-1] + math.log(self.load.periods)
        rows[:, 2] = (logs[1:] - logs[:-1]) / (stresses[1:] - stresses[:-1])
        return rows

    def _strength_at(self, level: float) -> float:
        """The strength at which the load has fallen to a level, or the cutoff if that is lower."""
        rows = self.load_rows.tolist()
        stress, start, slope = rows[max(sum(row[1] >= level for row in rows) - 1, 0)]
        strength = stress + (level - start) / slope if slope < 0 else FAR
        return min(max(strength, 1e-3 * abs(stress)), self.load.cutoff, FAR)

    def leg(self, first_load: int, toughness_row: int) -> Records:
        """An array of one `LEG`, with the fields that depend on this model alone."""
        leg, load = np.zeros(1, LEG), self.load
        cutoff_hazard = 0.0
        if math.isfinite(load.cutoff):
            cutoff_hazard = min(float(load.hazard(load.cutoff * (1 - 1e-12))), CERTAIN)
        own = leg[0]
        own["cutoff"], own["cutoff_hazard"] = min(load.cutoff, FAR), cutoff_hazard
        own["periods"], own["log_periods"] = load.periods, math.log(load.periods)
        own["first_load"], own["end_load"] = first_load, first_load + len(self.load_rows)
        own["is_table"], own["has_critical_size"] = load.is_table, self.has_critical_size
        own["toughness"], own["is_smooth"] = toughness_row, self.is_smooth
        return leg

    @cached_property
    def _marks(self) -> StrengthMarks:
        steps = set(self.ages(self.strength.steps()).tolist())
        for jump in self.jumps.tolist():
            # A jump in size is a very short, steep segment. Both of its ends are steps.
            steps.update(self.all_knots[np.abs(self.all_knots - jump) < 1e-4].tolist())
        count = math.ceil(math.log(max(self.end_size, 1.0) / _SMALLEST_SHARE, 4))
        guides = self.ages(self.end_size * 0.25 ** np.arange(1, count + 1)).tolist()
        kinds = dict.fromkeys(guides, SMOOTH_EDGE) | dict.fromkeys(steps, STEP) | {0.0: CORNER}
        edges = sorted(kinds)
        if len(edges) < 2:
            edges, kinds[-1.0] = [-1.0, 0.0], SMOOTH_EDGE
        corners = np.concatenate(
            ([2 * EARLIEST_AGE], self.all_knots, self.ages(self.strength.corners()))
        )
        corners.sort()
        return StrengthMarks(np.array(edges), np.array([kinds[age] for age in edges]), corners)

    @cached_property
    def alpha_e_fold(self) -> float:
        """The change in ln K/σ that multiplies the mean hazard by about e."""
        steepest = float(self.load_rows[:, 2].min())
        of_load = -1 / (steepest * self._strength_at(-12.0)) if steepest < 0 else 0.0
        if not self.has_random_toughness:
            return of_load
        assert self.strength.toughness is not None
        median, higher = self.strength.toughness.from_score([0.0, 1.0])
        return max(of_load, 0.25 * math.log(higher / median))

    def strength_cells(
        self, stress: float, leg: Records, loads: Array, toughness: Array, resolution: Resolution
    ) -> Records:
        """Its `STRENGTH_CELL`s under a factor on stress. This also completes `leg`."""
        cells = self._strength_cells(stress, leg, loads, toughness, resolution)
        while cells.size > MANY_STRENGTH_CELLS and resolution.level > _EXACT_ENOUGH_LEVEL:
            resolution = resolution.moved(-1)
            cells = self._strength_cells(stress, leg, loads, toughness, resolution)
        return cells

    def _strength_cells(
        self, stress: float, leg: Records, loads: Array, toughness: Array, resolution: Resolution
    ) -> Records:
        accuracy, fixed = resolution.accuracy, self.strength.toughness
        exposure = Exposure(
            stress=stress,
            fixed_toughness=(
                math.inf
                if fixed is None or self.has_random_toughness
                else float(fixed.from_score([0.0])[0]) * self.toughness_factor
            ),
            benign_strength=self._strength_at(accuracy.least_level),
            onset_strength=(
                self.load.cutoff if math.isfinite(self.load.cutoff) else self._strength_at(0.0)
            ),
            alpha_step=accuracy.hazard_e_folds * self.alpha_e_fold,
            misfit=accuracy.error * (_MISFIT_FOR_ONE_CRACK if self._is_one_crack else 1.0),
        )
        marks = tuple(self._marks)
        return strength_cells(self.arrays, exposure, loads, toughness, leg, accuracy, marks)  # type: ignore[arg-type]


def _farthest_size(parts: Sequence[Part]) -> float:
    sizes = [size for part in parts for size, _ in part.size.atoms()]
    sizes += [part.size.landmarks(np.array([10.0])).max(initial=0) for part in parts]
    return float(min(max(*sizes, 1e-3), 1e30) * _FARTHEST)
