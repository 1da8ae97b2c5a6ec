"""A probability, or a location, on each scale: the RARM index, USAF and MIL-STD-882D levels."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from riskengine.core.diagnostics import as_diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.decision.classification.assessment import Assessment
from riskengine.decision.classification.rarm import (
    Classification,
    RiskMatrix,
    classify,
    provisional_matrix,
)
from riskengine.decision.classification.request import ClassifyRequest, ClassifyValueRequest
from riskengine.decision.classification.schemes import (
    MIL_STD_882D,
    SEVERITIES,
    USAF,
    Scheme,
    aircraft_class,
    rarm_scheme,
    severity_letter,
)
from riskengine.model.case import Case
from riskengine.model.records.file_diagnostics import file_diagnostics
from riskengine.report.answer import Answer, Block, Picture, Section, Sheet, TextTable
from riskengine.report.words import Clock, chance, hours

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENTRY_COLUMNS = ("scheme", "level_name", "index", "risk", "confirmed", "from", "exposure", "hours")


def risk_words(matrix: RiskMatrix, index: str) -> str:
    """An index and its rating, such as "B3 (medium risk)". An unconfirmed rating says so."""
    rating = f"{matrix.marked_word(index)} risk"
    if not matrix.is_confirmed(index):
        rating += ", from an unconfirmed cell of the matrix"
    return f"{index} ({rating})"


class Chances(NamedTuple):
    """The probability of failure over each scheme's exposure. What is not known is NaN."""

    per_hour: float
    """For the RARM."""
    per_flight: float
    """For the USAF's levels."""
    over_life: float
    """For MIL-STD-882D."""


class LevelEntry(NamedTuple):
    """When a location's risk enters one level of one scheme."""

    scheme: Scheme
    level_name: str
    boundary: float
    """The probability at which the level starts, over the scheme's exposure."""
    hours: float
    """The flight hours since new, or NaN if it is not entered by the horizon."""
    cell: Classification | None
    """For a level of the RARM, its cell of the matrix."""

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        row = {
            "scheme": self.scheme.name,
            "level_name": self.level_name,
            "from": self.boundary,
            "hours": self.hours,
        }
        if self.cell is not None:
            row |= {key: getattr(self.cell, key) for key in ("level", "index", "risk", "confirmed")}
        return {**row, "exposure": self.scheme.exposure}


@dataclass(frozen=True)
class Hazard:
    """A class of aircraft, a severity and a matrix: all that turns a probability into a rating."""

    aircraft: str
    severity: str
    matrix: RiskMatrix

    @classmethod
    def of(cls, aircraft: str | None, severity: str | None, matrix: RiskMatrix | None) -> Hazard:
        """The hazard that these options name."""
        if aircraft is None or severity is None:
            example = f"{setting('aircraft', 'military')} and {setting('severity', 'B')}"
            missing = option("severity" if aircraft else "aircraft")
            raise InputError("is needed for a RARM index", f"give both, as in {example}", missing)
        matrix = matrix or provisional_matrix()
        return cls(aircraft_class(aircraft), severity_letter(severity), matrix)

    def __str__(self) -> str:
        severity = f"severity {self.severity} ({SEVERITIES[self.severity]})"
        return f"{self.aircraft} aircraft and {severity}"

    @property
    def rarm(self) -> Scheme:
        """The RARM's levels of probability for this class of aircraft."""
        return rarm_scheme(self.aircraft)

    def cell(self, sfhpof: float) -> Classification:
        """The matrix's cell for a probability per flight hour."""
        return classify(sfhpof, aircraft=self.aircraft, severity=self.severity, matrix=self.matrix)

    def entries(self, found: Assessment) -> list[LevelEntry]:
        """When each level of each scheme is entered, the mildest first."""
        schemes = [self.rarm, USAF]
        if not math.isnan(found.life_pof):
            schemes.append(MIL_STD_882D)
        entries = []
        for scheme in schemes:
            # A scheme's last level starts at 0, so it has no boundary and no entry.
            levels = zip(scheme.levels, scheme.boundaries, found.entries[scheme.name], strict=False)
            for name, boundary, time in reversed(list(levels)):
                cell = self.cell(boundary) if scheme is self.rarm else None
                entries.append(LevelEntry(scheme, name, boundary, time, cell))
        return entries

    def cell_data(self, sfhpof: float) -> dict[str, Any]:
        """The cell for a probability per flight hour, as `--json` prints it."""
        given = {"aircraft": self.aircraft, "sfhpof": sfhpof, "exposure": self.rarm.exposure}
        return {**vars(self.cell(sfhpof)), **given}

    def levels_data(self, chances: Chances) -> dict[str, Any]:
        """The level on each scheme, as `--json` prints it."""
        return {
            **self.cell_data(chances.per_hour),
            "matrix": self.matrix.name,
            "usaf": _band_data(USAF, chances.per_flight),
            "mil_std_882d": _band_data(MIL_STD_882D, chances.over_life),
        }

    def headline(self, cell: Classification) -> str:
        """Such as "B3: medium risk, for military aircraft and severity B (hazardous)"."""
        return f"{cell.index}: {self.matrix.marked_word(cell.index)} risk, for {self}"

    def named(self, cell: Classification) -> str:
        """A cell in a table, such as "B3 medium (remote)"."""
        return f"{cell.index} {self.matrix.marked_word(cell.index)} ({cell.level_name})"

    def footnote(self, cells: Sequence[Classification]) -> str:
        """What the asterisk on a rating means, if any of these cells has one."""
        return "" if all(cell.confirmed for cell in cells) else self.matrix.footnote

    def level_table(self, title: str, chances: Chances) -> TextTable:
        """The level on each scheme whose probability is known."""
        rarm_level = self.named(self.cell(chances.per_hour))
        rows = [(self.rarm.name, rarm_level, self.rarm.exposure, chance(chances.per_hour))]
        for scheme, value in ((USAF, chances.per_flight), (MIL_STD_882D, chances.over_life)):
            if not math.isnan(value):
                rows.append((scheme.name, scheme.band(value), scheme.exposure, chance(value)))
        return TextTable(title, ("Scheme", "Level", "Exposure", "Probability"), rows, left=3)

    def entry_table(self, entries: Sequence[LevelEntry], clock: Clock | None) -> TextTable:
        """When each level is entered."""
        rows = []
        for entry in entries:
            level = entry.level_name if entry.cell is None else self.named(entry.cell)
            boundary = f"{entry.boundary:.0e} {entry.scheme.exposure}"
            rows.append((entry.scheme.name, level, boundary, _time(entry.hours, clock)))
        headers = ("Scheme", "Enters", "From", "At")
        note = self.footnote([entry.cell for entry in entries if entry.cell is not None])
        return TextTable("When each level is entered", headers, rows, left=3, note=note)


def _band_data(scheme: Scheme, probability: float) -> dict[str, Any] | None:
    if math.isnan(probability):
        return None
    band = scheme.band(probability)
    return {"band": band, "probability": probability, "exposure": scheme.exposure}


def _time(flight_hours: float, clock: Clock | None) -> str:
    """A time since new. With a case's clock, it is given in flights too."""
    if clock is not None:
        return clock.at(flight_hours / clock.hours_per_flight)
    return "not reached" if math.isnan(flight_hours) else f"{hours(flight_hours)} h"


def describe_value(request: ClassifyValueRequest) -> Answer:
    """The levels of a probability that the user gives."""
    hazard = Hazard.of(request.aircraft, request.severity, request.matrix)
    chances = Chances(
        per_hour=request.per_hour,
        per_flight=math.nan if request.per_flight is None else request.per_flight,
        over_life=math.nan if request.life_pof is None else request.life_pof,
    )
    cell = hazard.cell(chances.per_hour)
    return Answer(
        kind="classification",
        subject="Risk levels",
        lead=[hazard.headline(cell), hazard.level_table("", chances), hazard.footnote([cell])],
        diagnostics=file_diagnostics(hazard.matrix),
        data=lambda: hazard.levels_data(chances),
    )


class _Moment(NamedTuple):
    """The risk per flight hour at one time, in flight hours since new."""

    hours: float
    sfhpof: float


def _moments(found: Assessment, at: Sequence[float], clock: Clock | None) -> list[_Moment]:
    """The next flight, if it is known which that is, and then the times that were asked about."""
    moments = [_Moment(*pair) for pair in zip(at, found.sfhpof_at, strict=False)]
    if clock is not None and not math.isnan(found.current_hours):
        moments.insert(0, _Moment(found.current_hours + clock.hours_per_flight, found.now_sfhpof))
    return moments


def _peak_chances(found: Assessment) -> Chances:
    return Chances(found.peak_sfhpof, found.peak_sfpof, found.life_pof)


def _lead(
    found: Assessment, hazard: Hazard, moments: Sequence[_Moment], clock: Clock | None
) -> Iterator[Block]:
    worst = hazard.cell(found.peak_sfhpof)
    yield hazard.headline(worst)
    searched = "sampled point" if found.entry_resolution else "flight"
    since = f"from {_time(found.current_hours, clock)}" if found.current_hours > 0 else "up"
    yield (
        f"This is the worst {searched} {since} to {_time(found.end_hours, clock)}, by "
        f"{found.method}. It comes at {_time(found.peak_hours, clock)}."
    )
    yield hazard.level_table("", _peak_chances(found))
    cells = [hazard.cell(moment.sfhpof) for moment in moments]
    if moments:
        rows = [
            (_time(moment.hours, clock), hazard.named(cell), chance(moment.sfhpof))
            for moment, cell in zip(moments, cells, strict=True)
        ]
        yield TextTable("", ("At", "Level", "Per flight hour"), rows, left=2)
    entry_table = hazard.entry_table(hazard.entries(found), clock)
    yield entry_table
    if not entry_table.note:  # The asterisk is explained once.
        yield hazard.footnote([worst, *cells])
    yield f"The life is searched to {_time(found.horizon_hours, clock)}."
    if found.entry_resolution:
        yield (
            "The times of entry are interpolated, between sampled points up to "
            f"{hours(found.entry_resolution)} h apart."
        )


def describe_classified(found: Assessment, case: Case, request: ClassifyRequest) -> Answer:
    """The answer to a request, from the result of `assess(case, request)`."""
    return describe(
        found,
        aircraft=request.aircraft,
        severity=request.severity,
        matrix=request.matrix,
        case=request.applied_to(case),
        at=[request.in_hours(time, case) for time in request.at],
    )


def describe(
    found: Assessment,
    *,
    aircraft: str | None = None,
    severity: str | None = None,
    matrix: RiskMatrix | None = None,
    case: Case | None = None,
    at: Sequence[float] = (),
) -> Answer:
    """A result of `assess`. Its `case` adds flights and a plot. `at` are the hours asked for."""
    hazard = Hazard.of(aircraft, severity, matrix)
    clock = Clock.of(case) if case else None
    title = case.title if case else ""
    moments = _moments(found, at, clock)
    entries = [entry.to_dict() for entry in hazard.entries(found)]
    keys = ("method", "current_hours", "end_hours", "horizon_hours", "peak_hours", "period_pof")
    data = {
        **hazard.levels_data(_peak_chances(found)),
        "title": title,
        **{key: getattr(found, key) for key in keys},
        "converged": found.converged,
        "at": [{"hours": each.hours, **hazard.cell_data(each.sfhpof)} for each in moments],
        "entries": entries,
        "entry_resolution_hours": found.entry_resolution,
    }

    def plot() -> Figure:
        from riskengine.report.plots.levels import plot_levels

        assert case is not None
        return plot_levels(case, found, hazard.aircraft)

    def sections() -> Iterator[Section]:
        from riskengine.report.answers.risk.sections import input_section

        if case is not None:
            picture = Picture(plot, "The risk per flight hour, on the RARM's levels.")
            yield Section("Plot", [picture])
            yield input_section(case)

    def sheets() -> dict[str, Sheet]:
        rows = [[entry.get(key) for key in _ENTRY_COLUMNS] for entry in entries]
        return {"Entries": Sheet(_ENTRY_COLUMNS, rows)}

    return Answer(
        kind="classification",
        title=title,
        subject="Risk levels of one location",
        lead=list(_lead(found, hazard, moments, clock)),
        sections=sections,
        diagnostics=(*map(as_diagnostic, found.warnings), *file_diagnostics(hazard.matrix)),
        accept=case.accept if case else None,
        data=lambda: data,
        sheets=sheets,
        plot=plot if case else None,
    )
