"""The fleet comparison chart."""

from __future__ import annotations

import pandas as pd
from pydantic import SkipValidation

from riskengine.api.arguments import (
    Number,
    Numbers,
    Text,
    Texts,
    public,
)
from riskengine.fitting import chart as fitting_chart
from riskengine.fitting.chart import AveragedPoint, FleetChart
from riskengine.fitting.findings import Findings

__all__ = ["AveragedPoint", "Findings", "FleetChart", "fleet_chart"]


@public
def fleet_chart(
    source: SkipValidation[AveragedPoint | Findings | pd.DataFrame],
    *,
    log_sd: Number,
    severity: Number = 1.0,
    growth_hours: Number = 0.0,
    growth: Text = "constant",
    outliers: Texts = (),
    at_median: Numbers = (),
) -> FleetChart:
    """Chart fleet A's summary point or detailed findings, and carry the result over to fleet B.

    `log_sd` is the assumed standard deviation of log10 hours. `severity` is A's severity over B's,
    so that B's median is A's times it (section 4.10). `growth_hours` is the time from cracking to
    failure in B. Of section 4.8's bounds, `growth="constant"` adds it to every life, as the
    template does, and "scattered" adds it to the median and keeps the scatter.

    `outliers` names aircraft that keep their rank but are left out of the trendline. Cracks within
    half an hour of a value in `at_median` are plotted at a probability of 0.5, as in Fig. 13.
    A DataFrame is read as `riskengine chart` reads a file.
    """
    return fitting_chart.fleet_chart(
        source,
        log_sd=log_sd,
        severity=severity,
        growth_hours=growth_hours,
        growth=growth,
        outliers=outliers,
        at_median=at_median,
    )
