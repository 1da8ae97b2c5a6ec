"""Plots and the HTML report. Each plot is a matplotlib figure, and needs no display."""

from typing import TYPE_CHECKING

# Users find this package's public names here. They are defined in `api`, and loaded on first use.
if TYPE_CHECKING:
    from riskengine.api.report import *  # noqa: F403
else:
    from riskengine.api.report import __all__, __dir__, __getattr__  # noqa: F401
