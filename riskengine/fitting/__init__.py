"""From field and test data to a case's inputs."""

from typing import TYPE_CHECKING

# Users find this package's public names here. They are defined in `api`, and loaded on first use.
if TYPE_CHECKING:
    from riskengine.api.fitting import *  # noqa: F403
else:
    from riskengine.api.fitting import __all__, __dir__, __getattr__  # noqa: F401
