"""What happens to a part in service: inspections, findings, scatter and further damage."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from riskengine.model.case import Case
from riskengine.model.epochs import Epoch
from riskengine.model.inspection import correlated
from riskengine.report.plots.inputs.lines import (
    FIRST_DASHED,
    POINTS,
    cumulative,
    distinct,
    kind_name,
    modification_name,
)
from riskengine.report.plots.panels import MOST_LINES, Line, Panel
from riskengine.report.plots.style import COLOURS, GUIDE_COLOUR
from riskengine.report.words import Clock

# Under correlation, a part that is harder to see than all but this share is drawn too.
_HARDEST = 0.05
_MOST_MARKS = 8


def _detection(case: Case, clock: Clock, typical: float) -> Panel:
    past = case.history.observations(clock.hours_per_flight) if case.history else ()
    kinds = [(kind_name(case, n), k.pod, k.correlation) for n, k in enumerate(case.inspection)]
    kinds += [("past inspection", s.pod, s.correlation) for s in past if s.pod]
    lines, caption = [], "the chance of finding a crack, if the inspection is carried out."
    for name, (pod, shared) in distinct((n, (p, rho or 0.0)) for n, p, rho in kinds).items():
        marks = pod.landmarks(np.array([-3.0, 0.0, 3.0]))
        marks = np.append(marks[marks > 0], [] if marks.any() else [typical])
        sizes = np.geomspace(marks.min() / 1.5, marks.max() * 1.5, POINTS)
        sizes = np.union1d(sizes, np.outer(pod.steps(), [1 - 1e-9, 1]))
        lines.append(Line(name, sizes, pod(sizes)))
        if shared:
            found, _ = correlated(*pod.outcomes(sizes), shared, -special.ndtri(_HARDEST))
            lines.append(Line(f"hardest {_HARDEST:.0%}, correlation {shared:g}", sizes, found))
    if any(rho for *_, rho in kinds):
        caption += " Under correlation, some parts are harder to see on every look."
    axes = (f"Crack size ({case.units.length})", "POD")
    return Panel("Probability of detection", caption, *axes, lines, "x", ylim=(0, 1.02))


def _times(case: Case, clock: Clock) -> Iterator[Panel]:
    rows = [kind_name(case, n) for n in range(min(len(case.inspection), MOST_LINES))]
    events, caption = case.inspection_events(), "each follows the flight marked."
    if len(rows) < len(case.inspection):
        caption += f" The first {len(rows)} kinds are drawn."
    events = [(flight, kind) for flight, kind in events if kind < len(rows)]
    for index, change in enumerate(case.modification):
        events.append((change.flight(clock.hours_per_flight), len(rows)))
        rows.append(modification_name(case, index))
    if events:
        flights, kinds = np.array(events).T
        ends = [
            ("x", float(clock.lead(clock.today)), "today" * bool(clock.today)),
            ("x", float(clock.lead(case.horizon)), "horizon"),
        ]
        title = "Inspections and modifications" if case.modification else "Inspection times"
        lines = [Line("", clock.lead(flights), kinds, True)]
        yield Panel(title, caption, clock.label, "", lines, "", ends, rows=rows)


def _crack(epoch: Epoch, last: int, clock: Clock, is_first: bool) -> Iterator[Line]:
    """The crack in the part that an epoch starts with, to flight `last`."""
    if (evidence := epoch.evidence) is not None:
        flights = np.linspace(0, last - epoch.start, 80).round().astype(int)
        initial = epoch.parts[0].size.from_score(special.ndtri([0.05, 0.5, 0.95]))
        low, middle, high = np.array([evidence.size_at(initial, n) for n in flights.tolist()]).T
        times = clock.lead(epoch.start + flights)
        yield Line(
            "median" * is_first, times, middle, style={"color": COLOURS[0], "linestyle": "-"}
        )
        yield Line(
            "5% and 95%" * is_first,
            np.r_[times, np.nan, times],
            np.r_[low, np.nan, high],
            style=FIRST_DASHED,
        )


def _history(case: Case, clock: Clock) -> Iterator[Panel]:
    if case.history is None or not case.history.inspection:
        return
    past, epochs = case.history.observations(clock.hours_per_flight), case.epochs()
    ends = [*(epoch.start for epoch in epochs[1:]), max(case.horizon, clock.today)]
    lines: list[Line] = []
    for epoch, end in zip(epochs, ends, strict=True):
        lines += _crack(epoch, end, clock, not lines)
    if found := [(seen.flight, seen.finding.size) for seen in past if seen.finding.size]:
        flights, sizes = np.array(found).T
        lines.insert(2, Line("measured", clock.lead(flights), sizes, True, {"color": COLOURS[1]}))
    looks = [
        (s.flight, "repaired" if s.finding.repair else "nothing found")
        for s in past
        if s.finding.repair or not s.finding.size
    ]
    is_named = len(looks) <= _MOST_MARKS
    marks = [("x", float(clock.lead(n)), word * is_named) for n, word in looks]
    marks.append(("x", float(clock.lead(clock.today)), "today"))
    caption = "this aircraft's crack, given its findings and no further repair."
    if any(epoch.is_joint for epoch in epochs):
        caption = (
            "the findings, beside the crack that the master curve gives without them. riskengine "
            "update shows what they change."
        )
    size = f"Crack size ({case.units.length})"
    yield Panel("History", caption, clock.label, size, lines, "y", marks)


def _scatter(case: Case) -> Panel:
    factors = case.scatter.factors() if case.scatter else {}
    lines = [cumulative(key, factor) for key, factor in factors.items()]
    lines = [Line(line.label, np.maximum(line.x, 0), line.y) for line in lines]
    caption = "factors on time. Growth is drawn for each part, and usage for the aircraft."
    if "stress" in factors:
        caption += (
            " Stress is the aircraft's too: it multiplies the largest stress, and the growth rate "
            f"by its power of {case.original_part().stress_exponent:g}."
        )
    return Panel("Scatter", caption, "Factor", "Chance of a lower value", lines, ylim=(0, 1.02))


def _corrosion(case: Case) -> Iterator[Panel]:
    if (corrosion := case.corrosion) is None:
        return
    lines = [cumulative("", corrosion.onset, share=corrosion.probability)]
    axes = (corrosion.time.capitalize(), "Share corroded")
    yield Panel("Corrosion onset", "when it starts.", *axes, lines, ylim=(0, 1.02))
    since, worth, final = corrosion.progress(case)
    flights = np.linspace(0, case.horizon, POINTS)
    worths = np.interp(flights, since, worth) + final * np.maximum(flights - since[-1], 0)
    lines = [Line("corroded", flights, worths), Line("sound", flights, flights)]
    axes = ("Flights since the onset", "Flights of the master curve")
    yield Panel("Growth under corrosion", "with any loss of section.", *axes, lines)


def _row(case: Case) -> Iterator[Panel]:
    if (row := case.multi_site) is None:
        return
    centres, radius = row.pitch * np.arange(row.holes), row.diameter / 2
    edges = np.column_stack((centres - radius, centres + radius))
    solid = {"color": GUIDE_COLOUR, "linewidth": 7, "linestyle": "-", "solid_capstyle": "butt"}
    spans = np.column_stack((edges, np.full(row.holes, np.nan))).ravel()
    sites = edges[:, 2 - row.cracks_per_hole :].ravel()
    lines = [
        Line("", spans, np.zeros(spans.size), style=solid),
        Line("", sites, np.ones(sites.size), True),
    ]
    caption = f"{row.holes} holes with {row.cracks} cracks, each with its own initial size."
    place = f"Position along the row ({case.units.length})"
    yield Panel("Multi-site row", caption, place, "", lines, rows=("holes", "cracks"))


def service_panels(case: Case, typical: float) -> Iterator[Panel]:
    """Each of these inputs' panels. `typical` is a small crack size that is worth drawing."""
    clock = Clock.of(case)
    yield _detection(case, clock, typical)
    yield from _times(case, clock)
    yield from _history(case, clock)
    yield _scatter(case)
    yield from _corrosion(case)
    yield from _row(case)
