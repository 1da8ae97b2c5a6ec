"""Aircraft structural risk: the single-flight probability of failure (SFPOF) of a cracked part.

>>> result = riskengine.sfpof("wing-hole.toml")

The public names are those in `__all__`, here and in the `fracture`, `fitting`, `decision`, `fleet`
and `report` packages. Every other module is internal.
"""

from riskengine.core import start_up  # noqa: F401  # It comes first, to take Ctrl-C in hand.

# isort: split
from typing import Any

import lazy_loader

from riskengine.core import hooks

# `__init__.pyi` lists the names. Each is imported on first use, so a command starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _read_frame(*arguments: Any) -> Any:
    # Imported only when a DataFrame is given, since the table reader is slow to import.
    from riskengine.io.frames import read_frame

    return read_frame(*arguments)


hooks.read_frame = _read_frame  # core/hooks.py says why.
