"""A study: a fleet or one location, a rule for acceptance, and the options to compare."""

from __future__ import annotations

import collections
import difflib
import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.decision.classification.schemes import rarm_scheme, severity_letter
from riskengine.decision.study.fleet import Aircraft, Date, Location, StudyFleet
from riskengine.decision.study.options import Option, Price, Scoped, Timed
from riskengine.model.analysis import Method
from riskengine.model.base import Positive, Record
from riskengine.model.case import Case

DAYS_IN_A_YEAR = 365.25
MOST_OPTIONS = 20
# The sections whose change can be dated. The others describe the past as much as the future.
PHYSICAL = ("geometry", "growth", "strength", "max_stress")
_DATED = {*PHYSICAL, "inspection", "repair_type", "damage_tolerance", "title"}
_INSTEAD = {
    "eifs": "for a new flaw from some date, give size in [option.modification]",
    "scatter": "for milder use from some date, give [option.restriction]",
}


class Budget(Record):
    """The chance of failure that each `aircraft` may accumulate from today, and the number of
    failures that the `fleet` may be expected to."""

    aircraft: Annotated[Positive, Field(lt=1)] | None = None
    fleet: Positive | None = None


class Prices(Record):
    """Prices in any one `currency`: of a visit to inspect one aircraft, a repair, a failure,
    modifying or retiring one aircraft, and one aircraft's day on the ground."""

    currency: str = Field("", max_length=12)
    inspection: Price | None = None
    repair: Price | None = None
    failure: Price | None = None
    modification: Price | None = None
    retirement: Price | None = None
    ground_day: Price | None = None


class Refit(Record):
    """How the fleet's findings refit the initial sizes, as a time to the size `crack`.

    `sigma` is the assumed scatter of ln time, by default that which the case's own sizes imply.
    Nothing found means no crack as large as `detectable`, by default the inspections' a90.
    """

    crack: Positive | None = None
    sigma: Annotated[Positive, Field(ge=1e-3, le=5)] | None = None
    detectable: Positive | None = None


class Terms(Record):
    """What a study file and a `Study` have in common."""

    title: str = ""
    reference: str = ""
    date: Date | None = None
    method: Method | None = None
    limit: Annotated[Positive, Field(lt=1, ge=1e-16)] | None = None
    per: Literal["flight", "hour"] = "flight"
    budget: Budget = Field(default_factory=Budget)
    aircraft: str | None = None
    severity: str | None = None
    mil_std_882e: bool = False
    costs: Prices | None = None
    refit: Refit | None = None
    adopt: str | None = None
    option: tuple[Option, ...] = Field((), max_length=MOST_OPTIONS)

    @model_validator(mode="after")
    def _has_a_rule(self) -> Self:
        if self.limit is None and self.budget == Budget():
            raise InputError("is missing", "add limit, such as 1e-7, or a [budget]", "limit")
        if self.aircraft is not None:
            rarm_scheme(self.aircraft)
        if self.severity is not None:
            severity_letter(self.severity)
        names = collections.Counter(option.name for option in self.option)
        for name in (name for name, count in names.items() if count > 1):
            raise InputError(f"two are called {name!r}", "name each differently", "option")
        if self.adopt is not None and self.adopt not in names:
            fix = (
                "give one of "
                f"{', '.join(map(repr, names)) or 'the options, of which there are none'}"
            )
            raise InputError(f"{self.adopt!r} is not an option's name", fix, "adopt")
        return self


def changed_sections(base: Case, changed: Case) -> list[str]:
    """The sections in which two cases differ."""
    return [key for key, value in base if value != getattr(changed, key)]


class Study(Terms):
    """All that a study's answer depends on. `load_study` makes one.

    `cases` holds each case by name, and `tails` the aircraft. With no `fleet`, the one case is the
    one location, from its `[history]` (or from new) to its horizon. `tables` holds, as JSON, the
    account of each table that was read, and `warnings` what was doubtful in them.
    """

    cases: dict[str, Case] = Field(min_length=1)
    fleet: StudyFleet | None = None
    tails: tuple[Aircraft, ...] = ()
    matrix: RiskMatrix | None = None
    tables: str = "[]"
    warnings: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.fleet is None) == bool(self.tails) or (not self.fleet and len(self.cases) > 1):
            raise InputError("needs both its dates and its aircraft, or neither", "", "fleet")
        if self.fleet is None and self.refit is not None:
            raise InputError("needs a fleet's findings", "add a [fleet], or remove it", "refit")
        self._check_fleet()
        for number, option in enumerate(self.option, start=1):
            try:
                self._check_option(option)
            except InputError as error:
                field = f"option[{number}].{error.field}".rstrip(".")
                raise InputError(error.problem, error.fix, field) from None
        return self

    def _check_fleet(self) -> None:
        first = next(iter(self.cases))
        for name, case in self.cases.items():
            if case.units != self.cases[first].units:
                problem = f"{name} and {first} are in different units"
                raise InputError(problem, "give every case of a study the same [units]", "case")
        counts = collections.Counter(aircraft.tail for aircraft in self.tails)
        for tail in (tail for tail, count in counts.items() if count > 1):
            raise InputError(f"{tail} is listed twice", "list each aircraft once", "fleet")
        users = collections.Counter(p.case for a in self.tails for p in a.locations)
        for name, count in users.items():
            if name not in self.cases:
                raise InputError(f"{name!r} is not among the cases", "add it", "case")
            if count > 1 and (history := self.cases[name].history) and history.inspection:
                problem = f"{name} holds one aircraft's findings, but serves {count:,} rows"
                fix = "move its [[history.inspection]] entries to the fleet table"
                raise InputError(problem, fix, "case")

    def _check_scope(self, key: str, measure: Scoped) -> None:
        known = {
            "tails": {aircraft.tail for aircraft in self.tails},
            "locations": {place.name for aircraft in self.tails for place in aircraft.locations},
        }
        for kind, names in known.items():
            for name in (name for name in getattr(measure, kind) or () if name not in names):
                close = difflib.get_close_matches(name, names, 1)
                fix = f"write {close[0]}, or another" if close else "give a name"
                raise InputError(f"{name!r} is not known", f"{fix} from the fleet", key + kind)
        if not isinstance(measure, Timed) or measure.by is None:
            return
        if self.fleet is None:
            raise InputError("needs a [fleet], for its dates", "give hours instead", f"{key}by")
        if measure.by < self.fleet.date:
            fix = (
                f"give {self.fleet.date} or later; what is already done belongs in the fleet table"
            )
            raise InputError(f"{measure.by} is past", fix, f"{key}by")

    def _check_option(self, option: Option) -> None:
        self._check_scope("", option)
        for key, measure in option.measures():
            self._check_scope(f"{key}.", measure)
        if not option.cases and (option.is_dated or option.tails or option.locations):
            fix = "move by, hours, flights, tails and locations into the measure that they are for"
            raise InputError("has a time or a scope, but changes no section of the case", fix)
        if option.when_due and self.limit is None:
            raise InputError("needs a limit", "add limit to the study", "when_due")
        if self.fleet is None and option.campaign and option.campaign.per_month:
            raise InputError("needs a [fleet]", "remove it", "campaign.per_month")
        if self.fleet is None and option.restriction and option.restriction.flying_factor != 1:
            raise InputError("needs a [fleet]", "remove it", "restriction.flying_factor")
        for name, changed in option.cases.items():
            for key in changed_sections(self.cases[name], changed):
                if key in ("units", "analysis", "history"):
                    raise InputError("must be the same in every option", "change the case", key)
                if key not in _DATED and not self.holds_from_new(option):
                    fix = "to try another assumption, from new, add what_if = true to the option"
                    fix = "; ".join(filter(None, (_INSTEAD.get(key), fix)))
                    raise InputError("would change the past, which no action can", fix, key)

    @property
    def options(self) -> tuple[Option, ...]:
        """The options, or if there are none that of doing nothing."""
        return self.option or (Option(name="No action"),)

    def adopting(self, option: str, field: str = "adopt") -> Self:
        """The same study with an option adopted, by its name or by its number from 1."""
        names = [each.name for each in self.options]
        numbered = {str(number): name for number, name in enumerate(names, start=1)}
        if (name := option if option in names else numbered.get(option)) is None:
            fix = f"give one of {', '.join(map(repr, names))}, or its number from 1"
            raise InputError(f"{option!r} is not an option", fix, field)
        return self.model_copy(update={"adopt": name, "option": self.options})

    @property
    def judged_by(self) -> Method:
        """The method that the limit applies to: by default lincoln, if the case has that."""
        methods = next(iter(self.cases.values())).analysis.methods
        return self.method or ("lincoln" if "lincoln" in methods else methods[0])

    def holds_from_new(self, option: Option) -> bool:
        """Whether an option's changes to the case hold for the whole of life."""
        has_past = self.fleet is not None or any(case.history for case in self.cases.values())
        return option.what_if or not (has_past or option.is_dated)

    def limit_per_flight(self, hours_per_flight: float) -> float:
        """The limit on one flight; infinite if there is none."""
        if self.limit is None or self.per == "flight":
            return self.limit or math.inf
        return -math.expm1(hours_per_flight * math.log1p(-self.limit))

    def all_aircraft(self) -> tuple[Aircraft, ...]:
        """The fleet. A lone location is an aircraft that makes one flight a day."""
        if self.fleet is not None:
            return self.tails
        ((name, case),) = self.cases.items()
        hours = case.usage.hours_per_flight
        flown = case.history.flight(hours) * hours if case.history else 0.0
        place, rate = Location(case=name), DAYS_IN_A_YEAR * hours
        return (Aircraft(tail="", hours=flown, hours_per_year=rate, locations=(place,)),)

    @property
    def days(self) -> int:
        """The days to the end date, or for a lone location the flights to its horizon."""
        if self.fleet is not None:
            return self.fleet.days
        (case,) = self.cases.values()
        today = case.history.flight(case.usage.hours_per_flight) if case.history else 0
        if case.horizon <= today:
            raise InputError("ends before today", "give a later horizon", "analysis")
        return case.horizon - today
