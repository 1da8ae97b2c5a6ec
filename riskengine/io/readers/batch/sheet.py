"""A fleet sheet as a batch reads it: a case for each row, with a batch's own defaults.

A study states how past inspections were done, and refuses a sheet if it does not. A batch has no
file to state that in. It takes what it can from the base case, and warns of what it assumes.
"""

from __future__ import annotations

import collections
import contextlib
import functools
import itertools
from pathlib import Path
from typing import Any

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.spelling import option, section
from riskengine.decision.aircraft.builder import CaseBuilder
from riskengine.decision.aircraft.location import Location, PastInspections
from riskengine.io.batch_case import BatchCase, SheetCase
from riskengine.io.case import load_case_and_sources
from riskengine.io.files import PathLike
from riskengine.io.formats.toml import read_toml
from riskengine.io.paths import locate
from riskengine.io.readers.fleet_sheet.sheet import FleetSheet, Log, Row
from riskengine.io.tables.vocabulary import name_key
from riskengine.model.case import Case

# The standard deviation of the logarithm of a measured size, where none is given.
_ASSUMED_SIZING_SIGMA = 0.1
_MOST_FILES_LOOKED_AT = 20


class BatchSheet:
    """The fleet sheet at `path`, with its `log` of inspections.

    `base` is the case file of rows that name none, and `reading` holds the table's options.
    """

    def __init__(
        self,
        path: Path,
        base: PathLike | None,
        log: Log | None,
        past: PastInspections,
        reading: dict[str, Any],
    ) -> None:
        self._path, self._base, self._log, self._past = path, base, log, past
        self._sheet = FleetSheet(path, **reading)
        self._files = self._case_file_of_each_row()
        # Each file is read once. One that cannot be read fails only the rows that take it.
        self._loaded = {
            file: BatchCase("", functools.partial(load_case_and_sources, file)).loaded()
            for file in dict.fromkeys(self._files)
        }
        self._first_spellings: dict[str, str] = {}
        # The tails that each assumption was made for.
        self._without_pod: list[str] = []
        self._without_sizing_error: list[str] = []
        self._taken_as_inspected: list[str] = []

    def cases(self) -> list[BatchCase]:
        """A case for each location on each aircraft."""
        bases = [self._base_of(file) for file in self._files]
        rows = self._sheet.rows(bases, log=self._log)
        self._past.check_methods(
            (record, bases[row.index]) for row in rows for record in row.findings
        )
        cases = [self._case_of(row) for row in rows]
        self._note_shared_findings(rows)
        self._note_assumptions()
        return cases

    def read_logs(self) -> list[ReadLog]:
        """How the sheet and its log were read. Ask for these after `cases`."""
        return self._sheet.read_logs()

    def _base_of(self, file: Path) -> Case | None:
        case = self._loaded[file].case
        return case if isinstance(case, Case) else None

    def _case_file_of_each_row(self) -> list[Path]:
        """The file in its case column, or else the base, or else LOCATION.toml."""
        sheet, base = self._sheet, self._base
        if base is None and "location" not in sheet.table and not all(sheet.files):
            base = _only_case_beside(sheet.table.path)
            reason = f"its rows take {base.name}, the one case beside it"
            sheet.table.note("assumed", "", reason, code="base-case-assumed")
        beside = functools.cache(functools.partial(locate, sheet.table.path.parent))
        files = []
        for file, location in zip(sheet.files, sheet.locations, strict=True):
            if file or base is None:
                files.append(beside(file or f"{location}.toml"))
            else:
                files.append(Path(base))
        return files

    def _case_of(self, row: Row) -> BatchCase:
        file = self._files[row.index]
        loaded, base, history = self._loaded[file], self._base_of(file), None
        problem = loaded.problem or str(row.problem or "")
        if base is not None and self._has_history(row, base):
            try:
                builder = self._builder_of(row, base)
                base, history = builder.base, builder.recorded
            except InputError as error:
                problem = f"{self._path}: row {self._sheet.table.row_numbers[row.index]}: {error}"
        elif base is not None and self._assumes_past_inspections(row, base):
            self._taken_as_inspected.append(row.tail)
        tables = [self._path] if self._log is None else [self._path, self._log[0]]
        location = row.location or file.stem
        return SheetCase(
            f"{row.tail}/{location}",
            base,
            # An aircraft's locations are joined by its tail, however each row spells that.
            tail=self._first_spellings.setdefault(name_key(row.tail), row.tail),
            location=location,
            hours=row.hours,
            period=row.period,
            usage=row.usage,
            equivalent_hours=row.equivalent_hours if row.hours else None,
            future_usage=row.future_usage,
            severity=row.severity,
            aircraft=row.aircraft,
            inspections=row.planned,
            history=history,
            sources=(*map(str, tables), *loaded.sources),
            problem=problem,
        )

    def _has_history(self, row: Row, base: Case) -> bool:
        """Whether a row's past is its findings. Otherwise its schedule is taken as done."""
        if row.findings or (self._sheet.has_findings and row.planned is None):
            return True
        # With a history, a finding of the case that is after the row's hours is refused.
        hours_per_flight = base.usage.hours_per_flight
        of_case = base.history.inspection if base.history else ()
        return any(
            finding.flight(hours_per_flight) > row.hours / hours_per_flight + 0.5
            for finding in of_case
        )

    def _builder_of(self, row: Row, base: Case) -> CaseBuilder:
        findings, past = row.findings, self._past
        if not _has_pod(base) and not all(record.is_crack for record in findings):
            findings = tuple(record for record in findings if record.is_crack)
            self._without_pod.append(row.tail)
        if past.sizing_sd is None and any(record.size for record in findings):
            past = past.replace(sizing_sigma=_ASSUMED_SIZING_SIGMA)
            self._without_sizing_error.append(row.tail)
        location = Location(case=self._files[row.index].name, findings=findings)
        return CaseBuilder.of_sheet_row(base, location, row.hours, past)

    def _assumes_past_inspections(self, row: Row, base: Case) -> bool:
        """Whether a row with no history earns credit for an inspection that nothing confirms."""
        if row.planned is not None:
            # A list of hours is a record in itself, unless the sheet has findings for others.
            return self._sheet.has_findings and any(hours <= row.hours for hours, _ in row.planned)
        if "inspections" in self._sheet.table:
            return False  # The blank cell has its own warning.
        return self._first_inspection_hours[self._files[row.index]] <= row.hours

    @functools.cached_property
    def _first_inspection_hours(self) -> dict[Path, float]:
        """By file, when its case is first inspected."""
        first = dict.fromkeys(self._loaded, float("inf"))
        for file in self._loaded:
            base = self._base_of(file)
            if base is not None and base.inspection_events():
                flight, _ = base.inspection_events()[0]
                first[file] = flight * base.usage.hours_per_flight
        return first

    def _note_shared_findings(self, rows: list[Row]) -> None:
        """A case's own findings are one aircraft's, and would lower the risk of all the others."""
        tails_by_file = collections.defaultdict(list)
        for row in rows:
            tails_by_file[self._files[row.index]].append(row.tail)
        for file, tails in tails_by_file.items():
            base = self._base_of(file)
            if len(tails) > 1 and base and base.history and base.history.inspection:
                reason = (
                    f"{file.name} holds one aircraft's findings, which belong in this sheet. "
                    "They count for every row that takes that case"
                )
                self._sheet.table.note(
                    "assumed", "", reason, code="case-findings-shared", tails=tails
                )

    def _note_assumptions(self) -> None:
        note = functools.partial(self._sheet.table.note, "assumed", "")
        if self._without_pod:
            reason = (
                f"the case has no POD in {section('[history]')} or {section('[[inspection]]')}, "
                "so finding nothing earns no credit"
            )
            note(reason, code="past-pod-missing", tails=self._without_pod)
        if self._without_sizing_error:
            reason = (
                f"{option('sizing_sd')} is not given, so a measured size is taken as good to "
                f"{_ASSUMED_SIZING_SIGMA:.0%}"
            )
            note(reason, code="sizing-error-assumed", tails=self._without_sizing_error)
        if self._taken_as_inspected:
            reason = "past scheduled inspections are taken as done, though no finding is recorded"
            note(reason, code="past-inspections-assumed", tails=self._taken_as_inspected)
        schedule = "the base case's"
        if not self._sheet.has_findings:
            schedule += ", all taken as done"
        self._sheet.note_defaults(
            usage="the base case's",
            equivalent_hours="not tracked",
            inspections=schedule,
            severity=option("severity"),
            aircraft=option("aircraft"),
            period=option("period"),
            case=option("base") if self._base else "LOCATION.toml",
        )


def _has_pod(case: Case) -> bool:
    return bool(case.inspection or (case.history and case.history.pod))


def _only_case_beside(sheet: Path) -> Path:
    """The one case file in the folder of a sheet that names none."""
    cases = []
    for file in itertools.islice(sheet.parent.glob("[!.~]*.toml"), _MOST_FILES_LOOKED_AT):
        with contextlib.suppress(InputError):
            if "eifs" in read_toml(locate(sheet.parent, file.name)):
                cases.append(file)
    if len(cases) != 1:
        fix = f"name a case file with {option('base')}, or add a location or a case column"
        raise InputError("does not say which case its rows take", fix, file=sheet)
    return cases[0]
