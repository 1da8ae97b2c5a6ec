"""Growing a crack and counting cycles, warm and on one thread."""

from __future__ import annotations

import functools
import importlib.util
import math
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from riskengine.fracture import laws, rainflow
from riskengine.fracture.geometry import CENTRE, Shape
from riskengine.fracture.growth import grow
from riskengine.model.growth.design import Drawing, grown
from riskengine.model.growth.growth_case import GrowthCase
from riskengine.model.records.base import Array
from validation.plain_growth import centre_crack_life
from validation.timing import Measurement, seconds, unit_seconds

_WALKER = (3.1158e-11, 3.273, 0.618)
_WILLENBORG = laws.Willenborg(2.0, 0.0, 365.0)
_WIDTH = 0.1524
_CENTRE = {"kind": "centre", "width": _WIDTH}
_HOLE = {"kind": "corner-at-hole", "width": 0.06, "thickness": 0.006, "diameter": 0.006}
_RATES = [(r, k * (1 - r) ** 0.4, 3e-11 * k**3.2) for r in (0, 0.5, 0.8) for k in (1, 3, 10, 50)]


def _curve_seconds(cycles: Array, geometry: dict[str, Any], **law: Any) -> float:
    """From a case's sections to the curve and the K/σ table that a solver takes."""
    case = GrowthCase.from_dict(
        {
            "units": {"length": "m", "stress": "MPa"},
            "geometry": geometry,
            "growth": {"spectrum": cycles.tolist(), "block_flights": 100, "initial_crack": 2e-4}
            | law,
            "strength": {"toughness": 35.0},
        }
    )

    def afresh() -> None:
        grown.cache_clear()
        Drawing(case.growth, case.strength, case.geometry).design(case.units, 1.0)

    return seconds(afresh)


def _peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _without_retardation(cycles: Array) -> Iterator[Measurement]:
    unit = unit_seconds()
    nasgro = {"law": "nasgro", "material": "7075-T651"}
    cases: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "Walker, centre crack": (_CENTRE, {"law": "walker", "material": "7075-T651"}),
        "NASGRO, centre crack": (_CENTRE, nasgro),
        "NASGRO, corner crack at a hole": (_HOLE, nasgro),
        "Table of da/dN, corner crack at a hole": (_HOLE, {"law": "dadn", "rates": _RATES}),
    }
    for name, (geometry, law) in cases.items():
        units = _curve_seconds(cycles, geometry, **law) / unit
        yield Measurement(f"{name}, 2,000 levels", units, "units", at_most=5)
    short, long = (
        _curve_seconds(cycles, _CENTRE, **nasgro, coefficient=each, exponent=2.8)
        for each in (6e-10, 6e-14)
    )
    yield Measurement("With 10,000 times the life", long / short, "x", at_most=1.3)


def _with_retardation(cycles: Array) -> Iterator[Measurement]:
    def follow(slower: float, leaps: bool = False) -> float:
        law = laws.walker(_WALKER[0] / slower, *_WALKER[1:])
        shape, sizes = Shape(CENTRE, _WIDTH), (0.003, 0.03)
        return float(grow(shape, law, cycles, sizes, _WILLENBORG, leaps=leaps).cycles[-1])

    plain = functools.partial(
        centre_crack_life, cycles, _WIDTH, (0.003, 0.03), _WALKER, _WILLENBORG
    )
    rate, plain_rate = follow(1) / seconds(lambda: follow(1)), plain() / seconds(plain)
    yield Measurement("Retarded, every cycle applied", rate / 1e6, "million/s", at_least=15)
    yield Measurement("Against a plain numba loop", rate / plain_rate, "x", at_least=2)
    few, many = (_peak_bytes(functools.partial(follow, slower)) for slower in (1, 30))
    yield Measurement("Peak memory with 30 times the life", many / few, "x", at_most=1.2)
    leaping = seconds(lambda: follow(1e4, leaps=True))
    yield Measurement("A retarded life of 8e9 cycles, leaping over like blocks", leaping, "s")


def _counting() -> Iterator[Measurement]:
    series = np.random.default_rng(0).standard_normal(10_000_000)
    tenth = series[: series.size // 10]
    whole, part = seconds(lambda: rainflow(series), 3), seconds(lambda: rainflow(tenth), 3)
    yield Measurement("Rainflow on 10 million points", whole, "s")
    yield Measurement(
        "Its time, as a power of the points", math.log10(whole / part), "", at_most=1.2
    )
    if importlib.util.find_spec("rainflow"):
        peer, listed = importlib.import_module("rainflow"), tenth.tolist()
        theirs = seconds(lambda: list(peer.extract_cycles(listed)), 1)
        yield Measurement("Against the rainflow package, 1 million", theirs / part, "x", at_least=1)


def measurements(shared: Path) -> Iterator[Measurement]:
    cycles = np.loadtxt(shared / "fracture" / "spectra" / "made_up_flights.sub", skiprows=1)
    cycles *= (150, 150, 1)
    yield from _without_retardation(cycles)
    yield from _with_retardation(cycles)
    yield from _counting()
