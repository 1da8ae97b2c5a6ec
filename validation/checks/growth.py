"""Growth scatter from replicate tests."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from riskengine.fitting import fit_growth
from riskengine.io.readers.growth_data import read_growth_tests
from validation.reference import Comparison


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    fit = fit_growth(read_growth_tests(shared / "life-data" / "virkler_growth.csv").tests)
    source = "computed from Virkler, Hillberry and Goel's 68 panels"
    yield Comparison("Mean of ln cycles to 49.8 mm", source, fit.log_mean, 12.45505, 5e-6)
    yield Comparison("SD of ln cycles to 49.8 mm", source, fit.sigma, 0.06890, 5e-6)
