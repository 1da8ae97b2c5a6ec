"""Naming one input of a case by its key, such as `inspection[1].pod.median`, and changing it.

Lists count from 1, as in error messages. A table's column is scaled as a whole through a key
that ends in `_factor`, such as `growth.table.time_factor`. Where a law grows the crack, the
key `all_stresses_factor` scales every spectrum and every largest stress together. Its older name,
`stress_factor`, is taken too, and is still the one that results use.
"""

from __future__ import annotations

import difflib
import math
import numbers
import re
from collections.abc import Iterator, Mapping
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.text import clipped, quoted
from riskengine.model.case import Case
from riskengine.model.growth.law import GrowthLaw

STRESS, ALL_STRESSES = "stress_factor", "all_stresses_factor"

# One part of a key, between dots: a name, and then any list numbers, as in `flights[2]`.
_STEP = re.compile(r"([A-Za-z_]\w*)((?:\[[1-9]\d{0,5}\])*)", re.ASCII)
# The names of a table's columns, by the last part of its key that is listed here.
_COLUMNS = {
    "growth": ("time", "size"),
    "geometry": ("size", "k_over_stress"),
    "beta": ("size", "beta"),
    "residual": ("size", "strength"),
    "max_stress": ("stress", "exceedance"),
    "exceedance": ("stress", "count"),
    "spectrum": ("maximum", "minimum", "cycles"),
    "cycles": ("maximum", "minimum", "cycles"),
    "exceedances": ("stress", "count"),
    "correction": ("size", "beta"),
    "rates": ("ratio", "delta_k", "dadn"),
    "curve": ("time", "size"),
    "findings": ("time", "size", "count"),
}
# Any other table gives a probability for each size, as does the `table` of each of these keys.
_OTHER_COLUMNS = ("size", "probability")
_SIZE_DISTRIBUTIONS = ("pod", "repair", "size", "eifs", "components")
# Keys that set the question or count things, and so are not among the uncertain inputs.
_NOT_INPUTS = {
    *("title", "units", "analysis", "flights", "hours", "weights", "tips", "up_to"),
    *("cracked", "inspected", "fitted_to", "trial"),
    *("damage_tolerance", "calibration", "max_cycles"),
}
# The columns that a tornado varies by default: what each table gives, but never a probability.
_VARIED_COLUMNS = {
    "time",
    "k_over_stress",
    "beta",
    "strength",
    "stress",
    "maximum",
    "cycles",
    "factor",
}
# In these, a column of sizes is what the table is looked up by, and not what it gives.
_LOOKED_UP_BY_SIZE = {"growth", "strength", "geometry", "findings"}


class UnknownKeyError(InputError):
    """A key names nothing in the case. A front end that can list the keys adds that to the fix."""


class _ColumnFactor(float):
    """Marks a value as the factor on a table's column, which the case file has no key for."""


def is_number(value: object) -> bool:
    """Whether a value is a finite number, and not True or False."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _steps(key: str) -> list[str | int]:
    """A key's names, and its list indexes from 0: `a[1].b` gives "a", 0 and "b"."""
    steps: list[str | int] = []
    for part in key.split("."):
        match = _STEP.fullmatch(part)
        if match is None:
            fix = "write keys as in eifs.scale or inspection[1].pod.median, counting from 1"
            raise InputError("is not a key", fix, clipped(key, 80))
        steps.append(match[1])
        steps += [int(number) - 1 for number in re.findall(r"\d+", match[2])]
    return steps


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _factor_keys(key: str, table: list[list[float]]) -> list[str]:
    """For the table at `key`, the last part of the key that scales each of its columns."""
    names = [part.partition("[")[0] for part in key.split(".")]
    columns: tuple[str, ...]
    if names[0] == "scatter":
        columns = ("factor", "probability")
    elif names[-1] == "table" and names[-2] in _SIZE_DISTRIBUTIONS:
        columns = _OTHER_COLUMNS
    else:
        known = [name for name in names if name in _COLUMNS]
        columns = _COLUMNS[known[-1]] if known else _OTHER_COLUMNS
    return [f"{column}_factor" for column in columns[: len(table[0])]]


def _leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    """Every single value within `value`, with its key. A table gives its columns' factors."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}" if key else name)
    elif _is_table(value):
        for name in _factor_keys(key, value):
            yield f"{key}.{name}", _ColumnFactor(1.0)
    elif not isinstance(value, list):
        yield key, value
    elif not key.endswith((".sequence", ".lives")):  # These are data, and may be very long.
        for number, item in enumerate(value, start=1):
            yield from _leaves(item, f"{key}[{number}]")


def _marked_values(case: Case) -> dict[str, Any]:
    """`values_by_key`, with the factors on columns marked by their type."""
    values = dict(_leaves(case.model_copy(update={"report": None}).to_dict(), ""))
    if isinstance(case.growth, GrowthLaw):
        for key in ("growth.rate_factor", "growth.spectrum.scale", STRESS):
            values.setdefault(key, 1.0)
    return values


def values_by_key(case: Case) -> dict[str, Any]:
    """Every single value in the case, and a factor of 1 for each column of each table."""
    values = {
        key: float(value) if isinstance(value, _ColumnFactor) else value
        for key, value in _marked_values(case).items()
    }
    return values | {ALL_STRESSES: 1.0} if STRESS in values else values


def uncertain_inputs(case: Case) -> dict[str, float]:
    """The inputs that a tornado varies by default: every physical quantity that is not 0."""
    redundant = _redundant_keys(case)
    return {
        key: float(value)
        for key, value in _marked_values(case).items()
        if key not in redundant and _is_physical_input(key, value)
    }


def _redundant_keys(case: Case) -> set[str]:
    """The keys of a growth law that have no effect, or whose effect another key shows already."""
    law, keys = case.growth, set[str]()
    if not isinstance(law, GrowthLaw):
        return keys
    if law.calibration:
        keys.add("growth.coefficient")  # The calibration undoes any change in it.
    elif getattr(law, "coefficient", None) and not law.rate_factor:
        keys.add("growth.rate_factor")  # It has the same effect as the coefficient.
    if getattr(law.spectrum, "mission", None):
        keys.add("growth.block_flights")
    is_rows = isinstance(law.spectrum, tuple)
    if is_rows:
        keys.add("growth.spectrum.scale")  # The factor on the rows' stresses is varied instead.
    # If the largest stress comes from the spectrum, its scale is the factor on every stress.
    is_scale_enough = case.max_stress.distribution == "spectrum" and not is_rows
    if is_scale_enough or case.geometry is None:
        keys.add(STRESS)
    return keys


def _is_physical_input(key: str, value: Any) -> bool:
    names = [step for step in _steps(key) if isinstance(step, str)]
    # The section `usage` sets the question, while `scatter.usage` is an input.
    if names[0] == "usage" or _NOT_INPUTS.intersection(names):
        return False
    if not isinstance(value, _ColumnFactor):
        return isinstance(value, float) and value != 0
    table, column = names[-2], names[-1].removesuffix("_factor")
    if column == "size":
        return not _LOOKED_UP_BY_SIZE.intersection(names)
    if table in ("cycles", "exceedances") and column in ("maximum", "stress"):
        return False  # Such a spectrum has a `scale` for its stresses.
    return column in _VARIED_COLUMNS


def unknown_key(case: Case, key: str) -> UnknownKeyError:
    """The error for a key that names nothing in the case."""
    close = difflib.get_close_matches(key, list(values_by_key(case)), n=1)
    fix = f"write {close[0]}" if close else "give one of its keys, with dots between the parts"
    return UnknownKeyError("is not in this case", fix, clipped(key, 80))


def _can_hold(container: Any, step: str | int) -> bool:
    """Whether this is a list for a list's index, or a dictionary for a name."""
    return isinstance(container, list if isinstance(step, int) else dict)


def _set(data: Any, key: str, value: Any) -> None:
    """Set a key in a case's dictionaries. Raises LookupError if the way there is missing."""
    *path, last = _steps(key)
    for step in path:
        if not _can_hold(data, step):
            raise LookupError
        data = data[step]
    if _is_table(data) and isinstance(last, str):
        _scale_column(data, key, value)
    elif _can_hold(data, last):
        data[last] = value
    else:
        raise LookupError


def _scale_column(table: list[list[float]], key: str, factor: Any) -> None:
    table_key, _, name = key.rpartition(".")
    names = _factor_keys(table_key, table)
    if name not in names:
        raise LookupError
    _require_factor(factor, key)
    column = names.index(name)
    for row in table:
        row[column] *= factor


def _require_factor(factor: Any, key: str) -> None:
    if not (is_number(factor) and factor > 0):
        raise InputError(f"{quoted(factor)} is not allowed", "give a factor above 0", key)


def _with_scale(growth: dict[str, Any]) -> dict[str, Any]:
    """A law's spectrum, turned from bare rows into keys if need be, so that it has a `scale`."""
    if isinstance(growth["spectrum"], list):
        growth["spectrum"] = {"cycles": growth["spectrum"], "scale": 1.0}
    spectrum: dict[str, Any] = growth["spectrum"]
    return spectrum


def _scale_stresses(data: dict[str, Any], factor: Any, name: str) -> None:
    """Multiply every spectrum and every largest stress. Strengths and test loads stay."""
    _require_factor(factor, name)
    paths = [path for path in data.get("continuing_damage", {}).values() if isinstance(path, dict)]
    for section in (data, *data["repair_type"], *data["modification"], *paths):
        growth = section.get("growth")
        if growth:
            if "spectrum" not in growth:
                fix = "set scatter.stress to the factor, with scatter.stress_exponent"
                raise InputError("cannot change growth that has no spectrum", fix, name)
            _with_scale(growth)["scale"] *= factor
        load = section.get("max_stress", {})
        for key in load.keys() & {"value", "location", "scale", "cutoff"}:
            load[key] *= factor
        for row in load.get("table", ()):
            row[0] *= factor


def changed(case: Case, changes: Mapping[str, Any]) -> Case:
    """The case with these keys set. Raises `InputError` if that is not a valid case."""
    data = case.to_dict()
    # Scaling a spectrum moves its rows to another key, so keys that name those rows go first.
    of_stress = (STRESS, ALL_STRESSES)
    for key in sorted(changes, key=lambda key: (key in of_stress, key.endswith("spectrum.scale"))):
        if key in of_stress:
            _scale_stresses(data, changes[key], key)
            continue
        if key.startswith("scatter."):
            data.setdefault("scatter", {})
        if key == "growth.spectrum.scale" and "spectrum" in data["growth"]:
            _with_scale(data["growth"])
        try:
            _set(data, key, changes[key])
        except LookupError:
            raise unknown_key(case, key) from None
    return Case.from_dict(data)
