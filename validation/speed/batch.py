"""The whole `riskengine batch` command, start-up and files included, on copies of cp7."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import riskengine
from riskengine.decision.jobs.pools import usable_cores
from validation.timing import Measurement, command_cost, seconds, unit_seconds

CASES = 10_000
_TIMED_ALONE = 200


def _write_cases(source: Path, folder: Path, count: int) -> list[Path]:
    """Cases that all differ a little, so that none can stand in for another."""
    folder.mkdir()
    for table in ("growth.csv", "geometry.csv"):
        shutil.copyfile(source / table, folder / table)
    text = (source / "case.toml").read_text(encoding="utf-8")
    files = [folder / f"{index:05}.toml" for index in range(count)]
    for index, file in enumerate(files):
        changed = text.replace("location = 34.229", f"location = {34.229 + 0.1 * index / count}")
        file.write_text(changed, encoding="utf-8")
    return files


def _batch(folder: Path, *options: str) -> tuple[float, float]:
    hazard = ("--aircraft", "military", "--severity", "B")
    outputs = ("--output", f"{folder}.h5", "--summary", f"{folder}.csv")
    return command_cost("-m", "riskengine", "batch", str(folder), *hazard, *outputs, *options)


def measurements(shared: Path) -> Iterator[Measurement]:
    source, cores = shared / "benchmarks" / "cp7", usable_cores()
    unit = unit_seconds()
    with tempfile.TemporaryDirectory() as scratch:
        few, many = Path(scratch, "few"), Path(scratch, "many")
        _write_cases(source, few, CASES // 10)
        sample = _write_cases(source, many, CASES)[:: CASES // _TIMED_ALONE]
        alone = seconds(lambda: [riskengine.sfpof(riskengine.load_case(f)) for f in sample], 3)
        rate = len(sample) / alone
        one_worker, _ = _batch(few, "--workers", "1")
        short, _ = _batch(few, "--fresh")
        long, memory = _batch(many)
    yield Measurement("Warm one-case rate, loading included", rate, "cases/s")
    each = one_worker / (CASES // 10) / unit
    yield Measurement(f"Each of {CASES // 10:,} cases, on one core", each, "units", at_most=4)
    yield Measurement(f"{CASES:,} cases on {cores} cores", long, "s")
    share = 100 * (10 * one_worker) / (cores * long)
    yield Measurement("Their rate, against cores x the rate on one core", share, "%", at_least=80)
    share = 100 * CASES / long / (cores * rate)
    yield Measurement("Their rate, against cores x the one-case rate", share, "%")
    yield Measurement("Their memory, over all processes", memory, "MB", at_most=1000)
    yield Measurement("Time for ten times the cases", long / short, "times", at_most=12)
