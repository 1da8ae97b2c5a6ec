"""Studies: the fleet of 40 warm, and the whole command on 1,000 aircraft of 20 locations each."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from riskengine import run_study
from riskengine.io.study import load_study
from validation.timing import Measurement, command_cost, seconds, unit_seconds

AIRCRAFT, LOCATIONS, OPTIONS = 1_000, 20, 2
# One row in this many has a measured crack.
CRACKED_EVERY = 100


def write_fleet(source: Path, folder: Path, aircraft: int) -> Path:
    """The reference study, on a fleet in which every row has its own usage and finding."""
    folder.mkdir()
    shutil.copyfile(source / "case.toml", folder / "case.toml")
    random = np.random.default_rng(0)
    lines = ["Tail,Location,Hours,Hours per year,Usage,Last inspection (h),Finding (in)"]
    for tail in range(aircraft):
        hours, rate = random.integers(5500, 9700), random.integers(350, 650)
        for place in range(LOCATIONS):
            usage, seen = random.uniform(0.8, 1.1), hours - random.integers(50, 2000)
            is_cracked = (tail * (LOCATIONS + 1) + place) % CRACKED_EVERY == CRACKED_EVERY - 1
            finding = f"{random.uniform(0.03, 0.08):.3f}" if is_cracked else "NCF"
            lines.append(f"T{tail},hole {place},{hours},{rate},{usage:.4f},{seen},{finding}")
    (folder / "fleet.csv").write_text("\n".join(lines), encoding="utf-8")
    text = (source / "study.toml").read_text(encoding="utf-8")
    (folder / "study.toml").write_text(text.replace("fleet.xlsx", "fleet.csv"), encoding="utf-8")
    return folder / "study.toml"


def _command(study: Path) -> tuple[float, float]:
    files = ("--output", str(study.with_suffix(".h5")), "--report", str(study.with_suffix(".html")))
    return command_cost("-m", "riskengine", "study", str(study), *files)


def measurements(shared: Path) -> Iterator[Measurement]:
    source = shared / "study"
    warm = seconds(lambda: run_study(load_study(source / "study.toml"), workers=1), 3)
    unit = unit_seconds()
    yield Measurement("40 aircraft, 2 options, one thread", warm / unit, "units", at_most=1500)
    with tempfile.TemporaryDirectory() as scratch:
        some = write_fleet(source, Path(scratch, "some"), AIRCRAFT // 20)
        each = seconds(lambda: run_study(load_study(some), workers=1), 1)
        each /= AIRCRAFT // 20 * LOCATIONS * OPTIONS
        yield Measurement("Each row and option, one thread", each / unit, "units", at_most=0.5)
        short, _ = _command(write_fleet(source, Path(scratch, "few"), AIRCRAFT // 10))
        long, memory = _command(write_fleet(source, Path(scratch, "many"), AIRCRAFT))
    yield Measurement(f"{AIRCRAFT:,} aircraft x {LOCATIONS} locations, 2 options", long, "s")
    yield Measurement("Their memory, over all processes", memory, "MB", at_most=1000)
    yield Measurement("Time for ten times the aircraft", long / short, "times", at_most=12)
