"""Turning a frozen `scipy.stats` distribution into the keys of one of ours.

A family that we also have is converted exactly. Any other is tabulated, where the field takes a
table, provided that the table follows it far into the upper tail, from which the risk comes.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskengine.core.errors import InputError

# For each of our kinds, the scipy families that are exactly it.
_FAMILIES = {
    "normal": ("norm",),
    "lognormal": ("lognorm",),
    "weibull": ("weibull_min", "expon"),
    "gumbel": ("gumbel_r",),
    "log-logistic": ("fisk",),
    "exponential": ("expon",),
}
# Any other family is tabulated at these normal scores, which reach an exceedance of 1e-33.
_SCORES = np.linspace(-6, 12, 1801)
# Between its rows, the table's exceedance must be within this share of scipy's, or this near it.
_TABLE_ERROR = 1e-3
_NEGLIGIBLE = 1e-25


def _is_scipy(value: Any) -> bool:
    return any(cls.__module__.startswith("scipy.stats") for cls in type(value).__mro__)


def _parameters(frozen: Any) -> dict[str, float]:
    """Its shapes, `loc` and `scale` by scipy's names, whether given by position or by keyword."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    if any(np.ndim(value) for value in given.values()):
        raise InputError("is an array of distributions", "give each parameter as one number")
    return {name: float(value) for name, value in given.items()}


def _exact(kind: str, given: Mapping[str, float]) -> dict[str, float]:
    """The parameters of our `kind`, from those that scipy was `given`."""
    location, scale = given["loc"], given["scale"]
    if kind in ("lognormal", "log-logistic") and location != 0:
        fix = "give the median as scale, and leave loc at 0 (in a fit, floc=0)"
        problem = f"is shifted by loc={location:g}, but a {kind} here must start at 0"
        raise InputError(problem, fix)
    if min(scale, given.get("c", 1)) <= 0:
        raise InputError("has a scale or a shape that is not above 0", "correct it")
    return {
        "normal": {"mean": location, "sd": scale},
        "lognormal": {"median": scale, "sigma": given.get("s", 0)},
        "weibull": {"shape": given.get("c", 1), "scale": scale, "threshold": location},
        "gumbel": {"location": location, "scale": scale},
        "log-logistic": {"median": scale, "scale": 1 / given.get("c", 1)},
        "exponential": {"rate": 1 / scale, "smallest": location},
    }[kind]


def _tabulated(frozen: Any) -> dict[str, Any]:
    """Its exceedance as a table, provided that the table follows it far into the upper tail."""
    from scipy import special

    name, (lowest, highest) = frozen.dist.name, frozen.support()
    if not lowest >= 0:
        problem = f"scipy's {name} has bad parameters, or reaches below 0"
        raise InputError(problem, "give a distribution of positive values, such as lognorm")
    if name == "uniform":
        return {"table": [[lowest, 0.0], [highest, 1.0]]}
    with np.errstate(all="ignore"):
        sizes = np.unique([lowest, *frozen.isf(special.ndtr(-_SCORES))])
        sizes = sizes[(sizes >= lowest) & (sizes < highest)]
        above = np.minimum.accumulate(frozen.sf(sizes))
        sizes, above = sizes[above > 0], above[above > 0]
        # Halfway between two rows, log interpolation gives their geometric mean.
        between = frozen.sf((sizes[1:] + sizes[:-1]) / 2)
        error = np.abs(np.sqrt(above[1:] * above[:-1]) - between)
        # Close to a finite largest value, scipy's own exceedance is only rounding error.
        floor = 1e-12 if np.isfinite(highest) else _NEGLIGIBLE
        is_close = sizes.size > 1 and np.all(error <= _TABLE_ERROR * between + floor)
    if not is_close or above[-1] > floor:
        problem = f"scipy's {name} cannot be tabulated closely enough in its upper tail"
        raise InputError(problem, 'give a table of your own, as the distribution "table"')
    end = highest if np.isfinite(highest) else 2 * sizes[-1] - sizes[-2]
    rows = [*np.column_stack((sizes, above)).tolist(), [float(end), 0.0]]
    return {"probability": "exceedance", "interpolation": "log", "table": rows}


def _keys(frozen: Any, kinds: Mapping[str, Any]) -> dict[str, Any]:
    families = {family: kind for kind in kinds for family in _FAMILIES.get(kind, ())}
    if not hasattr(getattr(frozen, "dist", None), "pdf"):
        fix = "give one with its parameters, as in scipy.stats.lognorm(0.5, scale=0.01)"
        raise InputError("is not a frozen, continuous scipy distribution", fix)
    name, given = frozen.dist.name, _parameters(frozen)
    # A user's own subclass may bear any name.
    if name in families and type(frozen.dist).__module__.startswith("scipy.stats"):
        return {"distribution": families[name], **_exact(families[name], given)}
    # The field's "table" must be that of a distribution, and not a curve of POD or of stress.
    if hasattr(kinds.get("table"), "from_score"):
        return {"distribution": "table", **_tabulated(frozen)}
    raise InputError(f"scipy's {name} is not known here", f"give one of {', '.join(families)}")


def from_scipy(value: Any, kinds: Mapping[str, Any]) -> Any:
    """`value` as the keys of one of `kinds`, if it is a scipy distribution; else as it is.

    It may stand alone, or as the `distribution` among other keys, such as `per`.
    """
    keys = value if isinstance(value, Mapping) else {"distribution": value}
    frozen = keys.get("distribution")
    if isinstance(frozen, str) or not _is_scipy(frozen):
        return value
    own = _keys(frozen, kinds)
    twice = (own.keys() & keys.keys()) - {"distribution"}
    if twice:
        raise InputError("is already set by the scipy distribution", "remove it", min(twice))
    if own["distribution"] == "gumbel" and "per" not in keys:
        fix = 'write {"distribution": gumbel_r(...), "per": "flight"}, or "hour"'
        raise InputError("does not say whether it is for a flight or for an hour", fix)
    return {**keys, **own}
