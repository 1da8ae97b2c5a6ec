"""Panels of a part in service: inspections, findings, scatter and further damage."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import special

from riskengine.model.case import Case
from riskengine.model.epochs import Epoch
from riskengine.model.service.history import Observation
from riskengine.model.service.inspection import correlated
from riskengine.model.service.pod import Pod
from riskengine.report.plots.inputs.lines import (
    FIRST_DASHED,
    POINTS,
    cumulative,
    distinct,
    kind_name,
    modification_name,
    size_label,
    small_size,
)
from riskengine.report.plots.panels import MOST_LINES, Line, Panel
from riskengine.report.plots.style import COLOURS, GUIDE_COLOUR
from riskengine.report.words import Clock

DETECTION = "Probability of detection"
# With correlated misses, POD is also drawn for the part at the edge of this hardest share.
_HARDEST_SHARE = 0.05
# The marks of past inspections are labelled if there are no more than this.
_MOST_LABELLED_MARKS = 8


def named_pods(case: Case) -> Iterator[tuple[str, tuple[Pod, float]]]:
    """The name of each planned or past inspection, with its POD and its correlation."""
    for index, kind in enumerate(case.inspection):
        if kind.finds_cracks:
            yield kind_name(case, index), (kind.pod, kind.correlation or 0.0)
    if case.history:
        for past in case.history.observations(case.usage.hours_per_flight):
            if past.pod:
                yield "past inspection", (past.pod, past.correlation)


def detection_panel(case: Case, named: Iterable[tuple[str, tuple[Pod, float]]]) -> Panel:
    """Some PODs in a case's units. Each has its name, and the correlation between its misses."""
    pods, lines = distinct(named), []
    for name, (pod, correlation) in pods.items():
        outline = pod.landmarks(np.array([-3.0, 0.0, 3.0]))
        outline = outline[outline > 0]
        if not outline.size:
            outline = np.array([small_size(case.original_part())])
        sizes = np.geomspace(outline.min() / 1.5, outline.max() * 1.5, POINTS)
        sizes = np.union1d(sizes, np.outer(pod.steps(), [1 - 1e-9, 1]))
        lines.append(Line(name, sizes, pod(sizes)))
        if correlation:
            found, _ = correlated(*pod.outcomes(sizes), correlation, -special.ndtri(_HARDEST_SHARE))
            label = f"hardest {_HARDEST_SHARE:.0%}, correlation {correlation:g}"
            lines.append(Line(label, sizes, found))
    caption = "the chance of finding a crack, if the inspection is carried out."
    if any(correlation for _, correlation in pods.values()):
        caption += " With correlated misses, some cracks are harder to find at every inspection."
    return Panel(DETECTION, caption, size_label(case), "POD", lines, log="x", ylim=(0, 1.02))


def _times(case: Case, clock: Clock) -> Iterator[Panel]:
    """A row of marks for each kind of inspection, and for each modification."""
    rows = [kind_name(case, index) for index in range(min(len(case.inspection), MOST_LINES))]
    caption = "each follows the flight marked."
    if len(rows) < len(case.inspection):
        caption += f" The first {len(rows)} kinds are drawn."
    points = [(flight, kind) for flight, kind in case.inspection_events() if kind < len(rows)]
    for index, change in enumerate(case.modification):
        points.append((change.flight(clock.hours_per_flight), len(rows)))
        rows.append(modification_name(case, index))
    if not points:
        return
    flights, row_numbers = np.array(points).T
    yield Panel(
        "Inspections and modifications" if case.modification else "Inspection times",
        caption,
        xlabel=clock.label,
        ylabel="",
        lines=[Line("", clock.lead(flights), row_numbers, is_points=True)],
        marks=[
            ("x", float(clock.lead(case.today)), "today" if case.today else ""),
            ("x", float(clock.lead(case.horizon)), "horizon"),
        ],
        rows=rows,
    )


def _crack_lines(epoch: Epoch, last: int, clock: Clock, is_labelled: bool) -> list[Line]:
    """The crack in the part that an epoch starts with, up to flight `last`."""
    if epoch.evidence is None:
        return []
    flights = np.linspace(0, last - epoch.start, 80).round().astype(int)
    initial = epoch.parts[0].size.from_score(special.ndtri([0.05, 0.5, 0.95]))
    sizes = [epoch.evidence.size_at(initial, flight) for flight in flights.tolist()]
    low, median, high = np.array(sizes).T
    times = clock.lead(epoch.start + flights)
    median_label, range_label = ("median", "5% and 95%") if is_labelled else ("", "")
    # The NaN breaks one line in two, so that both have one entry in the legend.
    both_times, both_sizes = np.r_[times, np.nan, times], np.r_[low, np.nan, high]
    return [
        Line(median_label, times, median, style={"color": COLOURS[0], "linestyle": "-"}),
        Line(range_label, both_times, both_sizes, style=FIRST_DASHED),
    ]


def _finding_marks(past: Sequence[Observation], clock: Clock) -> list[tuple[str, float, str]]:
    """A mark at each repair, and at each inspection that found nothing."""
    marks = []
    for each in past:
        if each.finding.repair:
            marks.append(("x", float(clock.lead(each.flight)), "repaired"))
        elif not each.finding.size:
            marks.append(("x", float(clock.lead(each.flight)), "nothing found"))
    if len(marks) > _MOST_LABELLED_MARKS:
        return [(axis, time, "") for axis, time, _ in marks]
    return marks


def _history(case: Case, clock: Clock) -> Iterator[Panel]:
    if case.history is None or not case.history.inspection:
        return
    past, epochs = case.history.observations(clock.hours_per_flight), case.epochs()
    ends = [*(epoch.start for epoch in epochs[1:]), max(case.horizon, case.today)]
    lines: list[Line] = []
    for epoch, end in zip(epochs, ends, strict=True):
        lines += _crack_lines(epoch, end, clock, is_labelled=not lines)
    measured = [(each.flight, each.finding.size) for each in past if each.finding.size]
    if measured:
        flights, sizes = np.array(measured).T
        style = {"color": COLOURS[1]}
        lines.insert(2, Line("measured", clock.lead(flights), sizes, is_points=True, style=style))
    caption = "this aircraft's crack, given its findings and no further repair."
    if any(epoch.is_joint for epoch in epochs):
        caption = (
            "the findings, beside the crack that the master curve gives without them. To see what "
            "they change, use riskengine update."
        )
    marks = [*_finding_marks(past, clock), ("x", float(clock.lead(case.today)), "today")]
    yield Panel("History", caption, clock.label, size_label(case), lines, log="y", marks=marks)


def _scatter(case: Case) -> Panel:
    factors = case.scatter.factors() if case.scatter else {}
    lines = [cumulative(key, factor) for key, factor in factors.items()]
    lines = [Line(line.label, np.maximum(line.x, 0), line.y) for line in lines]
    caption = "factors on the growth rate. Growth is drawn for each part, usage for the aircraft."
    if "stress" in factors:
        caption += (
            " The stress factor is drawn for the aircraft too. It multiplies the largest stress, "
            f"and the growth rate goes as it to the power {case.original_part().stress_exponent:g}."
        )
    if case.scatter and case.scatter.wander is not None:
        caption += f" Along one crack, the rate has a wander of {case.scatter.wander:g}."
    return Panel("Scatter", caption, "Factor", "Chance of a lower value", lines, ylim=(0, 1.02))


def _corrosion(case: Case) -> Iterator[Panel]:
    corrosion = case.corrosion
    if corrosion is None:
        return
    lines = [cumulative("", corrosion.onset, share=corrosion.probability)]
    axes = (corrosion.time.capitalize(), "Share corroded")
    yield Panel("Corrosion onset", "when it starts.", *axes, lines, ylim=(0, 1.02))
    growth, flights = corrosion.progress(case), np.linspace(0, case.horizon, POINTS)
    during_loss = np.interp(flights, growth.flights, growth.curve_flights)
    after_loss = growth.final_speed * np.maximum(flights - growth.flights[-1], 0)
    lines = [Line("corroded", flights, during_loss + after_loss), Line("sound", flights, flights)]
    axes = ("Flights since the onset", "Flights of the master curve")
    caption = "how far a crack moves along the master curve, with any loss of section."
    yield Panel("Growth under corrosion", caption, *axes, lines)


def _row(case: Case) -> Iterator[Panel]:
    row = case.multi_site
    if row is None:
        return
    centres, radius = row.pitch * np.arange(row.holes), row.diameter / 2
    edges = np.column_stack((centres - radius, centres + radius))
    solid = {"color": GUIDE_COLOUR, "linewidth": 7, "linestyle": "-", "solid_capstyle": "butt"}
    # Each hole is a thick line from edge to edge, and a NaN breaks it from the next.
    spans = np.column_stack((edges, np.full(row.holes, np.nan))).ravel()
    sites = edges.ravel() if row.cracks_per_hole == 2 else edges[:, 1]
    lines = [
        Line("", spans, np.zeros(spans.size), style=solid),
        Line("", sites, np.ones(sites.size), is_points=True),
    ]
    caption = f"{row.holes} holes with {row.cracks} cracks, each with its own initial size."
    place = f"Position along the row ({case.units.length})"
    yield Panel("Multi-site row", caption, place, "", lines, rows=("holes", "cracks"))


def service_panels(case: Case) -> Iterator[Panel]:
    """POD, the times of inspections, past findings, scatter, corrosion and a row of holes."""
    clock = Clock.of(case)
    yield detection_panel(case, named_pods(case))
    yield from _times(case, clock)
    yield from _history(case, clock)
    yield _scatter(case)
    yield from _corrosion(case)
    yield from _row(case)
