"""The Monte Carlo solver on the separately computed mixes, and on other programs' cases."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from validation.reference import Comparison
from validation.sampled_benchmarks import sampled_rows

_SOURCES = {"cross-checked": "a separate calculation", "outside": "another program"}


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    for group, source in _SOURCES.items():
        for case in sorted((shared / group).glob("*/case.toml")):
            rows = sampled_rows(case.parent).query("quantity != 'detected'")
            what = f"{case.parent.name}: error / standard error"
            yield Comparison(what, source, rows["distance"].max(), 0, 4)
