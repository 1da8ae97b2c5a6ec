"""An aircraft's cell in MIL-STD-882E's matrix, and what is assumed where no class is named."""

from __future__ import annotations

import functools
import tomllib
from collections.abc import Sequence
from importlib import resources
from typing import Any

from riskengine.decision.classification.rarm import any_of
from riskengine.decision.classification.schemes import MIL_STD_882D

# What is assumed where a study names none: the strictest of each.
STRICTEST_CLASS, STRICTEST_SEVERITY = "passenger", "A"
# 882E's severity category for each RARM severity.
_CATEGORIES = {"A": 1, "B": 2, "C": 3, "D": 4, "E": 4}
_WORST_FIRST = ("High", "Serious", "Medium", "Low")


@functools.cache
def mil_std_882e() -> dict[str, Any]:
    """The matrix that ships in the package, with the note on its source."""
    file = resources.files("riskengine") / "data" / "mil-std-882e.toml"
    return tomllib.loads(file.read_text("utf-8"))


def mil_std_882e_rating(chances: Sequence[float], severities: Sequence[str]) -> str:
    """An aircraft's cell, such as "1D Serious", from each location's chance and severity.

    For each severity, the locations of that severity or worse are joined. The worst cell counts.
    """
    word_by_cell = {}
    for severity in sorted(set(severities)):
        # "A" is the worst severity, and sorts first.
        chance = any_of(p for p, own in zip(chances, severities, strict=True) if own <= severity)
        category, level = _CATEGORIES[severity], "ABCDE"[MIL_STD_882D.level(chance) - 1]
        word_by_cell[f"{category}{level}"] = mil_std_882e()["level"][level][category - 1]
    worst = min(word_by_cell, key=lambda cell: _WORST_FIRST.index(word_by_cell[cell]))
    return f"{worst} {word_by_cell[worst]}"
