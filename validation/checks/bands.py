"""How often 90% confidence bands hold the true risk, over simulated fleets.

Each bound should miss 5% of the time. The tolerance is three standard errors of the simulation,
plus 2 points where the method is only approximate.
"""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import optimize

from riskengine import Case, InputError, sfpof
from riskengine.decision import confidence_bands
from riskengine.decision.sensitivity.life_draws import life_draws, life_of
from riskengine.model.sizes.ttcs import Ttcs
from riskengine.report.plots.beliefs import plot_bands
from riskengine.report.plots.style import save_figure
from validation.decision_cases import RATE, short_case
from validation.reference import Comparison

LOCATION, SPREAD, CRACK, FLIGHT = math.log(700), 0.15, 0.05, 900
Fleet = Callable[[np.random.Generator, str], dict]


def case_with(eifs: dict) -> Case:
    """The short case, uninspected, with these keys in a TTCS `[eifs]`."""
    return short_case(
        eifs={"distribution": "ttcs", "time": "flights", "crack": CRACK, **eifs},
        analysis={"methods": ["lincoln"], "report_flights": [FLIGHT]},
        inspection=[],
    )


def risk(kind: str, location: float, spread: float) -> float:
    """SFPOF at `FLIGHT` for a known life."""
    like = Ttcs(time="flights", crack=CRACK, findings=[(1, CRACK)], fit=kind)
    return sfpof(case_with({"life": life_of(like, location, spread)}))["sfpof"].item()


def _lives(rng: np.random.Generator, kind: str, count: int) -> np.ndarray:
    scores = rng.standard_normal(count) if kind == "lognormal" else -rng.gumbel(size=count)
    return np.exp(LOCATION + SPREAD * scores)


def torn_down(count: int) -> Fleet:
    """Every part is run until it cracks."""
    return lambda rng, kind: {
        "fit": kind,
        "findings": [(t, CRACK) for t in _lives(rng, kind, count)],
    }


def inspected(count: int, oldest: float) -> Fleet:
    """Parts of three ages are inspected once, and each crack of the common size is measured."""

    def fleet(rng: np.random.Generator, kind: str) -> dict:
        rows = []
        for age in (0.8 * oldest, 0.9 * oldest, oldest):
            lives = _lives(rng, kind, count // 3)
            rows += [(age, CRACK * math.exp(RATE * (age - t)), 1) for t in lives[lives < age]]
            rows.append((age, 0.0, int(np.sum(lives >= age))))
        return {"fit": kind, "findings": [row for row in rows if row[2]]}

    return fleet


def first_crack(count: int) -> Fleet:
    """The first crack among many holes, with the scatter known: Liao's case."""
    return lambda rng, kind: {
        "anchor": {"at": _lives(rng, kind, count).min(), "inspected": count},
        "sigma": SPREAD,
    }


def counted(count: int, age: float) -> Fleet:
    """The number of cracks at an age fixed beforehand, with the scatter known."""
    return lambda rng, kind: {
        "anchor": {
            "at": age,
            "inspected": count,
            "cracked": int(np.sum(_lives(rng, kind, count) < age)),
        },
        "sigma": SPREAD,
    }


def equal_risk_line(kind: str) -> Callable[[np.ndarray], np.ndarray]:
    """For each spread, the location that gives the true risk. A longer life gives less."""
    true = math.log(risk(kind, LOCATION, SPREAD))
    spreads = np.geomspace(0.01, 0.5, 25)

    def excess(location: float, spread: float) -> float:
        return math.log(max(risk(kind, location, spread), 1e-300)) - true

    reach = 3 if kind == "lognormal" else 6
    line = [
        optimize.brentq(excess, LOCATION - 1, LOCATION + 0.3 + reach * spread, (spread,), 1e-4)
        for spread in spreads
    ]
    # Beyond the last spread, the line runs straight on.
    far = line[-1] + (line[-1] - line[-2]) / (spreads[-1] - spreads[-2]) * (5 - spreads[-1])
    return lambda spread: np.interp(spread, [*spreads, 5], [*line, far])


def misses(
    fleet: Fleet, kind: str, line: Callable, fleets: int, draws: int = 500
) -> tuple[float, float, int]:
    """The shares of fleets whose upper and lower bound miss, and how many could be fitted.

    A draw's risk is above the truth if it lies below `line`, so no draw needs solving.
    """
    rng, curve, ranks = np.random.default_rng(5), short_case().original_part().curve, []
    for _ in range(fleets):
        try:
            ttcs = Ttcs(time="flights", crack=CRACK, **fleet(rng, kind))
            locations, spreads = life_draws(ttcs, curve, 2.0, draws)
        except InputError:  # Too few cracks: there is no fit, and so no band.
            continue
        ranks.append(np.mean(locations < line(spreads)))
    above = np.array(ranks)
    low, high = (np.mean(np.sign(0.05 - share.round(9)) + 1) / 2 for share in (above, 1 - above))
    return float(low), float(high), above.size


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    lines = {kind: equal_risk_line(kind) for kind in ("lognormal", "weibull")}
    studies = (
        ("5 lives, all cracked", torn_down(5), "lognormal", 0.0),
        ("5 lives, all cracked", torn_down(5), "weibull", 0.0),
        ("60 holes, about 12 cracks", inspected(60, 670), "lognormal", 0.02),
        ("300 holes, about 5 cracks", inspected(300, 550), "lognormal", 0.02),
        ("60 holes, about 7 cracks", inspected(60, 560), "weibull", 0.02),
        ("30 holes, about 18 cracks", inspected(30, 790), "weibull", 0.02),
        ("first crack of 396", first_crack(396), "lognormal", None),
        ("count of cracks in 396", counted(396, 510), "lognormal", None),
    )
    for name, fleet, kind, allowed in studies:
        upper, lower, count = misses(fleet, kind, lines[kind], 1000)
        noise = 3 * math.sqrt(0.05 * 0.95 / count)
        # An anchor's bounds promise only to miss no more than 5% of the time.
        aim, tolerance = (0.0, 0.05 + noise) if allowed is None else (0.05, noise + allowed)
        for what, share in (("truth above the band", upper), ("truth below the band", lower)):
            yield Comparison(f"{name}, {kind}: {what}", f"{count} fleets", share, aim, tolerance)

    rng, true, held = np.random.default_rng(6), risk("lognormal", LOCATION, SPREAD), []
    for _ in range(100):
        case = case_with(inspected(60, 670)(rng, "lognormal"))
        lower, upper = confidence_bands(case, draws=100)["sfpof_band"].values.ravel()
        held.append(lower <= true <= upper)
    what = "60 holes, every draw solved: truth inside the band"
    yield Comparison(what, "100 fleets", float(np.mean(held)), 0.9, 0.09)
    whole = case.replace(analysis={"methods": ["lincoln"], "flights": FLIGHT, "step": 20})
    save_figure(plot_bands(confidence_bands(whole)), figures / "bands.png")
