"""Seeded cases of the kind that engineers write: plausible numbers, with features mixed at random.

Each is scaled so that a rare large flaw lasts about as long as the analysis. Its risk then rises
far enough for a simulation to resolve it. `validation.random_cases` goes to the extremes instead.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

Section = dict[str, Any]

METHODS = ("lincoln", "prof-v3.0", "prof-v3.2", "freudenthal")
_HORIZONS = (120, 400, 1_500, 4_000, 8_000, 8_000, 20_000, 20_000, 60_000, 250_000)
# β at a hole, against the share of the critical size.
_HOLE = np.array([[0, 3.0], [0.03, 2.1], [0.1, 1.5], [0.3, 1.2], [0.6, 1.1], [1, 1.2]])


class Mix(NamedTuple):
    """A case, as the sections of its file, and the names of the features in it."""

    sections: Section
    features: list[str]


def _lognormal(median: float, sigma: float) -> Section:
    return {"distribution": "lognormal", "median": median, "sigma": sigma}


class _Dice:
    """The random choices for one case. It keeps the names of the features that come up."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.features: set[str] = set()

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def log_between(self, low: float, high: float) -> float:
        return low * (high / low) ** self.between(0, 1)

    def one_of(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def has(self, feature: str, chance: float) -> bool:
        if self.rng.random() >= chance:
            return False
        self.features.add(feature)
        return True


class _Structure:
    """One location's sizes, growth, loads and strength. Each call draws a section afresh."""

    def __init__(self, dice: _Dice, horizon: int, hours_per_flight: float) -> None:
        self.dice, self.hours_per_flight = dice, hours_per_flight
        self.critical = dice.log_between(0.4, 2.5)
        self.eifs, self.rare_flaw = self._initial_sizes()
        first_size, rows = dice.one_of(1e-4, 3e-4, 1e-3), dice.rng.integers(6, 16)
        self.sizes = np.geomspace(first_size, self.critical, rows)
        self.is_exponential = dice.has("exponential", 0.1)
        spans = np.ones(rows - 1)
        if not self.is_exponential:
            spans = self.sizes[1:] ** -dice.between(0, 0.55) * dice.rng.uniform(0.8, 1.25, rows - 1)
        self.ages = np.append(0, spans.cumsum())
        life = horizon * dice.between(0.75, 1.15)
        self.ages *= life / (self.ages[-1] - self._age(self.rare_flaw))
        self.usual_stress = dice.between(14, 26)
        self.stress_scale = self.usual_stress * dice.between(0.04, 0.1)

    def _initial_sizes(self) -> tuple[Section | float, float]:
        """Their distribution, and a size far out in its upper tail."""
        dice = self.dice
        median, sigma = dice.log_between(0.0005, 0.006), dice.between(0.4, 1.0)
        score = dice.between(1.2, 3.8)
        rare, usual = min(median * math.exp(sigma * score), 0.08), _lognormal(median, sigma)
        if dice.has("fixed-size", 0.12):
            size = dice.one_of(0.005, 0.01, 0.02, 0.05)
            return size, size
        if dice.has("weibull-size", 0.2):
            shape = dice.between(0.5, 1.6)
            scale = rare / float(-special.log_ndtr(-score)) ** (1 / shape)
            return {"distribution": "weibull", "shape": shape, "scale": scale}, rare
        if dice.has("table-size", 0.1):
            rows = [[0, 0], [rare / 8, 0.5], [rare / 3, 0.9], [rare, 0.995], [2.5 * rare, 1]]
            return {"distribution": "table", "table": rows}, rare
        if dice.has("rogue-flaw", 0.12):
            parts = [usual, dice.one_of(0.02, 0.05, _lognormal(0.02, 0.4))]
            return {"distribution": "mixture", "weights": [0.99, 0.01], "components": parts}, rare
        return usual, rare

    def _age(self, size: float) -> float:
        return float(np.interp(math.log(size), np.log(self.sizes), self.ages))

    def grown(self, size: float, flights: float) -> float:
        """About the size that a crack reaches in some flights."""
        return math.exp(np.interp(self._age(size) + flights, self.ages, np.log(self.sizes)))

    def growth(self, slower: float = 1.0) -> Section:
        dice, ages = self.dice, slower * self.ages
        if self.is_exponential:
            rate = math.log(self.sizes[-1] / self.sizes[0]) / ages[-1]
            return {"law": "exponential", "time": "flights", "rate": rate}
        unit, per_flight = dice.one_of(("flights", 1.0), ("hours", self.hours_per_flight))
        rows = np.column_stack((ages * per_flight, self.sizes))
        if dice.has("growth-from-zero", 0.5):
            rows = np.vstack(([0, 0], rows + np.array([rows[1, 0], 0])))
        style = dice.one_of("log", "log", "linear")
        return {"time": unit, "interpolation": style, "table": rows.tolist()}

    def max_stress(self, factor: float = 1.0) -> Section:
        dice, usual, scale = self.dice, factor * self.usual_stress, self.stress_scale
        per = dice.one_of("flight", "flight", "hour")
        if dice.has("fixed-stress", 0.1):
            return {"distribution": "fixed", "value": usual + 3 * scale}
        if dice.has("stress-table", 0.22):
            steps = np.array([-1, 0.5, 2, 4, 6, dice.between(7, 10)])
            chances = -np.expm1(-np.exp(-steps * (1 + 0.03 * abs(steps))))
            rows = np.column_stack((usual + scale * steps, chances)).tolist()
            beyond = {"cutoff": 1.1 * rows[-1][0]} if dice.has("cutoff", 0.3) else {}
            return {"distribution": "table", "table": rows, "per": per, **beyond}
        gumbel = {"distribution": "gumbel", "location": usual, "scale": scale, "per": per}
        if dice.has("cutoff", 0.3):
            gumbel["cutoff"] = usual + scale * dice.between(4, 10)
        return gumbel

    def strength(self, factor: float = 1.0) -> Section:
        dice, critical = self.dice, self.critical
        strength = self._fracture(factor)
        if dice.has("residual-strength", 0.2):
            top = factor * (self.usual_stress + self.stress_scale * dice.between(10, 22))
            shares = np.array([[0, 1], [0.1, 0.95], [0.4, 0.75], [1, dice.between(0.4, 0.65)]])
            strength = dice.one_of(strength, {}) | {"residual": (shares * [critical, top]).tolist()}
        if dice.has("net-section", 0.15):
            strength["net_section"] = {
                "yield_strength": self.usual_stress + self.stress_scale * dice.between(12, 25),
                "width": critical * dice.between(3, 6) + 0.25,
                "hole": 0.25,
            }
        return strength | {"critical_crack": critical}

    def _fracture(self, factor: float) -> Section:
        """A toughness and a K/σ at which a high load breaks a crack of about the critical size."""
        dice, rows = self.dice, _HOLE * [self.critical, 1.0]
        rows[:, 1] *= dice.rng.uniform(0.93, 1.07, len(rows))
        if dice.has("hump", 0.2):  # K peaks as the crack breaks into the next hole.
            at = self.critical * dice.between(0.36, 0.5)
            after = [at * dice.one_of(1.0, 1.03, 1.15), dice.between(0.8, 1.15)]
            hump = [[0.9 * at, 1.18], [at, dice.between(1.35, 2.25)], after]
            rows = np.vstack((rows[:4], hump, rows[4:]))
        high_load = factor * (self.usual_stress + 3 * self.stress_scale)
        mean = 1.15 * high_load * math.sqrt(math.pi * self.critical * dice.between(0.35, 1.4))
        spread = dice.between(0.03, 0.12)
        normal = {"distribution": "normal", "mean": mean, "sd": mean * spread}
        weibull = {"distribution": "weibull", "shape": 1.2 / spread, "scale": mean}
        toughness = dice.one_of(normal, normal, normal, _lognormal(mean, spread), weibull, mean)
        if dice.has("k-table", 0.3):
            rows[:, 1] *= np.sqrt(np.pi * rows[:, 0])
            return {"toughness": toughness, "geometry": rows.tolist()}
        return {"toughness": toughness, "beta": rows.tolist()}

    def repair_flaw(self) -> Section | float:
        dice = self.dice
        if dice.has("fixed-repair", 0.25):
            return dice.one_of(0.005, 0.01, 0.02)
        own = _lognormal(dice.log_between(0.001, 0.01), dice.between(0.4, 0.9))
        return dice.one_of(self.eifs, own)


def _time_factor(dice: _Dice) -> Section:
    if dice.between(0, 1) < 0.57:
        return _lognormal(1.0, dice.between(0.05, 0.3))
    return dice.one_of(
        {"distribution": "normal", "mean": 1.0, "sd": dice.between(0.05, 0.15)},
        {"distribution": "weibull", "shape": dice.between(5, 10), "scale": 1.05},
        {"distribution": "table", "table": [[0.7, 0], [1.0, 0.5], [1.2, 0.9], [1.6, 1]]},
    )


def _scatter(dice: _Dice) -> Section:
    keys = [key for key in ("growth", "usage") if dice.has(f"scatter.{key}", 0.22)]
    scatter: Section = {key: _time_factor(dice) for key in keys}
    if dice.has("scatter.stress", 0.14):
        spread = dice.between(0.02, 0.07)
        normal = {"distribution": "normal", "mean": 1.0, "sd": spread}
        scatter["stress"] = dice.one_of(normal, _lognormal(1.0, spread))
        scatter["stress_exponent"] = dice.between(2.5, 4)
    return scatter


def _pod(dice: _Dice) -> Section:
    median = dice.log_between(0.02, 0.2)
    ends = dice.one_of({}, {}, {"maximum": dice.between(0.9, 0.99)}, {"smallest": 0.3 * median})
    if dice.between(0, 1) < 0.57:
        return _lognormal(median, dice.between(0.25, 0.9)) | ends
    rows = [[median / 2, 0], [median, 0.5], [2 * median, 0.9], [4 * median, 0.98]]
    return dice.one_of(
        {"distribution": "log-logistic", "median": median, "scale": dice.between(0.15, 0.5)} | ends,
        {"distribution": "exponential", "rate": 1 / median} | ends,
        {"distribution": "table", "table": rows},
    )


def _findings(structure: _Structure, today: int, has_random_speed: bool) -> list[Section]:
    """Up to three past inspections. From one of them on, a crack may have been measured."""
    dice = structure.dice
    shares = dice.rng.choice([0.4, 0.6, 0.8, 0.9, 1.0], dice.rng.integers(1, 4), replace=False)
    findings: list[Section] = [{"flights": int(today * share)} for share in sorted(shares)]
    has_random_size = isinstance(structure.eifs, dict)
    if not ((has_random_size or has_random_speed) and dice.has("measured-crack", 0.55)):
        return findings
    flaw = structure.rare_flaw * (dice.between(0.45, 1.0) if has_random_size else 1.0)
    for finding in findings[dice.rng.integers(len(findings)) :]:
        size = structure.grown(flaw, finding["flights"]) * dice.between(0.95, 1.05)
        error = dice.between(0.08, 0.25)
        finding |= {"size": size} | dice.one_of(
            {"sizing_sd": size * error}, {"sizing_sigma": error}
        )
        if dice.has("past-repair", 0.45):
            finding["repair"] = structure.repair_flaw()
            break
    return findings


def _inspection(structure: _Structure, today: int, horizon: int) -> Section:
    dice = structure.dice
    first = int(today + (horizon - today) * dice.between(0.15, 0.55))
    interval = max((horizon - first) // dice.one_of(1, 2, 3, 4, 6, 10, 20), 2)
    return {
        "flights": list(range(first, horizon, interval)),
        "pod": _pod(dice),
        "probability": dice.one_of(1.0, 0.95, 0.9, 0.7),
        "false_call": dice.between(0.005, 0.05) if dice.has("false-calls", 0.12) else 0.0,
        "repair": structure.repair_flaw(),
    }


def _inspections(structure: _Structure, today: int, horizon: int, shared: Section) -> Section:
    """The sections `inspection` and `repair_type`. Every kind of inspection gets `shared`."""
    dice = structure.dice
    count = 2 if dice.has("two-kinds", 0.2) else 1
    kinds = [_inspection(structure, today, horizon) | shared for _ in range(count)]
    if not dice.has("repair-types", 0.2):
        return {"inspection": kinds}
    kinds[0]["repair"] = [{"up_to": dice.log_between(0.04, 0.2), "type": "ream"}, {"type": "patch"}]
    ream = dice.one_of({}, {"repair": [{"type": "patch"}]})
    patch = dice.one_of(
        {},
        {"growth": structure.growth(dice.between(0.6, 2))},
        {"strength": structure.strength(dice.between(0.9, 1.2))},
    )
    types = [
        {"name": name, "size": structure.repair_flaw(), **own}
        for name, own in (("ream", ream), ("patch", patch))
    ]
    return {"inspection": kinds, "repair_type": types}


def _modification(structure: _Structure, flight: int) -> Section:
    dice = structure.dice
    changes = {
        "size": structure.repair_flaw,
        "growth_factor": lambda: dice.between(0.3, 1.5),
        "stress_factor": lambda: dice.between(0.8, 1.15),
        "growth": lambda: structure.growth(dice.between(0.7, 2.5)),
        "strength": lambda: structure.strength(dice.between(0.9, 1.25)),
        "max_stress": lambda: structure.max_stress(dice.between(0.85, 1.1)),
    }
    keys = dice.rng.choice(list(changes), dice.one_of(1, 1, 2), replace=False).tolist()
    dice.features.update(f"modification.{key}" for key in keys)
    return {"flights": flight} | {key: changes[key]() for key in keys}


def _past_modification(structure: _Structure, history: Section) -> Section:
    """Cold work before the last finding. The measured cracks are made smaller to suit it."""
    dice, findings = structure.dice, history["inspection"]
    flight, factor = int(findings[-1]["flights"] * dice.between(0.3, 0.9)), dice.between(0.4, 0.9)
    for finding in findings:
        if "size" in finding and finding["flights"] > flight:
            lost = (1 - factor) * (finding["flights"] - flight)
            finding["size"] = structure.grown(finding["size"], -lost)
    return {"flights": flight, "growth_factor": factor}


def _report_flights(dice: _Dice, sections: Section, today: int, horizon: int) -> list[int]:
    """Some flights ahead, and those on which the risk has just jumped."""
    flights = {int(today + (horizon - today) * share) for share in (0.35, 0.6, 0.8, 1.0)}
    flights |= {change["flights"] + 1 for change in sections.get("modification", ())}
    if today:
        flights.add(today + 1)
    for kind in sections.get("inspection", ())[:1]:
        inspected = dice.one_of(*kind["flights"])
        flights |= {inspected, inspected + 1}
    return sorted(flight for flight in flights if flight > today)


def ordinary_mix(seed: int) -> Mix:
    """The case that a seed gives."""
    dice, today = _Dice(seed), 0
    horizon, hours_per_flight = dice.one_of(*_HORIZONS), dice.one_of(0.75, 1.0, 1.5, 2.0, 4.0, 8.0)
    structure, scatter = _Structure(dice, horizon, hours_per_flight), _scatter(dice)
    sections: Section = {
        "units": {"length": "in", "stress": "ksi"},
        "usage": {"hours_per_flight": hours_per_flight},
        "eifs": structure.eifs,
        "growth": structure.growth(),
        "max_stress": structure.max_stress(),
        "strength": structure.strength(),
        "scatter": scatter or None,
    }
    misses = {"correlation": dice.between(0.2, 0.8)} if dice.has("correlation", 0.18) else {}
    if dice.has("history", 0.28):
        today = int(horizon * dice.between(0.35, 0.6))
        findings = _findings(structure, today, bool({"growth", "usage"} & scatter.keys()))
        pod = _lognormal(dice.log_between(0.02, 0.1), dice.between(0.4, 0.8))
        sections["history"] = {"flights": today, "pod": pod, "inspection": findings, **misses}
    if dice.has("inspections", 0.85):
        sections |= _inspections(structure, today, horizon, misses)
    if dice.has("modification", 0.3):
        shares = dice.rng.uniform(0.1, 0.8, dice.one_of(1, 1, 1, 2))
        flights = sorted({int(today + (horizon - today) * share) for share in shares})
        sections["modification"] = [_modification(structure, flight) for flight in flights]
    if today and dice.has("past-modification", 0.3):
        past = _past_modification(structure, sections["history"])
        sections["modification"] = [past, *sections.get("modification", ())]
    flights = _report_flights(dice, sections, today, horizon)
    sections["analysis"] = {"methods": METHODS, "report_flights": flights}
    return Mix(sections, [*sorted(dice.features), f"{horizon}-flights"])
