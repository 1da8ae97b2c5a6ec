"""The five methods side by side, and why they differ in one case."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskengine.core.text import listed
from riskengine.model.analysis import METHODS
from riskengine.report.answer import Block, Section, TextTable
from riskengine.report.answers.risk.judged import JudgedCurve
from riskengine.report.answers.risk.tables import UNCONVERGED_NOTE, marked_chance
from riskengine.report.plots.panels import Line, Panel, pictures
from riskengine.report.plots.risk import METHOD_STYLES
from riskengine.report.words import chance
from riskengine.solver.curve import RiskCurve, risk_curve
from riskengine.solver.totals import SMALLEST_RESOLVED

# Methods nearer than this share are said to agree.
_CLOSE = 0.02
# Each method's formula, and the parts that it counts.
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


class _Pair(NamedTuple):
    """Two methods to compare, and why the `higher` is expected to be so."""

    higher: str
    lower: str
    reason: str


def _pairs(methods: set[str]) -> Iterator[_Pair]:
    """Each method with the next of `methods`, from the one that counts the most parts down."""
    # prof-v2 is the same integral as lincoln, and stands in for it.
    every_part = "lincoln" if "lincoln" in methods else "prof-v2"
    pairs = [
        _Pair(
            every_part,
            "prof-v3.0",
            f"{every_part} goes on counting cracks that have already passed the critical size",
        )
    ]
    if "prof-v3.0" in methods:
        with_failed = "prof-v3.0"
        reason = (
            "prof-v3.0 keeps weak and badly cracked parts that an earlier load would have broken"
        )
    else:
        with_failed = every_part
        reason = f"{every_part} goes on counting parts that would have failed on an earlier flight"
    if "freudenthal" in methods:
        pairs.append(_Pair(with_failed, "freudenthal", reason))
        reason = "freudenthal divides by the share of parts that survive"
        pairs.append(_Pair("freudenthal", "prof-v3.2", reason))
    else:
        reason = "prof-v3.2 leaves out parts that have already failed"
        pairs.append(_Pair(with_failed, "prof-v3.2", reason))
    return (pair for pair in pairs if pair.higher in methods and pair.lower in methods)


def _comparison(pair: _Pair, values: dict[str, float]) -> str:
    higher, lower, reason = pair
    if min(values[higher], values[lower]) < SMALLEST_RESOLVED:
        return f"{higher} and {lower} cannot be compared: a value is below {SMALLEST_RESOLVED:g}."
    ratio = values[higher] / values[lower]
    if abs(ratio - 1) <= _CLOSE:
        return f"{higher} and {lower} agree within {_CLOSE:.0%}."
    if ratio > 1:
        return f"{higher} is {ratio:,.3g} times {lower}, because {reason}."
    return (
        f"{higher} is only {ratio:.3g} times {lower}, though it is usually the higher. The two "
        "count different parts, so they also differ in the share that is repaired. Check the "
        "numerical error too."
    )


def _ratio_panels(judged: JudgedCurve) -> Iterator[Panel]:
    """A plot of each method over the one that counts the fewest parts, if there is any to draw."""
    curves = judged.result["sfpof"]
    base, *others = (name for name in reversed(METHODS) if name in judged.methods)
    divisor = curves.sel(sfpof_method=base)
    divisor = divisor.where(divisor > SMALLEST_RESOLVED)
    if not others or divisor.count() < 2:
        return
    times = judged.clock.lead(judged.report_flights)
    lines = [
        Line(name, times, curves.sel(sfpof_method=name) / divisor, style=style)
        for name, style in METHOD_STYLES.items()
        if name in others
    ]
    ratios = np.array([line.y for line in lines])
    ratios = ratios[ratios > 0]
    yield Panel(
        title="Ratio of the methods",
        caption=(
            f"each method's SFPOF divided by {base}'s, where that is above {SMALLEST_RESOLVED:g}."
        ),
        xlabel=judged.clock.label,
        ylabel=f"Times {base}",
        lines=lines,
        log="y",
        ylim=(min(0.8, ratios.min(initial=1) / 1.1), max(1.25, ratios.max(initial=1) * 1.1)),
    )


def _curves_by_method(judged: JudgedCurve) -> dict[str, RiskCurve]:
    """The result's methods, and the others too if a new run can stand for the result."""
    curves = dict.fromkeys(judged.methods, judged.curve)
    others = [method for method in METHODS if method not in curves]
    if others and not judged.unsearched:
        curves |= dict.fromkeys(others, risk_curve(judged.case, methods=others))
    return curves


def _method_table(judged: JudgedCurve, curves: dict[str, RiskCurve], flight: int) -> TextTable:
    rows, has_unconverged = [], False
    added = [method for method in curves if method not in judged.methods]
    for method in METHODS:
        value = chance(None)
        if method in curves:
            is_converged = curves[method].converged(method, [flight])[0]
            has_unconverged = has_unconverged or not is_converged
            value = marked_chance(curves[method].sfpof(method, [flight])[0], is_converged)
        name = f"{method}†" if method in added else method
        rows.append((name, *_DEFINITIONS[method], value))
    notes = []
    if added:
        notes.append(
            f"† The case does not ask for {listed(added)}. A value so marked was computed for "
            "this table, and is not part of the verdict."
        )
    if has_unconverged:
        notes.append(UNCONVERGED_NOTE)
    headers = ("Method", "SFPOF", "Counts", f"At {judged.clock.at(flight)}")
    return TextTable("", headers, rows, left=3, note=" ".join(notes))


def method_section(judged: JudgedCurve) -> Section:
    """What each method counts, their values on the worst flight, and the reasons for each gap."""
    flight = max(judged.peaks.values(), key=lambda peak: peak.value).flight
    curves = _curves_by_method(judged)
    blocks: list[Block] = [
        "The methods differ only in which parts they count. Below, p(n) is a part's chance of "
        "failing on flight n, S(n) its chance of surviving to the end of it, and E the mean over "
        "all parts.",
        _method_table(judged, curves, flight),
    ]
    values = {method: float(curve.sfpof(method, [flight])[0]) for method, curve in curves.items()}
    comparisons = [_comparison(pair, values) for pair in _pairs(set(values))]
    if comparisons:
        heading = f"Why they differ {judged.clock.on(flight)}, the worst flight."
        if judged.is_sampled:
            heading += " The ratios have sampling error."
        blocks += [heading, comparisons]
    return Section("Methods side by side", [*blocks, *pictures(_ratio_panels(judged))])
