"""Diagnostics of one crack's life, as a rate law and a geometry give it.

`grow` reports them, and so does a risk case whose master curve was grown here. The assumptions
that they test are set out in docs/theory/crack-growth.md.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.text import listed
from riskengine.fracture.geometry import out_of_range
from riskengine.fracture.growth import Crack, growth_rates
from riskengine.fracture.laws import LOWEST_RATIO, Law
from riskengine.fracture.materials import CREDIT, Material
from riskengine.model.growth.law import HANDBOOK_UNITS, GrowthLaw
from riskengine.model.growth.laws import TabulatedRates, WalkerGrowth
from riskengine.model.growth.life import LIGAMENT_SHARE, CrackedPart, Life
from riskengine.model.records.base import Array
from riskengine.model.units import Units

# An assumption is reported once it changes a life by more than this share.
LIFE_TOLERANCE = 0.05
# In a life of fewer blocks, one block is more than that share.
_FEWEST_BLOCKS = 20
# After calibration, the law may miss a measured curve by this share of its life.
_CALIBRATION_TOLERANCE = 0.1
# A part may be this much thicker, as a share, than the sheet that its material was fitted to.
_THICKNESS_TOLERANCE = 0.05
# da/dN of airframe metals at ΔK = 10 MPa√m and R = 0, in metres, with a margin of ten or so.
_USUAL_RATES = (2e-10, 3e-6)
_SI = Units(length="m", stress="MPa")
# A table of da/dN is reported as extended once this share of the growth comes from beyond it.
_EXTENDED_SHARE = 0.01
# A cycle's stress ratio may be this far outside the table's, and still count as inside.
_RATIO_TOLERANCE = 0.01
# Walker's gamma for R < 0 in the shipped aluminium alloys.
_USUAL_GAMMA_NEGATIVE = 0.165


class GrowthSpan(NamedTuple):
    """A stretch of growth that an inspection time rests on: from one size to failure."""

    start: float
    name: str
    """What that size is, such as "the detectable size"."""
    crack: Crack | None = None
    """The crack that was grown from it, if one was."""


def life_diagnostics(
    growth: GrowthLaw, part: CrackedPart, life: Life, spans: Sequence[GrowthSpan] = ()
) -> Iterator[Diagnostic]:
    """All that there is to know before trusting a life, or the other `spans` of its growth."""
    crack = life.crack
    yield from _calibration_diagnostics(growth, part.units)
    if growth.handbook:
        yield from _material_diagnostics(growth, growth.handbook, part)
    yield from _unit_diagnostics(growth, part.units)
    yield from _compression_diagnostics(growth, part.units)
    yield from geometry_diagnostics(part, crack, spans)
    yield from _critical_size_diagnostics(part, life)
    if crack.ending in ("stopped", "too long") or not crack.cycles[-1]:
        return  # The other checks measure a share of the life, and this crack has none.
    if isinstance(growth, TabulatedRates):
        yield from _rate_table_diagnostics(growth, part, crack)
    if growth.retardation:
        yield from _retardation_diagnostics(growth, part, crack)
    else:
        yield from _block_count_diagnostics(growth, crack)


def default_spans(crack: Crack) -> list[GrowthSpan]:
    """If no detectable size is known: the last tenfold growth, where most cracks are found."""
    start = float(crack.sizes[-1]) / 10
    return [GrowthSpan(start, "a tenth of the last size")] if start > 2 * crack.sizes[0] else []


def _share_outside(part: CrackedPart, crack: Crack, limit: str, start: float) -> float:
    """The share of a crack's time, from the size `start` on, that comes after it passes a limit."""
    knots = {own: knot for knot, own in out_of_range(part.shape, crack.sizes, crack.depths)}
    whole = float(crack.cycles[-1] - crack.cycles_at(max(start, crack.sizes[0])))
    if limit not in knots or whole <= 0:
        return 0.0
    return min(float(crack.cycles[-1] - crack.cycles[knots[limit]]) / whole, 1.0)


def range_diagnostics(
    part: CrackedPart, crack: Crack, spans: Sequence[GrowthSpan] = ()
) -> dict[str, Diagnostic]:
    """A diagnostic for each limit of the stress-intensity solution that is passed, by limit.

    A tiny first crack spends most of its life far from any limit. So the share that lies beyond
    one is also given for each of the `spans`.
    """
    length, found = part.units.length, {}
    every = [GrowthSpan(float(crack.sizes[0]), "the first size")] if crack.cycles[-1] else []
    every += [span for span in spans if every and every[0].start != span.start < crack.sizes[-1]]
    for knot, limit in out_of_range(part.shape, crack.sizes, crack.depths):
        statement = (
            "The stress-intensity solution is outside its range at a size of "
            f"{crack.sizes[knot]:.4g} {length}: {limit}."
        )
        shares = [
            f"{_share_outside(part, span.crack or crack, limit, span.start):.1%} of the time from "
            f"{span.name} ({span.start:.3g} {length})"
            for span in sorted(every, key=lambda span: -span.start)
        ]
        if shares:
            statement += f" Growth from there to failure takes {listed(shares)}."
        found[limit] = Diagnostic("geometry-out-of-range", statement)
    return found


def _compression_diagnostics(growth: GrowthLaw, units: Units) -> Iterator[Diagnostic]:
    """Whether a Walker law that has no gamma for R < 0 meets cycles that need one."""
    if not isinstance(growth, WalkerGrowth) or growth.handbook or growth.gamma_negative is not None:
        return
    law, cycles = growth.rate_law(units), growth.block().cycles
    peaks, valleys, counts = cycles[cycles[:, 0] > np.maximum(cycles[:, 1], 0.0)].T
    if not (valleys < 0).any():
        return
    ranges = 1 - np.maximum(valleys / peaks, LOWEST_RATIO)
    rates = (
        counts * (peaks / peaks.max()) ** law.exponent * np.minimum(ranges, 1) ** law.range_exponent
    )
    boosts = np.maximum(ranges, 1) ** (_USUAL_GAMMA_NEGATIVE * law.exponent)
    shorter = 1 - rates.sum() / (rates @ boosts)
    if shorter > LIFE_TOLERANCE:
        yield Diagnostic(
            "compression-ignored",
            "The spectrum goes into compression, which this Walker law ignores. With the "
            f"gamma_negative of aluminium alloys, {_USUAL_GAMMA_NEGATIVE}, the life would be "
            f"{shorter:.0%} shorter. Give the material's own, or 0 to say that it has none.",
            ["growth.gamma_negative"],
        )


def geometry_diagnostics(
    part: CrackedPart, crack: Crack, spans: Sequence[GrowthSpan] = ()
) -> Iterator[Diagnostic]:
    """Where a crack leaves the range of its solution, and what no outside source confirms."""
    shape = part.shape
    yield from range_diagnostics(part, crack, spans).values()
    unconfirmed = []
    if shape.aspect and shape.diameter:
        unconfirmed.append("a corner crack at a hole")
    if shape.bearing:
        unconfirmed.append("a pin load")
    if crack.breakthrough:
        unconfirmed.append("the change to a through crack")
    if unconfirmed:
        yield Diagnostic(
            "geometry-unconfirmed",
            f"The stress intensity for {listed(unconfirmed)} has not been confirmed against "
            "another program or a test. Compare it with a source that you trust.",
            ["geometry"],
        )
    if math.isfinite(shape.width) and part.strength.net_section is None:
        yield Diagnostic(
            "net-section-unchecked",
            "No yield strength is given, so yield of the net section is not checked. Give one.",
            ["strength.yield_strength"],
        )


def _calibration_diagnostics(growth: GrowthLaw, units: Units) -> Iterator[Diagnostic]:
    calibrated = growth.calibrated(units)
    if calibrated is None:
        yield Diagnostic(
            "growth-uncalibrated",
            "The growth curve is not calibrated to tests, so its life may be too long or too "
            "short. For example, handbook constants give 0.49 to 0.78 of the life measured in "
            "Virkler's tests. Add test results for this material.",
            ["growth.calibration"],
        )
    elif calibrated.misfit > _CALIBRATION_TOLERANCE:
        yield Diagnostic(
            "calibration-poor-fit",
            f"The calibrated law misses the measured curve by up to {calibrated.misfit:.0%} of its "
            "life. Calibration corrects the total life, but not the curve's shape. Fit the law's "
            "constants again.",
            ["growth.calibration"],
        )


def _material_diagnostics(
    growth: GrowthLaw, material: Material, part: CrackedPart
) -> Iterator[Diagnostic]:
    yield Diagnostic(
        "material-illustrative",
        f"The constants of {getattr(growth, 'material', '')} ({material.form}) are illustrative, "
        f"and are not design data. They are from {CREDIT}.",
        ["growth.material"],
    )
    if growth.law != "nasgro" or getattr(growth, "toughness", None):
        return
    fitted_thickness = material.thickness * HANDBOOK_UNITS.factors_to(part.units).length
    if part.shape.thickness > fitted_thickness * (1 + _THICKNESS_TOLERANCE):
        yield Diagnostic(
            "toughness-for-thinner-part",
            f"The law uses the material's toughness at a thickness of {fitted_thickness:.3g} "
            f"{part.units.length}. If the part is thicker than that, give a lower toughness.",
            ["growth.toughness"],
        )


def _unit_diagnostics(growth: GrowthLaw, units: Units) -> Iterator[Diagnostic]:
    """Signs that the law's constants are in other units than they are read in."""
    is_usual = (units.length, units.stress) in (("m", "MPa"), ("in", "ksi"))
    if not growth.handbook and growth.units is None and not is_usual:
        yield Diagnostic(
            "law-units-assumed",
            f"The law's constants have no stated units, so they are read with da/dN in "
            f"{units.length} and K in {units.stress}*sqrt({units.length}). Handbooks seldom use "
            "those units. State the units of the constants.",
            ["growth.units"],
        )
    length_factor, _, intensity_factor = _SI.factors_to(units)
    # Without its threshold and toughness terms, which could hide a wrong coefficient.
    law = growth.rate_law(units)._replace(threshold=0.0, q=0.0)
    rate = growth_rates(law, np.array([10 * intensity_factor]), np.zeros(1))[0]
    slowest, fastest = _USUAL_RATES
    if not slowest <= rate / length_factor <= fastest:
        yield Diagnostic(
            "growth-rate-unusual",
            f"The law gives {rate:.2g} {units.length} a cycle at a K range of "
            f"{10 * intensity_factor / units.toughness_factor:.3g} {units.toughness_unit}. "
            f"Airframe metals usually give {slowest * length_factor:.2g} to "
            f"{fastest * length_factor:.2g} {units.length}. Check the units of the constants.",
            ["growth"],
        )


def _critical_size_diagnostics(part: CrackedPart, life: Life) -> Iterator[Diagnostic]:
    """A critical size that is set by a limit of the model, or is short of the stated one."""
    taken = f"The critical size is taken as {life.critical_crack:.4g} {part.units.length}"
    if life.cause == "ligament":
        yield Diagnostic(
            "critical-size-near-edge",
            f"{taken}. That is {LIGAMENT_SHARE:.0%} of the way to the edge, where the "
            "stress-intensity solution ends.",
        )
    elif life.cause == "end of table":
        yield Diagnostic(
            "critical-size-at-table-end",
            f"{taken}, where the table of beta or of strength ends. Extend the table to find the "
            "true critical size.",
        )
    elif life.cause == "unstable growth" and part.strength.critical_crack:
        yield Diagnostic(
            "critical-size-unstable-growth",
            f"{taken}, which is less than the size given. Growth is unstable from there, because "
            "K at the spectrum's highest peak reaches the law's toughness.",
            ["strength.critical_crack"],
        )


def _block_count_diagnostics(growth: GrowthLaw, crack: Crack) -> Iterator[Diagnostic]:
    cycles = growth.block().cycles
    blocks = crack.cycles[-1] / growth.block().cycle_count
    if blocks < _FEWEST_BLOCKS and len(cycles) > 1:
        yield Diagnostic(
            "life-of-few-blocks",
            f"The life is only {blocks:.3g} blocks of the spectrum. Growth is averaged over a "
            "block, so the true life may be up to one block longer or shorter, depending on the "
            "order of the cycles.",
            ["growth.spectrum"],
        )


def _tabulated_rate_range(growth: TabulatedRates, law: Law, ratios: Array) -> tuple[Array, Array]:
    """The lowest and the highest da/dN that the table covers at each stress ratio.

    Between two of the table's curves, that is the range which both cover. It is in the case's
    length, as `law` is.
    """
    curves = growth.curves()
    table_ratios = np.array(list(curves))
    ends = np.array([curve[[0, -1], 1] for curve in curves.values()])
    ends *= math.exp(law.log_rates[0]) / ends.min()  # From the law's length to the case's.
    above = np.minimum(table_ratios.searchsorted(ratios - 1e-9), table_ratios.size - 1)
    below = np.maximum(table_ratios.searchsorted(ratios + 1e-9) - 1, 0)
    return np.maximum(ends[below, 0], ends[above, 0]), np.minimum(ends[below, 1], ends[above, 1])


def _rate_table_diagnostics(
    growth: TabulatedRates, part: CrackedPart, crack: Crack
) -> Iterator[Diagnostic]:
    """The share of the growth that comes from beyond each side of a table of da/dN."""
    law, cycles = growth.rate_law(part.units), growth.block().cycles
    peaks, valleys, counts = cycles[cycles[:, 0] > 0].T
    slowest, fastest = _tabulated_rate_range(growth, law, valleys / peaks)
    table_ratios = list(growth.curves())
    is_above_ratios = valleys > (table_ratios[-1] + _RATIO_TOLERANCE) * peaks
    is_below_ratios = valleys < (table_ratios[0] - _RATIO_TOLERANCE) * peaks

    # Each share is a mean over times that are spread evenly through the life.
    times = np.linspace(0.01, 0.99, 50) * crack.cycles[-1]
    shares: dict[str, float] = {}
    for alpha in crack.alpha(np.interp(times, crack.cycles, crack.sizes)):
        rates = growth_rates(law, peaks, valleys, alpha)
        block_growth = max(rates @ counts, 1e-300)
        sides = {
            "below its lowest rate": rates < slowest,
            "above its highest rate": rates > fastest,
            "above its highest stress ratio": is_above_ratios,
            "below its lowest stress ratio": is_below_ratios,
        }
        for side, is_outside in sides.items():
            share = (rates * counts) @ is_outside / block_growth
            shares[side] = shares.get(side, 0.0) + share / times.size
    for side, share in shares.items():
        if share > _EXTENDED_SHARE:
            yield Diagnostic(
                "rate-table-extended",
                f"The table of da/dN is extrapolated {side}, for {share:.0%} of the growth. Add "
                "data there.",
                ["growth.rates"],
            )


def _retardation_diagnostics(
    growth: GrowthLaw, part: CrackedPart, crack: Crack
) -> Iterator[Diagnostic]:
    yield Diagnostic(
        "retardation-unconfirmed",
        "Retardation lengthens the life, and this program's model of it has not been confirmed "
        "against tests. Take the shut-off ratio from tests under a similar spectrum.",
        ["growth.retardation"],
    )
    half_life = crack.cycles[-1] / 2
    size = float(np.interp(half_life, crack.cycles, crack.sizes))
    if size >= crack.sizes[-1]:
        return
    share = _shortest_restarted_life(growth, part, crack, size) / half_life
    if share < 1 - LIFE_TOLERANCE:
        yield Diagnostic(
            "retardation-depends-on-start",
            "With this retardation the life depends on where in the block a crack starts, so one "
            f"master curve cannot describe every crack. A crack of {size:.3g} {part.units.length} "
            f"that starts at another point has only {share:.0%} of the curve's remaining life. For "
            "a risk case, remove retardation, or spread the overloads through a shorter block.",
            ["growth.retardation"],
        )


def _shortest_restarted_life(
    growth: GrowthLaw, part: CrackedPart, crack: Crack, size: float
) -> float:
    """The remaining cycles of `crack` from `size`, if it forgets every earlier overload.

    It is restarted just before the block's highest peak and just after it. The shorter life counts.
    """
    cycles = growth.block().cycles
    depth = float(crack.depth_at(size))
    shape = part.shape._replace(aspect=depth / size if math.isfinite(depth) else 0.0)
    span = (size, float(crack.sizes[-1]))
    highest_row = int(cycles[:, 0].argmax())
    lives = []
    for first_row in (highest_row, highest_row + 1):
        restarted = growth.crack(shape, part.units, span, np.roll(cycles, -first_row, axis=0))
        lives.append(float(restarted.cycles[-1]))
    return min(lives)
