"""Which inputs differ between two studies, each named by its key."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from riskengine.decision.aircraft.location import Location
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study

# The study's own keys that bear on an aircraft with nothing done.
_TERMS = {"limit", "per", "budget", "aircraft", "severity", "matrix", "refit", "fleet"}
# These change no number, at whatever depth they stand.
_NOTES = {"title", "report", "trial", "accept", "damage_tolerance"}
_OF_AIRCRAFT = {"retires", "retires_hours", "aircraft_class"}


class ChangedInput(NamedTuple):
    """One input that differs. A table or a section has no value to show, and gives None."""

    name: str
    """Its key, after its case's name if it is a case's."""
    before: float | str | None
    now: float | str | None

    def in_words(self) -> str:
        """Such as "limit, from 1e-07 to 1e-06"."""
        if self.before is None and self.now is None:
            return self.name
        return f"{self.name}, from {_shown(self.before)} to {_shown(self.now)}"


def _shown(value: float | str | None) -> str:
    if value is None:
        return "not given"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _is_list_of_sections(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], Mapping)


def _parts(before: Any, now: Any, key: str) -> list[tuple[Any, Any, str]]:
    """Each key or listed section of two values of one shape: as it was, as it is, and its name."""
    if isinstance(before, Mapping) and isinstance(now, Mapping):
        names = (name for name in {**before, **now} if name not in _NOTES)
        return [(before.get(name), now.get(name), f"{key}.{name}".lstrip(".")) for name in names]
    if _is_list_of_sections(before) and _is_list_of_sections(now) and len(before) == len(now):
        return [(old, now[index], f"{key}[{index + 1}]") for index, old in enumerate(before)]
    return []


def _differences(before: Any, now: Any, key: str) -> Iterator[ChangedInput]:
    """Every single value, table or section that differs between two sets of nested keys."""
    if before == now:
        return
    if parts := _parts(before, now, key):
        for old, new, name in parts:
            yield from _differences(old, new, name)
    elif isinstance(before, Mapping | list) or isinstance(now, Mapping | list):
        yield ChangedInput(key, None, None)
    else:
        yield ChangedInput(key, before, now)


def _terms(study: Study) -> dict[str, Any]:
    terms = study.model_dump(mode="json", include=_TERMS, exclude={"fleet": {"date"}})
    return terms | {"method": study.judged_by}


def _sheet_keys(location: Location) -> dict[str, Any]:
    """What is given for one location, besides its findings and how hard it has flown."""
    keys: dict[str, Any] = {"severity": location.severity, "inspections": None}
    if location.planned is not None:
        keys["inspections"] = list(location.planned)
    return keys


def _tracking_keys(location: Location) -> dict[str, Any]:
    log = location.usage_log
    if log is None:
        return {}
    missions = {each.name: each.model_dump(exclude={"name", "hours"}) for each in log.missions}
    return {"usage_scatter": log.scatter and log.scatter.to_dict(), "mission": missions}


def changed_tracking(before: Location, now: Location) -> list[ChangedInput]:
    """The keys by which a tracked location's log is read, where they differ."""
    old, new = _tracking_keys(before), _tracking_keys(now)
    if not (old and new):
        return []
    # A mission that is flown for the first time is no change of input.
    shared = old["mission"].keys() & new["mission"].keys()
    for keys in (old, new):
        keys["mission"] = {name: keys["mission"][name] for name in sorted(shared)}
    return list(_differences(old, new, "fleet"))


class InputComparison:
    """The inputs of an earlier study, against those of the study `now`."""

    def __init__(self, before: Study, now: Study) -> None:
        self._before, self._now = before, now
        self._of_terms = list(_differences(_terms(before), _terms(now), ""))
        self._of_cases: dict[tuple[str, str], list[ChangedInput]] = {}

    def _of_case(self, old: str, new: str) -> list[ChangedInput]:
        if (old, new) not in self._of_cases:
            pair = self._before.cases[old].to_dict(), self._now.cases[new].to_dict()
            self._of_cases[old, new] = [
                each._replace(name=f"{each.name} in {new}") for each in _differences(*pair, "")
            ]
        return self._of_cases[old, new]

    def of_aircraft(self, before: Aircraft, now: Aircraft) -> list[ChangedInput]:
        """Those that bear on one aircraft with nothing done, but for its usage and its findings."""
        keys = [each.model_dump(mode="json", include=_OF_AIRCRAFT) for each in (before, now)]
        changed = [*self._of_terms, *_differences(keys[0], keys[1], "")]
        old, new = ({each.name: each for each in own.locations} for own in (before, now))
        for name in {**old, **new}:
            if name in old and name in new:
                changed += self._of_case(old[name].case, new[name].case)
                changed += _differences(_sheet_keys(old[name]), _sheet_keys(new[name]), name)
            else:
                states = ("listed" if name in own else None for own in (old, new))
                changed.append(ChangedInput(f"the location {name}", *states))
        return list(dict.fromkeys(changed))

    def of_study(self) -> list[ChangedInput]:
        """Those of the study's own file, and of every case that `of_aircraft` has compared."""
        of_cases = [each for own in self._of_cases.values() for each in own]
        plans = [
            {
                "costs": study.costs and study.costs.to_dict(),
                "option": {
                    f'"{each.name}"': each.model_dump(mode="json", exclude={"cases"})
                    for each in study.options
                },
            }
            for study in (self._before, self._now)
        ]
        return list(
            dict.fromkeys([*self._of_terms, *of_cases, *_differences(plans[0], plans[1], "")])
        )
