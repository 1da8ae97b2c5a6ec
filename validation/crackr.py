"""Running the R package crackR beside ours, where it is already installed."""

from __future__ import annotations

import functools
import shutil
import subprocess
import tempfile
from pathlib import Path


def run_r(script: str, timeout: float = 1800) -> str:
    """Run R code with crackR attached, and return what it prints."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "run.R"
        file.write_text(f"suppressMessages(library(crackR))\n{script}\n", encoding="utf-8")
        command = ["Rscript", str(file)]
        done = subprocess.run(command, capture_output=True, check=True, timeout=timeout, cwd=folder)
    return done.stdout.decode(errors="replace")


@functools.cache
def is_installed() -> bool:
    """Whether R can load crackR."""
    try:
        return shutil.which("Rscript") is not None and run_r("cat('yes')") == "yes"
    except subprocess.SubprocessError:
        return False


@functools.cache
def flight_by_flight_seconds() -> float:
    """crackR's time on cp7ext, flight by flight with 10,000 particles, less R's start-up."""
    return float(
        run_r("""
            data(cp7ext); set.seed(1)
            cp7ext$survival.updating <- "fbf"; cp7ext$Np <- 10000
            cat(system.time(analyze(crackRinit(cp7ext)))[["elapsed"]])
        """)
    )
