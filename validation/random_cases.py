"""Seeded random cases that span what the engine accepts, for tests and error studies."""

from __future__ import annotations

import math

import numpy as np

from riskengine import Case


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _size(rng: np.random.Generator, points: bool, nested: bool = False) -> dict:
    median = _log_uniform(rng, 3e-4, 1e-2)
    match rng.integers(3 + (not nested) + points):
        case 0:
            return {
                "distribution": "lognormal",
                "median": median,
                "sigma": _log_uniform(rng, 0.15, 2.2),
            }
        case 1:
            return {"distribution": "weibull", "scale": median, "shape": _log_uniform(rng, 0.35, 4)}
        case 2:
            sizes = median * np.cumprod(rng.uniform(1.3, 3, 6)) / 4
            above = [1, *np.cumprod(rng.uniform(0.01, 0.7, 4)), 0]
            return {
                "distribution": "table",
                "probability": "exceedance",
                "interpolation": str(rng.choice(["linear", "log"])),
                "table": np.column_stack((sizes, above)),
            }
        case 3 if not nested:
            rare = _log_uniform(rng, 1e-5, 0.5)
            parts = [_size(rng, points, nested=True) for _ in range(2)]
            return {"distribution": "mixture", "weights": [1 - rare, rare], "components": parts}
    return {"distribution": "fixed", "value": median}


def _growth(rng: np.random.Generator, life: float, critical: float, still: bool) -> dict:
    if rng.random() < 0.2:
        rate = 0.0 if still and rng.random() < 0.4 else math.log(critical / 1e-3) / life
        return {"law": "exponential", "rate": rate, "time": "flights"}
    rows = rng.integers(4, 30)
    sizes = np.geomspace(_log_uniform(rng, 1e-4, 3e-3), critical, rows)
    spans = rng.uniform(0.6, 1.4, rows) * sizes ** -rng.uniform(0, 0.6)
    times = np.cumsum(spans) - spans[0]
    if rng.random() < 0.4:
        sizes[0] = 0.0
    table = np.column_stack((times * life / times[-1], sizes))
    return {"table": table, "time": "flights", "interpolation": str(rng.choice(["linear", "log"]))}


def _strength(rng: np.random.Generator, critical: float) -> dict:
    strength: dict = {"critical_crack": critical}
    sizes = np.append(0, np.geomspace(0.01, critical, rng.integers(3, 12)))
    if rng.random() < 0.7:
        mean, spread = rng.uniform(30, 70), _log_uniform(rng, 0.02, 0.12)
        strength["toughness"] = [
            mean,
            {"distribution": "normal", "mean": mean, "sd": mean * spread},
            {"distribution": "lognormal", "median": mean, "sigma": spread},
            {"distribution": "weibull", "scale": mean, "shape": 1.5 / spread},
        ][rng.integers(4)]
        beta = rng.uniform(1, 1.6, sizes.size)
        strength |= [
            {"beta": beta[0]},
            {"beta": np.column_stack((sizes, beta))},
            {"geometry": np.column_stack((sizes, beta * np.sqrt(np.pi * sizes)))},
        ][rng.integers(3)]
    if "toughness" not in strength or rng.random() < 0.25:
        if rng.random() < 0.6:
            sizes[-2] = sizes[-3]
        falling = np.sort(rng.uniform(15, 60, sizes.size))[::-1]
        falling[:2] = 75, 68
        strength["residual"] = np.column_stack((sizes, falling))
    if rng.random() < 0.15:
        strength["net_section"] = {"yield_strength": 70, "width": critical * rng.uniform(1, 4)}
    return strength


def _stress(rng: np.random.Generator) -> dict:
    location, scale = rng.uniform(14, 24), _log_uniform(rng, 0.25, 2)
    per = str(rng.choice(["flight", "hour"]))
    if rng.random() < 0.8:
        cutoff = {"cutoff": location + scale * rng.uniform(5, 20)} if rng.random() < 0.15 else {}
        return {
            "distribution": "gumbel",
            "location": location,
            "scale": scale,
            "per": per,
            **cutoff,
        }
    steps = np.cumsum(rng.uniform(1, 4, (5, 2)), axis=0)
    table = np.column_stack((location + scale * steps[:, 0], np.exp(-steps[:, 1])))
    return {"distribution": "table", "table": table, "per": per}


def _inspection(rng: np.random.Generator, horizon: int, points: bool) -> dict:
    median, spread = _log_uniform(rng, 0.015, 0.2), _log_uniform(rng, 0.15, 1.2)
    pod = [
        {"distribution": "lognormal", "median": median, "sigma": spread},
        {"distribution": "lognormal", "median": median, "sigma": spread, "smallest": median / 3},
        {"distribution": "log-logistic", "median": median, "scale": spread / 2},
        {
            "distribution": "exponential",
            "rate": 1 / median,
            "smallest": median / 2,
            "maximum": 0.97,
        },
        {"distribution": "table", "table": [[median / 2, 0.2], [median, 0.6], [3 * median, 0.999]]},
    ][rng.integers(5)]
    return {
        "flights": np.unique(
            rng.integers(max(horizon // 5, 1), horizon, rng.integers(1, 9))
        ).tolist(),
        "pod": pod,
        "probability": float(rng.choice([1.0, 0.9])),
        "repair": _size(rng, points),
    }


def random_case(seed: int, lives: tuple[float, float] = (100, 3e5), smooth: bool = False) -> Case:
    """A valid case whose growth curve lasts a number of flights within `lives`.

    A `smooth` case has no point masses and no zero growth, so that the naive product takes it.
    """
    rng = np.random.default_rng(seed)
    life, critical = _log_uniform(rng, *lives), rng.uniform(0.3, 2.5)
    horizon = int(life * rng.uniform(0.3, 1.1))
    inspections = [_inspection(rng, horizon, not smooth) for _ in range(rng.integers(3))]
    after = [
        flight + later for kind in inspections for flight in kind["flights"] for later in (0, 1)
    ]
    return Case(
        units={"length": "in", "stress": "ksi"},
        usage={"hours_per_flight": _log_uniform(rng, 0.7, 8)},
        analysis={
            "report_flights": [1, 2, horizon, *rng.integers(1, horizon, 10).tolist(), *after]
        },
        eifs=_size(rng, not smooth),
        growth=_growth(rng, life, critical, not smooth),
        max_stress=_stress(rng),
        strength=_strength(rng, critical),
        inspection=inspections,
    )
