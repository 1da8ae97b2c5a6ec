"""Fracture mechanics: from a geometry, a rate law and a spectrum to a growth curve and K/σ.

Everything here is plain numbers in one consistent set of units. Cases reach it through `model`,
and programs through `riskengine.grow`.
"""

from typing import TYPE_CHECKING

# Users find this package's public names here. They are defined in `api`, and loaded on first use.
if TYPE_CHECKING:
    from riskengine.api.fracture import *  # noqa: F403
else:
    from riskengine.api.fracture import __all__, __dir__, __getattr__  # noqa: F401
