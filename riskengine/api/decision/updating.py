"""Learning from one aircraft's findings."""

from __future__ import annotations

import xarray as xr

from riskengine.api.arguments import (
    Progress,
    public,
)
from riskengine.api.cases import CaseOrFile
from riskengine.decision import update as decision_update

__all__ = ["update_risk"]


@public
def update_risk(case: CaseOrFile, *, progress: Progress | None = None) -> xr.Dataset:
    """The risk from today on, before and after the findings in the case's `[history]`.

    By Bayes' rule, the findings weight the joint density of the initial size, the factors in
    `[scatter]`, and how well the part can be seen.

    The dataset is laid out as `sfpof`'s, with a leading `belief` dimension (prior, posterior). It
    adds `pof_from_today`, `survival_to_today`, `first_above`, quantiles `initial_size`,
    `size_today` and `growth_rate`, and for each `finding` its `measured_size` and
    `finding_chance`.
    """
    return decision_update.update_risk(case, progress=progress)
