"""Means and 95% confidence intervals over a simulation's replications.

Counts and costs have Student's interval. Failure rates, ratios and mean sizes have a long upper
tail, so theirs is taken on the logarithm. The upper end for failures also allows for cracks too
rare to have occurred. docs/how-to/saife.md says how often these intervals hold.
"""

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


def _as_estimate(mean: xr.DataArray, low: xr.DataArray, high: xr.DataArray) -> xr.DataArray:
    """A mean and the ends of its interval, along a last dimension, `statistic`."""
    stacked = xr.concat([mean, low, high], "statistic").assign_coords(statistic=_STATISTICS)
    return stacked.transpose(..., "statistic")


def _hypot(first: xr.DataArray, second: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(np.hypot, first, second)


def _student_interval(values: xr.DataArray) -> xr.DataArray:
    mean, margin = values.mean("replication"), _margin(values)
    return _as_estimate(mean, mean - margin, mean + margin)


def _over_mean(values: xr.DataArray) -> xr.DataArray:
    """Each replication as a multiple of the mean, or NaN if the mean is 0."""
    mean = values.mean("replication")
    return values / mean.where(mean > 0)


def _on_log_scale(mean: xr.DataArray, relative: xr.DataArray) -> xr.DataArray:
    """An interval for ln(mean), by the delta method: its margin is that of values / mean."""
    factor = math.e ** _margin(relative)
    return _as_estimate(mean, mean / factor, mean * factor)


def _ratio(above: xr.DataArray, below: xr.DataArray) -> xr.DataArray:
    """The ratio of two means. Its interval allows for their correlation between replications."""
    divisor = below.mean("replication")
    mean = above.mean("replication") / divisor.where(divisor > 0)
    return _on_log_scale(mean, _over_mean(above) - _over_mean(below))


def _allowing_for_rare_failures(
    interval: xr.DataArray, values: xr.DataArray, one: xr.DataArray
) -> xr.DataArray:
    """`interval`, raised to allow for failures too rare to have occurred in any replication.

    The replications' scatter says nothing of a crack that none of them held. Fay and Feuer's bound
    for a weighted Poisson sum adds one more event of the largest weight, which here is one failure.
    `one` is what that failure adds to one replication's value. With w = one / replications, the
    bound is the 97.5% point of the gamma distribution that has

        mean = the estimate + w,  variance = the estimate's variance + w².
    """
    mean, low, high = (interval.sel(statistic=name, drop=True) for name in _STATISTICS)
    step = one / values.sizes["replication"]
    variance = (_margin(values) / special.ndtri(1 - _TAIL)) ** 2 + step**2
    scale = variance / (mean + step)
    bound = scale * xr.apply_ufunc(special.gammaincinv, (mean + step) / scale, 1 - _TAIL)
    # With no event at all, the logarithm's interval is undefined.
    low = low.where((mean > 0) | bound.isnull(), 0.0)
    return _as_estimate(mean, low, high.where(high > bound, bound))


def _one_failure(totals: xr.Dataset) -> xr.DataArray:
    """What one failure adds to one replication's failure rate."""
    return 1 / totals["flight_hours"].mean("replication")


def _totals(result: xr.Dataset, by_element: bool) -> xr.Dataset:
    """Each replication's tallies and totals, added over element types unless `by_element`."""
    if result.attrs.get("kind") != "simulation":
        raise InputError("is not the result of a simulation", "give a result of simulate")
    kept = result[[name for name, values in result.items() if "replication" in values.dims]]
    # Every element of an aircraft flies the same hours, so hours are averaged and not added.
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
    """Each tally's mean over the replications, with its 95% interval, along `statistic`."""
    totals = _totals(result, by_element)
    summary = totals.drop_vars("size_sum").map(lambda values: _student_interval(values).clip(min=0))
    one = xr.DataArray(1.0)
    summary["failures"] = _allowing_for_rare_failures(summary["failures"], totals["failures"], one)
    for name, worth in (("hazard", one), ("failure_rate", _one_failure(totals))):
        seen = _on_log_scale(totals[name].mean("replication"), _over_mean(totals[name]))
        summary[name] = _allowing_for_rare_failures(seen, totals[name], worth)
    summary["mean_size"] = _ratio(totals["size_sum"], totals["found"])
    return summary


def compare(result: xr.Dataset) -> xr.Dataset:
    """Each programme against the first, paired by replication, with 95% intervals."""
    totals = _totals(result, by_element=False)
    first = totals.isel(programme=0, drop=True)
    rate, first_rate = totals["failure_rate"], first["failure_rate"]
    # Failures too rare to have occurred may belong to either programme alone. So Poisson's bound
    # on them is added in quadrature to each side, except where the first is compared with itself.
    unseen = -math.log(_TAIL) * _one_failure(totals) / result.sizes["replication"]
    unseen = unseen.where(totals["programme"] != totals["programme"][0].item(), 0.0)

    change = (rate - first_rate).mean("replication")
    margin = _hypot(_margin(rate - first_rate), unseen)

    ratio = _ratio(rate, first_rate).sel(statistic="mean", drop=True)
    log_margin = _margin(_over_mean(rate) - _over_mean(first_rate))

    def factor(rates: xr.DataArray) -> xr.DataArray:
        """How far the ratio may be out, if the unseen failures belong with these rates."""
        mean = rates.mean("replication")
        log_unseen = xr.apply_ufunc(np.log1p, unseen / mean.where(mean > 0))
        return math.e ** _hypot(log_margin, log_unseen)

    lowest_ratio, highest_ratio = ratio / factor(first_rate), ratio * factor(rate)
    return xr.Dataset(
        {
            "cost_change": _student_interval(totals["total_cost"] - first["total_cost"]),
            "failure_rate_change": _as_estimate(change, change - margin, change + margin),
            "failure_rate_ratio": _as_estimate(ratio, lowest_ratio, highest_ratio),
        }
    )
