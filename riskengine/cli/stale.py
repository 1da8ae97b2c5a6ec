"""The warning that a failed command has left its outputs as they were."""

import os
from collections.abc import Iterable
from pathlib import Path

from riskengine.core.diagnostics import Diagnostic


def unchanged(paths: Iterable[Path]) -> list[Diagnostic]:
    """A warning that names each of `paths` that exists, and so could be taken for this run's."""
    old = [str(path) for path in paths if os.path.isfile(path)]
    if not old:
        return []
    statement = "This output was not replaced: it is the old file, and not this run's answer."
    return [Diagnostic("output-not-replaced", statement, old)]
