"""Fitting initial crack sizes to findings."""

from __future__ import annotations

import os
from typing import Any

from numpy.typing import ArrayLike
from pydantic import SkipValidation

from riskengine.api.arguments import Number, Text, public
from riskengine.api.fitting.tables import fit_by_keywords
from riskengine.fitting import eifs as eifs_fits
from riskengine.fitting.eifs import EifsFit
from riskengine.fitting.requests import EifsRequest
from riskengine.io.fits import is_table
from riskengine.model.case import Case

__all__ = ["EifsFit", "fit_eifs"]


@public
def fit_eifs(
    # Whatever is not a case or a table to read is checked as the rows of a growth table.
    growth: SkipValidation[Case | os.PathLike[str] | ArrayLike],
    *,
    crack: Number,
    time: Text = "hours",
    interpolation: Text = "log",
    **keys: Any,
) -> EifsFit:
    """Fit the time to a crack size, and regress it to an equivalent initial flaw size (EIFS).

    Parameters
    ----------
    growth : Case, path, DataFrame or array
        The growth curve: a case or its TOML file, a table to read, or rows of (time, size).
    crack : float
        The common size to regress each finding to, in the curve's unit of length.
    time : "hours" or "flights"
        The unit of every time.
    interpolation : "log" or "linear"
        Whether a growth table is interpolated in ln size, or in size.
    **keys : keys of a `ttcs` section
        One of these three. `findings`, which are rows of (time, size found, count), with `fit`,
        `detectable` and any assumed `sigma` or `shape`. Or `anchor`, with `sigma`, `shape` or
        `findings`. Or `life`. `findings` may be a DataFrame or a file, whose sizes are converted to
        the curve's unit. docs/how-to/eifs-and-stress.md describes each key.

    Returns
    -------
    EifsFit
        The time to the common size, the initial sizes, and the `section` for a case.

    Notes
    -----
    The method is that of Liao, Bombardier and Renaud (ICAS 2012), section 3.2. With G the growth
    curve, a crack of size a that is found at time t reached the common size at

        T = t + G⁻¹(crack) − G⁻¹(a).

    T is fitted by maximum likelihood, or placed by the `anchor` (their Eq. 6). The initial size is
    G(G⁻¹(crack) − T), and no distribution is fitted to it (their Fig. 7).

    Examples
    --------
    One of 396 locations had a 0.03 in crack at 22,162 hours:

    >>> case, anchor = "cp140/cp140.toml", {"at": 22162, "inspected": 396}
    >>> fit = riskengine.fitting.fit_eifs(case, crack=0.03, anchor=anchor, sigma=0.133)
    >>> round(fit.life.median, -2)
    32200.0
    """
    keys |= {"crack": crack, "time": time, "interpolation": interpolation}
    if is_table(growth) or is_table(keys.get("findings")):
        return fit_by_keywords("eifs", None, {"growth": growth, **keys})
    findings = keys.pop("findings", None)
    request = EifsRequest.from_section_keys(keys)
    return eifs_fits.fit_eifs(growth, findings, request, request.length)  # type: ignore[arg-type]
