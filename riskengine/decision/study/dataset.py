"""A study's result: the aircraft's answers gathered into one dataset, and the study inside it."""

from __future__ import annotations

import collections
import functools
import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from riskengine.core.errors import InputError
from riskengine.core.read_log import names_of
from riskengine.decision.study.inputs import Study
from riskengine.model.base import Array
from riskengine.version import FORMAT_VERSION, __version__

KIND = "study"
_EACH, _TOTAL = ("basis", "option", "aircraft"), ("basis", "option")
_LONG_NAMES = {
    "sfpof_today": "risk on the next flight, with nothing done",
    "sfhpof_today": "the same, per flight hour",
    "over_limit": "whether that is over the limit",
    "due_hours": "hours at the end of the last flight within the rule (NaN: not reached)",
    "due_day": "the day of that flight, from today",
    "due_to": "what makes it due: the limit, or its budget",
    "within_hours": "hours to which all of the option's actions keep it within the rule",
    "within_day": "the day of that flight, from today",
    "meets_rule": "whether that is to the end date",
    "searched_hours": "hours to which a due time was sought",
    "retires": "whether that search ended at its retirement",
    "end_hours": "hours at the end date",
    "pof": "chance of failing by the end date, given survival to today",
    "peak_sfpof": "risk on its worst flight by the end date",
    "peak_sfhpof": "the same, per flight hour",
    "unaided_due_hours": "due hours, with nothing done",
    "unaided_due_day": "the day of that flight, from today",
    "unaided_pof": "chance of failing by the end date, with nothing done",
    "is_proven": "whether every flight to the end date was solved to the target accuracy",
    "inspections": "inspections by the end date",
    "finds": "expected repairs at those inspections",
    "ground_days": "days on the ground, waiting for its turn",
    "cost": "expected cost, undiscounted",
    "rarm_index": "RARM index today",
    "peak_rarm_index": "RARM index of its worst flight",
    "mil_std_882e": "MIL-STD-882E cell of the chance of failing by the end date (second-hand)",
}
_PLACE_NAMES = ("location_sfpof_today", "location_peak_sfpof", "location_pof")
_ACTION_NAMES = ("basis", "option", "aircraft", "day", "hours", "kind", "detail")


def _column(values: Sequence[Any]) -> Any:
    """Values as an array. Infinity, which stands for never, becomes NaN."""
    if values and isinstance(values[0], str):
        return np.array(values, dtype=object)
    array = np.array(values)
    return np.where(np.isinf(array), np.nan, array) if array.dtype.kind == "f" else array


class Collector:
    """Gathers the aircraft's answers, basis by basis and in the fleet's order."""

    def __init__(self, study: Study, bases: Sequence[str], days: Any) -> None:
        self.study, self.bases, self.days = study, bases, days
        self.fleet = study.all_aircraft()
        self._figures: dict[str, list[Any]] = {name: [] for name in _LONG_NAMES}
        self._places: list[Array] = []
        self._actions: list[tuple[Any, ...]] = []
        self._warnings: dict[str, list[str]] = collections.defaultdict(list)
        self._failures = np.zeros((len(bases), len(study.options), days.size))
        self._highest = np.zeros_like(self._failures)

    def add(self, basis: str, place: int, facts: Mapping[str, Any], numbers: Array) -> None:
        """Take the answer of the aircraft at `place`."""
        index, curves = self.bases.index(basis), numbers.reshape(-1, 2, self.days.size)
        self._failures[index] += curves[:, 0]
        self._highest[index] = np.maximum(self._highest[index], curves[:, 1])
        self._places.append(np.array([own["places"] for own in facts["options"]]))
        for option, own in enumerate(facts["options"]):
            for name, value in own["figures"].items():
                self._figures[name].append(value)
            self._actions += [(index, option, place, *action) for action in own["actions"]]
            for warning in (*facts["warnings"], *own["warnings"]):
                self._warnings[warning].append(self.fleet[place].tail)

    def _each(self) -> dict[str, Any]:
        shape = (len(self.bases), len(self.fleet), len(self.study.options))
        return {n: _column(v).reshape(shape).swapaxes(1, 2) for n, v in self._figures.items()}

    def _totals(self, each: Mapping[str, Any]) -> dict[str, tuple[Any, str]]:
        study, budget = self.study, self.study.budget.fleet
        latest = np.nan_to_num(each["within_day"], nan=np.inf).min(axis=-1)
        is_met, spent = each["meets_rule"].all(axis=-1), np.full(latest.shape, np.nan)
        if budget is not None:
            is_within = self._failures <= budget
            within = self.days[is_within.sum(axis=-1) - 1]
            latest, is_met = np.minimum(latest, within), is_met & is_within[..., -1]
            spent = np.where(is_within[..., -1], np.nan, within)
        fixed = np.array([option.cost or 0.0 for option in study.options])
        prices = (
            getattr(m, "cost", None) for o in study.options for _, m in (("", o), *o.measures())
        )
        is_priced = study.costs is not None or any(price is not None for price in prices)
        cost = each["cost"].sum(axis=-1) + fixed if is_priced else np.full(latest.shape, np.nan)
        return {
            "expected_failures": (each["pof"].sum(axis=-1), "the sum of `pof` over aircraft"),
            "total_cost": (cost, "expected cost, undiscounted (NaN: no prices)"),
            "rule_met": (is_met, "whether the whole rule is met to the end date"),
            "latest_day": (
                np.where(np.isinf(latest), np.nan, latest),
                "the last day that meets it",
            ),
            "fleet_budget_day": (spent, "the last day within the fleet's budget (NaN: the end)"),
        }

    def _own_warnings(self, each: Mapping[str, Any], told: str) -> Iterator[str]:
        for warning, tails in self._warnings.items():
            # What is said of a case is not said again of each aircraft that has it.
            if (
                f": {warning}" not in told
                and f": {warning.partition(': ')[2] or warning}" not in told
            ):
                yield f"{names_of(tails, 10)}: {warning}".removeprefix(": ")
        for index, option in enumerate(self.study.options):
            campaign, fleet = option.campaign, self.study.fleet
            if campaign and campaign.per_month and fleet:
                count = sum(campaign.covers(aircraft.tail) for aircraft in self.fleet)
                needed, end = (
                    (count - 1) / campaign.per_month * 365.25 / 12,
                    campaign.by or fleet.until,
                )
                if int(needed) > (end - fleet.date).days:
                    yield (
                        f"{option.name}: at {campaign.per_month:g} a month, {count:,} aircraft "
                        f"cannot all be inspected by {end}. The last "
                        f"turn is in {int(needed):,} days."
                    )
            if (
                option.when_due
                and not option.when_due.correlation
                and each["inspections"][:, index].max() > 1
            ) and not (fleet and fleet.correlation):
                yield (
                    f"{option.name}: repeated inspections are taken as independent. If a crack "
                    "that was missed once is likelier to be missed again, give a correlation."
                )

    def dataset(self, warnings: Sequence[str], fits: Sequence[Mapping[str, Any]]) -> xr.Dataset:
        """The result, once every aircraft has been added on every basis."""
        study, each, count = self.study, self._each(), len(self.fleet)
        variables: dict[str, Any] = {
            name: (_EACH, values, {"long_name": _LONG_NAMES[name]}) for name, values in each.items()
        }
        for name, (values, text) in self._totals(each).items():
            variables[name] = (_TOTAL, values, {"long_name": text})
        by_day = (*_TOTAL, "day")
        variables["failures_by_day"] = (by_day, self._failures, {"long_name": "expected so far"})
        highest = {"long_name": f"the worst aircraft's risk, per {study.per}"}
        variables["highest_risk"] = (by_day, self._highest, highest)
        places = np.array(
            [
                np.concatenate(self._places[at : at + count], axis=1)
                for at in range(0, len(self._places), count)
            ]
        )
        for name, values in zip(_PLACE_NAMES, np.moveaxis(places, -1, 0), strict=True):
            variables[name] = ((*_TOTAL, "place"), values)
        columns = list(zip(*self._actions, strict=True)) or [()] * len(_ACTION_NAMES)
        for name, values in zip(_ACTION_NAMES, columns, strict=True):
            variables[f"action_{name}"] = ("action", _column(values))
        rows = [(a.tail, place.name) for a in self.fleet for place in a.locations]
        coordinates = {
            "basis": _column(self.bases),
            "option": _column([option.name for option in study.options]),
            "aircraft": _column([aircraft.tail for aircraft in self.fleet]),
            "day": self.days,
            "place_tail": ("place", _column([tail for tail, _ in rows])),
            "place_location": ("place", _column([name for _, name in rows])),
        }
        inputs = study.model_dump_json(exclude_none=True)
        told = dict.fromkeys(
            " ".join(w.split()) for w in (*warnings, *self._own_warnings(each, "\n".join(warnings)))
        )
        attributes = {
            "kind": KIND,
            "title": study.title,
            "format_version": FORMAT_VERSION,
            "riskengine_version": __version__,
            "method": study.judged_by,
            "inputs": inputs,
            "input_digest": hashlib.sha256(inputs.encode()).hexdigest(),
            "tables": study.tables,
            "refit": json.dumps(fits),
            "warnings": "\n".join(told),
        }
        return xr.Dataset(variables, coordinates, attributes)


def study_of(result: xr.Dataset) -> Study:
    """The study that a result was computed from."""
    kind = result.attrs.get("kind", "unknown") if isinstance(result, xr.Dataset) else None
    if kind != KIND:
        what = f"a result of kind {kind!r}" if kind else f"a {type(result).__name__}"
        raise InputError(f"is {what}, not a study's result", "give a result of `riskengine study`")
    inputs = str(result.attrs.get("inputs", ""))
    if hashlib.sha256(inputs.encode()).hexdigest() != result.attrs.get("input_digest"):
        raise InputError("are damaged", "run the study file again", "inputs")
    return _parsed(inputs)


@functools.lru_cache(maxsize=1)
def _parsed(inputs: str) -> Study:
    return Study.from_dict(json.loads(inputs))
