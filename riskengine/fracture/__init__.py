"""Fracture mechanics: from a geometry, a rate law and a spectrum to a growth curve and K/σ.

Everything here is plain numbers in one consistent set of units. Cases reach it through `model`,
and programs through `riskengine.grow`.
"""

from typing import TYPE_CHECKING

from riskengine.lazy import exports

if TYPE_CHECKING:
    from riskengine.fracture.counting import rainflow

__all__ = ["rainflow"]
__getattr__, __dir__ = exports(__name__, {"counting": ("rainflow",)})
