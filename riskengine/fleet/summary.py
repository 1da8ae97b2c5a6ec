"""Means and 95% confidence intervals over a simulation's replications."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr
from scipy import special

from riskengine.core.errors import InputError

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


def _hypot(first: xr.DataArray, second: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(np.hypot, first, second)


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


def _with_unseen(interval: xr.DataArray, values: xr.DataArray, one: xr.DataArray) -> xr.DataArray:
    """`interval`, raised to allow for failures too rare to have been met. `one` is one's worth.

    The replications' scatter says nothing of a crack that none of them held. Fay and Feuer's gamma
    bound for a weighted Poisson sum adds one more event of the largest weight: here, one failure.
    """
    mean, low, high = (interval.sel(statistic=name, drop=True) for name in _STATISTICS)
    step = one / values.sizes["replication"]
    variance = (_margin(values) / special.ndtri(1 - _TAIL)) ** 2 + step**2
    scale = variance / (mean + step)
    bound = scale * xr.apply_ufunc(special.gammaincinv, (mean + step) / scale, 1 - _TAIL)
    # With no event at all, the logarithm's interval is undefined.
    low = low.where((mean > 0) | bound.isnull(), 0.0)
    return _stack(mean, low, high.where(high > bound, bound))


def _one_failure(totals: xr.Dataset) -> xr.DataArray:
    """What one failure adds to one replication's failure rate."""
    return 1 / totals["flight_hours"].mean("replication")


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
    one = xr.DataArray(1.0)
    summary["failures"] = _with_unseen(summary["failures"], totals["failures"], one)
    for name, worth in (("hazard", one), ("failure_rate", _one_failure(totals))):
        seen = _on_log_scale(totals[name].mean("replication"), _relative(totals[name]))
        summary[name] = _with_unseen(seen, totals[name], worth)
    summary["mean_size"] = _ratio(totals["size_sum"], totals["found"])
    return summary


def compare(result: xr.Dataset) -> xr.Dataset:
    """Each programme against the first, paired by replication, with 95% intervals.

    Gives `cost_change` (dollars), `failure_rate_change` (per flight hour) and `failure_rate_ratio`.
    """
    totals = _totals(result, by_element=False)
    first = totals.isel(programme=0, drop=True)
    rate, first_rate = totals["failure_rate"], first["failure_rate"]
    # Failures that were never met may belong to either programme alone: Poisson's bound on them
    # is added in quadrature to each side. The first programme is exactly itself.
    unseen = -math.log(_TAIL) * _one_failure(totals) / result.sizes["replication"]
    unseen = unseen.where(totals["programme"] != totals["programme"][0].item(), 0.0)
    change, reach = (
        (rate - first_rate).mean("replication"),
        _hypot(_margin(rate - first_rate), unseen),
    )
    ratio = _ratio(rate, first_rate).sel(statistic="mean", drop=True)
    spread = _margin(_relative(rate) - _relative(first_rate))

    def factor(rates: xr.DataArray) -> xr.DataArray:
        mean = rates.mean("replication")
        return math.e ** _hypot(spread, xr.apply_ufunc(np.log1p, unseen / mean.where(mean > 0)))

    return xr.Dataset(
        {
            "cost_change": _plain(totals["total_cost"] - first["total_cost"]),
            "failure_rate_change": _stack(change, change - reach, change + reach),
            "failure_rate_ratio": _stack(ratio, ratio / factor(first_rate), ratio * factor(rate)),
        }
    )
