"""The one description of a study's result."""

from __future__ import annotations

import datetime
import functools
import json
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, from_attributes
from riskengine.core.errors import InputError
from riskengine.core.read_log import read_logs_from_json
from riskengine.core.spelling import section
from riskengine.decision.aircraft.location import DAYS_IN_A_YEAR
from riskengine.decision.study.evidence import evidence_diagnostics, inspected_locations
from riskengine.decision.study.refit import refitted
from riskengine.decision.study.tables import (
    date_of,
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
from riskengine.report.answers.inputs import APPENDIX, provenance
from riskengine.report.answers.notes import own_blocks, signed_by
from riskengine.report.answers.overturns import with_assumptions
from riskengine.report.answers.study import actions, appendix, assumptions, measures, tables
from riskengine.report.answers.study.changes import (
    changes_data,
    changes_lead,
    changes_section,
    changes_sheets,
)
from riskengine.report.answers.study.dependence import DEPENDENCE, dependence_blocks
from riskengine.report.answers.study.findings import findings_blocks
from riskengine.report.answers.study.first_page import first_page
from riskengine.report.answers.study.trials import trials
from riskengine.report.answers.study.usage import usage_blocks, usage_summary
from riskengine.report.answers.study.verdict import verdict
from riskengine.report.answers.study.view import StudyView, day, records
from riskengine.report.render.terminal import jsonable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ON_A_PAGE = 300
_MOST_TASKS = 600
_MOST_LOCATIONS = 20


def _plot(view: StudyView) -> Figure:
    from riskengine.report.plots.study import plot_study

    return plot_study(view.result, basis=view.basis)


def _of_unchecked_findings(view: StudyView) -> list[Diagnostic]:
    """The release that kept no diagnostics did not hold the findings against the cases either."""
    if "diagnostics" in view.result.attrs:
        return []
    try:
        inspected = inspected_locations(view.study)
        return evidence_diagnostics(inspected, refitted(view.study, inspected).pooled)
    except InputError:  # A stored result must open, even if its refit cannot be made again.
        return []


def _diagnostics(view: StudyView) -> tuple[Diagnostic, ...]:
    stored = (*from_attributes(view.result.attrs), *_of_unchecked_findings(view))
    if not view.may_count_twice:
        return stored
    statement = (
        f"Both its case's {section('[history]')} and the fleet sheet have findings. The release "
        "that computed this result counted an inspection twice if both had it, so the risk may be "
        "far too low. Solve the study again."
    )
    return Diagnostic("stored-study-counted-twice", statement, view.may_count_twice), *stored


def _background(view: StudyView) -> Iterator[Block]:
    yield from own_blocks(view.study.report)
    for name, shown_name in appendix.case_names(view.study).items():
        yield from own_blocks(view.study.cases[name].report, part=shown_name)


def _retires(view: StudyView, tail: str) -> datetime.date | None:
    """The date on which the sheet has an aircraft leave service, by its date or by its hours."""
    aircraft, dates = view.by_tail[tail], []
    if aircraft.retires_hours and aircraft.hours_per_year:
        years = max(aircraft.retires_hours - aircraft.hours, 0) / aircraft.hours_per_year
        dates.append(date_of(view.study, years * DAYS_IN_A_YEAR))
    return min(filter(None, (aircraft.retires, *dates)), default=None)


def _timeline(view: StudyView) -> list[Block]:
    from riskengine.report.plots.timeline import timeline_pictures

    if view.fleet is None:
        return []
    retired = {row["tail"]: row["date"] for row in view.actions if row["action"] == "Retire"}
    rows = [
        row | {"leaves_service": retired.get(row["tail"]) or _retires(view, row["tail"])}
        for row in view.aircraft(view.option, view.basis)
    ]
    pictures = timeline_pictures(view.fleet, rows, view.actions, _MOST_ON_A_PAGE)
    intro = f"Each aircraft under “{view.option}”{view.with_sizes(view.basis)}."
    if view.automatic_refit:
        intro += " These dates follow the case as given, which the findings below contradict."
    return [intro, *pictures]


def _comparison(view: StudyView, is_in_lead: bool) -> list[Block]:
    caption = f"The options from today to {view.end_in_words}{view.with_sizes(view.basis)}."
    caption += " Each curve has the colour of its option's bars."
    picture = Picture(functools.partial(_plot, view), caption)
    if is_in_lead:
        return [picture]
    compared = [tables.options_table(view, basis) for basis in view.bases]
    return [measures.options_in_words(view), *compared, picture]


def _sections(
    view: StudyView, diagnostics: Sequence[Diagnostic], is_for_screen: bool
) -> Iterator[Section]:
    """The sections of the report. A screen's lead has the long tables, and it runs no trials."""
    yield Section("Background", [] if is_for_screen else list(_background(view)))
    if not is_for_screen and (changed := changes_section(view)):
        yield changed
    yield Section("Timeline of the fleet", _timeline(view))
    yield Section("Findings to date", list(findings_blocks(view)))
    yield Section("Options", _comparison(view, is_for_screen))
    if not is_for_screen:
        yield Section(DEPENDENCE, list(dependence_blocks(view)))
        yield Section("Actions", actions.actions_blocks(view, _MOST_TASKS))
        fleet = [tables.aircraft_table(view, basis, _MOST_ON_A_PAGE) for basis in view.bases]
        yield Section(
            "Aircraft" if view.fleet else "Today",
            [*fleet, tables.locations_table(view, _MOST_LOCATIONS)],
        )
        yield Section("Usage", usage_blocks(view))
    yield Section("Warnings", [diagnostic_table(diagnostics)] if diagnostics else [])
    yield Section(
        "Assumptions", [list(assumptions.assumptions(view)), assumptions.terms_table(view)]
    )
    yield Section(APPENDIX, list(appendix.appendix(view)), starts_page=True)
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
        **changes_data(view),
    }


def _data(view: StudyView) -> dict[str, Any]:
    options = _options(view, view.bases[0])
    for option in options:
        option["actions"] = records(study_actions(view.result, option["name"]))
    data = _brief(view) | {"options": options, "tasks": view.tasks}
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
    options = pd.concat(study_options(view.result, basis=b).assign(basis=b) for b in view.bases)
    sheets = {"Options": options, "Aircraft": _stacked(view, study_aircraft)}
    if view.has_several_locations:
        sheets["Locations"] = _stacked(view, study_locations)
    others = {name: _sheet(table) for name, table in sheets.items()}
    return {"Actions": actions.actions_sheet(view), **others, **changes_sheets(view)}


def _title_block(view: StudyView) -> TitleBlock:
    study, fleet = view.study, view.fleet
    dated = study.date or (fleet and fleet.date)
    facts = [("Date", day(dated) if dated else "")]
    if fleet:
        facts.append(("Period", f"{fleet.date} to {fleet.until}"))
    return signed_by(study.report, study.reference, facts)


def describe(
    result: xr.Dataset, *, adopt: str | int | None = None, top: int = 0, is_for_screen: bool = False
) -> Answer:
    """A study's answer, with the actions of the option `adopt` (by default, the study's own).

    With `top`, the lead holds its main tables, to that many rows, as a terminal shows them.
    A page that `is_for_screen` has that lead in place of the first page and its signatures.
    """
    view = StudyView(result, adopt)
    study, fleet, diagnostics = view.study, view.fleet, _diagnostics(view)
    lead: list[Block] = []
    if top:
        lead += [*changes_lead(view, top), usage_summary(view)]
        lead += [tables.options_table(view, basis) for basis in view.bases]
        lead += [tables.aircraft_table(view, view.basis, top), actions.actions_table(view, top)]
        lead += usage_blocks(view, top)
    answer = Answer(
        kind="study",
        title=study.title,
        subject="Fleet risk study" if fleet else "Study of options",
        verdict=with_assumptions(verdict(view), trials(view)),
        lead=lead,
        sections=lambda: _sections(view, answer.diagnostics, is_for_screen),
        diagnostics=diagnostics,
        accept=study.reasons_for(),
        read_logs=read_logs_from_json(result.attrs.get("tables")),
        title_block=None if is_for_screen else _title_block(view),
        first_page=None if is_for_screen else functools.partial(first_page, view),
        data=lambda: _data(view),
        brief=lambda: jsonable(_brief(view)),
        sheets=lambda: _sheets(view),
        plot=lambda: _plot(view),
        result=result,
        version=result.attrs["riskengine_version"],
        digest=result.attrs["input_digest"],
    )
    return answer
