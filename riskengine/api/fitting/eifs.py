"""Fitting initial crack sizes to findings."""

from __future__ import annotations

import os
from typing import Annotated, Any, Literal

from numpy.typing import ArrayLike
from pydantic import PlainValidator, SkipValidation

from riskengine.api.arguments import (
    Number,
    public,
)
from riskengine.fitting import eifs as fitting_eifs
from riskengine.fitting.eifs import EifsFit
from riskengine.model.case import Case

__all__ = ["EifsFit", "fit_eifs"]


def _case_or_curve(value: Any) -> Any:
    return value


CaseOrCurve = Annotated[Case | os.PathLike[str] | ArrayLike, PlainValidator(_case_or_curve)]


@public
def fit_eifs(
    growth: CaseOrCurve,
    *,
    crack: Number,
    time: SkipValidation[Literal["hours", "flights"]] = "hours",
    interpolation: SkipValidation[Literal["log", "linear"]] = "log",
    **keys: Any,
) -> EifsFit:
    """Regress findings to the common size `crack`, find their distribution, and regress it to zero.

    `growth` is a case, whose curve is used, or rows of (time, size) with their `interpolation`.
    Times are in `time`. `keys` are those of a `ttcs` section: `findings` (rows of time, size and
    perhaps count) with `fit`, `detectable` and any assumed `sigma` or `shape`;
    `anchor` with `sigma`, `shape` or `findings` (Liao Eq. 6); or `life`.
    The initial size is G(G⁻¹(crack) − T), with no refit (Liao Fig. 7).

    `growth` and `findings` may be DataFrames or files, whose units are converted to the curve's.
    """
    return fitting_eifs.fit_eifs(
        growth, crack=crack, time=time, interpolation=interpolation, **keys
    )
