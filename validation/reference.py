"""Where the outside reference data lives, and how a value is compared with it."""

from __future__ import annotations

import importlib
import os
import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType


def reference_folder() -> Path | None:
    """The folder of outside data, or None where it is absent."""
    named = os.environ.get("RISKENGINE_REFERENCE_DATA")
    folder = Path(named) if named else Path(__file__).resolve().parents[2] / "shared"
    return folder if (folder / "benchmarks").is_dir() else None


@dataclass(frozen=True)
class Comparison:
    """Our `value` against `expected`, which it must meet within `tolerance` (absolute)."""

    what: str
    source: str
    value: float
    expected: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return bool(abs(self.value - self.expected) <= self.tolerance)


def chosen_modules(package: ModuleType, names: Sequence[str]) -> list[ModuleType]:
    """The modules of `package` that `names` lists, or all of them."""
    known = sorted(m.name for m in pkgutil.iter_modules(package.__path__) if m.name[0] != "_")
    if unknown := set(names) - set(known):
        raise SystemExit(f"unknown: {', '.join(sorted(unknown))}. Choose from {', '.join(known)}.")
    return [importlib.import_module(f"{package.__name__}.{name}") for name in names or known]
