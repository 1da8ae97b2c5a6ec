"""Study files, with the files that they name, and the study inside a result."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog, read_logs_to_json
from riskengine.decision.study.fleet import Rate, StudyFleet
from riskengine.decision.study.inputs import Study, StudyTerms
from riskengine.io.case import load_case_and_sources, table_context
from riskengine.io.files import PathLike, is_result_file
from riskengine.io.formats.toml import encoding_diagnostics, read_toml
from riskengine.io.matrix import load_matrix
from riskengine.io.paths import locate, name_from
from riskengine.io.readers.fleet_sheet.sheet import FleetSheet, Log
from riskengine.io.study.options import with_changed_cases
from riskengine.io.study.sheet import read_aircraft
from riskengine.io.study.usage import TrackingKeys, TrackingReader
from riskengine.io.tables.options import FRAME, KEYS, from_keys
from riskengine.io.tables.vocabulary import name_key
from riskengine.model.case import Case
from riskengine.model.records.file_diagnostics import file_diagnostics
from riskengine.model.records.table import is_frame, read_logs_of

if TYPE_CHECKING:
    import xarray as xr

_SEE_EXAMPLE = "For an example, run `riskengine init --example fleet-study`"
# The options in `[fleet]` for reading its sheet that serve its logs too.
_SHARED_WITH_LOG = ("dates", "decimal")


class _FleetSection(TrackingKeys, StudyFleet):
    """A study's `[fleet]`: its sheet, its dates, its usage, and how past inspections were done."""

    table: Any
    """The fleet sheet."""
    log: Any = None
    """A table with a row for each past inspection."""
    hours_per_year: Rate | None = None
    """The flight hours flown in a year, where the sheet gives none."""


class StudyFile(StudyTerms):
    """The keys of a study's file, before the files that it names are read."""

    case: Any = None
    """The case file, or a table of them by location."""
    matrix: str | None = None
    """The file of your authority's risk matrix."""
    fleet: _FleetSection | None = None
    """The fleet. Without it, the study is of one location."""


def load_study(source: Study | PathLike | Mapping[str, Any] | xr.Dataset) -> Study:
    """Read a study: from its TOML file, its result, or a dictionary of the file's keys."""
    if isinstance(source, Study):
        return source
    if isinstance(source, str | os.PathLike):
        return load_study_and_sources(source)[0]
    if hasattr(source, "data_vars"):
        from riskengine.decision.study.dataset import study_of

        return study_of(source)  # type: ignore[arg-type]
    if not isinstance(source, Mapping):
        raise InputError(f"a {type(source).__name__} is not a study", "give a study file's path")
    return study_from_dict(source, Path())[0]  # type: ignore[arg-type]


def load_study_and_sources(path: PathLike) -> tuple[Study, list[Path]]:
    """Read a study file or a study's result, and list the files that it came from."""
    file = Path(path)
    try:
        if is_result_file(file):
            from riskengine.decision.study.dataset import study_of
            from riskengine.io.netcdf import load_result

            return study_of(load_result(file)), [file]
        if file.suffix.lower() in (".csv", ".xlsx", ".xls"):
            raise InputError("is a table, not a study", f"name it in a study file. {_SEE_EXAMPLE}")
        data = read_toml(file)
        reader = _StudyReader(file.parent, encoding_diagnostics(file))
        study = reader.study(data)
    except InputError as error:
        raise error.within(file) from None
    return study, [file, *reader.sources]


def study_from_dict(data: Mapping[str, Any], folder: Path) -> tuple[Study, list[Path]]:
    """Build a study from a file's contents, and list the files that it names in `folder`."""
    reader = _StudyReader(folder, [])
    return reader.study(data), reader.sources


def _within(field: str, error: InputError) -> InputError:
    if error.file:
        return error
    return InputError(error.problem, error.fix, f"{field}.{error.field}".rstrip("."))


class _StudyReader:
    """Reads one study, whose paths are relative to `folder`. `sources` lists the files it read."""

    def __init__(self, folder: Path, diagnostics: list[Diagnostic]) -> None:
        self.sources: list[Path] = []
        self._folder, self._diagnostics = folder, diagnostics
        self._cases: dict[str, Case] = {}
        self._sheet: FleetSheet | None = None
        self._case_of_each_row: list[str] = []
        self._logs_of_tracking: list[ReadLog] = []

    def study(self, data: Mapping[str, Any]) -> Study:
        if "eifs" in data:
            fix = f'name it in a study file, as case = "...". {_SEE_EXAMPLE}'
            raise InputError("is a case, not a study", fix)
        # The cases come first: they give the units of the study's own sizes and tables.
        keys = {**data, "fleet": _with_table_options_moved(data.get("fleet"))}
        if isinstance(keys["fleet"], Mapping):
            self._open_sheet(keys["fleet"]["table"], keys.get("case"))
        else:
            self._add_case(keys.get("case"), self._folder)
        if isinstance(keys.get("option"), list | tuple):
            keys["option"] = self._options(keys["option"])
        units = {"units": dict(next(iter(self._cases.values())).units)}
        given = StudyFile.from_dict(keys, table_context(units, self._folder, self.sources))

        fields = {key: getattr(given, key) for key in StudyTerms.model_fields}
        if given.fleet is not None:
            fields |= self._fleet_and_tails(given.fleet)
        if given.matrix is not None:
            self.sources.append(locate(self._folder, given.matrix))
            fields["matrix"] = load_matrix(self.sources[-1])
            self._diagnostics += file_diagnostics(fields["matrix"])
        read_logs = self._read_logs(given)
        for read_log in read_logs:
            self._diagnostics += read_log.warnings
        tables = read_logs_to_json(read_logs)
        return Study(**fields, cases=self._cases, tables=tables, warnings=self._diagnostics)

    def _add_case(self, given: Any, folder: Path, name: str = "case") -> str:
        """Load a case, and return the name that the study keeps it under: its path, or `name`."""
        if isinstance(given, Case):
            case = given
        elif isinstance(given, str | os.PathLike):
            file = locate(folder, os.fspath(given))
            name = file.as_posix() if Path(given).is_absolute() else name_from(self._folder, file)
            if name in self._cases:
                return name
            case, sources = load_case_and_sources(file)
            self.sources += sources
        else:
            raise InputError("names no case file", 'give one, as in case = "case.toml"', "case")
        if name not in self._cases:
            self._diagnostics += file_diagnostics(case)
        self._cases[name] = case
        return name

    def _table(self, given: Any, field: str) -> Log:
        """A table's source, and the options for reading it."""
        if is_frame(given):
            return given, {"spelling": FRAME}
        try:
            name, reading = from_keys(os.fspath(given) if isinstance(given, Path) else given)
            self.sources.append(locate(self._folder, name))
        except InputError as error:
            raise _within(field, error) from None
        return self.sources[-1], reading

    def _open_sheet(self, table: Any, case_key: Any) -> None:
        """Open the fleet sheet, and load the case of each of its rows."""
        source, reading = self._table(table, "fleet.table")
        self._sheet = sheet = FleetSheet(source, **reading)
        rows = list(zip(sheet.files, sheet.locations, strict=True))
        names = {
            (file, location): self._add_case_of_row(
                file, location, case_key, sheet.table.path.parent
            )
            for file, location in dict.fromkeys(rows)
        }
        self._case_of_each_row = [names[row] for row in rows]

    def _add_case_of_row(self, file: str, location: str, case_key: Any, beside: Path) -> str:
        """A row's own `file`, or the study's `case`, or else LOCATION.toml `beside` the sheet."""
        if file:
            return self._add_case(file, beside)
        if isinstance(case_key, Mapping):
            by_location = {name_key(name): case for name, case in case_key.items()}
            if by_location.get(name_key(location)) is None:
                fix = 'add it, as in case = { skin = "skin.toml" }'
                raise InputError(f"has none for the location {location!r}", fix, "case")
            return self._add_case(by_location[name_key(location)], self._folder, location)
        if case_key is None:
            if not location:
                raise InputError("is missing", 'add it, as in case = "case.toml"', "case")
            return self._add_case(f"{location}.toml", beside)
        name, unused = self._add_case(case_key, self._folder), locate(beside, f"{location}.toml")
        if Path(name).name != unused.name and os.path.isfile(unused):
            statement = (
                f"It takes the study's case, {name}, although there is a file {unused.name}. To "
                "use that file, remove `case` from the study."
            )
            self._diagnostics.append(Diagnostic("location-case-not-used", statement, [location]))
        return name

    def _options(self, given: list[Any]) -> list[Any]:
        locations_by_case: dict[str, set[str]] = {}
        if self._sheet is not None:
            for name, location in zip(self._case_of_each_row, self._sheet.locations, strict=True):
                locations_by_case.setdefault(name, set()).add(location)
        options = []
        for number, option in enumerate(given, start=1):
            try:
                options.append(
                    with_changed_cases(
                        option, self._cases, locations_by_case, self._folder, self.sources
                    )
                )
            except InputError as error:
                raise _within(f"option[{number}]", error) from None
        return options

    def _fleet_and_tails(self, given: _FleetSection) -> dict[str, Any]:
        assert self._sheet is not None
        fleet = StudyFleet(**{key: getattr(given, key) for key in StudyFleet.model_fields})
        log, usage_log, mission_table = (
            None
            if getattr(given, key) is None
            else self._table(getattr(given, key), f"fleet.{key}")
            for key in ("log", "usage_log", "mission_table")
        )
        tracking = TrackingReader(given, fleet.date, usage_log, mission_table)
        tails = read_aircraft(
            self._sheet,
            fleet,
            self._cases,
            self._case_of_each_row,
            hours_per_year=given.hours_per_year,
            log=log,
            tracking=tracking,
        )
        self._logs_of_tracking = tracking.read_logs
        return {"fleet": fleet, "tails": tails}

    def _read_logs(self, given: StudyFile) -> list[ReadLog]:
        """Those of the sheet and its logs, and of every table in a case, an option or `[fleet]`."""
        read_logs = [] if self._sheet is None else self._sheet.read_logs()
        read_logs += self._logs_of_tracking
        for record in (*self._cases.values(), *given.option, given.fleet):
            if record is not None:
                read_logs += read_logs_of(record)
        return list(dict.fromkeys(read_logs))


def _with_table_options_moved(fleet: Any) -> Any:
    """A `[fleet]` section, with any options for reading its tables moved into each table's key."""
    if not isinstance(fleet, Mapping):
        return fleet
    if "table" not in fleet:
        fix = 'name the fleet sheet, as in table = "fleet.xlsx"'
        raise InputError("is missing", fix, "fleet.table")
    of_sheet = {key: fleet[key] for key in KEYS if key in fleet}
    if not of_sheet:
        return fleet
    of_log = {key: fleet[key] for key in _SHARED_WITH_LOG if key in fleet}
    keys = {key: value for key, value in fleet.items() if key not in of_sheet}
    keys["table"] = _with_options(keys["table"], of_sheet)
    for log in ("log", "usage_log"):
        keys[log] = _with_options(keys.get(log), of_log)
    return keys


def _with_options(table: Any, options: Mapping[str, Any]) -> Any:
    """A table's name or keys, with more options for reading it. Its own options come first."""
    if isinstance(table, str):
        return {**options, "file": table}
    return {**options, **table} if isinstance(table, Mapping) else table
