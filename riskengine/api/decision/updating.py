"""Learning from one aircraft's findings."""

from __future__ import annotations

import xarray as xr

from riskengine.api.arguments import Progress, public
from riskengine.api.cases import CaseOrFile
from riskengine.decision import update

__all__ = ["update_risk"]


@public
def update_risk(case: CaseOrFile, *, progress: Progress | None = None) -> xr.Dataset:
    """Find one aircraft's risk from today on, before and after its inspections' findings.

    Parameters
    ----------
    case : Case or path
        The location, with a `[history]` that gives today's hours and each past finding.
    progress : callable, optional
        Called as `progress(done, total)` while it works.

    Returns
    -------
    xarray.Dataset
        The variables of `sfpof` from the next flight on, with a leading `belief` dimension
        ("prior", "posterior"). It adds:

        - `pof_from_today` and `survival_to_today`, which are probabilities;
        - `first_above`, the first flight after today above each limit;
        - quantiles of `initial_size` and `size_today`, in the case's length, and of the factor
          `growth_rate`;
        - for each `finding`, its `measured_size` and its `finding_chance`.

    Notes
    -----
    By Bayes' rule, each finding multiplies the joint density of the initial size, the factors in
    `[scatter]` and the crack's detectability. With a the crack's size at that inspection, the
    factor is 1 − probability × POD(a) if nothing was found. If a crack was first measured as m,
    it is POD(a) times the density of m given a. See docs/how-to/updating.md.

    Examples
    --------
    >>> result = riskengine.decision.update_risk("aircraft-history.toml")
    >>> result["belief"].values.tolist(), result.attrs["today"]
    (['prior', 'posterior'], 8400)
    """
    return update.update_risk(case, update.UpdateRequest(), progress)
