"""Word of outputs that a failed command has left as they were."""

import os
from collections.abc import Iterable
from pathlib import Path


def unchanged(paths: Iterable[Path]) -> list[str]:
    """A warning for each file that could be taken for this run's."""
    return [
        f"{path} was not replaced: it is the old file, and not this run's answer."
        for path in paths
        if os.path.isfile(path)
    ]
