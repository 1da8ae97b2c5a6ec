"""From a table to a fit. Each function here calls its kind's reader, and then its fit.

Each takes a table (a file, pasted text or a DataFrame), the fit's request, and `reading`: the
options for reading that table. The fit keeps the table's read log, and its diagnostics.

A reader and a fit are imported only by the function that needs them, so a command starts quickly.
"""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from riskengine.core.diagnostics import Diagnostic, merged
from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.spelling import option, setting
from riskengine.fitting.requests import (
    ChartRequest,
    EifsRequest,
    GrowthRequest,
    LifeRequest,
    PodRequest,
    StressRequest,
)
from riskengine.io.tables.options import Within
from riskengine.io.tables.reader import Pasted, Source
from riskengine.model.records.table import is_frame

if TYPE_CHECKING:
    from riskengine.fitting.chart.result import FleetChart
    from riskengine.fitting.eifs import EifsFit
    from riskengine.fitting.findings import Findings
    from riskengine.fitting.growth import GrowthFit
    from riskengine.fitting.life.result import LifeFit
    from riskengine.fitting.pod.result import PodFit
    from riskengine.fitting.stress import StressFit
    from riskengine.io.readers.findings import SizesInTime
    from riskengine.io.readers.lives.fleet_list import FleetTable
    from riskengine.model.case import Case

Reading = Mapping[str, Any]
AnyFit = TypeVar("AnyFit", "LifeFit", "PodFit", "GrowthFit", "StressFit", "EifsFit", "FleetChart")


def is_table(value: Any) -> bool:
    """Whether a value is a table to be read, and not rows of numbers."""
    return _name(value) is not None or is_frame(value)


def _name(source: Any) -> str | None:
    if isinstance(source, Pasted):
        return source.name
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


@contextlib.contextmanager
def _blamed_on(table: Any) -> Iterator[None]:
    """An error in the block names this table, unless it names another file or an option."""
    try:
        yield
    except InputError as error:
        raise error.within(_name(table)) from None


def _with_read_logs(
    fit: AnyFit, read_logs: Iterable[ReadLog], diagnostics: Iterable[Diagnostic] = ()
) -> AnyFit:
    """The fit, with its tables' read logs. Their diagnostics, and any others, go before its own."""
    kept = (*read_logs, *fit.accounts)
    # A POD fit's `warnings` is a property, which adds to the diagnostics that it stores.
    stored: str = "_diagnostics" if hasattr(fit, "_diagnostics") else "warnings"
    of_tables: list[Diagnostic] = [each for read_log in kept for each in read_log.warnings]
    changes: dict[str, Any] = {stored: merged([*of_tables, *diagnostics, *getattr(fit, stored)])}
    return dataclasses.replace(fit, accounts=kept, **changes)


def fit_life_table(table: Source, request: LifeRequest, reading: Reading) -> LifeFit:
    """Fit a life to a table of times, of bounds on them, or of a fleet's aircraft."""
    from riskengine.fitting.life.fit import fit_life
    from riskengine.io.readers.lives.reader import read_lives

    with _blamed_on(table):
        data, read_log = read_lives(
            table,
            unit=request.unit,
            crack=request.crack,
            all_cracked=request.all_cracked,
            found_at_inspection=request.found_at_inspection,
            repeat_inspections=request.repeat_inspections,
            **reading,
        )
        for unit in request.asked_in:
            _check_time_unit(unit, data.unit)
        return _with_read_logs(fit_life(data, request), [read_log])


def _check_time_unit(given: str, of_table: str | None) -> None:
    """A fit has no flight length, so it cannot convert a time to the table's unit."""
    if not of_table:
        fix = f"if the table is in {given} too, add {setting('unit', given)}"
        raise InputError(f"a time is given in {given}, but the table states no unit", fix)
    if given != of_table:
        problem = f"a time is given in {given}, but the table is in {of_table}"
        raise InputError(problem, f"give the time in {of_table}")


def compare_life_table(table: Source, confidence: float) -> dict[str, LifeFit | str]:
    """Fit a table of lives by each distribution and method that suits it."""
    from riskengine.fitting.life.fit import compare_life_fits
    from riskengine.io.readers.lives.reader import read_lives

    data, read_log = read_lives(table)
    return {
        label: fit if isinstance(fit, str) else _with_read_logs(fit, [read_log])
        for label, fit in compare_life_fits(data, confidence).items()
    }


def fit_pod_table(table: Source, request: PodRequest, reading: Reading) -> PodFit:
    """Fit POD to a table of trials. Its columns say whether they are hits or signals."""
    from riskengine.fitting.pod.hit_miss import fit_pod_hit_miss
    from riskengine.fitting.pod.signal import fit_pod_signal
    from riskengine.fitting.pod.trials import checked_trials
    from riskengine.io.readers.pod_data import read_trials

    with _blamed_on(table):
        read = read_trials(
            table,
            unit=request.unit,
            wants_signal=request.wants_signal,
            floor=request.floor,
            inspections=request.inspections,
            **reading,
        )
        name, fit = ("signal", fit_pod_signal) if read.is_signal else ("hit", fit_pod_hit_miss)
        trials = checked_trials(read.sizes, read.responses, name, unit=read.unit, **read.columns)
        return _with_read_logs(fit(trials, request), [read.read_log])


def fit_growth_table(table: Source, request: GrowthRequest, reading: Reading) -> GrowthFit:
    """Fit a master curve and its scatter to a table of replicate tests."""
    from riskengine.fitting.growth import fit_growth
    from riskengine.io.readers.growth_data import read_growth_tests

    with _blamed_on(table):
        read = read_growth_tests(table, unit=request.unit, **reading)
        if request.time and read.time and request.time != read.time:
            problem = f"is {request.time}, but the table's headers say {read.time}"
            raise InputError(problem, "leave it out", option("time"))
        fit = fit_growth(read.tests, request, read.length, request.time or read.time)
        return _with_read_logs(fit, [read.read_log])


def fit_stress_table(table: Source, request: StressRequest, reading: Reading) -> StressFit:
    """Fit the largest stress to a table of exceedances, or of recorded maxima."""
    from riskengine.fitting.stress import fit_exceedances, fit_maxima
    from riskengine.io.readers.loads.stress_data import read_stresses

    with _blamed_on(table):
        read = read_stresses(
            table,
            maxima=request.maxima,
            unit=request.unit,
            block_hours=request.block_hours,
            block_flights=request.block_flights,
            **reading,
        )
        if request.maxima:
            fit = fit_maxima(read.stresses, request, read.rows, read.unit)
        else:
            fit = fit_exceedances(read.stresses, read.exceedances, request, read.unit)
        return _with_read_logs(fit, [read.read_log])


def _read_growth_curve(
    table: Source, time: str, length: str | None, own: Reading | None, first: Reading
) -> SizesInTime:
    """Read a fit's second table. By default, it has the `first` one's decimal mark."""
    from riskengine.io.readers.findings import read_curve

    reading = {"spelling": Within("growth_reading"), **(own or {})}
    reading["decimal"] = reading.get("decimal") or first.get("decimal")
    return read_curve(table, time, length, **reading)


def fit_eifs_table(
    findings: Any,
    request: EifsRequest,
    reading: Reading,
    *,
    growth: Any = None,
    growth_reading: Reading | None = None,
    case: Any = None,
) -> EifsFit:
    """Fit an initial size to findings, which are a table, rows of numbers, or None.

    The growth curve is that of `case`, or `growth`: a table, rows of numbers, or again a case.
    Given only a case, this shows the fit in the case's own `ttcs` section.
    """
    from riskengine.fitting.eifs import fit_eifs
    from riskengine.io.readers.findings import read_cracks

    files = {"findings": _name(findings), "table": _name(growth)}
    time = request.time or "hours"
    length: str | None = request.length
    read_logs, diagnostics = [], []
    if (case := _case_with_the_curve(growth, case, request)) is not None:
        growth, length = case, case.units.length
        if findings is None and not request.section_keys():
            findings, request = _own_fit(case, request)
    elif is_table(growth):
        curve = _read_growth_curve(growth, time, length, growth_reading, reading)
        growth, length = curve.rows, curve.length
        read_logs.append(curve.read_log)
    if is_table(findings):
        cracks = read_cracks(findings, time, length, **reading)
        if cracks.length and not length:
            statement = (
                "The growth curve states no unit of length, so it is taken to be in the findings' "
                f"unit ({cracks.length})."
            )
            diagnostics.append(Diagnostic("eifs-fit-length-assumed", statement))
        findings, length = cracks.rows, cracks.length
        read_logs.append(cracks.read_log)
    with _blamed_on_files(files):
        return _with_read_logs(fit_eifs(growth, findings, request, length), read_logs, diagnostics)


@contextlib.contextmanager
def _blamed_on_files(files: Mapping[str, str | None]) -> Iterator[None]:
    """An error in the rows that one of these keys holds names the file that they were read from."""
    try:
        yield
    except InputError as error:
        if file := files.get(error.field.partition("[")[0]):
            raise InputError(error.problem, error.fix, file=file) from None
        raise


def _case_with_the_curve(growth: Any, case: Any, request: EifsRequest) -> Case | None:
    """The case that gives the growth curve, if a case does."""
    from riskengine.io.case import load_case
    from riskengine.model.case import Case

    if (case is None) == (growth is None):
        fix = f"give either {option('growth')} or {option('case')}"
        raise InputError("one growth curve is needed", fix)
    if isinstance(growth, Case) or Path(_name(growth) or "").suffix.lower() == ".toml":
        case = growth
    if case is None:
        return None
    if not isinstance(case, Case):
        case = load_case(case)
    if request.interpolation != "log":
        problem = "applies to a growth table, but here a case gives the curve"
        raise InputError(problem, "leave it out", option("interpolation"))
    if request.length not in (None, case.units.length):
        problem = f"is {request.length}, but the case's unit of length is {case.units.length}"
        raise InputError(problem, "leave it out", option("length"))
    return case


def _own_fit(case: Case, request: EifsRequest) -> tuple[Any, EifsRequest]:
    """The findings and the options of a case's own `ttcs` section, if it has one."""
    from riskengine.model.sizes.ttcs import Ttcs

    if not isinstance(case.eifs, Ttcs):
        return None, request
    keys = dict(case.eifs)
    return keys.pop("findings"), EifsRequest.from_section_keys(keys)


def chart_table(
    table: Source | None,
    request: ChartRequest,
    reading: Reading,
    *,
    growth_curve: Source | None = None,
    growth_reading: Reading | None = None,
) -> FleetChart:
    """Chart a table of fleet A's findings or, if there is none, the request's summary of them.

    `growth_curve` is fleet A's table of hours and crack size. It moves each crack to the nominal
    size, and can give the hours from there to failure.
    """
    from riskengine.fitting.chart.fit import fleet_chart
    from riskengine.fitting.chart.point import summary_point

    _check_chart_inputs(table, request, reading, growth_curve)
    findings, length, read_logs = None, None, []
    diagnostics: Sequence[Diagnostic] = ()
    with _blamed_on(table):
        if table is not None:
            fleet = _read_fleet_a(table, request, reading)
            findings, length, read_logs = fleet.findings, fleet.size_unit, [fleet.read_log]
        if growth_curve is not None and request.crack is not None:
            curve = _read_growth_curve(growth_curve, "hours", length, growth_reading, reading)
            read_logs.append(curve.read_log)
            diagnostics = list(_normalising_diagnostics(findings, length, curve))
            with _blamed_on(growth_curve):
                if findings is not None:
                    findings = findings.normalised(curve.rows, request.crack, curve.length)
                request = _with_growth_hours(request, curve)
        source = summary_point(request.summary) if findings is None else findings
        return _with_read_logs(fleet_chart(source, request, length), read_logs, diagnostics)


def _check_chart_inputs(
    table: Source | None, request: ChartRequest, reading: Reading, growth_curve: Source | None
) -> None:
    """Refuse an option whose table is missing, or a table beside a summary."""
    if table is None:
        for_table = [*request.findings_options, *filter(reading.get, ("columns", "sheet"))]
        if for_table:
            problem = "applies to a table of findings, and none is given"
            raise InputError(problem, "give the table, or leave it out", option(for_table[0]))
    elif any(value for _, value in request.summary):
        raise InputError(
            "both a table of findings and a summary of them are given",
            f"give only one. To ask for the probability at a time, use {option('hours')}",
        )
    if request.critical_crack is not None and growth_curve is None:
        problem = "takes the growth hours from a growth curve, and none is given"
        raise InputError(problem, f"give {option('growth_curve')}", option("critical_crack"))
    if growth_curve is not None and request.crack is None:
        fix = f"give it as {option('crack')}"
        raise InputError("needs the nominal crack size", fix, option("growth_curve"))


def _read_fleet_a(table: Source, request: ChartRequest, reading: Reading) -> FleetTable:
    from riskengine.io.readers.lives.fleet_list import read_fleet

    fleet = read_fleet(table, all_cracked=request.all_cracked, **reading)
    findings = fleet.findings.without(request.exclude)
    if request.repeat_inspections:
        findings, _ = findings.one_per_name()
    return dataclasses.replace(fleet, findings=findings)


def _normalising_diagnostics(
    findings: Findings | None, length: str | None, curve: SizesInTime
) -> Iterator[Diagnostic]:
    """What must be assumed to use a growth curve with findings whose sizes are in `length`."""
    curve_has_unit = any(column.unit for column in curve.read_log.columns if column.role != "time")
    if curve_has_unit != (length is not None):
        yield Diagnostic(
            "chart-length-assumed",
            f"Only one table states a unit of length ({curve.length}), so every crack size is "
            "taken to be in that unit.",
        )
    if findings is None:
        return
    unsized = findings.cracked & np.isnan(findings.sizes)
    if unsized.any():
        yield Diagnostic(
            "chart-sizes-unknown",
            "The crack's size is unknown, so it is taken to be of the nominal size.",
            np.array(findings.names)[unsized],
        )


def _with_growth_hours(request: ChartRequest, curve: SizesInTime) -> ChartRequest:
    """The request, with `critical_crack` turned into fleet B's hours from cracking to failure."""
    from riskengine.fitting.findings import hours_to_grow

    if request.crack is None or request.critical_crack is None:
        return request
    in_fleet_a = float(
        hours_to_grow(curve.rows, request.crack, request.critical_crack, curve.length)[0]
    )
    return request.replace(growth_hours=request.severity * in_fleet_a, critical_crack=None)
