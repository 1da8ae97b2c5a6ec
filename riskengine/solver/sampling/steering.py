"""The findings as the maps see them, where cracks bear on each other or corrode.

The maps take each crack to grow alone, at one speed. That only steers the samples, which are then
weighed by the true findings. But a map must reach every part that could explain those. So here each
finding is made loose enough to allow for what the maps leave out.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.sampling.inputs import Inputs
from riskengine.solver.sampling.kernels.layout import CRACKS, NO_TABLE, Model

# A clear finding leaves at least this likelihood, whatever the crack's size.
_LEAST_MISS = 1e-3
# No finding is loosened by more than this, in ln size.
_MOST_SLACK = 1.5


def loosened(inputs: Inputs, model: Model) -> Model:
    """The model with findings that allow for the other cracks, and for corrosion."""
    events = model.events.copy()
    for index, packed in enumerate(model.epochs):
        own = events[packed["first_finding"] : packed["end_finding"]]
        if not own.size:
            continue
        is_measured = own["size"] > 0
        # A crack that was found but not measured may have had any size. It is taken as a large one.
        sizes = np.where(is_measured, own["size"], inputs.epochs[index].parts[0].critical_crack / 4)
        slack = _of_other_cracks(inputs, index, sizes) + _of_corrosion(inputs, index, own, sizes)
        slack = np.minimum(slack, _MOST_SLACK)
        of_sizing = own["sizing_sigma"] + own["sizing_sd"] / sizes
        is_loosened = is_measured & (slack > 0)
        own["sizing_sigma"][is_loosened] = np.hypot(of_sizing, slack)[is_loosened]
        own["sizing_sd"][is_loosened], own["pod"][is_loosened] = 0.0, NO_TABLE
        own["slack"] = np.where(own["is_found"], np.expm1(slack), 0.0)
        own["probability"] *= 1 - _LEAST_MISS
    return model._replace(events=events)


def _of_other_cracks(inputs: Inputs, epoch: int, sizes: Array) -> Array:
    """About how much larger, in ln size, the other cracks may have made each crack found."""
    case = inputs.plan.case
    if case.multi_site is not None and case.multi_site.cracks_per_hole == 2:
        # With an equal crack across the hole, F² is 1 + a / (D + a). This is ∫ (F^m − 1) d ln a.
        power = case.multi_site.growth_exponent(case) / 2
        return power * np.log1p(sizes / case.multi_site.diameter)
    if case.continuing_damage is not None:
        # Once one crack has broken through, the other is on a path that the maps do not follow.
        critical = min(stage.part.critical_crack for stage in inputs.stages(epoch, 0)[:2])
        return np.full(sizes.size, 1.0 if sizes.max() > critical / 2 else 0.0)
    return np.zeros(sizes.size)


def _of_corrosion(inputs: Inputs, epoch: int, findings: Any, sizes: Array) -> Array:
    """The same for corrosion, which the maps allow for exactly only on one flight."""
    if inputs.corroded is None:
        return np.zeros(sizes.size)
    part = inputs.epochs[epoch].parts[0]
    speed = inputs.speeds(np.zeros((1, CRACKS)), part.stress_exponent)
    apart = np.abs(findings["flight"] - inputs.key_flight(epoch))
    flown = speed * apart * min(inputs.corroded.final_speed - 1, 1.0) / 2
    sizes = np.minimum(sizes, 1e99)
    return np.log(np.maximum(part.curve.grown(sizes, flown), sizes) / sizes)
