"""Forecasts of real cracks from readings of them, with each specimen held out of the fit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from riskengine import Case, InputError
from riskengine.fitting import GrowthFit, fit_growth
from riskengine.io.readers.growth_data import read_growth_tests
from riskengine.model.records.base import Array
from riskengine.report.plots.style import COLOURS, GUIDE_COLOUR
from riskengine.solver.curve import risk_curve
from validation.reference import Comparison


class ReadingPlan(NamedTuple):
    """The true sizes at which a crack is read, and the error that the case states."""

    sizes: Sequence[float]
    error: float
    is_noisy: bool = False
    """Whether an error of that size is also drawn, and added to each reading."""

    def label(self, unit: str) -> str:
        sizes = ", ".join(f"{size:g}" for size in self.sizes)
        if len(self.sizes) > 4:
            sizes = f"{len(self.sizes)} from {self.sizes[0]:g} to {self.sizes[-1]:g}"
        return f"{sizes} ± {self.error:g} {unit}" + (", noise added" if self.is_noisy else "")


VIRKLER_PLANS = (
    ReadingPlan((12, 16, 20), 0.25),
    ReadingPlan((12, 16, 20), 0.1),
    ReadingPlan((12, 16, 20), 1.0),
    ReadingPlan((10, 11, 12), 0.1),
    ReadingPlan((12,), 0.25),
    ReadingPlan((20,), 0.1),
    ReadingPlan((12, 20, 30), 0.25),
    ReadingPlan((25, 30, 35), 0.5),
    ReadingPlan((30, 36, 42), 0.1),
    ReadingPlan((42,), 1.0),
    ReadingPlan(range(10, 19), 0.1),
    ReadingPlan(range(10, 41, 3), 0.25),
    ReadingPlan((12, 16, 20), 0.5, is_noisy=True),
    ReadingPlan(range(14, 35, 4), 1.0, is_noisy=True),
)
# All 21 of Hudak's cracks reach 1.25 in. The errors are 0.1, 0.25 and 1 mm.
HUDAK_PLANS = (
    ReadingPlan((0.95,), 0.004),
    ReadingPlan((0.95, 1.0), 0.01),
    ReadingPlan((0.95, 1.0, 1.05), 0.004),
    ReadingPlan((0.95, 1.0, 1.05), 0.04),
    ReadingPlan((1.1,), 0.01),
    ReadingPlan((1.0, 1.1, 1.15), 0.004),
    ReadingPlan((0.95, 1.0, 1.05, 1.1, 1.15), 0.01, is_noisy=True),
)
# Only 12 reach failure, at 1.6 in, before the tests were stopped.
HUDAK_PLANS_TO_FAILURE = (
    ReadingPlan((0.95, 1.0, 1.05), 0.01),
    ReadingPlan((1.0, 1.1, 1.2), 0.004),
    ReadingPlan((1.2, 1.3, 1.4), 0.01),
)
_HUDAK_STOPPED = 120_000


class HeldOut(NamedTuple):
    """One specimen's readings, and the fit to all the others."""

    times: Array
    sizes: Array
    fit: GrowthFit

    def time_to(self, size: float) -> int:
        return round(float(np.interp(np.log(size), np.log(self.sizes), self.times)))


def held_out(tests: Mapping[str, tuple[Array, Array]]) -> list[HeldOut]:
    return [
        HeldOut(*test, fit_growth({other: own for other, own in tests.items() if other != name}))
        for name, test in tests.items()
    ]


def forecast_case(
    specimen: HeldOut, plan: ReadingPlan, critical: float, last: int, *, has_wander: bool = True
) -> Case:
    """The case of a user who has the fit's block, and these readings. A cycle is a flight."""
    fit, times = specimen.fit, [specimen.time_to(size) for size in plan.sizes]
    noise = np.random.default_rng(times).normal(0, plan.error if plan.is_noisy else 0.0, len(times))
    readings = [
        {"flights": time, "size": float(size), "sizing_sd": plan.error}
        for time, size in zip(times, plan.sizes + noise, strict=True)
    ]
    sigma = fit.lasting_sigma if has_wander else fit.sigma
    return Case(
        units={"length": "mm", "stress": "MPa"},
        usage={"hours_per_flight": 1.0},
        analysis={"methods": ["freudenthal"], "report_flights": [last], "tolerance": 0.005},
        eifs=float(fit.sizes[0]),
        growth={"time": "flights", "table": np.column_stack((fit.times, fit.sizes)).tolist()},
        # No load breaks the specimen before it reaches the critical size.
        max_stress={"distribution": "fixed", "value": 50.0},
        strength={"critical_crack": critical, "residual": [[0, 100.0], [critical, 100.0]]},
        scatter={
            "growth": {"distribution": "lognormal", "median": 1.0, "sigma": sigma},
            "wander": fit.wander if has_wander else 0.0,
        },
        history={"flights": times[-1], "inspection": readings},
    )


def chances(
    specimens: Sequence[HeldOut],
    plan: ReadingPlan,
    critical: float,
    stopped: int | None = None,
    *,
    has_wander: bool = True,
) -> Array:
    """For each specimen, the forecast chance of failing by its real life, or NaN if it is refused.

    If the tests were `stopped`, the chance is given that it failed by then.
    """
    found = []
    for specimen in (each for each in specimens if each.sizes[-1] >= critical):
        life = specimen.time_to(critical)
        try:
            case = forecast_case(specimen, plan, critical, stopped or life, has_wander=has_wander)
            by_life, by_end = risk_curve(case).chance_of_failure(case.today, [life, case.horizon])
        except InputError:
            by_life = by_end = np.nan
        found.append(by_life / by_end if stopped else by_life)
    return np.array(found)


def _inside(own: Array) -> int:
    return int(np.sum((own > 0.05) & (own < 0.95)))


def _between(what: str, source: str, value: float, low: float, high: float) -> Comparison:
    return Comparison(
        f"{what} ({low:g} to {high:g})", source, value, (low + high) / 2, (high - low) / 2
    )


def _judged(
    name: str, own: Array, inside: tuple[float, float], most_early: float
) -> Iterator[Comparison]:
    source = f"{own.size} specimens"
    yield _between(f"{name}: in the 90% range", source, _inside(own), *inside)
    yield _between("  below 5%", source, np.sum(own <= 0.05), 0, most_early)
    yield Comparison(
        f"  refused or below 1e-4; least {np.nanmin(own):.2g}", source, np.sum(~(own > 1e-4)), 0, 0
    )


def _panel(axes: Axes, title: str, by_plan: Sequence[Array], steady: Array, label: str) -> None:
    """Each plan's chances in order, against those of an honest forecast, on normal scales."""

    def draw(own: Array, **style: object) -> None:
        own = np.sort(own[~np.isnan(own)])
        expected = stats.norm.ppf((np.arange(own.size) + 0.5) / own.size)
        axes.plot(expected, np.clip(stats.norm.ppf(own), -7, 7), **style)

    axes.axhspan(-1.645, 1.645, color=GUIDE_COLOUR, alpha=0.12, label="The forecast's 90% range")
    for index, own in enumerate(by_plan):
        with_wander = None if index else f"With wander, on {len(by_plan)} plans of readings"
        draw(own, color=COLOURS[0], linewidth=0.9, alpha=0.7, label=with_wander)
    draw(
        steady, color=COLOURS[1], marker="o", markersize=3, linewidth=0.9, label=f"Without: {label}"
    )
    axes.axline(
        (0, 0), slope=1, color="black", linestyle="--", linewidth=1, label="An honest forecast"
    )
    marks = np.array([1e-10, 1e-7, 1e-4, 0.05, 0.5, 0.95, 0.9999])
    axes.set_yticks(stats.norm.ppf(marks), ["1e-10", "1e-7", "1e-4", "5%", "50%", "95%", "99.99%"])
    axes.set_xticks(
        stats.norm.ppf([0.01, 0.05, 0.5, 0.95, 0.99]), ["1%", "5%", "50%", "95%", "99%"]
    )
    axes.set(title=title, xlim=(-2.7, 2.7), ylim=(-7.2, 5), xlabel="Share of specimens")
    axes.legend(frameon=False, fontsize=9, loc="lower right")


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    virkler, hudak = (
        held_out(read_growth_tests(shared / "life-data" / f"{name}_growth.csv").tests)
        for name in ("virkler", "hudak")
    )
    of_virkler = [chances(virkler, plan, 49.8) for plan in VIRKLER_PLANS]
    for plan, own in zip(VIRKLER_PLANS, of_virkler, strict=True):
        yield from _judged(f"Virkler, {plan.label('mm')}", own, (55, 67), 8)

    of_hudak = [chances(hudak, plan, 1.25) for plan in HUDAK_PLANS]
    of_hudak += [chances(hudak, plan, 1.6, _HUDAK_STOPPED) for plan in HUDAK_PLANS_TO_FAILURE]
    for plan, own in zip((*HUDAK_PLANS, *HUDAK_PLANS_TO_FAILURE), of_hudak, strict=True):
        # An honest forecast has fewer inside, or more early, under 2% of the time.
        fewest, most_early = stats.binom.ppf([0.02, 0.98], own.size, [0.9, 0.05])
        end = 1.25 if own.size == len(hudak) else 1.6
        yield from _judged(
            f"Hudak to {end}, {plan.label('in')}", own, (fewest, own.size), most_early
        )

    steady = chances(virkler, VIRKLER_PLANS[0], 49.8, has_wander=False)
    source = "a separate sum of that model"
    yield Comparison(
        "Virkler's first plan without wander: in range", source, _inside(steady), 26, 2
    )

    figure = Figure(figsize=(10.5, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    _panel(left, "Virkler's 68 panels", of_virkler, steady, VIRKLER_PLANS[0].label("mm"))
    steady = chances(hudak, HUDAK_PLANS[2], 1.25, has_wander=False)
    _panel(right, "Hudak's 21 specimens", of_hudak, steady, HUDAK_PLANS[2].label("in"))
    left.set_ylabel("Forecast chance of failing by the real life")
    figure.savefig(figures / "forecasts.png", dpi=110)
