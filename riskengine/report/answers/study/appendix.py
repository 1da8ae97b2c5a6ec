"""A study's appendix: every input in words, as it was typed, with its source and its plot."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from riskengine.core.read_log import read_logs_from_json
from riskengine.core.text import counted
from riskengine.decision.aircraft.location import InspectionRecord, Location
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study, changed_sections
from riskengine.decision.study.options import Inspecting, Option
from riskengine.model.case import Case
from riskengine.model.service.pod import Pod
from riskengine.report.answer import Block, Heading, TextTable
from riskengine.report.answers.inputs.as_typed import InputRow, UnitWords, input_rows, unit_words
from riskengine.report.answers.inputs.pods import trial_blocks
from riskengine.report.answers.inputs.tables import (
    INPUTS_NOTE,
    NOT_QUALIFIED,
    Sources,
    worded_table,
)
from riskengine.report.answers.study.view import StudyView, airframe_hours, day
from riskengine.report.words import number

_MOST_CASES = 20
_MOST_ROWS = 200
_MOST_FINDINGS = 6
# The keys of a study that its first page, or another table here, gives.
_GIVEN_ELSEWHERE = (
    *("reference", "date", "adopt", "limit", "per", "method", "option"),
    *("tails", "tables", "warnings", "matrix"),
)


def _finding(record: InspectionRecord) -> str:
    """A finding in a few words, such as "8,400 h: crack of 0.08 repaired (HFEC)"."""
    words = [f"{airframe_hours(record.hours)} h:"]
    if record.size:
        words.append(f"crack of {record.size:g}")
    if record.repaired:
        words.append("repaired")
    if not record.is_crack:
        words.append("no crack")
    if record.method:
        words.append(f"({record.method})")
    return " ".join(words)


def _findings(location: Location) -> str:
    texts = [_finding(record) for record in location.findings[-_MOST_FINDINGS:]]
    if len(location.findings) > _MOST_FINDINGS:
        texts.insert(0, f"{len(location.findings) - _MOST_FINDINGS} earlier")
    return "; ".join(texts) or "no inspection"


def _fleet_row(view: StudyView, aircraft: Aircraft, location: Location) -> dict[str, str]:
    retires = day(aircraft.retires)
    if aircraft.retires_hours:
        retires = f"{number(aircraft.retires_hours)} h"
    return {
        "Tail": aircraft.tail,
        "Location": location.name or "-",
        "Case": location.case if len(view.study.cases) > len(view.location_names) else "-",
        f"Findings ({view.case.units.length})": _findings(location),
        "Hours": airframe_hours(aircraft.hours),
        "Hours a year": number(aircraft.hours_per_year, 4),
        "Usage": number(location.usage),
        "Severity": location.severity or "-",
        "Retires": retires,
    }


def _fleet_table(view: StudyView) -> TextTable:
    """The sheet's rows, without the columns that are blank in all of them."""
    pairs = [(aircraft, each) for aircraft in view.study.tails for each in aircraft.locations]
    rows = [_fleet_row(view, aircraft, location) for aircraft, location in pairs[:_MOST_ROWS]]
    headers = [header for header in rows[0] if any(row[header] != "-" for row in rows)]
    cells = [[row[header] for header in headers] for row in rows]
    labels = headers.index("Hours")
    return TextTable("The fleet, as read", headers, cells, left=labels, most=None, total=len(pairs))


def case_names(study: Study) -> dict[str, str]:
    """What to call each case: the one location that takes it, or else its title or its file."""
    locations: dict[str, set[str]] = {}
    for aircraft in study.all_aircraft():
        for location in aircraft.locations:
            locations.setdefault(location.case, set()).add(location.name)
    names = {}
    for name, case in study.cases.items():
        only, *others = locations.get(name, {""})
        names[name] = only if only and not others else case.title or name
    are_distinct = len(set(names.values())) == len(names)
    return names if are_distinct else {name: f"{own} ({name})" for name, own in names.items()}


def _study_rows(view: StudyView, words: UnitWords) -> Iterator[InputRow]:
    study = view.study
    rule = view.rule()
    yield InputRow(("limit", "method", "per"), "The rule", rule[0].upper() + rule[1:])
    if study.matrix is not None:
        yield InputRow(("matrix",), "Risk matrix", study.matrix.name)
    if view.fleet:
        # The sheet is the first table that a study reads.
        sheet = "".join(f" in {each.title}" for each in read_logs_from_json(study.tables)[:1])
        text = f"{counted(len(study.tails), 'aircraft', 'aircraft')}{sheet}, listed below"
        yield InputRow(("fleet.table", "fleet.log"), "Fleet sheet", text)
    if any(each.usage_log for aircraft in study.tails for each in aircraft.locations):
        yield InputRow(("fleet.usage_log",), "Usage log", "As the section “Usage” gives")
    yield from input_rows(study, words, skip=_GIVEN_ELSEWHERE)


def _option_rows(view: StudyView, option: Option, key: str, words: UnitWords) -> Iterator[InputRow]:
    """An option's own keys, and then the sections of each case that it changes."""
    if option.campaign and not option.campaign.per_month:  # With no turns, none waits for one.
        campaign = option.campaign.model_copy(update={"ground": None})
        option = option.model_copy(update={"campaign": campaign})
    for row in input_rows(option, words):
        yield row._replace(keys=tuple(f"{key}.{each}" for each in row.keys))
    yield from _changed_rows(view, option, key, words)


def _changed_rows(
    view: StudyView, option: Option, key: str, words: UnitWords
) -> Iterator[InputRow]:
    names = case_names(view.study)
    for name, case in option.cases.items():
        sections = changed_sections(view.study.cases[name], case)
        unchanged = [field for field in Case.model_fields if field not in sections]
        label = f"{names[name]}, changed" if len(names) > 1 else "Changed"
        yield from input_rows(case, words, key, label, skip=unchanged)
        for removed in (section for section in sections if not getattr(case, section)):
            yield InputRow((key,), label, f"No {removed.replace('_', ' ')}")


def _sources_of_case(given: Mapping[str, str], names: tuple[str, str]) -> dict[str, str]:
    """By the key within a case, each source that the study gives under one of its `names`."""
    return {
        key.removeprefix(f"{name}."): key
        for key in given
        for name in names
        if key.startswith(f"{name}.")
    }


def _case_blocks(view: StudyView, words: UnitWords, sources: Sources) -> Iterator[Block]:
    study = view.study
    given = study.report.sources if study.report else {}
    for name, shown_name in list(case_names(study).items())[:_MOST_CASES]:
        case, keys = study.cases[name], _sources_of_case(given, (name, shown_name))
        of_location = Sources({inner: given[key] for inner, key in keys.items()})
        own = Sources(case.report.sources if case.report else {})
        title = shown_name if name in shown_name else f"{shown_name} ({name})"
        # The study's own rule replaces the case's methods and limits.
        analysis = case.analysis.model_copy(update={"methods": (), "limits": ()})
        rows = input_rows(case.model_copy(update={"analysis": analysis}), words, skip=["units"])
        yield worded_table(title, rows, of_location, own, sources)
        sources.used.update(keys[inner] for inner in of_location.used)
        yield own.others()
    if len(study.cases) > _MOST_CASES:
        yield f"The first {_MOST_CASES} cases are shown. The result holds all {len(study.cases):,}."


def _named_pods(view: StudyView) -> Iterator[tuple[str, Pod]]:
    """Every POD that the study or its cases give."""
    if view.fleet:
        yield from view.fleet.methods.items()
        if view.fleet.pod is not None:
            yield "the fleet's inspections", view.fleet.pod
    for option in view.study.options:
        for _, measure in option.measures():
            if isinstance(measure, Inspecting) and measure.pod is not None:
                yield option.name, measure.pod
    for case in view.study.cases.values():
        yield from ((kind.name or "scheduled", kind.pod) for kind in case.inspection)


def _plots(view: StudyView) -> Iterator[Block]:
    from riskengine.report.plots.inputs import fleet_panels
    from riskengine.report.plots.panels import pictures

    names, first_names = case_names(view.study), dict[Pod, str]()
    for name, pod in _named_pods(view):
        first_names.setdefault(pod, name)
    pods = {name: pod for pod, name in first_names.items()}
    cases = {names[name]: case for name, case in list(view.study.cases.items())[:_MOST_CASES]}
    yield Heading("The inputs, plotted")
    yield from pictures(fleet_panels(cases, pods))
    yield from trial_blocks(view.case, pods)


def appendix(view: StudyView) -> Iterator[Block]:
    """The study's own inputs, each case's, each option's, the fleet, and the plots."""
    study = view.study
    words = unit_words(view.case.units, study.costs.currency if study.costs else "", study.per)
    sources = Sources(study.report.sources if study.report else {})
    yield f"{INPUTS_NOTE} {NOT_QUALIFIED}"
    yield worded_table("The study", _study_rows(view, words), sources)
    yield from _case_blocks(view, words, sources)
    for count, option in enumerate(study.option, start=1):
        rows = _option_rows(view, option, f"option[{count}]", words)
        table = worded_table(f"Option {count}: {option.name}", rows, sources)
        yield table if table.rows else ""
    yield sources.others()
    if view.fleet:
        yield _fleet_table(view)
    yield from _plots(view)
