"""A probability, or a location, on each scale: the RARM index, USAF and MIL-STD-882D levels."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from riskengine.core.errors import InputError
from riskengine.decision.classification.assessment import Assessment
from riskengine.decision.classification.rarm import RiskMatrix, classify, provisional_matrix
from riskengine.decision.classification.schemes import (
    MIL_STD_882D,
    SEVERITIES,
    USAF,
    Scheme,
    rarm_scheme,
    severity_letter,
)
from riskengine.model.case import Case
from riskengine.report.answer import Answer, Block, Picture, Section, Sheet, TextTable
from riskengine.report.words import Clock, chance, hours

Row = dict[str, Any]

_BANDED = {"usaf": USAF, "mil_std_882d": MIL_STD_882D}
_ENTRY_COLUMNS = ("scheme", "level_name", "index", "risk", "confirmed", "from", "exposure", "hours")


def risk_words(matrix: RiskMatrix, index: str) -> str:
    """An index and its word, which says so if its cell is unconfirmed."""
    doubt = "" if matrix.is_confirmed(index) else ", from an unconfirmed cell of the matrix"
    return f"{index} ({matrix.marked_word(index)} risk{doubt})"


@dataclass(frozen=True)
class Hazard:
    """What probabilities are classified under. Its findings are keyed as `--json` prints them."""

    aircraft: str
    severity: str
    matrix: RiskMatrix

    @classmethod
    def of(cls, aircraft: str | None, severity: str | None, matrix: RiskMatrix | None) -> Hazard:
        """The hazard that these options name."""
        if aircraft is None or severity is None:
            fix = "give both aircraft and severity, such as military and B"
            missing = "severity" if aircraft else "aircraft"
            raise InputError("is needed for a RARM index", fix, missing)
        rarm_scheme(aircraft)
        return cls(aircraft, severity_letter(severity), matrix or provisional_matrix())

    def __str__(self) -> str:
        severity = f"severity {self.severity} ({SEVERITIES[self.severity]})"
        return f"{self.aircraft} aircraft and {severity}"

    def index(self, sfhpof: float) -> Row:
        """The RARM cell of a chance per flight hour."""
        found = classify(sfhpof, aircraft=self.aircraft, severity=self.severity, matrix=self.matrix)
        exposure = rarm_scheme(self.aircraft).exposure
        return {**vars(found), "aircraft": self.aircraft, "sfhpof": sfhpof, "exposure": exposure}

    def levels(self, sfhpof: float, sfpof: float | None, life: float | None) -> Row:
        """That cell, and the band of a chance per flight and over a life, where they are known."""

        def band(scheme: Scheme, value: float | None) -> Row | None:
            if value is None or math.isnan(value):
                return None
            return {"band": scheme.band(value), "probability": value, "exposure": scheme.exposure}

        bands = zip(_BANDED, map(band, _BANDED.values(), (sfpof, life)), strict=True)
        return {**self.index(sfhpof), "matrix": self.matrix.name, **dict(bands)}

    def entries(self, found: Assessment) -> list[Row]:
        """When each level of each scheme is entered, the mildest first."""
        rows, rarm = [], rarm_scheme(self.aircraft)
        for scheme in (rarm, USAF, MIL_STD_882D)[: 2 if math.isnan(found.life_pof) else 3]:
            levels = zip(scheme.levels, scheme.boundaries, found.entries[scheme.name], strict=False)
            for name, boundary, at in reversed(list(levels)):
                row = {"scheme": scheme.name, "level_name": name, "from": boundary, "hours": at}
                if scheme is rarm:
                    cell = self.index(boundary)
                    row |= {key: cell[key] for key in ("level", "index", "risk", "confirmed")}
                rows.append({**row, "exposure": scheme.exposure})
        return rows

    def named(self, row: Row) -> str:
        """A level in words."""
        if "index" not in row:
            return row["level_name"]
        return f"{row['index']} {self.matrix.marked_word(row['index'])} ({row['level_name']})"

    def footnote(self, *rows: Row) -> str:
        """What the mark on an unconfirmed word means, if any of these has one."""
        return self.matrix.footnote * (not all(row.get("confirmed", True) for row in rows))

    def level_table(self, title: str, found: Row) -> TextTable:
        """What `levels` found."""
        rows = [("RARM", self.named(found), found["exposure"], chance(found["sfhpof"]))]
        for key, scheme in _BANDED.items():
            if band := found[key]:
                rows.append(
                    (scheme.name, band["band"], scheme.exposure, chance(band["probability"]))
                )
        return TextTable(title, ("Scheme", "Level", "Exposure", "Probability"), rows, left=3)

    def entry_table(self, entries: Sequence[Row], clock: Clock | None) -> TextTable:
        """What `entries` found."""
        rows = [
            (r["scheme"], self.named(r), f"{r['from']:.0e} {r['exposure']}", _at(r["hours"], clock))
            for r in entries
        ]
        headers, note = ("Scheme", "Enters", "From", "At"), self.footnote(*entries)
        return TextTable("When each level is entered", headers, rows, left=3, note=note)


def _at(time: float, clock: Clock | None) -> str:
    if clock is None:
        return "not reached" if math.isnan(time) else f"{hours(time)} h"
    return clock.at(time / clock.hours_per_flight)


def _headline(hazard: Hazard, found: Row) -> str:
    return f"{found['index']}: {hazard.matrix.marked_word(found['index'])} risk, for {hazard}"


def describe_value(
    hazard: Hazard, sfhpof: float, sfpof: float | None, life: float | None
) -> Answer:
    """One probability per flight hour, and any per flight and over a life."""
    found = hazard.levels(sfhpof, sfpof, life)
    lead: list[Block] = [
        _headline(hazard, found),
        hazard.level_table("", found),
        hazard.footnote(found),
    ]
    return Answer(kind="classification", subject="Risk levels", lead=lead, data=lambda: found)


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
    hazard, clock = Hazard.of(aircraft, severity, matrix), Clock.of(case) if case else None
    levels = hazard.levels(found.peak_sfhpof, found.peak_sfpof, found.life_pof)
    pairs = list(zip(at, found.sfhpof_at, strict=False))
    if clock and not math.isnan(found.current_hours):
        pairs.insert(0, (found.current_hours + clock.hours_per_flight, found.now_sfhpof))
    moments = [{"hours": time, **hazard.index(value)} for time, value in pairs]
    entries, gap = hazard.entries(found), found.entry_resolution
    since = f"from {_at(found.current_hours, clock)}" if found.current_hours > 0 else "up"
    rows = [(_at(r["hours"], clock), hazard.named(r), chance(r["sfhpof"])) for r in moments]
    lead: list[Block] = [
        _headline(hazard, levels),
        f"This is the worst {'sampled point' if gap else 'flight'} {since} to "
        f"{_at(found.end_hours, clock)}, by {found.method}. It comes at "
        f"{_at(found.peak_hours, clock)}.",
        hazard.level_table("", levels),
        TextTable("", ("At", "Level", "Per flight hour"), rows, left=2) if rows else "",
        hazard.entry_table(entries, clock),
        "" if hazard.footnote(*entries) else hazard.footnote(levels, *moments),
        f"The life is searched to {_at(found.horizon_hours, clock)}.",
        f"Entries are interpolated between sampled points up to {hours(gap)} h apart." * bool(gap),
    ]
    keys = ("method", "current_hours", "end_hours", "horizon_hours", "peak_hours", "period_pof")
    title = case.title if case else ""
    data = {
        **levels,
        "title": title,
        **{key: getattr(found, key) for key in (*keys, "converged")},
        "at": moments,
        "entries": entries,
        "entry_resolution_hours": gap,
    }

    def plot() -> Any:
        from riskengine.report.plots.levels import plot_levels

        assert case is not None
        return plot_levels(case, found, hazard.aircraft)

    def sections() -> Iterator[Section]:
        from riskengine.report.answers.risk.sections import input_section

        if case is not None:
            yield Section(
                "Plot", [Picture(plot, "The risk per flight hour, on the RARM's levels.")]
            )
            yield input_section(case)

    table = [[row.get(key) for key in _ENTRY_COLUMNS] for row in entries]
    return Answer(
        kind="classification",
        title=title,
        subject="Risk levels of one location",
        lead=lead,
        sections=sections,
        diagnostics=found.warnings,
        data=lambda: data,
        sheets=lambda: {"Entries": Sheet(_ENTRY_COLUMNS, table)},
        plot=plot if case else None,
    )
