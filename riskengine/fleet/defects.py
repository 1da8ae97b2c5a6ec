"""When defects start: fatigue lives, production defects, damage and corrosion (blocks 1 and 3).

Every random number is a hash of what it is for: the element, the aircraft, the purpose and a
count. So a part has the same lives on any number of threads, and under every programme.
`layout.py` explains the records `run` and `part`.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from riskengine.core.jit import inner
from riskengine.fleet.layout import CORROSION, FATIGUE, PRODUCTION_DEFECT, PURPOSES

_LIFE_DRAWS, _CRACK_DRAWS, _DAMAGE_DRAWS, _ONSET_DRAWS, _CORROSION_DRAWS = np.arange(PURPOSES)
# A normal growth rate could be negative; this share of the mean is its floor.
SLOWEST_GROWTH = 0.05


@inner
def subkey(key: Any, index: Any) -> Any:
    """Output number `index` of the SplitMix64 generator (Steele, Lea and Flood) seeded by `key`."""
    z = key + (np.uint64(index) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inner
def uniform(key: Any) -> float:
    """A key as a number strictly between 0 and 1."""
    return (np.float64(key >> np.uint64(12)) + 0.5) * 2.0**-52


@inner
def normal(first: float, second: float) -> float:
    """A standard normal number from two uniform ones."""
    return math.sqrt(-2 * math.log(first)) * math.cos(2 * math.pi * second)


@inner
def _draw(part: Any, purpose: Any) -> float:
    """The part's next uniform random number for one purpose."""
    part.drawn[purpose] += np.uint64(PURPOSES)
    return uniform(subkey(part.key, part.drawn[purpose] + np.uint64(purpose)))


@inner
def _project_crack(run: Any, part: Any, site: Any, hazard: float) -> None:
    """Set when a site's next fatigue crack starts: Eq. 7, where `hazard` is ln(1/RN)."""
    scale = run.mean_life[part.standard] * run.scale_per_mean
    part.start[site] = part.age + scale * hazard**run.inverse_shape
    part.cause[site] = FATIGUE
    part.life_lost[site] = 0.0


@inner
def project_damage(run: Any, part: Any) -> None:
    """The next service damage: Eq. 21, with its missing minus sign."""
    part.next_damage = math.inf
    if run.damage_rate > 0:
        part.next_damage = part.age - math.log(_draw(part, _DAMAGE_DRAWS)) / run.damage_rate


@inner
def project_corrosion(run: Any, part: Any) -> None:
    """The next onset of corrosion, from a Poisson process with two rates (section 3.4)."""
    # `wait` is in expected onsets, and `early` is the time left at the first rate.
    wait = -math.log(_draw(part, _ONSET_DRAWS))
    early = max(part.fitted + run.second_corrosion_after - part.age, 0.0)
    part.next_corrosion = math.inf
    if wait < run.corrosion_rate * early:
        part.next_corrosion = part.age + wait / run.corrosion_rate
    elif run.second_corrosion_rate > 0:
        late = (wait - run.corrosion_rate * early) / run.second_corrosion_rate
        part.next_corrosion = part.age + early + late


@inner
def _clear(part: Any) -> None:
    """Remove every defect."""
    for site in range(4):
        part.present[site] = 0
    part.defects = 0
    part.growth_factor = 1.0


@inner
def fit(run: Any, part: Any) -> None:
    """Make the part new, at delivery or modification (sections 1.8, 3.1, 4.3 and 6.2)."""
    _clear(part)
    part.key = subkey(part.identity, part.standard)
    part.fitted = part.age
    for purpose in range(PURPOSES):
        part.drawn[purpose] = 0
    # One score sets both the life and the growth rates: a short life goes with fast growth.
    score = normal(_draw(part, _LIFE_DRAWS), _draw(part, _LIFE_DRAWS))
    rate_factor = max(1 + run.growth_scatter * score, SLOWEST_GROWTH)
    part.slow, part.fast = rate_factor * run.slow_growth, rate_factor * run.fast_growth
    # The cumulative hazard, −ln(1 − F), of the life whose F is the chance of a higher score.
    hazard = -math.log1p(-0.5 * math.erfc(max(score, -8.0) / math.sqrt(2.0)))
    _project_crack(run, part, np.int64(0), hazard)
    if _draw(part, _LIFE_DRAWS) <= run.production_defect:
        wait = (-math.log(_draw(part, _LIFE_DRAWS))) ** (1 / run.defect_shape)
        life = run.defect_threshold + run.defect_scale * wait
        part.start[0], part.cause[0] = part.age + life, PRODUCTION_DEFECT
        hazard = 0.0
        if run.inverse_shape > 0:
            scale = run.mean_life[part.standard] * run.scale_per_mean
            hazard = math.exp(min(math.log(life / scale) / run.inverse_shape, 700.0))
    for site in range(1, 3):
        part.start[site] = math.inf
        if site < run.most_cracks:
            # Truncating a Weibull at the last life (Eqs. 8 and 9) adds to its cumulative hazard.
            hazard -= math.log(_draw(part, _LIFE_DRAWS))
            _project_crack(run, part, site, hazard)
    project_damage(run, part)
    project_corrosion(run, part)


@inner
def repair(run: Any, part: Any) -> None:
    """Remove every defect. Repaired cracks get new lives; the others keep theirs (6.3, 6.4)."""
    hazard = 0.0
    for site in range(3):
        if part.present[site]:
            hazard -= math.log(_draw(part, _LIFE_DRAWS))
            _project_crack(run, part, site, hazard)
    _clear(part)


@inner
def next_crack(part: Any) -> int:
    """The site of the projected crack that starts first."""
    first = 0
    for site in range(1, 3):
        if part.start[site] < part.start[first]:
            first = site
    return first


@inner
def _begin(part: Any, site: Any, purpose: Any, internal: float) -> None:
    """Start a defect of size 0. `internal` is the probability that it is inside the structure."""
    part.present[site] = 1
    part.defects += 1
    part.extent[site] = 0.0
    part.internal[site] = _draw(part, purpose) < internal
    part.detection_draw[site] = _draw(part, purpose)


@inner
def start_crack(run: Any, part: Any, site: int) -> None:
    """Start a projected crack, from zero length."""
    _begin(part, site, _CRACK_DRAWS, run.crack_internal)
    part.start[site] = math.inf


@inner
def start_corrosion(run: Any, part: Any) -> float:
    """Start corrosion, and return the share of life that it takes (3.5 to 3.7, and 4.4)."""
    _begin(part, np.int64(CORROSION), _CORROSION_DRAWS, run.corrosion_internal)
    loss = run.life_loss[int(_draw(part, _CORROSION_DRAWS) < run.corrosion_in_concentration)]
    part.growth_factor = 1 + loss
    for site in range(3):
        if part.start[site] < math.inf and loss > part.life_lost[site]:
            left = (1 - loss) / (1 - part.life_lost[site])
            part.start[site] = part.age + left * (part.start[site] - part.age)
            part.life_lost[site] = loss
    return loss
