"""The sampler's answers to a benchmark, beside the expected values."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from riskengine import load_case, sfpof

_VARIABLES = {
    "sfpof": "sfpof",
    "cumulative": "cumulative_pof",
    "cumulative_pof": "cumulative_pof",
    "detected": "detected",
}


def sampled_rows(folder: Path, seed: int | None = None) -> pd.DataFrame:
    """The expected values of 1e-12 or more, with our `distance` from each in their joint standard
    errors, and our standard error `relative` to the value."""
    result = sfpof(load_case(folder / "case.toml"), solver="monte-carlo", seed=seed)
    rows = pd.read_csv(folder / "expected.csv").query("value >= 1e-12")
    rows = rows[rows["quantity"].isin(_VARIABLES)]
    rows["method"] = rows["method"].astype(object).fillna("freudenthal")
    for (quantity, method), group in rows.groupby(["quantity", "method"]):
        name, own = _VARIABLES[quantity], result.sel(sfpof_method=method)
        ours, error = (
            own[key].loc[group["flight"].values].values for key in (name, f"{name}_error")
        )
        spread = np.hypot(error, group.get("error", 0.0))
        rows.loc[group.index, "distance"] = abs(ours - group["value"]) / spread
        rows.loc[group.index, "relative"] = error / ours
    return rows
