"""Scales that turn a probability into a named level.

Each has its own *exposure*, the amount of flying that its probabilities are for: the RARM's is one
flight hour, the USAF's is one flight, and MIL-STD-882D's is the whole life. The RARM's levels
are those of Liao, Bombardier and Renaud (ICAS 2012), Fig. 4. See docs/how-to/classification.md.
"""

from __future__ import annotations

import numbers
from dataclasses import dataclass

from riskengine.core.errors import InputError
from riskengine.core.text import quoted

# A value that rounding has put just under a boundary is still on it.
_ON_BOUNDARY = 1 - 1e-12

SEVERITIES = {
    "A": "catastrophic",
    "B": "hazardous",
    "C": "major",
    "D": "minor",
    "E": "negligible",
}


@dataclass(frozen=True)
class Scheme:
    """One scale of probability."""

    name: str
    exposure: str
    """What its probabilities are for, in words such as "per flight hour"."""
    levels: tuple[str, ...]
    """The names of its levels, worst first."""
    boundaries: tuple[float, ...]
    """The lowest probability in each level. The last level starts at 0, and is not listed."""

    @property
    def thresholds(self) -> tuple[float, ...]:
        """The least value that counts as on each boundary."""
        return tuple(boundary * _ON_BOUNDARY for boundary in self.boundaries)

    def level(self, probability: float) -> int:
        """The level, from 1 (the worst). A value on a boundary takes the worse level."""
        is_number = isinstance(probability, numbers.Real) and not isinstance(probability, bool)
        if not (is_number and 0 <= probability <= 1):
            problem = f"{probability!r} is not a probability {self.exposure}"
            raise InputError(problem, "give a number from 0 to 1")
        for level, threshold in enumerate(self.thresholds, start=1):
            if probability >= threshold:
                return level
        return len(self.levels)

    def band(self, probability: float) -> str:
        """The name of the level."""
        return self.levels[self.level(probability) - 1]


RARM_LEVELS = (
    "frequent",
    "reasonably probable",
    "remote",
    "extremely remote",
    "extremely improbable",
)
# Liao Fig. 4. It leaves 1e-3 to 1e-2 unassigned for ejection seats; that is taken as frequent.
RARM = {
    aircraft: Scheme("RARM", "per flight hour", RARM_LEVELS, boundaries)
    for aircraft, boundaries in {
        "passenger": (1e-3, 1e-5, 1e-7, 1e-9),
        "military": (1e-3, 1e-5, 1e-6, 1e-8),
        "ejection-seat": (1e-3, 1e-4, 1e-5, 1e-7),
        "uav": (1e-2, 1e-3, 1e-5, 1e-6),
    }.items()
}
USAF = Scheme("USAF", "per flight", ("unacceptable", "limit exposure", "adequate"), (1e-5, 1e-7))
MIL_STD_882D = Scheme(
    "MIL-STD-882D",
    "over the life",
    ("frequent", "probable", "occasional", "remote", "improbable"),
    (1e-1, 1e-2, 1e-3, 1e-6),
)


def aircraft_class(aircraft: str) -> str:
    """A class of aircraft, once it is known to be one that the RARM has levels for."""
    if not isinstance(aircraft, str) or aircraft not in RARM:
        fix = f"use one of {', '.join(RARM)}"
        raise InputError(f"{quoted(aircraft)} is not an aircraft class", fix, "aircraft")
    return aircraft


def rarm_scheme(aircraft: str) -> Scheme:
    """The RARM probability levels of an aircraft class."""
    return RARM[aircraft_class(aircraft)]


def severity_letter(severity: str) -> str:
    """A severity's letter, given that letter or its name in capitals or not."""
    for letter, name in SEVERITIES.items():
        if str(severity).strip().lower() in (letter.lower(), name):
            return letter
    fix = "use a letter from A (catastrophic) to E (negligible)"
    raise InputError(f"{quoted(severity)} is not a hazard severity", fix, "severity")
