"""A crack's growth, its stress intensity and the strength that it leaves."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from riskengine.decision.crack_growth import CrackGrowth, growth_of_flaw, leading_unit
from riskengine.fracture.growth import growth_rates
from riskengine.fracture.spectra import exceedances_of
from riskengine.report.plots.panels import Line, Panel, draw_panels
from riskengine.report.plots.style import Ax, add_title

_RATIOS = (0.0, 0.5)
_MOST_STEPS = 2_000


def _k_unit(result: CrackGrowth) -> str:
    return result.case.units.toughness_unit.replace("*sqrt(", "√").rstrip(")")


def _growth(result: CrackGrowth) -> Panel:
    """The life that sets the threshold. That of a far smaller initial crack would dwarf it."""
    time, length, flaw = leading_unit(result), result.case.units.length, result.threshold
    curve = growth_of_flaw(result, time)
    lines = [Line("size" if "depth" in curve else "", curve["time"], curve["crack"])]
    if "depth" in curve:
        lines.append(Line("depth", curve["time"], curve["depth"]))
    marks = [("y", result.critical_crack, "critical size")]
    if flaw.time:
        marks.append(("x", getattr(flaw.time, time), "threshold"))
    if result.interval:
        marks.append(("y", result.interval.crack, "detectable"))
    log = "y" if curve["crack"][-1] > 30 * curve["crack"][0] else ""
    caption = f"from a size of {flaw.crack:.4g} {length}."
    return Panel("Crack growth", caption, time.capitalize(), f"Crack ({length})", lines, log, marks)


def _residual_strength(result: CrackGrowth, size_label: str) -> Panel:
    curve, table = result.curve, result.case.strength.residual
    sizes, lowest = curve["crack"], curve["residual_strength"]
    named = {"fracture": "fracture_strength", "net section": "net_section_strength"}
    lines = [Line(name, sizes, curve[key]) for name, key in named.items() if key in curve]
    if table:
        lines.append(Line("table", sizes, table(sizes)))
    # A tiny crack's strength is huge, so the axis stops at about four times the stress.
    top = 1.15 * max(min(lowest.max(), 4 * result.stress), result.stress, lowest.min())
    return Panel(
        "Residual strength",
        "by each criterion. The lowest governs.",
        size_label,
        f"Strength ({result.case.units.stress})",
        lines,
        marks=[
            ("y", result.stress, "stress to carry"),
            ("x", result.critical_crack, "critical size"),
        ],
        ylim=(0, top),
    )


def growth_panels(result: CrackGrowth) -> Iterator[Panel]:
    """The curve, the residual strength if any criterion gives one, β and the peak K."""
    curve = result.curve
    sizes, size_label = curve["crack"], f"Crack size ({result.case.units.length})"
    yield _growth(result)
    if "residual_strength" in curve:
        yield _residual_strength(result, size_label)
    marks = [("x", result.breakthrough, "breakthrough")] if result.breakthrough else []
    caption = "β in K = βσ√(π × size), at the tip with the higher K."
    lines = [Line("", sizes, curve["beta"])]
    yield Panel("Geometry factor", caption, size_label, "β", lines, marks=marks)
    caption, k_label = "at the spectrum's highest peak.", f"Kmax ({_k_unit(result)})"
    lines = [Line("", sizes, curve["k_max"])]
    yield Panel("Stress intensity", caption, size_label, k_label, lines, marks=marks)


def _spectrum(result: CrackGrowth) -> Panel:
    """How many cycles rise to each peak, and how many fall to each valley."""
    cycles = result.case.law.block().cycles
    # `exceedances_of` counts positive peaks. So valleys are negated, and both are shifted above 0.
    shift = 1 + np.abs(cycles[:, :2]).max()
    lines = []
    for name, column, sign in (("peaks", 0, 1.0), ("valleys", 1, -1.0)):
        shifted = np.column_stack((sign * cycles[:, column] + shift, cycles[:, 1:]))
        levels, counts = exceedances_of(shifted)
        # A long spectrum is thinned, keeping more of its rare, extreme levels.
        from_extreme = np.geomspace(1, levels.size, _MOST_STEPS).round().astype(int)
        rows = np.unique(levels.size - from_extreme)
        style = {"drawstyle": "steps-post", "marker": "o" if rows.size < 30 else ""}
        lines.append(Line(name, counts[rows], sign * (levels[rows] - shift), style=style))
    axes = ("Cycles in a block that reach it", f"Stress ({result.case.units.stress})")
    return Panel("Spectrum", "the peaks and valleys of one block.", *axes, lines, log="x")


def _rate_law(result: CrackGrowth) -> Panel:
    units = result.case.units
    law, factor = result.case.law.rate_law(units), units.toughness_factor
    highest = min(1.5 * result.curve["k_max"].max() * factor, 0.99 * law.toughness)
    peaks, lines = np.geomspace(highest / 100, highest, 300), []
    for ratio in _RATIOS:
        rates = growth_rates(law, peaks, ratio * peaks)
        lines.append(Line(f"R = {ratio:g}", (1 - ratio) * peaks / factor, rates))
    axes = (f"ΔK ({_k_unit(result)})", f"da/dN ({units.length} per cycle)")
    return Panel("Rate law", "for a long crack, before any calibration.", *axes, lines, log="xy")


def input_panels(result: CrackGrowth) -> Iterator[Panel]:
    """The spectrum as an exceedance diagram, and the rate law."""
    yield _spectrum(result)
    yield _rate_law(result)


def plot_crack_growth(result: CrackGrowth, ax: Ax = None) -> Figure:
    """Plot what `grow` found: the curve, the residual strength, β and the peak K."""
    figure = draw_panels(list(growth_panels(result)), ax)
    if ax is None and result.case.title:
        add_title(figure.axes[0], result.case.title)
    return figure
