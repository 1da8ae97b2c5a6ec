"""An `[[option]]` may hold sections of a case. This turns them into the changed cases."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from riskengine.core.errors import InputError
from riskengine.decision.sensitivity.keys import ALL_STRESSES, STRESS, changed
from riskengine.decision.study.options import Option
from riskengine.io.case import case_from_dict
from riskengine.model.case import Case

# An option has a `modification` of its own, and the other three would change no number.
_SECTIONS = tuple(
    key for key in Case.model_fields if key not in ("title", "modification", "accept", "report")
)
_KEYS = (*(key for key in Option.model_fields if key != "cases"), *_SECTIONS, "set")
# The keys by which a table names its kind. Another kind's keys would not fit it.
_KIND_KEYS = ("distribution", "law", "kind")
# The ways to give a section's data. A change that gives one drops the others.
_DATA_KEYS = {"table", "path", "file", "cycles", "sequence", "exceedances", "mission"}


def with_changed_cases(
    option: Any,
    cases: Mapping[str, Case],
    locations_by_case: Mapping[str, set[str]],
    folder: Path,
    sources: list[Path],
) -> Any:
    """An option's keys as `Option` takes them. The tables that it names join `sources`."""
    if not isinstance(option, Mapping):
        return option  # `Option` refuses it.
    _refuse_unknown_keys(option)
    keys = dict(option)
    sections = {name: keys.pop(name) for name in _SECTIONS if _is_section(name, option)}
    values = _by_dotted_key(keys.pop("set", {}))
    _move_stress_factor(keys, values)
    keys["cases"] = {}
    if not sections and not values:
        return keys
    for name, case in cases.items():
        if not _reaches(keys.get("locations"), locations_by_case.get(name)):
            continue
        if sections:
            case = case_from_dict(_merged(case.to_dict(), sections), folder, sources)
        keys["cases"][name] = changed(case, values) if values else case
    return keys


def _move_stress_factor(keys: dict[str, Any], values: dict[str, Any]) -> None:
    """Put the factor on every stress both among the option's `keys` and the `values` that it sets.

    It may be given in either, and in `set` by its older name too.
    """
    given = [values.pop(name) for name in (STRESS, ALL_STRESSES) if name in values]
    if keys.get(ALL_STRESSES) is not None:
        given.append(keys[ALL_STRESSES])
    if len(given) > 1:
        raise InputError("is given twice", "remove it from set", ALL_STRESSES)
    if given:
        keys[ALL_STRESSES] = values[ALL_STRESSES] = given[0]


def _refuse_unknown_keys(option: Mapping[str, Any]) -> None:
    for key in option:
        if key not in _KEYS:
            close = difflib.get_close_matches(str(key).lower(), _KEYS, 1)
            fix = f"remove it; the keys here are {', '.join(_KEYS)}"
            raise InputError("unknown key", f"write {close[0]}" if close else fix, str(key))


def _is_section(name: str, option: Mapping[str, Any]) -> bool:
    # `locations` is a section of a case if it is a table. Otherwise it is the option's scope.
    if name == "locations":
        return isinstance(option.get(name), Mapping)
    return name in option


def _reaches(scope: Any, locations_of_case: set[str] | None) -> bool:
    """Whether an option whose `locations` are `scope` applies anywhere that a case is used."""
    if not scope or locations_of_case is None:
        return True
    names = scope if isinstance(scope, list | tuple) else [scope]
    return any(str(name) in locations_of_case for name in names)


def _merged(base: Any, change: Any) -> Any:
    """A section with some keys changed. `false` removes a key, unless that key is a flag."""
    if not (isinstance(base, Mapping) and isinstance(change, Mapping)):
        return change
    for key in _KIND_KEYS:
        if isinstance(change.get(key), str) and change[key] != base.get(key):
            return change
    new_data = _DATA_KEYS & change.keys()
    result = {}
    for key, value in base.items():
        is_replaced_data = key in _DATA_KEYS and new_data - {key}
        if not is_replaced_data:
            result[key] = value
    for key, value in change.items():
        if value is False and not isinstance(base.get(key), bool):
            result.pop(key, None)
        else:
            result[key] = _merged(base.get(key), value)
    return result


def _by_dotted_key(values: Any, prefix: str = "") -> dict[str, Any]:
    """The values of `set`, whether TOML kept each key's dots or made nested tables of them."""
    if not isinstance(values, Mapping):
        fix = 'write set = { "max_stress.location" = 20 }'
        raise InputError("is not a table of keys", fix, "set")
    found: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            found |= _by_dotted_key(value, f"{prefix}{key}.")
        elif isinstance(value, int | float | str):
            found[f"{prefix}{key}"] = value
        else:
            fix = "give the whole section in the option, in place of set"
            raise InputError("is not a single value", fix, f"set.{prefix}{key}")
    return found
