"""A study's tables: its options, its aircraft worst first, its locations, and its actions."""

from __future__ import annotations

import datetime
import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from riskengine.core.errors import InputError
from riskengine.decision.classification.rarm import provisional_matrix
from riskengine.decision.study.dataset import study_of
from riskengine.decision.study.inputs import Study

_ORDER = ("Ground", "Retire", "Inspect", "Modify", "Change", "Restrict", "Stop")


def date_of(study: Study, day: float) -> datetime.date | None:
    """The date of a day of a study, if it has dates and that day ever comes."""
    if study.fleet is None or not day <= (datetime.date.max - study.fleet.date).days:
        return None
    return study.fleet.date + datetime.timedelta(days=int(day))


def _dates(study: Study, days: Any) -> Any:
    return np.array([date_of(study, day) for day in days], dtype=object)


def _place(result: xr.Dataset, dimension: str, name: str | int | None) -> int:
    names = result[dimension].values.tolist()
    if name is None or name in names:
        return names.index(name) if name in names else 0
    if str(name).isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    fix = f"give one of {', '.join(map(repr, names))}, or its number from 1"
    raise InputError(f"{name!r} is not in this study", fix, dimension)


def option_name(result: xr.Dataset, option: str | int) -> str:
    """The name of an option that is given by its name, or by its number from 1."""
    return str(result["option"].values[_place(result, "option", option)])


def _part(result: xr.Dataset, option: str | int | None, basis: str | None) -> xr.Dataset:
    return result.isel(
        option=_place(result, "option", option), basis=_place(result, "basis", basis)
    )


def study_options(result: xr.Dataset, *, basis: str | None = None) -> pd.DataFrame:
    """One row for each option, in the study's order. Options are alternatives: never sum them.

    `latest_date` is the last that meets the rule. `basis` is "as given" or "refitted".
    """
    study, own = study_of(result), result.isel(basis=_place(result, "basis", basis))
    columns = {
        "name": own["option"].values,
        "expected_failures": own["expected_failures"].values,
        "inspections": own["inspections"].values.sum(axis=-1),
        "finds": own["finds"].values.sum(axis=-1),
        "cost": own["total_cost"].values,
        "ground_days": own["ground_days"].values.sum(axis=-1),
        "highest_risk": own["peak_sfhpof" if study.per == "hour" else "peak_sfpof"].values.max(
            axis=-1
        ),
        "aircraft_outside_rule": (~own["meets_rule"].values).sum(axis=-1),
        "meets_rule": own["rule_met"].values,
        "latest_date": _dates(study, own["latest_day"].values),
        "fleet_budget_date": _dates(study, own["fleet_budget_day"].values),
    }
    return pd.DataFrame(columns)


def study_aircraft(
    result: xr.Dataset, option: str | int | None = None, *, basis: str | None = None
) -> pd.DataFrame:
    """One row for each aircraft under one option (its name or number; by default the first).

    The worst come first: those over the limit today, then by the chance of failure with
    nothing done.
    """
    study, own = study_of(result), _part(result, option, basis)
    fleet, matrix = study.all_aircraft(), study.matrix or provisional_matrix()
    cracks = [
        [seen.size or 0.0 for place in aircraft.locations if (seen := place.known_crack())]
        for aircraft in fleet
    ]
    given = {str(name): v.values for name, v in own.data_vars.items() if v.dims == ("aircraft",)}
    columns = {
        "tail": own["aircraft"].values,
        "hours": [aircraft.hours for aircraft in fleet],
        "known_crack": [max(sizes, default=math.nan) for sizes in cracks],
        **{
            name: given.pop(name)
            for name in ("sfpof_today", "sfhpof_today", "over_limit", "due_hours")
        },
        "due_date": _dates(study, given.pop("due_day")),
        "pof": given.pop("pof"),
        "rarm_index": given["rarm_index"],
        "rarm_risk": [matrix.marked_word(index) for index in given.pop("rarm_index")],
        "within_date": _dates(study, given.pop("within_day")),
        "unaided_due_date": _dates(study, given.pop("unaided_due_day")),
        **given,
    }
    table = pd.DataFrame(columns).drop(columns=[] if study.mil_std_882e else ["mil_std_882e"])
    if np.isnan(own["total_cost"].values):
        table["cost"] = math.nan
    order = np.lexsort((-table["sfpof_today"], -table["unaided_pof"], ~table["over_limit"]))
    return table.iloc[order].reset_index(drop=True)


def study_locations(
    result: xr.Dataset, option: str | int | None = None, *, basis: str | None = None
) -> pd.DataFrame:
    """One row for each location on each aircraft, likeliest to fail first."""
    own = _part(result, option, basis)
    columns = {"tail": own["place_tail"].values, "location": own["place_location"].values}
    columns |= {n: own[f"location_{n}"].values for n in ("sfpof_today", "peak_sfpof", "pof")}
    return pd.DataFrame(columns).sort_values(
        "pof", ascending=False, kind="stable", ignore_index=True
    )


def governing_basis(result: xr.Dataset, option: str | int | None = None) -> str:
    """The basis that an option's actions follow: the one under which it expects more failures."""
    failures = result["expected_failures"].values[:, _place(result, "option", option)]
    return str(result["basis"].values[failures.argmax()])


def _due_sooner(
    study: Study, own: xr.Dataset, option: int, basis: int, other: int, rows: list[Any]
) -> list[Any]:
    """A Stop for each aircraft that the `other` basis makes due before `rows` allow for."""
    campaign, name = study.options[option].campaign, "due"
    planned = np.nan_to_num(own["due_hours"].values[basis], nan=np.inf)
    if campaign and campaign.per_month:
        # Each basis has its own turns, so the other's due times hold only with nothing done.
        name, planned = "unaided_due", np.full_like(planned, np.inf)
        for place, _, hours, kind, _ in rows:
            planned[place] = min(
                planned[place], math.inf if kind in ("Restrict", "Change") else hours
            )
    due, days = own[f"{name}_hours"].values[other], own[f"{name}_day"].values[other]
    detail = f"Due sooner with the initial sizes {own['basis'].values[other]}: inspect it by then"
    sooner = np.flatnonzero(due < np.minimum(planned, own["end_hours"].values[other]))
    return [(place, days[place], due[place], "Stop", detail) for place in sooner.tolist()]


def study_actions(result: xr.Dataset, option: str | int | None = None) -> pd.DataFrame:
    """What one option asks of each aircraft, by `date` or `hours`, whichever comes first.

    An action "Stop" marks where the option is not enough. With refitted sizes, the actions are
    those of the worse basis; an aircraft that the other basis makes due sooner gets a Stop too.
    """
    study, index = study_of(result), _place(result, "option", option)
    basis = _place(result, "basis", governing_basis(result, option))
    given = {name: result[f"action_{name}"].values for name in ("basis", "option", "aircraft")}
    keys = ("aircraft", "day", "hours", "kind", "detail")
    chosen = (given["option"] == index) & (given["basis"] == basis)
    rows = list(
        zip(*(result[f"action_{key}"].values[chosen].tolist() for key in keys), strict=True)
    )
    for other in set(range(result.sizes["basis"])) - {basis}:
        rows += _due_sooner(study, result.isel(option=index), index, basis, other, rows)
    pof, tails = result["unaided_pof"].values[basis, index], result["aircraft"].values
    rows.sort(key=lambda row: (row[1], -pof[row[0]], row[0], row[2], _ORDER.index(row[3])))
    table = [
        (date_of(study, day), tails[place], hours, *words) for place, day, hours, *words in rows
    ]
    return pd.DataFrame(table, columns=["date", "tail", "hours", "action", "detail"])


def leading_option(result: xr.Dataset) -> str:
    """The option whose actions a report lists: the one that the study adopts, if any.

    Otherwise it is the cheapest of those that meet the rule on every basis, or with no prices the
    one with fewest expected failures.
    If none meets it, it is the one with fewest expected failures.
    An option that only tries another assumption is never chosen over an action.
    """
    if (adopted := study_of(result).adopt) is not None:
        return adopted
    is_met = result["rule_met"].values.all(axis=0)
    cost = np.nan_to_num(result["total_cost"].values.max(axis=0)) * is_met
    what_if = np.array([option.what_if for option in study_of(result).options])
    order = np.lexsort((result["expected_failures"].values.max(axis=0), cost, ~is_met, what_if))
    return str(result["option"].values[order[0]])
