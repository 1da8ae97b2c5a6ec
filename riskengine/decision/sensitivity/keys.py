"""Naming one input of a case by its key, such as `inspection[1].pod.median`, and changing it.

Lists count from 1, as in error messages. A table's column is scaled as a whole through a key
that ends in `_factor`, such as `growth.table.time_factor`. Where a law grows the crack, the
key `stress_factor` scales every spectrum and every largest stress together.
"""

from __future__ import annotations

import difflib
import numbers
import re
from collections.abc import Iterator, Mapping
from typing import Any

from riskengine.core.errors import InputError
from riskengine.model.case import Case
from riskengine.model.growth.law import GrowthLaw

_STEP = re.compile(r"([A-Za-z_]\w*)((?:\[[1-9]\d{0,5}\])*)", re.ASCII)
# A table's columns, by its own key or, where that is `table`, by the key above it.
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
_OTHER_COLUMNS = ("size", "probability")
# Keys that set the question or count things, and so are not among the uncertain inputs.
_NOT_INPUTS = {
    *("title", "units", "usage", "analysis", "flights", "hours", "weights", "tips", "up_to"),
    *("cracked", "inspected", "fitted_to"),
    *("damage_tolerance", "calibration", "max_cycles"),
}
# Of each table, the column that it gives is varied by default: never a probability.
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
STRESS = "stress_factor"


class _Column(float):
    """The factor on a table's column, which is no key of the file."""


def _steps(key: str) -> list[str | int]:
    steps: list[str | int] = []
    for part in key.split("."):
        if not (match := _STEP.fullmatch(part)):
            fix = "write keys as in eifs.scale or inspection[1].pod.median, counting from 1"
            raise InputError("is not a key", fix, key[:80])
        steps += [match[1], *(int(number) - 1 for number in re.findall(r"\d+", match[2]))]
    return steps


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _factor_keys(key: str, table: list[list[float]]) -> list[str]:
    names = [re.sub(r"\[.*", "", part) for part in key.split(".")]
    if names[0] == "scatter":
        return ["factor_factor", "probability_factor"]
    owner = next((name for name in reversed(names) if name in _COLUMNS), "")
    if names[-1] == "table" and names[-2] in ("pod", "repair", "size", "eifs", "components"):
        owner = ""
    columns = _COLUMNS.get(owner, _OTHER_COLUMNS)
    return [f"{column}_factor" for column in columns[: len(table[0])]]


def _leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}" if key else name)
    elif _is_table(value):
        yield from ((f"{key}.{name}", _Column(1.0)) for name in _factor_keys(key, value))
    elif isinstance(value, list) and not key.endswith((".sequence", ".lives")):
        for number, item in enumerate(value, start=1):
            yield from _leaves(item, f"{key}[{number}]")
    elif not isinstance(value, list):
        yield key, value


def _values(case: Case) -> dict[str, Any]:
    values = dict(_leaves(case.to_dict(), ""))
    if isinstance(case.growth, GrowthLaw):
        for key in ("growth.rate_factor", "growth.spectrum.scale", STRESS):
            values.setdefault(key, 1.0)
    return values


def values_by_key(case: Case) -> dict[str, Any]:
    """Every single value in the case, and a factor of 1 for each column of each table."""
    values = _values(case).items()
    return {key: float(value) if isinstance(value, _Column) else value for key, value in values}


def _repeated(case: Case) -> set[str]:
    """The keys whose effect another key shows already, or which have none."""
    if not isinstance(law := case.growth, GrowthLaw):
        return set()
    is_scaled = getattr(law, "coefficient", None) and not law.calibration
    keys = {"growth.rate_factor" if is_scaled and not law.rate_factor else ""}
    keys.add("growth.coefficient" if law.calibration else "")
    keys.add("growth.spectrum.scale" if isinstance(law.spectrum, tuple) else "")
    keys.add("growth.block_flights" if getattr(law.spectrum, "mission", None) else "")
    # With the largest stress from the spectrum, its scale is the factor on every stress.
    is_linked = case.max_stress.distribution == "spectrum" and not isinstance(law.spectrum, tuple)
    return keys | {STRESS if is_linked or case.geometry is None else ""}


def uncertain_inputs(case: Case) -> dict[str, float]:
    """The inputs that a tornado varies by default: every physical quantity that is not 0."""
    repeated = _repeated(case)

    def is_input(key: str, value: Any) -> bool:
        names = [step for step in _steps(key) if isinstance(step, str)]
        names = [
            f"_{name}" if index and name == "usage" else name for index, name in enumerate(names)
        ]
        if _NOT_INPUTS & set(names) or not isinstance(value, float) or value == 0:
            return False
        if not isinstance(value, _Column):
            return key not in repeated
        column = names[-1].removesuffix("_factor")
        if column == "size":
            return not {"growth", "strength", "geometry", "findings"} & set(names)
        # A spectrum with keys has a scale for its stresses.
        is_scaled = names[-2] in ("cycles", "exceedances") and column in ("maximum", "stress")
        return column in _VARIED_COLUMNS and not is_scaled

    return {key: float(value) for key, value in _values(case).items() if is_input(key, value)}


def unknown_key(case: Case, key: str) -> InputError:
    """The error for a key that names nothing in the case."""
    close = difflib.get_close_matches(key, list(values_by_key(case)), n=1)
    fix = f"write {close[0]}, or " if close else ""
    return InputError("is not in this case", f"{fix}list the keys with --keys", key[:80])


def _set(data: Any, key: str, value: Any) -> None:
    """Set a key in a case's dictionaries. Raises LookupError if the way there is missing."""
    steps: list[Any] = _steps(key)
    *path, last = steps
    for step in path:
        if not isinstance(data, list if isinstance(step, int) else dict):
            raise LookupError
        data = data[step]
    if _is_table(data) and isinstance(last, str):
        columns = _factor_keys(key.rpartition(".")[0], data)
        if last not in columns:
            raise LookupError
        if isinstance(value, str) or not value > 0:
            raise InputError(f"{value!r} is not allowed", "give a factor above 0", key)
        for row in data:
            row[columns.index(last)] *= value
    elif isinstance(data, list if isinstance(last, int) else dict):
        data[last] = value
    else:
        raise LookupError


def _with_scale(growth: dict[str, Any]) -> dict[str, Any]:
    """A law's spectrum as a table of keys, which has a scale."""
    if isinstance(growth["spectrum"], list):
        growth["spectrum"] = {"cycles": growth["spectrum"], "scale": 1.0}
    spectrum: dict[str, Any] = growth["spectrum"]
    return spectrum


def _scale_stresses(data: dict[str, Any], factor: Any) -> None:
    """Multiply every spectrum and every largest stress. Strengths and test loads stay."""
    if isinstance(factor, bool) or not isinstance(factor, numbers.Real) or not float(factor) > 0:
        raise InputError(f"{factor!r} is not allowed", "give a factor above 0", STRESS)
    paths = [path for path in data.get("continuing_damage", {}).values() if isinstance(path, dict)]
    for section in (data, *data["repair_type"], *data["modification"], *paths):
        if growth := section.get("growth"):
            if "spectrum" not in growth:
                fix = "set scatter.stress to the factor, with scatter.stress_exponent"
                raise InputError("cannot change growth that has no spectrum", fix, STRESS)
            _with_scale(growth)["scale"] *= factor
        load = section.get("max_stress", {})
        for key in load.keys() & {"value", "location", "scale", "cutoff"}:
            load[key] *= factor
        for row in load.get("table", ()):
            row[0] *= factor


def changed(case: Case, changes: Mapping[str, Any]) -> Case:
    """The case with these keys set. Raises `InputError` if that is not a valid case."""
    data = case.to_dict()
    # A scale turns rows into a table of keys, so it comes after the keys that name the rows.
    for key in sorted(changes, key=lambda key: (key == STRESS, key.endswith("spectrum.scale"))):
        if key == STRESS:
            _scale_stresses(data, changes[key])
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
