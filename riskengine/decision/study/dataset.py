"""A study's result: the aircraft's answers gathered into one dataset, and the study inside it."""

from __future__ import annotations

import functools
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from riskengine.core.diagnostics import (
    Diagnostic,
    accepted,
    as_attributes,
    diagnostics_from_json,
    diagnostics_to_json,
)
from riskengine.core.errors import InputError
from riskengine.core.text import digest_of
from riskengine.decision.aircraft.grouping import with_others
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.results import (
    LONG_NAMES,
    AircraftFigures,
    AircraftResult,
    LocationFigures,
    OptionSummary,
)
from riskengine.version import FORMAT_VERSION, __version__

if TYPE_CHECKING:
    from riskengine.decision.study.refit import AutomaticRefit, LocationFit

KIND = "study"
_BY_OPTION = ("basis", "option")
# These are about a case or the solver, and only their figures differ between aircraft. Each is
# said once, with one aircraft's figures.
_SAID_ONCE = {
    "growth-extrapolated",
    "sampling-budget-spent",
    "few-effective-samples",
    "totals-not-converged",
}


class _ActionRow(NamedTuple):
    """The result has each field as `action_` and its name. The first three are indexes."""

    basis: int
    option: int
    aircraft: int
    day: float
    hours: float
    kind: str
    detail: str
    measure: str


def _column(values: Sequence[Any]) -> Any:
    """Values as an array. Infinity, which stands for never, becomes NaN."""
    if values and isinstance(values[0], str):
        return np.array(values, dtype=object)
    array = np.array(values)
    return np.where(np.isinf(array), np.nan, array) if array.dtype.kind == "f" else array


def _variable(dimensions: tuple[str, ...], values: Any, long_name: str) -> xr.Variable:
    return xr.Variable(dimensions, values, {"long_name": long_name})


class StudyCollector:
    """Gathers the aircraft's results. Add them basis by basis, in the fleet's order."""

    def __init__(self, study: Study, bases: Sequence[str], days: NDArray[np.int64]) -> None:
        self._study, self._bases, self._days = study, bases, days
        self._fleet = study.all_aircraft()
        # By basis, option and aircraft.
        self._summaries: list[list[list[OptionSummary]]] = [
            [[] for _ in study.options] for _ in bases
        ]
        self._actions: list[_ActionRow] = []
        self._diagnostics: list[Diagnostic] = []
        # By basis, option and tail: the day of its turn in a campaign under capacity.
        self._turns: dict[str, dict[str, dict[str, int]]] = {}
        # By basis, option and day.
        self._failures = np.zeros((len(bases), len(study.options), days.size))
        self._highest_risk = np.zeros_like(self._failures)

    def add(self, basis_name: str, aircraft: int, result: AircraftResult) -> None:
        """Take the result of the aircraft at that index in the fleet."""
        basis = self._bases.index(basis_name)
        self._failures[basis] += result.failed_by_day
        self._highest_risk[basis] = np.maximum(self._highest_risk[basis], result.peak_by_day)
        for option, summary in enumerate(result.options):
            self._summaries[basis][option].append(summary)
            self._actions += [
                _ActionRow(
                    basis,
                    option,
                    aircraft,
                    each.day,
                    each.hours,
                    each.kind,
                    each.detail,
                    each.measure,
                )
                for each in summary.actions
            ]
        tail = self._fleet[aircraft].tail
        self._diagnostics += [each.about(tail) for each in result.diagnostics]

    def add_turns(self, basis: str, turns: Sequence[Mapping[int, int]]) -> None:
        """Take each aircraft's day in each campaign under capacity, by the option's index."""
        for aircraft, days in zip(self._fleet, turns, strict=True):
            for index, day in days.items():
                of_basis = self._turns.setdefault(basis, {})
                of_basis.setdefault(self._study.options[index].name, {})[aircraft.tail] = day

    def dataset(
        self,
        diagnostics: Sequence[Diagnostic],
        fits: Sequence[LocationFit],
        automatic: AutomaticRefit | None = None,
    ) -> xr.Dataset:
        """The result, once every aircraft has been added on every basis."""
        study, figures = self._study, self._figures_by_aircraft()
        variables = {
            name: _variable((*_BY_OPTION, "aircraft"), values, LONG_NAMES[name])
            for name, values in figures.items()
        }
        variables |= self._totals(figures)
        variables |= self._by_day()
        variables |= self._by_location()
        for name in _ActionRow._fields:
            values = _column([getattr(row, name) for row in self._actions])
            variables[f"action_{name}"] = xr.Variable("action", values)

        every = [*diagnostics, *self._diagnostics, *self._of_repeats(figures)]
        inputs = study.model_dump_json(exclude_none=True)
        attributes = {
            "kind": KIND,
            "title": study.title,
            "format_version": FORMAT_VERSION,
            "riskengine_version": __version__,
            "method": study.judged_by,
            "inputs": inputs,
            "input_digest": digest_of(inputs),
            # `inputs` has only the text of the study's own warnings. A rerun needs their codes too.
            "input_diagnostics": diagnostics_to_json(study.warnings),
            "tables": study.tables,
            "refit": json.dumps([fit._asdict() for fit in fits]),
            **as_attributes(_each_said_once(list(with_acceptances(study, every)))),
        }
        if self._turns:
            attributes["turns"] = json.dumps(self._turns)
        if automatic is not None:
            attributes["automatic_refit"] = json.dumps(automatic.to_dict())
        return xr.Dataset(variables, self._coordinates(), attributes)

    def _in_order(self) -> Iterator[OptionSummary]:
        for of_basis in self._summaries:
            for of_option in of_basis:
                yield from of_option

    def _figures_by_aircraft(self) -> dict[str, Any]:
        """Each figure, by basis, option and aircraft."""
        figures = [summary.figures for summary in self._in_order()]
        shape = (*self._failures.shape[:2], len(self._fleet))
        return {
            name: _column([getattr(each, name) for each in figures]).reshape(shape)
            for name in AircraftFigures._fields
        }

    def _totals(self, figures: Mapping[str, Any]) -> dict[str, xr.Variable]:
        latest_day = np.nan_to_num(figures["within_day"], nan=np.inf).min(axis=-1)
        is_met = figures["meets_rule"].all(axis=-1)
        budget_day = np.full(latest_day.shape, np.nan)
        if self._study.budget.fleet is not None:
            # Expected failures only rise, so the days within the budget come first.
            is_within = self._failures <= self._study.budget.fleet
            last_within = self._days[is_within.sum(axis=-1) - 1]
            latest_day = np.minimum(latest_day, last_within)
            is_met &= is_within[..., -1]
            budget_day = np.where(is_within[..., -1], np.nan, last_within)
        latest_day = np.where(np.isinf(latest_day), np.nan, latest_day)
        cost = np.full(latest_day.shape, np.nan)
        if _has_prices(self._study):
            paid_once = np.array([option.cost or 0.0 for option in self._study.options])
            cost = figures["cost"].sum(axis=-1) + paid_once
        total = functools.partial(_variable, _BY_OPTION)
        return {
            "expected_failures": total(figures["pof"].sum(-1), "the sum of `pof` over aircraft"),
            "total_cost": total(cost, "expected cost, undiscounted (NaN: no prices)"),
            "rule_met": total(is_met, "whether the whole rule is met to the end date"),
            "latest_day": total(latest_day, "the last day that meets it"),
            "fleet_budget_day": total(
                budget_day, "the last day within the fleet's budget (NaN: the end)"
            ),
        }

    def _by_day(self) -> dict[str, xr.Variable]:
        dimensions = (*_BY_OPTION, "day")
        highest = f"the worst aircraft's risk, per {self._study.per}"
        return {
            "failures_by_day": _variable(dimensions, self._failures, "expected so far"),
            "highest_risk": _variable(dimensions, self._highest_risk, highest),
        }

    def _by_location(self) -> dict[str, xr.Variable]:
        """The dimension `place` runs over every location of every aircraft."""
        locations = [each for summary in self._in_order() for each in summary.locations]
        shape = (*self._failures.shape[:2], -1)
        variables = {}
        for name in LocationFigures._fields:
            values = np.array([getattr(each, name) for each in locations]).reshape(shape)
            variables[f"location_{name}"] = xr.Variable((*_BY_OPTION, "place"), values)
        return variables

    def _coordinates(self) -> dict[str, Any]:
        tails, locations = [], []
        for aircraft in self._fleet:
            tails += [aircraft.tail for _ in aircraft.locations]
            locations += [location.name for location in aircraft.locations]
        return {
            "basis": _column(self._bases),
            "option": _column([option.name for option in self._study.options]),
            "aircraft": _column([aircraft.tail for aircraft in self._fleet]),
            "day": self._days,
            "place_tail": ("place", _column(tails)),
            "place_location": ("place", _column(locations)),
        }

    def _of_repeats(self, figures: Mapping[str, Any]) -> Iterator[Diagnostic]:
        """Warn of an option that leans on repeated inspections missing a crack independently."""
        fleet = self._study.fleet
        if fleet is not None and fleet.correlation:
            return
        for index, option in enumerate(self._study.options):
            is_independent = option.when_due is not None and not option.when_due.correlation
            if is_independent and figures["inspections"][:, index].max() > 1:
                statement = (
                    "Its repeated inspections are taken to miss a crack independently. If a crack "
                    "that was missed once is likelier to be missed again, give a correlation."
                )
                yield Diagnostic("repeat-inspections-independent", statement, [option.name])


def _has_prices(study: Study) -> bool:
    if study.costs is not None:
        return True
    for option in study.options:
        measures = [measure for _, measure in option.measures()]
        if any(getattr(each, "cost", None) is not None for each in (option, *measures)):
            return True
    return False


def with_acceptances(study: Study, diagnostics: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
    """The diagnostics, with the blocks lifted that the study or their own cases accept."""
    for each in diagnostics:
        if each.severity == "blocking":
            yield from accepted([each], study.reasons_for(set(each.subjects)))
        else:
            yield each


def _each_said_once(diagnostics: Sequence[Diagnostic]) -> Iterator[Diagnostic]:
    """The diagnostics, with all those of each code in `_SAID_ONCE` joined into one."""
    by_code: dict[str, list[Diagnostic]] = {}
    for each in dict.fromkeys(diagnostics):
        if each.code in _SAID_ONCE:
            by_code.setdefault(each.code, []).append(each)
        else:
            yield each
    for first, *others in by_code.values():
        yield with_others(first, others)


def study_of(result: xr.Dataset) -> Study:
    """The study that a result was computed from."""
    fix = "give a result of `riskengine study`"
    if not isinstance(result, xr.Dataset):
        raise InputError(f"is a {type(result).__name__}, not a study's result", fix)
    kind = result.attrs.get("kind", "unknown")
    if kind != KIND:
        raise InputError(f"is a result of kind {kind!r}, not a study's result", fix)
    inputs = str(result.attrs.get("inputs", ""))
    if digest_of(inputs) != result.attrs.get("input_digest"):
        raise InputError("are damaged", "run the study file again", "inputs")
    return _parsed(inputs, str(result.attrs.get("input_diagnostics", "[]")))


# Each table of a report asks for the same study.
@functools.lru_cache(maxsize=1)
def _parsed(inputs: str, input_diagnostics: str) -> Study:
    study = Study.from_dict(json.loads(inputs))
    with_code = {each.message: each for each in diagnostics_from_json(input_diagnostics)}
    warnings = tuple(with_code.get(text, text) for text in study.warnings)
    return study.model_copy(update={"warnings": warnings})
