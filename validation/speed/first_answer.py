"""The first answer on a new machine: the whole `sfpof` command, with no kernel compiled yet."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from validation.timing import UNITS_IN_A_RUN, Measurement, command_cost, unit_seconds


def measurements(shared: Path) -> Iterator[Measurement]:
    run = UNITS_IN_A_RUN * unit_seconds()
    command = ("-m", "riskengine", "sfpof")
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        first, _ = command_cost(*command, str(shared / "benchmarks" / "cp7ext" / "case.toml"))
        mixed, _ = command_cost(*command, str(shared / "mixed" / "everything" / "case.toml"))
    yield Measurement("cp7ext, compiling included", first, "s")
    yield Measurement("The same, in runs of crackR", first / run, "runs", at_most=2)
    yield Measurement("Then the mix of every feature, which compiles the rest", mixed, "s")
