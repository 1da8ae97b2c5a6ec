"""What ten years of monthly usage records add to the time of a study of 1,000 aircraft."""

from __future__ import annotations

import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from riskengine import run_study
from riskengine.io.study import load_study
from validation.timing import Measurement

AIRCRAFT, MONTHS = 1_000, 120


def write_fleets(source: Path, folder: Path, aircraft: int) -> tuple[Path, Path]:
    """The reference study on a new fleet, without its usage log and with it.

    Aircraft differ in severity by about 15%, and one aircraft's months by about 30%.
    """
    shutil.copyfile(source / "case.toml", folder / "case.toml")
    random = np.random.default_rng(0)
    sheet = ["Tail,Airframe hours,Hours per year,Last inspection (h),Finding (in)"]
    log = ["Tail,Date,Airframe hours,Equivalent hours"]
    dates = np.datetime64("2026-12") - np.arange(MONTHS)[::-1]
    for tail in range(aircraft):
        hours, rate = random.integers(6600, 9700), random.integers(350, 650)
        sheet.append(f"T{tail},{hours},{rate},{hours - random.integers(50, 2000)},NCF")
        airframe = hours - rate / 12 * np.arange(MONTHS)[::-1]
        usages = random.lognormal(0, 0.15) * np.append(1, random.lognormal(0, 0.3, MONTHS - 1))
        equivalent = (usages * np.diff(airframe, prepend=0)).cumsum()
        rows = zip(dates, airframe, equivalent, strict=True)
        log += [f"T{tail},{date}-01,{flown:.1f},{worth:.1f}" for date, flown, worth in rows]
    (folder / "fleet.csv").write_text("\n".join(sheet), encoding="utf-8")
    (folder / "usage.csv").write_text("\n".join(log), encoding="utf-8")
    text = (source / "study.toml").read_text(encoding="utf-8").replace("fleet.xlsx", "fleet.csv")
    plain, tracked = folder / "plain.toml", folder / "tracked.toml"
    plain.write_text(text, encoding="utf-8")
    tracked.write_text(text.replace("[fleet]", '[fleet]\nusage_log = "usage.csv"'), "utf-8")
    return plain, tracked


def _cpu_seconds(study: Path) -> float:
    """To read the study and solve it, on one core."""
    start = time.process_time()
    run_study(load_study(study), workers=1)
    return time.process_time() - start


def measurements(shared: Path) -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as scratch:
        # A small fleet first loads the kernels, so that neither time includes that.
        for study in write_fleets(shared / "study", Path(scratch), 2):
            _cpu_seconds(study)
        plain, tracked = map(_cpu_seconds, write_fleets(shared / "study", Path(scratch), AIRCRAFT))
    yield Measurement(f"{AIRCRAFT:,} aircraft, 2 options, untracked, one thread", plain, "s")
    yield Measurement(f"The same with {MONTHS} records each", tracked, "s")
    yield Measurement("Tracked over untracked", tracked / plain, "times", at_most=3)
