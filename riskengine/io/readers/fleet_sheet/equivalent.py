"""Checks of the columns that hold equivalent hours, or a fatigue index beside them."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

import numpy as np

from riskengine.core.errors import InputError
from riskengine.io.tables.reader import DataTable
from riskengine.io.tables.vocabulary import name_key
from riskengine.model.records.base import Array

IndexHours = float | Mapping[str, float] | None
"""The equivalent hours at a fatigue index of 100, which may be by location."""

_IN_AIRFRAME_HOURS = (
    *("inspected", "since_inspection", "inspections", "repaired", "retirement", "rate"),
)
_EQUIVALENT_WORDS = frozenset(("equivalent", "equiv", "eq", "eqh", "eqfh", "efhs"))
# An index and its equivalent hours may differ by this share, besides the rounding of the index.
_AGREEMENT = 0.02


def _is_equivalent(table: DataTable, column: str | int) -> bool:
    terms = table.parsed(column).terms
    is_fatigue_hours = ("fatigue", "hours") in itertools.pairwise(terms)
    return is_fatigue_hours or not _EQUIVALENT_WORDS.isdisjoint(terms)


def refuse_equivalent_times(table: DataTable, sheet: DataTable) -> None:
    """Refuse a time in equivalent hours, unless the fleet `sheet` counts in nothing else."""
    if "hours" in sheet and _is_equivalent(sheet, "hours"):
        return
    for place, role in table.roles().items():
        if role.name in _IN_AIRFRAME_HOURS and _is_equivalent(table, place):
            fix = (
                "give it in airframe hours. If another column already does, leave this one out "
                f"with {table.ignore_option(place)}"
            )
            raise table.error(None, place, "is in equivalent hours, not airframe hours", fix)


def hours_at_full_index(index_hours: IndexHours, location: str) -> float | None:
    """The equivalent hours that an index of 100 stands for at a location, if they are given."""
    if isinstance(index_hours, Mapping):
        return {name_key(name): own for name, own in index_hours.items()}.get(name_key(location))
    return index_hours


def _disagree(index: Array, equivalent: Array, at_full_index: float | None) -> Array:
    """Which rows of one location disagree. With no `at_full_index`, it is their average."""
    has_both = (index > 0) & (equivalent > 0)
    if at_full_index is None:
        if not has_both.any():
            return np.zeros(index.size, bool)
        at_full_index = 100 * equivalent[has_both].sum() / index[has_both].sum()
        # The rounding of the other rows is then in the estimate too.
        roundings = 1 + np.nan_to_num(index) / index[has_both].mean()
    else:
        roundings = np.ones(index.size)
    stated = index[~np.isnan(index)]
    decimals = next((n for n in range(4) if np.allclose(stated, stated.round(n))), 4)
    allowed = _AGREEMENT * index + roundings * 0.5 * 10.0**-decimals
    return np.asarray(abs(100 * equivalent / at_full_index - index) > allowed)


def check_fatigue_index(table: DataTable, index_hours: IndexHours, *, fills_blanks: bool) -> None:
    """Block where a fatigue index gives way to equivalent hours that do not say the same.

    With `fills_blanks`, the index is used in a row whose equivalent hours are blank.
    """
    if "fatigue_index" not in table or "equivalent_hours" not in table:
        return
    equivalent = table["equivalent_hours"]
    try:
        index = table["fatigue_index"]
    except InputError:
        return  # Cells that are not numbers contradict nothing.
    names = table.text("location") if "location" in table else [""] * len(table)
    locations = np.array(list(map(name_key, names)))
    differs = np.isnan(equivalent) & (index > 0) & (not fills_blanks)
    for location in set(locations.tolist()):
        own, hours = locations == location, hours_at_full_index(index_hours, location)
        differs[own] |= _disagree(index[own], equivalent[own], hours).astype(bool)
    if differs.any():
        reason = (
            "the fatigue index does not agree with the equivalent hours beside it, and only those "
            "are used. Correct one of them, or fatigue_index_hours. If the equivalent hours are "
            f"right, confirm it with {table.ignore_option('fatigue_index')}"
        )
        where, tails = table.where(differs), itertools.compress(table.text("tail"), differs)
        table.note("left out", where, reason, code="fatigue-index-differs", tails=tails)
