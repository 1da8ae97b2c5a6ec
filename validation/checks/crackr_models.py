"""Repair types and continuing damage against crackR's examples, run flight by flight.

Each tolerance is three times the standard deviation of one crackR run.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from riskengine import Case, sfpof
from riskengine.cli.console import say
from validation import crackr
from validation.crackr_examples import example_case, example_run
from validation.reference import Comparison

_PARTICLES = {"cp7ext.Mult.simple": 10_000, "cp7ext.Mult.complex": 10_000, "cp7.CD": 2_500}
_RUNS = 5
_VARIABLES = {"sfpof": "sfpof", "cumulative": "cumulative_pof", "detected": "detected"}
# cp7.CD fails mostly by reaching a critical size. A particle does so on one flight only, so the
# few flights that crackR reports nearly always miss that, and its SFPOF is far below the rise in
# its own cumulative probability. We compare with that rise. Nor do its particles reach the sizes
# that fail before this flight: there, an integral stands in.
_FIRST_RESOLVED = 7_500


def _ours(case: Case, solver: str | None = None) -> pd.Series:
    result = sfpof(case, solver=solver).sel(sfpof_method="freudenthal")
    return pd.concat({key: result[name].to_series() for key, name in _VARIABLES.items()})


def _against(name: str, ours: pd.Series, runs: pd.DataFrame) -> Iterator[Comparison]:
    source = f"crackR, {_RUNS} runs"
    for quantity, flight in ours[ours >= 1e-12].index.intersection(runs.index):
        theirs, what = runs.loc[quantity, flight], f"{name}: {quantity} at {flight}"
        yield Comparison(what, source, ours[quantity, flight], theirs.mean(), 3 * theirs.std())


def _both_critical(case: Case, flight: int) -> float:
    """The chance that a pair reaches its last critical size, by the midpoint rule."""
    stages = [stage.part for stage in case.continuing_damage.stages(case.original_part(), case)]
    edges = np.linspace(-6, 9, 3001)
    masses, scores = -np.diff(special.ndtr(-edges)), (edges[1:] + edges[:-1]) / 2
    sizes = case.eifs.from_score(scores), case.continuing_damage.size.from_score(scores)

    def left(stage: int, size: np.ndarray) -> np.ndarray:
        curve = stages[stage].curve
        return np.maximum(curve.age(stages[stage].critical_crack) - curve.age(size), 0)

    total = 0.0
    for lead, other in ((0, 1), (1, 0)):
        switch = left(lead, sizes[lead])[:, None]
        life = switch + left(2 + other, stages[other].curve.grown(sizes[other], switch))
        total += masses @ ((life <= flight) & (switch < left(other, sizes[other]))) @ masses
    return total


def _continuing_damage(name: str, runs: pd.DataFrame) -> Iterator[Comparison]:
    cumulative = runs.loc["cumulative"]
    ends = [int(flight) for flight in cumulative.index[4::5] if flight >= _FIRST_RESOLVED]
    case = example_case(name, [flight - back for flight in ends for back in (0, 50)])
    rises = ((cumulative - cumulative.shift()) / 100).rename(lambda flight: flight - 50)
    theirs = pd.concat({"sfpof": rises, "cumulative": cumulative, "detected": runs.loc["detected"]})
    ours = _ours(case)
    # Its particles resolve a rise over 100 flights only where that rise is large.
    is_faint = (ours.index.get_level_values(0) == "sfpof") & (ours < 1e-8)
    yield from _against(name, ours[~is_faint], theirs)

    analysis = case.analysis.at_flights([4000, 5000, 6000, 7000])
    harmless = case.max_stress.replace(location=1.0)
    early = sfpof(case.replace(analysis=analysis, max_stress=harmless))
    for flight in analysis.report_flights:
        own, what = early.sel(flight=flight), f"{name}: critical size reached by {flight}"
        value, error = float(own["cumulative_pof"]), float(own["cumulative_pof_error"])
        yield Comparison(what, "double integral", value, _both_critical(case, flight), 4 * error)


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    if not crackr.is_installed():
        say("Skipped: R with the package crackR is not installed.")
        return
    for name, particles in _PARTICLES.items():
        runs = pd.concat([example_run(name, particles, 1 + seed) for seed in range(_RUNS)], axis=1)
        if name.endswith("CD"):
            yield from _continuing_damage(name, runs)
            continue
        stops = runs.loc["detected"].index
        flights = {*runs.loc["cumulative"].index[9::10], *stops, *(stops[:-1] + 1)}
        case = example_case(name, [int(flight) for flight in flights])
        yield from _against(name, _ours(case, "quadrature"), runs)
        sampled = _ours(case, "monte-carlo")
        yield from _against(f"{name}, sampled", sampled.loc[:, stops], runs)
