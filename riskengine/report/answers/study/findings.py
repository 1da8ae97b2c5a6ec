"""The findings to date, against what the cases expected."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from riskengine.core.text import counted, plural
from riskengine.decision.study.expected import FoundCrack, LocationFindings
from riskengine.report.answer import MOST_ROWS, Block, TextTable
from riskengine.report.answers.study.assumptions import refit_table
from riskengine.report.answers.study.view import StudyView, airframe_hours
from riskengine.report.words import number, whole

if TYPE_CHECKING:
    from riskengine.report.plots.panels import Panel

# A crack stands out if the case gave it less than this chance, even among all the inspections.
_SURPRISING = 0.01
_MOST_PLOTTED = 6
_RAREST = 1e-15


def _rough(value: float) -> str:
    """A chance that is good to some tens of percent."""
    if math.isnan(value):
        return "-"
    if value < _RAREST:
        return f"under {_RAREST:g}"
    return f"{value:.0e}" if value < 0.01 else f"{value:.2g}"


def surprising_cracks(view: StudyView) -> list[FoundCrack]:
    """The cracks that are larger or earlier than the cases can account for."""
    inspections = sum(each.inspections for each in view.findings.locations)
    return [each for each in view.findings.cracks if each.chance * inspections < _SURPRISING]


def findings_in_words(view: StudyView) -> str:
    """How many cracks have been found, and how many the cases expected."""
    locations = view.findings.locations
    inspections = sum(each.inspections for each in locations)
    if not inspections:
        return "No past inspection is recorded, so no finding has yet tested the analysis."
    found = sum(len(each.found) for each in locations)
    expected = sum(each.expected for each in locations)
    text = (
        f"The analysis expected {number(expected, 2)} cracks from the "
        f"{counted(inspections, 'inspection')} to date. {plural(inspections, 'It', 'They')} found "
        f"{f'{found:,}' if found else 'none'}"
    )
    if count := len(surprising_cracks(view)):
        which = "it is" if found == 1 else f"{count:,} of those {plural(count, 'is', 'are')}"
        text += f", and {which} much larger than expected"
    return f"{text}."


def _state(crack: FoundCrack) -> str:
    if crack.is_repaired:
        return "repaired"
    return "still in the part" if crack.is_in_part else "later measured or removed"


def _cracks_table(view: StudyView) -> TextTable | str:
    cracks, surprising = view.findings.cracks, set(surprising_cracks(view))
    if not cracks:
        return ""
    has_label = (bool(view.fleet), any(view.location_names), True)
    labels = [
        each for each, has in zip(("Tail", "Location", "State"), has_label, strict=True) if has
    ]
    rows = []
    for crack in cracks:
        cells = {"Tail": crack.tail, "Location": crack.location, "State": _state(crack)}
        size = "not measured" if crack.size is None else number(crack.size, 4)
        figures = (airframe_hours(crack.hours), size, _rough(crack.chance))
        rows.append((*(cells[label] for label in labels), *figures))
    length = view.case.units.length
    headers = (*labels, "Found at (h)", f"Size ({length})", "Chance of one so large")
    note = (
        "The chance is that which the case, as given, gave to that inspection finding a crack at "
        "least so large."
    )
    if surprising:
        note += " A marked crack is unlikely, even among so many inspections."
    marked = [index for index, crack in enumerate(cracks) if crack in surprising]
    title = "Cracks found, the least expected first"
    return TextTable(title, headers, rows, left=len(labels), note=note, marked=marked, most=200)


def _counts_table(view: StudyView) -> TextTable:
    headers = ("Location", "Aircraft inspected", "Inspections", "Cracks found", "Cracks expected")
    rows = [
        (
            each.location or view.case.title or "-",
            whole(each.aircraft),
            whole(each.inspections),
            whole(len(each.found)),
            number(each.expected, 2),
            _rough(each.chance) if each.found else "-",
        )
        for each in view.findings.locations
    ]
    title = "Cracks of any size, by location"
    return TextTable(title, (*headers, "Chance of so many"), rows, most=MOST_ROWS)


def _panel(view: StudyView, findings: LocationFindings) -> Panel:
    from riskengine.report.plots.panels import Line, Panel, label
    from riskengine.report.plots.style import COLOURS

    found = np.sort([size for size in findings.found if not math.isnan(size)])
    counts = found.size - np.searchsorted(found, found)
    style = {"color": COLOURS[1], "markersize": 5}
    lines = [Line("expected", findings.sizes, findings.expected_larger)]
    lines.append(Line("found", found, counts, is_points=True, style=style))
    lowest = np.interp(found[-1], findings.sizes, findings.expected_larger)
    return Panel(
        title=label(findings.location) or "Cracks",
        caption="",
        xlabel=f"Crack size ({view.case.units.length})",
        ylabel="Cracks of this size or more",
        lines=lines,
        log="xy",
        ylim=(max(min(lowest / 5, 0.01), 1e-8), 3 * max(found.size, findings.expected)),
    )


def findings_blocks(view: StudyView) -> Iterator[Block]:
    """The cracks, each location's count, their plots and any refit."""
    from riskengine.report.plots.panels import pictures

    yield findings_in_words(view)
    if not view.findings.locations:
        return
    yield from (_cracks_table(view), _counts_table(view))
    measured = [each for each in view.findings.locations if not np.isnan(each.found).all()]
    measured.sort(key=lambda each: each.chance)
    caption = (
        "The number of cracks found of at least each size, and the number that the case expected. "
        "A point far above the line is evidence against the case."
    )
    drawn = pictures(_panel(view, each) for each in measured[:_MOST_PLOTTED])
    yield from (replace(picture, caption=caption) for picture in drawn)
    if view.automatic_refit:
        yield (
            "Because the findings contradict the case, its initial crack sizes were fitted again "
            "to them, as below. That refit is a check, and no action in this report follows it."
        )
    yield refit_table(view)
