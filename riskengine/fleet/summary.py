"""Means and 95% confidence intervals over a simulation's replications."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr
from scipy import special

from riskengine.errors import InputError

_TAIL = 0.025
_STATISTICS = ["mean", "low", "high"]


def _margin(values: xr.DataArray) -> xr.DataArray:
    """Half the width of Student's interval for the mean. One replication gives NaN."""
    count = values.sizes["replication"]
    if count < 2:
        return values.mean("replication") * np.nan
    error = values.std("replication", ddof=1, skipna=False) / math.sqrt(count)
    return error * special.stdtrit(count - 1, 1 - _TAIL)


def _stack(mean: xr.DataArray, low: xr.DataArray, high: xr.DataArray) -> xr.DataArray:
    stacked = xr.concat([mean, low, high], "statistic").assign_coords(statistic=_STATISTICS)
    return stacked.transpose(..., "statistic")


def _plain(values: xr.DataArray) -> xr.DataArray:
    mean, margin = values.mean("replication"), _margin(values)
    return _stack(mean, mean - margin, mean + margin)


def _relative(values: xr.DataArray) -> xr.DataArray:
    mean = values.mean("replication")
    return values / mean.where(mean > 0)


def _on_log_scale(mean: xr.DataArray, relative: xr.DataArray) -> xr.DataArray:
    """The delta method on the logarithm, for positive quantities with a long upper tail."""
    factor = math.e ** _margin(relative)
    return _stack(mean, mean / factor, mean * factor)


def _ratio(above: xr.DataArray, below: xr.DataArray) -> xr.DataArray:
    divisor = below.mean("replication")
    mean = above.mean("replication") / divisor.where(divisor > 0)
    return _on_log_scale(mean, _relative(above) - _relative(below))


def _totals(result: xr.Dataset, by_element: bool) -> xr.Dataset:
    if result.attrs.get("kind") != "simulation":
        raise InputError("is not the result of a simulation", "give a result of simulate")
    kept = result[[name for name, values in result.items() if "replication" in values.dims]]
    kept = kept.assign(flight_hours=kept["flight_hours"] / kept["element_count"])
    if not by_element:
        kept = kept.sum("element").assign(flight_hours=kept["flight_hours"].mean("element"))
    return kept.assign(
        total_cracks=kept["cracks"].sum("cause"),
        total_found=kept["found"].sum("level"),
        total_modifications=kept["modifications"].sum("reason"),
        total_cost=kept["cost"].sum("item"),
        cost_per_hour=kept["cost"].sum("item") / kept["flight_hours"],
    )


def summarise(result: xr.Dataset, *, by_element: bool = False) -> xr.Dataset:
    """Each tally's `mean`, and the `low` and `high` ends of its 95% interval, along `statistic`.

    Values are for one fleet life, added over the elements unless `by_element`. Beside the result's
    variables are `total_cracks`, `total_found`, `total_modifications`, `total_cost`,
    `cost_per_hour` and `mean_size` (at detection, in or in²).
    """
    totals = _totals(result, by_element)
    summary = totals.drop_vars("size_sum").map(lambda values: _plain(values).clip(min=0))
    for name in ("hazard", "failure_rate"):
        summary[name] = _on_log_scale(totals[name].mean("replication"), _relative(totals[name]))
    summary["mean_size"] = _ratio(totals["size_sum"], totals["found"])
    if (count := result.sizes["replication"]) > 1:
        # Where none was drawn, Student's interval would claim that none can be: use Poisson's.
        empty = (summary["statistic"] == "high") & (summary["failures"] == 0)
        summary["failures"] = summary["failures"].where(~empty, -math.log(_TAIL) / count)
    return summary


def compare(result: xr.Dataset) -> xr.Dataset:
    """Each programme against the first, paired by replication, with 95% intervals.

    Gives `cost_change` (dollars), `failure_rate_change` (per flight hour) and `failure_rate_ratio`.
    """
    totals = _totals(result, by_element=False)
    first = totals.isel(programme=0, drop=True)
    rate, first_rate = totals["failure_rate"], first["failure_rate"]
    return xr.Dataset(
        {
            "cost_change": _plain(totals["total_cost"] - first["total_cost"]),
            "failure_rate_change": _plain(rate - first_rate),
            "failure_rate_ratio": _ratio(rate, first_rate),
        }
    )
