"""The CP-140 study of Liao, Bombardier and Renaud (ICAS 2012)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import optimize, special

import riskengine
from riskengine import Case
from riskengine.decision.classification.rarm import classify
from riskengine.fitting import fit_eifs
from riskengine.io.examples import FOLDER
from riskengine.report.plots.style import COLOURS, LIMIT_COLOUR, new_figure, save_figure
from validation.reference import Comparison

HOURS = (22_162, 24_500)
# Section 3.6: the probability of failure per flight hour, by the scatter of ln TTCS.
PUBLISHED = {0.103: (1.2e-9, 1.5e-7), 0.133: (6.5e-8, 2.1e-6)}
EQUATION_6 = {0.103: 10.29493, 0.133: 10.37904}


def study(sigma: float, holes: int = 396) -> Case:
    """The shipped example, with another scatter or number of holes."""
    case = riskengine.load_case(FOLDER / "cp140" / "cp140.toml")
    anchor = {"at": HOURS[0], "inspected": holes}
    return case.replace(eifs=case.eifs.replace(sigma=sigma, anchor=anchor))


def _lincoln(case: Case, hours: tuple[int, ...] = HOURS) -> np.ndarray:
    analysis = {"methods": ["lincoln"], "report_flights": hours}
    return riskengine.sfpof(case.replace(analysis=analysis))["sfhpof"].values[0]


def curve_free_prediction(hours: int, known: float) -> float:
    """The engine's value for 0.133, where failure is a threshold that gives `known` for 0.103.

    The part is too strong for any load, and fails on reaching a critical size. So the shape of
    the growth curve plays no part.
    """

    def chance(sigma: float, log_critical: float) -> float:
        strength = {"residual": [[0, 1e3], [1e3, 1e3]], "critical_crack": math.exp(log_critical)}
        growth = {"law": "exponential", "time": "hours", "rate": 3e-4}
        return float(_lincoln(study(sigma).replace(growth=growth, strength=strength), (hours,))[0])

    threshold = optimize.brentq(lambda x: math.log(chance(0.103, x) / known), -3.0, -0.5, xtol=1e-9)
    return chance(0.133, threshold)


def _draw(figures: Path) -> None:
    figure, (left, right) = new_figure(1, 2, size=(11.0, 4.8))
    hours = tuple(range(18_000, 25_001, 100))
    for colour, (sigma, published) in zip(COLOURS, PUBLISHED.items(), strict=False):
        left.semilogy(hours, _lincoln(study(sigma), hours), color=colour, label=f"sigma {sigma}")
        left.plot(HOURS, published, "o", color=colour, label=f"published, sigma {sigma}")
    for holes, style in ((396, "-"), (320, "--")):
        right.semilogy(hours, _lincoln(study(0.133, holes), hours), style, label=f"{holes} holes")
    for axes, title in ((left, "The two scatters (Fig. 13)"), (right, "Holes inspected (Fig. 14)")):
        for limit, level in ((1e-8, "B4"), (1e-6, "B3")):
            axes.axhline(limit, color=LIMIT_COLOUR, linewidth=0.8, linestyle=":")
            axes.text(hours[0], limit, level, color=LIMIT_COLOUR, va="bottom")
        axes.set(
            title=title, xlabel="Flight hours", ylabel="Probability of failure per flight hour"
        )
        axes.set_ylim(1e-13, 1e-4)
        axes.legend(frameon=False, loc="lower right")
    figure.suptitle("CP-140 with reconstructed curves: a calibration, not a validation")
    save_figure(figure, figures / "cp140.png")


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    for sigma, expected in EQUATION_6.items():
        case = study(sigma)
        mean = math.log(fit_eifs(case, **dict(case.eifs)).life.from_score(0.0))
        yield Comparison(f"Mean of ln TTCS, sigma {sigma}", "Liao Eq. 6", mean, expected, 5e-6)

    for hours, known, wanted in zip(HOURS, *PUBLISHED.values(), strict=True):
        value = curve_free_prediction(hours, known)
        what = f"Curve-free prediction, sigma 0.133, {hours:,} h"
        yield Comparison(what, "Liao section 3.6", value, wanted, 0.2 * wanted)
        first = special.ndtri(1 / 396)
        exact = special.ndtr(first + (special.ndtri(known) - first) * 0.103 / 0.133)
        yield Comparison(what, "closed form", value, exact, 1e-3 * exact)

    for sigma, published in PUBLISHED.items():
        for hours, value, wanted in zip(HOURS, _lincoln(study(sigma)), published, strict=True):
            what = f"CALIBRATION: factor from published, sigma {sigma}, {hours:,} h"
            yield Comparison(what, "Liao section 3.6", max(value / wanted, wanted / value), 1, 3)

    usual, fewer = _lincoln(study(0.133)), _lincoln(study(0.133, holes=320))
    verdicts = zip(HOURS, PUBLISHED[0.133], usual, fewer, ("B4 low", "B3 medium"), strict=True)
    for hours, published, value, varied, verdict in verdicts:
        chances = {"Published value": published, "CALIBRATION": value, "320 holes": varied}
        for name, chance in chances.items():
            found = classify(chance, aircraft="military", severity="B")
            agrees = f"{found.index} {found.risk}" == verdict
            what = f"{name} at {hours:,} h is {verdict} (1: yes)"
            yield Comparison(what, "Liao section 3.6", float(agrees), 1, 0)
        # The paper calls the effect insignificant, with no figure. That is read as a factor of 2.
        what = f"320 holes against 396, ratio at {hours:,} h"
        yield Comparison(what, "Liao Fig. 14", varied / value, 1.5, 0.5)
    _draw(figures)
