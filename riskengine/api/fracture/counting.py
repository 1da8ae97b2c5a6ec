"""Counting the cycles in a load history."""

from __future__ import annotations

from numpy.typing import ArrayLike
from pydantic import SkipValidation

from riskengine.api.arguments import Flag, public
from riskengine.fracture import counting
from riskengine.model.records.base import Array

__all__ = ["rainflow"]


# `counting.rainflow` checks the series as it makes an array of it, which is one pass and not two.
@public
def rainflow(series: SkipValidation[ArrayLike], *, repeats: Flag = False) -> Array:
    """Count the cycles in a history of stress or load.

    Parameters
    ----------
    series : array_like
        The values in their order, in any one unit. Those that are not turning points are ignored.
    repeats : bool
        Count the history as a block that is repeated, so that every cycle is whole.

    Returns
    -------
    numpy.ndarray
        A row of (maximum, minimum, count) for each cycle, in the unit of `series`. A count is 1, or
        0.5 for a half cycle.

    Notes
    -----
    A history that happens once is counted by ASTM E1049, 5.4.4, and its rows are in the order in
    which they are counted. One that repeats is counted from its highest peak round to that peak
    again (5.4.5), and its rows are in the order of their peaks in the history. The time taken is
    proportional to the length of the history.

    Examples
    --------
    >>> riskengine.fracture.rainflow([0, 100, 20, 80], repeats=True).tolist()
    [[100.0, 0.0, 1.0], [80.0, 20.0, 1.0]]
    """
    return counting.rainflow(series, repeats=repeats)
