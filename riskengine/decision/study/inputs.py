"""A study: a fleet or one location, a rule for acceptance, and the options to compare."""

from __future__ import annotations

import collections
import difflib
import math
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from riskengine.core.diagnostics import Diagnostic, as_diagnostic, common_reasons
from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.core.text import listed
from riskengine.decision.aircraft.builder import CaseBuilder
from riskengine.decision.aircraft.location import DAYS_IN_A_YEAR, Location
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.decision.classification.schemes import rarm_scheme, severity_letter
from riskengine.decision.study.fleet import Aircraft, StudyFleet
from riskengine.decision.study.options import Inspecting, Option, Price, Scoped, Timed
from riskengine.model.acceptance import Accept
from riskengine.model.analysis import Method
from riskengine.model.case import Case
from riskengine.model.records.base import Date, Positive, Record, inside
from riskengine.model.report_notes import ReportNotes

MOST_OPTIONS = 20
# The sections that describe the part and its loads. A change to one is a modification.
PHYSICAL = ("geometry", "growth", "strength", "max_stress")
# The sections whose change can be dated. The others describe the past as much as the future.
_DATED = {*PHYSICAL, "inspection", "repair_type", "damage_tolerance", "title"}

Limit = Annotated[Positive, Field(lt=1, ge=1e-16)]


def _with_its_code(value: Any, as_text: ValidatorFunctionWrapHandler) -> Diagnostic:
    """Left alone, pydantic would turn a `Diagnostic` into plain text."""
    return value if isinstance(value, Diagnostic) else as_diagnostic(as_text(value))


if TYPE_CHECKING:
    _Warning = Diagnostic
else:
    _Warning = Annotated[str, WrapValidator(_with_its_code)]


class Budget(Record):
    """The risk that may be accumulated from today."""

    aircraft: Annotated[Positive, Field(lt=1)] | None = None
    """The chance of failure of each aircraft."""
    fleet: Positive | None = None
    """The expected number of failures in the whole fleet."""


class Prices(Record):
    """What things cost, in any one currency."""

    currency: str = Field("", max_length=12)
    """A label for the prices."""
    inspection: Price | None = None
    """One visit to inspect one aircraft."""
    repair: Price | None = None
    """One repair."""
    failure: Price | None = None
    """One failure."""
    modification: Price | None = None
    """Modifying one aircraft."""
    retirement: Price | None = None
    """Retiring one aircraft."""
    ground_day: Price | None = None
    """One aircraft's day on the ground, waiting for its turn."""


class Refit(Record):
    """How the fleet's findings refit the initial sizes, as a time to crack size."""

    crack: Positive | None = None
    """The size that times are taken to, in the case's length. By default, the largest found."""
    sigma: Annotated[Positive, Field(ge=1e-3, le=5)] | None = None
    """The standard deviation of ln time. By default, what the case's own sizes imply."""
    detectable: Positive | None = None
    """The size that a clear inspection rules out. By default, the inspections' largest a90."""


class StudyTerms(Record):
    """What a study file and a `Study` have in common."""

    title: str = ""
    """What heads the report."""
    reference: str = ""
    """The report's number."""
    date: Date | None = None
    """The report's date. By default, the fleet's."""
    method: Method | None = None
    """The SFPOF method that the limit applies to. By default lincoln, if the case has that."""
    limit: Limit | None = None
    """The highest risk allowed, as a probability in the unit `per`."""
    per: Literal["flight", "hour"] = "flight"
    """Whether the limit is per flight or per flight hour."""
    budget: Budget = Field(default_factory=Budget)
    """The risk that may be accumulated from today."""
    aircraft: str | None = None
    """The aircraft class, for the RARM index. By default, the strictest."""
    severity: str | None = None
    """The hazard severity, for the RARM index. By default, the strictest."""
    mil_std_882e: bool = False
    """Also rate each aircraft in MIL-STD-882E's matrix."""
    costs: Prices | None = None
    """What things cost."""
    refit: Refit | None = None
    """Also answer with initial sizes that are refitted to the fleet's findings."""
    adopt: str | None = None
    """The name of the option whose actions the report lists."""
    option: tuple[Option, ...] = Field((), max_length=MOST_OPTIONS)
    """The courses of action to compare."""
    accept: Accept | None = None
    """The reason for accepting each blocking diagnostic, by its code. It changes no number."""
    report: ReportNotes | None = None
    """Your own background, pictures and sources, for its report. They change no number."""

    @model_validator(mode="after")
    def _has_a_rule(self) -> Self:
        if self.limit is None and self.budget == Budget():
            fix = f"add a limit, such as 1e-7, or a {section('[budget]')}"
            raise InputError("is missing", fix, "limit")
        if self.aircraft is not None:
            rarm_scheme(self.aircraft)
        if self.severity is not None:
            severity_letter(self.severity)
        names = [option.name for option in self.option]
        repeated = _first_repeated(names)
        if repeated is not None:
            raise InputError(f"two are called {repeated!r}", "name each differently", "option")
        if self.adopt is not None and self.adopt not in names:
            fix = f"give {listed(map(repr, names), 'or')}" if names else "remove it"
            raise InputError(f"{self.adopt!r} is not an option's name", fix, "adopt")
        return self


def _first_repeated(names: Iterable[str]) -> str | None:
    for name, count in collections.Counter(names).items():
        if count > 1:
            return name
    return None


def changed_sections(base: Case, changed: Case) -> list[str]:
    """The sections in which two cases differ."""
    return [key for key, value in base if value != getattr(changed, key)]


class Study(StudyTerms):
    """All that a study's answer depends on. `load_study` makes one.

    With no `fleet`, its one case is one location, from its `[history]` (or new) to its horizon.
    """

    cases: dict[str, Case] = Field(min_length=1)
    """Each base case, by name."""
    fleet: StudyFleet | None = None
    """The dates, and how the past inspections were done."""
    tails: tuple[Aircraft, ...] = ()
    """The aircraft."""
    matrix: RiskMatrix | None = None
    """The risk matrix. By default, the provisional one."""
    tables: str = "[]"
    """The read log of each table, as JSON."""
    warnings: tuple[_Warning, ...] = ()
    """A `Diagnostic` for whatever was doubtful in its files."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.fleet is None:
            self._check_lone_location()
        elif not self.tails:
            raise InputError("has no aircraft", "list at least one", "fleet")
        self._check_units()
        self._check_aircraft()
        for number, option in enumerate(self.option, start=1):
            try:
                self._check_option(option)
            except InputError as error:
                field = f"option[{number}].{error.field}".rstrip(".")
                raise InputError(error.problem, error.fix, field) from None
        return self

    def _check_lone_location(self) -> None:
        if self.tails or len(self.cases) > 1:
            problem = "is missing, but the study has aircraft or several cases"
            raise InputError(problem, "add it, with its dates", "fleet")
        if self.refit is not None:
            fix = f"add a {section('[fleet]')}, or remove it"
            raise InputError("needs a fleet's findings", fix, "refit")

    def _check_units(self) -> None:
        first = next(iter(self.cases))
        for name, case in self.cases.items():
            if case.units != self.cases[first].units:
                fix = f"give every case of a study the same {section('[units]')}"
                raise InputError(f"{name} and {first} are in different units", fix, "case")

    def _check_aircraft(self) -> None:
        repeated = _first_repeated(aircraft.tail for aircraft in self.tails)
        if repeated is not None:
            raise InputError(f"{repeated} is listed twice", "list each aircraft once", "fleet")
        rows_by_case = collections.Counter(
            location.case for aircraft in self.tails for location in aircraft.locations
        )
        for name, rows in rows_by_case.items():
            if name not in self.cases:
                raise InputError(f"{name!r} is not among the cases", "add it", "case")
            history = self.cases[name].history
            if rows > 1 and history is not None and history.inspection:
                problem = f"{name} holds one aircraft's findings, but serves {rows:,} rows"
                fix = f"move its {section('[[history.inspection]]')} entries to the fleet sheet"
                raise InputError(problem, fix, "case")

    def _check_option(self, option: Option) -> None:
        self._check_measure("", option)
        for key, measure in option.measures():
            self._check_measure(f"{key}.", measure)
        if not option.cases and (option.is_dated or option.tails or option.locations):
            problem = "has a time, tails or locations, but changes no section of the case"
            raise InputError(problem, "move them into the measure that they are for")
        if option.when_due and self.limit is None:
            raise InputError("needs a limit", "add limit to the study", "when_due")
        if self.fleet is None:
            _refuse_calendar(option)
        for name, changed in option.cases.items():
            for key in changed_sections(self.cases[name], changed):
                self._check_change(option, key)

    def _check_measure(self, prefix: str, measure: Scoped) -> None:
        """Check its names and its date. `prefix` starts the name of each of its keys."""
        if measure.tails:
            _refuse_unknown(measure.tails, {each.tail for each in self.tails}, f"{prefix}tails")
        if measure.locations:
            known = {location.name for each in self.tails for location in each.locations}
            _refuse_unknown(measure.locations, known, f"{prefix}locations")
        if isinstance(measure, Timed):
            self._check_date(prefix, measure)
        if isinstance(measure, Inspecting):
            with inside(prefix.rstrip(".")):
                self._check_methods(measure, measure)

    def _check_methods(self, inspecting: Inspecting, scope: Scoped) -> None:
        """Every location that is inspected needs a POD, and every name must be known."""
        places = {(each.tail, own.name) for each in self.tails for own in each.locations}
        if isinstance(inspecting.method, dict):
            _refuse_unknown(inspecting.method, {name for _, name in places}, "method")
        covered = {name for tail, name in places if scope.covers(tail, name)}
        for name in sorted(covered) if places else [""]:
            inspecting.method_at(name, self.fleet)

    def _check_date(self, prefix: str, measure: Timed) -> None:
        if measure.by is None:
            return
        if self.fleet is None:
            problem = f"is a date, but only a study with a {section('[fleet]')} has dates"
            raise InputError(problem, "give hours instead", f"{prefix}by")
        if measure.by < self.fleet.date:
            fix = f"give {self.fleet.date} or later. Record what is already done in the fleet sheet"
            raise InputError(f"{measure.by} is past", fix, f"{prefix}by")

    def _check_change(self, option: Option, key: str) -> None:
        """Refuse an option's change to the section `key` of a case, if no action could make it."""
        if key in ("units", "analysis", "history"):
            raise InputError("must be the same in every option", "change it in the case", key)
        if key in _DATED or self.holds_from_new(option):
            return
        fix = "to try another assumption from new, set the option's what_if to true"
        if key == "eifs":
            modification = section("[option.modification]")
            fix += f". For a new flaw from some date, give a size in {modification}"
        elif key == "scatter":
            fix += f". For milder use from some date, give {section('[option.restriction]')}"
        raise InputError("would change the past, which no action can", fix, key)

    @property
    def options(self) -> tuple[Option, ...]:
        """The options, or if there are none that of doing nothing."""
        return self.option or (Option(name="No action"),)

    def adopting(self, option: str, field: str = "adopt") -> Self:
        """The same study with an option adopted, by its name or by its number from 1.

        `field` is what an error calls the argument.
        """
        names = [each.name for each in self.options]
        name_by_number = {str(number): name for number, name in enumerate(names, start=1)}
        name = option if option in names else name_by_number.get(option)
        if name is None:
            fix = f"give one of {', '.join(map(repr, names))}, or its number from 1"
            raise InputError(f"{option!r} is not an option", fix, field)
        return self.model_copy(update={"adopt": name, "option": self.options})

    @property
    def judged_by(self) -> Method:
        """The method that the limit applies to: by default lincoln, if the case has that."""
        if self.method is not None:
            return self.method
        methods = next(iter(self.cases.values())).analysis.methods
        return "lincoln" if "lincoln" in methods else methods[0]

    def reasons_for(self, subjects: Collection[str] = ()) -> dict[str, str]:
        """The reasons that hold for a diagnostic about these cases, tails or locations.

        The study's own `[accept]` holds for all. A case's holds only for what is about that case.
        """
        names = [name for name in self.cases if name in subjects] or sorted(
            self._cases_at(subjects)
        )
        return common_reasons(self.cases[name].accept for name in names) | (self.accept or {})

    def _cases_at(self, subjects: Collection[str]) -> set[str]:
        """The cases of the tails and the locations among `subjects`, or of all if there is none."""
        fleet = self.all_aircraft()
        aircraft = [each for each in fleet if each.tail in subjects] or fleet
        locations = [location for each in aircraft for location in each.locations]
        return {each.case for each in locations if each.name in subjects} or {
            each.case for each in locations
        }

    def holds_from_new(self, option: Option) -> bool:
        """Whether an option's changes to the case hold for the whole of life."""
        has_past = self.fleet is not None or any(case.history for case in self.cases.values())
        return option.what_if or not (has_past or option.is_dated)

    def limit_per_flight(self, hours_per_flight: float) -> float:
        """The limit on one flight of this many hours. It is infinite if there is no limit."""
        if self.limit is None:
            return math.inf
        if self.per == "flight":
            return self.limit
        return -math.expm1(hours_per_flight * math.log1p(-self.limit))  # 1 − (1 − limit) ** hours

    def all_aircraft(self) -> tuple[Aircraft, ...]:
        """The fleet. A lone location is an aircraft that makes one flight a day."""
        if self.fleet is not None:
            return self.tails
        ((name, case),) = self.cases.items()
        hours_per_flight = case.usage.hours_per_flight
        lone = Aircraft(
            tail="",
            hours=case.today * hours_per_flight,
            hours_per_year=DAYS_IN_A_YEAR * hours_per_flight,
            locations=[Location(case=name)],
        )
        return (lone,)

    @property
    def days(self) -> int:
        """The days to the end date, or for a lone location the flights to its horizon."""
        if self.fleet is not None:
            return self.fleet.days
        (case,) = self.cases.values()
        if case.horizon <= case.today:
            raise InputError("ends before today", "give a later horizon", "analysis")
        return case.horizon - case.today


def _refuse_unknown(names: Iterable[str], known: set[str], field: str) -> None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            fix = f"write {close[0]}, or another name" if close else "give a name"
            raise InputError(f"{name!r} is not known", f"{fix} from the fleet sheet", field)


def _refuse_calendar(option: Option) -> None:
    """A lone location has no calendar, so nothing can be counted by the month or the year."""
    problem = f"needs a {section('[fleet]')}"
    if option.campaign and option.campaign.per_month:
        raise InputError(problem, "remove it", "campaign.per_month")
    if option.restriction and option.restriction.flying_factor != 1:
        raise InputError(problem, "remove it", "restriction.flying_factor")


def _usage_scatter(case: Case) -> object:
    return case.scatter and case.scatter.usage


def builder_in_study(
    study: Study, aircraft: Aircraft, location: Location, base: Case | None = None
) -> CaseBuilder:
    """The builder of one location's case. `base` replaces the study's own, as a what-if does."""
    base = base or study.cases[location.case]
    if study.fleet is None:
        return CaseBuilder(base, location)
    given, log = study.cases[location.case], location.usage_log
    if log is not None and _usage_scatter(base) != _usage_scatter(given):
        # The what-if's own scatter of usage is the point of it.
        location = location.replace(usage_log=log.replace(scatter=None))
    return CaseBuilder.of_sheet_row(base, location, aircraft.hours, study.fleet)
