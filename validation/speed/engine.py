"""The quadrature on cp7ext: freudenthal, three inspections, 100 report points, warm."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from riskengine import Case, load_case, save_case, sfpof
from riskengine.model.analysis import METHODS
from validation import crackr
from validation.naive import naive_product
from validation.timing import Measurement, command_cost, seconds

_HORIZON = 9231


def _reporting(case: Case, points: int, horizon: int = _HORIZON) -> Case:
    flights = np.linspace(0, horizon, points + 1)[1:].round()
    return case.replace(analysis=case.analysis.at_flights(flights))


def _inspected(case: Case, flights: np.ndarray) -> Case:
    return case.replace(
        inspection=[case.inspection[0].replace(flights=flights.astype(int).tolist())]
    )


def _with_more_rows(case: Case, times: int) -> Case:
    """The same smooth curves, sampled in `times` as many rows."""

    def denser(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        rows = np.linspace(1, x.size - 1, (x.size - 1) * times)
        finer = np.interp(rows, np.arange(x.size), x)
        values = np.exp(np.interp(finer, x[1:], np.log(y[1:])))
        return np.column_stack((np.append(0, finer), np.append(0, values)))

    growth, geometry = case.growth.table, case.strength.geometry
    return case.replace(
        growth=case.growth.replace(table=denser(growth.x, growth.y)),
        strength=case.strength.replace(geometry=denser(geometry.x, geometry.y)),
    )


def _time(case: Case, repeats: int = 101) -> float:
    return seconds(lambda: sfpof(case), repeats)


def _scaling(case: Case) -> Iterator[Measurement]:
    longer = case.replace(usage={"hours_per_flight": case.usage.hours_per_flight / 10})
    longer = _inspected(
        _reporting(longer, 100, 10 * _HORIZON), 10 * np.array(case.inspection[0].flights)
    )
    variants = (
        ("All five methods", case.replace(analysis=case.analysis.replace(methods=METHODS)), 2),
        ("Ten times the flights", longer, 2),
        ("Ten times the report points", _reporting(case, 1000), 12),
        ("Ten times the table rows", _with_more_rows(case, 10), 12),
    )
    for what, variant, most in variants:
        yield Measurement(what, _time(variant) / _time(case), "x the time", at_most=most)
    for count in (12, 50, 200):
        many = _inspected(case, np.linspace(0, _HORIZON, count + 2)[1:-1])
        yield Measurement(f"{count} inspections", 1e3 * _time(many, 3), "ms")


def _whole_command(case: Case) -> Iterator[Measurement]:
    def python(*arguments: str) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
        return time.perf_counter() - start

    with tempfile.TemporaryDirectory() as folder:
        path, result = str(Path(folder) / "case.toml"), str(Path(folder) / "result.h5")
        save_case(case, path)
        command = ("-m", "riskengine", "sfpof", path, "--output", result)
        yield Measurement("Peak memory", command_cost(*command)[1], "MB", at_most=400)
        libraries = ("-c", "import numba, xarray, h5netcdf, scipy.special")
        whole, imports = np.median([(python(*command), python(*libraries)) for _ in range(9)], 0)
    yield Measurement("A whole warm command", whole, "s")
    yield Measurement("The same, over importing its libraries", whole / imports, "x", at_most=1.6)


def measurements(shared: Path) -> Iterator[Measurement]:
    case = load_case(shared / "benchmarks" / "cp7ext" / "case.toml")
    case = _reporting(case.replace(analysis=case.analysis.replace(methods=["freudenthal"])), 100)
    ours = _time(case, 501)
    yield Measurement("One run", 1e3 * ours, "ms")
    if crackr.is_installed():
        peer = crackr.flight_by_flight_seconds()
        yield Measurement("crackR, flight by flight, 10,000 particles", peer, "s")
        yield Measurement("Faster than crackR by", peer / ours, "x", at_least=5000)
    else:
        naive = seconds(lambda: naive_product(case, cell=50, toughness_step=0.5), 1)
        yield Measurement("crackR is not installed: the naive product instead", naive, "s")
        yield Measurement("Faster than the naive product by", naive / ours, "x")
    yield from _scaling(case)
    yield from _whole_command(case)
