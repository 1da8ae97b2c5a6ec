"""What a fleet is: the inputs of sections 1.1 and 1.2 of SAIFE (report FAA-RD-78-29, Volume II).

Units are flight hours, inches, square inches, g and dollars. Shares are fractions, not per cent.
"""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, StrictInt, field_validator, model_validator

from riskengine.core import hooks
from riskengine.core.errors import InputError
from riskengine.model.base import (
    Array,
    Count,
    NonNegative,
    Number,
    Positive,
    Probability,
    Record,
    or_scipy,
)
from riskengine.model.distributions import Weibull
from riskengine.model.pod import ExponentialPod, Pod, TabulatedPod
from riskengine.model.table import HasUnits, is_frame

MOST_AIRCRAFT = 10_000
MOST_ELEMENT_TYPES = 5_000
MOST_OF_A_TYPE = 10_000
MOST_REPLICATIONS = 10_000
MOST_PROGRAMMES = 20
MOST_POD_ROWS = 500
MOST_CHECKS_IN_A_LIFE = 100_000
MOST_DEFECTS_IN_A_LIFE = 100
LONGEST_PRODUCTION = 20  # service lives
MOST_RESULTS = 200_000  # programmes × replications × element types
MOST_PART_LIVES = 10**10  # programmes × replications × elements × aircraft

Name = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")]
Hours = Annotated[NonNegative, Field(le=1e7)]
Interval = Annotated[Number, Field(ge=0.1, le=1e7)]
Life = Annotated[Number, Field(ge=1, le=1e12)]
Length = Annotated[Number, Field(ge=1e-6, le=1e4)]
Growth = Annotated[Number, Field(ge=1e-12, le=1e3)]
Dollars = Annotated[NonNegative, Field(le=1e15)]
Loss = Annotated[NonNegative, Field(lt=1)]
Shortening = Annotated[Positive, Field(le=1)]
Level = Literal["A", "B", "C", "D", "none"]


class Element(Record):
    """A type of element, of which each aircraft has `count`. See docs/reference/saife-inputs.md."""

    name: Name
    count: Annotated[Count, Field(le=MOST_OF_A_TYPE)] = 1
    predicted_life: Life
    actual_life: Life | None = None
    slow_growth: Growth
    fast_growth: Growth
    critical_crack: Length
    fail_safe_crack: Length
    failure_crack: Length
    production_defect: Probability
    damage_rate: NonNegative
    corrosion_rate: NonNegative
    second_corrosion_rate: NonNegative | None = None
    second_corrosion_after: Hours | None = None
    corrosion_resistance: Annotated[Count, Field(le=4)]
    corrosion_in_concentration: Probability
    crack_internal: Probability
    corrosion_internal: Probability
    internal_level: Level
    external_level: Level
    test_factor: Shortening
    shorten_factor: Shortening
    extend_factor: Annotated[Number, Field(ge=1, le=10)]
    repair_cost_a: Dollars
    repair_cost_b: Dollars
    repair_cost_c: Dollars
    repair_cost_d: Dollars
    repair_cost_special: Dollars
    lead_time: Hours
    modification_tested: StrictBool
    tooling_cost: Dollars
    installation_cost: Dollars
    additional_tooling_cost: Dollars | None = None
    additional_installation_cost: Dollars | None = None
    notes: Annotated[str, Field(max_length=2000)] = ""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.fail_safe_crack >= self.failure_crack:
            raise InputError("is not below failure_crack", "give a shorter one", "fail_safe_crack")
        if self.critical_crack > self.failure_crack:
            raise InputError("is above failure_crack", "give a shorter one", "critical_crack")
        if self.fast_growth < self.slow_growth:
            raise InputError("is below slow_growth", "give at least that rate", "fast_growth")
        _both_or_neither(self, "second_corrosion_rate", "second_corrosion_after")
        return self


def _both_or_neither(record: Record, *pair: str) -> None:
    for given, other in (pair, pair[::-1]):
        if getattr(record, given) is not None and getattr(record, other) is None:
            raise InputError("is missing", f"give it, or leave out {given}", other)


class Production(Record):
    """Deliveries: from `start`, every `interval`; `second_after` later, every `second_interval`."""

    start: Hours = 0.0
    interval: Hours
    second_interval: Hours | None = None
    second_after: Hours | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        _both_or_neither(self, "second_interval", "second_after")
        return self

    def deliveries(self, aircraft: int) -> Array:
        """When each aircraft enters service, in hours from the start of the simulation."""
        times = self.interval * np.arange(aircraft, dtype=np.float64)
        if self.second_after is not None and self.second_interval is not None:
            change = int(np.searchsorted(times, self.second_after))
            if change < aircraft:
                times[change:] = times[change] + self.second_interval * np.arange(aircraft - change)
        return self.start + times


class FatigueTest(Record):
    """The full-scale test, which has to last `goal` service lives (block 2).

    After it fails, an aircraft is inspected more closely from `closer_at` of the test's life.
    """

    start: Hours = 0.0
    acceleration: Annotated[Number, Field(ge=1e-3, le=1e6)]
    closer_at: Probability
    goal: Annotated[Number, Field(ge=1, le=100)] = 2.0


class Fatigue(Record):
    """Scatter in life: `scatter` is the SD of log10 life (Eq. 5).

    `ratio_mean` and `ratio_sd` describe actual over predicted average life (Eq. 1).
    """

    scatter: Annotated[NonNegative, Field(le=0.5)] = 0.2
    ratio_mean: Annotated[Number, Field(ge=0.01, le=100)] = 0.841
    ratio_sd: Annotated[NonNegative, Field(le=100)] = 0.695
    cracks: Annotated[Count, Field(le=3)] = 3
    production_defect_life: Annotated[Weibull | None, or_scipy({"weibull": Weibull})] = None


class CorrosionGrowth(Record):
    """Nominal growth in in²/h (Eq. 24), and the shares of life lost (sections 3.6 and 3.7)."""

    area_rate: Growth = 2.0e-3
    life_loss_in_concentration: Loss = 0.4
    life_loss_elsewhere: Loss = 0.2


class Loads(Record):
    """Loads above S g come `exceedances`·exp(`slope`·S) times an hour (Eq. 25's A and b).

    `ultimate` and `fail_safe` are the strengths, in g, with no crack and at the fail-safe length.
    """

    exceedances: Annotated[Number, Field(ge=1e-30, le=1e60)]
    slope: Annotated[Number, Field(ge=-50, le=-1e-3)]
    ultimate: Annotated[Number, Field(gt=1, le=12)]
    fail_safe: Annotated[Number, Field(gt=1)]

    @model_validator(mode="after")
    def _strength_falls(self) -> Self:
        if self.fail_safe >= self.ultimate:
            raise InputError("is not below ultimate", "give a lower strength", "fail_safe")
        return self


class Intervals(Record):
    """The first intervals between checks, in flight hours."""

    A: Interval
    B: Interval
    C: Interval
    D: Interval

    @model_validator(mode="after")
    def _rise(self) -> Self:
        for lower, higher in ("AB", "BC", "CD"):
            if getattr(self, higher) < getattr(self, lower):
                raise InputError(f"is shorter than {lower}", "make them rise from A to D", higher)
        return self


class CheckCosts(Record):
    """The cost of checking one element on one aircraft. `special` defaults to D's."""

    A: Dollars
    B: Dollars
    C: Dollars
    D: Dollars
    special: Dollars | None = None


class Pods(Record):
    """POD curves that replace the report's (Eqs. 38 to 47)."""

    A: Pod | None = None
    B: Pod | None = None
    C: Pod | None = None
    D: Pod | None = None
    special: Pod | None = None

    @field_validator("*")
    @classmethod
    def _is_short(cls, curve: Any) -> Any:
        if isinstance(curve, TabulatedPod) and curve.table.x.size > MOST_POD_ROWS:
            raise InputError(f"has more than {MOST_POD_ROWS} rows", "thin it", "table")
        return curve


# Eqs. 38 to 47: the maximum, the rate, and the smallest crack and corroded area that are found.
_REPORT_PODS = {
    "A": (0.273, 0.312, 0.551, 0.996),
    "B": (0.462, 0.513, 0.410, 0.635),
    "C": (0.643, 0.686, 0.266, 0.565),
    "D": (0.990, 0.725, 0.144, 0.351),
    "special": (0.999, 0.971, 0.102, 0.180),
}


class Programme(Record):
    """An inspection programme. `sampling` is the share of aircraft that get the D-level tasks."""

    name: Name = "baseline"
    intervals: Intervals
    costs: CheckCosts
    sampling: Probability = 1.0
    emerges_at: Annotated[NonNegative, Field(le=10)]
    extension: StrictBool = True
    high_time_aircraft: Annotated[Count, Field(le=MOST_AIRCRAFT)] = 10
    large_crack_loss: Annotated[Positive, Field(le=1e6)] = 0.5
    fleet_loss: Annotated[Positive, Field(le=1e6)] = 0.2
    crack_pod: Pods | None = None
    corrosion_pod: Pods | None = None

    def pod(self, defect: Literal["crack", "corrosion"], level: str) -> Pod:
        """The POD curve of a level: "A" to "D", or "special"."""
        maximum, rate, crack, area = _REPORT_PODS[level]
        given = getattr(self.crack_pod if defect == "crack" else self.corrosion_pod, level, None)
        smallest = crack if defect == "crack" else area
        return given or ExponentialPod(maximum=maximum, rate=rate, smallest=smallest)


class Simulation(Record):
    """How to run. `log` names the element whose events are kept, as NAME or NAME:NUMBER."""

    seed: Annotated[StrictInt, Field(ge=0, lt=2**63)] = 0
    replications: Annotated[Count, Field(le=MOST_REPLICATIONS)] = 20
    log: Annotated[str, Field(max_length=200)] | None = None


def _laid_over(base: Any, changes: Any) -> Any:
    """An alternative programme, with what it leaves out taken from `base`."""
    base = base.to_dict() if isinstance(base, Record) else base
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    merged = {**{key: value for key, value in base.items() if key != "name"}, **changes}
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            merged[key] = {**base[key], **value}
    return merged


class Fleet(HasUnits):
    """A fleet, its structure and its inspection programmes.

    `elements` may be a DataFrame. They and `alternatives` may be dictionaries, and an alternative
    then gives only what differs from `inspection`.
    `illustrative` names inputs that are not data; results warn of them.
    """

    title: Annotated[str, Field(max_length=500)] = ""
    aircraft_type: Annotated[str, Field(max_length=100)] = ""
    aircraft: Annotated[Count, Field(le=MOST_AIRCRAFT)]
    service_life: Annotated[Number, Field(ge=1, le=1e6)]
    illustrative: tuple[Name, ...] = Field((), max_length=100)
    production: Production
    fatigue_test: FatigueTest | None = None
    fatigue: Fatigue = Field(default_factory=Fatigue)
    corrosion: CorrosionGrowth = Field(default_factory=CorrosionGrowth)
    loads: Loads
    inspection: Programme
    alternatives: tuple[Programme, ...] = Field((), max_length=MOST_PROGRAMMES - 1)
    simulation: Simulation = Field(default_factory=Simulation)
    elements: tuple[Element, ...] = Field(min_length=1, max_length=MOST_ELEMENT_TYPES)

    @classmethod
    def table_units(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        """A DataFrame among the POD tables is converted to inches."""
        return {"length": "in"}

    @property
    def programmes(self) -> tuple[Programme, ...]:
        """The baseline, then the alternatives."""
        return (self.inspection, *self.alternatives)

    def to_dict(self) -> dict[str, Any]:
        """Return the nested dictionaries that `from_dict` takes, with the elements inline."""
        # None is kept: an alternative that left a key out would inherit the baseline's.
        return self.model_dump(mode="json")

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and isinstance(data.get("alternatives"), list | tuple):
            for number, other in enumerate(data["alternatives"], 1):
                if isinstance(other, Mapping) and "name" not in other:
                    raise InputError("is missing", "add name", f"alternatives[{number}].name")
            full = [_laid_over(data.get("inspection"), other) for other in data["alternatives"]]
            return {**data, "alternatives": full}
        return data

    @field_validator("elements", mode="before")
    @classmethod
    def _name_the_faulty_element(cls, given: Any) -> Any:
        if is_frame(given) and hooks.read_elements is not None:
            return hooks.read_elements(given)
        if not isinstance(given, list | tuple) or len(given) > MOST_ELEMENT_TYPES:
            return given
        return [element_from(item) if isinstance(item, Mapping) else item for item in given]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _require_unique([element.name for element in self.elements], "elements")
        _require_unique([programme.name for programme in self.programmes], "alternatives")
        for element in self.elements:
            self._check_element(element)
        for programme in self.programmes:
            if self.service_life > MOST_CHECKS_IN_A_LIFE * programme.intervals.A:
                problem = f"gives more than {MOST_CHECKS_IN_A_LIFE:,} checks in a service life"
                field = "inspection" if programme is self.inspection else "alternatives"
                raise InputError(problem, "lengthen it", f"{field}.intervals.A")
        if np.ptp(self.production.deliveries(self.aircraft)) > (
            LONGEST_PRODUCTION * self.service_life
        ):
            problem = f"lasts more than {LONGEST_PRODUCTION} service lives"
            raise InputError(problem, "give the flight hours between deliveries", "production")
        runs = len(self.programmes) * self.simulation.replications
        lives = runs * self.aircraft * sum(element.count for element in self.elements)
        for size, most, what in (
            (runs * len(self.elements), MOST_RESULTS, "element types"),
            (lives, MOST_PART_LIVES, "elements x aircraft"),
        ):
            if size > most:
                problem = f"programmes x replications x {what} is {size:,}, above {most:,}"
                raise InputError(problem, "ask for fewer", "simulation.replications")
        self.logged_element()
        return self

    def _check_element(self, element: Element) -> None:
        for key in ("damage_rate", "corrosion_rate", "second_corrosion_rate"):
            if (getattr(element, key) or 0) * self.service_life > MOST_DEFECTS_IN_A_LIFE:
                problem = f"gives more than {MOST_DEFECTS_IN_A_LIFE} defects in a service life"
                fix = "give occurrences per flight hour on one element"
                raise InputError(problem, fix, f"element {element.name}: {key}")
        for key in ("predicted_life", "actual_life"):
            if (getattr(element, key) or np.inf) * MOST_DEFECTS_IN_A_LIFE < self.service_life:
                problem = f"is under 1/{MOST_DEFECTS_IN_A_LIFE} of the service life"
                raise InputError(problem, "give flight hours", f"element {element.name}: {key}")
        if element.production_defect and self.fatigue.production_defect_life is None:
            problem = f"is missing, and element {element.name} has a production_defect above 0"
            fix = "add production_defect_life = { shape = ..., scale = ... }"
            raise InputError(problem, fix, "fatigue.production_defect_life")

    def logged_element(self) -> tuple[Element, int] | None:
        """The type, and the number from 1, of the element that `simulation.log` names."""
        chosen = self.simulation.log
        if chosen is None:
            return None
        types = {element.name: element for element in self.elements}
        name, _, number = (chosen, "", "1") if chosen in types else chosen.rpartition(":")
        if name not in types:
            close = difflib.get_close_matches((name or chosen).upper(), types, n=1) or list(types)
            fix = f"give a name from the element table, such as {close[0]}"
            raise InputError(f"no element is named {name or chosen!r}", fix, "simulation.log")
        if not (number.isdecimal() and 1 <= int(number) <= types[name].count):
            fix = f"end with a number from 1 to {types[name].count}"
            raise InputError(f"{name} has no element {number!r}", fix, "simulation.log")
        return types[name], int(number)


def _require_unique(names: Sequence[str], field: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the name {name!r} is used twice", "give each its own name", field)
        seen.add(name)


def element_from(values: Mapping[str, Any]) -> Element:
    """Build an element. An error names it."""
    try:
        return Element.from_dict(values)
    except InputError as error:
        label = f"element {str(values.get('name', 'with no name'))[:100]}"
        raise InputError(error.problem, error.fix, f"{label}: {error.field}") from None
