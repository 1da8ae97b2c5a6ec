"""The SAIFE simulation of a fleet's inspection programmes over its whole life."""

from typing import TYPE_CHECKING

from riskengine.lazy import exports

if TYPE_CHECKING:
    from riskengine.fleet.inputs import Element, Fleet, Programme
    from riskengine.fleet.simulation import simulate
    from riskengine.fleet.summary import compare, summarise

__all__ = ["Element", "Fleet", "Programme", "compare", "simulate", "summarise"]
__getattr__, __dir__ = exports(
    __name__,
    {
        "inputs": ("Element", "Fleet", "Programme"),
        "simulation": ("simulate",),
        "summary": ("compare", "summarise"),
    },
)
