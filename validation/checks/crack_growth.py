"""Crack growth: lives, stress intensities, closure, counting, and Virkler's tests."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from riskengine.decision.crack_growth import grow
from riskengine.fracture import laws, rainflow
from riskengine.fracture.geometry import CENTRE, EDGE, HOLE, Shape
from riskengine.fracture.growth import growth_rates, tip_alphas
from riskengine.io.growth_case import load_growth_case
from validation.reference import Comparison

_PEER = "easigrow 2.0.1"


def _beta(shape: Shape, size: object, depth: object = math.inf) -> np.ndarray:
    sizes = np.asarray(size, dtype=float)
    return np.asarray(tip_alphas(shape, sizes, np.asarray(depth))[0] / np.sqrt(np.pi * sizes))


def _worst(what: str, source: str, ours: object, theirs: object, allowed: float) -> Comparison:
    errors = np.asarray(ours) / np.asarray(theirs) - 1
    return Comparison(f"{what}: largest error", source, np.abs(errors).max(), 0.0, allowed)


def lives(folder: Path) -> Iterator[Comparison]:
    for name, cycles, depth in pd.read_csv(folder / "expected.csv").values[:, :3]:
        result = grow(load_growth_case(folder / f"{name}.toml"))
        yield Comparison(f"Cycles, {name}", _PEER, result.cycles or 0.0, cycles, 2e-3 * cycles)
        if result.final_depth:
            yield Comparison(f"Last depth, {name}", _PEER, result.final_depth, depth, 2e-3 * depth)


def betas(folder: Path) -> Iterator[Comparison]:
    holes, hole = pd.read_csv(folder / "hole_through_crack.csv"), Shape(HOLE, diameter=2.0)
    sizes, exact = holes["c_over_r"], "distributed dislocations"
    yield _worst(
        "One crack at a hole", exact, _beta(hole, sizes), holes["one_crack_computed"], 6e-3
    )
    two = _beta(hole._replace(cracks=2), sizes)
    yield _worst("Two cracks at a hole", exact, two, holes["two_cracks_computed"], 6.5e-3)
    pin, long = _beta(hole._replace(tension=0.0, bearing=1.0), sizes), sizes >= 1
    cosine = holes["one_crack_cosine_pin_computed"]
    yield _worst("Pin load, from one radius on", exact, pin[long], cosine[long], 0.05)
    yield _worst("Pin load, shorter (all high)", exact, pin[~long], cosine[~long], 0.265)
    for share, howland in ((0.3, 3.36), (0.5, 4.32)):
        strip = hole._replace(width=2 / share, edge=1 / share)
        ours = float(3 * _beta(strip, 1e-9) / _beta(hole, 1e-9))
        yield Comparison(f"Kt at D/W = {share}", "Howland", ours, howland, 0.02 * howland)

    rows, ours_at = pd.read_csv(folder / "newman_raju_betas.csv"), []
    for kind, aspect, depth, reach in rows.values[:, :4]:
        size = depth / aspect
        is_surface = kind == "surface"
        shape = Shape(CENTRE if is_surface else EDGE, (1 + is_surface) * size / reach, 1.0, aspect)
        along, down = tip_alphas(shape, size, depth)
        ours_at.append((down / math.sqrt(math.pi * depth), along / math.sqrt(math.pi * size)))
    for peer in ("easigrow", "damocles"):
        theirs = rows[[f"beta_a_{peer}", f"beta_c_{peer}"]].to_numpy()
        is_seam = (rows["a_over_c"] == 1) & (rows["geometry"] == "surface")
        ours_array = np.array(ours_at)
        what = "Surface and corner cracks"
        yield _worst(what, peer, ours_array[~is_seam], theirs[~is_seam], 1e-4)
        yield _worst(f"{what}, at a/c = 1", peer, ours_array[is_seam], theirs[is_seam], 2.5e-3)

    rows, ours_at = pd.read_csv(folder / "corner_crack_at_hole.csv"), []
    for radius, aspect, depth in rows.values[:, :3]:
        along, down = tip_alphas(
            Shape(HOLE, math.inf, 1.0, aspect, 2 * radius), depth / aspect, depth
        )
        ours_at.append((down / math.sqrt(math.pi * depth), along / math.sqrt(math.pi * depth)))
    theirs = rows[["F_80deg_handbook", "F_10deg_handbook"]]
    yield _worst("Corner crack at a hole", "the same formula, coded apart", ours_at, theirs, 1e-4)


def counting(folder: Path) -> Iterator[Comparison]:
    cycles = rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    for size, count in {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}.items():
        ours = cycles[cycles[:, 0] - cycles[:, 1] == size, 2].sum()
        yield Comparison(f"Rainflow cycles of range {size}", "ASTM E1049", ours, count, 0.0)
    cycles = rainflow(np.loadtxt(folder / "dst_rainflow_seq4.txt"), repeats=True)
    for peak, valley, count in ((1, 0, 160), (0.8, 0.2, 1440), (0.75, 0.25, 1000)):
        ours = cycles[(cycles[:, 0] == peak) & (cycles[:, 1] == valley), 2].sum()
        yield Comparison(f"DST's sequence 4, {valley} to {peak}", _PEER, ours, count, 0.0)


def closure() -> Iterator[Comparison]:
    ratios = np.array([-1, 0, 0.1, 0.2, 0.5, 0.7])
    shut = 1 - growth_rates(laws.nasgro(1.0, 1.0, 2.0, 0.3), np.ones(6), ratios)
    theirs = [0.24376, 0.32566, 0.34217, 0.37427, 0.54807, 0.71250]
    yield _worst("Newman's closure function", "easigrow, damocles and DDSim", shut, theirs, 3e-5)
    ours = laws.threshold_at_zero(1.22, 2.0, 0.3, 1.21)
    yield Comparison("2024-T3's delta K0 from delta K1", "DDSim's conversion", ours, 2.91, 5e-3)


def virkler(shared: Path) -> Iterator[Comparison]:
    tests = pd.read_csv(shared / "life-data" / "virkler_growth.csv").to_numpy()
    sizes, times = tests[:, 0] / 1e3, np.exp(np.log(np.maximum(tests[:, 1:], 1e-9)).mean(axis=1))
    source = "Virkler's 68 panels"
    for name, law, share in (
        ("1-centre-walker", "Walker", 0.78),
        ("2-centre-nasgro", "NASGRO", 0.49),
    ):
        case = load_growth_case(shared / "fracture" / "lives" / f"{name}.toml")
        ratio = (grow(case).cycles or 0.0) / times[-1]
        yield Comparison(
            f"{law}, handbook constants: share of the life", source, ratio, share, 5e-3
        )
        # Calibrated on growth to 20 mm alone, it is then asked for the whole life.
        early = np.column_stack((times, sizes))[sizes <= 0.02].tolist()
        tested = {"geometry": case.geometry, "spectrum": case.law.spectrum, "curve": early}
        result = grow(case.replace(growth=case.law.replace(calibration=tested)))
        ratio = (result.cycles or 0.0) / times[-1]
        yield Comparison(f"{law}, calibrated to 20 mm: share of the life", source, ratio, 1.0, 0.1)


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    folder = shared / "fracture"
    yield from lives(folder / "lives")
    yield from betas(folder / "sif")
    yield from counting(folder / "spectra")
    yield from closure()
    yield from virkler(shared)
