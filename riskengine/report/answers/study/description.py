"""The one description of a study's result."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, from_attributes
from riskengine.core.read_log import read_logs_from_json
from riskengine.core.spelling import section
from riskengine.decision.study.tables import (
    study_actions,
    study_aircraft,
    study_locations,
    study_options,
)
from riskengine.report.answer import (
    Answer,
    Block,
    Picture,
    Section,
    Sheet,
    TitleBlock,
    diagnostic_table,
)
from riskengine.report.answers.inputs import provenance
from riskengine.report.answers.overturns import with_assumptions
from riskengine.report.answers.study import assumptions, tables
from riskengine.report.answers.study.trials import trials
from riskengine.report.answers.study.verdict import verdict
from riskengine.report.answers.study.view import StudyView, day, records
from riskengine.report.render.terminal import jsonable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ON_A_PAGE = 300
_MOST_LOCATIONS = 20


def _plot(view: StudyView) -> Figure:
    from riskengine.report.plots.study import plot_study

    return plot_study(view.result, basis=view.basis)


def _diagnostics(view: StudyView) -> tuple[Diagnostic, ...]:
    stored = from_attributes(view.result.attrs)
    if not view.may_count_twice:
        return stored
    statement = (
        f"Both its case's {section('[history]')} and the fleet sheet have findings. The release "
        "that computed this result counted an inspection twice if both had it, so the risk may be "
        "far too low. Solve the study again."
    )
    return Diagnostic("stored-study-counted-twice", statement, view.may_count_twice), *stored


def _sections(view: StudyView, diagnostics: Sequence[Diagnostic]) -> Iterator[Section]:
    yield Section("Actions", [tables.actions_table(view, _MOST_ON_A_PAGE)])
    caption = f"The options from today to {view.end_in_words}{view.with_sizes(view.basis)}."
    compared = [tables.options_table(view, basis) for basis in view.bases]
    yield Section("Comparison", [*compared, Picture(functools.partial(_plot, view), caption)])
    fleet = [tables.aircraft_table(view, basis, _MOST_ON_A_PAGE) for basis in view.bases]
    yield Section(
        "Aircraft" if view.fleet else "Today",
        [*fleet, tables.locations_table(view, _MOST_LOCATIONS)],
    )
    yield Section("Warnings", [diagnostic_table(diagnostics)] if diagnostics else [])
    yield Section(
        "Assumptions", [list(assumptions.assumptions(view)), assumptions.refit_table(view)]
    )
    yield Section("Inputs", list(assumptions.inputs(view)))
    yield provenance(view.result.attrs["riskengine_version"], view.result.attrs["input_digest"], ())


def _options(view: StudyView, basis: str) -> list[dict[str, Any]]:
    return [row | {"aircraft": view.aircraft(row["name"], basis)} for row in view.options(basis)]


def _brief(view: StudyView) -> dict[str, Any]:
    """The JSON without its aircraft, as `report` gives it."""
    study, fleet = view.study, view.fleet
    return {
        "title": study.title,
        "reference": study.reference,
        "date": fleet and fleet.date,
        "until": fleet and fleet.until,
        "method": study.judged_by,
        "limit": study.limit,
        "per": study.per,
        "budget": dict(study.budget),
        "adopted": view.option if view.is_adopted else None,
        "set_out": view.option,
        "options": view.options(view.bases[0]),
        "automatic_refit": view.automatic_refit,
    }


def _data(view: StudyView) -> dict[str, Any]:
    options = _options(view, view.bases[0])
    for option in options:
        option["actions"] = records(study_actions(view.result, option["name"]))
    data = _brief(view) | {"options": options}
    for basis in view.bases[1:]:
        data["refit"] = {
            "fits": json.loads(view.result.attrs["refit"]),
            "options": _options(view, basis),
        }
    return data


def _sheet(table: pd.DataFrame) -> Sheet:
    return Sheet([str(name) for name in table.columns], table.itertuples(index=False))


def _stacked(view: StudyView, table: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    """One kind of table for every option, on every basis."""
    parts = {
        (basis, option.name): table(view.result, option.name, basis=basis)
        for basis in view.bases
        for option in view.study.options
    }
    whole = pd.concat(parts, names=["basis", "option"]).reset_index(["basis", "option"])
    return whole if len(view.bases) > 1 else whole.drop(columns="basis")


def _sheets(view: StudyView) -> dict[str, Sheet]:
    actions = study_actions(view.result, view.option).assign(option=view.option)
    options = pd.concat(study_options(view.result, basis=b).assign(basis=b) for b in view.bases)
    sheets = {"Actions": actions, "Options": options, "Aircraft": _stacked(view, study_aircraft)}
    if view.has_several_locations:
        sheets["Locations"] = _stacked(view, study_locations)
    return {name: _sheet(table) for name, table in sheets.items()}


def describe(result: xr.Dataset, *, adopt: str | int | None = None, top: int = 0) -> Answer:
    """A study's answer, with the actions of the option `adopt` (by default, the study's own).

    With `top`, the lead holds its main tables, to that many rows, as a terminal shows them.
    """
    view = StudyView(result, adopt)
    study, fleet, diagnostics = view.study, view.fleet, _diagnostics(view)
    lead: list[Block] = []
    if top:
        lead += [tables.options_table(view, basis) for basis in view.bases]
        lead += [tables.aircraft_table(view, view.basis, top), tables.actions_table(view, top)]
    dated = study.date or (fleet and fleet.date)
    facts = [("Reference", study.reference), ("Date", day(dated) if dated else "")]
    if fleet:
        facts.append(("Period", f"{fleet.date} to {fleet.until}"))
    facts.append(("Option adopted" if view.is_adopted else "Option set out", view.option))
    answer = Answer(
        kind="study",
        title=study.title,
        subject="Fleet risk study" if fleet else "Study of options",
        verdict=with_assumptions(verdict(view), trials(view)),
        lead=lead,
        sections=lambda: _sections(view, answer.diagnostics),
        diagnostics=diagnostics,
        accept=study.reasons_for(),
        read_logs=read_logs_from_json(result.attrs.get("tables")),
        title_block=TitleBlock(facts),
        data=lambda: _data(view),
        brief=lambda: jsonable(_brief(view)),
        sheets=lambda: _sheets(view),
        plot=lambda: _plot(view),
        result=result,
        version=result.attrs["riskengine_version"],
        digest=result.attrs["input_digest"],
    )
    return answer
