"""From results to answers: risk levels, schedules, sensitivity, batches and studies."""

from typing import TYPE_CHECKING

# Users find this package's public names here. They are defined in `api`, and loaded on first use.
if TYPE_CHECKING:
    from riskengine.api.decision import *  # noqa: F403
else:
    from riskengine.api.decision import __all__, __dir__, __getattr__  # noqa: F401
