"""A study's tables: its options, its aircraft worst first, its locations, and its actions."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from riskengine.core.errors import InputError
from riskengine.decision.classification.rarm import provisional_matrix
from riskengine.decision.study.dataset import study_of
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study, builder_in_study
from riskengine.decision.study.results import ACTION_KINDS, LocationFigures


def date_of(study: Study, day: float) -> datetime.date | None:
    """The date of a day of a study, if it has dates and that day ever comes."""
    if study.fleet is None or not day <= (datetime.date.max - study.fleet.date).days:
        return None
    return study.fleet.date + datetime.timedelta(days=int(day))


def _dates(study: Study, days: Iterable[float]) -> Any:
    return np.array([date_of(study, day) for day in days], dtype=object)


def _index_of(result: xr.Dataset, dimension: str, name: str | int | None) -> int:
    """The index of an option or a basis, given by name or by number from 1. None is the first."""
    if name is None:
        return 0
    names = result[dimension].values.tolist()
    if name in names:
        return int(names.index(name))
    if str(name).isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    fix = f"give one of {', '.join(map(repr, names))}, or its number from 1"
    raise InputError(f"{name!r} is not in this study", fix, dimension)


def option_name(result: xr.Dataset, option: str | int) -> str:
    """The name of an option that is given by its name, or by its number from 1."""
    return str(result["option"].values[_index_of(result, "option", option)])


def _selected(result: xr.Dataset, option: str | int | None, basis: str | None) -> xr.Dataset:
    return result.isel(
        option=_index_of(result, "option", option), basis=_index_of(result, "basis", basis)
    )


def study_options(result: xr.Dataset, *, basis: str | None = None) -> pd.DataFrame:
    """One row for each option, in the study's order."""
    study = study_of(result)
    on_basis = result.isel(basis=_index_of(result, "basis", basis))
    peaks = on_basis["peak_sfhpof" if study.per == "hour" else "peak_sfpof"].values
    columns = {
        "name": on_basis["option"].values,
        "expected_failures": on_basis["expected_failures"].values,
        "inspections": on_basis["inspections"].values.sum(axis=-1),
        "finds": on_basis["finds"].values.sum(axis=-1),
        "cost": on_basis["total_cost"].values,
        "ground_days": on_basis["ground_days"].values.sum(axis=-1),
        "highest_risk": peaks.max(axis=-1),
        "aircraft_outside_rule": (~on_basis["meets_rule"].values).sum(axis=-1),
        "meets_rule": on_basis["rule_met"].values,
        "latest_date": _dates(study, on_basis["latest_day"].values),
        "fleet_budget_date": _dates(study, on_basis["fleet_budget_day"].values),
    }
    return pd.DataFrame(columns)


def _largest_known_crack(study: Study, aircraft: Aircraft) -> float:
    """The size of the largest crack that is still in the aircraft, or NaN."""
    sizes = []
    for location in aircraft.locations:
        history = study.cases[location.case].history
        # Joining two histories takes time, and most cases have no findings to join.
        has_two = history is not None and history.inspection and aircraft.hours > 0
        known = builder_in_study(study, aircraft, location) if has_two else location
        crack = known.known_crack()
        if crack is not None and crack.size is not None:
            sizes.append(crack.size)
    return max(sizes, default=math.nan)


def study_aircraft(
    result: xr.Dataset, option: str | int | None = None, *, basis: str | None = None
) -> pd.DataFrame:
    """One row for each aircraft under one option, worst first."""
    study, selected = study_of(result), _selected(result, option, basis)
    fleet, matrix = study.all_aircraft(), study.matrix or provisional_matrix()
    figures = {
        str(name): variable.values
        for name, variable in selected.data_vars.items()
        if variable.dims == ("aircraft",)
    }
    if not study.mil_std_882e:
        del figures["mil_std_882e"]
    if np.isnan(selected["total_cost"].values):
        figures["cost"] = np.full(len(fleet), np.nan)
    # The columns that are read most come first, and each day becomes a date.
    indexes = figures.pop("rarm_index")
    leading = {
        "tail": selected["aircraft"].values,
        "hours": [aircraft.hours for aircraft in fleet],
        "known_crack": [_largest_known_crack(study, aircraft) for aircraft in fleet],
        "sfpof_today": figures.pop("sfpof_today"),
        "sfhpof_today": figures.pop("sfhpof_today"),
        "over_limit": figures.pop("over_limit"),
        "due_hours": figures.pop("due_hours"),
        "due_date": _dates(study, figures.pop("due_day")),
        "pof": figures.pop("pof"),
        "rarm_index": indexes,
        "rarm_risk": [matrix.marked_word(index) for index in indexes],
        "within_date": _dates(study, figures.pop("within_day")),
        "unaided_due_date": _dates(study, figures.pop("unaided_due_day")),
    }
    table = pd.DataFrame(leading | figures)
    # `lexsort` sorts by its last key first.
    order = np.lexsort((-table["sfpof_today"], -table["unaided_pof"], ~table["over_limit"]))
    return table.iloc[order].reset_index(drop=True)


def study_locations(
    result: xr.Dataset, option: str | int | None = None, *, basis: str | None = None
) -> pd.DataFrame:
    """One row for each location on each aircraft, likeliest to fail first."""
    selected = _selected(result, option, basis)
    columns = {"tail": selected["place_tail"].values, "location": selected["place_location"].values}
    for name in LocationFigures._fields:
        columns[name] = selected[f"location_{name}"].values
    table = pd.DataFrame(columns)
    return table.sort_values("pof", ascending=False, kind="stable", ignore_index=True)


def governing_basis(result: xr.Dataset, option: str | int | None = None) -> str:
    """The basis that an option's actions follow: the one under which it expects more failures."""
    failures = result["expected_failures"].values[:, _index_of(result, "option", option)]
    return str(result["basis"].values[failures.argmax()])


class _ListedAction(NamedTuple):
    """A row of the action list. The result has each field as `action_` and its name."""

    aircraft: int
    """Its index in the fleet."""
    day: float
    hours: float
    kind: str
    detail: str
    measure: str = ""


def study_actions(result: xr.Dataset, option: str | int | None = None) -> pd.DataFrame:
    """What one option asks of each aircraft, in order of time, on its governing basis."""
    study, option_index = study_of(result), _index_of(result, "option", option)
    basis = _index_of(result, "basis", governing_basis(result, option))
    is_chosen = result["action_option"].values == option_index
    is_chosen &= result["action_basis"].values == basis
    # The result of an earlier release has no `action_measure`.
    names = [name for key in _ListedAction._fields if (name := f"action_{key}") in result]
    columns = [result[name].values[is_chosen].tolist() for name in names]
    actions = [_ListedAction(*row) for row in zip(*columns, strict=True)]
    if result.sizes["basis"] > 1:
        campaign = study.options[option_index].campaign
        has_turns = campaign is not None and campaign.per_month is not None
        actions += list(_due_sooner(result.isel(option=option_index), basis, actions, has_turns))

    unaided_pof = result["unaided_pof"].values[basis, option_index]
    tails = result["aircraft"].values

    def urgency(action: _ListedAction) -> tuple[float, ...]:
        """By day. Within a day, the aircraft at highest risk comes first."""
        kind = ACTION_KINDS.index(action.kind)
        return action.day, -unaided_pof[action.aircraft], action.aircraft, action.hours, kind

    rows = [
        (
            date_of(study, each.day),
            tails[each.aircraft],
            each.hours,
            each.kind,
            each.detail,
            each.measure,
        )
        for each in sorted(actions, key=urgency)
    ]
    return pd.DataFrame(rows, columns=["date", "tail", "hours", "action", "detail", "measure"])


def _due_sooner(
    of_option: xr.Dataset, basis: int, actions: Sequence[_ListedAction], has_turns: bool
) -> Iterator[_ListedAction]:
    """A Stop for each aircraft that the other basis makes due before the `actions` allow for.

    One basis is the worse for the fleet as a whole, but not always for every aircraft.
    """
    other = of_option.isel(basis=1 - basis)
    if has_turns:
        # Each basis has its own turns, so the other's due times hold only with nothing done.
        due_hours, due_day = other["unaided_due_hours"].values, other["unaided_due_day"].values
        allowed_for = np.full(due_hours.size, np.inf)
        for action in actions:
            if action.kind not in ("Restrict", "Change"):
                allowed_for[action.aircraft] = min(allowed_for[action.aircraft], action.hours)
    else:
        due_hours, due_day = other["due_hours"].values, other["due_day"].values
        allowed_for = np.nan_to_num(of_option["due_hours"].values[basis], nan=np.inf)
    detail = f"Due sooner with the initial sizes {other['basis'].item()}: inspect it by then"
    is_sooner = due_hours < np.minimum(allowed_for, other["end_hours"].values)
    for aircraft in np.flatnonzero(is_sooner).tolist():
        yield _ListedAction(aircraft, due_day[aircraft], due_hours[aircraft], "Stop", detail)


def leading_option(result: xr.Dataset) -> str:
    """The option whose actions a report lists: the one that the study adopts, if any.

    Otherwise it is the cheapest of those that meet the rule on every basis. With no prices, or if
    none meets the rule, it is the one with fewest expected failures. A what-if is never chosen
    over an action.
    """
    study = study_of(result)
    if study.adopt is not None:
        return study.adopt
    is_met = result["rule_met"].values.all(axis=0)
    cost = np.where(is_met, np.nan_to_num(result["total_cost"].values.max(axis=0)), 0.0)
    failures = result["expected_failures"].values.max(axis=0)
    is_what_if = np.array([option.what_if for option in study.options])
    # `lexsort` sorts by its last key first.
    order = np.lexsort((failures, cost, ~is_met, is_what_if))
    return str(result["option"].values[order[0]])
