"""Risk curves as a spreadsheet."""

from __future__ import annotations

import xarray as xr

from riskengine.io.files import PathLike
from riskengine.io.spreadsheet import write_table


def export_curves(result: xr.Dataset, path: PathLike) -> None:
    """Write one row for each report point, with a column for each quantity and method."""
    columns = {name: result[name].values.tolist() for name in ("flight", "hours")}
    for name in ("sfpof", "sfhpof", "sfpof_error", "converged"):
        for method, values in zip(result["sfpof_method"].values, result[name].values, strict=True):
            columns[f"{name}_{method}"] = values.tolist()
    if "cumulative_pof" in result:
        columns["cumulative_pof"] = result["cumulative_pof"].values.tolist()
    write_table(path, list(columns), list(zip(*columns.values(), strict=True)))
