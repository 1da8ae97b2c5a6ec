"""The five methods side by side, and why they differ in one case."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from riskengine.core.text import listed
from riskengine.model.analysis import METHODS
from riskengine.report.answer import Block, Section, TextTable
from riskengine.report.answers.risk.reading import JudgedCurve
from riskengine.report.plots.panels import Line, Panel, pictures
from riskengine.report.plots.risk import METHOD_STYLES
from riskengine.report.words import chance
from riskengine.solver.curve import risk_curve
from riskengine.solver.totals import SMALLEST_RESOLVED

# Methods nearer than this share are said to agree.
_CLOSE = 0.02
_DEFINITIONS = {
    "lincoln": (
        "E[p(n)]",
        "Every part, as if none had failed. One past the critical size fails again on each flight.",
    ),
    "prof-v2": ("E[p(n)]", "The same integral as lincoln, under the name that PROF users know."),
    "prof-v3.0": (
        "E[p(n)], below critical",
        "Parts that no earlier flight took to the critical size. This is riskengine's reading of "
        "the published description.",
    ),
    "prof-v3.2": (
        "E[S(n−1) p(n)]",
        "Parts that survived every earlier load, as a share of all that were built.",
    ),
    "freudenthal": (
        "E[S(n−1) p(n)] / E[S(n−1)]",
        "Parts that survived every earlier load, as a share of those still flying.",
    ),
}
# Pairs of methods, each with its reason for differing. A pair is skipped if it spans another.
_REASONS = (
    (
        "lincoln",
        "prof-v3.0",
        "lincoln goes on counting cracks that have already passed the critical size",
    ),
    (
        "prof-v3.0",
        "freudenthal",
        "prof-v3.0 keeps weak and badly cracked parts that an earlier load would have broken",
    ),
    (
        "lincoln",
        "freudenthal",
        "lincoln goes on counting parts that would have failed on an earlier flight",
    ),
    ("freudenthal", "prof-v3.2", "freudenthal divides by the share of parts that survive"),
)


def _explained(values: dict[str, float]) -> Iterator[str]:
    known = {name: value for name, value in values.items() if name != "prof-v2"}
    same = {"lincoln": "lincoln" if "lincoln" in values else "prof-v2"}
    if same["lincoln"] in values:
        known["lincoln"] = values[same["lincoln"]]
    pairs = [each for each in _REASONS if each[0] in known and each[1] in known]
    if "prof-v3.0" in known:
        pairs = [each for each in pairs if each[:2] != ("lincoln", "freudenthal")]
    if {"prof-v3.2"} < known.keys() and "freudenthal" not in known:
        first = "prof-v3.0" if "prof-v3.0" in known else "lincoln"
        pairs.append((first, "prof-v3.2", "prof-v3.2 leaves out parts that have already failed"))
    for first, second, reason in pairs:
        high, low, name = known[first], known[second], same.get(first, first)
        if min(high, low) < SMALLEST_RESOLVED:
            yield f"{name} and {second} cannot be compared: a value is below {SMALLEST_RESOLVED:g}."
        elif abs(high / low - 1) <= _CLOSE:
            yield f"{name} and {second} agree within {_CLOSE:.0%}."
        elif high > low:
            why = reason.replace(first, name)
            yield f"{name} is {high / low:,.3g} times {second}, because {why}."
        else:
            yield (
                f"{name} is {high / low:.3g} of {second}. They carry different parts, so they "
                "repair and divide by different shares; check the numerical error too."
            )


def _ratios(reading: JudgedCurve) -> Iterator[Panel]:
    curves = reading.result["sfpof"]
    base, *others = (name for name in reversed(METHODS) if name in reading.methods)
    divisor = curves.sel(sfpof_method=base)
    divisor = divisor.where(divisor > SMALLEST_RESOLVED)
    if not others or divisor.count() < 2:
        return
    times = reading.clock.lead(curves["flight"].values)
    lines = [
        Line(name, times, curves.sel(sfpof_method=name) / divisor, style=style)
        for name, style in METHOD_STYLES.items()
        if name in others
    ]
    ratios = np.array([line.y for line in lines])
    ratios = ratios[ratios > 0]
    span = (min(0.8, ratios.min(initial=1) / 1.1), max(1.25, ratios.max(initial=1) * 1.1))
    caption = f"each method's SFPOF divided by {base}'s, where that is above {SMALLEST_RESOLVED:g}."
    axes = (reading.clock.label, f"Times {base}")
    yield Panel("Ratio of the methods", caption, *axes, lines, "y", ylim=span)


def method_section(reading: JudgedCurve) -> Section:
    """What each method counts, their values on the worst flight, and the reasons for each gap."""
    flight = max(reading.peaks.values(), key=lambda peak: peak.value).flight
    curves, note = dict.fromkeys(reading.methods, reading.curve), ""
    if not reading.unsearched and (extra := [name for name in METHODS if name not in curves]):
        curves |= dict.fromkeys(extra, risk_curve(reading.case, methods=extra))
        note = (
            f"† The case does not ask for {listed(extra)}: computed for this table, and not part "
            "of the verdict."
        )
    values = {name: float(curve.sfpof(name, [flight])[0]) for name, curve in curves.items()}
    missed = {name for name, curve in curves.items() if not curve.converged(name, [flight])[0]}
    note += " * Misses the target accuracy." * bool(missed)
    rows = [
        (
            name + "†" * (name in values and name not in reading.methods),
            *_DEFINITIONS[name],
            chance(values.get(name)) + "*" * (name in missed),
        )
        for name in METHODS
    ]
    at = reading.clock.at(flight)
    blocks: list[Block] = [
        "The methods differ only in which parts they count. Below, p(n) is a part's chance of "
        "failing on flight n, S(n) its chance of surviving to the end of it, and E the mean over "
        "all parts.",
        TextTable("", ("Method", "SFPOF", "Counts", f"At {at}"), rows, left=3, note=note),
    ]
    if reasons := list(_explained(values)):
        sampled = " The ratios carry sampling error." * reading.is_sampled
        blocks += [
            f"Why they differ {reading.clock.on(flight)}, the worst flight.{sampled}",
            reasons,
        ]
    return Section("Methods side by side", [*blocks, *pictures(_ratios(reading))])
