"""Where an aircraft stands with nothing done: its due time, its rating and its status."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import xarray as xr

from riskengine.decision.study.dataset import study_of
from riskengine.decision.study.evaluation.evaluator import OptionEvaluator
from riskengine.decision.study.evaluation.summary import unaided_figures
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.tables import date_of
from riskengine.model.sizes.eifs import Eifs

OVER_LIMIT, COMING_DUE, NOT_DUE = "over the limit", "due by the end date", "not due by the end date"


class _Figures(NamedTuple):
    """The variables that a standing is made from. A time never reached is not finite."""

    over_limit: bool
    unaided_due_day: float
    unaided_due_hours: float
    sfpof_today: float
    rarm_index: str


class Standing(NamedTuple):
    """One aircraft with nothing done. With refitted sizes, each figure is the worse of the two."""

    due_date: datetime.date | None
    due_hours: float | None
    rating: str
    """Its RARM index."""
    status: str

    def differs_from(self, other: Standing) -> bool:
        """Whether its due date, its rating or its status is not the other's."""
        return self._replace(due_hours=None) != other._replace(due_hours=None)

    def days_nearer_than(self, other: Standing) -> int | None:
        """How much sooner it is due. It is negative if later, and None if either has no date."""
        if self.due_date is None or other.due_date is None:
            return None
        return (other.due_date - self.due_date).days


def _worst(study: Study, by_basis: Sequence[_Figures]) -> Standing:
    def earliest(times: Sequence[float]) -> float:
        return min((time for time in times if math.isfinite(time)), default=math.inf)

    day = earliest([each.unaided_due_day for each in by_basis])
    hours = earliest([each.unaided_due_hours for each in by_basis])
    status = COMING_DUE if day <= study.days else NOT_DUE
    return Standing(
        date_of(study, day),
        hours if math.isfinite(hours) else None,
        max(by_basis, key=lambda each: each.sfpof_today).rarm_index,
        OVER_LIMIT if any(each.over_limit for each in by_basis) else status,
    )


def standings(result: xr.Dataset) -> dict[str, Standing]:
    """Each aircraft of a result, by its tail."""
    study = study_of(result)
    # A what-if has its own figures with nothing done. Every other option has the study's.
    actual = (index for index, each in enumerate(study.options) if not each.what_if)
    selected = result.isel(option=next(actual, 0)).transpose("aircraft", ...)
    columns = [selected[name].values.tolist() for name in _Figures._fields]
    return {
        tail: _worst(study, [_Figures(*of_basis) for of_basis in zip(*own, strict=True)])
        for tail, *own in zip(result["aircraft"].values.tolist(), *columns, strict=True)
    }


def solved_standing(study: Study, aircraft: Aircraft, sizes: Mapping[str, Eifs]) -> Standing:
    """Solve one aircraft: with the initial sizes as given, and with any refitted `sizes`."""
    by_basis = []
    for own in [{}, sizes] if sizes else [{}]:
        figures = unaided_figures(OptionEvaluator(study, aircraft, own))
        by_basis.append(_Figures(*(getattr(figures, name) for name in _Figures._fields)))
    return _worst(study, by_basis)
