"""From a fleet's inputs to the records that the engine runs on."""

from __future__ import annotations

import hashlib
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.fleet import layout
from riskengine.fleet.elements import Element
from riskengine.fleet.inputs import Fleet
from riskengine.fleet.programmes import Programme
from riskengine.model.records.base import Array
from riskengine.model.service.pod import PodCurve

# Eq. 24: the factor on corrosion growth for each corrosion resistance rating.
CORROSION_FACTORS = {1: 1.50, 2: 1.25, 3: 1.00, 4: 0.75}
# Section 2.4: how much better a modification's life is predicted.
_IMPROVEMENT = 0.15
_POD_SCORES = np.linspace(-6.0, 6.0, layout.POD_POINTS - 10)
# The fields of an `Element` that a run holds unchanged, under the same names.
_COPIED = (
    "predicted_life slow_growth fast_growth critical_crack fail_safe_crack failure_crack "
    "production_defect damage_rate corrosion_rate corrosion_in_concentration crack_internal "
    "corrosion_internal lead_time test_factor shorten_factor"
)


class WeibullLife(NamedTuple):
    """The Weibull distribution of fatigue life, relative to its mean."""

    inverse_shape: float
    """1/b (Eq. 5)."""
    scale_per_mean: float
    """The scale θ over the mean (Eq. 6)."""
    variation: float
    """The standard deviation over the mean."""


def life_law(scatter: float) -> WeibullLife:
    """The distribution of life whose log10 has the standard deviation `scatter`."""
    inverse_shape = 2.303 * scatter * math.sqrt(6) / math.pi
    mean = math.gamma(1 + inverse_shape)
    variance = max(math.gamma(1 + 2 * inverse_shape) / mean**2 - 1, 0.0)
    return WeibullLife(inverse_shape, 1 / mean, math.sqrt(variance))


def _lognormal(mean: float, sd: float) -> tuple[float, float]:
    """The mean and standard deviation of ln x, from those of a lognormal x."""
    variance = math.log1p((sd / mean) ** 2)
    return math.log(mean) - variance / 2, math.sqrt(variance)


def pod_points(curve: PodCurve) -> tuple[Array, Array]:
    """Points between which any POD curve is straight, to 1e-5. Below the first, it is 0."""
    with np.errstate(over="ignore"):
        sizes = np.concatenate((curve.landmarks(_POD_SCORES), np.nextafter(curve.steps(), 0)))
        sizes = np.unique(np.clip(sizes, 0.0, 1e30))
        chances = curve(sizes)
    if not chances.any():
        return np.array([1e30]), np.zeros(1)
    first = max(int(np.argmax(chances > 0)) - 1, 0)
    return sizes[first:], chances[first:]


def programme_record(fleet: Fleet, programme: Programme) -> NDArray[Any]:
    """A run, with all that its elements share filled in."""
    runs = np.zeros(1, layout.RUN)
    run, fatigue, loads = runs[0], fleet.fatigue, fleet.loads
    run["aircraft"], run["service_life"] = fleet.aircraft, fleet.service_life
    run["inverse_shape"], run["scale_per_mean"], variation = life_law(fatigue.scatter)
    run["growth_scatter"] = variation / 2  # Section 4.3: growth varies half as much as life.
    run["most_cracks"] = fatigue.cracks
    mean, sd = fatigue.ratio_mean, fatigue.ratio_sd
    improved = _lognormal(mean + _IMPROVEMENT * (1 - mean), (1 - _IMPROVEMENT) * sd)
    run["ratio_mu"], run["ratio_sigma"] = zip(_lognormal(mean, sd), improved, strict=True)
    if (life := fatigue.production_defect_life) is not None:
        run["defect_shape"], run["defect_scale"] = life.shape, life.scale
        run["defect_threshold"] = life.threshold
    if (test := fleet.fatigue_test) is not None:
        run["test_start"], run["test_acceleration"] = test.start, test.acceleration
        run["test_goal"], run["closer_at"] = test.goal, test.closer_at
    corrosion = fleet.corrosion
    run["life_loss"] = corrosion.life_loss_elsewhere, corrosion.life_loss_in_concentration
    run["log_exceedances"], run["slope"] = math.log(loads.exceedances), loads.slope
    run["ultimate"], run["fail_safe"] = loads.ultimate, loads.fail_safe
    run["intervals"] = [getattr(programme.intervals, level) for level in "ABCD"]
    costs = programme.costs
    special = _given(costs.special, costs.D)
    run["check_cost"] = costs.A, costs.B, costs.C, costs.D * programme.sampling, special
    run["sampling"], run["high_time_count"] = programme.sampling, programme.high_time_aircraft
    run["large_loss"], run["fleet_loss"] = programme.large_crack_loss, programme.fleet_loss
    for level, name in enumerate(layout.LEVELS):
        curves = programme.pod("crack", name), programme.pod("corrosion", name)
        for kind, (sizes, chances) in enumerate(map(pod_points, curves)):
            run["pod_points"][kind, level] = sizes.size
            run["pod_size"][kind, level, : sizes.size] = sizes
            run["pod_chance"][kind, level, : sizes.size] = chances
    return runs


def _given(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value


def element_record(
    shared: NDArray[Any], fleet: Fleet, programme: Programme, element: Element
) -> NDArray[Any]:
    """A copy of `programme_record`'s run, for one type of element."""
    runs = shared.copy()
    run = runs[0]
    for name in _COPIED.split():
        run[name] = getattr(element, name)
    run["actual_life"] = _given(element.actual_life, 0.0)
    run["second_corrosion_rate"] = _given(element.second_corrosion_rate, element.corrosion_rate)
    run["second_corrosion_after"] = _given(element.second_corrosion_after, 0.0)
    run["area_rate"] = fleet.corrosion.area_rate * CORROSION_FACTORS[element.corrosion_resistance]
    run["emerging_crack"] = programme.emerges_at * element.critical_crack
    for name in ("internal_level", "external_level"):
        run[name] = ("A", "B", "C", "D", "none").index(getattr(element, name))
    # A check that covers neither side of this element costs nothing for it.
    run["check_cost"][: min(run["internal_level"], run["external_level"])] = 0.0
    run["extend_factor"] = element.extend_factor if programme.extension else 1.0
    run["tested"] = element.modification_tested
    run["repair_cost"] = [getattr(element, f"repair_cost_{name.lower()}") for name in layout.LEVELS]
    for name in ("tooling", "installation"):
        first = getattr(element, f"{name}_cost")
        run[name] = first, _given(getattr(element, f"additional_{name}_cost"), first)
    return runs


def element_keys(seed: int, replication: int, element: Element) -> NDArray[np.uint64]:
    """A random key for each element of a type. The name sets it, so other rows do not matter."""
    digest = hashlib.shake_128(f"{seed} {replication} {element.name}".encode(errors="replace"))
    return np.frombuffer(digest.digest(8 * element.count), "<u8").astype(np.uint64)
