"""Fitting 100,000 censored rows, beside scipy's censored fit; and reading tables."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import stats

from riskengine.fitting import LifeData, fit_life
from riskengine.io.readers.case_tables import read_case_table
from riskengine.model.records.table import CRACK_SIZE, Column
from validation.timing import Measurement, seconds

ROWS = 100_000


def _fits(name: str, law: stats.rv_continuous) -> Iterator[Measurement]:
    rng = np.random.default_rng(1)
    lives, ages = 12_000 * rng.weibull(3.0, ROWS), rng.uniform(2_000, 15_000, ROWS)
    times, survived = np.minimum(lives, ages), ages < lives
    upper = np.where(survived, np.inf, times)
    ours = seconds(lambda: fit_life(LifeData(times, upper), name))
    theirs = seconds(lambda: law.fit(stats.CensoredData.right_censored(times, survived), floc=0), 1)
    yield Measurement(f"{name}, {ROWS:,} censored rows", ours * 1e3, "ms")
    yield Measurement(f"{name}, speed over scipy's", theirs / ours, "times", at_least=1)


def _reading(rows: int, repeats: int) -> float:
    columns, units = (Column("time", "time", ("hours",)), CRACK_SIZE), {"length": "in"}
    lines = "".join(f"{row},{1e-4 * row:.6g}\n" for row in range(rows))
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "growth.csv").write_text(f"hours,crack_in\n{lines}", encoding="utf-8")
        return seconds(lambda: read_case_table("growth.csv", columns, units, Path(name)), repeats)


def measurements(shared: Path) -> Iterator[Measurement]:
    yield from _fits("weibull", stats.weibull_min)
    yield from _fits("lognormal", stats.lognorm)
    yield Measurement("Read a CSV of 40 rows", _reading(40, 500) * 1e6, "us")
    yield Measurement("Read a CSV of 1,000,000 rows", _reading(1_000_000, 1), "s")
