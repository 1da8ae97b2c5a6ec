"""A study's result as its description reads it, and how its times and risks are written."""

from __future__ import annotations

import datetime
import functools
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from riskengine.core.errors import InputError
from riskengine.core.text import first_few, listed
from riskengine.decision.study import tables
from riskengine.decision.study.dataset import study_of
from riskengine.decision.study.dependence import Dependence, dependence
from riskengine.decision.study.expected import FindingsToDate, findings_to_date
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.options import Option
from riskengine.decision.study.refit import refitted
from riskengine.decision.study.run import REFITTED
from riskengine.decision.study.tasks import study_tasks
from riskengine.decision.study.under_refit import OptionUnderRefit, option_under_refit
from riskengine.model.sizes.eifs import Eifs
from riskengine.report.words import number

_MOST_NAMED = 12
# A report solves each aircraft twice to try the option on a refit, so a large fleet is not tried.
_MOST_TRIED_ON_REFIT = 100

Row = dict[str, Any]


def named(tails: Sequence[str]) -> str:
    """The first few tails, and how many more there are."""
    return listed(tails) if len(tails) <= _MOST_NAMED else first_few(tails, _MOST_NAMED)


def due_hours(value: float) -> str:
    """Hours that are a deadline, and so are never rounded up."""
    return "-" if math.isnan(value) else f"{math.floor(value + 1e-9):,}"


def airframe_hours(value: float) -> str:
    """An aircraft's hours today, as its sheet has them."""
    return f"{value:,.2f}".rstrip("0").removesuffix(".")


def deadline(due: float, today: float) -> str:
    """The airframe hours by which something is due. They are never before those of `today`."""
    is_now = not math.isnan(due) and math.floor(due + 1e-9) <= today
    return airframe_hours(today) if is_now else due_hours(due)


def day(date: datetime.date | None) -> str:
    """A date, or a dash."""
    return date.isoformat() if date else "-"


def records(table: pd.DataFrame) -> list[Row]:
    """A table's rows, as plain values."""
    return list(table.to_dict("records"))


class StudyView:
    """A study's result, and the one option whose actions its report sets out.

    That is `adopt`, or else the option that the study adopts, or else the leading one.
    """

    option: str
    """The name of the option that is set out."""
    is_adopted: bool
    """Whether someone chose that option."""
    basis: str
    """The one of `bases` that its actions follow."""
    risk_key: str
    """The column of an aircraft's row that has its risk today, in the limit's `risk_unit`."""

    def __init__(self, result: xr.Dataset, adopt: str | int | None) -> None:
        self.result, self.study = result, study_of(result)
        self.is_adopted = adopt is not None or self.study.adopt is not None
        if adopt is None:
            self.option = tables.leading_option(result)
        else:
            self.option = tables.option_name(result, adopt)
        self.bases: list[str] = result["basis"].values.tolist()
        self.basis = tables.governing_basis(result, self.option)
        self.fleet = self.study.fleet
        # Every case has the same units, and a lone location has only this one.
        self.case = next(iter(self.study.cases.values()))
        self.risk_key, self.risk_unit = "sfpof_today", "per flight"
        if self.study.per == "hour":
            self.risk_key, self.risk_unit = "sfhpof_today", "per flight hour"
        self._aircraft: dict[tuple[str, str], list[Row]] = {}

    def aircraft(self, option: str, basis: str) -> list[Row]:
        """The aircraft under one option, worst first."""
        if (option, basis) not in self._aircraft:
            table = tables.study_aircraft(self.result, option, basis=basis)
            self._aircraft[option, basis] = records(table)
        return self._aircraft[option, basis]

    def options(self, basis: str) -> list[Row]:
        """The options' totals."""
        return records(tables.study_options(self.result, basis=basis))

    @functools.cached_property
    def actions(self) -> list[Row]:
        """What the option that is set out asks for."""
        return records(tables.study_actions(self.result, self.option))

    @functools.cached_property
    def tasks(self) -> list[Row]:
        """Those actions, with a row for each location."""
        return records(study_tasks(self.result, self.option))

    @functools.cached_property
    def chosen(self) -> Option:
        """The option that is set out."""
        return next(each for each in self.study.options if each.name == self.option)

    @functools.cached_property
    def totals(self) -> Row:
        """That option's totals."""
        return next(row for row in self.options(self.basis) if row["name"] == self.option)

    @functools.cached_property
    def over_limit(self) -> list[str]:
        """The tails that are over the limit today, on any basis."""
        rows = (row for basis in self.bases for row in self.aircraft(self.option, basis))
        return list(dict.fromkeys(row["tail"] for row in rows if row["over_limit"]))

    @functools.cached_property
    def by_tail(self) -> dict[str, Aircraft]:
        """The study's aircraft."""
        return {aircraft.tail: aircraft for aircraft in self.study.all_aircraft()}

    @functools.cached_property
    def location_names(self) -> list[str]:
        """The name of each location in the fleet. A lone one's may be blank."""
        return list(dict.fromkeys(self.result["place_location"].values.tolist()))

    @functools.cached_property
    def findings(self) -> FindingsToDate:
        """What the inspections have found, beside what the cases expected."""
        return findings_to_date(self.study)

    @functools.cached_property
    def sizes(self) -> Mapping[str, Mapping[str, Eifs]]:
        """By tail and location, the refitted initial sizes that the actions follow, if any."""
        return refitted(self.study).sizes if self.basis == REFITTED else {}

    @property
    def turns(self) -> Mapping[str, int]:
        """By tail, its day in the option's campaign, if that is under capacity."""
        campaign = self.chosen.campaign
        if campaign is None or campaign.per_month is None:
            return {}
        if "turns" not in self.result.attrs:
            problem = "this result does not hold the campaign's turns"
            raise InputError(problem, "solve the study again")
        turns = json.loads(self.result.attrs["turns"])
        return dict(turns.get(self.basis, {}).get(self.option, {}))

    @functools.cached_property
    def dependence(self) -> Dependence | str:
        """How far each input moves the due dates, or why that is not known."""
        if self.may_count_twice:
            return "This result is from an earlier release. Solve the study again."
        try:
            return dependence(self.result, self.chosen, self.basis, self.sizes, self.turns)
        except InputError as error:  # A stored result must open, even if it cannot be run again.
            return f"The inputs could not be tried: {error}"

    @property
    def meets_rule(self) -> bool:
        """Whether the option that is set out meets the rule to the end, on every basis."""
        return bool(self.result["rule_met"].sel(option=self.option).all())

    @functools.cached_property
    def automatic_refit(self) -> dict[str, Any] | None:
        """The figures of the refit that was made because the findings contradict the case."""
        return json.loads(self.result.attrs.get("automatic_refit", "null"))

    @functools.cached_property
    def over_if_refitted(self) -> list[str]:
        """The tails that are over the limit today only by that refit."""
        over = self.automatic_refit["over_limit"] if self.automatic_refit else ()
        return [tail for tail in over if tail not in self.over_limit]

    @functools.cached_property
    def within_limit(self) -> list[str]:
        """A fleet's tails that are within the limit today, on every basis and by that refit."""
        if self.fleet is None or self.study.limit is None:
            return []
        over = {*self.over_limit, *self.over_if_refitted}
        return [tail for tail in self.by_tail if tail not in over]

    @functools.cached_property
    def under_refit(self) -> OptionUnderRefit | None:
        """What the option that is set out achieves by that refit. None if that is not tried."""
        is_proven = self.result["is_proven"].sel(option=self.option).all()
        if not (self.automatic_refit and is_proven) or len(self.by_tail) > _MOST_TRIED_ON_REFIT:
            return None
        try:
            return option_under_refit(self.study, self.chosen, self.turns)
        except InputError:  # A stored result must open, even if it cannot be run again.
            return None

    def tails_with(self, *kinds: str) -> list[str]:
        """The aircraft that have an action of one of these kinds."""
        return list(dict.fromkeys(row["tail"] for row in self.actions if row["action"] in kinds))

    @property
    def has_several_locations(self) -> bool:
        """Whether any aircraft has more than one."""
        return self.result.sizes["place"] > self.result.sizes["aircraft"]

    @property
    def awaits_choice(self) -> bool:
        """Whether there are options to choose among, and none has been adopted."""
        return not self.is_adopted and len(self.study.options) > 1

    @property
    def end_in_words(self) -> str:
        """The study's end date, or a lone location's horizon."""
        if self.fleet:
            return day(self.fleet.until)
        return f"{number(self.case.horizon * self.case.usage.hours_per_flight)} h"

    def with_sizes(self, basis: str) -> str:
        """The end of a title that names the basis, if there are two."""
        return f", with the initial sizes {basis}" if len(self.bases) > 1 else ""

    def rule(self) -> str:
        """The rule for acceptance, in words."""
        study, budget, parts = self.study, self.study.budget, []
        if study.limit is not None:
            parts.append(
                f"a risk of at most {study.limit:g} {self.risk_unit}, by {study.judged_by}"
            )
        if budget.aircraft is not None:
            whose = " for each aircraft" if self.fleet else ""
            parts.append(f"a chance of failure from today of at most {budget.aircraft:g}{whose}")
        if budget.fleet is not None:
            parts.append(f"at most {budget.fleet:g} expected failures in all")
        return "; ".join(parts)

    @functools.cached_property
    def may_count_twice(self) -> list[str]:
        """In a result of an earlier release, the tails that may have an inspection counted twice.

        That release kept no diagnostics, and added the sheet's findings to those of the case.
        """
        if "diagnostics" in self.result.attrs:
            return []
        tails = []
        for aircraft in self.study.tails:
            for location in aircraft.locations:
                history = self.study.cases[location.case].history
                if location.findings and history is not None and history.inspection:
                    tails.append(aircraft.tail)
        return tails
