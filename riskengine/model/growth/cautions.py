"""What a user should know before trusting a curve that was grown here."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from riskengine.fracture.geometry import PLAIN, RAW, out_of_range
from riskengine.fracture.growth import Crack, growth_rates
from riskengine.fracture.laws import TABLE
from riskengine.fracture.materials import CREDIT
from riskengine.model.growth.law import HANDBOOK_UNITS, GrowthLaw
from riskengine.model.growth.laws import TabulatedRates
from riskengine.model.growth.life import LIGAMENT_SHARE, CrackedPart, Life
from riskengine.model.units import Units

# The share by which a life may be out before it is worth saying.
_FAIR = 0.05
_FEWEST_BLOCKS = 20
# da/dN of airframe metals at ΔK = 10 MPa√m and R = 0, in metres, with a margin of ten or so.
_USUAL_RATES = (2e-10, 3e-6)
_SI = Units(length="m", stress="MPa")


def of_geometry(part: CrackedPart, crack: Crack) -> Iterator[str]:
    """Where a crack leaves the range of its solution, and what no outside source confirms."""
    life, shape = crack.cycles[-1], part.shape
    for knot, words in out_of_range(shape, crack.sizes, crack.depths):
        share = f", with {1 - crack.cycles[knot] / life:.1%} of the life left" if life else ""
        yield (
            f"The stress-intensity solution is outside its range at a size of "
            f"{crack.sizes[knot]:.4g}{share}: {words}."
        )
    unconfirmed = {
        "the corner crack at a hole": shape.aspect and shape.diameter,
        "the pin load": shape.bearing,
        "the change to a through crack": crack.breakthrough,
    }
    if used := [words for words, is_used in unconfirmed.items() if is_used]:
        yield f"No outside program or test confirms {', or '.join(used)}."
    if math.isfinite(shape.width) and part.strength.net_section is None:
        yield "Yield of the net section is not checked. Give strength.yield_strength."


def _of_constants(growth: GrowthLaw, part: CrackedPart) -> Iterator[str]:
    units, calibrated = part.units, growth.calibrated(part.units)
    if calibrated is None:
        yield (
            "The growth curve is not calibrated to tests. Handbook constants give 0.49 to 0.78 of "
            "the life that Virkler measured, and may err either way. Add [growth.calibration]."
        )
    elif calibrated.misfit > 2 * _FAIR:
        yield (
            f"The calibrated law misses the measured curve by up to {calibrated.misfit:.0%} of its "
            "life. One factor corrects the life and not the shape: refit the constants."
        )
    if material := growth.handbook:
        yield (
            f"The constants of {getattr(growth, 'material', '')} ({material.form}) are "
            f"illustrative, and not design data. They are from {CREDIT}."
        )
        fitted = material.thickness * HANDBOOK_UNITS.factors_to(units)[0]
        is_thicker = part.shape.thickness > fitted * (1 + _FAIR)
        if growth.law == "nasgro" and is_thicker and not getattr(growth, "toughness", None):
            yield (
                f"The material's toughness in the law is for a thickness of {fitted:.3g} "
                f"{units.length}. For a thicker part, give a lower growth.toughness."
            )
    elif growth.units is None and (units.length, units.stress) not in (("m", "MPa"), ("in", "ksi")):
        yield (
            f"The law's constants are taken as for da/dN in {units.length} and K in "
            f"{units.stress}*sqrt({units.length}), which handbooks seldom use. Name their units "
            "with growth.units."
        )
    length, _, intensity = _SI.factors_to(units)
    law = growth.rate_law(units)._replace(threshold=0.0, q=0.0)
    rate = growth_rates(law, np.array([10 * intensity]), np.zeros(1))[0] / length
    if not _USUAL_RATES[0] <= rate <= _USUAL_RATES[1]:
        yield (
            f"The law gives {rate:.2g} m a cycle at 10 MPa*sqrt(m), which is unusual for an "
            "airframe metal. Check the units of its constants."
        )


def _of_rate_table(growth: TabulatedRates, part: CrackedPart, crack: Crack) -> Iterator[str]:
    law, curves = growth.rate_law(part.units), growth.curves()
    peaks, valleys, counts = growth.block().cycles[growth.block().cycles[:, 0] > 0].T
    ratios = np.array(list(curves))
    # The rates that the curves on both sides of each cycle's R cover, in the case's length.
    ends = np.array([curve[[0, -1], 1] for curve in curves.values()])
    ends *= math.exp(law.log_rates[0]) / ends.min()
    above = np.minimum(ratios.searchsorted(valleys / peaks - 1e-9), ratios.size - 1)
    below = np.maximum(ratios.searchsorted(valleys / peaks + 1e-9) - 1, 0)
    slowest = np.maximum(ends[below, 0], ends[above, 0])
    fastest = np.minimum(ends[below, 1], ends[above, 1])
    times = np.linspace(0.01, 0.99, 50) * crack.cycles[-1]
    shares = np.zeros(4)
    for alpha in crack.alpha(np.interp(times, crack.cycles, crack.sizes)):
        rates = growth_rates(law, peaks, valleys, alpha)
        is_beyond = (valleys > (ratios[-1] + 0.01) * peaks, valleys < (ratios[0] - 0.01) * peaks)
        shares += [
            (rates * counts) @ outside / max(rates @ counts, 1e-300) / times.size
            for outside in (rates < slowest, rates > fastest, *is_beyond)
        ]
    sides = (
        "below its lowest rate",
        "above its highest rate",
        "above its last R",
        "below its first R",
    )
    for share, side in zip(shares, sides, strict=True):
        if share > 0.01:
            yield f"The table of da/dN is extended {side}, for {share:.0%} of the growth."


def _of_retardation(growth: GrowthLaw, part: CrackedPart, crack: Crack) -> Iterator[str]:
    yield (
        "Retardation lengthens the life, and is not confirmed against tests here. Its shut-off "
        "ratio must come from tests under a like spectrum."
    )
    # The same crack at two points in the block: just before its highest peak, and just after.
    cycles, life = growth.block().cycles, crack.cycles[-1]
    start = float(np.interp(life / 2, crack.cycles, crack.sizes))
    if start >= crack.sizes[-1]:
        return
    depth = float(crack.depth_at(start))
    shape = part.shape._replace(aspect=depth / start if math.isfinite(depth) else 0.0)
    top, span = int(cycles[:, 0].argmax()), (start, float(crack.sizes[-1]))
    lives = [
        growth.crack(shape, part.units, span, np.roll(cycles, -first, axis=0)).cycles[-1]
        for first in (top, top + 1)
    ]
    if (shortest := min(lives) / (life / 2)) < 1 - _FAIR:
        yield (
            f"One master curve is not a fair model of this retardation. A crack of size "
            f"{start:.3g} that meets the block at another point has {shortest:.0%} of the curve's "
            "remaining life. Remove retardation for a risk case, or spread the overloads through "
            "a shorter block."
        )


def of_life(growth: GrowthLaw, part: CrackedPart, life: Life) -> Iterator[str]:
    """Everything about one crack's life."""
    crack, given = life.crack, part.strength.critical_crack
    yield from _of_constants(growth, part)
    yield from of_geometry(part, crack)
    early = {
        "ligament": f"{LIGAMENT_SHARE:.0%} of the way to the edge, where the solution ends",
        "end of table": "where a table against size ends; extend it to find the true one",
        "unstable growth": "where the spectrum's highest peak reaches the law's toughness",
    }
    if life.cause in early and (given or life.cause != "unstable growth"):
        yield f"The critical size is taken as {life.critical_crack:.4g}, {early[life.cause]}."
    if crack.ending in ("stopped", "too long") or not crack.cycles[-1]:
        return
    if isinstance(growth, TabulatedRates):
        yield from _of_rate_table(growth, part, crack)
    cycles = growth.block().cycles
    blocks = crack.cycles[-1] / cycles[:, 2].sum()
    if growth.retardation:
        yield from _of_retardation(growth, part, crack)
    elif blocks < _FEWEST_BLOCKS and len(cycles) > 1:
        yield (
            f"The life is only {blocks:.3g} blocks. A block's growth is spread evenly over it, so "
            "the true life may differ by up to a block, with the order of its cycles."
        )


def of_start(part: CrackedPart, crack: Crack, share_below: float) -> Iterator[str]:
    """Whether the curve's exponential extension below its start is slower than the law."""
    if share_below <= 1e-6 or crack.sizes.size < 3:
        return
    first = crack.sizes[0]
    sizes = np.minimum(first * np.array([1.0, 1.1, 1.21]), crack.sizes[-1])
    early, later = np.diff(crack.cycles_at(sizes))
    is_tabled = part.shape.kind in (PLAIN, RAW)
    if later > early and not (is_tabled and part.shape.sizes[0] >= first):
        yield (
            f"Cracks below initial_crack, {first:g}, grow faster for their size than the curve's "
            f"extension lets them, and {100 * share_below:.3g}% start there. The risk may be too "
            "low: start the curve below the initial sizes."
        )


def of_stress_factor(
    growth: GrowthLaw, part: CrackedPart, crack: Crack, factor: float, exponent: float
) -> Iterator[str]:
    """Whether the rate at `factor` times the stress is that factor to the power `exponent`."""
    law = growth.rate_law(part.units)
    is_exact = law.is_power and not growth.retardation and exponent == law.exponent
    if is_exact or not factor > 0 or math.isclose(factor, 1):
        return
    cycles = growth.block().cycles * (factor, factor, 1.0)
    span = (float(crack.sizes[0]), float(crack.sizes[-1]))
    other = growth.crack(part.shape, part.units, span, cycles)
    if other.ending in ("stopped", "too long"):
        return  # It grows less than the power says, which is safe.
    ratio = max(other.cycles[-1] / crack.cycles[-1], 1e-12)
    if abs(math.log(ratio) + exponent * math.log(factor)) > _FAIR:
        what = "table" if law.form == TABLE else "law"
        yield (
            "scatter.stress is not a fair model here. It scales the rate by the stress to the "
            f"power {exponent:g}, so {factor:.3g} times the stress gives {factor**-exponent:.3g} "
            f"of the life, where the {what} gives {ratio:.3g}. Set growth.stress_exponent to "
            f"{-math.log(ratio) / math.log(factor):.3g}, or vary the spectrum's scale."
        )
