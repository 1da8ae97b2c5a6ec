"""Study files, with their cases and their fleet sheet, and the study inside a result."""

from __future__ import annotations

import difflib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog, read_logs_to_json
from riskengine.decision.classification.schemes import rarm_scheme, severity_letter
from riskengine.decision.sensitivity.keys import changed
from riskengine.decision.study.fleet import Aircraft, Location, Rate, StudyFleet
from riskengine.decision.study.inputs import Study, Terms
from riskengine.decision.study.options import Option
from riskengine.io.case import case_from_dict, load_case_and_sources, table_context
from riskengine.io.files import PathLike, is_result_file
from riskengine.io.matrix import load_matrix
from riskengine.io.paths import locate
from riskengine.io.readers.fleet_sheet.sheet import FleetSheet, Log, Row, name_key
from riskengine.io.tables.options import FRAME, KEYS, from_keys
from riskengine.io.toml import read_toml
from riskengine.model.case import Case
from riskengine.model.table import is_frame, read_logs_of

if TYPE_CHECKING:
    import xarray as xr

_SECTIONS = tuple(key for key in Case.model_fields if key not in ("title", "modification"))
# A table that names its kind stands alone: another kind's keys would not fit it.
_KINDS = ("distribution", "law", "kind")
# The ways to give a section's data. A change that gives one drops the others.
_DATA = {"table", "path", "file", "cycles", "sequence", "exceedances", "mission"}


class _FleetSection(StudyFleet):
    table: Any
    log: Any = None
    hours_per_year: Rate | None = None


class StudyFile(Terms):
    """The keys of a study's file, before the files that it names are read."""

    case: Any = None
    matrix: str | None = None
    fleet: _FleetSection | None = None


def _within(field: str, error: InputError) -> InputError:
    if error.file:
        return error
    return InputError(error.problem, error.fix, f"{field}.{error.field}".rstrip("."))


class _Loader:
    """Reads the files that a study in `folder` names, and keeps their list and their accounts."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.sources: list[Path] = []
        self.cases: dict[str, Case] = {}
        self.warnings: list[str] = []

    def case(self, given: Any, folder: Path, name: str = "case") -> str:
        """Load a case, and return the name that the study keeps it under."""
        if isinstance(given, str | os.PathLike):
            file = locate(folder, os.fspath(given))
            name = Path(
                os.path.relpath(file, self.folder) if not Path(given).is_absolute() else file
            ).as_posix()
            if name not in self.cases:
                self.cases[name], sources = load_case_and_sources(file)
                self.sources += sources
        elif isinstance(given, Case):
            self.cases[name] = given
        else:
            raise InputError("names no case file", 'give one, as in case = "case.toml"', "case")
        return name

    def table(self, given: Any, field: str) -> Log:
        """A table's source, and the options for reading it."""
        if is_frame(given):
            return given, {"flags": FRAME}
        try:
            name, reading = from_keys(os.fspath(given) if isinstance(given, Path) else given)
            self.sources.append(locate(self.folder, name))
        except InputError as error:
            raise _within(field, error) from None
        return self.sources[-1], reading

    def names_by_row(self, sheet: FleetSheet, given: Any) -> list[str]:
        """Each row's case: its own, or the study's for its location, or LOCATION.toml."""
        folder, names = sheet.table.path.parent, dict[tuple[str, str], str]()
        mapped = {name_key(k): v for k, v in given.items()} if isinstance(given, Mapping) else None
        pairs = list(zip(sheet.files, sheet.locations, strict=True))
        for file, location in dict.fromkeys(pairs):
            own = given if mapped is None else mapped.get(name_key(location))
            if not file and own is None and (mapped is not None or not location):
                problem = f"has none for the location {location!r}" if location else "is missing"
                raise InputError(problem, 'add it, as in case = "case.toml"', "case")
            if file or own is None:
                names[file, location] = self.case(file or f"{location}.toml", folder)
                continue
            names[file, location] = name = self.case(
                own, self.folder, location if mapped else "case"
            )
            beside = locate(folder, f"{location}.toml")
            if mapped is None and Path(name).name != beside.name and os.path.isfile(beside):
                self.warnings.append(
                    f"{location} takes {name}, and not {beside.name}. To use that, remove `case`."
                )
        return [names[pair] for pair in pairs]


def _merged(base: Any, change: Any) -> Any:
    """A section with some keys changed. `false` removes a key."""
    if not (isinstance(base, Mapping) and isinstance(change, Mapping)):
        return change
    if any(isinstance(change.get(k), str) and change[k] != base.get(k) for k in _KINDS):
        return change
    kept = {k: v for k, v in base.items() if not (k in _DATA and _DATA & change.keys() - {k})}
    keys = {**kept, **{key: _merged(base.get(key), value) for key, value in change.items()}}
    return {k: v for k, v in keys.items() if v is not False or isinstance(base.get(k), bool)}


def _option(given: Any, loader: _Loader, users: Mapping[str, set[str]]) -> Any:
    """An option's keys, with the sections that it changes turned into changed cases."""
    if not isinstance(given, Mapping):
        return given
    known = [*(key for key in Option.model_fields if key != "cases"), *_SECTIONS, "set"]
    for key in (key for key in given if key not in known):
        close = difflib.get_close_matches(str(key).lower(), known, 1)
        fix = f"write {close[0]}" if close else f"remove it; the keys here are {', '.join(known)}"
        raise InputError("unknown key", fix, str(key))
    keys = dict(given)
    # `locations` is both a section of a case and the scope of an option.
    names = [
        k for k in _SECTIONS if k in keys and (k != "locations" or isinstance(keys[k], Mapping))
    ]
    sections, values = {name: keys.pop(name) for name in names}, _dotted(keys.pop("set", {}))
    scope = keys.get("locations")
    scope = (
        {str(n) for n in (scope if isinstance(scope, list | tuple) else [scope])} if scope else None
    )
    cases = {}
    for name, case in loader.cases.items() if sections or values else ():
        if scope is None or scope & users.get(name, scope):
            if sections:
                case = case_from_dict(
                    _merged(case.to_dict(), sections), loader.folder, loader.sources
                )
            cases[name] = changed(case, values) if values else case
    return {**keys, "cases": cases}


def _dotted(values: Any, prefix: str = "") -> dict[str, Any]:
    """`set`'s values by key, whether TOML kept each key's dots or nested it."""
    if not isinstance(values, Mapping):
        raise InputError(
            "is not a table of keys", 'write set = { "max_stress.location" = 20 }', "set"
        )
    found: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            found |= _dotted(value, f"{prefix}{key}.")
        elif isinstance(value, int | float | str):
            found[f"{prefix}{key}"] = value
        else:
            raise InputError(
                "is not a single value", "give the section itself", f"set.{prefix}{key}"
            )
    return found


def _location(sheet: FleetSheet, row: Row, name: str, case: Case, fleet: StudyFleet) -> Location:
    if row.problem is not None:
        raise row.problem
    for seen in row.findings:
        if seen.size and not (fleet.sizing_sd or fleet.sizing_sigma):
            fix = "give the error of a measured size in [fleet]: sizing_sd, or sizing_sigma"
            raise InputError(f"{row.tail} has a measured crack", fix)
        if not (
            fleet.finding(seen, case).pod or seen.is_crack or (case.history and case.history.pod)
        ):
            raise InputError(f"{row.tail} has a past inspection", "give its POD, as pod in [fleet]")
    if row.aircraft:
        rarm_scheme(row.aircraft)
    return Location(
        name=row.location,
        case=name,
        usage=row.usage,
        severity=row.severity and severity_letter(row.severity),
        findings=row.findings,
        planned=row.planned,
    )


def _fleet(
    sheet: FleetSheet, section: _FleetSection, names: Sequence[str], loader: _Loader
) -> list[Aircraft]:
    table, cases = sheet.table, [loader.cases[name] for name in names]
    log = None if section.log is None else loader.table(section.log, "fleet.log")
    rows = sheet.rows(cases, today=section.date, rate=section.hours_per_year, log=log)
    section.check_methods((seen, cases[row.index]) for row in rows for seen in row.findings)
    tails: dict[str, tuple[Row, list[Location]]] = {}
    spelt: dict[str, str] = {}
    for row in rows:
        first, places = tails.setdefault(name_key(row.tail), (row, []))
        try:
            for key in ("hours", "rate", "retires", "retires_hours", "aircraft"):
                if getattr(row, key) != getattr(first, key):
                    what = {"retires": "retirement", "retires_hours": "retirement"}.get(key, key)
                    problem = (
                        f"{row.tail} differs in its {what} from row "
                        f"{table.row_numbers[first.index]}"
                    )
                    fix = (
                        "give one aircraft the same on every row; a renewed "
                        'part is a finding "repaired"'
                    )
                    raise InputError(problem, fix)
            place = _location(sheet, row, names[row.index], cases[row.index], section)
            places.append(
                place.model_copy(
                    update={"name": spelt.setdefault(name_key(place.name), place.name)}
                )
            )
        except InputError as error:
            where = ", ".join(filter(None, (f"row {table.row_numbers[row.index]}", error.field)))
            raise (
                error if error.file else InputError(error.problem, error.fix, where, table.path)
            ) from None
    sheet.note_defaults(
        usage="the case's",
        severity="the study's",
        aircraft="the study's",
        case="the study's",
        inspections="the case's, from today on",
    )
    return [
        Aircraft(
            tail=row.tail,
            hours=row.hours,
            hours_per_year=row.rate,
            retires=row.retires,
            retires_hours=row.retires_hours,
            aircraft_class=row.aircraft,
            locations=places,
        )
        for row, places in tails.values()
    ]


def _with_table_keys(section: Any) -> Any:
    """A `[fleet]` section, with the keys that say how to read its table moved into `table`."""
    if not isinstance(section, Mapping):
        return section
    if "table" not in section:
        raise InputError(
            "is missing", 'name the fleet sheet, as in table = "fleet.xlsx"', "fleet.table"
        )
    if not (beside := {key: section[key] for key in KEYS if key in section}):
        return section
    keys = {key: value for key, value in section.items() if key not in beside}
    for key, shared in {
        "table": beside,
        "log": {k: beside[k] for k in beside.keys() & {"dates", "decimal"}},
    }.items():
        if isinstance(own := keys.get(key), str | Mapping):
            keys[key] = {**shared, **({"file": own} if isinstance(own, str) else own)}
    return keys


def study_from_dict(data: Mapping[str, Any], folder: Path) -> tuple[Study, list[Path]]:
    """Build a study from a file's contents, and list the files that it names in `folder`."""
    if "eifs" in data:
        fix = (
            'name it in a study file, as case = "...": see `riskengine init --example fleet-study`'
        )
        raise InputError("is a case, not a study", fix)
    loader, keys = _Loader(folder), {**data, "fleet": _with_table_keys(data.get("fleet"))}
    sheet, names, users = None, [], dict[str, set[str]]()
    if isinstance(keys["fleet"], Mapping):
        source, reading = loader.table(keys["fleet"]["table"], "fleet.table")
        sheet = FleetSheet(source, **reading)
        names = loader.names_by_row(sheet, keys.get("case"))
        for name, location in zip(names, sheet.locations, strict=True):
            users.setdefault(name, set()).add(location)
    else:
        loader.case(keys.get("case"), folder)
    if isinstance(options := keys.get("option"), list | tuple):
        keys["option"] = []
        for number, option in enumerate(options, start=1):
            try:
                keys["option"].append(_option(option, loader, users))
            except InputError as error:
                raise _within(f"option[{number}]", error) from None
    units = {"units": dict(next(iter(loader.cases.values())).units)}
    given = StudyFile.from_dict(keys, table_context(units, folder, loader.sources))
    fields = {key: getattr(given, key) for key in Terms.model_fields}
    read_logs: list[ReadLog] = []
    if sheet is not None and given.fleet is not None:
        fields["tails"] = _fleet(sheet, given.fleet, names, loader)
        fields["fleet"] = StudyFleet(
            **{key: getattr(given.fleet, key) for key in StudyFleet.model_fields}
        )
        read_logs += sheet.read_logs()
    if given.matrix is not None:
        loader.sources.append(locate(folder, given.matrix))
        fields["matrix"] = load_matrix(loader.sources[-1])
    records = (*loader.cases.values(), *given.option, *filter(None, [fields.get("fleet")]))
    read_logs = list(
        dict.fromkeys([*read_logs, *(a for each in records for a in read_logs_of(each))])
    )
    warnings = [*loader.warnings, *(warning for each in read_logs for warning in each.warnings)]
    study = Study(
        **fields, cases=loader.cases, tables=read_logs_to_json(read_logs), warnings=warnings
    )
    return study, loader.sources


def load_study_and_sources(path: PathLike) -> tuple[Study, list[Path]]:
    """Read a study file or a study's result, and list the files that it came from."""
    file = Path(path)
    try:
        if is_result_file(file):
            from riskengine.decision.study.dataset import study_of
            from riskengine.io.netcdf import load_result

            return study_of(load_result(file)), [file]
        if file.suffix.lower() in (".csv", ".xlsx", ".xls"):
            fix = "name it in a study file: see `riskengine init --example fleet-study`"
            raise InputError("is a table, not a study", fix)
        study, sources = study_from_dict(read_toml(file), file.parent)
    except InputError as error:
        raise error.within(file) from None
    return study, [file, *sources]


def load_study(source: PathLike | Mapping[str, Any] | xr.Dataset) -> Study:
    """Read a study: from its TOML file, from its result, or from a dictionary of the file's keys.

    In a dictionary, `case` may be a `Case`, and the fleet's `table` and `log` may be DataFrames.
    Raises `InputError`, naming the file, the field and the fix.
    """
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
