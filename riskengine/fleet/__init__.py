"""The SAIFE simulation of a fleet's inspection programmes over its whole life."""

from typing import TYPE_CHECKING

# Users find this package's public names here. They are defined in `api`, and loaded on first use.
if TYPE_CHECKING:
    from riskengine.api.fleet import *  # noqa: F403
else:
    from riskengine.api.fleet import __all__, __dir__, __getattr__  # noqa: F401
