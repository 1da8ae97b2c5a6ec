"""A study's result as its description reads it, and how its times and risks are written."""

from __future__ import annotations

import datetime
import functools
import math
from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from riskengine.core.text import listed
from riskengine.decision.study import tables
from riskengine.decision.study.dataset import study_of
from riskengine.report.words import number

_MOST_NAMED = 12


def named(tails: Sequence[str]) -> str:
    """The first few tails, and how many more there are."""
    more = len(tails) - _MOST_NAMED
    return listed([*tails[:_MOST_NAMED], *[f"{more:,} more"] * (more > 0)])


def due_hours(value: float) -> str:
    """Hours that are a deadline, and so are never rounded up."""
    return "-" if math.isnan(value) else f"{math.floor(value + 1e-9):,}"


def day(date: datetime.date | None) -> str:
    """A date, or a dash."""
    return date.isoformat() if date else "-"


class View:
    """A study's result, with the `option` whose actions are set out, on the `basis` they follow."""

    def __init__(self, result: xr.Dataset, adopt: str | int | None) -> None:
        self.result, self.study = result, study_of(result)
        self.is_chosen = adopt is not None or self.study.adopt is not None
        self.option = (
            tables.leading_option(result) if adopt is None else tables.option_name(result, adopt)
        )
        self.bases: list[str] = result["basis"].values.tolist()
        self.basis = tables.governing_basis(result, self.option)
        self.fleet = self.study.fleet
        self.case = next(iter(self.study.cases.values()))
        self.risk_key = "sfhpof_today" if self.study.per == "hour" else "sfpof_today"
        self.per = f"per flight{' hour' * (self.study.per == 'hour')}"
        self._aircraft: dict[tuple[str, str], list[dict[str, Any]]] = {}

    def aircraft(self, option: str, basis: str) -> list[dict[str, Any]]:
        """The aircraft under one option, worst first."""
        if (option, basis) not in self._aircraft:
            table = tables.study_aircraft(self.result, option, basis=basis)
            self._aircraft[option, basis] = records(table)
        return self._aircraft[option, basis]

    def options(self, basis: str) -> list[dict[str, Any]]:
        """The options' totals."""
        return records(tables.study_options(self.result, basis=basis))

    @functools.cached_property
    def actions(self) -> list[dict[str, Any]]:
        """What the option that is set out asks for."""
        return records(tables.study_actions(self.result, self.option))

    @property
    def end(self) -> str:
        """The end of the study."""
        hours = self.case.horizon * self.case.usage.hours_per_flight
        return day(self.fleet.until) if self.fleet else f"{number(hours)} h"

    def on(self, basis: str) -> str:
        """The end of a title that names the basis, if there are two."""
        return f", with the initial sizes {basis}" if len(self.bases) > 1 else ""

    def rule(self) -> str:
        """The rule for acceptance, in words."""
        study, parts = self.study, []
        if study.limit is not None:
            parts.append(f"a risk of at most {study.limit:g} {self.per}, by {study.judged_by}")
        if study.budget.aircraft is not None:
            each = " for each aircraft" * bool(self.fleet)
            parts.append(
                f"a chance of failure from today of at most {study.budget.aircraft:g}{each}"
            )
        if study.budget.fleet is not None:
            parts.append(f"at most {study.budget.fleet:g} expected failures in all")
        return "; ".join(parts)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows, as plain values."""
    return list(table.to_dict("records"))
