"""Choosing the hazard tables that are made exactly, and those that are interpolated (Eq. 16a)."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import LOBATTO_U
from riskengine.solver.quadrature.kernels.hazard.anchors import ANCHORS
from riskengine.solver.quadrature.part_model import PartModel
from riskengine.solver.quadrature.resolution import Resolution

# Anchors in stress lie this many times further apart than those in speed, in changes of ln stress
# that multiply the hazard by e.
_STRESS_SPACING = 3.0
# Tables are interpolated only if there are this many times as many of them as anchors.
_WORTH_INTERPOLATING = 1.3
# By power of u and by node: a cubic's values at Lobatto's nodes.
_TO_NODES = np.vander(LOBATTO_U, increasing=True).T


class TablePlace(NamedTuple):
    """What one table is for."""

    model: PartModel
    stress: float
    factor: float
    """Growth × usage."""


class Round(NamedTuple):
    """Tables that can be made together, once those of the earlier rounds are."""

    tables: Integers
    anchors: Integers
    """By table: the four that it is interpolated between, or none."""


def rounds_of_tables(places: Sequence[TablePlace], resolution: Resolution) -> list[Round]:
    """The exact tables; then those between stresses; and then those between speeds."""
    by_speed: dict[int, list[int]] = {}
    by_stress: dict[int, list[int]] = {}
    # With a fixed toughness, an exact table costs no more than an interpolated one.
    costly = [index for index, place in enumerate(places) if place.model.has_random_toughness]
    if len(costly) > ANCHORS:
        rows = defaultdict(list)
        for index in costly:
            model, stress, factor = places[index]
            rows[model, stress].append((math.log(factor), index))
        for row in rows.values():
            by_speed |= _anchors_along(row, resolution.anchor_spacing)
        columns = defaultdict(list)
        for index in costly:
            model, stress, factor = places[index]
            if index not in by_speed:
                columns[model, round(math.log(factor), 9)].append((math.log(stress), index))
        for (model, _), column in columns.items():
            spacing = _STRESS_SPACING * model.alpha_e_fold * resolution.anchor_spacing
            by_stress |= _anchors_along(column, spacing)
    exact = [
        index for index in range(len(places)) if index not in by_speed and index not in by_stress
    ]
    rounds = [Round(np.array(exact), np.empty((len(exact), 0), np.int64))]
    for anchors in (by_stress, by_speed):
        if anchors:
            rounds.append(Round(np.array(list(anchors)), np.array(list(anchors.values()))))
    return rounds


def _anchors_along(line: list[tuple[float, int]], spacing: float) -> dict[int, list[int]]:
    """For some tables along a line, each with its place, the anchors of those that need not be."""
    if len(line) <= ANCHORS:
        return {}
    line = sorted(line)
    rising, indices = np.array([place for place, _ in line]), [index for _, index in line]
    spacing = min(spacing, (rising[-1] - rising[0]) / (ANCHORS - 0.5))
    if not spacing > 0:
        return {}
    # Multiples of the spacing give every line the same anchors, except at its ends.
    inner = np.arange(math.ceil(rising[0] / spacing + 0.3), rising[-1] / spacing - 0.3) * spacing
    chosen = sorted({0, *rising.searchsorted(inner - 1e-9).tolist(), len(line) - 1})
    if len(chosen) < ANCHORS or len(line) < _WORTH_INTERPOLATING * len(chosen):
        return {}
    anchors: dict[int, list[int]] = {}
    for gap in range(len(chosen) - 1):
        first = min(max(gap - 1, 0), len(chosen) - ANCHORS)
        around = [indices[each] for each in chosen[first : first + ANCHORS]]
        anchors |= dict.fromkeys(indices[chosen[gap] + 1 : chosen[gap + 1]], around)
    return anchors


def in_logs(cubics: Array) -> Array:
    """`Hazards.log_tables`: cubics through ln of a table's samples, where they fit it better."""
    samples = cubics @ _TO_NODES
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(samples) @ np.linalg.inv(_TO_NODES)
        is_better = np.abs(logs[:, 3]) <= np.abs(cubics[:, 3] / cubics[:, 0]) + 1e-12
    logs[~is_better] = math.nan
    return logs
